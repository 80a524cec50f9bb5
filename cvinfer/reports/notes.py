"""The footnotes of a report: what a reader should know before quoting it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputWarning, MethodWarning, ModelWarning, listing, plural, quote
from ..analysis import estimation
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..analysis.hypothesis import null_values
from ..analysis.limit_notes import limit_notes
from ..checks import Audit
from ..numerics.arrays import Array
from ..tables.naming import cells_name
from ..tables.sources import Observed
from .request import Request
from .simulation import simulation_notes

#: In a batch, this follows the label of each row that a warning concerns, and starts its note.
_MARK = "*"
#: A note gives the figures of this many rows at most.
_MOST_QUOTED = 3


class Rank(IntEnum):
    """How grave a note is. The gravest is printed first."""

    MODEL_WARNING = auto()
    INPUT_WARNING = auto()
    METHOD_WARNING = auto()
    #: A reason to doubt the answer that is too slight, or too costly to find, for a warning.
    DOUBT = auto()
    #: Data that were left out, or converted.
    DATA = auto()
    #: Why a printed figure is not what a reader would expect.
    EXPLANATION = auto()
    NUMERICAL_ERROR = auto()


_WARNING_RANKS: dict[type, Rank] = {
    ModelWarning: Rank.MODEL_WARNING,
    InputWarning: Rank.INPUT_WARNING,
    MethodWarning: Rank.METHOD_WARNING,
}


class Note(NamedTuple):
    rank: Rank
    text: str


def ranked(rank: Rank, texts: Iterable[str]) -> list[Note]:
    return [Note(rank, text) for text in texts]


def gravest_first(notes: Iterable[Note]) -> list[str]:
    """The texts, each once. Those of one rank keep their order."""
    return [note.text for note in sorted(dict.fromkeys(notes), key=lambda note: note.rank)]


def with_marks(labels: Sequence[str], is_marked: Array) -> list[str]:
    both = zip(labels, is_marked, strict=True)
    return [f"{label} {_MARK}" if marked else label for label, marked in both]


def check_notes(fit: Fit, audit: Audit) -> list[Note]:
    """Every warning that the data and the method gave, the checks' notes, and what was skipped."""
    audit = audit.complete(fit)
    is_batch = fit.analyses.is_batch
    notes = [
        Note(
            _WARNING_RANKS[message.kind] if message.is_warning else Rank.DOUBT,
            f"{_MARK} {message.text}" if is_batch and message.is_marked else message.text,
        )
        for message in audit.messages()
    ]
    if fit.analyses.refusals:
        notes.append(Note(Rank.INPUT_WARNING, fit.analyses.refusals))
    if audit.skipped:
        notes.append(Note(Rank.DATA, f"These checks were skipped: {', '.join(audit.skipped)}."))
    return notes


def _limit_notes(fit: Fit, estimates: pd.DataFrame, rows: Array) -> list[str]:
    """Explain the limits shown that lie under their sample means, or leave out their estimates."""
    if "upper" not in estimates:
        return []
    analyses = fit.estimated.analyses
    figures = np.full((3, len(analyses)), np.nan)
    figures[:, rows] = estimates[["estimate", "lower", "upper"]].to_numpy().T
    alike = defaultdict(list)
    for note in limit_notes(analyses, *figures):
        alike[note.subject, note.reason].append(note)
    texts = []
    for (subject, reason), own in alike.items():
        names = listing(analyses.index[[note.answer for note in own]])
        place = f" for {names}" if len(analyses) > 1 else ""
        quoted = "; ".join(note.figures for note in own if note.figures)
        ending = f": {quoted}" if quoted and len(own) <= _MOST_QUOTED else ""
        texts.append(f"{subject}{place}{ending}. {reason}")
    return texts


def _disagreement_notes(fit: Fit, frame: pd.DataFrame, request: Request) -> list[str]:
    """Explain a value that is rejected, yet lies well inside the interval."""
    if "lower" not in frame or len(fit.analyses) > 1 or len(frame) != 1:
        return []
    tested = null_values(fit.spec, request.value, frame.index)
    lower, upper, pvalue = frame[["lower", "upper", "pvalue"]].to_numpy()[0]
    if tested is None or not (lower < tested[0] < upper and pvalue < 0.99 * request.alpha):
        return []
    return [
        "The values that the test accepts are in several pieces. The interval spans them all, "
        "and so includes the value rejected here; see plot_pvalue()."
    ]


def _method_notes(fit: Fit) -> list[Note]:
    notes = []
    if not (fit.spec.is_omnibus or fit.estimator.gives_interval):
        notes.append(Note(Rank.EXPLANATION, estimation.no_interval(fit.analyses, fit.estimator)))
    return notes + ranked(Rank.EXPLANATION, fit.remarks.notes)


def _matching_notes(fit: Fit) -> list[str]:
    """Say so if statistics that the method reads were converted from the other scale."""
    source = fit.analyses.table.source
    if isinstance(source, Observed):
        return []
    if source.matched_logs:
        return ["The log-scale statistics were derived from the raw ones by matching moments."]
    reads_raw = fit.estimator.data_needs.raw_scale or not fit.spec.parameter.lognormal
    if source.matched_raw and reads_raw:
        return ["The raw-scale statistics were derived from the logs' by matching moments."]
    return []


def _omission_notes(analyses: Analyses) -> list[str]:
    """Which analysis of a batch this is, and the groups that take no part."""
    table = analyses.table
    notes = [] if table.key is None else [f"Analysis {quote(table.key)}."]
    if analyses.left_out.size:
        where = cells_name(table, analyses.left_out)
        which = f"one or more groups in {where}" if analyses.is_batch else where
        also = ", and nor do non-detects alone" if table.nobs[analyses.left_out].max() > 1 else ""
        notes.append(f"Left out because one observation shows no spread{also}: {which}.")
    lost = np.flatnonzero(table.nobs == 0)
    if lost.size and not analyses.is_batch:
        labels = listing(table.labels[table.group[lost]], 20)
        notes.append(f"Left out because every value is missing: {labels}.")
    elif lost.size and not analyses.spec.is_per_group:
        count = int(analyses.usable[np.unique(table.analysis[lost])].sum())
        if count:
            short = plural(count, "analysis", "analyses")
            notes.append(f"In {short}, a group has no observations.")
    return notes


def common_notes(
    fit: Fit, frame: pd.DataFrame, estimates: pd.DataFrame, rows: Array, request: Request
) -> list[Note]:
    """What every report says of its design, its method and the rows that it shows.

    `frame` has the tests shown, and `estimates` the limits, at the positions `rows`.
    """
    analyses = fit.analyses
    notes = ranked(Rank.DOUBT, _limit_notes(fit, estimates, rows)) + _method_notes(fit)
    notes += ranked(Rank.DATA, _omission_notes(analyses))
    notes += ranked(Rank.DATA, [*analyses.description.notes, *_matching_notes(fit)])
    notes += ranked(Rank.EXPLANATION, _disagreement_notes(fit, frame, request))
    return notes + ranked(Rank.NUMERICAL_ERROR, simulation_notes(fit, frame, request))
