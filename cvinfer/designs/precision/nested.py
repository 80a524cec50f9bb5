"""The analysis of variance of nested factors, from counts and sums alone."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.codes import combined_codes
from .layout import Layout
from .squares import Anova, Runs, Squares


def _squares(runs: Runs, studies: int, rounding: Array, weighted: bool) -> tuple[Squares, Array]:
    """Merge members into their parents, from the runs outwards. The outermost mean comes too.

    `runs.path` has a row for each term, and is sorted. Means that are `weighted` by their sizes
    give the sequential sums of squares.
    """
    levels = len(runs.path) + 1
    df = np.empty((levels, studies))
    sums = np.empty((levels, studies))
    expected = np.zeros((levels, levels, studies))
    df[-1] = np.bincount(runs.study, runs.nobs - 1, studies)
    sums[-1] = np.bincount(runs.study, runs.squares, studies)
    expected[-1, -1] = df[-1]

    keys = np.vstack([runs.study, runs.path])
    nobs = runs.nobs.astype(float)
    mean = runs.mean
    # The coefficients of the components in the variance of each member's mean.
    coefficients = np.eye(levels)[:, -1:] / nobs
    for level in reversed(range(levels - 1)):
        study = keys[0]
        is_first = np.diff(keys[: level + 1], prepend=-1).any(axis=0)
        parent = np.cumsum(is_first) - 1
        weight = nobs if weighted else np.ones_like(nobs)
        part = weight / np.bincount(parent, weight)[parent]
        parent_mean = np.bincount(parent, part * mean)
        coefficients[level] = 1

        df[level] = np.bincount(study, ~is_first, studies)
        sums[level] = np.bincount(study, weight * (mean - parent_mean[parent]) ** 2, studies)
        spread = weight * (1 - part)
        expected[level] = [np.bincount(study, spread * each, studies) for each in coefficients]

        keys = keys[:, is_first]
        nobs = np.bincount(parent, nobs)
        mean = parent_mean
        coefficients = np.array(
            [np.bincount(parent, part**2 * each) for each in coefficients], float
        )
    return Squares.of(df, sums, expected, rounding), np.bincount(keys[0], mean, studies)


def analyse_nested(runs: Runs, layout: Layout, studies: int, rounding: Array) -> Anova:
    """Intervals use the mean squares of unweighted means."""
    path = np.array([runs.codes(term) for term in layout.terms])
    order = np.argsort(combined_codes([runs.study, *path]), kind="stable")
    runs = runs._replace(path=path).take(order)
    sequential, _ = _squares(runs, studies, rounding, weighted=True)
    unweighted, centre = _squares(runs, studies, rounding, weighted=False)
    outermost = np.maximum(unweighted.value[0], 1e-10 * unweighted.value.max(axis=0))
    centre_variance = np.zeros_like(unweighted.value)
    centre_variance[0] = outermost / (unweighted.df[0] + 1)
    return Anova(sequential, unweighted.floored(), centre, centre_variance)
