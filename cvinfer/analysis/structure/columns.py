"""Which of the unused columns are labels, and what each can be."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...inputs.checks import names
from ...inputs.formula.frame import UnusedColumns
from ...numerics.arrays import Array
from .sample import Sample, levels, n_levels

#: A column is one of labels if this share of its entries, or this many, repeat an earlier one.
_REPEATED_SHARE = 0.25
_REPEATED_ENTRIES = 50
#: Bands abut if the gap between two is at most this many times the spacing of their values.
_BAND_GAP = 8
#: A band with fewer values than this does not show their spacing.
_FEW = 3
#: A range needs this many values to show its shape.
_LEAST_FOR_MODE = 8
#: A level with under this share of the rows, at one end of the response, flags outliers.
_RARE = 0.1
#: With this many levels, a steady trend of the response is no accident of the numbering.
_LEAST_FOR_TREND = 5
#: A column of any name is a period if it orders each unit. By chance, 8 pairs do so 1 in 256.
_LEAST_UNITS = 8


class UnusedColumn(NamedTuple):
    """An unused column, for the rows of a `Sample`."""

    name: object
    #: Positions in `labels`, which are sorted if they are numbers. A gap is one more level.
    codes: Array
    labels: pd.Index

    def take(self, which: Array) -> UnusedColumn:
        return self._replace(codes=self.codes[which])


def label_columns(
    unused: UnusedColumns, wanted: Iterable[object], sample: Sample
) -> list[UnusedColumn]:
    """Those of some unused columns that sort the sample's rows into sets."""
    size = len(sample.row)
    columns = []
    for name in wanted:
        factor = unused.factor(name, sample.row)
        codes = np.where(factor.codes < 0, len(factor.labels), factor.codes)
        count = np.count_nonzero(np.bincount(codes))
        if count > 1 and size - count >= min(_REPEATED_SHARE * size, _REPEATED_ENTRIES):
            columns.append(UnusedColumn(name, codes, factor.labels))
    return columns


def follows_response(column: UnusedColumn, sample: Sample, residuals: Array) -> bool:
    """Whether a column of one analysis was made from the response, or is a second measurement."""
    level = levels(column.codes)
    return (
        _restates(level, sample.values)
        or _is_banded(column, sample.values)
        or _is_banded(column, residuals)
        or _is_rank(level, sample)
        or (_is_measurement(column, level, residuals) and not _is_stepped(level, sample.values))
    )


def _restates(level: Array, values: Array) -> bool:
    """Whether each level has one value, as the response's own text has."""
    return n_levels(level, pd.factorize(values)[0]) == level.max() + 1


def _is_banded(column: UnusedColumn, values: Array) -> bool:
    """Whether the levels are ranges of the values, which abut and never overlap.

    Materials at very different concentrations do not overlap either, but they lie far apart.
    """
    order = np.lexsort((column.codes, values))
    codes, values = column.codes[order], values[order]
    first = np.flatnonzero(np.diff(codes, prepend=-1))
    is_two_sided = codes[0] == codes[-1]  # one flag for both tails
    if len(first) != n_levels(codes) + is_two_sided or len(first) < 2:
        return False
    last = np.append(first[1:], len(codes)) - 1
    is_rare = np.bincount(codes).max() > (1 - _RARE) * len(codes)
    if is_rare or is_two_sided or _names_ranges(column.labels):
        return True

    extent = values[last] - values[first]
    steps = np.add.reduceat(np.diff(values, prepend=-np.inf) > 0, first, dtype=int) - 1
    reach = np.minimum(_BAND_GAP * extent / np.maximum(steps, 1), extent)
    sizes = last + 1 - first
    if np.ptp(sizes) > 1 and sizes.min() < _FEW:  # planned levels are not so ragged
        reach = np.full(len(first), 2 * extent.max())
    gaps = values[first[1:]] - values[last[:-1]]
    is_near = gaps <= 1.001 * np.maximum(reach[1:], reach[:-1])
    return bool(np.mean(is_near & ~_are_separate_modes(values, first)) >= 0.5)


def _are_separate_modes(values: Array, first: Array) -> Array:
    """For each two neighbouring ranges of sorted values, whether they thin out where they meet.

    Ranges that are filled evenly have means √3 times the sum of their SDs apart, and those cut
    from one mode are closer. The margin above that allows for sampling error.
    """
    sizes = np.diff(first, append=len(values))
    mean = np.add.reduceat(values, first) / sizes
    squares = np.add.reduceat((values - mean.repeat(sizes)) ** 2, first)
    steps = np.diff(np.unique(values))
    sd = np.sqrt(squares / np.maximum(sizes - 1, 1) + steps.min(initial=np.inf) ** 2 / 12)
    smaller = np.minimum(sizes[1:], sizes[:-1])
    bound = np.sqrt(3) * (1 + 1 / np.sqrt(smaller)) * (sd[1:] + sd[:-1])
    return (smaller >= _LEAST_FOR_MODE) & (np.diff(mean) > bound)


def _names_ranges(labels: pd.Index) -> bool:
    """Whether labels are flags, or ranges such as '<19' and '(0, 5]'."""
    pattern = r"True$|False$|[<>≤≥]|[(\[].*\d, "
    return any(re.match(pattern, str(label)) for label in labels[:20])


def _is_rank(level: Array, sample: Sample) -> bool:
    """Whether the levels number each group's values after sorting, as textbooks print them."""
    if level.max() + 1 < _LEAST_FOR_TREND or n_levels(sample.cell, level) < len(level):
        return False
    order = np.lexsort((level, sample.cell))
    steps = np.diff(sample.values[order])[np.diff(sample.cell[order]) == 0]
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_measurement(column: UnusedColumn, level: Array, residuals: Array) -> bool:
    """Whether whole numbers occur irregularly, and the response follows their order.

    The counts of a measurement's values vary at least as Poisson counts do.
    """
    sizes = np.bincount(level)
    if column.labels.dtype.kind not in "iuf" or len(sizes) < _LEAST_FOR_TREND:
        return False
    usual = np.bincount(sizes).argmax()
    if usual > 1 and (np.mean(sizes == usual) > 0.7 or sizes.var() < sizes.mean() / 4):
        return False
    centred = level - level.mean()
    of_slope = (centred @ residuals) ** 2 / (centred @ centred)
    of_levels = (np.bincount(level, residuals) ** 2 / sizes).sum()
    return bool(of_slope > of_levels / 2)


def _is_stepped(level: Array, values: Array) -> bool:
    """Whether the values rise in steps too sharp for the levels to be a rounded measurement.

    Rounding alone would leave a variance of step²/12 within each level.
    """
    sizes = np.bincount(level)
    means = np.bincount(level, values) / sizes
    within = ((values - means[level]) ** 2).sum() / max(len(level) - len(sizes), 1)
    step = (means[-1] - means[0]) / (len(sizes) - 1)
    return bool(within < step**2 / 24)


def find_period(columns: Iterable[UnusedColumn], cell: Array, unit: Array) -> UnusedColumn | None:
    """The column of a crossover's periods: it orders each unit's rows, and varies in each group."""
    if n_levels(unit, cell) == n_levels(unit):
        return None
    for column in columns:
        count = n_levels(column.codes)
        is_named = names.is_named(column.name, names.PERIODS)
        if is_named and n_levels(cell, column.codes) > n_levels(cell):
            return column
        sizes = np.bincount(levels(unit))
        if len(sizes) < _LEAST_UNITS or count != sizes.max():
            continue
        orders_units = n_levels(unit, column.codes) == len(unit)
        if orders_units and n_levels(cell, column.codes) >= 2 * count:
            return column
    return None


def find_sequence(columns: Iterable[UnusedColumn], cell: Array) -> UnusedColumn | None:
    """A column that is named as a crossover's sequences are, and varies in a group."""
    named = (column for column in columns if names.is_named(column.name, names.SEQUENCES))
    return next((each for each in named if n_levels(cell, each.codes) > n_levels(cell)), None)
