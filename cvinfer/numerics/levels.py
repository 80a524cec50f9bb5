"""The levels of a factor in many analyses at once, and sparse columns that follow them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array


class Levels(NamedTuple):
    """The levels of a factor that occur, numbered through one analysis after another."""

    of_row: Array
    #: For each level, its analysis.
    owner: Array

    @classmethod
    def of(cls, codes: Array, analysis: Array, count: int) -> Levels:
        size = int(codes.max()) + 1
        keys = analysis * size + codes
        if count * size > 8 * len(keys):
            found, of_row = np.unique(keys, return_inverse=True)
            return cls(of_row, found // size)
        occurs = np.bincount(keys) > 0
        return cls((np.cumsum(occurs) - 1)[keys], np.flatnonzero(occurs) // size)

    @property
    def position(self) -> Array:
        """The number of each level within its own analysis."""
        return np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)

    def sums(self, values: Array) -> Array:
        return np.bincount(self.of_row, values, len(self.owner))

    def centred(self, values: Array, weights: Array) -> Array:
        return values - (self.sums(weights * values) / self.sums(weights))[self.of_row]

    def determines(self, other: Levels) -> bool:
        """Whether each of these levels lies within one of the other's."""
        parent = np.empty(len(self.owner), dtype=np.intp)
        parent[self.of_row] = other.of_row
        return np.array_equal(parent[self.of_row], other.of_row)

    def indicators(self, values: Array) -> Any:
        """A sparse column for each level, which holds `values` in that level's rows."""
        return sparse_rows([self.of_row], [values], len(self.owner))


def sparse_rows(columns: Sequence[Array], values: Sequence[Array], width: int) -> Any:
    """A matrix with one entry in each row from each pair of arrays."""
    from scipy import sparse

    starts = np.arange(len(columns[0]) + 1) * len(columns)
    entries = (np.column_stack(values).ravel(), np.column_stack(columns).ravel(), starts)
    return sparse.csr_array(entries, shape=(len(starts) - 1, width))
