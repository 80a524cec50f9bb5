"""The factors of a precision study, from a formula, arrays, a grid or summaries; unused columns."""

import gc
import weakref

import numpy as np
import pandas as pd
import patsy
import pytest
from reading import rows_of

from cvinfer import DataWarning, LognormalCV, NormalCV, NormalPrecision
from cvinfer.inputs.arguments import read_arguments

HEADER = pd.MultiIndex.from_product([[1, 2], [1, 2]], names=["run", "rep"])
SHEET = pd.DataFrame(
    [[100, 101, 104, 105], [98, 97, 102, 101], [103, 102, 99, 100], [101, 100, 96, 97]],
    columns=HEADER,
).rename_axis("day")


@pytest.fixture
def study():
    levels = pd.MultiIndex.from_product([["p", "q"], [1, 2], [1, 2], [1, 2]], names=list("abcr"))
    return levels.to_frame(index=False).assign(y=np.arange(16.0) ** 0.5 + 10)


@pytest.mark.parametrize(
    ("right", "names", "terms"),
    [
        ("a", "a", [(0,)]),
        ("a/b", "ab", [(0,), (0, 1)]),
        ("a * b", "ab", [(0,), (1,), (0, 1)]),
        ("(a + b)/c", "abc", [(0,), (1,), (0, 1, 2)]),
        ("a:b + C(c) - 1", "abc", [(2,), (0, 1)]),
        ("b/a + c", "bac", [(0,), (2,), (0, 1)]),
    ],
)
def test_terms_are_patsys_by_degree(study, right, names, terms):
    read = rows_of(NormalPrecision.from_formula, f"y ~ {right}", study).study
    assert [factor.labels.name for factor in read.factors] == list(names)
    assert list(read.terms) == terms
    assert len(terms) == sum(
        bool(t.factors) for t in patsy.ModelDesc.from_formula(right).rhs_termlist
    )


def test_arrays_are_nested(study):
    read = rows_of(NormalPrecision, study.y, study[["a", "b"]]).study
    assert read.terms == ((0,), (0, 1))


@pytest.mark.parametrize(
    ("table", "groups"),
    [
        (SHEET, "rows"),
        (SHEET.T, "columns"),
        (pd.concat({"glucose": SHEET}, axis=1), "rows"),
        (SHEET.droplevel("rep", axis=1), "rows"),
    ],
)
def test_the_replicates_own_levels_are_factors(table, groups):
    long = SHEET.melt(ignore_index=False).reset_index()
    expected = NormalPrecision.from_formula("value ~ day/run", long).fit()
    found = NormalPrecision.from_wide(table, groups=groups).fit()
    pd.testing.assert_frame_equal(found.summary_frame(), expected.summary_frame())
    assert found.params["repeatability"] == pytest.approx(0.0070, abs=5e-5)


def test_levels_in_an_odd_order_are_queried():
    with pytest.warns(DataWarning, match=r"'rep' is taken for a factor.*swaplevel\(axis=1\)"):
        NormalPrecision.from_wide(SHEET.swaplevel(axis=1), groups="rows")


def test_a_model_of_groups_says_that_it_ignores_a_level():
    with pytest.warns(DataWarning, match="'run' of the header.*within="):
        NormalCV.from_wide(SHEET, groups="rows")
    with pytest.warns(DataWarning, match="'run' of the index"):
        NormalCV.from_wide(SHEET.T, groups="columns")
    NormalCV.from_wide(SHEET.set_axis(range(4), axis=1), groups="rows")
    NormalCV.from_wide(SHEET.T.reset_index(drop=True), groups="columns")
    NormalCV.from_wide(SHEET.T, groups="columns", within=[1, 1, 2, 2])


def test_summaries_keep_the_levels_behind_their_labels():
    index = pd.MultiIndex.from_product([list("ab"), [1, 2]], names=["site", "day"])
    given = {"mean": pd.Series([1, 2, 3, 4], index)[::-1], "std": pd.Series([5, 6, 7, 8], index)}
    read = read_arguments(given)
    pd.testing.assert_index_equal(read.levels, index[::-1])
    assert list(read.labels) == ["b:2", "b:1", "a:2", "a:1"]
    assert read_arguments(given, list("wxyz")).levels.equals(index[::-1])
    assert read_arguments({"mean": [1, 2]}).levels is None


def test_a_model_does_not_keep_the_frame(study):
    data = study.copy()
    alive = weakref.ref(data)
    models = [each.from_formula("y ~ a", data) for each in (LognormalCV, NormalPrecision)]
    del data
    gc.collect()
    assert alive() is None
    assert all(model.fit().nobs == 16 for model in models)
