"""The analysis of variance of any mix of crossed and nested factors.

A term's sum of squares is y′Ay, with A the difference of two projections, and the coefficient of
a component in its expectation is tr(AZZ′). Both follow from the runs' sizes and means.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ...numerics.least_squares import Projection, Term, pieces
from ...numerics.levels import Levels
from .layout import Factors, Layout
from .squares import Anova, Runs, Squares


class _Remainder(NamedTuple):
    """What some terms leave of the runs' means."""

    residuals: Array
    df: Array
    #: The coefficient of each term's component in the expected residual sum of squares.
    expected: Array


class _Sums(NamedTuple):
    """Sums of squares and their expectations, as `Squares.of` takes them."""

    df: Array
    sums: Array
    expected: Array


class _Studies:
    """Studies of similar size, numbered from 0, and the fits that they have needed so far."""

    def __init__(self, runs: Runs, layout: Layout) -> None:
        self._runs = runs
        self._terms = layout.terms
        self._weights = runs.nobs.astype(float)
        self._codes = {term: runs.codes(term) for term in layout.terms}
        self._fits: dict[frozenset[Factors], _Remainder] = {}

        # Expectations depend only on the labels and sizes, so one study of each kind serves.
        edges = np.flatnonzero(np.diff(runs.study)) + 1
        each = np.split(np.column_stack([*runs.path, runs.nobs]), edges)
        self._kind, _ = pd.factorize(np.array([part.tobytes() for part in each], dtype=object))
        examples = np.unique(self._kind, return_index=True)[1]
        self._example_runs = np.flatnonzero(np.isin(runs.study, examples))

    def _total(self, values: Array) -> Array:
        return np.bincount(self._runs.study, values)

    def _fit(self, terms: frozenset[Factors]) -> _Remainder:
        study = self._runs.study
        ordered = [Term(self._codes[term]) for term in self._terms if term in terms]
        span = Projection(study, ordered, self._weights)
        residuals, _ = span.solve(self._runs.mean)
        df = np.bincount(study) - span.rank

        some = self._example_runs
        kind = self._kind[study[some]]
        if len(some) < len(study):
            ordered = [term.take(some) for term in ordered]
            span = Projection(kind, ordered, self._weights[some])
        expected = np.zeros((len(self._terms), len(df)))
        for k, term in enumerate(self._terms):
            if not any(term <= fitted for fitted in terms):
                levels = Levels.of(self._codes[term][some], kind, len(df))
                expected[k] = np.bincount(levels.owner, span.unexplained(levels))[self._kind]
        return _Remainder(residuals, df, expected)

    def _after(self, terms: Iterable[Factors]) -> _Remainder:
        """A term adds nothing to one that includes its factors, so many sets have one fit."""
        terms = frozenset(terms)
        spanning = frozenset(term for term in terms if not any(term < other for other in terms))
        if spanning not in self._fits:
            self._fits[spanning] = self._fit(spanning)
        return self._fits[spanning]

    def sums(self, earlier: list[list[Factors]]) -> _Sums:
        """Each term's sum of squares after its list of `earlier` ones, and then the error's."""
        levels = len(self._terms) + 1
        df = np.empty((levels, len(self._kind)))
        sums = np.empty_like(df)
        expected = np.zeros((levels, *df.shape))
        for j, term in enumerate(self._terms):
            before = self._after(earlier[j])
            after = self._after([*earlier[j], term])
            df[j] = before.df - after.df
            sums[j] = self._total(self._weights * (before.residuals - after.residuals) ** 2)
            expected[j, :-1] = before.expected - after.expected

        left = self._after(self._terms)
        df[-1] = left.df + self._total(self._weights - 1)
        sums[-1] = self._total(self._runs.squares + self._weights * left.residuals**2)
        expected[:, -1] = df
        return _Sums(df, sums, expected)

    def mean_coefficients(self) -> Array:
        """The coefficient of each component in the variance of the grand mean: Σn²/N²."""
        nobs = self._total(self._weights)
        squares = []
        for term in self._terms:
            _, level = self._runs.levels(term)
            squares.append(self._total(self._weights * np.bincount(level, self._weights)[level]))
        return np.array([*squares, nobs]) / nobs**2


def analyse_crossed(runs: Runs, layout: Layout, studies: int, rounding: Array) -> Anova:
    """Intervals take each term after every term that does not contain it."""
    terms = layout.terms
    in_order = [list(terms[:j]) for j in range(len(terms))]
    all_others = [[other for other in terms if not term <= other] for term in terms]

    shape = (len(terms) + 1, studies)
    sequential = _Sums(np.zeros(shape), np.zeros(shape), np.zeros((shape[0], *shape)))
    adjusted = _Sums._make(map(np.zeros_like, sequential))
    mean_coefficients = np.zeros(shape)
    for piece in pieces(runs.study, studies):
        some = _Studies(runs.take(piece.rows)._replace(study=piece.owner), layout)
        for every, earlier in ((sequential, in_order), (adjusted, all_others)):
            for whole, part in zip(every, some.sums(earlier), strict=True):
                whole[..., piece.analyses] = part
        mean_coefficients[:, piece.analyses] = some.mean_coefficients()

    squares = Squares.of(*adjusted, rounding).floored()
    centre_variance = mean_coefficients * np.maximum(squares.components, 0)
    return Anova(Squares.of(*sequential, rounding), squares, np.zeros(studies), centre_variance)
