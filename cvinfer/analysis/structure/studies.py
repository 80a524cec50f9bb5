"""What a precision study's formula may leave out: a column, an interaction, or a crossing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from ..._errors import quote
from ...designs.precision import StudyTable
from ...designs.precision.faults import workable
from ...designs.precision.layout import Factors, Layout
from ...designs.precision.squares import Runs
from ...inputs.checks.grid_labels import GridLabels
from ...numerics.least_squares import Term
from ...tables.sources import Summarised
from .columns import UnusedColumn
from .evidence import Amount, Baseline, Candidate, Evidence
from .scan import Effects, Scan

#: Advice on a wider nest is added to that on a crossing if its p-value is under this.
_FURTHER_LEVEL = 0.001
#: The weight of a crossing with only some of the parents, which is a rare slip.
_PARTLY_CROSSED = 0.05


class StudyScan(Scan):
    """A precision study. A value's unit is its run."""

    @cached_property
    def _study(self) -> StudyTable:
        return StudyTable.of(self.table)

    @property
    def variance(self) -> str:
        return "the repeatability"

    @cached_property
    def baseline(self) -> Baseline:
        studies = self._study.studies
        runs = studies.runs.take(self.sample.unit)
        terms = [Term(runs.codes(term)) for term in studies.layout.spanning_terms]
        return Baseline(self.sample.values, self.sample.analysis, self.table.n_analyses, terms)

    def own_candidates(self) -> Iterator[Candidate]:
        yield from crossing_candidates(self._study)
        studies = self._study.studies
        for first, second in combinations(studies.layout.spanning_terms, 2):
            runs = studies.runs.take(self.sample.unit)
            evidence = self.baseline.test(runs.codes(first | second))
            yield Candidate(evidence, partial(self._describe_interaction, first | second))

    def _describe_interaction(self, term: Factors, analysis: int, amount: Amount) -> str:
        studies = self._study.studies
        layout = studies.layout
        parts = [first | second for first, second in combinations(layout.terms, 2)]
        fuller = layout.with_terms([*layout.terms, *(part for part in parts if part <= term)])
        return (
            f"The interaction {quote(layout.name(term))} is left out, and explains "
            f"{amount.of(self.variance)}. "
            f"Fit '{workable(studies.runs.of_study(analysis), fuller).formula}'."
        )

    def test(self, column: UnusedColumn) -> list[Evidence]:
        return [
            self.baseline.test(column.codes),
            self.baseline.test(column.codes, self.sample.unit),
        ]

    def advice(self, column: UnusedColumn, analysis: int, effects: Effects) -> str:
        studies = self._study.studies
        layout = studies.layout
        unused = self.rows.unused
        if isinstance(unused, GridLabels):
            layout = replace(layout, names=unused.group_names)

        own = self.sample.analysis == analysis
        codes = column.codes[own]
        labels = np.vstack([studies.runs.path[:, self.sample.unit[own]], codes])
        path, nobs = np.unique(labels, axis=1, return_counts=True)
        nothing = np.zeros(len(nobs))  # whether a layout works does not depend on the values
        runs = Runs(np.zeros_like(nobs), path, nobs, nothing, nothing)

        sentences = [unused.long_form] if isinstance(unused, GridLabels) else []
        commonest = runs.take(np.flatnonzero(path[-1] == np.bincount(codes).argmax()))
        if workable(commonest._replace(path=commonest.path[:-1]), layout) == layout:
            keys = self.table.keys
            by = column.name if keys is None else [*keys.names, column.name]
            sentences.append(f"If its levels are different materials, pass by={quote(by)}.")
        is_nested = effects.shared < min(effects.nested, 0.5)
        return " ".join([*sentences, _as_factor(runs, layout, column.name, is_nested)])


def _as_factor(runs: Runs, layout: Layout, name: object, is_nested: bool) -> str:
    """The formulas with one more factor. `is_nested` says that its effects differ among runs."""
    full = layout.crossed_with(name)
    crossed = workable(runs, full)
    additive = full.with_terms([*layout.terms, [len(layout.names)]])
    if crossed != full and not is_nested and workable(runs, additive) == additive:
        crossed = additive
    choices = [f"If it is one more random factor, fit '{crossed.formula}'"]
    outermost = workable(runs, layout.inside(name))
    if outermost != crossed and len(outermost.terms) > len(layout.terms):
        own = layout.name(layout.terms[0])
        choices.append(f"or '{outermost.formula}' if each {name} has its own {own} levels")
    if is_nested and (innermost := workable(runs, layout.around(name))) != crossed:
        run = layout.name(layout.factors)
        choices.append(f"or '{innermost.formula}' if each {run} has its own {name} levels")
    return f"{'; '.join(choices)}."


def _wider_nests(layout: Layout, factor: int) -> list[Factors]:
    """What a nested factor might lie in instead of its parents. The last is nothing at all."""
    parents = layout.parents(factor)
    if not parents:
        return []
    lineages = dict.fromkeys(map(layout.lineage, sorted(parents)))
    nests = sorted((nest for nest in lineages if nest != parents), key=len, reverse=True)
    return [*nests, frozenset()]


def _crossings(runs: Runs, layout: Layout, factor: int, count: int) -> dict[Factors, Evidence]:
    """Test a factor's effect within each wider nest, against its interaction with its parents."""
    nests = _wider_nests(layout, factor)
    if not nests:
        return {}
    first, level = runs.levels(layout.lineage(factor))
    means = np.bincount(level, runs.mean) / np.bincount(level)
    members = runs.take(first)
    baseline = Baseline(means, members.study, count, [Term(members.codes(layout.parents(factor)))])
    return {nest: baseline.test(members.path[factor], members.codes(nest)) for nest in nests}


def crossing_candidates(table: StudyTable) -> Iterator[Candidate]:
    """Each nested factor, as crossed with some of its parents."""
    studies = table.studies
    layout = studies.layout
    for factor in sorted(layout.factors):
        tests = _crossings(studies.runs, layout, factor, table.n_analyses)
        for nest, evidence in tests.items():
            describe = partial(_describe_crossing, table, factor, nest)
            yield Candidate(evidence, describe, weight=_PARTLY_CROSSED if nest else 1.0)


def _uncovered(runs: Runs, layout: Layout, factor: int) -> Layout:
    """One study's layout, with a term for each wider nest in which the factor has like effects."""
    for nest, evidence in _crossings(runs, layout, factor, 1).items():
        if evidence.pvalue[0] < _FURTHER_LEVEL:
            return _uncovered(runs, layout.with_term(nest | {factor}), factor)
    return layout


def _describe_crossing(
    table: StudyTable, factor: int, nest: Factors, analysis: int, amount: Amount
) -> str:
    studies = table.studies
    layout = studies.layout
    runs = studies.runs.of_study(analysis)
    crossed = _uncovered(runs, layout, factor)
    if crossed == layout:
        crossed = layout.with_term(nest | {factor})
    kept = crossed.parents(factor)

    name = layout.names[factor]
    example = f"{name} {studies.labels[factor][np.bincount(runs.path[factor]).argmax()]}"
    extent = f" each {layout.name(kept)}" if kept else ""
    action = "fit the single values as" if isinstance(table.source, Summarised) else "fit"
    return (
        f"The factor {quote(name)} is taken as nested, but its labels have like effects in every "
        f"{layout.name(layout.parents(factor) - kept)}, which explain {amount.of('its variance')}. "
        f"If {example} is the same one throughout{extent}, these intervals are wrong: "
        f"{action} '{workable(runs, crossed).formula}'."
    )
