"""The check for structure that a call leaves out, and that its advice gives the right answer."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from reading import findings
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
    assert str(only.message).endswith("omitted-structure")
    return str(only.message)


def found_in(build, *args, **keywords):
    return findings("omitted-structure", build, *args, **keywords)


def offered(keyword, text):
    return eval(re.search(rf"pass {keyword}=('[^']*'|\[.*?\])", text)[1])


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
    (found,) = found_in(GeometricMean.from_formula, "y ~ 1", data)
    assert found.facts["share"] == pytest.approx(1 - after.scale / before.scale)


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


def test_a_forgotten_interaction():
    data = design({"part": 0.3, "part:oper": 0.2}, part=10, oper=3, rep=2)
    text = warning(VarianceComponents.from_formula, "y ~ part + oper", data)
    assert "'y ~ part * oper'" in text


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


def test_materials_that_never_overlap_are_structure():
    data = design({"material": 1}, material=2, rep=20)
    assert offered("by", warning(LognormalCV.from_formula, "y ~ 1", data)) == "material"


def test_a_batch_names_the_analyses_concerned():
    parts = {name: design({"g:animal": sd}, g=2, animal=4, rep=3) for name, sd in enumerate([0, 1])}
    data = pd.concat(parts, names=["gene"]).reset_index(0)
    with pytest.warns(ModelWarning, match=r"in analysis 1"):
        found = GeometricMeanRatio.from_formula("y ~ g", data, by="gene").fit()
    assert found.summary_frame()["note"].str.contains("'animal'").tolist() == [False, True]


@pytest.mark.parametrize("order", [["g", "unit"], ["unit", "g"]])
def test_pairs_are_found_in_a_frame_that_is_thinned(order):
    data = design({"unit": 0.3}, unit=20_000, g=2).sort_values(order)
    assert offered("pair", warning(GeometricMeanRatio.from_formula, "y ~ g", data)) == "unit"


def test_every_analysis_of_a_large_batch_gets_its_note():
    data = design({"gene:unit": 1}, gene=2_000, unit=10, g=2)
    assert len(found_in(GeometricMeanRatio.from_formula, "y ~ g", data, by="gene")) > 1_950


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
    assert not found_in(GeometricMean.from_formula, "y ~ 1", data, cluster="subject")


def test_subjects_numbered_afresh_in_each_sequence():
    data = crossover()
    build = GeometricMeanRatio.from_formula
    assert "C(seq)/C(subject)" in warning(
        build, "y ~ trt", data, covariates="C(subject) + C(period)"
    )
    found = build("y ~ trt", data, covariates="C(seq)/C(subject) + C(period)", reference="R")
    right = ols_limits("np.log(y) ~ trt + C(who) + C(period)", data.assign(who=data.index // 2))
    assert_allclose(found.fit().conf_int().iloc[0], right)


@pytest.mark.parametrize("sd", [0, 0.1])
def test_cells_in_three_experiments_get_a_note_even_if_no_test_objects(sd):
    data = design({"run": 0.5, "run:g": sd}, run=3, g=2, cell=20).drop(columns="cell")
    (found,) = found_in(GeometricMeanRatio.from_formula, "y ~ g", data, covariates="C(run)")
    assert found.is_grave == (sd > 0) and "geometric mean" in found.advice


@pytest.mark.parametrize("groups", ["rows", "columns"])
def test_the_raters_of_shrout_and_fleiss_are_noticed_in_a_grid(groups):
    table = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    table = np.array(table) if groups == "rows" else np.array(table).T
    (found,) = found_in(VarianceComponents.from_wide, table, groups=groups)
    assert found.is_grave and found.facts["share"] == pytest.approx(1 - 1.02 / 6.26, abs=0.001)


def test_a_moderate_share_is_a_note():
    data = design({"sex": 0.04}, sex=2, person=60).drop(columns="person")
    (found,) = found_in(LognormalCV.from_formula, "y ~ 1", data)
    assert not found.is_grave and 0.1 < found.facts["share"] < 0.5


def test_columns_made_from_the_response_get_no_warning():
    y = np.random.default_rng(2).lognormal(3, 0.5, 80).round()
    columns = {"text": y.astype(str), "high": y > 30, "quartile": pd.qcut(y, 4, labels=False)}
    columns["band"] = pd.cut(y, [0, 15, 25, np.inf], labels=["low", "middle", "high"])
    columns["flag"] = np.where(y > 45, "H", None)
    for name, column in columns.items():
        found = found_in(LognormalCV.from_formula, "y ~ 1", {"y": y, name: column})
        assert not any(each.is_grave for each in found)


def test_lots_that_may_be_bands_are_never_passed_in_silence():
    y = [99, 100, 101, 98.6, 100.5, 103, 104, 105, 103.4, 104.7, 107, 108, 109, 107.5, 108.8]
    data = pd.DataFrame({"y": y, "lot": np.repeat([*"ABC"], 5)})
    (found,) = found_in(cvinfer.NormalCV.from_formula, "y ~ 1", data)
    assert "'lot'" in found.evidence() and found.facts["share"] > 0.9
    errors = np.random.default_rng(0).normal(size=(50, 15))
    for error in errors:
        lots = data.assign(y=100 + 4 * np.repeat([0, 1, 2], 5) + error)
        assert found_in(cvinfer.NormalCV.from_formula, "y ~ 1", lots)


def test_one_missing_label_hides_nothing():
    data = design({}, level=4, rep=6).eval("y = y * 2**level").eval("k = level + 1.0")
    data.loc[3, "k"] = np.nan
    assert "'k'" in warning(LognormalCV.from_formula, "y ~ 1", data[["y", "k"]])


@pytest.mark.parametrize("units", [4_000, 100_000])
def test_shuffled_duplicates_still_get_a_warning(units):
    data = design({"u": 0.3}, u=units, rep=2).sample(frac=1, random_state=0)
    assert offered("within", warning(LognormalCV.from_formula, "y ~ 1", data)) == "u"


def test_other_measurements_are_not_taken_for_factors():
    rng = np.random.default_rng(0)
    person = np.repeat(np.arange(150), 3)
    size = rng.normal(size=150)[person]
    y = np.exp(4.8 + 0.1 * size + rng.normal(0, 0.02, 450))
    measurements = {
        "DIA": (40 + 5 * size + rng.normal(0, 2, 450)).round() * 2,
        "Tm1": (82 + 0.4 * size).round(1),
        "AGE": rng.integers(20, 80, 150)[person],
    }
    for name, column in measurements.items():
        assert not found_in(LognormalCV.from_formula, "y ~ 1", {"y": y, name: column})
    unbalanced = pd.DataFrame({"y": y, "subject": 100 + person}).sample(frac=0.6, random_state=0)
    assert found_in(LognormalCV.from_formula, "y ~ 1", unbalanced)
    numbered = pd.DataFrame({"y": y, "SUBJID": 1001 + person % 75 + 1000 * (person // 75)})
    assert found_in(LognormalCV.from_formula, "y ~ 1", numbered.sample(frac=0.6, random_state=0))


@pytest.mark.parametrize("drift", [0.04, 0.4])
def test_drift_among_replicates_is_no_factor(drift):
    data = design({"site": 0.1, "replicate": drift}, site=3, day=5, replicate=5)
    assert not found_in(cvinfer.LognormalPrecision.from_formula, "y ~ site/day", data)
    repeated = pd.concat([data, data.assign(y=data["y"] * 1.01)])
    assert found_in(cvinfer.LognormalPrecision.from_formula, "y ~ site/day", repeated)
    named = data.rename(columns={"replicate": "lot"})
    assert found_in(cvinfer.LognormalPrecision.from_formula, "y ~ site/day", named)


def test_animals_beside_a_covariate_are_not_told_to_average():
    data = design({"g:animal": 0.3}, g=2, animal=5, lot=2, rep=2).eval("animal = animal + 10 * g")
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, covariates="C(lot)")
    assert "'animal'" in text and "too narrow" in text and "mean" not in text.replace("Mean", "")


def test_animals_that_are_numbered_afresh_in_each_group_are_not_simply_adjusted_for():
    data = design({"g:animal": 0.3}, g=2, animal=5, lot=2, rep=2)
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, covariates="C(lot)")
    assert "too narrow" in text and "If the groups share its levels, add C(animal)" in text


@pytest.mark.parametrize("keywords", [{"pair": "occasion"}, {"covariates": "C(occasion)"}], ids=str)
def test_several_pairs_from_each_subject(keywords):
    data = design({"subject": 0.5, "subject:g": 0.2}, subject=15, visit=3, g=2)
    data["occasion"] = 3 * data.subject + data.visit
    text = warning(GeometricMeanRatio.from_formula, "y ~ g", data, **keywords)
    assert "'subject'" in text and "too narrow" in text


def test_the_advice_on_replicates_goes_in_no_circle():
    data = design({"protein": 1, "run": 0.3}, protein=20, run=4)
    assert (
        offered("within", warning(LognormalCV.from_formula, "y ~ 1", data, within="run"))
        == "protein"
    )
    assert "within=" not in warning(LognormalCV.from_formula, "y ~ 1", data, within="protein")
