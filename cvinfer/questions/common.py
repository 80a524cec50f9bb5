"""The value of one group, or the value that several groups share."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from ..numerics.arrays import Array
from .base import ConstrainedFit, ScalarQuestion


class Single(ScalarQuestion):
    """One group's parameter."""

    group_range: ClassVar[tuple[int, float]] = (1, 1)
    ties_all = True

    @property
    def weights(self) -> Array:
        return np.ones((1, 1))

    @cached_property
    def _best(self) -> Array:
        return self.profile.mle

    def fit(self, log_value: Array) -> ConstrainedFit:
        x = self.profile.coordinate(log_value)[None]
        deviance = self._deviance(self.profile.loglik(self._best), x)
        return ConstrainedFit(x, deviance, (self._best - x)[0])

    def fit_at(self, log_values: Array) -> ConstrainedFit:
        return self.fit(log_values[0])

    @property
    def log_mle(self) -> Array:
        return self.profile.log_value(self._best[0])

    def wald_root(self, fit: ConstrainedFit) -> Array:
        return self.profile.geometry(fit.x).departure[0]


class Common(Single):
    """The parameter that all groups are assumed to share.

    Only log-likelihoods are compared, never a group's own maximum, so a group with no spread
    can take part in a common CV.
    """

    group_range = (1, np.inf)

    @property
    def weights(self) -> Array:
        """Krishnamoorthy and Oral's weights for a common mean, proportional to n/s²."""
        precision = self.stats.nobs / self.stats.variance
        return precision / precision.sum(axis=0)

    @cached_property
    def _best(self) -> Array:
        return self.profile.tie()

    @property
    def linked(self) -> tuple[Array, Array]:
        return self.parameter.common(self.stats)

    def wald_root(self, fit: ConstrainedFit) -> Array:
        raise NotImplementedError("r* needs a full exponential family; a common value curves it.")

    def rival_peaks(self) -> tuple[Array, Array]:
        owner, x = self.profile.local_maxima()
        several = np.bincount(owner)[owner] > 1
        return owner[several], self.profile.log_value(x[several])
