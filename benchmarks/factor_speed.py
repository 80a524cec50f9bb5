"""The speed of covariates, clusters, exact tests and follow-ups; `speed` runs these."""

from functools import partial

import numpy as np
import pandas as pd

import cvinfer

from . import sampling
from .design_speed import intervals, job, slowest, summary
from .timing import baseline, peak_bytes, ratio

CROSSOVER = "C(subject) + C(period)"


def crossover(subjects, features=1):
    """Two periods, with the sequences alternating from one subject to the next."""
    rng = np.random.default_rng(7)
    feature, subject, period = np.indices((features, subjects, 2)).reshape(3, -1)
    logs = rng.standard_normal((features, subjects))[feature, subject]
    y = np.exp(logs + 0.1 * period + rng.normal(0, 0.2, len(logs)))
    columns = {"feature": feature, "subject": subject, "period": period}
    return pd.DataFrame({**columns, "treatment": (subject + period) % 2, "y": y})


def adjusted(data, finish, by=None):
    model = cvinfer.GeometricMeanRatio
    return finish(model.from_formula("y ~ treatment", data, by=by, covariates=CROSSOVER).fit())


def covariates():
    work = partial(adjusted, crossover(80), summary)
    label = "A crossover of 80 subjects, fit and `summary()`"
    yield label, *ratio(work, baseline([5, 5])), "baselines"

    data = crossover(24, 10_000)
    data["y"] = data["y"].mask(np.random.default_rng(8).random(len(data)) < 0.1)
    work = partial(adjusted, data, intervals, "feature")
    label = "10,000 crossovers of 24 subjects, 10% missing, intervals"
    yield label, *ratio(work, baseline([5, 5]), 3), "baselines"

    data = crossover(100_000)
    work = partial(adjusted, data, intervals)
    label = "A crossover of 100,000 subjects"
    grouped = ratio(work, lambda: data.groupby("subject")["y"].agg(["count", "mean", "std"]))
    yield label, *grouped, "× pandas' groupby"
    yield f"{label}: peak memory", peak_bytes(work) / 1e6, None, "MB"


def clusters():
    models = ["LognormalQuantile", "LognormalMean", "LognormalMeanRatio", "LognormalMeanDifference"]
    models += ["GeometricMeanRatio"]
    clustered = partial(job, sample=sampling.clustered, sizes=(3,) * 6, between=0.5, spread=1.0)
    jobs = {f"`{m}`": clustered(m, count=1, finish=summary) for m in models}
    yield slowest("6 clusters of 3, fit and `summary()`", jobs)
    jobs = {f"`{m}`": clustered(m, count=10_000, finish=intervals) for m in models}
    yield slowest("10,000 analyses of 6 clusters of 3, intervals", jobs, 1)
    equality = {
        "`LognormalMeanEquality`": clustered("LognormalMeanEquality", count=1, finish=summary)
    }
    yield slowest("3 groups of 6 clusters, fit and `summary()`", equality)


def exact_tests():
    from statsmodels.formula.api import ols

    data = crossover(6)[["subject", "treatment", "y"]]
    data["y"] += 20

    def work(model, formula, value=None, **keywords):
        results = getattr(cvinfer, model).from_formula(formula, data, **keywords).fit("exact")
        return results.test(value), results.conf_int()

    jobs = {
        "`GeometricMean`": partial(work, "GeometricMean", "y ~ 1", 21.0),
        "`LognormalCV`": partial(work, "LognormalCV", "y ~ 1", 0.1),
        "`NormalVarianceRatio`": partial(work, "NormalVarianceRatio", "y ~ treatment"),
        "`NormalVarianceRatio`, paired": partial(
            work, "NormalVarianceRatio", "y ~ treatment", pair="subject"
        ),
        "`GeometricMeanRatio`, paired": partial(
            work, "GeometricMeanRatio", "y ~ treatment", pair="subject"
        ),
        "`NormalCV`": partial(work, "NormalCV", "y ~ 1", 0.1),
        "`LognormalMean`": partial(work, "LognormalMean", "y ~ 1", 21.0),
        "`LognormalQuantile`": partial(work, "LognormalQuantile", "y ~ 1", 21.0),
    }
    for name, each in jobs.items():
        timed = ratio(each, lambda: ols("y ~ C(treatment)", data).fit().conf_int(), 51)
        yield f"An exact test and interval on 12 rows: {name}", *timed, "× statsmodels' OLS"


def follow_ups():
    rng = np.random.default_rng(9)
    results = cvinfer.LognormalCV(rng.lognormal(0, 0.3, 250_000), np.arange(250_000) // 5).fit()
    timed = ratio(results.diagnostics, baseline([5, 5]), 3)
    yield "`diagnostics()` on 50,000 groups of 5", *timed, "baselines"

    results = cvinfer.LognormalQuantile(rng.lognormal(0, 1, (8, 5000))).fit()
    limits = rng.uniform(2, 8, 5000)
    timed = ratio(partial(results.exceedance, limits), partial(results.exceedance, 5), 3)
    yield "`exceedance()` with 5,000 different limits", *timed, "× one limit"


def own_limits():
    """Dry-weight results: every row has a limit of its own."""

    def work(rows):
        values, limits = np.random.default_rng(10).lognormal([[0], [-0.5]], 1, (2, rows))
        given = {"censored": values < limits, "detection_limit": limits}
        return lambda: summary(cvinfer.LognormalMean(np.maximum(values, limits), **given).fit())

    label = "A censored mean with a limit for each of 200,000 rows, `summary()`"
    yield label, *ratio(work(200_000), work(20_000), 3), "× a tenth of the rows"
    yield f"{label}: peak memory", peak_bytes(work(200_000)) / 1e6, None, "MB"


SECTIONS = (covariates, clusters, exact_tests, follow_ups, own_limits)
