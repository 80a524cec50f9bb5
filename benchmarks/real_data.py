"""Error rates on real measurements, and on laws with heavy tails.

    python -m benchmarks.real_data [populations.csv] [duplicates.csv] [--write]

Samples are drawn from a file's values with replacement, so the truth is known. A file of
populations has the columns `population`, `family` (normal or lognormal) and `value`; a file of
duplicates has `set`, `first` and `second`. Without a file, the laws below stand in for both.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvinfer
from benchmarks.pages import DOCS, markdown, publish
from cvinfer.numerics.jobs import run_jobs

N_REP = 2000
#: The spread of the laws, and how many of their values stand for a population.
LOG_SD = 0.05
SIZE = 200_000
LAWS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t, 5 df": lambda rng, shape: rng.standard_t(5, shape),
    "Laplace": lambda rng, shape: rng.laplace(size=shape),
    "5% are 4 times as wide": lambda rng, shape: (
        rng.standard_normal(shape) * np.where(rng.random(shape) < 0.05, 4, 1)
    ),
    "SDs vary among units, by a geometric SD of 1.6": lambda rng, shape: (
        rng.standard_normal(shape) * rng.lognormal(0, np.log(1.6), (shape[0], 1))
    ),
}


class Source(NamedTuple):
    """Values to draw from: one column of them, or two for duplicates."""

    name: str
    values: np.ndarray
    family: str = "Lognormal"

    def draw(self, rng, n):
        """N_REP samples of n rows, each in one column, with a row's values next to each other."""
        drawn = self.values[rng.integers(len(self.values), size=(n, N_REP))]
        return drawn.swapaxes(1, 2).reshape(-1, N_REP)

    @property
    def cv(self):
        if self.family == "Normal":
            return self.values.std() / self.values.mean()
        logs = np.log(self.values)
        variance = logs.var() if logs.shape[1] == 1 else logs.var(axis=1, ddof=1).mean()
        return np.sqrt(np.expm1(variance))

    def model(self, question):
        return getattr(cvinfer, self.family + question)


def equal_cvs(source, rng):
    groups = np.repeat([0, 1, 2], 10)
    return source.model("CVEquality")(source.draw(rng, 30), groups), None


def one_cv(source, rng):
    return source.model("CV")(source.draw(rng, 30)), source.cv


def two_assays(source, rng):
    assay, specimen = np.arange(80) // 40, np.arange(80) // 2
    return source.model("CVRatio")(source.draw(rng, 40), assay, within=specimen), None


def from_duplicates(source, rng, n):
    return source.model("CommonCV")(source.draw(rng, n), np.arange(2 * n) // 2), source.cv


class Task(NamedTuple):
    """`build` gives a batch of samples, and the true value if it is not the default one."""

    title: str
    columns: int
    build: Callable


TASKS = [
    Task("Equal CVs, 3 groups of 10", 1, equal_cvs),
    Task("One CV from 30 values", 1, one_cv),
    Task("Two assays, 20 duplicates each", 2, two_assays),
    Task("One CV from 20 duplicates", 2, partial(from_duplicates, n=20)),
    Task("One CV from 200 duplicates", 2, partial(from_duplicates, n=200)),
]


def rejections(task, source):
    """The percent of 5% tests that reject the truth, which is how often 95% intervals miss it."""
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        model, truth = task.build(source, np.random.default_rng(0))
        pvalues = [model.fit(method).test(truth).pvalue.dropna() for method in (None, "jackknife")]
    default, jackknife = (100 * np.mean(pvalue <= 0.05) for pvalue in pvalues)
    return {"task": task.title, "source": source.name, "default": default, "jackknife": jackknife}


def read_sources(path):
    table = pd.read_csv(path)
    if "set" in table:
        sets = table.dropna().groupby("set")
        return [Source(name, rows[["first", "second"]].to_numpy(float)) for name, rows in sets]
    return [
        Source(name, rows[["value"]].to_numpy(float), family.title())
        for (name, family), rows in table.dropna().groupby(["population", "family"])
    ]


def law_sources():
    rng = np.random.default_rng(0)
    return [
        Source(name, 100 * np.exp(LOG_SD * law(rng, (SIZE, columns))))
        for name, law in LAWS.items()
        for columns in (1, 2)
    ]


def measure(sources):
    jobs = [(t, source) for t in TASKS for source in sources if source.values.shape[1] == t.columns]
    return pd.DataFrame(run_jobs(rejections, jobs, -1, "samples"))


def over_sources(rates):
    """Each task's median, ninth decile and worst rate."""
    by_task = rates.groupby("task", sort=False)
    table = pd.DataFrame({"Sources": by_task.size()})
    for method, title in (("default", "Default"), ("jackknife", "`jackknife`")):
        quantiles = by_task[method].quantile([0.5, 0.9, 1]).map("{:.1f}".format)
        table[title] = quantiles.groupby("task").agg(" / ".join)
    return markdown(table.rename_axis("Question").reset_index())


def by_law(rates):
    cells = [
        f"{a:.1f} / {b:.1f}" for a, b in zip(rates["default"], rates["jackknife"], strict=True)
    ]
    table = rates.assign(cell=cells).set_index(["source", "task"])["cell"].unstack(sort=False)
    return markdown(table.rename_axis("Errors of the logs").reset_index())


def main(paths, write):
    if not paths:
        publish("calibration.md", {"laws": by_law(measure(law_sources()))}, write)
        return
    rates = measure([source for path in paths for source in read_sources(path)])
    publish("calibration.md", {"real": over_sources(rates)}, write)
    if write:
        rates.round(1).to_csv(DOCS / "calibration" / "real-data.csv", index=False)


if __name__ == "__main__":
    main([path for path in sys.argv[1:] if path != "--write"], "--write" in sys.argv)
