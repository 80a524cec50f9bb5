"""Pairs, and replicates within units."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, GeometricMeanRatio, LognormalCV, LognormalCVRatio, NormalCVRatio
from cvinfer.estimators import Estimator, RStar, Significance

RNG = np.random.default_rng(21)
WIDE = pd.DataFrame(
    20 * np.exp(RNG.multivariate_normal([0, 0.1], [[0.04, 0.02], [0.02, 0.0144]], 9)),
    [f"s{i}" for i in range(9)],
    ["new", "old"],
)
PAIRS = WIDE.melt(var_name="g", value_name="y", ignore_index=False).reset_index(names="id")
REPLICATES = pd.DataFrame(
    [(g, unit, rep) for g in "abc" for unit in range(7) for rep in range(2 + unit % 2)],
    columns=["g", "id", "rep"],
).assign(y=lambda d: 2.0 ** d["id"] * np.exp(RNG.normal(0, np.where(d["g"] == "a", 0.1, 0.04))))
TWO = REPLICATES[REPLICATES["g"] != "c"]


def text(results):
    return " ".join(str(results.summary()).split())


def paired(model, data=PAIRS, **keywords):
    return model.from_formula("y ~ g", data, pair="id", **keywords)


def within(model, data=REPLICATES, **keywords):
    return model.from_formula("y ~ g", data, within="id", **keywords)


@pytest.mark.parametrize("count", [2, 3, 9])
def test_geometric_means_have_the_paired_t_test(count):
    results = GeometricMeanRatio.from_wide(WIDE[:count], groups="columns", pair=True).fit()
    want = stats.ttest_rel(*np.log(WIDE[:count]).T.to_numpy())
    assert_allclose(tuple(results.test()), want)
    assert_allclose(results.conf_int().iloc[0], np.exp(want.confidence_interval()))
    assert results.compare()["pvalue"].notna().tolist() == [True] + [count > 3] * 2


def test_variances_have_pitman_and_morgans_test():
    results = paired(cvinfer.NormalVarianceRatio).fit()
    for ratio in (1, 2.5):
        x, y = WIDE["new"], np.sqrt(ratio) * WIDE["old"]
        assert results.test(ratio).pvalue == pytest.approx(stats.pearsonr(x + y, x - y).pvalue)
    assert "Pitman" in text(results)


def test_units_that_lack_a_side_are_dropped_and_counted():
    holed = PAIRS.assign(y=PAIRS["y"].mask(PAIRS.index == 0)).drop(10).sort_values("y")
    results = paired(NormalCVRatio, holed).fit()
    want = paired(NormalCVRatio, PAIRS[~PAIRS["id"].isin(["s0", "s1"])]).fit()
    assert_allclose(results.conf_int(), want.conf_int())
    assert results.nobs == 14
    assert "7 pairs" in text(results) and "2 units dropped" in text(results)


@pytest.mark.parametrize(
    "model", [NormalCVRatio, cvinfer.LognormalMeanDifference, LognormalCVRatio]
)
def test_summaries_with_a_correlation_give_the_same(model):
    values, prefix = (np.log(WIDE), "log_") if model._parameter.lognormal else (WIDE, "")
    given = {f"{prefix}mean": values.mean(), f"{prefix}std": values.std()}
    results = model.from_summary(9, corr=values.corr().iloc[0, 1], **given).fit()
    assert_allclose(results.conf_int(), paired(model).fit().conf_int(), rtol=1e-7)
    with pytest.raises(DataError, match="one size"):
        model.from_summary([9, 8], corr=0.5, **given)


def test_a_batch_pairs_within_each_analysis():
    parts = {"x": PAIRS, "y": PAIRS.drop(3).assign(y=lambda d: d["y"] ** 2), "z": PAIRS[:12]}
    data = pd.concat(parts, names=["analyte", None]).reset_index(0).sample(frac=1, random_state=0)
    with pytest.warns(cvinfer.DataWarning, match="fewer than 4 complete pairs"):
        results = paired(LognormalCVRatio, data, by="analyte").fit()
    for key in "xy":
        want = paired(LognormalCVRatio, parts[key]).fit()
        assert_allclose(results.conf_int().loc[key], want.conf_int().iloc[0], rtol=1e-7)
        assert results[key].diagnostics().shape == want.diagnostics().shape
    assert len(results.plot_qq().lines[0].get_xdata()) == 34


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: paired(NormalCVRatio, TWO), "'a' has more than one value for unit 0.*within="),
        (lambda: paired(cvinfer.NormalCVEquality), "cannot take pair=.*ratio model"),
        (lambda: paired(NormalCVRatio, PAIRS.assign(id=range(18))), "no unit in common"),
        (lambda: paired(NormalCVRatio, REPLICATES[REPLICATES["rep"] == 0]), "exactly 2 groups"),
        (lambda: paired(NormalCVRatio, PAIRS[PAIRS["id"] < "s3"]), "fewer than 4"),
        (lambda: paired(NormalCVRatio, PAIRS.assign(y=np.r_[1:10, 3:21:2] + 20)), "1 or -1"),
        (lambda: paired(GeometricMeanRatio, PAIRS.assign(y=np.r_[1:10, 3:30:3])), "same ratio"),
        (lambda: within(cvinfer.LognormalMean), "cannot take within=.*measured repeatedly"),
        (lambda: within(cvinfer.LognormalCommonCV), "cannot take within="),
        (lambda: within(LognormalCVRatio, PAIRS), "no unit with two or more"),
        (lambda: within(NormalCVRatio, TWO.assign(y=TWO["y"] - 1.5)), "below zero in unit 0"),
        (lambda: within(NormalCVRatio, TWO, pair="rep"), "cannot take pair= with within="),
        (lambda: within(LognormalCVRatio, TWO.assign(rep=1), pair="rep"), "replicate 1 of unit 0"),
    ],
)
def test_a_faulty_design_names_the_cause(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_methods_follow_the_design():
    model = paired(NormalCVRatio)
    assert model.methods == ("rstar", "lr") and NormalCVRatio.methods[0] == "gv"
    with pytest.raises(ValueError, match=r"no method 'gv' with pair=.*'rstar', 'lr'"):
        model.fit("gv")

    class Delta(Estimator):
        def significance(self, question, value):
            return Significance.normal((question.estimate - value) / question.std_error)

    class Aware(Delta):
        designs = ("independent", "paired")

    for stranger in (Delta(), type("Mine", (RStar,), {})()):
        with pytest.raises(ValueError, match="serves the designs 'independent'"):
            model.fit(stranger)
    results = model.fit(Aware())
    assert np.diff(results.conf_int())[0, 0] == pytest.approx(3.919928 * results.bse.iloc[0])


def test_the_standard_error_of_pairs_counts_their_correlation():
    logs = np.log(WIDE)
    results = paired(GeometricMeanRatio).fit()
    assert_allclose(results.bse / results.params, stats.sem(logs["new"] - logs["old"]))
    variances = paired(cvinfer.NormalVarianceRatio).fit()
    want = np.sqrt(4 * (1 - WIDE.corr().iloc[0, 1] ** 2) / 9)
    assert_allclose(variances.bse / variances.params, want)


def test_a_lognormal_cv_within_units_is_their_common_cv():
    results = within(LognormalCV).fit()
    common = cvinfer.LognormalCommonCV.from_formula("y ~ id", REPLICATES, by="g").fit()
    assert_allclose(results.conf_int(), common.conf_int())
    assert results.groups[["nobs", "n_units", "df"]].iloc[0].tolist() == [17, 7, 10]
    assert "7 units and 10 degrees of freedom in each" in text(results)
    lone = pd.concat([REPLICATES, pd.DataFrame({"g": ["a"], "id": [99], "y": [5.0]})])
    assert_allclose(within(LognormalCV, lone).fit().conf_int(), results.conf_int())
    assert "1 value had no replicate" in text(within(LognormalCV, lone).fit())


def test_a_normal_cv_within_units_inverts_its_chi_square():
    each = REPLICATES[REPLICATES["g"] == "a"].groupby("id")["y"]
    n, squared = each.count(), each.var() / each.mean() ** 2
    results = within(cvinfer.NormalCV).fit()
    assert results.params["a"] == pytest.approx(np.sqrt(np.average(squared, weights=n - 1)))
    total = ((n - 1) * squared / (1 + squared * (n - 1) / n)).sum()
    cv = results.conf_int().loc["a"]
    scale = cv**2 / (1 + cv**2 * np.average((n - 2) / n, weights=n - 1))
    assert_allclose(stats.chi2.cdf(total / scale, 10), [0.975, 0.025], atol=2e-4)


@pytest.mark.parametrize("family", ["Normal", "Lognormal"])
def test_follow_ups_carry_the_design(family):
    results = within(getattr(cvinfer, f"{family}CVEquality")).fit(n_sim=256)
    ratio = within(getattr(cvinfer, f"{family}CVRatio"), TWO).fit("rstar")
    row = results.pairwise(method="rstar").loc["a / b"]
    assert_allclose(row[["lower", "upper"]].astype(float), ratio.conf_int().iloc[0])
    assert_allclose(results.conf_int(), within(getattr(cvinfer, f"{family}CV")).fit().conf_int())
    assert results.params.min() < results.common().params.iloc[0] < results.params.max()
    assert results.diagnostics().loc["pooled", "shapiro_log"] > 0.01  # units span a factor of 64
    pd.testing.assert_frame_equal(
        results.diagnostics(), within(getattr(cvinfer, f"{family}CV")).fit().diagnostics()
    )


def test_diagnostics_find_a_wild_duplicate():
    data = TWO.assign(y=TWO["y"].mask(TWO.index == 20, 9.0))
    with pytest.warns(cvinfer.ModelWarning, match="dominated by the value 9.0"):
        found = within(LognormalCV, data).fit().diagnostics()
    assert found.loc["b", "outliers"] == (9.0,) and found.loc["a", "n_outliers"] == 0


def test_paired_replicates_pool_their_scatter():
    with pytest.warns(cvinfer.ModelWarning, match="dominated by id 6"):
        results = within(cvinfer.NormalVarianceRatio, TWO[::-1], pair="rep").fit()
    residual = TWO["y"] - TWO.groupby(["g", "id"])["y"].transform("mean")
    x, y = residual.to_numpy().reshape(2, -1)
    r = np.corrcoef(x + y, x - y)[0, 1]
    assert results.test().pvalue == pytest.approx(2 * stats.t.sf(abs(r) * 3 / np.sqrt(1 - r**2), 9))
    assert "7 units and 10 degrees of freedom" in text(results)


def test_a_default_that_is_off_target_names_rstar():
    def report(model, nobs, method=None):
        return text(model.from_summary(nobs, log_mean=0, log_std=[0.3, 0.2]).fit(method))

    for model, off, on in (
        (LognormalCVRatio, [5, 15], [5, 5]),
        (cvinfer.LognormalMeanDifference, [5, 5], [30, 30]),
    ):
        assert "'rstar'" in report(model, off)
        assert "'rstar'" not in report(model, on) + report(model, off, "lr")


def test_plot_data_joins_the_pairs():
    joined, *points = paired(NormalCVRatio, PAIRS[::-1]).fit().plot_data().lines
    assert_allclose(np.append(joined.get_ydata(), 0).reshape(9, 3)[:, :2], WIDE)
    assert sorted(y for each in points for y in each.get_ydata()) == sorted(PAIRS["y"])
    assert paired(LognormalCVRatio).fit().plot_data().get_yscale() == "log"
    with pytest.raises(DataError, match="needs raw data"):
        NormalCVRatio.from_summary(5, cv=[0.1, 0.2]).fit().plot_data()


def test_planning_with_a_correlation():
    model = cvinfer.NormalVarianceRatio
    rates = cvinfer.simulate(model, 8, std=[1, 2], corr=0.8, value=0.25, n_rep=4000)
    assert rates.index.tolist() == ["exact", "rstar", "lr"]
    assert_allclose(rates.loc["exact", ["miss_low", "miss_high"]], 0.025, atol=0.0075)
    plan = cvinfer.sample_size(GeometricMeanRatio, log_mean=[0.2, 0], log_std=0.4, corr=0.75)
    effect = 0.2 / (0.4 * np.sqrt(2 * 0.25))

    def power(n):
        return stats.nct.sf(stats.t.isf(0.025, n - 1), n - 1, effect * np.sqrt(n))

    assert power(plan.nobs - 1) < 0.8 < power(plan.nobs)
    assert plan.power == pytest.approx(power(plan.nobs), abs=4 * plan.mc_error)


def test_a_limit_nearer_than_the_first_probe_is_found():
    values = [0.0777, 0.7509, 2.813, 0.08068, 0.1194, 0.7435, 2.623, 0.1527]
    results = cvinfer.LognormalMeanRatio(values, [0] * 4 + [1] * 4, pair=[0, 1, 2, 3] * 2).fit()
    assert_allclose([results.test(limit).pvalue for limit in results.conf_int().iloc[0]], 0.05)


def test_an_estimate_outside_its_interval_is_explained():
    values = np.random.default_rng(0).normal(1, 0.3, 2000)
    report = text(cvinfer.NormalCV(values, within=np.arange(2000) // 2).fit())
    assert "lies outside its interval" in report and "do not look" not in report
