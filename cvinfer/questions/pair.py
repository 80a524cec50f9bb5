"""The first group against the second."""

import numpy as np

from ..numerics.arrays import LOG_MAX, Array
from .base import ConstrainedFit, ScalarQuestion
from .surface import Fixed, Raised, Shifted


class Pair(ScalarQuestion):
    """A contrast of two groups."""

    group_range = (2, 2)
    compares = True

    @property
    def weights(self) -> Array:
        return np.array([[1.0], [-1.0]])

    def slopes(self, log_values: Array) -> Array:
        return np.broadcast_to(self.weights, log_values.shape)


class Ratio(Pair):
    """The first group's parameter over the second's."""

    null_value, sign, answer = 1.0, " / ", "ratio"
    title, subject = "ratio of two {family} {noun}s", "The ratio of {noun}s, {term},"

    def _constraint(self, linked: Array) -> Fixed:
        return Shifted(np.stack([linked, np.zeros_like(linked)]))

    def _closed_fit(self, linked: Array) -> ConstrainedFit:
        x = self.profile.tie(self._constraint(linked).offset)
        # Either group shows which way the constraint pulled; one may move imperceptibly.
        pulled = self.profile.mle - x
        return ConstrainedFit(x, self._deviance(self.profile.peak(), x), pulled[0] - pulled[1])

    def _closed_wald_root(self, fit: ConstrainedFit) -> Array:
        departure, stretch, information = self.profile.geometry(fit.x)
        determinant = departure[0] * stretch[1] - departure[1] * stretch[0]
        return determinant / np.sqrt(information.sum(axis=0))


class Difference(Pair):
    """The first group's parameter minus the second's."""

    null_value, sign, answer = 0.0, " - ", "difference"
    title, subject = "difference of two {family} {noun}s", "The difference of {noun}s, {term},"
    closed_form = False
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

    def _constraint(self, linked: Array) -> Fixed:
        return Raised(np.log(np.maximum(self.weights * linked, 0)))

    @property
    def std_error(self) -> Array:
        return self.linked[1]
