"""Everything that a model keeps of its data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataError
from ..numerics.arrays import Array, pick
from .sources import Observations, Observed, RowLabels, Summarised
from .stats import GroupStats

S = TypeVar("S", bound=GroupStats, covariant=True)
Other = TypeVar("Other", bound=GroupStats)


class Member(StrEnum):
    """What one of a table's labels names."""

    #: Some of an analysis's observations.
    GROUP = "group"
    #: One view of all of them, as a precision study's repeatability is.
    ROW = "row"


class RawScale(NamedTuple):
    """The unlogged mean and CV of each cell, in a lognormal model."""

    #: NaN where summaries gave no mean.
    mean: Array
    cv: Array

    @classmethod
    def fitted(cls, stats: GroupStats) -> RawScale:
        """Those of the lognormal distributions that have these log means and variances."""
        with np.errstate(all="ignore"):
            return cls(np.exp(stats.mean + stats.variance / 2), np.sqrt(np.expm1(stats.variance)))


@dataclass(frozen=True, eq=False)
class GroupTable(Generic[S]):
    """Statistics for each *cell*: one group of one analysis.

    Cells are sorted by analysis and then by group. One whose rows were all missing stays in
    the table with size 0, so that it can be reported.
    """

    #: The groups' names, and the analyses' (None for a single analysis).
    labels: pd.Index
    keys: pd.Index | None
    #: For each cell, its positions in `keys` and in `labels`, and its number of observations.
    analysis: Array
    group: Array
    nobs: Array
    #: The design's own statistics.
    stats: S
    source: Observed | Summarised
    raw: RawScale | None = None
    member: Member = Member.GROUP
    #: What the statistics do not show of the design, in words: the covariates, for instance.
    layout: str = ""
    #: The position in `labels` of the group that others are compared with.
    reference: int | None = None
    #: Why a cell's values cannot be used.
    faults: dict[int, str] = field(default_factory=dict)
    #: Each slope among the covariates that adds nothing to the others, and the cells where so.
    idle_slopes: dict[str, Array] = field(default_factory=dict)
    #: The key of a single analysis that was picked out of a batch.
    key: object = None

    @property
    def n_analyses(self) -> int:
        return 1 if self.keys is None else len(self.keys)

    def cells_of(self, analysis: int) -> Array:
        """The numbers of one analysis's cells."""
        return np.arange(*self.analysis.searchsorted([analysis, analysis + 1]))

    def observations(self, purpose: str = "This") -> Observations:
        """The values behind the statistics, or an error that says what needs them."""
        if isinstance(self.source, Summarised):
            raise DataError(
                f"{purpose} needs raw data, and this model was built from summaries. "
                "Build it from the observations, with from_formula."
            )
        return self.source.observations

    def holding(self, stats: Other, **changes: Any) -> GroupTable[Other]:
        """The same cells with another kind of statistics, and any other fields changed."""
        table: GroupTable[Any] = self
        return replace(table, stats=stats, **changes)

    def with_observations(self, observations: Observations) -> GroupTable[S]:
        """The same table, with its observations restated. Summaries are given numbered rows."""
        if isinstance(self.source, Observed):
            return replace(self, source=replace(self.source, observations=observations))
        labels = RowLabels(pd.RangeIndex(len(observations.values)), {})
        return replace(self, source=Observed("", observations, labels))

    def gather(self, cells: Array) -> S:
        """The statistics of some cells, given shaped (groups, analyses)."""
        nobs = self.stats.nobs[cells].astype(float)
        if (nobs == nobs[:, :1]).all():
            nobs = nobs[:, :1]
        return self.stats.map(lambda array: pick(array, cells), nobs)

    def regroup(self, cells: Array, analysis: Array, keys: pd.Index | None) -> GroupTable[S]:
        """A table of some cells, assigned to new analyses, without their observations."""
        faulty = np.flatnonzero(np.isin(cells, list(self.faults)))
        return replace(
            self,
            keys=keys,
            analysis=analysis,
            group=self.group[cells],
            nobs=self.nobs[cells],
            stats=self.stats.map(lambda array: pick(array, cells)),
            source=self.source if isinstance(self.source, Summarised) else Summarised(),
            raw=self.raw and RawScale(self.raw.mean[cells], self.raw.cv[cells]),
            faults={int(new): self.faults[cells[new]] for new in faulty},
            idle_slopes={},
        )

    def select(self, analysis: int, key: object) -> GroupTable[S]:
        """One analysis of a batch, which has this key, as if it had been given alone."""
        first, stop = np.searchsorted(self.analysis, [analysis, analysis + 1])
        cells = np.arange(first, stop)
        table = replace(self.regroup(cells, np.zeros_like(cells), None), key=key)
        if isinstance(self.source, Summarised):
            return table

        rows = self.source.observations
        rows = rows.take((first <= rows.cell) & (rows.cell < stop))
        dropped = self.source.dropped.of_analysis(analysis)
        rows = rows._replace(cell=rows.cell - first)
        source = replace(self.source, observations=rows, dropped=dropped)
        return replace(table, source=source)
