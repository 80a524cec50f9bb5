"""The terms of ``covariates=``, as codes and columns. A factor is never expanded into dummies."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ..._errors import DataError, listing
from ...numerics.arrays import Array
from ...numerics.least_squares import MOST_COLUMNS
from ..censoring.marks import Mark
from ..columns.labels import Factor, cross, encode
from ..columns.numbers import Fault, is_plain_number, read_entries
from .expressions import Expression
from .integers import dtypes_of

_MEND = "Correct them or the transform, or leave the rows out with subset=."
#: Up to this many slopes may have any number of rows. More may have `_MOST_VALUES` in all.
_FEW_SLOPES = 300
_MOST_VALUES = 10_000_000


class CovariateTerm(NamedTuple):
    """A factor, or slopes, or both: slopes in each level of the factor."""

    name: str
    #: Crossed, if the term has several categorical parts. Its codes are −1 where one is missing.
    factor: Factor | None
    #: Floats shaped (rows, slopes), NaN where missing.
    columns: Array | None


@dataclass(frozen=True, eq=False)
class Covariates:
    """What to adjust for. There is no term for the intercept."""

    terms: tuple[CovariateTerm, ...]
    #: For each column that has gaps, its name and a mask of them.
    missing: dict[object, Array]
    #: Rows whose values cannot be used. Those are 0 in `terms`, so that other analyses go on.
    faults: tuple[Fault, ...]


def read_covariates(
    terms: Sequence[Sequence[str]], expressions: dict[str, Expression], size: int
) -> Covariates:
    """Evaluate the expressions that the terms are made of, for `size` rows."""
    missing: dict[object, Array] = {}
    faults: list[Fault] = []
    parts: dict[str, CovariateTerm] = {}
    n_slopes = 0
    for code, expression in expressions.items():
        _refuse_too_many(n_slopes + expression.spline_df, size)
        expression.convert(_from_decimals)
        if expression.needs_numbers:
            expression.convert(_from_text)
        gaps = _gaps(expression)
        part, found = _read_part(expression, ~_any(gaps, size))
        faults += found
        n_slopes += _width([part])
        if part.factor is not None and not gaps and (blank := part.factor.codes < 0).any():
            gaps = {part.factor.labels.name: blank}
        elif part.factor is not None and len(expression.columns) == 1:
            gaps = dict.fromkeys(gaps, part.factor.codes < 0)  # blank text is missing too
        for name, mask in gaps.items():
            missing[name] = missing.get(name, False) | mask
        parts[code] = part
    _refuse_too_many(sum(_width([parts[code] for code in term]) for term in terms), size)
    products = tuple(_product([parts[code] for code in term]) for term in terms)
    return Covariates(products, missing, tuple(faults))


def _width(parts: list[CovariateTerm]) -> int:
    """The number of slopes in the product of some parts."""
    widths = [part.columns.shape[1] for part in parts if part.columns is not None]
    return math.prod(widths) if widths else 0


def _refuse_too_many(n_slopes: int, size: int) -> None:
    """Refuse slopes that could not be fitted, before they are built."""
    most = min(max(_MOST_VALUES // max(size, 1), _FEW_SLOPES), MOST_COLUMNS)
    if n_slopes > most:
        raise DataError(
            f"The covariates need {n_slopes:,} slopes, and with {size:,} rows the most is "
            f"{most:,}. Leave some out, or give a spline a smaller df."
        )


def _from_decimals(column: pd.Series) -> pd.Series:
    """Decimals, as databases give them, as ordinary numbers. Whole ones keep every digit."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if types.infer_dtype(column) not in ("decimal", "mixed", "mixed-integer"):
        return column
    present = column.dropna().tolist()
    if not all(isinstance(entry, Decimal | Real) for entry in present):
        return column
    numbers = column.astype(object).where(column.notna(), np.nan).astype(float)
    if numbers.abs().max() < 2**53 or (numbers.dropna() % 1 != 0).any():
        return numbers
    whole = [None if gap else int(e) for e, gap in zip(column, column.isna(), strict=True)]
    return pd.Series(whole, dtype=object, name=column.name)


def _from_text(column: pd.Series) -> pd.Series:
    """Text that holds only numbers and blanks, as numbers."""
    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if types.infer_dtype(column) not in ("string", "mixed", "mixed-integer"):
        return column
    numbers, marks, _ = read_entries(column, column.name)
    return column if marks.any() else pd.Series(numbers, name=column.name)


def _gaps(expression: Expression) -> dict[object, Array]:
    """The missing values of each column that an expression cannot do without."""
    if expression.handles_missing:
        return {}
    masks = {column.name: column.isna().to_numpy() for column in expression.columns}
    return {name: mask for name, mask in masks.items() if mask.any()}


def _any(masks: dict[object, Array], size: int) -> Array:
    return np.logical_or.reduce([np.zeros(size, dtype=bool), *masks.values()])


def _infinite_values(expression: Expression) -> list[Fault]:
    faults = []
    for column in expression.columns:
        if column.dtype.kind == "f" and not expression.handles_missing:
            values = column.to_numpy(float, na_value=np.nan)
            faults.append(Fault(np.isinf(values), values, "infinite values", _MEND, column.name))
    return faults


def _read_part(expression: Expression, present: Array) -> tuple[CovariateTerm, list[Fault]]:
    """Evaluate one expression where its columns have finite values, as a spline needs."""
    code = expression.code
    if not expression.columns:
        raise DataError(f"The covariate {code!r} uses no column. Make it a column of the data.")
    faults = _infinite_values(expression)
    usable = present & ~_any({fault.column: fault.rows for fault in faults}, len(present))
    if not usable.any():
        raise DataError(f"The covariate {code!r} has no value in any row. Leave it out.")

    found = expression.evaluate_table(usable)
    values = found.values.infer_objects()
    if found.contrast is None:
        values = _from_unbounded(values)
        _refuse_ambiguous(values, expression)
    if found.contrast is None and (values.ndim == 2 or is_plain_number(values.dtype)):
        slopes = _slopes(values, code, usable)
        failed = present & ~np.isfinite(slopes).all(axis=1)
        slopes[failed] = 0
        term = CovariateTerm(code, None, slopes)
        problem = "values that the transform turns into NaN or infinity"
    else:
        codes = np.full(len(present), -1)
        codes[usable], labels = encode(values)
        if not len(labels):
            raise DataError(f"The covariate {code!r} gives no label in any row. Correct it.")
        failed = present & (~usable if found.is_unchanged else codes < 0)
        codes[failed] = 0
        term = CovariateTerm(code, Factor(codes, labels), None)
        problem = "values for which the transform gives no label"
    if (lost := failed & usable).any():
        faults.append(Fault(lost, expression.columns[0].to_numpy(), problem, _MEND, code))
    return term, faults


def _from_unbounded(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Integers that are too long for NumPy, as floats."""
    kinds = ("integer", "floating", "mixed-integer-float")
    if np.dtype(object) in dtypes_of(values) and types.infer_dtype(np.ravel(values)) in kinds:
        return values.where(values.notna(), np.nan).astype(float)
    return values


def _slopes(values: pd.Series | pd.DataFrame, code: str, rows: Array) -> Array:
    if not all(map(is_plain_number, dtypes_of(values))):
        raise DataError(f"The covariate {code!r} has several columns, which must all be numbers.")
    table = values.to_numpy(float, na_value=np.nan).reshape(len(values), -1)
    columns = np.full((len(rows), table.shape[1]), np.nan)
    columns[rows] = table
    return columns


def is_whole(values: pd.Series | pd.Index) -> bool:
    """Whether these are all whole numbers, which could be labels or measurements."""
    return is_plain_number(values.dtype) and bool((values.to_numpy(float) % 1 == 0).all())


def _refuse_ambiguous(values: pd.Series | pd.DataFrame, expression: Expression) -> None:
    """Refuse what could be either labels or a slope."""
    if values.ndim == 2:
        return
    code = expression.code
    is_slope = re.fullmatch(r"I\(([^()]*|Q\([^()]*\))\)", code)
    as_labels = f"Write C({is_slope[1] if is_slope else code}) if they are labels"
    if expression.is_bare and is_whole(values):
        raise DataError(
            f"The covariate {code!r} holds whole numbers, which is ambiguous. {as_labels}, as for "
            f"subjects or periods, or I({code}) if they are a slope, as for age."
        )
    if values.dtype.kind in "mM" or types.infer_dtype(values) in ("date", "time"):
        raise DataError(
            f"The covariate {code!r} holds dates or times, which is ambiguous. {as_labels}. For a "
            "slope, make a column of numbers, such as days since the start, and put it in I()."
        )
    if values.dtype.kind == "O" and (is_slope or _is_measured_text(values)):
        text = values.drop_duplicates().astype(str)
        others = text[pd.to_numeric(text, errors="coerce").isna()]
        what = "holds text or categories" if is_slope else "is text that looks like measurements"
        raise DataError(
            f"The covariate {code!r} {what} ({listing(others if len(others) else text)}). "
            f"{as_labels}. For a slope, convert the column to numbers; a non-detect in a covariate "
            "is not covered."
        )


def _is_measured_text(values: pd.Series) -> bool:
    """Whether text is mostly numbers, with a fraction or a stray entry that made it text."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    text = pd.Series(values.unique()[:1000]).astype(str).str.replace(",", ".")
    numbers, marks, _ = read_entries(text, values.name)
    is_plain = (marks == Mark.NONE) & np.isfinite(numbers)
    has_fractions = (numbers[is_plain] % 1).any()
    return bool(is_plain.mean() > 0.5 and (has_fractions or (marks != Mark.NONE).any()))


def _product(parts: list[CovariateTerm]) -> CovariateTerm:
    """The interaction of some parts: their labels crossed, and their slopes multiplied."""
    factors = [part.factor for part in parts if part.factor is not None]
    columns = None
    for slopes in (part.columns for part in parts if part.columns is not None):
        if columns is None:
            columns = slopes
        else:
            columns = (columns[:, :, None] * slopes[:, None, :]).reshape(len(slopes), -1)
    name = ":".join(part.name for part in parts)
    return CovariateTerm(name, cross(factors) if factors else None, columns)
