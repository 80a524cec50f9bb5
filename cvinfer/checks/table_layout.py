"""A wide table or a grid that may not be laid out as the call takes it to be."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import InputWarning, quote
from ..inputs.columns import names
from ..inputs.rows import WIDE, Grid
from ..numerics.arrays import Array
from .base import Check, Finding
from .given import Given

#: Alone, these words name a column that is no replicate. "run 2", with its number, may be one.
LABEL_WORDS = {
    "id", "nr", "number", "code", "name", "index", "row", "sample", "specimen", "subject",
    "patient", "lab", "laboratory", "site", "day", "date", "year", "run", "batch", "lot", "level",
    "group", "unit", "rep", "replicate", "dose", "nominal", "animal", "mouse", "rat", "well",
    "plate", "tube", "vial", "dilution",
}  # fmt: skip
#: These do so too, but a group may have such a name.
_LABEL_OR_GROUP_WORDS = {"n", "no", "count", "min", "max", "target"}
_LABEL_TITLES = r"(.* )?id|unnamed 0|(nominal|target) (conc\w*|value)"


@dataclass(frozen=True)
class UngroupedTable(Finding):
    def evidence(self) -> str:
        return (
            "Each column of this table is analysed by itself, as one sample. If each row holds the "
            "replicates of one specimen, use from_wide(table, groups='rows'); if each column is a "
            "group, groups='columns'."
        )


@dataclass(frozen=True)
class ColumnOfLabels(Finding):
    column: object

    def evidence(self) -> str:
        return f"Column {quote(self.column)} looks like a label, but is used as measurements."

    def advice(self) -> str:
        return "If it labels the rows, drop it or use .set_index()."


@dataclass(frozen=True)
class SwappedLevels(Finding):
    level: object
    axis: int

    def evidence(self) -> str:
        return (
            f"The level {quote(self.level)} is taken for a factor, with the replicates numbered by "
            f"the level after it. If it is the other way round, use .swaplevel(axis={self.axis})."
        )


def _is_named_as_label(name: object, is_group: bool) -> bool:
    """Whether a column is named as labels are: 'Animal No', or 'Dose (mg)'."""
    words = set(names.without_unit(name).split())
    if not words or (is_group and words <= _LABEL_OR_GROUP_WORDS):
        return False
    is_descriptive = words <= LABEL_WORDS | _LABEL_OR_GROUP_WORDS
    return is_descriptive or names.is_named(names.without_unit(name), _LABEL_TITLES)


def _counts_rows(values: Array) -> bool:
    """Whether a column counts up in ones, or holds 1, 2, 3, ... in any order."""
    values = values[~np.isnan(values)]
    if len(values) < 3:
        return False
    from_one = values.min() in (0, 1)
    is_long = len(values) >= 6
    steps = np.diff(np.sort(values) if from_one and is_long else values)
    return bool((from_one or is_long) and (steps == 1).all())


def columns_of_labels(grid: Grid) -> Array:
    """A mask of a grid's columns that look like labels. 'Dose (1)' beside 'Dose (2)' does not."""
    titles = grid.table.columns
    is_named = np.array([_is_named_as_label(name, grid.groups == "columns") for name in titles])
    if is_named.any():
        is_named &= ~pd.Index(list(map(names.without_unit, titles))).duplicated(keep=False)
    is_filled = ~np.isnan(grid.numbers).all(axis=0)
    return is_filled & (is_named | [_counts_rows(column) for column in grid.numbers.T])


def _find(given: Given) -> Iterator[Finding]:
    rows = given.rows
    if (grid := rows.grid) is None:
        if rows.groups is None and not given.spec.is_per_group:
            yield UngroupedTable()
        return
    yield from map(ColumnOfLabels, grid.table.columns[columns_of_labels(grid)])
    for _, labels in grid.blocks:
        if rows.study is not None and names.is_named(labels.name, names.REPLICATES):
            yield SwappedLevels(labels.name, axis=1 if grid.groups == "rows" else 0)


def _applies(given: Given) -> bool:
    return given.has_rows and (given.rows.name == WIDE or given.rows.grid is not None)


CHECK = Check("table-layout", InputWarning, _find, _applies)
