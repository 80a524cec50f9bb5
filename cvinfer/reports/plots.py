"""The p-value curves and the quantile plot."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import special

from .._errors import DataError
from ..analysis import estimation
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import residual_scores, thin
from ..analysis.fit import Fit
from ..estimators import Estimator
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from ..questions import ScalarQuestion, narrow
from . import canvas, wording
from .canvas import Axes
from .estimates import estimate_title

_MOST_CURVES = 10


def _curve(estimator: Estimator, question: ScalarQuestion, alpha: float) -> tuple[Array, Array]:
    """Values from far below to far above the interval, and their two-sided p-values."""
    z = -special.ndtri(alpha / 2)
    scores = np.array([[z + 0.8], [z], [0], [-z], [-z - 0.8]])
    with np.errstate(all="ignore"):
        knots = question.link(estimation.limit_question(estimator, question, scores)[:, 0])
        centre, error = question.linked
        knots = np.where(np.isfinite(knots), knots, centre - 3 * scores[:, 0] * error)
        knots = np.clip(knots, centre - 25 * error, centre + 25 * error)
        values = question.unlink(np.interp(np.linspace(0, 4, 49), np.arange(5), np.sort(knots)))
    copies = question.take(np.zeros(len(values), dtype=np.intp))
    return values, estimation.test_question(estimator, copies, values).pvalue("two-sided")


def _curve_methods(fit: Fit, methods: Iterable[str | Estimator] | None) -> list[Estimator]:
    count = len(fit.analyses)
    if methods is None:
        own = [fit.estimator.name] if fit.estimator.gives_interval else []
        methods = dict.fromkeys(own + fit.spec.recommended if count == 1 or not own else own)
    elif count > _MOST_CURVES:
        raise ValueError(f"Methods can be overlaid for at most {_MOST_CURVES} groups; use subset=.")
    estimators = [each.estimator for each in fit.using_each(methods)]
    for estimator in estimators:
        if not estimator.gives_interval:
            raise ValueError(estimation.no_interval(fit.analyses, estimator))
    return estimators


def _curve_style(analyses: Analyses, answer: int, method: str, alone: bool) -> dict[str, Any]:
    """How to draw and label an answer's curve by a method, which may be the only one."""
    if len(analyses) > _MOST_CURVES:  # too many to tell apart; the forest plot names them
        label = "each group" if answer == analyses.usable.argmax() else None
        return {"label": label, "color": "C0", "alpha": 0.5, "linewidth": 1}
    if len(analyses) == 1:
        return {"label": canvas.plain(method, 28)}
    term = canvas.plain_labels(analyses.terms.tolist(), 28)[answer]
    return {"label": term if alone else f"{term}, {canvas.plain(method, 28)}"}


@one_bar("plotting")
def pvalue_curves(
    fit: Fit, methods: Iterable[str | Estimator] | None, alpha: float, ax: Axes | None
) -> Axes:
    """One curve for each method and estimate."""
    fit = fit.estimated
    analyses = fit.analyses
    estimators = _curve_methods(fit, methods)
    ax = canvas.new_axes(ax)
    drawn = []
    for answer in np.flatnonzero(analyses.usable).tolist():
        one = analyses.only(np.array([answer]))
        for order, estimator in enumerate(estimators):
            _, question = next(one.questions_for(estimator))
            values, pvalues = _curve(estimator, narrow(question, ScalarQuestion), alpha)
            style = _curve_style(analyses, answer, estimator.name, len(estimators) == 1)
            ax.plot(values, pvalues, linestyle=canvas.line_style(order), **style)
            drawn.append(values[pvalues > alpha / 5])
    ax.axhline(alpha, label=f"p = {alpha:g}", **canvas.MARK)
    if (null := fit.spec.question.null_value) is not None:
        ax.axvline(null, **canvas.MARK)
        drawn.append(np.array([null]))
    canvas.scale_axis(ax, fit.spec.question.floor == 0, np.concatenate(drawn))
    ax.set_ylim(0, 1.02)
    canvas.title_axes(ax, estimate_title(fit), "Two-sided p-value")
    canvas.legend(ax, beside=True)
    return ax


def quantiles(analyses: Analyses, ax: Axes | None) -> Axes:
    """The pooled residual scores against normal quantiles."""
    scores = residual_scores(analyses)
    count = len(scores)
    if not count:
        raise DataError(
            "A quantile plot needs a group with at least three observations that vary. "
            "Non-detects and zeros do not count, nor does the first replicate of each unit."
        )
    expected = special.ndtri((np.arange(count) + 0.625) / (count + 0.25))
    ends = np.arange(min(200, count))
    shown = np.unique(np.r_[ends, thin(np.arange(count), 2000), count - 1 - ends])
    ax = canvas.new_axes(ax)
    ax.plot(expected[shown], scores[shown], "o", markersize=4, alpha=0.7)
    ax.axline((0, 0), slope=1, label=f"{wording.family(analyses.spec)} model", **canvas.MARK)
    scale = "logs" if analyses.spec.parameter.lognormal else "values"
    canvas.title_axes(ax, "Normal quantile", f"Pooled residual of the {scale}")
    canvas.legend(ax)
    return ax
