"""Checks of the data against the model, each cheap enough to run on every fit."""

from typing import Any

import numpy as np
from scipy import special

from .._errors import Caveat, ModelWarning
from ..inputs.arguments import Arguments, has_percent_sign
from ..numerics.arrays import Array
from ..parameters import Parameter
from ..tables.table import GroupTable
from .dominance import dominance_caveats
from .sample_means import (
    SampleMeans,
    four_digits,
    log_skewness_score,
    sample_means,
    shortfall_score,
)
from .spec import Spec

#: A normal variable with this CV is negative 2.3% of the time.
_LARGE_CV = 0.5
#: A sample mean contradicts the fitted one at this level, which an analysis's groups share, and
#: if they differ by this factor. Each side has that level.
_MEAN_LEVEL = 0.005
_MATERIAL = 1.05


def model_caveats(spec: Spec, table: GroupTable[Any], cells: Array) -> list[Caveat]:
    """Every check of these usable cells."""
    if spec.parameter.is_spread:
        large = _large_cvs(spec, table, cells) if spec.parameter.divides_by_mean else []
        return dominance_caveats(spec, table, cells) + large
    means = sample_means(table, spec.parameter)
    return [] if means is None else _mean_caveats(spec, table, cells, means)


def _mean_caveats(
    spec: Spec, table: GroupTable[Any], cells: Array, means: SampleMeans
) -> list[Caveat]:
    """Query fitted means that the data's own contradict, and remark on those above every value."""
    stats = table.stats
    level = _MEAN_LEVEL / np.bincount(table.analysis)[table.analysis]
    with np.errstate(all="ignore"):
        log_fitted = stats.log_estimate(spec.parameter)
        fitted = np.exp(log_fitted)
        log_gap = np.log(means.high) - log_fitted + (stats.variance - stats.ml_variance) / 2
        score = shortfall_score(log_gap, stats.ml_variance, stats.nobs)
        too_high = (special.ndtr(score) < level) & (log_gap < -np.log(_MATERIAL))
        too_low = means.low > _MATERIAL * fitted
        if too_low[cells].any():
            too_low &= special.ndtr(-log_skewness_score(table, spec.design, spec.parameter)) < level
    above_all = (fitted > means.largest) & ~too_high

    def figures(found: Array, sample_mean: Array, bound: str) -> str:
        """The two means, if there is only one pair to give."""
        if table.keys is not None or found.size > 1:
            return ""
        cell = found[0]
        bound = bound if means.low[cell] < means.high[cell] else ""
        return f": {four_digits(fitted[cell])} against {bound}{four_digits(sample_mean[cell])}"

    caveats = []
    if (found := cells[too_low[cells]]).size:
        text = (
            "The fitted mean is too far below the sample's own for lognormal data, in {where}"
            f"{figures(found, means.low, 'at least ')}. The data's upper tail is longer than the "
            "model's, so it understates the mean and its limits. Do not report them; "
            "diagnostics() shows any outliers."
        )
        caveats.append(Caveat(text, found, kind=ModelWarning))
    if (found := cells[too_high[cells]]).size:
        text = (
            "The fitted mean is too far above the sample's own for lognormal data, in {where}"
            f"{figures(found, means.high, 'at most ')}. The model's upper tail is longer than the "
            "data's, so it overstates the mean and its limits. Do not report them; other "
            "distributions are not covered."
        )
        caveats.append(Caveat(text, found, kind=ModelWarning))
    if (found := cells[above_all[cells]]).size:
        text = (
            "The fitted mean is above every measured value in {where}. It rests on a tail that "
            "the lognormal model assumes, and that these data do not show."
        )
        caveats.append(Caveat(text, found, warns=False, kind=ModelWarning))
    return caveats


def _large_cvs(spec: Spec, table: GroupTable[Any], cells: Array) -> list[Caveat]:
    sd = np.sqrt(table.stats.variance[cells])
    large = cells[sd > _LARGE_CV * (1 + 1e-9) * table.stats.mean[cells]]
    for caveat in table.caveats:
        if caveat.explains_spread and caveat.where is not None:
            large = np.setdiff1d(large, caveat.where)
    model = spec.counterpart or "LognormalCVRatio, which compares CVs by their ratio"
    text = (
        f"The CV is above {_LARGE_CV} ({_LARGE_CV:.0%}) in {{where}}. A normal variable with so "
        "large a CV is often negative. If the data mix several materials or concentrations, "
        "analyse each by itself. If they are just positive and skewed, use the lognormal model "
        f"({model})."
    )
    return [Caveat(text, large, kind=ModelWarning)] if large.size else []


def implausible_logs(parameter: Parameter, table: GroupTable[Any]) -> list[Caveat]:
    """Query supposed logs that stand for absurdly large or scattered values."""
    known = np.isfinite(table.stats.variance)
    if not (parameter.lognormal and known.any()):
        return []
    mean = np.median(np.abs(table.stats.mean[known]))
    sd = np.median(table.stats.variance[known]) ** 0.5
    if mean < 60 and sd < 5:
        return []
    text = (
        f"On the natural log scale these data have a mean near {mean:.3g} and an SD near "
        f"{sd:.3g}, which is implausible. Are they really logs?"
    )
    return [Caveat(text)]


def _largest_beyond(arguments: Arguments, name: str, limit: float) -> float | None:
    """An argument's largest value, if it is over the limit. A large batch always has a few such."""
    values = arguments.arrays.get(name, np.empty(0))
    values = values[np.isfinite(values)]
    typical = np.max if arguments.keys is None else np.median
    return values.max() if values.size and typical(values) > limit else None


def percentages(parameter: Parameter, arguments: Arguments, typed_cv: Any) -> list[Caveat]:
    """Ask about summaries so large that they are probably in percent, unless typed as such."""
    texts = []
    cv = _largest_beyond(arguments, "cv", 2 if parameter.lognormal else 1)
    if cv and not has_percent_sign(typed_cv):
        texts.append(
            f"cv is as large as {cv:g}. Are these percentages? cvinfer takes a CV as a "
            f"fraction: {cv:g}% is {cv / 100:g}."
        )
    if factor := _largest_beyond(arguments, "geometric_std", 12):
        texts.append(
            f"geometric_std is as large as {factor:g}, but is a factor such as 1.5. If these are "
            f"geometric CVs as percentages, pass {factor:g}% as cv={factor / 100:g}."
        )
    return [Caveat(text) for text in texts]
