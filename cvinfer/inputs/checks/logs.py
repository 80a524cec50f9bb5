"""Notice a response that was logged once too often, or once too seldom."""

import numpy as np
import pandas as pd

from ..._errors import Caveat, quote
from ...numerics.arrays import Array
from ..rows import Rows
from .names import Logs, named_logs

#: Within a group, cycle thresholds seldom have a larger CV, and plasma concentrations a smaller.
_MOST_CYCLES_CV = 0.1


def log_caveats(rows: Rows, taken: float | None, stated: float | None) -> list[Caveat]:
    """Query a logarithm, `taken` in the formula or suggested by all the response's names.

    `stated` is the base that ``log_base=`` gave.
    """
    logs = Logs(taken) if taken else _suggested(rows)
    if logs is None:
        return []
    model = rows.model
    response = quote(rows.titles[0] if rows.titles else rows.name)
    looks = f"{response} is named like {'minus a logarithm' if logs.negated else 'a logarithm'}"
    # A spread is the same whatever the sign, and a column of negative cycles has been turned.
    needs_turning = (
        logs.negated and not model.is_spread and np.nansum(np.sign(rows.response.values)) > 0
    )
    base = _as_typed(logs.base)

    if stated is not None:
        if logs.base and not logs.negated and not np.isclose(logs.base, stated):
            return [Caveat(f"{response} has logs to base {base}, but log_base is {stated:g}.")]
        text = f"{looks}, so this estimates the reciprocal of the amount. Change its sign."
        return [Caveat(text)] if needs_turning else []
    if model.lognormal:
        start = f"{response} is" if taken else f"{looks}. If so, it is"
        turn = "change its sign and " if needs_turning else ""
        text = (
            f"{start} logged twice, as a lognormal model takes logs itself. "
            f"Give the unlogged response, or {turn}pass log_base={base}."
        )
        return [Caveat(text)]
    if model.divides_by_mean:
        start = f"The CV of {response}" if taken else f"{looks}. If so, its CV"
        remedy = "Give the unlogged response."
        if model.counterpart:
            remedy = f"Use {model.counterpart} on the unlogged response, or with log_base={base}."
        return [Caveat(f"{start} depends on the units, as logs have no true zero. {remedy}")]
    return []


def _suggested(rows: Rows) -> Logs | None:
    """The logs that all the response's names stand for, unless its values say otherwise."""
    first, *others = rows.titles or (rows.name,)
    logs = named_logs(first)
    if logs is None or not all(map(named_logs, others)):
        return None
    values = rows.response.values
    if logs.negated and np.mean(values > 60) > 0.5:  # no run has so many cycles
        return None
    if logs.needs_cycles and not _are_cycles(values[np.isfinite(values)]):
        return None
    return None if logs.may_be_concentration and _typical_cv(rows) > _MOST_CYCLES_CV else logs


def _are_cycles(values: Array) -> bool:
    """Whether values lie where cycle thresholds do, with either sign, and are no counts."""
    in_range = (np.abs(values) > 5) & (np.abs(values) <= 45)
    return bool((values % 1).any() and in_range.mean() >= 0.9)


def _typical_cv(rows: Rows) -> float:
    """The median of the CVs within the groups of each analysis. NaN if none has two values."""
    values = pd.Series(np.abs(rows.response.values))
    cells = [factor.codes for factor in (rows.analyses, rows.groups) if factor is not None]
    samples = values.groupby(cells or np.zeros(len(values)))
    cvs = (samples.std() / samples.mean()).dropna()
    return float(cvs.median())


def _as_typed(base: float | None) -> str:
    if base is None:
        return " with their base"
    return "'e'" if base == np.e else f"{base:g}"
