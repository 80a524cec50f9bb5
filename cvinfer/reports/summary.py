"""The report on one analysis, and the parts that all reports share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import plural
from ..analysis.fit import Fit
from ..analysis.groups import describe_groups
from ..analysis.sample_means import sample_means
from ..inputs.matching import keyed
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from . import wording
from .notes import data_notes, disagreement_notes, off_centre_notes
from .report import Report, Table
from .request import Request
from .simulation import simulation_notes
from .wording import digits_for, label_text, number

#: A longer table of groups is cut to its first rows.
_MOST_GROUPS = 200
_FIRST_GROUPS = 20

Columns = dict[str, list[str]]


def labelled_table(corner: str, labels: Sequence[str], columns: Columns) -> Table:
    return Table(list(zip(labels, *columns.values(), strict=True)), [corner, *columns])


def _hypotheses(fit: Fit, tested: Any, alternative: str) -> list[Sequence[str]]:
    analyses = fit.analyses
    terms = set(analyses.terms[analyses.usable])
    term = terms.pop() if len(terms) == 1 else "first group against second"
    value = "the value given for it"
    if tested is not None and np.ndim(keyed(tested)) == 0:
        value = tested if isinstance(tested, str) else f"{tested:.12g}"
    null, other = wording.hypotheses(fit.spec, term, value, alternative, analyses.table.member)
    return [("Null:", null), ("Alternative:", other)]


def heading(fit: Fit, parts: str, tested: Any, alternative: str) -> list[Sequence[str]]:
    """What was fitted, to what, and what is tested. `tested` is None if no value is."""
    analyses = fit.analyses
    dropped = analyses.table.dropped
    size = plural(analyses.total_nobs, "observation")
    if parts:
        size += f" in {parts}"
    if dropped.total:
        size += f"; {plural(dropped.total, dropped.entry)} dropped for missing values"
    rows: list[Sequence[str]] = [
        ("Model:", fit.spec.name),
        ("Data:", f"{analyses.table.response or 'summary statistics'}; {size}"),
    ]
    if analyses.description.line:
        rows.append(("Design:", analyses.description.line))
    description = fit.remarks.description or fit.estimator.description
    rows.append(("Method:", f"{fit.estimator.name} ({description})"))
    if fit.remarks.source:
        rows.append(("Source:", fit.remarks.source))
    if tested is not None or fit.spec.is_omnibus:
        rows += _hypotheses(fit, tested, alternative)
    return rows


def tested_value(fit: Fit, value: Any) -> Any:
    return fit.spec.question.null_value if value is None else value


def method_notes(fit: Fit, value: Any) -> list[str]:
    notes = fit.method_notes(value)
    return [" ".join(notes)] if notes else []


def estimate_columns(frame: pd.DataFrame, name: str, alpha: float) -> Columns:
    digits = list(map(digits_for, frame["estimate"], frame["std_err"]))
    shown = {name: "estimate"}
    if frame["lower"].notna().any():
        shown |= {f"{wording.level(alpha)} {side}": side for side in ("lower", "upper")}
    return {title: list(map(number, frame[column], digits)) for title, column in shown.items()}


def test_columns(frame: pd.DataFrame) -> Columns:
    if frame["pvalue"].isna().all():
        return {}
    columns = {"statistic": list(map(number, frame["statistic"]))}
    if "df" in frame:
        columns["df"] = [f"{df:g}" if np.isfinite(df) else "-" for df in frame["df"]]
    return columns | {"p-value": list(map(wording.pvalue, frame["pvalue"]))}


def sample_mean_columns(fit: Fit, cells: Array) -> Columns:
    """The data's own mean, or the range that non-detects leave it, to go beside a fitted one."""
    means = sample_means(fit.analyses.table, fit.spec.parameter)
    if means is None:
        return {}
    ends = zip(map(number, means.low[cells]), map(number, means.high[cells]), strict=True)
    return {"sample mean": [" to ".join(dict.fromkeys(both)) for both in ends]}


def _group_columns(fit: Fit, groups: pd.DataFrame) -> Columns:
    """Each of the first groups' size, level and spread."""
    columns = {"n": list(map(str, groups["nobs"]))}
    for name in fit.analyses.description.columns:
        show = str if groups[name].dtype.kind in "iu" else number
        columns[name.removeprefix("n_")] = list(map(show, groups[name]))

    logged = fit.spec.parameter.lognormal
    level = "geometric_mean" if logged else "mean"
    if level in groups and level != fit.spec.parameter.wording.column:
        means = groups[level]
        digits = max(map(digits_for, means, means * groups["log_std"] if logged else groups["std"]))
        columns["geo. mean" if logged else "mean"] = [number(mean, digits) for mean in means]

    if "geometric_std" in groups:
        spreads = groups["geometric_std"]
        columns["geo. SD"] = list(map(number, spreads, map(digits_for, spreads, groups["log_std"])))
    elif "log_std" in groups:
        columns["log SD"] = list(map(number, groups["log_std"]))
    elif "std" in groups:
        columns["SD"] = list(map(number, groups["std"]))
    return columns | sample_mean_columns(fit, fit.analyses.cells[: len(groups)])


def _group_table(groups: pd.DataFrame, columns: Columns) -> Table:
    return labelled_table(str(groups.index.name or "group"), label_text(groups.index), columns)


def _equality_tables(
    fit: Fit, test: pd.DataFrame, groups: pd.DataFrame, own: Columns
) -> list[Table]:
    return [
        labelled_table("", [f"equal {fit.spec.noun}s"], test_columns(test)),
        _group_table(groups, _group_columns(fit, groups) | own),
    ]


def _one_answer_tables(
    fit: Fit, frame: pd.DataFrame, groups: pd.DataFrame, alpha: float
) -> list[Table]:
    """A ratio, a difference or a common value, and then each group's own."""
    spec = fit.spec
    answer = estimate_columns(frame, spec.question.phrases.answer, alpha) | test_columns(frame)
    values = groups[spec.parameter.wording.column]
    errors = values if spec.parameter.is_spread else values * groups["log_std"]
    own = {spec.noun: list(map(number, values, map(digits_for, values, errors)))}
    return [
        labelled_table("", label_text(frame.index), answer),
        _group_table(groups, _group_columns(fit, groups) | own),
    ]


def _own_intervals_note(each_group: Fit) -> str:
    method = each_group.estimator.name
    kind = f"exact ({each_group.remarks.source})" if method == "exact" else f"by method {method!r}"
    return f"The groups' intervals are {kind}."


@one_bar("summary")
def summarize(fit: Fit, alpha: float, value: Any, alternative: str) -> Report:
    """The report on one analysis."""
    spec = fit.spec
    frame = fit.frame(alpha, value, alternative)
    groups = describe_groups(fit.analyses)
    count = len(groups)
    shown = slice(_FIRST_GROUPS if count > _MOST_GROUPS else None)
    groups = groups.iloc[shown]
    tables = [Table(heading(fit, plural(count, "group"), tested_value(fit, value), alternative))]
    notes = method_notes(fit, value)

    if spec.is_omnibus:
        estimates = fit.each_group.frame(alpha).iloc[shown]
        tables += _equality_tables(
            fit, frame, groups, estimate_columns(estimates, spec.noun, alpha)
        )
        notes.append(_own_intervals_note(fit.each_group))
    elif spec.is_per_group:
        estimates = frame.iloc[shown]
        own = estimate_columns(estimates, spec.noun, alpha)
        tables.append(_group_table(groups, _group_columns(fit, groups) | own))
        if tests := test_columns(estimates):
            tables.append(_group_table(groups, tests))
    else:
        estimates = frame
        tables += _one_answer_tables(fit, frame, groups, alpha)

    if len(groups) < count:
        notes.append(f"The first {len(groups)} groups are shown; the groups attribute has all.")
    notes += closing_notes(fit, frame, estimates, alpha, value, alternative)
    return Report(wording.title(fit.analyses), tables, notes)


def closing_notes(
    fit: Fit,
    frame: pd.DataFrame,
    estimates: pd.DataFrame,
    alpha: float,
    value: Any,
    alternative: str,
) -> list[str]:
    """What every report on one analysis says of its limits, its simulation and its data."""
    notes = []
    if alternative != "two-sided":
        side = "upper" if alternative == "smaller" else "lower"
        notes.append(f"The {side} limit is a one-sided {fit.spec.parameter.wording.bound_name}.")
    elif np.isinf(estimates[["lower", "upper"]].to_numpy()).any():
        notes.append("A limit of inf means that these data set no usable bound on that side.")
    notes += off_centre_notes(fit.analyses.description, estimates)
    notes += disagreement_notes(fit, frame, value, alpha)
    return notes + simulation_notes(fit, frame, alternative) + data_notes(fit)


def analysis_report(fit: Fit, request: Request) -> Report:
    from .equivalence import with_equivalence

    request = request.checked(fit.spec)
    report = summarize(fit, request.alpha, request.value, request.alternative)
    return with_equivalence(report, fit, request.margins, request.alpha)
