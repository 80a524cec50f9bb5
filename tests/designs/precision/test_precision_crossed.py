"""Crossed precision studies, the components' limits, and studies on a scale with no zero."""

import csv
import io
import json
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, DataWarning, LognormalPrecision, NormalPrecision, VarianceComponents
from cvinfer.analysis.precision.mandel import _h_columns
from cvinfer.estimators import Estimator, Significance

CASES = json.loads((Path(__file__).parents[2] / "reference/factor_cases.json").read_text())
CASES = [case for case in CASES if case["model"].endswith(("Precision", "Components"))]


def crossed(seed=0, **sizes):
    """A balanced study in which every factor but the last has a main effect."""
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.to_frame(index=False)
    rng = np.random.default_rng(seed)
    effects = [rng.normal(0, 2, size)[data[name]] for name, size in list(sizes.items())[:-1]]
    return data.assign(y=100 + sum(effects) + rng.normal(size=len(data)))


def fit(formula, data, method=None, model=NormalPrecision, **keywords):
    return model.from_formula(formula, data, **keywords).fit(method)


def text(results, **options):
    return " ".join(str(results.summary(**options)).split())


GAUGE = crossed(part=6, operator=3, rep=2)


@cache
def reference_results(model, formula, method, data):
    shuffled = pd.DataFrame(json.loads(data)).sample(frac=1, random_state=0)
    results = fit(formula, shuffled, method, getattr(cvinfer, model))
    return {None: results.summary_frame(), "components_frame": results.components_frame()}


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['formula']}-{case['row']}")
def test_reference_value(case):
    call = (case["model"], case["formula"], case["method"], json.dumps(case["data"]))
    row = reference_results(*call)[case["member"]].loc[case["row"]]
    for name, want in case["want"].items():
        assert row[name] == pytest.approx(want, rel=case["rtol"]), f"{name}: {case['source']}"


def test_intervals_do_not_depend_on_the_order_of_the_formula():
    data = GAUGE.sample(28, random_state=1)
    one, other = (fit(f"y ~ {right}", data) for right in ("part * operator", "operator * part"))
    assert_allclose(one.conf_int(), other.conf_int().loc[one.params.index], rtol=1e-7)
    assert one.components.index.tolist() == ["part", "operator", "part:operator", "error"]


def test_mls_and_gv_follow_their_definitions_for_a_component_and_its_share():
    squares = fit("y ~ part + operator", GAUGE).components
    df, value = squares[["df", "mean_square"]].to_numpy().T
    own, total = np.array([1, 0, -1]) / 6, np.array([1 / 6, 1 / 12, 1 - 1 / 6 - 1 / 12])

    def upper(weights):
        ends = df / stats.chi2.ppf(np.where(weights > 0, 0.025, 0.975), df)
        return weights @ value + np.linalg.norm(weights * value * (ends - 1))

    found = fit("y ~ part + operator", GAUGE, "mls").components_frame().loc["part"]
    assert_allclose(found["std_upper"] ** 2, upper(own))
    assert_allclose(found["cv_upper"], found["std_upper"] / GAUGE["y"].mean())
    assert_allclose(upper(own - found["share_upper"] * total), 0, atol=1e-8)

    drawn = value * df / np.random.default_rng(0).chisquare(df, (200_000, 3))
    found = fit("y ~ part + operator", GAUGE, "gv").components_frame().loc["part"]
    for name, pivot in (
        ("std", np.abs(drawn @ own) ** 0.5),
        ("share", drawn @ own / (drawn @ total)),
    ):
        want = np.quantile(pivot, [0.025, 0.975])
        assert_allclose(found[[f"{name}_lower", f"{name}_upper"]], want, atol=0.01, rtol=0.02)


def test_one_factors_share_has_nearly_the_exact_interval():
    results = fit("y ~ subject", crossed(subject=12, rep=3), model=VarianceComponents)
    between, within = results.components["mean_square"]
    ratio = between / within / stats.f.ppf([0.975, 0.025], 11, 24)
    found = results.components_frame().loc["subject", ["share_lower", "share_upper"]]
    assert_allclose(found, (ratio - 1) / (ratio + 2), atol=1e-3)


@pytest.mark.parametrize("method", NormalPrecision.methods)
def test_every_method_bounds_a_component_that_is_negative(method):
    means = GAUGE.groupby("operator")["y"].transform("mean")
    flat = GAUGE.assign(y=GAUGE["y"] - 0.9999 * means + 100)
    results = fit("y ~ part * operator", flat, method)
    frame = results.components_frame()
    assert frame.notna().all(axis=None) and (frame.loc["operator"] == 0).all()
    assert (frame["share_lower"] <= frame["share_upper"]).all() and frame["share_upper"].max() <= 1
    assert frame.attrs["method"] == ("rstar" if method == "satterthwaite" else method)
    assert "no proof of absence" in text(results)
    assert ("intervals are by 'rstar'" in text(results)) == (method == "satterthwaite")
    limits = results.conf_int()
    assert_allclose(results.test(limits["upper"]).pvalue, 0.05, atol=1e-6)


def test_equal_mean_squares_have_the_limits_of_nearly_equal_ones():
    def limits(last):
        runs = [[2, 0], [1, 3], [last, 2]]
        return VarianceComponents.from_wide(runs, groups="rows").fit().components_frame()

    assert limits(4)["share"].iloc[0] == 0
    assert_allclose(limits(4), limits(4 - 1e-7), atol=1e-3)


def test_a_crossed_batch_equals_its_single_fits():
    parts = {"b": GAUGE, "a": crossed(1, part=5, operator=4, rep=2)[3:], "bad": GAUGE[::2]}
    data = pd.concat(parts, names=["level", None]).reset_index(0).sample(frac=1, random_state=0)
    with pytest.warns(DataWarning, match="no replicates within 'part:operator'"):
        results = pickle.loads(pickle.dumps(fit("y ~ part * operator", data, by="level")))
    frame = results.components_frame()
    assert frame.loc["bad"].isna().all(axis=None) and "In 'bad': There are no" in text(results)
    for key in ("a", "b"):
        alone = fit("y ~ part * operator", parts[key])
        assert_allclose(frame.loc[key], alone.components_frame(), rtol=1e-6)
        assert_allclose(results.conf_int().loc[key], alone.conf_int(), rtol=1e-6)
    pd.testing.assert_frame_equal(results["b"].diagnostics(), alone.diagnostics())


def test_variance_components_need_no_true_zero():
    shifted = GAUGE.assign(y=GAUGE["y"] - 200)
    with pytest.raises(DataError, match="VarianceComponents"):
        fit("y ~ part + operator", shifted)
    results = fit("y ~ part + operator", shifted, model=VarianceComponents)
    want = fit("y ~ part + operator", GAUGE).summary_frame()
    assert_allclose(results.conf_int(), want[["std_lower", "std_upper"]] ** 2, rtol=1e-7)
    assert_allclose(results.params, want["std"] ** 2)
    assert "cv" not in results.components and "cv" not in results.components_frame()
    assert "CV" not in text(results)
    with pytest.raises(DataError, match=r"test\(sd\*\*2"):
        results.verify(0.5)


def test_a_users_estimator_must_ask_for_crossed_studies():
    class Delta(Estimator):
        designs = ("nested",)

        def significance(self, question, value):
            return Significance.normal((question.estimate - value) / question.std_error)

    results = fit("y ~ part", GAUGE[["part", "y"]], Delta())
    assert_allclose(results.conf_int()["upper"], results.params + 1.959964 * results.bse)
    assert results.components_frame().attrs["method"] == "rstar"
    with pytest.raises(ValueError, match="these data are 'crossed'"):
        fit("y ~ part + operator", GAUGE, Delta())


def test_a_study_that_is_too_large_is_refused_with_one_that_is_not():
    data = crossed(a=2, b=2, c=2, d=2, e=2, rep=2)
    with pytest.raises(DataError, match="31 terms, where the most is 15") as caught:
        fit("y ~ a * b * c * d * e", data)
    assert len(fit(str(caught.value).split("'")[-2], data).components) == 16
    rows = np.arange(10_000)
    data = pd.DataFrame({"a": rows // 2, "b": rows % 2_500, "y": 5 + np.sin(rows)})
    with pytest.raises(DataError, match=r"too large.*'y ~ a'"):
        fit("y ~ a + b", data)


def test_a_crossed_study_typed_as_nested_is_noticed():
    with pytest.warns(DataWarning, match="fit 'y ~ operator \\* part'"):
        fit("y ~ operator/part", GAUGE)
    own_parts = GAUGE.eval("part = 10 * operator + part")
    assert "taken as nested" not in text(fit("y ~ operator/part", own_parts))

    noise = GAUGE.assign(y=np.random.default_rng(0).normal(100, 1, len(GAUGE)))
    data = pd.concat({"a": noise, "b": GAUGE}, names=["level", None]).reset_index(0)
    with pytest.warns(DataWarning, match="taken as nested"):
        notes = fit("y ~ operator/part", data, by="level").summary_frame()["note"]
    assert notes.str.contains("taken as nested").tolist() == [False] * 3 + [True] * 3


@pytest.mark.parametrize("model", [NormalPrecision, LognormalPrecision])
@pytest.mark.parametrize("plates", [8, 3000])
def test_a_forgotten_column_is_noticed(model, plates):
    data = crossed(plate=plates, control=2, rep=2)
    data["y"] *= 1 + 9 * data["control"]
    with pytest.warns(DataWarning) as caught:
        fit("y ~ plate", data, model=model)
    assert str(caught[0].message).endswith("by='control'. Check: omitted-structure")
    assert fit("y ~ plate", data, model=model, by="control").params.max() < 0.05


def test_the_remedy_for_a_forgotten_column_suits_the_call():
    data = crossed(kit=2, plate=8, control=2, rep=2).eval("y = y + 50 * control")
    with pytest.warns(DataWarning, match=r"by=\['kit', 'control'\]"):
        fit("y ~ plate", data, by="kit")
    assert len(fit("y ~ plate", data, by=["kit", "control"])) == 4
    singles = data.query("kit == 0 and rep == 0")
    with pytest.warns(DataWarning, match="'control'.*random factor"):
        fit("y ~ plate", singles)
    assert fit("y ~ plate + control", singles).params["repeatability"] < 0.02
    runs = data.query("kit == 0").eval("run = 2 * plate + control")[["plate", "run", "y"]]
    with pytest.warns(DataWarning, match="'run'.*random factor"):
        fit("y ~ plate", runs)


def test_the_summary_says_what_each_row_includes():
    report = text(fit("y ~ part * operator", GAUGE))
    assert "6 parts x 3 operators x 2 replicates, as part * operator" in report
    assert "within part repeatability plus operator and part:operator" in report


def test_an_upper_limit_above_the_totals_is_explained():
    data = crossed(lab=8, rep=3)
    level = data.assign(y=data["y"] - 0.9 * data.groupby("lab")["y"].transform("mean") + 90)
    results = fit("y ~ lab", level)
    frame = results.summary_frame()
    assert frame["upper"].is_monotonic_decreasing
    assert frame["note"].str.contains("above the total's").tolist() == [True, False]
    assert "'repeatability' is above the total's" in text(results)
    assert "above the total's" not in text(fit("y ~ lab", data))


def test_the_table_of_materials_is_in_order_of_mean():
    scales = {"high": 9, "low": 1, "mid & <b>": 3}
    parts = {}
    for name, scale in scales.items():
        parts[name] = crossed(scale, day=5, rep=3).eval(f"y = {scale} * y")
    data = pd.concat(parts, names=["material", None]).reset_index(0)
    results = fit("y ~ day", data, by="material")
    report = results.summary()
    header, *lines = csv.reader(io.StringIO(report.tables[1].as_csv()))
    figures = [f"{row} {name}" for row in ("repeatability", "total") for name in ("SD", "CV")]
    assert header == ["material", "n", "mean", *figures]
    _, titles, headings, *_ = pickle.loads(pickle.dumps(report)).tables[1].as_text().splitlines()
    assert titles.index("ity") + 1 == headings.index("CV") and len(titles) == len(headings) == 78
    assert r"\multicolumn{2}{r}{total} \\" in report.as_latex()
    assert [line[0] for line in lines] == ["low", "mid & <b>", "high"]
    _, *intervals = csv.reader(io.StringIO(report.tables[2].as_csv()))
    frame = results.summary_frame()
    for (name, *figures), (_, *ranges) in zip(lines, intervals, strict=True):
        want = [15, parts[name]["y"].mean(), *frame.loc[name, ["std", "estimate"]].to_numpy().flat]
        assert_allclose(np.array(figures, dtype=float), want, rtol=1e-3)
        ends = np.array([each.split(" to ") for each in ranges], dtype=float)
        assert_allclose(ends, frame.loc[name, ["lower", "upper"]], rtol=5e-3)
    assert "mid &amp; &lt;b&gt;" in report.as_html() and r"mid \&" in report.as_latex()


def test_summaries_with_several_levels_are_nested():
    index = pd.MultiIndex.from_product([list("abc"), [1, 2, 3]], names=["site", "day"])
    means = pd.Series([100, 101, 99, 110, 111, 109, 92, 93, 91], index)
    results = NormalPrecision.from_summary(4, mean=means.sample(9, random_state=0), std=1).fit()
    assert results.params.index.tolist() == ["repeatability", "within site", "total"]
    assert results.conf_int().loc["total", "upper"] == pytest.approx(0.570, abs=5e-4)


@pytest.mark.parametrize("between", [0, 0.3, 10])
def test_a_small_laboratory_is_flagged_no_more_often_than_others(between):
    nobs = np.array([2, *[6] * 9])
    means = np.random.default_rng(0).normal(0, np.sqrt(between + 1 / nobs), (3000, 10))
    assert np.mean([_h_columns(mean, nobs)[1][0] for mean in means]) < 0.008


@pytest.mark.filterwarnings("ignore:.*factor-order$")
@pytest.mark.filterwarnings("ignore:.*dominant-value$")
def test_diagnostics_take_out_the_crossed_factors():
    data = crossed(lab=8, lot=3, rep=3).query("lab > 0 or lot > 0")
    want = fit("y ~ lab * lot", data).diagnostics()[["h", "k"]]
    moved = data.eval("y = y + 30 * lot")
    assert_allclose(fit("y ~ lab * lot", moved).diagnostics()[["h", "k"]], want)
    odd = data.assign(y=data["y"] + 40 * (data["lab"] == 3))
    assert np.flatnonzero(fit("y ~ lab + lot", odd).diagnostics()["h_flag"]).tolist() == [3]

    ratings = crossed(subject=10, rater=2, rep=1)
    differences = ratings.pivot(index="subject", columns="rater", values="y").diff(axis=1)[1]
    found = fit("y ~ subject + rater", ratings).diagnostics()
    assert_allclose(found["k"][:-1], np.abs(stats.zscore(differences)))
    assert found["shapiro_raw"].iloc[-1] > 0.05


def test_the_variability_chart_groups_by_the_first_factor():
    ax = fit("y ~ operator * part", GAUGE).plot_data()
    assert set(GAUGE["y"]) <= {y for line in ax.lines for y in line.get_ydata()}
    means = [segment[0, 1] for segment in ax.collections[-1].get_segments()]
    assert_allclose(means, GAUGE.groupby("operator")["y"].mean())
