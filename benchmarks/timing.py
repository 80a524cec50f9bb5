"""Times and memory, as ratios within one run."""

import time
import tracemalloc

import numpy as np


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(work, reference, repeats=7):
    """Median times of the two, taken in turns so that both meet the same machine."""
    work()
    times = np.median([(seconds(work), seconds(reference)) for _ in range(repeats)], axis=0)
    return times[0] / times[1], times[0]


def baseline(nobs):
    """Draw 100,000 replicates of a design: one normal and one χ² for each group."""
    rng = np.random.default_rng(0)
    return lambda: [(rng.standard_normal(100_000), rng.chisquare(n - 1, 100_000)) for n in nobs]


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
