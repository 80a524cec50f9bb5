"""Labels that stand for none, and labels that are typed only on the first row of their block."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing, plural
from ..numerics.arrays import Array
from .base import Check, Finding
from .given import Given, LabelColumn

_LOOKS_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>", "."}
#: A group may be called "-", but in a column of units these mean "as above".
_DITTO_MARKS = {'"', "''", "〃", "-", "–", "ditto"}
#: How pandas starts the name of a column whose header is blank, as under a merged cell.
_NO_HEADER = "Unnamed: "
#: One analysis of many is said to need filling down only if it has so many rows with no label.
_LEAST_GAPS = 10


@dataclass(frozen=True)
class CodesForMissing(Finding):
    column: str
    labels: list[str]

    def evidence(self) -> str:
        return f"In {self.column}, the label {listing(self.labels)} is used like any other."

    def advice(self) -> str:
        return (
            "If it stands for a missing label, replace it with None, or with the label that was "
            "meant."
        )


@dataclass(frozen=True)
class UnfilledLabels(Finding):
    columns: list[str]
    count: int

    def evidence(self) -> str:
        count = plural(self.count, "value has", "values have")
        return f"{count} no label in {' or '.join(self.columns)}, and will be dropped."

    def advice(self) -> str:
        return (
            "If a label is typed only on the first row of its block, as in merged cells, fill down "
            "with .ffill() before you sort or filter the rows. Blank text must be made NaN first."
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
        yield CodesForMissing(column.title, found, rows=rows)


def _has_blocks(codes: Array, part: Array) -> Array:
    """For each part of a column, whether its labels are typed once for a block of rows.

    So they are if most are followed by a gap, and then by another label. Sorting the rows hides
    that, but then many rows have no label, and no label occurs twice.
    """
    size = np.bincount(part)
    typed = np.flatnonzero(codes >= 0)
    label = codes[typed]
    owner = part[typed]
    count = np.bincount(owner, minlength=len(size))
    gap_follows = np.append(codes[1:] < 0, False)[typed]
    label_changes = np.append(label[1:] != label[:-1], True)
    openings = np.bincount(owner, gap_follows & label_changes, len(size))
    typed_once = 3 * count <= 2 * size
    if typed_once.any():
        is_repeat = pd.Index(owner * (int(codes.max()) + 1) + label).duplicated()
        typed_once &= np.bincount(owner, is_repeat, len(size)) == 0
    return (count > 0) & (typed_once | (openings > 2 / 3 * count))


def _gaps_to_fill(given: Given, codes: Array) -> Array:
    """A mask of the values with no label, in the whole column or the analyses that have blocks."""
    gaps = (codes < 0) & ~np.isnan(given.rows.response.values)
    filled = np.flatnonzero(gaps | (codes >= 0))
    if not gaps.any() or _has_blocks(codes[filled], np.zeros_like(filled))[0]:
        return gaps
    part = given.analysis + 1
    has_enough = np.bincount(part, gaps) >= _LEAST_GAPS
    filled = filled[has_enough[part[filled]]]
    filled = filled[np.argsort(part[filled], kind="stable")]
    to_fill = np.zeros_like(gaps)
    if filled.size:
        to_fill[filled] = gaps[filled] & _has_blocks(codes[filled], part[filled])[part[filled]]
    return to_fill


def _find(given: Given) -> Iterator[Finding]:
    gaps = {}
    for column in given.label_columns:
        yield from _codes_for_missing(column)
        codes = column.factor.codes
        if given.has_rows and codes.min(initial=0) < 0:
            gaps[column.title] = _gaps_to_fill(given, codes)
    if titles := [title for title, rows in gaps.items() if rows.any()]:
        rows = np.logical_or.reduce(list(gaps.values()))
        yield UnfilledLabels(titles, int(rows.sum()), rows=rows)


CHECK = Check("missing-labels", InputWarning, _find)
