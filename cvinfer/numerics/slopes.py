"""Make slopes orthonormal, row by row, and decide which of them count.

Cross-products would lose the digits in which dates, or a year and its square, differ. Here a
slope's *own part*, which is what the other columns leave of it, keeps all that the data have. It
is then one of three things:

- *fitted*, if it is far larger than the rounding of the numbers that it was computed from;
- *redundant*, if it is negligible beside their spread;
- *indistinct* otherwise. The numbers lie so far from 0 that rounding may hide a real effect.

Both comparisons are between root sums of squares, so neither depends on the number of rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import EPSILON, Array
from .levels import Levels

#: An own part of this share of the numbers' size has four correct digits.
RESOLVED = 1e-12
#: Our own arithmetic can leave this share of their spread.
ARITHMETIC = 1e-14
#: This share of the spread is negligible, if the earlier slopes are far from collinear.
_NEGLIGIBLE = 1e-10


class Columns(NamedTuple):
    """One column for each level, which holds `values` in that level's rows and 0 elsewhere."""

    levels: Levels
    values: Array
    #: The position of the term that they belong to.
    term: int
    #: In each level, the root sum of squares of the numbers that the values were computed from,
    #: about 0 and about their mean. Both are 0 for a factor's indicators, which are exact.
    size: Array
    spread: Array

    @classmethod
    def of_factor(cls, levels: Levels, term: int) -> Columns:
        exact = np.zeros(len(levels.owner))
        return cls(levels, np.ones(len(levels.of_row)), term, exact, exact)

    @classmethod
    def of_slope(
        cls, levels: Levels, raw: Array, term: int, factors: list[Levels], weights: Array
    ) -> Columns:
        """A slope, centred if one of the model's `factors` lies within its levels."""
        _, exponent = np.frexp(np.abs(raw).max())
        values = np.ldexp(raw, -exponent)  # exact, and no square can overflow
        size = lengths(levels, values, weights)

        whole = Levels(levels.owner[levels.of_row], np.arange(levels.owner[-1] + 1))
        example = np.empty(len(whole.owner))
        example[whole.of_row] = values
        deviations = whole.centred(values - example[whole.of_row], weights)
        if finer := next((factor for factor in factors if factor.determines(levels)), None):
            values = finer.centred(deviations, weights)
            if len(finer.owner) > len(whole.owner):
                values = finer.centred(values, weights)
        return cls(levels, values, term, size, lengths(levels, deviations, weights))


def lengths(levels: Levels, values: Array, weights: Array) -> Array:
    """The root sum of squares in each level."""
    return np.sqrt(levels.sums(weights * values**2))


def _split(levels: Levels, values: Array, basis: Array, weights: Array) -> tuple[Array, Array]:
    """What the rows of an orthonormal basis leave of some values, and each level's coefficients."""
    weighted = weights * values
    if len(levels.owner) == 1:
        overlap = basis @ weighted
        return values - overlap @ basis, overlap[None]
    overlaps = [levels.sums(weighted * earlier) for earlier in basis]
    for earlier, overlap in zip(basis, overlaps, strict=True):
        values = values - overlap[levels.of_row] * earlier
    return values, np.column_stack(overlaps)


def orthonormalise(slopes: list[Columns], weights: Array) -> tuple[list[Columns], Array]:
    """Clear each slope of those before it. They must all have the same levels.

    The new slopes have the span of the given ones, and one that is not fitted in a level is 0
    there. With them comes a mask of the indistinct ones, shaped (slopes, levels).
    """
    levels = slopes[0].levels
    sizes = np.column_stack([slope.size for slope in slopes])
    spreads = np.column_stack([slope.spread for slope in slopes])
    basis = np.empty((len(slopes), len(weights)))
    # In each level, each row of the basis as a combination of the given slopes.
    combinations = np.zeros((len(levels.owner), len(slopes), len(slopes)))
    indistinct = np.zeros(sizes.T.shape, dtype=bool)
    least_share = np.ones(len(levels.owner))
    done = []
    for k, slope in enumerate(slopes):
        values = slope.values
        own = lengths(levels, values, weights)
        combination = combinations[:, k, : k + 1]
        combination[:, k] = 1
        for _ in range(3 if k else 0):  # again while much cancels, as rounding is then left
            values, overlap = _split(levels, values, basis[:k], weights)
            combination[:, :k] -= (overlap[:, None] @ combinations[:, :k, :k])[:, 0]
            before, own = own, lengths(levels, values, weights)
            if (own >= 0.01 * before).all():
                break

        size = np.linalg.norm(combination * sizes[:, : k + 1], axis=1)
        spread = np.linalg.norm(combination * spreads[:, : k + 1], axis=1)
        is_fitted = own > RESOLVED * size
        is_negligible = own <= spread * np.maximum(_NEGLIGIBLE * least_share, ARITHMETIC)
        is_constant = spread <= 4 * EPSILON * size
        indistinct[k] = ~(is_fitted | is_negligible | is_constant)

        scale = 1 / np.where(is_fitted, own, np.inf)
        basis[k] = values * scale[levels.of_row]
        combination *= scale[:, None]
        least_share /= np.maximum(least_share * spread * scale, 1)
        done.append(Columns(levels, basis[k], slope.term, size * scale, spread * scale))
    return done, indistinct
