"""Geometric means, quantiles, non-detects and true zeros."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import cvinfer
from cvinfer import DataError, DataWarning, GeometricMean, LognormalMean, LognormalQuantile

RNG = np.random.default_rng(31)
DATA = pd.DataFrame({"y": RNG.lognormal(1, 0.9, 45).round(2), "g": np.repeat(list("abc"), 15)})
LOGS = np.log(DATA["y"][:15])
CENSORED = DATA.assign(nd=DATA["y"] < 1.5, y=DATA["y"].clip(lower=1.5))
ZEROS = DATA.assign(y=DATA["y"].mask(DATA.index % 3 == 0, 0))


def text(results, **options):
    return " ".join(str(results.summary(**options)).split())


def censored(model, data=CENSORED, **keywords):
    return model.from_formula("y ~ g", data, censored="nd", **keywords)


def test_geometric_means_have_students_and_welchs_tests():
    one = GeometricMean(DATA["y"][:15]).fit()
    want = stats.ttest_1samp(LOGS, np.log(2))
    assert_allclose(tuple(one.test(2)), want)
    assert_allclose(one.conf_int().iloc[0], np.exp(want.confidence_interval()))
    assert one.groups["geometric_std"].iloc[0] == pytest.approx(stats.gstd(DATA["y"][:15]))
    assert "geo. SD" in text(one)
    two = cvinfer.GeometricMeanRatio.from_formula("y ~ g", DATA[:22]).fit().test()
    want = stats.ttest_ind(LOGS, np.log(DATA["y"][15:22]), equal_var=False)
    assert_allclose([two.statistic, two.pvalue, two.df], [*want, want.df])


@pytest.mark.parametrize("q, noun", [(0.95, "95th"), (0.01, "1st"), (0.5, "50th"), (0.12, "12th")])
def test_a_quantile_has_noncentral_t_limits(q, noun):
    results = LognormalQuantile(DATA["y"][:15], q=q).fit()
    t = stats.nct.ppf([0.025, 0.975], 14, special.ndtri(q) * np.sqrt(15))
    assert_allclose(np.log(results.conf_int().iloc[0]), LOGS.mean() + t * stats.sem(LOGS), 1e-7)
    report = text(results, alternative="smaller")
    assert f"{noun} percentile" in report and "tolerance limit" in report


def test_q_is_checked_on_every_route():
    for call in (
        lambda: LognormalQuantile([1, 2, 3], q=95),
        lambda: LognormalQuantile.from_summary(5, log_mean=0, log_std=1, q=0),
        lambda: cvinfer.simulate(LognormalQuantile, 5, log_mean=0, log_std=1, q="95%"),
    ):
        with pytest.raises(ValueError, match=r"0\.95 for the 95th"):
            call()
    with pytest.raises(TypeError, match="'q'"):
        LognormalMean([1, 2, 3], q=0.9)


@pytest.mark.parametrize(
    "method, flags", [("exact", None), ("rstar", None), ("gv", None), ("lr", "nd"), ("rstar", "nd")]
)
def test_exceedance_is_the_quantile_turned_round(method, flags):
    data = CENSORED if flags else CENSORED.drop(columns="nd")

    def fit(q=0.95):
        return LognormalQuantile.from_formula("y ~ g", data, censored=flags, q=q).fit(method)

    found = fit().exceedance(6, 0.1).loc["b"]
    assert fit(1 - found["estimate"]).params["b"] == pytest.approx(6)
    for side in ("lower", "upper"):
        assert fit(1 - found[side]).conf_int(0.1).loc["b", side] == pytest.approx(
            6, rel=1e-4 if method == "gv" else 1e-7
        )  # gv interpolates draws
    assert fit().exceedance(6, alternative="smaller").loc["b"].tolist() == pytest.approx(
        [found["estimate"], 0, found["upper"]]
    )


def test_exceedance_takes_a_limit_for_each_analysis_and_far_ones():
    results = LognormalQuantile.from_formula("y ~ 1", DATA, by="g").fit()
    found = results.exceedance(pd.Series({"c": 1e-30, "a": 5, "b": 1e30}))
    assert_allclose(found.iloc[0], results["a"].exceedance(5).iloc[0])
    assert_allclose(found.iloc[1:], [[0, 0, 0], [1, 1, 1]], atol=1e-100)


def test_no_censored_row_is_fine_and_still_gives_rstar():
    results = censored(LognormalMean, DATA.assign(nd=False)).fit()
    assert results.method == "rstar"
    assert_allclose(results.conf_int(), LognormalMean(DATA["y"], DATA["g"]).fit("rstar").conf_int())


def test_values_above_a_limit_mirror_those_below():
    below = [f"<{y}" if nd else y for y, nd in zip(CENSORED["y"], CENSORED["nd"], strict=True)]
    above = [f">{1 / 1.5!r}" if isinstance(y, str) else 1 / y for y in below]
    one, other = (GeometricMean(values, censored=True).fit() for values in (below, above))
    assert_allclose(one.conf_int().iloc[0], 1 / other.conf_int().iloc[0, ::-1])


def test_the_report_counts_non_detects_and_lists_limits():
    data = CENSORED.assign(y=CENSORED["y"].mask(CENSORED["nd"] & (CENSORED["g"] == "c"), 1.25))
    results = censored(LognormalMean, data).fit()
    assert results.groups["n_censored"].tolist() == data.groupby("g")["nd"].sum().tolist()
    assert f"{data['nd'].sum()} values below 1.25, 1.5" in text(results)
    with pytest.warns(DataWarning, match="Over 80%"):
        heavy = LognormalMean(["<1"] * 9 + [1.5, 2], censored=True).fit()
    assert "Over 80%" in text(heavy)
    for values in (["<1", "<1", 2, 2], ["<1", "<2"]):
        with pytest.raises(DataError, match="fewer than two different detected values"):
            LognormalMean(values, censored=True)


def test_checks_and_plots_never_take_a_limit_for_a_value():
    values = np.random.default_rng(1).lognormal(0, 1, 600)
    limit = np.tile([0.5, 1.5], 300)
    results = GeometricMean(np.maximum(values, limit), censored=values < limit).fit()
    found = results.diagnostics().loc["pooled"]
    assert (
        found["shapiro_log"] > 0.05 and found["n_outliers"] == 0 and "non-detects" in found["note"]
    )
    assert len(results.plot_qq().lines[0].get_xdata()) == (values >= limit).sum()
    seen, limits = results.plot_data().lines
    assert_allclose(np.sort(seen.get_ydata()), np.sort(values[values >= limit]))
    assert set(limits.get_ydata().round(9)) == {0.5, 1.5} and limits.get_marker() == "v"
    skewed = np.exp(np.random.default_rng(2).exponential(1, 600) ** 1.5)
    wrong = GeometricMean(np.maximum(skewed, 1.01), censored=skewed < 1.01).fit()
    assert "do not look lognormal" in text(wrong)


@pytest.mark.parametrize(
    "data, keywords", [(CENSORED, {"censored": "nd"}), (ZEROS, {"zeros": "keep"})]
)
def test_follow_ups_carry_the_design(data, keywords):
    def build(model, rows=data):
        return model.from_formula("y ~ g", rows, **keywords)

    results = build(cvinfer.LognormalMeanEquality).fit(n_sim=256)
    assert_allclose(results.conf_int(), build(LognormalMean).fit().conf_int())
    assert_allclose(
        results.common().conf_int(), build(cvinfer.LognormalCommonMean).fit().conf_int()
    )
    ratio = build(cvinfer.LognormalMeanRatio, data[:30]).fit("lr")
    assert results.pairwise(method="lr").loc["a / b", "pvalue"] == pytest.approx(
        ratio.test().pvalue
    )
    two = build(cvinfer.LognormalMeanEquality, data[:30]).fit("lr")
    assert two.test().pvalue == pytest.approx(ratio.test().pvalue)
    assert len(results.plot().get_yticks()) == 3 and results.plot_pvalue().lines


@pytest.mark.filterwarnings("ignore:.*cannot be used")
def test_a_batch_equals_its_single_fits():
    data = CENSORED.assign(nd=CENSORED["nd"] | (CENSORED["g"] == "c"))
    data.loc[data["nd"] & (data["g"] != "a"), "y"] = np.linspace(
        1, 1.5, (data["nd"] & (data["g"] != "a")).sum()
    )
    batch = LognormalMean.from_formula("y ~ 1", data, censored="nd", by="g").fit()
    for key in "ab":
        alone = censored(LognormalMean, data[data["g"] == key]).fit()
        assert_allclose(batch.conf_int().loc[key], alone.conf_int(), rtol=1e-7)
    assert "two different detected" in batch.summary_frame()["status"].iloc[2]


def test_a_mean_with_zeros_follows_its_definitions():
    values = ZEROS["y"][:15]
    logs = np.log(values[values > 0])
    results = LognormalMean(values, zeros="keep").fit("gv")
    assert results.params.iloc[0] == pytest.approx(2 / 3 * np.exp(logs.mean() + logs.var() / 2))
    assert_allclose(
        results.groups[["nobs", "n_zeros", "mean", "std"]].iloc[0],
        [15, 5, values.mean(), values.std()],
    )

    rng, size = np.random.default_rng(0), 10**6
    variance = 9 * logs.var() / rng.chisquare(9, size)
    pivot = logs.mean() + rng.standard_normal(size) * np.sqrt(variance / 10) + variance / 2
    want = np.quantile(rng.beta(10.5, 5.5, size) * np.exp(pivot), [0.025, 0.975])
    assert_allclose(results.conf_int().iloc[0], want, rtol=0.015)

    def loss(logit, mu, log_sd):
        binomial = 10.5 * special.log_expit(logit) + 5.5 * special.log_expit(-logit)
        return -binomial - stats.norm.logpdf(logs, mu, np.exp(log_sd)).sum()

    def tied(x):
        return loss(x[0], np.log(5) - special.log_expit(x[0]) - np.exp(2 * x[1]) / 2, x[1])

    gap = optimize.minimize(tied, [0, 0]).fun - optimize.minimize(lambda x: loss(*x), [0, 0, 0]).fun
    assert results.test(5, method="lr").statistic ** 2 == pytest.approx(2 * gap, abs=1e-6)
    assert results.diagnostics().loc["pooled", "shapiro_log"] > 0.05


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: LognormalMean([0, 0, 3, 3], zeros="keep"), "two different positive values"),
        (lambda: LognormalMean([0, -1, 3, 4], zeros="keep"), "at or below zero"),
        (lambda: GeometricMean([0, 1, 3], zeros="keep"), "cannot take zeros='keep'.*'missing'"),
        (
            lambda: LognormalMean([0, "<1", 3, 4], zeros="keep", censored=True),
            "censored= with zeros",
        ),
        (lambda: cvinfer.NormalCV(["<1", 3, 4], censored=True), "lognormal model"),
        (
            lambda: censored(cvinfer.LognormalMeanRatio, CENSORED[:30], pair="g"),
            "censored= with pair=",
        ),
    ],
)
def test_other_combinations_are_refused(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_a_common_mean_does_not_add_up_its_groups_half_counts():
    with pytest.warns(DataWarning, match="many small groups"):
        model = cvinfer.LognormalCommonMean(
            [99, 100, 101, 100.5, 99.5] * 10, np.arange(50) // 5, zeros="keep"
        )
        results = model.fit()
    assert results.params.iloc[0] == pytest.approx(100, rel=0.011)


def test_a_censored_common_cv_of_duplicates_warns_and_keeps_its_interval():
    values, units = [10, 11, 20, 23, 30, 31, 41, 45] * 10, np.arange(80) // 2
    with pytest.warns(DataWarning, match="many small groups"):
        results = cvinfer.LognormalCommonCV(values, units, censored=True).fit()
    assert_allclose(
        results.conf_int(), cvinfer.LognormalCommonCV(values, units).fit().conf_int(), 0.06
    )
    assert "lies outside its interval" in text(results)


def test_endless_simulation_is_refused_at_once():
    values = np.random.default_rng(0).lognormal(size=300_000)
    model = cvinfer.LognormalMeanEquality(
        values.clip(0.5), np.arange(300_000) % 2, censored=values < 0.5
    )
    with pytest.raises(ValueError, match="Use 'lr'"):
        model.fit()
