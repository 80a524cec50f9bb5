"""A formula that says something other than it seems to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing
from ..inputs.columns.numbers import read_entries
from ..inputs.formula.terms import codes_of
from .base import Check, Finding, Wording
from .given import Given

_SUBTRACTION = Wording(
    "In a formula, - removes a term and does not subtract, so {side!r} leaves out {right!r}.",
    "For a difference of numbers, write I({left} - {right}).",
)
_NO_INTERCEPT = Wording(
    "{side!r} asks for no intercept, which is ignored: a mean is always fitted.",
    "Remove the '- 1' or the '0' from the formula.",
)
_NUMBERS_AS_TEXT = Wording(
    "The covariate {name!r} holds whole numbers, which are text because of {blanks}, so it is "
    "fitted as a factor.",
    "Write C({name}) if they are labels, or I({name}) if they are a slope, as for age.",
)


def _blanks_among_numbers(column: pd.Series) -> list[object]:
    """The entries that stand for gaps, if they are all that keeps a column from being numbers."""
    if column.dtype.kind not in "OU" or isinstance(column.dtype, pd.CategoricalDtype):
        return []
    distinct = pd.Series(column.dropna().unique())
    if read_entries(distinct.head(20), column.name).marks.any():  # most labels are words
        return []
    numbers, marks, _ = read_entries(distinct, column.name)
    is_blank = np.isnan(numbers)
    return [] if marks.any() or is_blank.all() else distinct[is_blank].tolist()


def _find(given: Given) -> Iterator[Finding]:
    rows = given.rows
    formula = rows.formula
    assert formula is not None
    has_factor = any(term.columns is None for term in rows.covariate_terms)  # which has means
    for side in filter(None, (formula.right, formula.covariate_side)):
        for left, right in list(side.subtractions())[-1:]:  # the first as written
            yield Finding(_SUBTRACTION, {"side": side.text, "left": left, "right": right})
        is_regression = rows.study is not None if side is formula.right else not has_factor
        if is_regression and side.removes_intercept:
            yield Finding(_NO_INTERCEPT, {"side": side.text})
    for name in codes_of(formula.covariate_side.terms if formula.covariate_side else []):
        if name in formula.frame.used and (blanks := _blanks_among_numbers(formula.frame[name])):
            yield Finding(_NUMBERS_AS_TEXT, {"name": name, "blanks": listing(blanks)})


CHECK = Check("formula-syntax", InputWarning, _find, lambda given: given.has_formula)
