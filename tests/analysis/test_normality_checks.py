"""The checks of normality in ``diagnostics()``."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import special

import cvinfer
from cvinfer import LognormalCV


def test_the_floor_of_lilliefors_p_values_is_stated():
    found = LognormalCV(np.exp(np.random.default_rng(0).exponential(size=500))).fit().diagnostics()
    assert found["lilliefors_log"].iloc[0] == pytest.approx(0.001)
    assert "0.001 is a floor" in found["note"].iloc[0]


def test_diagnostics_in_threads_leave_no_warning_filter(clean):
    results = LognormalCV(clean["y"], clean["g"]).fit()
    want, before = results.diagnostics(), list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda _: results.diagnostics(), range(64)))
    assert warnings.filters == before and all(want.equals(frame) for frame in found)


@pytest.mark.parametrize(
    "model, keyword",
    [("NormalCV", "within"), ("LognormalCV", "within"), ("LognormalQuantile", "cluster")],
)
def test_a_few_replicated_units_keep_the_level_whatever_their_labels(model, keyword):
    rng = np.random.default_rng(3)
    row = np.arange(6000 * 12)
    y = np.exp(rng.normal(0, 1, len(row) // 3)[row // 3] + rng.normal(0, 0.1, len(row)))
    results = getattr(cvinfer, model)(y, row // 12, **{keyword: row // 3 % 12}).fit()
    rejected = results.diagnostics()["shapiro_log"].to_numpy()[:-1] < 0.05
    assert rejected.reshape(-1, 3).mean(axis=0) == pytest.approx([0.05] * 3, abs=0.02)


def test_tied_residuals_give_one_answer_in_any_order_of_the_rows():
    rng = np.random.default_rng(4)
    data = pd.DataFrame({"subject": np.arange(60) // 2, "period": np.arange(60) % 2})
    data["g"] = (data["subject"] + data["period"]) % 2
    data["y"] = rng.integers(3, 7, 60)

    def pvalues(rows):
        model = cvinfer.GeometricMeanRatio.from_formula(
            "y ~ g", rows, covariates="C(subject) + C(period)"
        )
        return model.fit().diagnostics()["shapiro_log"].to_numpy()

    for seed in range(5):
        assert pvalues(data.sample(frac=1, random_state=seed)) == pytest.approx(pvalues(data))


def test_crossovers_keep_the_level():
    rng = np.random.default_rng(5)
    data = pd.MultiIndex.from_product(
        [range(400), range(24), range(2)], names=["trial", "subject", "period"]
    ).to_frame(index=False)
    data["g"] = (data["subject"] + data["period"]) % 2
    data["y"] = rng.lognormal(size=len(data))
    model = cvinfer.GeometricMeanRatio.from_formula(
        "y ~ g", data, covariates="C(subject) + C(period)", by="trial"
    )
    results = model.fit()
    pvalues = [results[trial].diagnostics()["shapiro_log"].iloc[:2] for trial in range(400)]
    assert np.mean(np.array(pvalues) < 0.05) == pytest.approx(0.05, abs=0.023)  # three SEs


def test_lilliefors_pvalues_beyond_the_table_are_its_ends():
    perfect = special.ndtri((np.arange(30) + 0.5) / 30)
    logs = np.concatenate([perfect, np.exp(2 * perfect) / 20])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = LognormalCV(np.exp(logs), np.repeat(["perfect", "skewed"], 30)).fit().diagnostics()
    assert found["lilliefors_log"].iloc[:2].tolist() == pytest.approx([0.99, 0.001])
