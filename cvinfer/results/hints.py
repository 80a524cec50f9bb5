"""What to call in place of a member that results lack, such as one of statsmodels'."""

import sys
import traceback
from collections.abc import Callable, Iterable
from numbers import Real

from .._errors import quote, suggestion
from ..analysis.fit import Fit
from ..tables.sources import Summarised
from ..tables.table import Member


def _is_study(fit: Fit) -> bool:
    return fit.analyses.table.member is Member.ROW


def _one_analysis(fit: Fit) -> str:
    """Code for the results of one analysis: in a batch, the first that can be used."""
    analyses = fit.analyses
    keys = analyses.table.keys
    if keys is None:
        return "results"
    if not analyses.usable.any():
        return "results[key]"
    key = keys[analyses.table.analysis[analyses.usable_cells[0]]]
    parts = key if isinstance(key, tuple) else (key,)
    is_typable = all(isinstance(part, str | Real) for part in parts)
    return f"results[{quote(key) if is_typable else 'key'}]"


def needs_value(fit: Fit) -> bool:
    """Whether the model has no test until it is given a value."""
    return not fit.spec.is_omnibus and fit.spec.question.null_value is None


def _test(fit: Fit, field: str = "") -> str:
    if needs_value(fit):
        return f"results.test(value){field}, where value is the {fit.spec.noun} to test"
    return f"results.test(){field}"


def _pvalues(fit: Fit) -> str:
    return f"There is no default null value. Call {_test(fit, '.pvalue')}."


def _tvalues(fit: Fit) -> str:
    return f"There is no default null value. Call {_test(fit, '.statistic')}."


def _tests(fit: Fit) -> str:
    advice = f"For the statistic and its p-value, call {_test(fit)}."
    if fit.spec.is_omnibus:
        return f"{advice} For each pair of groups, call results.pairwise()."
    return f"{advice} For the same by every method, call {_compare(fit)}."


def _compare(fit: Fit) -> str:
    return "results.compare(value=value)" if needs_value(fit) else "results.compare()"


def _pairs(fit: Fit) -> str:
    if fit.spec.is_omnibus:
        return "Call results.pairwise()."
    return _equality(fit)


def _equality(fit: Fit) -> str:
    if name := fit.spec.more_groups.taking(fit.spec.design.keywords):
        return f"To compare several groups, or to pool them, fit {name}."
    return "Only the equality models, such as NormalCVEquality, have pairwise() and common()."


def _residuals(fit: Fit) -> str:
    if isinstance(fit.analyses.table.source, Summarised):
        return "The model was built from summaries, so there are no residuals."
    results = _one_analysis(fit)
    return (
        f"To test the residuals and find outliers, call {results}.diagnostics(). To draw them, "
        f"call {results}.plot_qq()."
    )


def _predictions(fit: Fit) -> str:
    return (
        "The model describes its groups, and makes no prediction for a new row. The estimates "
        "are in results.params, and the means and SDs in results.groups."
    )


def _degrees_of_freedom(fit: Fit) -> str:
    if _is_study(fit):
        return "Each term's degrees of freedom are in results.components['df']."
    return (
        "The degrees of freedom depend on the method, and are None if it has none: see "
        f"{_test(fit, '.df')}. The groups' sizes are in results.groups."
    )


def _components(fit: Fit) -> str:
    if _is_study(fit):
        return "The variance of each random factor, and of the error, is in results.components."
    return (
        "Variance components come from a precision study: fit NormalPrecision, "
        "LognormalPrecision or VarianceComponents."
    )


def _error_variance(fit: Fit) -> str:
    return _components(fit) if _is_study(fit) else "Each group's SD is in results.groups."


def _goodness_of_fit(fit: Fit) -> str:
    reason = "Results hold tests and intervals, and no measure of fit."
    if isinstance(fit.analyses.table.source, Summarised):
        return reason
    return (
        f"{reason} To choose between the normal and the lognormal model, call "
        f"{_one_analysis(fit)}.diagnostics()."
    )


_SAVING = (
    "Results can be pickled, and keep no frame of yours. Write them with "
    "pandas.to_pickle(results, path), and read them with pandas.read_pickle(path)."
)
_COVARIANCE = (
    "No covariance matrix is computed, as most methods need none. The standard errors are in "
    "results.bse, and better limits come from results.conf_int()."
)
_SUMMARIES = "For the report, call results.summary(). For a frame, call results.summary_frame()."

#: Some names, and the advice for each of them.
_ADVICE: dict[str, str | Callable[[Fit], str]] = {
    "pvalues": _pvalues,
    "tvalues": _tvalues,
    "t_test f_test wald_test wald_test_terms compare_lr_test compare_f_test": _tests,
    "pvalue statistic fvalue f_pvalue llr llr_pvalue": _tests,
    "t_test_pairwise": _pairs,
    "pairwise common": _equality,
    "resid wresid resid_pearson resid_response resid_deviance": _residuals,
    "get_influence outlier_test": _residuals,
    "predict get_prediction fittedvalues": _predictions,
    "df_resid df_model df": _degrees_of_freedom,
    "cov_re vcomp random_effects components components_frame verify gauge icc": _components,
    "scale mse_resid ssr": _error_variance,
    "aic bic llf llnull deviance rsquared rsquared_adj": _goodness_of_fit,
    "save load remove_data": _SAVING,
    "cov_params normalized_cov_params get_robustcov_results": _COVARIANCE,
    "summary2": _SUMMARIES,
    "fe_params": "The estimates are in results.params.",
    "exceedance": "For the fraction of a population above a limit, fit LognormalQuantile.",
}
ADVICE = {name: advice for names, advice in _ADVICE.items() for name in names.split()}


def refuse_summary_col() -> None:
    """Stop statsmodels' ``summary_col``, if that is the caller.

    Only the stack can tell: it reads the members that any user would, and then fails inside NumPy.
    """
    stack = traceback.walk_stack(sys._getframe())
    callers = ((frame.f_globals.get("__name__"), frame.f_code.co_name) for frame, _ in stack)
    if ("statsmodels.iolib.summary2", "summary_col") in callers:
        raise AttributeError(
            "statsmodels' summary_col needs the coefficients of a regression. For a table of "
            "these fits, call cvinfer.summary_table([first, second])."
        )


def no_member(fit: Fit, name: str, members: Iterable[str]) -> AttributeError:
    """The error for a name that these results lack."""
    message = f"The results of {fit.spec.name} have no {name!r}."
    if name in ADVICE:
        advice = ADVICE[name]
        message += f" {advice if isinstance(advice, str) else advice(fit)}"
    else:
        message += suggestion(name, (each for each in members if not each.startswith("_")))
    # Given the name without the object, Python adds no guess of its own.
    return AttributeError(message, name=name)
