"""Error rates of crossed precision studies and of their components; and their speed.

python -m benchmarks.precision [--write] [replicates]

`SECTIONS` has the timings, in the form that `speed` runs.
"""

import sys
import time
import warnings
import zlib
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import patsy

import cvinfer
from cvinfer.numerics.jobs import run_jobs

from .pages import machine, publish, publish_csv
from .studies import extremes
from .timing import baseline, peak_bytes, ratio

N_REP = 10_000
TOTAL_CV = 0.05


class Plan(NamedTuple):
    """A balanced study, and the terms that each of its rows includes beside the error."""

    label: str
    factors: str
    sizes: dict
    rows: tuple


PLANS = (
    Plan(
        "10 × 3 × 3",
        "part * operator",
        {"part": 10, "operator": 3, "replicate": 3},
        ([], [1, 2], [0, 2], [0, 1, 2]),
    ),
    Plan(
        "(3 + 3)/5 × 3",
        "(site + lot)/day",
        {"site": 3, "lot": 3, "day": 5, "replicate": 3},
        ([], [2], [1, 2], [0, 2], [0, 1, 2]),
    ),
    Plan("10 × 2", "subject + rater", {"subject": 10, "rater": 2}, ([], [1], [0], [0, 1])),
)
#: The variances of the first factor, the second and any third term, over the error's.
VARIANCES = ((4, 0.25, 0.25), (1, 1, 0.5), (0.25, 4, 1))
LOSSES = ("nothing", "a fifth", "one cell")


def balanced(sizes):
    levels = map(range, sizes.values())
    return pd.MultiIndex.from_product(levels, names=list(sizes)).to_frame(index=False)


def terms_of(factors):
    terms = patsy.ModelDesc.from_formula(factors).rhs_termlist[1:]
    return [[factor.name() for factor in term.factors] for term in terms]


def simulate(rng, labels, factors, variances, count):
    """A long frame of `count` studies, whose `y` has mean 0. The error's variance comes last."""
    values = np.sqrt(variances[-1]) * rng.standard_normal((count, len(labels)))
    for term, variance in zip(terms_of(factors), variances[:-1], strict=True):
        level = labels.groupby(term).ngroup().to_numpy()
        values += np.sqrt(variance) * rng.standard_normal((count, level.max() + 1))[:, level]
    data = pd.DataFrame({name: np.tile(column, count) for name, column in labels.items()})
    return data.assign(study=np.repeat(np.arange(count), len(labels)), y=values.ravel())


def _missed(frame, name, truth):
    """For each row or component, the shares of intervals with the truth below and above them."""
    lower, upper = (
        frame[f"{name}_{side}"].to_numpy().reshape(-1, len(truth)) for side in ("lower", "upper")
    )
    defined = ~np.isnan(lower).any(axis=1)
    return (truth < lower[defined]).mean(axis=0), (truth > upper[defined]).mean(axis=0)


def _rejected(results, truth):
    """The same from one-sided tests of the truth, which cost less than limits."""
    values = np.tile(truth, len(results))
    pvalues = (results.test(values, alternative=side).pvalue for side in ("larger", "smaller"))
    tables = (each.to_numpy().reshape(-1, len(truth)) for each in pvalues)
    return [(table[~np.isnan(table).any(axis=1)] < 0.025).mean(axis=0) for table in tables]


def measure(plan, loss, ratios, count):
    """The tails of one setting, a line for each row, component and share."""
    rng = np.random.default_rng(zlib.crc32(repr((plan.label, loss, ratios)).encode()))
    parts = np.array([*ratios[: len(terms_of(plan.factors))], 1])
    shares = parts / parts.sum()
    variances = TOTAL_CV**2 * shares
    rows = np.array([variances[row].sum() + variances[-1] for row in plan.rows])
    labels = balanced(plan.sizes)
    if loss == "one cell":
        labels = labels[labels.iloc[:, :2].any(axis=1)]
    data = simulate(rng, labels, plan.factors, variances, count).drop(
        columns="replicate", errors="ignore"
    )
    if loss == "a fifth":
        data = data[rng.random(len(data)) > 0.2]

    formula = f"y ~ {plan.factors}"
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        logs = cvinfer.LognormalPrecision.from_formula(formula, data, by="study", log_base="e")
        raw = cvinfer.NormalPrecision.from_formula(formula, data.eval("y = 1 + y"), by="study")
        components = raw.fit().components_frame()
        lognormal_cvs = np.sqrt(np.expm1(rows))
        found = {
            ("rows, `LognormalPrecision`", "rstar"): _rejected(logs.fit(), lognormal_cvs),
            ("rows, `NormalPrecision`", "rstar"): _rejected(raw.fit(), np.sqrt(rows)),
            ("components' SDs", "rstar"): _missed(components, "std", np.sqrt(variances)),
            ("components' CVs, `NormalPrecision`", "rstar"): _missed(
                components, "cv", np.sqrt(variances)
            ),
            ("shares", "rstar"): _missed(components, "share", shares),
            ("rows, `LognormalPrecision`", "satterthwaite"): _rejected(
                logs.fit("satterthwaite"), lognormal_cvs
            ),
        }
    lines = [
        (plan.label, loss, ratios, answer, method, position, below, above)
        for (answer, method), tails in found.items()
        for position, (below, above) in enumerate(zip(*tails, strict=True))
    ]
    columns = ["plan", "loss", "ratios", "answer", "method", "position", "below", "above"]
    return pd.DataFrame(lines, columns=columns)


def by_loss(rates):
    plain = rates.assign(answer=rates["answer"].str.replace("`", ""))
    return extremes(plain, ["loss", "answer", "method"], ["below", "above"]).reset_index()


def crossed_speed():
    rng = np.random.default_rng(2)
    factors = "(lab + lot)/day/run"
    labels = balanced({"lab": 3, "lot": 3, "day": 22, "run": 2, "replicate": 2})
    labels = labels.iloc[np.sort(rng.permutation(len(labels))[:750]), :-1]
    many = simulate(rng, labels, factors, [1, 1, 1, 1, 1], 1000).eval("y = 100 + y")
    one = many[many["study"] == 0].drop(columns="study")
    gaps = many[rng.random(len(many)) > 0.02]

    def fit(data, **keywords):
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            return cvinfer.NormalPrecision.from_formula(f"y ~ {factors}", data, **keywords).fit()

    timed = ratio(lambda: str(fit(one).summary()), baseline([5, 5]))
    yield f"750 rows of `{factors}`, fit and `summary()`", *timed, "baselines"
    for label, data in (("with the same gaps", many), ("each with its own gaps", gaps)):
        timed = ratio(lambda data=data: fit(data, by="study").summary_frame(), baseline([5, 5]), 1)
        yield f"1,000 analytes of `{factors}`, {label}, intervals", *timed, "baselines"


def million_crossed():
    rng = np.random.default_rng(3)
    part = rng.integers(0, 1000, 10**6)
    operator = rng.integers(0, 20, 10**6)
    y = rng.normal(100 + rng.normal(size=1000)[part] + rng.normal(size=20)[operator])
    data = pd.DataFrame({"part": part, "operator": operator, "y": y})

    def work():
        return cvinfer.NormalPrecision.from_formula("y ~ part * operator", data).fit().conf_int()

    def grouped():
        return data.groupby(["part", "operator"])["y"].agg(["count", "mean", "std"])

    label = f"A million rows in 1,000 × 20 crossed levels, using {peak_bytes(work) / 1e6:.0f} MB"
    yield label, *ratio(work, grouped, 3), "× pandas' groupby"


SECTIONS = (crossed_speed, million_crossed)


def main(write, count):
    start = time.perf_counter()
    settings = list(product(PLANS, LOSSES, VARIANCES, [count]))
    rates = pd.concat(run_jobs(measure, settings, -1, "precision"), ignore_index=True)
    run = f"It takes {time.perf_counter() - start:.0f} seconds. {machine()}"
    publish_csv("calibration/crossed.csv", by_loss(rates), write)
    publish("calibration.md", {"crossed run": run}, write)
    return rates


if __name__ == "__main__":
    numbers = [int(word) for word in sys.argv[1:] if word != "--write"]
    main("--write" in sys.argv, numbers[0] if numbers else N_REP)
