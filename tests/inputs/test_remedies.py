"""Messages name the real cause, and their remedies work."""

import re

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, name
from numpy.testing import assert_allclose

import cvinfer
from cvinfer import (
    DataError,
    DataWarning,
    GeometricMean,
    LognormalCV,
    LognormalMean,
    NormalCV,
    NormalCVEquality,
    NormalCVRatio,
)


@pytest.mark.parametrize("entry", ["OVRFLW", "No Ct", "OOR <", "OOR >", "Range?", "TNTC"])
def test_a_reading_out_of_range_is_not_called_missing(entry):
    with pytest.raises(DataError, match=r"out-of-range.*biases") as caught:
        NormalCV([10, 11, entry])
    assert "na_values" not in str(caught.value)


FEATURES = pd.DataFrame({"p": [9.0, 11], "q": [20, 25], "r": [5, 7]}, index=["a", "b"])


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: NormalCV(["$1,250.00", "$1,310.00"]), "currency sign"),
        (lambda: NormalCV.from_summary([5], mean=["3.5%"], std=1), "Remove the percent sign"),
        (lambda: NormalCV.from_summary([5], mean=["7.5 ± 0.3"]), "two numbers"),
        (lambda: LognormalMean([10, 11]).fit().test("15%"), "cannot be a percentage"),
        (lambda: NormalCV.from_formula("p ~ 1", FEATURES.groupby("q")), "groupby object"),
        (lambda: NormalCV(FEATURES.groupby("q")["p"]), "groupby object"),
        (lambda: NormalCVEquality.from_summary([5, 6], mean=FEATURES, std=1), r"with \.T"),
        (lambda: NormalCVRatio.from_summary(5, mean=FEATURES, std=1), r"with \.T"),
        (lambda: NormalCVEquality.from_summary(5, mean=FEATURES[["p"]], std=1), r"with \.T"),
        (lambda: NormalCV.from_summary(5, mean=FEATURES, std=1, labels=["a", "b"]), r"with \.T"),
        (
            lambda: NormalCV.from_summary(FEATURES["r"], mean=FEATURES[["p", "q"]], std=1),
            r"with \.T",
        ),
        (lambda: NormalCV([10, 11], refrence="a"), "Did you mean 'reference'"),
        (lambda: NormalCV.from_summary(5, cv=0.1, method="lr"), r"Pass it to fit\(\)"),
    ],
)
def test_the_real_cause_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_messages_show_plain_numbers():
    index = pd.MultiIndex.from_arrays([np.array([7, 7, 7]), np.array([1, 2, 3])])
    with pytest.raises(DataError, match=r"row \(7, 2\)"):
        LognormalCV(pd.Series([5, -1, 6], index))
    with pytest.raises(ValueError, match=r"got 7\.$"):
        NormalCV([5, 6]).fit().conf_int(np.int64(7))


def test_ffill_is_advised_only_for_missing_labels():
    with pytest.raises(DataError, match="1 row had a missing value") as caught:
        cvinfer.NormalCVEquality([5, np.nan, 7, 8], list("aabb"))
    assert "ffill" not in str(caught.value)


def test_titres_are_named_and_their_remedy_works():
    titres = pd.Series(["1:40", "<1:10", "1:160", "1/20", None, 80])
    for censored in (None, True):
        with pytest.raises(DataError, match="titres written as dilutions") as caught:
            GeometricMean(titres, censored=censored)
    step = re.search(r"as with (.*)\.$", str(caught.value))[1]
    found = GeometricMean(eval(f"titres{step}"), censored=True).fit().params
    assert_allclose(found, GeometricMean([40, "<10", 160, 20, 80], censored=True).fit().params)


def study():
    """Two groups, with every kind of unit that a keyword can name."""
    levels = pd.MultiIndex.from_product([["a", "b"], range(6), [1, 2]], names=["g", "unit", "rep"])
    data = levels.to_frame(index=False)
    data["reading"] = 2 * data["unit"] + data["rep"]
    data["y"] = np.random.default_rng(5).lognormal(3, 0.1, len(data))
    return data


UNITS = {"pair": "reading", "within": "unit", "cluster": "unit"}
ARGUMENTS = {**UNITS, "censored": True, "zeros": "keep", "covariates": "C(rep)"}
EVERY_MODEL = [*MODELS, cvinfer.NormalPrecision, cvinfer.LognormalPrecision]
#: A precision study takes random effects in its formula, so its advice has no keyword.
NO_KEYWORD = "is random already"


def message_of(model, formula, data, keywords):
    with pytest.raises((DataError, DataWarning)) as caught:
        model.from_formula(formula, data, **keywords)
    return str(caught.value)


@pytest.mark.parametrize("model", EVERY_MODEL, ids=name)
def test_every_keyword_that_is_advised_is_accepted(model):
    data = study()
    first = data.index == 0
    zero = data.assign(y=data["y"].mask(first, 0))
    marked = data.assign(y=data["y"].astype(object).mask(first, "<19"))
    flagged = data.assign(censored=data.index < 2)
    for in_use in [(), *(design.keywords for design in model._designs)]:
        keywords = {keyword: ARGUMENTS[keyword] for keyword in in_use}
        slips = [("y ~ g + (1|unit)", data)]
        if "censored" not in in_use:
            slips += [("y ~ g", marked), ("y ~ g", flagged)]
        if model._parameter.lognormal and "zeros" not in in_use:
            slips.append(("y ~ g", zero))
        if model in MODELS:
            slips.append(("y ~ g + rep", data))
        for formula, slip in slips:
            message = message_of(model, formula, slip, keywords)
            sentences = [each for each in message.split(". ") if "not covered" not in each]
            followed = {word for each in sentences for word in follow(each, model, keywords)}
            assert followed or "not covered" in message or NO_KEYWORD in message, message


def follow(sentence, model, keywords):
    """Build the model that a sentence names, with each keyword that it offers; and yield those."""
    if other := re.search(r"use (\w+) and", sentence):
        model = getattr(cvinfer, other[1])
    if "in place of pair=" in sentence:
        sentence = sentence.replace("in place of pair=", "")
        keywords = {}
    for offered in set(re.findall(r"(\w+)=(?!'missing')", sentence)) & ARGUMENTS.keys():
        built = model.from_formula("y ~ g", study(), **keywords | {offered: ARGUMENTS[offered]})
        assert built.methods
        yield offered


@pytest.mark.parametrize("keyword, formula", [({"cluster": "unit"}, "y ~ g"), ({}, "y ~ (1|unit)")])
def test_a_variance_is_always_sent_to_variance_components(keyword, formula):
    message = message_of(cvinfer.NormalVarianceRatio, formula, study(), keyword)
    assert "VarianceComponents" in message and "NormalPrecision" not in message


def test_what_is_not_covered_is_said():
    marked = study().astype({"y": object})
    marked.loc[0, "y"] = "<19"
    for model, keywords, call in (
        (cvinfer.GeometricMeanRatio, {"pair": "reading"}, "GeometricMeanRatio with pair="),
        (cvinfer.LognormalPrecision, {}, "LognormalPrecision"),
        (cvinfer.NormalVarianceRatio, {}, "NormalVarianceRatio"),
    ):
        assert message_of(model, "y ~ g", marked, keywords).endswith(f"not covered by {call}.")
    assert "within=" not in message_of(cvinfer.GeometricMeanRatio, "y ~ (1|unit)", study(), {})


def test_groups_are_crossed_only_where_that_can_work():
    data = study().assign(x=np.linspace(0.5, 9, 24))
    assert "'g:rep'" in message_of(NormalCV, "y ~ g + rep", data, {})
    assert len(NormalCV.from_formula("y ~ g:rep", data).fit().params) == 4
    assert "g:x" not in message_of(NormalCV, "y ~ g + x", data, {})
    assert "g:rep" not in message_of(NormalCVRatio, "y ~ g + rep", data, {})


def test_a_transform_of_non_detects_is_sent_to_the_data():
    data = {"y": ["<5", 6.1, 7.4, 12.0]}
    assert "compute the response" in message_of(LognormalMean, "y / 2 ~ 1", data, {})


def test_advice_quotes_a_column_that_is_named_like_a_keyword():
    unit, period = np.divmod(np.arange(24), 4)
    data = pd.DataFrame({"class": unit, "period": period, "g": (unit + period) % 2})
    data["y"] = np.random.default_rng(0).lognormal(size=24)
    build = cvinfer.GeometricMeanRatio.from_formula
    with pytest.raises(cvinfer.DataError) as caught:
        build("y ~ g", data, pair="class", skip_checks=True)
    covariates = re.search("covariates='(.*?)'", str(caught.value))[1]
    assert build("y ~ g", data, covariates=covariates).fit().nobs == 24
