"""Summary statistics as people type them, for ``from_summary`` and for planning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cvinfer
from cvinfer import (
    DataError,
    DataWarning,
    LognormalCV,
    LognormalMean,
    NormalCV,
    sample_size,
    simulate,
)
from cvinfer.inputs.arguments import as_numbers, has_percent_sign

FEW = {"methods": "lr", "n_rep": 10}


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sample_size(NormalCV, cv=0.08, value=15, alternative="smaller"), "For 15%"),
        (lambda: simulate(NormalCV, 5, cv=0.08, value=15, **FEW), "For 15%"),
        (lambda: sample_size(LognormalCV, cv=0.02, width=3), "width of 300%"),
        (
            lambda: simulate(cvinfer.NormalCVDifference, 5, cv=0.1, value=5, methods="wald"),
            "For 5%",
        ),
        (lambda: simulate(LognormalCV, 5, log_std=25, **FEW), "really logs"),
        (lambda: LognormalMean.from_summary(5, log_mean=250, cv=0.2), "really logs"),
        (lambda: LognormalCV.from_summary(5, geometric_std=35), "pass 35% as cv=0.35"),
        (
            lambda: LognormalCV.from_wide([[400, 410], [90, 95]], groups="rows", log_base=2),
            "really logs",
        ),
    ],
)
def test_a_guard_covers_every_route(call, message):
    with pytest.warns(DataWarning) as caught:
        call()
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "given",
    [
        {"mean": 1e-160, "std": 1e-161},
        {"mean": 1e160, "std": 1e159},
        {"mean": 1e-130, "cv": 1e-30},
        {"cv": 1e-161},
    ],
)
def test_summaries_too_extreme_to_square(given):
    for call in (NormalCV.from_summary, lambda n, **given: simulate(NormalCV, n, **given)):
        with pytest.raises(DataError, match="between 1e-150 and 1e140"):
            call(5, **given)
    assert_allclose(NormalCV.from_summary(5, mean=1e-140, std=1e-141).fit().params, 0.1, rtol=1e-14)


def test_geometric_summaries():
    logs = {"log_mean": np.log([20, 31]), "log_std": np.log([1.5, 2.1])}
    geometric = {"geometric_mean": [20, 31], "geometric_std": [1.5, 2.1]}
    got, want = (
        LognormalMean.from_summary(9, ddof=0, **given).fit() for given in (geometric, logs)
    )
    assert_allclose(got.groups, want.groups)
    assert "matching moments" not in str(got.summary())
    got, want = (
        simulate(cvinfer.LognormalMeanRatio, 9, **FEW, **given) for given in (geometric, logs)
    )
    assert_allclose(got, want)
    plans = [
        sample_size(LognormalCV, width=0.1, **given)
        for given in ({"geometric_std": 1.2}, {"log_std": np.log(1.2)})
    ]
    assert plans[0] == plans[1]
    with pytest.raises(DataError, match="1 or more"):
        LognormalCV.from_summary(9, geometric_std=0.4)
    with pytest.raises(ValueError, match="Give one of them"):
        LognormalCV.from_summary(9, geometric_std=1.5, log_std=0.4)


@pytest.mark.parametrize(
    "typed, fractions",
    [
        ("0.5%", 0.005),
        (["3.5 %", "１２％", None], [0.035, 0.12, np.nan]),
        ({"a": "7%", "b": "150%"}, [0.07, 1.5]),
        (pd.DataFrame([["1%", "2%"], ["3%", ""]]), [[0.01, 0.02], [0.03, np.nan]]),
    ],
)
def test_a_cv_may_be_typed_as_a_percentage(typed, fractions):
    assert_array_equal(as_numbers("cv", typed, is_cv=True), fractions)
    assert has_percent_sign(typed)
    assert not has_percent_sign(fractions)
    with pytest.raises(DataError, match="Remove the percent sign"):
        as_numbers("mean", typed)


def test_percentages_beside_bare_numbers_are_refused():
    with pytest.raises(DataError, match=r"mixes percentages with other entries \('0.8'\)"):
        as_numbers("cv", ["0.5%", 0.8], is_cv=True)
