"""What ``plot()`` draws: which estimates, with which limits, in which kind of figure."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from ..analysis import estimation
from ..analysis.analyses import Analyses
from ..analysis.equivalence import Margins, margins_for
from ..analysis.fit import Fit
from ..analysis.hypothesis import is_in_cv_units, null_values
from ..analysis.model_spec import Spec
from ..analysis.pairwise import compare_pairs
from ..analysis.profile.data import ProfileData, arrange
from ..designs.precision import StudyTable
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from ..questions import Common, Ratio
from . import wording
from .canvas import MOST_COLOURS, Axes, plain
from .forest import forest
from .marks import Marks, is_uniform
from .overview import Tests, histogram, pvalue_histogram, volcano
from .precision.plots import spread_against_mean
from .profile.plot import plot_profile
from .request import Request

#: The most rows of a batch that are drawn one by one.
_MOST_ROWS = 30
#: With fewer units, their own intervals say more than a curve through them.
_LEAST_UNITS = 5


def _quantity(spec: Spec) -> str:
    """What is estimated: 'CV', or 'Ratio of CVs'."""
    name = f"{spec.question.phrases.answer} of {spec.noun}s" if spec.is_pair else spec.noun
    return wording.capital(name)


def estimate_title(fit: Fit) -> str:
    """What is estimated, and whose it is."""
    if fit.spec.question.pools:
        return f"Common {fit.spec.noun}"
    term = wording.shared_term(fit.analyses) if fit.spec.is_pair else ""
    return f"{_quantity(fit.spec)}, {plain(term, 60)}" if term else _quantity(fit.spec)


def _value_label(spec: Spec, value: Any) -> str:
    return f"equal {spec.noun}s" if value is None else "value tested"


def _marks(fit: Fit, request: Request) -> Marks:
    """Read the arguments, for the fit that holds the estimates."""
    values = fit.values_to_test(request.value)
    margins = None if request.margins is None else margins_for(fit, request.margins)
    if margins is not None and not fit.estimator.gives_interval:
        raise ValueError(estimation.no_interval(fit.analyses, fit.estimator))
    label = _value_label(fit.spec, request.value)
    in_percent = request.percent and is_in_cv_units(fit.spec)
    return Marks(request.alpha, request.alternative, values, label, margins, in_percent)


def _rows(fit: Fit, marks: Marks) -> pd.DataFrame:
    lower, upper = fit.limits(*marks.interval) if fit.estimator.gives_interval else (np.nan, np.nan)
    columns = {"estimate": estimation.estimates(fit.analyses)[0], "lower": lower, "upper": upper}
    return pd.DataFrame(columns, fit.analyses.index)


def _with_interval(title: str, fit: Fit, marks: Marks) -> str:
    return f"{title}, with {marks.interval_name}" if fit.estimator.gives_interval else title


def _common_value(fit: Fit) -> float:
    _, question = next(fit.analyses.questions())
    with np.errstate(all="ignore"):
        return Common(fit.spec.parameter, question.stats).estimate[0]


def _one_analysis(fit: Fit, marks: Marks, ax: Axes | None) -> Axes:
    """A forest plot. A common value comes after each group's own estimate."""
    spec = fit.spec
    usable = fit.estimated.analyses.usable
    rows = _rows(fit.estimated, marks)[usable]
    marks = marks.map(lambda each: each[usable])
    if marks.values is None and (spec.is_omnibus or spec.question.pools):
        common = np.array([_common_value(fit)])
        marks = marks._replace(values=common, label=f"common {spec.noun}")
    if spec.question.pools:
        each = _rows(fit.each_group, marks).fillna({"estimate": 0})  # if it has no spread
        rows = pd.concat([each.set_axis(wording.label_text(each.index)), rows])
    title = _with_interval(_quantity(spec), fit.estimated, marks)
    ax = forest(rows, marks, title, spec.question.floor == 0, ax)
    if spec.question.pools:
        ax.plot(rows["estimate"].iloc[-1], len(rows) - 1, "D", color="C1")
    return ax


def _small_batch(fit: Fit, marks: Marks, ax: Axes | None) -> Axes:
    """A forest plot of every row or, for a test of equality, of each analysis's groups."""
    estimated = fit.estimated
    rows = _rows(estimated, marks)
    title = _with_interval(estimate_title(fit), estimated, marks)
    if not fit.spec.is_omnibus:
        rows.index = pd.Index(wording.row_labels(fit.analyses, np.arange(len(rows))))
    elif _has_few_groups(fit.analyses):
        analysis = fit.analyses.table.analysis[estimated.analyses.cells]
        return forest(rows, marks, title, True, ax, (fit.analyses.index, analysis))
    return forest(rows, marks, title, estimated.spec.question.floor == 0, ax)


def _tests(fit: Fit, marks: Marks) -> Tests | None:
    if marks.margins is not None:
        pvalue = marks.margins.pvalue(fit.spec.question.floor, fit.significance)
        return Tests(pvalue, pvalue <= marks.alpha, "equivalent, each by itself")
    if marks.values is None:
        return None
    return Tests.adjusted(fit.test(marks.values, marks.alternative).pvalue, marks.alpha)


def _large_batch(fit: Fit, marks: Marks, ax: Axes | None) -> Axes:
    """A volcano plot for pairs, p-values for equality, and otherwise the estimates."""
    spec = fit.spec
    if spec.is_omnibus and marks.values is None:
        if marks.alternative != "two-sided":
            raise ValueError(
                "This batch is too large to draw each bound, and a test of equality has no sides. "
                "Pass value= too, or plot one analysis with results[key].plot()."
            )
        pvalue = fit.test(np.zeros(len(fit.analyses)), "two-sided").pvalue
        title = f"p-value for equal {spec.noun}s"
        return pvalue_histogram(Tests.adjusted(pvalue, marks.alpha), title, ax)
    fit = fit.estimated
    estimates: Array = estimation.estimates(fit.analyses)[0]
    tests = _tests(fit, marks)
    if spec.is_pair and tests is not None:
        return volcano(estimates, tests, marks, estimate_title(fit), spec.question.floor == 0, ax)
    counted = "Groups" if fit.spec.is_per_group else "Analyses"
    groups = {}
    if fit.spec.is_per_group and _has_few_groups(fit.analyses):
        groups = dict(iter(pd.Series(estimates).groupby(fit.analyses.terms, sort=False)))
    return histogram(estimates, groups, tests, marks, estimate_title(fit), counted, ax)


def _has_few_groups(analyses: Analyses) -> bool:
    """Whether there are several groups, and a colour for each."""
    return 1 < len(analyses.table.labels) <= MOST_COLOURS


def _profile_to_draw(analyses: Analyses, marks: Marks) -> ProfileData | None:
    """A batch's curves, if they suit it. They can show one target, but no row's own test.

    Precision studies get separate curves for each value of their keys, apart from the last key.
    """
    has_one_target = marks.values is None or is_uniform(marks.values)
    if marks.margins is not None or marks.alternative != "two-sided" or not has_one_target:
        return None
    table = analyses.table
    if isinstance(table, StudyTable) and table.keys is not None:
        by = table.keys.droplevel(-1) if table.keys.nlevels > 1 else None
    elif analyses.spec.is_per_group and len(analyses) > _MOST_ROWS and _has_few_groups(analyses):
        by = None
    else:
        return None
    try:
        profile = arrange(analyses, by)
    except DataError:  # the data have no profile
        return None
    is_drawable = all(each.exists and len(each.cvs) >= _LEAST_UNITS for each in profile.curves)
    return profile if is_drawable and len(profile.curves) <= MOST_COLOURS else None


def _pairs(fit: Fit, request: Request, ax: Axes | None) -> Axes:
    """The ratios that ``pairwise(margins=)`` tests."""
    spec = fit.spec.related[Ratio]
    pairs = compare_pairs(fit, "holm", None, request.alpha, False, None, request.margins)
    ratio = pairs["ratio"].to_numpy()
    values = null_values(spec, request.value, pairs.index)
    margins = Margins.read(spec, request.margins, pairs.index, ratio)
    marks = Marks(request.alpha, "two-sided", values, _value_label(spec, request.value), margins)
    if fit.analyses.is_batch and len(pairs) > _MOST_ROWS:
        found = pairs["equivalent"].fillna(False).to_numpy(bool)
        tests = Tests(pairs["equivalence_pvalue"].to_numpy(), found, "equivalent, Holm-adjusted")
        return volcano(ratio, tests, marks, _quantity(spec), True, ax)
    rows = pairs[["ratio", "equivalence_lower", "equivalence_upper"]]
    title = f"{_quantity(spec)}, with unadjusted {marks.interval_name}"
    return forest(rows.set_axis(["estimate", "lower", "upper"], axis=1), marks, title, True, ax)


@one_bar("plotting")
def plot_estimates(fit: Fit, request: Request, ax: Axes | None) -> Axes:
    """The figure that `Results.plot` documents."""
    analyses = fit.analyses
    if not analyses.usable.any():
        raise DataError("No analysis can be used; the status column of summary_frame() says why.")
    if fit.spec.is_omnibus and request.margins is not None:
        return _pairs(fit, request, ax)
    marks = _marks(fit.estimated, request)
    if not analyses.is_batch:
        return _one_analysis(fit, marks, ax)
    if profile := _profile_to_draw(analyses, marks):
        target = None if marks.values is None else marks.values[0]
        return plot_profile(profile, request.alpha, target, request.percent, ax)
    if isinstance(analyses.table, StudyTable):
        return spread_against_mean(fit, marks, ax)
    draw = _small_batch if len(analyses) <= _MOST_ROWS else _large_batch
    return draw(fit, marks, ax)
