"""Maximise many functions of a few variables at once.

Each function is a sum over *blocks*. The first `n_private` variables belong to one block each,
and the rest are shared by all, so the work grows only linearly with the number of blocks.
Points are shaped (variables, blocks, problems), with a shared variable repeated in every block.
"""

from collections.abc import Callable

import numpy as np

from .arrays import EPSILON, EVERY, Array, Index
from .autodiff import Jet

_MAX_STEPS = 250
#: Below this many problems, dropping the finished ones costs more than carrying them.
_FEW = 100


def _eliminate(matrix: Array, k: int) -> None:
    """One step of Gaussian elimination, in place."""
    matrix[k + 1 :, k + 1 :] -= (matrix[k + 1 :, k] / matrix[k, k])[:, None] * matrix[k, k + 1 :]


def log_determinant(matrix: Array, n_private: int) -> Array:
    """log |det| of the matrix that the blocks' own, (rows, columns, blocks, problems), sum to."""
    matrix = matrix.copy()
    total = 0.0
    n_private = n_private if matrix.shape[2] > 1 else 0  # a lone block has nothing to keep apart
    for k in range(n_private):
        _eliminate(matrix, k)
        total += np.log(np.abs(matrix[k, k])).sum(axis=0)
    return total + np.linalg.slogdet(matrix[n_private:, n_private:].sum(axis=2).T)[1]


def solve(information: Array, gradient: Array, n_private: int) -> tuple[Array, Array]:
    """Newton's step J⁻¹g, and its squared length in standard errors, g′J⁻¹g.

    Pivots are made positive, so that the step goes uphill even from a saddle point.
    """
    count = len(gradient)
    upper = np.concatenate([information, gradient[:, None]], axis=1)
    for k in range(count):
        if k == n_private:
            upper[k:, k:] = upper[k:, k:].sum(axis=2, keepdims=True)
        upper[k, k] = np.abs(upper[k, k]) + 1e-200
        _eliminate(upper, k)
    reduced = upper[:, count]
    pivots = upper[range(count), range(count)]
    step = reduced / pivots
    terms = step * reduced
    length = terms[:n_private].sum(axis=(0, 1)) + terms[n_private:, 0].sum(axis=0)
    for k in range(count - 1, 0, -1):
        step[:k] -= upper[:k, k] / pivots[:k] * step[k]
    return step, length


class _Iteration:
    """The searches that are still running. The last axis of each field is the problems."""

    def __init__(self, start: Array) -> None:
        problems = start.shape[-1]
        #: The problems' numbers.
        self.index = np.arange(problems)
        #: The best point so far, and its value.
        self.best = start
        self.value = np.full(problems, -np.inf)
        #: Newton's step from there, and its squared length in standard errors.
        self.step = np.zeros_like(start)
        self.length = np.full(problems, np.inf)
        #: How far a step may move any variable, and the point to be tried next.
        self.radius = np.full(problems, 1.5)
        self.trial = start
        self.done = np.zeros(problems, dtype=bool)

    def advance(self, value: Array, step: Array, length: Array) -> Array:
        """Accept or reject the trial point, and choose the next. Say which have stalled."""
        better = (value > self.value) & np.isfinite(length) & ~self.done
        moved = np.abs(self.trial - self.best).max(axis=(0, 1))
        self.radius = np.where(better, np.maximum(self.radius, 2 * moved), moved / 4)
        self.best = np.where(better, self.trial, self.best)
        self.value = np.where(better, value, self.value)
        self.step = np.where(better, step, self.step)
        self.length = np.where(better, length, self.length)

        size = np.abs(self.step).max(axis=(0, 1))
        share = np.minimum(1, self.radius / (size + 1e-300))
        self.trial = self.best + self.step * share
        # Where rounding hides any further rise, this is the maximum to working precision.
        return ~better & (share * self.length < 1e-10)

    def drop_finished(self) -> None:
        is_open = ~self.done
        for name, field in vars(self).items():
            setattr(self, name, field.compress(is_open, axis=-1))


def maximise(
    objective: Callable[[Index], Callable[[list[Jet]], Jet]], start: Array, n_private: int
) -> tuple[Array, Array]:
    """Find a local maximum of each problem by Newton's method, within a trust region.

    ``objective(index)`` gives, for some of the problems, the function from the variables to
    each block's term. A change of 1 in any variable should be a large one, as it is in a log.

    Returns
    -------
    point, value : ndarray
        The last step is under 3e-5 standard errors, which leaves an error near 1e-9 of them.
        The point is NaN, and the value the best found, where the search did not converge.
    """
    count, _, problems = start.shape
    result = np.full(start.shape, np.nan)
    maximum = np.full(problems, -np.inf)
    state = _Iteration(start)
    function = objective(EVERY)

    for _ in range(_MAX_STEPS):
        terms = function(Jet.variables(state.trial))
        step, length = solve(-terms.hessian(count), terms.gradient(count), n_private)
        stalled = state.advance(terms.value.sum(axis=0), step, length)
        close = state.length < 1e-9 + 100 * EPSILON * np.abs(state.value)
        ends = np.flatnonzero((close | stalled | (state.value == -np.inf)) & ~state.done)
        if ends.size:
            last_gain = np.where(close, state.length / 2, 0)
            result[..., state.index[ends]] = state.trial[..., ends]
            maximum[state.index[ends]] = (state.value + last_gain)[ends]
            state.done[ends] = True
        if state.done.all():
            break
        if len(state.done) > _FEW and 5 * np.count_nonzero(state.done) > len(state.done):
            state.drop_finished()
            function = objective(state.index)
    maximum[state.index[~state.done]] = state.value[~state.done]
    return np.where(maximum > -np.inf, result, np.nan), maximum
