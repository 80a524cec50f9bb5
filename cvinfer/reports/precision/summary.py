"""The report on one precision study, and the table of several materials."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import listing, plural
from ...analysis.adjust import adjustment_name
from ...analysis.fit import Fit
from ...analysis.precision.components import components, components_frame
from ...analysis.precision.rows import by_study, satterthwaite_df, with_deviations
from ...numerics.arrays import Array
from ...numerics.jobs import one_bar
from ...parameters import Measure
from .. import wording
from ..batch import summarize_batch
from ..grouped import Group, GroupedTable
from ..report import Report, Table
from ..request import Request
from ..summary import (
    Columns,
    closing_notes,
    estimate_columns,
    heading,
    labelled_table,
    test_columns,
)
from ..wording import digits_for, label_text, number
from .notes import study_notes

#: The most materials that each get a line; and the rows that the report on more of them shows.
_MOST_MATERIALS = 30
_MOST_ROWS = 24


def _sd_title(fit: Fit) -> str:
    return "log SD" if fit.spec.parameter.lognormal else "SD"


def _has_cvs(fit: Fit) -> bool:
    return fit.spec.parameter.measure is Measure.CV


def _means(fit: Fit) -> list[str]:
    """Each study's mean, or geometric mean, to the digits that its total spread calls for."""
    stats = fit.analyses.table.stats
    mean = by_study(fit.analyses, stats.mean)[-1]
    spread = np.sqrt(by_study(fit.analyses, stats.variance)[-1])
    if fit.spec.parameter.lognormal:
        mean = np.exp(mean)
        spread = mean * spread
    return list(map(number, mean, map(digits_for, mean, spread)))


def _percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def _ranges(lower: Any, upper: Any, write: Callable[[float], str]) -> list[str]:
    ends = zip(lower, upper, strict=True)
    return ["-" if np.isnan(low) else f"{write(low)} to {write(high)}" for low, high in ends]


def _component_tables(fit: Fit, limits: pd.DataFrame, alpha: float) -> list[Table]:
    """The analysis of variance, and then the components' intervals."""
    parts = components(fit.analyses)
    labels = label_text(parts.index)
    shown: Columns = {
        "df": list(map(str, parts["df"])),
        "mean square": list(map(number, parts["mean_square"])),
        "variance": list(map(number, parts["variance"])),
        _sd_title(fit): list(map(number, parts["std"])),
    }
    intervals = {_sd_title(fit): _ranges(limits["std_lower"], limits["std_upper"], number)}
    if _has_cvs(fit):
        shown["CV"] = list(map(number, parts["cv"]))
        intervals["CV"] = _ranges(limits["cv_lower"], limits["cv_upper"], number)
    shown["share"] = list(map(_percent, parts["share"]))
    intervals["share"] = _ranges(limits["share_lower"], limits["share_upper"], _percent)
    return [
        labelled_table("component", labels, shown),
        labelled_table(f"{wording.level(alpha)} interval", labels, intervals),
    ]


def _row_tables(fit: Fit, frame: pd.DataFrame, alpha: float) -> list[Table]:
    """Each row's SD, its CV and its test."""
    labels = label_text(frame.index)
    deviations = frame.assign(
        estimate=frame["std"],
        std_err=frame["std_err"] * frame["std"] / frame["estimate"],
        lower=frame["std_lower"],
        upper=frame["std_upper"],
    )
    columns = estimate_columns(deviations, _sd_title(fit), alpha)
    if fit.estimator.name == "satterthwaite":
        columns = {"df": list(map(number, satterthwaite_df(fit.analyses)))} | columns
    tables = [labelled_table("", labels, columns)]
    if _has_cvs(fit):
        tables.append(labelled_table("", labels, estimate_columns(frame, "CV", alpha)))
    if tests := test_columns(frame):
        tables.append(labelled_table("", labels, tests))
    return tables


def _component_notes(fit: Fit, limits: pd.DataFrame, alternative: str) -> list[str]:
    notes = []
    if (method := limits.attrs["method"]) != fit.estimator.name:
        notes.append(
            f"Method {fit.estimator.name!r} gives no limits for one component, so those are by "
            f"{method!r}."
        )
    if (vanishing := limits.index[limits["std_upper"] == 0]).size:
        notes.append(
            f"The upper limit of {listing(vanishing)} is 0, as its levels agree better than the "
            "other components allow. Chance or rounding does that: it is no proof of absence."
        )
    if (tied := limits.index[limits["std_upper"].isna()]).size:
        notes.append(f"There are no limits for {listing(tied)}. If it is 0, record more digits.")
    if alternative != "two-sided":
        notes.append("The components' intervals are two-sided.")
    return notes


@one_bar("summary", parts=3)
def summarize(fit: Fit, alpha: float, value: Any, alternative: str) -> Report:
    """The design, the components, and each cumulative SD and CV."""
    frame = with_deviations(fit, fit.frame(alpha, value, alternative), alpha, alternative)
    limits = components_frame(fit, alpha)
    head = heading(fit, "", value, alternative)
    head.insert(3, ("Geo. mean:" if fit.spec.parameter.lognormal else "Mean:", *_means(fit)))
    tables = [Table(head), *_component_tables(fit, limits, alpha), *_row_tables(fit, frame, alpha)]
    notes = study_notes(fit, frame) + _component_notes(fit, limits, alternative)
    notes += closing_notes(fit, frame, frame, alpha, value, alternative)
    return Report(wording.title(fit.analyses), tables, notes)


class _Materials:
    """Lays out a batch's frame with one line for each analysis, in order of mean."""

    def __init__(self, fit: Fit, frame: pd.DataFrame, keys: pd.Index) -> None:
        self._fit = fit
        self._frame = frame
        self._rows = label_text(fit.analyses.table.labels)
        self._order = np.argsort(self._lines(fit.analyses.table.stats.mean)[-1], kind="stable")
        self._labels = self._sorted(label_text(keys))
        self._corner = ", ".join(str(name) for name in keys.names if name is not None)

    def _lines(self, values: Any) -> Array:
        return by_study(self._fit.analyses, values)

    def _sorted(self, texts: list[str]) -> list[str]:
        return [texts[position] for position in self._order]

    def _by_row(self, texts: list[str]) -> Columns:
        """One text for each unit, as a column for each row of the study."""
        columns = self._lines(np.array(texts, dtype=object))[:, self._order]
        return dict(zip(self._rows, columns.tolist(), strict=True))

    def estimates(self) -> Table:
        """n, the mean, and each row's SD and CV."""
        fit = self._fit
        sizes = self._sorted(list(map(str, self._lines(self._frame["nobs"])[-1])))
        mean_title = "geo. mean" if fit.spec.parameter.lognormal else "mean"
        sds = self._by_row(list(map(number, self._frame["std"])))
        cvs = self._by_row(list(map(number, self._frame["estimate"])))

        groups = [Group("", [["n", *sizes], [mean_title, *self._sorted(_means(fit))]])]
        for row in self._rows:
            columns = [[_sd_title(fit), *sds[row]]]
            if _has_cvs(fit):
                columns.append(["CV", *cvs[row]])
            groups.append(Group(row, columns))
        return GroupedTable([self._corner, *self._labels], groups)

    def intervals(self, alpha: float) -> Table:
        """Those of the CVs or, if there are none, of the SDs."""
        has_cvs = _has_cvs(self._fit)
        ends = self._frame[["lower", "upper"] if has_cvs else ["std_lower", "std_upper"]]
        lower, upper = ends.to_numpy().T
        title = f"{'CV' if has_cvs else 'SD'}, {wording.level(alpha)} interval"
        columns = self._by_row(_ranges(lower, upper, partial(number, digits=3)))
        return labelled_table(title, self._labels, columns)

    def pvalues(self, title: str, column: str) -> Table:
        columns = self._by_row(list(map(wording.pvalue, self._frame[column])))
        return labelled_table(title, self._labels, columns)


def _unusable_notes(fit: Fit, keys: pd.Index) -> list[str]:
    """Each reason for a gap in the table, with the analyses that it holds for."""
    analyses = fit.analyses
    gaps = by_study(analyses, ~analyses.usable)
    reasons = by_study(analyses, analyses.status)[gaps.argmax(axis=0), np.arange(len(keys))]
    distinct = dict.fromkeys(reasons[gaps.any(axis=0)])
    return [f"In {listing(keys[reasons == reason])}: {reason}" for reason in distinct]


@one_bar("summary", parts=2)
def summarize_studies(
    fit: Fit, alpha: float, value: Any, alternative: str, adjust: str | None
) -> Report:
    """The report on a batch: a line for each material or, if there are many, the first rows."""
    analyses = fit.analyses
    keys = analyses.table.keys
    if keys is None or len(keys) > _MOST_MATERIALS:
        notes_on = partial(study_notes, fit)
        return summarize_batch(fit, alpha, value, alternative, adjust, _MOST_ROWS, notes_on)

    frame = fit.batch_frame(alpha, value, alternative, adjust)
    frame = with_deviations(fit, frame, alpha, alternative)
    head = heading(fit, plural(len(keys), "analysis", "analyses"), value, alternative)
    head.append(("Usable:", f"{analyses.usable.sum()} of {len(analyses)} rows"))
    materials = _Materials(fit, frame, keys)
    tables = [Table(head), materials.estimates(), materials.intervals(alpha)]
    notes = ["summary_frame() has every figure, and results[key] one analysis in full."]
    if frame["pvalue"].notna().any():
        tables.append(materials.pvalues("p-value", "pvalue"))
        tables.append(materials.pvalues("adjusted", "pvalue_adjusted"))
        notes.append(f"The adjustment ({adjustment_name(adjust)}) is over every row and analysis.")
    notes += _unusable_notes(fit, keys) + study_notes(fit, frame)
    notes += closing_notes(fit, frame, frame, alpha, value, alternative)
    return Report(wording.title(analyses), tables, notes)


def study_report(fit: Fit, request: Request) -> Report:
    from ..equivalence import with_equivalence

    request = request.checked(fit.spec)
    report = summarize(fit, request.alpha, request.value, request.alternative)
    return with_equivalence(report, fit, request.margins, request.alpha)


def studies_report(fit: Fit, request: Request) -> Report:
    from ..equivalence import with_equivalence

    request = request.checked(fit.spec)
    report = summarize_studies(
        fit, request.alpha, request.value, request.alternative, request.adjust
    )
    return with_equivalence(report, fit, request.margins, request.alpha)
