"""The likelihood of a mean square w that is distributed as θχ²(d)/d, with no nuisance parameter."""

import numpy as np

from ..numerics.arrays import Array
from .base import Geometry
from .variance import VarianceProfile

#: Newton's method for a shared normal CV stops at a relative step this small, or after so many.
_SETTLED = 1e-13
_MOST_STEPS = 100


def chi_square_slopes(df: Array, ratio: Array, rate: Array, bend: Array) -> tuple[Array, Array]:
    """The first two derivatives of the log-likelihood in the parameter's log.

    `ratio` is w/θ, `rate` is the derivative of log θ, and `bend` is that of the log of `rate`.
    """
    weight = df / 2 * rate
    return weight * (ratio - 1), weight * (bend * (ratio - 1) - rate * ratio)


class ChiSquareProfile(VarianceProfile):
    """The likelihood of x = θ. As it stands θ is the parameter; a subclass links it to a CV."""

    def _link_slopes(self, x: Array) -> tuple[Array, Array]:
        """The `rate` and the `bend` of `chi_square_slopes`."""
        return np.ones_like(x), np.zeros_like(x)

    def geometry(self, x: Array) -> Geometry:
        ratio = self._estimate / x
        size = np.sqrt(self._weight / 2)
        rate, bend = self._link_slopes(x)
        _, curvature = chi_square_slopes(self._weight, ratio, rate, bend)
        return Geometry(size * (ratio - 1), size * ratio * rate, -curvature)


class McKayProfile(ChiSquareProfile):
    """For a normal CV τ, whose mean square is McKay's and has θ = τ²/(1 + aτ²)."""

    def __init__(self, df: Array, mean_square: Array, bias: Array) -> None:
        super().__init__(df, mean_square)
        self._bias = bias

    def coordinate(self, log_value: Array) -> Array:
        return 1 / (np.exp(-2 * np.clip(log_value, -300, 300)) + self._bias)

    def log_value(self, x: Array) -> Array:
        """Infinite where θ reaches its bound, 1/a."""
        return -np.log(np.maximum(1 / x - self._bias, 0)) / 2

    def _link_slopes(self, x: Array) -> tuple[Array, Array]:
        return 2 * (1 - self._bias * x), -2 * self._bias * x

    def fit_shared(self, offset: Array | None = None) -> Array:
        """With 1/τ² = sp in each group, solve Σds/(sp + a) = Σdsw for the p that they share.

        The reciprocal of the left side is concave in p and all but linear, so Newton's method
        rises to its one root from any start below.
        """
        bias = self._bias
        share: Array = np.ones_like(self._estimate)
        if offset is not None:
            share = np.exp(-2 * np.minimum(offset - offset.min(axis=0), 150))
        weight = self._weight * share
        total = (weight * self._estimate).sum(axis=0)
        shared = ((1 / self._estimate - bias) / share).min(axis=0)
        for _ in range(_MOST_STEPS):
            fitted = 1 / (share * shared + bias)
            left = (weight * fitted).sum(axis=0)
            step = (left / total - 1) * left / (weight * fitted * (share * fitted)).sum(axis=0)
            shared = shared + step
            if not (step > _SETTLED * shared).any():
                break
        return 1 / (share * shared + bias)
