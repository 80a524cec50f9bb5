"""Three ways to fit a hypothesis: by closed forms, by Newton's method, or from mean squares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..designs import Likelihood, Statistics
from ..designs.chi_square import ChiSquareSamples
from ..designs.precision import Combination
from ..numerics.arrays import Array, Index
from ..numerics.mean_squares import likelihood_roots
from ..parameters import Parameter, Profile, ProfiledParameter
from ..parameters.location import LocationProfile
from .constrained_fit import GroupMLEs, Solution, maximise_constrained
from .constraints import PointNull, RatioNull
from .unconstrained_fit import UnconstrainedFit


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
    def fit(self, constraint: PointNull) -> ConstrainedFit:
        """Fit a hypothesis about one number."""

    @abstractmethod
    def fit_shared(self) -> ConstrainedFit:
        """Fit the hypothesis that all groups have one value."""

    @abstractmethod
    def wald_statistic(self, fit: ConstrainedFit) -> Array:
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

    def competing_maxima(self) -> tuple[Array, Array]:
        """Where a shared value's likelihood has several maxima: their analyses and log values."""
        return np.empty(0, dtype=np.intp), np.empty(0)

    @property
    def unimodal_deviance(self) -> Array:
        """A deviance below which the constrained likelihood is known to have one maximum."""
        return np.zeros(self.stats.mean.shape[1])

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        """The fitter of some analyses, whose statistics these are, with what it has found."""
        return replace(self, stats=stats)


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
        return self.profile.fit_shared() if self.pooled else self.profile.mle

    @property
    def log_mles(self) -> Array:
        return self.profile.log_value(self._best)

    def log_values(self, fit: ConstrainedFit) -> Array:
        return self.profile.log_value(fit.x)

    def _deviance(self, max_loglik: Array, x: Array) -> Array:
        return np.maximum(2 * (max_loglik - self.profile.loglik(x)).sum(axis=0), 0)

    def fit(self, constraint: PointNull) -> ConstrainedFit:
        profile = self.profile
        if not constraint.free:
            x = profile.coordinate(constraint.offset[:1])
            deviance = self._deviance(profile.loglik(self._best), x)
            return ConstrainedFit(x, deviance, (self._best - x)[0])
        x = profile.fit_shared(constraint.offset)
        # Either group's change gives the sign, but one of them may be lost to rounding.
        change = profile.mle - x
        return ConstrainedFit(x, self._deviance(profile.max_loglik(), x), change[0] - change[1])

    def fit_shared(self) -> ConstrainedFit:
        x = self.profile.fit_shared()
        return ConstrainedFit(x, self._deviance(self.profile.max_loglik(), x))

    def wald_statistic(self, fit: ConstrainedFit) -> Array:
        if self.pooled:
            raise NotImplementedError("A common value curves the family, so r* has no closed form.")
        departure, jacobian, information = self.profile.geometry(fit.x)
        if len(departure) == 1:
            return departure[0]
        determinant = departure[0] * jacobian[1] - departure[1] * jacobian[0]
        return determinant / np.sqrt(information.sum(axis=0))

    def std_error(self, slopes: Array) -> Array:
        information = self.profile.geometry(self.profile.mle).information
        return np.sqrt((slopes**2 / information).sum(axis=0))

    def common(self) -> tuple[Array, Array]:
        return self.parameter.common(self.stats)

    def competing_maxima(self) -> tuple[Array, Array]:
        if not (self.pooled and isinstance(self.profile, LocationProfile)):
            return super().competing_maxima()
        owner, x = self.profile.local_maxima()
        several = np.bincount(owner)[owner] > 1
        return owner[several], self.profile.log_value(x[several])

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        some = super().narrowed(stats, index)
        if "_best" in vars(self):
            vars(some)["_best"] = self._best[:, index]
        return some


@dataclass(frozen=True, eq=False)
class LikelihoodFitter(Fitter):
    """For any design, by Newton's method from several starting values."""

    @cached_property
    def likelihood(self) -> Likelihood:
        if self.pooled:
            return self.stats.pooled_likelihood(self.parameter)
        return self.stats.likelihood(self.parameter)

    @cached_property
    def unconstrained(self) -> UnconstrainedFit:
        groups = len(self.stats.mean)
        if not self.pooled:
            return UnconstrainedFit.at(self.likelihood, *self.likelihood.mle(), np.eye(groups))
        shared = self._maximise_shared(GroupMLEs.of(self.likelihood))
        log_values = np.broadcast_to(shared.log_values, self.stats.mean.shape)
        return UnconstrainedFit.at(
            self.likelihood, log_values, shared.nuisance, np.ones((1, groups))
        )

    @property
    def log_mles(self) -> Array:
        return self.unconstrained.log_values

    @property
    def unimodal_deviance(self) -> Array:
        return np.broadcast_to(self.likelihood.unimodal_deviance, self.stats.mean.shape[1])

    def _maximise_shared(self, mles: GroupMLEs) -> Solution:
        return maximise_constrained(
            self.likelihood, RatioNull(np.zeros_like(self.stats.mean)), mles
        )

    def fit(self, constraint: PointNull) -> ConstrainedFit:
        best = self.unconstrained
        if self.pooled:
            mles = GroupMLEs.of(self.likelihood)
        else:
            mles = GroupMLEs(best.log_values, best.loglik)
        found = maximise_constrained(self.likelihood, constraint, mles)
        deviance = np.maximum(2 * (best.loglik - found.loglik), 0)
        return ConstrainedFit(found.log_values, deviance, constraint.excess(best.log_values), found)

    def fit_shared(self) -> ConstrainedFit:
        mles = GroupMLEs.of(self.likelihood)
        found = self._maximise_shared(mles)
        deviance = np.maximum(2 * (mles.loglik - found.loglik), 0)
        return ConstrainedFit(found.log_values, deviance, solution=found)

    def wald_statistic(self, fit: ConstrainedFit) -> Array:
        assert fit.solution is not None
        size = self.unconstrained.wald_statistic(self.likelihood, fit.solution)
        return np.copysign(size, fit.statistic)

    def std_error(self, slopes: Array) -> Array:
        return self.unconstrained.std_error(slopes)

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        some = super().narrowed(stats, index)
        if "unconstrained" in vars(self):
            vars(some)["unconstrained"] = self.unconstrained.take(index)
        return some


@dataclass(frozen=True, eq=False, kw_only=True)
class _SquaresFit(ConstrainedFit):
    wald_statistic: Array


@dataclass(frozen=True, eq=False)
class MeanSquaresFitter(Fitter):
    """For a precision study, with one combination of mean squares in each analysis."""

    stats: Combination

    @property
    def log_mles(self) -> Array:
        return self.stats.log_mle(self.parameter)

    def fit(self, constraint: PointNull) -> ConstrainedFit:
        terms, target, mean_variance = self.stats.constraint(self.parameter, constraint.offset)
        r, u = likelihood_roots(
            self.stats.adjusted.df[:, 0], terms[:, 0], target[0], mean_variance[0]
        )
        # Equal mean squares put a component at exactly 0, where u/r is lost to rounding.
        r = np.copysign(np.maximum(np.abs(r), 1e-100), r)
        u = np.where(np.abs(r) < 1e-6, r, u)
        return _SquaresFit(constraint.offset, r**2, side=r, wald_statistic=u)

    def fit_shared(self) -> ConstrainedFit:
        raise TypeError("The rows of a precision study are never tested for equality.")

    def wald_statistic(self, fit: ConstrainedFit) -> Array:
        assert isinstance(fit, _SquaresFit)
        return fit.wald_statistic

    def std_error(self, slopes: Array) -> Array:
        return (slopes * self.stats.log_std_error(self.parameter))[0]
