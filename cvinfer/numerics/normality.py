"""Tests of normality for many samples of one size, each sorted along the last axis."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from .arrays import Array


def _shapiro_weights(n: int) -> Array:
    """Royston's (1992) approximation: normal scores, with the outer one or two pairs corrected."""
    if n == 3:
        return np.array([-1, 0, 1]) / np.sqrt(2)
    scores = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    corrections = [
        polyval(n**-0.5, [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633]),
        polyval(n**-0.5, [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056]),
    ]
    count = 2 if n > 5 else 1
    outer = scores[-count:] / np.linalg.norm(scores) + corrections[-count:]
    inner = scores[count:-count]
    inner = inner * np.sqrt(1 - 2 * outer @ outer) / np.linalg.norm(inner)
    return np.concatenate([-outer[::-1], inner, outer])


def shapiro_wilk(ordered: Array) -> tuple[Array, Array]:
    """W and its p-value, for samples of 3 to 5,000. SciPy's test takes one sample at a time."""
    n = ordered.shape[-1]
    deviation = ordered - ordered.mean(axis=-1, keepdims=True)
    w = np.minimum((deviation @ _shapiro_weights(n)) ** 2 / (deviation**2).sum(axis=-1), 1)
    if n == 3:
        return w, np.clip(6 / np.pi * np.arcsin(np.sqrt(w)) - 2, 0, 1)
    shortfall = np.log(np.maximum(1 - w, 1e-300))
    if n <= 11:
        normalised = -np.log(np.maximum(0.459 * n - 2.273 - shortfall, 1e-300))
        mean = polyval(n, [0.544, -0.39978, 0.025054, -0.0006714])
        log_sd = polyval(n, [1.3822, -0.77857, 0.062767, -0.0020322])
    else:
        normalised = shortfall
        mean = polyval(np.log(n), [-1.5861, -0.31082, -0.083751, 0.0038915])
        log_sd = polyval(np.log(n), [-0.4803, -0.082676, 0.0030302])
    return w, special.ndtr((mean - normalised) / np.exp(log_sd))


def lilliefors(ordered: Array) -> Array:
    """The p-values, from statsmodels' table, for samples of 4 or more."""
    # Its public function takes one sample at a time.
    from statsmodels.stats._lilliefors import get_lilliefors_table

    n = ordered.shape[-1]
    deviation = ordered - ordered.mean(axis=-1, keepdims=True)
    gap = special.ndtr(deviation / ordered.std(axis=-1, ddof=1, keepdims=True)) - np.arange(n) / n
    distance = np.maximum(gap, 1 / n - gap).max(axis=-1)
    table = get_lilliefors_table("norm")
    # Given several distances, statsmodels 0.14 misreads those beyond the ends of its table.
    critical = table._critvals(n)
    distance = np.clip(distance, min(critical), max(critical))
    return np.broadcast_to(table.prob(distance, n), distance.shape)


def skewness_score(skewness: Array, nobs: Array) -> Array:
    """D'Agostino's (1970) normal score of m₃/m₂^1.5. Under 8 values, it is only standardised."""
    standardised = skewness * np.sqrt((nobs + 1) * (nobs + 3) / (6 * (nobs - 2)))
    n = np.maximum(nobs, 8.0)
    kurtosis = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3)
    kurtosis /= (n - 2) * (n + 5) * (n + 7) * (n + 9)
    w_squared = np.sqrt(2 * (kurtosis - 1)) - 1
    score = np.arcsinh(standardised * np.sqrt((w_squared - 1) / 2)) / np.sqrt(np.log(w_squared) / 2)
    return np.where(nobs < 8, standardised, score)
