"""Least squares on factors and slopes, for many analyses at once.

Rows come as one long table, in any order, each with the number of its analysis. Every model has
an intercept. Its largest factor is absorbed by its means, and the other terms are sparse columns
with one entry in each row, so only their cross-products are ever dense.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, partition, spans
from .tails import f_tails

#: The most columns that one analysis may have beside its largest factor.
MOST_COLUMNS = 2_000
#: The most entries in the table of those columns against the levels of a random factor.
MOST_ENTRIES = 30_000_000
#: Small analyses are solved together, in pieces of about this many rows.
_PIECE_ROWS = 2**16
#: Leverages are computed from dense blocks of about this many entries.
_SCORES_AT_ONCE = 2**18
#: A column adds nothing if the others leave less than this share of its sum of squares.
_ALIASED = 1e-10
#: Nor does a slope, if centring leaves less than this share. That is done row by row.
_ROUNDING = 1e-23


class TooLarge(ValueError):
    """An analysis passes `MOST_COLUMNS` or `MOST_ENTRIES`."""


class Term(NamedTuple):
    """A factor, slopes, or slopes within each level of a factor."""

    #: Each row's level, as an integer from 0. Levels need not all occur.
    codes: Array | None = None
    #: Shaped (rows,), or (rows, slopes) for a term such as a spline.
    values: Array | None = None

    def take(self, rows: Array) -> Term:
        return Term(*(None if part is None else part[rows] for part in self))


class Piece(NamedTuple):
    """Analyses of similar size, which are solved together."""

    analyses: Array
    rows: Array
    #: For each of `rows`, the position of its analysis in `analyses`.
    owner: Array


def pieces(analysis: Array, count: int) -> Iterator[Piece]:
    """Cut a long table into pieces of bounded size. An analysis with no rows is in none."""
    sizes = np.bincount(analysis, minlength=count)
    order = np.argsort(analysis, kind="stable")
    first = np.cumsum(sizes) - sizes
    filled = np.flatnonzero(sizes)
    for similar in partition(np.log2(sizes[filled]).astype(int)):
        for some in spans(len(similar), _PIECE_ROWS // sizes[filled[similar]].max()):
            analyses = filled[similar[some]]
            own_sizes = sizes[analyses]
            owner = np.repeat(np.arange(len(analyses)), own_sizes)
            shift = first[analyses] - (np.cumsum(own_sizes) - own_sizes)
            yield Piece(analyses, order[np.arange(len(owner)) + shift[owner]], owner)


class _Levels(NamedTuple):
    """The levels of a factor that occur, numbered through one analysis after another."""

    of_row: Array
    #: For each level, its analysis.
    owner: Array

    @classmethod
    def of(cls, codes: Array, analysis: Array, count: int) -> _Levels:
        size = int(codes.max()) + 1
        keys = analysis * size + codes
        if count * size > 8 * len(keys):
            found, of_row = np.unique(keys, return_inverse=True)
            return cls(of_row, found // size)
        occurs = np.bincount(keys) > 0
        return cls((np.cumsum(occurs) - 1)[keys], np.flatnonzero(occurs) // size)

    @property
    def position(self) -> Array:
        """The number of each row's level within its own analysis."""
        within = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        return within[self.of_row]

    def sums(self, values: Array) -> Array:
        return np.bincount(self.of_row, values, len(self.owner))

    def centred(self, values: Array, weights: Array) -> Array:
        return values - (self.sums(weights * values) / self.sums(weights))[self.of_row]

    def determines(self, other: _Levels) -> bool:
        """Whether each of these levels lies within one of the other's."""
        parent = np.empty(len(self.owner), dtype=np.intp)
        parent[self.of_row] = other.of_row
        return np.array_equal(parent[self.of_row], other.of_row)


class _Columns(NamedTuple):
    """One column for each level, which holds `values` in that level's rows and 0 elsewhere."""

    levels: _Levels
    values: Array


def _slope_columns(
    slopes: list[_Columns], factors: list[_Levels], weights: Array
) -> list[_Columns]:
    """Slopes with the same span as these, given the factors, but far from collinear.

    Cross-products would lose the digits in which dates, or a year and its square, differ. So each
    slope is first centred, and cleared of the earlier slopes within the same levels.
    """
    done: list[_Columns] = []
    for levels, raw in slopes:
        raw = raw / (np.abs(raw).max() or 1.0)  # no square may overflow
        values = raw
        if finer := next((factor for factor in factors if factor.determines(levels)), None):
            values = finer.centred(finer.centred(values, weights), weights)
        for earlier in done:
            if np.array_equal(earlier.levels.of_row, levels.of_row):
                overlap = levels.sums(weights * values * earlier.values)
                values = values - overlap[levels.of_row] * earlier.values
        squares = levels.sums(weights * values**2)
        varies = squares > _ROUNDING * levels.sums(weights * raw**2)
        length = np.sqrt(np.where(varies, squares, np.inf))
        done.append(_Columns(levels, values / length[levels.of_row]))
    return done


def _orthonormal(products: Array, floor: Array) -> Array:
    """Lower triangular W with W·products·W′ = I, but for a row of 0 at each aliased column.

    Both are shaped (analyses, columns, columns). W′W is a generalised inverse of the products.
    """
    basis = np.zeros_like(products)
    for k in range(products.shape[1]):
        earlier = basis[:, :k, :k]
        overlap = (earlier @ products[:, k, :k, None])[..., 0]
        left = products[:, k, k] - (overlap**2).sum(axis=1)
        length = np.sqrt(np.where(left > floor[:, k], left, np.inf))
        basis[:, k, :k] = -(overlap[:, None] @ earlier)[:, 0] / length[:, None]
        basis[:, k, k] = 1 / length
    return basis


def _sparse(columns: list[Array], values: list[Array], width: int) -> Any:
    """A matrix with one entry in each row from each pair of arrays."""
    from scipy import sparse

    starts = np.arange(len(columns[0]) + 1) * len(columns)
    entries = (np.column_stack(values).ravel(), np.column_stack(columns).ravel(), starts)
    return sparse.csr_array(entries, shape=(len(starts) - 1, width))


class Projection:
    """The span of some terms, in each analysis of one `Piece`.

    Parameters
    ----------
    analysis : ndarray
        Each row's analysis, from 0. Each must have a row.
    terms : sequence of Term
        They may overlap in any way.
    weights : ndarray, optional
        The number of observations of which each row is the mean.
    groups : ndarray, optional
        The codes of one more factor, whose columns come last and are never absorbed.

    Attributes
    ----------
    rank : ndarray
        For each analysis, counting the intercept.
    basis : ndarray
        Each analysis's orthonormal combinations of the columns, once the factor is absorbed.
    """

    def __init__(
        self,
        analysis: Array,
        terms: Sequence[Term],
        weights: Array | None = None,
        groups: Array | None = None,
    ) -> None:
        self._analysis = analysis
        self._count = int(analysis.max()) + 1
        self._weights = np.ones(len(analysis)) if weights is None else weights
        self._absorbed, blocks = self._arrange(terms)
        self._absorbed_sizes = self._absorbed.sums(self._weights)
        self.rank = np.bincount(self._absorbed.owner)

        positions = [block.levels.position for block in blocks]
        values = [block.values for block in blocks]
        if groups is not None:
            positions.append(groups)
            values.append(np.ones(len(groups)))
        edges = np.cumsum([0, *(position.max() + 1 for position in positions)])
        self._width = int(edges[-1])
        if self._width > MOST_COLUMNS:
            raise TooLarge(f"{self._width:,} columns, where the most is {MOST_COLUMNS:,}")
        self.basis = np.zeros((self._count, 0, 0))
        if not positions:
            return

        first = analysis * self._width
        columns = [first + edge + place for edge, place in zip(edges, positions, strict=False)]
        self._columns = _sparse(columns, values, self._count * self._width)
        weighted = _sparse(columns, [self._weights * v for v in values], self._count * self._width)
        products = self._blocks(self._columns.T @ weighted)
        floor = _ALIASED * np.diagonal(products, axis1=1, axis2=2)
        totals = self._indicators(self._absorbed, 1 / np.sqrt(self._absorbed_sizes)).T @ weighted
        self.basis = _orthonormal(products - self._blocks(totals.T @ totals), floor)
        self.rank += np.count_nonzero(np.diagonal(self.basis, axis1=1, axis2=2), axis=1)

    def _arrange(self, terms: Sequence[Term]) -> tuple[_Levels, list[_Columns]]:
        """The factor to absorb, and the columns of everything else."""
        whole = _Levels(self._analysis, np.arange(self._count))
        factors = []
        slopes = []
        for codes, values in terms:
            levels = whole if codes is None else _Levels.of(codes, self._analysis, self._count)
            if values is None:
                factors.append(levels)
            else:
                each = values.reshape(len(values), -1).T.astype(float)
                slopes += [_Columns(levels, slope) for slope in each]
        factors.sort(key=lambda levels: -len(levels.owner))
        absorbed, *others = factors or [whole]
        ones = np.ones(len(self._analysis))
        dummies = [_Columns(levels, ones) for levels in others if not absorbed.determines(levels)]
        return absorbed, dummies + _slope_columns(slopes, [absorbed, *others], self._weights)

    @staticmethod
    def _indicators(levels: _Levels, scale: Array) -> Any:
        """A sparse column for each level, which holds that level's `scale`."""
        return _sparse([levels.of_row], [scale[levels.of_row]], len(levels.owner))

    def _blocks(self, matrix: Any) -> Array:
        """Each analysis's block of a sparse, block diagonal matrix."""
        entries = matrix.tocoo()
        blocks = np.zeros((self._count * self._width, self._width))
        blocks[entries.row, entries.col % self._width] = entries.data
        return blocks.reshape(self._count, self._width, self._width)

    def solve(self, response: Array) -> tuple[Array, Array]:
        """The residuals, and the columns' coefficients, shaped (analyses, columns).

        An aliased column's is 0. A second pass fits what rounding left of the first.
        """
        residuals = self._absorbed.centred(response, self._weights)
        residuals = self._absorbed.centred(residuals, self._weights)
        coefficients = np.zeros((self._count, self._width))
        if not self._width:
            return residuals, coefficients
        for _ in range(2):
            totals = self._columns.T @ (self._weights * residuals)
            scores = self.basis @ totals.reshape(self._count, self._width, 1)
            step = (scores.swapaxes(1, 2) @ self.basis)[:, 0]
            fitted = self._columns @ step.ravel()
            residuals = self._absorbed.centred(residuals - fitted, self._weights)
            coefficients += step
        return residuals, coefficients

    def _absorbed_means(self) -> Any:
        """The columns' means in each level of the absorbed factor, as a sparse matrix."""
        absorbed = self._absorbed
        shares = self._weights / self._absorbed_sizes[absorbed.of_row]
        return _sparse([absorbed.of_row], [shares], len(absorbed.owner)).T @ self._columns

    def leverages(self) -> Array:
        """The diagonal of the hat matrix."""
        level = self._absorbed.of_row
        found = 1 / self._absorbed_sizes[level]
        if self._width:
            means = self._absorbed_means().tocsr()
            basis = np.ascontiguousarray(self.basis.swapaxes(1, 2)).reshape(-1, self._width)
            order = np.argsort(level, kind="stable")
            for some in spans(len(order), _SCORES_AT_ONCE // self._width):
                rows = order[some]
                first, last = level[rows[[0, -1]]]
                centres = means[first : last + 1] @ basis
                scores = self._columns[rows] @ basis - centres[level[rows] - first]
                found[rows] += np.einsum("ij,ij->i", scores, scores)
        return np.minimum(self._weights * found, 1)

    def unexplained(self, codes: Array) -> Array:
        """What a random factor of variance 1 adds to the expected residual sum of squares.

        That is tr((I − P)ZZ′), with Z the factor's indicators.
        """
        levels = _Levels.of(codes, self._analysis, self._count)
        absorbed = self._absorbed
        shared = _Levels.of(levels.of_row, absorbed.of_row, len(absorbed.owner))
        counts = shared.sums(self._weights)
        sizes = self._absorbed_sizes[shared.owner]
        left = np.bincount(absorbed.owner[shared.owner], counts * (1 - counts / sizes))
        if not self._width:
            return left

        entries = self._width * np.bincount(levels.owner).max()
        if entries > MOST_ENTRIES:
            raise TooLarge(f"{entries:,} entries, where the most is {MOST_ENTRIES:,}")
        indicators = _sparse([levels.of_row], [self._weights], len(levels.owner)).T
        members = self._indicators(absorbed, np.ones(len(absorbed.owner)))
        totals = indicators @ self._columns - (indicators @ members) @ self._absorbed_means()
        products = self._blocks(totals.T @ totals)
        return left - ((self.basis @ products) * self.basis).sum(axis=(1, 2))


class Regression(NamedTuple):
    """Each analysis's fit. One with no rows has 0 for all three of its figures."""

    #: In the order of the rows.
    residuals: Array
    #: Their sum of squares, and its degrees of freedom.
    squares: Array
    df: Array
    #: Counting the intercept.
    rank: Array

    @property
    def mean_square(self) -> Array:
        """NaN where no degrees of freedom are left."""
        return self.squares / np.where(self.df > 0, self.df, np.nan)

    def pvalue_over(self, smaller: Regression) -> Array:
        """The F test of the terms that a smaller model lacks; NaN where there is none."""
        added = np.where(smaller.df > self.df, smaller.df - self.df, np.nan)
        with np.errstate(all="ignore"):
            f = np.maximum(smaller.squares - self.squares, 0) / added / self.mean_square
            return f_tails(f, added, self.df)[1]


class AdjustedMeans(NamedTuple):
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


def _regression(residuals: Array, rank: Array, analysis: Array) -> Regression:
    squares = np.bincount(analysis, residuals**2, len(rank))
    return Regression(residuals, squares, np.bincount(analysis, minlength=len(rank)) - rank, rank)


def regress(response: Array, analysis: Array, count: int, terms: Sequence[Term]) -> Regression:
    """Regress on an intercept and the terms, in each of `count` analyses. No value may be NaN."""
    residuals = np.empty(len(response))
    rank = np.zeros(count, dtype=np.intp)
    for piece in pieces(analysis, count):
        span = Projection(piece.owner, [term.take(piece.rows) for term in terms])
        residuals[piece.rows], _ = span.solve(response[piece.rows])
        rank[piece.analyses] = span.rank
    return _regression(residuals, rank, analysis)


def leverages(analysis: Array, count: int, terms: Sequence[Term]) -> Array:
    """Each row's diagonal entry of the hat matrix of `regress`.

    A row that is fitted exactly has 1, to within rounding.
    """
    found = np.empty(len(analysis))
    for piece in pieces(analysis, count):
        span = Projection(piece.owner, [term.take(piece.rows) for term in terms])
        found[piece.rows] = span.leverages()
    return found


def added_ranks(analysis: Array, count: int, terms: Sequence[Term]) -> Array:
    """The rank that each term adds to those before it, shaped (terms, analyses)."""
    ranks = np.zeros((len(terms) + 1, count), dtype=np.intp)
    for piece in pieces(analysis, count):
        own = [term.take(piece.rows) for term in terms]
        for stop in range(len(terms) + 1):
            ranks[stop, piece.analyses] = Projection(piece.owner, own[:stop]).rank
    return np.diff(ranks, axis=0)


def adjust_means(
    response: Array, analysis: Array, count: int, terms: Sequence[Term], groups: Array
) -> AdjustedMeans:
    """`regress` on the terms and the groups. `groups` numbers them from 0 within each analysis."""
    most = int(groups.max(initial=0)) + 1
    residuals = np.empty(len(response))
    rank = np.zeros(count, dtype=np.intp)
    estimable = np.zeros(count, dtype=bool)
    means = np.full((count, most), np.nan)
    covariance = np.full((count, most, most), np.nan)

    for piece in pieces(analysis, count):
        values = response[piece.rows]
        codes = groups[piece.rows]
        span = Projection(piece.owner, [term.take(piece.rows) for term in terms], groups=codes)
        residuals[piece.rows], coefficients = span.solve(values)
        rank[piece.analyses] = span.rank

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

    regression = _regression(residuals, rank, analysis)
    return AdjustedMeans(means.T, np.moveaxis(covariance, 0, -1), estimable, regression)
