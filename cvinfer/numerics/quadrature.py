"""Weighted points that give a smooth statistic's moments sooner than equal draws do."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import special

from .arrays import Array
from .draws import REPLICATES, Draws

#: Nodes with less than this share of the weight are dropped.
_NEGLIGIBLE = 1e-6
_GOLDEN = (np.sqrt(5) - 1) / 2


class WeightedPoints(Draws):
    """Points that stand in for draws.

    Parameters
    ----------
    scores : ndarray
        The normal scores of each group's variance, and then of each group's mean.
    weights : ndarray
        A column for the estimate, and one for each jackknife estimate if there are any.
    """

    def __init__(self, nobs: Array, scores: Array, weights: Array) -> None:
        super().__init__(nobs, len(weights), seed=0)
        self._points = scores
        self._block_size = len(weights)
        self._weights = weights / weights.sum(axis=0)

    def means(self, values: Array) -> Array:
        return np.einsum("...j,jk->...k", values, self._weights)

    def _scores(self) -> Iterator[Array]:
        yield self._points


def gauss_hermite(*orders: int) -> tuple[Array, Array]:
    """The product rule for independent normal scores: nodes (scores, points), and weights."""
    nodes, weights = zip(*map(special.roots_hermitenorm, orders), strict=True)
    product = reduce(np.multiply.outer, weights).ravel()
    grid = np.array(np.meshgrid(*nodes, indexing="ij")).reshape(len(orders), -1)
    return grid, product / product.sum()


def _error_bound(nobs: Array) -> float:
    """What the two rules below were found to achieve for r and Λ, at log SDs up to 50."""
    return float(0.012 / nobs.min() ** 1.5 + 1e-4)


class VariancesRule(WeightedPoints):
    """A Gauss rule for a statistic of two sample variances."""

    def __init__(self, nobs: Array) -> None:
        scores, weights = gauss_hermite(*(7 + int(20 / n) for n in nobs))
        kept = weights > _NEGLIGIBLE
        super().__init__(nobs, np.vstack([scores, 0 * scores])[:, kept], weights[kept, None])
        self.error = _error_bound(nobs)


class ContrastRule(WeightedPoints):
    """A rule for a statistic of two sample variances and the difference of the means.

    Like a t statistic, it turns sharply at a difference of zero if the groups are small. So the
    difference takes a trapezium rule whose nodes crowd there, staggered from one pair of
    variances to the next, and fewer where the pair is unlikely.
    """

    def __init__(self, nobs: Array) -> None:
        variances, weights = gauss_hermite(*(max(3 + int(14 / n), 4) for n in nobs))
        most = 9 + 24 / nobs.min()
        width = min(nobs.min() / 6, 2)
        counts = np.ceil(most * np.maximum(weights / weights.max(), 1e-4) ** 0.125).astype(int)
        pair = np.repeat(np.arange(len(counts)), counts)
        position = np.concatenate([np.arange(count) for count in counts]) + pair * _GOLDEN % 1
        angle = (2 * position / counts[pair] - 1) * np.arcsinh(4.7 / width)
        difference = width * np.sinh(angle)
        density = np.cosh(angle) * np.exp(-(difference**2) / 2)
        weights = weights[pair] * density / np.bincount(pair, density)[pair]
        kept = weights > _NEGLIGIBLE
        scores = np.vstack([variances[:, pair], difference, -difference])
        super().__init__(nobs, scores[:, kept], weights[kept, None])
        self.error = _error_bound(nobs)

    def sample_means(self, mean: Array, variance: Array, noise: Array) -> Array:
        """Each mean moves by its expected part of the difference."""
        share = variance / self.nobs / (variance / self.nobs).sum(axis=0)
        return mean + np.sqrt(variance * share) * noise


def balanced_draws(nobs: Array, n_sim: int, seed: int) -> WeightedPoints:
    """Draws that visit the tails more often, weighted to have exact means and covariances.

    They are all one replicate, which covers the space more evenly than eight short ones. The
    jackknife leaves out an eighth at a time, and so overstates their error.
    """
    widening = 1.15
    scores = widening * Draws(nobs, REPLICATES * n_sim, seed).scores()[:, ::REPLICATES]
    likelihood_ratio = np.exp((widening**-2 - 1) * (scores**2).sum(axis=0) / 2)
    left_out = np.arange(n_sim) * REPLICATES // n_sim == np.arange(-1, REPLICATES)[:, None]

    terms = np.vstack([np.ones(n_sim), scores])
    first, second = np.triu_indices(len(terms))
    products = terms[first] * terms[second]
    expected = (first == second).astype(float)
    weights = [
        prior * (np.linalg.solve((prior * products) @ products.T, expected) @ products)
        for prior in np.where(left_out, 0, likelihood_ratio)
    ]
    return WeightedPoints(nobs, scores, np.transpose(weights))
