"""What all the plots share. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any  # so that the plots' annotations do not need matplotlib

MARK: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1, "zorder": 1}
#: For markers on the edge of the axes. A layout that made room for them would collapse.
ON_EDGE: dict[str, Any] = {"clip_on": False, "in_layout": False}
MOST_LABELS = 60
#: As many as matplotlib's default cycle has.
MOST_COLOURS = 10
#: The most entries in one column of a legend.
_LEGEND_ROWS = 18
#: Axes narrower than this many inches are a panel of the caller's figure.
_PANEL = 5.0
#: Characters, and lines, of small type to the inch.
_CHARACTERS = 12
_LINES = 6.5
#: What XML, and so an SVG file, cannot hold.
_ILLEGAL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")


class Room(NamedTuple):
    """The size of some axes, in inches."""

    width: float
    height: float

    @classmethod
    def of(cls, ax: Axes) -> Room:
        return cls(ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi)

    @property
    def is_panel(self) -> bool:
        return self.width < _PANEL

    @property
    def characters(self) -> int:
        return max(int(self.width * _CHARACTERS), 12)


def new_axes(ax: Axes | None, height: float = 4.2) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with 'pip install matplotlib', or install "
            "cvinfer with its 'plot' extra."
        ) from error
    return pyplot.subplots(figsize=(7, height), layout="constrained")[1]


def line_style(number: int) -> str:
    return ("-", "--", "-.", ":")[number % 4]


def plain(label: str, width: int = 42) -> str:
    """A label on at most two lines, safe from being read as mathematics or hidden in a legend."""
    label = _ILLEGAL.sub(" ", label)
    if len(label) > 2 * width - 12:
        label = f"{label[: width - 4]} … {label[-max(width - 12, 3) :]}"
    text = textwrap.fill(label, width).replace("$", r"\$")
    return f"\u200b{text}" if label.startswith("_") else text


def _distinct(labels: list[str], width: int) -> list[str]:
    """Tell apart labels that shorten alike: by the part where they differ, or else by a number."""
    columns = zip(*labels, strict=False)
    shared = len(list(takewhile(lambda letters: len(set(letters)) == 1, columns)))
    half = min(width // 2, width - 8)
    texts = [plain(f"… {label[shared - half : shared + half]} …", width) for label in labels]
    if shared > half and len(set(texts)) == len(texts):
        return texts
    return [f"{plain(label, width)} ({number})" for number, label in enumerate(labels, 1)]


def plain_labels(labels: Sequence[str], width: int = 42) -> list[str]:
    """`plain` for each label, except that different labels stay different."""
    texts = {label: plain(label, width) for label in labels}
    counts = Counter(texts.values())
    for text in (text for text, count in counts.items() if count > 1):
        alike = [label for label in texts if texts[label] == text]
        texts.update(zip(alike, _distinct(alike, width), strict=True))
    return [texts[label] for label in labels]


def legend(ax: Axes, *, beside: bool = False) -> None:
    """Put any legend above the axes, or beside them. In a small panel it goes inside."""
    _, labels = ax.get_legend_handles_labels()
    if not labels:
        return
    style: dict[str, Any] = {"frameon": False, "fontsize": "small"}
    if Room.of(ax).is_panel:
        ax.legend(loc="best", fontsize="x-small", framealpha=0.6).set_in_layout(False)
    elif beside:
        columns = -(-len(labels) // _LEGEND_ROWS)
        style |= {"ncols": columns, "columnspacing": 0.6, "handletextpad": 0.4}
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **style)
    else:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, **style)


def title_axes(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Label the axes, on as many lines as their size needs."""
    room = Room.of(ax)
    if x is not None:
        # The rows' names will take their width from the axes, once the figure is laid out.
        names = [line for tick in ax.get_yticklabels() for line in tick.get_text().splitlines()]
        taken = 0 if room.is_panel else max(max(map(len, names), default=0) - 12, 0)
        ax.set_xlabel(textwrap.fill(x, room.characters - taken * 3 // 4))
    if y is not None:
        ax.set_ylabel(textwrap.fill(y, max(int(room.height * 1.2 * _CHARACTERS), 16)))


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows 0, 1, ... from the top: as many as fit, and always the last."""
    room = Room.of(ax)
    texts = plain_labels(labels, min(42, max(room.characters * 2 // 3, 14)))
    most = max(int(room.height * _LINES), 2) if room.is_panel else MOST_LABELS
    step = -(-len(texts) // min(most, MOST_LABELS))
    ax.set_yticks(np.arange(len(texts))[::-step], texts[::-step], fontsize="small")
    ax.set_ylim(len(texts) - 0.4, -0.6)


def name_columns(ax: Axes, positions: Array, labels: Sequence[str]) -> None:
    """Name some positions along the bottom: as many as fit, and upright if they are crowded."""
    room = Room.of(ax)
    step = -(-len(labels) // min(max(int(room.width * _LINES), 2), MOST_LABELS))
    width = min(24, max(int(room.height * _CHARACTERS * 0.6), 13))
    texts = plain_labels(labels[::step], width)
    crowded = max(map(len, texts)) * len(texts) > room.characters
    ax.set_xticks(positions[::step], texts, rotation=90 if crowded else 0, fontsize="small")


def _log_ticks(ax: Axes, which: str, decades: float) -> None:
    """Plain numbers on a log axis, no more than it has room for."""
    from matplotlib import ticker

    axis = getattr(ax, f"{which}axis")
    is_short = which == "x" and Room.of(ax).width < 3.5
    if decades < 0.6:
        axis.set_major_locator(ticker.MaxNLocator(4 if is_short else 8, steps=[1, 2, 2.5, 5, 10]))
    elif decades < 3:
        steps: tuple[float, ...] = (1, 2, 5) if decades > 1.2 else (1, 1.5, 2, 3, 5, 7)
        if is_short:
            steps = (1, 3) if decades > 1.2 else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.FormatStrFormatter("%.12g" if decades < 0.6 else "%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def show_percent(ax: Axes, which: str) -> None:
    """Write the fractions on an axis as percentages."""
    getattr(ax, f"{which}axis").set_major_formatter(lambda value, _: f"{100 * value:.10g}%")


def scale_axis(ax: Axes, log: bool, shown: Array, which: str = "x") -> tuple[float, float]:
    """Fit an axis around the finite values, and return its ends."""
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    ends = np.array([shown.min(), shown.max()])
    if log:
        ax.set(**{f"{which}scale": "log"})
        ends = np.log10(ends)
        _log_ticks(ax, which, ends[1] - ends[0])
    ends += 0.06 * (ends[1] - ends[0] or 1) * np.array([-1, 1])
    low, high = 10 ** np.clip(ends, -300, 300) if log else ends
    ax.set(**{f"{which}lim": (low, high)})
    return low, high
