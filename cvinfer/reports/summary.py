"""The report on one analysis."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._errors import plural
from ..analysis.fit import Fit
from ..analysis.groups import describe_groups
from ..checks import Audit
from ..numerics.jobs import one_bar
from . import wording
from .equivalence import equivalence_tables
from .heading import Line, data_lines, method_lines
from .jackknife import df_columns, jackknife_notes
from .notes import check_notes, common_notes, gravest_first
from .report import Report, Table
from .request import Request
from .simulation import with_floors
from .tables import Columns, estimate_columns, labelled_table, sample_mean_columns, test_columns
from .wording import digits_for, label_text

#: A longer table of groups is cut to its first rows.
_MOST_GROUPS = 200
_FIRST_GROUPS = 20
#: The most groups that are listed under a common value. Of more, only the range is shown.
_MOST_POOLED = 10
#: The headings of a design's columns, where their names in ``results.groups`` would not do.
_HEADINGS = {"between": "between-unit share"}


def _describing_columns(fit: Fit, groups: pd.DataFrame, request: Request) -> Columns:
    """Each group's size, level and spread."""
    write = request.plain.write
    columns = {"n": list(map(str, groups["nobs"]))}
    for name in fit.analyses.description.columns:
        show = str if groups[name].dtype.kind in "iu" else write
        columns[_HEADINGS.get(name, name.removeprefix("n_"))] = list(map(show, groups[name]))

    logged = fit.spec.parameter.lognormal
    level = "geometric_mean" if logged else "mean"
    if level in groups and level != fit.spec.parameter.wording.column:
        means = groups[level]
        digits = max(map(digits_for, means, means * groups["log_std"] if logged else groups["std"]))
        columns["geo. mean" if logged else "mean"] = [write(mean, digits) for mean in means]

    if "geometric_std" in groups:
        spreads = groups["geometric_std"]
        columns["geo. SD"] = list(map(write, spreads, map(digits_for, spreads, groups["log_std"])))
    elif "log_std" in groups:
        columns["log SD"] = list(map(write, groups["log_std"]))
    elif "std" in groups:
        columns["SD"] = list(map(write, groups["std"]))
    return columns


def _value_column(fit: Fit, groups: pd.DataFrame, request: Request) -> Columns:
    """Each group's own estimate, without limits."""
    spec = fit.spec
    values = groups[spec.parameter.wording.column]
    errors = values if spec.parameter.is_spread else values * groups["log_std"]
    write = request.scale(spec.one_group).write
    return {spec.noun: list(map(write, values, map(digits_for, values, errors)))}


def _group_tables(
    fit: Fit, groups: pd.DataFrame, request: Request, own: Columns, tests: Columns | None = None
) -> list[Table]:
    """One table if the page is wide enough, and otherwise the groups' `own` estimates first."""
    corner = str(groups.index.name or "group")
    labels = label_text(groups.index)
    described = _describing_columns(fit, groups, request)
    sample = sample_mean_columns(fit, fit.analyses.cells[: len(groups)], request)
    if not tests and (whole := labelled_table(corner, labels, described | sample | own)).fits:
        return [whole]
    parts = [own | (tests or {}) | sample, described]
    return [labelled_table(corner, labels, columns) for columns in parts]


def _range_table(fit: Fit, groups: pd.DataFrame, request: Request) -> Table:
    """The least and the greatest of each column, in place of a row for each group."""
    ends = pd.DataFrame({name: [column.min(), column.max()] for name, column in groups.items()})
    columns = _describing_columns(fit, ends, request) | _value_column(fit, ends, request)
    return labelled_table(f"over {plural(len(groups), 'group')}", ["smallest", "largest"], columns)


def _own_intervals(each_group: Fit) -> Line:
    method = each_group.estimator.name
    kind = f"exact ({each_group.remarks.source})" if method == "exact" else f"by method {method!r}"
    if each_group.estimator.data_needs.distribution:
        kind += f", for {wording.family(each_group.spec)} data"
    return Line("Intervals:", f"each group's own; {kind}")


@one_bar("summary")
def analysis_report(fit: Fit, audit: Audit, request: Request) -> Report:
    """The heading, the answer, the groups and the notes."""
    spec = fit.spec
    frame = fit.frame(request.alpha, request.value, request.alternative)
    frame = with_floors(fit, frame, request.alternative)
    groups = describe_groups(fit.analyses)
    head = data_lines(fit, request, plural(len(groups), "group")) + method_lines(fit, request)
    listed = groups
    if len(groups) > _MOST_GROUPS and not spec.question.pools:
        listed = groups.iloc[:_FIRST_GROUPS]
        head.append(Line("Shown:", f"the first {len(listed)} groups; the groups attribute has all"))
    group_scale = request.scale(spec.one_group)
    rows = np.arange(len(listed) if spec.is_per_group else 1)
    frame = frame.iloc[rows]
    df = df_columns(fit, request, rows)
    if len(rows) == 1:
        head += [Line(f"{wording.capital(title)}:", texts[0]) for title, texts in df.items()]
        df = {}

    if spec.is_omnibus:
        head.append(_own_intervals(fit.each_group))
        estimates = fit.each_group.frame(request.alpha).iloc[: len(listed)]
        answer = labelled_table("", [f"equal {spec.noun}s"], test_columns(frame, request))
        own = estimate_columns(estimates, spec.noun, request, group_scale)
        details = _group_tables(fit, listed, request, own)
    elif spec.is_per_group:
        estimates = frame
        own = estimate_columns(estimates, spec.noun, request, group_scale)
        answer, *details = _group_tables(
            fit, listed, request, own | df, test_columns(frame, request)
        )
    else:
        estimates = frame
        scale = request.scale(spec)
        columns = estimate_columns(frame, spec.question.phrases.answer, request, scale)
        answer = labelled_table("", label_text(frame.index), columns | test_columns(frame, request))
        if spec.question.pools and len(groups) > _MOST_POOLED:
            details = [_range_table(fit, groups, request)]
        else:
            details = _group_tables(fit, listed, request, _value_column(fit, listed, request))

    tables = [Table(head), *equivalence_tables(fit, request), answer, *details]
    notes = check_notes(fit, audit)
    notes += common_notes(fit, frame, estimates, np.arange(len(estimates)), request)
    notes += jackknife_notes(fit, frame, rows, label_text(frame.index), request)
    return Report(wording.title(fit.analyses), tables, gravest_first(notes))
