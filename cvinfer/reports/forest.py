"""The forest plot: a row for each estimate, with its interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._typing import Alternative
from ..numerics.arrays import Array
from . import wording
from .canvas import (
    MOST_COLOURS,
    MOST_LABELS,
    ON_EDGE,
    legend,
    name_rows,
    new_axes,
    plain,
    plain_labels,
    scale_axis,
    title_axes,
)
from .marks import Marks, draw_marks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _range(rows: pd.DataFrame, marks: Marks, log: bool) -> Array:
    """What the axis must span. A tiny group's limit can be vast, and must not squash the rest."""
    estimate, lower, upper = rows.dropna(subset="estimate").to_numpy().T
    near = (upper < 100 * estimate.max()) if log else np.isfinite(upper)
    shown = np.concatenate([estimate, lower, upper[near], marks.positions])
    if marks.interval.alternative != "two-sided":
        return _with_open_end(shown, marks.interval.alternative, log)
    if log and not (near.all() or np.isnan(upper).all()):
        return np.append(shown, 3 * estimate.max())
    return shown


def _with_open_end(shown: Array, alternative: Alternative, log: bool) -> Array:
    """Make room for a bound's line to run on past its estimate."""
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    low, high = np.log([shown.min(), shown.max()]) if log else (shown.min(), shown.max())
    room = (high - low) / 4
    end = low - room if alternative == "smaller" else high + room
    return np.append(shown, np.exp(end) if log else end)


def _draw_rows(ax: Axes, rows: pd.DataFrame, y: Array, colour: str, label: str | None) -> None:
    """Estimates and intervals. An arrow marks a limit beyond the axis."""
    low, high = ax.get_xlim()
    estimate, lower, upper = rows.to_numpy().T
    ax.hlines(y, np.maximum(lower, low), np.minimum(upper, high), color=colour)
    inside = np.where(estimate >= low, estimate, np.nan)
    ax.plot(inside, y, "o", color=colour, markersize=5, label=label)
    below = y[np.fmin(lower, estimate) < low]
    above = y[upper > high]
    ax.plot(np.full(len(below), low), below, "<", color=colour, **ON_EDGE)
    ax.plot(np.full(len(above), high), above, ">", color=colour, **ON_EDGE)


def _axes_for(labels: list[str], ax: Axes | None, least_height: float = 0) -> Axes:
    lines = max(plain(label).count("\n") + 1 for label in labels)
    row_height = max(0.08 + 0.15 * lines, least_height)
    return new_axes(ax, 1.6 + min(len(labels), MOST_LABELS) * row_height)


def _finish(ax: Axes, labels: list[str], empty: Array, title: str) -> Axes:
    place = ax.get_yaxis_transform()
    for y in empty:
        ax.text(0.02, y, "no estimate", transform=place, va="center", size="small", color="0.45")
    legend(ax)
    name_rows(ax, labels)
    title_axes(ax, x=title)
    return ax


def forest(rows: pd.DataFrame, marks: Marks, title: str, log: bool, ax: Axes | None) -> Axes:
    """One line for each row of ``estimate``, ``lower`` and ``upper``."""
    labels = wording.label_text(rows.index)
    ax = _axes_for(labels, ax)
    scale_axis(ax, log, _range(rows, marks, log))
    y = np.arange(len(rows))
    _draw_rows(ax, rows, y, "C0", None)
    draw_marks(ax, marks, y)
    return _finish(ax, labels, y[rows["estimate"].isna()], title)


def grouped_forest(
    rows: pd.DataFrame, marks: Marks, title: str, keys: pd.Index, analysis: Array, ax: Axes | None
) -> Axes:
    """One band of lines for each analysis, with a colour for each of its groups.

    `analysis` has each row's position in `keys`, and the rows' index ends in their groups.
    """
    group, names = rows.index.droplevel(list(range(keys.nlevels))).factorize()
    if len(names) > MOST_COLOURS:
        return forest(rows, marks, title, True, ax)
    labels = wording.label_text(keys)
    ax = _axes_for(labels, ax, 0.1 * (len(names) + 1))
    scale_axis(ax, True, _range(rows, marks, True))
    y = analysis + (group - (len(names) - 1) / 2) / (len(names) + 1)
    for code, name in enumerate(plain_labels(wording.label_text(names), 24)):
        _draw_rows(ax, rows[group == code], y[group == code], f"C{code}", name)
    draw_marks(ax, marks, y)
    for edge in np.arange(1, len(keys)) - 0.5:
        ax.axhline(edge, color="0.85", linewidth=0.6, zorder=0)
    empty = np.setdiff1d(np.arange(len(keys)), analysis[rows["estimate"].notna()])
    return _finish(ax, labels, empty, title)
