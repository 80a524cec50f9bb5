"""Hashes of data: an order that is as good as random, yet the same however they are labelled."""

import numpy as np

from .arrays import Array

#: Values are rounded to this share of their root mean square, far above any rounding error. It
#: is irrational, so that no round number lies where two steps meet.
_STEP = np.pi * 1e-6


def mixed(bits: Array) -> Array:
    """The SplitMix64 function of unsigned 64-bit integers."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def hashed(values: Array, sample: Array) -> Array:
    """A hash of each value, which the scale of its sample does not affect."""
    with np.errstate(all="ignore"):
        scale = np.sqrt(np.bincount(sample, values**2) / np.bincount(sample))
        steps = np.nan_to_num(values / (_STEP * scale)[sample], posinf=0, neginf=0)
    return mixed(steps.round().astype(np.int64).view(np.uint64))


def hash_totals(hashes: Array, part: Array) -> Array:
    """A hash of each part, from those of its members in any order."""
    totals = np.zeros(int(part.max(initial=-1)) + 1, dtype=np.uint64)
    np.add.at(totals, part, hashes)
    return mixed(totals)
