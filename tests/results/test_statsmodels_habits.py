"""What a user of statsmodels tries first either works, or says what to call."""

import gc
import pickle
import re
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer.results.hints import advice

ROWS = np.arange(48)
DATA = pd.DataFrame(
    {
        "y": np.random.default_rng(3).lognormal(2, 0.1, 48),
        "analyte": np.repeat(["p", "q"], 24),
        "g": np.tile(["a", "b"], 24),
        "subject": ROWS % 24 // 6,
    }
)
ONE = DATA[DATA["analyte"] == "q"]


def test_pvalues_and_tvalues_are_those_of_the_default_test():
    batch = cvinfer.GeometricMeanRatio.from_formula("y ~ g", DATA, by="analyte").fit()
    for key, rows in DATA.groupby("analyte"):
        want = stats.ttest_ind(*(np.log(y) for _, y in rows.groupby("g")["y"]), equal_var=False)
        assert_allclose([batch.tvalues[key], batch.pvalues[key]], want)
        assert_allclose([batch[key].tvalues["a / b"], batch[key].pvalues["a / b"]], want)


def test_an_equality_model_has_one_pvalue():
    results = cvinfer.LognormalCVEquality.from_formula("y ~ subject", ONE).fit("lr")
    assert results.pvalues.to_dict() == {"equal CVs": results.test().pvalue}
    assert results.pvalues.iloc[0] == pytest.approx(stats.chi2.sf(results.tvalues.iloc[0], 3))


def test_results_know_their_model():
    model = cvinfer.LognormalCVEquality.from_formula("y ~ g", DATA, by="analyte")
    batch = model.fit("lr")
    assert batch.model is model
    for results, kind in [
        (batch["q"], cvinfer.LognormalCVEquality),
        (batch.common(), cvinfer.LognormalCommonCV),
        (batch["q"].common(), cvinfer.LognormalCommonCV),
        (batch.common()["q"], cvinfer.LognormalCommonCV),
    ]:
        restored = pickle.loads(pickle.dumps(results)).model
        assert type(restored) is kind and restored.methods == kind.methods
        pd.testing.assert_series_equal(restored.fit().params, results.params)


def test_the_model_does_not_keep_the_frame():
    data = DATA.copy()
    alive = weakref.ref(data)
    model = cvinfer.NormalCV.from_formula("y ~ g", data, within="subject").fit().model
    del data
    gc.collect()
    assert alive() is None and model.fit().nobs == 48


CASES = {
    "ratio": lambda: cvinfer.GeometricMeanRatio.from_formula("y ~ g", ONE).fit(),
    "equality": lambda: cvinfer.GeometricMeanEquality.from_formula("y ~ g", ONE).fit("welch"),
    "summaries": lambda: cvinfer.LognormalCV.from_summary(10, cv=0.1).fit(),
    "batch": lambda: cvinfer.GeometricMean.from_formula("y ~ g", DATA, by=["analyte", "g"]).fit(),
    "study": lambda: cvinfer.NormalPrecision.from_formula("y ~ subject", ONE).fit("mls"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_for_each_missing_member_runs(case, tmp_path):
    results = CASES[case]()
    calls = set()
    for name in (name for name in advice(results._fit) if not hasattr(results, name)):
        with pytest.raises(AttributeError, match=f"have no '{name}'. [A-Z]") as error:
            getattr(results, name)
        calls |= set(re.findall(r"(?:results|pandas)(?:\.\w+|\(.*?\)|\[.*?\])+", str(error.value)))
    assert len(calls) >= 9
    names = {"results": results, "pandas": pd, "value": 0.12, "path": tmp_path / "results.pickle"}
    for call in sorted(calls, reverse=True):  # which writes the file before it reads it
        eval(call, names)


def test_a_misspelt_or_misplaced_name_is_explained():
    results = CASES["summaries"]()
    with pytest.raises(AttributeError, match=r"results\.test\(value\)\.pvalue"):
        _ = results.pvalues
    with pytest.raises(AttributeError, match="Did you mean 'conf_int'"):
        results.confint()
    with pytest.raises(AttributeError, match=r"call fit\(\) first"):
        results.model.summary()
    with pytest.raises(TypeError, match="adjust= is for a batch"):
        results.summary_frame(adjust="holm")
    assert "resid" not in dir(results)


@pytest.mark.parametrize("keywords", [{"data": ONE}, {"groups": ONE}])
def test_a_formula_in_the_constructor_gets_the_call_to_make(keywords):
    with pytest.raises(TypeError) as error:
        cvinfer.NormalCV("y ~ g", **keywords)
    call = re.search(r"call (.*)\.$", str(error.value))[1]
    assert eval(call, vars(cvinfer) | {"data": ONE}).fit().params.index.tolist() == ["a", "b"]


def test_frequency_weights_can_be_spelt_out():
    data = ONE.set_axis([7] * 24)
    weights = 1 + ROWS[:24] % 3
    with pytest.raises(TypeError) as error:
        cvinfer.NormalCV.from_formula("y ~ 1", data, weights=weights)
    code = re.search(r"data\.iloc\[.*\]", str(error.value))[0]
    repeated = eval(code, {"data": data, "weights": weights, "np": np})
    want = np.sqrt(np.cov(data["y"], fweights=weights)) / np.average(data["y"], weights=weights)
    assert_allclose(cvinfer.NormalCV.from_formula("y ~ 1", repeated).fit().params, want)


@pytest.mark.parametrize(
    "model, keywords",
    [("NormalCVRatio", ["pair", "within"]), ("GeometricMean", ["cluster"]), ("NormalCommonCV", [])],
)
def test_mixedlm_groups_become_the_keywords_that_the_model_takes(model, keywords):
    build = getattr(cvinfer, model).from_formula
    with pytest.raises(TypeError) as error:
        build("y ~ g", ONE, groups=ONE["subject"])
    assert re.findall(r"(\w+)='subject'", str(error.value)) == keywords
    for keyword in keywords:
        data = ONE.drop_duplicates(["subject", "g"]) if keyword == "pair" else ONE
        assert build("y ~ g", data, **{keyword: "subject"}).fit().nobs == len(data)
    call = re.search(r"VarianceComponents.*\)", str(error.value))[0]
    study = eval(call, vars(cvinfer) | {"data": ONE}).fit()
    assert study.components.index.tolist() == ["subject", "error"]


def test_mixedlm_groups_become_a_studys_formula():
    with pytest.raises(TypeError, match="as in 'y ~ subject'"):
        cvinfer.VarianceComponents.from_formula("y ~ 1", ONE, groups="subject")


def test_the_repr_shows_the_first_estimates():
    assert repr(cvinfer.NormalCVRatio.from_summary(9, cv=[0.1, 0.08], labels=["a", "b"]).fit()) == (
        "<Results of NormalCVRatio, method 'gv': a / b = 1.250>"
    )
    many = cvinfer.NormalCV.from_summary(9, cv=np.arange(1, 2001) / 1e4).fit()
    assert repr(many).endswith("= 4.000e-04; and 1,996 more>")
