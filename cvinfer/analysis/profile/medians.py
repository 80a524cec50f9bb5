"""The median CV of many units, and the median ratio of two groups' CVs."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._errors import listing
from ...inputs.columns.labels import find_label
from ...numerics.arrays import Array, partition
from ...tables.table import Member
from ..analyses import nested
from .curve import LIMITS, NO_JACKKNIFE, Curve
from .data import ProfileData
from .units import Units, as_cv

#: The share of units with tied replicates from which a median is called coarse.
_MANY_TIES = 0.1


class _Inference(NamedTuple):
    """Limits for a median, and the p-value for a median of 1."""

    lower: float
    upper: float
    pvalue: float
    note: str = ""


def _median(values: Array) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.median(values)) if len(values) else np.nan


def _sign_limits(values: Array, alpha: float) -> _Inference:
    """The sign test. Values of exactly 1 favour the null, so that test and limits agree."""
    count = len(values)
    tails = special.bdtr(np.arange(count + 1), count, 0.5)
    pvalue = min(2 * tails[min(np.sum(values <= 1), np.sum(values >= 1))], 1)
    rank = np.searchsorted(tails, alpha / 2)
    if rank == 0:
        note = f"The interval is unbounded, as limits need {int(np.log2(2 / alpha)) + 1} units."
        return _Inference(0, np.inf, pvalue, note)
    lower, upper = np.sort(values)[[rank - 1, count - rank]]
    return _Inference(lower, upper, pvalue)


def _run_limits(estimate: Any, left_out: list[Any], alpha: float) -> _Inference:
    """Limits from the jackknife, given each group's estimates without each of its runs in turn."""
    run_df = np.array(list(map(len, left_out))) - 1
    with np.errstate(invalid="ignore"):
        variances = run_df * np.array(list(map(np.var, left_out)))
    if not (variances.sum() > 0 and np.isfinite(estimate)):
        return _Inference(np.nan, np.nan, np.nan, NO_JACKKNIFE)
    welch_df = variances.sum() ** 2 / (variances**2 / run_df).sum()
    std_error = np.sqrt(variances.sum())
    margin = special.stdtrit(welch_df, 1 - alpha / 2) * std_error
    pvalue = 2 * special.stdtr(welch_df, -abs(estimate) / std_error)
    return _Inference(np.exp(estimate - margin), np.exp(estimate + margin), pvalue)


def _tie_note(*curves: Curve) -> str:
    tied = max(np.mean(each.cvs == 0) for each in curves)
    if tied < _MANY_TIES:
        return ""
    return f"The replicates are tied in {tied:.0%} of the units, so the median is coarse."


def median_frame(data: ProfileData, alpha: float) -> pd.DataFrame:
    """The frame that `Profile.median` documents."""
    rows = []
    for curve in data.curves:
        corrected = curve.units.median_unbiased
        estimate = as_cv(_median(corrected), curve.lognormal)
        if curve.left_out:
            left_out = [_median(units.median_unbiased) for units in curve.left_out]
            with np.errstate(divide="ignore"):
                logs = np.log(as_cv(left_out, curve.lognormal))
                found = _run_limits(np.log(estimate), [logs], alpha)
        else:
            found = _sign_limits(as_cv(corrected, curve.lognormal), alpha)
        note = f"{_tie_note(curve)} {found.note}".strip()
        rows.append((len(corrected), _median(curve.cvs), estimate, found.lower, found.upper, note))
    return pd.DataFrame(rows, data.labels.copy(), ["n_units", "observed", *LIMITS, "note"])


def _log_ratios(first: Units, second: Units) -> Array:
    """The log ratio in each unit that both have, less its median if the CVs are equal."""
    _, i, j = np.intersect1d(first.code, second.code, assume_unique=True, return_indices=True)
    first_df, first_position = np.unique(first.df[i], return_inverse=True)
    second_df, second_position = np.unique(second.df[j], return_inverse=True)
    f_median = special.fdtri(first_df[:, None], second_df, 0.5)[first_position, second_position]
    with np.errstate(all="ignore"):
        ratios = np.log(first.mean_square[i] / second.mean_square[j] / f_median) / 2
    # Rounding error must not give a sign to a unit whose two CVs are the same.
    return np.where(np.abs(ratios) < 1e-9, 0, ratios)[~np.isnan(ratios)]


def _ratio_row(first: Curve, second: Curve, alpha: float) -> tuple[Any, ...]:
    ratios = _log_ratios(first.units, second.units)
    estimate = _median(ratios)
    if np.isnan(estimate):
        note = "There is no ratio, because no unit has replicates that vary in both groups."
        return len(ratios), np.nan, np.nan, np.nan, np.nan, note
    if first.left_out:
        without_first = [_median(_log_ratios(x, second.units)) for x in first.left_out]
        without_second = [_median(_log_ratios(first.units, x)) for x in second.left_out]
        found = _run_limits(estimate, [without_first, without_second], alpha)
    else:
        found = _sign_limits(np.exp(ratios), alpha)
    note = f"{_tie_note(first, second)} {found.note}".strip()
    return len(ratios), np.exp(estimate), found.lower, found.upper, found.pvalue, note


def pairs_of(data: ProfileData, reference: Any = None) -> list[tuple[int, int]]:
    """The curves to compare: the groups of one value of ``by``, with any reference second."""
    table = data.analyses.table
    if table.member is Member.ROW:
        return []
    position = table.reference if reference is None else find_label(table.labels, reference)
    pairs = [pair for same in partition(data.part) for pair in combinations(same.tolist(), 2)]
    if position is None:
        return pairs
    both_ways = (each for pair in pairs for each in (pair, pair[::-1]))
    return [(first, second) for first, second in both_ways if data.group[second] == position]


def ratio_frame(data: ProfileData, alpha: float, reference: Any = None) -> pd.DataFrame:
    """The frame that `Profile.median_ratio` documents."""
    if not (pairs := pairs_of(data, reference)):
        raise ValueError(
            "median_ratio() needs curves for several groups of the same units, with any reference "
            f"among them. The curves of this profile are {listing(data.labels)}."
        )
    names = data.analyses.table.labels.take(data.group).astype(str)
    index = pd.Index([f"{names[first]} / {names[second]}" for first, second in pairs])
    if data.labels.nlevels > 1:
        index = nested(data.labels.droplevel(-1).take([first for first, _ in pairs]), index)
    rows = [_ratio_row(data.curves[first], data.curves[second], alpha) for first, second in pairs]
    return pd.DataFrame(rows, index, ["n_units", *LIMITS, "pvalue", "note"])
