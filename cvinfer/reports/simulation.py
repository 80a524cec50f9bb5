"""What a report says of how its figures were computed, and of the error that this leaves."""

import numpy as np
import pandas as pd

from .._errors import span
from .._typing import Alternative
from ..analysis import estimation
from ..analysis.fit import Fit
from ..estimators.protocol import Evaluation, EvaluationMode
from ..estimators.simulated import Simulated, as_seed
from ..numerics.arrays import Array
from . import wording
from .request import Request

#: No decision turns on the digits of a p-value whose error is smaller than this.
_NEGLIGIBLE = 1e-6
_AT_FLOOR = "The p-value is the smallest that this computation can give"


def _evaluations(fit: Fit) -> list[tuple[Array, Evaluation]]:
    """Each set of answers, and how it is evaluated; nothing if the method never simulates."""
    estimator = fit.estimator
    if not isinstance(estimator, Simulated):
        return []
    pieces = estimation.plan(fit.analyses, estimator)
    return [(answers, estimator.plan_evaluation(question)) for answers, question in pieces]


def draws_clause(fit: Fit) -> str:
    """For the heading: the draws and the seed, or nothing if there were none."""
    evaluations = [each for _, each in _evaluations(fit)]
    draws = [each.draws for each in evaluations if each.is_random]
    if draws and isinstance(fit.estimator, Simulated):
        return f"{span(draws)} draws, rng={as_seed(fit.estimator.rng)}"
    shuffles = [each.draws for each in evaluations if each.mode is EvaluationMode.ENUMERATION]
    return f"all {span(shuffles)} distinct shuffles" if shuffles else ""


def with_floors(fit: Fit, frame: pd.DataFrame, alternative: Alternative) -> pd.DataFrame:
    """Add ``at_floor`` to a frame of every answer: whether the p-value is only an upper bound.

    A count of draws can show no less than one draw's share, and an integral no less than its error.
    """
    sides = 2 if alternative == "two-sided" and not fit.spec.is_omnibus else 1
    floor = np.zeros(len(frame))
    for answers, evaluation in _evaluations(fit):
        floor[answers] = sides * evaluation.floor * (1 + 1e-9)
        if evaluation.mode is EvaluationMode.QUADRATURE and "mc_error" in frame:
            floor[answers] = frame["mc_error"].to_numpy()[answers]
    return frame.assign(at_floor=(floor > 0) & (frame["pvalue"] <= floor))


def with_floor_notes(fit: Fit, frame: pd.DataFrame, alternative: Alternative) -> pd.DataFrame:
    """Add to the ``note`` of each row whose p-value is only an upper bound."""
    notes = frame["note"].tolist()
    for row in np.flatnonzero(with_floors(fit, frame, alternative)["at_floor"]):
        bound = wording.pvalue_bound(frame["pvalue"].iloc[row])
        notes[row] = f"{notes[row]} {_AT_FLOOR}: report it as p {bound}.".lstrip()
    return frame.assign(note=notes)


def _visible_errors(frame: pd.DataFrame, digits: int) -> pd.Series:
    """The errors that are at least one unit in the last printed digit of their p-values."""
    with np.errstate(divide="ignore"):
        last_digit = 10 ** (np.floor(np.log10(frame["pvalue"])) - digits + 1)
    is_visible = frame["mc_error"] >= np.maximum(last_digit, _NEGLIGIBLE)
    return frame["mc_error"][is_visible & ~frame["at_floor"]]


def simulation_notes(fit: Fit, frame: pd.DataFrame, request: Request) -> list[str]:
    """Say where numerical error reaches a printed digit, or too few draws may hide a finding."""
    notes = []
    errors = _visible_errors(frame, request.digits or wording.PVALUE_DIGITS)
    if len(errors):
        subject = "The p-value has" if len(frame) == 1 else "The p-values shown have"
        size = wording.number(errors.max(), 2)
        if {each.mode for _, each in _evaluations(fit)} == {EvaluationMode.QUADRATURE}:
            notes.append(f"{subject} an integration error of up to {size}.")
        else:
            size = size if len(frame) == 1 else f"up to {size}"
            notes.append(
                f"{subject} a simulation standard error of {size}. A larger n_sim reduces it."
            )
    decisive = frame.get("pvalue_adjusted", frame["pvalue"])
    if (frame["at_floor"] & (decisive >= request.alpha)).any():
        notes.append(f"There are too few draws to show p < {request.alpha:g}. Raise n_sim.")
    return notes
