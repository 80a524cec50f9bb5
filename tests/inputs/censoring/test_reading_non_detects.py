"""Non-detects as files mark them: in the response, by qualifiers and with limits."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reading import findings, rows_of

import cvinfer
from cvinfer import DataError, DataWarning, GeometricMean, LognormalMean

DETECTED = [6.1, 7.4, 12.0, 9.3, 22.5]


def first_row(entry, flag=None, **keywords):
    """The value and the side read from one entry, put before some plain numbers."""
    censored = True if flag is None else [flag, *[None] * len(DETECTED)]
    response = pd.Series([entry, *DETECTED], dtype=object)
    rows = rows_of(LognormalMean, response, censored=censored, **keywords)
    assert not rows.response.faults and not rows.censoring.side[1:].any()
    return rows.response.values[0], rows.censoring.side[0]


def means(model):
    return model.fit("lr").summary_frame()[["nobs", "estimate", "std_err"]].to_numpy()


@pytest.mark.parametrize(
    "entry, value, side",
    [
        ("<5", 5, -1), ("< 0.5", 0.5, -1), ("≤5", 5, -1), ("<=5e-1", 0.5, -1), ("＜５．０", 5, -1),
        (".10U", 0.1, -1), ("2 UJ", 2, -1), ("ND (0.5)", 0.5, -1), (">200", 200, 1),
        ("LT 5", 5, -1), ("GT 200", 200, 1),
        ("≥ 200", 200, 1), ("4.2 J", 4.2, 0), ("4.2", 4.2, 0), ("", np.nan, 0), (None, np.nan, 0),
        *((word, 3, -1) for word in ("ND", "n.d.", "bdl", "BLQ", "<LOQ", "< LLOQ", "OOR <")),
    ],
)  # fmt: skip
def test_marks_in_the_response(entry, value, side):
    assert_array_equal(first_row(entry, detection_limit=3), (value, side))


@pytest.mark.parametrize(
    "entry, flag, value, side",
    [
        *((5, flag, 5, -1) for flag in (True, 1, 1.0, "TRUE", "<", "U", "UJ", "ND")),
        *((5, flag, 5, -1) for flag in ("Not Detected", "LT", "U,H", "H; U", "BU", "U J", "Y")),
        *((5, flag, 5, 0) for flag in ("E", "B", "H", "D", "H;J", "JB", "D/J+")),
        (200, "GT", 200, 1), ("<5", "B", 5, -1), (None, "R", np.nan, 0), (0, True, 3, -1),
        (-999, "U", 3, -1),
        *((5, flag, 5, 0) for flag in (False, 0, "", "=", "J")),
        (200, ">", 200, 1), (200, "OVRFLW", 200, 1), (None, "U", 3, -1), ("ND", "", 3, -1),
        ("<5", True, 5, -1), (None, False, np.nan, 0), (None, "Not Reported", np.nan, 0),
    ],
)  # fmt: skip
def test_flags_and_qualifiers(entry, flag, value, side):
    assert_array_equal(first_row(entry, flag, detection_limit=3), (value, side))


@pytest.mark.parametrize(
    "entry, flag, limit, message",
    [
        ("ND", None, None, "no limit.*detection_limit="),
        (None, "U", np.nan, "no limit.*detection_limit="),
        *((word, None, 3, "above a limit") for word in ("OVRFLW", "OOR >", ">ULOQ", "ALQ", "TNTC")),
        (None, ">", 3, "above a limit"),
        *(
            (word, None, 3, "its side and its limit")
            for word in ("Range?", "No Ct", "<ULOQ", ">LOD", "<0,5")
        ),
        (5, "X", None, r"unknown qualifiers \('X'\)"),
        *((5, code, None, "unknown qualifiers") for code in ("U;X", "BD", "> LOD", "<,>")),
        *((5, code, None, "rejected results") for code in ("R", "UR", "H;R", "Rejected")),
        (5, -1, None, "unknown qualifiers"),
        ("<5", False, None, "contradicts"),
        (">200", True, None, "contradicts"),
        ("OVRFLW", "U", 3, "contradicts"),
        ("<0", None, None, "limits at or below zero"),
        (0, True, None, "no limit.*detection_limit="),
        ("ND", None, -1, "limits at or below zero"),
        ("ND", None, "0.5 mg", "limits that are not numbers"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*reversed-flags$")
def test_a_mark_that_cannot_be_used_names_its_row(entry, flag, limit, message):
    rest = [None] * len(DETECTED)
    data = pd.DataFrame(
        {"y": [entry, *DETECTED], "q": [flag, *rest], "dl": [limit, *rest]}, dtype=object
    )
    keywords = {"censored": "q", "detection_limit": None if limit is None else "dl"}
    with pytest.raises(DataError, match=message) as caught:
        LognormalMean.from_formula("y ~ 1", data.rename(index={0: "s1"}), **keywords)
    assert "row 's1'" in str(caught.value)


@pytest.fixture
def wells():
    data = pd.DataFrame({"y": [5, 5, 2, 5, *DETECTED], "censored": [True] * 4 + [False] * 5})
    return data.assign(
        text=np.where(data["censored"], "<", "") + data["y"].astype(str).astype(object)
    )


def test_every_way_to_mark_non_detects_gives_one_result(wells):
    want = means(LognormalMean(wells["text"], censored=True))
    blanked, limit = wells["y"].mask(wells["censored"]), wells["y"].where(wells["censored"])
    for model in (
        LognormalMean.from_formula("y ~ 1", wells, censored="censored"),
        LognormalMean.from_formula("text ~ 1", pl.DataFrame(wells.to_dict("list")), censored=True),
        LognormalMean(blanked, censored=wells["censored"], detection_limit=limit),
        LognormalMean(
            blanked.fillna(0), censored=wells["censored"], detection_limit=limit, zeros="missing"
        ),
        LognormalMean(
            np.log2(blanked / 8) + 3,
            censored=wells["censored"],
            detection_limit=np.log2(limit),
            log_base=2,
        ),
        LognormalMean.from_wide(wells[["text"]], groups="columns", censored=True),
        LognormalMean.from_wide(
            wells[["y"]].T, groups="rows", censored=[wells["censored"].tolist()]
        ),
    ):
        assert_allclose(means(model), want, rtol=1e-7)
        assert "as if they were measured" not in str(model.fit().summary())


def test_logged_limits_may_be_negative(wells):
    logs = np.log10(wells["y"] / 100)
    got = LognormalMean(logs, censored=wells["censored"], log_base=10).fit().params
    assert_allclose(100 * got, LognormalMean(wells["text"], censored=True).fit().params, rtol=1e-7)


def test_without_censored_the_call_is_shown(wells):
    with pytest.raises(DataError, match=r"use LognormalCV and pass censored=True\."):
        cvinfer.NormalCV(wells["text"])
    with pytest.raises(DataError, match="censored=True, and detection_limit="):
        LognormalMean(["ND", *DETECTED])
    with pytest.warns(DataWarning, match="unused-flags"):
        LognormalMean.from_formula("y ~ 1", wells)
    with pytest.warns(DataWarning, match="censored='LabQualifier'"):
        LognormalMean.from_formula("y ~ 1", {"y": [5, *DETECTED], "LabQualifier": list("UJ====")})
    with pytest.raises(ValueError, match="pass censored= too"):
        LognormalMean(DETECTED, detection_limit=5)
    with pytest.raises(DataError, match="left side is one column"):
        LognormalMean.from_formula("1 / y ~ 1", wells, censored="censored")


def test_a_detection_limit_that_censors_nothing():
    for entry in (None, 5, 2.5):
        with pytest.warns(DataWarning, match="nothing is marked as below it, so 1 value"):
            LognormalMean([entry, *DETECTED], censored=True, detection_limit=5)
    LognormalMean(DETECTED, censored=True, detection_limit=5)
    LognormalMean([4, *DETECTED], censored=list("J====="), detection_limit=5)


def test_a_detection_limit_on_another_scale():
    with pytest.warns(DataWarning, match="above every detected value"):
        LognormalMean(["ND", *DETECTED], censored=True, detection_limit=500)
    with pytest.warns(DataWarning, match="above every detected value"):
        LognormalMean(["ND", *np.log10(DETECTED)], censored=True, detection_limit=5, log_base=10)
    LognormalMean(["ND", *DETECTED], censored=True, detection_limit=[50, 5, 5, 5, 5, 5])


@pytest.mark.parametrize("limit", [5, [5, 5], pd.Series({"b": 5, "a": 5})])
def test_censored_samples_of_different_sizes(limit):
    a, b = ["ND", "<4", *DETECTED], ["ND", *DETECTED]
    keywords = {"censored": True, "detection_limit": limit}
    got = LognormalMean.from_wide({"a": a, "b": b}, groups="columns", **keywords)
    want = LognormalMean(a + b, ["a"] * 7 + ["b"] * 6, censored=True, detection_limit=5)
    assert_allclose(means(got), means(want))


def test_tables_of_flags_and_limits_follow_their_columns(wells):
    table = pd.DataFrame({"lead": [None, None, *DETECTED], "zinc": [3.3, None, *DETECTED]})
    flags, limits = table.isna(), pd.Series({"zinc": 2, "lead": 4})
    want = [
        means(LognormalMean(table[name], censored=flags[name], detection_limit=limits[name]))[0]
        for name in table
    ]
    swapped = pl.DataFrame(flags[["zinc", "lead"]].to_dict("list"))
    for censored in (flags.iloc[::-1, ::-1], flags.to_numpy(), swapped):
        for limit in (limits, [4, 2], np.tile([4, 2], (len(table), 1))):
            got = LognormalMean(table, censored=censored, detection_limit=limit)
            assert_allclose(means(got), want, rtol=1e-7)


def test_a_bad_mark_spoils_only_its_own_analysis():
    table = pd.DataFrame({"lead": ["<5", *DETECTED], "zinc": ["OVRFLW", *DETECTED]})
    with pytest.warns(DataWarning, match="1 of 2"):
        status = LognormalMean(table, censored=True).fit().summary_frame()["status"]
    assert status.iloc[0] == "ok" and "OVRFLW" in status.iloc[1]


BELOW = [
    "Below Daily Detection Limit", "Below Detection Limit", "Below Long-term Blank-basd Dt Limit",
    "Below Method Detection Limit", "Below Reporting Limit", "Below Sample-specific Detect Limit",
    "Below System Detection Limit", "Between Inst Detect and Quant Limit", "Not Detected",
    "Not Detected at Detection Limit", "Not Detected at Reporting Limit", "Not Present",
    "Present Below Quantification Limit", "*Non-detect", "*Present <QL",
]  # fmt: skip
ABOVE = ["Above Operating Range", "Present Above Quantification Limit"]
NO_SIDE = [
    "Detected Not Quantified", "High Moisture", "Reported in Raw Data (attached)", "Trace",
    "Unable to Measure", "Value Decensored", "Value affected by contamination", "*Present",
]  # fmt: skip


def test_the_water_quality_portals_conditions():
    conditions = [*BELOW, *ABOVE, "Not Reported", *[None] * 5]
    limits = [2] * len(BELOW) + [30] * len(ABOVE) + [2] * 6
    values = [None] * (len(conditions) - 5) + DETECTED
    rows = rows_of(LognormalMean, values, censored=conditions, detection_limit=limits)
    assert not rows.response.faults
    assert_array_equal(rows.censoring.side, [-1] * len(BELOW) + [1] * len(ABOVE) + [0] * 6)
    assert_array_equal(rows.response.values, [*limits[:-6], np.nan, *DETECTED])
    for condition in NO_SIDE:
        with pytest.raises(DataError, match="unknown qualifiers"):
            LognormalMean([3, *DETECTED], censored=[condition, *[None] * 5], detection_limit=2)


@pytest.mark.parametrize("limits", [2, 10, [2, 2, *[None] * 5], [10, 10, *[None] * 5]])
def test_a_lower_limit_is_never_taken_for_an_upper(limits):
    with pytest.raises(DataError, match="above a limit that is not given"):
        LognormalMean(["OVRFLW", "ND", *DETECTED], censored=True, detection_limit=limits)


def test_y_among_a_laboratorys_codes_is_no_yes():
    with pytest.raises(DataError, match=r"unknown qualifiers \('Y'\) in row 2"):
        LognormalMean([5, *DETECTED], censored=["U", "J", "Y", "", "", ""])


def test_a_flagged_zero_lies_below_the_limit():
    model = GeometricMean([0, 0, 12, 40, 7, 150], censored=[1, 1, 0, 0, 0, 0], detection_limit=1)
    assert model.fit().params.iloc[0] == pytest.approx(5.299, abs=5e-4)


def test_any_of_several_columns_may_mark_a_row():
    data = pd.DataFrame(
        {
            "y": [5, None, 3, *DETECTED],
            "code": ["U", "", "J", "B", "", "", "", ""],
            "low": [False, True, True, *[False] * 5],
        }
    )
    want = means(LognormalMean(["<5", "<2", "<3", *DETECTED], censored=True))
    limit = {"detection_limit": 2}
    tables = [data[["code"]].to_numpy(), data[["low"]].to_numpy()]
    for model in (
        LognormalMean.from_formula("y ~ 1", data, censored=["code", "low"], **limit),
        LognormalMean.from_formula("y ~ 1", data, censored=["code", data["low"][::-1]], **limit),
        LognormalMean(data["y"], censored=data[["low", "code"]][::-1], **limit),
        LognormalMean(data["y"], censored=[data["low"], data["code"]], **limit),
        LognormalMean(data[["y"]], censored=tables, **limit),
    ):
        assert_allclose(means(model), want)
    with pytest.raises(DataError, match="both above and below"):
        LognormalMean(data["y"], censored=[data["low"], data["code"].replace("J", ">")], **limit)


METALS = pd.DataFrame({"As": ["ND", 2.1, 3.3, 5.0], "Pb": [12, "ND", 31, 17]})
LIMITS = pd.Series({"Zn": 100, "As": 1, "Pb": 10, "Cd": 0.1})


@pytest.mark.parametrize(
    "build",
    [
        lambda **given: GeometricMean(METALS, **given),
        lambda **given: GeometricMean.from_wide(METALS, groups="columns", **given),
        lambda **given: GeometricMean.from_wide(METALS.T, groups="rows", **given),
        lambda **given: GeometricMean.from_wide(METALS.to_dict("list"), groups="columns", **given),
        lambda **given: GeometricMean.from_formula("value ~ variable", METALS.melt(), **given),
        lambda **given: GeometricMean.from_formula(
            "value ~ 1", METALS.melt(), by="variable", **given
        ),
    ],
)
def test_limits_are_looked_up_by_name(build):
    for limits in (LIMITS, LIMITS.to_dict()):
        params = build(censored=True, detection_limit=limits).fit().params
        assert_allclose(params, [2.195, 14.63], rtol=4e-4)
    with pytest.raises(DataError, match="lacks an entry for 'Pb'"):
        build(censored=True, detection_limit=LIMITS.rename({"Pb": "Cu"}))


def test_names_never_fall_through_to_rows():
    alone = GeometricMean(METALS["As"], censored=True, detection_limit=LIMITS)
    assert alone.fit().params.iloc[0] == pytest.approx(2.195, abs=5e-4)
    with pytest.raises(DataError, match="lacks an entry for 'As', 'Pb'"):
        GeometricMean(METALS, censored=True, detection_limit=LIMITS.rename(str.lower))


def test_limits_keyed_by_one_level_or_by_numbers():
    long = METALS.melt().assign(site="north", code=np.repeat([1, 2], 4))

    def limits(formula, given, **keywords):
        read = GeometricMean.from_formula
        rows = rows_of(read, formula, long, censored=True, detection_limit=given, **keywords)
        return rows.censoring.limit.tolist()

    assert limits("value ~ 1", LIMITS, by=["site", "variable"]) == [1] * 4 + [10] * 4
    assert limits("value ~ code", {2: 10, 1: 1}) == [1] * 4 + [10] * 4
    each_row = pd.Series(np.arange(1.0, 9), pd.RangeIndex(1, 9, name="sample"))
    assert limits("value ~ code", each_row) == each_row.tolist()
    with pytest.raises(DataError, match="name no analysis, group or response"):
        limits("value ~ 1", dict.fromkeys("abcdefgh", 1))


def test_marks_that_name_two_tiers_of_limit():
    values = ["<LOD"] * 4 + ["<LOQ"] * 6 + [3.4, 4.1, 5.2, 6.0, 7.7, 9.5, 12.1, 18.0]
    with pytest.warns(DataWarning, match="gap-above-limit"):
        GeometricMean(values, censored=True, detection_limit=1)
    with pytest.warns(DataWarning, match="'<LOD', '<LOQ' name two tiers of limit"):
        GeometricMean(values, censored=True, detection_limit=[1] * 4 + [3] * 14)
    with pytest.warns(DataWarning, match="'<LOD', '<LOQ' name two tiers of limit"):
        GeometricMean([1] * 4 + [3] * 6 + values[10:], censored=values[:10] + [""] * 8)
    results = GeometricMean(values, censored=True, detection_limit=3).fit()
    assert results.params.iloc[0] == pytest.approx(2.70, abs=5e-3)
    assert "detection-limit" in " ".join(str(results.summary()).split())

    table = pd.DataFrame({"both": values, "one": ["<LOQ"] * 10 + values[10:]})
    found = findings("detection-limit", GeometricMean, table, censored=True, detection_limit=1)
    assert [np.flatnonzero(each.rows).tolist() for each in found] == [list(range(len(values)))]
