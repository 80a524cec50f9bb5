"""Tables as laboratories have them: each gives the clean result, or says what to do."""

import gc
import io
import pickle
import weakref
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from grid import MODELS, is_equality, is_pair, name, rows_for
from numpy.testing import assert_allclose

import cvinfer
from cvinfer import (
    DataError,
    DataWarning,
    LognormalCV,
    LognormalCVEquality,
    LognormalCVRatio,
    NormalCV,
    NormalCVEquality,
)

every_model = pytest.mark.parametrize("model", MODELS, ids=name)


def text(results):
    return " ".join(str(results.summary()).split())


def relabel(*labels):
    return lambda data: data.assign(g=data["g"].map(dict(zip("abc", labels, strict=True))))


def with_empty_rows(data):
    return data.reset_index(drop=True).reindex(range(-2, len(data) + 1))


def with_na(data):
    extra = pd.DataFrame({"y": [pd.NA, 3.0], "g": ["a", pd.NA]}, dtype=object)
    return pd.concat([data.astype(object), extra])


def arrow_dictionary(data):
    column = pd.arrays.ArrowExtensionArray(pa.array(data["g"].tolist()).dictionary_encode())
    return data.assign(g=column)


def alternating(data, column, change):
    values = [change(v) if i % 2 else v for i, v in enumerate(data[column])]
    return data.assign(**{column: pd.Series(values, data.index, dtype=object)})


SAME_AS_CLEAN = {
    "integer codes": relabel(1, 2, 10),
    "integer codes with empty rows": lambda data: with_empty_rows(relabel(1, 2, 3)(data)),
    "codes as numbers and text": lambda data: alternating(relabel(1, 2, 10)(data), "g", str),
    "dates": relabel(*pd.to_datetime(["2024-01-31", "2024-02-01", "2024-03-01"])),
    "nullable": lambda data: with_empty_rows(data.convert_dtypes()),
    "arrow": lambda data: with_empty_rows(data.convert_dtypes(dtype_backend="pyarrow")),
    "arrow dictionary": arrow_dictionary,
    "pd.NA in objects": with_na,
    "duplicate index": lambda data: data.set_axis([0] * len(data)),
    "empty rows": with_empty_rows,
    "unused level": lambda data: data.assign(g=pd.Categorical(data["g"], list("zabc"))),
    "numbers as text": lambda data: data.assign(y=[f" {y:.6e}\xa0" for y in data["y"]]),
    "some numbers as text": lambda data: alternating(data, "y", str),
    "decimals": lambda data: data.assign(y=[Decimal(str(y)) for y in data["y"]]),
    "missing as text": lambda data: pd.concat(
        [data.astype(str), pd.DataFrame({"y": ["", "NA", " ", "#N/A"], "g": "a"})]
    ),
    "spaces around labels": lambda data: alternating(data, "g", " {} ".format),
    "spaces around names": lambda data: data.rename(columns={"y": "\ufeffy", "g": " g "}),
    "polars": lambda data: pl.DataFrame(data.to_dict("list")),
    "polars enum": lambda data: pl.DataFrame(
        data.to_dict("list"), schema_overrides={"g": pl.Enum(list("abcd"))}
    ),
    "dict": lambda data: data.to_dict("list"),
}


@pytest.mark.parametrize("change", SAME_AS_CLEAN)
@every_model
def test_an_awkward_frame_gives_the_clean_result(model, change, clean):
    data = rows_for(model, clean)
    want = model.from_formula("y ~ g", data).fit()
    got = model.from_formula("y ~ g", SAME_AS_CLEAN[change](data)).fit()
    assert_allclose(got.groups, want.groups, rtol=1e-12)
    assert_allclose(got.params, want.params, rtol=1e-12)


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_booleans_are_groups(dtype, clean):
    data = clean.assign(g=(clean["g"] == "a").astype(dtype))
    assert LognormalCVRatio.from_formula("y ~ g", data).fit().params.index[0] == "False / True"


def test_labels_keep_their_look(clean):
    codes = SAME_AS_CLEAN["integer codes with empty rows"](clean)
    assert list(map(str, NormalCV.from_formula("y ~ g", codes).fit().params.index)) == list("123")
    assert "2024-01-31 6" in text(
        NormalCV.from_formula("y ~ g", SAME_AS_CLEAN["dates"](clean)).fit()
    )


def test_a_group_emptied_by_subset_is_ignored(clean):
    data = clean.astype({"g": "category"})
    want = NormalCVEquality.from_formula("y ~ g", clean[clean["g"] != "b"]).fit("lr").test()
    mask = data["g"] != "b"
    for subset in (mask, mask.to_numpy(), mask[::-1], mask.astype("boolean"), data.index[mask]):
        assert NormalCVEquality.from_formula("y ~ g", data, subset).fit("lr").test() == want
    assert want.df == 1


def test_missing_rows_are_counted_and_a_lost_group_is_named(clean):
    data = clean.assign(y=clean["y"].mask(clean["g"] == "b"))
    report = text(NormalCVEquality.from_formula("y ~ g", data).fit("lr"))
    assert "8 rows dropped" in report and "every value is missing: 'b'" in report
    with pytest.raises(DataError, match=r"'y' in 8 rows \(6, 7"):
        NormalCVEquality.from_formula("y ~ g", data, missing="raise")
    with pytest.raises(DataError, match="Every value is missing in 'b'"):
        LognormalCVRatio.from_formula("y ~ g", data[data["g"] != "c"])


@pytest.mark.parametrize(
    "column", ["peak area", "Conc (ng/mL)", "yield", "C", "Q", "np", "濃度", "µg", "it's"]
)
@pytest.mark.parametrize("spelling", ["`{}`", 'Q("{}")', "bare"])
def test_awkward_column_names(column, spelling, clean):
    term = spelling.format(column) if spelling != "bare" else column
    want = NormalCV.from_formula("y ~ g", clean).fit().params.to_numpy()
    for old, formula in (("y", f"{term} ~ C(g)"), ("g", f"np.abs(y) ~ {term}")):
        got = NormalCV.from_formula(formula, clean.rename(columns={old: column})).fit()
        assert_allclose(got.params, want)


@pytest.mark.parametrize(
    "formula, message",
    [
        ("are ~ g", "no column 'are'. Did you mean 'area'"),
        ("np.log(Area) ~ g", "Did you mean 'area'"),
        ("area ~ C(gg)", "Did you mean 'g'"),
        ("peak heigth ~ g", "Did you mean 'peak height'.*backticks"),
        ("`peak heigth` ~ g", "Did you mean 'peak height'"),
        ("area ~ type", "no column 'type'"),
        ("log(area) ~ g", "np.log"),
        ("area ~ g + site", "'g:site'"),
        ("area - blnk ~ g", "no column 'blnk'"),
        ("~ g", "Cannot read the formula"),
        ("area ~ factor(g)", "leave factor"),
        ("area ~ g +", "Cannot read the formula"),
        ("g ~ site", "Are these labels"),
    ],
)
def test_a_faulty_formula_names_the_remedy(formula, message, clean):
    data = clean.rename(columns={"y": "area"}).assign(site=1, **{"peak height": 2})
    with pytest.raises(DataError, match=message):
        NormalCV.from_formula(formula, data)


def test_a_file_read_with_the_wrong_separator():
    with pytest.raises(DataError, match="sep="):
        NormalCV.from_formula("y ~ g", pd.read_csv(io.StringIO("y;g\n1;a\n2;a")))


def test_crossed_factors_give_the_cells_that_occur(clean):
    data = clean.assign(site=np.where(clean.index < 10, 1, 2))
    for formula in ("y ~ g:site", "y ~ g * site", "y ~ 0 + C(g):C(site)"):
        groups = NormalCV.from_formula(formula, data).fit().groups
        assert groups["nobs"].to_dict() == {"a:1": 6, "b:1": 4, "b:2": 4, "c:2": 7}


def test_the_formula_sees_the_callers_names(clean):
    blank, halves = 10, np.arange(len(clean)) % 2  # noqa: F841
    results = NormalCV.from_formula("I(y - blank) ~ halves", clean, clean["g"] != "a").fit()
    want = (clean["y"][6:] - 10).groupby(halves[6:]).mean()
    assert_allclose(results.groups["mean"], want)


def test_group_order_and_reference(clean):
    data = clean[clean["g"] != "c"]

    def label(formula, data=data, **options):
        return LognormalCVRatio.from_formula(formula, data, **options).fit().params.index[0]

    assert label("y ~ g", data[::-1]) == "a / b"
    assert label("y ~ g", data.assign(g=pd.Categorical(data["g"], ["b", "a"]))) == "b / a"
    assert label("y ~ C(g, Treatment('a'))") == label("y ~ g", reference="a") == "b / a"
    assert (
        label("y ~ C(g, Treatment(reference=0))") == label("y ~ C(g, levels=['b', 'a'])") == "b / a"
    )
    with pytest.raises(DataError, match="reference 'z' is not one of the groups"):
        label("y ~ g", reference="z")


@pytest.mark.parametrize(
    "entry, message",
    [
        *((entry, "decimal=.*thousands=") for entry in ("12,5", "1,234", "12 mg", "1_0", True)),
        *((entry, "non-detects.*biases") for entry in ("<5", "< LOQ", "ND", "n.d.", "BLQ", ">100")),
        (np.inf, "infinite"),
    ],
)
@every_model
def test_an_unreadable_entry_is_shown_with_its_place(model, entry, message, clean):
    data = rows_for(model, clean).astype({"y": object})
    data.loc[7, "y"] = entry
    with pytest.raises(DataError, match=message) as caught:
        model.from_formula("y ~ g", data)
    assert str(entry) in str(caught.value) and "group 'b', row 7" in str(caught.value)


@pytest.mark.parametrize(
    "values", [[True, False, True], pd.date_range("2024", periods=3), [1j, 2, 3]]
)
def test_a_response_that_is_not_a_measurement(values):
    with pytest.raises(DataError, match="not measurements"):
        NormalCV(values)


def test_labels_that_differ_in_case_warn(clean):
    with pytest.warns(DataWarning, match="'A', 'a'") as caught:
        results = NormalCV.from_formula("y ~ g", relabel("a", "A", "c")(clean)).fit()
    assert len(results.params) == 3 and "similar-labels" in text(results)
    assert caught[0].filename == __file__


def test_zero_in_a_lognormal_model():
    data = pd.DataFrame({"y": [100, 0, 110], "g": "a"}, index=["x1", "x2", "x3"])
    with pytest.raises(DataError, match=r"group 'a', row 'x2'.*often stands for a missing"):
        LognormalCV.from_formula("y ~ g", data)


def test_logged_responses():
    data = pd.DataFrame({"y": [8e5, 1e6, 1.25e6]})
    with pytest.warns(DataWarning, match="logged twice"):
        LognormalCV.from_formula("np.log(y) ~ 1", data)
    with pytest.warns(DataWarning, match="log_base=10, but log_base is 2"):
        LognormalCV.from_formula("np.log10(y) ~ 1", data, log_base=2)
    want = LognormalCV(data["y"]).fit().groups
    assert want["cv"].iloc[0] == pytest.approx(0.226, abs=5e-4)
    logs = np.log2(data["y"])
    assert_allclose(LognormalCV(logs, log_base=2).fit().groups, want)
    assert_allclose(
        LognormalCV.from_formula("np.log(y) ~ 1", data, log_base="e").fit().groups, want
    )
    summary = LognormalCV.from_summary(3, log_mean=logs.mean(), log_std=logs.std(), log_base=2)
    assert_allclose(summary.fit().groups[["log_mean", "cv"]], want[["log_mean", "cv"]])
    with pytest.raises(TypeError, match="for lognormal models"):
        NormalCV(logs, log_base=2)


def test_a_transform_may_not_lose_rows(clean):
    with pytest.raises(DataError, match="transform turns into NaN"):
        NormalCV.from_formula("np.sqrt(y - 45) ~ g", clean)
    with pytest.raises(DataError, match="gives no group for rows"):
        NormalCV.from_formula("y ~ pd.cut(y, [45, 50, 99])", clean)


def test_a_transform_does_not_hide_missing_values(clean):
    data = clean.assign(dose=np.where(clean["g"] == "c", np.nan, clean.index))
    assert NormalCV.from_formula("y ~ I(dose > 5)", data).fit().groups["nobs"].tolist() == [6, 8]


def test_normal_cvs_need_a_positive_mean():
    for values in ([-9, -10, -11], [-0.1, -0.2, 0.3]):
        with pytest.raises(DataError, match="mean at or below zero"):
            NormalCV(values)
    with pytest.warns(DataWarning, match=r"above 0\.5.*LognormalCV"):
        NormalCV([-1, 0.1, 1])
    variances = cvinfer.NormalVarianceRatio([-9, -10, -11, -2, 0, 2], list("aaabbb"))
    assert variances.fit().params.iloc[0] == pytest.approx(0.25)


@every_model
def test_a_group_needs_two_values_and_usually_a_spread(model, clean):
    data = rows_for(model, clean)
    if model._question.compares:
        with pytest.raises(DataError, match="Group 'a' has only one observation"):
            model.from_formula("y ~ g", data[5:])
    with pytest.raises(DataError, match="Group 'a' has only one observation"):
        model.from_formula("y ~ g", data.drop_duplicates("g"))
    flat = data.assign(y=data["y"].mask(data["g"] == "b", 0.1))
    if model.__name__.endswith("CommonCV"):
        assert model.from_formula("y ~ g", flat).fit().params.iloc[0] > 0
    if model.__name__.endswith("CommonCV") or model._question.per_group:
        flat = flat.assign(y=0.1)
    with pytest.raises(DataError, match="has no spread"):
        model.from_formula("y ~ g", flat)


@pytest.mark.parametrize("model", [m for m in MODELS if is_pair(m) or is_equality(m)], ids=name)
def test_the_wrong_number_of_groups(model, clean):
    with pytest.raises(DataError, match="2 groups, but the data have 1 group"):
        model.from_formula("y ~ 1", clean)
    if is_pair(model):
        with pytest.raises(DataError, match=r"have 3 groups \('a', 'b', 'c'\).*subset=") as caught:
            model.from_formula("y ~ g", clean)
        has_equality_model = any(model in other._related for other in MODELS)
        assert ("pairwise" in str(caught.value)) == has_equality_model


def test_arrays(clean):
    want = NormalCV(clean["y"], clean["g"]).fit().params
    assert_allclose(NormalCV(clean["y"], clean["g"][::-1]).fit().params, want)
    masked = np.ma.masked_greater(np.r_[clean["y"], 1e9], 1e6)
    assert_allclose(NormalCV(masked, [*clean["g"], "a"]).fit().params, want)
    with pytest.raises(DataError, match="20 entries but the data have 21 rows"):
        NormalCV(clean["y"], clean["g"][1:])
    with pytest.raises(DataError, match="one column of values"):
        NormalCV([[1, 2, 3], [4, 5]])
    with pytest.raises(DataError, match="no rows"):
        NormalCV.from_formula("y ~ g", clean[:0])


def test_results_hold_no_part_of_the_frame(clean):
    data = clean.assign(bulk=["private" * 1000] * len(clean))
    results = NormalCV.from_formula("y ~ g", data).fit()
    before, alive = results.diagnostics(), weakref.ref(data)
    data.loc[:, "y"] = 1.0
    del data
    gc.collect()
    assert alive() is None and b"private" not in pickle.dumps(results)
    pd.testing.assert_frame_equal(results.diagnostics(), before)


def test_a_column_of_censoring_flags_is_pointed_out(clean):
    data = clean.assign(censored=clean.index < 1, uncensored=True)
    report = text(LognormalCV.from_formula("y ~ 1", data).fit())
    assert "unused-flags" in report and "uncensored" not in report
    with pytest.warns(DataWarning, match="3 rows.*unused-flags"):
        LognormalCV.from_formula("y ~ g", data.assign(censored=data.index < 3))
    for formula, by in (("y ~ g", None), ("y ~ 1", "g")):  # one row is a large part of its group
        with pytest.warns(DataWarning, match="1 row.*unused-flags"):
            LognormalCV.from_formula(formula, data, by=by)


def test_the_left_side_is_arithmetic(clean):
    y = clean["y"]
    for left, want in (("y - blank", y - 20), ("y**2", y**2), ("y/np.log(2)", y / np.log(2))):
        results = LognormalCV.from_formula(f"{left} ~ g", clean.assign(blank=20)).fit()
        assert_allclose(results.groups["mean"], want.groupby(clean["g"]).mean())


def test_rows_are_never_paired_by_guesswork(clean):
    with pytest.raises(DataError, match="partly match"):
        NormalCV(clean["y"].drop(0), clean["g"].drop(20))
    repeated = clean.set_axis(clean.index % 7)
    with pytest.raises(DataError, match="partly match"):
        NormalCV.from_formula("y ~ g", repeated.sort_values("y"), repeated["g"] != "c")
    with pytest.raises(DataError, match="astype"):
        NormalCV.from_formula("y ~ g", repeated, (repeated["g"] != "c").astype(int))


def test_labels_that_look_the_same_are_one_group(clean):
    spellings = ["Café 1", "Cafe\u0301\xa01", "Café  1\u200b"]
    assert len(NormalCV.from_formula("y ~ g", relabel(*spellings)(clean)).fit().params) == 1
    assert len(NormalCV.from_formula("y ~ g", relabel("1.1", "1.10", 2)(clean)).fit().params) == 3


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda data: NormalCV(data["y"], data["g"].replace("c", "NA")), "missing label"),
        (lambda data: NormalCV(data["y"], by=data["g"].replace("c", "A")), "similar-labels"),
        (lambda data: LognormalCV(data["y"], log_base=10), "really logs"),
        (lambda data: NormalCV(data["y"]).fit().test(15), r"For 15%, pass 0\.15"),
        (lambda data: LognormalCV.from_summary(5, cv=[0.8, 1.8, 4.2]), "percentages"),
    ],
)
def test_a_likely_slip_warns(call, message, clean):
    with pytest.warns(DataWarning, match=message):
        call(clean)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: NormalCVEquality([5, 6, 7, 8], ["a", None, "b", None]), "ffill"),
        (lambda: NormalCVEquality(pd.DataFrame({"a": [5, 6], "b": [7, 9]})), "melt"),
        (lambda: NormalCVEquality([5.1, 6.2, 5.5], [7.3, 8.1, 7.7]), "second sample"),
        (lambda: NormalCVEquality(np.ones((50, 4)), list("aabb")), "Transpose"),
        (lambda: NormalCVEquality([5, 6, 7, 8, 9], list("aabbB")), "'B', 'b'"),
        (lambda: cvinfer.LognormalMean([4000, 4100], log_base=2), "overflow"),
    ],
)
@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
def test_a_mistaken_layout_names_its_remedy(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_summaries_ask_about_percentages():
    with pytest.warns(DataWarning, match="percentages"):
        LognormalCVEquality.from_summary([5, 5], cv=[9, 46.2])


@pytest.mark.parametrize(
    "given, message",
    [
        ({"nobs": [5.5, 5], "cv": [0.1, 0.2]}, "whole number"),
        ({"nobs": [5, 0], "cv": [0.1, 0.2]}, "nobs = 0"),
        ({"nobs": [5, 5, 5], "cv": [0.1, 0.2]}, "nobs has 3, cv has 2"),
        ({"nobs": [5], "cv": [0.1, 0.2]}, "differ in length"),
        ({"nobs": 5, "cv": [0.1, -0.2]}, "Group 1 has cv = -0.2"),
        ({"nobs": 5, "cv": [0.1, np.nan]}, "finite"),
        ({"nobs": 5, "mean": [1, -1], "std": 0.1}, "positive"),
        ({"nobs": 5, "std": [0.1, 0.2]}, "needs cv=, or mean= with std="),
        ({"nobs": 5, "mean": [1, 2], "std": 0.1, "cv": 0.1}, "two of the three"),
        ({"nobs": 5, "cv": [0.1, 0.2], "labels": ["a", "a"]}, "2 different names"),
        ({"nobs": 5, "cv": ["9 pc", "4 pc"]}, "not a number"),
        ({"nobs": pd.Series({"a": 5, "b": 5}), "cv": pd.Series({"a": 0.1, "c": 0.2})}, "labelled"),
    ],
)
def test_faulty_summaries(given, message):
    with pytest.raises(DataError, match=message):
        NormalCVEquality.from_summary(**given)


def test_summaries_align_series_and_keep_their_order():
    nobs, cv = pd.Series({"z": 5, "a": 9}), pd.Series({"a": 0.1, "z": 0.2})
    groups = NormalCV.from_summary(nobs, cv=cv).fit().groups
    assert groups.index.tolist() == ["z", "a"]
    assert_allclose(groups, [[5, 0.2], [9, 0.1]])
    reordered = NormalCV.from_summary(nobs, cv=cv, labels=["a", "z"]).fit().groups
    pd.testing.assert_frame_equal(reordered, groups[::-1])


def test_the_other_scale_is_matched_and_the_summary_says_so():
    results = cvinfer.LognormalMean.from_summary([9], mean=[20], std=[5]).fit()
    assert results.params.iloc[0] == pytest.approx(20)
    assert results.groups["log_std"].iloc[0] == pytest.approx(np.sqrt(np.log(1 + 0.25**2)))
    assert "matching moments" in text(results)
    logs = cvinfer.LognormalCommonCV.from_summary([30, 30], log_std=[0.1, 0.12])
    assert "matching moments" in text(logs.fit("ng"))
    assert "matching moments" not in text(logs.fit())
