"""Geometric means and spreads adjusted for covariates, against statsmodels' OLS."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, DataWarning, GeometricMeanEquality, GeometricMeanRatio, LognormalCV

pytestmark = pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
CROSSOVER = "C(subject) + C(period)"


def crossover(seed, subjects=9, treatments="RT", periods=4, lost=0.15):
    """A shuffled, incomplete trial whose index is not its row numbers."""
    rng = np.random.default_rng(seed)
    subject, period = np.divmod(np.arange(subjects * periods), periods)
    arm = (subject + period) % len(treatments)
    data = pd.DataFrame({"subject": subject, "period": period, "g": np.array([*treatments])[arm]})
    data["sequence"] = np.array([*treatments])[subject % len(treatments)]
    data["x"] = rng.uniform(1, 3, len(data))
    logs = rng.normal(size=subjects)[subject] + 0.2 * period + 0.1 * arm + 0.3 * data["x"]
    data["y"] = np.exp(logs + rng.normal(0, 0.2, len(data)))
    return data.sample(frac=1 - lost, random_state=seed)


@pytest.mark.parametrize(
    "covariates",
    [CROSSOVER, f"sequence + {CROSSOVER}", "C(subject) + bs(x, df=4)", "C(period) * x + I(2 * x)"],
)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore:.*omitted-structure$")
@pytest.mark.filterwarnings("ignore:.*omitted-structure$", "ignore:.*idle-covariate$")
def test_random_designs_agree_with_ols(covariates, seed):
    data = crossover(seed, treatments="ABC")
    full = smf.ols(f"np.log(y) ~ g + {covariates}", data).fit()
    results = GeometricMeanEquality.from_formula("y ~ g", data, covariates=covariates).fit()

    without = smf.ols(f"np.log(y) ~ {covariates}", data).fit()
    f, pvalue, df = full.compare_f_test(without)
    test = results.test()
    assert_allclose([test.statistic, test.pvalue, *test.df], [f, pvalue, df, full.df_resid], 1e-8)
    predicted = [full.predict(data.assign(g=group)).mean() for group in "ABC"]
    assert_allclose(np.log(results.params), predicted, 1e-9)

    pairs = results.pairwise(reference="A", adjust=None)
    effects = ["g[T.B]", "g[T.C]"]
    assert_allclose(np.log(pairs[["lower", "upper"]]), full.conf_int().loc[effects], atol=1e-8)
    assert_allclose(pairs["pvalue"], full.pvalues[effects], 1e-7)
    half = stats.t.isf(0.025, full.df_resid) * np.sqrt(full.scale / len(data))
    grand = np.log(data["y"]).mean()
    assert_allclose(np.log(results.common().conf_int().iloc[0]), [grand - half, grand + half])

    spreads = LognormalCV.from_formula("y ~ g", data, covariates="x + C(period)").fit().groups
    for group, rows in data.groupby("g"):
        own = smf.ols("np.log(y) ~ x + C(period)", rows).fit()
        assert_allclose(spreads.loc[group, ["df", "log_std"]], [own.df_resid, own.scale**0.5])


def test_subjects_alone_give_the_paired_t_test():
    data = crossover(0, periods=2, lost=0)
    adjusted = GeometricMeanRatio.from_formula("y ~ g", data, covariates="C(subject)").fit()
    paired = GeometricMeanRatio(data["y"], data["g"], pair=data["subject"]).fit()
    assert_allclose(adjusted.conf_int(), paired.conf_int())
    assert_allclose(adjusted.bse, paired.bse)


def test_a_batch_with_gaps_equals_its_single_fits():
    data = pd.concat({seed: crossover(seed) for seed in range(4)}, names=["analyte"]).reset_index(0)
    data = data.reset_index(drop=True).sort_values("x")
    data.loc[[3, 40], "y"] = np.nan
    data.loc[[5], "period"] = np.nan
    data.loc[data.index[data["analyte"] == 3][0], "y"] = -1
    model = GeometricMeanRatio.from_formula(
        "y ~ g", data, data["subject"] > 0, by="analyte", covariates=CROSSOVER, reference="R"
    )
    with pytest.warns(DataWarning, match="1 of 4 analyses"):
        results = model.fit()
    frame = results.summary_frame()
    for key in range(3):
        rows = data[(data["analyte"] == key) & (data["subject"] > 0)].dropna()
        want = smf.ols(f"np.log(y) ~ g + {CROSSOVER}", rows).fit().conf_int().loc["g[T.T]"]
        assert_allclose(np.log(frame.loc[key, ["lower", "upper"]].astype(float)), want, atol=1e-9)
        assert_allclose(np.log(results[key].conf_int().iloc[0]), want, atol=1e-9)
    assert "at or below zero" in frame.loc[3, "status"]
    assert "dropped for missing values" in " ".join(str(results.summary()).split())


def test_one_bad_value_leaves_no_group_an_estimate():
    data = pd.concat([crossover(0).assign(analyte=0), crossover(1).assign(analyte=1)])
    data.iloc[0, data.columns.get_loc("y")] = 0
    model = GeometricMeanEquality.from_formula("y ~ g", data, by="analyte", covariates=CROSSOVER)
    with pytest.warns(DataWarning):
        assert model.fit().params.isna().tolist() == [True, True, False, False]


@pytest.mark.filterwarnings("ignore:.*omitted-structure$")
def test_the_summary_lists_the_terms_and_the_residual():
    data = crossover(1)
    covariates = "C(subject) + np.log(x)"
    full = smf.ols(f"np.log(y) ~ g + {covariates}", data).fit()
    results = GeometricMeanRatio.from_formula("y ~ g", data, covariates=covariates).fit()
    text = " ".join(str(results.summary()).split())
    assert "C(subject) (a factor), np.log(x) (a slope)" in text
    assert f"{full.df_resid:.0f} residual degrees" in text
    assert f"Residual CV: {np.expm1(full.scale) ** 0.5:#.4g}" in text
    lines = results.plot_data().lines
    drawn = np.sort(np.log(np.concatenate([line.get_ydata() for line in lines])))
    assert_allclose(drawn, np.sort(full.resid + np.log(data["g"].map(results.groups.iloc[:, 3]))))


def test_an_outlier_is_shown_as_it_was_measured():
    data = crossover(2, subjects=30, lost=0)
    data.loc[17, "y"] *= 30
    results = GeometricMeanRatio.from_formula("y ~ g", data, covariates=CROSSOVER).fit()
    assert results.diagnostics().loc["pooled", "outliers"] == pytest.approx((data.loc[17, "y"],))


@pytest.mark.parametrize(
    "model, formula, covariates, message",
    [
        (GeometricMeanRatio, "y ~ sequence", "x + C(subject)", r"'C\(subject\)' absorbs.*cluster="),
        (GeometricMeanRatio, "y ~ g", "C(subject) + C(period) + x", "'x', as many effects"),
        (LognormalCV, "y ~ g", "C(subject) + x", r"Group 'R'.*'C\(subject\)', as many effects"),
        (GeometricMeanRatio, "y ~ g", "np.log(copy)", "no spread left"),
        (cvinfer.LognormalMeanRatio, "y ~ g", "x", "adjusted mean is not covered"),
    ],
)
def test_what_cannot_be_estimated_names_its_term(model, formula, covariates, message):
    data = crossover(0, 3, periods=2, lost=0).eval("copy = y")
    with pytest.raises(DataError, match=message):
        model.from_formula(formula, data, covariates=covariates)


def curved():
    x = np.linspace(0.001, 1.001, 40)
    noise = np.random.default_rng(0).normal(0, 0.05, 40)
    return pd.DataFrame({"x": x, "y": np.exp(4 * (x - 0.5) ** 2 + noise), "g": ["a", "b"] * 20})


@pytest.mark.parametrize(
    "covariates, message",
    [
        ("x + x^2", r"I\(x\*\*2\)"),
        ("x + x**3", r"I\(x\*\*3\)"),
        ("g + x*x", r"I\(x\*\*2\)"),
        ("x + y.rank()", "the response itself"),
        ("clock + I(clock**2)", "subtract its column's mean"),
    ],
)
def test_a_term_that_would_not_be_fitted_as_meant_is_refused(covariates, message):
    data = curved().eval("clock = 1.7e9 + 3600 * x")
    with pytest.raises(DataError, match=message):
        LognormalCV.from_formula("y ~ 1", data, covariates=covariates)


@pytest.mark.parametrize("dtype", ["int16", "uint16", "Int16", "int64"])
def test_a_square_is_right_however_its_column_is_stored(dtype):
    data = curved().eval("clock = 1.7e9 + 3600 * x")
    data["t"] = pd.Series(10 * np.arange(40)).astype(dtype)
    expected = np.sqrt(np.expm1(smf.ols("np.log(y) ~ x + I(x**2)", data).fit().scale))
    for covariates in ("I(t) + I(t**2)", "clock + I((clock - clock.min())**2)"):
        found = LognormalCV.from_formula("y ~ 1", data, covariates=covariates).fit()
        assert found.params.iloc[0] == pytest.approx(expected, rel=1e-6)


def test_a_slope_crossed_with_the_groups_points_to_covariates():
    with pytest.raises(DataError, match="write 'y ~ g' and pass covariates='x'"):
        GeometricMeanRatio.from_formula("y ~ g * x", curved())
    levels = curved().head(7).assign(g="a", x=[0.5, 0.5, 1.5, 1.5, 2.5, 2.5, 3.5])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        assert cvinfer.NormalCommonCV.from_formula("y ~ g:x", levels).fit().params.notna().all()


@pytest.mark.parametrize("covariates", ["g:x", "x + g:x", "g * x", "copy:x"])
def test_a_slope_for_each_group_leaves_no_one_ratio(covariates):
    data = curved().eval("copy = g")
    with pytest.raises(DataError, match="gives the groups different slopes"):
        GeometricMeanRatio.from_formula("y ~ g", data, covariates=covariates)


@pytest.mark.filterwarnings("ignore:.*omitted-structure$")
def test_a_slope_for_each_level_of_another_factor_is_fitted():
    data = crossover(0)
    found = GeometricMeanRatio.from_formula("y ~ g", data, covariates="C(period):x").fit()
    effect = smf.ols("np.log(y) ~ g + C(period):x", data).fit().params["g[T.T]"]
    assert found.params.iloc[0] == pytest.approx(np.exp(-effect))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_of_a_subjects_two_values_the_wild_one_is_blamed(factor):
    data = crossover(2, subjects=30, periods=2, lost=0)
    data.loc[17, "y"] *= factor
    results = GeometricMeanRatio.from_formula("y ~ g", data, covariates=CROSSOVER).fit()
    assert results.diagnostics().loc["pooled", "outliers"] == pytest.approx((data.loc[17, "y"],))
