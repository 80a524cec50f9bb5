"""Whether all groups have the same value."""

import numpy as np

from .base import Phrases, Question
from .fitters import ConstrainedFit


class Equality(Question):
    """The omnibus hypothesis, on one degree of freedom fewer than there are groups."""

    phrases = Phrases("equality of {family} {noun}s")
    group_range = (2, np.inf)
    ties_all = True
    compares = True
    omnibus = True

    @property
    def df(self) -> int:
        return self.n_groups - 1

    def fit(self) -> ConstrainedFit:
        """Fit one value to all the groups."""
        return self.fitter.fit_shared()
