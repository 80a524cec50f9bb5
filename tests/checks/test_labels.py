"""Every column of labels gets the same checks, and the advice of each one works."""

import warnings
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cvinfer import (
    DataError,
    GeometricMean,
    GeometricMeanRatio,
    LognormalCV,
    LognormalMean,
    LognormalPrecision,
    NormalCV,
    NormalCVEquality,
    NormalPrecision,
)
from cvinfer._errors import InputWarning

#: A call for each way in which the column "unit" can be given.
CALLS = {
    "groups": lambda d: NormalCV.from_formula("y ~ unit", d),
    "crossed groups": lambda d: NormalCV.from_formula("y ~ half:unit", d),
    "by": lambda d: NormalCV.from_formula("y ~ 1", d, by=["half", "unit"]),
    "pair": lambda d: GeometricMeanRatio.from_formula("y ~ g", d, pair=["unit", "rep"]),
    "within": lambda d: LognormalCV.from_formula("y ~ 1", d, within="unit"),
    "cluster": lambda d: LognormalMean.from_formula("y ~ 1", d, cluster="unit"),
    "covariate": lambda d: GeometricMeanRatio.from_formula("y ~ g", d, covariates="half/unit"),
    "study": lambda d: LognormalPrecision.from_formula("y ~ unit", d),
    "arrays": lambda d: LognormalMean(d["y"].to_numpy(), cluster=d["unit"].tolist()),
    "table": lambda d: LognormalCV(d[["y"]].assign(z=2 * d["y"]), within=d["unit"]),
    "grid": lambda d: LognormalCV.from_wide(d[["y"]], groups="columns", within=d["unit"]),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def study(units=6):
    """Each unit has two replicates in each of two groups."""
    rng = np.random.default_rng(4)
    unit = np.repeat(np.arange(1, units + 1), 4)
    logs = rng.normal(0, 0.1, units)[unit - 1] + rng.normal(0, 0.05, len(unit))
    return pd.DataFrame(
        {
            "y": (100 * np.exp(logs)).round(2),
            "unit": pd.Series([f"S{n}" for n in unit], dtype=object),
            "half": np.where(unit <= units / 2, "early", "late"),
            "g": np.resize(["R", "R", "T", "T"], len(unit)),
            "rep": np.resize([1, 2], len(unit)),
        }
    )


def queries(call, *arguments, **keywords):
    """The text of a call's input warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    return [str(each.message) for each in caught if each.category is InputWarning]


def notes(call, *arguments, **keywords):
    """The note of each analysis of a batch."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return call(*arguments, **keywords).fit().summary_frame()["note"].groupby(level=0).sum()


# Spellings


@each_call
def test_a_slip_of_case_is_named(call):
    data = study()
    assert not queries(call, data)
    data.loc[1, "unit"] = "s1"
    text, *_ = queries(call, data)
    assert "'S1', 's1'" in text and text.endswith("similar-labels")


@pytest.mark.parametrize(
    "slip",
    [
        "s2 ",
        "S2.",
        "Ｓ２",
        "S02",
        "S 2",
        "S\xa02",
        "S2.0",
        "S2*",
        "<b>S2</b>",
        " ｓ 02.",
        "\x1b[31mS2\x1b[0m",
        "S2\x01",
    ],
)
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_both_spellings_are_shown_as_typed(slip, dtype):
    data = study()
    data.loc[5, "unit"] = slip
    data["unit"] = data["unit"].astype(dtype)
    (text,) = queries(CALLS["within"], data)
    assert "'S2'" in text and ascii(slip) in text


def test_a_number_beside_its_text():
    units = pd.Series([1, 1, 2, 2, "02", 3, 3, None])
    (text,) = queries(LognormalCV, study()["y"][:8], within=units)
    assert "'02', '2'" in text


@pytest.mark.parametrize(
    "labels",
    [
        ("day -1", "day 1", "day 10"),
        ("1.05", "1.5", "15"),
        ("1 11", "11 1", "111"),
        ("CD4+", "CD4-", "CD4"),
        ("10", "100", "1"),
        ("0", "0.5", "5"),
    ],
)
def test_different_labels_are_not_queried(labels):
    assert not queries(NormalCV, study()["y"], np.resize(labels, 24))


def test_labels_of_summaries_and_grids():
    sizes = {"nobs": 5, "mean": [10, 11, 12], "std": [1, 1.2, 0.9]}
    runs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("A", 3)], names=["site", "run"])
    table = pd.DataFrame([[0.1, 0.2], [0.1, 0.3]], index=["Cu", "cu"])
    grid = pd.DataFrame({"lot 1": [5, 6, 8], "Lot 1": [7, 9, 8], "Unnamed: 2": [6, 8, 5]})
    found = [
        *queries(NormalCV.from_summary, **sizes, labels=["a", "b", "b."]),
        *queries(NormalPrecision.from_summary, **sizes, labels=runs),
        *queries(NormalCVEquality.from_summary, 5, cv=table),
        *queries(NormalCV.from_wide, grid, groups="columns"),
    ]
    wanted = ["'b', 'b.'", "'A', 'a'", "'Cu', 'cu'", "'lot 1'", "'Unnamed: 2'"]
    for words, text in zip(wanted, found, strict=True):
        assert words in text


def test_a_batch_notes_only_the_analyses_concerned():
    data = pd.concat({name: study() for name in "abcd"}, names=["analyte", None]).reset_index(0)
    data = data.reset_index(drop=True)
    data.loc[1, "unit"] = "s1"
    data.loc[data["analyte"] == "b", "unit"] = data["unit"].str.lower()  # consistent, so harmless
    noted = notes(LognormalMean.from_formula, "y ~ 1", data, cluster="unit", by="analyte")
    assert list(noted.index[noted.str.contains("similar-labels")]) == ["a"]


# Rows of summaries


def with_summaries(data, column, label, statistic, blocks):
    added = data.groupby(blocks)["y"].agg(statistic).round(2).reset_index()
    return pd.concat([data, added.assign(**{column: label})], ignore_index=True)


@pytest.mark.parametrize(
    "label, statistic",
    [("Range", np.ptp), ("Total", "sum"), ("Mean", "mean"), ("AVERAGE", "mean"), ("SD", "std")],
)
def test_a_row_of_statistics_for_each_unit(label, statistic):
    data = with_summaries(study(), "g", label, statistic, "unit").sample(frac=1, random_state=1)
    single = with_summaries(study().query("rep == 1"), "g", label, statistic, "unit")
    for found in (
        queries(NormalPrecision.from_formula, "y ~ unit * g", data),
        queries(NormalCV.from_formula, "y ~ g", data),
        queries(NormalCV.from_formula, "y ~ g", single),
        queries(LognormalCV.from_formula, "y ~ 1", data, within=["unit", "g"]),
    ):
        assert sum(f"'g', the values labelled '{label}' look computed" in t for t in found) == 1


def test_subtotals_and_a_grand_total():
    blocks = [block[["unit", "y"]] for _, block in study().groupby("unit")]
    rows = []
    for block in blocks:
        rows += [*block.to_numpy().tolist(), [f"{block['unit'].iloc[0]} Total", block["y"].sum()]]
    data = pd.DataFrame([*rows, ["Grand Total", study()["y"].sum()]], columns=["unit", "y"])
    (text,) = queries(LognormalCV, data["y"], within=data["unit"])
    assert "'Grand Total', 'S1 Total'" in text


@pytest.mark.parametrize("label", ["Total", "Average", "Mean", "Range", "SD", "Total protein"])
def test_a_real_group_may_have_such_a_name(label):
    data = study().replace({"g": {"T": label}})
    assert not queries(GeometricMeanRatio.from_formula, "y ~ g", data, pair=["unit", "rep"])
    assert not queries(NormalCV.from_formula, "y ~ 1", data, by="g")
    assert not queries(NormalCV.from_summary, 10, cv=[0.1, 0.2], labels=["Free", label])


def test_a_nerve_called_median_is_judged_by_its_values():
    nerves = np.resize(["Median", "Ulnar", "Radial"], 24)
    data = study().assign(nerve=nerves, unit=np.arange(24) // 3)[["y", "nerve", "unit"]]
    grid = data.pivot(index="unit", columns="nerve", values="y")
    assert not queries(NormalPrecision.from_formula, "y ~ unit + nerve", data)
    assert not queries(NormalCV.from_wide, grid, groups="columns")
    assert not queries(NormalCV.from_wide, grid.T, groups="rows")
    grid = grid.assign(Sural=grid["Median"]).assign(Median=lambda g: g.iloc[:, 1:].median(axis=1))
    (text,) = queries(NormalCV.from_wide, grid, groups="columns")
    assert "'Median'" in text and text.endswith("computed-values")


def test_a_range_in_a_level_of_a_grid():
    grid = study().pivot(index=["unit", "g"], columns="rep", values="y")
    ranges = grid.groupby("unit").agg(np.ptp).assign(g="Range").set_index("g", append=True)
    found = queries(NormalPrecision.from_wide, pd.concat([grid, ranges]), groups="rows")
    assert sum("labelled 'Range'" in text for text in found) == 1


# Labels typed once for a block


@each_call
@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
def test_labels_typed_on_the_first_row(call):
    data = study()
    data["unit"] = data["unit"].mask(data["unit"].duplicated())
    with pytest.warns(InputWarning, match=r"no label in .*\.ffill\(\)"), suppress(DataError):
        call(data)


def test_filling_down_gives_the_whole_table():
    data = study()
    data["unit"] = data["unit"].mask(data["unit"].duplicated())
    for rows in (data, data.sort_values("y")):
        (text,) = queries(GeometricMean.from_formula, "y ~ 1", rows, cluster="unit")
        assert "18 values have no label in column 'unit'" in text and "before you sort" in text
    limits = GeometricMean.from_formula("y ~ 1", data.ffill(), cluster="unit").fit().conf_int()
    means = np.log(data["y"]).groupby(study()["unit"]).mean()
    assert_allclose(np.ravel(limits), np.exp(stats.ttest_1samp(means, 0).confidence_interval()))


def test_other_missing_labels_are_only_counted():
    data = study()
    assert not queries(CALLS["cluster"], data.assign(unit=data["unit"].drop([2, 9, 10])))
    assert not queries(CALLS["groups"], data.assign(unit=data["unit"].map({"S1": "a", "S4": "b"})))


# Types and counts


def test_a_spreadsheet_error_is_named():
    with pytest.raises(DataError, match="spreadsheet's error"):
        NormalCV([5, 6, "#DIV/0!"])


def test_decimal_columns_are_numbers():
    data = pd.DataFrame({"y": [9.5, 10.25, 11.0, 20.5, 19.75, 23.0], "dose": [0.1] * 3 + [2] * 3})
    exact = data.map(lambda number: Decimal(str(number)))
    exact.loc[6] = [Decimal("NaN"), Decimal("2.00")]
    exact.loc[7] = [Decimal(5), Decimal("NaN")]
    got, want = (
        GeometricMeanRatio.from_formula("y ~ dose", each, reference=0.1).fit().params
        for each in (exact, data)
    )
    pd.testing.assert_series_equal(got, want)


@pytest.mark.filterwarnings("ignore::cvinfer.ModelWarning")
def test_levels_are_counted_among_the_rows_in_use():
    data = study(8)
    data.loc[data["unit"] == "S8", "y"] = np.nan
    model = GeometricMeanRatio.from_formula("y ~ g", data, covariates="unit:C(rep)", by="half")
    table = model._analyses.table
    assert table.source.level_counts() == {"unit": 7, "rep": 2}
    assert table.select(1, "late").source.level_counts() == {"unit": 3, "rep": 2}


def test_summaries_labelled_in_an_unused_column():
    data = study()
    means = data.groupby("unit")["y"].mean().reset_index().assign(rep="Mean")
    both = pd.concat([data[["unit", "rep", "y"]], means], ignore_index=True)
    with pytest.warns(InputWarning, match="In column 'rep', the values labelled 'Mean' look"):
        LognormalPrecision.from_formula("y ~ unit", both)


def test_ditto_marks_are_queried_among_units_and_not_among_groups():
    data = study()[["unit", "y"]].sort_values("unit")
    data["unit"] = data["unit"].mask(data["unit"].duplicated(), "-")
    with pytest.warns(InputWarning, match="the label '-' is used like any other"):
        LognormalMean.from_formula("y ~ 1", data, cluster="unit")
    NormalCV([1.0, 1.1, 1.3, 2.0, 2.1, 2.3], [*"---aaa"])
    NormalCV([1.0, 1.1, 1.3, 2.0, 2.1, 2.3], within=[*"---+++"])
