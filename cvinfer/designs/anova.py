"""The nested analysis of variance, from counts and sums alone, for many studies at once."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array


class Runs(NamedTuple):
    """The innermost sets of replicates, sorted by study and then by `path`."""

    study: Array
    #: Each one's code in each factor, outermost first: shaped (factors, runs).
    path: Array
    nobs: Array
    #: Measured from the study's grand mean; and the sum of squares about it.
    mean: Array
    squares: Array


class Anova(NamedTuple):
    """The first axis of each array is the levels, factors and then error; the last is studies."""

    df: Array
    components: Array
    #: For "sequential" and "unweighted": M, and the inverse of K in E[M] = K·components.
    mean_squares: dict[str, tuple[Array, Array]]
    #: The mean of unweighted means, less the grand mean; and its standard error.
    centre: Array
    centre_error: Array
    #: The fewest and the most members that a parent has, shaped (2, levels, studies).
    branching: Array


def _range(counts: Array, study: Array, studies: int) -> Array:
    ends = np.array([np.full(studies, np.inf), np.zeros(studies)])
    np.minimum.at(ends[0], study, counts.astype(float))
    np.maximum.at(ends[1], study, counts.astype(float))
    return ends


def _inverse(expectation: Array) -> Array:
    """Invert upper triangular matrices, whose rows and columns are the first two axes."""
    levels = len(expectation)
    inverse = np.zeros_like(expectation) + np.eye(levels)[..., None]
    for j in reversed(range(levels)):
        inverse[j] -= (expectation[j, j + 1 :, None] * inverse[j + 1 :]).sum(axis=0)
        inverse[j] /= expectation[j, j]
    return inverse


def analyse(runs: Runs, studies: int, rounding: Array) -> Anova:
    """Merge members into their parents, from the runs outwards. An SD under `rounding` is 0.

    Two kinds of mean are carried. The weighted one gives the sequential sums of squares, and
    the plain mean of the members' means gives the unweighted ones. With each goes `share`, the
    coefficients of the components in its variance, from which the expectations follow.
    """
    study, path, nobs = runs.study, runs.path, runs.nobs.astype(float)
    levels = len(path) + 1

    def total(values: Array) -> Array:
        return np.bincount(study, values, studies)

    df, branching = np.empty((levels, studies)), np.empty((2, levels, studies))
    sums, expected = np.zeros((2, levels, studies)), np.zeros((2, levels, levels, studies))
    df[-1], sums[:, -1] = total(nobs - 1), total(runs.squares)
    expected[:, -1, -1], branching[:, -1] = df[-1], _range(nobs, study, studies)
    means, shares = [runs.mean] * 2, [np.eye(levels)[:, -1:] / nobs for _ in range(2)]

    for level in reversed(range(levels - 1)):
        is_first = np.abs(np.diff(np.vstack([study, path[:level]]), prepend=-1)).sum(axis=0) > 0
        parent = np.cumsum(is_first) - 1
        members = np.bincount(parent)
        df[level] = total(~is_first)
        for kind, weight in enumerate((nobs, np.ones_like(nobs))):
            part, share = weight / np.bincount(parent, weight)[parent], shares[kind]
            share[level] = 1
            mean = np.bincount(parent, part * means[kind])
            sums[kind, level] = total(weight * (means[kind] - mean[parent]) ** 2)
            expected[kind, level] = [total(weight * (1 - part) * each) for each in share]
            means[kind] = mean
            shares[kind] = np.array([np.bincount(parent, part**2 * each) for each in share])
        study, path, nobs = study[is_first], path[:, is_first], np.bincount(parent, nobs)
        branching[:, level] = _range(members, study, studies)

    squares = np.where(sums > df * rounding**2, sums / df, 0 * sums)
    sequential, unweighted = (_inverse(each / df[:, None]) for each in expected)
    components = (sequential * squares[0]).sum(axis=1)
    # A mean square of exactly 0, as rounded data can give, has no likelihood; a tiny one has.
    largest = squares[1].max(axis=0)
    floored = np.where(squares[1] == 0, 1e-20 * largest, squares[1])
    return Anova(
        df,
        components,
        {"sequential": (squares[0], sequential), "unweighted": (floored, unweighted)},
        total(means[1]),
        np.sqrt(np.maximum(floored[0], 1e-10 * largest) / (df[0] + 1)),
        branching,
    )
