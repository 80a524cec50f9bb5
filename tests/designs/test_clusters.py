"""Units that were measured repeatedly."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import cvinfer
from cvinfer import DataError, DataWarning, LognormalMean, LognormalQuantile


def workers(seed, sizes=(1, 2, 3, 5, 4, 2), groups="ab", between=0.7):
    rng = np.random.default_rng(seed)
    unit = np.repeat(np.arange(len(sizes) * len(groups)), sizes * len(groups))
    logs = rng.normal(0, between, unit.max() + 1)[unit] + rng.normal(0, 0.5, len(unit))
    data = pd.DataFrame({"g": np.array([*groups])[unit // len(sizes)], "unit": unit})
    return data.assign(y=np.exp(logs)).sample(frac=1, random_state=seed)


def layers(rows):
    """The units' mean logs, the mean square within them, its df and the mean of 1/n."""
    units = np.log(rows["y"]).groupby(rows["unit"])
    df = (units.size() - 1).sum()
    return (
        units.mean(),
        (units.var() * (units.size() - 1)).sum() / df,
        df,
        (1 / units.size()).mean(),
    )


def test_estimates_follow_their_definition():
    data = workers(0)
    results = LognormalQuantile.from_formula("y ~ g", data, cluster="unit").fit()
    for group, rows in data.groupby("g"):
        means, within, _, h = layers(rows)
        sd = np.sqrt(means.var() + (1 - h) * within)
        assert_allclose(results.params[group], np.exp(means.mean() + special.ndtri(0.95) * sd))
        between = means.var() - h * within
        assert_allclose(results.groups.loc[group, "between"], between / (between + within))
    assert "6 units in each group" in str(results.summary())


@pytest.mark.parametrize("seed, between", [(0, 0.7), (1, 0.05), (2, 2.0)])
@pytest.mark.parametrize("log_ratio", [-1.5, 1, 5])
def test_the_deviance_is_the_global_one(seed, between, log_ratio):
    rows = workers(seed, sizes=(2, 3, 1, 2), groups="a", between=between)
    means, within, df, h = layers(rows)
    results = LognormalMean(rows["y"], cluster=rows["unit"].to_numpy()).fit("lr")
    value = results.params.iloc[0] * np.exp(log_ratio)

    def deviance(log_theta, log_omega, mu):
        squares = ((means.to_numpy()[:, None, None] - mu) ** 2).sum(axis=0) / np.exp(log_theta)
        return 4 * log_theta + squares + df * (log_omega + within / np.exp(log_omega))

    def constrained(x):
        return deviance(*x, np.log(value) - (np.exp(x[0]) + (1 - h) * np.exp(x[1])) / 2)

    grid = np.array(np.meshgrid(*[np.linspace(-7, 4, 150)] * 2))
    start = grid.reshape(2, -1)[:, constrained(grid).argmin()]
    best = optimize.minimize(lambda x: constrained(x).item(), start).fun
    free = deviance(np.log(means.var(ddof=0)), np.log(within), means.mean()).item()
    assert results.test(value).statistic ** 2 == pytest.approx(best - free, abs=1e-6)


def test_each_group_may_reach_a_shared_mean_in_its_own_way():
    y = np.array([1.1, 1.76, 1.4, 1.43, 0.746, 0.996, 0.92, 1.04, 0.663, 0.779, 0.896, 0.903])
    data = pd.DataFrame({"y": y, "g": np.arange(12) // 4, "unit": np.arange(12) // 2})
    model = cvinfer.LognormalMeanEquality.from_formula("y ~ g", data, cluster="unit")

    grid = np.exp(np.linspace(-13, 1, 200))
    theta = grid[:, None]
    shared = np.r_[-0.3:0.3:0.02, 0.3:0.4:0.001]
    deviance = 0
    for _, rows in data.groupby("g"):
        means, within, df, h = layers(rows)
        # The ω that leaves no gap lies on a ridge too narrow for the grid.
        closing = np.maximum(2 * (shared - means.mean()) - theta, 1e-9) / (1 - h)
        omega = np.array(np.broadcast_arrays(closing, *grid))
        gap = means.mean() - shared + (theta + (1 - h) * omega) / 2
        spread = means.var(ddof=0)
        of_means = 2 * (np.log(theta / spread) + (spread + gap**2) / theta - 1)
        of_within = df * (np.log(omega / within) + within / omega - 1)
        deviance += (of_means + of_within).min(axis=(0, 1))
    assert deviance.min() - 0.02 < model.fit("lr").test().statistic <= deviance.min()


@pytest.mark.parametrize("model", [LognormalMean, LognormalQuantile, cvinfer.LognormalMeanRatio])
def test_units_of_one_value_are_a_plain_sample(model):
    data = workers(3, sizes=(1,) * 6)
    clustered = model.from_formula("y ~ g", data, cluster="unit").fit()
    assert_allclose(clustered.conf_int(), model(data["y"], data["g"]).fit("rstar").conf_int(), 1e-6)


def test_geometric_means_are_those_of_the_units():
    data = workers(4, groups="abc")
    means = [layers(rows)[0] for _, rows in data.groupby("g")]
    results = cvinfer.GeometricMeanEquality.from_formula("y ~ g", data, cluster="unit").fit()
    plain = cvinfer.GeometricMeanEquality(np.exp(pd.concat(means)), np.repeat([*"abc"], 6)).fit()
    assert results.test().pvalue == pytest.approx(plain.test().pvalue)
    assert_allclose(results.common().conf_int(), plain.common().conf_int(), 1e-6)
    welch = stats.ttest_ind(means[0], means[1], equal_var=False).pvalue
    assert results.pairwise()["pvalue"].iloc[0] == pytest.approx(welch)


def test_exceedance_and_batches_carry_the_units():
    data = pd.concat({seed: workers(seed) for seed in (5, 6)}, names=["agent"]).reset_index(0)
    data.iloc[2, data.columns.get_loc("y")] = np.nan
    batch = LognormalQuantile.from_formula("y ~ g", data, by="agent", cluster="unit").fit()
    limits = batch.conf_int(alternative="smaller")["upper"]
    assert_allclose(batch.exceedance(limits, alternative="smaller")["upper"], 0.05, 1e-5)
    alone = LognormalQuantile.from_formula("y ~ g", data[data["agent"] == 6], cluster="unit").fit()
    assert_allclose(batch.conf_int().loc[6], alone.conf_int(), 1e-7)
    assert alone.diagnostics()["shapiro_log"].notna().all()
    assert sum(len(line.get_ydata()) for line in alone.plot_data().lines[1:]) == 34


def test_one_unit_is_an_error():
    with pytest.raises(DataError, match="only one unit"):
        LognormalMean([3, 4, 6], cluster=[1, 1, 1])


def test_shared_labels_warn_only_if_their_means_go_together():
    data = workers(7, sizes=(3,) * 10).sort_index()
    data["label"] = data["unit"] % 10
    cvinfer.GeometricMeanRatio.from_formula("y ~ g", data, cluster="label")
    data["y"] *= np.exp(data["label"])
    cvinfer.GeometricMean.from_formula("y ~ g", data, cluster="label")
    with pytest.warns(DataWarning, match="geometric mean in each group.*omitted-structure"):
        loose = cvinfer.GeometricMeanRatio.from_formula("y ~ g", data, cluster="label").fit()
    means = data.groupby(["g", "label"], as_index=False)["y"].agg(stats.gmean)
    paired = cvinfer.GeometricMeanRatio.from_formula("y ~ g", means, pair="label").fit()
    assert_allclose(paired.params, loose.params)
    assert paired.bse.iloc[0] < loose.bse.iloc[0] / 2


@pytest.mark.parametrize(
    "model, keyword, advice",
    [
        (LognormalQuantile, "within", "pass cluster="),
        (cvinfer.GeometricMeanRatio, "within", "pass cluster="),
        (cvinfer.LognormalCV, "cluster", "one unit, pass within=.*all units.*LognormalPrecision"),
        (cvinfer.NormalVarianceRatio, "cluster", "within=.*VarianceComponents"),
    ],
)
def test_the_keywords_point_to_each_other(model, keyword, advice):
    with pytest.raises(DataError, match=advice):
        model.from_formula("y ~ g", workers(0), **{keyword: "unit"})


@pytest.mark.parametrize("model", [LognormalQuantile, cvinfer.GeometricMean])
def test_diagnostics_see_a_wild_unit(model):
    data = workers(0, sizes=(4,) * 12, groups="a")
    clean = model.from_formula("y ~ 1", data, cluster="unit").fit().diagnostics().loc["pooled"]
    assert clean["outliers"] == ()
    data.loc[data["unit"] == 3, "y"] *= 10_000
    found = model.from_formula("y ~ 1", data, cluster="unit").fit().diagnostics().loc["pooled"]
    assert found["outliers"] == pytest.approx((data["y"].max(),))


def test_a_geometric_mean_checks_the_means_of_its_units():
    data = workers(0, groups="a")
    found = cvinfer.GeometricMean.from_formula("y ~ 1", data, cluster="unit").fit().diagnostics()
    assert_allclose(found["shapiro_log"].iloc[0], stats.shapiro(layers(data)[0]).pvalue, 1e-4)


def test_diagnostics_see_a_wild_value_within_a_unit():
    data = workers(0, sizes=(4,) * 12, groups="a", between=3)
    data.loc[5, "y"] *= 100
    found = LognormalMean.from_formula("y ~ 1", data, cluster="unit").fit().diagnostics()
    assert found.loc["pooled", "outliers"] == pytest.approx((data.loc[5, "y"],))


def test_a_grid_with_a_unit_in_each_row_is_told_how_to_melt():
    data = workers(0, sizes=(3,) * 5, groups="a")
    grid = data.assign(day=data.groupby("unit").cumcount()).pivot(index="unit", columns="day")["y"]
    with pytest.raises(ValueError, match="If each row is a unit") as caught:
        LognormalQuantile.from_wide(grid, groups="rows", cluster=grid.index)
    long = eval("grid" + re.search(r"with (\.rename_axis.*?), and", str(caught.value))[1])
    found = LognormalQuantile.from_formula("value ~ 1", long, cluster="unit").fit()
    want = LognormalQuantile(data["y"], cluster=data["unit"]).fit()
    assert_allclose(found.conf_int(), want.conf_int())
