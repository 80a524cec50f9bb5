"""Read a column as numbers, and say exactly what is wrong with what will not read."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from .._errors import DataError, quote
from ..numerics.arrays import Array

_MISSING = ["", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>"]
_NON_DETECT = (
    r"[<>≤≥＜＞].*|[\d.]+\s*u|n\.?/?[dq]\.?|b[ld]o?[qld].*|bql|no.?(?:peak|signal).*|[lu]?lo[dq]|[mr]dl|trace"
    r"|(?:non|not|un)[- ]?(?:detect|determin|quantif).*|below.*"
)


class Fault(NamedTuple):
    """Rows that cannot be used. The message reads '<name> has <problem> (<shown>) in ...'."""

    rows: Array
    shown: Array
    problem: str
    remedy: str


class Numbers(NamedTuple):
    """Floats, NaN where missing or faulty."""

    values: Array
    faults: tuple[Fault, ...] = ()


def is_plain_number(dtype: object) -> bool:
    """Whether a dtype holds real numbers, and not booleans."""
    excluded = types.is_bool_dtype(dtype) or types.is_complex_dtype(dtype)
    return types.is_numeric_dtype(dtype) and not excluded


def to_numbers(column: pd.Series, name: object) -> Numbers:
    """Convert any column that spells out numbers. The result may share its memory."""
    if is_plain_number(column.dtype):
        plain = isinstance(column.dtype, np.dtype)
        return Numbers(column.to_numpy(float) if plain else column.to_numpy(float, na_value=np.nan))
    if getattr(column.dtype, "kind", "O") in "bcmM":
        raise DataError(
            f"{quote(name)} holds {column.dtype} values, not measurements. Convert it to real "
            "numbers (a duration with .dt.total_seconds()), or choose another column."
        )

    # Only the distinct entries are parsed. True is made text first, or it would pass for 1.
    cells = column.astype(object)
    present = cells.notna().to_numpy()
    codes, distinct = pd.factorize(np.array([str(cell) for cell in cells[present]], dtype=object))
    text = pd.Series(distinct, dtype=object).str.strip().str.replace("−", "-").str.lower()
    parsed = np.array([_parse(entry) for entry in text])
    unreadable = np.isnan(parsed) & ~text.isin(_MISSING).to_numpy()
    non_detect = unreadable & text.str.fullmatch(_NON_DETECT).to_numpy(bool)

    def spread(each: Array, fill: object) -> Array:
        rows = np.full(len(column), fill, dtype=each.dtype)
        rows[present] = each[codes]
        return rows

    shown = spread(np.asarray(distinct), None)
    censored = Fault(
        spread(non_detect, False),
        shown,
        "values that look like non-detects, or out-of-range readings",
        "Dropping them or substituting a number biases the result, and cvinfer has no method "
        "for them. Ask the laboratory for the uncensored readings, or use a method for "
        "censored data.",
    )
    remedy = (
        "Read the file with pandas' decimal=',' if the commas are decimal marks, thousands=',' "
        "if they separate thousands, or na_values= for a missing-value code. Remove any units."
    )
    if not text.str.match(r"[-+.]?\d").any():
        remedy = "Are these labels? Measurements come first, as in 'response ~ group'."
    garbled = Fault(
        spread(unreadable & ~non_detect, False), shown, "text that is not a number", remedy
    )
    return Numbers(spread(parsed, np.nan), tuple(f for f in (censored, garbled) if f.rows.any()))


def _parse(text: str) -> float:
    try:
        return np.nan if "_" in text else float(text)
    except ValueError:
        return np.nan
