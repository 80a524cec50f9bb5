"""Run simulation studies as `cvinfer.simulate` does, keeping each replicate's outcome."""

import zlib
from dataclasses import replace

import numpy as np

import cvinfer
from cvinfer.planning.rates import INNER_DRAWS, run_scenario
from cvinfer.planning.scenario import Scenario


def outcomes(model, nobs, population, methods, n_rep, *, at_truth=False, limits=False):
    """Each method's outcomes, by name. The seed comes from the design, so designs are independent.

    With `at_truth`, the true value is tested; the one-sided p-values then show which tail of
    the interval would miss, at a tenth of the cost of finding its limits.
    """
    arguments = (getattr(cvinfer, model), nobs, population)
    study = Scenario.declare(*arguments)
    if at_truth and not study.spec.is_omnibus:
        study = replace(study, value=study.truth)
    candidates = [study.candidate(method, INNER_DRAWS) for method in methods]
    seed = zlib.crc32(repr((model, nobs, population)).encode())
    wanted = ("test", "limits") if limits else ("test",)
    return dict(zip(methods, run_scenario(study, candidates, n_rep, seed, 1, wanted), strict=True))


def share(pvalues, level):
    """The share of the defined p-values at or below a level, and their number."""
    defined = pvalues[~np.isnan(pvalues)]
    return (np.mean(defined <= level) if defined.size else np.nan), defined.size


def lognormal_means(eta, variances):
    """Populations with these log means η = μ + σ²/2 and log variances."""
    variances = np.array(variances, dtype=float)
    return {"log_mean": (eta - variances / 2).tolist(), "log_std": np.sqrt(variances).tolist()}


def span(values):
    """The range of some rates, in percent."""
    values = np.ravel(values)
    return "" if np.isnan(values).all() else f"{100 * values.min():.1f}–{100 * values.max():.1f}"


def extremes(rates, by, columns):
    """The least and greatest of some columns of rates, in percent, for each value of `by`."""
    ends = rates.groupby(by, sort=False)[columns].agg(["min", "max"])
    ends.columns = [f"{column}_{end}_percent" for column, end in ends.columns]
    return (100 * ends).map("{:.1f}".format).replace("nan", "")
