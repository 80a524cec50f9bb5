"""Many analyses in one call."""

import pickle

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, is_equality, is_pair, name, null_value
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

import cvinfer
from cvinfer import DataError, DataWarning
from cvinfer.analysis import estimation


def wide(features, groups="abc", size=5, gaps=0.0):
    rng = np.random.default_rng(4)
    spread = rng.uniform(0.02, 0.2, features)
    values = 50 * np.exp(spread * rng.standard_normal((size * len(groups), features)))
    values[(rng.random(values.shape) < gaps) & (np.arange(len(values)) % size > 2)[:, None]] = (
        np.nan
    )
    frame = pd.DataFrame(values, columns=[f"f{i:03}" for i in range(features)])
    return frame, np.repeat(list(groups), size)


def quick(model):
    return {"n_sim": 1024} if model.methods[0] in ("standardized", "gv", "bartlett") else {}


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_every_way_in_agrees_with_single_fits(model):
    table, groups = wide(6, "ab" if is_pair(model) else "abc", gaps=0.3)
    long = table.assign(g=groups).melt("g", var_name="feature", value_name="y")
    logged = model._parameter.lognormal
    grouped, prefix = (np.log(table) if logged else table).groupby(groups), "log_" * logged
    given = {f"{prefix}mean": grouped.mean().T, f"{prefix}std": grouped.std().T}
    built = [
        model(table, groups),
        model.from_formula("y ~ g", long.sample(frac=1, random_state=0), by="feature"),
        model(long["y"], long["g"], by=long["feature"]),
        model.from_summary(grouped.count().T, **given),
    ]
    value = null_value(model)
    singles = [model(table[key], groups).fit(**quick(model)) for key in table]
    want = np.hstack([single.test(value).pvalue for single in singles])
    for each in built:
        results = pickle.loads(pickle.dumps(each.fit(**quick(model))))
        frame = results.summary_frame(value=value)
        assert_allclose(frame["pvalue"], want, rtol=1e-6)
        assert_allclose(
            frame["pvalue_adjusted"], multipletests(want, method="fdr_bh")[1], rtol=1e-6
        )
        assert (frame["status"] == "ok").all() and list(results) == list(table)
        assert_allclose(results["f002"].conf_int(), singles[2].conf_int(), rtol=1e-6)
    assert_allclose(results.params, np.hstack([single.params for single in singles]))
    assert_allclose(results.conf_int(), np.vstack([s.conf_int() for s in singles]), rtol=1e-6)


@pytest.mark.parametrize(
    "model, method",
    [
        (cvinfer.NormalCVEquality, "standardized"),
        (cvinfer.NormalCVEquality, "bootstrap"),
        (cvinfer.NormalCommonCV, "standardized"),
        (cvinfer.NormalCVRatio, "standardized"),
        (cvinfer.LognormalCVRatio, "bartlett"),
        (cvinfer.LognormalMeanRatio, "standardized"),
        (cvinfer.LognormalCommonMean, "standardized"),
    ],
    ids=name,
)
@pytest.mark.filterwarnings("ignore:.*large-cv$", "ignore:.*dominant-value$")
def test_shared_simulations_match_single_fits(model, method):
    table, groups = wide(250, "ab")
    table = (table / 50) ** (15 if model._parameter.lognormal else 1.5)
    results = model(table, groups).fit(method, n_sim=2048)
    value = results.params.median() if "Common" in model.__name__ else None
    frame = results.summary_frame(value=value)
    for key in table.columns[:12]:
        assert frame.loc[key, "pvalue"] == pytest.approx(results[key].test(value).pvalue, abs=0.002)
        if not is_equality(model):
            limits = frame.loc[key, ["lower", "upper"]].astype(float)
            assert_allclose(results[key].test(limits["lower"]).pvalue, 0.05, atol=0.001)


def test_an_unusable_analysis_never_stops_the_rest():
    table, groups = wide(9)
    want = cvinfer.LognormalCVEquality(table, groups).fit().summary_frame()
    table = table.astype({"f005": object})
    table.loc[0, "f000"], table.loc[:4, "f001"], table.loc[:3, "f002"] = 0, 7, np.nan
    table.loc[:, "f003"], table.loc[6, "f004"], table.loc[2, "f005"] = np.nan, np.inf, "<5"
    table.loc[:4, "f006"] = np.nan
    with pytest.warns(DataWarning, match="6 of 9 analyses cannot be used") as caught:
        results = cvinfer.LognormalCVEquality(table, groups).fit()
        frame, report = results.summary_frame(), str(results.summary())
    assert len(caught) == 1
    reasons = [
        "below zero",
        "no spread",
        "one observation",
        "no observations",
        "infinite",
        "non-detects",
    ]
    assert all(reason in status for reason, status in zip(reasons, frame["status"], strict=False))
    assert frame[["pvalue", "pvalue_adjusted"]][:6].isna().all(axis=None)
    assert frame.loc["f006", ["status", "n_groups", "df"]].tolist() == ["ok", 2, 1]
    assert_allclose(frame["pvalue"][7:], want["pvalue"][7:])
    assert_allclose(
        frame["pvalue_adjusted"][6:], multipletests(frame["pvalue"][6:], method="fdr_bh")[1]
    )
    assert "3 of 9 analyses" in report
    with pytest.raises(DataError, match="group 'a', row 0"):
        results["f000"]
    with pytest.raises(KeyError, match="no analysis 'f9'"):
        results["f9"]


def test_one_group_models_lose_only_the_unusable_group():
    table, groups = wide(2)
    table.loc[:4, "f000"] = np.nan
    with pytest.warns(DataWarning, match="1 of 6 groups"):
        frame = cvinfer.NormalCV(table, groups).fit().summary_frame()
    assert frame["estimate"].isna().tolist() == [True] + [False] * 5
    assert frame.index[0] == ("f000", "a") and frame["status"].iloc[0] != "ok"


def test_a_batch_with_nothing_usable_still_reports():
    with pytest.warns(DataWarning, match="3 of 3"):
        results = cvinfer.NormalCVRatio(*wide(3)).fit()
    assert "3: too many groups" in str(results.summary())


def test_by_several_columns_with_their_own_groups(clean):
    parts = [clean[clean["g"] != g].assign(site=site, day=day) for g, site, day in
             (("c", "x", 2), ("a", "x", 1), ("b", "w", 2))]  # fmt: skip
    model = cvinfer.NormalVarianceRatio.from_formula("y ~ g", pd.concat(parts), by=["site", "day"])
    results = model.fit()
    terms = results.summary_frame()["term"].to_dict()
    assert terms == {("w", 2): "a / c", ("x", 1): "b / c", ("x", 2): "a / b"}
    assert results["x", 1].params.index[0] == "b / c" and len(results["x", 1].diagnostics()) == 3


def test_follow_ups_of_a_batch():
    results = cvinfer.LognormalCVEquality(*wide(4)).fit()
    one = results["f001"]
    pairs = results.pairwise(method="rstar").loc["f001", "pvalue"]
    assert_allclose(pairs, one.pairwise(method="rstar")["pvalue"])
    assert_allclose(results.common().conf_int().loc["f001"], one.common().conf_int().iloc[0])
    assert results.compare(["lr", "bartlett"]).shape[0] == 8
    with pytest.raises(ValueError, match=r"results\[key\]"):
        results.plot_data()


@pytest.mark.filterwarnings("ignore:.*dominant-value$")
@pytest.mark.parametrize("model", [cvinfer.NormalCVEquality, cvinfer.NormalCV], ids=name)
def test_the_summary_stays_one_screen(model):
    table, groups = wide(3000)
    results = model(table.add_prefix("a very long feature name " * 3), groups).fit("lr")
    lines = str(results.summary()).splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 80


@pytest.mark.parametrize("n_sim", [512, None])
def test_n_jobs_changes_no_number(n_sim, monkeypatch):
    monkeypatch.setattr(estimation, "_PIECE_DRAWS", 5000 if n_sim else 50_000)
    model = cvinfer.LognormalMeanEquality(*wide(30, gaps=0.1))
    frames = [model.fit(n_sim=n_sim, n_jobs=n_jobs).summary_frame() for n_jobs in (1, 2)]
    pd.testing.assert_frame_equal(*frames, check_exact=True)
