"""Rows from one analysis typed as a grid, with a group in each row or in each column."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, quote
from ..numerics.arrays import Array
from .censoring.marks import Mark
from .columns.conversion import (
    as_frame,
    as_series,
    columns_frame,
    dimensions,
    refuse_groupby,
    unroll,
)
from .columns.labels import Factor, as_levels, cross, encode, interaction
from .columns.matching import is_numbering, own_labels
from .columns.numbers import read_entries
from .from_arrays import Arrays
from .remedies import ModelTraits
from .rows import Grid, Rows
from .sampling import Sampling


def grid_rows(table: Any, groups: str, sampling: Sampling, model: ModelTraits) -> Rows:
    """Unroll a grid, column after column. Its groups keep their order."""
    _check_keywords(groups, sampling)
    data = _as_grid(table, groups, groups == "rows" or _describes_rows(sampling, table))
    height, width = data.shape
    response = unroll(data)
    values, marks, _ = read_entries(response, "table")
    numbers = np.where(marks == Mark.NONE, values, np.nan).reshape(width, height).T
    _refuse_text(data, numbers, marks)

    column, row = np.divmod(np.arange(height * width), height)
    if groups == "rows":
        factors = _for_each_cell(_group_levels(data.index, groups, model.is_study), row)
        blocks = _for_each_cell(_blocks(data.columns), column)
    else:
        factors = _for_each_cell(_group_levels(data.columns, groups, model.is_study), column)
        blocks = _for_each_cell(_blocks(data.index), row)

    is_paired = sampling.units["pair"]
    if is_paired:
        sampling = replace(sampling, units={**sampling.units, "pair": np.arange(height)})
    rows = Rows(
        name="value",
        index=data.index,
        model=model,
        titles=tuple(data.columns[:100]),
        grid=Grid(data, numbers, groups, blocks),
        blank=np.isnan(values) & (marks == Mark.NONE),
    )
    rows = rows.grouped_by(factors + blocks if model.is_study else factors)
    first = next(iter(table.values()), None) if isinstance(table, Mapping) else None
    rows = sampling.read(rows, response, Arrays(table if own_labels(first) is None else data, data))
    if is_paired and data.index.is_unique:
        rows = replace(rows, units={**rows.units, "pair": Factor(row, data.index)})
    return rows


def _check_keywords(groups: str, sampling: Sampling) -> None:
    if not isinstance(groups, str) or groups not in ("rows", "columns"):
        raise ValueError(
            "groups is 'rows' if each row is a group with its replicates side by side, or "
            f"'columns' if each column is a group; got {quote(groups):.60}."
        )
    if not isinstance(sampling.units["pair"], bool):
        raise TypeError("In a grid, pair is True or False: whether each row is one unit.")
    if groups == "rows" and sampling.unit_keywords:
        keyword = sampling.unit_keywords[0]
        raise ValueError(
            f"{keyword}= describes the rows, so it needs groups='columns'. If each row is a group, "
            "transpose the table with .T. If each row is a unit, make one row for each value "
            "with .rename_axis('unit').melt(ignore_index=False).reset_index(), and give that to "
            f"from_formula with {keyword}='unit'."
        )


def _refuse_text(data: pd.DataFrame, numbers: Array, marks: Array) -> None:
    """Refuse a column of labels. Numbers with commas or units get a message of their own."""
    has_text = (marks == Mark.UNKNOWN).reshape(data.shape[::-1]).any(axis=1)
    for name, column in data.loc[:, has_text & np.isnan(numbers).all(axis=0)].items():
        if not column.astype(str).str.match(r"\W*\d+[,\s:]").any():
            raise DataError(
                f"Column {quote(name)} holds no measurements. Drop it or, if it labels the rows, "
                "use .set_index()."
            )


def _describes_rows(sampling: Sampling, table: Any) -> bool:
    """Whether a keyword has an entry for each row of a dict's columns."""
    if sampling.unit_keywords or dimensions(sampling.censored):
        return True
    limit = sampling.detection_limit
    if not isinstance(table, Mapping) or dimensions(limit) != 1:
        return dimensions(limit) != 0
    own = own_labels(limit)
    return len(limit) != len(table) if own is None else set(own).isdisjoint(table)


def _as_grid(table: Any, groups: str, aligned: bool) -> pd.DataFrame:
    """A table, or samples of any lengths in a dict or a list, as a frame.

    `aligned` says that the rows mean something, so that a dict's columns must be matched.
    """
    refuse_groupby(table, "table")
    if isinstance(table, Mapping):
        if aligned:
            return columns_frame(table)[0]
        samples = {
            name: as_series(each, name).reset_index(drop=True) for name, each in table.items()
        }
        return pd.DataFrame(samples)
    if isinstance(table, list | tuple) and all(dimensions(row) == 1 for row in table):
        if groups == "rows":
            return pd.DataFrame([dict(enumerate(row)) for row in table])
        if dimensions(table) != 2:
            raise DataError("Each item of a list is a row. If it is a sample, pass groups='rows'.")
    if dimensions(table) != 2:
        raise DataError("table must have rows and columns. For one column, call the model itself.")
    return as_frame(table)


def _levels(index: pd.Index) -> list[Factor]:
    return [encode(pd.Series(index.get_level_values(level))) for level in range(index.nlevels)]


def _in_order(index: pd.Index, groups: str) -> Factor:
    """A group for each row, or each column, named by its label."""
    if is_numbering(index) and not index.is_unique:
        index = pd.RangeIndex(len(index))
    codes, labels = interaction(_levels(index))
    named = codes >= 0
    if (repeated := np.bincount(codes[named], minlength=len(labels)) > 1).any():
        raise DataError(
            f"Several {groups} are labelled {listing(labels[repeated])}, but each is to be a "
            "group. Label them apart or, if they are one group, use .melt() and from_formula."
        )
    return Factor(np.where(named, named.cumsum() - 1, -1), labels.take(codes[named]))


def _group_levels(index: pd.Index, groups: str, is_study: bool) -> list[Factor]:
    """The labels of the groups: one factor, or in a precision study one for each level."""
    in_order = _in_order(index, groups)
    return _levels(index) if is_study and index.nlevels > 1 else [in_order]


def _blocks(index: pd.Index) -> list[Factor]:
    """The levels of the replicates' labels that several replicates share, as run in (run, rep).

    The level that tells each replicate from every other only numbers them.
    """
    if index.nlevels == 1 and (paths := as_levels(list(index), None)) is not None:
        index = paths
    # pd.concat leaves numbers that start again and again, which say nothing of the values.
    is_concatenated = is_numbering(index) and not index.is_monotonic_increasing
    if index.nlevels == 1 and (is_concatenated or index.is_unique):
        return []
    blocks: list[Factor] = []
    count = 1
    for level in _levels(index):
        finer = cross([*blocks, level])
        if count < len(finer.labels) < np.count_nonzero(finer.codes >= 0):
            blocks.append(level)
            count = len(finer.labels)
    return blocks


def _for_each_cell(factors: list[Factor], position: Array) -> list[Factor]:
    return [Factor(codes[position], labels) for codes, labels in factors]
