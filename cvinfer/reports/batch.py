"""The report on many analyses, of a length that does not grow with their number."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import plural
from ..analysis.adjust import adjustment_name
from ..analysis.fit import Fit
from ..analysis.screening import OK
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from . import wording
from .notes import data_notes, off_centre_notes
from .report import Report, Table
from .request import Request
from .simulation import simulation_notes
from .summary import (
    Columns,
    estimate_columns,
    heading,
    labelled_table,
    method_notes,
    sample_mean_columns,
    test_columns,
    tested_value,
)


def _reason(status: str) -> str:
    """A status without its particulars, so that like ones can be counted together."""
    found = re.search(r"\b(?:has|needs) [^(.,:]+|no observations", status)
    return (found[0] if found else status).strip().removeprefix("has ")


def _shorten(text: str, most: int = 24) -> str:
    return text if len(text) <= most else f"{text[: most - 11]}...{text[-8:]}"


def _units(fit: Fit) -> str:
    return f"{fit.analyses.table.member}s" if fit.spec.is_per_group else "analyses"


def count_rows(
    fit: Fit, frame: pd.DataFrame, alpha: float, adjust: str | None
) -> list[Sequence[str]]:
    """For the heading: how many rows of a batch's frame are usable, and how many significant."""
    usable = frame[frame["status"] == OK]
    rows: list[Sequence[str]] = [("Usable:", f"{len(usable):,} of {len(frame):,} {_units(fit)}")]
    reasons = Counter(map(_reason, frame["status"][frame["status"] != OK])).most_common()
    if reasons:
        counted = [f"{count:,}: {reason}" for reason, count in reasons[:3]]
        rows.append(("Unusable:", "; ".join([*counted, "..."] if len(reasons) > 3 else counted)))
    if usable["pvalue"].notna().any():
        before = (usable["pvalue"] < alpha).sum()
        after = (usable["pvalue_adjusted"] < alpha).sum()
        found = f"{before:,} before adjustment, {after:,} after ({adjustment_name(adjust)})"
        rows.append((f"p < {alpha:g}:", found))
    return rows


def _top_table(fit: Fit, top: pd.DataFrame, units: Array, alpha: float) -> Table:
    spec = fit.spec
    columns: Columns = {}
    if spec.is_per_group:
        columns |= sample_mean_columns(fit, fit.analyses.cells[units])
    if not spec.is_omnibus:
        columns |= estimate_columns(top, "estimate", alpha)
    corner = f"first {_units(fit)}"
    if tests := test_columns(top):
        corner = "smallest p-values"
        columns |= tests | {"adjusted": list(map(wording.pvalue, top["pvalue_adjusted"]))}
        if not spec.is_omnibus:
            del columns["statistic"]
    ungrouped = spec.is_per_group and len(fit.analyses.table.labels) == 1
    labels = wording.label_text(top.index.droplevel(-1) if ungrouped else top.index)
    return labelled_table(corner, list(map(_shorten, labels)), columns)


@one_bar("summary")
def summarize_batch(
    fit: Fit,
    alpha: float,
    value: Any,
    alternative: str,
    adjust: str | None,
    most: int = 5,
    more_notes: Callable[[pd.DataFrame], list[str]] = lambda shown: [],
) -> Report:
    """It shows `most` rows, and `more_notes` may comment on them."""
    frame = fit.batch_frame(alpha, value, alternative, adjust, limits=False)
    count = plural(fit.analyses.table.n_analyses, "analysis", "analyses")
    rows = heading(fit, count, tested_value(fit, value), alternative)
    tables = [Table(rows + count_rows(fit, frame, alpha, adjust))]

    is_usable = frame["status"] == OK
    best = np.lexsort((frame["pvalue"], ~is_usable))[: min(most, is_usable.sum())]
    top = frame.iloc[best]
    if fit.estimator.gives_interval and not fit.spec.is_omnibus:
        lower, upper = fit.only(best).limits(alpha, alternative)[:, best]
        top = top.assign(lower=lower, upper=upper)
    if len(top):
        tables.append(_top_table(fit, top, best, alpha))

    notes = [
        "summary_frame() has every row, and results[key] one analysis in full.",
        *method_notes(fit, value),
        *more_notes(top),
        *off_centre_notes(fit.analyses.description, top),
        *simulation_notes(fit, top, alternative),
        *data_notes(fit),
    ]
    return Report(wording.title(fit.analyses), tables, notes)


def batch_report(fit: Fit, request: Request) -> Report:
    from .equivalence import with_equivalence

    request = request.checked(fit.spec)
    report = summarize_batch(fit, request.alpha, request.value, request.alternative, request.adjust)
    return with_equivalence(report, fit, request.margins, request.alpha)
