"""Evaluate an expression on integer columns as if integers had no limit.

NumPy's integers wrap around in silence, and floats lose the last digits of long labels. So an
expression is evaluated on both. Where the two disagree, Python's own integers decide.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..columns.numbers import is_plain_number

Values: TypeAlias = pd.Series | pd.DataFrame

#: Floats hold every whole number up to this.
_EXACT = 2**53
#: Results agree if they differ by less than this share of the largest.
_TOLERANCE = 1e-9


def dtypes_of(values: Values) -> list[object]:
    """The type of each column."""
    return [values.dtype] if values.ndim == 1 else values.dtypes.tolist()


def _is_integer(column: pd.Series) -> bool:
    return column.dtype.kind in "iu"


def widened(column: pd.Series) -> pd.Series:
    """Small integers as 64-bit ones."""
    if not _is_integer(column) or getattr(column.dtype, "itemsize", 8) == 8:
        return column
    return column.astype(np.int64 if isinstance(column.dtype, np.dtype) else "Int64")


def in_double_precision(column: pd.Series) -> pd.Series:
    """Short floats as 64-bit ones, in which their squares keep their digits."""
    if column.dtype.kind != "f" or getattr(column.dtype, "itemsize", 8) >= 8:
        return column
    return column.astype(float if isinstance(column.dtype, np.dtype) else "Float64")


def _as_floats(column: pd.Series) -> pd.Series:
    if not _is_integer(column):
        return column
    return column.astype(float if isinstance(column.dtype, np.dtype) else "Float64")


def _as_unbounded(column: pd.Series) -> pd.Series:
    return column.astype(object) if _is_integer(column) else column


def _has_long_integers(column: pd.Series) -> bool:
    return _is_integer(column) and bool((_as_floats(column).abs() >= _EXACT).any())


def _gaps(values: Values) -> int:
    return int(values.isna().to_numpy().sum())


def _agree(first: Values, second: Values) -> bool:
    if first.shape != second.shape:
        return False
    if not all(map(is_plain_number, dtypes_of(first) + dtypes_of(second))):
        return bool(first.equals(second))
    a, b = (table.to_numpy(float, na_value=np.nan) for table in (first, second))
    largest = np.abs(b).max(where=np.isfinite(b), initial=0)
    return np.array_equal(a, b) or np.allclose(a, b, 0, _TOLERANCE * largest, equal_nan=True)


def columns_without_overflow(
    code: str,
    columns: list[pd.Series],
    evaluate: Callable[[list[pd.Series]], Values],
    has_exponent: bool,
) -> list[pd.Series]:
    """The columns, in a type on which `evaluate` gives the true values.

    `has_exponent` says that a column may be an exponent, so that exact values could be endless.
    """
    if not any(map(_is_integer, columns)):
        return columns

    def attempt(some: list[pd.Series]) -> Values | None:
        try:
            return evaluate(some)
        except DataError:
            return None

    floats = [_as_floats(column) for column in columns]
    plain, rounded = attempt(columns), attempt(floats)
    if plain is not None and rounded is not None and _agree(plain, rounded):
        return columns
    if not has_exponent:
        unbounded = [_as_unbounded(column) for column in columns]
        exact = attempt(unbounded)
        # Some functions, such as pd.qcut, drop values that they cannot take as floats.
        if exact is not None and (rounded is None or _gaps(exact) <= _gaps(rounded)):
            return columns if plain is not None and _agree(plain, exact) else unbounded
    if rounded is None:
        return columns
    if plain is not None and any(map(_has_long_integers, columns)):
        raise DataError(
            f"{code!r} in the formula gives other values on integers than on floats, as its "
            "integers are very long. Compute it as a column of the data, with .astype(float) "
            "before any product or power."
        )
    return floats
