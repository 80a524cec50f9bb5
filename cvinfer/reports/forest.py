"""The forest plot: a row for each estimate, with its interval."""

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from . import canvas, wording
from .canvas import Axes
from .marks import Marks, draw_marks


def _range(rows: pd.DataFrame, marks: Marks, log: bool) -> Array:
    """What the axis must span. A tiny group's limit can be vast, and must not squash the rest."""
    estimate, lower, upper = rows.dropna(subset="estimate").to_numpy().T
    near = (upper < 100 * estimate.max()) if log else np.isfinite(upper)
    shown = np.concatenate([estimate, lower, upper[near], marks.positions])
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    _, alternative = marks.interval
    if alternative != "two-sided":  # make room for a bound's line to run on past its estimate
        low, high = np.log([shown.min(), shown.max()]) if log else (shown.min(), shown.max())
        room = (high - low) / 4
        end = low - room if alternative == "smaller" else high + room
        return np.append(shown, np.exp(end) if log else end)
    if log and not (near.all() or np.isnan(upper).all()):
        return np.append(shown, 3 * estimate.max())
    return shown


def _draw_rows(ax: Axes, rows: pd.DataFrame, y: Array, colour: str, label: str) -> None:
    """Estimates and intervals. An arrow marks a limit beyond the axis."""
    low, high = ax.get_xlim()
    estimate, lower, upper = rows.to_numpy().T
    ax.hlines(y, np.maximum(lower, low), np.minimum(upper, high), color=colour)
    inside = np.where(estimate >= low, estimate, np.nan)
    ax.plot(inside, y, "o", color=colour, markersize=5, label=label)
    below = y[np.fmin(lower, estimate) < low]
    above = y[upper > high]
    ax.plot(np.full(len(below), low), below, "<", color=colour, **canvas.ON_EDGE)
    ax.plot(np.full(len(above), high), above, ">", color=colour, **canvas.ON_EDGE)


def forest(
    rows: pd.DataFrame,
    marks: Marks,
    title: str,
    log: bool,
    ax: Axes | None,
    bands: tuple[pd.Index, Array] | None = None,
) -> Axes:
    """One line for each row of ``estimate``, ``lower`` and ``upper``.

    `bands` has a batch's keys, and each row's position among them. The rows of one key are then
    drawn close together, with a colour for each of their groups.
    """
    keys, band = bands or (rows.index, np.arange(len(rows)))
    group = np.zeros_like(band)
    names = [""]
    if bands:
        group, groups = rows.index.droplevel(list(range(keys.nlevels))).factorize()
        names = canvas.plain_labels(wording.label_text(groups), 24)
    labels = wording.label_text(keys)
    lines = max(canvas.plain(label).count("\n") + 1 for label in labels)
    band_height = max(0.08 + 0.15 * lines, 0.1 * (len(names) + 1))
    ax = canvas.new_axes(ax, 1.6 + min(len(labels), canvas.MOST_LABELS) * band_height)
    canvas.scale_axis(ax, log, _range(rows, marks, log))

    y = band + (group - (len(names) - 1) / 2) / (len(names) + 1)
    for code, name in enumerate(names):
        _draw_rows(ax, rows[group == code], y[group == code], f"C{code}", name)
    draw_marks(ax, marks, y)
    if bands:
        for edge in np.arange(1, len(keys)) - 0.5:
            ax.axhline(edge, color="0.85", linewidth=0.6, zorder=0)
    place = ax.get_yaxis_transform()
    for row in np.setdiff1d(np.arange(len(labels)), band[rows["estimate"].notna()]):
        ax.text(0.02, row, "no estimate", transform=place, va="center", size="small", color="0.45")
    canvas.legend(ax)
    canvas.name_rows(ax, labels)
    canvas.title_axes(ax, x=title)
    return ax
