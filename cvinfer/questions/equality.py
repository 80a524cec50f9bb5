"""Whether all groups have the same value."""

import numpy as np

from ..numerics.arrays import Array
from .base import ConstrainedFit, Question


class Equality(Question):
    """The omnibus hypothesis, on one degree of freedom fewer than there are groups."""

    group_range = (2, np.inf)
    ties_all = compares = omnibus = True
    title = "equality of {family} {noun}s"

    @property
    def df(self) -> int:
        return self.n_groups - 1

    def fit(self) -> ConstrainedFit:
        """Fit one value to all the groups."""
        if not self.closed_form:
            found, best = self._tie(), self.likelihood(*self.likelihood.mle()).sum(axis=0)
            deviance = np.maximum(2 * (best - found.loglik), 0)
            return ConstrainedFit(found.log_values, deviance, solution=found)
        x = self.profile.tie()
        return ConstrainedFit(x, self._deviance(self.profile.peak(), x))

    def fit_at(self, log_values: Array) -> ConstrainedFit:
        return self.fit()
