"""A formula that says something other than it seems to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing
from ..inputs.columns.numbers import read_entries
from ..inputs.formula.terms import RightSide
from .base import Check, Finding
from .given import Given


@dataclass(frozen=True)
class Subtraction(Finding):
    side: str
    left: str
    right: str

    def evidence(self) -> str:
        return (
            f"In a formula, - removes a term and does not subtract, so {self.side!r} leaves out "
            f"{self.right!r}. For a difference of numbers, write I({self.left} - {self.right})."
        )


@dataclass(frozen=True)
class NoIntercept(Finding):
    side: str

    def evidence(self) -> str:
        return (
            f"{self.side!r} asks for no intercept, which is ignored: a mean is always fitted. "
            "Remove the '- 1' or the '0' from the formula."
        )


@dataclass(frozen=True)
class NumbersAsText(Finding):
    covariate: str
    blanks: list[object]

    def evidence(self) -> str:
        name = self.covariate
        return (
            f"The covariate {name!r} holds whole numbers, which are text because of "
            f"{listing(self.blanks)}, so it is fitted as a factor. Write C({name}) if they are "
            f"labels, or I({name}) if they are a slope, as for age."
        )


def _subtraction(side: RightSide) -> list[Finding]:
    """The first one as written."""
    return [Subtraction(side.text, *operands) for operands in list(side.subtractions())[-1:]]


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
    yield from _subtraction(formula.right)
    if rows.study is not None and formula.right.removes_intercept:
        yield NoIntercept(formula.right.text)

    if (side := formula.covariate_side) is None:
        return
    yield from _subtraction(side)
    has_means = any(term.columns is None for term in rows.covariate_terms)  # as a factor has
    if side.removes_intercept and not has_means:
        yield NoIntercept(side.text)
    for name in dict.fromkeys(code for term in side.terms for code in term):
        if name in formula.frame.used and (blanks := _blanks_among_numbers(formula.frame[name])):
            yield NumbersAsText(name, blanks)


CHECK = Check("formula-syntax", InputWarning, _find, lambda given: given.has_formula)
