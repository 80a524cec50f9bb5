"""What a report says of how its figures were computed, and of the error that this leaves."""

import numpy as np
import pandas as pd

from .._errors import span
from .._typing import Alternative
from ..analysis import engine
from ..analysis.fit import Fit
from ..estimators.protocol import Evaluation, EvaluationMode
from ..estimators.simulated import Simulated, as_seed
from . import wording

#: No decision turns on the digits of a p-value whose error is smaller than this.
_NEGLIGIBLE = 1e-10


def _evaluations(fit: Fit) -> list[Evaluation]:
    estimator = fit.estimator
    if not isinstance(estimator, Simulated):
        return []
    pieces = engine.plan(fit.analyses, estimator)
    return [estimator.plan_evaluation(question) for _, question in pieces]


def draws_clause(fit: Fit) -> str:
    """For the heading: the draws and the seed, or nothing if there were none."""
    evaluations = _evaluations(fit)
    draws = [each.draws for each in evaluations if each.is_random]
    if draws and isinstance(fit.estimator, Simulated):
        return f"{span(draws)} draws, rng={as_seed(fit.estimator.rng)}"
    shuffles = [each.draws for each in evaluations if each.mode is EvaluationMode.ENUMERATION]
    return f"all {span(shuffles)} distinct shuffles" if shuffles else ""


def _visible_errors(frame: pd.DataFrame) -> pd.Series:
    """The errors that are at least half a unit in the last of a p-value's three digits."""
    with np.errstate(divide="ignore"):
        last_digit = 10 ** (np.floor(np.log10(frame["pvalue"])) - 2)
    return frame["mc_error"][frame["mc_error"] >= np.maximum(last_digit / 2, _NEGLIGIBLE)]


def simulation_notes(fit: Fit, frame: pd.DataFrame, alternative: Alternative) -> list[str]:
    """The numerical error of the p-values shown, if it reaches a printed digit."""
    evaluations = _evaluations(fit)
    if all(
        each.mode in (EvaluationMode.CLOSED_FORM, EvaluationMode.ENUMERATION)
        for each in evaluations
    ):
        return []
    is_random = any(each.is_random for each in evaluations)
    sentences = []
    if len(errors := _visible_errors(frame)):
        subject = "The p-value has" if len(frame) == 1 else "The p-values shown have"
        kind = "a simulation standard error" if is_random else "an integration error"
        bound = "" if is_random and len(frame) == 1 else "up to "
        sentences.append(f"{subject} {kind} of {bound}{wording.number(errors.max(), 2)}.")
        if is_random:
            sentences.append("A larger n_sim reduces it.")

    sides = 2 if alternative == "two-sided" and not fit.spec.is_omnibus else 1
    floor = sides * max(each.floor for each in evaluations)
    if is_random and floor and (frame["pvalue"] <= floor * (1 + 1e-9)).any():
        sentences.append(f"No p-value can fall below {wording.pvalue(floor)} without more draws.")
    elif not is_random and (frame["pvalue"] <= frame["mc_error"]).any():
        sentences.append("A p-value this small is beyond the integration's reach: only a bound.")
    return [" ".join(sentences)] if sentences else []
