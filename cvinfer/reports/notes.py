"""The footnotes of a report: what a reader should know before quoting it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._errors import listing, plural
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import heterogeneity, misfit
from ..analysis.fit import Fit
from ..estimators.simulated import Simulated, as_seed
from . import wording


def simulation_notes(fit: Fit, frame: pd.DataFrame, alternative: str) -> list[str]:
    """How many draws there were, and what they leave uncertain."""
    estimator, error = fit.estimator, frame["mc_error"].max()
    if not isinstance(estimator, Simulated) or not len(frame):
        return []
    if fit.spec.is_omnibus and fit.spec.parameter.marginal and error == 0:
        return ["The correction is known in closed form, so nothing was simulated."]
    draws = estimator._n_draws(fit.spec.is_omnibus)
    note = f"Simulated with {draws:,} draws (rng={as_seed(estimator.rng)})"
    if error <= 1e-9 * frame["pvalue"].max():
        note += "; the p-value's standard error is negligible"
    elif not np.isnan(error):
        subject = "p-value's standard error is"
        subject = subject if len(frame) == 1 else "p-values shown have standard errors up to"
        note += f"; the {subject} {wording.number(error, 2)}"
    sides = 2 if alternative == "two-sided" and not fit.spec.is_omnibus else 1
    floor = sides / (draws + 1)
    if estimator._counts_draws and (frame["pvalue"] <= floor * (1 + 1e-9)).any():
        note += f". No p-value can fall below {wording.pvalue(floor)} without more draws"
    return [note + "."]


def disagreement_notes(frame: pd.DataFrame, tested: Any, alpha: float) -> list[str]:
    """Explain a value that is rejected, yet lies well inside the interval."""
    if "lower" not in frame or tested is None or len(frame) > 1:
        return []
    lower, upper, pvalue = frame[["lower", "upper", "pvalue"]].to_numpy()[0]
    if not (lower < np.ravel(tested)[0] < upper and pvalue < 0.99 * alpha):
        return []
    return [
        "The values that the test accepts are in several pieces. The interval spans them all, "
        "and so includes the value rejected here; see plot_pvalue()."
    ]


def _heterogeneity_notes(analyses: Analyses) -> list[str]:
    """Query a common value that the groups evidently do not share."""
    noun, found = analyses.spec.parameter.noun, heterogeneity(analyses)
    if found is None:
        return []
    pvalue, method = found
    return [
        f"The groups' {noun}s differ (p = {wording.pvalue(pvalue)}, {method}), so one common "
        f"{noun} may mislead."
    ]


def _misfit_notes(analyses: Analyses) -> list[str]:
    """One line if the data clearly contradict the model, naming any that fits better."""
    spec, found = analyses.spec, misfit(analyses)
    if found is None:
        return []
    advice = "See diagnostics() and plot_qq()."
    if found.rival_pvalue is not None:
        rival = "normal" if spec.parameter.lognormal else "lognormal"
        model = f" ({spec.counterpart})" if spec.counterpart else ""
        advice = f"A {rival} model{model} fits better (p = {wording.pvalue(found.rival_pvalue)})."
    return [
        f"The data do not look {wording.family(spec)} (Shapiro-Wilk p = "
        f"{wording.pvalue(found.pvalue)}), so the error rates may not hold. {advice}"
    ]


def data_notes(fit: Fit) -> list[str]:
    """What was done to the data, and where they sit badly with the model."""
    analyses, parameter = fit.analyses, fit.spec.parameter
    table, notes = analyses.table, [parameter.reminder] * bool(parameter.reminder)
    if fit.is_off_target():
        notes.append(
            f"In groups of these sizes, method {fit.estimator.name!r} does not keep both tails of "
            "the interval at their stated rate. 'rstar' is better calibrated."
        )
    notes += fit.spec.design.notes(table)
    if parameter.lognormal and "log" in table.matched:
        notes.append("The log-scale statistics were derived from the raw ones by matching moments.")
    if "raw" in table.matched and (fit.estimator._needs_raw_scale or not parameter.lognormal):
        notes.append("The raw-scale statistics were derived from the logs' by matching moments.")
    notes += [*table.notes, *analyses.doubts()]

    if analyses.left_out.size:
        where = table.where(analyses.left_out)
        which = where if table.keys is None else f"one or more groups in {where}"
        notes.append(f"Left out because one observation shows no spread: {which}.")
    lost = np.flatnonzero(table.nobs == 0)
    if table.keys is not None:
        short = np.unique(table.analysis[lost])
        if not analyses.spec.is_per_group and (count := int(analyses.usable[short].sum())):
            notes.append(
                f"In {plural(count, 'analysis', 'analyses')}, a group has no observations."
            )
        return notes
    if lost.size:
        labels = listing(table.labels[table.group[lost]], 20)
        notes.append(f"Left out because every value is missing: {labels}.")
    if analyses.spec.question.pools:
        notes += _heterogeneity_notes(analyses)
    return notes + _misfit_notes(analyses)
