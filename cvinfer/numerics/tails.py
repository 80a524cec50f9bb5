"""Tail probabilities, each tail accurate in its own right however small it is."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from .arrays import Array, softplus

#: Beyond this shape, SciPy's series for the incomplete gamma function stop short in the tails.
_LARGE_SHAPE = 1e5


def _gamma_score(x: Array, shape: Array) -> Array:
    """The normal score r* of a gamma variable, whose tails it gives to order shape^(−3/2)."""
    excess = np.minimum(x / shape, 2) - 1
    small = np.abs(excess) < 1e-3
    safe = np.where(small, 1, np.maximum(excess, -0.5))
    # (r/u)² − 1, where u = excess·√shape.
    series = excess * (-2 / 3 + excess * (1 / 2 + excess * (-2 / 5 + excess / 3)))
    bend = np.where(small, series, 2 * (safe - np.log1p(safe)) / safe**2 - 1)
    shift = np.where(small, 1 / 3 - 5 * excess / 36, -np.log1p(bend) / (2 * safe))
    return excess * np.sqrt(shape * (1 + bend)) + shift / np.sqrt(shape * (1 + bend))


def _gamma_tail(x: Array, shape: Array, lower: bool) -> Array:
    tail = (special.gammainc if lower else special.gammaincc)(shape, x)
    large = shape > _LARGE_SHAPE
    if not np.any(large):
        return tail
    return np.where(large, special.ndtr((1 if lower else -1) * _gamma_score(x, shape)), tail)


def chi2_tails(x: Array, df: Array) -> tuple[Array, Array]:
    """P(χ² ≤ x) and P(χ² > x)."""
    return _gamma_tail(x / 2, df / 2, True), _gamma_tail(x / 2, df / 2, False)


def t_tails(x: Array, df: Array) -> tuple[Array, Array]:
    """P(T ≤ x) and P(T > x), for Student's t."""
    return special.stdtr(df, x), special.stdtr(df, -x)


def f_tails(x: Array, df1: Array, df2: Array) -> tuple[Array, Array]:
    """P(F ≤ x) and P(F > x)."""
    odds = x * df1 / df2
    return (
        special.betainc(df1 / 2, df2 / 2, 1 / (1 + 1 / odds)),
        special.betainc(df2 / 2, df1 / 2, 1 / (1 + odds)),
    )


def chi2_quantile(score: Array, df: Array) -> Array:
    """The χ² quantile that matches a normal score."""
    score, shape = np.broadcast_arrays(score, df / 2)
    tail = special.ndtr(-np.abs(score))
    upper = score > 0
    quantile = np.empty(score.shape)
    quantile[upper] = special.gammainccinv(shape[upper], tail[upper])
    quantile[~upper] = special.gammaincinv(shape[~upper], tail[~upper])
    large = shape > _LARGE_SHAPE
    if large.any():
        score = score[large]
        shape = shape[large]
        start = shape * (1 - 1 / (9 * shape) + score / np.sqrt(9 * shape)) ** 3  # Wilson-Hilferty
        quantile[large] = start + (score - _gamma_score(start, shape)) * start / np.sqrt(shape)
    return 2 * quantile


def t_quantile(score: Array, df: Array) -> Array:
    """The Student's t quantile that matches a normal score."""
    both_tails = 2 * special.ndtr(-np.abs(score))
    rest = special.betaincinv(df / 2, 0.5, both_tails)  # df/(df + t²)
    near_zero = special.betaincinv(0.5, df / 2, special.erf(np.abs(score) / np.sqrt(2)))
    return np.sign(score) * np.sqrt(df * np.where(both_tails > 0.5, near_zero, 1 - rest) / rest)


def log_f_quantile(score: Array, df1: Array, df2: Array) -> Array:
    """The log of the F quantile that matches a normal score."""
    tail = special.ndtr(-np.abs(score))
    near, far = np.where(score < 0, [df1[None], df2[None]], [df2[None], df1[None]]) / 2
    share = special.betaincinv(near, far, tail)
    # Of 1 − share and 1 − tail, take the one that loses fewer digits.
    rest = np.where(1 - share > tail, 1 - share, special.betaincinv(far, near, 1 - tail))
    log_odds = np.log(share / rest)
    return np.log(df2 / df1) - np.where(score < 0, -log_odds, log_odds)


@cache
def _legendre() -> tuple[Array, Array]:
    nodes, weights = special.roots_legendre(72)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


def _window(centre: Array, floor: Array | float) -> tuple[Array, Array]:
    """Nodes and weights for a bump of about unit width, cut off below at `floor`."""
    nodes, weights = _legendre()
    low = np.maximum(centre - 9, floor)
    width = centre + 9 - low
    return low + width * nodes, width * weights


def noncentral_t_tails(t: Array, df: Array, delta: Array) -> tuple[Array, Array]:
    """P(T ≤ t) and P(T > t), for the noncentral t.

    For t ≥ 0 the second is P(δ + Z ≥ bX), with X a χ variable and b = t/√df. SciPy's series
    fail once δ passes 1e5, so we integrate over whichever of Z and X leaves the smoother
    integrand, around the likeliest point on the line δ + Z = bX.
    """
    t, df, delta = np.broadcast_arrays(t, df, delta)
    b = np.abs(t) / np.sqrt(df)
    delta = np.clip(np.where(t < 0, -delta, delta), -1e150, 1e150)
    # That point solves χ² − 2·half_linear·χ − root_constant² = 0.
    half_linear = delta * b / (1 + b**2) / 2
    root_constant = np.sqrt(df / (1 + b**2))
    chi = np.abs(half_linear) + np.hypot(half_linear, root_constant)
    chi = np.where(half_linear < 0, root_constant**2 / chi, chi)
    is_outer = b * np.sqrt(df) > delta  # only the smaller tail is integrated
    tail = np.empty(t.shape)

    for outer in (True, False):
        at = (is_outer == outer) & (b >= 1)
        if not at.any():
            continue
        z, weights = _window((df[at] / chi[at] - chi[at]) / b[at], -delta[at])
        inner = _gamma_tail(((delta[at] + z) / b[at]) ** 2 / 2, df[at] / 2, outer)
        tail[at] = (weights * inner * np.exp(-(z**2) / 2)).sum(axis=0) / np.sqrt(2 * np.pi)
        tail[at] += 0 if outer else special.ndtr(-delta[at])

    at = ~(b >= 1)
    x, weights = _window(chi[at], 0.0)
    half = df[at] / 2
    log_density = (2 * half - 1) * np.log(x) - x**2 / 2
    log_density -= (half - 1) * np.log(2) + special.gammaln(half)
    inner = special.ndtr(np.where(is_outer[at], 1, -1) * (delta[at] - b[at] * x))
    tail[at] = (weights * inner * np.exp(log_density)).sum(axis=0)
    is_upper = is_outer != (t < 0)
    return np.where(is_upper, 1 - tail, tail), np.where(is_upper, tail, 1 - tail)


@cache
def _half_line() -> tuple[Array, Array]:
    """The trapezium rule after the substitution x = exp(u − exp(−u)).

    It converges double-exponentially, for Gaussian and for exponential decay alike.
    """
    spacing = 0.125
    u = np.arange(-3.25, 4.8, spacing)[:, None]
    x = np.exp(u - np.exp(-u))
    return x, spacing * x * (1 + np.exp(-u))


def _outward_integral(log_density: Callable[[Array], Array], start: Array, step: Array) -> Array:
    """Integrate a density that decays from `start`, over lengths of about `step`."""
    x, weights = _half_line()
    return np.abs(step) * (weights * np.exp(log_density(start + step * x))).sum(axis=0)


def land_tails(gap: Array, variance: Array, nobs: Array) -> tuple[Array, Array]:
    """Both tails of Land's conditional test, where `gap` is ȳ − η.

    Given R = √(n(m s² + n gap²)), the variable t = asinh(√n gap/(s√m)) has density
    proportional to sech(t)^m exp(−R tanh(t)/2).
    """
    df = nobs - 1.0
    radius = np.sqrt(nobs * (df * variance + nobs * gap**2))
    observed = np.arcsinh(gap * np.sqrt(nobs / (df * variance)))
    mode = -np.arcsinh(radius / df) / 2

    def log_kernel(t: Array) -> Array:
        return df * (t - softplus(2 * t)) - radius * special.expit(2 * t)

    def log_density(t: Array) -> Array:
        return log_kernel(t) - top

    top = log_kernel(mode)
    width = 1 / np.sqrt(df * (1 + np.tanh(mode) ** 2))
    total = sum(_outward_integral(log_density, mode, side * width) for side in (-1, 1))
    slope = df * np.tanh(observed) + radius / (2 * np.cosh(observed) ** 2)
    is_lower = observed < mode
    step = np.where(is_lower, -1, 1) / (np.abs(slope) + 1 / width)
    tail = _outward_integral(log_density, observed, step) / total
    return np.where(is_lower, tail, 1 - tail), np.where(is_lower, 1 - tail, tail)
