"""What a precision study's formula may leave out: a column, an interaction, or a crossing."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from ..._errors import quote
from ...designs.precision import StudyTable
from ...designs.precision.faults import workable
from ...designs.precision.layout import Factors, Layout
from ...designs.precision.squares import Runs
from ...numerics.least_squares import Term
from ...tables.sources import Summarised
from ..unused_columns import UnusedColumn
from .advice import as_materials
from .evidence import Baseline, Evidence
from .groups import LONG_FORM
from .scan import Candidate, Scan

#: The formula that is offered for a crossing has each wider nest whose p-value is under this.
_FURTHER_LEVEL = 0.001


class StudyScan(Scan):
    """A precision study. A value's unit is its run."""

    variance = "the repeatability"

    @cached_property
    def baseline(self) -> Baseline:
        studies = StudyTable.of(self.table).studies
        runs = studies.runs.take(self.sample.unit)
        terms = [Term(runs.codes(term)) for term in studies.layout.spanning_terms]
        return Baseline(self.sample.values, self.sample.analysis, self.table.n_analyses, terms)

    def own_candidates(self) -> Iterator[Candidate]:
        table = StudyTable.of(self.table)
        layout, _, runs, _ = table.studies
        yield from crossing_candidates(table)
        for first, second in combinations(layout.spanning_terms, 2):
            evidence = self.baseline.test(runs.take(self.sample.unit).codes(first | second))
            start = f"The omitted interaction {quote(layout.name(first | second))}"
            remedy = partial(_for_interaction, table, first | second)
            yield Candidate(evidence, start, self.variance, remedy)

    def test(self, column: UnusedColumn) -> list[Evidence]:
        return self.baseline.tests(column.codes, [self.sample.unit])

    def remedy(self, column: UnusedColumn, analysis: int) -> str:
        as_factor = (
            "If it is one more random factor, add it to the formula: with * if it is crossed, or "
            "with / if it is nested."
        )
        last = LONG_FORM if self.rows.grid else as_materials(self.rows, column.name)
        return f"{as_factor} {last}"


def _for_interaction(table: StudyTable, term: Factors, analysis: int) -> str:
    layout, _, runs, _ = table.studies
    parts = [first | second for first, second in combinations(layout.terms, 2)]
    fuller = layout.with_terms([*layout.terms, *(part for part in parts if part <= term)])
    return f"Fit {workable(runs.of_study(analysis), fuller).formula!r}."


def _crossings(runs: Runs, layout: Layout, factor: int, count: int) -> dict[Factors, Evidence]:
    """Test a factor's effect within each wider nest, against its interaction with its parents."""
    parents = layout.parents(factor)
    if not parents:
        return {}
    lineages = dict.fromkeys(map(layout.lineage, sorted(parents)))
    nests = sorted((nest for nest in lineages if nest != parents), key=len, reverse=True)
    first, level = runs.levels(layout.lineage(factor))
    means = np.bincount(level, runs.mean) / np.bincount(level)
    members = runs.take(first)
    baseline = Baseline(means, members.study, count, [Term(members.codes(parents))])
    return {
        nest: baseline.test(members.path[factor], members.codes(nest))
        for nest in (*nests, frozenset())
    }


def crossing_candidates(table: StudyTable) -> Iterator[Candidate]:
    """Each nested factor, as crossed with some of its parents."""
    layout, _, runs, _ = table.studies
    for factor in sorted(layout.factors):
        for nest, evidence in _crossings(runs, layout, factor, table.n_analyses).items():
            start = (
                f"The factor {quote(layout.names[factor])} is taken as nested, but its labels have "
                f"like effects in every {layout.name(layout.parents(factor) - nest)}, which"
            )
            remedy = partial(_for_crossing, table, factor, nest)
            yield Candidate(evidence, start, "its variance", remedy)


def _crossed(runs: Runs, layout: Layout, factor: int) -> Layout:
    """One study's layout, with a term for each wider nest in which the factor has like effects."""
    for nest, evidence in _crossings(runs, layout, factor, 1).items():
        if evidence.pvalue[0] < _FURTHER_LEVEL:
            return _crossed(runs, layout.with_term(nest | {factor}), factor)
    return layout


def _for_crossing(table: StudyTable, factor: int, nest: Factors, analysis: int) -> str:
    layout, labels, runs, _ = table.studies
    runs = runs.of_study(analysis)
    crossed = _crossed(runs, layout, factor)
    if crossed == layout:
        crossed = layout.with_term(nest | {factor})
    example = f"{layout.names[factor]} {labels[factor][np.bincount(runs.path[factor]).argmax()]}"
    extent = f" each {layout.name(kept)}" if (kept := crossed.parents(factor)) else ""
    action = "fit the single values as" if isinstance(table.source, Summarised) else "fit"
    return (
        f"If {example} is the same one throughout{extent}, these intervals are wrong: {action} "
        f"{workable(runs, crossed).formula!r}."
    )
