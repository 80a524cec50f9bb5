"""The first group against the second."""

import numpy as np

from ..numerics.arrays import LOG_MAX, Array
from .base import Phrases, ScalarQuestion
from .constraints import DifferenceNull, PointNull, RatioNull


class Contrast(ScalarQuestion):
    """A contrast of two groups."""

    group_range = (2, 2)
    compares = True

    @property
    def weights(self) -> Array:
        return np.array([[1.0], [-1.0]])

    def slopes(self, log_values: Array) -> Array:
        return np.broadcast_to(self.weights, log_values.shape)


class Ratio(Contrast):
    """The first group's parameter over the second's."""

    phrases = Phrases(
        "ratio of two {family} {noun}s", "The ratio of {noun}s, {term},", "ratio", " / "
    )
    is_ratio = True
    null_value = 1.0

    def constraint(self, linked: Array) -> PointNull:
        return RatioNull(np.stack([linked, np.zeros_like(linked)]))


class Difference(Contrast):
    """The first group's parameter minus the second's."""

    phrases = Phrases(
        "difference of two {family} {noun}s",
        "The difference of {noun}s, {term},",
        "difference",
        " - ",
    )
    null_value = 0.0
    floor = -np.inf
    link_bound = 1e300

    @staticmethod
    def link(value: Array) -> Array:
        return value

    @staticmethod
    def unlink(linked: Array) -> Array:
        return linked

    @staticmethod
    def terms(log_values: Array) -> Array:
        return np.exp(np.minimum(log_values, LOG_MAX))  # inf − inf would have no sign

    def slopes(self, log_values: Array) -> Array:
        return self.weights * self.terms(log_values)

    def constraint(self, linked: Array) -> PointNull:
        return DifferenceNull(np.log(np.maximum(self.weights * linked, 0)))

    @property
    def std_error(self) -> Array:
        return self.linked[1]
