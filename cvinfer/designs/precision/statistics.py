"""What is asked of a study's mean squares: a cumulative variance, a component or its share.

Each is a linear constraint on their expectations θ, so one fit serves them all. Arrays over the
levels have them on their first axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import LOG_MAX, Array
from ...numerics.draws import Noise
from ...parameters import Measure, Parameter
from ..statistics import Pivoted

#: Odds beyond exp(±this) are a share of 0 or 1.
_MOST_LOG_ODDS = 120.0


class MeanSquares(NamedTuple):
    """Independent mean squares M on d degrees of freedom, and the c of a variance Σcθ."""

    df: Array
    value: Array
    weight: Array

    @property
    def terms(self) -> Array:
        return self.weight * self.value

    @property
    def variance(self) -> Array:
        return self.terms.sum(axis=0)

    @property
    def std_error(self) -> Array:
        return np.hypot.reduce(self.terms * np.sqrt(2 / self.df), axis=0)

    @property
    def positive_variance(self) -> Array:
        """Where a search for limits starts. Only weights of both signs make it not `variance`."""
        return np.maximum(self.variance, self.std_error / 4)

    @property
    def effective_df(self) -> Array:
        """Satterthwaite's."""
        return 1 / ((self.terms / self.variance) ** 2 / self.df).sum(axis=0)

    def pivots(self, noise: Noise) -> Array:
        """ΣcdM/U, for a question with one group."""
        return (self.terms[:, 0, :, None] / noise.variance).sum(axis=0, keepdims=True)


class Centre(NamedTuple):
    """The mean that a normal CV divides by, and each level's part of its variance."""

    mean: Array
    variances: Array

    @property
    def relative_variance(self) -> Array:
        return self.variances.sum(axis=0) / self.mean**2


class Constraint(NamedTuple):
    """Σcθ = `target`, as `likelihood_roots` takes it."""

    terms: Array
    target: Array
    mean_variance: Array


def _elasticity(parameter: Parameter, variance: Array) -> Array | float:
    """The slope of the parameter's log in the log of the variance."""
    if parameter.measure is Measure.VARIANCE:
        return 1.0
    return variance / -np.expm1(-variance) / 2 if parameter.lognormal else 0.5


@dataclass(frozen=True, eq=False)
class Combination(Pivoted):
    """A variance Σcθ, whose weights may have either sign."""

    adjusted: MeanSquares
    centre: Centre

    def _mean_variance(self, parameter: Parameter) -> Array:
        if parameter.divides_by_mean:
            return self.centre.relative_variance
        return np.zeros_like(self.mean)

    def constraint(self, parameter: Parameter, log_value: Array) -> Constraint:
        """What it means for the parameter to have this log value."""
        target = parameter.variance_at(log_value, self.centre.mean)
        return Constraint(self.adjusted.terms, target, self._mean_variance(parameter))

    def log_mle(self, parameter: Parameter) -> Array:
        return parameter.log_value(self.centre.mean, self.adjusted.positive_variance)

    def log_std_error(self, parameter: Parameter) -> Array:
        """By the delta method, at `log_mle`."""
        variance = self.adjusted.positive_variance
        from_variance = _elasticity(parameter, variance) * self.adjusted.std_error / variance
        return np.sqrt(from_variance**2 + self._mean_variance(parameter))

    @property
    def noise_sizes(self) -> Array:
        return self.adjusted.df[:, 0] + 1

    def log_pivots(self, parameter: Parameter, noise: Noise) -> Array:
        """A pivot at or below zero counts against every positive value."""
        variance = self.adjusted.pivots(noise)
        mean = self.centre.mean[..., None]
        if parameter.divides_by_mean:
            mean_variance = (self.centre.variances[:, 0, :, None] / noise.variance).sum(axis=0)
            normal = noise.mean[0] * np.sqrt(self.noise_sizes[0, 0])
            mean = mean - normal * np.sqrt(mean_variance)
        return np.where(variance > 0, parameter.log_value(mean, variance), -2 * LOG_MAX)


@dataclass(frozen=True, eq=False)
class StudyRows(Combination):
    """Cumulative variances. Each `variance` is the sum of the components as they are reported."""

    sequential: MeanSquares


@dataclass(frozen=True, eq=False)
class Odds(Combination):
    """A component over the sum of the others, which is share/(1 − share)."""

    others: MeanSquares

    def constraint(self, parameter: Parameter, log_value: Array) -> Constraint:
        odds = np.exp(np.clip(log_value, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        nothing = np.zeros_like(odds)
        return Constraint(self.adjusted.terms - odds * self.others.terms, nothing, nothing)

    def log_mle(self, parameter: Parameter) -> Array:
        return np.log(self.adjusted.positive_variance / self.others.positive_variance)

    def log_std_error(self, parameter: Parameter) -> Array:
        own = self.adjusted.weight / self.adjusted.positive_variance
        others = self.others.weight / self.others.positive_variance
        return self.adjusted._replace(weight=own - others).std_error

    def log_pivots(self, parameter: Parameter, noise: Noise) -> Array:
        own = self.adjusted.pivots(noise)
        others = self.others.pivots(noise)
        log_odds = np.where(others > 0, np.log(own / others), 2 * LOG_MAX)
        return np.where(own > 0, log_odds, -2 * LOG_MAX)
