"""Supposed logs that stand for absurdly large or scattered values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import InputWarning
from ..inputs.arguments import Arguments
from .base import Check, Finding
from .given import Built

#: The largest typical mean and SD of natural logs that pass.
_MOST_MEAN = 60
_MOST_SD = 5


@dataclass(frozen=True)
class ImplausibleLogs(Finding):
    mean: float
    sd: float

    def evidence(self) -> str:
        return (
            f"On the natural log scale these data have a mean near {self.mean:.3g} and an SD near "
            f"{self.sd:.3g}, which is implausible. Are they really logs?"
        )


def _find(built: Built) -> Iterator[Finding]:
    table = built.analyses.table
    stats = table.stats
    known = np.isfinite(stats.mean) & np.isfinite(stats.variance) & (table.nobs > 0)
    if known.any():
        mean = float(np.median(np.abs(stats.mean[known])))
        sd = float(np.sqrt(np.median(stats.variance[known])))
        if mean >= _MOST_MEAN or sd >= _MOST_SD:
            yield ImplausibleLogs(mean, sd)


def _applies(built: Built) -> bool:
    """Whether the caller gave logs, and did not have the formula take them."""
    given = built.given
    if isinstance(given.data, Arguments):
        has_logs = "log_mean" in given.data.arrays or "log_std" in given.data.arrays
        return has_logs and given.spec.parameter.lognormal
    formula = given.data.formula
    return given.log_base is not None and not (formula and formula.log_base)


CHECK = Check("implausible-logs", InputWarning, _find, _applies)
