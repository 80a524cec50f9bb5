"""Which results have a profile, what its units are, and what it says when it cannot answer."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import cvinfer
from cvinfer import LognormalCV, NormalCV

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
LIMITS = ["estimate", "lower", "upper"]


def study(samples=7):
    """Some samples at two sites, each on four days in triplicate."""
    names = ["site", "sample", "day", "rep"]
    shape = [["x", "y"], range(samples), range(4), range(3)]
    data = pd.MultiIndex.from_product(shape, names=names).to_frame(index=False)
    rng = np.random.default_rng(5)
    level = np.geomspace(1, 100, samples)[data["sample"]]
    days = np.repeat(rng.normal(0, 0.04, len(data) // 3), 3)
    return data.assign(y=level * rng.lognormal(days, np.hypot(0.2 / level, 0.03)))


DATA = study()
SITE = DATA.query("site == 'x'")


def wide(runs=6, features=40):
    rng = np.random.default_rng(2)
    return pd.DataFrame(np.geomspace(1, 1e3, features) * rng.lognormal(0, 0.1, (runs, features)))


def text(profile, **options):
    return " ".join(str(profile.summary(**options)).split())


@pytest.mark.parametrize("family", ["Normal", "Lognormal"])
def test_every_source_gives_the_same_units(family):
    one, common, equality = (getattr(cvinfer, family + x) for x in ("CV", "CommonCV", "CVEquality"))
    values = (np.log(SITE["y"]) if family == "Lognormal" else SITE["y"]).groupby(SITE["sample"])
    if family == "Lognormal":
        level, cv = np.exp(values.mean()), np.sqrt(np.expm1(values.var()))
        summaries = one.from_summary(12, log_mean=values.mean(), log_std=values.std())
    else:
        level, cv = values.mean(), values.std() / values.mean()
        summaries = one.from_summary(12, mean=level, cv=cv)
    data = SITE.sample(frac=1, random_state=1)
    models = [
        summaries,
        *(model.from_formula("y ~ sample", data) for model in (one, common, equality)),
        one.from_formula("y ~ 1", data, within="sample"),
        one.from_formula("y ~ 1", data, by="sample"),
        one(data.pivot(index=["day", "rep"], columns="sample", values="y")),
    ]
    for model in models:
        units = model.fit().profile().units
        assert units.index.get_level_values(-1).tolist() == list(range(7))
        assert_allclose(units[["level", "cv", "df"]], np.column_stack([level, cv, [11] * 7]))


def test_by_gives_each_value_the_curves_that_it_would_have_alone():
    def precision(data, by):
        return cvinfer.NormalPrecision.from_formula("y ~ day", data, by=by).fit()

    both = precision(DATA, ["sample", "site"]).profile(by="site").predict([2, 20])
    assert_frame_equal(both.loc["x"], precision(SITE, "sample").profile().predict([2, 20]))
    for formula, within in (("y ~ sample", None), ("y ~ day", "sample")):
        batch = LognormalCV.from_formula(formula, DATA, within=within, by="site").fit()
        together = batch.profile(by="site").median().loc[["y"], LIMITS]
        assert_allclose(together, batch["y"].profile().median()[LIMITS])


def test_a_precision_study_has_satterthwaites_degrees_of_freedom():
    tied = SITE["y"].groupby([SITE["sample"], SITE["day"]]).transform("first").round(0)
    data = SITE.assign(y=SITE["y"].where(SITE["sample"] != 6, tied))
    results = cvinfer.NormalPrecision.from_formula("y ~ day", data, by="sample").fit()
    units = results.profile().units
    between, within = results[5].components["mean_square"]
    parts = np.array([between / 3, 2 * within / 3])
    assert_allclose(units.loc[("total", 5), "df"], parts.sum() ** 2 / (parts**2 / [3, 8]).sum())
    assert_allclose(units.loc[("total", 5), "cv"], results.params[5, "total"])
    assert units.loc[("repeatability", 6), ["df", "cv"]].tolist() == [8, 0]


def test_ties_count_and_lone_or_faulty_values_do_not():
    table = wide()
    table[0] = 5.0
    table.loc[1:, 1] = np.nan
    table.loc[0, 2] = -1
    profile = LognormalCV(table).fit().profile()
    units = profile.units.loc["all"]
    assert units.index.tolist() == [0, *range(3, 40)] and units.loc[0, "cv"] == 0
    assert "2 more left out" in text(profile)


@pytest.mark.parametrize(
    ("model", "by", "message"),
    [
        (lambda: cvinfer.LognormalMean.from_formula("y ~ sample", SITE), None, "describes CVs"),
        (lambda: cvinfer.VarianceComponents.from_formula("y ~ day", SITE, by="sample"), None, "CV"),
        (lambda: NormalCV.from_summary(5, cv=[0.1, 0.2, 0.3]), None, "no means"),
        (lambda: cvinfer.NormalCVRatio.from_formula("y ~ site", DATA), None, "three or more"),
        (lambda: cvinfer.NormalPrecision.from_formula("y ~ day", SITE), None, "one level"),
        (lambda: LognormalCV(SITE["y"], SITE["sample"], censored=SITE["y"] < 0), None, "censored="),
        (lambda: LognormalCV.from_formula("y ~ sample", SITE, covariates="C(day)"), None, "covar"),
        (lambda: cvinfer.LognormalCVRatio(wide(), [*"aaabbb"], pair=[1, 2, 3] * 2), None, "pair="),
        (lambda: NormalCV.from_formula("y ~ sample", SITE), "site", "one analysis"),
        (lambda: NormalCV.from_formula("y ~ sample", DATA, by="site"), "Site", "mean 'site'"),
        (lambda: NormalCV.from_formula("y ~ sample", DATA, by="site"), DATA["site"], "names a key"),
    ],
)
def test_a_refusal_says_why(model, by, message):
    results = model().fit()
    with pytest.raises(ValueError, match=message):
        results.profile(by=by)


def test_bad_arguments():
    profile = LognormalCV(wide()).fit().profile()
    for target in (0, -0.1, [0.1, 0.2], np.nan, None):
        with pytest.raises(ValueError, match="one positive CV"):
            profile.working_range(target)
    with pytest.warns(cvinfer.InputWarning, match="'20%'"):
        profile.working_range(20)
    with pytest.raises(ValueError, match="several groups"):
        profile.median_ratio()
    with pytest.raises(ValueError, match="digits"):
        profile.summary(digits=0)
    with pytest.raises(ValueError, match="not one of the groups"):
        LognormalCV(wide(), [*"aaabbb"]).fit().profile().median_ratio(reference="c")


def test_the_models_reference_comes_second():
    groups = [*"aabbcc"] * 2
    equality = cvinfer.LognormalCVEquality(wide(12), groups).fit().profile()
    assert equality.median_ratio().index.tolist() == ["a / b", "a / c", "b / c"]
    assert equality.median_ratio(reference="b").index.tolist() == ["a / b", "c / b"]
    ratio = cvinfer.LognormalCVRatio(wide(), [*"aaabbb"], reference="a").fit("lr").profile()
    assert ratio.median_ratio().index.tolist() == ["b / a"]


def test_only_a_long_batch_of_many_features_warns():
    long = wide().melt(var_name="feature")
    results = LognormalCV.from_formula("value ~ 1", long, by="feature").fit()
    with pytest.warns(cvinfer.MethodWarning, match="wide table") as caught:
        profile = results.profile()
    assert caught[0].filename == __file__
    assert str(caught[0].message) in text(profile) and "sample is the units" in text(profile)
    few = LognormalCV.from_formula("value ~ 1", long.query("feature < 29"), by="feature").fit()
    known_runs = LognormalCV(wide(3)).fit()
    with warnings.catch_warnings(action="error"):
        few.profile()
        report = text(known_runs.profile())
    assert "sample is the runs" in report and "describes these runs exactly" in report


ODD = {
    "one level": lambda: NormalCV.from_summary(5, mean=[10] * 4, cv=[0.1, 0.2, 0.1, 0.3]),
    "two levels": lambda: NormalCV.from_summary(5, mean=[1, 9] * 3, cv=[0.1, 0.2, 0.3] * 2),
    "all tied": lambda: LognormalCV(wide().iloc[[0] * 6], [*"aaabbb"]),
    "one group tied": lambda: LognormalCV(wide().iloc[[0, 0, 0, 1, 2, 3]], [*"aaabbb"]),
    "one run repeated": lambda: NormalCV(wide().iloc[[0, 0, 1, 2, 3, 4]], [*"aaabbb"]),
    "mostly tied": lambda: NormalCV(wide().iloc[[0] * 6].round() + np.eye(6, 40), [*"aaabbb"]),
    "two runs": lambda: LognormalCV(wide(5), [*"aabbb"]),
    "no shared units": lambda: LognormalCV(DATA["y"], DATA["sample"] > 1, within=DATA["sample"]),
    "many curves": lambda: LognormalCV(wide(70, 4), np.repeat(range(35), 2)),
    "vast CVs": lambda: LognormalCV(wide(4, 8) ** 60),
}


@pytest.mark.filterwarnings("ignore:constrained_layout")
@pytest.mark.parametrize("model", ODD.values(), ids=ODD)
def test_no_nan_comes_without_its_reason(model):
    profile = model().fit().profile()
    frames = [profile.units, profile.predict(10), profile.working_range(0.1), profile.median()]
    if len(frames[-1]) > 1:
        frames.append(profile.median_ratio())
    for frame in frames:
        unexplained = frame[frame["note"] == ""].select_dtypes(float)
        assert np.isfinite(unexplained).all(axis=None)
    assert not re.search(r"\bnan\b", text(profile, value="10%", percent=True), re.IGNORECASE)
    profile.plot("10%").figure.draw_without_rendering()


def test_the_report_has_the_frames_numbers_in_every_export():
    profile = LognormalCV.from_formula("y ~ site", DATA, within="sample").fit().profile()
    profile = pickle.loads(pickle.dumps(profile))
    report = profile.summary(value="10%", percent=True, digits=5)
    share = (profile.units.loc["x", "cv"] <= 0.1).mean()
    figures = [
        f"{100 * profile.median()['estimate']['x']:#.5g}",
        f"{profile.median_ratio()['lower'].item():#.5g}",
        f"{profile.working_range(0.1)['estimate']['y', 'lowest']:#.5g}",
        f"{100 * share:.1f}",
    ]
    for export in ("text", "html", "latex", "csv", "markdown"):
        assert all(figure in getattr(report, f"as_{export}")() for figure in figures)
    assert report.as_text().isascii()


def test_two_runs_give_a_curve_without_a_band():
    table = wide(2)
    profile = LognormalCV(table).fit().profile()
    independent = LognormalCV.from_formula("value ~ variable", table.melt()).fit().profile()
    for call in (lambda each: each.predict([2, 20]), lambda each: each.working_range(0.2)):
        found = call(profile)
        assert_allclose(found["estimate"], call(independent)["estimate"], equal_nan=False)
        assert found["lower"].isna().all() and found["note"].str.contains("three runs").all()
    assert "above the target" not in text(profile, value="20%")


def test_a_reference_without_a_curve_is_refused():
    profile = LognormalCV(wide(7), [*"aaabbbc"]).fit().profile()
    assert profile.median_ratio().index.tolist() == ["a / b"]
    with pytest.raises(ValueError, match="curves of this profile are 'a', 'b'"):
        profile.median_ratio(reference="c")


def test_the_report_says_that_it_uses_the_tied_units_which_the_fit_cannot():
    table = wide()
    table[0] = 5.0
    assert "tied count in the profile" in text(LognormalCV(table).fit().profile())


@pytest.mark.parametrize("replicates", [2, 10])
def test_levels_that_differ_by_chance_give_no_curve(replicates):
    table = np.random.default_rng(0).lognormal(4, 0.05, (replicates, 20))
    profile = cvinfer.LognormalCommonCV.from_wide(table, groups="columns").fit().profile()
    assert profile.working_range("5%")["estimate"].isna().all()
    assert profile.median()["lower"].iloc[0] < 0.05 < profile.median()["upper"].iloc[0]
    assert text(profile).count("There is no curve") == 1 and "fitted curve" not in text(profile)


def test_duplicates_are_not_sent_to_the_wide_table_which_would_have_no_limits():
    level = np.geomspace(1, 100, 40)
    table = pd.DataFrame(level * np.random.default_rng(0).lognormal(0, 0.1, (2, 40)))
    long = LognormalCV.from_formula("value ~ 1", table.melt(), by="variable").fit()
    with pytest.warns(cvinfer.MethodWarning) as caught:
        long.profile()
    assert "wide table" not in str(caught[0].message)
    assert "often wide" not in text(LognormalCV(table).fit().profile())
    common = cvinfer.LognormalCommonCV.from_wide(table, groups="columns").fit()
    assert common.profile().median()["lower"].notna().all()
