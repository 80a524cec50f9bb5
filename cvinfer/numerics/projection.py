"""The projection on factors and slopes, in several analyses at once.

Every model has an intercept. Its largest factor is absorbed by its means, and the other terms are
sparse columns with one entry in each row, so only their cross-products are ever dense. Those
settle which columns of a factor count. A slope that they leave in doubt is judged by `slopes`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import EPSILON, Array, spans
from .levels import Levels, sparse_rows
from .slopes import ARITHMETIC, RESOLVED, Columns, lengths, orthonormalise

#: The most columns that one analysis may have beside its largest factor.
MOST_COLUMNS = 2_000
#: The most entries in the table of those columns against the levels of a random factor.
MOST_ENTRIES = 30_000_000
#: Leverages are computed from dense blocks of about this many entries.
_SCORES_AT_ONCE = 2**18
#: Cross-products cannot tell this share of a sum of squares from 0. Each row adds `EPSILON`.
_ALIASED = 1e-10
#: They are trusted with a slope if the other columns leave this share of its sum of squares.
_CLEAR = 1e-6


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


def _orthonormal(products: Array, rounding: Array, least: Array) -> Array:
    """Lower triangular W with W·products·W′ = I, but for a row of 0 at each aliased column.

    Both are shaped (analyses, columns, columns). W′W is a generalised inverse of the products.
    A column is aliased unless what is left of its sum of squares passes both its `least` and the
    `rounding` of all the sums of squares that this was computed from.
    """
    basis = np.zeros_like(products)
    for k in range(products.shape[1]):
        earlier = basis[:, :k, :k]
        overlap = (earlier @ products[:, k, :k, None])[..., 0]
        coefficients = (overlap[:, None] @ earlier)[:, 0]
        left = products[:, k, k] - (overlap**2).sum(axis=1)
        floor = rounding[:, k] + np.einsum("ij,ij->i", coefficients**2, rounding[:, :k])
        length = np.sqrt(np.where(left > np.maximum(floor, least[:, k]), left, np.inf))
        basis[:, k, :k] = -coefficients / length[:, None]
        basis[:, k, k] = 1 / length
    return basis


def _check_entries(entries: int) -> None:
    if entries > MOST_ENTRIES:
        raise TooLarge(f"{entries:,} entries, where the most is {MOST_ENTRIES:,}")


def _width_of(levels: Levels) -> int:
    return int(np.bincount(levels.owner).max())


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
    added_rank : ndarray
        What each term adds to it, shaped (terms, analyses). Factors come first, from the largest,
        and then slopes, from those with the fewest levels. Ties are taken in order.
    indistinct : ndarray
        In the same shape, whether a term has a slope that was left out although it may be real.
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
        self._whole = Levels(analysis, np.arange(self._count))
        self._weights = np.ones(len(analysis)) if weights is None else weights
        self._groups = groups
        self._n_groups = 0 if groups is None else int(groups.max()) + 1
        self.added_rank = np.zeros((len(terms), self._count), dtype=np.intp)
        self.indistinct = np.zeros(self.added_rank.shape, dtype=bool)

        blocks = self._arrange(terms)
        self._absorbed_sizes = self._absorbed.sums(self._weights)
        self.rank = np.bincount(self._absorbed.owner)
        self._width = 0
        self.basis = np.zeros((self._count, 0, 0))
        if not blocks and groups is None:
            return

        self._factorise(blocks)
        if doubtful := self._own_parts(blocks):
            recovered = [slope for slope in self._judged(doubtful) if slope.values.any()]
            if recovered:
                blocks += recovered
                self._factorise(blocks)

        is_fitted = np.diagonal(self.basis, axis1=1, axis2=2) > 0
        self.rank += is_fitted.sum(axis=1)
        for block, start, stop in zip(blocks, self._edges, self._edges[1:], strict=False):
            self.added_rank[block.term] += is_fitted[:, start:stop].sum(axis=1)

    def _arrange(self, terms: Sequence[Term]) -> list[Columns]:
        """Choose the factor to absorb, and return the columns of everything else."""
        levels = [
            self._whole if codes is None else Levels.of(codes, self._analysis, self._count)
            for codes, _ in terms
        ]
        factors = [k for k, term in enumerate(terms) if term.values is None]
        factors.sort(key=lambda k: -len(levels[k].owner))
        self._absorbed = levels[factors[0]] if factors else self._whole
        if factors:
            self.added_rank[factors[0]] = np.bincount(self._absorbed.owner) - 1
        blocks = [
            Columns.of_factor(levels[k], k)
            for k in factors[1:]
            if not self._absorbed.determines(levels[k])
        ]

        tables = {
            k: values.reshape(len(values), -1).astype(float, copy=False)
            for k, (_, values) in enumerate(terms)
            if values is not None
        }
        width = sum(_width_of(block.levels) for block in blocks) + self._n_groups
        width += sum(_width_of(levels[k]) * table.shape[1] for k, table in tables.items())
        if width > MOST_COLUMNS:
            raise TooLarge(f"{width:,} columns, where the most is {MOST_COLUMNS:,}")

        centring = [self._absorbed, *(block.levels for block in blocks)]
        waiting = sorted(tables, key=lambda k: len(levels[k].owner))
        while waiting:
            shared = levels[waiting[0]]
            alike = [k for k in waiting if np.array_equal(levels[k].of_row, shared.of_row)]
            waiting = [k for k in waiting if k not in alike]
            blocks += self._judged(
                [
                    Columns.of_slope(shared, raw, k, centring, self._weights)
                    for k in alike
                    for raw in tables[k].T
                ]
            )
        return blocks

    def _judged(self, slopes: list[Columns]) -> list[Columns]:
        """Make slopes that have the same levels orthonormal, and record the indistinct ones."""
        found, masks = orthonormalise(slopes, self._weights)
        for slope, indistinct in zip(slopes, masks, strict=True):
            self.indistinct[slope.term, slope.levels.owner[indistinct]] = True
        return found

    def _factorise(self, blocks: list[Columns]) -> None:
        """Lay out these columns and the groups', and find their basis."""
        self._edges = np.cumsum([0, *(_width_of(block.levels) for block in blocks)])
        self._width = int(self._edges[-1]) + self._n_groups
        self._size = np.zeros((self._count, self._width))
        self._spread = np.zeros_like(self._size)
        columns = []
        values = [block.values for block in blocks]
        for block, edge in zip(blocks, self._edges, strict=False):
            places = block.levels.owner * self._width + edge + block.levels.position
            self._size.flat[places] = block.size
            self._spread.flat[places] = block.spread
            columns.append(places.astype(np.int32)[block.levels.of_row])
        if self._groups is not None:
            places = self._analysis * self._width + self._edges[-1] + self._groups
            columns.append(places.astype(np.int32))
            values.append(np.ones(len(places)))
        self._columns = sparse_rows(columns, values, self._count * self._width)
        del columns

        products = self._products(self._columns, self._weights)
        squares = np.diagonal(products, axis1=1, axis2=2)
        nobs = np.bincount(self._analysis)[:, None]
        rounding = (_ALIASED + nobs * EPSILON) * squares + (RESOLVED * self._size) ** 2
        least = np.where(self._size > 0, _CLEAR * squares, 0)
        products -= self._products(self._absorbed_means(), self._absorbed_sizes)
        self.basis = _orthonormal(products, rounding, least)

    def _own_parts(self, blocks: list[Columns]) -> list[Columns]:
        """What the other terms leave, row by row, of each slope that the basis left out."""
        is_left_out = (np.diagonal(self.basis, axis1=1, axis2=2) == 0) & (self._size > 0)
        if not is_left_out.any():
            return []
        basis = self.basis.copy()
        basis[:, self._edges[-1] :] = 0  # no groups
        found = []
        for column in np.flatnonzero(is_left_out.any(axis=0)):
            combination = np.zeros_like(self._size)
            combination[:, column] = is_left_out[:, column]
            values = self._columns @ combination.ravel()
            for _ in range(2):
                values, coefficients = self.solve(values, basis)
                combination -= coefficients
            size = np.linalg.norm(combination * self._size, axis=1)
            spread = np.linalg.norm(combination * self._spread, axis=1)
            spread = np.maximum(spread, is_left_out[:, column])  # the column has length 1
            if (lengths(self._whole, values, self._weights) > ARITHMETIC * spread).any():
                term = blocks[np.searchsorted(self._edges, column, side="right") - 1].term
                found.append(Columns(self._whole, values, term, size, spread))
                _check_entries((len(found) - 1) * len(values))
        return found

    def _products(self, matrix: Any, weights: Array) -> Array:
        """Each analysis's weighted cross-products of a sparse matrix that has our columns."""
        if self._count == 1 and self._width > 16 and 4 * matrix.nnz > np.prod(matrix.shape):
            dense = matrix.toarray()
            dense *= np.sqrt(weights)[:, None]
            return (dense.T @ dense)[None]
        weighted = matrix.tocsr(copy=True)
        weighted.data *= np.repeat(weights, np.diff(weighted.indptr))
        entries = (matrix.T @ weighted).tocoo()
        blocks = np.zeros((self._count * self._width, self._width))
        blocks[entries.row, entries.col % self._width] = entries.data
        return blocks.reshape(self._count, self._width, self._width)

    def _absorbed_means(self) -> Any:
        """The columns' means in each level of the absorbed factor, as a sparse matrix."""
        shares = self._weights / self._absorbed_sizes[self._absorbed.of_row]
        return self._absorbed.indicators(shares).T.tocsr() @ self._columns

    def solve(self, response: Array, basis: Array | None = None) -> tuple[Array, Array]:
        """The residuals, and the columns' coefficients, shaped (analyses, columns).

        An aliased column's is 0. A second pass fits what rounding left of the first. `basis` is
        for a fit on only some of the columns.
        """
        basis = self.basis if basis is None else basis
        residuals = self._absorbed.centred(response, self._weights)
        residuals = self._absorbed.centred(residuals, self._weights)
        coefficients = np.zeros((self._count, self._width))
        if not self._width:
            return residuals, coefficients
        for _ in range(2):
            totals = self._columns.T @ (self._weights * residuals)
            scores = basis @ totals.reshape(self._count, self._width, 1)
            step = (scores.swapaxes(1, 2) @ basis)[:, 0]
            fitted = self._columns @ step.ravel()
            residuals = self._absorbed.centred(residuals - fitted, self._weights)
            coefficients += step
        return residuals, coefficients

    def leverages(self) -> Array:
        """The diagonal of the hat matrix."""
        level = self._absorbed.of_row
        found = 1 / self._absorbed_sizes[level]
        if self._width:
            means = self._absorbed_means()
            basis = np.ascontiguousarray(self.basis.swapaxes(1, 2)).reshape(-1, self._width)
            order = np.argsort(level, kind="stable")
            for some in spans(len(order), _SCORES_AT_ONCE // self._width):
                rows = order[some]
                first, last = level[rows[[0, -1]]]
                centres = means[first : last + 1] @ basis
                scores = self._columns[rows] @ basis - centres[level[rows] - first]
                found[rows] += np.einsum("ij,ij->i", scores, scores)
        return np.minimum(self._weights * found, 1)

    def unexplained(self, levels: Levels) -> Array:
        """What the terms leave of each level's indicator z: the sum of squares z′(I − P)z."""
        absorbed = self._absorbed
        shared = Levels.of(absorbed.of_row, levels.of_row, len(levels.owner))
        sizes = self._absorbed_sizes[absorbed.of_row]
        shares = shared.sums(self._weights)[shared.of_row] / sizes
        left = levels.sums(self._weights * (1 - shares))
        if not self._width:
            return left

        _check_entries(self._width * _width_of(levels))
        indicators = levels.indicators(self._weights).T
        members = absorbed.indicators(np.ones(len(self._weights)))
        totals = indicators @ self._columns - (indicators @ members) @ self._absorbed_means()
        if self._count == 1:  # a dense product is quicker
            totals = totals.toarray()
        scores = totals @ self.basis.swapaxes(1, 2).reshape(-1, self._width)
        return left - np.einsum("ij,ij->i", scores, scores)
