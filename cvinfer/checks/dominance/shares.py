"""Which piece of a sum of squares, if any, has too large a share of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._errors import quote
from ...analysis.analyses import Analyses
from ...designs.jackknife import Pieces, SumsOfSquares
from ...numerics.arrays import Array
from ...numerics.outliers import share_pvalue
from ...numerics.rounding import rounding_step
from ...parameters import Parameter
from ...questions import narrow
from ...tables.sources import Observations, Observed
from ..base import FALSE_ALARMS, Wording

#: A piece that dominates has this share, and this many times the mean square of the others. The
#: jackknife's inflation must be this large too.
LEAST_SHARE = 1 / 3
_LEAST_RATIO = 4
_LEAST_INFLATION = 2
#: Of two units, neither is the odd one.
_LEAST_UNITS = 3
DOMINATED = Wording(
    "The spread{where} is dominated by {piece}, with {share:.0%} of the sum of squares{of_term}.",
    "Nothing was removed: check for a mistake.",
)


class Dominant(NamedTuple):
    """The pieces that dominate some sums of squares."""

    sample: Array
    #: The position of a value, and whether the piece is that value's whole unit.
    position: Array
    is_unit: Array
    share: Array
    #: Adjusted for the number of pieces in the analysis.
    pvalue: Array


def rounding_variance(
    values: Array, sample: Array, wanted: Array, parameter: Parameter, relative: bool
) -> Array:
    """The variance that rounding alone gives each sample's values, where the mask is `wanted`."""
    rows = np.flatnonzero(wanted[sample])
    sample = sample[rows]
    raw = np.exp(values[rows]) if parameter.lognormal else np.abs(values[rows])
    step = rounding_step(raw, sample, len(wanted))
    if relative:
        step *= np.bincount(sample, minlength=len(wanted)) / np.bincount(sample, raw, len(wanted))
    return np.nan_to_num(step**2 / 12)


def _large(pieces: Pieces, sums: SumsOfSquares, usable: Array) -> Pieces:
    """The pieces that have much of their sum, and far more than the others have."""
    least = np.where(usable & (sums.total > 0), LEAST_SHARE * sums.total, np.inf)
    large = pieces.take(np.flatnonzero(pieces.squares >= least[pieces.sample]))
    other_df = sums.df[large.sample] - large.df
    others = sums.total[large.sample] - large.squares
    stands_out = large.squares * other_df >= _LEAST_RATIO * others * large.df
    return large.take(stands_out & (other_df > 0.5))


def _pvalue(pieces: Pieces, sums: SumsOfSquares, least_mean_square: Array | float) -> Array:
    """Each piece's own p-value, if the rest of its sample has at least this mean square."""
    other_df = sums.df[pieces.sample] - pieces.df
    others = np.maximum(sums.total[pieces.sample] - pieces.squares, other_df * least_mean_square)
    return share_pvalue(pieces.squares / (pieces.squares + others), pieces.df, other_df)


def dominant_pieces(
    sums: SumsOfSquares,
    analysis: Array,
    usable: Array,
    rounding: Callable[[Array], Array],
    *,
    tests_units: bool,
    n_sums: int = 1,
) -> Dominant:
    """The piece that most clearly dominates each `usable` sample, where one does.

    The samples of one `analysis` share the rate of false alarms, and so do its `n_sums` kinds of
    sum. Given a mask of samples, `rounding` returns the least mean square that they can have, as
    values that tie do not show a spread of 0. Either value of a duplicate stands for its unit.
    """
    count = len(sums.df)
    has_more = sums.unit_size[sums.units.position] > 2
    has_units = tests_units & (np.bincount(sums.units.sample, minlength=count) >= _LEAST_UNITS)
    units = sums.units.take(has_more & has_units[sums.units.sample])
    n_duplicates = np.bincount(sums.units.sample, ~has_more, count)
    n_values = np.bincount(sums.values.sample, minlength=count) - n_duplicates
    n_values = np.bincount(analysis, n_values * usable)[analysis]
    n_units = np.bincount(analysis, np.bincount(units.sample, minlength=count) * usable)[analysis]
    n_kinds = n_sums * (1 + (n_units > 0))

    values, units = _large(sums.values, sums, usable), _large(units, sums, usable)
    pieces = Pieces._make(map(np.concatenate, zip(values, units, strict=True)))
    is_unit = np.r_[sums.unit_size[values.position] == 2, np.ones(len(units.df), dtype=bool)]
    n_tests = n_kinds[pieces.sample] * np.r_[n_values[values.sample], n_units[units.sample]]
    pvalue = n_tests * _pvalue(pieces, sums, 0.0)
    if (suspects := pieces.sample[pvalue < FALSE_ALARMS]).size:
        is_suspect = np.bincount(suspects, minlength=count) > 0
        pvalue = n_tests * _pvalue(pieces, sums, rounding(is_suspect)[pieces.sample])
        pvalue[(sums.only(is_suspect).inflation() < _LEAST_INFLATION)[pieces.sample]] = 1

    clear = np.flatnonzero(pvalue < FALSE_ALARMS)
    clear = clear[np.argsort(pvalue[clear], kind="stable")]
    sample, first = np.unique(pieces.sample[clear], return_index=True)
    chosen = clear[first]
    share = pieces.squares[chosen] / sums.total[sample]
    return Dominant(sample, pieces.position[chosen], is_unit[chosen], share, pvalue[chosen])


def value_name(analyses: Analyses, rows: Observations, position: int) -> str:
    """What a message calls one of some observations."""
    source = narrow(analyses.table.source, Observed)
    noun, value = "value", rows.values[position]
    if source.log_base is not None:
        noun, value = "log", value / np.log(source.log_base)
    elif analyses.spec.parameter.lognormal:
        value = np.exp(value)
    label = source.labels.names[rows.row[position] % len(source.labels.names)]
    return f"the {noun} {float(f'{value:.10g}')} in row {quote(label)}"
