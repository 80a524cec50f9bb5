"""Which cells each hypothesis is about, and the questions that they make."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, plural, quote
from ..designs import Statistics
from ..designs.base import Description
from ..designs.independent import SamplesWithRawCV, SamplesWithValues
from ..designs.statistics import Pivoted
from ..estimators import Estimator
from ..numerics.arrays import Array, partition
from ..parameters import Parameter
from ..questions import Question
from ..tables.table import GroupTable, Member
from .jackknife import JackknifedTable
from .model_spec import Spec
from .refusals import OK, membership, rejections, singletons


class Analyses:
    """A table cut into *answers*: the rows of its results.

    There is one for each analysis or, in a one-group model, for each group of an analysis.

    Attributes
    ----------
    cells, answer, size : ndarray
        As in a `Membership`.
    left_out : ndarray
        Cells with one observation, which tell a pooled spread nothing.
    status : ndarray
        "ok" for each answer, or why it cannot be used.
    """

    def __init__(self, spec: Spec, table: GroupTable[Any], without: Array | None = None) -> None:
        self.spec = spec
        self.table = table
        self.left_out = singletons(spec, table) if without is None else without
        members = membership(spec, table, self.left_out)
        self.cells, self.answer, self.size = members
        self._first = np.cumsum(self.size) - self.size
        self.rejections = rejections(spec, table, members)
        self.status = np.full(len(members.size), OK, dtype=object)
        self.status[list(self.rejections)] = [each.message for each in self.rejections.values()]
        self.usable = self.status == OK
        self.jackknifed = JackknifedTable(table, spec.parameter)

    def __len__(self) -> int:
        return len(self.size)

    @property
    def is_batch(self) -> bool:
        return self.table.keys is not None

    @property
    def usable_cells(self) -> Array:
        return self.cells[self.usable[self.answer]]

    @property
    def total_nobs(self) -> int:
        """The observations in all. Every row of a precision study has the same ones."""
        cells = self.cells
        if self.table.member is Member.ROW:
            cells = cells[self.table.group[cells] == 0]
        return int(self.table.nobs[cells].sum())

    @property
    def nobs(self) -> Array:
        """The observations in each answer."""
        return np.bincount(self.answer, self.table.nobs[self.cells], len(self)).astype(int)

    @cached_property
    def description(self) -> Description:
        return self.spec.design.describe(self.table)

    def only(self, answers: Array) -> "Analyses":
        """A view that computes only these answers."""
        view = copy(self)
        view.usable = self.usable & np.isin(np.arange(len(self)), answers)
        return view

    def about(self, parameter: Parameter, stats: Statistics) -> "Analyses":
        """A view of the same answers, with another parameter and restated statistics."""
        view = copy(self)
        view.spec = replace(self.spec, parameter=parameter)
        view.table = self.table.holding(stats)
        return view

    @property
    def largest_estimates(self) -> Array:
        """The largest of its groups' own estimates, for each usable answer."""
        largest = np.full(len(self), np.nan)
        with np.errstate(all="ignore"):
            own = np.exp(self.table.stats.log_estimate(self.spec.parameter))
        np.fmax.at(largest, self.answer, own[self.cells])
        return np.where(self.usable, largest, np.nan)

    # What cannot be analysed

    def require_usable(self) -> "Analyses":
        """Raise for a single analysis that gives no answer at all. A batch carries on."""
        if self.is_batch or self.usable.any():
            return self
        message = self.status[0]
        dropped = self.table.source.dropped
        if dropped.total:
            message += f" ({plural(dropped.total, dropped.entry)} had a missing value.)"
        raise DataError(message)

    @property
    def refusals(self) -> str:
        """Which answers cannot be had, and why. It is empty if all can."""
        reasons = self.status[~self.usable]
        if not reasons.size:
            return ""
        names = self.index[~self.usable]
        total = plural(len(self), "analysis", "analyses")
        if self.spec.is_per_group:
            total = plural(len(self), self.table.member)
        if self.is_batch:
            return (
                f"{len(reasons):,} of {total} cannot be used, and get NaN; the 'status' column of "
                f"summary_frame() says why. The first is {quote(names[0])}: {reasons[0]}"
            )
        parts = [f"There is no estimate for {len(reasons)} of the {total}.", *reasons[:3]]
        if len(reasons) > 3:
            parts.append(f"Also unusable: {listing(names[3:], 10)}.")
        return " ".join(parts)

    # Questions

    def questions(self, same_sizes: bool = False) -> Iterator[tuple[Array, Question]]:
        """The usable answers, in sets with equally many groups or, if asked, equal sizes too."""
        for answers, cells in self._cell_sets(same_sizes):
            yield answers, self.spec.ask(self.table.gather(cells))

    def _cell_sets(self, same_sizes: bool) -> Iterator[tuple[Array, Array]]:
        """Sets of answers, and their cells shaped (groups, answers)."""
        usable = np.flatnonzero(self.usable)
        for answers in (usable[same] for same in partition(self.size[usable])):
            cells = self.cells[self._first[answers] + np.arange(self.size[answers[0]])[:, None]]
            if same_sizes and self.spec.question.ties_all:  # any order will do, so more coincide
                order = np.argsort(self.table.stats.nobs[cells], axis=0, kind="stable")
                cells = np.take_along_axis(cells, order, axis=0)
            sets = [np.arange(len(answers))]
            if same_sizes and len(answers) > 1:
                sets = _alike_in_size(self.table.gather(cells))
            for same in sets:
                yield answers[same], np.ascontiguousarray(cells[:, same])

    def questions_for(self, estimator: Estimator) -> Iterator[tuple[Array, Question]]:
        """`questions`, in the sets and with the data that this method needs."""
        needs = estimator.data_needs
        if needs.inflation and self.spec.question.pools:
            answers = np.flatnonzero(self.usable)
            pooled = self.jackknifed.pooled.map(lambda array: array[None, answers])
            return iter([(answers, self.spec.ask(pooled))] if answers.size else [])
        if needs.inflation:
            return self.about(self.spec.parameter, self.jackknifed.cells).questions()
        if needs.observations:
            return self._questions_with_values(f"Method {estimator.name!r}")
        if needs.raw_scale and self.table.raw is not None:
            return self._questions_with_raw_cv(self.table.raw.cv)
        return self.questions(same_sizes=needs.same_sizes)

    def _questions_with_raw_cv(self, cv: Array) -> Iterator[tuple[Array, Question]]:
        for answers, cells in self._cell_sets(same_sizes=True):
            plain = self.table.gather(cells)
            stats = SamplesWithRawCV(plain.nobs, plain.mean, plain.variance, cv[cells])
            yield answers, self.spec.ask(stats)

    def _questions_with_values(self, purpose: str) -> Iterator[tuple[Array, Question]]:
        table = self.table
        values = table.observations(purpose).values
        sets = list(self._cell_sets(same_sizes=True))
        wanted = np.concatenate([np.empty(0, np.intp), *(cells.T.ravel() for _, cells in sets)])
        remaining = values[table.observations().positions_in(wanted)]
        for answers, cells in sets:
            own, remaining = np.split(remaining, [table.nobs[cells].sum()])
            plain = table.gather(cells)
            by_unit = own.reshape(len(answers), -1).T
            stats = SamplesWithValues(plain.nobs, plain.mean, plain.variance, by_unit)
            yield answers, self.spec.ask(stats)

    # Labels

    def cell_index(self, cells: Array) -> pd.Index:
        """Labels for some cells: the group and, in a batch, the analysis before it."""
        table = self.table
        groups = table.labels.take(table.group[cells])
        if table.keys is None:
            return groups
        return nested(table.keys.take(table.analysis[cells]), groups)

    @cached_property
    def terms(self) -> Array:
        """What each answer's estimate is called: a group, 'A / B', 'A - B' or 'common CV'."""
        labels = np.array(self.table.labels.astype(str), dtype=object)
        text = labels[self.table.group[self.cells]]
        if self.spec.is_per_group:
            return text
        if not self.spec.is_pair:
            return np.full(len(self), f"common {self.spec.noun}", dtype=object)
        terms = np.full(len(self), "", dtype=object)
        first = self._first[self.size == 2]
        terms[self.size == 2] = text[first] + self.spec.question.phrases.sign + text[first + 1]
        return terms

    @property
    def index(self) -> pd.Index:
        """A label for each answer. The caller may rename it."""
        return self._index.copy()

    @cached_property
    def _index(self) -> pd.Index:
        if self.spec.is_per_group:
            return self.cell_index(self.cells)
        return pd.Index(self.terms.tolist()) if self.table.keys is None else self.table.keys


def _alike_in_size(stats: Statistics) -> list[Array]:
    """Sets of analyses that can share their draws."""
    sizes = stats.noise_sizes if isinstance(stats, Pivoted) else stats.nobs
    sizes = np.broadcast_to(sizes, (len(sizes), stats.mean.shape[1]))
    return partition(np.unique(sizes, axis=1, return_inverse=True)[1].ravel())


def nested(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    """Join two equally long indexes, of any depths, into one."""
    levels = [index.get_level_values(i) for index in (outer, inner) for i in range(index.nlevels)]
    return pd.MultiIndex.from_arrays(levels)
