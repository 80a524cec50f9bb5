"""The two ways that raw observations arrive: a formula with a frame, or arrays."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, plural, quote, warn
from .frames import Frame, as_frame, as_series, line_up
from .labels import Factor, cross, encode, interaction
from .numbers import Numbers, is_plain_number, to_numbers
from .rows import WIDE, Rows

_CENSORING_FLAG = re.compile(
    r"(is.?|left.?)?(censor|non.?detect|below.?lo[dq]|blq$)", re.IGNORECASE
)


def frame_analyses(frame: Frame, by: Any) -> Factor | None:
    """The analyses that ``by=`` names: one column, several, or an array of labels."""
    if by is None:
        return None
    entries = by if isinstance(by, list | tuple) else [by]
    if not entries:
        raise ValueError("by= is empty. Name at least one column, or leave it out.")
    columns = [frame[e] if np.ndim(e) == 0 else frame.adopt(e, "by") for e in entries]
    return cross([encode(column) for column in columns])


def censoring_notes(frame: Frame) -> list[str]:
    """Point out a column that marks non-detects, and warn if it marks over 5% of the rows."""
    notes = []
    for name in frame.names:
        if _CENSORING_FLAG.match(str(name)) and frame.names.count(name) == 1:
            flagged = int(frame[name].isin([True, "True", "TRUE", "yes", "Yes", "Y"]).sum())
            if flagged:
                notes.append(
                    f"Column {quote(name)} flags {plural(flagged, 'row')}. Non-detects are "
                    "analysed here as if they were measured, which biases the result; if there "
                    "are more than a few, use a method for censored data."
                )
            if flagged > 0.05 * len(frame.rows):
                warn(notes[-1])
    return notes


def _factors(labels: Any, index: pd.Index, name: str) -> list[Factor]:
    """Code one column of labels, or each of several."""
    if isinstance(labels, str):
        raise TypeError(
            f"{name} needs a label for each row. To name columns of a frame, use from_formula."
        )
    if getattr(labels, "ndim", None) == 2 or hasattr(labels, "columns"):
        labels = [column for _, column in as_frame(labels).items()]
    several = isinstance(labels, list) and len(labels) > 0
    several = several and np.ndim(labels[0]) == 1 and not isinstance(labels[0], tuple)
    factors = []
    for column in labels if several else [labels]:
        series = line_up(column, index, name)
        factors.append(encode(series.rename(getattr(column, "name", None))))
    return factors


def array_rows(endog: Any, groups: Any, by: Any) -> Rows:
    """Read a response, or a table with one in each column, and its labels."""
    if isinstance(endog, str):
        raise TypeError("To use a formula, call from_formula(formula, data).")
    try:
        dimensions = len(endog.shape) if hasattr(endog, "shape") else np.ndim(endog)
    except ValueError:
        dimensions = 0
    if dimensions not in (1, 2):
        raise DataError(
            "endog must be one column of values, with their labels in groups, or a table with "
            "one analysis in each column."
        )
    data = as_series(endog, "y") if dimensions == 1 else as_frame(endog)
    if dimensions == 2 and np.ndim(groups) == 1 and len(data) != len(groups) == data.shape[1]:
        raise DataError(
            f"groups has a label for each of the table's {len(groups)} columns, but each column "
            "should be one analysis. Transpose the table with .T."
        )
    grouping = None if groups is None else interaction(_factors(groups, data.index, "groups"))
    if grouping and grouping.labels.dtype.kind == "f" and len(grouping.labels) == len(data):
        raise DataError(
            "groups looks like a second sample, but it should be each value's label. Join the "
            "samples into one column, and label their rows."
        )
    if dimensions == 1:
        name = "y" if data.name is None else str(data.name)
        analyses = None if by is None else cross(_factors(by, data.index, "by"))
        return Rows(name, to_numbers(data, name), data.index, grouping, analyses)

    if by is not None:
        raise ValueError("A 2-D endog is already one analysis per column; it cannot take by= too.")
    height, width = data.shape
    if all(map(is_plain_number, set(data.dtypes))):
        response = Numbers(data.to_numpy(float, na_value=np.nan).ravel(order="F"))
    else:
        response = to_numbers(pd.Series(data.to_numpy(object).ravel(order="F"), dtype=object), WIDE)
    if grouping is not None:
        grouping = Factor(np.tile(grouping.codes, width), grouping.labels)
    analyses = Factor(np.repeat(np.arange(width), height), data.columns.copy())
    return Rows(WIDE, response, data.index, grouping, analyses)
