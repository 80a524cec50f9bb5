"""What a table remembers of where its statistics came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from ..inputs.columns.labels import Factor, uncross
from ..numerics.arrays import Array


class Observations(NamedTuple):
    """The values behind the statistics, kept for diagnostics and plots."""

    #: Natural logs, in a lognormal model; a true zero is −inf.
    values: Array
    cell: Array
    #: Its position among the rows that were read, which `RowLabels` can name.
    row: Array
    #: Codes for the pair that a value is half of, and for the unit that it is a replicate of.
    #: They are −1 in a design that has no such thing.
    pair: Array
    unit: Array
    #: −1 or 1 where the value is only a limit that the measurement lies below or above; else 0.
    side: Array
    #: The part of each value that covariates explain.
    effect: Array
    #: The diagonal of the covariates' hat matrix; 0 where there are none.
    leverage: Array

    @classmethod
    def plain(cls, values: Array, cell: Array, row: Array | None = None) -> Observations:
        """Measured values, with nothing to link one to another. `row` counts up unless given."""
        row = np.arange(len(values), dtype=np.int32) if row is None else row.astype(np.int32)
        unlinked = np.broadcast_to(np.int8(-1), values.shape)
        zero = np.broadcast_to(np.int8(0), values.shape)
        return cls(values, cell.astype(np.int32), row, unlinked, unlinked, zero, zero, zero)

    @property
    def has_pairs(self) -> bool:
        return bool((self.pair[:1] >= 0).any())

    @property
    def has_units(self) -> bool:
        return bool((self.unit[:1] >= 0).any())

    @property
    def remoteness(self) -> Array:
        """How far each value lies from the mean of its cell."""
        centre = np.bincount(self.cell, self.values)[self.cell] / np.bincount(self.cell)[self.cell]
        return np.abs(self.values - centre)

    def positions_in(self, cells: Array) -> Array:
        """The positions of these cells' values, one cell after another. A cell may repeat."""
        sizes = np.bincount(self.cell, minlength=cells.max(initial=0) + 1)
        count = sizes[cells]
        old_start = (np.cumsum(sizes) - sizes)[cells]
        new_start = np.cumsum(count) - count
        order = np.argsort(self.cell, kind="stable")
        return order[np.arange(count.sum()) + np.repeat(old_start - new_start, count)]

    def take(self, rows: Array) -> Observations:
        """Select rows."""
        return Observations(*(column[rows] for column in self))


class RowLabels(NamedTuple):
    """What the caller calls each of the rows that were read."""

    #: A wide table is unrolled column after column, so positions wrap around its index.
    names: pd.Index
    #: The units by their keyword, a study's factors as "factor 1" and so on, and each covariate
    #: that is a factor by its term.
    factors: Mapping[str, Factor]

    def of_rows(self, rows: Array) -> pd.Index:
        """The index labels of the rows at these positions."""
        return self.names.take(rows % len(self.names))


class Dropped(NamedTuple):
    """The rows that had a missing value."""

    #: Their number in each analysis, and last of those that belong to none.
    counts: Array
    #: What the caller would call one of them.
    entry: str = "row"

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def of_analysis(self, analysis: int) -> Dropped:
        """Those of one analysis, as if it were alone."""
        return self._replace(counts=np.array([self.counts[analysis], 0]))


NOTHING_DROPPED = Dropped(np.zeros(2, dtype=int))


@dataclass(frozen=True, eq=False)
class Observed:
    """The source of statistics that were computed from rows."""

    response: str
    observations: Observations
    labels: RowLabels
    dropped: Dropped = NOTHING_DROPPED
    #: The base, if the response was given as logs.
    log_base: float | None = None

    def level_counts(self) -> dict[str, int]:
        """The number of levels in use of each unit, study factor and covariate, by its column.

        A column that has no name goes by its key in ``labels.factors``.
        """
        counts = {}
        for key, factor in self.labels.factors.items():
            columns = uncross(Factor(factor.codes[self.observations.row], factor.labels))
            for number, (codes, labels) in enumerate(columns, 1):
                default = key if len(columns) == 1 else f"{key} {number}"
                name = default if labels.name is None else str(labels.name)
                counts[name] = int(np.count_nonzero(np.bincount(codes[codes >= 0])))
        return counts


@dataclass(frozen=True, eq=False)
class Summarised:
    """The source of statistics that came without their rows."""

    response: ClassVar[str] = ""
    dropped: ClassVar[Dropped] = NOTHING_DROPPED

    #: False where no mean was given, so that the table's is a placeholder.
    has_mean: bool = True
    #: Whether the log-scale, or the raw-scale, statistics were matched to the other's moments.
    matched_logs: bool = False
    matched_raw: bool = False
