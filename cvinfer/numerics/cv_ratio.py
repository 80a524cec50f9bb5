"""The distribution of the ratio of two normal CVs' generalized pivots, by quadrature.

A group's pivot is c/|√(U/m) − cZ/√n|, with m = n − 1. Put (√U, Z) in polar coordinates, with
radius R and angle θ, and it is

    cosh(y)/(R √(1/(mc²) + 1/n)), where sinh y = tan(θ + φ) and tan φ = c√(m/n).

R² is χ²(n), so the two radii together have an F distribution. That leaves one integral over each y,
whose density is proportional to |cos φ + sin φ sinh y|^(m − 1) sech(y)^m. The trapezium rule
converges geometrically on it, however far out the tail is.
"""

import numpy as np

from .arrays import Array, softplus, spans
from .tails import f_tails

#: Each pass leaves out a mass of exp(−depth). Only tails too small for one go on to the next.
_DEPTHS = (14.0, 32.0, 100.0)
#: No tail is reported as smaller than this.
LEAST_TAIL = float(np.exp(-_DEPTHS[-1]))
#: What the table of the F distribution, and the mass left out, may add to a tail's relative error.
RELATIVE_ERROR = 1e-3
_TABLE_SIZE = 2048
_MOST_NODES = 512
_TILE = 40_000


def _log_cosh(y: Array) -> Array:
    return softplus(2 * y) - y - np.log(2)


def _window(nobs: float, phi: Array, depth: float) -> tuple[Array, Array]:
    """The range of |y| that holds all but exp(−depth), given that P(θ > t) < cos(t)^m."""
    df = nobs - 1
    mass = np.exp(-depth)
    low = np.arcsinh(np.tan(np.maximum(phi - np.arccos(mass ** (1 / df)), 0)))
    # y is infinite at the angle where the pivot's mean passes through zero.
    beyond = np.sin(phi) ** df
    to_pole = np.where(beyond < 1e6 * mass, np.arcsin((beyond + mass) ** (1 / df)) - phi, 0)
    return low, np.arcsinh(1 / np.tan(np.maximum(to_pole, mass / np.sqrt(nobs))))


def _nodes(
    nobs: float, cv: Array, depth: float, fineness: float, hinders: bool
) -> tuple[Array, Array]:
    """Values of log cosh y and their weights, each shaped (analyses, nodes).

    Where a large y `hinders` the tail that is sought, the farthest nodes add nothing to it.
    """
    phi = np.arctan(cv * np.sqrt(1 - 1 / nobs))[:, None]
    low, high = _window(nobs, phi, depth)
    step = np.maximum(1 / np.sqrt(nobs + depth / 4), (high - low) / _MOST_NODES) / fineness
    if nobs == 3:  # the density has a kink, which is harmless at a zero of Bernoulli's B₂
        kink = np.arcsinh(1 / np.tan(phi))
        place = 1 - 0.5 / np.sqrt(3)
        step = np.maximum(kink / (np.ceil(kink / step - place) + place), step / 2)
    y = low + step * (np.arange(np.nanmax(np.ceil((high - low) / step), initial=1)) + 0.5)
    log_cosh = _log_cosh(y)
    level = np.cos(phi) * np.exp(-log_cosh)
    tilt = np.sin(phi) * np.tanh(y)
    both_signs = (level + tilt) ** (nobs - 2) + np.abs(level - tilt) ** (nobs - 2)
    weights = np.where(y - step / 2 < high, both_signs * np.exp(-log_cosh), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    if hinders:
        weights[y > np.arcsinh(np.tan(phi)) + depth / 3] = 0
    used = weights.any(axis=0)
    return log_cosh[:, used], weights[:, used]


class CVRatioDistribution:
    """The first group's pivot over the second's, for groups of two given sizes."""

    def __init__(self, nobs: Array) -> None:
        self._nobs = nobs
        first, second = nobs
        # The log odds of log(R₂/R₁) are nearly linear in each tail, so a table serves them.
        ratio = (_DEPTHS[-1] + 5) / nobs
        below = ratio + np.sqrt(ratio)
        above = np.log1p(2 * ratio + 2 * np.sqrt(ratio)) / 2
        self._start = -below[1] - above[0]
        x, self._step = np.linspace(self._start, below[0] + above[1], _TABLE_SIZE, retstep=True)
        self._start += np.log(second / first) / 2
        lower, upper = np.log(np.maximum(f_tails(np.exp(2 * x), second, first), 1e-300))
        log_odds = lower - upper
        # Chords would all err to one side of the curve; this centres them on it.
        log_odds[1:-1] -= np.diff(log_odds, 2) / 12
        slope = np.diff(log_odds, append=log_odds[-1])
        self._chords = np.array([log_odds - slope * np.arange(_TABLE_SIZE), slope])

    def tails(self, cv: Array, log_value: Array, fineness: float = 1.0) -> tuple[Array, Array]:
        """The chances that the ratio is below, and above, a value. `cv` is (2, analyses)."""
        nobs = self._nobs[:, None]
        scale = -np.log(np.hypot(1 / (cv * np.sqrt(nobs - 1)), 1 / np.sqrt(nobs)))
        position = (log_value - scale[0] + scale[1] - self._start) / self._step
        # Only the tail on the far side of the estimate is integrated.
        is_lower = log_value < np.log(cv[0] / cv[1])
        tail = np.full(len(position), np.nan)
        for lower in (True, False):
            pending = np.flatnonzero((is_lower == lower) & ~np.isnan(position))
            for depth in _DEPTHS:
                for some in spans(len(pending), 512):
                    at = pending[some]
                    reach = depth * np.sqrt(fineness)
                    tail[at] = self._integrate(cv[:, at], position[at], lower, reach, fineness)
                pending = pending[tail[pending] < 1000 * np.exp(-depth)]
        tail = np.clip(tail, LEAST_TAIL, 1)
        return np.where(is_lower, tail, 1 - tail), np.where(is_lower, 1 - tail, tail)

    def _integrate(
        self, cv: Array, position: Array, lower: bool, depth: float, fineness: float
    ) -> Array:
        """Average one tail of the radii's distribution over both groups' nodes."""
        down, across = _nodes(self._nobs[0], cv[0], depth, fineness, hinders=lower)
        up, along = _nodes(self._nobs[1], cv[1], depth, fineness, hinders=not lower)
        down = position[:, None] - down / self._step
        up = up / self._step
        intercept, slope = (-self._chords) if lower else self._chords
        tail = np.empty(len(position))
        for some in spans(len(tail), _TILE // (down.shape[1] * up.shape[1])):
            place = np.clip(down[some, :, None] + up[some, None], 0, _TABLE_SIZE - 1)
            cell = place.astype(np.intp)
            chance = 1 / (1 + np.exp(intercept.take(cell) + place * slope.take(cell)))
            tail[some] = (across[some, None] @ chance @ along[some, :, None]).ravel()
        return tail
