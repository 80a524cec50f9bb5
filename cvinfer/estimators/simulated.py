"""What all the simulating methods share: their options, limits and draws."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..designs.statistics import Pivoted
from ..numerics.arrays import Array
from ..numerics.draws import REPLICATES, Draws, jackknife_error, jackknife_means
from ..questions import Question, narrow
from .base import Estimator
from .protocol import DataNeeds, Evaluation, EvaluationMode

DEFAULT_SEED = 0
MAX_DRAWS = 10**7
#: Groups times draws times analyses. This much takes one core a few hours.
MAX_WORK = 10**11
#: Values that one analysis may draw or shuffle, which takes about a minute.
MAX_VALUES = 2 * 10**9
#: A quadrature rule costs about as much as this many draws.
_RULE_POINTS = 512
#: The draws of a method that counts them, or that needs the moments of Λ.
USUAL_DRAWS = 32_768


def as_seed(rng: Any) -> int:
    """Reduce what a user may pass as ``rng=`` to an integer, so that every use repeats."""
    if rng is None:
        return DEFAULT_SEED
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**63))
    raise ValueError(f"rng must be a non-negative integer or a NumPy Generator; got {rng!r}.")


def as_count(name: str, count: Any, least: int, most: int) -> int:
    """Check a number of draws or replicates."""
    if isinstance(count, bool) or not isinstance(count, Real) or float(count) % 1 != 0:
        raise ValueError(f"{name} must be a whole number; got {count!r}.")
    if not least <= float(count) <= most:
        raise ValueError(
            f"{name} must be at least {least}, and the limit is {most:,}; got {count}."
        )
    return int(float(count))


def refusal(work: float, limit: float, remedy: str) -> str:
    """Why a job would run for too long, if it would."""
    if work <= limit:
        return ""
    return f"This would simulate {work:.1e} samples, and the limit is {limit:.0e}. {remedy}"


def check_work(work: float, remedy: str, limit: float = MAX_WORK) -> None:
    """Refuse at once a job that would run for too long."""
    if reason := refusal(work, limit, remedy):
        raise ValueError(reason)


def by_quadrature(question: Question, *, shared: bool = False) -> Evaluation:
    """An evaluation by quadrature."""
    cost = by_draws(question, _RULE_POINTS, shared=shared).cost
    return Evaluation(EvaluationMode.QUADRATURE, cost=cost, shared=shared)


def by_draws(
    question: Question,
    draws: int,
    mode: EvaluationMode = EvaluationMode.DRAWS,
    *,
    shared: bool = False,
) -> Evaluation:
    """An evaluation that averages over draws."""
    simulated = len(question) / 100 if shared else len(question)
    return Evaluation(mode, draws, simulated * question.n_groups * draws, shared=shared)


def by_counting(question: Question, draws: int, *, shared: bool = False) -> Evaluation:
    """An evaluation whose p-values are shares of the draws."""
    return replace(by_draws(question, draws, shared=shared), floor=1 / (draws + 1))


def half_step(draws: int, scores: Array) -> Array:
    """Half of one draw's share, as a normal score: as near as a count gets to its target."""
    return 0.51 / (draws + 1) * np.sqrt(2 * np.pi) * np.exp(scores**2 / 2)


def share_error(hits: Array) -> Array:
    """The standard error of a share of the draws; no less than one draw's worth."""
    return np.maximum(jackknife_error(jackknife_means(hits)), 1 / (hits.shape[-1] + 1))


@dataclass(frozen=True)
class Simulated(Estimator):
    """A method that simulates. All analyses in one call have the same group sizes.

    Parameters
    ----------
    n_sim : int, optional
        The number of draws.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed, so that the same data give the same answer.
    """

    n_sim: int | None = None
    rng: Any = None

    data_needs = DataNeeds(same_sizes=True)

    def __post_init__(self) -> None:
        if self.n_sim is not None:
            n_sim = as_count("n_sim", self.n_sim, 2 * REPLICATES, MAX_DRAWS)
            object.__setattr__(self, "n_sim", n_sim)
        if self.rng is not None:
            object.__setattr__(self, "rng", as_seed(self.rng))

    def _draws(self, question: Question, count: int) -> Draws:
        sizes = narrow(question.stats, Pivoted).noise_sizes[:, 0]
        return Draws(sizes, count, as_seed(self.rng))
