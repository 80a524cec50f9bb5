"""The value of one group, or the value that several groups share."""

from typing import ClassVar

import numpy as np

from ..designs.statistics import Regressed
from ..numerics.arrays import Array
from .base import Phrases, ScalarQuestion
from .constraints import PointNull


class Single(ScalarQuestion):
    """One group's parameter."""

    phrases = Phrases("{family} {noun}", "The {member}'s {noun}")
    group_range: ClassVar[tuple[int, float]] = (1, 1)
    ties_all = True
    per_group = True

    @property
    def weights(self) -> Array:
        return np.ones((1, 1))

    def constraint(self, linked: Array) -> PointNull:
        return PointNull(np.broadcast_to(linked, self.stats.mean.shape))

    @property
    def log_mle(self) -> Array:
        return self.fitter.log_mles[0]


class Common(Single):
    """The parameter that all groups are assumed to share."""

    phrases = Phrases("common {family} {noun}", "The {noun} that the groups share")
    group_range = (1, np.inf)
    per_group = False
    pools = True

    @property
    def weights(self) -> Array:
        precision = self.stats.precisions
        return precision / precision.sum(axis=0)

    @property
    def linked(self) -> tuple[Array, Array]:
        if isinstance(self.stats, Regressed):
            error = self.stats.contrast_error(self.parameter, self.weights)
            return self.combine(self.log_estimates), error
        return self.fitter.common()
