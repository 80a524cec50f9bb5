"""What a parameter must supply.

Every parameter is positive, and is handled through its logarithm: a ratio is then a
difference, and a lognormal mean cannot overflow.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..tables.stats import GroupStats


class Geometry(NamedTuple):
    """Each group's share of the determinants in r*, at a constrained fit.

    With φ the canonical parameter and λ the group's own nuisance parameter, `departure` is
    |φ̂ − φ̃, ∂φ/∂λ| and `jacobian` is |∂φ/∂log value, ∂φ/∂λ|, both times √(|j_φφ|/j_λλ).
    """

    departure: Array
    jacobian: Array
    #: Minus the second derivative of the profile log-likelihood in the log value.
    information: Array


class NormalFit(NamedTuple):
    """Each group's constrained fit, as Skovgaard's correction needs it."""

    #: (x̄ − μ̃)/σ̃.
    residual: Array
    #: v/σ̃², with v the maximum likelihood variance.
    variance_ratio: Array
    #: Expected information for the log value, once the nuisance parameter is fitted.
    expected_information: Array
    #: Observed over expected information for the nuisance parameter.
    nuisance_ratio: Array


class Profile(ABC):
    """The groups' profile log-likelihoods for one parameter.

    They are functions of a coordinate `x` that rises with the parameter and that each
    subclass picks for its own convenience.
    """

    @property
    @abstractmethod
    def mle(self) -> Array:
        """Each group's own maximum likelihood estimate of x."""

    @abstractmethod
    def coordinate(self, log_value: Array) -> Array:
        """The x at which the parameter has this log value."""

    @abstractmethod
    def log_value(self, x: Array) -> Array:
        """The inverse of `coordinate`."""

    @abstractmethod
    def loglik(self, x: Array) -> Array:
        """Each group's log-likelihood, up to a constant."""

    @abstractmethod
    def max_loglik(self) -> Array:
        """Each group's log-likelihood at `mle`."""

    @abstractmethod
    def fit_shared(self, offset: Array | None = None) -> Array:
        """The global maximum when the log values, less `offset`, are equal in all groups."""

    @abstractmethod
    def log_spread(self, x: Array) -> Array:
        """The one number, for each group, on which the law of a test statistic depends."""

    @abstractmethod
    def geometry(self, x: Array) -> Geometry:
        """The ingredients of r*."""

    def normal_fit(self, x: Array) -> NormalFit:
        """The ingredients of Skovgaard's correction."""
        raise NotImplementedError


class Measure(Enum):
    """What a parameter says of a population."""

    #: Its spread relative to its mean, which has no units.
    CV = "cv"
    #: Its spread in the squared units of the data.
    VARIANCE = "variance"
    #: How large its values are: a mean, a quantile or a share above a limit.
    LEVEL = "level"


class Wording(NamedTuple):
    """How reports speak of a parameter."""

    noun: str
    #: The column of ``results.groups``.
    column: str
    #: The name and origin of the exact test.
    exact_source: str
    #: Its name in a title, if the noun alone could be mistaken.
    full_noun: str = ""
    #: What a one-sided limit is called.
    bound_name: str = "confidence limit"


@dataclass(frozen=True)
class Parameter(ABC):
    """A positive function of a normal population's mean and variance.

    Any fields are settings that the models' constructors accept.
    """

    measure: ClassVar[Measure]
    #: Whether it is the logs of the data that are normal.
    lognormal: ClassVar[bool]

    @property
    @abstractmethod
    def wording(self) -> Wording:
        """Its names in prose and in tables."""

    @property
    def is_spread(self) -> bool:
        """Whether the value fixes the spread, so that equal values mean equal spreads."""
        return self.measure is not Measure.LEVEL

    @property
    def divides_by_mean(self) -> bool:
        """Whether it is a normal CV, which needs a positive mean."""
        return self.measure is Measure.CV and not self.lognormal

    @property
    def marginal(self) -> bool:
        """Whether it is a lognormal CV, whose likelihood is that of s² alone."""
        return self.measure is Measure.CV and self.lognormal

    @abstractmethod
    def log_value(self, mean: Array, variance: Array) -> Array:
        """The log of the parameter."""

    @abstractmethod
    def log_std_error(self, stats: GroupStats) -> Array:
        """The large-sample standard error of the log of each group's estimate."""

    @abstractmethod
    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        """μ − `mean` and log σ, for the population with this log value.

        `nuisance` is a unitless coordinate that runs over all such populations.
        """

    @abstractmethod
    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        """The best nuisance for a complete sample with this mean and ML variance."""

    @abstractmethod
    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        """The exact test, for the questions that have one."""

    def exact_limits(self, stats: GroupStats, scores: Array) -> Array | None:
        """The log values at which that test has these normal scores; None if they need a search."""
        return None

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        """The σ² that gives this log value when μ is `mean`, or 0 if none does.

        This default is for spreads. A level that depends on σ overrides it.
        """
        return np.exp(2 * self.normal_at(log_value, 0, mean)[1])

    def log_estimate(self, stats: GroupStats) -> Array:
        """The log of each group's plug-in estimate."""
        return self.log_value(stats.mean, stats.variance)


class ProfiledParameter(Parameter):
    """A parameter whose likelihood in normal samples has closed forms."""

    @abstractmethod
    def profile(self, stats: GroupStats) -> Profile:
        """The groups' profile log-likelihoods."""

    def population(self, log_spread: Array) -> tuple[Array, Array]:
        """The mean and variance of a standard population with this spread."""
        return np.zeros_like(log_spread), np.exp(2 * log_spread)

    def common(self, stats: GroupStats) -> tuple[Array, Array]:
        """The log of the estimate of a value that all groups share, and its standard error."""
        raise NotImplementedError


class SpreadParameter(ProfiledParameter):
    """A function of σ alone. The nuisance is (μ − mean)/σ."""

    @abstractmethod
    def log_sd(self, log_value: Smooth) -> Smooth:
        """log σ."""

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        log_sd = self.log_sd(log_value)
        return nuisance * np.exp(log_sd), log_sd

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        return np.zeros_like(log_value + mean)
