"""The report on one precision study, and the table of several materials."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import listing, plural
from ...analysis.adjust import adjustment_name
from ...analysis.fit import Fit
from ...analysis.precision.components import components, components_frame
from ...analysis.precision.rows import by_study, satterthwaite_df, study, with_deviations
from ...checks import Audit
from ...numerics.arrays import Array
from ...numerics.jobs import one_bar
from ...parameters import Measure
from .. import wording
from ..batch import batch_report
from ..equivalence import equivalence_tables
from ..heading import Line, data_lines, method_lines
from ..jackknife import df_columns, jackknife_notes
from ..notes import Note, Rank, check_notes, common_notes, gravest_first, ranked, with_marks
from ..report import Report, Table
from ..request import Request
from ..simulation import with_floors
from ..tables import (
    MOST_ROWS,
    Columns,
    estimate_columns,
    labelled_table,
    pvalue_texts,
    test_columns,
)
from ..wording import Scale, digits_for, label_text
from .notes import study_notes
from .rows import nesting_lines, row_lines

#: The rows that are shown of a batch with too many materials for a line each.
_TOP_ROWS = 24


def _sd_title(fit: Fit) -> str:
    return "log SD" if fit.spec.parameter.lognormal else "SD"


def _has_cvs(fit: Fit) -> bool:
    return fit.spec.parameter.measure is Measure.CV


def _means(fit: Fit, totals: Array, request: Request) -> list[str]:
    """Some studies' means, or geometric means, to the digits that their total rows call for."""
    mean = fit.analyses.table.stats.mean[totals]
    spread = np.sqrt(fit.analyses.table.stats.variance[totals])
    if fit.spec.parameter.lognormal:
        mean = np.exp(mean)
        spread = mean * spread
    return list(map(request.plain.write, mean, map(digits_for, mean, spread)))


def _share(share: float, digits: int | None) -> str:
    if digits is not None:
        return Scale(in_percent=True, digits=digits).write(share)
    return "-" if np.isnan(share) else f"{share:.1%}"


def _range(lower: str, upper: str) -> str:
    return "-" if lower == "-" else wording.interval("{} to {}", lower, upper)


def _ranges(limits: pd.DataFrame, name: str, write: Callable[[float], str]) -> list[str]:
    lower, upper = (map(write, limits[f"{name}_{side}"]) for side in ("lower", "upper"))
    return list(map(_range, lower, upper))


def _component_tables(fit: Fit, limits: pd.DataFrame, request: Request) -> list[Table]:
    """The analysis of variance, and then the components' intervals."""
    parts = components(fit.analyses)
    labels = label_text(parts.index)
    write = request.plain.write
    write_share = partial(_share, digits=request.digits)
    shown: Columns = {
        "df": list(map(str, parts["df"])),
        "mean square": list(map(write, parts["mean_square"])),
        "variance": list(map(write, parts["variance"])),
        _sd_title(fit): list(map(write, parts["std"])),
    }
    # A component may be estimated as 0, so its limits are judged against the total.
    sd_limit = partial(request.plain.limit, estimate=np.sqrt(parts["variance"].sum()))
    intervals = {_sd_title(fit): _ranges(limits, "std", sd_limit)}
    if _has_cvs(fit):
        shown["CV"] = list(map(request.cv.write, parts["cv"]))
        cv_limit = partial(request.cv.limit, estimate=parts["cv"].max())
        intervals["CV"] = _ranges(limits, "cv", cv_limit)
    for column in intervals.values():
        column[-1] = "see repeatability"  # the error is that row, which has its own interval
    shown["share"] = list(map(write_share, parts["share"]))
    intervals["share"] = _ranges(limits, "share", write_share)
    return [
        labelled_table("component", labels, shown),
        labelled_table(f"{wording.level(request.alpha)} interval", labels, intervals),
    ]


def _row_tables(fit: Fit, frame: pd.DataFrame, request: Request) -> list[Table]:
    """Each row's CV, if it has one, and its SD. The first table has the tests."""
    deviations = frame.assign(
        estimate=frame["std"],
        std_err=frame["std_err"] * frame["std"] / frame["estimate"],
        lower=frame["std_lower"],
        upper=frame["std_upper"],
    )
    parts = [estimate_columns(deviations, _sd_title(fit), request, request.plain)]
    if fit.estimator.name == "satterthwaite":
        parts[0]["df"] = list(map(request.plain.write, satterthwaite_df(fit.analyses)))
    if _has_cvs(fit):
        parts.insert(0, estimate_columns(frame, "CV", request, request.cv))
    rows = np.arange(len(frame))
    parts[0] |= test_columns(frame, request) | df_columns(fit, request, rows)
    labels = label_text(frame.index)
    return [labelled_table("", labels, columns) for columns in parts]


def _component_lines(fit: Fit, limits: pd.DataFrame, request: Request) -> list[Line]:
    """For the heading: how the components' intervals differ from the rows', if they do."""
    differences = ["two-sided"] if len(request.sides) == 1 else []
    if (method := limits.attrs["method"]) != fit.estimator.name:
        differences.append(f"by {method!r}")
    text = f"their intervals are {', '.join(differences)}"
    return [Line("Components:", text)] if differences else []


def _component_notes(limits: pd.DataFrame) -> list[Note]:
    notes = []
    if (vanishing := limits.index[limits["std_upper"] == 0]).size:
        notes.append(
            f"The upper limit of {listing(vanishing)} is 0, as its levels agree better than the "
            "other components allow. Chance or rounding does that: it is no proof of absence."
        )
    if (tied := limits.index[limits["std_upper"].isna()]).size:
        notes.append(f"There are no limits for {listing(tied)}. If it is 0, record more digits.")
    return ranked(Rank.EXPLANATION, notes)


@one_bar("summary", parts=3)
def study_report(fit: Fit, audit: Audit, request: Request) -> Report:
    """Each cumulative CV and SD, what each includes, and then the components."""
    alpha, alternative = request.alpha, request.alternative
    frame = with_deviations(fit, fit.frame(alpha, request.value, alternative), alpha, alternative)
    frame = with_floors(fit, frame, alternative)
    limits = components_frame(fit, alpha)
    layout = study(fit.analyses).studies.layout
    head = data_lines(fit, request) + nesting_lines(layout)
    rows = np.arange(len(frame))
    mean_title = "Geo. mean:" if fit.spec.parameter.lognormal else "Mean:"
    head.append(Line(mean_title, *_means(fit, rows[-1:], request)))
    head += method_lines(fit, request) + _component_lines(fit, limits, request)
    tables = [
        Table(head),
        *equivalence_tables(fit, request),
        *_row_tables(fit, frame, request),
        Table(row_lines(layout)),
        *_component_tables(fit, limits, request),
    ]
    notes = study_notes(fit, frame) + _component_notes(limits)
    notes += check_notes(fit, audit) + common_notes(fit, frame, frame, rows, request)
    notes += jackknife_notes(fit, frame, rows, label_text(frame.index), request)
    return Report(wording.title(fit.analyses), tables, gravest_first(notes))


class _Materials(NamedTuple):
    """The layout of a batch's tables: a line for each study, and a column for each of its rows."""

    labels: list[str]
    rows: list[str]
    #: The position of each answer in the batch's frame, shaped (rows, lines).
    positions: Array

    def columns(self, texts: Iterable[str]) -> Columns:
        """Arrange a text for each answer."""
        arranged = np.array(list(texts), dtype=object)[self.positions]
        return dict(zip(self.rows, arranged.tolist(), strict=True))

    def table(self, title: str, texts: Iterable[str]) -> Table:
        return labelled_table(title, self.labels, self.columns(texts))


def _estimate_table(fit: Fit, frame: pd.DataFrame, lines: _Materials, request: Request) -> Table:
    """Each study's size and mean, and each row's SD and CV."""
    totals = lines.positions[-1]
    mean_title = "geo. mean" if fit.spec.parameter.lognormal else "mean"
    columns = {
        ("", "n"): list(map(str, frame["nobs"].iloc[totals])),
        ("", mean_title): _means(fit, totals, request),
    }
    sds = lines.columns(map(request.plain.write, frame["std"]))
    cvs = lines.columns(map(request.cv.write, frame["estimate"]))
    for row in lines.rows:
        columns[row, _sd_title(fit)] = sds[row]
        if _has_cvs(fit):
            columns[row, "CV"] = cvs[row]
    above, header = zip(*columns, strict=True)
    rows = list(zip(lines.labels, *columns.values(), strict=True))
    return Table(rows, [wording.corner(frame.index.droplevel(-1)), *header], ["", *above])


def _interval_table(fit: Fit, frame: pd.DataFrame, lines: _Materials, request: Request) -> Table:
    """The intervals of the CVs or, if there are none, of the SDs."""
    name, estimate, prefix = ("CV", "estimate", "") if _has_cvs(fit) else ("SD", "std", "std_")
    write = partial(request.scale(fit.spec).limit, digits=3)
    ends = [map(write, frame[prefix + side], frame[estimate]) for side in request.sides]
    title = f"{name}, {wording.level(request.alpha)}"
    if len(ends) == 1:
        return lines.table(f"{title} {request.sides[0]}", ends[0])
    return lines.table(f"{title} interval", map(_range, *ends))


def _unusable_notes(fit: Fit, keys: pd.Index) -> list[Note]:
    """Each reason for a gap in the table, with the analyses that it holds for."""
    analyses = fit.analyses
    gaps = by_study(analyses, ~analyses.usable)
    reasons = by_study(analyses, analyses.status)[gaps.argmax(axis=0), np.arange(len(keys))]
    distinct = dict.fromkeys(reasons[gaps.any(axis=0)])
    return [Note(Rank.DATA, f"In {listing(keys[reasons == each])}: {each}") for each in distinct]


@one_bar("summary", parts=2)
def studies_report(fit: Fit, audit: Audit, request: Request) -> Report:
    """The report on a batch: a line for each material or, if there are many, the first rows."""
    analyses = fit.analyses
    keys = analyses.table.keys
    layout = study(analyses).studies.layout
    if keys is None or len(keys) > MOST_ROWS:
        report = batch_report(fit, audit, request, _TOP_ROWS, partial(study_notes, fit))
        report.tables.append(Table(nesting_lines(layout) + row_lines(layout)))
        return report

    frame = fit.batch_frame(request.alpha, request.value, request.alternative, request.adjust)
    frame = with_deviations(fit, frame, request.alpha, request.alternative)
    frame = with_floors(fit, frame, request.alternative)
    head = data_lines(fit, request, plural(len(keys), "analysis", "analyses"))
    head += nesting_lines(layout) + method_lines(fit, request)
    head.append(Line("Usable:", f"{analyses.usable.sum()} of {len(analyses)} rows"))

    rows = np.arange(len(frame))
    order = np.argsort(by_study(analyses, analyses.table.stats.mean)[-1], kind="stable")
    positions = by_study(analyses, rows)[:, order]
    names = with_marks(label_text(keys[order]), audit.marked(analyses)[positions].max(axis=0))
    materials = _Materials(names, label_text(analyses.table.labels), positions)
    figures = [_estimate_table(fit, frame, materials, request)]
    figures.append(_interval_table(fit, frame, materials, request))
    if frame["pvalue"].notna().any():
        for title, column in (("p-value", "pvalue"), ("adjusted", "pvalue_adjusted")):
            figures.append(materials.table(title, pvalue_texts(frame, request, column)))
        adjustment = adjustment_name(request.adjust)
        head.append(Line("Adjustment:", f"{adjustment}, over every row and analysis"))
    figures += [materials.table(*column) for column in df_columns(fit, request, rows).items()]
    by_mean = positions.T.ravel()
    labels = label_text(frame.index[by_mean])
    tables = [Table(head), *equivalence_tables(fit, request), *figures, Table(row_lines(layout))]
    notes = _unusable_notes(fit, keys) + study_notes(fit, frame)
    notes += check_notes(fit, audit) + common_notes(fit, frame, frame, rows, request)
    notes += jackknife_notes(fit, frame.iloc[by_mean], by_mean, labels, request)
    return Report(wording.title(analyses), tables, gravest_first(notes))
