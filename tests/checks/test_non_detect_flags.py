"""Flags of non-detects that are the wrong way round, or that the call leaves unused."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from reading import findings

from cvinfer import (
    DataWarning,
    GeometricMean,
    LognormalMean,
    NormalCV,
)

unused = partial(findings, "unused-flags")
reversed_flags = partial(findings, "reversed-flags")

DETECTED = [6.1, 7.4, 12.0, 9.3, 22.5]


@pytest.fixture
def wells():
    data = pd.DataFrame({"y": [5, 5, 2, 5, *DETECTED], "censored": [True] * 4 + [False] * 5})
    return data.assign(
        text=np.where(data["censored"], "<", "") + data["y"].astype(str).astype(object)
    )


@pytest.mark.parametrize(
    "name",
    [
        "D_Arsenic",
        "detected",
        "DetectFlag",
        "is_detect",
        "uncensored",
        "not_blq",
        "right_censored",
        "over_range",
        "above_uloq",
        "above_detection_limit",
    ],
)
def test_flags_named_the_wrong_way_round(name, wells):
    with pytest.warns(DataWarning, match="reversed-flags"):
        LognormalMean(wells["y"], censored=~wells["censored"].rename(name))


@pytest.mark.parametrize(
    "name",
    [
        "nondetect",
        "NonDetect",
        "not_detected",
        "below_detection",
        "ND",
        "less_than_detection",
        "<detection limit",
        "< Detection",
        "detection_limit_flag",
        "sampling_event_nd",
        "D_dimer_blq",
        "d_censored",
    ],
)
def test_flags_named_the_right_way_round(name, wells):
    results = LognormalMean(wells["y"], censored=wells["censored"].rename(name)).fit()
    assert "wrong way" not in str(results.summary())


def test_flags_whose_values_are_doubtful(wells):
    with pytest.warns(DataWarning, match="wrong way round.*more like measurements"):
        LognormalMean(wells["y"], censored=~wells["censored"])
    with pytest.warns(DataWarning, match="neither true nor false for 1 value"):
        LognormalMean(wells["y"], censored=[*wells["censored"][:-1], None])
    with pytest.warns(DataWarning, match="half the limit"):
        LognormalMean([2.5, *DETECTED], censored=list("U====="), detection_limit=5)


@pytest.mark.parametrize("seed", range(10))
def test_a_limit_for_each_sample(seed):
    rng = np.random.default_rng(seed)
    limit, y = rng.uniform(4.8, 7.2, 40).round(2), rng.lognormal(2, 0.5, 40)
    reported = np.where(y < limit, limit, y.round())
    LognormalMean(reported, censored=y < limit)
    with pytest.warns(DataWarning, match="wrong way round"):
        LognormalMean(reported, censored=y >= limit)


@pytest.mark.parametrize(
    "limits, detected",
    [
        pytest.param([3.1, 4.2, 5.3, 4.8], [*DETECTED, 4.5], id="the measurements lie higher"),
        pytest.param([8, 8, 8, 8], [2, 3, 9, 20, 25, 40], id="the measurements repeat less"),
    ],
)
def test_either_sign_shows_reversed_flags(limits, detected):
    values = limits + detected
    below = np.arange(len(values)) < len(limits)
    assert not reversed_flags(GeometricMean, values, censored=below)
    assert reversed_flags(GeometricMean, values, censored=~below)


def test_bands_of_the_response_are_not_non_detects():
    auc = [18.1, 18.7, 19.4, 20.0, 18.9, 19.2]
    data = pd.DataFrame({"y": [*auc, 1.8, 1.9, 1.7], "parameter": ["auc"] * 6 + ["cmax"] * 3})
    bands = pd.Series(np.where(np.less(auc, 19), "<19", ">=19"))
    read = partial(unused, GeometricMean.from_formula, "y ~ 1", by="parameter")
    assert not read(data.assign(band=bands))
    (found,) = read(data.assign(mark=pd.Series(["<18.1", None, None, ">20"])))
    assert found.rows.sum() == 2


def test_a_qualifier_that_censored_true_leaves_unread():
    for entry in (None, 5):
        data = {"y": ["<5", entry, *DETECTED], "Qualifier": list("UU=====")}
        with pytest.warns(DataWarning, match="'Qualifier' marks 1 row"):
            LognormalMean.from_formula("y ~ 1", data, censored=True)


def test_the_opposite_of_a_column_of_detects_is_not_queried():
    # The limits lie above most of the measurements, so their size alone says nothing.
    arsenic = [1, 1, 1, 1, 2, 2, 2, 2, 2, 0.9, 0.5, 0.6, 0.7, 0.9, 1.2, 1.5, 1.7, 2.8, 3.2]
    data = pd.DataFrame({"As": arsenic, "D_As": [0] * 10 + [1] * 9})
    assert not reversed_flags(GeometricMean, data.As, censored=data.D_As == 0)
    few = data.iloc[[4, 10, 11, 18]]
    assert not reversed_flags(GeometricMean.from_formula, "As ~ 1", few, censored=few.D_As == 0)
    for rows in (data, few):
        for wrong in ("D_As", rows.D_As == 1):
            assert reversed_flags(GeometricMean.from_formula, "As ~ 1", rows, censored=wrong)


ZINC = [5, 5, 2, 5, *DETECTED, 8.2, 15.1]
IS_BELOW = np.arange(len(ZINC)) < 4


@pytest.mark.parametrize(
    "name, below, detected",
    [
        ("sign", "<", None),
        ("remark", "<", "E"),
        ("lab note", "Not Detected", ""),
        ("code", "U", "J"),
    ],
)
def test_unused_flags_are_pointed_out_with_a_call_that_works(name, below, detected):
    data = pd.DataFrame({"Zn": ZINC, name: [below] * 4 + [detected] * 7})[::-1]
    (found,) = unused(GeometricMean.from_formula, "Zn ~ 1", data)
    assert found.is_grave and f"censored={name!r}" in found.advice
    assert_array_equal(found.rows, IS_BELOW[::-1])
    assert not unused(GeometricMean.from_formula, "Zn ~ 1", data, censored=name)


@pytest.mark.parametrize(
    "name, below, detected",
    [
        ("D_Zn", 0, 1),
        ("det", False, True),
        ("DETECT_FLAG", "N", "Y"),
        ("ZnCen", True, False),
        ("CENS", 1, 0),
        ("censors", 0, 1),
    ],
)
def test_true_may_mean_either_so_the_column_is_not_offered_as_it_is(name, below, detected):
    data = pd.DataFrame({"Zn": ZINC, name: [below] * 4 + [detected] * 7})
    (found,) = unused(GeometricMean.from_formula, "Zn ~ 1", data)
    assert found.is_grave and f"censored={name!r}" not in found.advice
    assert not unused(GeometricMean.from_formula, "Zn ~ 1", data, censored=IS_BELOW)


@pytest.mark.parametrize("response", ["Zn", "half"])
def test_a_copy_of_the_response_with_its_marks(response):
    data = pd.DataFrame({"Zn": ZINC, "half": np.where(IS_BELOW, np.divide(ZINC, 2), ZINC)})
    data["as sent"] = np.where(IS_BELOW, "<", "") + data["Zn"].astype(str).astype(object)
    with pytest.warns(DataWarning, match="'as sent' marks 4 rows.*censored=True"):
        GeometricMean.from_formula(f"{response} ~ 1", data)


def test_one_column_of_flags_does_not_hide_another():
    data = {
        "y": [None] * 4 + ZINC[4:],
        "Qualifier": ["U", "U", *[None] * 9],
        "Condition": ["Not Detected"] * 4 + [None] * 7,
    }
    read = GeometricMean.from_formula
    (found,) = unused(read, "y ~ 1", data, censored="Qualifier", detection_limit=5)
    assert np.flatnonzero(found.rows).tolist() == [2, 3]
    for censored in (["Qualifier", "Condition"], "Condition"):
        assert not unused(read, "y ~ 1", data, censored=censored, detection_limit=5)


def test_unused_qualifiers_that_reject_a_result():
    data = {"y": DETECTED, "lab_qualifier": ["", "R", "", "J", ""]}
    with pytest.warns(DataWarning, match="R beside 1 row"):
        NormalCV.from_formula("y ~ 1", data, np.arange(5) < 4)


@pytest.mark.parametrize(
    "columns",
    [
        {"age": ["<65", ">=65"]},
        {"age": ["<18", "18-65", ">65"]},
        {"sex": ["F", "M", "U"]},
        {"area": ["U", "R"]},
        {"state": ["ND", "SD"]},
        {"tumour_detected": [0, 1]},
        {"d_dimer": [0, 1]},
        {"Cu": ["<1", "2.5", "7", "3.1"]},
        {"Cu": [1, 2.5, 7], "CuCen": [True, False], "D_Cu": [0, 1], "Cu sign": ["<", ""]},
        {"limit": ["<5"]},
    ],
)
def test_other_columns_are_not_taken_for_flags(columns):
    data = {name: np.resize(entries, len(ZINC)) for name, entries in columns.items()}
    assert not unused(GeometricMean.from_formula, "Zn ~ 1", {"Zn": ZINC, **data})


LEVELS = pd.DataFrame({"y": [1, 1, 3, 4, 5, 6, 7, 9.0]})


def test_y_is_a_flag_only_where_it_cannot_be_a_qualifier():
    want = GeometricMean(LEVELS["y"], censored=LEVELS["y"] == 1).fit().params
    for flags in ("YYNNNNNN", "TTFFFFFF", ["Y", "ND", *"NNNNNN"]):
        assert GeometricMean(LEVELS["y"], censored=list(flags)).fit().params.equals(want)
    found = GeometricMean([*LEVELS["y"], 2], censored=[*"YYNNNNNN", "Not Reported"]).fit()
    assert found.params.tolist() == want.tolist()
    data = LEVELS.assign(qualifier=["Y", "Y", *[""] * 6])
    with pytest.raises(ValueError, match="unknown qualifiers"):
        GeometricMean.from_formula("y ~ 1", data, censored="qualifier")


@pytest.mark.parametrize(
    "column",
    [
        {"Censored": [*"YYNNNNN", "Not Reported"]},
        {"DETECT_FLAG": [*"YYNNNNN", "TR"]},
        {"note": ["<1", "<1", *[""] * 6]},
    ],
)
def test_stray_entries_hide_no_flags(column):
    (found,) = unused(GeometricMean.from_formula, "y ~ 1", LEVELS.assign(**column))
    assert np.flatnonzero(found.rows).tolist() == [0, 1]


def test_reversed_flags_are_not_told_to_add_their_opposite():
    data = LEVELS.assign(Censored=LEVELS["y"] == 1, Detect=LEVELS["y"] > 1)
    data.loc[0, "y"] = 0.9
    with pytest.warns(DataWarning) as caught:
        GeometricMean.from_formula("y ~ 1", data, censored="Detect")
    assert ["wrong way round" in str(each.message) for each in caught] == [True]


def test_negated_flags_that_mark_nothing_are_not_queried():
    detected = pd.Series(True, LEVELS.index, name="detected")
    assert "wrong way" not in str(GeometricMean(LEVELS["y"], censored=~detected).fit().summary())


def test_low_values_that_never_repeat_outweigh_the_name_of_negated_flags():
    values = pd.Series([0.5, 0.7, 0.9, 2.1, 3.4, 5.0, 8.2])
    below = (values < 1).rename("detected")
    assert not reversed_flags(GeometricMean, values, censored=below)
