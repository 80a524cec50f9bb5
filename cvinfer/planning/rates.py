"""The error rates of a model's methods on a given design."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Alternative, MethodName
from ..analysis.model_spec import method_list
from ..estimators import Estimator
from ..estimators.simulated import as_count, as_seed, check_work
from ..models.base import Model
from ..numerics.arrays import Array, spans
from ..numerics.jobs import check_n_jobs, progress, run_jobs
from .scenario import BLOCK, Outcomes, Scenario, StudiedMethod

MAX_REPLICATES = 10**7
#: The draws that a method given by name spends on each replicate.
INNER_DRAWS = 1024


def _block(
    scenario: Scenario,
    candidates: Sequence[StudiedMethod],
    count: int,
    seed: Any,
    wanted: Sequence[str],
) -> list[Outcomes]:
    rng = np.random.default_rng(seed)
    nobs = scenario.noise_sizes[:, None]
    mean = rng.standard_normal((len(nobs), count)) / np.sqrt(nobs)
    variance = rng.chisquare(nobs - 1, mean.shape) / (nobs - 1)
    inner_seed = as_seed(rng)
    batch = scenario.replicates(mean, variance, [each.estimator for each in candidates], rng)
    methods = progress(candidates, len(candidates), "simulating")
    return [scenario.analyse(batch, candidate, inner_seed, wanted) for candidate in methods]


def run_scenario(
    scenario: Scenario,
    candidates: Sequence[StudiedMethod],
    n_rep: int,
    rng: Any,
    n_jobs: int,
    wanted: Sequence[str],
) -> list[Outcomes]:
    """Each method's outcomes on the same replicates, which `n_jobs` does not affect."""
    n_rep = as_count("n_rep", n_rep, 1, MAX_REPLICATES)
    work = n_rep * sum(scenario.work(candidate.estimator) for candidate in candidates)
    check_work(work, "Lower n_rep, or study fewer methods at a time.")
    blocks = list(spans(n_rep, scenario.block_size(BLOCK, [each.estimator for each in candidates])))
    seeds = np.random.SeedSequence(as_seed(rng)).spawn(len(blocks))
    tasks = [
        (scenario, candidates, block.stop - block.start, seed, wanted)
        for block, seed in zip(blocks, seeds, strict=True)
    ]
    results = run_jobs(_block, tasks, check_n_jobs(n_jobs), "simulating")
    return [Outcomes(*np.concatenate(parts, axis=1)) for parts in zip(*results, strict=True)]


def _interval_rates(scenario: Scenario, lower: Array, upper: Array) -> dict[str, float]:
    low = float(np.mean(scenario.truth < lower))
    high = float(np.mean(scenario.truth > upper))
    rates = {"coverage": 1 - low - high, "miss_low": low, "miss_high": high}
    if scenario.alternative == "two-sided":
        with np.errstate(over="ignore", invalid="ignore"):
            rates["width"] = float(np.mean(np.where(lower == upper, upper, upper - lower)))
    return rates


def _rates(scenario: Scenario, estimator: Estimator, outcomes: Outcomes) -> dict[str, float]:
    tested = scenario.can_test(estimator)
    bounded = scenario.has_interval(estimator)
    failed = np.isnan(outcomes.pvalue) & tested
    failed |= (np.isnan(outcomes.lower) | np.isnan(outcomes.upper)) & bounded
    count = int(np.count_nonzero(~failed))

    rates = dict.fromkeys(["reject", "coverage", "miss_low", "miss_high", "width"], np.nan)
    if count and tested:
        rates["reject"] = float(np.mean(outcomes.pvalue[~failed] <= scenario.alpha))
    if count and bounded:
        rates |= _interval_rates(scenario, outcomes.lower[~failed], outcomes.upper[~failed])
    error = np.sqrt(rates["reject"] * (1 - rates["reject"]) / max(count, 1))
    return rates | {"undefined": int(failed.sum()), "mc_error": error}


def simulate(
    Model: type[Model[Any]],
    nobs: Any,
    *,
    methods: Iterable[MethodName | Estimator] | None = None,
    n_rep: int = 10_000,
    alpha: float = 0.05,
    value: float | str | None = None,
    alternative: Alternative = "two-sided",
    margins: Any = None,
    rng: Any = None,
    n_jobs: int = 1,
    **population: Any,
) -> pd.DataFrame:
    """Measure how often each method rejects, and how often its interval covers the truth.

    Parameters
    ----------
    Model : type
        A model class, such as `NormalCVRatio`.
    nobs : int or sequence of int
        The groups' sizes.
    methods : sequence of str or Estimator, optional
        By default, all the model's that need no raw data. All see the same replicates. A method
        given by name simulates with 1,024 draws, renewed as the study goes so that their noise
        averages out; an estimator object runs exactly as it is.
    n_rep : int
        The number of simulated studies.
    alpha : float
        The level of the test, and one minus that of the interval.
    value : float, optional
        The value tested: by default 1 for a ratio, 0 for a difference and otherwise the truth.
    alternative : {"two-sided", "smaller", "larger"}
        The side on which the true value lies, if the null hypothesis is false.
    margins : pair of float, optional
        Study ``test_equivalence`` instead: ``reject`` is then the share found equivalent, and the
        interval is at 1 − 2·alpha.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    n_jobs : int
        Workers of joblib's active backend. It changes no number.
    **population
        The true values, by ``from_summary``'s keywords: ``mean``, ``std``, ``cv``,
        ``log_mean``, ``log_std``, ``geometric_mean`` and ``geometric_std``; and any keywords of
        the model's own, such as the ``q`` of a quantile.

    Returns
    -------
    DataFrame
        Indexed by method. ``reject`` is the size or the power, and ``mc_error`` its standard
        error. ``coverage`` leaves ``miss_low``, where the truth lies below the lower limit,
        and ``miss_high``, where it lies above the upper. ``width`` is the mean width of a
        two-sided interval. ``undefined`` counts the replicates that gave no answer, such as
        those with a negative mean; the rates are shares of the rest. A column that has no
        meaning for the model or method is NaN.

    Examples
    --------
    >>> import cvinfer
    >>> rates = cvinfer.simulate(cvinfer.NormalVarianceRatio, [4, 4], std=1, n_rep=4000)
    >>> rates["reject"].round(2).to_dict()
    {'exact': 0.05, 'lr': 0.12, 'rstar': 0.06}
    """
    scenario = Scenario.declare(Model, nobs, population, alpha, value, alternative, margins)
    usual = [
        name
        for name in scenario.spec.methods
        if not scenario.spec.estimator(name).data_needs.observations
    ]
    chosen = method_list(methods, usual)
    candidates = [scenario.candidate(method, INNER_DRAWS) for method in chosen]
    outcomes = run_scenario(scenario, candidates, n_rep, rng, n_jobs, ("test", "limits"))
    estimators = [candidate.estimator for candidate in candidates]
    return pd.DataFrame(
        [_rates(scenario, *pair) for pair in zip(estimators, outcomes, strict=True)],
        pd.Index([estimator.name for estimator in estimators], name="method"),
    )
