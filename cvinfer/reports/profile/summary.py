"""The report of a precision profile."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..._errors import listing, plural, span
from ...analysis.profile import medians
from ...analysis.profile.curve import Curve
from ...analysis.profile.data import ProfileData
from ...numerics.arrays import Array
from .. import wording
from ..report import Report, Table
from ..request import Request
from ..tables import MOST_ROWS, Columns, estimate_columns, labelled_table

#: The shape of a curve, by its number of knots.
_SHAPES = {2: "a straight line", 3: "a natural spline"}


def _heading(data: ProfileData, levels: pd.Series, run_counts: list[int]) -> Table:
    spec = data.analyses.spec
    count = len(np.unique(np.concatenate([each.units.code for each in data.curves])))
    lowest, highest = map(wording.number, (levels.min(), levels.max()))
    size = f"{plural(count, 'unit')}, with {wording.mean_name(spec)}s from {lowest} to {highest}"
    if left_out := len(data.unit_labels) - count:
        size += f"; {left_out:,} more left out for want of replicates or usable values"
    shape = " or ".join(sorted({_SHAPES[len(each.knots)] for each in data.curves if each.exists}))
    fitted = f"gamma regression, as {shape} in the log level" if shape else data.curves[0].note
    sample = "the units, which are taken to be independent"
    if run_counts:
        sample = f"the runs ({span(run_counts)} for each curve), each left out in turn"
    lines = [
        ("Model:", spec.name),
        ("Data:", size),
        ("Curve:", fitted),
        ("Limits:", f"The sample is {sample}."),
    ]
    return Table(lines)


def _typical_levels(curve: Curve) -> Array:
    """Round levels near the bottom, the middle and the top of a curve's units."""
    lowest, highest = curve.ends
    quantiles = np.exp(np.quantile(np.log(curve.units.level), [0.05, 0.5, 0.95]))
    digits = wording.digits_for(highest, highest - lowest) - 2
    return np.unique(np.clip([float(f"{x:.{digits}g}") for x in quantiles], lowest, highest))


def _row_notes(frame: pd.DataFrame) -> list[str]:
    """Each distinct note of a frame, after the rows that it is about."""
    rows = pd.Series(wording.label_text(frame.index)).groupby(frame["note"].to_numpy(), sort=False)
    return [f"{listing(labels.unique())}: {note}" for note, labels in rows if note]


def _general_notes(data: ProfileData, units: pd.DataFrame, run_counts: list[int]) -> list[str]:
    notes = [data.warning] if data.warning else []
    if 3 in run_counts:
        notes.append(
            "Limits from three runs are often wide, because one bad run moves every unit and "
            "these runs say little about others. The observed median describes these runs exactly."
        )
    if (units["cv"] == 0).any():
        notes.append("Units whose replicates are tied count in the profile, with a CV of 0.")
    discordant = units.index[units["discordant"]].droplevel(list(range(data.labels.nlevels)))
    if count := discordant.nunique():
        notes.append(
            f"In {plural(count, 'discordant unit')} ({listing(discordant.unique(), 3)}) the "
            "replicates differ by more than the curve explains. Such units raise the curve, but "
            "hardly move the median."
        )
    notes.append("A CV from few replicates is usually too low. The corrected median allows for it.")
    return notes


def _sections(data: ProfileData, request: Request) -> Iterator[tuple[str, pd.DataFrame, Columns]]:
    """Each table's title, the frame behind it, and its columns."""
    alpha, target = request.alpha, request.value
    frame = medians.median_frame(data, alpha)
    columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
    columns["observed"] = list(map(request.cv.write, frame["observed"]))
    columns |= estimate_columns(frame, "corrected", request, request.cv)
    if target is not None:
        goal = f"CV <= {request.cv.given(target)}"
        columns[goal] = [f"{np.mean(each.cvs <= target):.1%}" for each in data.curves]
    yield "median CV", frame, columns

    if len(data.curves) <= MOST_ROWS and medians.pairs_of(data):
        frame = medians.ratio_frame(data, alpha)
        columns = {"units": [f"{count:,}" for count in frame["n_units"]]}
        columns |= estimate_columns(frame, "ratio", request, request.plain)
        columns["p-value"] = [wording.pvalue(p, request.digits) for p in frame["pvalue"]]
        yield "median ratio of CVs", frame, columns

    if not any(each.exists for each in data.curves):
        return
    frame = data.stacked(lambda curve: curve.predict(_typical_levels(curve), alpha))
    columns = {"level": [f"{level:g}" for level in frame.index.get_level_values(-1)]}
    columns |= estimate_columns(frame, "CV", request, request.cv)
    yield "fitted curve", frame.droplevel(-1), columns

    if target is not None:
        frame = data.stacked(lambda curve: curve.working_range(target, alpha))
        frame = frame.rename({"lowest": "lowest (LoQ)"}, level=-1)
        if len(data.curves) == 1:
            frame.index = frame.index.get_level_values(-1)
        columns = estimate_columns(frame, "level", request, request.plain)
        yield f"working range, {goal}", frame, columns


def profile_report(data: ProfileData, request: Request, warnings: Sequence[str]) -> Report:
    """The report that `Profile.summary` documents. It repeats the `warnings` of the fit."""
    units = data.units
    run_counts = [len(each.left_out) for each in data.curves if each.left_out]
    tables = [_heading(data, units["level"], run_counts)]
    notes = [*warnings, *_general_notes(data, units, run_counts)]
    for title, frame, columns in _sections(data, request):
        if len(frame) > MOST_ROWS:
            notes.append(f"The table '{title}' has the first {MOST_ROWS} of {len(frame):,} rows.")
        shown = frame.head(MOST_ROWS)
        columns = {name: column[:MOST_ROWS] for name, column in columns.items()}
        tables.append(labelled_table(title, wording.label_text(shown.index), columns))
        notes += _row_notes(shown)
    title = f"{wording.capital(wording.family(data.analyses.spec))} precision profile"
    return Report(title, tables, list(dict.fromkeys(notes)))
