"""A column that the call never names does not affect whether it runs, whatever its type."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from reading import findings, given_to

import cvinfer

try:
    import polars as pl
    import pyarrow as pa
except ImportError:
    pl = pa = None

Y = np.random.default_rng(0).lognormal(3, 0.1, 12)
GROUPS = ["a", "b"] * 6
#: Each of the checks that read unused columns goes by some of these names.
NAMES = ["extra", "censored", "qualifier", "period", "subject", 7, ("a", 1), "\udc80"]
REFUSALS = (Exception, pl.exceptions.PanicException) if pl else Exception
DAY = datetime.datetime(2020, 1, 1)


class Hostile:
    def __eq__(self, other=None):
        raise RuntimeError

    __hash__ = __str__ = __eq__


ENTRIES = [
    [0, 1, 2],
    [0, 1, None],
    [0.5, np.inf, np.nan],
    [True, False, None],
    ["Mean", "<1", None],
    ["\udc80", "\ud800a", "\0"],
    ["x" * 5000, "", "Total"],
    [b"a", b"\xff", None],
    [10**30, -(10**400), 1],
    [10**8, 1, None],  # as days, beyond the year 9999
    [1, "1", 1.0],
    [Decimal(1), Decimal("sNaN"), Decimal("NaN")],
    [1j, 2j, None],
    [DAY, DAY.replace(tzinfo=datetime.UTC), None],
    [DAY, DAY.replace(year=2021), None],
    [DAY.date(), datetime.date.max, None],
    [DAY.time(), DAY.time(), None],
    [DAY - DAY, datetime.timedelta(1), None],
    [[1], [2, 3], None],
    [{"a": 1}, {"a": 2}, None],
    [Hostile(), None, 1],
    [None, None, None],
]


def pandas_types():
    codes = [np.dtype(code) for code in "?bBhHiIlLqQefdgFDGO"] + ["M8[s]", "M8[ns]", "m8[ns]"]
    masked = [f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64)]
    others = ["Float32", "Float64", "boolean", "string[python]", "str", "category", "period[D]"]
    others += ["datetime64[ns, UTC]", "Sparse[float]", "Sparse[int]", "Sparse[object]", "interval"]
    return [*codes, *(np.dtype(code).newbyteorder() for code in "hiqfd"), *masked, *others]


def arrow_types():
    plain = ["null", "bool_", "float16", "float32", "float64", "date32", "date64", "string"]
    plain += ["large_string", "string_view", "binary", "large_binary", "binary_view"]
    plain += [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
    types = [getattr(pa, name)() for name in plain if hasattr(pa, name)]
    types += [pa.timestamp("us"), pa.timestamp("s", "UTC"), pa.time64("us"), pa.duration("us")]
    types += [pa.decimal128(38), pa.decimal256(70), pa.list_(pa.int8()), pa.large_list(pa.int8())]
    types += [pa.struct([("a", pa.int8())]), pa.map_(pa.string(), pa.int8()), pa.binary(1)]
    types += [pa.dictionary(pa.int8(), each) for each in types]
    return [*map(pd.ArrowDtype, types), "string[pyarrow]"]


def polars_types():
    classes = [each for each in vars(pl).values() if isinstance(each, pl.datatypes.DataTypeClass)]
    return [*classes, pl.Enum(["Mean", "<1"]), pl.List(pl.Int8), pl.Datetime("ms", "UTC")]


def columns(make, types):
    """Every column that can be made of these entries and types."""
    for dtype in types:
        for entries in ENTRIES:
            try:
                with warnings.catch_warnings(action="ignore"):
                    column = make(
                        np.repeat(np.array([*entries, ...], object)[:3], 4).tolist(), dtype
                    )
            except REFUSALS:
                continue
            if len(column) == len(Y):
                yield column


def assert_harmless(frames):
    want = cvinfer.LognormalCV(Y, GROUPS).fit().params.tolist()
    count = 0
    for count, data in enumerate(frames, 1):
        subset = None if count % 2 else np.ones(12, dtype=bool)
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            model = cvinfer.LognormalCV.from_formula("y ~ g", data, subset)
        assert model.fit().params.tolist() == want
    assert count > 100


def pandas_frames(types):
    made = columns(lambda entries, dtype: pd.Series(entries, dtype=dtype), types)
    for count, column in enumerate(made):
        data = pd.DataFrame({"y": Y, "g": GROUPS, "x": column, "z": column})
        yield data.set_axis(pd.Index(["y", "g", "x", NAMES[count % len(NAMES)]], object), axis=1)


def test_every_type_of_pandas():
    assert_harmless(pandas_frames(pandas_types()))


@pytest.mark.skipif(pa is None, reason="needs pyarrow")
def test_every_type_of_arrow():
    assert_harmless(pandas_frames(arrow_types()))


@pytest.mark.skipif(pl is None, reason="needs polars")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # in making columns
def test_every_type_of_polars():
    made = columns(lambda entries, dtype: pl.Series(entries, dtype=dtype), polars_types())
    assert_harmless(pl.DataFrame({"y": Y, "g": GROUPS, "x": x, "censored": x}) for x in made)


def test_an_integer_too_long_to_print():
    data = pd.DataFrame({"y": Y, "x": pd.Series([10**5000, 0] * 6, dtype=object)})
    assert cvinfer.LognormalCV.from_formula("y ~ 1", data).fit().params.notna().all()


def test_a_comment_is_not_read_as_labels():
    data = pd.DataFrame(
        {"y": np.tile(Y, 500), "comment": [f"{k} {'word ' * 220}" for k in range(6000)]}
    )
    assert given_to(cvinfer.LognormalCV.from_formula, "y ~ 1", data).unused.text_samples == []


def test_an_empty_selection_is_refused_as_it_would_be_alone():
    data = pd.DataFrame({"y": Y, "g": GROUPS, "qualifier": "U", "day": DAY, "number": 1})
    with pytest.raises(cvinfer.DataError, match="no rows"):
        cvinfer.LognormalCV.from_formula("y ~ 1", data[data["g"] == "z"])


USUAL = ["object", "category", "string", "Int64", "float32", "M8[ns]", "m8[ns]"]


@pytest.mark.parametrize("dtype", [*USUAL, "polars", "arrow category", "arrow M8[ns]"])
def test_labels_of_each_usual_type_are_read_in_the_order_of_the_rows(dtype):
    lot = np.repeat([1, 2, 3], 8)
    data = pd.DataFrame({"y": np.tile(Y, 2) * 3.0**lot, "lot": lot}).sample(frac=1, random_state=0)
    subset = (data.index > 1).tolist()
    if dtype == "polars":
        data = pytest.importorskip("polars").DataFrame(data.astype({"lot": str}).to_dict("list"))
    elif dtype.startswith("arrow"):
        table = pytest.importorskip("pyarrow").table(data.astype({"lot": dtype.split()[1]}))
        data = table.to_pandas(types_mapper=pd.ArrowDtype)
    else:
        data["lot"] = data["lot"].astype(dtype)
    (found,) = findings(
        "omitted-structure", cvinfer.LognormalCV.from_formula, "y ~ 1", data, subset
    )
    assert found.facts["share"] > 0.98
