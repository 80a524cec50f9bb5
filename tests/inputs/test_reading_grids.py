"""One analysis typed as a grid, and the columns in it that hold no measurements."""

import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cvinfer import (
    DataError,
    DataWarning,
    LognormalCommonCV,
    LognormalCV,
    NormalCVRatio,
)

DUPLICATES = pd.DataFrame({"first": [10, 50, 200], "second": [11, 51, 190]})


def test_duplicates_typed_as_a_grid():
    with pytest.warns(DataWarning, match="from_wide"):
        LognormalCommonCV(DUPLICATES)
    for table, groups in (
        (DUPLICATES, "rows"),
        (DUPLICATES.T, "columns"),
        (DUPLICATES.values, "rows"),
    ):
        params = LognormalCommonCV.from_wide(table, groups=groups).fit().params
        assert params.iloc[0] == pytest.approx(0.0449, abs=5e-5)


def test_blank_cells_are_not_observations():
    samples = {"new": [10.2, 11.5, 9.7], "control": [20, 26, 23.5, 21]}
    padded = pd.DataFrame({"new": ["10.2", "", "11.5", "9.7"], "control": samples["control"]})
    for table in (samples, padded):
        results = NormalCVRatio.from_wide(table, groups="columns", missing="raise").fit("lr")
        assert results.groups["nobs"].to_dict() == {"new": 3, "control": 4}
        assert results.params.index[0] == "new / control" and "dropped" not in str(
            results.summary()
        )
    ragged = NormalCVRatio.from_wide(list(samples.values()), groups="rows").fit("lr")
    assert_allclose(ragged.params, results.params)


@pytest.mark.parametrize(
    "name, values",
    [
        ("Mean", [10.5, 50.5, 195]),
        ("SD", [0.7, 0.7, 7.1]),
        ("%CV", [6.7, 1.4, 3.6]),
        ("x", [10.5, 50.5, 195]),
        ("x", [0.7, 0.7, 7.1]),
        ("x", [6.7, 1.4, 3.6]),
        ("x", [0.067, 0.014, 0.036]),
        *((name, [14, 27, 31]) for name in ("StDev", "S.D.", "C.V.", "CoV", "Ave", "SD (mg/L)")),
        *((name, [14, 27, 31]) for name in ("Sample", "Animal No", "Well", "Dilution")),
        *((name, [14, 27, 31]) for name in ("Dose (mg)", "Nominal conc")),
        ("patient_id", [1004, 1027, 1031]),
        ("x", [1, 2, 3]),
    ],
)
@pytest.mark.parametrize("groups", ["rows", "columns"])
def test_a_column_that_is_no_replicate_is_queried(name, values, groups):
    with pytest.warns(DataWarning, match=re.escape(f"olumn '{name}' look")):
        LognormalCommonCV.from_wide(DUPLICATES.assign(**{name: values}), groups=groups)


def test_statistics_are_found_beside_a_label_and_each_other():
    table = DUPLICATES.assign(a=DUPLICATES.mean(axis=1), b=DUPLICATES.std(axis=1))
    table.insert(0, "Well", [14, 27, 31])
    with pytest.warns(DataWarning) as caught:
        LognormalCommonCV.from_wide(table, groups="rows")
    assert [str(w.message).split("'")[1::2] for w in caught] == [["Well"], ["a", "b"]]
    with pytest.warns(DataWarning, match="column 'Total'.*computed-values"):
        LognormalCV.from_wide(DUPLICATES.assign(Total=DUPLICATES.sum(axis=1)), groups="columns")


def test_ordinary_grids_raise_no_alarm():
    for groups in ("rows", "columns"):
        named = DUPLICATES.set_axis(["Std 1", "Std 2", "Total protein"])
        LognormalCV.from_wide(named, groups=groups)
        readings = {"a": [98, 101, 100, 99, 102, 103], "b": [97, 104, 102, 96, 101, 100]}
        LognormalCV.from_wide(readings, groups=groups)
    for names in (
        ["Total", "Free"], ["Std", "Test"], ["Se", "N"], ["SD rats", "Wistar"], ["Yes", "No"],
        ["Lab (A)", "Lab (B)"],
    ):  # fmt: skip
        LognormalCV.from_wide(DUPLICATES.set_axis(names, axis=1), groups="columns")


def test_faulty_grids():
    with pytest.warns(DataWarning, match="row 'Mean'.*computed-values"):
        LognormalCV.from_wide(DUPLICATES.T.rename(index={"second": "Mean"}), groups="columns")
    with pytest.raises(DataError, match=r"'pool' holds no measurements.*set_index"):
        LognormalCV.from_wide(DUPLICATES.assign(pool=["low", "mid", "high"]), groups="rows")
    with pytest.raises(DataError, match="Several rows are labelled 'a'"):
        LognormalCV.from_wide(DUPLICATES.set_axis(list("aab")), groups="rows")
    with pytest.raises(ValueError, match="groups is 'rows' if"):
        LognormalCV.from_wide(DUPLICATES, groups="cols")
    runs = DUPLICATES.set_axis(["run 1", "run 2"], axis=1).set_axis(["low", "mid", "high"])
    assert LognormalCV.from_wide(runs, groups="rows").fit().params.index.equals(runs.index)
