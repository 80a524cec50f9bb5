"""The statistics and the likelihood of censored samples."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Index, spans
from ...numerics.autodiff import Jet, Smooth
from ...numerics.newton import maximise
from ...parameters import Parameter
from ..likelihood import Likelihood, NormalLikelihood, Terms, normal_loglik, normal_moments
from ..statistics import Resampled
from .limits import ABOVE, BELOW, Limits


class Detected(NamedTuple):
    """The number, the mean and the centred sum of squares of the detected logs."""

    nobs: Array
    mean: Array
    squares: Array


@dataclass(frozen=True, eq=False)
class CensoredSamples(Resampled):
    """`nobs` counts every value, and `mean` and `variance` are maximum likelihood estimates."""

    detected: Detected
    limits: Limits

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return _CensoredLikelihood(parameter, self)

    def pooled_likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return _CensoredLikelihood(parameter, self.with_stand_ins())

    def with_stand_ins(self) -> Self:
        """A group that has no fit of its own gets its detected mean and a variance of 1."""
        mean = np.where(np.isnan(self.mean), self.detected.mean, self.mean)
        return replace(self, mean=mean, variance=np.nan_to_num(self.variance, nan=1))

    def shifted(self, by: Array) -> Self:
        detected = self.detected._replace(mean=self.detected.mean + by)
        limits = self.limits._replace(value=self.limits.value + by)
        return replace(self, mean=self.mean + by, detected=detected, limits=limits)

    def estimated(self, parameter: Parameter) -> Self:
        """With the mean and variance fitted; NaN without two different detected values."""
        usable = self.detected.squares > 0
        nobs = self.detected.nobs + self.limits.beyond.sum(axis=0)
        each = self.map(lambda array: array[..., None, usable], nobs[None, usable])
        start = each._with_plain_moments()
        likelihood = _CensoredLikelihood(parameter, start)

        def objective(index: Index) -> Callable[[list[Jet]], Jet]:
            some = likelihood.take(index)
            return lambda population: some.loglik(population, some.observed)

        (fitted_mean, log_sd), _ = maximise(objective, np.zeros((2, *start.mean.shape)), 2)
        mean = np.full(usable.shape, np.nan)
        variance = np.full(usable.shape, np.nan)
        mean[usable] = (start.mean + np.sqrt(start.variance) * fitted_mean)[0]
        variance[usable] = (start.variance * np.exp(2 * log_sd))[0]
        return replace(self, mean=mean, variance=variance)

    def _with_plain_moments(self) -> Self:
        """With the moments of the values and the limits together, from which a search starts."""
        seen = self.detected
        limits = self.limits
        mean = seen.mean + (limits.beyond * (limits.value - seen.mean)).sum(axis=0) / self.nobs
        squares = seen.squares + seen.nobs * (seen.mean - mean) ** 2
        squares = squares + (limits.beyond * (limits.value - mean) ** 2).sum(axis=0)
        return replace(self, mean=mean, variance=squares / self.nobs)

    @property
    def values_drawn(self) -> float:
        return float(self.nobs[:, 0].sum())

    def resample(
        self, parameter: Parameter, population: Terms, count: int, rng: np.random.Generator
    ) -> Self:
        mean, log_sd = population
        means = (self.mean + np.sqrt(self.variance) * mean)[:, 0]
        sds = (np.sqrt(self.variance) * np.exp(log_sd))[:, 0]
        drawn = self.take(np.zeros(count, dtype=np.intp))
        for group, nobs in enumerate(self.nobs[:, 0].astype(int)):
            limits = Limits(*(array[:, group, 0] for array in self.limits))
            scores = limits._replace(value=(limits.value - means[group]) / sds[group])
            for some in spans(count, 2**20 // nobs):
                z = rng.standard_normal((nobs, some.stop - some.start))
                seen, beyond = _censor(z, scores)
                drawn.limits.beyond[:, group, some] = beyond
                drawn.detected.nobs[group, some] = seen.nobs
                drawn.detected.mean[group, some] = means[group] + sds[group] * seen.mean
                drawn.detected.squares[group, some] = sds[group] ** 2 * seen.squares
        return drawn.estimated(parameter)


def _censor(z: Array, limits: Limits) -> tuple[Detected, Array]:
    """Apply one group's limits to samples in columns: what is seen, and the count beyond each.

    Observation j has the limit, on each side, whose share of the group covers j + ½.
    """
    ranks = np.arange(len(z)) + 0.5
    seen = np.ones(z.shape, dtype=bool)
    counts = np.zeros((len(limits.value), z.shape[1]))
    for side in (BELOW, ABOVE):
        slots = np.flatnonzero(limits.side == side)
        place = np.searchsorted(np.cumsum(limits.exposed[slots]), ranks)
        slot = slots[place[place < len(slots)]]
        if not slot.size:
            continue
        met = slice(len(slot))
        beyond = (side * (z[met] - limits.value[slot, None]) > 0) & seen[met]
        seen[met] &= ~beyond
        used, first = np.unique(slot, return_index=True)
        counts[used] = np.add.reduceat(beyond, first, axis=0, dtype=np.int32)
    nobs = seen.sum(axis=0)
    total = (z * seen).sum(axis=0)
    squares = (z * z * seen).sum(axis=0) - total**2 / nobs
    return Detected(nobs, total / nobs, np.where(nobs > 1, squares, np.nan)), counts


class _CensoredLikelihood(NormalLikelihood[CensoredSamples]):
    """The detected values' normal likelihood, and log Φ(±(μ − L)/σ) for each censored one."""

    @cached_property
    def _scores(self) -> Array:
        return self.stats.limits.scores(self.stats)

    @cached_property
    def observed(self) -> Terms:
        stats = self.stats
        seen = stats.detected
        mean = (seen.mean - stats.mean) / np.sqrt(stats.variance)
        squares = seen.squares / stats.variance + seen.nobs * mean**2
        return seen.nobs, seen.nobs * mean, squares, stats.limits.beyond

    def _tail_score(self, mean: Smooth, log_sd: Smooth) -> Smooth:
        """The normal score of the chance that a value lies beyond each limit."""
        return (mean - self._scores) * np.exp(-log_sd) * self.stats.limits.side

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        mean, log_sd = population
        *detected, beyond = statistics
        censored = (beyond * special.log_ndtr(self._tail_score(mean, log_sd))).sum(-3)
        return normal_loglik(mean, log_sd, detected) + censored

    def expected(self, population: Terms) -> Terms:
        mean, log_sd = population
        limits = self.stats.limits
        score = self._tail_score(mean, log_sd)
        beyond = limits.exposed * special.ndtr(score)
        density = limits.exposed * limits.side / np.sqrt(2 * np.pi)
        density = density * np.exp(log_sd - 0.5 * score**2)
        nobs, total, squares = normal_moments(mean, log_sd, self.stats.nobs - beyond.sum(-3))
        total = total - density.sum(-3)
        squares = squares - (density * (self._scores + mean)).sum(-3)
        return nobs, total, squares, beyond

    @property
    def _ml_variance(self) -> Array:
        return self.stats.variance

    @property
    def unimodal_deviance(self) -> Array:
        return (self.stats.detected.nobs.min(axis=0) - 1) / 2
