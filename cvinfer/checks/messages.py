"""Turn findings into the text of warnings, footnotes and a frame's ``note`` column."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import DataWarning, listing, plural, quote
from ..analysis.adjust import simes_rejects
from ..analysis.analyses import Analyses
from ..numerics.arrays import Array
from ..tables.table import GroupTable
from .base import FALSE_ALARMS, Check, Finding

#: A message gives the evidence of this many findings, and names this many analyses at a time.
_MOST_QUOTED = 3
_MOST_NAMED = 5


class Message(NamedTuple):
    """What one check says about the findings that share their advice."""

    check: str
    kind: type[DataWarning]
    text: str
    is_warning: bool
    #: Whether its findings are grave, and concern only the rows that a table marks.
    is_marked: bool


def messages(
    check: Check[Any], findings: Iterable[Finding], analyses: Analyses | None
) -> list[Message]:
    """Without `analyses`, the messages name no place."""
    alike = defaultdict(list)
    for finding in findings:
        alike[finding.wording, finding.is_grave, finding.advice].append(finding)
    found = []
    for (_, is_grave, advice), own in alike.items():
        own.sort(key=lambda finding: finding.pvalue)
        text = _signed(check.name, _evidence(own, analyses), advice)
        is_warning = is_grave and _is_beyond_chance(own, analyses)
        is_marked = is_grave and own[0].cells is not None
        found.append(Message(check.name, check.kind, text, is_warning, is_marked))
    return found


def _signed(name: str, evidence: str, advice: str) -> str:
    return " ".join(filter(None, [evidence, advice, f"Check: {name}"]))


def _is_beyond_chance(findings: Sequence[Finding], analyses: Analyses | None) -> bool:
    """A large batch always has some findings, as each analysis has a chance of a false one."""
    if analyses is None or not analyses.is_batch or findings[0].pvalue == 0:
        return True
    analysis = analyses.table.analysis
    pvalue = np.full(analyses.table.n_analyses, np.nan)
    pvalue[analysis[analyses.usable_cells]] = 1
    for finding in reversed(findings):  # so that each analysis ends with its least
        assert finding.cells is not None
        pvalue[analysis[finding.cells[0]]] = finding.pvalue
    return simes_rejects(pvalue / FALSE_ALARMS)


def _evidence(findings: Sequence[Finding], analyses: Analyses | None) -> str:
    """The first few findings in full, and the places of the rest."""
    if analyses is None:
        return " ".join(finding.evidence() for finding in findings[:_MOST_NAMED])
    table = analyses.table
    count = _MOST_QUOTED if len(findings) <= _MOST_QUOTED or not analyses.is_batch else 1
    sentences = [each.evidence(_place(table, each.cells)) for each in findings[:count]]
    if rest := [each.cells for each in findings[count:] if each.cells is not None]:
        sentences.append(
            f"There are similar findings in {_place(table, np.unique(np.concatenate(rest)))}; the "
            "'note' column of summary_frame() has each."
        )
    return " ".join(sentences)


def _members(table: GroupTable[Any], labels: Sequence[object]) -> str:
    """Such as "groups 'a', 'b'"."""
    return f"{table.member}{'s' if len(labels) > 1 else ''} {listing(labels)}"


def _place(table: GroupTable[Any], cells: Array | None) -> str:
    """Name some cells. Groups are named only where they are not all those of their analysis."""
    if cells is None:
        return ""
    analyses = np.unique(table.analysis[cells])
    if len(analyses) > _MOST_NAMED:
        return plural(len(analyses), "analysis", "analyses")
    places = []
    for analysis in analyses:
        own = cells[table.analysis[cells] == analysis]
        is_whole = len(own) == np.count_nonzero(table.analysis == analysis)
        parts = [] if is_whole else [_members(table, table.labels[table.group[own]].tolist())]
        if table.keys is not None:
            parts.append(f"analysis {quote(table.keys[analysis])}")
        places.append(" of ".join(parts))
    return " and ".join(places)


def row_notes(findings: Mapping[str, Sequence[Finding]], analyses: Analyses) -> dict[int, str]:
    """The findings that concern each answer, with the groups' names where there are others."""
    if not any(findings.values()):
        return {}
    table = analyses.table
    labels = table.labels[table.group].tolist()
    answer_of = dict(zip(analyses.cells.tolist(), analyses.answer.tolist(), strict=True))
    notes = defaultdict(list)
    for name, finding in ((key, each) for key in findings for each in findings[key]):
        groups = defaultdict(list)
        for cell in answer_of if finding.cells is None else finding.cells.tolist():
            if cell in answer_of:
                groups[answer_of[cell]].append(labels[cell])
        advice = finding.advice
        for answer, own in groups.items():
            place = _members(table, own) if len(own) < analyses.size[answer] else ""
            notes[answer].append(_signed(name, finding.evidence(place), advice))
    return {answer: ". ".join(texts) for answer, texts in notes.items()}
