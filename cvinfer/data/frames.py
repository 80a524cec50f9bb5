"""Columns out of whatever table the caller has, without copying or changing it."""

import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, listing, plural, quote, suggestion
from ..numerics.arrays import Array


def _is_polars(data: object) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"


def as_series(column: Any, name: object = None) -> pd.Series:
    """View any one-dimensional sequence as a Series."""
    if isinstance(column, pd.Series):
        return column
    if _is_polars(column):
        if str(column.dtype).startswith("Enum"):
            order = column.dtype.categories.to_list()
            return pd.Series(pd.Categorical(column.to_list(), order), name=column.name)
        return pd.Series(column.to_numpy(), name=column.name or name)
    if isinstance(column, np.ma.MaskedArray):
        return pd.Series(column.data, name=name).mask(np.ma.getmaskarray(column))
    if np.ndim(column) == 0 or getattr(column, "ndim", 1) != 1:
        raise DataError(f"{name} must be a sequence with one entry for each row.")
    return pd.Series(column, name=getattr(column, "name", None) or name)


def as_frame(data: Any) -> pd.DataFrame:
    """View a two-dimensional table as a DataFrame."""
    if _is_polars(data):
        return pd.DataFrame({name: as_series(data[name]) for name in data.columns})
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)


def line_up(column: Any, rows: pd.Index, name: object) -> pd.Series:
    """Match a column to the rows: by label if it has theirs, else by position."""
    series = as_series(column, name)
    if len(series) != len(rows):
        raise DataError(
            f"{name} has {plural(len(series), 'entry', 'entries')} but the data have "
            f"{plural(len(rows), 'row')}. Give one for each row."
        )
    if isinstance(column, pd.Series) and not series.index.equals(rows):
        unique = series.index.is_unique and rows.is_unique
        if unique and series.index.isin(rows).all():
            return series.reindex(rows)
        if series.index.nlevels == rows.nlevels and series.index.isin(rows).any():
            raise DataError(
                f"The row labels of {name} partly match the data's, so it is unclear which rows "
                "belong together. Take both from one frame, or use .to_numpy() to pair them by "
                "position."
            )
    return series


def _spelling(name: object) -> str:
    """A column's name as Python reads it in a formula."""
    return unicodedata.normalize("NFKC", str(name)).strip().lstrip("\ufeff")


class Frame:
    """The rows of a pandas or Polars frame, or a dict of columns, that `subset` selects."""

    def __init__(self, data: Any, subset: Any = None) -> None:
        if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            if isinstance(data, Mapping) and any(np.ndim(entry) > 1 for entry in data.values()):
                raise TypeError(f"data holds several tables ({listing(data)}). Choose one.")
            data = pd.DataFrame(data)
        if not (isinstance(data, pd.DataFrame) or (_is_polars(data) and hasattr(data, "height"))):
            raise TypeError(
                "data must be a pandas or Polars DataFrame, or a dict of columns; "
                f"got {type(data).__name__}."
            )
        self._data = data
        self.names = list(data.columns)
        self.all_rows = getattr(data, "index", pd.RangeIndex(len(data)))
        self._keep = None if subset is None else self._select(subset)
        self.rows = self.all_rows if self._keep is None else self.all_rows[self._keep]

    def _select(self, subset: Any) -> Array:
        if np.ndim(subset) == 0:
            raise TypeError("subset is a boolean mask, such as data['site'] == 'A', or row labels.")
        chosen = as_series(subset, "subset")
        if pd.api.types.infer_dtype(chosen, skipna=True) == "boolean":
            mask = line_up(subset, self.all_rows, "subset")
            return mask.astype("boolean").fillna(False).to_numpy(bool)
        unknown = chosen[~chosen.isin(self.all_rows)]
        if len(unknown):
            raise DataError(f"subset names rows that the data lack: {listing(unknown)}.")
        binary = len(chosen) == len(self.all_rows) > 2 and chosen.isin([0, 1]).all()
        if binary or (chosen.duplicated().any() and self.all_rows.is_unique):
            raise DataError("subset repeats row labels. A mask of 0 and 1 needs .astype(bool).")
        return self.all_rows.isin(chosen)

    def _matches(self, name: object) -> list[int]:
        exact = [i for i, known in enumerate(self.names) if known == name]
        wanted = _spelling(name)
        return exact or [i for i, known in enumerate(self.names) if _spelling(known) == wanted]

    def __contains__(self, name: object) -> bool:
        return bool(self._matches(name))

    def __getitem__(self, name: object) -> pd.Series:
        matches = self._matches(name)
        if not matches:
            raise self.no_such_column(name)
        if len(matches) > 1:
            raise DataError(
                f"The data have {len(matches)} columns named {quote(name)}. Rename one."
            )
        data, position = self._data, matches[0]
        column = data.to_series(position) if _is_polars(data) else data.iloc[:, position]
        return self.adopt(column, name).rename(name)

    def adopt(self, column: Any, name: object) -> pd.Series:
        """Apply the subset to a column that has an entry for every row of the data."""
        series = line_up(column, self.all_rows, name)
        return (series if self._keep is None else series[self._keep]).reset_index(drop=True)

    def no_such_column(self, name: object) -> DataError:
        """The error for a name that is not a column, with the likeliest remedy."""
        hint = suggestion(name, self.names)
        titles = [str(title) for title in self.names]
        if name in self.all_rows.names:
            hint = " It is in the index: use data.reset_index()."
        elif any(mark in title for title in titles for mark in ";\t|") or len(titles) == 1:
            hint = " If the file has another separator or a title line, pass sep= or skiprows=."
        elif not hint and any(title.startswith("Unnamed") for title in titles):
            hint = " If the file has a title above its header, read it with skiprows=."
        elif hint and not hint.split("'")[1].isidentifier():
            hint += " In a formula, put such a name in backticks."
        return DataError(
            f"The data have no column {quote(name)}.{hint} "
            f"The columns are {listing(self.names, 12)}."
        )
