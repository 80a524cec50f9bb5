"""Read a column as numbers, and say exactly what is wrong with what will not read."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from ..._errors import DataError, quote
from ...numerics.arrays import Array
from ..censoring.marks import Mark, plain_text, read_mark
from ..remedies import ModelTraits, for_non_detects

_NOT_A_NUMBER = "text that is not a number"
_OUT_OF_RANGE = "values that look like non-detects, or out-of-range readings"
_BIAS = "Dropping them or substituting a number biases the result."
_TITRE = r"^\W*1 ?[:/] ?\d+$"
#: A sign in an entry that is not a number, and its remedy. The first that fits is given.
_REMEDIES = {
    _TITRE: "These are titres written as dilutions. Keep the reciprocal, so that '1:40' is 40 and "
    "'<1:10' is '<10', as with .astype(str).str.replace('1 ?[:/] ?', '', regex=True).",
    r"\d ?(±|\+/?-) ?[\d.]|\d \([\d.]+\)$": "Each entry holds two numbers. Split them, as with "
    ".str.split('±', expand=True); from_summary takes a mean and an SD as mean= and std=.",
    r"^#[a-z/0]+[!?]$": "That is a spreadsheet's error. Correct the cell, or blank it.",
    r"\d ?%$": "Remove the percent sign.",
    r"[$€£¥₹] ?-?[\d.]|\d ?[$€£¥₹]": "Remove the currency sign and any thousands separator, as "
    "with .str.replace('[$,]', '', regex=True) for '$1,250.00'.",
    r"\d": "Read the file with pandas' decimal=',' if the commas are decimal marks, or "
    "thousands=',' if they separate thousands. Remove any units.",
}
_LABELS = "Are these labels? Measurements come first, as in 'response ~ group'."


class Fault(NamedTuple):
    """Rows that cannot be used. The message reads '<name> has <problem> (<shown>) in ...'."""

    rows: Array
    shown: Array
    problem: str
    remedy: str
    #: The name, if it is not the response's.
    column: object = None


class Numbers(NamedTuple):
    """Floats, NaN where missing or faulty."""

    values: Array
    faults: tuple[Fault, ...] = ()


class Entries(NamedTuple):
    """A column as it was written: each row's number or NaN, its `Mark` and its text."""

    values: Array
    marks: Array
    shown: Array

    def unreadable(self, model: ModelTraits) -> list[Fault]:
        """The entries that mean nothing certain, even with ``censored=``."""
        unclear = self.marks == Mark.UNCLEAR
        is_word = (self.marks == Mark.UNKNOWN) | (self.marks == Mark.DETECTED)
        rows = np.flatnonzero(unclear | (is_word & np.isnan(self.values)))
        codes, distinct = pd.factorize(self.shown[rows])
        texts = [plain_text(entry) for entry in distinct]
        has_digits = any(re.match(r"\W*\d", text) for text in texts)
        are_labels = not has_digits and bool(np.isnan(self.values).all())

        diagnoses = [_diagnose(text, are_labels, model) for text in texts]
        faults = []
        for diagnosis in dict.fromkeys(diagnoses):
            mask = np.zeros(len(unclear), dtype=bool)
            mask[rows] = np.array([each == diagnosis for each in diagnoses])[codes]
            faults.append(Fault(mask, self.shown, *diagnosis))
        first = _NOT_A_NUMBER if are_labels else _OUT_OF_RANGE
        return sorted(faults, key=lambda fault: fault.problem != first)


def _diagnose(text: str, are_labels: bool, model: ModelTraits) -> tuple[str, str]:
    """What is wrong with some plain text that is no number, and the remedy."""
    _, mark = read_mark(text)
    if mark == Mark.UNCLEAR and not re.search(_TITRE, text):
        how = _and_pass(
            "write each with its side and its limit, as '<5' or '>200' with no units", model
        )
        return _OUT_OF_RANGE, f"{_BIAS} {for_non_detects(model, how)}"
    if are_labels:
        return _NOT_A_NUMBER, _LABELS
    if remedy := text_remedy(text):
        return _NOT_A_NUMBER, remedy
    how = _and_pass("write each with its limit, as '<5' or '>200'", model)
    return _NOT_A_NUMBER, (
        "Correct it, or read the file with pandas' decimal=, thousands= or, only if nothing was "
        f"measured, na_values=. It may mean readings out of range. {for_non_detects(model, how)}"
    )


def _and_pass(step: str, model: ModelTraits) -> str:
    return step if "censored" in model.in_use else f"{step}, and pass censored=True"


def text_remedy(text: str) -> str | None:
    """How to make a number of some plain text that has one in it."""
    return next((remedy for sign, remedy in _REMEDIES.items() if re.search(sign, text)), None)


def is_plain_number(dtype: object) -> bool:
    """Whether a dtype holds real numbers, and not booleans."""
    excluded = types.is_bool_dtype(dtype) or types.is_complex_dtype(dtype)
    return types.is_numeric_dtype(dtype) and not excluded


def decimals(values: Array) -> int:
    """The decimal places that numbers were rounded to, up to 12."""
    with np.errstate(all="ignore"):
        return next((d for d in range(12) if np.allclose(values.round(d), values, 1e-12, 0)), 12)


def distinct_text(column: pd.Series) -> tuple[Array, Array]:
    """Each row's position among the distinct entries as text, the last of which is blank."""
    if column.dtype == object:  # True is made text first, or it would pass for 1
        column = column.map(str, na_action="ignore")
    codes, distinct = pd.factorize(column)
    return codes, np.array([*map(str, distinct), ""], dtype=object)


def read_entries(column: pd.Series, name: object) -> Entries:
    """Read the numbers and the marks in a column. The result may share its memory."""
    if is_plain_number(column.dtype):
        plain = isinstance(column.dtype, np.dtype)
        values = column.to_numpy(float) if plain else column.to_numpy(float, na_value=np.nan)
        return Entries(values, np.broadcast_to(np.int8(Mark.NONE), values.shape), values)
    if getattr(column.dtype, "kind", "O") in "bcmM":
        raise DataError(
            f"{quote(name)} holds {column.dtype} values, not measurements. Convert it to real "
            "numbers (a duration with .dt.total_seconds()), or choose another column."
        )
    codes, text = distinct_text(column)
    numbers, marks = zip(*(read_mark(plain_text(entry)) for entry in text), strict=True)
    return Entries(np.array(numbers)[codes], np.array(marks, np.int8)[codes], text[codes])


def to_numbers(column: pd.Series, name: object, model: ModelTraits, first: str = "") -> Numbers:
    """Convert a column that should have no marks. The result may share its memory.

    `first` is any step that has to come before ``censored=`` can be passed.
    """
    entries = read_entries(column, name)
    values, marks, shown = entries
    if not marks.any():
        return Numbers(values)
    bare = np.isnan(values)
    below = marks == Mark.BELOW
    above = marks == Mark.ABOVE
    how = f"{first}pass censored=True"
    if (below & bare).any():
        how += ", and detection_limit= with the limit or a column of limits"
    qualified = below | (~bare & (above | (marks == Mark.DETECTED)))
    faults = [
        *entries.unreadable(model),
        Fault(qualified, shown, _OUT_OF_RANGE, f"{_BIAS} {for_non_detects(model, how)}"),
        over_range(above & bare, shown, model),
    ]
    plain = np.where(marks == Mark.NONE, values, np.nan)
    return Numbers(plain, tuple(fault for fault in faults if fault.rows.any()))


def over_range(rows: Array, shown: Array, model: ModelTraits) -> Fault:
    """Readings above a limit that is not stated."""
    how = _and_pass("write each in the response with its upper limit, as '>200'", model)
    remedy = f"{_BIAS} {for_non_detects(model, how)}"
    return Fault(rows, shown, "out-of-range readings, above a limit that is not given", remedy)
