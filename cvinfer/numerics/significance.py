"""The outcome of a test, as every method gives it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._typing import Alternative
from .arrays import SCORE_MAX, Array
from .tails import chi2_tails


@dataclass(frozen=True, eq=False)
class Significance:
    """A test's outcome, with one entry for each analysis.

    Parameters
    ----------
    statistic : ndarray
        The test statistic.
    smaller, larger : ndarray
        The p-values against a true value below, and above, the one tested. Both are given
        because one minus the other would lose a small tail. An omnibus test reports `larger`.
    df : tuple
        The degrees of freedom, if there are any: one entry, or two for an F test.
    mc_error : ndarray or float
        The simulation standard error of either p-value.
    """

    statistic: Array
    smaller: Array
    larger: Array
    df: tuple[Array | float, ...] = ()
    mc_error: Array | float = 0.0

    @classmethod
    def normal(cls, statistic: Array) -> Significance:
        """Refer a statistic, large when the truth exceeds the tested value, to N(0, 1)."""
        return cls(statistic, special.ndtr(statistic), special.ndtr(-statistic))

    @classmethod
    def chi2(cls, statistic: Array, df: Array | int) -> Significance:
        """Refer a statistic to the χ² distribution."""
        degrees = np.asarray(df)
        return cls(statistic, *chi2_tails(statistic, degrees), (degrees,))

    @property
    def score(self) -> Array:
        """The normal score with the same tails."""
        tail = np.minimum(self.smaller, self.larger)
        size = np.clip(-special.ndtri(tail), 0, SCORE_MAX + 1)
        return np.where(self.smaller < self.larger, -size, size)

    def pvalue(self, alternative: Alternative) -> Array:
        """The p-value against "smaller" or "larger"; if "two-sided", twice the lesser of those."""
        if alternative == "two-sided":
            return np.minimum(2 * np.minimum(self.smaller, self.larger), 1)
        return self.smaller if alternative == "smaller" else self.larger
