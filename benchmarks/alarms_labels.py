"""False alarms of the checks of labels that weigh the data. `benchmarks.alarms` reports them."""

import contextlib
import warnings
from itertools import product

import numpy as np

import cvinfer

N_CALLS = 1000


def share_warned(build, words):
    warned = 0
    for _ in range(N_CALLS):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            with contextlib.suppress(cvinfer.DataError):
                build()
        warned += any(words in str(each.message) for each in caught)
    return warned / N_CALLS


def real_average(rng, units, decimals):
    """Three groups that are measured once on each unit. One of them is called "Average"."""
    unit = np.repeat(np.arange(units), 3)
    grade = np.resize(["Poor", "Average", "Good"], len(unit))

    def build():
        y = rng.normal(50, 5, units)[unit] + rng.normal(0, 2, len(unit))
        data = {"y": y.round(decimals), "grade": grade, "unit": unit}
        cvinfer.NormalCV.from_formula("y ~ grade", data)

    return share_warned(build, "look computed")


def lost_labels(rng, units, replicates):
    """A tenth of the units' labels are missing at random."""
    unit = np.repeat(np.arange(units), replicates)

    def build():
        labels = np.where(rng.random(len(unit)) < 0.1, np.nan, unit)
        cvinfer.LognormalCV(rng.lognormal(3, 0.1, len(unit)), within=labels)

    return share_warned(build, "ffill")


CLEAN = {
    ("Rows that look computed", "A real group called `Average`; 3 to 10 units, rounded 2 ways"): (
        real_average,
        list(product((3, 10), (0, 2))),
    ),
    ("Labels to fill down", "4 or 10 units of 2 or 5 values; a tenth of the labels lost"): (
        lost_labels,
        list(product((4, 10), (2, 5))),
    ),
}
