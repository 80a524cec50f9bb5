"""Test the terms that a call leaves out, and report the one that explains most."""

from collections.abc import Iterator

import numpy as np

from ...analysis.adjust import simes_rejects
from ...designs.precision import StudyTable
from ...designs.precision.faults import workable
from ...inputs.columns import names
from ...inputs.remedies import as_name
from ...numerics.arrays import Array
from ...numerics.codes import n_levels
from ..base import FALSE_ALARMS, Finding, Wording
from ..given import Built
from ..unused_columns import UnusedColumn
from .advice import for_column, for_crossover, unit_term
from .baseline import Baseline, fit_baseline
from .columns import (
    column_names,
    find_period,
    is_measurement,
    label_columns,
    may_be_derived,
    read_column,
    subject,
)
from .evidence import Candidate, Evidence
from .own_terms import layout_findings, own_candidates
from .sample import Sample, measured, pilot, thinned, units_of

#: The tests of one analysis share this chance of a false alarm.
_LEVEL = 0.007
#: The least share of the variance that gets a note, and a warning.
_MODERATE = 0.1
_LARGE = 0.5
#: Two levels are often a trait of the units, such as their sex, so they need more.
_LARGE_FOR_TWO = 0.7
#: Units with this F ratio make an interval half as wide as it should be, whatever their share.
_NARROWING = 4

_OMITTED = Wording("{subject} explains {share:.0%} of {variance}{where}.", "{remedy}")
_IF_DERIVED = "Its levels follow the order of the values. If it was made from them, ignore this."


def find(built: Built) -> Iterator[Finding]:
    given, analyses = built
    rows, table = given.rows, analyses.table
    has_own_terms = rows.study or rows.covariates or "cluster" in rows.units
    if not (has_own_terms or column_names(given)):
        return
    sample = thinned(measured(analyses, rows))
    if not len(sample.values):
        return
    columns = label_columns(given, sample, _worth_trying(built, sample))
    if not (has_own_terms or columns):
        return
    baseline = fit_baseline(built, sample)
    period = find_period(columns, sample, sample.unit) if units_of(rows) else None
    candidates = [*own_candidates(built, sample, baseline, period)]
    candidates += [_of_column(built, sample, baseline, column) for column in columns]

    best_rank = np.zeros(table.n_analyses)
    best: dict[int, Finding] = {}
    for candidate, evidence in _significant(candidates):
        for analysis, finding in _findings(built, sample, columns, candidate, evidence):
            rank = round(finding.is_grave + evidence.share[analysis], 9)
            if rank > best_rank[analysis]:
                best_rank[analysis], best[analysis] = rank, finding
    yield from best.values()
    is_silent = (best_rank < 1) & (np.bincount(sample.analysis, minlength=table.n_analyses) > 0)
    yield from layout_findings(built, sample, period, is_silent)


def _worth_trying(built: Built, sample: Sample) -> list[object]:
    """The names of the unused columns. In a large batch, they must first stand out in a pilot."""
    every = column_names(built.given)
    if not every or (some := pilot(sample)) is None:
        return every
    baseline = fit_baseline(built, some)
    columns = label_columns(built.given, some, every)
    candidates = [_of_column(built, some, baseline, column) for column in columns]
    found = [each for each, test in _significant(candidates) if simes_rejects(test.pvalue / _LEVEL)]
    periods = [name for name, _, _ in columns if names.is_named(name, names.PERIODS)]
    return list(dict.fromkeys([*(each.column.name for each in found if each.column), *periods]))


def _of_column(built: Built, sample: Sample, baseline: Baseline, column: UnusedColumn) -> Candidate:
    """Test a column, unless it only numbers the replicates, whose drift is part of their spread.

    It does so if it has one row at each level in each group of a one-group model. In any model of
    a spread, it does so if it has one in each unit and is named as replicates are.
    """
    rows, cell = built.given.rows, sample.cell
    is_one_group = rows.model.is_per_group and not rows.study
    is_idle = is_one_group and n_levels(cell, column.codes) == len(cell)
    if rows.model.is_spread and names.is_named(column.name, names.REPLICATES):
        is_idle = n_levels(cell, sample.unit, column.codes) == len(cell)
    tests = [] if is_idle else baseline.tests(column.codes)
    return Candidate(tests, subject(built.given, column.name), baseline.variance, column=column)


def _significant(candidates: list[Candidate]) -> Iterator[tuple[Candidate, Evidence]]:
    """Of each candidate's significant tests, the one that explains most, with Bonferroni's p."""
    n_tests = sum(~np.isnan(test.pvalue) for each in candidates for test in each.tests)
    for candidate in (each for each in candidates if each.tests):
        pvalue = np.array([test.pvalue for test in candidate.tests]) * n_tests
        if (pvalue < _LEVEL).any():
            shares = np.where(pvalue < _LEVEL, [test.share for test in candidate.tests], 0)
            chosen = Evidence(*np.choose(shares.argmax(axis=0), candidate.tests))
            yield candidate, chosen._replace(pvalue=np.fmin.reduce(pvalue))


def _is_cluster(built: Built, sample: Sample, codes: Array) -> bool:
    """Whether a column's levels are units of each group, which a comparison of means ignores."""
    model = built.given.rows.model
    count = n_levels(sample.cell, codes)
    is_nested = count == n_levels(sample.analysis, codes) and count >= 2 * n_levels(sample.cell)
    return is_nested and model.compares and not model.is_spread and "cluster" not in model.in_use


def _remedy(built: Built, sample: Sample, columns: list[UnusedColumn], column: UnusedColumn) -> str:
    """What to do about a column, given the sample of one analysis."""
    rows = built.given.rows
    has_units = units_of(rows) is not None
    if rows.model.compares and "within" not in rows.units:
        period = find_period(columns, sample, sample.unit if has_units else column.codes)
        if period is not None and (period == column.name or not has_units):
            units = unit_term(rows) if has_units else f"C({as_name(column.name)})"
            return for_crossover(rows, units, period)
    # Thinning can hide a level's replicates, so the layout is read from all the rows.
    whole = measured(built.analyses, rows)
    whole = whole.take(whole.analysis == sample.analysis[0])
    return for_column(rows, read_column(built.given, column.name, whole), whole)


def _findings(
    built: Built, sample: Sample, columns: list[UnusedColumn], term: Candidate, evidence: Evidence
) -> Iterator[tuple[int, Finding]]:
    """A term's finding in each analysis where it matters. The clearest decides the remedy."""
    table, column = built.analyses.table, term.column
    narrows = _is_cluster(built, sample, column.codes) if column else term.narrows
    is_trait = column and n_levels(column.codes) == 2 and not built.given.rows.study
    large = _LARGE_FOR_TWO if is_trait else _LARGE
    is_grave = (evidence.share >= large) | (narrows & (evidence.f >= _NARROWING))
    matters = (evidence.pvalue < _LEVEL) & (is_grave | (evidence.share >= _MODERATE))
    matters &= evidence.share < 1 - 1e-9  # a copy of the response, such as its text, leaves nothing
    if not matters.any() or (column and is_measurement(built.given, column.name)):
        return

    clearest = int(np.where(matters, evidence.pvalue, np.inf).argmin())
    remedy = term.remedy
    if column:
        at = np.flatnonzero(sample.analysis == clearest)
        own = [each.take(at) for each in columns]
        remedy = _remedy(built, sample.take(at), own, column.take(at))
        if may_be_derived(column.take(at), sample.take(at)):
            remedy, is_grave = f"{_IF_DERIVED} {remedy}", np.zeros_like(is_grave)
    elif term.layout:
        runs = StudyTable.of(table).studies.runs.of_study(clearest)
        remedy = f"{remedy} {workable(runs, term.layout).formula!r}."
    facts = {"subject": term.subject, "variance": term.variance, "remedy": remedy}
    for k in np.flatnonzero(matters).tolist():
        pvalue = evidence.pvalue[k] * FALSE_ALARMS / _LEVEL
        own_facts = {**facts, "share": evidence.share[k]}
        yield k, Finding(_OMITTED, own_facts, table.cells_of(k), pvalue, bool(is_grave[k]))
