"""Read the columns of flags or qualifiers that ``censored=`` names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..columns import names
from ..columns.numbers import distinct_text
from .marks import BLANKS, FLAGS, Mark, plain_text, read_qualifier


class Qualifiers(NamedTuple):
    """A column of flags or qualifiers: each row's `Mark` and its text."""

    name: object
    marks: Array
    shown: Array
    #: Whether it holds only true and false, which could be the wrong way round.
    is_flags: bool


def _flags_among(said: set[str], name: object) -> dict[str, Mark]:
    """The entries that mean true or false in a column that says these things."""
    if "f" in said and said <= {"t", "f"}:
        return {"t": Mark.BELOW, "f": Mark.DETECTED}
    codes = {text for text in said - FLAGS.keys() if re.search("[a-z]", text)}
    has_no = not said.isdisjoint({"n", "no"})
    y_is_a_code = codes - {"nd"} if has_no else codes or names.is_named(name, names.QUALIFIERS)
    return {text: mark for text, mark in FLAGS.items() if text != "y" or not y_is_a_code}


def read_qualifiers(column: pd.Series) -> Qualifiers:
    """Read one column."""
    codes, shown = distinct_text(column)
    texts = [plain_text(entry) for entry in shown]
    said = set(texts) - BLANKS
    said -= {text for text in said - FLAGS.keys() if read_qualifier(text) == Mark.NOT_REPORTED}
    flags = _flags_among(said, column.name)
    marks = [flags[text] if text in flags else read_qualifier(text) for text in texts]
    is_flags = bool(said) and said <= flags.keys()
    return Qualifiers(column.name, np.array(marks, np.int8)[codes], shown[codes], is_flags)


def combine(columns: list[Qualifiers]) -> Qualifiers:
    """Several columns as one: any of them may mark a row."""
    combined, *others = columns
    for other in others:
        takes_over = other.marks > combined.marks
        marks = np.where(takes_over, other.marks, combined.marks)
        shown = np.where(takes_over, other.shown, combined.shown)
        combined = Qualifiers(None, marks, shown, is_flags=False)
    return combined
