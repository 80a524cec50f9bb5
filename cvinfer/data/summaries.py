"""Build a `GroupTable` from published sizes, means and spreads."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, quote
from ..numerics.arrays import Array
from .frames import as_frame, as_series
from .labels import tidy_label
from .numbers import is_plain_number, to_numbers
from .table import GroupTable

_SPREADS = ("std", "cv", "log_std")


def _numbers(name: str, value: Any) -> Array:
    try:
        shape = np.shape(value)
    except ValueError:
        raise DataError(f"The rows of {name} have unequal lengths; pad them with NaN.") from None
    if len(shape) > 2 or 0 in shape:
        raise DataError(f"{name} must hold a number for each group, or a row of them per analysis.")
    array = as_frame(value) if len(shape) == 2 else as_series(value) if shape else np.array(value)
    flat = np.asarray(array).ravel()
    numbers = to_numbers(
        pd.Series(flat, dtype=None if is_plain_number(flat.dtype) else object), name
    )
    for fault in numbers.faults:
        shown = listing(fault.shown[fault.rows])
        raise DataError(f"{name} has {fault.problem} ({shown}). {fault.remedy}")
    return numbers.values.reshape(shape)


def _align(value: Any, name: str, axis: int, wanted: pd.Index) -> Any:
    """Put a pandas object in the order of the first one given."""
    own = value.axes[axis]
    if own.equals(wanted) or len(own) != len(wanted):
        return value
    if own.is_unique and wanted.is_unique and own.isin(wanted).all():
        return value.reindex(wanted, axis=axis)
    if isinstance(own, pd.RangeIndex):
        return value
    raise DataError(
        f"{name} is labelled {listing(own)}, but another argument is labelled {listing(wanted)}. "
        "Give them the same labels, or pass plain arrays."
    )


def _lent_index(indexes: list[pd.Index]) -> pd.Index | None:
    named = [index for index in indexes if not isinstance(index, pd.RangeIndex)]
    return next(iter(named or indexes), None)


def read_arguments(
    given: dict[str, Any], labels: Any = None
) -> tuple[dict[str, Array], pd.Index, pd.Index | None]:
    """Line the arguments up as (analyses, groups) arrays; also return the labels and keys."""
    pandas = {k: v for k, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    columns = _lent_index([value.axes[-1] for value in pandas.values()])
    if columns is not None and np.ndim(labels) == 1 and set(labels) == set(columns):
        columns = pd.Index(labels, name=columns.name)  # the same names ask for a new order
    keys = _lent_index([value.index for value in pandas.values() if value.ndim == 2])
    for name, value in pandas.items():
        value = _align(value, name, value.ndim - 1, columns)
        pandas[name] = _align(value, name, 0, keys) if value.ndim == 2 else value

    arrays = {name: _numbers(name, value) for name, value in {**given, **pandas}.items()}
    widths = {array.shape[-1] for array in arrays.values() if array.ndim}
    heights = {len(array) for array in arrays.values() if array.ndim == 2}
    if len(widths) > 1 or len(heights) > 1:
        shapes = ", ".join(
            f"{name} has {' x '.join(map(str, a.shape))}" for name, a in arrays.items() if a.ndim
        )
        raise DataError(f"The summaries differ in length: {shapes}. Give one value for each group.")
    width, height = max(widths, default=1), max(heights, default=1)
    if heights and keys is None:
        keys = pd.RangeIndex(height)

    if labels is None:
        labels = range(width) if columns is None else columns
    title = getattr(labels, "name", None)
    names = [labels] if np.ndim(labels) == 0 else list(labels)
    names = [":".join(map(str, n)) if isinstance(n, tuple) else tidy_label(n) for n in names]
    if len(names) != width or len(set(names) - {None}) != width:
        raise DataError(f"labels needs {width} different names; got {listing(names, 8)}.")
    shaped = {name: np.broadcast_to(array, (height, width)) for name, array in arrays.items()}
    return shaped, pd.Index(names, name=title), keys


def _faults(given: dict[str, Array], positive_mean: bool) -> list[tuple[str, Array, str]]:
    """(argument, offending cells, what is required), most basic first."""
    nobs = given["nobs"]
    checks = [("nobs", ~((nobs >= 0) & (nobs % 1 == 0)), "a whole number of observations")]
    for name, values in given.items():
        checks.append((name, ~np.isfinite(values) & (nobs > 1), "a finite number"))
        if name in _SPREADS:
            checks.append((name, values < 0, "zero or more"))
        if name == "mean" and positive_mean:
            checks.append((name, values <= 0, "positive, as a CV or a lognormal mean needs"))
    if {"mean", "std", "cv"} <= given.keys():
        clash = ~np.isclose(given["std"], given["cv"] * given["mean"], rtol=0.05, atol=0)
        checks.append(("cv", clash & (nobs > 1), "std/mean; give two of the three"))
    return checks


def _raw_scale(given: dict[str, Array]) -> tuple[Array | None, Array | None]:
    """The mean and CV of the unlogged data, as far as the arguments state them."""
    mean, std, cv = (given.get(name) for name in ("mean", "std", "cv"))
    if std is not None and mean is not None:
        return mean, std / mean
    if std is not None and cv is not None:
        return std / cv, cv
    return mean, cv


def both_scales(given: dict[str, Array], lognormal: bool, needs: tuple[str, ...]) -> dict[str, Any]:
    """A table's statistics, with what is missing on one scale matched from the other."""
    raw_mean, cv = _raw_scale(given)
    log_mean, log_std, std = given.get("log_mean"), given.get("log_std"), given.get("std")
    log_variance = None if log_std is None else log_std**2
    matched = set()
    if log_variance is None and cv is not None:
        log_variance = np.log1p(cv**2)
        matched.add("log")
    elif log_variance is not None and cv is None:
        cv = np.sqrt(np.expm1(log_variance))
        matched.add("raw")
    if log_variance is not None and log_mean is None and raw_mean is not None:
        log_mean = np.log(raw_mean) - log_variance / 2
        matched |= {"log"} if "mean" in needs else set()
    elif log_variance is not None and log_mean is not None and raw_mean is None:
        raw_mean = np.exp(log_mean + log_variance / 2)
    if std is not None and "std" in needs:
        matched.discard("raw")
    elif raw_mean is not None and cv is not None:
        std = raw_mean * cv

    if any({"cv": cv, "std": std, "mean": log_mean}[need] is None for need in needs):
        options = {
            ("cv",): "cv=, or mean= with std=" + ", or log_std=" * lognormal,
            ("std",): "std=, or mean= with cv=",
            ("mean", "cv"): "log_mean= with log_std=, or mean= with std= or cv=",
        }
        raise DataError(f"This model needs {options[needs]}; got {listing(given, 8)}.")

    ones, has_mean = np.ones_like(given["nobs"]), raw_mean is not None
    statistics: dict[str, Any] = {"has_mean": has_mean, "matched": frozenset(matched)}
    if lognormal:
        mean = 0 * ones if log_mean is None else log_mean
        return statistics | {
            "mean": mean,
            "variance": log_variance,
            "raw_mean": raw_mean,
            "raw_cv": cv,
        }
    spread = std if has_mean or "std" in needs else cv
    assert spread is not None
    return statistics | {"mean": raw_mean if has_mean else ones, "variance": spread**2}


def tabulate_summaries(
    arguments: dict[str, Any],
    *,
    ddof: float,
    labels: Any,
    log_base: float | None,
    lognormal: bool,
    needs: tuple[str, ...],
) -> GroupTable:
    """Check the summaries, and restate their spreads with divisor n − 1."""
    if not isinstance(ddof, Real) or ddof not in (0, 1):
        raise ValueError(f"ddof is 1 for SDs with divisor n − 1, or 0 for n; got {ddof!r}.")
    stated = {name: value for name, value in arguments.items() if value is not None}
    arrays, labels, keys = read_arguments({"nobs": arguments["nobs"], **stated}, labels)
    given = {name: array.flatten() for name, array in arrays.items()}
    analysis, group = np.divmod(np.arange(arrays["nobs"].size), len(labels))
    if keys is not None:  # a table of many analyses leaves a gap where one lacks a group
        others = [np.isnan(values) for name, values in given.items() if name != "nobs"]
        given["nobs"][np.isnan(given["nobs"]) & np.logical_and.reduce(others)] = 0

    with np.errstate(all="ignore"):
        faults: dict[int, str] = {}
        for name, bad, requirement in _faults(given, positive_mean="cv" in needs):
            for cell in np.flatnonzero(bad):
                faults.setdefault(
                    int(cell),
                    f"Group {quote(labels[group[cell]])} has {name} = {given[name][cell]:g}, "
                    f"which must be {requirement}.",
                )
        if keys is None:
            for cell in np.flatnonzero(given["nobs"] == 0):
                faults[int(cell)] = f"Group {quote(labels[cell])} has nobs = 0. Leave it out."
        nobs = np.where(given["nobs"] % 1 == 0, np.abs(given["nobs"]), 1)
        for name in given.keys() & set(_SPREADS):
            given[name] *= np.sqrt((nobs - ddof) / (nobs - 1))
        if log_base is not None:
            for name in given.keys() & {"log_mean", "log_std"}:
                given[name] *= np.log(log_base)
        statistics = both_scales(given, lognormal, needs)
    return GroupTable(labels, keys, analysis, group, nobs.astype(int), faults=faults, **statistics)


def percent_doubts(cv: Any, lognormal: bool) -> list[str]:
    """Ask about CVs so large that they are probably percentages."""
    values = np.empty(0) if cv is None else _numbers("cv", cv)
    lone = values.ndim < 2  # a large batch always has a few large CVs
    values = values[np.isfinite(values)]
    if not values.size or (values.max() if lone else np.median(values)) <= (2 if lognormal else 1):
        return []
    largest = values.max()
    return [
        f"cv is as large as {largest:g}. Are these percentages? cvinfer takes a CV as a "
        f"fraction: {largest:g}% is {largest / 100:g}."
    ]
