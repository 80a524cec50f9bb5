"""The frame that a formula is read against, and the columns that the call leaves unused."""

import unicodedata
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from pandas.arrays import NumpyExtensionArray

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
from ..columns.labels import Factor
from ..columns.matching import Axis, is_numbering, own_labels

#: The most unused columns that are searched for labels.
_MOST_LABEL_COLUMNS = 40


def _spelling(name: object) -> str:
    """A column's name as Python reads it in a formula."""
    return unicodedata.normalize("NFKC", str(name)).strip().lstrip("\ufeff")


def _named(entries: ExtensionArray, name: object) -> pd.Series:
    """A column with no labels of its own. Stating the type keeps pandas from inferring another."""
    return pd.Series(entries, dtype=entries.dtype, name=name, copy=False)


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
        self._data = data
        self.names = list(data.columns) if is_polars(data) else data.columns.tolist()
        self.all_rows = self.axis.index
        #: The positions of the rows that `subset` selects.
        self._keep = None if subset is None else np.flatnonzero(self._select(subset))
        #: The names of the columns that have been read.
        self._used: set[object] = set()
        self.rows = self.all_rows if self._keep is None else self.all_rows[self._keep]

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
        self._used.add(self.names[matches[0]])
        return _named(self.entries_at(matches[0]), name)

    def entries_at(self, position: int, rows: Array | None = None) -> ExtensionArray:
        """A column's selected rows, or those at the positions `rows` among them."""
        if self._keep is not None:
            rows = self._keep if rows is None else self._keep[rows]
        if is_polars(self._data):
            column = self._data.to_series(position)
            return as_series(column if rows is None else column.gather(rows)).array
        if position < len(self.names):
            entries = self._data.iloc[:, position].array
        else:
            entries = self.all_rows.get_level_values(position - len(self.names)).array
        return entries if rows is None else entries.take(rows)

    def unused(self) -> dict[object, int]:
        """The position of each column that has not been read, and has a name of its own."""
        skipped = set(self._used)
        if len(set(self.names)) < len(self.names):
            skipped |= {name for name, count in Counter(self.names).items() if count > 1}
        if is_polars(self._data):
            skipped |= {name for name, dtype in self._data.schema.items() if dtype.is_nested()}
        return {name: position for position, name in enumerate(self.names) if name not in skipped}

    def index_levels(self) -> dict[object, int]:
        """The positions of the named levels of the index, which count on from the columns'."""
        levels = enumerate(self.all_rows.names, start=len(self.names))
        return {name: k for k, name in levels if isinstance(name, str) and name not in self.names}

    def are_floats(self) -> list[bool]:
        """For each column, whether its type is that of measurements."""
        if is_polars(self._data):
            return [dtype.is_float() for dtype in self._data.dtypes]
        return [dtype.kind == "f" for dtype in self._data.dtypes.tolist()]

    def holds_text(self) -> list[bool]:
        """For each column, whether its type can hold text."""
        if is_polars(self._data):
            kinds = ("String", "Utf8", "Categorical", "Enum")
            return [str(dtype).startswith(kinds) for dtype in self._data.dtypes]
        return [dtype.kind in "OSU" for dtype in self._data.dtypes.tolist()]

    def adopt(self, column: Any, name: object) -> pd.Series:
        """Apply the subset to a column that has an entry for every row of the data."""
        series = line_up(column, self.axis, name)
        self._used.add(series.name)  # data["site"] is as good as "site"
        return (series if self._keep is None else series.take(self._keep)).reset_index(drop=True)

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


class UnusedColumns:
    """The columns of a frame that no part of the call uses. Each is read only when asked for.

    This keeps the caller's frame alive, so nothing that a model keeps may refer to it.
    """

    def __init__(self, frame: Frame | None = None) -> None:
        self._frame = frame

    @cached_property
    def _positions(self) -> dict[object, int]:
        return {} if self._frame is None else self._frame.unused()

    @property
    def names(self) -> list[object]:
        """Their names, in the frame's order."""
        return list(self._positions)

    @cached_property
    def text_names(self) -> list[object]:
        """The names of those that can hold text."""
        if self._frame is None or not self._positions:
            return []
        holds_text = self._frame.holds_text()
        return [name for name, position in self._positions.items() if holds_text[position]]

    @cached_property
    def _index_levels(self) -> dict[object, int]:
        return {} if self._frame is None else self._frame.index_levels()

    @property
    def is_subset(self) -> bool:
        """Whether ``subset=`` leaves out some of the frame's rows."""
        return self._frame is not None and len(self._frame.rows) < len(self._frame.all_rows)

    @cached_property
    def label_names(self) -> list[object]:
        """The names of those that may be labels, and of the levels of the index."""
        return [*self._likeliest_labels(), *self._index_levels]

    def _likeliest_labels(self) -> list[object]:
        """Of very many columns, text goes first and floats last."""
        if self._frame is None or len(self._positions) <= _MOST_LABEL_COLUMNS:
            return self.names
        are_floats = self._frame.are_floats()
        others = [name for name, position in self._positions.items() if not are_floats[position]]
        half = _MOST_LABEL_COLUMNS // 2
        likeliest = [*self.text_names[:half], *others[:half], *others[-3:], *self.text_names]
        return list(dict.fromkeys([*likeliest, *others, *self.names]))[:_MOST_LABEL_COLUMNS]

    def has_column(self, name: object) -> bool:
        """Whether the frame has such a column, used or not, so that advice can name it."""
        return self._frame is not None and name in self._frame.names

    def subject(self, name: object) -> str:
        """How a message starts that is about one of them."""
        if name in self._index_levels:
            return f"The index level {quote(name)}, which data.reset_index() makes a column,"
        return f"The unused column {quote(name)}"

    def entries(self, name: object, rows: Array | None = None) -> ExtensionArray:
        """A column's entry for each of the `Rows`, or for those at the positions `rows`."""
        if self._frame is None:
            raise KeyError(name)
        positions = self._index_levels if name in self._index_levels else self._positions
        return self._frame.entries_at(positions[name], rows)

    def column(self, name: object, rows: Array | None = None) -> pd.Series:
        """The same as a Series."""
        return _named(self.entries(name, rows), name)

    def factor(self, name: object, rows: Array | None = None) -> Factor:
        """The same as labels, untidied. Entries that cannot be, such as lists, count as missing."""
        entries: Any = self.entries(name, rows)
        if isinstance(entries, NumpyExtensionArray):
            entries = np.asarray(entries)
        try:
            codes, labels = pd.factorize(entries, sort=entries.dtype.kind in "iuf")
        except (TypeError, NotImplementedError):
            return Factor(np.full(len(entries), -1), pd.Index([]))
        return Factor(codes, pd.Index(np.asarray(labels), tupleize_cols=False))
