"""Show which unit, operator or lot each measurement is from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from .canvas import MOST_COLOURS, Axes, Room, plain_labels
from .wording import label_text

_MARKERS = "osD^PX"
#: The most levels that a legend lists, beside a figure of its own and inside a small panel.
_MOST_LISTED = 30
_MOST_LISTED_IN_PANEL = 6
#: The width of a character of the smallest type, and the height of a line, in points.
_CHARACTER = 4.8
_LINE = 8.5


class PointLevels(NamedTuple):
    """A factor's name, and its level at each point."""

    name: str
    codes: Array
    #: Only those that occur.
    labels: pd.Index

    @classmethod
    def of(cls, name: object, codes: Array, labels: pd.Index) -> PointLevels:
        used, codes = np.unique(codes, return_inverse=True)
        return cls(str(name), codes, labels.take(used))

    def text(self, codes: Array) -> list[str]:
        """The labels of some levels."""
        return label_text(self.labels.take(codes))

    def in_full(self, codes: Array | range) -> list[str]:
        """'lot 2' for the label 2, and 'Lot B' for a label that names the factor itself."""
        name = self.name.casefold()
        labels = self.text(np.asarray(codes))
        named = [x if x.casefold().startswith(name) else f"{self.name} {x}" for x in labels]
        return plain_labels(named, 22)


def _style(code: int) -> dict[str, Any]:
    return {"color": f"C{code % MOST_COLOURS}", "marker": _MARKERS[code // MOST_COLOURS]}


def draw_points(ax: Axes, x: Array, y: Array, factors: Sequence[PointLevels]) -> list[PointLevels]:
    """Draw the points in a colour for one factor, and a shape for another; return those factors.

    A factor that has more levels than there are colours takes the shapes too.
    """
    dots: dict[str, Any] = {"linestyle": "", "markersize": 4.5 if len(y) < 500 else 2.5}
    most = _MOST_LISTED_IN_PANEL if Room.of(ax).is_panel else _MOST_LISTED
    listable = [each for each in factors if 1 < len(each.labels) <= most]
    if not listable:
        ax.plot(x, y, alpha=0.75, **_style(0), **dots)
        return []
    coloured, *others = listable
    has_shapes_free = len(coloured.labels) <= MOST_COLOURS
    shaped = [each for each in others if has_shapes_free and len(each.labels) <= len(_MARKERS)][:1]
    shape = shaped[0].codes if shaped else coloured.codes // MOST_COLOURS

    for code, label in enumerate(coloured.in_full(range(len(coloured.labels)))):
        for marker in np.unique(shape[coloured.codes == code]):
            own = (coloured.codes == code) & (shape == marker)
            colour = _style(code)["color"]
            ax.plot(x[own], y[own], color=colour, marker=_MARKERS[marker], alpha=0.85, **dots)
        ax.plot([], [], label=label, **_style(code), **dots)
    for factor in shaped:
        for code, label in enumerate(factor.in_full(range(len(factor.labels)))):
            ax.plot([], [], label=label, color="0.3", marker=_MARKERS[code], **dots)
    return [coloured, *shaped]


def name_under_axis(ax: Axes, positions: Array, levels: PointLevels, codes: Array) -> bool:
    """Add a row of small labels above the ticks' own, if there is room; say whether there was.

    Each further row goes below the last, so name the innermost factor first.
    """
    low, high = ax.get_xlim()
    # A legend beside the axes may yet take a part of their width.
    points_per_step = 0.9 * 72 * Room.of(ax).width / (high - low)
    gap = points_per_step * np.diff(np.sort(positions)).min(initial=high - low)
    if gap < _LINE:
        return False
    texts = plain_labels(levels.text(codes), 16)
    width = _CHARACTER * max(len(line) for text in texts for line in text.splitlines() or [""])
    lines = 1 + max(text.count("\n") for text in texts)
    is_upright = width + 2 > gap
    if is_upright and gap < lines * _LINE:
        return False

    top = ax.xaxis.get_tick_params().get("pad", 3.5)
    for position, text in zip(positions, texts, strict=True):
        ax.annotate(
            text,
            (position, 0),
            (0, -top),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            va="top",
            rotation=90 if is_upright else 0,
            fontsize="x-small",
            color="0.3",
        )
    ax.tick_params("x", length=0, pad=top + (width if is_upright else lines * _LINE) + 3)
    return True


def name_extremes(ax: Axes, x: Array, y: Array, column: Array, levels: PointLevels) -> None:
    """Name the level of the highest and of the lowest point in each column."""
    by_column = pd.Series(y).groupby(column)
    for points, rise, side in ((by_column.idxmin(), -3, "top"), (by_column.idxmax(), 3, "bottom")):
        for point, label in zip(points, levels.in_full(levels.codes[points]), strict=True):
            ax.annotate(
                label,
                (x[point], y[point]),
                (0, rise),
                textcoords="offset points",
                ha="center",
                va=side,
                fontsize="x-small",
            )
