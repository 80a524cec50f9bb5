"""Least squares on factors and slopes, for many analyses at once.

Rows come as one long table, in any order, each with the number of its analysis. Every model has
an intercept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array, partition, spans
from .projection import MOST_COLUMNS as MOST_COLUMNS
from .projection import Projection as Projection
from .projection import Term as Term
from .projection import TooLarge as TooLarge

#: Small analyses are solved together, in pieces of about this many rows.
_PIECE_ROWS = 2**16
#: With more slopes than this, the pieces shrink with the square of their number.
_FEW_SLOPES = 16


class Piece(NamedTuple):
    """Analyses of similar size, which are solved together."""

    analyses: Array
    rows: Array
    #: For each of `rows`, the position of its analysis in `analyses`.
    owner: Array


def pieces(analysis: Array, count: int, most_rows: int = _PIECE_ROWS) -> Iterator[Piece]:
    """Cut a long table into pieces of bounded size. An analysis with no rows is in none."""
    sizes = np.bincount(analysis, minlength=count)
    order = np.argsort(analysis, kind="stable")
    first = np.cumsum(sizes) - sizes
    filled = np.flatnonzero(sizes)
    for similar in partition(np.log2(sizes[filled]).astype(int)):
        for some in spans(len(similar), most_rows // sizes[filled[similar]].max()):
            analyses = filled[similar[some]]
            own_sizes = sizes[analyses]
            owner = np.repeat(np.arange(len(analyses)), own_sizes)
            shift = first[analyses] - (np.cumsum(own_sizes) - own_sizes)
            yield Piece(analyses, order[np.arange(len(owner)) + shift[owner]], owner)


def _projections(
    analysis: Array, count: int, terms: Sequence[Term], groups: Array | None = None
) -> Iterator[tuple[Piece, Projection]]:
    slopes = sum(term.values[:1].size for term in terms if term.values is not None)
    for piece in pieces(analysis, count, _PIECE_ROWS // max(slopes // _FEW_SLOPES, 1) ** 2):
        own = [term.take(piece.rows) for term in terms]
        codes = None if groups is None else groups[piece.rows]
        yield piece, Projection(piece.owner, own, groups=codes)


class Regression(NamedTuple):
    """Each analysis's fit. One with no rows has 0 for all its figures."""

    #: In the order of the rows.
    residuals: Array
    #: Their sum of squares, and its degrees of freedom.
    squares: Array
    df: Array
    #: Counting the intercept.
    rank: Array
    #: As in a `Projection`, shaped (terms, analyses).
    added_rank: Array
    indistinct: Array

    @classmethod
    def _blank(cls, rows: int, count: int, n_terms: int) -> Regression:
        df, rank = np.zeros((2, count), dtype=np.intp)
        added_rank = np.zeros((n_terms, count), dtype=np.intp)
        return cls(np.empty(rows), np.zeros(count), df, rank, added_rank, added_rank.astype(bool))

    def _fill(self, piece: Piece, span: Projection, residuals: Array) -> None:
        self.residuals[piece.rows] = residuals
        self.squares[piece.analyses] = np.bincount(piece.owner, residuals**2)
        self.df[piece.analyses] = np.bincount(piece.owner) - span.rank
        self.rank[piece.analyses] = span.rank
        self.added_rank[:, piece.analyses] = span.added_rank
        self.indistinct[:, piece.analyses] = span.indistinct

    @property
    def mean_square(self) -> Array:
        """NaN where no degrees of freedom are left."""
        return self.squares / np.where(self.df > 0, self.df, np.nan)


class LeastSquaresMeans(NamedTuple):
    """Each group's mean prediction, with every row of its analysis put in that group.

    Their differences are those of the groups' coefficients. Both arrays are NaN for a group with
    no rows, and throughout an analysis that is not `estimable`.
    """

    #: Shaped (groups, analyses).
    means: Array
    #: In units of the residual variance, shaped (groups, groups, analyses).
    covariance: Array
    #: Whether the terms leave every difference between the groups to be estimated.
    estimable: Array
    regression: Regression


def regress(response: Array, analysis: Array, count: int, terms: Sequence[Term]) -> Regression:
    """Regress on an intercept and the terms, in each of `count` analyses. No value may be NaN."""
    fit = Regression._blank(len(response), count, len(terms))
    for piece, span in _projections(analysis, count, terms):
        fit._fill(piece, span, span.solve(response[piece.rows])[0])
    return fit


def regress_with_leverages(
    response: Array, analysis: Array, count: int, terms: Sequence[Term]
) -> tuple[Regression, Array]:
    """`regress`, and the diagonal of its hat matrix. A row that is fitted exactly has nearly 1."""
    fit = Regression._blank(len(response), count, len(terms))
    hat = np.empty(len(response))
    for piece, span in _projections(analysis, count, terms):
        fit._fill(piece, span, span.solve(response[piece.rows])[0])
        hat[piece.rows] = span.leverages()
    return fit, hat


def ranks(analysis: Array, count: int, terms: Sequence[Term], groups: Array | None = None) -> Array:
    """Each analysis's rank, counting the intercept and any groups, as `adjust_means` has them."""
    found = np.zeros(count, dtype=np.intp)
    for piece, span in _projections(analysis, count, terms, groups):
        found[piece.analyses] = span.rank
    return found


def adjust_means(
    response: Array, analysis: Array, count: int, terms: Sequence[Term], groups: Array
) -> LeastSquaresMeans:
    """`regress` on the terms and the groups. `groups` numbers them from 0 within each analysis."""
    most = int(groups.max(initial=0)) + 1
    regression = Regression._blank(len(response), count, len(terms))
    estimable = np.zeros(count, dtype=bool)
    means = np.full((count, most), np.nan)
    covariance = np.full((count, most, most), np.nan)

    for piece, span in _projections(analysis, count, terms, groups):
        values = response[piece.rows]
        codes = groups[piece.rows]
        residuals, coefficients = span.solve(values)
        regression._fill(piece, span, residuals)

        size = int(codes.max()) + 1
        sizes = np.bincount(piece.owner * size + codes, minlength=len(piece.analyses) * size)
        sizes = sizes.reshape(-1, size)
        nobs = sizes.sum(axis=1, keepdims=True)
        basis = span.basis[:, -size:, -size:]
        group_df = np.count_nonzero(np.diagonal(basis, axis1=1, axis2=2), axis=1)
        estimable[piece.analyses] = group_df == np.count_nonzero(sizes, axis=1) - 1

        # The mean of the fitted values is the grand mean, which no contrast is correlated with.
        shares = sizes / nobs
        known = np.where((sizes > 0) & estimable[piece.analyses, None], 1, np.nan)
        effects = coefficients[:, -size:]
        effects = effects - (shares * effects).sum(axis=1, keepdims=True)
        grand_mean = np.bincount(piece.owner, values)[:, None] / nobs
        means[piece.analyses, :size] = known * (grand_mean + effects)
        root = known[:, None] * (basis - basis @ shares[..., None])
        covariance[piece.analyses, :size, :size] = 1 / nobs[..., None] + root.swapaxes(1, 2) @ root

    return LeastSquaresMeans(means.T, np.moveaxis(covariance, 0, -1), estimable, regression)
