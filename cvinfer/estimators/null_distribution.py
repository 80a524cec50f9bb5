"""The simulated distribution of the likelihood ratio, at the constrained fit.

That distribution depends only on the group sizes and each group's spread. Where at most two
distinct spreads are involved, a large batch simulates on a lattice of them and interpolates.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..designs import NormalSamples
from ..numerics.arrays import Array
from ..numerics.draws import Draws, Noise
from ..numerics.lattice import Lattice
from ..parameters import ProfiledParameter
from ..questions import ConstrainedFit, Equality, Question, ScalarQuestion, narrow
from .control_variates import LikelihoodGain, VarianceDeviance, regressed_moments

#: By number of distinct spreads: the least batch for which a lattice is quicker.
_LEAST_BATCH = {1: 32, 2: 200}
#: Beyond this log spread the distribution has reached its limit.
_LOG_SPREAD_MAX = 30.0
#: The interpolation error allowed, in SDs. Under a rule it is the rule's own, or at least this.
_TOLERANCE = 0.004
_LEAST_TOLERANCE = 0.001
#: From this many groups, `LikelihoodGain` saves more than it costs.
_MANY_GROUPS = 64


def _dimensions(question: Question) -> int:
    return 1 if question.ties_all and question.parameter.is_spread else question.n_groups


def uses_lattice(question: Question) -> bool:
    """Whether this batch is large enough, and simple enough, to share its simulations."""
    return len(question) >= _LEAST_BATCH.get(_dimensions(question), np.inf)


def is_pivotal(question: Question) -> bool:
    """Whether Λ is exactly `VarianceDeviance`, as it is for equal lognormal CVs."""
    return isinstance(question, Equality) and question.parameter.marginal


def pools_many(question: Question) -> bool:
    """Whether this is a common CV of so many groups that r follows `LikelihoodGain` closely."""
    many = question.n_groups >= _MANY_GROUPS
    return many and question.pools and question.parameter.is_spread


def _fit_at(question: Question, log_values: Array) -> ConstrainedFit:
    """Fit the null hypothesis that holds when the groups have these log values."""
    if not isinstance(question, ScalarQuestion):
        return narrow(question, Equality).fit()
    return question.fit(question.combine(log_values) if question.compares else log_values[0])


class Moments(NamedTuple):
    """A statistic's mean and SD under the null hypothesis, each shaped (analyses, estimates).

    The first estimate is the best. Each of the others is moved by one independent source of
    error: a replicate of the draws left out, or a bound on integration and interpolation.
    """

    mean: Array
    sd: Array


class NullDistribution:
    """Simulates a question's statistic, with the same draws at every null value.

    Parameters
    ----------
    signed : bool
        Whether the statistic is the signed root r or the deviance Λ.
    """

    def __init__(self, question: Question, draws: Draws, signed: bool) -> None:
        self._question = question
        self.draws = draws
        self._signed = signed
        self._shared = uses_lattice(question)
        self._by_quadrature = draws.error > 0

    def spread(self, question: Question, fit: ConstrainedFit) -> Array:
        """The log spreads of a constrained fit, on which the distribution depends."""
        spread = question.profile.log_spread(fit.x)[: _dimensions(question)]
        return np.clip(spread, -_LOG_SPREAD_MAX, _LOG_SPREAD_MAX)

    def statistics(self, spread: Array) -> Array:
        """The simulated statistics, shaped (analyses, draws)."""
        if is_pivotal(self._question):
            return np.broadcast_to(self._control_values, (spread.shape[1], self.draws.n_sim))
        return self._statistics_lattice(spread) if self._shared else self._simulate(spread)

    def moments(self, spread: Array) -> Moments:
        error: Array | float = 0.0
        if self._shared:
            both, error = self._interpolate(spread)
        else:
            both = self._simulate_moments(spread)
        best = both[..., :1]
        error = error + self.draws.error * best[:, 1:]
        both = np.concatenate([both, best + error * np.eye(2)], axis=-1)
        return Moments(both[:, 0], both[:, 1])

    def statistics_error(self, spread: Array) -> Array:
        """How far interpolation moves a simulated statistic on average, shaped (analyses, 1)."""
        if is_pivotal(self._question) or not self._shared:
            return np.zeros((spread.shape[1], 1))
        return self._statistics_lattice.error(spread, slice(64)).mean(axis=1, keepdims=True)

    def _interpolate(self, spread: Array) -> tuple[Array, Array]:
        """The moments and their errors. Where those are large, direct simulation takes over."""
        # A rule treats two groups of one size alike, so half the lattice mirrors the other half.
        mirrored = (spread[0] < spread[-1]) & (self._by_quadrature and np.ptp(self.draws.nobs) == 0)
        spread = np.where(mirrored, spread[::-1], spread)
        both = self._moments_lattice(spread)
        error = self._moments_lattice.error(spread, slice(1))
        in_sds = error.sum(axis=1, keepdims=True) / both[:, 1:, :1]
        tolerance = max(self.draws.error, _LEAST_TOLERANCE) if self._by_quadrature else _TOLERANCE
        direct_weight = np.clip(in_sds / tolerance - 1, 0, 1)  # gradual, so that p is smooth
        poor = np.flatnonzero(direct_weight > 0)
        if poor.size:
            direct = self._simulate_moments(spread[:, poor])
            both[poor] += direct_weight[poor] * (direct - both[poor])
        both[mirrored, 0] *= -1 if self._signed else 1
        return both, error * (1 - direct_weight)

    @cached_property
    def _statistics_lattice(self) -> Lattice:
        return self._lattice(self._simulate)

    @cached_property
    def _moments_lattice(self) -> Lattice:
        return self._lattice(self._simulate_moments)

    def _lattice(self, function: Callable[[Array], Array]) -> Lattice:
        # Small CVs barely affect the moments, whereas the ratio of two small log SDs still does.
        # A rule is cheap enough to take over wherever a coarser lattice falls short.
        for_means = (2.0, 3.3) if self._by_quadrature else (3.0, 5.5)
        sparse, dense = (1.0, 5.5) if self._question.parameter.is_spread else for_means

        def density(log_spread: Array) -> Array:
            return sparse + (dense - sparse) * special.expit(2 * log_spread + 2)

        return Lattice(function, density, _LOG_SPREAD_MAX)

    @cached_property
    def _control(self) -> VarianceDeviance:
        return VarianceDeviance(self._question)

    @cached_property
    def _control_values(self) -> Array:
        return self.draws.evaluate(self._control, 1)

    def _simulate(self, spread: Array) -> Array:
        question = self._question
        mean, variance = narrow(question.parameter, ProfiledParameter).population(spread)
        truth = question.parameter.log_value(mean, variance)
        mean = mean[..., None]
        variance = variance[..., None]

        def statistic(noise: Noise, some: slice) -> Array:
            groups, _, count = noise.mean.shape
            means = self.draws.sample_means(mean[:, some], variance[:, some], noise.mean)
            stats = NormalSamples(
                question.stats.nobs[:, :1],
                means.reshape(groups, -1),
                (variance[:, some] * noise.variance).reshape(groups, -1),
            )
            fit = _fit_at(replace(question, stats=stats), np.repeat(truth[:, some], count, axis=1))
            return (fit.statistic if self._signed else fit.deviance).reshape(-1, count)

        return self.draws.evaluate(statistic, spread.shape[1])

    def _mean_and_variance(self, values: Array) -> tuple[Array, Array]:
        mean = self.draws.means(values)
        return mean, self.draws.means(values**2) - mean**2

    def _simulate_moments(self, spread: Array) -> Array:
        """The means and SDs, shaped (analyses, 2, estimates)."""
        estimate = self._regressed if pools_many(self._question) else self._averaged
        pieces = [estimate(spread[:, some]) for some in self.draws.batches(spread.shape[1])]
        mean, variance = map(np.concatenate, zip(*pieces, strict=True))
        return np.stack([mean, np.sqrt(variance)], axis=1)

    def _averaged(self, spread: Array) -> tuple[Array, Array]:
        question = self._question
        mean, variance = self._mean_and_variance(self._simulate(spread))
        if question.compares and question.parameter.is_spread and not self._signed:
            control_mean, control_variance = self._mean_and_variance(self._control_values)
            mean *= self._control.mean / control_mean
            variance *= self._control.variance / control_variance
        return mean, variance

    def _regressed(self, spread: Array) -> tuple[Array, Array]:
        question = self._question
        draws = self.draws
        population = narrow(question.parameter, ProfiledParameter).population(spread)
        gain = LikelihoodGain(question, draws, *population)
        values = self._simulate(spread)
        control = draws.evaluate(gain, spread.shape[1])
        # One more estimate, by a coarser rule, shows the error of the variate's own moments.
        fine = np.array(regressed_moments(draws, values, control, gain.cumulants(48)))
        coarse = np.array(regressed_moments(draws, values, control, gain.cumulants(32)))
        mean, variance = np.concatenate([fine, coarse[..., :1]], axis=-1)
        return mean, variance
