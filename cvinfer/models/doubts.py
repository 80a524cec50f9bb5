"""Signs that data were logged once too often, or once too seldom."""

import numpy as np

from .._errors import quote
from ..data.table import GroupTable
from ..parameters import Parameter


def log_doubts(
    parameter: Parameter, response: str, taken: float | None, stated: float | None
) -> list[str]:
    """Query a logarithm taken in the formula, given the base `stated` by ``log_base``."""
    if taken is None or (stated is not None and np.isclose(taken, stated)):
        return []
    base = "'e'" if taken == np.e else f"{taken:g}"
    if stated is not None:
        return [f"{quote(response)} has logs to base {base}, but log_base is {stated:g}."]
    if parameter.lognormal:
        return [
            f"{quote(response)} is logged twice, as a lognormal model takes logs itself. "
            f"Give the unlogged response, or pass log_base={base}."
        ]
    if parameter.divides_by_mean:
        return [
            f"The CV of {quote(response)} depends on the units, as logs have no true zero. "
            "Use a lognormal model on the unlogged response."
        ]
    return []


def scale_doubts(parameter: Parameter, table: GroupTable, given_as_logs: bool) -> list[str]:
    """Query supposed logs that stand for absurdly large or scattered values."""
    known = np.isfinite(table.variance)
    if not (given_as_logs and parameter.lognormal and known.any()):
        return []
    mean, sd = np.median(np.abs(table.mean[known])), np.median(table.variance[known]) ** 0.5
    if mean < 60 and sd < 5:
        return []
    return [
        f"On the natural log scale these data have a mean near {mean:.3g} and an SD near "
        f"{sd:.3g}, which is implausible. Are they really logs?"
    ]
