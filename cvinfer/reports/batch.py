"""The report on many analyses: every row of a small batch, and a few rows of a large one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._errors import listing, plural, quote
from ..analysis.adjust import adjustment_name
from ..analysis.fit import Fit
from ..analysis.refusals import OK
from ..checks import Audit
from ..designs.base import Cause
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from . import wording
from .equivalence import equivalence_tables
from .heading import Line, data_lines, method_lines
from .jackknife import df_columns, jackknife_notes
from .notes import Note, Rank, check_notes, common_notes, gravest_first, with_marks
from .report import Report, Table
from .request import Request
from .simulation import with_floors
from .tables import (
    MOST_ROWS,
    Columns,
    answer_name,
    estimate_columns,
    labelled_table,
    pvalue_texts,
    sample_mean_columns,
    test_columns,
)
from .text import shortened


def _rows_noun(fit: Fit) -> str:
    return f"{fit.analyses.table.member}s" if fit.spec.is_per_group else "analyses"


def _unusable_rows(fit: Fit, frame: pd.DataFrame) -> dict[Cause, list[int]]:
    """The positions of the rows without an answer, by cause, the commonest first."""
    rejected = fit.analyses.rejections
    rows = defaultdict(list)
    for row in np.flatnonzero(frame["status"] != OK).tolist():
        rows[rejected[row].cause if row in rejected else Cause.FAILED].append(row)
    return dict(sorted(rows.items(), key=lambda item: -len(item[1])))


def _unusable_note(fit: Fit, frame: pd.DataFrame, cause: Cause, rows: list[int]) -> Note:
    """The first row's reason in full, and the names of those that share its cause."""
    names = wording.row_index(fit.analyses)[rows]
    text = f"No answer for {quote(names[0])}: {frame['status'].iloc[rows[0]]}"
    if len(rows) > 1:
        text += f" Likewise ({cause.value}): {listing(names[1:])}."
    return Note(Rank.DATA, text)


def _count_lines(
    fit: Fit, frame: pd.DataFrame, unusable: dict[Cause, list[int]], request: Request
) -> list[Line]:
    """How many rows are usable, and how many significant."""
    usable = frame[frame["status"] == OK]
    lines = [Line("Usable:", f"{len(usable):,} of {len(frame):,} {_rows_noun(fit)}")]
    if unusable:
        counted = (f"{len(rows):,}: {cause.value}" for cause, rows in unusable.items())
        lines.append(Line("Unusable:", "; ".join(counted)))
    if usable["pvalue"].notna().any():
        before = (usable["pvalue"] < request.alpha).sum()
        after = (usable["pvalue_adjusted"] < request.alpha).sum()
        found = f"{before:,} before adjustment, {after:,} after ({adjustment_name(request.adjust)})"
        lines.append(Line(f"p < {request.alpha:g}:", found))
    return lines


def _columns(fit: Fit, shown: pd.DataFrame, rows: Array, request: Request) -> Columns:
    spec = fit.spec
    columns: Columns = {"n": list(map(str, shown["nobs"]))}
    analyses = fit.analyses
    if (censored := analyses.description.columns.get("n_censored")) is not None:
        counts = np.bincount(analyses.answer, censored[analyses.cells], len(analyses))
        columns["censored"] = [f"{count:.0f}" for count in counts[rows]]
    if spec.is_per_group:
        columns |= sample_mean_columns(fit, analyses.cells[rows], request)
    if not spec.is_omnibus:
        columns |= estimate_columns(shown, answer_name(spec), request, request.scale(spec))
    if tests := test_columns(shown, request):
        columns |= tests | {"adjusted": pvalue_texts(shown, request, "pvalue_adjusted")}
        if not spec.is_omnibus:
            del columns["statistic"]
    return columns | df_columns(fit, request, rows)


@one_bar("summary")
def batch_report(
    fit: Fit,
    audit: Audit,
    request: Request,
    n_top: int = 5,
    more_notes: Callable[[pd.DataFrame], list[Note]] = lambda shown: [],
) -> Report:
    """A large batch shows `n_top` rows. `more_notes` may comment on those shown."""
    alpha, alternative = request.alpha, request.alternative
    is_small = len(fit.analyses) <= MOST_ROWS
    frame = fit.batch_frame(alpha, request.value, alternative, request.adjust, limits=is_small)
    frame = with_floors(fit, frame, alternative)
    unusable = _unusable_rows(fit, frame)
    head = data_lines(fit, request, plural(fit.analyses.table.n_analyses, "analysis", "analyses"))
    head += method_lines(fit, request) + _count_lines(fit, frame, unusable, request)

    if is_small:
        rows = np.arange(len(frame))
        shown = frame
        corner = wording.corner(wording.row_index(fit.analyses))
        labels = wording.row_labels(fit.analyses, rows)
        explained = list(unusable)
    else:
        is_usable = frame["status"] == OK
        rows = np.lexsort((frame["pvalue"], ~is_usable))[: min(n_top, is_usable.sum())]
        shown = frame.iloc[rows]
        if fit.estimator.gives_interval and not fit.spec.is_omnibus:
            lower, upper = fit.only(rows).limits(alpha, alternative)[:, rows]
            shown = shown.assign(lower=lower, upper=upper)
        has_tests = shown["pvalue"].notna().any()
        corner = "smallest p-values" if has_tests else f"first {_rows_noun(fit)}"
        labels = [shortened(label, 24) for label in wording.row_labels(fit.analyses, rows)]
        rest = "summary_frame() has every row, and results[key] one analysis"
        head.append(Line("Shown:", f"{len(rows)}; {rest}"))
        explained = [cause for cause in unusable if cause is Cause.FAULTY_DATA]

    tables = [Table(head), *equivalence_tables(fit, request)]
    if len(rows):
        marked = with_marks(labels, audit.marked(fit.analyses)[rows])
        tables.append(labelled_table(corner, marked, _columns(fit, shown, rows, request)))
    notes = [_unusable_note(fit, frame, cause, unusable[cause]) for cause in explained]
    notes += check_notes(fit, audit) + more_notes(shown)
    notes += common_notes(fit, shown, shown, rows, request)
    notes += jackknife_notes(fit, shown, rows, labels, request)
    return Report(wording.title(fit.analyses), tables, gravest_first(notes))
