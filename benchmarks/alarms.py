"""How often each warning is raised on clean data, and how often on data that deserve it.

python -m benchmarks.alarms [--write]
"""

import contextlib
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

import cvinfer
from cvinfer.numerics.jobs import run_jobs

from . import alarms_labels, alarms_precision
from .pages import markdown, publish
from .studies import span

N_REP = 10_000
#: A check that judges a whole call cannot be run on a batch, so it gets fewer.
N_CALLS = 1000
GAP = "nothing was detected"
MEAN = "too far above"


def share_noted(model, words):
    """The share of a batch's usable analyses whose note has these words."""
    analyses = model._analyses
    noted = pd.Series(analyses.notes([])[analyses.usable]).str.contains(words)
    return noted.groupby(analyses.index[analyses.usable].get_level_values(0)).any().mean()


def significant_digits(values, digits):
    unit = 10 ** (np.floor(np.log10(values)) + 1 - digits)
    return np.round(values / unit) * unit


ROUNDINGS = {
    "none": lambda values, limit: values,
    "two digits": lambda values, limit: significant_digits(values, 2),
    "one digit": lambda values, limit: significant_digits(values, 1),
    "multiples of the limit": lambda values, limit: np.maximum(np.round(values / limit), 1) * limit,
}


def censored(rng, n, share, sd, limits, rounding):
    """Values, each with one of several limits, as a laboratory would report them."""
    edges = special.ndtri(share * np.resize([1.0] if limits == 1 else [0.6, 1, 1.4], n))
    limit = significant_digits(np.exp(2 + sd * edges), 1)[:, None]
    values = np.exp(rng.normal(2, sd, (n, N_REP)))
    below = values < limit
    return np.where(below, limit, ROUNDINGS[rounding](values, limit)), below


def gap(rng, *how):
    values, below = censored(rng, *how)
    return share_noted(cvinfer.GeometricMean(values, censored=below), GAP)


def titres(rng, n, sd):
    """Doubling dilutions from 1:10, whose log₂ has this SD."""
    values = 10 * 2 ** np.floor(rng.normal(1, sd, (n, N_REP)))
    return share_noted(cvinfer.GeometricMean(values.clip(10), censored=values < 10), GAP)


def two_tiers(rng, n):
    """Half the values lie under a quantitation limit of 3, and are reported as under 1."""
    values = 3 * np.exp(rng.standard_normal((n, N_REP)))
    below = values < 3
    return share_noted(cvinfer.GeometricMean(np.where(below, 1, values), censored=below), GAP)


def mean(rng, n, sd, rounding):
    values = ROUNDINGS[rounding](np.exp(rng.normal(0, sd, (n, N_REP))), None)
    return share_noted(cvinfer.LognormalMean(values), MEAN)


def censored_mean(rng, *how):
    values, below = censored(rng, *how)
    return share_noted(cvinfer.LognormalMean(values, censored=below), MEAN)


def clustered_mean(rng, units, between):
    unit = np.repeat(np.arange(units), np.resize([1, 2, 4, 12], units))
    logs = between * rng.standard_normal((units, N_REP))[unit]
    logs += rng.standard_normal(logs.shape)
    return share_noted(cvinfer.LognormalMean(np.exp(logs), cluster=unit), MEAN)


def gamma_mean(rng, n):
    return share_noted(cvinfer.LognormalMean(rng.gamma(0.5, size=(n, N_REP))), MEAN)


def share_warned(build, words):
    """The share of calls that raise a warning with these words."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(N_CALLS):
            with contextlib.suppress(cvinfer.DataError):
                build()
    return sum(words in str(warning.message) for warning in caught) / N_CALLS


def chance_periods(rng, pairs):
    """Pairs beside a column of two labels that are given at random."""
    pair, group = np.divmod(np.arange(2 * pairs), 2)

    def build():
        data = {"y": rng.lognormal(size=2 * pairs), "g": group, "unit": pair}
        data["bench"] = rng.choice(["left", "right"], 2 * pairs)
        cvinfer.GeometricMeanRatio.from_formula("y ~ g", data, pair="unit")

    return share_warned(build, "suggests a crossover")


def negated_flags(rng, n, limits):
    """The right flags, as the negation of a Series whose name says "detected"."""
    values, below = censored(rng, n, 0.4, 1.0, limits, "two digits")
    columns = iter(range(N_CALLS))

    def build():
        column = next(columns)
        flags = pd.Series(below[:, column], name="detected")
        cvinfer.GeometricMean(values[:, column], censored=flags)

    return share_warned(build, "wrong way round")


CLEAN = {
    ("A gap above a limit", "10 to 200 values, 20% or 60% under 1 or 3 limits, rounded 4 ways"): (
        gap,
        product((10, 40, 200), (0.2, 0.6), (0.5, 1.5), (1, 3), ROUNDINGS),
    ),
    ("The same", "10 to 200 titres"): (titres, product((10, 40, 200), (1, 2, 3))),
    ("A fitted mean too high", "5 to 1,000 values, log SDs of 0.2 to 3, rounded or not"): (
        mean,
        product((5, 20, 100, 1000), (0.2, 0.6, 1.2, 3), ("none", "one digit")),
    ),
    ("The same", "With 20% or 60% non-detects"): (
        censored_mean,
        product((10, 40, 200), (0.2, 0.6), (0.5, 1.5), (1, 3), ["two digits"]),
    ),
    ("The same", "4 to 40 clusters of 1 to 12"): (clustered_mean, product((4, 12, 40), (0.2, 1.5))),
    ("Pairs that are a crossover", "8 or 12 pairs, beside a column of two random labels"): (
        chance_periods,
        [(8,), (12,)],
    ),
    ("Flags the wrong way round", "`censored=~detected` on 10 or 40 values"): (
        negated_flags,
        product((10, 40), (1, 3)),
    ),
    ("The same", "On 6 values"): (negated_flags, product([6], (1, 3))),
    **alarms_labels.CLEAN,
}
FAULTY = {
    ("A gap above a limit", "20 values; half under a limit of 3 are given as `<1`"): (
        two_tiers,
        20,
    ),
    ("The same", "60 values"): (two_tiers, 60),
    ("A fitted mean too high", "200 gamma values of shape 0.5"): (gamma_mean, 200),
    ("The same", "20 gamma values"): (gamma_mean, 20),
}


def measure(seed, rate, *how):
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        return rate(np.random.default_rng(seed), *how)


def main(write):
    rows = []
    for names, (rate, settings) in CLEAN.items():
        tasks = [(seed, rate, *how) for seed, how in enumerate(settings)]
        rows.append([*names, len(tasks), span(run_jobs(measure, tasks, -1, "alarms"))])
    clean = pd.DataFrame(rows, columns=["Warning", "Clean data", "Designs", "Warned %"])
    rows = [[*names, f"{100 * measure(0, *task):.0f}"] for names, task in FAULTY.items()]
    faulty = pd.DataFrame(rows, columns=["Warning", "Faulty data", "Warned %"])
    rows = [[*words, f"{n:,}", f"{100 * rate:.2f}"] for *words, n, rate in alarms_precision.rates()]
    studies = pd.DataFrame(rows, columns=["Check", "Clean data", "Cases", "Flagged %"])
    blocks = {"clean": clean, "studies": studies, "faulty": faulty}
    publish("warnings.md", {name: markdown(table) for name, table in blocks.items()}, write)


if __name__ == "__main__":
    main("--write" in sys.argv)
