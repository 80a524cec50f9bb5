"""Signs that a censored sample does not support its fit."""

import numpy as np

from ..._errors import Caveat, ModelWarning
from ...numerics.arrays import Array
from ...tables.table import GroupTable
from .likelihood import CensoredSamples
from .limits import ABOVE, BELOW, expected_detections

#: With a larger share of a group censored, its estimates rest mostly on the model.
_HEAVY = 0.8
#: A gap is reported at this level, which the groups of an analysis share: just under 1%.
_GAP_LEVEL = 0.009


def heavy_censoring(table: GroupTable[CensoredSamples], cells: Array) -> list[Caveat]:
    censored = table.stats.limits.beyond[:, cells].sum(axis=0)
    heavy = cells[censored > _HEAVY * table.nobs[cells]]
    text = (
        f"Over {_HEAVY:.0%} of the values are censored in {{where}}, so the results "
        "rest mostly on the lognormal assumption. Report the share detected beside them."
    )
    return [Caveat(text, heavy, kind=ModelWarning)] if heavy.size else []


def _least_detected(table: GroupTable[CensoredSamples]) -> Array:
    rows = table.observations()
    least = np.full(len(table.nobs), np.inf)
    with np.errstate(invalid="ignore"):
        np.minimum.at(least, rows.cell, np.where(rows.side == 0, rows.values, np.inf))
    return least


def _gap_pvalue(stats: CensoredSamples, cells: Array, log_edge: Array) -> Array:
    """The chance, under the fit, that all of a cell's detected values lie above an edge."""
    z = (log_edge - stats.mean[cells]) / np.sqrt(stats.variance[cells])
    below = expected_detections(stats.limits, stats, BELOW, cells, z)
    above = expected_detections(stats.limits, stats, ABOVE, cells, z)
    return np.clip(above / (below + above), 0, 1) ** stats.detected.nobs[cells]


def _rounding(log_values: Array, cell: Array, log_least: Array) -> Array:
    """The largest step of which all of a cell's values are multiples, over its least value.

    `cell` numbers the values from 0, in order. Unrounded data give a negligible step, and so
    do doubling dilutions, whose values are not rounded up.
    """
    log_unit = (np.floor(log_least / np.log(10)) - 6) * np.log(10)
    steps = np.exp(np.minimum(log_values - log_unit[cell], np.log(1e12))).round().astype(np.int64)
    first = np.searchsorted(cell, np.arange(len(log_least)))
    step = np.gcd.reduceat(steps, first) * np.exp(log_unit - log_least)
    doublings = (log_values - log_least[cell]) / np.log(2)
    is_titre = np.logical_and.reduceat(np.abs(doublings - doublings.round()) < 1e-9, first)
    is_titre &= np.maximum.reduceat(doublings, first) > 2.5  # 10, 20 and 40 may be rounded tens
    return np.where(is_titre, 0, step)


def _with_gaps(table: GroupTable[CensoredSamples], cells: Array, least: Array) -> Array:
    """The cells in which an interval above a lower limit should hold values, and has none."""
    level = _GAP_LEVEL / np.bincount(table.analysis)[table.analysis]
    cells = cells[_gap_pvalue(table.stats, cells, least[cells]) < level[cells]]
    if not cells.size:
        return cells
    # The least value may have been rounded up by half a step.
    rows = table.observations()
    rows = rows.take((rows.side == 0) & np.isin(rows.cell, cells))
    rows = rows.take(np.argsort(rows.cell))
    step = _rounding(rows.values, np.searchsorted(cells, rows.cell), least[cells])
    return cells[_gap_pvalue(table.stats, cells, least[cells] + np.log1p(-step / 2)) < level[cells]]


def two_tiers(table: GroupTable[CensoredSamples], cells: Array) -> list[Caveat]:
    """Look for values that were detected, but reported only as under a quantitation limit."""
    limits = table.stats.limits
    is_lower = (limits.side == BELOW) & (limits.beyond > 0)
    least = _least_detected(table)
    with np.errstate(all="ignore"):
        gaps = _with_gaps(table, cells[is_lower[:, cells].any(axis=0)], least)
    highest = np.where(is_lower, limits.value, -np.inf).max(axis=0)
    may_be_tiers = (is_lower.sum(axis=0) == 2) & (least >= highest)
    may_be_tiers[gaps] = False

    caveats = []
    if gaps.size:
        edge = f" ({np.exp(least[gaps[0]]):.6g})" if table.keys is None and gaps.size == 1 else ""
        text = (
            "In {where}, nothing was detected between a limit and the least detected value"
            f"{edge}, though the fit expects several values there. If results under a "
            "quantitation limit were not reported as numbers, the estimates are biased, even "
            "with both limits written. Give every non-detect that higher limit."
        )
        caveats.append(Caveat(text, gaps, kind=ModelWarning))
    if (found := cells[may_be_tiers[cells]]).size:
        text = (
            "In {where}, no value was detected between the two lower limits. If those are one "
            "method's limits of detection and of quantitation, the estimates are biased: give "
            "every non-detect the higher one."
        )
        caveats.append(Caveat(text, found, warns=False, kind=ModelWarning))
    return caveats
