"""What results offer beyond the shared promises."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, is_equality, name
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

import cvinfer
from cvinfer import DataError, DataWarning
from cvinfer.estimators import Bartlett, Estimator, Exact, Significance, Skovgaard

EQUALITIES = [model for model in MODELS if is_equality(model)]
ESTROGEN = cvinfer.LognormalCVRatio.from_summary(
    [48, 53], log_std=[0.1687, 0.0562], ddof=0, labels=["RIA", "LC-MS/MS"]
)


@dataclass(frozen=True)
class Welch(Estimator):
    """A user's method: a t test on the log scale, and Bartlett's original test."""

    df: float = 10
    name = "welch"

    def significance(self, question, value):
        t = np.log(question.estimate / value) * question.estimate / question.std_error
        return Significance(t, stats.t.cdf(t, self.df), stats.t.sf(t, self.df), (self.df,))

    def homogeneity(self, question):
        df, variance = question.stats.df, question.stats.variance
        pooled = (df * variance).sum(axis=0) / df.sum(axis=0)
        factor = 1 + ((1 / df).sum(axis=0) - 1 / df.sum(axis=0)) / (3 * question.df)
        statistic = (df * np.log(pooled / variance)).sum(axis=0) / factor
        return Significance.chi2(statistic, question.df)


def test_a_users_estimator_gives_tests_intervals_and_reports(clean):
    results = ESTROGEN.fit(Welch(df=7))
    ratio, error = results.params.iloc[0], results.bse.iloc[0]
    want = ratio * np.exp(stats.t.ppf([0.025, 0.975], 7) * error / ratio)
    assert_allclose(results.conf_int().iloc[0], want)
    assert results.test().df == 7 and results.compare().index[-1] == results.method == "welch"
    assert "welch" in str(results.summary())

    omnibus = cvinfer.LognormalCVEquality.from_formula("y ~ g", clean).fit(Welch()).test()
    assert_allclose(
        tuple(omnibus), stats.bartlett(*(np.log(y) for _, y in clean.groupby("g")["y"]))
    )


def test_an_estimator_that_fails_is_not_silent():
    class Broken(Estimator):
        def significance(self, question, value):
            return Significance.normal(value * np.nan)

    with pytest.raises(DataError, match="computation failed"):
        ESTROGEN.fit(Broken()).conf_int()


def test_names_and_objects_are_interchangeable():
    by_name = ESTROGEN.fit("bartlett", n_sim=500, rng=7)
    assert by_name.test(2) == ESTROGEN.fit(Bartlett(n_sim=500, rng=7)).test(2)
    assert by_name.test(2) != ESTROGEN.fit("bartlett", n_sim=500, rng=8).test(2)
    assert by_name.test(2, method="gv") == ESTROGEN.fit("gv", n_sim=500, rng=7).test(2)


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda: ESTROGEN.fit("bartlet"), ValueError, "Did you mean 'bartlett'.*'fieller'"),
        (lambda: ESTROGEN.fit(Skovgaard()), ValueError, "no method 'skovgaard'"),
        (lambda: ESTROGEN.fit(Exact), TypeError, "Estimator instance"),
        (lambda: ESTROGEN.fit(nsim=5), TypeError, "no option 'nsim'.*'n_sim', 'rng'"),
        (lambda: ESTROGEN.fit("wald", n_sim=500), TypeError, "takes none"),
        (lambda: ESTROGEN.fit(Bartlett(), rng=1), TypeError, "constructor"),
        (lambda: ESTROGEN.fit(n_sim=100.5), ValueError, "whole number"),
        (lambda: ESTROGEN.fit(rng="seed"), ValueError, "rng must be"),
        (lambda: ESTROGEN.fit(n_jobs=0), ValueError, "n_jobs"),
        (lambda: ESTROGEN.fit().test(0), ValueError, "positive"),
        (lambda: ESTROGEN.fit().test(np.nan), ValueError, "finite"),
        (lambda: ESTROGEN.fit().test(alternative="up"), ValueError, "'two-sided', 'smaller'"),
        (lambda: ESTROGEN.fit().conf_int(95), ValueError, "between 0 and 1"),
        (lambda: cvinfer.NormalCV([4, 5, 6]).fit().test(), ValueError, r"test\(value\)"),
        (lambda: cvinfer.datasets.load("iris"), ValueError, "tapvr_arrest"),
    ],
)
def test_a_faulty_request_lists_the_choices(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_confidence_level_in_place_of_alpha_warns():
    with pytest.warns(DataWarning, match=r"Did you mean alpha = 0\.05"):
        ESTROGEN.fit("log").conf_int(0.95)


def test_one_sided_requests():
    results = ESTROGEN.fit("log")
    assert results.test(3, alternative="greater") == results.test(3, alternative="larger")
    assert results.test(2, alternative="larger").pvalue < 0.05
    assert results.test(2, alternative="less").pvalue > 0.95
    lower, upper = results.conf_int(0.1).iloc[0]
    assert results.conf_int(alternative="smaller").iloc[0].tolist() == [0, upper]
    assert results.conf_int(alternative="larger").iloc[0].tolist() == [lower, np.inf]
    difference = cvinfer.NormalCVDifference.from_summary(9, cv=[0.1, 0.2]).fit("wald")
    assert difference.conf_int(alternative="smaller")["lower"].iloc[0] == -np.inf


def test_a_test_only_method_names_those_with_intervals():
    results = cvinfer.NormalCVRatio.from_summary(9, cv=[0.1, 0.2]).fit("forkman")
    assert results.test().df == (8, 8)
    for call in (results.conf_int, lambda: results.test(2)):
        with pytest.raises(ValueError, match="use one of 'gv', 'standardized', 'lr'"):
            call()
    assert "only tests equality" in results.summary_frame()["note"].iloc[0]


def test_compare_outlasts_a_method_that_cannot_answer():
    frame = ESTROGEN.fit(n_sim=100).compare(["gv", "log"], alpha=1e-4)
    assert frame["lower"].isna().tolist() == [True, False] and "n_sim" in frame.loc["gv", "note"]


def test_estimates_and_standard_errors(clean):
    plain, logs = clean["y"].groupby(clean["g"]), np.log(clean["y"]).groupby(clean["g"])
    n, cv, s2 = plain.count(), plain.std() / plain.mean(), logs.var()
    tau, mean = np.sqrt(np.expm1(s2)), np.exp(logs.mean() + s2 / 2)
    for model, estimate, error in (
        (cvinfer.NormalCV, cv, cv * np.sqrt((0.5 + cv**2) / (n - 1))),
        (cvinfer.LognormalCV, tau, s2 * (1 + tau**2) / (tau * np.sqrt(2 * n))),
        (cvinfer.LognormalMean, mean, mean * np.sqrt(s2 / n + s2**2 / (2 * (n - 1)))),
    ):
        results = model.from_formula("y ~ g", clean).fit()
        assert_allclose([results.params, results.bse], [estimate, error])
        assert_allclose(
            results.groups[["nobs", "mean", "std"]], plain.agg(["count", "mean", "std"])
        )
        assert results.nobs == 21


def test_several_hypotheses_give_series_and_one_gives_floats(clean):
    each = cvinfer.NormalCV.from_formula("y ~ g", clean).fit()
    alone = cvinfer.NormalCV.from_formula("y ~ 1", clean[clean["g"] == "b"]).fit().test(0.2)
    statistic, pvalue = each.test(pd.Series({"c": 0.1, "b": 0.2, "a": 0.1}))
    assert isinstance(alone.pvalue, float) and pvalue["b"] == pytest.approx(alone.pvalue)
    assert statistic.index.tolist() == list("abc")
    assert each.compare(["exact", "wald"]).index.tolist()[3] == ("wald", "a")


def test_changing_what_results_return_does_not_change_them(clean):
    results = cvinfer.NormalCV.from_formula("y ~ g", clean).fit()
    before = results.summary_frame(value=0.1)
    for returned in (results.params, results.conf_int(), results.groups, results.test(0.1).pvalue):
        returned.iloc[:] = 0
        returned.index.name = "changed"
    pd.testing.assert_frame_equal(results.summary_frame(value=0.1), before)
    assert results.summary_frame(0.2).columns.tolist() == before.columns.tolist()


@pytest.mark.parametrize("model", EQUALITIES, ids=name)
def test_equality_results_lead_to_their_related_models(model, clean):
    results = model.from_formula("y ~ g", clean).fit(n_sim=2048)
    stem = model.__name__.removesuffix("Equality")
    each = getattr(cvinfer, stem).from_formula("y ~ g", clean).fit()
    pd.testing.assert_frame_equal(results.conf_int(), each.conf_int())
    common = model._related[1].from_formula("y ~ g", clean)
    assert "Common" in type(common).__name__ and common._parameter == model._parameter
    options = {} if stem == "LognormalCV" else {"n_sim": 2048}
    pd.testing.assert_frame_equal(results.common().conf_int(), common.fit(**options).conf_int())

    pairs = results.pairwise()
    assert pairs.index.tolist() == ["a / b", "a / c", "b / c"]
    ratio = getattr(cvinfer, stem + "Ratio").from_formula("y ~ g", clean, clean["g"] != "b")
    options = {} if stem == "GeometricMean" else {"n_sim": 2048}
    want = ratio.fit(**options).summary_frame()[["estimate", "lower", "upper", "pvalue"]]
    assert_allclose(pairs.loc[["a / c"], ["ratio", "lower", "upper", "pvalue"]], want)
    assert_allclose(pairs["pvalue_adjusted"], multipletests(pairs["pvalue"], method="holm")[1])
    for call in (lambda: results.test(1), lambda: results.test(alternative="larger")):
        with pytest.raises(ValueError, match="A test of equality"):
            call()


def test_pairwise_against_a_reference_with_simultaneous_intervals(clean):
    results = cvinfer.NormalCVEquality.from_formula("y ~ g", clean).fit("lr")
    pairs = results.pairwise("bonferroni", "a", simultaneous=True, method="rstar")
    assert pairs.index.tolist() == ["b / a", "c / a"]
    assert set(pairs["interval"]) == {"95% simultaneous (Bonferroni)"}
    each = results.pairwise(None, "a", alpha=0.025, method="rstar")
    assert set(each["interval"]) == {"97.5% individual"}
    assert_allclose(pairs[["lower", "upper"]], each[["lower", "upper"]])
    assert_allclose(pairs["pvalue_adjusted"], np.minimum(2 * each["pvalue_adjusted"], 1))
    with pytest.raises(ValueError, match="Did you mean 'holm'"):
        results.pairwise("holme")


def test_pairwise_warns_when_draws_are_too_few_to_adjust():
    cv = np.r_[0.001, np.full(9, 0.2)]
    results = cvinfer.NormalCVEquality.from_summary(8, cv=cv).fit(n_sim=256)
    with pytest.warns(DataWarning, match="small enough to adjust for 45 pairs"):
        results.pairwise()


@pytest.mark.parametrize("dataset", cvinfer.datasets.names())
def test_each_data_set_has_a_description_and_a_citation(dataset):
    frame = cvinfer.datasets.load(dataset)
    assert frame.notna().all(axis=None) and len(frame) >= 2
    assert frame.attrs["citation"] in cvinfer.datasets.describe(dataset)


def test_the_tapvr_data_give_the_printed_log_means():
    data = cvinfer.datasets.load("tapvr_arrest")
    means = np.log(data["minutes"]).groupby(data["subtype"]).mean()
    assert_allclose(means[["SC", "C", "IC"]], [3.7675, 3.4654, 3.7944], atol=1e-4)
