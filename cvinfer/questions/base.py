"""A question about one parameter of several groups, for a whole batch of data sets."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from ..designs import NormalSamples, Statistics
from ..designs.chi_square import ChiSquareSamples
from ..designs.precision import Combination
from ..numerics.arrays import LOG_MAX, Array, Index
from ..parameters import Parameter, Profile, ProfiledParameter
from .constraints import PointNull
from .fitters import ConstrainedFit, Fitter, LikelihoodFitter, MeanSquaresFitter, ProfileFitter

T = TypeVar("T")


def narrow(value: object, kind: type[T]) -> T:
    """Statistics or a parameter, as the kind that a method needs. Its models all supply that."""
    if not isinstance(value, kind):
        raise TypeError(f"This method needs {kind.__name__}, and got {type(value).__name__}.")
    return value


class Phrases(NamedTuple):
    """How a report speaks of a question. They may hold {family}, {noun}, {term} and {member}."""

    title: str
    #: The subject of a hypothesis, and the heading of the answer.
    subject: str = ""
    answer: str = "estimate"
    #: What stands between two groups' names, if the answer is about a pair.
    sign: str = ""


@dataclass(frozen=True, eq=False)
class Question:
    """The data, and what is asked of them.

    Attributes
    ----------
    parameter : Parameter
        What each group is measured by.
    stats : Statistics
        ``nobs``, ``df``, ``mean`` and ``variance``, each shaped (groups, analyses), and whatever
        the design adds. They describe the natural logs if the model is lognormal.
    """

    parameter: Parameter
    stats: Statistics

    phrases: ClassVar[Phrases]
    #: The fewest and the most groups that one analysis can have.
    group_range: ClassVar[tuple[int, float]]
    #: Whether the null hypothesis gives all groups the same value.
    ties_all: ClassVar[bool] = False
    #: Whether the alternative leaves every group free.
    compares: ClassVar[bool] = False
    #: Whether there is only a test, and no one number to estimate.
    omnibus: ClassVar[bool] = False
    #: Whether each group is asked about by itself; and whether all are pooled into one answer.
    per_group: ClassVar[bool] = False
    pools: ClassVar[bool] = False
    #: Whether the answer is one group's value over another's, and so has no units.
    is_ratio: ClassVar[bool] = False
    #: The value tested unless another is given, for the questions that have one.
    null_value: ClassVar[float | None] = None
    #: The lower end of the answer's range. A positive answer is drawn on a log axis.
    floor: ClassVar[float] = 0.0

    def __len__(self) -> int:
        return self.stats.mean.shape[1]

    @property
    def n_groups(self) -> int:
        return self.stats.mean.shape[0]

    @cached_property
    def fitter(self) -> Fitter:
        """The one place that chooses between closed forms and the general likelihood."""
        parameter = self.parameter
        if isinstance(self.stats, Combination):
            return MeanSquaresFitter(parameter, self.stats, self.pools)
        is_linear = self.floor == 0  # a difference is not, in the log values
        is_normal = isinstance(self.stats, NormalSamples)
        is_chi_square = isinstance(self.stats, ChiSquareSamples) and not self.pools
        if is_linear and (is_normal or is_chi_square) and isinstance(parameter, ProfiledParameter):
            return ProfileFitter(parameter, self.stats, self.pools)
        return LikelihoodFitter(parameter, self.stats, self.pools)

    @property
    def has_profile(self) -> bool:
        """Whether the methods that are built on `profile` apply."""
        return isinstance(self.fitter, ProfileFitter)

    @property
    def profile(self) -> Profile:
        return narrow(self.fitter, ProfileFitter).profile

    @property
    def log_estimates(self) -> Array:
        """The log of each group's own estimate."""
        return self.stats.log_estimate(self.parameter)

    def take(self, index: Index) -> Self:
        """The same question about some of the analyses."""
        some = replace(self, stats=self.stats.take(index))
        if "fitter" in vars(self):  # a search for limits would otherwise refit at every step
            vars(some)["fitter"] = self.fitter.narrowed(some.stats, index)
        return some


class ScalarQuestion(Question, ABC):
    """A question whose answer is one number.

    Methods work on a *link* scale, where that number is a weighted sum of the groups' terms:
    the log scale, unless it is a difference.

    Attributes
    ----------
    estimate, std_error : ndarray
        The plug-in estimate and its large-sample standard error, one for each analysis.
    """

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

    def slopes(self, log_values: Array) -> Array:
        """The derivatives of `combine` in the log values that the alternative leaves free."""
        return np.ones((1, len(self)))

    @property
    def linked(self) -> tuple[Array, Array]:
        """The estimate and its standard error on the link scale."""
        log_values = self.log_estimates
        error = self.stats.contrast_error(self.parameter, self.slopes(log_values))
        if error is None:
            error = self.fitter.std_error(self.slopes(self.fitter.log_mles))
        return self.combine(log_values), error

    @property
    def estimate(self) -> Array:
        return self.unlink(self.linked[0])

    @property
    def std_error(self) -> Array:
        centre, error = self.linked
        return np.exp(centre) * error

    @property
    def log_mle(self) -> Array:
        """The maximum likelihood estimate, on the link scale."""
        return self.combine(self.fitter.log_mles)

    @abstractmethod
    def constraint(self, linked: Array) -> PointNull:
        """What the groups' log values must satisfy for the answer to be `linked`."""

    def fit(self, linked: Array) -> ConstrainedFit:
        """Fit the hypothesis that the answer, on the link scale, is `linked`."""
        return self.fitter.fit(self.constraint(linked))
