"""The combinations of some factors, each of which is an array of codes from 0."""

from collections.abc import Iterable

import numpy as np

from .arrays import Array


def combined_codes(codes: Iterable[Array]) -> Array:
    """One code for each combination of some factors' codes, in their order, from 0."""
    first, *others = codes
    combined = first.astype(np.intp)
    for each in others:
        combined = combined * (each.max(initial=0) + 1) + each
        if combined.max(initial=0) > 8 * len(combined):  # close the gaps before they overflow
            combined = np.unique(combined, return_inverse=True)[1]
    return combined


def levels(*codes: Array) -> Array:
    """Number the combinations of some codes that occur, from 0 and in order."""
    combined = combined_codes(codes)
    if combined.max(initial=0) > 8 * len(combined):
        return np.unique(combined, return_inverse=True)[1]
    return (np.cumsum(np.bincount(combined) > 0) - 1)[combined]


def n_levels(*codes: Array) -> int:
    """The number of combinations of some codes that occur."""
    return int(levels(*codes).max(initial=-1)) + 1


def examples(level: Array) -> Array:
    """The position of one row in each of some `levels`."""
    example = np.empty(level.max(initial=-1) + 1, dtype=np.intp)
    example[level] = np.arange(len(level))
    return example
