"""The arithmetic mean exp(η), η = μ + σ²/2, of a lognormal population."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPSILON, Array, Index, pick, spans, take
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..numerics.tails import land_tails
from ..tables.stats import GroupStats
from .base import Geometry, Measure, NormalFit, Wording
from .location import GroupProfile, LocationParameter, LocationProfile, SharedLikelihood

#: The few searches that take more steps than this are left to the branch and bound.
_MOST_STEPS = 8
#: Searches that are made together: few enough that they stay in the processor's cache.
_TILE = 10_000
#: A ratio of two groups' absolute scores. No second maximum has been found at one above 1.32.
_CLOSE_SCORES = 1.6


class _LandProfile(GroupProfile):
    """loglik = −(n/2)(log σ² + σ²/2 + ȳ − η) at the best σ²."""

    def mle(self, mean: Array, variance: Array) -> Array:
        return mean + variance / 2

    def fitted_variance(self, gap: Array, variance: Array) -> Array:
        """2(√(1 + a) − 1) with a = v + gap², without cancellation."""
        a = variance + gap * gap
        return 2 * a / (1 + np.sqrt(1 + a))

    def loglik(self, nobs: Array, gap: Array, variance: Array) -> Array:
        fitted = self.fitted_variance(gap, variance)
        return -nobs / 2 * (np.log(fitted) + fitted / 2 + gap)

    def score(self, nobs: Array, gap: Array, variance: Array) -> Array:
        return nobs * (gap / self.fitted_variance(gap, variance) + 0.5)

    def curvature(self, nobs: Array, variance: Array, fitted: Array) -> Array:
        return nobs * (fitted - 2 * variance) / (fitted * fitted * (1 + fitted / 2))

    def most_convex(self, variance: Array) -> Array:
        """The root of σ⁴ + (1 − 3v)σ² = 4v."""
        linear = 1 - 3 * variance
        return 8 * variance / (linear + np.sqrt(linear * linear + 16 * variance))

    def slopes(self, nobs: Array, gap: Array, variance: Array) -> tuple[Array, Array]:
        """Both in as few operations as they allow, since the searches spend their time here."""
        square = variance + gap * gap
        root = np.sqrt(1 + square)
        twice_precision = (1 + root) / square
        weight = nobs / 2 * twice_precision
        return weight * gap + nobs / 2, weight * (1 - variance * twice_precision) / root


_GROUP = _LandProfile()


class _Sample(NamedTuple):
    """One group of each analysis."""

    nobs: Array
    mean: Array
    variance: Array

    def take(self, index: Index) -> "_Sample":
        return _Sample(pick(self.nobs, index), pick(self.mean, index), pick(self.variance, index))

    def solve_score(self, other_score: Array) -> tuple[Array, Array]:
        """Solve U(η) = −`other_score` where the likelihood is concave; give η and the curvature.

        With c = other_score/n + ½, η is ȳ + cσ², where (¼ − c²)σ⁴ + σ² = v. Both are NaN if
        that has no root.
        """
        each = other_score / self.nobs
        root = np.sqrt(1 - 4 * self.variance * each * (1 + each))
        fitted = 2 * self.variance / (1 + root)
        return self.mean + (each + 0.5) * fitted, -self.nobs * root / (fitted * (1 + fitted / 2))


def _nearest_maximum(own: _Sample, other: _Sample) -> Array:
    """The root of U₁(η) + U₂(η) = 0, the two groups' scores, nearest to the first's estimate.

    Each step solves U₁(η′) = −U₂(η), and scales η′ − η to the length of Newton's step. |U₂| grows
    as η nears a distant second group, so the steps approach the root from one side. The result is
    NaN if there is none where the first likelihood is concave, and infinite if it is too slow.
    """
    eta = own.mean + own.variance / 2
    found = np.full(eta.size, np.nan)
    index = np.arange(eta.size)
    for _ in range(_MOST_STEPS):
        other_score, other_curvature = _GROUP.slopes(other.nobs, other.mean - eta, other.variance)
        solution, own_curvature = own.solve_score(other_score)
        curvature = own_curvature + other_curvature
        concave = curvature < 0
        step = (solution - eta) * np.where(concave, own_curvature / curvature, 1)
        eta = eta + step
        size = np.abs(step)
        converged = (concave & (curvature * size * size > -1e-12)) | (
            size <= 4 * EPSILON * np.abs(eta)
        )
        done = np.flatnonzero(converged)
        found[index.take(done)] = eta.take(done)
        still_open = np.flatnonzero(~converged & np.isfinite(step))
        if not still_open.size:
            return found
        index = index.take(still_open)
        eta = eta.take(still_open)
        own = own.take(still_open)
        other = other.take(still_open)
    found[index] = np.inf
    return found


class _TwoGroupLikelihood(SharedLikelihood):
    """Two groups, which have at most two maxima: the one nearest to each group's own."""

    def global_maximum(self) -> Array:
        columns = np.broadcast_arrays(self._nobs, self._mean, self._variance)
        own = _Sample(*(column.ravel() for column in columns))
        other = _Sample(*(column[::-1].ravel() for column in columns))
        with np.errstate(invalid="ignore", divide="ignore"):
            tiles = spans(len(own.mean), _TILE)
            found = [_nearest_maximum(own.take(tile), other.take(tile)) for tile in tiles]
            maxima = np.concatenate([[], *found]).reshape(2, -1)
            doubtful = self._may_hide_another(maxima)
            first, second = maxima
            distinct = np.flatnonzero((np.abs(first - second) > 0) & ~doubtful)

        best = np.fmax(first, second)
        first = first[distinct]
        second = second[distinct]
        first_wins = self.loglik(first, distinct) >= self.loglik(second, distinct)
        best[distinct] = np.where(first_wins, first, second)
        if (index := np.flatnonzero(doubtful)).size:
            some = SharedLikelihood(_GROUP, *(take(column, index) for column in columns))
            best[index] = some.global_maximum()
        return best

    def _may_hide_another(self, maxima: Array) -> Array:
        """Where `_nearest_maximum` may have missed a maximum.

        One can lie just past the end of a group's concave region, if the other group is concave
        there, their scores nearly cancel, and the other's search stopped before that region.
        """
        concave_radius = np.sqrt(self._variance * (1 + self._variance))
        own = _GROUP.mle(self._mean, self._variance)
        end = self._mean + np.copysign(concave_radius, own[::-1] - own)
        other_is_concave = np.abs(end - self._mean[::-1]) < concave_radius[::-1]
        stopped_short = ~(np.abs(maxima[::-1] - self._mean) < concave_radius)
        has_no_root = np.isnan(maxima)
        hidden = has_no_root & other_is_concave & stopped_short

        group, owner = np.nonzero(hidden)
        scores, _ = _GROUP.slopes(*self._at(end[group, owner], owner))
        sizes = np.abs(scores)
        hidden[group, owner] = sizes.max(axis=0) < _CLOSE_SCORES * sizes.min(axis=0)
        return (hidden | np.isinf(maxima)).any(axis=0) | has_no_root.all(axis=0)


class LognormalMeanProfile(LocationProfile):
    """The likelihood of x = η."""

    _group = _GROUP

    def _shared(self, mean: Array) -> SharedLikelihood:
        kind = _TwoGroupLikelihood if len(mean) == 2 else SharedLikelihood
        return kind(_GROUP, self._nobs, mean, self._variance)

    def geometry(self, x: Array) -> Geometry:
        variance = self._variance
        fitted = self.fitted_variance(x)
        size = np.sqrt(2 * self._nobs * variance / (2 + fitted)) / fitted
        return Geometry(
            departure=size * (self.mle - x),
            jacobian=size * variance / fitted,
            information=-_GROUP.curvature(self._nobs, variance, fitted),
        )

    def normal_fit(self, x: Array) -> NormalFit:
        fitted = self.fitted_variance(x)
        return NormalFit(
            residual=(self._mean - x + fitted / 2) / np.sqrt(fitted),
            variance_ratio=self._variance / fitted,
            expected_information=self._nobs / (fitted + fitted**2 / 2),
            nuisance_ratio=np.ones_like(fitted),
        )


class LognormalMeanParameter(LocationParameter):
    """exp(μ + σ²/2). The estimate of its log has variance σ²/n + σ⁴/(2(n − 1))."""

    measure = Measure.LEVEL
    lognormal = True
    wording = Wording(
        noun="mean",
        column="lognormal_mean",
        exact_source="conditional test of Land (1971)",
        full_noun="arithmetic mean",
    )

    def log_value(self, mean: Array, variance: Array) -> Array:
        return mean + variance / 2

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.sqrt(stats.variance / stats.nobs + stats.variance**2 / (2 * stats.df))

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        """The nuisance is log σ."""
        return log_value - mean - np.exp(2 * nuisance) / 2, nuisance

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        return np.log(_GROUP.fitted_variance(mean - log_value, variance)) / 2

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        return 2 * np.maximum(log_value - mean, 0)

    def profile(self, stats: GroupStats) -> LognormalMeanProfile:
        return LognormalMeanProfile(stats)

    def population(self, log_spread: Array) -> tuple[Array, Array]:
        variance = np.exp(2 * log_spread)
        return -variance / 2, variance

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        """Land's uniformly most powerful unbiased test."""
        nobs = stats.nobs[0]
        gap = stats.mean[0] - log_value
        variance = stats.variance[0]
        statistic = gap * np.sqrt(nobs / variance)
        return Significance(statistic, *land_tails(gap, variance, nobs), (nobs - 1,))
