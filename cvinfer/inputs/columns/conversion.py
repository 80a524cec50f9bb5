"""Columns out of whatever table the caller has, without copying or changing it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, listing, quote
from .matching import Axis, own_labels
from .numbers import is_plain_number


def is_polars(data: object) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"


def dimensions(given: Any) -> int:
    """Like ``np.ndim``, without converting anything; −1 for rows of unequal lengths."""
    try:
        return len(given.shape) if hasattr(given, "shape") else np.ndim(given)
    except ValueError:
        return -1


def refuse_groupby(given: Any, name: str) -> None:
    """Name the cause when a grouped table is passed for the table itself."""
    if type(given).__name__.endswith("GroupBy"):
        raise TypeError(
            f"{name} is a groupby object. Pass the data themselves, with the groups on the right "
            "of the formula, as in 'response ~ group', or with by= for separate analyses."
        )


def as_series(column: Any, name: object = None) -> pd.Series:
    """View any one-dimensional sequence as a Series. Integers beside a gap keep every digit."""
    if isinstance(column, pd.Series):
        return column
    if dimensions(column) != 1 and not (isinstance(column, list | tuple) and len(column)):
        raise DataError(f"{name} must be a sequence with one entry for each row.")
    title = getattr(column, "name", None) or None
    if is_polars(column):
        if str(column.dtype).startswith("Enum"):
            order = column.dtype.categories.to_list()
            return pd.Series(pd.Categorical(column.to_list(), order), name=title)
        gaps = column.dtype.is_integer() and column.null_count()
        return as_series(column.to_list() if gaps else column.to_numpy()).rename(title)
    if isinstance(column, np.ma.MaskedArray):
        return as_series(column.tolist())
    series = pd.Series(column, name=title)
    if isinstance(column, list | tuple) and series.dtype == float and series.abs().max() >= 2**53:
        return pd.Series(column, dtype=object)
    return series


def as_frame(data: Any) -> pd.DataFrame:
    """View a two-dimensional table as a DataFrame."""
    if is_polars(data):
        return pd.DataFrame({name: as_series(data[name]) for name in data.columns})
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def unroll(table: pd.DataFrame) -> pd.Series:
    """A table's cells, column after column."""
    if all(map(is_plain_number, set(table.dtypes))):
        return pd.Series(table.to_numpy(float, na_value=np.nan).ravel(order="F"), copy=False)
    return pd.Series(table.to_numpy(object).ravel(order="F"), dtype=object)


def line_up(column: Any, axis: Axis, name: object) -> pd.Series:
    """Any one-dimensional sequence, as a Series in the order of an axis."""
    return axis.match(as_series(column, name), own_labels(column), name)


def columns_frame(data: Mapping[Any, Any]) -> tuple[pd.DataFrame, Axis]:
    """A dict of columns as a frame, and its rows."""
    given = {name: pd.Series(c) if isinstance(c, Mapping) else c for name, c in data.items()}
    if any(dimensions(column) > 1 for column in given.values()):
        raise TypeError(f"data holds several tables ({listing(data)}). Choose one.")
    columns = {name: column for name, column in given.items() if dimensions(column)}
    first: Any = next(iter(columns.values()), [])
    axis = Axis(len(first), own_labels(first))
    for name, column in columns.items():
        given[name] = line_up(column, axis, f"Column {quote(name)}").reset_index(drop=True)
    return pd.DataFrame(given, pd.RangeIndex(axis.size)).set_axis(axis.index), axis


def several_columns(given: Any) -> list[Any]:
    """The columns of a table or of a list of them; or else the one column given."""
    if getattr(given, "ndim", None) == 2 or hasattr(given, "columns"):
        if isinstance(given, pd.DataFrame):
            return [column for _, column in given.items()]
        return list(given.T) if isinstance(given, np.ndarray) else list(given.get_columns())
    listed = isinstance(given, list) and len(given) > 0 and not isinstance(given[0], tuple)
    return given if listed and dimensions(given[0]) == 1 else [given]
