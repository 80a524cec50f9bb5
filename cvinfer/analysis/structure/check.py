"""Choose the terms that matter, and report them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._errors import Caveat, ModelWarning
from ...designs.precision import StudyTable
from ...inputs.rows import Placed
from ...numerics.arrays import Array
from ...tables.table import GroupTable
from ..adjust import simes_rejects
from ..spec import Spec
from .columns import UnusedColumn, follows_response
from .evidence import Amount, Candidate, Evidence
from .groups import GroupScan, WithinClusterScan
from .sample import Sample, draw, levels, n_levels
from .scan import Effects, Scan
from .studies import StudyScan, crossing_candidates

#: The chance of a false alarm from the call's own factors, and then from the unused columns.
#: Those have the first level if there are no others to try. Each is shared among its tests.
_LEVEL = 0.006
_SECOND_LEVEL = 0.001
#: The least share of the variance that gets a note, and a warning.
_MODERATE = 0.1
_LARGE = 0.5
#: Two levels are often a trait of the units, and sex alone can explain half of their height.
_LARGE_FOR_TWO = 0.7
#: Units with this F ratio make an interval half as wide as it should be, whatever their share.
_NARROWING = 4
#: In a larger batch, columns are first tried on some analyses that have about this many rows.
_PILOT_ROWS = 30_000
#: The analyses of a batch that decide whether a column was made from the response.
_MOST_JUDGED = 5


class _Finding(NamedTuple):
    """A candidate, and where it is to be reported."""

    candidate: Candidate
    #: Each analysis's p-value over its level: under 1 if significant, and NaN if not tested.
    pvalue_ratio: Array
    #: Masks of the analyses in which it matters, and in which it matters enough for a warning.
    matters: Array
    is_grave: Array


def structure_caveats(spec: Spec, table: GroupTable[Any], placed: Placed) -> list[Caveat]:
    """Query what a call on these rows leaves out."""
    rows = placed.rows
    is_study = isinstance(table, StudyTable)
    has_crossed_pairs = "pair" in rows.units and rows.units["pair"].labels.nlevels > 1
    has_own_terms = is_study or rows.covariates or "cluster" in rows.units or has_crossed_pairs
    if not (has_own_terms or rows.unused.label_names):
        return []
    sample = draw(table, rows, _sound_analyses(spec, table))
    if not len(sample.values):
        return []
    scan = (StudyScan if is_study else GroupScan)(spec, table, placed, sample)

    own = _judged(list(scan.own_candidates()))
    is_tried = np.logical_or.reduce([~np.isnan(each.pvalue_ratio) for each in own], initial=False)
    scans = [scan]
    if "cluster" in rows.units:
        scans.append(WithinClusterScan(spec, table, placed, sample))
    level = np.where(is_tried, _SECOND_LEVEL, _LEVEL) / len(scans)
    columns = [finding for each in scans for finding in _column_findings(each, level)]
    findings = _strongest([*own, *columns])
    caveats = [caveat for each in findings[: len(own)] for caveat in _caveats(each, table)]
    for finding in findings[len(own) :]:
        caveats += (caveat._replace(explains_spread=True) for caveat in _caveats(finding, table))

    is_reported = np.zeros(table.n_analyses, dtype=bool)
    for finding in findings:
        is_reported |= finding.is_grave
    return [*caveats, *scan.layout_caveats(is_reported)]


def summary_caveats(table: GroupTable[Any]) -> list[Caveat]:
    """The same for summaries. They cannot be fitted in another way, so they get only notes."""
    if not isinstance(table, StudyTable):
        return []
    findings = _judged(list(crossing_candidates(table)))
    return [caveat._replace(warns=False) for each in findings for caveat in _caveats(each, table)]


def _sound_analyses(spec: Spec, table: GroupTable[Any]) -> Array:
    """A mask of the analyses that are not about to be refused."""
    is_sound = np.ones(table.n_analyses, dtype=bool)
    if not spec.is_per_group:
        least, most = spec.question.group_range
        groups = np.bincount(table.analysis, table.nobs > 0, table.n_analyses)
        is_sound = (least <= groups) & (groups <= most)
    is_sound[table.analysis[list(table.faults)]] = False
    return is_sound


def _pvalue_ratios(evidence: list[Evidence], level: Array | float, weights: list[float]) -> Array:
    """Each p-value over its share of the level, shaped (tests, analyses)."""
    pvalues = np.array([each.pvalue for each in evidence])
    return pvalues * (weights @ ~np.isnan(pvalues)) / np.c_[weights] / level


def _finding(candidate: Candidate, pvalue_ratio: Array, large: float = _LARGE) -> _Finding:
    _, share, f = candidate.evidence
    is_grave = (pvalue_ratio < 1) & ((share >= large) | (candidate.narrows & (f >= _NARROWING)))
    return _Finding(
        candidate, pvalue_ratio, is_grave | ((pvalue_ratio < 1) & (share >= _MODERATE)), is_grave
    )


def _judged(candidates: list[Candidate]) -> list[_Finding]:
    """Findings on the call's own factors."""
    if not candidates:
        return []
    weights = [candidate.weight for candidate in candidates]
    pvalue_ratio = _pvalue_ratios([candidate.evidence for candidate in candidates], _LEVEL, weights)
    return _strongest(list(map(_finding, candidates, pvalue_ratio)))


def _strongest(findings: list[_Finding]) -> list[_Finding]:
    """Keep, in each analysis, only the finding that explains most. A grave one goes first."""
    if len(findings) < 2:
        return findings
    ranks = [
        np.where(each.matters, each.is_grave + each.candidate.evidence.share, -1)
        for each in findings
    ]
    best = np.argmax(np.round(ranks, 9), axis=0)
    return [
        each._replace(matters=each.matters & (best == k), is_grave=each.is_grave & (best == k))
        for k, each in enumerate(findings)
    ]


def _column_findings(scan: Scan, level: Array) -> list[_Finding]:
    """For each analysis, the unused column that explains most."""
    wanted = scan.rows.unused.label_names
    if not wanted:
        return []
    pilot = _pilot(scan.sample)
    if pilot is None:
        return _strongest(list(_tried(scan, scan.columns, level).values()))
    first = scan.of(pilot)
    tried = _tried(first, first.columns, level)
    wanted = [
        name
        for name, each in zip(tried, _strongest(list(tried.values())), strict=True)
        if each.matters.any() and simes_rejects(each.pvalue_ratio)
    ]
    return _strongest(list(_tried(scan, scan.read(wanted), level).values()))


def _pilot(sample: Sample) -> Sample | None:
    """Some whole analyses of a large batch."""
    if len(sample.values) <= _PILOT_ROWS:
        return None
    present = np.flatnonzero(np.bincount(sample.analysis))
    count = -(-len(present) * _PILOT_ROWS // len(sample.values))
    chosen = np.random.default_rng(0).choice(present, count, replace=False)
    return sample.take(np.isin(sample.analysis, chosen))


def _tried(scan: Scan, columns: list[UnusedColumn], level: Array) -> dict[object, _Finding]:
    """The columns that matter in some analysis, by name."""
    tests = [scan.test(column) for column in columns]
    if not any(tests):
        return {}
    evidence = [each for own in tests for each in own]
    pvalue_ratio = _pvalue_ratios(evidence, level, [1.0] * len(evidence))
    if not (pvalue_ratio < 1).any():
        return {}
    each_column = np.split(pvalue_ratio, np.cumsum([len(own) for own in tests])[:-1])
    findings = {}
    for column, own, own_ratios in zip(columns, tests, each_column, strict=True):
        if (own_ratios < 1).any():
            finding = _column_finding(scan, column, own, own_ratios)
            if finding.matters.any() and not _is_derived(scan, column, finding):
                findings[column.name] = finding
    return findings


def _column_finding(
    scan: Scan, column: UnusedColumn, tests: list[Evidence], pvalue_ratio: Array
) -> _Finding:
    """A column's tests as one. The first gives each level one effect, and the others nest it."""
    shares = np.where(pvalue_ratio < 1, [each.share for each in tests], 0)
    evidence = Evidence(*np.choose(shares.argmax(axis=0), tests))

    def describe(analysis: int, amount: Amount) -> str:
        effects = Effects(shares[0, analysis], shares[1:, analysis].max(initial=0))
        subject = scan.rows.unused.subject(column.name)
        advice = scan.advice(column, analysis, effects)
        return f"{subject} explains {amount.of(scan.variance)}. {advice}"

    candidate = Candidate(evidence, describe, scan.is_cluster(column))
    return _finding(candidate, np.fmin.reduce(pvalue_ratio), _large_share(scan, column))


def _large_share(scan: Scan, column: UnusedColumn) -> float:
    """The share at which a column gets a warning."""
    sizes = np.bincount(levels(scan.sample.analysis, column.codes))
    if np.mean(sizes == 1) > 0.5:  # a few sites were sampled again, and the share rests on those
        return np.inf
    is_trait = n_levels(column.codes) == 2 and not isinstance(scan, StudyScan)
    return _LARGE_FOR_TWO if is_trait else _LARGE


def _is_derived(scan: Scan, column: UnusedColumn, finding: _Finding) -> bool:
    """Whether the column follows the response in most of the analyses where it matters."""
    votes = []
    for analysis in np.flatnonzero(finding.matters)[:_MOST_JUDGED]:
        at = np.flatnonzero(scan.sample.analysis == analysis)
        votes.append(follows_response(column.take(at), scan.sample.take(at), scan.residuals[at]))
    return bool(np.mean(votes) > 0.5)


def _caveats(finding: _Finding, table: GroupTable[Any]) -> Iterator[Caveat]:
    """One caveat for the analyses in which a finding is grave, and one for the others."""
    candidate, pvalue_ratio, matters, is_grave = finding
    for concerned, may_warn in ((is_grave, True), (matters & ~is_grave, False)):
        if not concerned.any():
            continue
        clearest = int(np.where(concerned, pvalue_ratio, np.inf).argmin())
        amount = Amount(candidate.evidence.share[concerned], table.keys is not None)
        others = np.where(np.isnan(pvalue_ratio), np.nan, np.inf)
        yield Caveat(
            candidate.describe(clearest, amount),
            np.flatnonzero(concerned[table.analysis]),
            warns=may_warn and simes_rejects(np.where(concerned, pvalue_ratio, others)),
            kind=ModelWarning,
        )
