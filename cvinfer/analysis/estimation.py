"""Apply an estimator to every usable answer, in pieces that do not depend on `n_jobs`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._errors import DataError, MethodWarning, listing, plural, warn
from .._typing import Alternative
from ..estimators import Estimator, Significance
from ..estimators.base import as_significance
from ..estimators.protocol import Evaluation
from ..estimators.simulated import MAX_DRAWS, check_work
from ..numerics.arrays import Array, spans
from ..numerics.jobs import run_jobs
from ..questions import Equality, Question, ScalarQuestion, narrow
from .analyses import Analyses

FAILED = "The computation failed: these statistics are too extreme for this method."
#: Groups in one piece of work.
_PIECE_GROUPS = 16_000
#: Groups times draws in one piece, where each analysis is simulated.
_PIECE_DRAWS = 2**22
#: The statistic, two p-values, their simulation error, and two degrees of freedom.
_TEST_ROWS = 6


class MethodFailure(DataError):
    """This method cannot answer, though another may."""


def test_question(estimator: Estimator, question: Question, value: Array) -> Significance:
    """Test one value in each analysis. An omnibus test ignores `value`."""
    with np.errstate(all="ignore"):
        if isinstance(question, Equality):
            return as_significance(estimator.homogeneity(question), estimator, "homogeneity")
        found = estimator.significance(narrow(question, ScalarQuestion), value)
    return as_significance(found, estimator, "significance")


def _test_as_rows(estimator: Estimator, question: Question, value: Array) -> Array:
    """A test's fields as the `_TEST_ROWS` of one array, so that pieces of work can be joined."""
    found = test_question(estimator, question, value[0])
    df = (*found.df, np.nan, np.nan)[:2]
    rows: tuple[Any, ...] = (found.statistic, found.smaller, found.larger, found.mc_error, *df)
    return np.array([np.broadcast_to(row, len(question)) for row in rows], dtype=float)


def limit_question(estimator: Estimator, question: Question, scores: Array) -> Array:
    """The limits at scores shaped (limits, analyses); an infinite score leaves its side open."""
    limits = np.where(scores > 0, question.floor, np.inf)
    finite = np.isfinite(scores[:, 0])
    wanted = scores[finite]
    with np.errstate(all="ignore"):
        found = estimator.limits(narrow(question, ScalarQuestion), wanted)
    if np.shape(found) != wanted.shape:
        raise TypeError(
            f"{type(estimator).__name__}.limits() must return one limit for each of its scores, "
            f"as an array of shape {wanted.shape}, not {type(found).__name__} of shape "
            f"{np.shape(found)}."
        )
    limits[finite] = found
    return limits


def interval_scores(alpha: float, alternative: Alternative) -> Array:
    """The normal scores of the lower and the upper limit, as a column."""
    z = -special.ndtri(alpha / 2 if alternative == "two-sided" else alpha)
    lower = np.inf if alternative == "smaller" else z
    upper = -np.inf if alternative == "larger" else -z
    return np.array([[lower], [upper]])


def planned(estimator: Estimator, question: Question) -> Evaluation:
    """How the method would evaluate a question, and at what cost; an error if it refuses to."""
    evaluation = estimator.plan_evaluation(question)
    if evaluation.refusal:
        raise ValueError(evaluation.refusal)
    return evaluation


def cut(estimator: Estimator, question: Question) -> list[slice]:
    """Runs of analyses that make pieces of work of a handy size."""
    evaluation = planned(estimator, question)
    count = len(question)
    parts = count * question.n_groups / _PIECE_GROUPS
    if not evaluation.shared:
        parts = max(parts, evaluation.cost / _PIECE_DRAWS)
    return list(spans(count, math.ceil(count / math.ceil(parts))))


def plan(analyses: Analyses, estimator: Estimator) -> list[tuple[Array, Question]]:
    """Cut the work into pieces, or refuse it if it could not finish."""
    pieces = []
    work = 0.0
    for answers, question in analyses.questions_for(estimator):
        work += planned(estimator, question).cost
        check_work(work, "Lower n_sim, or choose a method that does not simulate.")
        pieces += [(answers[some], question.take(some)) for some in cut(estimator, question)]
    return pieces


def _run(
    task: Callable[[Estimator, Question, Array], Array],
    analyses: Analyses,
    estimator: Estimator,
    argument: Array,
    rows: int,
    n_jobs: int,
) -> Array:
    argument = np.broadcast_to(argument, (len(argument), len(analyses)))
    pieces = plan(analyses, estimator)
    tasks = [(estimator, question, argument[:, answers]) for answers, question in pieces]
    result = np.full((rows, len(analyses)), np.nan)
    parts = run_jobs(task, tasks, n_jobs, estimator.name)
    for (answers, _), part in zip(pieces, parts, strict=True):
        result[:, answers] = part
    return result


def _report_failures(analyses: Analyses, estimator: Estimator, results: Array) -> None:
    failed = analyses.usable & np.isnan(results).any(axis=0)
    if not failed.any():
        return
    message = f"Method {estimator.name!r}, {listing(analyses.index[failed])}: {FAILED}"
    condition = estimator.data_needs.condition or analyses.description.likelihood_needs
    message = f"{message} {condition}".strip()
    if analyses.table.keys is None:
        others = [name for name in analyses.spec.methods if name != estimator.name]
        raise MethodFailure(f"{message} Try another: {listing(others, 99)}." if others else message)
    warn(
        f"{message} That leaves NaN for {plural(int(failed.sum()), 'analysis', 'analyses')}.",
        MethodWarning,
    )


def significance(
    analyses: Analyses, estimator: Estimator, value: Array, n_jobs: int
) -> Significance:
    """Test a value, or one for each answer. It is NaN for those that cannot be used."""
    rows = _run(_test_as_rows, analyses, estimator, np.atleast_2d(value), _TEST_ROWS, n_jobs)
    statistic, smaller, larger, mc_error, *df = rows
    _report_failures(analyses, estimator, np.array([smaller, larger]))
    known_df = tuple(each for each in df if np.isfinite(each).any())
    return Significance(statistic, smaller, larger, known_df, mc_error)


def check_resolution(
    estimator: Estimator, alpha: float, alternative: Alternative, question: Question
) -> None:
    """Refuse a limit so far out that too few draws lie beyond it."""
    evaluation = estimator.plan_evaluation(question)
    needed = math.ceil((4 if alternative == "two-sided" else 2) / alpha)
    if not evaluation.floor or evaluation.draws >= needed:
        return
    remedy = f"Raise n_sim well above {needed:,}, or use" if needed < MAX_DRAWS else "Use"
    raise MethodFailure(
        f"Method {estimator.name!r} cannot place a limit at alpha = {alpha:.3g} with "
        f"{evaluation.draws:,} draws. {remedy} a method that does not count draws."
    )


def limits(
    analyses: Analyses, estimator: Estimator, alpha: float, alternative: Alternative, n_jobs: int
) -> Array:
    """The lower and upper confidence limits of each answer."""
    if not estimator.gives_interval:
        raise ValueError(no_interval(analyses, estimator))
    for _, question in analyses.questions():
        check_resolution(estimator, alpha, alternative, question)
    scores = interval_scores(alpha, alternative)
    result = _run(limit_question, analyses, estimator, scores, 2, n_jobs)
    _report_failures(analyses, estimator, result)
    return result


def no_interval(analyses: Analyses, estimator: Estimator) -> str:
    """Why there is no interval, and where to get one."""
    return (
        f"Method {estimator.name!r} only tests equality. For an interval or another null value, "
        f"use one of {listing(analyses.spec.interval_methods, 99)}."
    )


def estimates(analyses: Analyses) -> Array:
    """Each answer's estimate and standard error."""
    result = np.full((2, len(analyses)), np.nan)
    with np.errstate(all="ignore"):
        for answers, whole in analyses.questions():
            for some in cut(Estimator(), whole):
                question = narrow(whole, ScalarQuestion).take(some)
                result[0, answers[some]] = question.estimate
                result[1, answers[some]] = question.std_error
    return result
