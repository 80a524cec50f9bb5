"""What each value or unit adds to a sum of squares, and the jackknife's use of that.

A mean square w on d degrees of freedom has a log of variance 2/d if the data are normal. Leaving
out each piece in turn shows how many times larger that variance is in the data at hand (Miller
1968): the *inflation* ρ. Nothing is refitted, so the time is linear in the rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.arrays import EPSILON, Array
from ..tables.sources import Observations
from .chi_square import ChiSquareSamples, mckay_bias

#: Fewer units than this cannot show how much their spreads differ.
LEAST_UNITS = 5
#: A piece with fewer degrees of freedom has only rounding error for a residual.
_NO_DF = 1e-8


def effective_df(df: Array, inflation: Array) -> Array:
    """d/ρ (Box 1953), kept between 1 and d."""
    return np.maximum(df / np.maximum(inflation, 1), 1)


@dataclass(frozen=True, eq=False)
class Jackknifed(ChiSquareSamples):
    """Mean squares with their inflations."""

    inflation: Array


class Pieces(NamedTuple):
    """Values, or sets of values, that bear on some sums of squares."""

    #: The number of the sum that each is part of.
    sample: Array
    #: What that sum loses without the piece, and the degrees of freedom that it loses.
    squares: Array
    df: Array
    #: The position among the observations of the piece, or of one of its values.
    position: Array

    def take(self, index: Array) -> Pieces:
        return Pieces._make(column[index] for column in self)

    def informative(self) -> Pieces:
        """Those that have degrees of freedom."""
        has_df = self.df > _NO_DF
        return self if has_df.all() else self.take(has_df)


class SumsOfSquares(NamedTuple):
    """Each sample's sum of squares d·w and its d, with the pieces that can be left out."""

    total: Array
    df: Array
    #: As in `ChiSquareSamples`.
    bias: Array
    values: Pieces
    units: Pieces
    #: For each observation, the number of values in its unit.
    unit_size: Array

    @classmethod
    def of(cls, rows: Observations, count: int, *, relative: bool = False) -> SumsOfSquares:
        """Those of `count` cells, within their units and after any covariates.

        With `relative` they are McKay's, for a normal CV. A cell with no units is one unit.
        """
        unit = unit_numbers(rows)
        position = np.zeros(unit.max(initial=-1) + 1, dtype=np.intp)
        position[unit] = np.arange(len(unit))
        cell = rows.cell[position]
        values = rows.values - rows.effect
        with np.errstate(all="ignore"):
            size = np.bincount(unit)
            mean = np.bincount(unit, values) / size
            residual = values - mean[unit]
            unit_size = size[unit]
            own_df = 1 - np.maximum(rows.leverage, 1 / unit_size)
            lost = residual**2 / own_df
            squares = np.bincount(unit, residual**2)
            squares[squares <= size * (4 * EPSILON * mean) ** 2] = 0
            if relative:
                rest = unit_size - 1
                without = _mckay(squares[unit] - lost, mean[unit] - residual / rest, rest)
                squares = _mckay(squares, mean, size)
                lost = squares[unit] - without
            units = Pieces(cell, squares, np.bincount(unit, own_df), position).informative()
            df = np.bincount(units.sample, units.df, count).round()
            bias = np.bincount(units.sample, units.df * mckay_bias(units.df + 1), count) / df
        singles = Pieces(rows.cell, lost, np.where(own_df > _NO_DF, 1, 0), np.arange(len(unit)))
        total = np.bincount(units.sample, units.squares, count)
        return cls(total, df, bias, singles.informative(), units, unit_size)

    def as_pieces(self) -> Pieces:
        """Each whole sample, as a piece of a pooled sum."""
        position = np.zeros(len(self.df), dtype=np.intp)
        position[self.units.sample] = self.units.position
        return Pieces(np.arange(len(self.df)), self.total, self.df, position).informative()

    def pooled(self, owner: Array, count: int) -> SumsOfSquares:
        """The `count` sums that these add up to. `owner` says which each is part of."""
        df = np.bincount(owner, self.df, count)
        with np.errstate(invalid="ignore"):
            bias = np.bincount(owner, self.df * np.nan_to_num(self.bias), count) / df
        return self._replace(
            total=np.bincount(owner, self.total, count),
            df=df,
            bias=bias,
            values=self.values._replace(sample=owner[self.values.sample]),
            units=self.units._replace(sample=owner[self.units.sample]),
        )

    def only(self, wanted: Array) -> SumsOfSquares:
        """The same sums, with the pieces of only those samples that a mask selects."""
        values = self.values.take(wanted[self.values.sample])
        return self._replace(values=values, units=self.units.take(wanted[self.units.sample]))

    def inflation(self, *more_units: Pieces) -> Array:
        """Each sample's ρ."""
        return largest_inflation(self.total, self.df, self.values, self.units, *more_units)


def _scatter(total: Array, df: Array, pieces: Pieces) -> tuple[Array, Array]:
    """Each sample's number of pieces, and the sum of squares of log w without each in turn."""
    sample = pieces.sample
    count = np.bincount(sample, minlength=len(df))
    change = np.log1p(-pieces.squares / total[sample])
    change -= np.log1p(-pieces.df / df[sample])
    change -= (np.bincount(sample, change, len(count)) / count)[sample]
    scatter = np.bincount(sample, change**2, len(count))
    return count, np.where(np.isnan(scatter), np.inf, scatter)  # some piece held it all


def largest_inflation(total: Array, df: Array, values: Pieces, *kinds_of_unit: Pieces) -> Array:
    """The largest ρ that each sum of squares' values or units show, which is at most its d."""
    with np.errstate(all="ignore"):
        count, scatter = _scatter(total, df, values)
        largest = scatter * df**2 / (2 * count)
        for units in kinds_of_unit:
            count, scatter = _scatter(total, df, units)
            own = scatter * df * (count - 1) / (2 * count)
            largest = np.fmax(largest, np.where(count >= LEAST_UNITS, own, 0))
    return np.minimum(largest, df)


def unit_numbers(rows: Observations) -> Array:
    """A label that two cells share makes a unit in each. Some numbers may not occur."""
    if not rows.has_units:
        return rows.cell
    keys = rows.cell * np.int64(rows.unit.max() + 1) + rows.unit
    return keys if keys.max() < len(keys) else pd.factorize(keys)[0]


def _mckay(squares: Array, mean: Array, size: Array) -> Array:
    """n − 1 times McKay's mean square."""
    return np.where(size > 1, squares / (mean**2 + squares / size), 0)
