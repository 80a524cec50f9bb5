"""The geometric mean exp(μ) of a lognormal population."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..numerics.tails import t_quantile, t_tails
from ..tables.stats import GroupStats
from .base import Geometry, Measure, NormalFit, Wording
from .location import GroupProfile, LocationParameter, LocationProfile


class _StudentProfile(GroupProfile):
    """loglik = −(n/2) log σ², where the best σ² is v + (ȳ − μ)²."""

    def mle(self, mean: Array, variance: Array) -> Array:
        return mean

    def fitted_variance(self, gap: Array, variance: Array) -> Array:
        return variance + gap * gap

    def loglik(self, nobs: Array, gap: Array, variance: Array) -> Array:
        return -nobs / 2 * np.log(self.fitted_variance(gap, variance))

    def score(self, nobs: Array, gap: Array, variance: Array) -> Array:
        return nobs * gap / self.fitted_variance(gap, variance)

    def curvature(self, nobs: Array, variance: Array, fitted: Array) -> Array:
        return nobs * (fitted - 2 * variance) / (fitted * fitted)

    def most_convex(self, variance: Array) -> Array:
        return 4 * variance


class GeometricMeanProfile(LocationProfile):
    """The likelihood of x = μ."""

    _group = _StudentProfile()

    def geometry(self, x: Array) -> Geometry:
        fitted = self.fitted_variance(x)
        size = np.sqrt(self._nobs * self._variance) / fitted
        return Geometry(
            departure=size * (self._mean - x),
            jacobian=size * self._variance / fitted,
            information=-self._group.curvature(self._nobs, self._variance, fitted),
        )

    def normal_fit(self, x: Array) -> NormalFit:
        fitted = self.fitted_variance(x)
        return NormalFit(
            residual=(self._mean - x) / np.sqrt(fitted),
            variance_ratio=self._variance / fitted,
            expected_information=self._nobs / fitted,
            nuisance_ratio=np.ones_like(fitted),
        )


class GeometricMeanParameter(LocationParameter):
    """exp(μ), which is also the median."""

    measure = Measure.LEVEL
    lognormal = True
    wording = Wording("geometric mean", "geometric_mean", "Student's t test on the logs")

    def log_value(self, mean: Array, variance: Array) -> Array:
        return mean

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.sqrt(stats.variance / stats.nobs)

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        """The nuisance is log σ."""
        return log_value - mean, nuisance

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        return np.log(variance + (log_value - mean) ** 2) / 2

    def profile(self, stats: GroupStats) -> GeometricMeanProfile:
        return GeometricMeanProfile(stats)

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        t = (stats.mean[0] - log_value) / self.log_std_error(stats)[0]
        return Significance(t, *t_tails(t, stats.df[0]), (stats.df[0],))

    def exact_limits(self, stats: GroupStats, scores: Array) -> Array:
        return stats.mean[0] - t_quantile(scores, stats.df[0]) * self.log_std_error(stats)[0]
