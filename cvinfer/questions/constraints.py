"""Null hypotheses, as constraints on the groups' log values.

Each makes them a function of at most one shared variable t.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..numerics.arrays import LOG_MAX, Array, Index, pick
from ..numerics.autodiff import Smooth


@dataclass(frozen=True, eq=False)
class PointNull:
    """Each group's log value is its offset, shaped (groups, analyses)."""

    offset: Array
    #: The number of shared variables.
    free: ClassVar[int] = 0

    def take(self, index: Index) -> Self:
        return replace(self, offset=pick(self.offset, index))

    def log_values(self, t: Smooth) -> Smooth:
        return self.offset

    def coordinates(self, variables: list[Smooth]) -> tuple[Smooth, list[Smooth]]:
        """The log values and the nuisance parameters, from the latter followed by any t."""
        if self.free:
            return self.log_values(variables[-1]), variables[:-1]
        return self.offset, variables

    def inverse(self, log_values: Array) -> tuple[Array, Array]:
        """The t that gives each group this log value, and the slope of the log value there."""
        return np.zeros_like(log_values), np.ones_like(log_values)

    def excess(self, log_values: Array) -> Array:
        """How far the answer at these log values lies above the one that is tested."""
        return log_values[0] - self.offset[0]


class RatioNull(PointNull):
    """The log values are t + offset: a given ratio or, with no offset, equality."""

    free = 1

    def log_values(self, t: Smooth) -> Smooth:
        return t + self.offset

    def inverse(self, log_values: Array) -> tuple[Array, Array]:
        return log_values - self.offset, np.ones_like(log_values)

    def excess(self, log_values: Array) -> Array:
        return (log_values[0] - log_values[1]) - (self.offset[0] - self.offset[1])


class DifferenceNull(RatioNull):
    """The values are exp(t) + exp(offset): a given difference."""

    def log_values(self, t: Smooth) -> Smooth:
        return np.logaddexp(t, self.offset)

    def inverse(self, log_values: Array) -> tuple[Array, Array]:
        slope = np.maximum(-np.expm1(np.minimum(self.offset - log_values, 0)), 0)
        return np.where(slope > 0, log_values + np.log(slope), log_values.min(axis=0)), slope

    def excess(self, log_values: Array) -> Array:
        first, second = np.exp(np.minimum(log_values, LOG_MAX))
        return (first - second) - (np.exp(self.offset[0]) - np.exp(self.offset[1]))
