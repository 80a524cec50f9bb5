"""Array conventions: groups run along the first axis, and analyses along the last."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Index: TypeAlias = NDArray[np.intp] | slice

EVERY = slice(None)
EPSILON = float(np.finfo(float).eps)
#: exp() of anything within this bound is an ordinary positive number.
LOG_MAX = 700.0
#: The normal tail beyond this score is the smallest that a float holds in full.
SCORE_MAX = 37.0


def pick(array: Array, index: Index) -> Array:
    """Select analyses, so that they lie adjacent in memory or, if they are far fewer, groups do.

    NumPy is slow along a short innermost axis.
    """
    if isinstance(index, slice) or (array.ndim == 2 and 16 * np.size(index) < len(array)):
        return array[..., index]
    return array.take(index, axis=-1)


def take(array: Array, index: Index) -> Array:
    """`pick`, except that a single column that they all share stays shared."""
    shared = array.shape[-1] == 1 and (array.ndim > 1 or isinstance(index, slice))
    return array if shared else pick(array, index)


def spans(total: int, size: int) -> Iterator[slice]:
    """Cut range(total) into consecutive slices of at most `size`."""
    size = max(1, size)
    return (slice(start, min(start + size, total)) for start in range(0, total, size))


def partition(keys: Array) -> list[Array]:
    """List, for each distinct key, the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def log_expm1(x: Array) -> Array:
    """log(exp(x) − 1), accurate for tiny and for huge x."""
    return x + np.log(-np.expm1(-x))


def softplus(x: Array) -> Array:
    """log(1 + exp(x)), the inverse of `log_expm1`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
