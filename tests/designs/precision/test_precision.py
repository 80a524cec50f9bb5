"""Precision studies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, DataWarning, LognormalPrecision, NormalPrecision


def study(*sizes, sd=1.0, seed=0):
    """A balanced study whose factors are site, day and run, as far as the sizes go."""
    names = [*["site", "day", "run"][: len(sizes) - 1], "rep"]
    data = pd.MultiIndex.from_product(map(range, sizes), names=names).to_frame(index=False)
    rng, y = np.random.default_rng(seed), 100.0
    for depth in range(1, len(sizes) + 1):
        y = y + sd * np.repeat(
            rng.normal(size=np.prod(sizes[:depth])), np.prod(sizes[depth:], dtype=int)
        )
    return data.assign(y=y)


def text(results, **options):
    return " ".join(str(results.summary(**options)).split())


def fit(formula, data, method=None, model=NormalPrecision, **keywords):
    return model.from_formula(formula, data, **keywords).fit(method)


def projector(data, names):
    codes = data.groupby(names).ngroup().to_numpy() if names else np.zeros(len(data))
    same = (codes[:, None] == codes).astype(float)
    return same / same.sum(axis=1), same


def test_unbalanced_components_match_the_matrix_algebra():
    data = study(4, 3, 2, 3, seed=3).sample(frac=0.7, random_state=1)
    names = ["site", "day", "run", "rep"]
    hats, sames = zip(*(projector(data, names[:depth]) for depth in range(5)), strict=True)
    forms = np.diff(hats, axis=0)
    df, y = np.trace(forms, axis1=1, axis2=2), data["y"].to_numpy()
    squares = forms @ y @ y / df
    expectation = np.einsum("jab,kba->jk", forms, np.array(sames[1:])) / df[:, None]
    variance = np.maximum(np.linalg.solve(expectation, squares), 0)

    results = fit("y ~ site/day/run", data)
    assert results.components.index.tolist() == ["site", "day", "run", "error"]
    assert_allclose(
        results.components[["df", "mean_square", "variance"]].T, [df, squares, variance], 1e-8
    )
    assert results.params.index.tolist() == ["repeatability", "within day", "within site", "total"]
    assert_allclose(results.params, np.sqrt(variance[::-1].cumsum()) / y.mean())
    assert results.nobs == len(data) and results.components["share"].sum() == pytest.approx(1)

    terms = np.linalg.inv(expectation).sum(axis=0) * squares
    effective = terms.sum() ** 2 / (terms**2 / df).sum()
    want = np.sqrt(effective * terms.sum() / stats.chi2.isf([0.025, 0.975], effective))
    frame = fit("y ~ site/day/run", data, "satterthwaite").summary_frame()
    assert_allclose(frame.loc["total", ["std_lower", "std_upper"]].astype(float), want)


def test_mls_and_gv_follow_their_definitions_on_unweighted_means():
    data = study(6, 8).sample(30, random_state=2)
    runs = data.groupby("site")["y"]
    df, harmonic = np.array([5, 24]), np.mean(1 / runs.count())
    error = ((data["y"] - runs.transform("mean")) ** 2).sum() / 24
    terms = np.array([runs.mean().var(), (1 - harmonic) * error])
    lower, upper = (terms * (df / stats.chi2.isf(tail, df) - 1) for tail in (0.025, 0.975))
    want = np.sqrt(terms.sum() + np.array([-np.hypot(*lower), np.hypot(*upper)]))
    results = fit("y ~ site", data, "mls")
    assert_allclose(results.conf_int().loc["total"], want / data["y"].mean())

    rng = np.random.default_rng(0)
    drawn = terms * df / rng.chisquare(df, (10**6, 2))
    mean = runs.mean().mean() + rng.standard_normal(10**6) * np.sqrt(drawn[:, 0] / 6)
    want = np.quantile(np.sqrt(drawn.sum(axis=1)) / mean, [0.025, 0.975])
    assert_allclose(results.conf_int(method="gv").loc["total"], want, rtol=0.005)


def test_repeatability_is_the_common_lognormal_cv():
    data = study(5, 4, sd=8)
    frame = fit("y ~ site", data, "satterthwaite", LognormalPrecision).summary_frame()
    want = cvinfer.LognormalCommonCV.from_formula("y ~ site", data).fit().conf_int()
    assert_allclose(frame[["lower", "upper"]][:1], want)
    assert_allclose(
        np.expm1(frame[["std", "std_lower", "std_upper"]] ** 2),
        frame[["estimate", "lower", "upper"]] ** 2,
    )


@pytest.mark.parametrize("model", [NormalPrecision, LognormalPrecision])
@pytest.mark.parametrize("method", NormalPrecision.methods)
def test_a_cv_near_1e_7_keeps_its_digits(model, method):
    small, tiny = (fit("y ~ site/day", study(3, 4, 3, sd=sd), method, model) for sd in (1e-3, 1e-5))
    assert_allclose(100 * tiny.conf_int(), small.conf_int(), rtol=2e-4)
    assert_allclose(1e4 * tiny.components["mean_square"], small.components["mean_square"], 2e-4)


def test_every_way_in_agrees():
    data = study(6, 4)
    want = fit("y ~ site", data).summary_frame()
    mixed, runs = data.sample(frac=1, random_state=0), data.groupby("site")["y"]
    for model in (
        NormalPrecision(mixed["y"].to_numpy(), mixed[["site"]]),
        NormalPrecision(mixed["y"], data["site"]),
        NormalPrecision.from_wide(
            data.pivot(index="site", columns="rep", values="y"), groups="rows"
        ),
        NormalPrecision.from_summary(4, mean=runs.mean(), std=runs.std()),
    ):
        pd.testing.assert_frame_equal(model.fit().summary_frame(), want, rtol=1e-7)
    deep = study(3, 4, 2)
    want = fit("y ~ site/day", deep).conf_int()
    unique_days = deep.assign(day=deep["site"] * 10 + deep["day"])
    sheet = deep.pivot(index=["site", "day"], columns="rep", values="y")
    assert_allclose(fit("y ~ C(site)/day", unique_days).conf_int(), want)
    assert_allclose(NormalPrecision(deep["y"], deep[["site", "day"]]).fit().conf_int(), want)
    assert_allclose(NormalPrecision.from_wide(sheet, groups="rows").fit().conf_int(), want)
    assert len(cvinfer.NormalCV.from_formula("y ~ site/day", deep).fit().params) == 12


def test_a_batch_equals_its_single_fits():
    parts = {"low": study(3, 4, 2), "high": study(4, 2, 3, seed=1)[2:], "lone": study(1, 4, 2)}
    data = pd.concat(parts, names=["level", None]).reset_index(0).sample(frac=1, random_state=0)
    with pytest.warns(DataWarning, match="'site' has only one level"):
        results = fit("y ~ site/day", data, by="level")
    frame, columns = results.summary_frame(), ["estimate", "lower", "upper", "std", "std_upper"]
    for key in ("low", "high"):
        alone = fit("y ~ site/day", parts[key])
        assert_allclose(frame.loc[key, columns], alone.summary_frame()[columns], rtol=1e-7)
        assert_allclose(results.components.loc[key], alone.components)
        pd.testing.assert_frame_equal(results[key].diagnostics(), alone.diagnostics())
    assert frame.loc["lone", columns].isna().all(axis=None) and results.nobs == len(data)
    profile = results.plot().lines[-1]
    assert sorted(profile.get_ydata()) == sorted(results.params.xs("total", level=1).dropna())
    assert "6 of 9 rows" in text(results)


def test_the_report():
    data = study(20, 2, 2).rename(columns={"site": "day", "day": "run"})
    report = text(fit("y ~ day/run", data))
    assert "20 days x 2 runs x 2 replicates" in report and "wide because" not in report
    assert "total repeatability plus day and run" in report and "run within day" in report
    assert "1 to 2 replicates" in text(fit("y ~ day/run", data[1:]))
    few = study(3, 5, 5, seed=4)
    assert "wide because 'site' has only 3 levels" in text(fit("y ~ site/day", few))
    assert "upper limit too low" in text(fit("y ~ site/day", few, "satterthwaite"))
    level = few.assign(y=few["y"] - few.groupby("site")["y"].transform("mean") + 100)
    results = fit("y ~ site/day", level)
    assert "'site' came out negative, and is set to 0" in text(results)
    assert results.params["total"] == results.params["within site"]
    assert np.isfinite(results.conf_int()).all(axis=None)
    assert "p-value" in text(results, value=0.01)


def test_verify_gives_ep15s_limits():
    """For 5 runs of 5, a claimed ratio of 1.7 gives 7 degrees of freedom (CLSI EP15-A3)."""
    results = fit("y ~ site", study(5, 5, sd=2.5))
    found = results.verify(0.02, 0.034, n_samples=3)
    factors = np.sqrt(stats.chi2.isf(0.05 / 3, [20, 7]) / [20, 7])
    assert_allclose(found["limit"], factors * [0.02, 0.034])
    assert_allclose(found["limit"], [0.02672, 0.05316], atol=1e-5)
    assert_allclose(found["estimate"], results.params)
    assert found["verified"].tolist() == (results.params <= found["limit"]).tolist()
    assert not results.verify(total=0.01)["verified"].item()
    with pytest.warns(DataWarning, match=r"For 2%, pass 0\.02"):
        results.verify(2)
    precise = fit("y ~ site", study(5, 5, sd=1.5))
    with pytest.warns(DataWarning, match=r"claims a CV of (50|80)%"):
        precise.verify(repeatability=0.5, total=0.8)
    pd.testing.assert_frame_equal(precise.verify("0.5%", "0.8%"), precise.verify(0.005, 0.008))
    assert precise.verify(0.15, "80%")["verified"].all()
    with pytest.raises(ValueError, match="cannot be the smaller"):
        results.verify(0.03, 0.02)
    with pytest.raises(DataError, match="one factor"):
        fit("y ~ site/day", study(3, 3, 2)).verify(0.02)

    data = pd.concat({"b": study(5, 5), "a": study(5, 3)}, names=["level", None]).reset_index(0)
    batch = fit("y ~ site", data, by="level")
    claims = pd.Series({"b": 0.01, "a": 0.02}), 0.03
    with pytest.warns(DataWarning, match="n_samples=2"):
        found = batch.verify(*claims)
    pd.testing.assert_frame_equal(found, batch.verify(*claims, n_samples=1))
    pd.testing.assert_frame_equal(found.loc["b"], batch["b"].verify(0.01, 0.03))


def test_mandels_statistics_are_flagged_at_e691s_values():
    """For 8 laboratories in triplicate, ASTM E691 gives critical values of 2.15 and 2.06."""
    for h, k, flagged in ((2.14, 2.05, False), (2.16, 2.07, True)):
        others = stats.zscore(np.arange(7.0), ddof=1)
        mean = np.append(8 / 7 * h / np.sqrt((7 - 8 * h**2 / 7) / 6), others)
        sd = np.append(k * np.sqrt(7 / (8 - k**2)), np.ones(7))
        sheet = 100 + mean[:, None] + sd[:, None] * [-1, 0, 1]
        found = NormalPrecision.from_wide(sheet, groups="rows").fit("mls").diagnostics()
        assert_allclose(found[["h", "k"]].iloc[0], [h, k])
        assert found["h_flag"].tolist() == found["k_flag"].tolist() == [flagged] + [False] * 8


def test_the_variability_chart_shows_every_value():
    data = study(3, 4, 2)
    ax = fit("y ~ site/day", data[::-1]).plot_data()
    assert sorted(ax.lines[1].get_ydata()) == sorted(data["y"])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "2"]
    sites = [segment[0, 1] for segment in ax.collections[-1].get_segments()]
    assert_allclose(sites, data.groupby("site")["y"].mean())


def test_equal_replicates_lose_only_repeatability():
    data = study(6, 2)
    with pytest.warns(DataWarning, match="'repeatability' has no spread"):
        results = fit("y ~ site", data.assign(y=data.groupby("site")["y"].transform("first")))
    assert results.conf_int().notna().all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize(
    "formula, message, remedy",
    [
        ("y ~ one/site", "'one' has only one level", "y ~ site"),
        ("y ~ site/day/rep", "no replicates within 'rep'", "y ~ site/day"),
        ("y ~ site/twin/day", "'twin' adds no levels to 'site'", "y ~ site/day"),
        ("y ~ date/site", "'site' adds no levels to 'date'", "y ~ site/date"),
        ("y ~ site + date", "'date' lies within one of 'site'", "y ~ site/date"),
        ("y ~ date * rep", "no replicates within 'date:rep'", "y ~ date + rep"),
        ("y ~ (site * day)/date", "'date' adds no levels to 'site:day'", "y ~ site * day"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*dominant-value$")
def test_a_faulty_study_names_the_cause_and_a_formula_that_works(formula, message, remedy):
    data = study(3, 3, 2).eval("one = 1\ntwin = site\ndate = 3 * site + day")
    with pytest.raises(DataError, match=message) as caught:
        fit(formula, data)
    assert f"'{remedy}'" in str(caught.value)
    assert np.isfinite(fit(remedy, data).conf_int()).all(axis=None)


@pytest.mark.parametrize("formula", ["y ~ 1", "y ~ (1|site)", "y ~ one"])
def test_a_study_needs_a_factor(formula):
    with pytest.raises(DataError, match="factor"):
        fit(formula, study(3, 3, 2).assign(one=1))


def test_a_batch_has_the_notes_of_its_studies():
    few = study(3, 5, 5, seed=4)
    level = few.assign(y=few["y"] - few.groupby("site")["y"].transform("mean") + 100)
    far = few.assign(y=few["y"] + 20 * few["site"])
    data = pd.concat({"a": level, "b": far}, names=["level", None]).reset_index(0)
    report = text(fit("y ~ site/day", data, by="level"))
    for phrase in ("negative in 1 analysis", "only 3 levels", "poorly known"):
        assert phrase in report
    with pytest.warns(DataWarning, match="dominated by run 3"):
        uneven = NormalPrecision([99, 100, 101] * 10 + [115], np.arange(31) // 10).fit()
    assert "lies outside its interval for 'total'" in text(uneven)


def test_a_mean_that_may_be_zero_sets_no_upper_limit():
    with pytest.warns(DataWarning, match="CV is above"):
        results = NormalPrecision([0.37, 0.371, 1.51, 1.512], [1, 1, 2, 2]).fit()
    assert np.isinf(results.conf_int()["upper"]).all()
