"""The fit of χ² mean squares under one linear constraint, for many problems at once.

Mean squares M are independent, with d·M/θ distributed as χ²(d), and the constraint is Σcθ = ψ.
For a normal CV the right side is ψμ², where μ is the true mean over the observed one, and the
observed mean is normal with a known relative variance e.

Signs are chosen so that ΣcM is below the target. With a Lagrange multiplier ν ≥ 0, each x = M/θ
then solves x(1 − x) = νa, with the *coefficient* a = 2cM/d, and 1/μ = 1 + 2νψe. That quadratic has
an upper root, above ½, and a lower one. At a maximum, at most one level takes its lower root. Each
search is in the *distance* |log x| of one *lead* level, which fixes ν and so all the other x.

Arrays over the levels are shaped (levels, problems).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array, spans

#: The distance at which a level's two roots meet.
_DOUBLE_ROOT = float(np.log(2))
#: A target is held within this factor of the terms, and a distance under twice its log.
_MOST_RATIO = 1e60
_MOST_DISTANCE = 280.0
_MAX_STEPS = 120
#: Problems that are solved together: few enough that the work stays in the processor's cache.
_TILE = 8_000


class LikelihoodRoots(NamedTuple):
    """The signed root r of the deviance and Barndorff-Nielsen's u, positive if ΣcM > ψ."""

    r: Array
    u: Array


class _Search(NamedTuple):
    """Constraints with ΣcM below the target, and the lead level of each."""

    df: Array
    terms: Array
    target: Array
    mean_variance: Array
    is_lead: Array
    lead_coefficient: Array

    def take(self, index: Array) -> _Search:
        return _Search._make(part.take(index, axis=-1) for part in self)


class _Point(NamedTuple):
    """The stationary point at some distance: ν, each x, and 1/μ."""

    multiplier: Array
    ratio: Array
    mean_ratio: Array

    @classmethod
    def at(cls, search: _Search, distance: Array) -> _Point:
        log_lead = -np.copysign(distance, search.lead_coefficient)
        lead = np.exp(log_lead)
        multiplier = -lead * np.expm1(log_lead) / search.lead_coefficient
        upper = 0.5 + np.sqrt(np.maximum(0.25 - 2 * multiplier * search.terms / search.df, 1e-30))
        mean_ratio = 1 + 2 * multiplier * search.target * search.mean_variance
        return cls(multiplier, np.where(search.is_lead, lead, upper), mean_ratio)


def _excess(search: _Search, distance: Array) -> tuple[Array, Array]:
    """The log of the constraint's positive parts over its negative ones, and the slope of that."""
    _, ratio, mean_ratio = _Point.at(search, distance)
    lead = np.exp(-np.copysign(distance, search.lead_coefficient))
    multiplier_slope = lead * (2 * lead - 1) / np.abs(search.lead_coefficient)  # dν/d(distance)
    fitted = search.terms / ratio
    term_slopes = np.where(
        search.is_lead, np.abs(fitted), multiplier_slope * fitted**2 / (search.df * (ratio - 0.5))
    )
    fitted_target = search.target / mean_ratio**2
    target_slope = (
        4 * multiplier_slope * fitted_target * search.target * search.mean_variance / mean_ratio
    )

    is_positive = fitted > 0
    positive = np.maximum(fitted, 0).sum(axis=0) + np.maximum(-fitted_target, 0)
    negative = np.maximum(-fitted, 0).sum(axis=0) + np.maximum(fitted_target, 0)
    slope = (term_slopes / np.where(is_positive, positive, negative)).sum(axis=0)
    slope += target_slope / np.where(fitted_target < 0, positive, negative)
    return np.where(mean_ratio > 0, np.log(positive / negative), np.inf), slope


def _solve(search: _Search, start: Array, low: Array, high: Array, bracketed: Array) -> Array:
    """The distance that meets each constraint, by Newton's method with bisection as a safeguard.

    A search that is not `bracketed` descends from `high`, and gives NaN if it finds no root.
    """
    found = np.full(len(start), np.nan)
    index: Array = np.arange(len(start))
    distance = start
    for _ in range(_MAX_STEPS):
        excess, slope = _excess(search, distance)
        below = excess < 0
        bracketed = bracketed | below
        low = np.where(below, distance, low)
        high = np.where(below, high, distance)
        step = -excess / slope
        ahead = distance + step
        met = np.abs(excess) < 1e-15
        converged = (np.abs(step) < 1e-7 * np.minimum(distance, 1)) & (np.abs(excess) < 1e-7)
        trusted = (slope > 0) & (low < ahead) & (ahead < high)
        collapsed = bracketed & (high - low <= 1e-15 * high)
        answer = np.where(converged, ahead, np.where(met, distance, low))
        done = met | converged | collapsed
        found[index[done]] = answer[done]

        still_open = np.flatnonzero(~done & (trusted | bracketed))
        if not still_open.size:
            break
        distance = np.where(trusted, ahead, (low + high) / 2)
        if still_open.size < len(index):
            search = search.take(still_open)
            state = (index, distance, low, high, bracketed)
            index, distance, low, high, bracketed = (part[still_open] for part in state)
    return found


def _deviance(df: Array, log_ratio: Array) -> Array:
    return df * (np.expm1(log_ratio) - log_ratio)


def _candidates(search: _Search) -> tuple[Array, _Search, Array]:
    """Every local maximum that could be the highest: its problem, its search and its distance.

    `search` is led by the greatest coefficient, which is the first to reach its double root.
    """
    df = search.df
    terms = search.terms
    target = search.target
    count = len(target)
    coefficient = 2 * terms / df
    rises = search.lead_coefficient > 0
    stays_upper = ~rises | (_excess(search, np.full(count, _DOUBLE_ROOT))[0] >= 0)

    # The distance at which one level meets the constraint alone bounds its own and the deviance.
    alone = np.log1p(np.where(terms > 0, (target - terms.sum(axis=0)) / terms, np.inf))
    alone = np.minimum(alone, _MOST_DISTANCE)
    most = np.where(terms > 0, _deviance(df, -alone), np.inf).min(axis=0)
    may_be_lower = (
        (terms > 0) & (alone > _DOUBLE_ROOT) & (_deviance(df, np.array(-_DOUBLE_ROOT)) <= most)
    )
    must_be_lower = search.is_lead & ~stays_upper
    level, lower = np.nonzero(may_be_lower | must_be_lower)
    # Another level can take its lower root only if ν is small enough for the lead to have a root.
    share = np.minimum(coefficient[level, lower] / search.lead_coefficient[lower], 1)
    least = np.log(2 * (1 + np.sqrt(1 - share)) / share)
    possible = (alone[level, lower] > least) | must_be_lower[level, lower]
    level, lower, least = (part[possible] for part in (level, lower, least))

    upper = np.flatnonzero(stays_upper)
    owner = np.concatenate([upper, lower])
    lead = np.concatenate([search.is_lead.argmax(axis=0)[upper], level])
    searches = search.take(owner)._replace(
        is_lead=np.arange(len(df))[:, None] == lead, lead_coefficient=coefficient[lead, owner]
    )
    distance = _solve(
        searches,
        start=np.concatenate([np.zeros(len(upper)), alone[level, lower]]),
        low=np.concatenate([np.zeros(len(upper)), least]),
        high=np.concatenate(
            [np.where(rises[upper], _DOUBLE_ROOT, _MOST_DISTANCE), alone[level, lower] + 1]
        ),
        bracketed=np.concatenate([np.ones(len(upper), dtype=bool), must_be_lower[level, lower]]),
    )
    return owner, searches, distance


def _root_sizes(search: _Search, distance: Array) -> tuple[Array, Array]:
    """|r| and |u| at a fit. With H = d(x − ½), and leaving out the mean's part,

    |u| = |Σcθ(1 − 1/x)| · Πx · √(Π(d/2H) / Σ(cθ)²/H).
    """
    multiplier, ratio, mean_ratio = _Point.at(search, distance)
    df = search.df
    mean_variance = search.mean_variance
    fitted = search.terms / ratio
    fitted_target = search.target / mean_ratio**2
    mean_deviance = mean_variance * (2 * multiplier * search.target / mean_ratio) ** 2
    deviance = _deviance(df, np.log(ratio)).sum(axis=0) + mean_deviance

    curvature = np.where(ratio == 0.5, 1e-16, 2 * ratio - 1)  # 2H/d
    departure = (fitted * (1 - 1 / ratio)).sum(axis=0) - 2 * fitted_target * (mean_ratio - 1)
    spread = (2 * fitted**2 / (df * curvature)).sum(axis=0)
    spread += 4 * mean_variance * fitted_target**2 * mean_ratio
    information = np.abs(curvature.prod(axis=0) * mean_ratio * spread)
    return np.sqrt(deviance), np.abs(departure) * ratio.prod(axis=0) / np.sqrt(information)


def _roots(df: Array, terms: Array, target: Array, mean_variance: Array) -> Array:
    scale = np.abs(terms).sum(axis=0)
    size = np.clip(np.abs(target) / scale, 1 / _MOST_RATIO, _MOST_RATIO)
    target = np.sign(target) * size
    terms = terms / scale
    side = np.where(terms.sum(axis=0) > target, 1.0, -1.0)
    terms = -side * terms
    target = -side * target

    coefficient = 2 * terms / df
    rises = (coefficient > 0).any(axis=0)
    lead = np.where(rises, coefficient.argmax(axis=0), coefficient.argmin(axis=0))
    is_lead = np.arange(len(df))[:, None] == lead
    search = _Search(
        df, terms, target, mean_variance, is_lead, coefficient[lead, np.arange(len(lead))]
    )

    sizes = np.full((2, len(target)), np.nan)
    sizes[:, ~rises & (target >= 0)] = np.inf  # no positive θ meets the constraint
    feasible = np.flatnonzero((rises | (target < 0)) & np.isfinite(target))
    if feasible.size:
        owner, searches, distance = _candidates(search.take(feasible))
        found = np.array(_root_sizes(searches, distance))
        order = np.lexsort((found[0], owner))
        best = order[np.searchsorted(owner[order], np.arange(len(feasible)))]
        sizes[:, feasible] = found[:, best]
    return side * sizes


def likelihood_roots(
    df: Array, terms: Array, target: Array, mean_variance: Array | float = 0.0
) -> LikelihoodRoots:
    """Test Σcθ = ψ, given the `terms` cM, which may have either sign, and the `target` ψ.

    `mean_variance` is e, for a normal CV. Both roots are infinite where ψ is impossible.
    """
    df = np.broadcast_to(df, terms.shape)
    mean_variance = np.broadcast_to(mean_variance, target.shape)
    roots = np.empty((2, len(target)))
    with np.errstate(all="ignore"):
        for tile in spans(len(target), _TILE):
            roots[:, tile] = _roots(df[:, tile], terms[:, tile], target[tile], mean_variance[tile])
    return LikelihoodRoots(*roots)
