"""Numbers that suit another scale: CVs in percent, and supposed logs that are no logs."""

from collections.abc import Iterator

import numpy as np

from .._errors import InputWarning
from ..inputs.arguments import Arguments
from .base import Check, Finding, Wording
from .given import Built

#: The largest typical mean and SD of natural logs that pass.
_MOST_MEAN = 60
_MOST_SD = 5

_NO_LOGS = Wording(
    "On the natural log scale these data have a mean near {mean:.3g} and an SD near {sd:.3g}, "
    "which is implausible. Are they really logs?"
)
_CV_IN_PERCENT = Wording(
    "cv is as large as {largest:g}. Are these percentages?",
    "cvinfer takes a CV as a fraction: {largest:g}% is {fraction:g}.",
)
_FACTOR_IN_PERCENT = Wording(
    "geometric_std is as large as {largest:g}, but is a factor such as 1.5.",
    "If these are geometric CVs as percentages, pass {largest:g}% as cv={fraction:g}.",
)


def _percentages(arguments: Arguments, lognormal: bool) -> Iterator[Finding]:
    """A large batch always has a few large values, so there the median decides."""
    typical = np.max if arguments.keys is None else np.median
    limits = (
        ("cv", 2 if lognormal else 1, _CV_IN_PERCENT),
        ("geometric_std", 12, _FACTOR_IN_PERCENT),
    )
    for name, limit, wording in limits:
        values = arguments.arrays.get(name, np.empty(0))
        values = values[np.isfinite(values)]
        if values.size and typical(values) > limit and name not in arguments.in_percent:
            yield Finding(wording, {"largest": values.max(), "fraction": values.max() / 100})


def _find(built: Built) -> Iterator[Finding]:
    data, lognormal = built.given.data, built.given.spec.parameter.lognormal
    if isinstance(data, Arguments):
        yield from _percentages(data, lognormal)
        has_logs = lognormal and ("log_mean" in data.arrays or "log_std" in data.arrays)
    else:
        has_logs = not (data.formula and data.formula.log_base)
    stats = built.analyses.table.stats
    known = np.isfinite(stats.mean) & np.isfinite(stats.variance) & (built.analyses.table.nobs > 0)
    if has_logs and known.any():
        mean = np.median(np.abs(stats.mean[known]))
        sd = np.sqrt(np.median(stats.variance[known]))
        if mean >= _MOST_MEAN or sd >= _MOST_SD:
            yield Finding(_NO_LOGS, {"mean": mean, "sd": sd})


def _applies(built: Built) -> bool:
    return not built.given.has_rows or built.given.log_base is not None


CHECK = Check("implausible-values", InputWarning, _find, _applies)
