"""Which of the unused columns are labels, and whether one may have been made from the response."""

from __future__ import annotations

import numpy as np

from ..._errors import quote
from ...inputs.columns import names
from ...inputs.rows import Rows
from ...numerics.arrays import Array
from ...numerics.codes import levels, n_levels
from ..computed_values import in_grid
from ..given import Given
from ..table_layout import LABEL_WORDS, columns_of_labels
from ..unused_columns import UnusedColumn
from .sample import Sample

#: The most columns that are tried.
_MOST_TRIED = 40
#: A column sorts the rows into sets if this share of its entries, or this many, are repeats.
_REPEATED_SHARE = 0.25
_REPEATED_ENTRIES = 20
#: A measurement has at least this many different values.
_LEAST_MEASURED = 5
#: A column of any name is a period if it orders each unit. By chance, 8 pairs do so 1 in 256.
_LEAST_UNITS = 8


def _of_grid(rows: Rows) -> list[UnusedColumn]:
    """In a grid, the labels of the replicates stand where a frame has its unused columns."""
    grid = rows.grid
    if grid is None or rows.units or (rows.study is not None and grid.blocks):
        return []
    if grid.blocks:
        return [UnusedColumn(labels.name, codes, np.array(labels)) for codes, labels in grid.blocks]
    column, row = np.divmod(np.arange(grid.table.size), len(grid.table))
    name, codes = ("column", column) if grid.groups == "rows" else ("row", row)
    return [UnusedColumn(name, codes, np.arange(codes.max() + 1))]


def label_columns(given: Given, sample: Sample, wanted: list[object]) -> list[UnusedColumn]:
    """The columns that sort the sample's rows into sets. A missing label is one more level."""
    read = (given.unused.read(name, sample.row) for name in wanted)
    of_grid = (column.take(sample.row) for column in _of_grid(given.rows))
    columns: list[UnusedColumn] = []
    for column in filter(None, of_grid if given.rows.grid else read):
        sizes = np.bincount(column.codes + 1)[1:]
        count = np.count_nonzero(sizes)
        least = min(_REPEATED_SHARE * len(sample.row), _REPEATED_ENTRIES)
        if count > 1 and sizes.sum() - count >= least:
            columns.append(column._replace(codes=column.codes % (len(column.labels) + 1)))
        if len(columns) == _MOST_TRIED:
            break
    return columns


def subject(given: Given, name: object) -> str:
    """How a sentence starts that is about one of them."""
    if (grid := given.rows.grid) is None:
        if given.unused.is_in_index(name):
            return f"The index level {quote(name)}, which .reset_index() makes a column,"
        return f"The unused column {quote(name)}"
    if grid.blocks:
        place = "header" if grid.groups == "rows" else "index"
        return f"The unused level {'' if name is None else quote(name) + ' '}of the {place}"
    return f"The {name} that a value is in"


def is_measurement(given: Given, name: object) -> bool:
    """Whether a column holds numbers that are no labels, as an age or a pressure does.

    Labels count 1, 2, 3, ..., or are named as labels are, or have about equal numbers of rows. The
    counts of a measurement's values vary at least as Poisson counts do.
    """
    if grid := given.rows.grid:  # another check reports a column that holds no measurements
        return bool(columns_of_labels(grid).any() or any(in_grid(grid)))
    if LABEL_WORDS.intersection(names.title(name).split()[-1:]):
        return False
    column = given.unused.read(name)
    if column is None or column.labels.dtype == object or len(column.labels) < _LEAST_MEASURED:
        return False
    numbers = np.sort(column.labels)
    sizes = np.bincount(column.codes + 1)[1:]
    is_numbering = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    is_planned = np.median(sizes) >= 2 and sizes.var() < sizes.mean() / 4
    return not (is_numbering or is_planned)


def may_be_derived(column: UnusedColumn, sample: Sample) -> bool:
    """Whether the levels of one analysis are ranges of the response, or its ranks in each group."""
    has_label = column.codes < len(column.labels)
    codes, (values, _, cell, unit, _) = column.codes[has_label], sample.take(has_label)
    if n_levels(cell, codes) == len(codes):  # as when each column of a grid was sorted
        order = np.lexsort((codes, cell))
        steps = np.diff(values[order])[np.diff(cell[order]) == 0]
        return n_levels(codes) >= _LEAST_MEASURED and bool((steps >= 0).all() or (steps <= 0).all())
    unit = levels(cell, unit)
    residuals = values - (np.bincount(unit, values) / np.bincount(unit))[unit]
    return _are_bands(codes, values) or _are_bands(codes, residuals)


def _are_bands(codes: Array, values: Array) -> bool:
    """Whether the levels never overlap, and no two lie further apart than they are wide."""
    order = np.lexsort((codes, values))
    codes, values = codes[order], values[order]
    first = np.flatnonzero(np.diff(codes, prepend=-1))
    last = np.append(first[1:], len(codes)) - 1
    widths = values[last] - values[first]
    are_apart = values[first[1:]] - values[last[:-1]] > np.maximum(widths[1:], widths[:-1])
    return len(first) == n_levels(codes) and not (are_apart.any() and widths.any())


def find_period(columns: list[UnusedColumn], sample: Sample, unit: Array) -> object:
    """The name of the column of a crossover's periods, or None.

    It varies in each group, and either orders each unit's rows or is named as periods are.
    """
    cell = sample.cell
    if not columns or n_levels(unit := levels(sample.analysis, unit), cell) == n_levels(unit):
        return None
    sizes = np.bincount(unit)
    for name, codes, _ in columns:
        if names.is_named(name, names.PERIODS) and n_levels(cell, codes) > n_levels(cell):
            return name
        count = n_levels(codes)
        if len(sizes) >= _LEAST_UNITS and count == sizes.max():
            orders_units = n_levels(unit, codes) == len(unit)
            if orders_units and n_levels(cell, codes) >= 2 * count * n_levels(sample.analysis):
                return name
    return None
