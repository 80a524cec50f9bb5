"""The maximum of any design's likelihood under a null hypothesis, by Newton's method.

A *point* is the nuisance parameters followed by any shared variable of the constraint, shaped
(variables, blocks, analyses).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..designs import Likelihood
from ..numerics.arrays import Array, Index, pick, spans
from ..numerics.autodiff import Jet
from ..numerics.newton import maximise
from .constraints import PointNull
from .starting_values import GroupMLEs, starting_points

#: Groups that are fitted together: few enough that the work stays in the processor's cache.
_TILE = 12_000


class Solution(NamedTuple):
    """The global maximum of a likelihood under a constraint."""

    constraint: PointNull
    point: Array
    loglik: Array

    @property
    def nuisance(self) -> Array:
        return self.point[: len(self.point) - self.constraint.free]

    @property
    def log_values(self) -> Array:
        return self.constraint.log_values(self.point[-1] if self.constraint.free else None)


def maximise_constrained(
    likelihood: Likelihood, constraint: PointNull, mles: GroupMLEs
) -> Solution:
    """The best of the local maxima."""
    start, owner = starting_points(likelihood, constraint, mles)
    if not len(start):
        return Solution(constraint, start, likelihood(constraint.offset, []).sum(axis=0))

    def local_maxima(tile: slice) -> tuple[Array, Array]:
        def objective(index: Index) -> Callable[[list[Jet]], Jet]:
            some = likelihood.take(owner[tile][index])
            null = constraint.take(owner[tile][index])
            return lambda variables: some(*null.coordinates(variables))

        return maximise(objective, start[..., tile], len(start) - constraint.free)

    tiles = spans(len(owner), _TILE // start.shape[1])
    points, logliks = zip(*map(local_maxima, tiles), strict=True)
    point = np.concatenate(points, axis=-1)
    loglik = np.concatenate(logliks)
    converged = ~np.isnan(point).any(axis=(0, 1))
    order = np.lexsort((-loglik - 1e-6 * converged, owner))
    best = order[np.searchsorted(owner[order], np.arange(len(mles.loglik)))]
    return Solution(constraint, pick(point, best), np.where(converged[best], loglik[best], np.nan))
