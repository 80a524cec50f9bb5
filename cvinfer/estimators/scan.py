"""Search for confidence limits where every p-value takes a numerical fit.

The search is in x, the asinh of a value's distance from the estimate in standard errors, as a
limit can be astronomically far.
"""

import numpy as np

from ..numerics.arrays import LOG_MAX, Array
from ..numerics.roots import last_crossing, solve_decreasing
from ..questions import ScalarQuestion
from .base import Estimator

#: Multiples of Wald's distance: those that span a confidence set in pieces, and those that place
#: one limit precisely.
_WIDE = np.array([0.65, 1, 1.4, 2.1, 3.4, 6])
_CLOSE = np.geomspace(0.7, 1.8, 24)
#: Up to this many limits, and values in a group, a `_CLOSE` scan costs little more than one step.
_FEW = 8
_SMALL = 200
#: How far a correction may move r, where a fit is within its safe deviance.
_CORRECTION = 0.75


def largest_uncorrected(scores: Array) -> Array:
    """A signed root r that no correction brings down to these scores."""
    return 1.4 * scores + np.sign(scores)


def _in_one_piece(question: ScalarQuestion, scores: Array) -> Array:
    """Whether the test surely rejects every value beyond the first that it rejects."""
    size = np.abs(scores)
    is_safe = (size + _CORRECTION) ** 2 < question.fitter.unimodal_deviance
    if question.parameter.divides_by_mean:  # the deviance levels off where a mean reaches zero
        stats = question.stats
        level = (stats.nobs * np.log1p(stats.mean**2 / stats.variance)).min(axis=0)
        is_safe &= largest_uncorrected(size) ** 2 < level
    return is_safe


def scanned_limits(estimator: Estimator, question: ScalarQuestion, scores: Array) -> Array:
    """`Estimator.limits`. Where a confidence set may be in pieces, the interval spans them."""
    # Problem i seeks the score `target[i]` in `analysis[i]`.
    target = scores.ravel()
    analysis = np.tile(np.arange(len(question)), len(scores))
    centre = question.log_mle[analysis]
    error = question.linked[1][analysis]

    def linked(x: Array, problems: Array) -> Array:
        bound = question.link_bound
        return np.clip(centre[problems] + error[problems] * np.sinh(x), -bound, bound)

    def excess(x: Array, problems: Array) -> Array:
        """The score at x, less its target."""
        some = question.take(analysis[problems])
        value = some.unlink(linked(x, problems))
        return estimator.significance(some, value).score - target[problems]

    def scan(multiples: Array, problems: Array) -> tuple[Array, Array]:
        """A guess at each problem's last crossing, and its scale, from one batch of fits."""
        grid = -np.arcsinh(multiples[:, None] * target[problems])
        found = excess(grid.ravel(), np.tile(problems, len(grid))).reshape(grid.shape)
        return last_crossing(grid, found, found * target[problems] < 0)

    every = np.arange(len(target))
    guess = -np.arcsinh(target)
    scale = 1 / np.cosh(guess)
    wide = np.flatnonzero(~_in_one_piece(question, scores).ravel())
    scale_error = np.nan
    if wide.size:
        guess[wide], scale[wide] = scan(_WIDE, wide)
    elif len(target) <= _FEW and question.stats.nobs.max() <= _SMALL:
        guess, scale = scan(_CLOSE, every)
        scale_error = 0.01
    x = solve_decreasing(
        excess,
        guess,
        scale,
        bound=2 * LOG_MAX,
        tolerance=1e-8,
        trust=1e-7,
        scale_error=scale_error,
    )
    return question.from_link(linked(x, every)).reshape(scores.shape)
