"""The runs that an analysis of variance takes and the mean squares that it gives, for many studies.

*Levels* are the terms of the layout and then the error. An array over them has them on its first
axis, and the studies on its last.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.codes import combined_codes
from .layout import Factors

#: What stands for a mean square of 0, as a share of the largest.
_FLOOR = 1e-20


class Runs(NamedTuple):
    """The sets of values that share every label, sorted by study."""

    study: Array
    #: Each one's code in each factor, shaped (factors, runs).
    path: Array
    nobs: Array
    #: Measured from the study's grand mean; and the sum of squares about it.
    mean: Array
    squares: Array

    def take(self, index: Array) -> Runs:
        return Runs._make(part[..., index] for part in self)

    def of_study(self, study: int) -> Runs:
        """One study's runs, as if it were alone."""
        own = self.take(np.arange(*np.searchsorted(self.study, [study, study + 1])))
        return own._replace(study=np.zeros_like(own.study))

    def codes(self, factors: Factors) -> Array:
        """Each run's level of a term. Studies share the codes, and some may not occur."""
        return combined_codes([np.zeros_like(self.study), *self.path[sorted(factors)]])

    def levels(self, factors: Factors) -> tuple[Array, Array]:
        """A term's levels, numbered through the studies: the first run of each, and each run's."""
        keys = combined_codes([self.study, self.codes(factors)])
        _, first, level = np.unique(keys, return_index=True, return_inverse=True)
        return first, level

    def n_levels(self, factors: Factors) -> int:
        """The number of levels that a term has, in all the studies."""
        return len(self.levels(factors)[0])


class Squares(NamedTuple):
    """Mean squares M, and the inverse of K in E[M] = K·components."""

    df: Array
    value: Array
    #: Shaped (components, levels, studies).
    inverse: Array

    @classmethod
    def of(cls, df: Array, sums: Array, expected: Array, rounding: Array) -> Squares:
        """From sums of squares and their upper triangular K. An SD under `rounding` is 0."""
        value = np.where(sums > df * rounding**2, sums / df, 0 * sums)
        expectation = expected / df[:, None]
        inverse = np.zeros_like(expectation) + np.eye(len(df))[..., None]
        for j in reversed(range(len(df))):
            inverse[j] -= (expectation[j, j + 1 :, None] * inverse[j + 1 :]).sum(axis=0)
            inverse[j] /= expectation[j, j]
        return cls(df, value, inverse)

    @property
    def components(self) -> Array:
        """Henderson's estimates, which may be negative."""
        return (self.inverse * self.value).sum(axis=1)

    def floored(self) -> Squares:
        """A mean square of exactly 0, as rounded data give, has no likelihood; a tiny one has."""
        least = _FLOOR * self.value.max(axis=0)
        return self._replace(value=np.where(self.value == 0, least, self.value))

    @property
    def is_zero(self) -> Array:
        """Which mean squares are 0, or were before they were floored."""
        return self.value <= _FLOOR * self.value.max(axis=0)


class Anova(NamedTuple):
    """Each study's two sets of mean squares, and the mean that a normal CV divides by."""

    #: These give the estimates.
    sequential: Squares
    #: These stay nearer to χ² in an unbalanced study, and give the intervals.
    adjusted: Squares
    #: That mean, less the grand mean.
    centre: Array
    #: The part of its variance that each level's mean square estimates.
    centre_variance: Array

    def take(self, studies: Array) -> Anova:
        return Anova(
            Squares._make(part[..., studies] for part in self.sequential),
            Squares._make(part[..., studies] for part in self.adjusted),
            self.centre[studies],
            self.centre_variance[:, studies],
        )
