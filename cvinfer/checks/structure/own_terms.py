"""Terms that can be made of the call's own factors, and layouts that need no test."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ..._errors import quote
from ...designs.precision import StudyTable
from ...inputs.rows import Rows
from ...numerics.arrays import Array
from ...numerics.codes import examples, levels
from ...numerics.least_squares import Term
from ..base import Finding, Wording
from ..given import Built
from .advice import TOO_NARROW, for_crossover, unit_term
from .baseline import Baseline, covariate_terms, shares_regression
from .evidence import Candidate, Regression
from .sample import Sample, largest_covariate

_CROSSOVER = Wording(
    "Column {period} suggests a crossover{where}. pair= ignores the order of the measurements, "
    "so an effect of the period can bias the result.",
    "{remedy}",
)
_REPEATS = Wording(
    "Rows that share a group and a level of {units} count as independent{where}.", "{remedy}"
)


def _of_study(table: StudyTable, sample: Sample, baseline: Baseline) -> Iterator[Candidate]:
    """The interactions of crossed terms, and each nested factor as crossed with its parent."""
    layout, _, runs, _ = table.studies
    meets = [first | second for first, second in combinations(layout.terms, 2)]
    for term in (first | second for first, second in combinations(layout.spanning_terms, 2)):
        evidence = baseline.regression.test(runs.take(sample.unit).codes(term))
        fuller = layout.with_terms([*layout.terms, *(part for part in meets if part <= term)])
        subject = f"The omitted interaction {quote(layout.name(term))}"
        yield Candidate([evidence], subject, baseline.variance, "Fit", fuller)

    for factor in filter(layout.parents, sorted(layout.factors)):
        parents = layout.parents(factor)
        nest = parents.difference(layout.leaves(parents))
        first, level = runs.levels(layout.lineage(factor))
        means = np.bincount(level, runs.mean) / np.bincount(level)
        members = runs.take(first)
        terms = [Term(members.codes(parents))]
        regression = Regression(means, members.study, table.n_analyses, terms)
        evidence = regression.test(members.path[factor], members.codes(nest))
        name, parent = quote(layout.names[factor]), layout.name(parents - nest)
        subject = f"The factor {name} is taken as nested, but acts alike in every {parent}. That"
        remedy = f"If every {parent} has the same levels of it, these intervals are wrong. Then fit"
        crossed = layout.with_term(nest | {factor})
        yield Candidate([evidence], subject, "its variance", remedy, crossed)


def _repeats(rows: Rows, sample: Sample, count: int) -> Array:
    """A mask of the analyses in which rows agree in group and in every covariate."""
    codes = [sample.cell]
    for factor, slopes in covariate_terms(rows, sample):
        codes += [] if factor is None else [factor]
        codes += [] if slopes is None else [np.unique(x, return_inverse=True)[1] for x in slopes.T]
    alike = levels(*codes)
    return np.bincount(sample.analysis, np.bincount(alike)[alike] > 1, count) > 0


def _has_blocks(rows: Rows) -> bool:
    return shares_regression(rows) and largest_covariate(rows) is not None


def _for_repeats(rows: Rows, period: object) -> str:
    if period is not None:
        return for_crossover(rows, unit_term(rows), period)
    return (
        "If rows that agree in group and in every covariate are repeated readings of one sample, "
        f"the interval is too narrow: take their {rows.model.average} first."
    )


def own_candidates(
    built: Built, sample: Sample, baseline: Baseline, period: object
) -> Iterator[Candidate]:
    """`period` is the name of the column of periods, if the call's units are a crossover's."""
    rows, table = built.given.rows, built.analyses.table
    if isinstance(table, StudyTable):
        yield from _of_study(table, sample, baseline)
    elif baseline.cluster is not None and rows.model.compares:
        evidence = baseline.regression.test(sample.unit[examples(baseline.cluster)])
        remedy = f"If so, take each one's {rows.model.average} in each group, and pair those."
        if period is not None:
            remedy = for_crossover(rows, unit_term(rows), period)
        remedy = f"cluster= takes them for different units, but they may be the same. {remedy}"
        subject = "The label that units of different groups share"
        yield Candidate([evidence], subject, baseline.variance, remedy)
    elif _has_blocks(rows):
        evidence = baseline.regression.test(sample.cell, sample.unit)
        has_repeats = bool(_repeats(rows, sample, table.n_analyses).any())
        subject = f"The groups' ratio varies among the levels of {unit_term(rows)}. That"
        remedy = _for_repeats(rows, period) if has_repeats else TOO_NARROW
        remedy += " If the levels are fixed conditions, fit each with by=."
        yield Candidate([evidence], subject, baseline.variance, remedy, narrows=has_repeats)


def layout_findings(
    built: Built, sample: Sample, period: object, is_silent: Array
) -> Iterator[Finding]:
    """What the labels show by themselves, in the analyses that no test has warned of."""
    rows, table = built.given.rows, built.analyses.table
    if rows.units.keys() == {"pair"} and period is not None and is_silent.any():
        facts = {"period": quote(period), "remedy": for_crossover(rows, unit_term(rows), period)}
        yield Finding(_CROSSOVER, facts, np.flatnonzero(is_silent[table.analysis]))
    if _has_blocks(rows) and (repeats := _repeats(rows, sample, len(is_silent)) & is_silent).any():
        facts = {"units": unit_term(rows), "remedy": _for_repeats(rows, period)}
        yield Finding(_REPEATS, facts, np.flatnonzero(repeats[table.analysis]), is_grave=False)
