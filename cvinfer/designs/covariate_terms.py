"""The covariates of the rows that were kept, and what a regression showed about each term."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._errors import quote
from ..inputs.rows import Placed
from ..numerics.arrays import Array
from ..numerics.least_squares import Regression, Term, ranks
from ..tables.sources import Observations

SUBTRACT_MEAN = "subtract its column's mean first, as in I(t - t.mean()) + I((t - t.mean())**2)"
#: A report lists this many terms.
_MOST_LISTED = 12


def _kind(term: Term) -> str:
    if term.values is None:
        return "a factor"
    width = term.values.shape[1]
    slopes = "a slope" if width == 1 else f"{width} slopes"
    return slopes if term.codes is None else f"{slopes} in each level"


def _is_idle(fit: Regression) -> Array:
    """Whether each term adds nothing to each regression. One with no residual has other faults."""
    return (fit.added_rank == 0) & (fit.df > 0) & ~fit.indistinct.any(axis=0)


class CovariateTerms(NamedTuple):
    """In each method, `fit` gives the number of the regression that each row is in."""

    names: list[str]
    terms: list[Term]

    @classmethod
    def of(cls, placed: Placed) -> CovariateTerms:
        given = placed.rows.covariate_terms
        terms = [Term(term.factor and term.factor.codes, term.columns) for term in given]
        if len(placed.kept) < len(placed.rows.response.values):
            terms = [term.take(placed.kept) for term in terms]
        return cls([term.name for term in given], terms)

    def mark(self, rows: Observations, effects: Array) -> Observations:
        """The observations, with the covariates' effects and their largest factor as the unit."""
        factors = [codes for codes, values in self.terms if codes is not None and values is None]
        unit = max(factors, key=np.max) if factors else np.zeros(len(effects), dtype=np.intp)
        return rows._replace(unit=unit, effect=effects)

    # Terms that are not fitted

    def layout(self, regression: Regression) -> str:
        """The terms, as a report lists them."""
        is_used = np.asarray(regression.added_rank[:, regression.df > 0].any(axis=1))
        always = _is_idle(regression).any(axis=1) & ~is_used
        shown = [
            f"{name} ({_kind(term)}{', adding nothing to the rest' if idle else ''})"
            for k, (name, term, idle) in enumerate(zip(self.names, self.terms, always, strict=True))
            if k < _MOST_LISTED or idle
        ]
        unlisted = len(self.names) - len(shown)
        return ", ".join(shown) + (f" and {unlisted:,} more" if unlisted else "")

    def idle_slopes(self, regression: Regression, fit_of_cell: Array) -> dict[str, Array]:
        """The slopes that add nothing to some regressions, each with the cells of those."""
        each = zip(self.names, self.terms, _is_idle(regression), strict=True)
        return {
            name: np.flatnonzero(is_idle[fit_of_cell])
            for name, term, is_idle in each
            if term.values is not None and is_idle.any()
        }

    def indistinct(self, regression: Regression) -> dict[int, str]:
        """The regressions that would not be those written, and why."""
        first = regression.indistinct.argmax(axis=0)
        return {
            number: (
                f"The covariate {quote(self.names[first[number]])} differs from a combination of "
                "the other terms only in its last digits, so it cannot be fitted. If its values "
                f"lie far from 0, {SUBTRACT_MEAN}. If it restates the others, leave it out. A "
                "spline may need a smaller df."
            )
            for number in np.flatnonzero(regression.indistinct.any(axis=0)).tolist()
        }

    # The term to blame

    def _first(
        self, fit: Array, failed: Array, fails: Callable[[Array, list[Term]], Array]
    ) -> dict[int, str]:
        """For each `failed` regression, the first term with which it fails, found by bisection.

        `fails` takes the positions of some rows and their terms, and judges every regression.
        """
        found: dict[int, str] = {}
        waiting = [(failed, 0, len(self.terms) - 1)]
        while waiting:
            numbers, low, high = waiting.pop()
            if low == high or not numbers.size:
                found |= dict.fromkeys(numbers.tolist(), self.names[low])
                continue
            middle = (low + high) // 2
            rows = np.flatnonzero(np.isin(fit, numbers))
            early = fails(rows, [term.take(rows) for term in self.terms[: middle + 1]])[numbers]
            waiting += [(numbers[early], low, middle), (numbers[~early], middle + 1, high)]
        return found

    def saturating(
        self, fit: Array, count: int, failed: Array, groups: Array | None = None
    ) -> dict[int, str]:
        """For each `failed` regression, the term that takes the last degree of freedom."""

        def is_full(rows: Array, terms: list[Term]) -> Array:
            rank = ranks(fit[rows], count, terms, None if groups is None else groups[rows])
            return rank >= np.bincount(fit[rows], minlength=count)

        return self._first(fit, failed, is_full)

    def absorbing(self, fit: Array, count: int, failed: Array, groups: Array) -> dict[int, str]:
        """For each `failed` regression, the term after which some groups cannot be compared."""
        return self._first(
            fit, failed, lambda rows, terms: _absorbs(fit[rows], count, terms, groups[rows])
        )

    def own_slopes(self, fit: Array, count: int, groups: Array) -> dict[int, str]:
        """The regressions in which a term gives some groups a slope of their own, and its name."""
        found: dict[int, str] = {}
        for name, term in zip(self.names, self.terms, strict=True):
            if term.codes is not None and term.values is not None:
                absorbs = _absorbs(fit, count, [Term(term.codes)], groups)
                found |= dict.fromkeys(np.flatnonzero(absorbs).tolist(), name)
        return found


def _absorbs(fit: Array, count: int, terms: list[Term], groups: Array) -> Array:
    """Whether some terms take up a difference between the groups, in each regression."""
    needed = ranks(fit, count, [Term(groups)]) - 1
    return ranks(fit, count, terms, groups) - ranks(fit, count, terms) < needed
