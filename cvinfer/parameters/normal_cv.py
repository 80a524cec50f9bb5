"""The coefficient of variation τ = σ/μ of a normal population."""

import numpy as np

from ..numerics.arrays import Array, Index, take
from ..numerics.autodiff import Smooth
from ..numerics.roots import newton_maximum
from ..numerics.significance import Significance
from ..numerics.tails import noncentral_t_tails
from ..tables.stats import GroupStats
from .base import Geometry, Measure, NormalFit, Profile, ProfiledParameter, Wording


def _precision(linear: Array) -> tuple[Array, Array]:
    """The positive root b of b² − kb = 1, with k = `linear`; and √(k² + 4) = b + 1/b."""
    root = np.sqrt(linear * linear + 4)
    b = (np.abs(linear) + root) / 2
    if (linear < 0).any():
        b = np.where(linear < 0, 1 / b, b)
    return b, root


class NormalCVProfile(Profile):
    """The likelihood in κ = 1/τ, with x = −κ.

    Measure each sample in units of its root mean square, and write w for its mean and
    e = 1 − w² for its variance. The best 1/σ is the root b of b² − κwb = 1, and

        loglik = n(log b − 1/(2b²) − κ²e/2).

    This is concave in κ, has no difference of near-equal terms at tiny CVs, and stays
    finite for a sample with no spread or, as happens in simulation, a negative mean.
    """

    def __init__(self, stats: GroupStats) -> None:
        variance = stats.ml_variance
        mean_square = variance + stats.mean**2
        self._nobs = stats.nobs
        self._w = stats.mean / np.sqrt(mean_square)
        self._e = variance / mean_square

    @property
    def mle(self) -> Array:
        return -self._w / np.sqrt(self._e)

    def coordinate(self, log_value: Array) -> Array:
        return -np.exp(np.minimum(-log_value, 300))  # beyond that, κ² would overflow

    def log_value(self, x: Array) -> Array:
        return -np.log(-x)

    def loglik(self, x: Array) -> Array:
        b, _ = _precision(-x * self._w)
        return self._nobs * (np.log(b) - (1 / (b * b) + x * x * self._e) / 2)

    def max_loglik(self) -> Array:
        return -self._nobs / 2 * (np.log(self._e) + 1)

    def fit_shared(self, offset: Array | None = None) -> Array:
        share = 1.0 if offset is None else np.exp(offset.min(axis=0) - offset)
        w = share * self._w
        quadratic = (self._nobs * share**2 * self._e).sum(axis=0)

        def slopes(kappa: Array, index: Index) -> tuple[Array, Array]:
            some_w = take(w, index)
            b, root = _precision(kappa * some_w)
            terms = take(self._nobs, index) * some_w / b
            score = terms.sum(axis=0) - kappa * quadratic[index]
            return score, -(terms * some_w / root).sum(axis=0) - quadratic[index]

        total = self._nobs.sum(axis=0)
        most = np.sqrt(total / quadratic)  # the answer in the limit of small CVs
        start = most * (self._nobs * self._w).sum(axis=0) / total
        return -share * newton_maximum(slopes, start, -1.01 * most, 1.01 * most)[None]

    def log_spread(self, x: Array) -> Array:
        return self.log_value(x)

    def geometry(self, x: Array) -> Geometry:
        n = self._nobs
        w = self._w
        e = self._e
        kappa = -x
        b, root = _precision(kappa * w)
        size = np.sqrt(2 * n * e / (1 + 1 / b**2))
        return Geometry(
            departure=size * (kappa * (1 + e * b**2) / 2 - w * b),
            jacobian=size * kappa * e * b**2,
            information=n * kappa * (2 * kappa * e + w * (kappa * w / root - 1) / b),
        )

    def normal_fit(self, x: Array) -> NormalFit:
        kappa = -x
        b, _ = _precision(kappa * self._w)
        return NormalFit(
            residual=self._w / b - kappa * self._e,
            variance_ratio=self._e * b**2,
            expected_information=self._nobs / (0.5 + 1 / kappa**2),
            nuisance_ratio=(1 + b**2) / (2 + kappa**2),
        )


class NormalCVParameter(ProfiledParameter):
    """σ/|μ|. Its estimate has variance τ²(½ + τ²)/(n − 1)."""

    measure = Measure.CV
    lognormal = False
    wording = Wording("CV", "cv", "noncentral t; Johnson and Welch (1940)")

    def log_value(self, mean: Array, variance: Array) -> Array:
        return np.log(np.sqrt(variance) / np.abs(mean))

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.sqrt((0.5 + stats.variance / stats.mean**2) / stats.df)

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        """The nuisance is log(√(μ² + σ²)/mean), which stays apart from the CV at any size."""
        log_ratio = nuisance - np.logaddexp(2 * log_value, 0) / 2
        return mean * np.expm1(log_ratio), log_ratio + log_value + np.log(mean)

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        square = 1 + variance / mean**2
        cv = np.exp(log_value)
        return np.log(2 * square * np.hypot(1, cv) / (1 + np.hypot(1, 2 * cv * np.sqrt(square))))

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        return (np.exp(log_value) * mean) ** 2

    def profile(self, stats: GroupStats) -> Profile:
        return NormalCVProfile(stats)

    def population(self, log_spread: Array) -> tuple[Array, Array]:
        return np.exp(-log_spread), np.ones_like(log_spread)

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        """For a sample's CV c, √n/c is noncentral t, and falls as c rises."""
        nobs = stats.nobs[0]
        t = np.sqrt(nobs) / (np.sqrt(stats.variance[0]) / stats.mean[0])
        larger, smaller = noncentral_t_tails(t, nobs - 1.0, np.sqrt(nobs) / np.exp(log_value))
        return Significance(t, smaller, larger, (nobs - 1,))

    def common(self, stats: GroupStats) -> tuple[Array, Array]:
        df = stats.df.sum(axis=0)
        squared = (stats.df * stats.variance / stats.mean**2).sum(axis=0) / df
        return np.log(squared) / 2, np.sqrt((0.5 + squared) / df)
