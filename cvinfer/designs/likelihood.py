"""What a design's likelihood must supply, and the two that the others build on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, Self, TypeAlias, TypeVar

import numpy as np

from ..numerics.arrays import Array, Index
from ..numerics.autodiff import Smooth
from ..parameters import Parameter
from ..tables.stats import GroupStats

Terms: TypeAlias = Sequence[Smooth]
S = TypeVar("S", bound=GroupStats, covariant=True)


@dataclass(frozen=True, eq=False)
class Likelihood(ABC, Generic[S]):
    """A log-likelihood, as a sum over independent *blocks*: the groups, or a pair of them.

    Its coordinates are the groups' log values, shaped (groups, analyses), and some unitless
    nuisance parameters, each shaped (blocks, analyses). Derivatives come from evaluating the
    same formulas with automatic differentiation.

    `loglik` must be linear in the statistics. At ``expected(θ₀)`` it is then the expected
    log-likelihood, whose derivative in θ₀ is Skovgaard's canonical parameter for r*.
    """

    parameter: Parameter
    stats: S

    def take(self, index: Index) -> Self:
        return replace(self, stats=self.stats.take(index))

    @property
    @abstractmethod
    def observed(self) -> Terms:
        """The sufficient statistics."""

    @abstractmethod
    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        """The quantities in which the likelihood is written, in units of the data's own."""

    @abstractmethod
    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        """Each block's log-likelihood, up to a constant."""

    @abstractmethod
    def expected(self, population: Terms) -> Terms:
        """The expected values of the sufficient statistics."""

    @abstractmethod
    def mle(self) -> tuple[Array, Array]:
        """The log values and the nuisance parameters at the unconstrained maximum."""

    @abstractmethod
    def starting_values(self, log_values: Array) -> list[Array]:
        """Starting values of the nuisance parameters: a set near each maximum, or NaN."""

    @property
    def unimodal_deviance(self) -> Array:
        """A deviance below which a constrained likelihood has only one maximum.

        A normal sample's profile stays concave until its deviance passes n·log 2.
        """
        return self.stats.df.min(axis=0) / 2

    def __call__(self, log_values: Smooth, nuisance: Terms | Array) -> Smooth:
        return self.loglik(self.population(log_values, list(nuisance)), self.observed)


def standard_normal_at(
    parameter: Parameter, log_value: Smooth, nuisance: Smooth, mean: Array, variance: Array
) -> tuple[Smooth, Smooth]:
    """(μ − mean)/√variance and log(σ/√variance), so that no scale of data is hard."""
    offset, log_sd = parameter.normal_at(log_value, nuisance, mean)
    return offset / np.sqrt(variance), log_sd - np.log(variance) / 2


def normal_loglik(mean: Smooth, log_sd: Smooth, statistics: Terms) -> Smooth:
    """−n log σ − Σ(y − μ)²/(2σ²), from n, Σy and Σy²."""
    count, total, squares = statistics
    scatter = squares + mean * (count * mean - 2 * total)
    return -0.5 * scatter * np.exp(-2 * log_sd) - count * log_sd


def normal_moments(mean: Smooth, log_sd: Smooth, count: Array) -> Terms:
    """The expected values of n, Σy and Σy²."""
    return count, count * mean, count * (mean**2 + np.exp(2 * log_sd))


class NormalLikelihood(Likelihood[S]):
    """Complete normal samples."""

    @cached_property
    def observed(self) -> Terms:
        return self.stats.nobs, 0, self.stats.df

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        stats = self.stats
        return standard_normal_at(
            self.parameter, log_values, nuisance[0], stats.mean, stats.variance
        )

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        return normal_loglik(population[0], population[1], statistics)

    def expected(self, population: Terms) -> Terms:
        return normal_moments(population[0], population[1], self.stats.nobs)

    @property
    def _ml_variance(self) -> Array:
        return self.stats.ml_variance

    def mle(self) -> tuple[Array, Array]:
        log_values = self.parameter.log_value(self.stats.mean, self._ml_variance)
        return log_values, self.starting_values(log_values)[0]

    def starting_values(self, log_values: Array) -> list[Array]:
        return [self.parameter.nuisance_at(log_values, self.stats.mean, self._ml_variance)[None]]


class ChiSquareLikelihood(Likelihood[S]):
    """Mean squares M, with d·M/θ distributed as χ²(d). The population is log(θ/M).

    As it stands, this is the marginal likelihood of the groups' variances.
    """

    @cached_property
    def observed(self) -> Terms:
        return self.stats.df, self.stats.df

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        _, log_sd = self.parameter.normal_at(log_values, 0, self.stats.mean)
        return (2 * log_sd - np.log(self.stats.variance),)

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        (log_ratio,) = population
        df, squares = statistics
        return -0.5 * (df * log_ratio + squares * np.exp(-log_ratio))

    def expected(self, population: Terms) -> Terms:
        return self.stats.df, self.stats.df * np.exp(population[0])

    def mle(self) -> tuple[Array, Array]:
        log_values = self.parameter.log_estimate(self.stats)
        return log_values, self.starting_values(log_values)[0]

    def starting_values(self, log_values: Array) -> list[Array]:
        return [np.empty((0, *self.stats.mean.shape))]
