"""The time that the jackknife takes, beside the default method's; `speed` runs these."""

from functools import partial

import numpy as np

import cvinfer

from .timing import ratio


def duplicates(specimens, assays=1):
    """The values, and each one's assay and specimen."""
    row = np.arange(2 * specimens * assays)
    values = np.random.default_rng(6).lognormal(3, 0.05, len(row))
    return values, row // (2 * specimens), row // 2


def triplicates(features):
    rng = np.random.default_rng(7)
    spread = rng.lognormal(-2.5, 0.5, features)
    return np.exp(spread * rng.standard_normal((6, features))), np.repeat([0, 1], 3)


def intervals(model, arguments, method=None, **keywords):
    return model(*arguments, **keywords).fit(method).conf_int()


def against_the_default():
    values, _, specimen = duplicates(50_000)
    for model, shape, arguments in (
        (cvinfer.LognormalCVRatio, "8,500 features of 3 + 3", triplicates(8500)),
        (cvinfer.NormalCVRatio, "8,500 features of 3 + 3", triplicates(8500)),
        (cvinfer.NormalCommonCV, "50,000 duplicates", (values, specimen)),
    ):
        work = partial(intervals, model, arguments)
        timed = ratio(partial(work, "jackknife"), work, 3)
        yield f"`{model.__name__}`, {shape}: `jackknife` intervals", *timed, "× the default"


def closed_form():
    normal, lognormal = (
        partial(intervals, model, triplicates(8500), "rstar", within=np.repeat([0, 1], 3))
        for model in (cvinfer.NormalCVRatio, cvinfer.LognormalCVRatio)
    )
    label = "`NormalCVRatio` with `within=`, 8,500 features: intervals"
    yield label, *ratio(normal, lognormal, 3), "× `LognormalCVRatio` by `rstar`"


SECTIONS = (against_the_default, closed_form)
