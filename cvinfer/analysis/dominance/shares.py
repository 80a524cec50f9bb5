"""Which piece of a sum of squares, if any, has too large a share of it.

Under the model, a piece with m of the d degrees of freedom has a share that is Beta(m/2,
(d − m)/2). Its tail times the number of pieces is Grubbs' test for values, and Cochran's for units.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._errors import quote
from ...designs.jackknife import Pieces, SumsOfSquares
from ...numerics.arrays import Array
from ...parameters import Parameter
from ...tables.sources import Observed

#: The rate of false alarms, which all the tests of one analysis share.
LEVEL = 0.01
#: A piece that dominates has this share, and this many times the mean square of the others. The
#: jackknife's inflation must be this large too.
LEAST_SHARE = 1 / 3
_LEAST_RATIO = 4
_LEAST_INFLATION = 2
#: Of two units, neither is the odd one.
_LEAST_UNITS = 3


class Dominant(NamedTuple):
    """Pieces that dominate. The first four fields are those of `Pieces`."""

    sample: Array
    squares: Array
    df: Array
    position: Array
    #: Whether it is the whole unit of the observation at `position`, or that value alone.
    is_unit: Array
    #: The number of tests that its p-value is multiplied by.
    n_tests: Array
    #: That product.
    pvalue: Array

    def take(self, index: Array) -> Dominant:
        return Dominant._make(column[index] for column in self)


class Finding(NamedTuple):
    """What dominates one cell of a table."""

    #: It names the piece, and gives the estimate without it.
    text: str
    #: Adjusted for all the pieces of its analysis.
    pvalue: float


def share_pvalue(squares: Array, df: Array | float, other_squares: Array, other_df: Array) -> Array:
    """The chance that one given piece has so large a share."""
    return special.betainc(other_df / 2, df / 2, other_squares / (squares + other_squares))


def stands_out(squares: Array, df: Array, total: Array, total_df: Array) -> Array:
    """Whether some pieces' mean squares are far above those of the rest of their sums."""
    other_df = total_df - df
    return (squares * other_df >= _LEAST_RATIO * (total - squares) * df) & (other_df > 0.5)


def rounding_variance(
    values: Array, sample: Array, wanted: Array, parameter: Parameter, relative: bool
) -> Array:
    """The variance that rounding alone gives each sample's values, where the mask is `wanted`.

    The step of the rounding is the values' greatest common divisor, to ten digits.
    """
    rows = np.flatnonzero(wanted[sample])
    sample = sample[rows]
    raw = np.exp(values[rows]) if parameter.lognormal else np.abs(values[rows])
    largest = np.zeros(len(wanted))
    np.maximum.at(largest, sample, raw)
    digit = 10 ** (np.floor(np.log10(largest)) - 9)
    divisor = np.zeros(len(wanted), dtype=np.int64)
    np.gcd.at(divisor, sample, np.nan_to_num(raw / digit[sample]).round().astype(np.int64))

    step = np.where(divisor > 1, divisor * digit, 0)
    if relative:
        step *= np.bincount(sample, minlength=len(wanted)) / np.bincount(sample, raw, len(wanted))
    return np.nan_to_num(step**2 / 12)


def _large(pieces: Pieces, sums: SumsOfSquares, least: Array) -> Pieces:
    """The pieces that have at least `least` of their sum, and far more than the others have."""
    large = pieces.take(np.flatnonzero(pieces.squares >= least[pieces.sample]))
    sample = large.sample
    return large.take(stands_out(large.squares, large.df, sums.total[sample], sums.df[sample]))


def _pvalue(
    pieces: Pieces | Dominant, sums: SumsOfSquares, least_mean_square: Array | float = 0.0
) -> Array:
    """Each piece's own p-value, if the rest of its sample has at least this mean square."""
    other_df = sums.df[pieces.sample] - pieces.df
    others = np.maximum(sums.total[pieces.sample] - pieces.squares, other_df * least_mean_square)
    return share_pvalue(pieces.squares, pieces.df, others, other_df)


def _candidates(sums: SumsOfSquares, analysis: Array, usable: Array, tests_units: bool) -> Dominant:
    """The large values and units. Either value of a duplicate stands for its unit."""
    count = len(sums.df)
    least = np.where(usable & (sums.total > 0), LEAST_SHARE * sums.total, np.inf)
    values = _large(sums.values, sums, least)
    is_duplicate = sums.unit_size[values.position] == 2

    has_more = sums.unit_size[sums.units.position] > 2
    n_duplicates = np.bincount(sums.units.sample, ~has_more, count)
    n_values = np.bincount(sums.values.sample, minlength=count) - n_duplicates
    has_units = tests_units & (np.bincount(sums.units.sample, minlength=count) >= _LEAST_UNITS)
    units = sums.units.take(has_more & has_units[sums.units.sample])
    n_units = np.bincount(units.sample, minlength=count)
    units = _large(units, sums, least)

    n_values = np.bincount(analysis, n_values * usable)[analysis]
    n_units = np.bincount(analysis, n_units * usable)[analysis]
    n_kinds = 1 + (n_units > 0)
    pieces = Pieces._make(map(np.concatenate, zip(values, units, strict=True)))
    is_unit = np.r_[is_duplicate, np.ones(len(units.df), dtype=bool)]
    n_tests = np.r_[(n_kinds * n_values)[values.sample], (n_kinds * n_units)[units.sample]]
    return Dominant(*pieces, is_unit, n_tests, n_tests * _pvalue(pieces, sums))


def dominant_pieces(
    sums: SumsOfSquares,
    analysis: Array,
    usable: Array,
    rounding: Callable[[Array], Array],
    *,
    level: float = LEVEL,
    tests_units: bool = True,
) -> Dominant:
    """The piece that most clearly dominates each `usable` sample, where one does.

    The samples of one `analysis` share the `level`. Given a mask of samples, `rounding` returns
    the least mean square that they can have: values that tie do not show a spread of 0.
    """
    found = _candidates(sums, analysis, usable, tests_units)
    found = found.take(found.pvalue < level)
    if not found.sample.size:
        return found
    suspect = np.bincount(found.sample, minlength=len(usable)) > 0
    pvalue = found.n_tests * _pvalue(found, sums, rounding(suspect)[found.sample])
    is_inflated = sums.only(suspect).inflation() >= _LEAST_INFLATION
    clear = np.flatnonzero((pvalue < level) & is_inflated[found.sample])
    clearest_first = clear[np.argsort(pvalue[clear], kind="stable")]
    _, first = np.unique(found.sample[clearest_first], return_index=True)
    return found._replace(pvalue=pvalue).take(clearest_first[first])


def value_names(source: Observed, position: Array, parameter: Parameter) -> list[str]:
    """What a message calls the observations at these positions."""
    rows = source.observations
    noun, values = "value", rows.values[position]
    if source.log_base is not None:
        noun, values = "log", values / np.log(source.log_base)
    elif parameter.lognormal:
        values = np.exp(values)
    labels = source.labels.of_rows(rows.row[position])
    return [
        f"the {noun} {float(f'{value:.10g}')} in row {quote(label)}"
        for value, label in zip(values.tolist(), labels, strict=True)
    ]
