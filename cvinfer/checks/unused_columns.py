"""The one place that reads the columns which a call does not name.

Such a column must never stop a fit, or slow it much. So only the types listed here are read, and
there are limits on the number of columns and on the length of a label.
"""

import datetime
import re
from collections import Counter
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..inputs.columns.conversion import is_polars
from ..inputs.formula.frame import Frame
from ..numerics.arrays import Array

#: The most columns that are read. Of more, those of floats are the first to be left out.
_MOST_COLUMNS = 100
#: Up to this many rows, a column is read whole and kept. A longer one is sampled.
_FEW_ROWS = 1000
#: Longer text is a comment, and no label.
_LONGEST_LABEL = 100

#: The names of the types that can hold labels, in NumPy, pandas, Arrow and Polars.
_FLOATS = {"float32", "float64", "float", "double"}
_NUMBERS = _FLOATS | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_OTHERS = {
    "bool", "boolean", "object", "str", "string", "large_string", "category", "categorical",
    "enum", "dictionary", "date", "date32", "datetime", "datetime64", "timestamp", "period",
    "time", "time32", "time64", "timedelta64", "duration",
}  # fmt: skip
_TIMES = (datetime.date, datetime.time, datetime.timedelta)
#: The types of entry that can be labels or gaps, where a column may hold anything.
_LABELS = (str, int, float, np.generic, Decimal, *_TIMES, type(None), type(pd.NA))


class UnusedColumn(NamedTuple):
    """Some rows of an unused column."""

    name: object
    #: Each row's position in `labels`, or −1 where it is missing.
    codes: Array
    #: Floats if the column holds numbers, and otherwise objects.
    labels: Array

    def take(self, rows: Array) -> "UnusedColumn":
        return self._replace(codes=self.codes[rows])


def _type_name(dtype: Any) -> str:
    """Such as 'int64' for Int64, and 'string' for string[pyarrow]."""
    if isinstance(dtype, np.dtype):  # whose str() is slow
        return dtype.type.__name__.rstrip("_") if dtype.isnative else ""
    name = re.split(r"[\[(<]", str(dtype).lower())[0]
    return "" if name == "object" else name


def _coded(name: object, entries: Any) -> UnusedColumn | None:
    """Number the entries of a NumPy or pandas array. None if some cannot be labels."""
    kinds = set(map(type, entries)) if entries.dtype == object else ()
    if not all(issubclass(kind, _LABELS) for kind in kinds):
        return None
    codes, labels = pd.factorize(entries)
    if labels.dtype.kind in "iuf":
        return UnusedColumn(name, codes, np.asarray(labels, float))
    is_comment = any(len(str(label)) > _LONGEST_LABEL for label in labels[:10])
    return None if is_comment else UnusedColumn(name, codes, np.asarray(labels, object))


def as_text(labels: Array) -> list[str]:
    """Labels as text that is short, and safe to encode."""
    texts = (str(label)[:_LONGEST_LABEL] for label in labels)
    return [text if text.isascii() else text.encode(errors="replace").decode() for text in texts]


class UnusedColumns:
    """A frame's unused columns, and the named levels of its index. Each is read when asked for."""

    def __init__(self, frame: Frame | None) -> None:
        self._frame = frame
        self._whole: dict[object, UnusedColumn | None] = {}

    @cached_property
    def _types(self) -> dict[object, str]:
        """The name of the type of each column that can hold labels, by the column's name."""
        frame = self._frame
        if frame is None or {*frame.names, *frame.all_rows.names} <= {*frame.used, None}:
            return {}
        types = dict(zip(frame.names, frame.data.dtypes, strict=True))
        counts = Counter([*frame.names, *frame.all_rows.names])
        for name in frame.all_rows.names:
            if isinstance(name, str) and counts[name] == 1:
                types[name] = frame.all_rows.get_level_values(name).dtype
        unused = (name for name in types if name not in frame.used and counts[name] == 1)
        kinds = [(name, _type_name(types[name])) for name in unused]
        known = [(name, kind) for name, kind in kinds if kind in _NUMBERS or kind in _OTHERS]
        if len(known) > _MOST_COLUMNS:
            known.sort(key=lambda column: (column[1] in _FLOATS, column[1] in _NUMBERS))
        return dict(known[:_MOST_COLUMNS])

    @property
    def names(self) -> list[object]:
        return list(self._types)

    def is_in_index(self, name: object) -> bool:
        return self._frame is not None and name not in self._frame.names

    @cached_property
    def text_samples(self) -> list[UnusedColumn]:
        """Each column that does not hold numbers, in a fixed random sample of the rows."""
        names = [name for name, kind in self._types.items() if kind not in _NUMBERS]
        return list(filter(None, (self.read(name, self._sample) for name in names)))

    @cached_property
    def _sample(self) -> Array | None:
        size = 0 if self._frame is None else len(self._frame.rows)
        return np.random.default_rng(0).integers(size, size=_FEW_ROWS) if size > _FEW_ROWS else None

    def read(self, name: object, rows: Array | None = None) -> UnusedColumn | None:
        """A column's entry for each row, or for the rows at some positions; None if no labels."""
        try:
            if rows is not None and self._sample is not None:
                return _coded(name, self._entries(name, rows))
            if name not in self._whole:
                self._whole[name] = _coded(name, self._entries(name, None))
        except (TypeError, ValueError, ArithmeticError, NotImplementedError):
            return None  # such as a date beyond the year 9999, or Decimal("sNaN")
        whole = self._whole[name]
        return whole if whole is None or rows is None else whole.take(rows)

    def _entries(self, name: object, rows: Array | None) -> Any:
        frame = self._frame
        assert frame is not None
        if frame.selected is not None:
            rows = frame.selected if rows is None else frame.selected[rows]
        if is_polars(frame.data):
            column = frame.data.get_column(name)
            return np.asarray((column if rows is None else column.gather(rows)).to_numpy())
        if self.is_in_index(name):
            entries = frame.all_rows.get_level_values(name).array
        else:
            entries = frame.data[name].array
        if isinstance(entries, pd.arrays.NumpyExtensionArray):
            entries = np.asarray(entries)
        return entries if rows is None else entries.take(rows)
