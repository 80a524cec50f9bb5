"""Values that were detected, but reported only as under a quantitation limit."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from ..designs.censored.likelihood import CensoredSamples
from ..designs.censored.limits import ABOVE, BELOW, expected_detections
from ..numerics.arrays import Array
from ..numerics.rounding import rounding_step
from ..tables.table import GroupTable
from .base import FALSE_ALARMS, Check, Finding, Wording
from .heavy_censoring import is_censored

_GAP = Wording(
    "Nothing was detected between a limit and the least detected value ({least:.6g}){where}, "
    "though the fit expects several values there.",
    "If results under a quantitation limit were not reported as numbers, the estimates are "
    "biased, even with both limits written. Give every non-detect that higher limit.",
)
_NOTHING_BETWEEN = Wording(
    "No value was detected between the two lower limits{where}.",
    "If those are one method's limits of detection and of quantitation, the estimates are biased: "
    "give every non-detect the higher one.",
)


def _gap_pvalue(table: GroupTable[CensoredSamples], cells: Array, log_edge: Array) -> Array:
    """The chance, under the fit, that all the detected values of some group lie above an edge."""
    stats = table.stats
    z = (log_edge[cells] - stats.mean[cells]) / np.sqrt(stats.variance[cells])
    below = expected_detections(stats.limits, stats, BELOW, cells, z)
    above = expected_detections(stats.limits, stats, ABOVE, cells, z)
    n_groups = np.bincount(table.analysis)[table.analysis[cells]]
    return n_groups * np.clip(above / (below + above), 0, 1) ** stats.detected.nobs[cells]


def _unrounded(table: GroupTable[CensoredSamples], cells: Array, log_least: Array) -> Array:
    """The least that the least values can have been. Doubling dilutions are not rounded up."""
    rows = table.observations()
    rows = rows.take((rows.side == 0) & np.isin(rows.cell, cells))
    count = len(log_least)
    step = rounding_step(np.exp(rows.values), rows.cell, count)
    doublings = (rows.values - log_least[rows.cell]) / np.log(2)
    is_titre = np.bincount(rows.cell, np.abs(doublings - doublings.round()) > 1e-9, count) == 0
    is_titre &= np.bincount(rows.cell, doublings > 2.5, count) > 0  # 10, 20, 40 may be round tens
    return np.where(is_titre, log_least, np.log(np.exp(log_least) - step / 2))


def _find(analyses: Analyses) -> Iterator[Finding]:
    table = analyses.table
    rows = table.observations()
    limits = table.stats.limits
    is_lower = (limits.side == BELOW) & (limits.beyond > 0)
    least = np.full(len(table.nobs), np.inf)
    np.minimum.at(least, rows.cell, np.where(rows.side == 0, rows.values, np.inf))

    cells = np.sort(analyses.usable_cells)
    cells = cells[is_lower[:, cells].any(axis=0)]
    highest = np.where(is_lower, limits.value, -np.inf).max(axis=0, initial=-np.inf)
    may_be_tiers = (is_lower.sum(axis=0) == 2) & (least >= highest)
    if (suspects := cells[_gap_pvalue(table, cells, least) < FALSE_ALARMS]).size:
        gaps = suspects[
            _gap_pvalue(table, suspects, _unrounded(table, suspects, least)) < FALSE_ALARMS
        ]
        may_be_tiers[gaps] = False
        yield from (Finding(_GAP, {"least": np.exp(least[cell])}, cell[None]) for cell in gaps)
    if (found := cells[may_be_tiers[cells]]).size:
        yield Finding(_NOTHING_BETWEEN, cells=found, is_grave=False)


CHECK = Check("gap-above-limit", ModelWarning, _find, is_censored)
