"""A profile's numbers, against statsmodels, SciPy and their defining equations."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
LIMITS = ["estimate", "lower", "upper"]


def replicates(count, width=2, seed=0):
    """A unit in each row. The CV falls from 40% to 5%, and rises again at the top."""
    rng = np.random.default_rng(seed)
    level = np.geomspace(1, 300, count)[:, None]
    log_sd = np.hypot(0.4 / level, 0.04) + level / 2000
    return pd.DataFrame(level * rng.lognormal(0, log_sd, (count, width)))


def fitted(table):
    logs = np.log(table)
    model = cvinfer.LognormalCV.from_summary(
        logs.count(axis=1), log_mean=logs.mean(axis=1), log_std=logs.std(axis=1)
    )
    return model.fit().profile()


def spline(log_level, at):
    low, middle, high = np.quantile(log_level, [0.1, 0.5, 0.9])
    formula = f"cr(x, knots=[{middle}], lower_bound={low}, upper_bound={high}) - 1"
    return np.asarray(patsy.dmatrix(formula, {"x": at}))


def gamma_glm(basis, mean_square, df):
    family = sm.families.Gamma(sm.families.links.Log())
    return sm.GLM(mean_square, basis, family, var_weights=df / 2).fit(tol=1e-13)


@pytest.mark.parametrize(("count", "width"), [(3, 9), (4, 6), (5, 6), (12, 4), (200, 3)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_curve_and_its_band_are_a_gamma_glm(count, width, seed):
    table = replicates(count, width, seed)
    table.iloc[::2, 0] = np.nan
    logs = np.log(table)
    x = logs.mean(axis=1).to_numpy()
    at = np.linspace(x.min(), x.max(), 7)
    basis = sm.add_constant if count < 5 else lambda points: spline(x, points)
    glm = gamma_glm(basis(x), logs.var(axis=1), logs.count(axis=1) - 1)
    error = np.sqrt(np.diag(basis(at) @ np.asarray(glm.normalized_cov_params) @ basis(at).T))
    multiple = max(stats.t.ppf(0.95, glm.df_resid) * np.sqrt(glm.scale), stats.norm.ppf(0.95))
    linear = (basis(at) @ glm.params)[:, None] + np.outer(error, [0, -multiple, multiple])
    found = fitted(table).predict(np.exp(at), alpha=0.1)
    assert_allclose(found[LIMITS], np.sqrt(np.expm1(np.exp(linear))), rtol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_fit_solves_the_score_equations_despite_ties_and_slips(seed):
    table = replicates(60, seed=seed)
    table.iloc[5:40:4, 1] = table.iloc[5:40:4, 0]
    table.iloc[seed * 6, 1] *= 1000
    logs = np.log(table)
    units = fitted(table).units
    x = np.log(units["level"].to_numpy())
    residuals = logs.var(axis=1).to_numpy() / np.log1p(units["fitted"].to_numpy() ** 2) - 1
    assert len(units) == 60
    assert_allclose(spline(x, x).T @ residuals, 0, atol=1e-6)


def test_the_working_range_is_where_the_curve_and_the_band_cross_the_target():
    profile = fitted(replicates(300, 3))
    found = profile.working_range("10%").loc["all"]
    ends = profile.units["level"].agg(["min", "max"])

    def crossing(column, end):
        return optimize.brentq(lambda x: profile.predict(x)[column].item() - 0.1, end, 25)

    lowest = [crossing(column, ends["min"]) for column in LIMITS]
    highest = [crossing(column, ends["max"]) for column in ("estimate", "upper", "lower")]
    assert_allclose(found[LIMITS], [lowest, highest], rtol=1e-5)
    assert (found["note"] == "").all()


def test_nothing_is_extrapolated():
    profile = fitted(replicates(100))
    ends = profile.units["level"].agg(["min", "max"]).to_numpy()
    outside = profile.predict([*(ends * [0.99, 1.01]), 0, -1, np.nan])
    assert outside[LIMITS].isna().all(axis=None) and outside["note"].str.contains("outside").all()
    assert profile.predict(ends)[LIMITS].notna().all(axis=None)
    met = profile.working_range("200%")
    assert_allclose(met["estimate"], ends)
    assert met["note"].str.contains("is met at the").all()
    never = profile.working_range("0.1%")
    assert never[LIMITS].isna().all(axis=None) and never["note"].str.contains("above").all()


def test_a_limit_that_the_band_never_reaches_is_unbounded():
    profile = fitted(replicates(30))
    band = profile.predict(profile.units["level"])
    found = profile.working_range((band["estimate"].min() + band["upper"].min()) / 2).loc["all"]
    assert (found.loc["lowest", "upper"], found.loc["highest", "lower"]) == (np.inf, 0)
    assert found["note"].str.contains("unbounded").all()


def test_a_slip_is_discordant():
    table = replicates(200, 3)
    table.iloc[100, 0] *= 2
    units = fitted(table).units.loc["all"]
    score = units["df"] * np.log1p(units["cv"] ** 2) / np.log1p(units["fitted"] ** 2)
    assert units["discordant"].equals(score > stats.chi2.isf(0.01 / 200, 2))
    assert units.index[units["discordant"]].tolist() == [100]


def order_limits(values):
    """The extreme values that the sign test does not reject as the median."""
    kept = [
        x
        for x in values
        if stats.binomtest(min((values <= x).sum(), (values >= x).sum()), len(values)).pvalue > 0.05
    ]
    return min(kept), max(kept)


@pytest.mark.parametrize("count", [6, 7, 20, 101])
def test_the_limits_of_the_median_are_order_statistics(count):
    table = replicates(count, 3)
    table.iloc[::3, 0] = np.nan
    variance = np.log(table).var(axis=1)
    df = table.count(axis=1) - 1
    corrected = variance * df / stats.chi2.median(df)
    limits = order_limits(corrected)
    found = fitted(table).median().iloc[0]
    assert found["n_units"] == count
    assert_allclose(found["observed"], np.sqrt(np.expm1(variance)).median())
    assert_allclose(found[LIMITS].tolist(), np.sqrt(np.expm1([corrected.median(), *limits])))


def test_five_units_leave_the_median_unbounded():
    found = fitted(replicates(5)).median().iloc[0]
    assert (found["lower"], found["upper"]) == (0, np.inf) and "6 units" in found["note"]


def test_the_ratio_of_independent_units_is_the_sign_test():
    tables = {"a": replicates(45, 2, 1), "b": replicates(45, 4, 2)[4:]}
    data = pd.concat(tables, names=["g", "unit"]).reset_index().melt(["g", "unit"]).dropna()
    data = data.drop(columns="variable").sample(frac=1, random_state=0)
    results = cvinfer.LognormalCVRatio.from_formula("value ~ g", data, within="unit").fit("lr")
    a, b = (np.log(table).var(axis=1) for table in tables.values())
    ratios = np.sqrt(a / b / stats.f.median(1, 3)).dropna()
    found = results.profile().median_ratio().loc["a / b"]
    limits = order_limits(ratios)
    assert_allclose(found[LIMITS].tolist(), [ratios.median(), *limits])
    assert_allclose(found["pvalue"], stats.binomtest((ratios > 1).sum(), 41).pvalue)
    turned = results.profile().median_ratio(reference="a").loc["b / a"]
    assert_allclose(1 / turned[["estimate", "upper", "lower"]].astype(float), list(found[LIMITS]))


def runs(seed=0):
    """A wide table of four runs and five, in which each run has a noise of its own."""
    rng = np.random.default_rng(seed)
    noise = rng.lognormal(0, rng.uniform(0.05, 0.15, (9, 1)), (9, 81))
    table = pd.DataFrame(np.geomspace(10, 1e4, 81) * noise)
    return table.mask(rng.random(table.shape) < 0.15), np.repeat(["a", "b"], [4, 5])


def spreads(table, lognormal):
    """Each column's level, mean square and degrees of freedom, by pandas."""
    table = table.loc[:, table.count() > 1]
    if lognormal:
        return np.exp(np.log(table).mean()), np.log(table).var(), table.count() - 1
    return table.mean(), table.var() / table.mean() ** 2, table.count() - 1


def jackknife(statistic, table):
    left_out = np.array([statistic(table.drop(run)) for run in table.index])
    return (len(table) - 1) * left_out.var(axis=0)


@pytest.mark.parametrize("lognormal", [True, False])
def test_a_wide_batch_leaves_out_each_run(lognormal):
    table, groups = runs()
    model = cvinfer.LognormalCV if lognormal else cvinfer.NormalCV
    profile = model(table, groups).fit().profile()
    a, b = table[:4], table[4:]
    as_cv = (lambda w: np.sqrt(np.expm1(w))) if lognormal else np.sqrt

    def log_median(part):
        _, w, df = spreads(part, lognormal)
        return np.log(as_cv(np.median(w * df / stats.chi2.median(df))))

    margin = stats.t.ppf(0.975, 3) * np.sqrt(jackknife(log_median, a))
    expected = np.exp(log_median(a) + margin * np.array([0, -1, 1]))
    assert_allclose(profile.median()[LIMITS].loc["a"], expected)

    def log_ratio(first, second):
        _, w1, df1 = spreads(first, lognormal)
        _, w2, df2 = spreads(second, lognormal)
        both = w1.index.intersection(w2.index)
        return np.median(np.log(w1[both] / w2[both] / stats.f.median(df1[both], df2[both]))) / 2

    errors = np.sqrt(
        [jackknife(lambda x: log_ratio(x, b), a), jackknife(lambda x: log_ratio(a, x), b)]
    )
    welch = stats.ttest_ind_from_stats(
        log_ratio(a, b), errors[0] * 2, 4, 0, errors[1] * np.sqrt(5), 5, equal_var=False
    )
    found = profile.median_ratio().iloc[0]
    assert_allclose([found["estimate"], found["pvalue"]], [np.exp(log_ratio(a, b)), welch.pvalue])
    at_its_pvalue = profile.median_ratio(min(welch.pvalue, 0.5)).iloc[0]
    assert welch.pvalue < 0.5 and np.isclose(list(at_its_pvalue[["lower", "upper"]]), 1).any()

    x = np.log(spreads(b, lognormal)[0])

    def log_curve(part):
        level, w, df = spreads(part, lognormal)
        return (spline(x, np.log([100.0])) @ gamma_glm(spline(x, np.log(level)), w, df).params)[0]

    margin = stats.t.ppf(0.975, 4) * np.sqrt(jackknife(log_curve, b))
    expected = as_cv(np.exp(log_curve(b) + margin * np.array([0, -1, 1])))
    assert_allclose(profile.predict(100)[LIMITS].loc["b"].iloc[0], expected, rtol=1e-5)


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_the_units_of_measurement_do_not_matter(factor):
    table = replicates(80)
    plain, scaled = fitted(table), fitted(table * factor)
    assert_allclose(scaled.predict(10 * factor)[LIMITS], plain.predict(10)[LIMITS], rtol=1e-6)
    ranges = [each.working_range(0.15)[LIMITS] for each in (plain, scaled)]
    assert_allclose(ranges[1], ranges[0] * factor, rtol=1e-6)
