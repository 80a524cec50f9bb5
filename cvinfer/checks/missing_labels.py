"""Labels that stand for none, and labels that are typed only on the first row of their block."""

from collections.abc import Iterator

import numpy as np

from .._errors import InputWarning, listing
from ..numerics.arrays import Array
from .base import Check, Finding, Wording
from .given import Given, LabelColumn

_LOOKS_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>", "."}
#: A group may be called "-", but in a column of units these mean "as above".
_DITTO_MARKS = {'"', "''", "〃", "-", "–", "ditto"}
#: How pandas starts the name of a column whose header is blank, as under a merged cell.
_NO_HEADER = "Unnamed: "

_CODES = Wording(
    "In {column}, the label {labels} is used like any other.",
    "If it stands for a missing label, replace it with None, or with the label that was meant.",
)
_UNFILLED = Wording(
    "{count:,} values have no label in {columns}, and will be dropped.",
    "If a label is typed only on the first row of its block, as in merged cells, fill down with "
    ".ffill() before you sort or filter the rows. Blank text must be made NaN first.",
)


def _codes_for_missing(column: LabelColumn) -> Iterator[Finding]:
    codes, index = column.factor
    if index.inferred_type != "string":
        return
    labels = list(map(str, index.tolist()))
    suspects = _LOOKS_MISSING
    if column.role == "units" and "+" not in labels:
        suspects = _LOOKS_MISSING | _DITTO_MARKS
    if found := [label for label in labels if label in suspects or label.startswith(_NO_HEADER)]:
        rows = np.isin(codes, np.flatnonzero(index.isin(found)))
        yield Finding(_CODES, {"column": column.title, "labels": listing(found)}, rows=rows)


def _has_blocks(codes: Array) -> bool:
    """Whether the labels of a column are typed once for a block of rows.

    So they are if most are followed by a gap, and then by another label. Sorting the rows hides
    that, but then many rows have no label, and no label occurs twice.
    """
    typed = np.flatnonzero(codes >= 0)
    gap_follows = np.append(codes[1:] < 0, False)[typed]
    label_changes = np.diff(codes[typed], append=-1) != 0
    is_typed_once = 0 < 3 * len(typed) <= 2 * len(codes) and np.bincount(codes[typed]).max() == 1
    return bool(is_typed_once or (gap_follows & label_changes).sum() > 2 / 3 * len(typed))


def _find(given: Given) -> Iterator[Finding]:
    unfilled = {}
    for column in given.label_columns:
        yield from _codes_for_missing(column)
        codes = column.factor.codes
        if given.has_rows and codes.min(initial=0) < 0:
            gaps = (codes < 0) & ~np.isnan(given.rows.response.values)
            if gaps.any() and _has_blocks(codes[gaps | (codes >= 0)]):
                unfilled[column.title] = gaps
    if unfilled:
        rows = np.logical_or.reduce(list(unfilled.values()))
        yield Finding(_UNFILLED, {"count": rows.sum(), "columns": " or ".join(unfilled)}, rows=rows)


CHECK = Check("missing-labels", InputWarning, _find)
