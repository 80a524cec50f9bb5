"""A table's statistics, as the method ``jackknife`` needs them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..designs import Statistics
from ..designs.chi_square import ChiSquareSamples, mckay_mean_square
from ..designs.jackknife import Jackknifed, SumsOfSquares
from ..designs.precision import Combination, StudyTable
from ..designs.precision.jackknife import effective_squares
from ..designs.precision.squares import Squares
from ..numerics.arrays import Array
from ..parameters import Parameter
from ..tables.table import GroupTable


@dataclass(frozen=True, eq=False)
class JackknifedTable:
    """Each result is computed when it is first needed, and kept."""

    table: GroupTable[Any]
    parameter: Parameter

    @cached_property
    def study_squares(self) -> Squares:
        """A precision study's mean squares, with their effective degrees of freedom."""
        return effective_squares(StudyTable.of(self.table))

    @cached_property
    def cells(self) -> Statistics:
        """The statistics of each cell."""
        stats = self.table.stats
        if isinstance(self.table, StudyTable):
            df = self.study_squares.df[:, self.table.analysis]
            return replace(stats, adjusted=stats.adjusted._replace(df=df))
        if isinstance(stats, Jackknifed | Combination):  # a follow-up made them from these
            return stats
        sums = self._sums()
        return Jackknifed(
            nobs=stats.nobs,
            mean=stats.mean,
            variance=stats.variance,
            mean_square=self._mean_squares(),
            bias=sums.bias,
            inflation=sums.inflation(),
        )

    @cached_property
    def pooled(self) -> Jackknifed:
        """The statistics of each analysis, as one group whose mean is 1."""
        table = self.table
        each = self._sums()
        sums = each.pooled(table.analysis, table.n_analyses)
        groups = each.as_pieces()
        cells = groups.sample
        groups = groups._replace(sample=table.analysis[cells])
        with np.errstate(invalid="ignore"):
            squares = groups.df * self._mean_squares()[cells]
            mean_square = np.bincount(groups.sample, squares, table.n_analyses) / sums.df
        return Jackknifed(
            nobs=sums.df + 1,
            mean=np.ones(table.n_analyses),
            variance=mean_square,
            mean_square=mean_square,
            bias=sums.bias,
            inflation=sums.inflation(groups),
        )

    def _sums(self) -> SumsOfSquares:
        rows = self.table.observations("Method 'jackknife'")
        relative = self.parameter.divides_by_mean
        return SumsOfSquares.of(rows, len(self.table.nobs), relative=relative)

    def _mean_squares(self) -> Array:
        """From the table's own statistics, which keep every digit of a tiny spread."""
        stats = self.table.stats
        if isinstance(stats, ChiSquareSamples):
            return stats.mean_square
        with np.errstate(all="ignore"):
            return mckay_mean_square(stats) if self.parameter.divides_by_mean else stats.variance
