"""What a design's statistics can do.

A likelihood gives ``lr`` and ``rstar``. Each of the other classes here adds what one
more family of methods needs, and a design derives from those that it supports.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..numerics.arrays import Array
from ..numerics.draws import Noise
from ..numerics.significance import Significance
from ..parameters import Parameter
from ..tables.stats import GroupStats
from .likelihood import ChiSquareLikelihood, Likelihood, NormalLikelihood, Terms


class Statistics(GroupStats, ABC):
    """A design's sufficient statistics."""

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        """The likelihood in which each group has a value of its own, if the design has one."""
        raise TypeError(f"{type(self).__name__} have no likelihood.")

    def pooled_likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        """The likelihood of groups that are all known to share their value."""
        return self.likelihood(parameter)

    def log_estimate(self, parameter: Parameter) -> Array:
        """The log of each group's estimate."""
        return parameter.log_estimate(self)

    def log_std_error(self, parameter: Parameter) -> Array:
        """Its standard error, roughly: enough to weigh the groups against each other."""
        return parameter.log_std_error(self)

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array | None:
        """The standard error of Σ slope × log estimate; None leaves it to the likelihood."""
        return None

    @property
    def precisions(self) -> Array:
        """The groups' weights in a mean of their estimates: Krishnamoorthy and Oral's n/s²."""
        return self.nobs / self.variance


class ExactlyTested(Statistics):
    """Statistics for ``exact``."""

    @abstractmethod
    def exact(self, parameter: Parameter, log_value: Array) -> Significance:
        """Test that the answer has this log value."""

    @abstractmethod
    def exact_limits(self, parameter: Parameter, scores: Array) -> Array | None:
        """The log values at which it has these normal scores; None if they need a search."""

    @abstractmethod
    def exact_source(self, parameter: Parameter) -> str:
        """The name and origin of that test."""


class Regressed(Statistics):
    """Log means from one regression, so that ``exact`` is a t or an F test on `df`."""

    @abstractmethod
    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array: ...

    @abstractmethod
    def equality_test(self) -> Significance:
        """Test that all the groups have one value."""


class Pivoted(Statistics):
    """Statistics for ``gv``."""

    @property
    @abstractmethod
    def noise_sizes(self) -> Array:
        """The sizes of the normal samples whose draws `log_pivots` needs."""

    @abstractmethod
    def log_pivots(self, parameter: Parameter, noise: Noise) -> Array:
        """The groups' generalized pivots, shaped (groups, analyses, draws)."""


class Resampled(Statistics):
    """Statistics for a ``standardized`` test of equality, which refits simulated data sets."""

    @abstractmethod
    def resample(
        self, parameter: Parameter, population: Terms, count: int, rng: np.random.Generator
    ) -> Self:
        """New data for one analysis, from a population in the likelihood's terms.

        A variance is NaN where a real group would be refused.
        """

    @property
    def values_drawn(self) -> float:
        """The numbers that it takes to simulate one data set."""
        return len(self.mean)


def normal_pivots(stats: GroupStats, noise: Noise) -> tuple[Array, Array]:
    """G(μ) and G(σ²), each shaped (groups, analyses, draws)."""
    variance = stats.variance[..., None] / noise.variance
    return stats.mean[..., None] - noise.mean * np.sqrt(variance), variance


@dataclass(frozen=True, eq=False)
class NormalSamples(ExactlyTested, Pivoted):
    """Independent normal samples, to which the parameters' closed forms apply."""

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        kind = ChiSquareLikelihood if parameter.marginal else NormalLikelihood
        return kind(parameter, self)

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array:
        return np.hypot.reduce(np.abs(slopes * parameter.log_std_error(self)), axis=0)

    def exact(self, parameter: Parameter, log_value: Array) -> Significance:
        return parameter.exact(self, log_value)

    def exact_limits(self, parameter: Parameter, scores: Array) -> Array | None:
        return parameter.exact_limits(self, scores)

    def exact_source(self, parameter: Parameter) -> str:
        return parameter.wording.exact_source

    @property
    def noise_sizes(self) -> Array:
        return self.nobs

    def log_pivots(self, parameter: Parameter, noise: Noise) -> Array:
        return parameter.log_value(*normal_pivots(self, noise))
