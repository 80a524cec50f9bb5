"""The plot of the measurements themselves."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.analyses import Analyses
from ..numerics.arrays import Array
from ..tables.sources import Observations, Observed
from ..tables.table import GroupTable
from . import wording
from .canvas import ON_EDGE, Axes, legend, name_columns, new_axes, plain, scale_axis, title_axes
from .points import PointLevels, draw_points, name_extremes, name_under_axis

#: The most groups whose extreme values are named.
_MOST_NAMED = 8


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


def _factors(table: GroupTable[Any], rows: Observations) -> list[PointLevels]:
    """The units of these rows, then their pairs, and then the factors among their covariates."""
    factors = table.source.labels.factors if isinstance(table.source, Observed) else {}
    order = {"within": 0, "cluster": 0, "pair": 1}
    found = []
    for key in sorted(factors, key=lambda key: order.get(key, 2)):
        codes, labels = factors[key]
        names = [str(name) for name in labels.names if name is not None]
        name = ", ".join(names) or ("unit" if key in order else key)
        found.append(PointLevels.of(name, codes[rows.row], labels))
    return found


def measurements(analyses: Analyses, ax: Axes | None) -> Axes:
    """Each group's values on the model's scale. A limit, or a zero on a log axis, is a triangle."""
    table = analyses.table
    cells = analyses.cells
    rows = table.observations("plot_data()")
    rows = rows.take(np.isin(rows.cell, cells))
    name = table.source.response
    factors = _factors(table, rows)
    if is_adjusted := rows.effect.any():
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
    ax.set_xlim(-0.6, len(cells) - 0.4)
    index = analyses.cell_index(cells)
    across = [str(index.name or "")]
    if rows.has_units and factors and not is_adjusted:
        positions, first = np.unique(x, return_index=True)
        if name_under_axis(ax, positions, factors[0], factors[0].codes[first]):
            across.append(factors.pop(0).name)

    measured = (rows.side == 0) & ~zero
    factors = [each._replace(codes=each.codes[measured]) for each in factors]
    points = x[measured], y[measured]
    listed = draw_points(ax, *points, factors)
    finest = max(factors, key=lambda each: len(each.labels), default=None)
    if finest and not any(finest is each for each in listed) and len(cells) <= _MOST_NAMED:
        name_extremes(ax, *points, slot[rows.cell][measured], finest)
    dots: dict[str, Any] = {"linestyle": "", "markersize": 5 if len(y) < 500 else 2}
    dots |= ON_EDGE | {"color": "C1", "fillstyle": "none"}
    for which, marker, label in (
        (rows.side < 0, "v", "below this limit"),
        (rows.side > 0, "^", "above this limit"),
        (zero, "v", "zero"),
    ):
        if which.any():
            ax.plot(x[which], np.where(zero, low, y)[which], marker=marker, label=label, **dots)
    legend(ax, beside=bool(listed))
    name_columns(ax, np.arange(len(cells)), wording.label_text(index))
    if len(across) > 1 and len(cells) == 1 and index.name is None:
        ax.set_xticklabels([" "])  # the units are the only labels
    title_axes(ax, plain(" / ".join(filter(None, across)), 70), plain(name))
    return ax
