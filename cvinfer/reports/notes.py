"""The footnotes of a report: what a reader should know before quoting it."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import Caveat, InputWarning, MethodWarning, ModelWarning, listing, plural
from ..analysis import engine
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import heterogeneity, misfit
from ..analysis.fit import Fit
from ..analysis.hypothesis import null_values
from ..analysis.mean_limits import limit_caveats
from ..designs.base import Description
from ..numerics.arrays import Array
from ..tables.naming import caveat_text, cells_name
from ..tables.sources import Observed
from ..tables.table import GroupTable
from . import wording
from .dominance import dominance_notes
from .request import Request
from .simulation import simulation_notes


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


def _caveat_note(caveat: Caveat, table: GroupTable[Any]) -> Note:
    rank = _WARNING_RANKS[caveat.kind] if caveat.warns else Rank.DOUBT
    return Note(rank, caveat_text(table, caveat))


def _limit_notes(fit: Fit, estimates: pd.DataFrame, rows: Array) -> list[str]:
    """The upper limits shown that lie under their sample means."""
    if "upper" not in estimates:
        return []
    analyses = fit.estimated.analyses
    upper = np.full(len(analyses), np.nan)
    upper[rows] = estimates["upper"]
    return [caveat_text(analyses.table, caveat) for caveat in limit_caveats(analyses, upper)]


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


def _off_centre_notes(design: Description, frame: pd.DataFrame) -> list[str]:
    """Explain an estimate that its own interval leaves out."""
    if not design.off_centre or "lower" not in frame:
        return []
    outside = (frame["estimate"] < frame["lower"]) | (frame["estimate"] > frame["upper"])
    if not outside.any():
        return []
    names = listing(frame.index[outside])
    return [f"The estimate for {names} lies outside its interval. {design.off_centre}"]


def _heterogeneity_notes(fit: Fit) -> list[str]:
    """Query a common value that the groups evidently do not share."""
    found = heterogeneity(fit.analyses, fit.estimator)
    if found is None:
        return []
    pvalue, method = found
    noun = fit.spec.noun
    return [
        f"The groups' {noun}s differ ({wording.p_clause(pvalue)}, {method}), so one common "
        f"{noun} may mislead."
    ]


def _misfit_notes(fit: Fit) -> list[str]:
    """One line if the data clearly contradict the model, naming any that fits better."""
    spec = fit.spec
    assumes_distribution = fit.estimator.data_needs.distribution
    if fit.jackknife is not None and (assumes_distribution or fit.jackknife is fit):
        return []  # the jackknife's answer shows what the tails do to the interval
    found = misfit(fit.analyses) if assumes_distribution or spec.is_omnibus else None
    if found is None:
        return []
    if assumes_distribution and found.rival_pvalue is None and fit.analyses.marked.any():
        return []  # the warning on dominance names the cause
    advice = "See diagnostics() and plot_qq()."
    if found.rival_pvalue is not None:
        rival = "normal" if spec.parameter.lognormal else "lognormal"
        model = f" ({spec.counterpart})" if spec.counterpart else ""
        advice = f"A {rival} model{model} fits better ({wording.p_clause(found.rival_pvalue)})."
    affected = "error rates" if assumes_distribution else "groups' own intervals"
    data = f"The data in {found.where}" if found.where else "The data"
    return [
        f"{data} do not look {wording.family(spec)} (Shapiro-Wilk "
        f"{wording.p_clause(found.pvalue)}), so the {affected} may not hold. {advice}"
    ]


def _method_notes(fit: Fit) -> list[Note]:
    notes = ranked(Rank.METHOD_WARNING, fit.caveats())
    if fit.is_miscalibrated():
        text = (
            f"In groups of these sizes, method {fit.estimator.name!r} does not keep both tails of "
            "the interval at their stated rate. 'rstar' is better calibrated."
        )
        notes.append(Note(Rank.DOUBT, text))
    if not (fit.spec.is_omnibus or fit.estimator.gives_interval):
        notes.append(Note(Rank.EXPLANATION, engine.no_interval(fit.analyses, fit.estimator)))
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
    """The groups that take no part."""
    table = analyses.table
    notes = []
    if analyses.left_out.size:
        where = cells_name(table, analyses.left_out)
        which = f"one or more groups in {where}" if analyses.is_batch else where
        notes.append(f"Left out because one observation shows no spread: {which}.")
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
    """What every report says of its data, its method and the rows that it shows.

    `frame` has the tests shown, and `estimates` the limits, at the positions `rows`.
    """
    analyses = fit.analyses
    table = analyses.table
    caveats = [*table.caveats, *analyses.caveats]
    notes = ranked(Rank.MODEL_WARNING, dominance_notes(analyses, rows, request))
    notes += [_caveat_note(caveat, table) for caveat in caveats if not caveat.is_starred]
    notes += ranked(Rank.MODEL_WARNING, _limit_notes(fit, estimates, rows))
    notes += _method_notes(fit)
    if not analyses.is_batch:
        if fit.spec.question.pools:
            notes += ranked(Rank.DOUBT, _heterogeneity_notes(fit))
        notes += ranked(Rank.DOUBT, _misfit_notes(fit))
    notes += ranked(Rank.DATA, _omission_notes(analyses))
    notes += ranked(Rank.DATA, [*analyses.description.notes, *_matching_notes(fit)])
    notes += ranked(Rank.EXPLANATION, _off_centre_notes(analyses.description, estimates))
    notes += ranked(Rank.EXPLANATION, _disagreement_notes(fit, frame, request))
    return notes + ranked(Rank.NUMERICAL_ERROR, simulation_notes(fit, frame, request))
