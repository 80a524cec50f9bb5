"""The keywords for units and for zeros, and a model's own settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import (
    DataError,
    DataWarning,
    LognormalCV,
    LognormalCVRatio,
    LognormalMean,
    LognormalQuantile,
    NormalCV,
)

DETECTED = [6.1, 7.4, 12.0, 9.3, 22.5]


@pytest.fixture
def paired():
    rng = np.random.default_rng(3)
    logs = rng.standard_normal((8, 1)) + [0.2, 0.5] * rng.standard_normal((8, 2))
    return pd.DataFrame(np.exp(logs), columns=["a", "b"]).rename_axis("unit")


def test_pairs_by_row_by_label_and_by_correlation(paired):
    long = paired.melt(ignore_index=False).reset_index()
    logs = np.log(paired)
    want = LognormalCVRatio.from_formula("value ~ variable", long, pair="unit")
    assert want.methods == ("rstar", "lr") and LognormalCVRatio.methods[0] == "bartlett"
    for got in (
        LognormalCVRatio.from_wide(paired, groups="columns", pair=True),
        LognormalCVRatio.from_wide(
            {"a": paired["a"], "b": paired["b"][::-1]}, groups="columns", pair=True
        ),
        LognormalCVRatio.from_summary(8, log_std=logs.std(), corr=logs.corr().iloc[0, 1]),
    ):
        assert_allclose(got.fit().conf_int(), want.fit().conf_int(), rtol=1e-7)
    with pytest.raises(ValueError, match="groups='columns'"):
        LognormalCVRatio.from_wide(paired, groups="rows", pair=True)


def test_a_missing_unit_is_a_missing_label(paired):
    long = paired.melt(ignore_index=False).reset_index()
    long["unit"] = long["unit"].mask(long["unit"] == 0)
    results = LognormalCVRatio.from_formula("value ~ variable", long, pair="unit").fit()
    assert results.nobs == 14 and "2 rows dropped" in str(results.summary())
    with pytest.raises(DataError, match=r"'unit' in 2 rows \(0, 8\)"):
        LognormalCVRatio.from_formula("value ~ variable", long, pair="unit", missing="raise")


def test_units_may_be_crossed(clean):
    data = clean.assign(day=clean.index % 2)
    crossed = cvinfer.LognormalCV.from_formula("y ~ 1", data, within=["g", "day"]).fit()
    common = cvinfer.LognormalCommonCV.from_formula("y ~ g:day", data).fit()
    assert_allclose(crossed.conf_int(), common.conf_int())


def test_a_correlation_for_each_analysis():
    log_std = pd.DataFrame([[0.2, 0.3], [0.1, 0.3]], index=["x", "y"])
    batch = LognormalCVRatio.from_summary(9, log_std=log_std, corr=pd.Series({"y": 0.8, "x": 0.1}))
    lone = LognormalCVRatio.from_summary(9, log_std=[0.1, 0.3], corr=0.8)
    assert_allclose(batch.fit().conf_int().loc["y"], lone.fit().conf_int().iloc[0], rtol=1e-7)
    for corr, message in ((1, "strictly between"), (np.nan, "finite"), ([0.1, 0.2], "one number")):
        with pytest.raises(DataError, match=message):
            LognormalCVRatio.from_summary(9, log_std=[0.1, 0.3], corr=corr)


def test_kept_zeros_are_rows_and_negatives_are_faults():
    results = LognormalMean([0, 0, 0, *DETECTED], zeros="keep").fit()
    assert_allclose(results.params, LognormalMean(DETECTED).fit().params * 5 / 8)
    with pytest.raises(DataError, match=r"\(-1\.0\) in row 1"):
        LognormalMean([0, -1, *DETECTED], zeros="keep")


def test_a_setting_reaches_every_constructor_and_the_planning_tools():
    logs = np.log(DETECTED)
    want = np.exp(logs.mean() + stats.norm.ppf(0.8) * logs.std(ddof=1))
    for model in (
        LognormalQuantile(DETECTED, q=0.8),
        LognormalQuantile.from_formula("y ~ 1", {"y": DETECTED}, q=0.8),
        LognormalQuantile.from_wide([DETECTED], groups="rows", q=0.8),
        LognormalQuantile.from_summary(5, log_mean=logs.mean(), log_std=logs.std(ddof=1), q=0.8),
    ):
        assert_allclose(model.fit().params, want)
    plan = {"geometric_mean": 2, "geometric_std": 2, "value": 3}
    median = cvinfer.sample_size(LognormalQuantile, q=0.5, **plan)
    assert median.nobs == cvinfer.sample_size(cvinfer.GeometricMean, **plan).nobs
    with pytest.raises(TypeError, match="no keyword 'q'"):
        LognormalMean(DETECTED, q=0.8)


def test_zeros_that_stand_for_missing_values():
    data = pd.DataFrame({"y": [100, 0, 110, 95], "blank": [0, 1, 2, 0]})
    want = LognormalCV([100, 110, 95]).fit().groups
    with np.errstate(divide="ignore"):
        logs = np.log2(data["y"])
    for model in (
        LognormalCV(data["y"], zeros="missing"),
        LognormalCV(data["y"].astype(str), zeros="missing"),
        LognormalCV(logs, log_base=2, zeros="missing"),
        LognormalCV.from_formula("np.log2(y) ~ 1", data, log_base=2, zeros="missing"),
        LognormalCV.from_wide(data[["y"]], groups="columns", zeros="missing"),
    ):
        assert_allclose(model.fit().groups, want)
        assert "dropped" in str(model.fit().summary())
    assert NormalCV(data[["y"]], zeros="missing").fit().nobs == 3 and data["y"][1] == 0
    with pytest.warns(DataWarning, match="log of 1"):
        assert LognormalCV([0, 0.2, 0.5], log_base=2, zeros="missing").fit().nobs == 3
    with pytest.raises(DataError, match="several columns"):
        LognormalCV.from_formula("y - blank ~ 1", data, zeros="missing")
    with pytest.raises(DataError, match=r"zeros='missing'.*zeros are not covered.*censored=True"):
        LognormalCV(data["y"])
    with pytest.raises(ValueError, match="zeros is None"):
        LognormalCV(data["y"], zeros="drop")
