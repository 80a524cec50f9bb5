"""Rows from arrays: one response, or a table with a response in each column."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .censoring.qualifiers import Qualifiers, read_qualifiers
from .columns.conversion import (
    as_frame,
    as_series,
    dimensions,
    line_up,
    refuse_groupby,
    several_columns,
    unroll,
)
from .columns.labels import Factor, cross, encode
from .columns.matching import Axis, by_name, is_numbering, own_labels, shares_names
from .remedies import ModelTraits
from .rows import WIDE, Rows
from .sampling import Sampling


class Arrays:
    """Arguments with an entry for each row of a response, or for each cell of a table."""

    def __init__(self, given: Any, data: pd.Series | pd.DataFrame) -> None:
        self.rows = Axis(len(data), own_labels(given))
        self._has_own_rows = bool(self.rows.brought)
        self.typed_labels: list[pd.Series] = []
        self._columns = None
        if data.ndim == 2:
            self._columns = Axis(data.shape[1], _titles(given), noun="column")

    def _lined_up(self, given: Any, keyword: str) -> pd.Series:
        if dimensions(given) == 0:
            raise TypeError(
                f"{keyword} needs an entry for each row. To name columns of a frame, use "
                "from_formula."
            )
        return line_up(given, self.rows, keyword)

    def column(self, given: Any, keyword: str) -> pd.Series:
        columns = self._columns
        if columns is None:
            return self._lined_up(given, keyword)
        if dimensions(given) == 2:
            table = self.rows.match(as_frame(given), own_labels(given), keyword)
            return unroll(columns.match(table, _titles(given), keyword, axis=1))
        for_columns = self._for_columns(given, columns, keyword)
        if for_columns is not None:
            return for_columns.repeat(self.rows.size)
        return self._lined_up(given, keyword).take(np.tile(np.arange(self.rows.size), columns.size))

    def _for_columns(self, given: Any, columns: Axis, keyword: str) -> pd.Series | None:
        """An argument's entry for each column of a table. None if it is meant for the rows."""
        own = own_labels(given)
        if own is not None:
            if self.rows.has_labels(own):
                return None
            if columns.has_labels(own) and not (is_numbering(own) and len(own) == self.rows.size):
                return line_up(given, columns, keyword)
            if is_numbering(own) or shares_names(given, self.rows.index):
                return None
            # Only a table with no row labels of its own can have rows that these might name.
            may_be_rows = not self._has_own_rows and len(own) == self.rows.size
            if columns.brought and (shares_names(given, columns.index) or not may_be_rows):
                return by_name(given, columns.index, keyword)
        if np.shape(given) != (columns.size,):
            return None
        if columns.size == self.rows.size:
            raise DataError(
                f"The table is square, so {keyword} may be for its columns or for its rows. Give "
                "a table of the same shape, or a Series labelled as one or the other."
            )
        return line_up(given, columns, keyword)

    def qualifiers(self, given: Any) -> list[Qualifiers]:
        if self._columns is None:
            several = several_columns(given)
        else:  # a list of rows is one table
            is_list = isinstance(given, list | tuple) and len(given) > 0
            several = given if is_list and dimensions(given[0]) == 2 else [given]
        return [read_qualifiers(self.column(each, "censored")) for each in several]

    def factors(self, given: Any, keyword: str) -> list[Factor]:
        """Code one column of labels, or each of several."""
        columns = [self._lined_up(column, keyword) for column in several_columns(given)]
        self.typed_labels += columns
        factors = list(map(encode, columns))
        if self._columns is None:
            return factors
        return [Factor(np.tile(codes, self._columns.size), labels) for codes, labels in factors]

    def factor(self, given: Any, keyword: str) -> Factor:
        return cross(self.factors(given, keyword))


def _titles(table: Any) -> pd.Index | None:
    """A table's own column names. A dict or a Polars frame has these, but no row labels."""
    if isinstance(table, Mapping):
        return pd.Index(list(table))
    return pd.Index(table.columns) if hasattr(table, "columns") else None


def array_rows(endog: Any, groups: Any, by: Any, sampling: Sampling, model: ModelTraits) -> Rows:
    """Read a response, or a table with one in each column, and its labels."""
    refuse_groupby(endog, "endog")
    if dimensions(endog) not in (1, 2):
        raise DataError(
            "endog must be one column of values, with their labels in groups, or a table with "
            "one analysis in each column. For a list of samples, use from_wide."
        )
    wide = dimensions(endog) == 2
    data = as_frame(endog) if wide else as_series(endog)
    if wide and dimensions(groups) == 1 and len(data) != len(groups) == data.shape[1]:
        raise DataError(
            f"groups has a label for each of the table's {len(groups)} columns, but each column "
            "should be one analysis. Transpose the table with .T."
        )
    if wide and by is not None:
        raise ValueError("A 2-D endog is already one analysis per column; it cannot take by= too.")
    source = Arrays(endog, data)
    if wide:
        analyses = Factor(np.repeat(np.arange(data.shape[1]), len(data)), data.columns.copy())
        rows = Rows(WIDE, data.index, model, analyses=analyses, titles=tuple(data.columns[:100]))
    else:
        rows = Rows("y" if data.name is None else str(data.name), data.index, model)
    rows = rows.grouped_by([] if groups is None else source.factors(groups, "groups"))
    grouping = rows.groups
    if grouping and grouping.labels.dtype.kind == "f" and len(grouping.labels) == len(data):
        raise DataError(
            "groups looks like a second sample, but it should be each value's label. Join the "
            "samples into one column and label their rows, or use from_wide."
        )
    if by is not None:
        rows = replace(rows, analyses=source.factor(by, "by"))
    return sampling.read(rows, unroll(data) if wide else data, source)
