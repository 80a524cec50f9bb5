"""Statistics that reduce each group's spread to one mean square, a multiple of a χ² variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..parameters import Parameter, Profile
from ..parameters.chi_square import ChiSquareProfile, McKayProfile
from ..parameters.lognormal_cv import LognormalCVProfile
from ..tables.stats import GroupStats
from .likelihood import ChiSquareLikelihood, Likelihood, Terms
from .statistics import Statistics


def mckay_mean_square(samples: GroupStats) -> Array:
    """c²/(1 + c²(n − 1)/n), for samples whose CVs are c."""
    return samples.variance / (samples.mean**2 + samples.ml_variance)


def mckay_bias(nobs: Array) -> Array:
    """The a for which that mean square has an expectation near τ²/(1 + aτ²)."""
    return (nobs - 2) / nobs


@dataclass(frozen=True, eq=False)
class ChiSquareSamples(Statistics):
    """Each group's `mean_square` is distributed as θχ²(d)/d, with d its `df`.

    It is the variance of the values or of their logs, or for a normal CV it is McKay's.
    """

    mean_square: Array
    #: For a normal CV, the mean of its units' `mckay_bias`, weighted by their degrees of freedom.
    bias: Array

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        kind = _McKayLikelihood if parameter.divides_by_mean else ChiSquareLikelihood
        return kind(parameter, self)

    def profile(self, parameter: Parameter) -> Profile:
        """The same likelihood in closed form. Its coordinate is θ."""
        if parameter.divides_by_mean:
            return McKayProfile(self.df, self.mean_square, self.bias)
        kind = LognormalCVProfile if parameter.lognormal else ChiSquareProfile
        return kind(self.df, self.mean_square)


class _McKayLikelihood(ChiSquareLikelihood[ChiSquareSamples]):
    """`McKayProfile` as a formula, for the hypotheses that have no closed form."""

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        log_expected = -np.logaddexp(-2 * log_values, np.log(self.stats.bias))
        return (log_expected - np.log(self.stats.mean_square),)

    def mle(self) -> tuple[Array, Array]:
        log_values = self.stats.profile(self.parameter).log_value(self.stats.mean_square)
        return log_values, self.starting_values(log_values)[0]
