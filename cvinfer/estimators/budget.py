"""Fit an estimator's draws to a job: far limits, or the replicates of a study."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..numerics.arrays import spans
from ..questions import Question
from .base import Estimator
from .protocol import EvaluationMode
from .simulated import MAX_DRAWS, Simulated

#: Draws are added, up to this many, so that 16 of them lie beyond each limit.
_MOST_ADDED_DRAWS = 2**20
#: Beyond this many draws for each replicate, a method that can integrate instead does so.
_COSTLIER_THAN_QUADRATURE = 8192
#: The replicates of a study that share their draws, where each is simulated anew.
_RESEED_EVERY = 64


def _power_of_two_above(count: float) -> int:
    return 2 ** int(np.ceil(np.log2(count)))


def with_enough_draws(estimator: Estimator, question: Question, alpha: float) -> Estimator:
    """The method, with more draws if it needs them to place two-sided limits at `alpha`."""
    evaluation = estimator.plan_evaluation(question)
    if not (isinstance(estimator, Simulated) and evaluation.floor):
        return estimator
    needed = min(_power_of_two_above(32 / alpha), _MOST_ADDED_DRAWS)
    return replace(estimator, n_sim=max(evaluation.draws, needed))


def for_study(estimator: Simulated, population: Question, n_sim: int, alpha: float) -> Simulated:
    """The method with `n_sim` draws for each replicate, or more if it counts them at `alpha`."""
    usual = replace(estimator, n_sim=n_sim)
    if not usual.plan_evaluation(population).floor:
        return usual
    needed = _power_of_two_above(50 / alpha)
    can_integrate = estimator.plan_evaluation(population).mode is EvaluationMode.QUADRATURE
    if can_integrate and needed > _COSTLIER_THAN_QUADRATURE:
        return estimator
    return replace(estimator, n_sim=min(max(n_sim, needed), MAX_DRAWS))


def reseeded(
    estimator: Simulated, question: Question, rng: np.random.Generator
) -> Iterator[tuple[slice, Estimator]]:
    """Runs of a study's replicates, each with the method on new draws."""
    evaluation = estimator.plan_evaluation(question)
    has_no_draws = evaluation.mode in (EvaluationMode.CLOSED_FORM, EvaluationMode.QUADRATURE)
    together = evaluation.shared or has_no_draws
    for some in spans(len(question), len(question) if together else _RESEED_EVERY):
        yield some, replace(estimator, rng=rng)
