"""Which of the unused columns are labels, and whether one may have been made from the response."""

from itertools import islice

import numpy as np
from scipy import special

from ..._errors import quote
from ...inputs.columns import names
from ...numerics.arrays import Array
from ...numerics.codes import levels, n_levels
from ..base import FALSE_ALARMS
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


def column_names(given: Given) -> list[object]:
    """In a grid, the labels of the replicates stand where a frame has its unused columns."""
    rows = given.rows
    if rows.grid is None or rows.units or (rows.study is not None and rows.grid.blocks):
        return given.unused.names
    return [labels.name for _, labels in rows.grid.blocks[:1]] or [None]


def read_column(given: Given, name: object, sample: Sample) -> UnusedColumn:
    """A missing label is one more level. So is every entry of a column that holds no labels."""
    if (grid := given.rows.grid) is not None:
        column, row = np.divmod(sample.row, len(grid.table))
        codes = column if grid.groups == "rows" else row
        codes = grid.blocks[0].codes[sample.row] + 1 if grid.blocks else codes
        return UnusedColumn(name, codes, np.arange(codes.max() + 1))
    found = given.unused.read(name, sample.row)
    if found is None:
        return UnusedColumn(name, np.zeros_like(sample.row), np.empty(0))
    return found._replace(codes=np.where(found.codes < 0, len(found.labels), found.codes))


def label_columns(given: Given, sample: Sample, wanted: list[object]) -> list[UnusedColumn]:
    """Those of some columns that sort the sample's rows into sets."""

    def has_repeats(column: UnusedColumn) -> bool:
        sizes = np.bincount(column.codes)[: len(column.labels)]
        count = np.count_nonzero(sizes)
        least = min(_REPEATED_SHARE * len(sample.row), _REPEATED_ENTRIES)
        return bool(count > 1 and sizes.sum() - count >= least)

    read = (read_column(given, name, sample) for name in wanted)
    return list(islice(filter(has_repeats, read), _MOST_TRIED))


def subject(given: Given, name: object) -> str:
    """How a sentence starts that is about one of them."""
    if (grid := given.rows.grid) is None:
        if given.unused.is_in_index(name):
            return f"The index level {quote(name)}, which .reset_index() makes a column,"
        return f"The unused column {quote(name)}"
    if grid.blocks:
        place = "header" if grid.groups == "rows" else "index"
        return f"The unused level {'' if name is None else quote(name) + ' '}of the {place}"
    return f"The {'column' if grid.groups == 'rows' else 'row'} that a value is in"


def is_measurement(given: Given, name: object) -> bool:
    """Whether a column holds numbers that are no labels, as an age or a pressure does.

    Labels count up from 1 or 101, or are named as labels are, or have about equal numbers of rows.
    The counts of a measurement's values vary at least as Poisson counts do.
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
    is_numbering = numbers[0] % 100 in (0, 1) and np.median(np.diff(numbers)) == 1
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
    pvalues = (_bands_pvalue(codes, each) for each in (values, residuals) if each.any())
    return next((pvalue > FALSE_ALARMS for pvalue in pvalues if pvalue is not None), False)


def _bands_pvalue(codes: Array, values: Array) -> float | None:
    """The chance of such gaps between levels that were cut from one sample; None if some overlap.

    A cut is likelier to fall in a wide gap, so that gap is Gamma(2) times the values' spacing.
    """
    order = np.lexsort((codes, values))
    codes, values = codes[order], values[order]
    first = np.flatnonzero(np.diff(codes, prepend=-1))
    if len(first) != n_levels(codes):
        return None
    widths = np.maximum.reduceat(values, first) - values[first]
    steps = np.add.reduceat(np.diff(values, prepend=-np.inf) > 0, first, dtype=int) - 1
    spacing = np.fmax(widths / steps, widths.sum() / steps.sum())
    gaps = (values[first[1:]] - values[first[1:] - 1]) / np.maximum(spacing[1:], spacing[:-1])
    return float(special.gammaincc(2 * len(gaps), np.nansum(gaps)))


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
