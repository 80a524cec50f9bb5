"""The frame that a formula is read against."""

import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, listing, quote, suggestion
from ...numerics.arrays import Array
from ..columns.conversion import (
    as_series,
    columns_frame,
    dimensions,
    is_polars,
    line_up,
    refuse_groupby,
)
from ..columns.matching import Axis, is_numbering, own_labels


def _spelling(name: object) -> str:
    """A column's name as Python reads it in a formula."""
    return unicodedata.normalize("NFKC", str(name)).strip().lstrip("\ufeff")


class Frame:
    """The rows of a pandas or Polars frame, or a dict of columns, that `subset` selects."""

    def __init__(self, data: Any, subset: Any = None) -> None:
        refuse_groupby(data, "data")
        if fields := getattr(getattr(data, "dtype", None), "names", None):
            data = {name: data[name] for name in fields}
        if isinstance(data, Mapping):
            data, self.axis = columns_frame(data)
        elif isinstance(data, pd.DataFrame) or (is_polars(data) and hasattr(data, "height")):
            self.axis = Axis(len(data), own_labels(data))
        else:
            raise TypeError(
                "data must be a pandas or Polars DataFrame, or a dict of columns; "
                f"got {type(data).__name__}."
            )
        self.data = data
        self.names = list(data.columns) if is_polars(data) else data.columns.tolist()
        self.all_rows = self.axis.index
        #: The positions of the rows that `subset` selects.
        self.selected = None if subset is None else np.flatnonzero(self._select(subset))
        #: The columns that have been read, by name.
        self.used: dict[object, pd.Series] = {}
        self.rows = self.all_rows if self.selected is None else self.all_rows[self.selected]

    def _select(self, subset: Any) -> Array:
        if dimensions(subset) == 0:
            raise TypeError("subset is a boolean mask, such as data['site'] == 'A', or row labels.")
        chosen = as_series(subset, "subset")
        if pd.api.types.infer_dtype(chosen, skipna=True) == "boolean":
            mask = line_up(subset, self.axis, "subset")
            return mask.astype("boolean").fillna(False).to_numpy(bool)
        remedy = "Pass a boolean mask, such as data['site'] == 'A'."
        if isinstance(subset, pd.Index) and not self.axis.brought:
            raise DataError(f"subset holds a frame's row labels, but the data have none. {remedy}")
        unknown = chosen[~chosen.isin(self.all_rows)]
        if len(unknown):
            raise DataError(f"subset names rows that the data lack: {listing(unknown)}.")
        binary = len(chosen) == len(self.all_rows) > 2 and chosen.isin([0, 1]).all()
        if binary or (chosen.duplicated().any() and self.all_rows.is_unique):
            raise DataError("subset repeats row labels. A mask of 0 and 1 needs .astype(bool).")
        keep = self.all_rows.isin(chosen)
        # A plain list of names, each given once, asks for every row that has one of them.
        each_row = isinstance(subset, pd.Index) or is_numbering(self.all_rows)
        if keep.sum() != len(chosen) and (each_row or not chosen.is_unique):
            raise DataError(
                f"Rows of the data share labels, so it is unclear which subset means. {remedy}"
            )
        return keep

    def _matches(self, name: object) -> list[int]:
        exact = [i for i, known in enumerate(self.names) if known == name]
        if exact:
            return exact
        wanted = _spelling(name)
        return [i for i, known in enumerate(self.names) if _spelling(known) == wanted]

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
        if is_polars(self.data):
            column = self.data.to_series(matches[0])
            entries = as_series(
                column if self.selected is None else column.gather(self.selected)
            ).array
        else:
            entries = self.data.iloc[:, matches[0]].array
            entries = entries if self.selected is None else entries.take(self.selected)
        # Stating the type keeps pandas from inferring another.
        series = pd.Series(entries, dtype=entries.dtype, name=name, copy=False)
        self.used[self.names[matches[0]]] = series
        return series

    def adopt(self, column: Any, name: object) -> pd.Series:
        """Apply the subset to a column that has an entry for every row of the data."""
        series = line_up(column, self.axis, name)
        self.used[series.name] = series  # data["site"] is as good as "site"
        chosen = series if self.selected is None else series.take(self.selected)
        return chosen.reset_index(drop=True)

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
