"""Line up the arguments that give a number for each group, or a row of them for each analysis."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listing
from ..numerics.arrays import Array
from .censoring.marks import BLANKS, NUMBER, Mark, plain_text
from .columns.conversion import as_frame, as_series, dimensions, refuse_groupby, unroll
from .columns.labels import as_levels, tidy_label
from .columns.matching import (
    Axis,
    is_column,
    is_default,
    is_numbering,
    keyed,
    own_labels,
    query_keys,
)
from .columns.numbers import distinct_text, is_plain_number, read_entries, text_remedy

TRANSPOSE = (
    "A table has one analysis in each row and one group in each column: transpose it with .T."
)
_PERCENTAGE = re.compile(rf"{NUMBER} ?%")


class Arguments(NamedTuple):
    """Arrays shaped (analyses, groups), the groups' labels, and the analyses' if there are many."""

    arrays: dict[str, Array]
    labels: pd.Index
    keys: pd.Index | None
    #: The levels behind labels such as 'a:1', if they were joined from several.
    levels: pd.MultiIndex | None = None
    #: The names of the arguments that were typed with a percent sign.
    in_percent: Collection[str] = ()


def as_numbers(name: str, value: Any, *, is_cv: bool = False) -> Array:
    """Read a number, or a sequence or a table of them. A CV may be text such as '0.5%'."""
    value = keyed(value)
    flat = _flattened(name, value)
    if is_cv:
        flat = _without_percent(name, flat)
    values, marks, shown = read_entries(flat, name)
    unread = shown[(marks != Mark.NONE) & (marks != Mark.NOT_REPORTED)]
    if len(unread):
        remedy = text_remedy(plain_text(unread[0])) or "Correct it."
        raise DataError(f"{name} has text that is not a number ({listing(unread)}). {remedy}")
    return values.reshape(np.shape(value), order="F")


def has_percent_sign(value: Any) -> bool:
    """Whether CVs were typed as '0.5%', which leaves no doubt about their scale."""
    flat = _flattened("value", keyed(value))
    return not is_plain_number(flat.dtype) and any("%" in plain_text(entry) for entry in flat)


def _flattened(name: str, value: Any) -> pd.Series:
    """An argument's entries, column after column."""
    refuse_groupby(value, name)
    depth = dimensions(value)
    if depth < 0:
        raise DataError(f"The rows of {name} have unequal lengths; pad them with NaN.")
    if depth > 2 or 0 in np.shape(value):
        raise DataError(f"{name} must hold a number for each group, or a row of them per analysis.")
    if depth == 2:
        return unroll(as_frame(value))
    return as_series(value if depth else np.reshape(value, 1), name)


def _without_percent(name: str, entries: pd.Series) -> pd.Series:
    """Percentages as fractions. Anything else is left for `read_entries`."""
    if is_plain_number(entries.dtype):
        return entries
    codes, shown = distinct_text(entries)
    texts = [plain_text(entry) for entry in shown]
    found = [_PERCENTAGE.fullmatch(text) for text in texts]
    if not any(found):
        return entries
    others = [text for text, match in zip(texts, found, strict=True) if not match]
    if unsigned := [text for text in others if text not in BLANKS]:
        raise DataError(
            f"{name} mixes percentages with other entries ({listing(unsigned)}). Write them all "
            "as '3.5%', or all as fractions such as 0.035."
        )
    fractions = [float(Decimal(match[1]).scaleb(-2)) if match else np.nan for match in found]
    return pd.Series(np.array(fractions)[codes])


def _given_labels(axis: Axis) -> pd.Index:
    """Names if any argument brought them, and otherwise row numbers."""
    return next((index for index in axis.brought if not is_numbering(index)), axis.index)


def _check_shapes(given: dict[str, Any], arrays: dict[str, Array]) -> None:
    tables = {name: array for name, array in arrays.items() if array.ndim == 2}
    rows = {name: array for name, array in arrays.items() if array.ndim == 1}
    widths = {array.shape[-1] for array in arrays.values() if array.ndim}
    heights = {len(array) for array in tables.values()}
    if len(widths) > 1 or len(heights) > 1:
        shapes = ", ".join(
            f"{name} has {' x '.join(map(str, a.shape))}" for name, a in arrays.items() if a.ndim
        )
        turned = len(heights) == 1 and {len(array) for array in rows.values()} == heights
        remedy = TRANSPOSE if turned else "Give one value for each group."
        raise DataError(f"The summaries differ in length: {shapes}. {remedy}")
    for table in (given[name] for name in tables if isinstance(given[name], pd.DataFrame)):
        for name in rows:
            own = own_labels(given[name])
            names = set() if own is None or is_numbering(own) else set(own)
            if names == set(table.index) != set(table.columns):
                raise DataError(f"{name} is labelled as the rows of the tables are. {TRANSPOSE}")


def _names(labels: Any) -> list[object]:
    return list(labels) if np.iterable(labels) and not isinstance(labels, str) else [labels]


def _group_axis(given: dict[str, Any], width: int, labels: Any) -> Axis:
    """The groups: in the order of `labels` if an argument is keyed by them, else of the first."""
    brought = [own_labels(value, -1) for value in given.values()]
    own = own_labels(labels)
    names = _names(labels)
    keyed_alike = {
        name: index
        for name, index in zip(given, brought, strict=True)
        if index is not None and len(names) == width and set(index) == set(names)
    }
    # Beside a frame's column, the same integers are that frame's row numbers.
    has_rows = any(is_column(given[name]) for name in keyed_alike)
    for name, index in keyed_alike.items():
        if own is not None and set(own) == set(index):  # `labels` is a column of the same frame
            continue
        if is_numbering(index):
            if has_rows or (given[name].ndim == 2 and is_default(index)):
                continue
            if names != list(index):
                query_keys(index, name)
            if is_default(index):
                continue
        return Axis(width, pd.Index(names, name=index.name), own, noun="group")
    return Axis(width, *brought[:1], noun="group")


def _name_groups(labels: Any, groups: Axis, height: int) -> tuple[pd.Index, pd.MultiIndex | None]:
    """The groups' names, and the levels that they were joined from, if any."""
    if labels is None:
        labels = _given_labels(groups)
    given = _names(labels)
    if len(given) == groups.size:
        order = groups.match(np.arange(len(given)), own_labels(labels), "labels")
        given = [given[position] for position in order]
    names = [":".join(map(str, n)) if isinstance(n, tuple) else tidy_label(n) for n in given]
    if len(names) != groups.size or len(set(names) - {None}) != groups.size:
        remedy = f" {TRANSPOSE}" if groups.size != len(names) == height > 1 else ""
        raise DataError(
            f"labels needs {groups.size} different names; got {listing(names, 8)}.{remedy}"
        )
    title = getattr(labels, "name", None) or None
    levels = as_levels(given, getattr(labels, "names", None))
    if levels is None:  # plain labels rename the groups, and leave their levels as they were
        levels = as_levels(list(_given_labels(groups)), _given_labels(groups).names)
    return pd.Index(names, name=title), levels


def read_arguments(given: dict[str, Any], labels: Any = None, corr: Any = None) -> Arguments:
    """Match the arguments to each other.

    `corr` has one number for each analysis. The argument called "cv" may be in percent.
    """
    given = {name: keyed(v) for name, v in given.items()}
    arrays = {name: as_numbers(name, value, is_cv=name == "cv") for name, value in given.items()}
    _check_shapes(given, arrays)
    lined = [name for name in arrays if arrays[name].ndim]
    tables = [name for name in lined if arrays[name].ndim == 2]
    width = arrays[lined[0]].shape[-1] if lined else 1
    # A plain array that is the same for every group has no order to set.
    varied = {name for name in lined if (arrays[name] != arrays[name][..., :1]).any()}
    ordered = [name for name in lined if name in varied or own_labels(given[name]) is not None]
    groups = _group_axis({name: given[name] for name in ordered}, width, labels)
    rows = Axis(len(arrays[tables[0]]), own_labels(given[tables[0]])) if tables else Axis(1)
    for name in lined:
        arrays[name] = groups.match(arrays[name], own_labels(given[name], -1), name, axis=-1)
    for name in tables:
        arrays[name] = rows.match(arrays[name], own_labels(given[name]), name)
    keys = _given_labels(rows) if tables else None

    if corr is not None:
        corr = keyed(corr)
        each = as_numbers("corr", corr)
        if each.shape not in ((), (rows.size,)):
            raise DataError("corr is one number, or one for each row of a table of analyses.")
        arrays["corr"] = rows.match(each, own_labels(corr), "corr")[:, None] if each.ndim else each

    shaped = {name: np.broadcast_to(array, (rows.size, width)) for name, array in arrays.items()}
    names, levels = _name_groups(labels, groups, rows.size)
    in_percent = ["cv"] if "cv" in given and has_percent_sign(given["cv"]) else []
    return Arguments(shaped, names, keys, levels, in_percent)
