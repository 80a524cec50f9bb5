"""What the lognormal and the geometric mean share: a log value that moves with μ.

Away from a group's own estimate, its fitted σ² grows with the gap. Like Cauchy's, its profile
likelihood then has heavy tails, so a sum over groups can have several maxima.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..numerics.arrays import Array, Index, take
from ..numerics.local_maxima import best_maximum, bracket_by_bounds, refine
from ..tables.stats import GroupStats
from .base import Profile, ProfiledParameter


class GroupProfile(ABC):
    """One group's profile likelihood, in the gap ȳ − x and its maximum likelihood variance v."""

    @abstractmethod
    def mle(self, mean: Array, variance: Array) -> Array:
        """The x at its maximum."""

    @abstractmethod
    def fitted_variance(self, gap: Array, variance: Array) -> Array:
        """The best σ², which rises with the size of the gap."""

    @abstractmethod
    def loglik(self, nobs: Array, gap: Array, variance: Array) -> Array:
        """The log-likelihood, which is −(n/2) log v at its maximum."""

    @abstractmethod
    def score(self, nobs: Array, gap: Array, variance: Array) -> Array:
        """Its derivative in x."""

    @abstractmethod
    def curvature(self, nobs: Array, variance: Array, fitted: Array) -> Array:
        """Its second derivative, given the best σ². It is negative only while σ² < 2v."""

    @abstractmethod
    def most_convex(self, variance: Array) -> Array:
        """The σ² up to which the curvature rises, and beyond which it falls."""

    def slopes(self, nobs: Array, gap: Array, variance: Array) -> tuple[Array, Array]:
        """The score and the curvature."""
        fitted = self.fitted_variance(gap, variance)
        return self.score(nobs, gap, variance), self.curvature(nobs, variance, fitted)


class SharedLikelihood:
    """The groups' summed log-likelihood in one shared x."""

    def __init__(self, group: GroupProfile, nobs: Array, mean: Array, variance: Array) -> None:
        self._group = group
        self._nobs = nobs
        self._mean = mean
        self._variance = variance

    @cached_property
    def _most_convex(self) -> Array:
        return self._group.most_convex(self._variance)

    def _at(self, x: Array, index: Index) -> tuple[Array, Array, Array]:
        return take(self._nobs, index), take(self._mean, index) - x, take(self._variance, index)

    def loglik(self, x: Array, index: Index) -> Array:
        return self._group.loglik(*self._at(x, index)).sum(axis=0)

    def _score(self, x: Array, index: Index) -> Array:
        return self._group.score(*self._at(x, index)).sum(axis=0)

    def _slopes(self, x: Array, index: Index) -> tuple[Array, Array]:
        score, curvature = self._group.slopes(*self._at(x, index))
        return score.sum(axis=0), curvature.sum(axis=0)

    def _curvature_range(self, low: Array, high: Array, index: Index) -> tuple[Array, Array]:
        group = self._group
        nobs, gap, variance = self._at((low + high) / 2, index)
        distance = np.abs(gap)
        radius = (high - low) / 2
        near = group.fitted_variance(np.maximum(distance - radius, 0), variance)
        far = group.fitted_variance(distance + radius, variance)
        worst = np.minimum(np.maximum(take(self._most_convex, index), near), far)
        at_near = group.curvature(nobs, variance, near)
        at_far = group.curvature(nobs, variance, far)
        at_worst = group.curvature(nobs, variance, worst)
        return np.minimum(at_near, at_far).sum(axis=0), at_worst.sum(axis=0)

    def local_maxima(self) -> tuple[Array, Array]:
        """Analysis numbers, and the x of every local maximum, by branch and bound."""
        own = self._group.mle(self._mean, self._variance)
        low = own.min(axis=0)
        high = own.max(axis=0)
        brackets = bracket_by_bounds(self._score, self._curvature_range, low, high)
        return brackets.owner, refine(self._slopes, brackets)

    def global_maximum(self) -> Array:
        """The x of each analysis's highest maximum."""
        return best_maximum(self.loglik, *self.local_maxima(), self._mean.shape[1])


class LocationProfile(Profile):
    """Likelihoods of one `GroupProfile`, whose coordinate x is the log value."""

    _group: ClassVar[GroupProfile]

    def __init__(self, stats: GroupStats) -> None:
        self._nobs = stats.nobs
        self._mean = stats.mean
        self._variance = stats.ml_variance

    @property
    def mle(self) -> Array:
        return self._group.mle(self._mean, self._variance)

    def coordinate(self, log_value: Array) -> Array:
        return log_value

    def log_value(self, x: Array) -> Array:
        return x

    def fitted_variance(self, x: Array) -> Array:
        """Each group's best σ² when its log value is x."""
        return self._group.fitted_variance(self._mean - x, self._variance)

    def loglik(self, x: Array) -> Array:
        return self._group.loglik(self._nobs, self._mean - x, self._variance)

    def max_loglik(self) -> Array:
        return -self._nobs / 2 * np.log(self._variance)

    def _shared(self, mean: Array) -> SharedLikelihood:
        return SharedLikelihood(self._group, self._nobs, mean, self._variance)

    def fit_shared(self, offset: Array | None = None) -> Array:
        shift = 0.0 if offset is None else offset
        return self._shared(self._mean - shift).global_maximum()[None] + shift

    def local_maxima(self) -> tuple[Array, Array]:
        """Analysis numbers, and the x of every local maximum of their summed likelihood."""
        return self._shared(self._mean).local_maxima()

    def log_spread(self, x: Array) -> Array:
        return np.log(self.fitted_variance(x)) / 2


class LocationParameter(ProfiledParameter):
    """A parameter with a `LocationProfile`."""

    @abstractmethod
    def profile(self, stats: GroupStats) -> LocationProfile:
        """The groups' profile log-likelihoods."""

    def common(self, stats: GroupStats) -> tuple[Array, Array]:
        profile = self.profile(stats)
        shared = profile.fit_shared()
        each = self.log_std_error(replace(stats, variance=profile.fitted_variance(shared)))
        return shared[0], (each**-2).sum(axis=0) ** -0.5
