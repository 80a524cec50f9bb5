"""The footnotes of a report: what a reader should know before quoting it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing, plural
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import heterogeneity, misfit
from ..analysis.fit import Fit
from ..analysis.hypothesis import null_values
from ..designs.base import Description
from ..tables.sources import Observed
from . import wording


def disagreement_notes(fit: Fit, frame: pd.DataFrame, value: Any, alpha: float) -> list[str]:
    """Explain a value that is rejected, yet lies well inside the interval."""
    if "lower" not in frame or len(frame) > 1:
        return []
    tested = null_values(fit.spec, value, frame.index)
    lower, upper, pvalue = frame[["lower", "upper", "pvalue"]].to_numpy()[0]
    if tested is None or not (lower < tested[0] < upper and pvalue < 0.99 * alpha):
        return []
    return [
        "The values that the test accepts are in several pieces. The interval spans them all, "
        "and so includes the value rejected here; see plot_pvalue()."
    ]


def off_centre_notes(design: Description, frame: pd.DataFrame) -> list[str]:
    """Explain an estimate that its own interval leaves out."""
    if not design.off_centre or "lower" not in frame:
        return []
    outside = (frame["estimate"] < frame["lower"]) | (frame["estimate"] > frame["upper"])
    if not outside.any():
        return []
    names = listing(frame.index[outside])
    return [f"The estimate for {names} lies outside its interval. {design.off_centre}"]


def _heterogeneity_notes(analyses: Analyses) -> list[str]:
    """Query a common value that the groups evidently do not share."""
    found = heterogeneity(analyses)
    if found is None:
        return []
    pvalue, method = found
    noun = analyses.spec.noun
    return [
        f"The groups' {noun}s differ (p = {wording.pvalue(pvalue)}, {method}), so one common "
        f"{noun} may mislead."
    ]


def _misfit_notes(fit: Fit) -> list[str]:
    """One line if the data clearly contradict the model, naming any that fits better."""
    spec = fit.spec
    assumes_distribution = fit.estimator.data_needs.distribution
    found = misfit(fit.analyses) if assumes_distribution or spec.is_omnibus else None
    if found is None:
        return []
    advice = "See diagnostics() and plot_qq()."
    if found.rival_pvalue is not None:
        rival = "normal" if spec.parameter.lognormal else "lognormal"
        model = f" ({spec.counterpart})" if spec.counterpart else ""
        advice = f"A {rival} model{model} fits better (p = {wording.pvalue(found.rival_pvalue)})."
    if assumes_distribution and "permutation" in spec.methods:
        advice += " Method 'permutation' compares the groups without assuming a distribution."
    affected = "error rates" if assumes_distribution else "groups' own intervals"
    return [
        f"The data do not look {wording.family(spec)} (Shapiro-Wilk p = "
        f"{wording.pvalue(found.pvalue)}), so the {affected} may not hold. {advice}"
    ]


def _method_notes(fit: Fit) -> list[str]:
    notes = []
    if fit.is_off_target():
        notes.append(
            f"In groups of these sizes, method {fit.estimator.name!r} does not keep both tails of "
            "the interval at their stated rate. 'rstar' is better calibrated."
        )
    if not fit.estimator.data_needs.distribution:
        note = "The comparison assumes no distribution, only the same shape in every group."
        if fit.spec.is_omnibus:
            note += f" Each group's own interval still assumes {wording.family(fit.spec)} data."
        notes.append(note)
    return [*notes, *fit.remarks.notes]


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
        where = table.where(analyses.left_out)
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


def data_notes(fit: Fit) -> list[str]:
    """What was done to the data, and where they sit badly with the model."""
    analyses = fit.analyses
    table = analyses.table
    reminder = fit.spec.parameter.wording.reminder
    notes = [reminder] if reminder else []
    notes += _method_notes(fit)
    notes += analyses.description.notes
    notes += _matching_notes(fit)
    notes += map(table.wording, [*table.caveats, *analyses.caveats])
    notes += _omission_notes(analyses)
    if analyses.is_batch:
        return notes
    if fit.spec.question.pools:
        notes += _heterogeneity_notes(analyses)
    return notes + _misfit_notes(fit)
