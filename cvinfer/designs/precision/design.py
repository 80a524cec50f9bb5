"""A precision study, from its rows or its runs' summaries to a table.

Each cumulative variance is one cell of the table, so the study is a one-group model whose
"groups" are repeatability, the variance within each factor, and the total.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError, span
from ...inputs.arguments import Arguments
from ...inputs.columns.labels import Factor, encode, interaction
from ...inputs.formula.study import StudyTerms
from ...inputs.rows import Placed
from ...numerics.arrays import EPSILON, Array
from ...numerics.codes import combined_codes
from ...numerics.least_squares import Term, TooLarge, regress
from ...parameters import Parameter
from ...tables.samples import tabulate
from ...tables.sources import Summarised
from ...tables.stats import GroupStats
from ...tables.table import GroupTable, Member, RawScale
from ..base import Description, FromSummaries, Refusal, Residuals
from ..contrasts import contrasts, tied
from .anova import analyse
from .faults import layout_faults, too_large
from .layout import Factors, Layout
from .squares import Anova, Runs, Squares
from .statistics import Centre, MeanSquares, StudyRows


class Studies(NamedTuple):
    """The analyses of a table, each as a whole."""

    layout: Layout
    #: For each factor, the labels behind the runs' codes.
    labels: tuple[pd.Index, ...]
    runs: Runs
    anova: Anova

    def level_labels(self, term: Factors, runs: Array) -> pd.Index:
        """The label of a term's level in each of some runs, such as 'A' or 'A:1'."""
        factors = [Factor(self.runs.path[k, runs], self.labels[k]) for k in sorted(term)]
        codes, labels = interaction(factors)
        return labels.take(codes)


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyTable(GroupTable[StudyRows]):
    """A table whose cells are studies' rows. An observation's `unit` is the number of its run."""

    studies: Studies

    @staticmethod
    def of(table: GroupTable[Any]) -> StudyTable:
        if not isinstance(table, StudyTable):
            raise TypeError("This is not the table of a precision study.")
        return table

    def select(self, analysis: int, key: object) -> StudyTable:
        table = super().select(analysis, key)
        if not isinstance(table.source, Summarised):
            rows = table.observations()
            first_run = np.searchsorted(self.studies.runs.study, analysis)
            table = table.with_observations(rows._replace(unit=rows.unit - first_run))
        runs = self.studies.runs.of_study(analysis)
        anova = self.studies.anova.take(np.array([analysis]))
        return replace(StudyTable.of(table), studies=self.studies._replace(runs=runs, anova=anova))

    def model_residuals(self, values: Array) -> Array:
        """What the terms leave of some values, one for each observation."""
        runs = self.studies.runs
        run = self.observations().unit
        terms = [Term(runs.codes(term)[run]) for term in self.studies.layout.spanning_terms]
        return regress(values, runs.study[run], self.n_analyses, terms).residuals


def weighted_squares(squares: Squares, included: Array) -> MeanSquares:
    """The mean squares behind some sums of components, one study's sums after another's.

    `included` is shaped (sums, components).
    """
    weight = np.einsum("rk,kjs->jsr", included.astype(float), squares.inverse)
    weight = weight.reshape(len(weight), -1)
    cancels = np.abs(weight) < 1e-12 * np.abs(weight).max(axis=0)
    df = np.repeat(squares.df, len(included), axis=1)
    value = np.repeat(squares.value, len(included), axis=1)
    return MeanSquares(df, value, np.where(cancels, 0, weight))


def _layout(terms: StudyTerms, response: object) -> Layout:
    names = tuple(factor.labels.name for factor in terms.factors)
    left = response if isinstance(response, str) and response and "~" not in response else "y"
    return Layout(names, (), left).with_terms(terms.terms)


def _row_statistics(whole: GroupTable[GroupStats], studies: Studies) -> StudyRows:
    anova = studies.anova
    included = np.array([row.included for row in studies.layout.rows])
    study = np.repeat(np.arange(len(whole.nobs)), len(included))
    mean = whole.stats.mean
    return StudyRows(
        nobs=whole.nobs[study],
        mean=mean[study],
        variance=(included @ np.maximum(anova.sequential.components, 0)).T.ravel(),
        adjusted=weighted_squares(anova.adjusted, included),
        centre=Centre((mean + anova.centre)[study], anova.centre_variance[:, study]),
        sequential=weighted_squares(anova.sequential, included),
    )


def _study_table(
    whole: GroupTable[GroupStats],
    terms: StudyTerms,
    runs: Runs,
    parameter: Parameter,
) -> StudyTable:
    """Spread each analysis, which is one cell of `whole`, over its cumulative variances."""
    layout = _layout(terms, whole.source.response)
    labels = tuple(factor.labels for factor in terms.factors)
    rows = len(layout.rows)
    study, row = np.divmod(np.arange(len(whole.nobs) * rows), rows)
    rounding = 4 * EPSILON * (np.abs(whole.stats.mean) + parameter.lognormal)
    try:
        anova = analyse(runs, layout, len(whole.nobs), rounding)
    except TooLarge:
        raise too_large(runs, layout) from None
    faults = layout_faults(runs, layout, anova) | whole.faults
    studies = Studies(layout, labels, runs, anova)
    with np.errstate(all="ignore"):
        stats = _row_statistics(whole, studies)

    raw = None
    if parameter.lognormal:
        fitted = RawScale.fitted(stats)
        raw_mean = fitted.mean[row == rows - 1] if whole.raw is None else whole.raw.mean
        raw = RawScale(raw_mean[study], fitted.cv)
    return StudyTable(
        labels=pd.Index([each.label for each in layout.rows]),
        keys=whole.keys,
        analysis=study,
        group=row,
        nobs=stats.nobs,
        stats=stats,
        source=whole.source,
        raw=raw,
        member=Member.ROW,
        faults={k * rows + j: text for k, text in faults.items() for j in range(rows)},
        studies=studies,
    )


def _summarise_runs(placed: Placed, terms: StudyTerms, deviation: Array) -> tuple[Runs, Array]:
    """The runs, and each value's place among them."""
    codes = [placed.cell, *(factor.codes[placed.kept] for factor in terms.factors)]
    run, distinct = pd.factorize(combined_codes(codes), sort=True)
    example = np.empty(len(distinct), dtype=np.intp)
    example[run] = np.arange(len(run))
    study, *path = (each[example] for each in codes)
    nobs = np.bincount(run)
    mean = np.bincount(run, deviation) / nobs
    squares = np.bincount(run, (deviation - mean[run]) ** 2)
    return Runs(study, np.array(path), nobs, mean, squares), run


def _summarised_factors(arguments: Arguments) -> StudyTerms:
    """The runs' labels or, if those have levels, each level within the one before it."""
    levels = arguments.levels
    if levels is None:
        return StudyTerms.nested([Factor(np.arange(len(arguments.labels)), arguments.labels)])
    factors = [encode(levels.get_level_values(k).to_series()) for k in range(levels.nlevels)]
    if any((factor.codes < 0).any() for factor in factors):
        raise DataError(
            "Some runs lack a label in a level of the index. If the labels stand in merged cells, "
            "fill down those columns with .ffill()."
        )
    return StudyTerms.nested(factors)


def _several(name: object) -> str:
    """The plural of a factor's name, as far as English makes that easy."""
    text = re.sub(r"(?<=[^aeiou])y$", "ies", re.sub(r"(ch|sh|x)$", r"\1es", str(name)))
    return text if text.endswith("s") else f"{text}s"


def _members(runs: Runs, members: Factors, parents: Factors) -> Array:
    """How many levels of one term lie in each level of another."""
    first, _ = runs.levels(members)
    return np.bincount(runs.take(first).levels(parents)[1])


class Study(FromSummaries[StudyRows]):
    """Components are Henderson's, from the sequential mean squares; a negative one counts as 0."""

    name = "nested"

    def tabulate(self, placed: Placed, parameter: Parameter) -> StudyTable:
        """`placed` has one cell for each analysis, and its rows have the factors."""
        terms = placed.rows.study or StudyTerms.nested([])
        whole = tabulate(placed)
        layout = _layout(terms, whole.source.response)
        rows = whole.observations()
        runs, run = _summarise_runs(placed, terms, rows.values - whole.stats.mean[placed.cell])
        rows = rows._replace(cell=rows.cell * len(layout.rows), unit=run)
        whole = whole.with_observations(rows)
        return _study_table(whole, terms, runs, parameter)

    def from_summary(
        self, table: GroupTable[GroupStats], parameter: Parameter, arguments: Arguments
    ) -> StudyTable:
        """A nested study, from a table whose groups are its runs."""
        if isinstance(table.source, Summarised) and not table.source.has_mean:
            raise DataError("A precision study needs each run's mean as well as its spread.")
        terms = _summarised_factors(arguments)
        count = table.n_analyses
        used = table.nobs > 0
        study = table.analysis[used]
        nobs = table.nobs[used]
        means = table.stats.mean[used]
        total = np.bincount(study, nobs, count)
        grand_mean = np.bincount(study, nobs * means, count) / total
        runs = Runs(
            study=study,
            path=np.array([factor.codes[table.group[used]] for factor in terms.factors]),
            nobs=nobs,
            mean=means - grand_mean[study],
            squares=np.where(nobs > 1, (nobs - 1) * table.stats.variance[used], 0),
        )
        whole = replace(
            table,
            analysis=np.arange(count),
            nobs=total.astype(int),
            stats=GroupStats(total, grand_mean, np.full(count, np.nan)),
            raw=None,
            faults={int(table.analysis[cell]): text for cell, text in table.faults.items()},
        )
        return _study_table(whole, terms, runs, parameter)

    def refusals(self, table: GroupTable[StudyRows]) -> list[Refusal]:
        reason = "has no spread: its replicates are all equal. Record more digits."
        return [Refusal(table.stats.variance == 0, reason)]

    def describe(self, table: GroupTable[StudyRows]) -> Description:
        layout, _, runs, _ = StudyTable.of(table).studies
        lineages = {layout.lineage(k): layout.parents(k) for k in sorted(layout.factors)}
        sizes = [
            f"{span(np.unique(_members(runs, own, lineages[own])))} {_several(layout.name(own))}"
            for own in sorted(lineages, key=len)
        ]
        if runs.nobs.max(initial=0) > 1:
            sizes.append(f"{span(np.unique(runs.nobs))} replicates")
        line = " x ".join(sizes)
        weighing = "give unequal runs equal weight"
        if not layout.is_nested:
            line += f", as {layout.right_side}"
            weighing = "take each term after all the others"
        return Description(
            line=line,
            title="{family} precision study",
            off_centre="Estimates add up the reported components, while intervals use the mean "
            f"squares as they are, and {weighing}.",
        )

    def residuals(
        self, table: GroupTable[StudyRows], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        """Contrasts within runs. Without a term for runs, they are within the largest term."""
        study = StudyTable.of(table)
        layout, _, runs, _ = study.studies
        rows = table.observations()
        level = runs.levels(layout.terms[0])[1][rows.unit]
        if not layout.has_term_for_runs:
            largest = max(layout.spanning_terms, key=runs.n_levels)
            values = tied(study.model_residuals(values), rows.cell)
            rows = rows._replace(unit=runs.codes(largest)[rows.unit])
        return contrasts(rows, values, relative=False, part=level)


class CrossedStudy(Study):
    """A study with crossed factors, which a user's estimator must ask for by name."""

    name = "crossed"
