"""What to call in place of a member that results lack, such as one of statsmodels'."""

import sys
import traceback
from collections.abc import Iterable

from .._errors import suggestion
from ..analysis.fit import Fit
from ..tables.sources import Summarised
from ..tables.table import Member


def needs_value(fit: Fit) -> bool:
    """Whether the model has no test until it is given a value."""
    return not fit.spec.is_omnibus and fit.spec.question.null_value is None


def _about_tests(fit: Fit) -> dict[str, str]:
    spec = fit.spec
    test, compare, where = "results.test()", "results.compare()", ""
    if needs_value(fit):
        test, compare = "results.test(value)", "results.compare(value=value)"
        where = f", where value is the {spec.noun} to test"
    more = f"For the same by every method, call {compare}."
    pairs = "Only the equality models, such as NormalCVEquality, have pairwise() and common()."
    if spec.is_omnibus:
        more = pairs = "For each pair of groups, call results.pairwise()."
    elif name := spec.more_groups.taking(spec.design.keywords):
        pairs = f"To compare several groups, or to pool them, fit {name}."
    tests = f"For the statistic and its p-value, call {test}{where}. {more}"
    df = (
        "The degrees of freedom depend on the method, and are None if it has none: see "
        f"{test}.df{where}. The groups' sizes are in results.groups."
    )
    if fit.analyses.table.member is Member.ROW:
        df = "Each term's degrees of freedom are in results.components['df']."
    return {
        "pvalues": f"There is no default null value. Call {test}.pvalue{where}.",
        "tvalues": f"There is no default null value. Call {test}.statistic{where}.",
        "t_test f_test wald_test wald_test_terms compare_lr_test compare_f_test": tests,
        "pvalue statistic fvalue f_pvalue llr llr_pvalue": tests,
        "t_test_pairwise pairwise common": pairs,
        "df_resid df_model df": df,
    }


def _about_spread(fit: Fit) -> dict[str, str]:
    components = (
        "Variance components come from a precision study: fit NormalPrecision, "
        "LognormalPrecision or VarianceComponents."
    )
    error = "Each group's SD is in results.groups."
    if fit.analyses.table.member is Member.ROW:
        components = error = "The variances of the factors and the error are in results.components."
    goodness = "Results hold tests and intervals, and no measure of fit."
    residuals = "The model was built from summaries, so there are no residuals."
    if not isinstance(fit.analyses.table.source, Summarised):
        goodness += " To choose between a normal and a lognormal model, call results.diagnostics()."
        residuals = (
            "To test the residuals and find outliers, call results.diagnostics(). To draw them, "
            "call results.plot_qq()."
        )
    return {
        "cov_re vcomp random_effects components components_frame verify gauge icc": components,
        "scale mse_resid ssr": error,
        "aic bic llf llnull deviance rsquared rsquared_adj": goodness,
        "resid wresid resid_pearson resid_response resid_deviance": residuals,
        "get_influence outlier_test": residuals,
    }


_FOR_EVERY_MODEL = {
    "predict get_prediction fittedvalues": (
        "The model describes its groups, and makes no prediction for a new row. The estimates "
        "are in results.params, and the means and SDs in results.groups."
    ),
    "save load remove_data": (
        "Results can be pickled, and keep no frame of yours. Write them with "
        "pandas.to_pickle(results, path), and read them with pandas.read_pickle(path)."
    ),
    "cov_params normalized_cov_params get_robustcov_results": (
        "No covariance matrix is computed, as most methods need none. The standard errors are in "
        "results.bse, and better limits come from results.conf_int()."
    ),
    "summary2": "For the report, call results.summary(). For a frame, results.summary_frame().",
    "fe_params": "The estimates are in results.params.",
    "exceedance": "For the fraction of a population above a limit, fit LognormalQuantile.",
}


def advice(fit: Fit) -> dict[str, str]:
    """What to tell a user who asks for each name. In the tables above, names share a key."""
    shared = _about_tests(fit) | _about_spread(fit) | _FOR_EVERY_MODEL
    return {name: text for names, text in shared.items() for name in names.split()}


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
    public = (each for each in members if not each.startswith("_"))
    hint = f" {text}" if (text := advice(fit).get(name)) else suggestion(name, public)
    # Given the name without the object, Python adds no guess of its own.
    return AttributeError(f"The results of {fit.spec.name} have no {name!r}.{hint}", name=name)
