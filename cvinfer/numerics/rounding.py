"""Find the step to which values were rounded."""

import numpy as np

from .arrays import Array


def rounding_step(values: Array, sample: Array, count: int) -> Array:
    """Each of `count` samples' greatest common divisor, to ten digits. It is 0 if there is none."""
    values = np.abs(values)
    largest = np.zeros(count)
    np.maximum.at(largest, sample, values)
    digit = 10 ** (np.floor(np.log10(largest)) - 9)
    divisor = np.zeros(count, dtype=np.int64)
    np.gcd.at(divisor, sample, np.nan_to_num(values / digit[sample]).round().astype(np.int64))
    return np.where(divisor > 1, divisor * digit, 0)
