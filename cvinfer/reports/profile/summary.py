"""The report of a precision profile."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._errors import listing, plural, span
from ...analysis.profile import frames, medians
from ...analysis.profile.series import ProfileData, Series
from ...numerics.arrays import Array
from .. import wording
from ..report import Report, Table
from ..request import Request
from ..tables import MOST_ROWS, Columns, labelled_table
from ..wording import Scale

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
    return [f"{listing(labels.unique())}: {note}" for note, labels in rows if note]


def _general_notes(data: ProfileData) -> list[str]:
    notes = [data.warning] if data.warning else []
    if data.run_counts and min(data.run_counts) <= _FEW_RUNS:
        notes.append(
            "Limits from so few runs are often wide, because one bad run moves every unit and "
            "these runs say little about others. The observed median describes these runs exactly."
        )
    units = frames.unit_frame(data)
    discordant = units.index[units["discordant"]].droplevel(list(range(data.index.nlevels)))
    if count := discordant.nunique():
        notes.append(
            f"In {plural(count, 'discordant unit')} ({listing(discordant.unique(), 3)}) the "
            "replicates differ by more than the curve explains. Such units raise the curve, but "
            "hardly move the median."
        )
    notes.append("A CV from few replicates is usually too low. The corrected median allows for it.")
    return notes


def _limits(frame: pd.DataFrame, name: str, request: Request, scale: Scale) -> Columns:
    columns = {name: list(map(scale.write, frame["estimate"]))}
    for side in request.sides:
        limits = map(scale.limit, frame[side], frame["estimate"])
        columns[f"{wording.level(request.alpha)} {side}"] = list(limits)
    return columns


def _sections(
    data: ProfileData, target: float | None, request: Request
) -> Iterator[tuple[str, pd.DataFrame, Columns]]:
    """Each table's title, the frame behind it, and its columns."""
    frame = medians.median_frame(data, request.alpha)
    columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
    columns["observed"] = list(map(request.cv.write, frame["observed"]))
    columns |= _limits(frame, "corrected", request, request.cv)
    if target is not None:
        goal = f"CV <= {request.cv.given(target)}"
        columns[goal] = [f"{np.mean(each.cvs <= target):.1%}" for each in data.series]
    yield "median CV", frame, columns

    if data.has_groups and len(data.series) <= MOST_ROWS:
        frame = medians.ratio_frame(data, request.alpha, None)
        columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
        columns |= _limits(frame, "ratio", request, request.plain)
        columns["p-value"] = [wording.pvalue(p, request.digits) for p in frame["pvalue"]]
        yield "median ratio of CVs", frame, columns

    fits = [frames.predictions(each, _typical_levels(each), request.alpha) for each in data.series]
    frame = frames.stacked(data, fits)
    columns = {"level": [f"{level:g}" for level in frame.index.get_level_values(-1)]}
    yield "fitted curve", frame.droplevel(-1), columns | _limits(frame, "CV", request, request.cv)

    if target is not None:
        frame = frames.range_frame(data, target, request.alpha)
        frame = frame.rename({"lowest": "lowest (LoQ)"}, level=-1)
        if len(data.series) == 1:
            frame.index = frame.index.get_level_values(-1)
        yield f"working range, {goal}", frame, _limits(frame, "level", request, request.plain)


def profile_report(
    data: ProfileData, alpha: float, target: float | None, percent: bool, digits: int | None
) -> Report:
    """The report that `Profile.summary` documents."""
    request = Request(alpha, target, "two-sided", None, percent, digits=digits)
    request = request.checked(data.analyses.spec)
    tables = [_heading(data)]
    notes = _general_notes(data)
    for title, frame, columns in _sections(data, target, request):
        if len(frame) > MOST_ROWS:
            notes.append(f"The table '{title}' has the first {MOST_ROWS} of {len(frame):,} rows.")
        shown = frame.head(MOST_ROWS)
        columns = {name: column[:MOST_ROWS] for name, column in columns.items()}
        if len(shown):
            tables.append(labelled_table(title, wording.label_text(shown.index), columns))
        notes += _row_notes(shown)
    title = f"{wording.capital(wording.family(data.analyses.spec))} precision profile"
    return Report(title, tables, list(dict.fromkeys(notes)))
