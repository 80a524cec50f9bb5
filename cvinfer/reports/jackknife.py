"""A note where the jackknife disagrees with the fitted method, and its degrees of freedom."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from .._errors import held_warnings, listing
from ..analysis import estimation
from ..analysis.equivalence import margins_for
from ..analysis.fit import Fit
from ..numerics.arrays import Array
from . import wording
from .equivalence import listed_rows
from .notes import Note, Rank
from .request import Request
from .tables import Columns, estimate_columns

_MOST_NAMED = 12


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


def _is_much_wider(fit: Fit, answers: pd.DataFrame, shown: pd.DataFrame, request: Request) -> Array:
    """Which of the jackknife's intervals are over 1.5 + 10/n times as wide as those shown.

    A 95% interval that should be 1.5 times as wide misses one time in five. Small samples need
    more, as there the jackknife's width varies greatly by chance. A one-sided interval is measured
    from the estimate, and that of a positive answer on the log scale.
    """
    if "lower" not in shown:
        return np.zeros(len(shown), dtype=bool)
    columns = [*request.sides, "estimate"][:2]
    ends = np.array([answers[columns], shown[columns]])
    with np.errstate(all="ignore"):
        if fit.spec.question.floor == 0:
            ends = np.log(ends)
        width, usual_width = np.abs(ends[..., 0] - ends[..., 1])
        return width > (1.5 + 10 / shown["nobs"].to_numpy()) * usual_width


def _lost_equivalence(fit: Fit, request: Request) -> list[str]:
    """The labels of the rows listed as equivalent that the jackknife does not show to be."""
    if request.margins is None:
        return []
    margins = margins_for(fit, request.margins)
    listed = fit.only(listed_rows(fit))
    own, other = (
        margins.pvalue(fit.spec.question.floor, each.significance)
        for each in (listed, listed.using("jackknife"))
    )
    return wording.label_text(fit.analyses.index[(own <= request.alpha) & (other > request.alpha)])


def _figures(fit: Fit, answer: pd.DataFrame, request: Request) -> str:
    """The interval and the p-value of a frame's only row, in words."""
    parts = []
    if "lower" in answer:
        scale = request.scale(fit.spec)
        _, *limits = (texts[0] for texts in estimate_columns(answer, "", request, scale).values())
        kind = "interval" if len(limits) == 2 else f"{request.sides[0]} limit"
        parts.append(f"a {wording.level(request.alpha)} {kind} of {' to '.join(limits)}")
    if not np.isnan(pvalue := answer["pvalue"].iloc[0]):
        text = wording.pvalue(pvalue, request.digits)
        parts.append(f"p {text}" if text.startswith("<") else f"p = {text}")
    return " and ".join(parts)


def jackknife_notes(
    fit: Fit, shown: pd.DataFrame, rows: Array, labels: Sequence[str], request: Request
) -> list[Note]:
    """One note if the jackknife changes a conclusion, or is much wider, in the rows `shown`.

    They are at the positions `rows` among the fit's answers.
    """
    assumes_normal_tails = fit.estimator.data_needs.distribution
    if fit.jackknife is None or not (assumes_normal_tails and fit.analyses.usable[rows].any()):
        return []
    try:
        with held_warnings():  # the report has given those about the request already
            jackknife = fit.jackknife.only(rows)
            answers = jackknife.frame(request.alpha, request.value, request.alternative).iloc[rows]
            lost = _lost_equivalence(fit, request)
    except estimation.MethodFailure:
        return []
    is_changed = (answers["pvalue"] - request.alpha) * (shown["pvalue"] - request.alpha) < 0
    changed = list(compress(labels, is_changed))
    wider = list(compress(labels, _is_much_wider(fit, answers, shown, request)))
    if not (wider or changed or lost):
        return []

    if len(fit.analyses) == 1:
        findings = [f"gives {_figures(fit, answers, request)}"]
        if lost:
            findings.append("does not show equivalence")
    else:
        kinds = {
            "gives a much wider interval": wider,
            "changes the test's conclusion": changed,
            "does not show equivalence": lost,
        }
        findings = [f"{kind} for {listing(its, _MOST_NAMED)}" for kind, its in kinds.items() if its]
    text = (
        f"The jackknife, which does not assume normal tails, {', and '.join(findings)}. Report the "
        f"figures of method {fit.estimator.name!r} if such measurements are known to be "
        f"{wording.family(fit.spec)}, without stray values; otherwise those of method 'jackknife'."
    )
    return [Note(Rank.DOUBT, text)]
