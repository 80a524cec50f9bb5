"""The jackknife's answer beside another method's, and the degrees of freedom of its own fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..analysis import engine
from ..analysis.fit import Fit
from ..analysis.hypothesis import null_values
from ..numerics.arrays import Array
from . import wording
from .heading import Line
from .report import CaptionedTable, Table
from .request import Request
from .tables import MOST_ROWS, Columns, as_deviations, estimate_columns, pvalue_texts
from .wording import Scale

#: Of several rows, those are shown whose interval becomes this many times as wide.
_WIDER = 1.25
_KEY = "Jackknife:"
_MEANING = "without assuming normal tails"


def df_columns(fit: Fit, request: Request, rows: Array) -> Columns:
    """The effective degrees of freedom of these rows, if the fit is by the jackknife."""
    if not fit.estimator.data_needs.inflation:
        return {}
    df = fit.effective_df(request.value)
    texts = [
        "-" if np.isnan(effective) else f"{round(effective, 1):.10g} of {round(nominal, 1):.10g}"
        for effective, nominal in zip(df.effective[rows], df.nominal[rows], strict=True)
    ]
    return {"effective df": texts}


def jackknife_beside(fit: Fit, rows: Array) -> Fit | None:
    """The jackknife of these rows, if the fitted method assumes normal tails and there is one."""
    if fit.jackknife is None or not fit.estimator.data_needs.distribution:
        return None
    return fit.jackknife.only(rows) if fit.analyses.usable[rows].any() else None


def _answers(jackknife: Fit, shown: pd.DataFrame, rows: Array, request: Request) -> pd.DataFrame:
    """The rows shown, with the jackknife's limits and p-values in place of their own."""
    columns = {}
    if not jackknife.spec.is_omnibus:
        limits = jackknife.limits(request.alpha, request.alternative)
        columns["lower"], columns["upper"] = limits[:, rows]
    values = null_values(jackknife.spec, request.value, jackknife.analyses.index)
    if values is not None:
        columns["pvalue"] = jackknife.test(values, request.alternative).pvalue[rows]
    return shown.assign(**columns)


def _width(frame: pd.DataFrame, request: Request) -> pd.Series:
    """That of each interval or, if it is one-sided, from the estimate to the limit."""
    first, second = [*request.sides, "estimate"][:2]
    return (frame[first] - frame[second]).abs()


def _one_line(columns: Columns, request: Request) -> str:
    """The only row's figures, in words."""
    level = wording.level(request.alpha)
    limits = [texts[0] for title, texts in columns.items() if title != "p-value"]
    parts = []
    if limits:
        kind = "interval" if len(limits) == 2 else f"{request.sides[0]} limit"
        parts.append(f"{level} {kind} {' to '.join(limits)}")
    if "p-value" in columns:
        parts.append(f"p = {columns['p-value'][0]}")
    return f"{', '.join(parts)}, {_MEANING}"


def _columns(answers: pd.DataFrame, request: Request, scale: Scale) -> Columns:
    columns: Columns = {}
    if "lower" in answers:
        columns = estimate_columns(answers, "estimate", request, scale)
        del columns["estimate"]
    if answers["pvalue"].notna().any():
        columns["p-value"] = pvalue_texts(answers, request)
    return columns


def jackknife_tables(
    fit: Fit, shown: pd.DataFrame, rows: Array, labels: Sequence[str], request: Request
) -> list[Table]:
    """What the jackknife makes of the rows `shown`, which are at the positions `rows`."""
    jackknife = jackknife_beside(fit, rows)
    if jackknife is None:
        return []
    try:
        answers = _answers(jackknife, shown, rows, request)
    except engine.MethodFailure:
        return [Table([Line(_KEY, "it cannot be computed for these data")])]
    scale = Scale.of_answer(fit.spec, request.percent, request.digits)
    corner = fit.spec.question.phrases.answer if fit.spec.is_pair else fit.spec.noun
    if scale.root and not fit.spec.is_pair:  # the report shows variances as SDs
        shown, answers = as_deviations(shown), as_deviations(answers)
        corner = scale.root
    if len(fit.analyses) == 1:
        return [Table([Line(_KEY, _one_line(_columns(answers, request, scale), request))])]

    has_limits = "lower" in answers
    is_changed = (answers["pvalue"] < request.alpha) != (shown["pvalue"] < request.alpha)
    changes = ["a quarter wider"] if has_limits else []
    if has_limits:
        is_changed |= _width(answers, request) > _WIDER * _width(shown, request)
    if shown["pvalue"].notna().any():
        changes.append(f"on the other side of p = {request.alpha:g}")
    changed = np.flatnonzero(is_changed)
    change = ", or ".join(changes)
    if not changed.size:
        alike = "similar intervals" if has_limits else "the same conclusions"
        return [Table([Line(_KEY, f"{alike} {_MEANING}")])]
    if has_limits:
        change = f"at least {change}"
    if fit.analyses.is_batch and len(rows) < len(fit.analyses):  # the report stays one screen
        count = f"{changed.size} of these {len(rows)} would be"
        return [Table([Line(_KEY, f"{_MEANING}, {count} {change}; see method='jackknife'")])]
    if changed.size > MOST_ROWS:
        change += f" (the first {MOST_ROWS} of {changed.size})"
    changed = changed[:MOST_ROWS]
    columns = _columns(answers.iloc[changed], request, scale)
    cells = zip((labels[row] for row in changed.tolist()), *columns.values(), strict=True)
    caption = f"{_KEY} {_MEANING}, these are {change}"
    return [CaptionedTable(caption, list(cells), [corner if has_limits else "", *columns])]
