"""Simulated error rates and sample sizes, against theory and the papers' tables."""

import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from grid import MODELS, is_equality, is_pair, name
from numpy.testing import assert_allclose
from scipy import special, stats

import cvinfer
from benchmarks.papers import reproduce
from benchmarks.published import TABLES
from cvinfer import sample_size, simulate
from cvinfer.estimators import Standardized
from cvinfer.planning.scenario import Scenario

COLUMNS = ["reject", "coverage", "miss_low", "miss_high", "width", "undefined", "mc_error"]


def f_power(first, second, ratio):
    law = stats.f(first - 1, second - 1)
    return law.cdf(law.ppf(0.025) / ratio) + law.sf(law.ppf(0.975) / ratio)


def test_the_f_test_has_its_theoretical_rates():
    rates = simulate(cvinfer.NormalVarianceRatio, [8, 12], std=[2, 1], n_rep=20_000).loc["exact"]
    assert abs(rates["reject"] - f_power(8, 12, 4)) < 3 * rates["mc_error"]
    assert_allclose(rates[["miss_low", "miss_high"]], 0.025, atol=3 * np.sqrt(0.025 / 20_000))
    law = stats.f(7, 11)
    assert rates["width"] == pytest.approx(
        4 * law.mean() * (1 / law.ppf(0.025) - 1 / law.ppf(0.975)), rel=0.02
    )


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_every_default_keeps_its_level(model):
    nobs = [6, 9] if is_pair(model) else [5, 6, 9] if model._question.group_range[1] > 1 else 6
    rates = simulate(model, nobs, mean=3, cv=0.3, methods=model.methods[:1], n_rep=600)
    assert rates.columns.tolist() == COLUMNS and rates.index.name == "method"
    row = rates.iloc[0]
    # Like the Behrens-Fisher test, the pivots for a difference of means are conservative.
    size = 0.035 if model is cvinfer.LognormalMeanDifference else 0.05
    assert abs(row["reject"] - size) < 3 * np.sqrt(size / 600) and row["undefined"] == 0
    if is_equality(model):
        assert row[["coverage", "miss_low", "miss_high", "width"]].isna().all()
    else:
        assert row["coverage"] == pytest.approx(1 - row["reject"])


def test_one_sided_rates_and_a_test_only_method():
    rates = simulate(
        cvinfer.NormalCVRatio, 5, cv=[0.1, 0.05], alternative="larger", methods=["forkman", "rstar"]
    )
    assert abs(rates.loc["forkman", "reject"] - 0.329) < 0.02  # Krishnamoorthy and Lee, Table 2
    assert np.isnan(rates.loc["forkman", "coverage"]) and rates.loc["rstar", "miss_high"] == 0
    assert rates.loc["rstar", "miss_low"] == pytest.approx(0.05, abs=0.007)


@pytest.mark.parametrize("model", [m for m in MODELS if not is_equality(m)], ids=name)
def test_coverage_is_of_the_stated_truth(model):
    stated = {"Ratio": 1.0, "Difference": 0.0}.get(model._question.__name__)
    stated = (3.0 if "Mean" in model.__name__ else 0.9) if stated is None else stated
    log_variance = np.log1p(0.9**2)
    median = 3 * np.exp(-log_variance / 2)
    quantile = median * np.exp(special.ndtri(0.95) * np.sqrt(log_variance))
    stated = {"GeometricMean": median, "LognormalQuantile": quantile}.get(model.__name__, stated)
    nobs = 3 if model._question.group_range == (1, 1) else [3, 4]
    study = Scenario.declare(model, nobs, {"mean": 3, "cv": 0.9})
    assert study.truth == pytest.approx(stated)


def test_replicates_that_fail_are_counted():
    rates = simulate(cvinfer.NormalCV, 2, cv=1, methods=["exact"], n_rep=4000)
    negative = special.ndtr(-np.sqrt(2))
    assert rates["undefined"].iloc[0] / 4000 == pytest.approx(
        negative, abs=3 * np.sqrt(negative / 4000)
    )


def study(**options):
    methods = ["standardized", Standardized(128, rng=1), "lr"]
    return simulate(
        cvinfer.NormalCVEquality, [4, 5, 6], cv=0.2, methods=methods, n_rep=1200, **options
    )


def test_results_depend_on_the_seed_but_not_on_n_jobs():
    pd.testing.assert_frame_equal(study(), study(n_jobs=2), check_exact=True)
    assert not study().equals(study(rng=1))


def test_a_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            remote = study(n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(remote, study(), check_exact=True)


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: simulate(cvinfer.NormalCV, 5, cv=0.1, n_rep=10**12), ValueError, "limit"),
        (lambda: simulate(cvinfer.NormalCV, 5, cvs=0.1), TypeError, "Did you mean 'cv'"),
        (lambda: simulate("NormalCV", 5, cv=0.1), TypeError, "model class"),
        (lambda: simulate(cvinfer.NormalCV, 5), cvinfer.DataError, "needs cv="),
        (lambda: simulate(cvinfer.NormalCommonCV, 5, cv=[0.1, 0.2]), cvinfer.DataError, "one CV"),
        (lambda: sample_size(cvinfer.NormalCVRatio, cv=0.1), ValueError, "no difference"),
        (lambda: sample_size(cvinfer.NormalCVEquality, cv=[0.1] * 3), ValueError, "no difference"),
        (lambda: sample_size(cvinfer.NormalCV, cv=0.1), ValueError, "pass value="),
        (
            lambda: sample_size(cvinfer.NormalCV, cv=0.1, value=0.2, alternative="larger"),
            ValueError,
            "side",
        ),
        (lambda: sample_size(cvinfer.NormalCV, cv=0.1, value=0.100001), ValueError, "limit"),
        (
            lambda: sample_size(cvinfer.NormalCV, cv=0.1, value=0.2, power=80),
            ValueError,
            "power must",
        ),
        (
            lambda: sample_size(cvinfer.NormalCVEquality, cv=[0.1, 0.2], width=1),
            ValueError,
            "interval",
        ),
    ],
)
def test_a_faulty_plan_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("ratio, share", [(4, 1), (9, 2), (2, 1.5), (10_000, 1)])
def test_sample_size_is_the_smallest_by_the_f_distribution(ratio, share):
    plan = sample_size(cvinfer.NormalVarianceRatio, std=[np.sqrt(ratio), 1], allocation=[1, share])

    def power(n):
        return f_power(n, np.ceil(share * n), ratio) if n > 1 else 0

    slack = stats.t.isf(special.ndtr(-3), 7) * plan.mc_error  # three sigma, from 8 replicates
    assert power(plan.nobs - 1) - slack < 0.8 <= power(plan.nobs) + slack
    assert plan.power >= 0.8 and plan.power == pytest.approx(power(plan.nobs), abs=slack)
    assert plan.group_sizes == (plan.nobs, np.ceil(share * plan.nobs))


def test_sample_size_for_an_equality_test_has_the_simulated_power():
    population = {"cv": [0.1, 0.2, 0.2]}
    plan = sample_size(cvinfer.NormalCVEquality, power=0.9, **population)
    check = simulate(
        cvinfer.NormalCVEquality, plan.group_sizes, methods=[plan.method], **population
    )
    assert plan.power == pytest.approx(check["reject"].iloc[0], abs=0.01) and plan.power < 0.93


def test_a_labelled_allocation_follows_its_labels():
    cv = pd.Series({"b": 0.1, "a": 0.05})
    plan = sample_size(cvinfer.NormalCVRatio, cv=cv, allocation={"a": 1, "b": 4}, method="forkman")
    assert plan.group_sizes == (4 * plan.nobs, plan.nobs)


@pytest.mark.parametrize(
    "model, plan, message",
    [
        (cvinfer.NormalCVDifference, {"cv": [0.1, 0.05], "alpha": 5e-6}, "nothing: .*'rstar'"),
        (cvinfer.NormalCVRatio, {"cv": [0.1, 0.05], "allocation": [1, 1e7]}, "10,000,000"),
        (cvinfer.NormalCVRatio, {"cv": [0.1, 0.09], "allocation": [1, 1e5]}, "10,000,000"),
        (cvinfer.NormalCommonCV, {"cv": [0.1] * 50_000, "width": 0.001}, "2,000 groups"),
        (cvinfer.LognormalCommonCV, {"cv": [0.1] * 2, "width": 1e-4, "method": "ng"}, "'exact'"),
    ],
)
def test_endless_work_is_refused_at_once(model, plan, message):
    with pytest.raises(ValueError, match=message):
        sample_size(model, **plan)


@pytest.mark.parametrize("method", [None, "rstar"])
def test_a_plan_for_a_tiny_alpha(method):
    plan = sample_size(cvinfer.NormalCVRatio, cv=[0.1, 0.05], alpha=5e-6, method=method)
    law = stats.f(plan.nobs - 1, plan.nobs - 1)  # small CVs compare much as variances do
    assert plan.power == pytest.approx(law.sf(law.isf(2.5e-6) / 4), abs=0.02)


def test_memory_does_not_grow_with_replicates_of_many_groups():
    def peak(n_rep):
        tracemalloc.start()
        simulate(cvinfer.LognormalCVEquality, [3] * 2000, cv=0.1, methods="lr", n_rep=n_rep)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(1600) < 1.5 * peak(520)


def test_a_mean_width_ruled_by_rare_intervals_warns():
    with pytest.warns(cvinfer.DataWarning, match="shaky guide"):
        sample_size(cvinfer.NormalCV, cv=0.5, width=5)


def test_sample_size_for_a_width():
    def width(n):
        def cv(u, quantile):
            return np.sqrt(np.expm1(0.04 * u / stats.chi2.ppf(quantile, n - 1)))

        return stats.chi2(n - 1).expect(lambda u: cv(u, 0.025) - cv(u, 0.975), ub=20 * n)

    plan = sample_size(cvinfer.LognormalCV, log_std=0.2, width=0.1)
    assert width(plan.nobs) <= 0.1 < width(plan.nobs - 1)
    assert plan.width == pytest.approx(width(plan.nobs), rel=0.002) and plan.power is None


@pytest.mark.parametrize(
    "title",
    [
        "Wong and Jiang, Table 3",
        "Wong and Jiang, Table 4",
        "Ng, Table III",
        "Krishnamoorthy and Lee, Table 2",
        "Krishnamoorthy and Lee, Table 4",
        "Krishnamoorthy and Oral, Table 3",
        "Krishnamoorthy and Oral, Table 5",
    ],
)
def test_a_row_of_a_published_table(title):
    (table,) = (table for table in TABLES if table.title == title)
    assert reproduce(table, table.designs[0], n_rep=2000)["z"].abs().max() < 3
