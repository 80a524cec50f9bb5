"""Test the terms that a call leaves out, and report the one that explains most."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...analysis.adjust import simes_rejects
from ...designs.precision import StudyTable
from ...inputs.columns import names
from ...numerics.arrays import Array
from ...tables.table import GroupTable
from ..base import FALSE_ALARMS, Finding
from ..given import Built
from ..unused_columns import UnusedColumn
from .columns import is_measurement, label_columns, may_be_derived, subject
from .evidence import Evidence
from .groups import GroupScan, WithinClusterScan
from .sample import draw, pilot
from .scan import Candidate, OmittedTerm, Scan
from .studies import StudyScan, crossing_candidates

#: The chance of a false alarm from the call's own factors, and then from the unused columns.
#: Those have the first level if there are no others to try. Each is shared among its tests.
_LEVEL = 0.006
_SECOND_LEVEL = 0.001
#: The least share of the variance that gets a note, and a warning.
_MODERATE = 0.1
_LARGE = 0.5
#: Units with this F ratio make an interval half as wide as it should be, whatever their share.
_NARROWING = 4
#: The analyses of a batch that decide whether a column may be made from the response.
_MOST_JUDGED = 5
_IF_DERIVED = (
    "Its levels follow the order of the response. If it was made from the response, or the values "
    "were sorted, ignore this."
)


class _Tested(NamedTuple):
    """A candidate, and where it is to be reported."""

    candidate: Candidate
    #: Each analysis's p-value over its level: under 1 if significant, and NaN if not tested.
    pvalue_ratio: Array
    #: Masks of the analyses in which it matters, and in which it matters enough for a warning.
    matters: Array
    is_grave: Array


def find(built: Built) -> Iterator[Finding]:
    given, analyses = built
    table = analyses.table
    if not given.has_rows:  # summaries cannot be fitted in another way, so they get only notes
        own = _own(list(crossing_candidates(StudyTable.of(table))))
        yield from (replace(each, is_grave=False) for each in _findings(own, table))
        return
    rows = given.rows
    is_study = isinstance(table, StudyTable)
    has_own_terms = is_study or rows.covariates or "cluster" in rows.units
    if not (has_own_terms or rows.grid or given.unused.names):
        return
    sample = draw(analyses, rows)
    if not len(sample.values):
        return

    scan = (StudyScan if is_study else GroupScan)(built, sample)
    scans = [scan, WithinClusterScan(built, sample)] if "cluster" in rows.units else [scan]
    tested = _own(list(scan.own_candidates()))
    has_tried = np.logical_or.reduce(
        [~np.isnan(each.pvalue_ratio) for each in tested], initial=False
    )
    level = np.where(has_tried, _SECOND_LEVEL, _LEVEL) / len(scans)
    for each in scans:
        tested += _columns(each, level)
    yield from _findings(tested, table)

    is_silent = np.bincount(sample.analysis, minlength=table.n_analyses) > 0
    for term in tested:
        is_silent &= ~term.is_grave
    if is_silent.any():
        yield from scan.layout_findings(is_silent)


def _pvalue_ratios(evidence: list[Evidence], level: Array | float) -> Array:
    """Each p-value over its share of the level, shaped (tests, analyses)."""
    pvalues = np.array([each.pvalue for each in evidence])
    return pvalues * (~np.isnan(pvalues)).sum(axis=0) / level


def _judged(candidate: Candidate, pvalue_ratio: Array) -> _Tested:
    _, share, f = candidate.evidence
    is_significant = pvalue_ratio < 1
    is_grave = is_significant & ((share >= _LARGE) | (candidate.narrows & (f >= _NARROWING)))
    matters = is_grave | (is_significant & (share >= _MODERATE))
    return _Tested(candidate, pvalue_ratio, matters, is_grave)


def _own(candidates: list[Candidate]) -> list[_Tested]:
    ratios = _pvalue_ratios([candidate.evidence for candidate in candidates], _LEVEL)
    return list(map(_judged, candidates, ratios))


def _columns(scan: Scan, level: Array) -> list[_Tested]:
    """The unused columns that matter. In a large batch, they must first do so in a pilot."""
    if (some := pilot(scan.sample)) is None:
        return list(_tried(scan, scan.columns, level).values())
    first = type(scan)(scan.built, some)
    tried = _tried(first, first.columns, level)
    wanted = [name for name, each in tried.items() if simes_rejects(each.pvalue_ratio)]
    return list(_tried(scan, label_columns(scan.built.given, scan.sample, wanted), level).values())


def _tried(scan: Scan, columns: list[UnusedColumn], level: Array) -> dict[object, _Tested]:
    """The columns of labels that matter in some analysis, by name."""
    tests = [scan.test(column) for column in columns]
    if not any(tests):
        return {}
    ratios = _pvalue_ratios([each for own in tests for each in own], level)
    if not (ratios < 1).any():
        return {}
    each_column = np.split(ratios, np.cumsum([len(own) for own in tests])[:-1])
    found = {}
    for column, own, own_ratios in zip(columns, tests, each_column, strict=True):
        if (own_ratios < 1).any():
            tested = _column(scan, column, own, own_ratios)
            if tested.matters.any() and not is_measurement(scan.built.given, column.name):
                found[column.name] = (
                    _doubted(tested) if _is_derived(scan, column, tested) else tested
                )
    return found


def _column(scan: Scan, column: UnusedColumn, tests: list[Evidence], ratios: Array) -> _Tested:
    """Of a column's significant tests, the one that explains most stands for it."""
    shares = np.where(ratios < 1, [each.share for each in tests], 0)
    evidence = Evidence(*np.choose(shares.argmax(axis=0), tests))
    start = subject(scan.built.given, column.name)
    remedy = partial(scan.remedy, column)
    candidate = Candidate(evidence, start, scan.variance, remedy, scan.is_cluster(column))
    tested = _judged(candidate, np.fmin.reduce(ratios))
    if names.is_named(column.name, names.REPLICATES):  # some drift among replicates is usual
        return tested._replace(matters=tested.is_grave)
    return tested


def _is_derived(scan: Scan, column: UnusedColumn, tested: _Tested) -> bool:
    """Whether it may be made from the response, in most of the analyses where it matters."""
    judged = np.flatnonzero(tested.matters)[:_MOST_JUDGED]
    rows = (np.flatnonzero(scan.sample.analysis == analysis) for analysis in judged)
    return bool(
        np.mean([may_be_derived(column.take(at), scan.sample.take(at)) for at in rows]) > 0.5
    )


def _doubted(tested: _Tested) -> _Tested:
    """The same as a note, for where the data cannot tell structure from bands of the response."""
    remedy = tested.candidate.remedy
    candidate = tested.candidate._replace(remedy=lambda k: f"{_IF_DERIVED} {remedy(k)}")
    return tested._replace(candidate=candidate, is_grave=np.zeros_like(tested.is_grave))


def _findings(tested: list[_Tested], table: GroupTable[Any]) -> Iterator[Finding]:
    """In each analysis, the term that explains most. A grave one goes first."""
    if not any(each.matters.any() for each in tested):
        return
    ranks = [
        np.where(each.matters, each.is_grave + each.candidate.evidence.share, -1) for each in tested
    ]
    best = np.argmax(np.round(ranks, 9), axis=0)
    edges = np.searchsorted(table.analysis, np.arange(table.n_analyses + 1)).tolist()
    cells = np.arange(len(table.analysis))
    for position, (candidate, ratio, matters, is_grave) in enumerate(tested):
        chosen = np.flatnonzero(matters & (best == position))
        if not chosen.size:
            continue
        remedy = candidate.remedy(chosen[ratio[chosen].argmin()])
        for k in chosen.tolist():
            yield OmittedTerm(
                candidate.subject,
                candidate.variance,
                candidate.evidence.share[k],
                remedy,
                cells=cells[edges[k] : edges[k + 1]],
                is_grave=bool(is_grave[k]),
                pvalue=FALSE_ALARMS * ratio[k],
            )
