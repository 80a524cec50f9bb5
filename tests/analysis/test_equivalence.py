"""Two one-sided tests, and planning for them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, VARIANTS, is_equality, name, rows_for
from numpy.testing import assert_allclose
from scipy import integrate, stats
from statsmodels.stats.weightstats import ttost_ind

import cvinfer
from cvinfer import DataWarning, GeometricMeanRatio

RATIO = GeometricMeanRatio.from_summary(
    40, log_mean=[0.02, 0], log_std=0.2, labels=["T", "R"]
).fit()


def text(report):
    return " ".join(str(report).split())


def test_geometric_means_agree_with_statsmodels(clean):
    a, b = (np.log(clean.loc[clean["g"] == group, "y"]) for group in "ab")
    results = GeometricMeanRatio.from_formula("y ~ g", clean, clean["g"] != "c").fit()
    frame = results.test_equivalence((0.8, 1.25))
    assert frame.columns.tolist() == ["estimate", "lower", "upper", "pvalue", "equivalent"]
    want = ttost_ind(a, b, np.log(0.8), np.log(1.25), usevar="unequal")[0]
    assert frame["pvalue"].iloc[0] == pytest.approx(want)
    assert_allclose(frame[["lower", "upper"]], results.conf_int(0.1))


@pytest.mark.parametrize("model", [m for m in MODELS + VARIANTS if not is_equality(m)], ids=name)
@pytest.mark.filterwarnings("ignore:margins")
def test_margins_at_the_limits_give_alpha(model, clean):
    results = model.from_formula("y ~ g", rows_for(model, clean)).fit()
    inner = results.conf_int(0.1)
    outer = results.conf_int(0.04)
    for margins in ((inner["lower"], outer["upper"]), (outer["lower"], inner["upper"])):
        frame = results.test_equivalence(margins)
        assert frame.index.equals(results.params.index)
        assert_allclose(frame["pvalue"], 0.05, atol=1e-4)


def test_an_open_margin_leaves_one_test():
    for margins, side, value in (((0, 1.25), "smaller", 1.25), ((0.9, np.inf), "larger", 0.9)):
        want = RATIO.test(value, alternative=side).pvalue
        assert RATIO.test_equivalence(margins)["pvalue"].iloc[0] == want


def test_a_batch_marks_what_it_cannot_test():
    table = pd.DataFrame({"near": [10, 10.1, 9.9] * 2, "far": [10, 11, 9, 20, 21, 19], "flat": 1})
    with pytest.warns(DataWarning):
        results = GeometricMeanRatio(table, list("aaabbb")).fit()
    assert results.test_equivalence((0.8, 1.25))["equivalent"].tolist() == [True, False, pd.NA]
    assert "Shown for 1 of 2 ('near')" in text(results.summary(margins=(0.8, 1.25)))


def test_the_summary_concludes_in_words():
    shown = text(RATIO.summary(margins=("80%", "125%")))
    assert "Equivalent. The ratio of geometric means, T / R, is shown to lie between 0.8" in shown
    assert "90% lower" in shown
    assert "Equivalence is not shown" in text(RATIO.summary(margins=(0.99, 1.01)))


@pytest.mark.parametrize(
    "margins, message",
    [
        ((1.25, 0.8), "wrong order"),
        (0.2, "a lower and an upper"),
        ((-0.2, 0.2), "cannot be negative"),
        ((0, np.inf), "exclude nothing"),
        ((np.nan, 2), "missing"),
    ],
)
def test_faulty_margins(margins, message):
    with pytest.raises(ValueError, match=message):
        RATIO.test_equivalence(margins)


def test_margins_in_percent_warn():
    with pytest.warns(DataWarning, match=r"pass \(0.8, 1.25\)"):
        RATIO.test_equivalence((80, 125))
    with pytest.warns(DataWarning, match="leave out a ratio of 1"):
        RATIO.test_equivalence((0.2, 0.25))
    difference = cvinfer.NormalCVDifference.from_summary(20, cv=[0.05, 0.06]).fit("mover")
    with pytest.warns(DataWarning, match="For 3%, pass 0.03"):
        difference.test_equivalence((-3, 3))
    typed = difference.test_equivalence(("-3%", "3%"))
    pd.testing.assert_frame_equal(typed, difference.test_equivalence((-0.03, 0.03)))


def test_equality_has_no_margins():
    with pytest.raises(ValueError, match=r"pairwise\(margins="):
        cvinfer.NormalCVEquality.from_summary(5, cv=[0.1, 0.2]).fit().test_equivalence((0.8, 1.25))


def test_simulated_power_is_that_of_the_paired_t_tests():
    n, error = 14, 0.3 * np.sqrt(2 * (1 - 0.7) / 14)
    critical = stats.t.isf(0.05, n - 1)

    def inside(chi2):
        half = max(np.log(1.25) - critical * error * np.sqrt(chi2 / (n - 1)), 0)
        return np.diff(stats.norm.cdf([-half, half], 0.05, error))[0] * stats.chi2.pdf(chi2, n - 1)

    given = {"log_mean": [0.05, 0], "log_std": 0.3, "corr": 0.7, "margins": (0.8, 1.25)}
    rates = cvinfer.simulate(GeometricMeanRatio, n, methods="exact", n_rep=4000, **given).iloc[0]
    assert abs(rates["reject"] - integrate.quad(inside, 0, 80)[0]) < 3 * rates["mc_error"]
    assert rates["coverage"] == pytest.approx(0.9, abs=0.015)


def test_sample_size_agrees_with_powertost():
    given = {"geometric_mean": [0.95, 1], "cv": 0.3}
    assert abs(cvinfer.sample_size(GeometricMeanRatio, margins=(0.8, 1.25), **given).nobs - 38) <= 1
    with pytest.raises(ValueError, match="not inside the margins"):
        cvinfer.sample_size(GeometricMeanRatio, margins=(0.95, 1.25), **given)
    with pytest.raises(ValueError, match="leave out value="):
        cvinfer.sample_size(GeometricMeanRatio, margins=(0.8, 1.25), value=1, **given)


def test_one_margin_in_percent_is_queried():
    results = cvinfer.GeometricMeanRatio([10, 12, 11, 2, 3, 2.5], list("aaabbb")).fit()
    with pytest.warns(cvinfer.DataWarning, match=r"For 80% to 125%, pass \(0.8, 1.25\)"):
        results.test_equivalence((0.8, 125))
    assert results.test_equivalence((0.8, np.inf))["equivalent"].all()


@pytest.mark.parametrize("margins", [(1.5, np.inf), (0, 0.8), (10, np.inf), (100, np.inf)])
def test_an_open_end_may_leave_out_a_ratio_of_one(margins):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not RATIO.test_equivalence(margins)["equivalent"].any()


@pytest.mark.parametrize("margins", [(80, np.inf), (0, 125)])
def test_an_open_margin_in_percent_is_still_queried(margins):
    with pytest.warns(cvinfer.InputWarning, match="look like percentages"):
        RATIO.test_equivalence(margins)


@pytest.mark.parametrize(
    "model, advice",
    [
        (cvinfer.VarianceComponents, r"a variance.*pass 0\.3\*\*2.*NormalPrecision"),
        (cvinfer.GeometricMean, r"a geometric mean.*0\.9 \* target"),
        (cvinfer.LognormalMeanDifference, "a difference of means.*ratio model"),
    ],
)
def test_an_answer_with_units_takes_no_percentage(model, advice, clean):
    results = model.from_formula("y ~ g", clean, clean["g"] != "c").fit()
    each = ["10%"] * len(results.params)
    for ask in (
        lambda: results.test("10%"),
        lambda: results.test(each),
        lambda: results.test_equivalence((0, "10 %")),
    ):
        with pytest.raises(cvinfer.DataError, match=f"cannot be a percentage.*{advice}"):
            ask()
