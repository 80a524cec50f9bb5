"""Two ways to fit a hypothesis: from closed forms, or by climbing the design's likelihood."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..designs import Likelihood, Statistics
from ..designs.chi_square import ChiSquareSamples
from ..numerics.arrays import Array, Index
from ..parameters import Parameter, Profile, ProfiledParameter
from .constraints import Fixed, Shifted
from .starts import Peak
from .surface import Solution, Summit, highest_point
from .trail import Guess, Trail


@dataclass(frozen=True, eq=False)
class ConstrainedFit:
    """The maximum likelihood fit under a null hypothesis."""

    #: Each group's fitted coordinate in the parameter's `Profile`, or else its log value.
    x: Array
    #: Λ, twice the log-likelihood ratio.
    deviance: Array
    #: Positive where the estimate lies above the null value. None for an omnibus test.
    side: Array | None = None
    #: The whole fit, where it was found numerically.
    solution: Solution | None = None

    @property
    def statistic(self) -> Array:
        """The signed root r for a scalar hypothesis, and Λ for an omnibus one."""
        if self.side is None:
            return self.deviance
        return np.copysign(np.sqrt(self.deviance), self.side)


@dataclass(frozen=True, eq=False)
class Fitter(ABC):
    """Fits hypotheses about a batch of analyses, and keeps the unconstrained fit between them."""

    parameter: Parameter
    stats: Statistics
    #: Whether the groups share their value under the alternative too.
    pooled: bool

    @property
    @abstractmethod
    def log_mles(self) -> Array:
        """The groups' log values at the unconstrained maximum."""

    @abstractmethod
    def fit(self, constraint: Fixed) -> ConstrainedFit:
        """Fit a hypothesis about one number."""

    @abstractmethod
    def tie(self) -> ConstrainedFit:
        """Fit the hypothesis that all groups have one value."""

    @abstractmethod
    def wald_root(self, fit: ConstrainedFit) -> Array:
        """Barndorff-Nielsen's u, the Wald-like statistic that corrects r."""

    @abstractmethod
    def std_error(self, slopes: Array) -> Array:
        """The standard error of a function with these slopes in the free log values."""

    def log_values(self, fit: ConstrainedFit) -> Array:
        """The groups' log values at a fit."""
        return fit.x

    def common(self) -> tuple[Array, Array]:
        """The log estimate of the value that pooled groups share, and its standard error."""
        estimate = self.log_mles[0]
        return estimate, self.std_error(np.ones((1, len(estimate))))

    def rival_peaks(self) -> tuple[Array, Array]:
        """Analysis numbers and log values of any several maxima of a shared value's likelihood."""
        return np.empty(0, dtype=np.intp), np.empty(0)

    @property
    def safe_deviance(self) -> Array:
        """A deviance within which the fit is known to move smoothly with the hypothesis."""
        return np.zeros(self.stats.mean.shape[1])

    def for_search(self) -> Self:
        """A fitter for a run of nearby hypotheses, each of which may help to fit the next."""
        return self

    @abstractmethod
    def narrowed(self, stats: Statistics, index: Index) -> Self:
        """The fitter of some analyses, whose statistics these are, with what it has found."""


@dataclass(frozen=True, eq=False)
class ProfileFitter(Fitter):
    """For statistics whose profile likelihood has a closed form.

    Pooled groups are never compared with their own maxima, so one with no spread can take part.
    """

    parameter: ProfiledParameter

    @cached_property
    def profile(self) -> Profile:
        if isinstance(self.stats, ChiSquareSamples):
            return self.stats.profile(self.parameter)
        return self.parameter.profile(self.stats)

    @cached_property
    def _best(self) -> Array:
        return self.profile.tie() if self.pooled else self.profile.mle

    @property
    def log_mles(self) -> Array:
        return self.profile.log_value(self._best)

    def log_values(self, fit: ConstrainedFit) -> Array:
        return self.profile.log_value(fit.x)

    def _deviance(self, top: Array, x: Array) -> Array:
        return np.maximum(2 * (top - self.profile.loglik(x)).sum(axis=0), 0)

    def fit(self, constraint: Fixed) -> ConstrainedFit:
        profile = self.profile
        if not constraint.free:
            x = profile.coordinate(constraint.offset[:1])
            deviance = self._deviance(profile.loglik(self._best), x)
            return ConstrainedFit(x, deviance, (self._best - x)[0])
        x = profile.tie(constraint.offset)
        # Either group shows which way the constraint pulled; one may move imperceptibly.
        pulled = profile.mle - x
        return ConstrainedFit(x, self._deviance(profile.peak(), x), pulled[0] - pulled[1])

    def tie(self) -> ConstrainedFit:
        x = self.profile.tie()
        return ConstrainedFit(x, self._deviance(self.profile.peak(), x))

    def wald_root(self, fit: ConstrainedFit) -> Array:
        if self.pooled:
            raise NotImplementedError("A common value curves the family, so r* has no closed form.")
        departure, stretch, information = self.profile.geometry(fit.x)
        if len(departure) == 1:
            return departure[0]
        determinant = departure[0] * stretch[1] - departure[1] * stretch[0]
        return determinant / np.sqrt(information.sum(axis=0))

    def std_error(self, slopes: Array) -> Array:
        information = self.profile.geometry(self.profile.mle).information
        return np.sqrt((slopes**2 / information).sum(axis=0))

    def common(self) -> tuple[Array, Array]:
        return self.parameter.common(self.stats)

    def rival_peaks(self) -> tuple[Array, Array]:
        if not self.pooled:
            return super().rival_peaks()
        owner, x = self.profile.local_maxima()
        several = np.bincount(owner)[owner] > 1
        return owner[several], self.profile.log_value(x[several])

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        some = replace(self, stats=stats)
        if "_best" in vars(self):
            vars(some)["_best"] = self._best[:, index]
        return some


@dataclass(frozen=True, eq=False)
class LikelihoodFitter(Fitter):
    """For any design, by Newton's method from several starts."""

    #: The fits so far, during a search.
    trail: Trail | None = None

    @cached_property
    def likelihood(self) -> Likelihood:
        if self.pooled:
            return self.stats.pooled_likelihood(self.parameter)
        return self.stats.likelihood(self.parameter)

    @cached_property
    def summit(self) -> Summit:
        """The unconstrained fit."""
        groups = len(self.stats.mean)
        if not self.pooled:
            return Summit.at(self.likelihood, *self.likelihood.mle(), np.eye(groups))
        tied = self._climb_tied(Peak.of(self.likelihood))
        log_values = np.broadcast_to(tied.log_values, self.stats.mean.shape)
        return Summit.at(self.likelihood, log_values, tied.nuisance, np.ones((1, groups)))

    @property
    def log_mles(self) -> Array:
        return self.summit.log_values

    @property
    def safe_deviance(self) -> Array:
        return np.broadcast_to(self.likelihood.safe_deviance, self.stats.mean.shape[1])

    def _climb(self, constraint: Fixed, peak: Peak, near: Guess | None = None) -> Solution:
        errors = self.stats.log_std_error(self.parameter)
        return highest_point(self.likelihood, constraint, peak, errors, near)

    def _climb_tied(self, peak: Peak) -> Solution:
        return self._climb(Shifted(np.zeros_like(self.stats.mean)), peak)

    def fit(self, constraint: Fixed) -> ConstrainedFit:
        summit = self.summit
        peak = Peak.of(self.likelihood) if self.pooled else Peak(summit.log_values, summit.loglik)
        excess = constraint.excess(summit.log_values)
        if self.trail is None:
            found = self._climb(constraint, peak)
        else:
            found = self._climb(constraint, peak, self.trail.predict(excess))
            self.trail.record(excess, found.point)
        deviance = np.maximum(2 * (summit.loglik - found.loglik), 0)
        return ConstrainedFit(found.log_values, deviance, excess, found)

    def tie(self) -> ConstrainedFit:
        peak = Peak.of(self.likelihood)
        found = self._climb_tied(peak)
        deviance = np.maximum(2 * (peak.loglik - found.loglik), 0)
        return ConstrainedFit(found.log_values, deviance, solution=found)

    def wald_root(self, fit: ConstrainedFit) -> Array:
        if fit.solution is None:
            raise TypeError("This fit came from closed forms.")
        return np.copysign(self.summit.wald_root(self.likelihood, fit.solution), fit.statistic)

    def std_error(self, slopes: Array) -> Array:
        return self.summit.std_error(slopes)

    def for_search(self) -> Self:
        searcher = replace(self, trail=Trail(np.arange(self.stats.mean.shape[1])))
        vars(searcher)["summit"] = self.summit
        return searcher

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        some = replace(self, stats=stats, trail=self.trail and self.trail.take(index))
        if "summit" in vars(self):
            vars(some)["summit"] = self.summit.take(index)
        return some
