"""Reduce rows of observations to a `GroupTable`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, plural, quote
from ..numerics.arrays import EPSILON, Array, partition
from .labels import Factor
from .numbers import Fault, Numbers
from .table import GroupTable, Observations

#: Beyond this magnitude, or its reciprocal, a variance would overflow or underflow.
_LARGEST = 1e140
#: What stands for the response's name when each column is a response.
WIDE = "a table of measurements"


@dataclass(frozen=True, eq=False)
class Rows:
    """Observations in long form. A wide table is unrolled, so `index` may wrap around."""

    name: str
    response: Numbers
    index: pd.Index
    groups: Factor | None = None
    analyses: Factor | None = None


def _value_faults(values: Array, lognormal: bool, logged: bool) -> list[Fault]:
    infinite = np.isinf(values)
    remedy = "Correct them, or set them to NaN if they stand for missing values."
    faults = [Fault(infinite, values, "infinite values", remedy)]
    if lognormal and not logged:
        remedy = (
            "A lognormal model needs positive values. A 0 often stands for a missing value: if "
            "so, replace it with NaN. If the response is already logged, pass log_base=."
        )
        faults.append(Fault(values <= 0, values, "values at or below zero", remedy))
    elif not lognormal:
        extreme = (values > _LARGEST) | (values < -_LARGEST)
        extreme |= (values < 1 / _LARGEST) & (values > -1 / _LARGEST) & (values != 0)
        faults.append(
            Fault(extreme, values, "values too large or small to square", "Rescale them.")
        )
    return faults


def _describe(fault: Fault, at: Array, rows: Rows, labels: Array) -> str:
    """The message for the positions `at`, whose groups have these labels."""
    shown = listing(dict.fromkeys(fault.shown[at[:1000]].tolist()))
    names = list(dict.fromkeys(labels))
    where = "" if rows.groups is None else f"group{'s' * (len(names) > 1)} {listing(names)}, "
    where += f"row{'s' * (len(at) > 1)} {listing(rows.index[p % len(rows.index)] for p in at)}"
    name = "This column" if rows.name == WIDE else quote(rows.name)
    return f"{name} has {fault.problem} ({shown}) in {where}. {fault.remedy}"


def _number_cells(analysis: Array, group: Array, n_groups: int) -> tuple[Array, Array, Array]:
    """Each row's cell, and each cell's analysis and group."""
    cell, keys = pd.factorize(analysis * n_groups + group, sort=True)
    return cell, *np.divmod(keys, n_groups)


def _centred(deviation: Array, cell: Array, nobs: Array) -> tuple[Array, Array]:
    """Each cell's mean and unbiased variance, in two passes. Centres `deviation` in place."""
    mean = np.bincount(cell, deviation, len(nobs)) / nobs
    deviation -= mean[cell]
    return mean, np.bincount(cell, deviation**2, len(nobs)) / (nobs - 1)


def _statistics(
    values: Array, cell: Array, size: int, lognormal: bool, log_base: float | None
) -> dict[str, Any]:
    nobs = np.bincount(cell, minlength=size)
    # Measuring from one of the cell's own values keeps every digit of a tiny spread.
    origin = np.full(size, np.nan)
    origin[cell] = values
    if lognormal and log_base is None:
        deviation, origin, values = np.log(values / origin[cell]), np.log(origin), np.log(values)
        rounding = 2 * EPSILON
    else:
        unit = 1.0 if log_base is None else np.log(log_base)
        values, origin = unit * values, unit * origin
        deviation, rounding = values - origin[cell], 2 * EPSILON * np.abs(origin)
    mean, variance = _centred(deviation, cell, nobs)
    mean += origin
    variance[variance <= rounding**2] = 0
    statistics = {"nobs": nobs, "mean": mean, "variance": variance}
    if lognormal:
        excess, relative_variance = _centred(np.expm1(deviation), cell, nobs)
        statistics["raw_mean"] = np.exp(mean) * (1 + excess)
        statistics["raw_cv"] = np.sqrt(relative_variance) / (1 + excess)
    return {**statistics, "observations": Observations(values, cell.astype(np.int32))}


def tabulate(rows: Rows, *, lognormal: bool, log_base: float | None, missing: str) -> GroupTable:
    """Drop missing rows, account for unusable ones and summarise the rest.

    Unusable values raise in a lone analysis. In a batch they only mark their cell.
    """
    if missing not in ("drop", "raise"):
        raise ValueError(f"missing must be 'drop' or 'raise'; got {missing!r}.")
    values = rows.response.values
    if not len(values):
        raise DataError("There are no rows to analyse. Check the data, and subset= if given.")
    zeros = np.broadcast_to(np.intp(0), values.shape)
    group, labels = rows.groups or (zeros, pd.Index(["all" if rows.name == WIDE else rows.name]))
    analysis, keys = rows.analyses or (zeros, None)

    placed = (group >= 0) & (analysis >= 0)
    faults = [*rows.response.faults, *_value_faults(values, lognormal, log_base is not None)]
    faults = [f._replace(rows=bad) for f in faults if (bad := f.rows & placed).any()]
    faulty = np.logical_or.reduce([fault.rows for fault in faults], initial=False)
    keep = placed & (~np.isnan(values) | faulty)
    absent = np.flatnonzero(~keep)
    if absent.size and missing == "raise":
        raise DataError(_describe_missing(rows, absent))
    if not keep.any():
        raise DataError(f"Every row lacks {quote(rows.name)} or its group. Check those columns.")

    names = labels.to_numpy(dtype=object)
    if keys is None:
        if faults:
            at = np.flatnonzero(faults[0].rows)
            raise DataError(_describe(faults[0], at, rows, names[group[at]]))
        cell, cell_group = group, np.arange(len(labels))
        cell_analysis = np.zeros_like(cell_group)
    else:
        cell = np.full(len(values), -1)
        cell[placed], cell_analysis, cell_group = _number_cells(
            analysis[placed], group[placed], len(labels)
        )

    reasons = {}
    for fault in reversed(faults):  # so that each cell ends with its first fault
        hit = np.flatnonzero(fault.rows)
        for at in (hit[same] for same in partition(cell[hit])):
            reasons[int(cell[at[0]])] = _describe(fault, at, rows, names[group[at]])
    if faults:
        values = np.where(faulty, np.nan, values)
    if absent.size:
        values, cell = values[keep], cell[keep]
    with np.errstate(all="ignore"):
        statistics = _statistics(values, cell, len(cell_group), lognormal, log_base)

    slots = 2 if keys is None else len(keys) + 1
    return GroupTable(
        labels,
        keys,
        cell_analysis,
        cell_group,
        response=rows.name,
        dropped=np.bincount(analysis[absent] % slots, minlength=slots),
        faults=reasons,
        **statistics,
    )


def _describe_missing(rows: Rows, absent: Array) -> str:
    columns = [rows.name] if np.isnan(rows.response.values[absent]).any() else []
    for factor in (rows.groups, rows.analyses):
        if factor is not None and (factor.codes < 0).any():
            columns += [name or "groups" for name in factor.labels.names]
    return (
        f"There are missing values of {listing(columns)} in {plural(absent.size, 'row')} "
        f"({listing(rows.index[absent[:6] % len(rows.index)])}). Fill them in, or pass "
        "missing='drop'."
    )
