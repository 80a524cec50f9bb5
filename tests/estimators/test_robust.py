"""The tests that assume no distribution."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, DataWarning, LognormalCVEquality, NormalCVRatio, NormalVarianceRatio
from cvinfer.estimators import robust

METHODS = ["permutation", "brown-forsythe"]


def text(results):
    return " ".join(str(results.summary()).split())


def residuals(model, data):
    groups = [values.to_numpy() for _, values in data.groupby("g")["y"]]
    if model._parameter.lognormal:
        return list(map(np.log, groups))
    return groups if model is NormalVarianceRatio else [y / y.mean() for y in groups]


@pytest.mark.parametrize(
    "model",
    [
        cvinfer.NormalCVEquality,
        LognormalCVEquality,
        NormalCVRatio,
        cvinfer.LognormalCVRatio,
        NormalVarianceRatio,
    ],
)
def test_brown_forsythe_is_scipys_levene(model, clean):
    data = clean if "Equality" in model.__name__ else clean[:14]
    test = model.from_formula("y ~ g", data[::-1]).fit("brown-forsythe").test()
    want = stats.levene(*residuals(model, data))
    assert test.pvalue == pytest.approx(want.pvalue)
    assert test.statistic ** (1 if "Equality" in model.__name__ else 2) == pytest.approx(
        want.statistic
    )


@pytest.mark.parametrize("model, divisor", [(NormalCVRatio, 4), (NormalVarianceRatio, 2)])
@pytest.mark.parametrize("sizes", [(5, 5), (4, 6)])
def test_few_shuffles_are_all_used(model, divisor, sizes):
    rng = np.random.default_rng(7)
    data = pd.DataFrame(
        {"y": 50 + rng.normal(0, np.repeat([6, 1], sizes)), "g": np.repeat([1, 2], sizes)}
    )
    first, second = (y - y.mean() for y in residuals(model, data))

    def t(a, b):
        return stats.ttest_ind(*(np.abs(x - np.median(x)) for x in (a, b))).statistic

    def inflated(*groups):
        return np.concatenate([x * np.sqrt(len(x) / (len(x) - 1)) for x in groups])

    pool = inflated(first / divisor, second)
    pool *= np.sqrt(np.mean(inflated(first, second) ** 2) / np.mean(pool**2))
    shuffled = []
    for chosen in map(list, combinations(range(10), sizes[0])):
        groups = pool[chosen], np.delete(pool, chosen)
        if model is NormalCVRatio:
            groups = [(1 + x) / (1 + x).mean() for x in groups]
        shuffled.append(t(*groups))
    observed = t(first / divisor, second)
    results = model.from_formula("y ~ g", data).fit("permutation")
    for side, sign in (("larger", 1), ("smaller", -1)):
        test = results.test(4, alternative=side)
        assert test.pvalue == pytest.approx(np.mean(sign * (np.array(shuffled) - observed) > -1e-9))
        assert test.statistic == pytest.approx(observed) and test.mc_error == 0
    assert f"all {len(shuffled)} distinct shuffles" in text(results)


def test_mc_error_matches_the_spread_over_seeds(clean):
    model = LognormalCVEquality.from_formula("y ~ g", clean)
    tests = [model.fit("permutation", n_sim=512, rng=seed).test() for seed in range(100)]
    claimed = np.mean([test.mc_error for test in tests])
    assert 0.75 < np.std([test.pvalue for test in tests]) / claimed < 1.25


def test_shuffles_that_are_remade_match_those_that_are_kept(clean, monkeypatch):
    model = NormalCVRatio.from_formula("y ~ g", clean[6:])
    kept = model.fit("permutation", n_sim=500).conf_int()
    monkeypatch.setattr(robust, "_KEEP", 0)
    pd.testing.assert_frame_equal(model.fit("permutation", n_sim=500).conf_int(), kept)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [2, 3])
def test_tiny_groups_warn_and_set_no_limit(method, size):
    model = NormalCVRatio([10, 11, 13][:size] + [20, 20.5, 20.7][:size], np.repeat([1, 2], size))
    with pytest.warns(DataWarning, match="almost nothing"):
        results = model.fit(method)
    assert results.conf_int().iloc[0].tolist() == [0, np.inf] and results.test().pvalue >= 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:.*cannot be used", "ignore:.*equally far")
@pytest.mark.filterwarnings("ignore:.*dominant-value$")
def test_rounded_data_keep_the_level(method):
    values = np.random.default_rng(8).normal(10, 0.7, (12, 1000)).round()
    results = NormalVarianceRatio(values, np.arange(12) % 2).fit(method)
    frame = results.summary_frame().query("status == 'ok'") if method != "permutation" else None
    pvalue = results.test().pvalue.dropna()
    assert len(pvalue) >= results.params.count() - (5 if frame is not None else 0)
    assert pvalue.between(0, 1).all() and (pvalue <= 0.05).mean() < 0.06
    assert frame is None or (frame["lower"] <= frame["upper"]).all()
    scaled = NormalVarianceRatio(0.1 * values[::-1] + 0.3, np.arange(12)[::-1] % 2).fit(method)
    assert_allclose(scaled.test().pvalue.dropna(), pvalue, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_pairwise_keeps_the_method_and_batches_match(method, clean):
    results = LognormalCVEquality.from_formula("y ~ g", clean.sort_values("y")).fit(method)
    row = results.pairwise().loc["b / c"]
    alone = cvinfer.LognormalCVRatio.from_formula("y ~ g", clean[6:]).fit(method)
    assert row["method"] == method and row["pvalue"] == pytest.approx(alone.test().pvalue)
    assert_allclose(row[["lower", "upper"]].astype(float), alone.conf_int().iloc[0])
    assert "each group's own; exact" in text(results) and "for lognormal data" in text(results)
    table = pd.DataFrame({"gaps": clean["y"].mask(clean.index % 6 == 2) ** 2, "y": clean["y"]})
    batch = LognormalCVEquality(table, clean["g"]).fit(method)
    assert_allclose(batch.test().pvalue, [batch["gaps"].test().pvalue, results.test().pvalue])
    assert batch.pairwise().loc[("y", "b / c"), "pvalue"] == pytest.approx(row["pvalue"])


@pytest.mark.parametrize("method", METHODS)
def test_summaries_are_refused_but_defaults_keep_working(method, clean):
    model = cvinfer.NormalCVEquality.from_summary(5, cv=[0.1, 0.2, 0.15])
    for call in (lambda: model.fit(method), lambda: model.fit().test(method=method)):
        with pytest.raises(DataError, match="needs raw data"):
            call()
    assert model.fit(n_sim=64).compare()["pvalue"].notna().all()
    assert method in LognormalCVEquality.from_formula("y ~ g", clean).fit().compare().index
    assert method not in cvinfer.simulate(NormalVarianceRatio, 5, std=1, n_rep=10).index
    rates = cvinfer.simulate(
        NormalVarianceRatio, 10, std=[1, 3], value=1 / 9, methods=[method], n_rep=400
    )
    assert 0.92 < rates["coverage"].item() < 0.99


@pytest.mark.filterwarnings("ignore:.*dominant-value$")
def test_large_groups_are_sent_to_brown_forsythe():
    values = np.random.default_rng(9).standard_t(3, 300_000) / 50
    model = LognormalCVEquality(np.exp(values), np.arange(300_000) % 3)
    with pytest.raises(ValueError, match="brown-forsythe"):
        model.fit("permutation")
    compared = model.fit().compare().index
    assert "brown-forsythe" in compared and "permutation" not in compared
    small = LognormalCVEquality(np.exp(values[:600]), np.arange(600) % 3)
    assert "groups' own intervals may not hold" in text(small.fit("brown-forsythe"))


@pytest.mark.parametrize(
    "values",
    [
        [100, 99, 100, 99, 101, 100, 101, 100],
        [101, 101, 101, 100, 101, 101, 101, 96, 102, 101, 100, 99],
        [
            100,
            100,
            102,
            98,
            101,
            100,
            100,
            100,
            100,
            100,
            96,
            103,
            101,
            98,
            100,
            100,
            102,
            100,
            99,
            102,
        ],
    ],
)
def test_with_ties_the_interval_holds_a_ratio_that_the_test_accepts(values):
    results = NormalVarianceRatio(values, np.repeat([1, 2], len(values) // 2)).fit("permutation")
    lower, upper = results.conf_int().iloc[0]
    assert results.test().pvalue > 0.05 and lower <= 1 <= upper


def test_deviations_that_never_vary_are_refused_by_brown_forsythe():
    results = NormalVarianceRatio([10, 10, 11, 11, 10, 10, 30, 30], [0] * 4 + [1] * 4).fit()
    with pytest.raises(DataError, match=r"equally far from their median.*'permutation'"):
        results.test(method="brown-forsythe")
    assert results.test(method="permutation").statistic == -np.inf


def test_brown_forsythe_states_its_weakness_at_large_normal_cvs(clean):
    wide = clean.assign(y=clean["y"] - 20)
    for model, data, said in (
        (cvinfer.NormalCVEquality, wide, True),
        (cvinfer.NormalCVEquality, clean, False),
        (LognormalCVEquality, wide, False),
    ):
        report = text(model.from_formula("y ~ g", data).fit("brown-forsythe"))
        assert ("can reject too often" in report) == said
