"""Error rates on real measurements, and on laws with heavy tails.

    python -m benchmarks.real_data [file ...] [--in-pairs file] [--write]

Samples are drawn from a file's values with replacement, so the truth is known. A file of
populations has the columns `population`, `family` (normal or lognormal) and `value`; a file of
duplicates has `set`, `first` and `second`. Without a file, the laws below stand in for both.
The duplicates of `--in-pairs` are used only where two different sets are compared.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvinfer
from benchmarks.pages import markdown, publish, publish_csv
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
    def log_variance(self):
        logs = np.log(self.values)
        return logs.var() if logs.shape[1] == 1 else logs.var(axis=1, ddof=1).mean()

    def rescaled(self):
        """The same shape on the log scale, with an SD of `LOG_SD` there."""
        return self._replace(values=self.values ** (LOG_SD / np.sqrt(self.log_variance)))

    @property
    def cv(self):
        if self.family == "Normal":
            return self.values.std() / self.values.mean()
        return np.sqrt(np.expm1(self.log_variance))

    def model(self, question):
        return getattr(cvinfer, self.family + question)


class Pair(NamedTuple):
    """Two sets of duplicates that have been scaled to one CV, and keep their own shapes."""

    first: Source
    second: Source

    @property
    def name(self):
        return f"{self.first.name} and {self.second.name}"


def equal_cvs(source, rng):
    groups = np.repeat([0, 1, 2], 10)
    return source.model("CVEquality")(source.draw(rng, 30), groups), None


def one_cv(source, rng):
    return source.model("CV")(source.draw(rng, 30)), source.cv


def two_assays(source, rng):
    assay, specimen = np.arange(80) // 40, np.arange(80) // 2
    return source.model("CVRatio")(source.draw(rng, 40), assay, within=specimen), None


def unlike_assays(pair, rng):
    assay, specimen = np.arange(80) // 40, np.arange(80) // 2
    values = np.vstack([source.draw(rng, 20) for source in pair])
    return cvinfer.LognormalCVRatio(values, assay, within=specimen), None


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
UNLIKE = Task("Two assays from different sets, 20 duplicates each", 2, unlike_assays)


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


def measure(sources, in_pairs=()):
    jobs = [(t, source) for t in TASKS for source in sources if source.values.shape[1] == t.columns]
    duplicates = [each.rescaled() for each in (*sources, *in_pairs) if each.values.shape[1] == 2]
    jobs += [(UNLIKE, Pair(*two)) for two in combinations(duplicates, 2)]
    return pd.DataFrame(run_jobs(rejections, jobs, -1, "samples"))


def over_sources(rates):
    """Each task's median, ninth decile and worst rate."""
    by_task = rates.groupby("task", sort=False)
    table = pd.DataFrame({"Sources": by_task.size()})
    for method, title in (("default", "Default"), ("jackknife", "`jackknife`")):
        quantiles = by_task[method].quantile([0.5, 0.9, 1]).map("{:.1f}".format)
        table[title] = quantiles.groupby("task").agg(" / ".join)
    return markdown(table.rename_axis("Question").reset_index())


def main(paths, in_pairs, write):
    if not paths:
        publish_csv("calibration/laws.csv", measure(law_sources()).round(1), write)
        return
    sources = [source for path in paths for source in read_sources(path)]
    rates = measure(sources, read_sources(in_pairs) if in_pairs else ())
    publish_csv("calibration/real-data.csv", rates.round(1), write)
    publish("calibration.md", {"real": over_sources(rates)}, write)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("paths", nargs="*")
    parser.add_argument("--in-pairs")
    parser.add_argument("--write", action="store_true")
    main(**vars(parser.parse_args()))
