"""The data's own arithmetic means, to set beside the fitted ones and to test them."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..designs import Design
from ..numerics.arrays import Array, partition
from ..numerics.normality import skewness_score
from ..parameters import LognormalMeanParameter, Parameter
from ..tables.sources import Observations, Summarised
from ..tables.table import GroupTable

#: The sizes and the log SDs at which the law of a sample's mean is simulated.
_SIZES = np.array([5, 7, 10, 14, 20, 28, 40, 54, 75, 100, 150, 250, 500, 1000])
_LOG_SDS = np.linspace(0, 3, 16) ** 2
#: That is done only for a sample mean under the fitted one by this factor.
_FAR = 1.25


class SampleMeans(NamedTuple):
    """For each cell: the least and the most that its mean can be, and its largest value.

    The first two differ only with non-detects. A value above a limit makes the last two infinite.
    """

    low: Array
    high: Array
    largest: Array


def four_digits(mean: float) -> str:
    """A mean as a message quotes it, with no exponent below a billion."""
    return f"{float(f'{mean:.4g}'):.9g}"


def _weights(rows: Observations) -> Array:
    """Every unit counts once, as it does in the fit."""
    if not rows.has_units:
        return np.ones(len(rows.values))
    unit, _ = pd.factorize(rows.cell * np.int64(rows.unit.max() + 1) + rows.unit)
    return 1 / np.bincount(unit)[unit]


def sample_means(table: GroupTable[Any], parameter: Parameter) -> SampleMeans | None:
    """None unless a lognormal mean was fitted to raw data."""
    if not isinstance(parameter, LognormalMeanParameter) or isinstance(table.source, Summarised):
        return None
    rows = table.source.observations
    size = len(table.nobs)
    weights = _weights(rows)
    with np.errstate(all="ignore"):
        values = np.exp(rows.values)
        least = np.where(rows.side < 0, 0, values)
        most = np.where(rows.side > 0, np.inf, values)
        total = np.bincount(rows.cell, weights, size)
        largest = np.zeros(size)
        np.maximum.at(largest, rows.cell, np.where(rows.side < 0, 0, most))
        return SampleMeans(
            low=np.bincount(rows.cell, weights * least, size) / total,
            high=np.bincount(rows.cell, weights * most, size) / total,
            largest=largest,
        )


@cache
def _simulated_law(nobs: int) -> Array:
    """The median and the 1% point of log x̄ − ȳ, given that the logs have each of `_LOG_SDS`."""
    z = np.random.default_rng(0).standard_normal((2000, nobs), dtype=np.float32)
    z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
    excess = [np.log(np.exp(np.float32(sd) * z).mean(axis=1)) for sd in _LOG_SDS]
    return np.quantile(excess, [0.5, 0.01], axis=1)


def shortfall_score(log_gap: Array, variance: Array, nobs: Array) -> Array:
    """The normal score of log x̄ − ȳ − v/2 under the model; very negative if x̄ is too small.

    Its variance is (exp(v) − 1 − v − v²/2)/n. At a large v that comes almost wholly from the
    upper tail, and would hide any shortfall, so the lower tail is then simulated.
    """
    excess = np.maximum(np.expm1(variance) - variance - variance**2 / 2, variance**3 / 6)
    score = log_gap / np.sqrt(excess / nobs)
    far = np.flatnonzero((log_gap < -np.log(_FAR)) & (nobs >= _SIZES[0]))
    size = _SIZES[np.searchsorted(_SIZES, nobs[far], "right") - 1]  # smaller, to be safe
    for same in partition(size):
        at = far[same]
        sd = np.sqrt(variance[at])
        median, low = (np.interp(sd, _LOG_SDS, row) for row in _simulated_law(int(size[same[0]])))
        simulated = special.ndtri(0.01) * (median - log_gap[at] - variance[at] / 2) / (median - low)
        score[at] = np.fmin(score[at], simulated)
    return score


def log_skewness_score(table: GroupTable[Any], design: Design[Any], parameter: Parameter) -> Array:
    """The normal score of the skewness of each cell's logs; large if the upper tail is long.

    To first order, log x̄ − ȳ − v/2 is a sixth of the logs' third moment, whose law is known
    whatever v is. With non-detects, the detected values' normal scores stand for the logs.
    """
    rows = table.observations()
    if rows.side.any():
        scores = design.residuals(table, parameter, rows.values, logged=True)
        assert not isinstance(scores, str)
        rows = rows.take(scores.row)._replace(values=scores.values)
    if np.isneginf(rows.values).any():
        rows = rows.take(rows.values > -np.inf)

    size = len(table.nobs)
    weights = _weights(rows)
    count = np.bincount(rows.cell, weights, size)
    mean = np.bincount(rows.cell, weights * rows.values, size) / count
    deviation = rows.values - mean[rows.cell]
    squares = weights * deviation**2
    variance = np.bincount(rows.cell, squares, size) / count
    third_moment = np.bincount(rows.cell, squares * deviation, size) / count
    return skewness_score(third_moment / variance**1.5, count.round())
