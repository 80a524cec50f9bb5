"""The check for structure that a call leaves out, and that its advice gives the right answer."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import (
    GeometricMean,
    GeometricMeanRatio,
    LognormalCV,
    LognormalCVRatio,
    ModelWarning,
    VarianceComponents,
)


def design(sds, error=0.05, **sizes):
    """Every combination of some factors, with effects of these SDs on the logs."""
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.to_frame(index=False)
    rng = np.random.default_rng(4)
    logs = rng.normal(3, error, len(data))
    for term, sd in sds.items():
        level = data.groupby(term.split(":")).ngroup().to_numpy()
        logs += sd * stats.zscore(rng.normal(size=level.max() + 1))[level]
    return data.assign(y=np.exp(logs))


def crossover(periods=2):
    data = design({"seq:subject": 0.6, "period": 0.1}, seq=2, subject=7, period=periods)
    data["trt"] = np.array(["R", "T"])[(data.seq + data.period) % 2]
    return data.assign(seq=np.array(["RT", "TR"])[data.seq]).iloc[periods:]


def warning(build, *args, **keywords):
    """The text of the one warning that a call gives."""
    with pytest.warns(ModelWarning) as caught:
        build(*args, **keywords)
    (only,) = caught
    return str(only.message)


def offered(keyword, text):
    return eval(re.search(rf"pass {keyword}=('[^']*'|\[.*?\])", text)[1])


def reshaped(text, **names):
    """The frame that a message's code makes."""
    code = re.search(r"(data\.groupby|pd\.DataFrame)\(.*?\.reset_index\(\)", text)[0]
    return eval(code, {"np": np, "pd": pd, **names})


def notes(model):
    return " ".join(str(model.fit().summary()).split())


def ols_limits(formula, data):
    return np.exp(smf.ols(formula, data).fit().conf_int().loc["trt[T.T]"].to_numpy())


def test_forgotten_units_of_a_spread():
    data = design({"subject": 0.3}, subject=12, method=2, rep=3).sample(frac=1, random_state=0)
    text = warning(LognormalCVRatio.from_formula, "y ~ method", data)
    found = LognormalCVRatio.from_formula("y ~ method", data, within=offered("within", text))
    within = np.log(data.y).groupby([data.method, data.subject]).var().groupby("method").mean()
    assert_allclose(found.fit().params, np.sqrt(np.expm1(within[0]) / np.expm1(within[1])))


def test_the_share_is_that_of_least_squares():
    data = design({"animal": 0.08}, animal=8, rep=5).iloc[3:]
    before, after = (smf.ols(f"np.log(y) ~ {right}", data).fit() for right in ("1", "C(animal)"))
    text = warning(GeometricMean.from_formula, "y ~ 1", data)
    assert f"'animal' explains most ({1 - after.scale / before.scale:.0%})" in text


@pytest.mark.parametrize("periods", [2, 4])
def test_a_forgotten_crossover(periods):
    data = crossover(periods).eval("subject = subject + 100 * (seq == 'TR')")
    text = warning(GeometricMeanRatio.from_formula, "y ~ trt", data)
    covariates = offered("covariates", text)
    found = GeometricMeanRatio.from_formula("y ~ trt", data, covariates=covariates, reference="R")
    right = ols_limits("np.log(y) ~ trt + C(subject) + C(period)", data)
    assert_allclose(found.fit().conf_int().iloc[0], right)
    assert "mean in each group" not in text + notes(found)


def test_a_replicate_crossover_is_never_told_to_average():
    data = crossover(4).eval("subject = subject + 100 * (seq == 'TR')")
    for keywords in ({"covariates": "C(subject)"}, {"cluster": "subject"}):
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            text = notes(GeometricMeanRatio.from_formula("y ~ trt", data, **keywords))
        assert "covariates='C(subject) + C(period)'" in text
        assert "mean in each group" not in text


def test_subjects_numbered_afresh_in_each_sequence():
    data = crossover()
    build = GeometricMeanRatio.from_formula
    text = warning(build, "y ~ trt", data, covariates="C(subject) + C(period)")
    assert offered("covariates", text) == "seq/C(subject) + C(period)"
    found = build("y ~ trt", data, covariates=offered("covariates", text), reference="R")
    right = ols_limits("np.log(y) ~ trt + C(who) + C(period)", data.assign(who=data.index // 2))
    assert_allclose(found.fit().conf_int().iloc[0], right)


@pytest.mark.parametrize("sequence", ["seq", "number"])
def test_the_advice_on_an_additive_formula_keeps_the_nesting(sequence):
    data = crossover().eval("number = 1 + (seq == 'TR')")
    build = GeometricMeanRatio.from_formula
    with pytest.raises(cvinfer.DataError) as error:
        build(f"y ~ {sequence}/subject + period + trt", data)
    covariates = re.search("'y ~ trt' and pass covariates='(.*?)'", str(error.value))[1]
    found = build("y ~ trt", data, covariates=covariates, reference="R")
    right = ols_limits("np.log(y) ~ trt + C(who) + C(period)", data.assign(who=data.index // 2))
    assert_allclose(found.fit().conf_int().iloc[0], right)


@pytest.mark.parametrize("sd", [0, 0.1])
def test_cells_in_three_experiments_are_averaged(sd):
    data = design({"run": 0.5, "run:g": sd}, run=3, g=2, cell=20).drop(columns="cell")
    data.loc[5, "y"] = np.nan
    build = GeometricMeanRatio.from_formula
    if sd:
        text = warning(build, "y ~ g", data, covariates="C(run)")
    else:
        text = notes(build("y ~ g", data, covariates="C(run)"))
    found = build("y ~ g", reshaped(text, data=data), covariates="C(run)").fit()
    means = np.log(data.y).groupby([data.run, data.g]).mean().unstack()
    assert_allclose(found.test().pvalue, stats.ttest_rel(means[0], means[1]).pvalue)


def test_a_forgotten_interaction():
    data = design({"part": 0.3, "part:oper": 0.2}, part=10, oper=3, rep=2)
    text = warning(VarianceComponents.from_formula, "y ~ part + oper", data)
    assert text.endswith("Fit 'y ~ part * oper'.")


@pytest.mark.parametrize("groups", ["rows", "columns"])
def test_the_raters_of_shrout_and_fleiss_are_crossed(groups):
    table = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    table = np.array(table) if groups == "rows" else np.array(table).T
    text = warning(VarianceComponents.from_wide, table, groups=groups)
    formula = re.search("'(value ~ .*?)'", text)[1]
    found = VarianceComponents.from_formula(formula, reshaped(text, table=table)).fit()
    assert found.components["share"].iloc[0] == pytest.approx(0.2898, abs=5e-5)


def test_rows_of_a_grid_are_pairs_unless_each_column_was_sorted():
    table = design({"unit": 0.08}, unit=20, g=2).pivot(index="unit", columns="g", values="y")
    assert "pair=True" in warning(GeometricMeanRatio.from_wide, table, groups="columns")
    GeometricMeanRatio.from_wide(np.sort(table, axis=0), groups="columns")


@pytest.mark.parametrize("label", ["animal", "animal + 10 * g"])
def test_technical_replicates_are_clusters(label):
    data = design({"g:animal": 0.3}, g=2, animal=4, rep=3).eval(f"animal = {label}")
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data)
    found = GeometricMeanRatio.from_formula("y ~ g", data, cluster=offered("cluster", text)).fit()
    means = data.groupby(["g", "animal"], as_index=False)["y"].agg(stats.gmean)
    assert_allclose(found.conf_int(), GeometricMeanRatio(means.y, means.g).fit().conf_int())


def test_a_moderate_share_is_a_note():
    data = design({"sex": 0.04}, sex=2, person=60).drop(columns="person")
    assert "'sex' explains part" in notes(LognormalCV.from_formula("y ~ 1", data))


def test_columns_made_from_the_response_are_not_structure():
    y = np.random.default_rng(2).lognormal(3, 0.5, 80).round()
    data = pd.DataFrame({"y": y, "text": y.astype(str), "log": np.log(y), "high": y > 30})
    data["band"] = pd.cut(y, [0, 15, 25, np.inf], labels=["low", "middle", "high"])
    data["quartile"] = pd.qcut(y, 4, labels=False)
    data["flag"] = np.where(y > 45, "H", None)
    data["again"] = (y / 3 + np.random.default_rng(3).normal(0, 1, 80)).round()
    data["lists"] = [[1]] * 80
    assert "unused column" not in notes(LognormalCV.from_formula("y ~ 1", data))


def test_materials_that_never_overlap_are_structure():
    data = design({"material": 1}, material=2, rep=20)
    assert offered("by", warning(LognormalCV.from_formula, "y ~ 1", data)) == "material"


def test_a_batch_names_the_analyses_concerned():
    parts = {name: design({"g:animal": sd}, g=2, animal=4, rep=3) for name, sd in enumerate([0, 1])}
    data = pd.concat(parts, names=["gene"]).reset_index(0)
    with pytest.warns(ModelWarning, match=r"in 1 analysis \(1\)"):
        found = GeometricMeanRatio.from_formula("y ~ g", data, by="gene").fit()
    assert found.summary_frame()["note"].str.contains("'animal'").tolist() == [False, True]


@pytest.mark.parametrize("order", [["g", "unit"], ["unit", "g"]])
def test_pairs_are_found_in_a_frame_that_is_thinned(order):
    data = design({"unit": 0.3}, unit=20_000, g=2).sort_values(order)
    assert offered("pair", warning(GeometricMeanRatio.from_formula, "y ~ g", data)) == "unit"


def test_every_analysis_of_a_large_batch_gets_its_note():
    data = design({"gene:unit": 1}, gene=2_000, unit=10, g=2)
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, by="gene")
    assert int(re.search(r"in ([\d,]+) analyses", text)[1].replace(",", "")) > 1_950


def test_labels_are_found_among_many_columns():
    data = design({"unit": 0.3}, unit=10, g=2)
    genes = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 200))).add_prefix("x")
    assert "pair='unit'" in warning(GeometricMeanRatio.from_formula, "y ~ g", genes.join(data))


def test_unequal_spreads_raise_no_false_alarms():
    data = design({}, study=1_200, unit=12, g=2)
    data["y"] **= 1 + 9 * data["g"]
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        model = GeometricMeanRatio.from_formula("y ~ g", data, by="study")
    assert 0 < model.fit().summary_frame()["note"].str.contains("'unit'").mean() < 0.012


@pytest.mark.parametrize("lost", [[0, 30], slice(60, None, 2)], ids=["two", "many"])
def test_materials_numbered_by_level_are_no_measurement(lost):
    data = design({}, material=5, lab=8, rep=3).eval("y = y * 2**material")
    text = warning(cvinfer.LognormalPrecision.from_formula, "y ~ lab", data.drop(data.index[lost]))
    assert offered("by", text) == "material"


def test_two_materials_that_nearly_touch_are_no_bands():
    scores = stats.norm.ppf(np.linspace(0.025, 0.975, 20))
    data = {"y": np.exp(0.04 * np.r_[scores, scores + 5]), "material": [*"A" * 20, *"B" * 20]}
    assert "'material'" in warning(LognormalCV.from_formula, "y ~ 1", data)


@pytest.mark.parametrize("model", [GeometricMeanRatio, LognormalCV])
def test_renumbered_subjects_beside_their_sequences(model):
    covariates = "seq + C(subject) + C(period)"
    text = warning(model.from_formula, "y ~ trt", crossover(4), covariates=covariates)
    assert offered("covariates", text) == "seq/C(subject) + C(period)"


def test_clusters_numbered_afresh_in_each_plant():
    data = design({"plant": 1, "plant:worker": 0.3}, plant=3, worker=5, shift=3)
    text = warning(GeometricMean.from_formula, "y ~ 1", data, cluster="worker")
    found = GeometricMean.from_formula("y ~ 1", data, cluster=offered("cluster", text))
    means = np.log(data.y).groupby([data.plant, data.worker]).mean()
    right = stats.ttest_1samp(means, 0).confidence_interval()
    assert_allclose(found.fit().conf_int().iloc[0], np.exp(right))


@pytest.mark.parametrize(
    "keywords",
    [
        {"pair": ["subject", "visit"]},
        {"pair": "occasion"},
        {"covariates": "C(occasion)"},
        {"covariates": "C(subject):C(visit)"},
        {"covariates": "C(subject) + C(visit)"},
    ],
    ids=str,
)
def test_several_pairs_from_each_subject_are_averaged(keywords):
    data = design({"subject": 0.5, "subject:g": 0.2}, subject=15, visit=3, g=2)
    if "occasion" in str(keywords):
        data["occasion"] = 3 * data.subject + data.visit
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, **keywords)
    means = reshaped(text, data=data)
    found = GeometricMeanRatio.from_formula("y ~ g", means, pair=offered("pair", text))
    logs = np.log(data.y).groupby([data.g, data.subject]).mean()
    assert_allclose(found.fit().test().pvalue, stats.ttest_rel(logs[0], logs[1]).pvalue)


def test_no_code_averages_rows_that_subset_left_out():
    data = design({"animal": 0.5}, line=2, animal=4, g=2, rep=5)
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, subset=data.line == 0)
    assert "rows of subset=" in text and "groupby" not in text


def test_units_in_the_index_are_noticed():
    data = design({"subject": 0.3}, subject=12, method=2, rep=3).set_index("subject")
    text = warning(LognormalCVRatio.from_formula, "y ~ method", data, subset=data.rep < 2)
    assert "reset_index()" in text and offered("within", text) == "subject"


def test_pairing_a_replicate_crossover_is_refused_with_its_covariates():
    data = crossover(4).eval("subject = subject + 100 * (seq == 'TR')")
    with pytest.raises(cvinfer.DataError) as caught:
        GeometricMeanRatio.from_formula("y ~ trt", data, pair="subject").fit()
    assert offered("covariates", str(caught.value)) == "C(subject) + C(period)"


def test_visits_within_clusters_are_allowed_for_already():
    data = design({"subject": 0.5, "subject:visit": 0.3}, subject=10, visit=4, rep=2)
    data["sample"] = 4 * data.subject + data.visit
    assert "explains" not in notes(GeometricMean.from_formula("y ~ 1", data, cluster="subject"))


def test_averaging_is_not_advised_where_it_would_lose_a_slope():
    data = design({"subject": 0.5, "subject:g": 0.2}, subject=15, visit=3, g=2)
    data["x"] = data.g + np.random.default_rng(0).normal(size=len(data))
    covariates = "C(subject):C(visit) + x"
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, covariates=covariates)
    assert "not covered" in text and "pair=" not in text


def test_a_crossover_read_in_duplicate_is_averaged_within_periods():
    data = crossover(4).eval("subject = subject + 100 * (seq == 'TR')")
    twice = pd.concat([data, data], ignore_index=True)
    twice["y"] *= np.random.default_rng(0).lognormal(0, 0.005, len(twice))
    covariates = "C(subject) + C(period)"
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        text = notes(GeometricMeanRatio.from_formula("y ~ trt", twice, covariates=covariates))
    assert "merged" not in text and len(reshaped(text, data=twice)) == len(data)
    LognormalCV.from_formula("y ~ 1", twice, covariates=covariates)


def test_periods_in_which_both_groups_are_read_make_no_crossover():
    data = design({"subject": 0.5}, subject=6, period=2, g=2)
    with pytest.raises(cvinfer.DataError, match="If these are replicates"):
        GeometricMeanRatio.from_formula("y ~ g", data.drop(0), pair="subject").fit()


def test_the_same_subjects_on_several_days_are_not_renumbered():
    data = design({"subject": 0.5, "subject:day": 0.15}, subject=12, day=3, g=2)
    model = GeometricMeanRatio.from_formula("y ~ g", data, covariates="C(subject) + C(day)")
    assert "merged" not in notes(model)
