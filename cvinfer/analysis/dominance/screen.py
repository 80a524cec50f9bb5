"""A bound on the share of each cell's largest piece, which clears most analyses in a few passes."""

from typing import Any

import numpy as np

from ...designs.chi_square import ChiSquareSamples, mckay_mean_square
from ...designs.jackknife import unit_numbers
from ...numerics.arrays import Array
from ...tables.table import GroupTable
from ..spec import Spec
from .shares import LEAST_SHARE, LEVEL, share_pvalue, stands_out

#: The bound is widened by this factor, for rounding error.
_SLACK = 1 + 1e-9


def _largest_value_share(table: GroupTable[Any], relative: bool) -> Array:
    """Without one value, McKay's denominator grows by a factor of n/(n − 1) at most."""
    rows = table.observations()
    stats = table.stats
    cell = rows.cell.astype(np.intp)
    distance = stats.mean[cell]
    distance -= rows.values
    farthest = np.zeros(len(table.nobs))
    np.maximum.at(farthest, cell, np.abs(distance, out=distance))
    share = farthest**2 * stats.nobs / stats.df**2 / stats.variance
    return 1 - (1 - share) * stats.df / stats.nobs if relative else share


def _largest_unit_squares(table: GroupTable[Any], relative: bool) -> Array:
    """No value takes more from the sum than its unit does."""
    rows = table.observations()
    unit = unit_numbers(rows)
    size = np.maximum(np.bincount(unit), 1)
    mean = np.bincount(unit, rows.values) / size
    squares = np.bincount(unit, (rows.values - mean[unit]) ** 2)
    cell = np.zeros(len(size), dtype=np.intp)
    cell[unit] = rows.cell
    largest = np.zeros(len(table.nobs))
    np.maximum.at(largest, cell, np.nan_to_num(squares / mean**2 if relative else squares))
    return largest


def suspect_analyses(spec: Spec, table: GroupTable[Any], cells: Array) -> Array:
    """A mask of the analyses in which some piece of these cells may dominate."""
    stats = table.stats
    relative = spec.parameter.divides_by_mean
    if isinstance(stats, ChiSquareSamples):
        total = stats.df * stats.mean_square
    else:
        total = stats.df * (mckay_mean_square(stats) if relative else stats.variance)
    if "covariates" in spec.design.keywords:
        largest = total
    elif table.observations().has_units:
        largest = _largest_unit_squares(table, relative)
    else:
        largest = total * _largest_value_share(table, relative)

    analysis = table.analysis[cells]
    total = total[cells]
    df = stats.df[cells]
    largest = _SLACK * largest[cells]
    is_suspect = np.zeros(len(cells), dtype=bool)
    if spec.question.pools:
        own_total, own_df = total, df
        total = np.bincount(analysis, own_total)[analysis]
        df = np.bincount(analysis, own_df)[analysis]
        is_large = _SLACK * own_total >= LEAST_SHARE * total
        is_suspect = is_large & stands_out(own_total, own_df, total, df)

    # Of all the pieces with one share, a single value has the least p-value.
    large = np.flatnonzero(largest >= LEAST_SHARE * total)
    others = np.maximum(total - largest, 0)[large]
    is_suspect[large] |= share_pvalue(largest[large], 1.0, others, df[large] - 1) < LEVEL
    return np.bincount(analysis[is_suspect], minlength=table.n_analyses) > 0
