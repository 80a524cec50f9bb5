"""The coefficient of variation τ = √(exp(σ²) − 1) of a lognormal population."""

import numpy as np

from ..numerics.arrays import Array, Index, log_expm1, softplus, take
from ..numerics.autodiff import Jet, Smooth
from ..numerics.local_maxima import best_maximum, bracket_on_grid, refine
from ..numerics.roots import newton_maximum
from ..numerics.significance import Significance
from ..numerics.tails import chi2_quantile
from ..tables.stats import GroupStats
from .base import Measure, Profile, SpreadParameter, Wording
from .chi_square import ChiSquareProfile, chi_square_slopes
from .variance import VarianceProfile


def _log_variance(log_cv: Array) -> Array:
    return softplus(np.maximum(2 * log_cv, -600))


def _elasticity(log_variance: Array) -> Array:
    """The derivative of log σ² with respect to log τ."""
    return -2 * np.expm1(-log_variance) / log_variance


class LognormalCVProfile(ChiSquareProfile):
    """The marginal likelihood of the variance of the logs, with x = σ²."""

    def coordinate(self, log_value: Array) -> Array:
        return _log_variance(log_value)

    def log_value(self, x: Array) -> Array:
        return log_expm1(x) / 2

    def fit_shared(self, offset: Array | None = None) -> Array:
        if offset is None:
            return super().fit_shared()
        df = self._weight
        estimate = self._estimate

        def variances(log_cv: Array, index: Index) -> Array:
            return _log_variance(log_cv + take(offset, index))

        def slopes(log_cv: Array, index: Index) -> tuple[Array, Array]:
            fitted = variances(log_cv, index)
            ratio = take(estimate, index) / fitted
            score, curvature = chi_square_slopes(take(df, index), ratio, *self._link_slopes(fitted))
            return score.sum(axis=0), curvature.sum(axis=0)

        def loglik(log_cv: Array, index: Index) -> Array:
            some = VarianceProfile(take(df, index), take(estimate, index))
            return some.loglik(variances(log_cv, index)).sum(axis=0)

        own = self.log_value(estimate) - offset
        low = own.min(axis=0)
        high = own.max(axis=0)
        # Pooling the squared CVs is exact in the limit of small ones.
        start = high + np.log((df * np.exp(2 * (own - high))).sum(axis=0) / df.sum(axis=0)) / 2
        best = newton_maximum(slopes, start, low, high)

        # A second maximum needs the score of the group whose σ² is raised to decay faster than
        # that of the group whose σ² is lowered grows. The first rate is under 0.3 and under
        # 0.18/s², the second is over 5.8/s², and the lowered group must keep the larger σ².
        raised, lowered = np.where(own[0] < own[1], estimate, estimate[::-1])
        widening = np.where(own[0] < own[1], 1, -1) * (offset[1] - offset[0])
        multimodal = np.flatnonzero((lowered > np.maximum(15, 25 * raised)) & (widening > 0))
        if multimodal.size:
            least_offset = offset[:, multimodal].min(axis=0)
            ends = np.maximum(
                _log_variance(np.array([low[multimodal], high[multimodal]]) + least_offset), 0.05
            )
            grid = self.log_value(np.geomspace(ends[0], ends[1], 20)) - least_offset
            grid = np.clip(grid, low[multimodal], high[multimodal])
            grid[0] = low[multimodal]
            brackets = bracket_on_grid(lambda *at: slopes(*at)[0], multimodal, grid)
            best[multimodal] = best_maximum(
                loglik, brackets.owner, refine(slopes, brackets), best.size
            )[multimodal]
        return _log_variance(best + offset)

    def _link_slopes(self, x: Array) -> tuple[Array, Array]:
        rate = _elasticity(x)
        return rate, 2 - rate * (x + 1)


class LognormalCVParameter(SpreadParameter):
    """√(exp(σ²) − 1). Its estimate has variance σ⁴(1 + τ²)²/(2nτ²)."""

    measure = Measure.CV
    lognormal = True
    wording = Wording("CV", "cv", "chi-square law of the variance of the logs")

    def log_value(self, mean: Array, variance: Array) -> Array:
        return log_expm1(variance) / 2

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.sqrt(2 / stats.nobs) / _elasticity(stats.variance)

    def profile(self, stats: GroupStats) -> Profile:
        return LognormalCVProfile(stats.df, stats.variance)

    def log_sd(self, log_value: Smooth) -> Smooth:
        if not isinstance(log_value, Jet):
            return np.log(_log_variance(log_value)) / 2
        variance = _log_variance(log_value.value)
        rate = _elasticity(variance)
        curvature = rate * (2 - rate * (variance + 1)) / 2
        return log_value.chain(np.log(variance) / 2, rate / 2, curvature)

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        """The χ² test of the log variance, pooled if there are several groups."""
        df = stats.df.sum(axis=0)
        statistic = (stats.df * stats.variance).sum(axis=0) / _log_variance(log_value)
        return Significance.chi2(statistic, df)

    def exact_limits(self, stats: GroupStats, scores: Array) -> Array:
        squares = (stats.df * stats.variance).sum(axis=0)
        return log_expm1(squares / chi2_quantile(scores, stats.df.sum(axis=0))) / 2

    def common(self, stats: GroupStats) -> tuple[Array, Array]:
        pooled = self.profile(stats).fit_shared()[0]
        return log_expm1(pooled) / 2, np.sqrt(2 / stats.df.sum(axis=0)) / _elasticity(pooled)
