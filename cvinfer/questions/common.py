"""The value of one group, or the value that several groups share."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..designs import Likelihood
from ..numerics.arrays import Array, Index
from .base import ConstrainedFit, ScalarQuestion
from .surface import Fixed, Summit


class Single(ScalarQuestion):
    """One group's parameter."""

    group_range: ClassVar[tuple[int, float]] = (1, 1)
    ties_all = per_group = True
    title, subject = "{family} {noun}", "The {member}'s {noun}"

    @property
    def weights(self) -> Array:
        return np.ones((1, 1))

    @cached_property
    def _best(self) -> Array:
        return self.profile.mle

    def take(self, index: Index) -> Self:
        some = super().take(index)
        if "_best" in vars(self):  # as with the summit
            vars(some)["_best"] = self._best[:, index]
        return some

    def _constraint(self, linked: Array) -> Fixed:
        return Fixed(np.broadcast_to(linked, self.stats.mean.shape))

    def _closed_fit(self, linked: Array) -> ConstrainedFit:
        x = self.profile.coordinate(linked)[None]
        deviance = self._deviance(self.profile.loglik(self._best), x)
        return ConstrainedFit(x, deviance, (self._best - x)[0])

    def fit_at(self, log_values: Array) -> ConstrainedFit:
        return self.fit(log_values[0])

    @property
    def log_mle(self) -> Array:
        if self.closed_form:
            return self.profile.log_value(self._best[0])
        return self.summit.log_values[0]

    def _closed_wald_root(self, fit: ConstrainedFit) -> Array:
        return self.profile.geometry(fit.x).departure[0]


class Common(Single):
    """The parameter that all groups are assumed to share.

    Only log-likelihoods are compared, never a group's own maximum, so a group with no spread
    can take part in a common CV.
    """

    group_range = (1, np.inf)
    per_group, pools = False, True
    title, subject = "common {family} {noun}", "The {noun} that the groups share"

    @property
    def weights(self) -> Array:
        precision = self.design.precisions(self.stats)
        return precision / precision.sum(axis=0)

    @cached_property
    def _best(self) -> Array:
        return self.profile.tie()

    @property
    def linked(self) -> tuple[Array, Array]:
        if self.closed_form:
            return self.parameter.common(self.stats)
        return self.log_mle, self.summit.std_error(np.ones((1, len(self))))

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.design.pooled_likelihood(self.parameter, self.stats)

    @cached_property
    def summit(self) -> Summit:
        tied = self._tie()
        log_values = np.broadcast_to(tied.log_values, self.stats.mean.shape)
        return Summit.at(self.likelihood, log_values, tied.nuisance, np.ones((1, self.n_groups)))

    def _closed_wald_root(self, fit: ConstrainedFit) -> Array:
        raise NotImplementedError("A common value curves the family, and r* has no closed form.")

    def rival_peaks(self) -> tuple[Array, Array]:
        owner, x = self.profile.local_maxima()
        several = np.bincount(owner)[owner] > 1
        return owner[several], self.profile.log_value(x[several])
