"""A fitted lognormal mean that the sample's own mean contradicts."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import special

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from ..analysis.sample_means import sample_means, unit_weights
from ..numerics.arrays import Array, partition
from ..numerics.normality import skewness_score
from ..parameters import LognormalMeanParameter
from ..tables.sources import Observed
from .base import FALSE_ALARMS, Check, Finding, Wording

#: The two means must also differ by this factor.
_MATERIAL = 1.05
#: The sizes and the log SDs at which the law of a sample's mean is simulated.
_SIZES = np.array([5, 7, 10, 14, 20, 28, 40, 54, 75, 100, 150, 250, 500, 1000])
_LOG_SDS = np.linspace(0, 3, 16) ** 2
#: That is done only for a sample mean under the fitted one by this factor.
_FAR = 1.25

_TOO_HIGH = Wording(
    "The fitted mean is too far above the sample's own for lognormal data{where}: {fitted:.4g} "
    "against {bound}{sample:.4g}.",
    "The model's upper tail is longer than the data's, so it overstates the mean and its limits. "
    "Do not report them; other distributions are not covered.",
)
_TOO_LOW = Wording(
    _TOO_HIGH.evidence.replace("above", "below"),
    "The data's upper tail is longer than the model's, so it understates the mean and its limits. "
    "Do not report them; diagnostics() shows any outliers.",
)
_ABOVE_ALL = Wording(
    "The fitted mean is above every measured value{where}.",
    "It rests on a tail that the lognormal model assumes, and that these data do not show.",
)


@cache
def _simulated_law(nobs: int) -> Array:
    """The median and the 1% point of log x̄ − ȳ, given that the logs have each of `_LOG_SDS`."""
    z = np.random.default_rng(0).standard_normal((2000, nobs), dtype=np.float32)
    z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
    excess = [np.log(np.exp(np.float32(sd) * z).mean(axis=1)) for sd in _LOG_SDS]
    return np.quantile(excess, [0.5, 0.01], axis=1)


def _shortfall_score(log_gap: Array, variance: Array, nobs: Array) -> Array:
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


def _log_skewness_score(analyses: Analyses) -> Array:
    """The normal score of the skewness of each cell's logs; large if the upper tail is long.

    To first order, log x̄ − ȳ − v/2 is a sixth of the logs' third moment, whose law is known
    whatever v is. With non-detects, the detected values' normal scores stand for the logs.
    """
    spec, table = analyses.spec, analyses.table
    rows = table.observations()
    if rows.side.any():
        scores = spec.design.residuals(table, spec.parameter, rows.values, logged=True)
        assert not isinstance(scores, str)
        rows = rows.take(scores.row)._replace(values=scores.values)
    if np.isneginf(rows.values).any():
        rows = rows.take(rows.values > -np.inf)

    size = len(table.nobs)
    weights = unit_weights(rows)
    count = np.bincount(rows.cell, weights, size)
    mean = np.bincount(rows.cell, weights * rows.values, size) / count
    deviation = rows.values - mean[rows.cell]
    squares = weights * deviation**2
    variance = np.bincount(rows.cell, squares, size) / count
    third_moment = np.bincount(rows.cell, squares * deviation, size) / count
    return skewness_score(third_moment / variance**1.5, count.round())


def _find(analyses: Analyses) -> Iterator[Finding]:
    table = analyses.table
    stats = table.stats
    cells = np.sort(analyses.usable_cells)
    means = sample_means(table, analyses.spec.parameter)
    assert means is not None
    log_fitted = stats.log_estimate(analyses.spec.parameter)
    fitted = np.exp(log_fitted)
    log_gap = np.log(means.high) - log_fitted + (stats.variance - stats.ml_variance) / 2

    score = _shortfall_score(log_gap, stats.ml_variance, stats.nobs)
    score = np.where(log_gap < -np.log(_MATERIAL), score, np.inf)
    is_low = means.low > _MATERIAL * fitted
    if is_low[cells].any():
        score = np.where(is_low, -_log_skewness_score(analyses), score)
    pvalue = 2 * special.ndtr(score) * np.bincount(table.analysis)[table.analysis]
    is_contradicted = pvalue < FALSE_ALARMS
    for cell in cells[is_contradicted[cells]]:
        nearest, bound = (means.low, "at least ") if is_low[cell] else (means.high, "at most ")
        bound = bound if means.low[cell] < means.high[cell] else ""  # as with non-detects
        facts = {"fitted": fitted[cell], "sample": nearest[cell], "bound": bound}
        yield Finding(_TOO_LOW if is_low[cell] else _TOO_HIGH, facts, cell[None], pvalue[cell])
    if (above_all := cells[((fitted > means.largest) & ~is_contradicted)[cells]]).size:
        yield Finding(_ABOVE_ALL, cells=above_all, is_grave=False)


def _applies(analyses: Analyses) -> bool:
    is_mean = isinstance(analyses.spec.parameter, LognormalMeanParameter)
    return is_mean and isinstance(analyses.table.source, Observed)


CHECK = Check("fitted-mean", ModelWarning, _find, _applies)
