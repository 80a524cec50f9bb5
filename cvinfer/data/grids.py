"""One analysis typed as a grid, with a group in each row or in each column."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, quote
from ..numerics.arrays import Array
from .frames import as_frame, as_series, columns_frame, dimensions, refuse_groupby, unroll
from .labels import Factor, encode, interaction, words
from .marks import Mark
from .matching import is_numbering, own_labels
from .numbers import read_entries
from .rows import Rows
from .sampling import Sampling
from .sources import Arrays

_COMPUTED = {
    "mean", "avg", "average", "median", "sd", "std", "stdev", "stddev", "deviation", "cv", "rsd",
    "var", "variance", "se", "sem", "sum", "total", "range", "diff", "difference", "bias",
}  # fmt: skip
#: Alone, these name a column that is no replicate. With a number, as in "run 2", they may be one.
_DESCRIPTIVE = {
    "id", "no", "nr", "number", "code", "name", "index", "row", "sample", "specimen", "subject",
    "patient", "lab", "laboratory", "site", "day", "date", "year", "run", "batch", "lot", "level",
    "group", "unit", "rep", "replicate", "dose", "nominal", "target", "n", "count", "min", "max",
}  # fmt: skip
_REMEDY = "Drop it or, if it labels the rows, use .set_index()."


def grid_rows(table: Any, groups: str, sampling: Sampling) -> Rows:
    """Unroll a grid, column after column. Its groups keep their order."""
    if not isinstance(groups, str) or groups not in ("rows", "columns"):
        raise ValueError(
            "groups is 'rows' if each row is a group with its replicates side by side, or "
            f"'columns' if each column is a group; got {quote(groups):.60}."
        )
    if not isinstance(sampling.pair, bool):
        raise TypeError("In a grid, pair is True or False: whether each row is one unit.")
    if groups == "rows" and sampling.keywords & {"pair", "within"}:
        raise ValueError(
            "pair= and within= describe the rows, so they need groups='columns'. "
            "Transpose the table with .T."
        )
    data = _as_grid(table, groups, groups == "rows" or bool(sampling.keywords - {"zeros"}))
    height, width = data.shape
    first = next(iter(table.values()), None) if isinstance(table, Mapping) else None
    source, response = Arrays(table if own_labels(first) is None else data, data), unroll(data)
    values, marks, _ = read_entries(response, "table")
    numbers = np.where(marks == Mark.NONE, values, np.nan).reshape(width, height).T
    is_text = (marks == Mark.UNKNOWN).reshape(width, height).any(axis=1)
    for name, column in data.loc[:, is_text & np.isnan(numbers).all(axis=0)].items():
        if not column.astype(str).str.match(r"\W*\d+[,\s]").any():
            raise DataError(f"Column {quote(name)} holds no measurements. {_REMEDY}")

    index = data.index if groups == "rows" else data.columns
    factors = [_in_order(index, groups)]
    if sampling.nested and index.nlevels > 1:
        factors = _levels(index)
    factors = [
        Factor(np.tile(codes, width) if groups == "rows" else codes.repeat(height), labels)
        for codes, labels in factors
    ]
    rows = replace(sampling, pair=np.arange(height) if sampling.pair else None).rows(
        response,
        source,
        name="value",
        index=data.index,
        titles=tuple(data.columns[:100]),
        blank=np.isnan(values) & (marks == Mark.NONE),
        **sampling.grouping(factors),
    )
    if rows.pair is not None and data.index.is_unique:
        rows = replace(rows, pair=rows.pair._replace(labels=data.index))
    return replace(rows, doubts=(*_intruders(data, numbers, groups), *rows.doubts))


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


def _intruders(data: pd.DataFrame, numbers: Array, groups: str) -> list[str]:
    """Query columns and rows that look like labels, or were computed from the others."""
    doubts = []
    computed = _named_computed(data.columns) | _are_means(numbers)
    for position in np.flatnonzero(~np.isnan(numbers).all(axis=0)):
        name = data.columns[position]
        if computed[position] or _is_label(name, numbers[:, position]):
            kind = "computed from the others" if computed[position] else "like a label"
            doubts.append(
                f"Column {quote(name)} looks {kind}, but is used as measurements. {_REMEDY}"
            )
    computed = _named_computed(data.index)
    if groups == "columns":
        computed |= _are_means(numbers.T)
    if computed.any():
        doubts.append(
            f"Row {listing(data.index[computed])} looks computed from the others, but is used as "
            "measurements. Drop it."
        )
    return doubts


def _named_computed(index: pd.Index) -> Array:
    """Names such as 'Mean' or '%CV', unless all of them have that word."""
    if index.dtype.kind != "O":
        return np.zeros(len(index), dtype=bool)
    found = [{word.lower() for word in words(name)} & _COMPUTED for name in index]
    shared = set.intersection(*found) if found else set()
    return np.array([bool(each - shared) for each in found], dtype=bool)


def _are_means(numbers: Array) -> Array:
    """Which of the last few columns are, in every row, the mean of those before them."""
    means = np.zeros(numbers.shape[1], dtype=bool)
    for column in range(max(2, len(means) - 4), len(means)):
        before, own = pd.DataFrame(numbers[:, :column]), numbers[:, column]
        with np.errstate(all="ignore"):
            distance = (np.abs(own - before.mean(axis=1)) / before.std(axis=1)).dropna()
        means[column] = len(distance) >= 3 and (distance < 0.05).all()
    return means


def _is_label(name: object, values: Array) -> bool:
    """Whether a column is named as labels are, or counts its rows."""
    title = [word.lower() for word in words(name)]
    if title and (set(title) <= _DESCRIPTIVE or title[-1] == "id" or title == ["unnamed", "0"]):
        return True
    values = np.sort(values[~np.isnan(values)])
    enough = len(values) >= (3 if values[0] in (0, 1) else 6)
    return bool(enough and np.isfinite(values).all() and (np.diff(values) == 1).all())
