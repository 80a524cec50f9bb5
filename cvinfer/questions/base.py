"""A question about one parameter of several groups, for a whole batch of data sets."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..data.stats import GroupStats
from ..numerics.arrays import LOG_MAX, Array, Index
from ..parameters import Parameter, Profile


@dataclass(frozen=True, eq=False)
class ConstrainedFit:
    """The maximum likelihood fit under a null hypothesis."""

    #: Each group's fitted coordinate in the parameter's `Profile`.
    x: Array
    #: Λ, twice the log-likelihood ratio.
    deviance: Array
    #: Positive where the estimate lies above the null value. None for an omnibus test.
    side: Array | None = None

    @property
    def statistic(self) -> Array:
        """The signed root r for a scalar hypothesis, and Λ for an omnibus one."""
        if self.side is None:
            return self.deviance
        return np.copysign(np.sqrt(self.deviance), self.side)


@dataclass(frozen=True, eq=False)
class Question(ABC):
    """The data, and what is asked of them.

    Attributes
    ----------
    parameter : Parameter
        What each group is measured by.
    stats : GroupStats
        ``nobs``, ``df``, ``mean`` and ``variance``, each shaped (groups, analyses). They
        describe the natural logs if the model is lognormal.
    """

    parameter: Parameter
    stats: GroupStats

    #: The fewest and the most groups that one analysis can have.
    group_range: ClassVar[tuple[int, float]]
    #: Whether the null hypothesis gives all groups the same value.
    ties_all: ClassVar[bool] = False
    #: Whether the alternative leaves every group free.
    compares: ClassVar[bool] = False
    #: The value tested unless another is given, for the questions that have one.
    null_value: ClassVar[float | None] = None

    def __len__(self) -> int:
        return self.stats.mean.shape[1]

    @property
    def n_groups(self) -> int:
        return self.stats.mean.shape[0]

    @cached_property
    def profile(self) -> Profile:
        return self.parameter.profile(self.stats)

    def take(self, index: Index) -> Self:
        """The same question about some of the analyses."""
        return replace(self, stats=self.stats.take(index))

    @abstractmethod
    def fit_at(self, log_values: Array) -> ConstrainedFit:
        """Fit the null hypothesis that holds when the groups have these log values."""

    def _deviance(self, best: Array, x: Array) -> Array:
        return np.maximum(2 * (best - self.profile.loglik(x)).sum(axis=0), 0)


class ScalarQuestion(Question):
    """A question whose answer is one number.

    Methods work on a *link* scale, where that number is a weighted sum of the groups' terms:
    the log scale, unless it is a difference.

    Attributes
    ----------
    estimate, std_error : ndarray
        The plug-in estimate and its large-sample standard error, one for each analysis.
    """

    #: The lower end of the answer's range.
    floor: ClassVar[float] = 0.0
    #: How far a search on the link scale may go.
    link_bound: ClassVar[float] = LOG_MAX

    @staticmethod
    def link(value: Array) -> Array:
        return np.log(value)

    @staticmethod
    def unlink(linked: Array) -> Array:
        return np.exp(linked)

    def from_link(self, limit: Array) -> Array:
        """A limit on the answer's own scale. One that floats cannot hold is unbounded."""
        return self.unlink(np.where(np.abs(limit) < self.link_bound, limit, limit * np.inf))

    @staticmethod
    def terms(log_values: Array) -> Array:
        """The groups' parameters on the link scale."""
        return log_values

    @property
    @abstractmethod
    def weights(self) -> Array:
        """The coefficients of the groups' terms."""

    def combine(self, log_values: Array) -> Array:
        """The answer, on the link scale, when the groups have these log values."""
        weights = self.weights if log_values.ndim == 2 else self.weights[..., None]
        return (weights * self.terms(log_values)).sum(axis=0)

    @property
    def linked(self) -> tuple[Array, Array]:
        """The estimate and its standard error on the link scale."""
        errors = self.parameter.log_std_error(self.stats)
        centre = self.combine(self.parameter.log_estimate(self.stats))
        return centre, np.sqrt((errors**2).sum(axis=0))

    @property
    def estimate(self) -> Array:
        return self.unlink(self.linked[0])

    @property
    def std_error(self) -> Array:
        centre, error = self.linked
        return np.exp(centre) * error

    def fit(self, log_value: Array) -> ConstrainedFit:
        """Fit the hypothesis that the log of the answer is `log_value`."""
        raise NotImplementedError

    def fit_at(self, log_values: Array) -> ConstrainedFit:
        return self.fit(self.combine(log_values))

    @property
    def log_mle(self) -> Array:
        """The log of the maximum likelihood estimate."""
        return self.combine(self.profile.log_value(self.profile.mle))

    def wald_root(self, fit: ConstrainedFit) -> Array:
        """Barndorff-Nielsen's u, the Wald-like statistic that corrects r."""
        raise NotImplementedError

    def rival_peaks(self) -> tuple[Array, Array]:
        """Analysis numbers and log values of lesser maxima of the answer's likelihood."""
        return np.empty(0, dtype=np.intp), np.empty(0)
