"""The simulated law of the likelihood ratio, at the constrained fit.

That law depends only on the group sizes and each group's spread. Where at most two distinct
spreads are involved, a large batch simulates on a lattice of them and interpolates.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from ..data.stats import GroupStats
from ..numerics.arrays import Array
from ..numerics.draws import REPLICATES, Draws, Noise, jackknife_means
from ..numerics.lattice import Lattice
from ..questions import ConstrainedFit, Equality, Question

#: By number of distinct spreads: the least batch that repays a lattice.
_LEAST_BATCH = {1: 32, 2: 200}
#: Beyond this log spread the law has reached its limit.
_LOG_SPREAD_MAX = 30.0


def _dimensions(question: Question) -> int:
    return 1 if question.ties_all and question.parameter.is_spread else question.n_groups


def uses_lattice(question: Question) -> bool:
    """Whether this batch is large enough, and simple enough, to share its simulations."""
    return len(question) >= _LEAST_BATCH.get(_dimensions(question), np.inf)


def is_pivotal(question: Question) -> bool:
    """Whether Λ is exactly `VarianceDeviance`, as it is for equal lognormal CVs."""
    return isinstance(question, Equality) and question.parameter.marginal


class VarianceDeviance:
    """Λ for equal normal variances, whose moments are known.

    It is the limit of Λ for equal CVs as they shrink, and so a very good control variate.
    With weights w, W = Σw and D the Dirichlet shares of the sums of squares,
    Λ = Σ w log(w/(W D)).
    """

    def __init__(self, question: Question) -> None:
        stats = question.stats
        self._df = df = stats.df[:, 0]
        self._weight = weight = df if question.parameter.marginal else stats.nobs[:, 0]
        total, total_df = weight.sum(), df.sum()
        each = np.log(weight / total) + special.digamma(total_df / 2) - special.digamma(df / 2)
        self.mean = (weight * each).sum()
        self.variance = (weight**2 * special.polygamma(1, df / 2)).sum()
        self.variance -= total**2 * special.polygamma(1, total_df / 2)

    def __call__(self, noise: Noise, _: slice) -> Array:
        weight = self._weight[:, None, None]
        estimates = noise.variance * (self._df / self._weight)[:, None, None]
        pooled = (weight * estimates).sum(axis=0) / weight.sum()
        return (weight * np.log(pooled / estimates)).sum(axis=0)


def _mean_and_variance(values: Array) -> tuple[Array, Array]:
    mean = jackknife_means(values)
    return mean, jackknife_means(values**2) - mean**2


class NullLaw:
    """Simulates a question's statistic, with the same draws at every null value.

    Parameters
    ----------
    signed : bool
        Whether the statistic is the signed root r or the deviance Λ.
    """

    def __init__(self, question: Question, draws: Draws, signed: bool) -> None:
        self._question, self.draws, self._signed = question, draws, signed
        self._statistics = self._shared(self._simulate)
        self._moments = self._shared(self._simulate_moments)

    def spread(self, question: Question, fit: ConstrainedFit) -> Array:
        """The log spreads of a constrained fit, which are the argument of the law."""
        spread = question.profile.log_spread(fit.x)[: _dimensions(question)]
        return np.clip(spread, -_LOG_SPREAD_MAX, _LOG_SPREAD_MAX)

    def statistics(self, spread: Array) -> Array:
        """The simulated statistics, shaped (analyses, draws)."""
        if is_pivotal(self._question):
            return np.broadcast_to(self._control_values, (spread.shape[1], self.draws.n_sim))
        return self._statistics(spread)

    def moments(self, spread: Array) -> tuple[Array, Array]:
        """The mean and SD, each shaped (analyses, jackknife estimates)."""
        if is_pivotal(self._question):
            ones = np.ones((spread.shape[1], REPLICATES + 1))
            return self._control.mean * ones, np.sqrt(self._control.variance) * ones
        both = self._moments(spread)
        return both[:, 0], both[:, 1]

    def _shared(self, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        if not uses_lattice(self._question):
            return function
        # Small CVs barely affect the law, whereas the ratio of two small log SDs still does.
        sparse = 1.0 if self._question.parameter.is_spread else 3.0

        def density(log_spread: Array) -> Array:
            return sparse + (5.5 - sparse) * special.expit(2 * log_spread + 2)

        return Lattice(function, density, _LOG_SPREAD_MAX)

    @cached_property
    def _control(self) -> VarianceDeviance:
        return VarianceDeviance(self._question)

    @cached_property
    def _control_values(self) -> Array:
        return self.draws.evaluate(self._control, 1)

    def _simulate(self, spread: Array) -> Array:
        question = self._question
        mean, variance = question.parameter.population(spread)
        truth = question.parameter.log_value(mean, variance)
        mean, variance = mean[..., None], variance[..., None]

        def statistic(noise: Noise, some: slice) -> Array:
            groups, _, count = noise.mean.shape
            stats = GroupStats(
                question.stats.nobs[:, :1],
                (mean[:, some] + np.sqrt(variance[:, some]) * noise.mean).reshape(groups, -1),
                (variance[:, some] * noise.variance).reshape(groups, -1),
            )
            fit = replace(question, stats=stats).fit_at(np.repeat(truth[:, some], count, axis=1))
            return (fit.statistic if self._signed else fit.deviance).reshape(-1, count)

        return self.draws.evaluate(statistic, spread.shape[1])

    def _simulate_moments(self, spread: Array) -> Array:
        batches = self.draws.batches(spread.shape[1])
        pieces = [_mean_and_variance(self._simulate(spread[:, some])) for some in batches]
        mean, variance = map(np.concatenate, zip(*pieces, strict=True))
        question = self._question
        if question.compares and question.parameter.is_spread and not self._signed:
            control_mean, control_variance = _mean_and_variance(self._control_values)
            mean *= self._control.mean / control_mean
            variance *= self._control.variance / control_variance
        return np.stack([mean, np.sqrt(variance)], axis=1)
