"""Independent residuals from replicates, for the checks of normality."""

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..tables.sources import Observations
from .base import Residuals

#: How many shuffles of the replicates there are to choose from. It is a prime.
_SHUFFLES = 1009


def _codes(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def _shuffle(seat: Array, key: Array, cell: Array) -> Array:
    """A number for each seat that is as good as random, but fixed by the keys' ranks in its cell.

    One shuffle for all data would favour some orders, such as the larger duplicate coming first.
    """
    place = pd.Series(key).groupby(cell).rank(method="first", na_option="top").to_numpy()
    # Without the square, the sum would be constant for residuals that come in opposite pairs.
    turn = np.bincount(cell, (seat * place % _SHUFFLES) ** 2).astype(np.int64) % _SHUFFLES
    return np.random.default_rng(0).random(len(seat) + _SHUFFLES)[seat + turn[cell]]


def tied(residuals: Array, fit: Array) -> Array:
    """Each fit's residuals, scaled and rounded so that rounding error cannot decide their ranks."""
    size = np.sqrt(np.bincount(fit, residuals**2))
    return (residuals / np.where(size > 0, size, 1)[fit]).round(9)


def contrasts(rows: Observations, values: Array, *, relative: bool) -> Residuals:
    """Helmert's contrasts: each replicate against the mean of those before it in its unit.

    The replicates are sorted, by their pairs if they have any, and then shuffled. So the order of
    the rows does not matter.
    """
    count = np.int64(len(values))
    label = _codes(rows.unit)
    unit = _codes(rows.cell * count + label)
    size = np.bincount(unit)
    residual = values - (np.bincount(unit, values) / size)[unit]
    if relative:
        residual = residual / np.sqrt(np.bincount(unit, values**2) / size)[unit]

    key = rows.pair if rows.has_pairs else values
    order = np.lexsort((key, unit))
    first = np.repeat(np.cumsum(size) - size, size)
    rank = np.arange(count) - first
    seat = _codes(label[order] * count + rank)
    order = order[np.lexsort((_shuffle(seat, key[order], rows.cell[order]), unit[order]))]

    ordered = residual[order]
    later = rank > 0
    running = np.cumsum(ordered) - ordered
    mean_before = (running - running[first])[later] / rank[later]
    contrast = (ordered[later] - mean_before) * np.sqrt(rank / (rank + 1))[later]
    # Duplicates are equally far from their mean, so the one that is farther from the group's goes.
    farthest = np.lexsort((values, -rows.remoteness, -np.abs(residual).round(12), unit))[first]
    return Residuals(contrast, rows.cell[order][later], farthest[later])
