"""The report of a precision profile."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral

import numpy as np
import pandas as pd

from ..._errors import listing, plural, span
from ...analysis.profile import frames, medians
from ...analysis.profile.series import ProfileData, Series
from ...numerics.arrays import Array
from .. import wording
from ..report import CaptionedTable, Report, Table
from ..tables import MOST_ROWS, Columns

#: With no more runs than this in a group, the report explains why its limits are wide.
_FEW_RUNS = 4
#: The shape of a curve, by its number of knots.
_SHAPES = {2: "a straight line", 3: "a natural spline"}


def _heading(data: ProfileData) -> Table:
    codes = np.unique(np.concatenate([each.units.code for each in data.series]))
    lowest, highest = map(wording.number, (data.levels.min(), data.levels.max()))
    size = f"{plural(len(codes), 'unit')}, with {data.level_name}s from {lowest} to {highest}"
    if left_out := len(data.unit_labels) - len(codes):
        size += f"; {left_out:,} more left out for want of replicates or usable values"
    knots = {len(each.curve.knots) for each in data.series if not isinstance(each.curve, str)}
    shape = " or ".join(_SHAPES[count] for count in sorted(knots))
    sample = "the units, which are taken to be independent"
    if data.run_counts:
        sample = f"the runs ({span(data.run_counts)} for each curve), each left out in turn"
    lines = [
        ("Model:", data.analyses.spec.name),
        ("Data:", size),
        ("Curve:", f"gamma regression, as {shape} in the log level" if shape else "none"),
        ("Limits:", f"The sample is {sample}."),
    ]
    return Table(lines)


def _typical_levels(series: Series) -> Array:
    """Round levels near the bottom, the middle and the top of a curve's units."""
    lowest, highest = series.grid(2)
    quantiles = np.exp(np.quantile(np.log(series.units.level), [0.05, 0.5, 0.95]))
    digits = wording.digits_for(highest, highest - lowest) - 2
    return np.unique(np.clip([float(f"{x:.{digits}g}") for x in quantiles], lowest, highest))


def _row_notes(frame: pd.DataFrame) -> list[str]:
    """Each distinct note of a frame, after the rows that it is about."""
    rows = pd.Series(wording.label_text(frame.index)).groupby(frame["note"].to_numpy(), sort=False)
    return [f"{listing(labels)}: {note}" for note, labels in rows if note]


def _general_notes(data: ProfileData) -> list[str]:
    notes = [data.warning] if data.warning else []
    units = frames.unit_frame(data)
    discordant = units.index[units["discordant"]].droplevel(list(range(data.index.nlevels)))
    if discordant.size:
        notes.append(
            f"The replicates differ by more than the curve explains in "
            f"{plural(discordant.nunique(), 'unit')} ({listing(discordant.unique(), 3)}). They "
            "raise the curve, but hardly move the median. The units table marks them as discordant."
        )
    if data.run_counts and min(data.run_counts) <= _FEW_RUNS:
        notes.append(
            "The limits are wide because one bad run moves every unit, and so few runs say little "
            "about other runs. The observed median describes these runs exactly."
        )
    return notes


def profile_report(
    data: ProfileData, alpha: float, target: float | None, percent: bool, digits: int | None
) -> Report:
    """The report that `Profile.summary` documents."""
    if digits is not None and not (isinstance(digits, Integral) and 1 <= digits <= 15):
        raise ValueError(f"digits counts significant digits, from 1 to 15; got {digits!r}.")
    tables = [_heading(data)]
    notes = _general_notes(data)

    def plain(value: float) -> str:
        return wording.number(value, digits or 4)

    def cv(value: float) -> str:
        if digits and percent and np.isfinite(value):
            return f"{plain(100 * value)}%"
        return wording.Scale(percent).write(value, digits or 4)

    def limits(frame: pd.DataFrame, name: str, write: Callable[[float], str]) -> Columns:
        titles = [name, f"{wording.level(alpha)} lower", f"{wording.level(alpha)} upper"]
        columns = (list(map(write, frame[column])) for column in frames.LIMITS)
        return dict(zip(titles, columns, strict=True))

    def add(caption: str, frame: pd.DataFrame, columns: Columns) -> None:
        rows = list(zip(wording.label_text(frame.index), *columns.values(), strict=True))
        if len(rows) > MOST_ROWS:
            caption += f" These are the first {MOST_ROWS} of {len(rows):,} rows."
        tables.append(CaptionedTable(caption, rows[:MOST_ROWS], ["", *columns]))
        notes.extend(_row_notes(frame[:MOST_ROWS]))

    frame = medians.median_frame(data, alpha)
    columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
    columns["observed"] = list(map(cv, frame["observed"]))
    columns |= limits(frame, "corrected", cv)
    if target is not None:
        goal = wording.Scale(percent).given(target)
        shares = (np.mean(each.cvs <= target) for each in data.series)
        columns[f"CV <= {goal}"] = [f"{share:.1%}" for share in shares]
    add("Median CV, as observed and as corrected for the few replicates.", frame, columns)

    if data.has_groups and len(data.series) <= MOST_ROWS:
        frame = medians.ratio_frame(data, alpha, None)
        columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
        columns |= limits(frame, "ratio", plain)
        columns["p-value"] = list(map(wording.pvalue, frame["pvalue"]))
        if len(frame):
            add("Median ratio of CVs, over the units that both groups have.", frame, columns)

    each_curve = [frames.predictions(each, _typical_levels(each), alpha) for each in data.series]
    frame = frames.stacked(data, each_curve)
    columns = {"level": [f"{level:g}" for level in frame.index.get_level_values(-1)]}
    columns |= limits(frame, "CV", cv)
    add("Fitted CV at a low, a middle and a high level.", frame.droplevel(-1), columns)

    if target is not None:
        frame = frames.range_frame(data, target, alpha)
        if len(data.series) == 1:
            frame.index = frame.index.get_level_values(-1)
        caption = f"Levels with a CV of at most {goal}. The lowest is the limit of quantitation."
        add(caption, frame, limits(frame, "level", plain))
    title = f"{wording.capital(wording.family(data.analyses.spec))} precision profile"
    return Report(title, tables, list(dict.fromkeys(notes)))
