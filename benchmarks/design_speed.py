"""The speed of the sampling designs and the permutation test; `speed` runs these."""

from functools import partial

import numpy as np
import pandas as pd

import cvinfer

from . import sampling
from .timing import baseline, ratio


def job(model, sample, count, finish, method=None, **how):
    """Build, fit and finish, on simulated studies. A count of 1 is no batch."""
    (values, labels), keywords, _ = sample(np.random.default_rng(5), count, model, **how)
    if count == 1:
        values = values[:, 0]
        keywords = {k: v[:, 0] if np.ndim(v) == 2 else v for k, v in keywords.items()}
    return lambda: finish(getattr(cvinfer, model)(values, labels, **keywords).fit(method))


def summary(results):
    return str(results.summary())


def tests(results):
    return results.test()


def intervals(results):
    return results.summary_frame()


def limits(results):
    return results.conf_int()


def slowest(label, jobs, repeats=5):
    timed = {name: ratio(work, baseline([5, 5]), repeats) for name, work in jobs.items()}
    name = max(timed, key=timed.get)
    which = f", slowest of {len(timed)}" * (len(timed) > 1)
    return f"{label}{which}: {name}", *timed[name], "baselines"


def pairs():
    models = ["NormalCVRatio", "NormalCVDifference", "LognormalCVRatio", "LognormalMeanRatio"]
    models += ["LognormalMeanDifference", "NormalVarianceRatio", "GeometricMeanRatio"]
    paired = partial(job, sample=sampling.paired, corr=0.8, spread=0.2)
    jobs = {
        f"`{m}`, {n} pairs": paired(m, count=1, finish=summary, n=n)
        for m in models
        for n in (5, 20)
    }
    how = {"units": 10, "replicates": 2, "spread": 0.1}
    jobs |= {f"`{m}`, `within=`": job(m, sampling.within, 1, summary, **how) for m in models[:3]}
    yield slowest("Paired or within, fit and `summary()`", jobs)
    jobs = {f"`{m}`": paired(m, count=1, finish=limits, n=10) for m in models[:5]}
    yield slowest("10 pairs, one `rstar` interval", jobs, 15)
    for finish in (tests, intervals):
        jobs = {f"`{m}`": paired(m, count=10_000, finish=finish, n=10) for m in models}
        yield slowest(f"10,000 analyses of 10 pairs, {finish.__name__}", jobs, 1)


def precision():
    models, study = ("NormalPrecision", "LognormalPrecision"), partial(job, top=1, cv=0.05)
    jobs = {f"`{m}`": study(m, sampling.nested, 1, summary, sizes=(20, 2, 2)) for m in models}
    yield slowest("20 × 2 × 2, fit and `summary()`", jobs)
    jobs = {f"`{m}`": study(m, sampling.nested, 10_000, intervals, sizes=(5, 5)) for m in models}
    yield slowest("10,000 analytes of 5 × 5, intervals", jobs, 1)

    rng = np.random.default_rng(6)
    site, day = np.divmod(rng.permutation(10**6) % 1000, 50)
    data = pd.DataFrame({"site": site, "day": day, "y": rng.normal(100 + site + day % 3, 2)})

    def work():
        return cvinfer.NormalPrecision.from_formula("y ~ site/day", data).fit().conf_int()

    label = "`NormalPrecision`, a million rows in 20 × 50 runs"
    grouped = ratio(work, lambda: data.groupby(["site", "day"])["y"].agg(["count", "mean", "std"]))
    yield label, *grouped, "× pandas' groupby"


def non_detects():
    censored = partial(job, sample=sampling.censored, n=20, share=0.3, limits=3, spread=1.0)
    for label, model, count, finish in (
        ("One censored mean, interval", "LognormalMean", 1, intervals),
        ("Censored, 3 groups of 20, fit and `summary()`", "LognormalMeanEquality", 1, summary),
        ("Censored, 3 groups of 20, fit and `summary()`", "LognormalCVEquality", 1, summary),
        ("10,000 censored analyses, intervals", "LognormalMean", 10_000, intervals),
    ):
        yield slowest(label, {f"`{model}`": censored(model, count=count, finish=finish)}, 3)


def permutations():
    shuffled = partial(job, sample=sampling.shaped, count=1, method="permutation", shape="normal")
    for label, question, groups, finish in (
        ("3 groups of 10, test", "Equality", 3, tests),
        ("2 groups of 10, interval", "Ratio", 2, intervals),
    ):
        models = (f"NormalCV{question}", f"LognormalCV{question}")
        jobs = {f"`{m}`": shuffled(m, finish=finish, sizes=(10,) * groups) for m in models}
        yield slowest(f"`permutation`, {label}", jobs)


SECTIONS = (pairs, precision, non_detects, permutations)
