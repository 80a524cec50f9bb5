"""The variance σ² of a normal population."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..numerics.tails import f_tails, log_f_quantile
from ..tables.stats import GroupStats
from .base import Geometry, Measure, Profile, SpreadParameter, Wording


class VarianceProfile(Profile):
    """loglik = −(weight/2)(log x + estimate/x), with x = σ².

    The full likelihood has weight n and the estimate with divisor n; the marginal one
    has n − 1 for both.
    """

    def __init__(self, weight: Array, estimate: Array) -> None:
        self._weight = weight
        self._estimate = estimate

    @property
    def mle(self) -> Array:
        return self._estimate

    def coordinate(self, log_value: Array) -> Array:
        return np.exp(log_value)

    def log_value(self, x: Array) -> Array:
        return np.log(x)

    def loglik(self, x: Array) -> Array:
        return -self._weight / 2 * (np.log(x) + self._estimate / x)

    def max_loglik(self) -> Array:
        return -self._weight / 2 * (np.log(self._estimate) + 1)

    def fit_shared(self, offset: Array | None = None) -> Array:
        factor = 1.0 if offset is None else np.exp(offset - offset.min(axis=0))
        total = (self._weight * self._estimate / factor).sum(axis=0, keepdims=True)
        return factor * (total / self._weight.sum(axis=0))

    def log_spread(self, x: Array) -> Array:
        return np.log(x) / 2

    def geometry(self, x: Array) -> Geometry:
        ratio = self._estimate / x
        size = np.sqrt(self._weight * ratio / 2)
        return Geometry(size * (ratio - 1), size * ratio, self._weight * ratio / 2)


class VarianceParameter(SpreadParameter):
    """σ². Its estimate has variance 2σ⁴/(n − 1)."""

    measure = Measure.VARIANCE
    lognormal = False
    wording = Wording("variance", "variance", "F test; see Lee (2013)")

    def log_value(self, mean: Array, variance: Array) -> Array:
        return np.log(variance)

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.broadcast_to(np.sqrt(2 / stats.df), stats.variance.shape)

    def profile(self, stats: GroupStats) -> Profile:
        return VarianceProfile(stats.nobs, stats.ml_variance)

    def log_sd(self, log_value: Smooth) -> Smooth:
        return log_value / 2

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        """The F test of the ratio of two variances."""
        statistic = stats.variance[0] / stats.variance[1] / np.exp(log_value)
        return Significance(statistic, *f_tails(statistic, *stats.df), tuple(stats.df))

    def exact_limits(self, stats: GroupStats, scores: Array) -> Array:
        return np.log(stats.variance[0] / stats.variance[1]) - log_f_quantile(scores, *stats.df)
