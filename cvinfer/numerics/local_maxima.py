"""Find the global maximum of log-likelihoods that may have several."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .arrays import EVERY, Array, Index
from .roots import newton_maximum

_MAX_SPLITS = 60


class Brackets(NamedTuple):
    """Intervals that each hold one local maximum of the problem numbered `owner`."""

    owner: Array
    low: Array
    high: Array
    start: Array


def bracket_by_bounds(
    score: Callable[[Array, Index], Array],
    curvature_range: Callable[[Array, Array, Index], tuple[Array, Array]],
    low: Array,
    high: Array,
) -> Brackets:
    """Bracket every local maximum between `low` and `high`, by branch and bound.

    The score must be positive below `low` and negative above `high`. An interval is split
    until the bounds on its curvature prove that it is concave, or that its score cannot fall
    through zero. No maximum is missed, however narrow.
    """
    owner = np.arange(low.size)
    first = low
    last = high
    left = np.maximum(score(low, EVERY), 0)
    right = np.minimum(score(high, EVERY), 0)
    found = []
    for depth in range(_MAX_SPLITS + 1):
        least, most = curvature_range(low, high, owner if depth else EVERY)
        settled = ~(most >= 0) | (depth == _MAX_SPLITS)
        falls = (left >= 0) & (right <= 0)
        start = low + (high - low) * np.where(left > right, left / (left - right), 0.5)
        one = np.flatnonzero(settled & falls)
        found.append(Brackets(owner[one], low[one], high[one], start[one]))

        # The least width in which the score could reach zero from both ends.
        least_width = np.where(left > 0, right / most - left / least, right / least - left / most)
        may_cross = (least < 0) & ((left * right <= 0) | (least_width <= high - low))
        split = np.flatnonzero(~settled & (falls | may_cross))
        if not split.size:
            break
        owner = owner[split]
        low = low[split]
        high = high[split]
        # Narrow maxima lie near the outer ends, where a group has its own maximum.
        skew = (high == last[owner]).astype(float) - (low == first[owner])
        middle = low + (high - low) * (0.5 + 0.33 * skew)
        centre = score(middle, owner)
        owner = np.concatenate([owner, owner])
        low = np.concatenate([low, middle])
        high = np.concatenate([middle, high])
        left = np.concatenate([left[split], centre])
        right = np.concatenate([centre, right[split]])
    return Brackets(*map(np.concatenate, zip(*found, strict=True)))


def bracket_on_grid(score: Callable[[Array, Index], Array], owner: Array, grid: Array) -> Brackets:
    """Bracket the local maxima on a grid, shaped (points, problems), that spans them all."""
    rising = np.array([score(points, owner) > 0 for points in grid])
    rising[0] = True
    rising[-1] = False
    cell, column = np.nonzero(rising[:-1] & ~rising[1:])
    low = grid[cell, column]
    high = grid[cell + 1, column]
    return Brackets(owner[column], low, high, (low + high) / 2)


def refine(slopes: Callable[[Array, Index], tuple[Array, Array]], brackets: Brackets) -> Array:
    """Locate the maximum inside each bracket."""
    owner, low, high, start = brackets
    return newton_maximum(lambda x, index: slopes(x, owner[index]), start, low, high)


def best_maximum(
    loglik: Callable[[Array, Index], Array], owner: Array, maxima: Array, size: int
) -> Array:
    """Choose, for each of `size` problems, the highest of its maxima."""
    best = np.full(size, np.nan)
    best[owner] = maxima
    competing = np.flatnonzero(np.bincount(owner, minlength=size)[owner] > 1)
    if competing.size:
        owner = owner[competing]
        maxima = maxima[competing]
        logliks = loglik(maxima, owner)
        largest = np.full(size, -np.inf)
        np.maximum.at(largest, owner, np.fmax(logliks, -np.inf))
        winners = np.flatnonzero(logliks == largest[owner])[::-1]  # of equals, the first
        best[owner[winners]] = maxima[winners]
    return best
