"""The arithmetic mean exp(η), η = μ + σ²/2, of a lognormal population."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import EPSILON, Array, Index, pick, spans, take
from ..numerics.jets import Smooth
from ..numerics.tails import land_tails
from ..tables.stats import GroupStats
from .base import ExactTest, Geometry, Measure, NormalFit, Wording
from .location import LocationParameter, LocationProfile, Shape, TiedLikelihood

#: The few searches that take more steps than this are left to the branch and bound.
_BALANCING_STEPS = 8
#: Searches that are made together: few enough that they stay in the processor's cache.
_TILE = 10_000
#: A ratio of two groups' pulls. No second maximum has been found behind one above 1.32.
_BARELY = 1.6


class _LandShape(Shape):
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


_SHAPE = _LandShape()


class _Sample(NamedTuple):
    """One group of each analysis."""

    nobs: Array
    mean: Array
    variance: Array

    def take(self, index: Index) -> "_Sample":
        return _Sample(pick(self.nobs, index), pick(self.mean, index), pick(self.variance, index))

    def resist(self, pull: Array) -> tuple[Array, Array]:
        """The η at which its score is −`pull` and its likelihood concave, and the curvature there.

        With c = pull/n + ½, η is ȳ + cσ², where (¼ − c²)σ⁴ + σ² = v. Both are NaN if the pull
        is more than the group can resist.
        """
        each = pull / self.nobs
        root = np.sqrt(1 - 4 * self.variance * each * (1 + each))
        fitted = 2 * self.variance / (1 + root)
        return self.mean + (each + 0.5) * fitted, -self.nobs * root / (fitted * (1 + fitted / 2))


def _balance(held: _Sample, other: _Sample) -> Array:
    """The maximum of two groups' likelihood nearest to the `held` group's own.

    That group moves to where it resists the other's pull, the pull is taken anew, and so on,
    at the pace of Newton's method. A distant group pulls harder as η nears it, so the steps
    approach the first balance from one side. The result is NaN if the held group gives way, and
    infinite if the search is too slow.
    """
    eta = held.mean + held.variance / 2
    found = np.full(eta.size, np.nan)
    index = np.arange(eta.size)
    for _ in range(_BALANCING_STEPS):
        pull, other_curvature = _SHAPE.slopes(other.nobs, other.mean - eta, other.variance)
        resting, held_curvature = held.resist(pull)
        curvature = held_curvature + other_curvature
        concave = curvature < 0
        step = (resting - eta) * np.where(concave, held_curvature / curvature, 1)
        eta = eta + step
        size = np.abs(step)
        settled = (concave & (curvature * size * size > -1e-12)) | (
            size <= 4 * EPSILON * np.abs(eta)
        )
        done = np.flatnonzero(settled)
        found[index.take(done)] = eta.take(done)
        still_open = np.flatnonzero(~settled & np.isfinite(step))
        if not still_open.size:
            return found
        index = index.take(still_open)
        eta = eta.take(still_open)
        held = held.take(still_open)
        other = other.take(still_open)
    found[index] = np.inf
    return found


class _TiedPair(TiedLikelihood):
    """Two groups, which have at most two maxima: the one nearest to each group's own."""

    def global_maximum(self) -> Array:
        columns = np.broadcast_arrays(self._nobs, self._mean, self._variance)
        held = _Sample(*(column.ravel() for column in columns))
        other = _Sample(*(column[::-1].ravel() for column in columns))
        with np.errstate(invalid="ignore", divide="ignore"):
            tiles = spans(len(held.mean), _TILE)
            found = [_balance(held.take(tile), other.take(tile)) for tile in tiles]
            peaks = np.concatenate([[], *found]).reshape(2, -1)
            doubtful = self._may_hide_another(peaks)
            first, second = peaks
            rivals = np.flatnonzero((np.abs(first - second) > 0) & ~doubtful)

        best = np.fmax(first, second)
        first = first[rivals]
        second = second[rivals]
        first_wins = self.height(first, rivals) >= self.height(second, rivals)
        best[rivals] = np.where(first_wins, first, second)
        if (index := np.flatnonzero(doubtful)).size:
            some = TiedLikelihood(_SHAPE, *(take(column, index) for column in columns))
            best[index] = some.global_maximum()
        return best

    def _may_hide_another(self, peaks: Array) -> Array:
        """Where `_balance` may have missed a maximum.

        Past the end of its concave part, a group that gave way can still be held by the other,
        if that one is concave there, barely outpulls it, and stopped short in its own search.
        """
        reach = np.sqrt(self._variance * (1 + self._variance))
        own = _SHAPE.mle(self._mean, self._variance)
        end = self._mean + np.copysign(reach, own[::-1] - own)
        other_is_concave = np.abs(end - self._mean[::-1]) < reach[::-1]
        stopped_short = ~(np.abs(peaks[::-1] - self._mean) < reach)
        gave_way = np.isnan(peaks)
        hidden = gave_way & other_is_concave & stopped_short

        group, owner = np.nonzero(hidden)
        scores, _ = _SHAPE.slopes(*self._at(end[group, owner], owner))
        pulls = np.abs(scores)
        hidden[group, owner] = pulls.max(axis=0) < _BARELY * pulls.min(axis=0)
        return (hidden | np.isinf(peaks)).any(axis=0) | gave_way.all(axis=0)


class LognormalMeanProfile(LocationProfile):
    """The likelihood of x = η."""

    _shape = _SHAPE

    def _tied(self, mean: Array) -> TiedLikelihood:
        kind = _TiedPair if len(mean) == 2 else TiedLikelihood
        return kind(_SHAPE, self._nobs, mean, self._variance)

    def geometry(self, x: Array) -> Geometry:
        variance = self._variance
        fitted = self.fitted_variance(x)
        size = np.sqrt(2 * self._nobs * variance / (2 + fitted)) / fitted
        return Geometry(
            departure=size * (self.mle - x),
            stretch=size * variance / fitted,
            information=-_SHAPE.curvature(self._nobs, variance, fitted),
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
        return np.log(_SHAPE.fitted_variance(mean - log_value, variance)) / 2

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        return 2 * np.maximum(log_value - mean, 0)

    def profile(self, stats: GroupStats) -> LognormalMeanProfile:
        return LognormalMeanProfile(stats)

    def population(self, log_spread: Array) -> tuple[Array, Array]:
        variance = np.exp(2 * log_spread)
        return -variance / 2, variance

    def exact(self, stats: GroupStats, log_value: Array) -> ExactTest:
        """Land's uniformly most powerful unbiased test."""
        nobs = stats.nobs[0]
        gap = stats.mean[0] - log_value
        variance = stats.variance[0]
        statistic = gap * np.sqrt(nobs / variance)
        return ExactTest(statistic, *land_tails(gap, variance, nobs), (nobs - 1,))
