"""Rows from a formula and a frame."""

from dataclasses import replace
from types import FrameType
from typing import Any

import pandas as pd

from .censoring.qualifiers import Qualifiers, read_qualifiers
from .columns.conversion import dimensions, several_columns
from .columns.labels import Factor, cross, encode
from .formula.additive import additive_error, has_slope_for_groups
from .formula.frame import Frame
from .formula.parsing import Formula
from .remedies import ModelTraits
from .rows import Rows
from .sampling import Sampling


class _Columns:
    """Arguments that name columns of a frame, or have an entry for each of its rows."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.rows = frame.axis

    @property
    def typed_labels(self) -> list[pd.Series]:
        return list(self.frame.used.values())

    def column(self, given: Any, keyword: str) -> pd.Series:
        if isinstance(given, bool) and given not in self.frame:
            raise TypeError(f"{keyword} names a column, or has an entry for each row.")
        return self.frame[given] if dimensions(given) == 0 else self.frame.adopt(given, keyword)

    def columns(self, given: Any, keyword: str) -> list[pd.Series]:
        if not isinstance(given, list | tuple):
            return [self.column(entry, keyword) for entry in several_columns(given)]
        if not given:
            raise ValueError(f"{keyword}= is empty. Name at least one column, or leave it out.")
        if self._is_one_column(given):
            return [self.column(given, keyword)]
        return [self.column(entry, keyword) for entry in given]

    def _is_one_column(self, given: list[Any] | tuple[Any, ...]) -> bool:
        """Whether a list has an entry for each row, and is not a list of columns."""
        if any(dimensions(entry) for entry in given):
            return False
        if len(given) != self.frame.axis.size:  # flags that are too few get a message of their own
            return not any(isinstance(entry, str) or entry in self.frame for entry in given)
        return len(set(given)) < len(given) or not all(entry in self.frame for entry in given)

    def qualifiers(self, given: Any) -> list[Qualifiers]:
        return list(map(read_qualifiers, self.columns(given, "censored")))

    def factor(self, given: Any, keyword: str) -> Factor:
        return cross([encode(column) for column in self.columns(given, keyword)])


def formula_rows(
    text: str, frame: Frame, caller: FrameType, by: Any, sampling: Sampling, model: ModelTraits
) -> tuple[Rows, int | None]:
    """Read a formula's two sides, and the columns that the keywords name.

    With the rows comes the position of any group that ``C(g, Treatment(...))`` names.
    """
    formula = Formula(text, frame, caller, model)
    source = _Columns(frame)
    if formula.log_base:  # the columns themselves are not logs
        sampling = replace(sampling, logged=False)
    name, response = formula.response(sampling.zeros == "missing" and not sampling.logged)

    rows = Rows(name, frame.rows, model, formula=formula)
    reference = None
    if model.is_study:
        rows = replace(rows, study=formula.study())
    else:
        groupings = formula.groupings()
        if formula.is_additive or (by is None and has_slope_for_groups(groupings, model)):
            raise additive_error(formula, groupings, source, sampling, model)
        rows = rows.grouped_by([grouping.factor for grouping in groupings])
        reference = groupings[0].reference if groupings else None
    if sampling.covariates is not None:
        rows = replace(rows, covariates=formula.covariates(sampling.covariates))
    if by is not None:
        rows = replace(rows, analyses=source.factor(by, "by"))
    return sampling.read(rows, response, source), reference
