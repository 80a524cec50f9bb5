"""Each cell's limits, and sums over them whose work grows about linearly with the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._errors import DataError
from ...numerics.arrays import Array
from ...tables.sources import Observations
from ...tables.stats import GroupStats

BELOW = -1
ABOVE = 1
#: Cells times the most limits that any has. This many take about a gigabyte to fit.
_MOST_SLOTS = 10**7


class Limits(NamedTuple):
    """The distinct limits of each cell, along a first axis, sorted by side and then by value.

    A cell with fewer than another has a side and counts of 0 for the rest.
    """

    #: The log of the limit, and whether it censors the values `BELOW` or `ABOVE` it.
    value: Array
    side: Array
    #: The number of values beyond it, and the number that were measured against it.
    beyond: Array
    exposed: Array

    @classmethod
    def gather(cls, rows: Observations, stated: Array, centre: Array) -> Limits:
        """With the rows known to have met each: censored ones, and those with a `stated` limit."""
        censored = rows.side != 0
        known = ~np.isnan(stated)
        cell = np.concatenate([rows.cell[censored], rows.cell[known]])
        side = np.concatenate([rows.side[censored], np.full(known.sum(), BELOW)])
        value = np.concatenate([rows.values[censored], stated[known]])
        order = np.lexsort((value, side, cell))
        cell = cell[order]
        side = side[order]
        value = value[order]
        number = np.cumsum(np.diff(np.array([cell, side, value]), prepend=np.nan).any(axis=0))
        slot: Array = number - number[np.searchsorted(cell, cell)]

        most = int(slot.max(initial=0)) + 1
        if most > 100 and most * len(centre) > _MOST_SLOTS:
            raise DataError(
                f"One group has {most:,} different limits, and there are {len(centre):,} groups in "
                f"all. Their product may be {_MOST_SLOTS:,} at most. Fit the largest groups apart "
                "from the others, with subset=."
            )
        limits = cls(*np.zeros((4, most, len(centre))))
        limits.value[:] = centre
        limits.value[slot, cell] = value
        limits.side[slot, cell] = side
        np.add.at(limits.beyond, (slot, cell), order < censored.sum())
        np.add.at(limits.exposed, (slot, cell), 1)
        return limits

    def scores(self, fit: GroupStats) -> Array:
        """Each limit in SDs from its cell's fitted mean."""
        return (self.value - fit.mean) / np.sqrt(fit.variance)


class _SortedLimits:
    """Where some rows stand among their cells' limits, when those are sorted by a key."""

    def __init__(self, keys: Array, cell: Array, row_keys: Array) -> None:
        self._order = np.argsort(keys, axis=0, kind="stable")
        self._cell = cell
        sorted_keys = np.take_along_axis(keys, self._order, axis=0)
        #: The number of limits whose key is at or below each row's, by bisection.
        self._rank = np.zeros(len(cell), dtype=np.intp)
        for power in reversed(range(len(keys).bit_length())):
            higher = np.minimum(self._rank + 2**power, len(keys))
            self._rank = np.where(sorted_keys[higher - 1, cell] <= row_keys, higher, self._rank)

    def sum_over_limits(self, terms: Array) -> Array:
        """For each row, the sum of the terms of the limits whose key is at most its own."""
        running = np.cumsum(np.take_along_axis(terms, self._order, axis=0), axis=0)
        return np.where(self._rank > 0, running[self._rank - 1, self._cell], 0)

    def sum_over_rows(self, weights: Array) -> Array:
        """For each limit, the sum of the weights of the rows whose key is at least its own."""
        height, width = self._order.shape
        at_rank = np.bincount(self._rank * width + self._cell, weights, (height + 1) * width)
        from_top = np.cumsum(at_rank.reshape(-1, width)[:0:-1], axis=0)[::-1]
        totals = np.empty_like(from_top, dtype=float)
        np.put_along_axis(totals, self._order, from_top, axis=0)
        return totals


def shared_exposure(limits: Limits, fit: GroupStats, side: int, rows: Observations) -> Array:
    """Share rows whose limit on this side is unknown among the limits that they cleared.

    The weights, count/P(censored), estimate how many rows met each limit.
    """
    chance = np.maximum(special.ndtr(-side * limits.scores(fit)), 1e-200)
    weight = np.where(limits.side == side, limits.beyond / chance, 0)
    ordered = _SortedLimits(-side * limits.value, rows.cell, -side * rows.values)
    total = ordered.sum_over_limits(weight)
    return weight * ordered.sum_over_rows(np.where(total > 0, 1 / total, 0))


def expected_detections(
    limits: Limits, fit: GroupStats, toward: int, cell: Array, z: Array
) -> Array:
    """How many detected values the fit expects below some scores z of its cells, or above them."""
    tail = special.ndtr(-toward * z)
    limit_tail = special.ndtr(-toward * limits.scores(fit))
    # A limit on this side censors the part of the tail beyond it; one on the other side, the rest.
    signed_count = np.where(limits.side == toward, limits.exposed, -limits.exposed)
    ordered = _SortedLimits(limit_tail, cell, tail)
    farther = ordered.sum_over_limits(signed_count * limit_tail)
    nearer = tail * (signed_count.sum(axis=0)[cell] - ordered.sum_over_limits(signed_count))
    opposite = tail * np.where(limits.side == toward, 0, limits.exposed).sum(axis=0)[cell]
    return fit.nobs[cell] * tail - farther - nearer - opposite
