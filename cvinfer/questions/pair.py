"""The first group against the second."""

import numpy as np

from ..numerics.arrays import LOG_MAX, Array
from .base import ConstrainedFit, ScalarQuestion


class Pair(ScalarQuestion):
    """A contrast of two groups."""

    group_range = (2, 2)
    compares = True

    @property
    def weights(self) -> Array:
        return np.array([[1.0], [-1.0]])


class Ratio(Pair):
    """The first group's parameter over the second's."""

    null_value = 1.0

    def fit(self, log_value: Array) -> ConstrainedFit:
        x = self.profile.tie(np.stack([log_value, np.zeros_like(log_value)]))
        # Either group shows which way the constraint pulled; one may move imperceptibly.
        pulled = self.profile.mle - x
        return ConstrainedFit(x, self._deviance(self.profile.peak(), x), pulled[0] - pulled[1])

    def wald_root(self, fit: ConstrainedFit) -> Array:
        departure, stretch, information = self.profile.geometry(fit.x)
        determinant = departure[0] * stretch[1] - departure[1] * stretch[0]
        return determinant / np.sqrt(information.sum(axis=0))


class Difference(Pair):
    """The first group's parameter minus the second's."""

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

    @property
    def linked(self) -> tuple[Array, Array]:
        log_values = self.parameter.log_estimate(self.stats)
        errors = self.terms(log_values) * self.parameter.log_std_error(self.stats)
        return self.combine(log_values), np.hypot(*errors)

    @property
    def std_error(self) -> Array:
        return self.linked[1]
