"""Everything that a model keeps of its data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._errors import quote
from ..numerics.arrays import Array
from .stats import GroupStats


@dataclass(frozen=True, eq=False)
class Observations:
    """The values behind the statistics, kept for diagnostics alone."""

    #: Natural logs, in a lognormal model.
    values: Array
    cell: Array


@dataclass(frozen=True, eq=False)
class GroupTable:
    """Statistics for each *cell*: one group of one analysis.

    Cells are sorted by analysis and then by group. One whose rows were all missing stays in
    the table with size 0, so that it can be reported.
    """

    #: The groups' names, and the analyses' (None for a lone analysis).
    labels: pd.Index
    keys: pd.Index | None
    #: For each cell, its positions in `keys` and in `labels`.
    analysis: Array
    group: Array
    nobs: Array
    #: Of the natural logs in a lognormal model, which then has the unlogged figures too.
    mean: Array
    variance: Array
    raw_mean: Array | None = None
    raw_cv: Array | None = None

    #: None for data that came as summaries.
    response: str | None = None
    observations: Observations | None = None
    #: False where summaries gave no mean, so that `mean` is a placeholder.
    has_mean: bool = True
    #: Which of "log" and "raw" were derived from the other scale by matching moments.
    matched: frozenset[str] = frozenset()
    #: The position in `labels` of the group that others are compared with.
    reference: int | None = None
    #: Rows dropped for missing values: in each analysis, and last those that belong to none.
    dropped: Array | None = None
    #: Why a cell's values cannot be used.
    faults: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def n_analyses(self) -> int:
        return 1 if self.keys is None else len(self.keys)

    @property
    def label_text(self) -> Array:
        """Each label as it should be printed."""
        return np.array(self.labels.astype(str), dtype=object)

    def name(self, cell: int) -> str:
        """How a message refers to a cell."""
        label = self.labels[self.group[cell]]
        return f"Column {quote(label)}" if label == self.response else f"Group {quote(label)}"

    def stats(self, cells: Array) -> GroupStats:
        """Gather cells, given shaped (groups, analyses)."""
        raw_cv = None if self.raw_cv is None else self.raw_cv[cells]
        nobs = self.nobs[cells].astype(float)
        shared = nobs[:, :1] if (nobs == nobs[:, :1]).all() else nobs
        return GroupStats(shared, self.mean[cells], self.variance[cells], raw_cv)

    def regroup(self, cells: Array, analysis: Array, keys: pd.Index | None) -> GroupTable:
        """A table of some cells, assigned to new analyses, without the observations."""
        faulty = np.flatnonzero(np.isin(cells, list(self.faults)))
        return replace(
            self,
            keys=keys,
            analysis=analysis,
            group=self.group[cells],
            nobs=self.nobs[cells],
            mean=self.mean[cells],
            variance=self.variance[cells],
            raw_mean=None if self.raw_mean is None else self.raw_mean[cells],
            raw_cv=None if self.raw_cv is None else self.raw_cv[cells],
            observations=None,
            dropped=None,
            faults={int(new): self.faults[cells[new]] for new in faulty},
        )

    def select(self, analysis: int) -> GroupTable:
        """One analysis of a batch, as if it had been given alone."""
        first, stop = np.searchsorted(self.analysis, [analysis, analysis + 1])
        table = self.regroup(np.arange(first, stop), np.zeros(stop - first, np.intp), None)
        assert self.keys is not None
        table = replace(table, notes=(f"Analysis {quote(self.keys[analysis])}.", *self.notes))
        if self.observations is None or self.dropped is None:
            return table
        values, cell = self.observations.values, self.observations.cell
        rows = (first <= cell) & (cell < stop)
        return replace(
            table,
            observations=Observations(values[rows], cell[rows] - first),
            dropped=np.array([self.dropped[analysis], 0]),
        )
