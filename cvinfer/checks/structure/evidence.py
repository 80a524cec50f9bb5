"""How much one more factor would add to a regression, in each analysis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ...designs.precision.layout import Layout
from ...numerics.arrays import EPSILON, Array
from ...numerics.codes import examples, levels, n_levels
from ...numerics.least_squares import Term, TooLarge, regress
from ..unused_columns import UnusedColumn

#: A regression with more columns than this, beside its largest factor, is too slow for a check.
_MOST_COLUMNS = 300
#: A factor is fitted only where its levels' mean residuals have a p-value under this.
_PROMISING = 0.03


class Evidence(NamedTuple):
    """What a factor adds in each analysis. All are NaN where it cannot be tested."""

    pvalue: Array
    #: The share of the residual variance that it removes: 1 − (new mean square)/(old).
    share: Array
    #: The ratio of its mean square to the new residual one.
    f: Array

    @classmethod
    def none(cls, count: int) -> Evidence:
        return cls(*np.full((3, count), np.nan))


class Candidate(NamedTuple):
    """A term that the call leaves out."""

    tests: list[Evidence]
    #: How a sentence about it starts, and what the variance is called that it explains.
    subject: str
    variance: str
    #: What to do. In a study, the formula of `layout` ends it. That for a `column` is found later.
    remedy: str = ""
    layout: Layout | None = None
    column: UnusedColumn | None = None
    #: Whether the intervals take the rows of its levels as independent.
    narrows: bool = False


def _is_affordable(terms: Sequence[Term], analysis: Array) -> bool:
    """Whether a regression on these terms is small enough."""
    if len(analysis) * len(terms) <= _MOST_COLUMNS:
        return True
    factors, slopes = [0], 0
    for codes, values in terms:
        width = 1
        if codes is not None:
            width = int(np.bincount(analysis[examples(levels(analysis, codes))]).max())
        if values is None:
            factors.append(width)
        else:
            slopes += width * values.size // len(values)
    return sum(factors) - max(factors) + slopes <= _MOST_COLUMNS


class Regression:
    """A regression, in each of `count` analyses.

    Parameters
    ----------
    values, analysis : ndarray
        Each row's response, and the number of its analysis.
    terms : sequence of Term
        The first is a factor.
    strata : ndarray, optional
        The codes of groups that have variances of their own. Every term lies within them.
    """

    def __init__(
        self,
        values: Array,
        analysis: Array,
        count: int,
        terms: Sequence[Term],
        strata: Array | None = None,
    ) -> None:
        self.analysis = analysis
        self._count = count
        self._terms = list(terms)
        self._first = levels(analysis, *([] if terms[0].codes is None else [terms[0].codes]))
        self.residuals, self._df = self._fit(values)
        is_rounding = self._sums(self.residuals**2) <= self._sums((8 * EPSILON * values) ** 2)
        self._df = np.where(is_rounding, 0, self._df)
        self._strata = strata
        if strata is not None:
            self._standardise(levels(strata))
        self._squares = self._sums(self.residuals**2)
        self._whole = levels(analysis)

    def _sums(self, values: Array) -> Array:
        return np.bincount(self.analysis, values, self._count)

    def _counts(self, level: Array) -> Array:
        """How many of some `levels` each analysis has."""
        return np.bincount(self.analysis[examples(level)], minlength=self._count)

    def _fit(self, values: Array) -> tuple[Array, Array]:
        """The residuals and their degrees of freedom, which are 0 if the fit is too large."""
        if len(self._terms) == 1:
            level = self._first
            means = np.bincount(level, values) / np.bincount(level)
            nobs = np.bincount(self.analysis, minlength=self._count)
            return values - means[level], nobs - self._counts(level)
        if not _is_affordable(self._terms, self.analysis):
            return np.zeros(len(values)), np.zeros(self._count, dtype=int)
        fit = regress(values, self.analysis, self._count, self._terms)
        return fit.residuals, fit.df

    def _standardise(self, stratum: Array) -> None:
        """Divide each stratum's residuals by their SD."""
        df = np.bincount(stratum) - np.bincount(stratum[examples(self._first)])
        sd = np.sqrt(np.bincount(stratum, self.residuals**2) / np.maximum(df, 1))
        self.residuals = self.residuals / np.where(sd > 0, sd, 1)[stratum]

    def test(self, codes: Array, nest: Array | None = None) -> Evidence:
        """Add a factor, or that factor within each level of `nest`, which the terms span."""
        outer = self._whole if nest is None else levels(self._whole, nest)
        level = levels(outer, codes)
        sizes = np.bincount(level)
        owner = self.analysis[examples(level)]
        added = np.bincount(owner, minlength=self._count) - self._counts(outer)
        explained = np.bincount(owner, np.bincount(level, self.residuals) ** 2 / sizes, self._count)
        is_testable = np.bincount(owner, sizes > 1, self._count) > 0
        is_testable &= (added > 0) & (self._df > 1) & (explained > 1e-20 * self._squares)
        if not is_testable.any():
            return Evidence.none(self._count)

        # The mean residuals give the exact test if the factor subdivides the only term, or is
        # orthogonal to the terms. Otherwise they understate its sum of squares.
        explained = np.where(is_testable, explained, np.nan)
        rough = self._evidence(explained, added, 1.0)
        is_promising = is_testable & ~(rough.pvalue > _PROMISING)
        if not is_promising.any():
            return rough
        if len(self._terms) == 1 and n_levels(level, self._first) == len(sizes):
            return rough
        exact = self._fitted(codes if nest is None else level, is_promising)
        return Evidence(*np.where(is_promising, exact, rough))

    def _fitted(self, codes: Array, analyses: Array) -> Evidence:
        """The exact test, in the analyses that a mask selects."""
        at = np.flatnonzero(analyses[self.analysis])
        terms = [term.take(at) for term in (*self._terms, Term(codes))]
        if not _is_affordable(terms, self.analysis[at]):
            return Evidence.none(self._count)
        try:
            fit = regress(self.residuals[at], self.analysis[at], self._count, terms)
        except TooLarge:
            return Evidence.none(self._count)
        # Estimating each stratum's SD costs a degree of freedom. For two groups of pairs this
        # makes the test exact: it is that of their correlation.
        kept: Array | float = 1.0
        if self._strata is not None:
            strata = self._counts(levels(self._strata))
            kept = np.where(strata > 1, 1 - strata / np.maximum(self._df, 1), 1)
        return self._evidence(self._squares - fit.squares, self._df - fit.df, kept)

    def _evidence(self, explained: Array, added: Array, kept: Array | float) -> Evidence:
        """The F test, on the share `kept` of its degrees of freedom."""
        is_testable = (added > 0) & (added < self._df) & (kept > 0)
        df = np.where(is_testable, self._df - added, np.nan)
        remaining = np.maximum(self._squares - explained, EPSILON**2 * self._squares) / df
        f = np.maximum(explained, 0) / added / remaining
        pvalue = np.where(np.isnan(f), np.nan, 1.0)  # the tail is slow, and matters only if small
        at = np.flatnonzero(f > 1)
        pvalue[at] = special.fdtrc((kept * added)[at], (kept * df)[at], f[at])
        return Evidence(pvalue, 1 - remaining * self._df / self._squares, f)
