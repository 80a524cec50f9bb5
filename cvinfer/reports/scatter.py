"""The plot of the measurements themselves."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.analyses import Analyses
from ..numerics.arrays import Array
from ..tables.sources import Observations
from . import wording
from .canvas import ON_EDGE, legend, name_columns, new_axes, plain, scale_axis, title_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _offsets(rows: Observations) -> Array:
    """Where each value sits within its group's slot: with its unit or pair, or spread evenly."""
    if rows.has_units:
        _, unit = np.unique(rows.unit, return_inverse=True)
        level = np.bincount(unit, rows.values) / np.bincount(unit)
        rank = pd.Series(np.argsort(np.argsort(level))[unit]).groupby(rows.cell)
        place = rank.rank(method="dense") - 0.5
        return 0.7 * ((place / rank.transform("nunique")).to_numpy() - 0.5)
    if rows.has_pairs:
        return np.zeros(len(rows.values))
    rank = np.argsort(np.lexsort((rows.values, rows.cell)))
    return 0.4 * (rank * (np.sqrt(5) - 1) / 2 % 1 - 0.5)


def join(ax: Axes, x: Array, y: Array, key: Array) -> None:
    """Draw a line through the points that share each key."""
    order = np.lexsort((y, x, key))
    breaks = np.flatnonzero(np.diff(key[order])) + 1
    line = (np.insert(column[order], breaks, np.nan) for column in (x, y))
    ax.plot(*line, color="0.7", linewidth=0.8, zorder=1)


def measurements(analyses: Analyses, ax: Axes | None) -> Axes:
    """Each group's values on the model's scale. A limit, or a zero on a log axis, is a triangle."""
    table = analyses.table
    cells = analyses.cells
    rows = table.observations("plot_data()")
    rows = rows.take(np.isin(rows.cell, cells))
    name = table.response
    if rows.effect.any():
        rows = Observations.plain(rows.values - rows.effect, rows.cell, rows.row)
        name += ", adjusted"
    slot = np.zeros(len(table.nobs))
    slot[cells] = np.arange(len(cells))
    log = analyses.spec.parameter.lognormal
    x = slot[rows.cell] + _offsets(rows)
    y = np.exp(rows.values) if log else rows.values
    zero = (y == 0) & log

    ax = new_axes(ax)
    low, _ = scale_axis(ax, log, np.append(y, y[~zero].min() / 2) if zero.any() else y, "y")
    if rows.has_pairs:
        join(ax, x, y, rows.pair)
    elif rows.has_units:
        join(ax, x, y, rows.unit * len(slot) + rows.cell)
    dots: dict[str, Any] = {"linestyle": "", "markersize": 5 if len(y) < 500 else 2}
    measured = (rows.side == 0) & ~zero
    ax.plot(x[measured], y[measured], marker="o", color="C0", alpha=0.75, **dots)
    dots |= ON_EDGE | {"color": "C1", "fillstyle": "none"}
    for which, marker, label in (
        (rows.side < 0, "v", "below this limit"),
        (rows.side > 0, "^", "above this limit"),
        (zero, "v", "zero"),
    ):
        if which.any():
            ax.plot(x[which], np.where(zero, low, y)[which], marker=marker, label=label, **dots)
    if not measured.all():
        legend(ax)

    index = analyses.cell_index(cells)
    name_columns(ax, np.arange(len(cells)), wording.label_text(index))
    ax.set_xlim(-0.6, len(cells) - 0.4)
    title_axes(ax, plain(str(index.name or "")), plain(name))
    return ax
