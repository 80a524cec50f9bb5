"""A wide table or a grid that may not be laid out as the call takes it to be."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import InputWarning, quote
from ..inputs.columns import names
from ..inputs.rows import WIDE, Grid
from ..numerics.arrays import Array
from .base import Check, Finding, Wording
from .given import Given

#: Alone, these words name a column that is no replicate. "run 2", with its number, may be one.
LABEL_WORDS = {
    "id", "nr", "number", "code", "name", "index", "row", "sample", "specimen", "subject",
    "patient", "lab", "laboratory", "site", "day", "date", "year", "run", "batch", "lot", "level",
    "group", "unit", "rep", "replicate", "dose", "nominal", "animal", "mouse", "rat", "well",
    "plate", "tube", "vial", "dilution",
}  # fmt: skip
_LABEL_WORD = "|".join(sorted(LABEL_WORDS))
_LABEL_TITLES = rf"(({_LABEL_WORD}) ?)+(no)?|(.* )?id|unnamed 0|(nominal|target) (conc\w*|value)"
#: These name a column that is no replicate too, but a group may have such a name.
_NO_REPLICATES = "n|no|count|min|max|target"

_UNGROUPED = Wording(
    "Each column of this table is analysed by itself, as one sample.",
    "If each row holds the replicates of one specimen, use from_wide(table, groups='rows'); if "
    "each column is a group, groups='columns'.",
)
_LABELS = Wording(
    "Column {column} looks like a label, but is used as measurements.",
    "If it labels the rows, drop it or use .set_index().",
)
_SWAPPED = Wording(
    "The level {level} is taken for a factor, with the replicates numbered by the level after it.",
    "If it is the other way round, use .swaplevel(axis={axis}).",
)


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
    pattern = _LABEL_TITLES if grid.groups == "columns" else f"{_LABEL_TITLES}|{_NO_REPLICATES}"
    titles = pd.Index(list(map(names.without_unit, grid.table.columns)), dtype=object)
    is_named = ~titles.duplicated(keep=False) & [names.is_named(each, pattern) for each in titles]
    is_filled = ~np.isnan(grid.numbers).all(axis=0)
    return is_filled & (is_named | [_counts_rows(column) for column in grid.numbers.T])


def _find(given: Given) -> Iterator[Finding]:
    rows = given.rows
    if (grid := rows.grid) is None:
        if rows.groups is None and not given.spec.is_per_group:
            yield Finding(_UNGROUPED)
        return
    for column in grid.table.columns[columns_of_labels(grid)]:
        yield Finding(_LABELS, {"column": quote(column)})
    for _, labels in grid.blocks:
        if rows.study is not None and names.is_named(labels.name, names.REPLICATES):
            axis = 1 if grid.groups == "rows" else 0
            yield Finding(_SWAPPED, {"level": quote(labels.name), "axis": axis})


def _applies(given: Given) -> bool:
    return given.has_rows and (given.rows.name == WIDE or given.rows.grid is not None)


CHECK = Check("table-layout", InputWarning, _find, _applies)
