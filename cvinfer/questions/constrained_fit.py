"""The maximum of any design's likelihood under a null hypothesis, by Newton's method.

A *point* is the nuisance parameters followed by any shared variable of the constraint, shaped
(variables, blocks, analyses). The searches start from points that lead to every local maximum.
A start is NaN for an analysis that does not need it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..designs import Likelihood
from ..designs.bivariate import PairedLikelihood
from ..numerics.arrays import Array, Index, pick, spans
from ..numerics.autodiff import Jet
from ..numerics.newton import maximise
from .constraints import PointNull

#: Groups that are fitted together: few enough that the work stays in the processor's cache.
_TILE = 12_000
#: The most groups whose estimates serve as starting values.
_MOST_STARTS = 8
#: How far beyond the groups' own values a shared one is sought, in standard errors.
_DISTANCES = np.array([1, 2, 3, 4.5, 7, 10, 15, 30])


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


class GroupMLEs(NamedTuple):
    """The maximum of a likelihood in which every group is free."""

    log_values: Array
    loglik: Array

    @classmethod
    def of(cls, likelihood: Likelihood) -> GroupMLEs:
        log_values, nuisance = likelihood.mle()
        return cls(log_values, likelihood(log_values, nuisance).sum(axis=0))


class _Problem(NamedTuple):
    likelihood: Likelihood[Any]
    constraint: PointNull
    mles: GroupMLEs
    #: The groups' rough standard errors.
    errors: Array

    def take(self, index: Array) -> _Problem:
        mles = GroupMLEs(pick(self.mles.log_values, index), self.mles.loglik[index])
        likelihood = self.likelihood.take(index)
        return _Problem(likelihood, self.constraint.take(index), mles, pick(self.errors, index))

    def deviance(self, point: Array) -> Array:
        loglik = self.likelihood(*self.constraint.coordinates(list(point))).sum(axis=0)
        return 2 * (self.mles.loglik - loglik)

    def at(self, t: Array) -> list[Array]:
        """The likelihood's own starting values, when the shared variable is t."""
        found = self.likelihood.starting_values(self.constraint.log_values(t))
        shared = np.broadcast_to(t, (self.constraint.free, *found[0].shape[1:]))
        return [np.concatenate([nuisance, shared]) for nuisance in found]

    def at_weighted_mean(self) -> list[Array]:
        """Start at the inverse-variance weighted mean of the groups' estimates of t."""
        own, slope = self.constraint.inverse(self.mles.log_values)
        weight = (slope * self.errors.min(axis=0) / self.errors) ** 2
        return self.at((weight * own).sum(axis=0) / weight.sum(axis=0))

    def at_group_mles(self) -> list[Array]:
        """Start at each group's own estimate of t in turn."""
        own, _ = self.constraint.inverse(self.mles.log_values)
        ranks = np.unique(np.linspace(0, len(own) - 1, _MOST_STARTS).round().astype(int))
        return [point for t in np.sort(own, axis=0)[ranks] for point in self.at(t)]

    def on_ridges(self, likelihood: PairedLikelihood, best_deviance: Array) -> list[Array]:
        """Start on each ridge. That is close to its maximum, so a far lower one is dropped."""
        points = []
        for log_values, nuisance in likelihood.ridge_starts(self.constraint.excess):
            own, slope = self.constraint.inverse(log_values)
            t = (slope * own).sum(axis=0) / slope.sum(axis=0)
            point = np.concatenate([nuisance, t[None, None]])
            may_be_best = self.deviance(point) < best_deviance + 2 * likelihood.unimodal_deviance
            points.append(np.where(may_be_best, point, np.nan))
        return points

    def beyond_group_mles(self, likelihood: PairedLikelihood, best_deviance: Array) -> list[Array]:
        """Start below and above the groups' estimates, as far out as a better fit could lie."""
        own, _ = self.constraint.inverse(self.mles.log_values)
        distance = _DISTANCES[:, None, None] * self.errors
        points = []
        for trials in ((own - distance).min(axis=1), (own + distance).max(axis=1)):
            log_values = self.constraint.log_values(trials[:, None]).swapaxes(0, 1)
            feasible = np.count_nonzero(
                likelihood.least_deviance(log_values) < best_deviance, axis=0
            )
            if feasible.any():
                farthest = trials[feasible - 1, np.arange(len(best_deviance))]
                points += self.at(np.where(feasible > 0, farthest, np.nan))
        return points

    def near_other_maxima(self, best_deviance: Array) -> list[Array]:
        """Starts near any other maxima, given the deviance of a point that is known already."""
        if not self.constraint.free:
            return []
        points = self.at_group_mles()
        if isinstance(self.likelihood, PairedLikelihood):
            points += self.on_ridges(self.likelihood, best_deviance)
            best_deviance = np.fmin.reduce([best_deviance, *map(self.deviance, points)])
            points += self.beyond_group_mles(self.likelihood, best_deviance)
        return points


def _starting_points(
    likelihood: Likelihood[Any], constraint: PointNull, mles: GroupMLEs
) -> tuple[Array, Array]:
    """The starting points, and their analyses' numbers.

    The weighted mean serves alone, unless its deviance is large enough for other maxima to exist.
    """
    errors = likelihood.stats.log_std_error(likelihood.parameter)
    problem = _Problem(likelihood, constraint, mles, errors)
    first = problem.at_weighted_mean()[0]
    deviance = problem.deviance(first)
    points = [first]
    owners = [np.arange(len(deviance))]
    if (index := np.flatnonzero(~(deviance < likelihood.unimodal_deviance))).size:
        problem = problem.take(index)
        _, *others = problem.at_weighted_mean()
        others += problem.near_other_maxima(deviance[index])
        points += others
        owners += [index] * len(others)
    start = np.concatenate(points, axis=-1)
    wanted = np.isfinite(start).all(axis=(0, 1))
    wanted[: len(deviance)] = True
    return start.compress(wanted, axis=-1), np.concatenate(owners)[wanted]


def maximise_constrained(
    likelihood: Likelihood, constraint: PointNull, mles: GroupMLEs
) -> Solution:
    """The best of the local maxima."""
    start, owner = _starting_points(likelihood, constraint, mles)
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
