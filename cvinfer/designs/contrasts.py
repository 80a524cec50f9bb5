"""Independent residuals from replicates, for the checks of normality.

Helmert's contrasts need each unit's replicates in an order that says nothing of their values.
The order here is a hash of the data, so neither the labels nor the order of the rows decide it.
"""

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..numerics.hashes import hash_totals, hashed, mixed
from ..tables.sources import Observations
from .base import Residuals


def _codes(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def tied(residuals: Array, fit: Array) -> Array:
    """Each fit's residuals, scaled and rounded so that rounding error cannot decide their ranks."""
    size = np.sqrt(np.bincount(fit, residuals**2))
    return (residuals / np.where(size > 0, size, 1)[fit]).round(9)


def _row_hashes(rows: Observations, residual: Array, part: Array) -> Array:
    """A hash of each row's residual and value, and of the part that it is in."""
    mean = np.bincount(rows.cell, rows.values)[rows.cell] / np.bincount(rows.cell)[rows.cell]
    own = mixed(hashed(residual, rows.cell)) + hashed(rows.values - mean, rows.cell)
    return mixed(own + hash_totals(own, part)[part])


def _shuffled(hashes: Array, position: Array, unit: Array, cell: Array) -> Array:
    """The rows by cell, with the units and each unit's rows in an order as good as random.

    Rounded data have many units that are alike. Those are counted off by their `position`, so
    that each has an order of its own.
    """
    order = np.lexsort((position, hashes, unit))
    size = np.bincount(unit)
    first = np.cumsum(size) - size
    totals = hash_totals(hashes, unit)
    units = pd.DataFrame({"cell": cell[order[first]], "hash": totals})
    in_position = units.take(np.argsort(position[order[first]], kind="stable"))
    repeat = in_position.groupby(["cell", "hash"], sort=False).cumcount().sort_index().to_numpy()
    seed = np.repeat(mixed(totals + repeat.astype(np.uint64)), size)
    rank = np.arange(len(order)) - np.repeat(first, size)
    return order[np.lexsort((mixed(seed + rank.astype(np.uint64)), seed, cell[order]))]


def contrasts(
    rows: Observations,
    values: Array,
    *,
    relative: bool,
    part: Array | None = None,
    reading: Array | None = None,
) -> Residuals:
    """Helmert's contrasts: each replicate against the mean of those before it in its unit.

    `part` numbers the sets of rows that are reported together, if those are not the cells. Rows
    that share a `reading` are partners, and take the same place in their units.
    """
    count = np.int64(len(values))
    unit = _codes(rows.cell * count + _codes(rows.unit))
    size = np.bincount(unit)
    residual = values - (np.bincount(unit, values) / size)[unit]
    if relative:
        residual = residual / np.sqrt(np.bincount(unit, values**2) / size)[unit]

    hashes = _row_hashes(rows, residual, rows.cell if part is None else part)
    position = np.arange(count)
    if reading is not None:
        _, first_row, reading = np.unique(reading, return_index=True, return_inverse=True)
        hashes = hash_totals(hashes, reading)[reading]
        position = first_row[reading]
    order = _shuffled(hashes, position, unit, rows.cell)

    starts = np.flatnonzero(np.diff(unit[order], prepend=-1))
    first = np.repeat(starts, size[unit[order[starts]]])
    rank = np.arange(count) - first
    ordered = residual[order]
    later = rank > 0
    running = pd.Series(ordered).groupby(first).cumsum().to_numpy()
    mean_before = (running - ordered)[later] / rank[later]
    contrast = (ordered[later] - mean_before) * np.sqrt(rank / (rank + 1))[later]
    # Duplicates are equally far from their mean, so the one that is farther from the group's goes.
    outermost_first = np.lexsort((values, -rows.remoteness, -np.abs(residual).round(12), unit))
    farthest = outermost_first[np.cumsum(size) - size]
    return Residuals(contrast, rows.cell[order][later], farthest[unit[order][later]])
