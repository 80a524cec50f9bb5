"""Maximise many functions of a few variables at once.

Each function is a sum over *blocks*. The first `private` variables belong to one block each,
and the rest are shared by all, so the work grows only linearly with the number of blocks.
Points are shaped (variables, blocks, problems), with a shared variable repeated in every block.
"""

from collections.abc import Callable

import numpy as np

from .arrays import EPSILON, EVERY, Array, Index
from .jets import Jet

_MAX_STEPS = 250
#: Below this many problems, dropping the finished ones costs more than carrying them.
_FEW = 100


def _eliminate(matrix: Array, k: int) -> None:
    """One step of Gaussian elimination, in place."""
    matrix[k + 1 :, k + 1 :] -= (matrix[k + 1 :, k] / matrix[k, k])[:, None] * matrix[k, k + 1 :]


def log_determinant(matrix: Array, private: int) -> Array:
    """log |det| of the matrix that the blocks' own, (rows, columns, blocks, problems), sum to."""
    matrix, total = matrix.copy(), 0.0
    private = private if matrix.shape[2] > 1 else 0  # a lone block has nothing to keep apart
    for k in range(private):
        _eliminate(matrix, k)
        total += np.log(np.abs(matrix[k, k])).sum(axis=0)
    return total + np.linalg.slogdet(matrix[private:, private:].sum(axis=2).T)[1]


def solve(information: Array, gradient: Array, private: int) -> tuple[Array, Array]:
    """Newton's step J⁻¹g, and its squared length in standard errors, g′J⁻¹g.

    Pivots are made positive, so that the step climbs even from a saddle.
    """
    count = len(gradient)
    upper = np.concatenate([information, gradient[:, None]], axis=1)
    for k in range(count):
        if k == private:
            upper[k:, k:] = upper[k:, k:].sum(axis=2, keepdims=True)
        upper[k, k] = np.abs(upper[k, k]) + 1e-200
        _eliminate(upper, k)
    reduced, pivots = upper[:, count], upper[range(count), range(count)]
    step = reduced / pivots
    terms = step * reduced
    length = terms[:private].sum(axis=(0, 1)) + terms[private:, 0].sum(axis=0)
    for k in range(count - 1, 0, -1):
        step[:k] -= upper[:k, k] / pivots[:k] * step[k]
    return step, length


def maximise(
    objective: Callable[[Index], Callable[[list[Jet]], Jet]], start: Array, private: int
) -> tuple[Array, Array]:
    """Climb to a local maximum of each problem by Newton's method, within a trust region.

    ``objective(index)`` gives, for some of the problems, the function from the variables to
    each block's term. A change of 1 in any variable should be a large one, as it is in a log.

    Returns
    -------
    point, height : ndarray
        The last step is under 3e-5 standard errors, which leaves an error near 1e-9 of them.
        The point is NaN, and the height the best found, where the search did not settle.
    """
    count, _, problems = start.shape
    result, top = np.full(start.shape, np.nan), np.full(problems, -np.inf)
    index, function = np.arange(problems), objective(EVERY)
    best, step, trial = start, np.zeros_like(start), start
    height, length, radius = top.copy(), np.full(problems, np.inf), np.full(problems, 1.5)
    done = np.zeros(problems, dtype=bool)

    for _ in range(_MAX_STEPS):
        terms = function(Jet.variables(trial))
        value = terms.value.sum(axis=0)
        ahead, gain = solve(-terms.hessian(count), terms.gradient(count), private)
        better = (value > height) & np.isfinite(gain) & ~done
        moved = np.abs(trial - best).max(axis=(0, 1))
        radius = np.where(better, np.maximum(radius, 2 * moved), moved / 4)
        best, step = np.where(better, trial, best), np.where(better, ahead, step)
        height, length = np.where(better, value, height), np.where(better, gain, length)

        size = np.abs(step).max(axis=(0, 1))
        trial = best + step * np.minimum(1, radius / (size + 1e-300))
        close = length < 1e-9 + 100 * EPSILON * np.abs(height)
        # Where rounding hides any further rise, this is the top as far as floats can tell.
        stuck = ~better & (np.minimum(1, radius / (size + 1e-300)) * length < 1e-10)
        ends = np.flatnonzero((close | stuck | (height == -np.inf)) & ~done)
        if ends.size:
            result[..., index[ends]] = trial[..., ends]
            top[index[ends]] = (height + np.where(close, length / 2, 0))[ends]
            done[ends] = True
        if done.all():
            break
        if len(done) > _FEW and 5 * np.count_nonzero(done) > len(done):
            state = (index, best, step, trial, height, length, radius, done)
            index, best, step, trial, height, length, radius, done = (
                a.compress(~done, axis=-1) for a in state
            )
            function = objective(index)
    top[index[~done]] = height[~done]
    return np.where(top > -np.inf, result, np.nan), top
