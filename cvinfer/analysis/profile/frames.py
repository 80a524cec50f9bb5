"""What a profile's curves say: each unit's fit, the CV at a level, and the working range."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...inputs.arguments import as_numbers, has_percent_sign
from ...numerics.arrays import Array
from ..analyses import nested
from ..hypothesis import query_percentage
from .series import ProfileData, Series
from .units import as_cv

LIMITS = ["estimate", "lower", "upper"]
NO_JACKKNIFE = "There are no limits, which need three runs and spread left without any one of them."
#: Levels at which a curve is compared with its target. Crossings are interpolated between them.
_GRID = 2001
#: The chance that any unit of a curve is called discordant, if the model holds.
_DISCORDANT_LEVEL = 0.01


def read_target(data: ProfileData, cv: Any, name: str) -> float:
    """A target CV, given as a fraction or as text such as '20%'."""
    target = as_numbers(name, cv, is_cv=True)
    if target.ndim or not 0 < target < np.inf:
        raise ValueError(f"{name} is one positive CV, such as 0.2 or '20%'; got {cv!r}.")
    if not has_percent_sign(cv):
        query_percentage(target, data.cvs, "sets a target CV")
    return float(target)


def stacked(data: ProfileData, frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame for each series, joined under the series' labels."""
    frame = pd.concat(frames)
    return frame.set_axis(nested(data.index.repeat(list(map(len, frames))), frame.index))


def _units(series: Series, labels: pd.Index) -> pd.DataFrame:
    units = series.units
    curve = series.curve
    fitted = np.full(len(units.df), np.nan)
    if not isinstance(curve, str):
        fitted = curve.mean_square(units.level)
    pvalue = special.chdtrc(units.df, units.df * units.mean_square / fitted)
    discordant = pvalue < _DISCORDANT_LEVEL / len(fitted)
    note = np.full(len(fitted), curve if isinstance(curve, str) else "", dtype=object)
    note[discordant] = "These replicates differ by more than the curve explains."
    columns = {
        "level": units.level,
        "df": units.df.astype(float),
        "cv": series.cvs,
        "fitted": as_cv(fitted, series.lognormal),
        "discordant": discordant,
        "note": note,
    }
    return pd.DataFrame(columns, labels.take(units.code))


def unit_frame(data: ProfileData) -> pd.DataFrame:
    """The frame that `Profile.units` documents."""
    return stacked(data, [_units(each, data.unit_labels) for each in data.series])


def predictions(series: Series, levels: Array, alpha: float) -> pd.DataFrame:
    """One curve and its band, at some levels."""
    curve = series.curve
    figures = np.full((3, len(levels)), np.nan)
    if isinstance(curve, str):
        note = np.full(len(levels), curve)
    else:
        lowest, highest = series.grid(2)
        # A geometric mean has been through a logarithm, and can be off in its last digits.
        inside = (levels >= lowest * (1 - 1e-12)) & (levels <= highest * (1 + 1e-12))
        with np.errstate(over="ignore"):
            figures[:, inside] = as_cv(np.exp(curve.band(levels[inside], alpha)), series.lognormal)
        outside = f"This is outside the measured levels, {lowest:g} to {highest:g}."
        note = np.where(inside, "" if curve.has_band else NO_JACKKNIFE, outside)
    return pd.DataFrame(figures.T, pd.Index(levels, name="level"), LIMITS).assign(note=note)


def prediction_frame(data: ProfileData, levels: Any, alpha: float) -> pd.DataFrame:
    """The frame that `Profile.predict` documents."""
    levels = np.ravel(as_numbers("levels", levels))
    return stacked(data, [predictions(each, levels, alpha) for each in data.series])


def _first_at_or_under(levels: Array, excess: Array) -> float:
    """The first level at which a curve's excess over its target is 0 or less; NaN if none."""
    under = np.flatnonzero(excess <= 0)
    if not under.size:
        return np.nan
    if under[0] == 0:
        return levels[0]
    before, after = under[0] - 1, under[0]
    share = excess[before] / (excess[before] - excess[after])
    return levels[before] * (levels[after] / levels[before]) ** share


def _range_end(levels: Array, excess: Array, end: str) -> tuple[float, float, float, str]:
    """One end of the working range, its limits and a note. The levels run inwards from that end.

    `excess` has rows for the curve, its lower limit and its upper limit.
    """
    estimate, outer, inner = (_first_at_or_under(levels, row) for row in excess)
    notes = []
    if np.isnan(estimate):
        notes.append("The curve is above the target at every measured level.")
    elif estimate == levels[0]:
        notes.append(f"The target is met at the {end} level measured, and may be met beyond it.")
    elif outer == levels[0]:
        notes.append(f"The interval stops at the {end} level measured, and may reach beyond it.")
    met = np.flatnonzero(excess[0] <= 0)
    if (np.diff(met) > 1).any():
        notes.append("The curve rises above the target between the ends of the working range.")
    if np.isnan(excess[1:]).any():
        notes.append(NO_JACKKNIFE)
    elif np.isnan(inner) and not np.isnan(outer):
        inner = np.inf if end == "lowest" else 0
        notes.append("The band's upper edge never meets the target, so the interval is unbounded.")
    lower, upper = (outer, inner) if end == "lowest" else (inner, outer)
    return estimate, lower, upper, " ".join(notes)


def working_range(series: Series, cv: float, alpha: float) -> pd.DataFrame:
    """The two ends of one curve's working range."""
    curve = series.curve
    if isinstance(curve, str):
        rows = [(np.nan, np.nan, np.nan, curve)] * 2
    else:
        levels = series.grid(_GRID)
        excess = curve.band(levels, alpha) - np.log(np.log1p(cv**2) if series.lognormal else cv**2)
        lowest = _range_end(levels, excess, "lowest")
        rows = [lowest, _range_end(levels[::-1], excess[:, ::-1], "highest")]
    return pd.DataFrame(rows, pd.Index(["lowest", "highest"], name="end"), [*LIMITS, "note"])


def range_frame(data: ProfileData, cv: float, alpha: float) -> pd.DataFrame:
    """The frame that `Profile.working_range` documents."""
    return stacked(data, [working_range(each, cv, alpha) for each in data.series])
