"""How often the checks of a low mean, and of one dominant value or unit, are raised.

python -m benchmarks.alarms_influence [--write]
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

import cvinfer

from .alarms import N_REP, ROUNDINGS, censored, share_noted
from .pages import markdown, publish
from .studies import span

LOW = "too far below"
DOMINANT = "Without it"


def low_mean(rng, n, sd, rounding):
    values = ROUNDINGS[rounding](np.exp(rng.normal(0, sd, (n, N_REP))), None)
    return share_noted(cvinfer.LognormalMean(values), LOW)


def low_censored_mean(rng, *how):
    values, below = censored(rng, *how)
    return share_noted(cvinfer.LognormalMean(values, censored=below), LOW)


def low_clustered_mean(rng, units, between):
    unit = np.repeat(np.arange(units), np.resize([1, 2, 4, 12], units))
    logs = between * rng.standard_normal((units, N_REP))[unit]
    logs += rng.standard_normal(logs.shape)
    return share_noted(cvinfer.LognormalMean(np.exp(logs), cluster=unit), LOW)


def low_mean_with_zeros(rng, n, sd):
    values = rng.lognormal(0, sd, (n, N_REP)) * (rng.random((n, N_REP)) < 0.6)
    return share_noted(cvinfer.LognormalMean(values, zeros="keep"), LOW)


def hot_spots(rng, n):
    """One value in twenty is 100 times what it would have been."""
    values = rng.lognormal(size=(n, N_REP))
    values[::20] *= 100
    return share_noted(cvinfer.LognormalMean(values), LOW)


def _long(**sizes):
    """Every combination of some factors' levels, in each of the analyses."""
    codes = np.indices((N_REP, *sizes.values())).reshape(len(sizes) + 1, -1)
    return pd.DataFrame(dict(zip(["study", *sizes], codes, strict=True)))


def _effect(rng, data, *factors):
    level = data.groupby(["study", *factors]).ngroup().to_numpy()
    return rng.standard_normal(level.max() + 1)[level]


def _share_dominated(rng, model, formula, data, noise, how, **keywords):
    """`noise` has an error SD of 1. `how` is "", "rounded" (to that SD) or "lost" (a fifth)."""
    y = 100 * np.exp(noise / 20) if model.startswith("Lognormal") else 100 + 5 * noise
    data = data.assign(y=5 * np.round(y / 5) if how == "rounded" else y)
    if how == "lost":
        data = data[rng.random(len(data)) > 0.2]
    built = getattr(cvinfer, model).from_formula(formula, data, by="study", **keywords)
    return share_noted(built, DOMINANT)


def samples(rng, model, groups, n, how="", stray=0):
    data = _long(g=groups, value=n)
    noise = rng.standard_normal(len(data)) + stray * (data["g"] + data["value"] == 0)
    return _share_dominated(rng, model, "y ~ g", data, noise, how)


def replicates(rng, model, units, n, how="", stray=1):
    """The first unit of the first group has `stray` times the others' SD."""
    data = _long(g=2, unit=units, value=n)
    noise = rng.standard_normal(len(data)) * np.where(data["g"] + data["unit"] == 0, stray, 1)
    return _share_dominated(rng, model, "y ~ g", data, noise, how, within="unit")


def adjusted(rng, model, n, covariates):
    data = _long(g=2, block=3, value=n // 3)
    data["x"] = rng.lognormal(size=len(data))
    noise = rng.standard_normal(len(data)) + data["x"] / 4
    return _share_dominated(rng, model, "y ~ g", data, noise, "", covariates=covariates)


def pairs(rng, model, n):
    data = _long(g=2, unit=n)
    noise = 0.6 * rng.standard_normal(len(data)) + 0.8 * _effect(rng, data, "unit")
    return _share_dominated(rng, model, "y ~ g", data, noise, "", pair="unit")


def study(rng, formula, sizes, between, how="", stray=0):
    """The first level of the first factor is `stray` error SDs out."""
    data = _long(**dict(zip(["a", "b", "value"], sizes, strict=True)))
    terms = {"a": ["a"], "a/b": ["a", "ab"], "a + b": ["a", "b"], "a * b": ["a", "b", "ab"]}
    noise = rng.standard_normal(len(data)) + stray * (data["a"] == 0)
    for term in terms[formula]:
        noise += between * _effect(rng, data, *term)
    return _share_dominated(rng, "LognormalPrecision", f"y ~ {formula}", data, noise, how)


_HOW = ("", "rounded", "lost")
_RATIOS = ("NormalCVRatio", "LognormalCVRatio")
_NESTED = [("a", (5, 1, 5)), ("a", (25, 1, 2)), ("a/b", (3, 5, 3)), ("a/b", (20, 2, 2))]
_CROSSED = [("a * b", (10, 3, 2)), ("a + b", (6, 4, 1))]
CLEAN = {
    ("A fitted mean too low", "5 to 1,000 values, log SDs of 0.2 to 3, rounded or not"): (
        low_mean,
        product((5, 8, 20, 100, 1000), (0.2, 1.2, 3), ("none", "one digit")),
    ),
    ("The same", "With 20% or 60% non-detects"): (
        low_censored_mean,
        product((10, 40, 200), (0.2, 0.6), [1.5], (1, 3), ["two digits"]),
    ),
    ("The same", "With 40% zeros"): (low_mean_with_zeros, product((20, 100), (1, 2))),
    ("The same", "4 to 40 clusters of 1 to 12"): (
        low_clustered_mean,
        product((4, 12, 40), (0.2, 1.5)),
    ),
    ("One value or unit dominates", "1 or 10 groups of 3 to 30, rounded or not"): (
        samples,
        product(["NormalCV"], (1, 10), (3, 5, 10, 30), _HOW[:2]),
    ),
    ("The same", "A common CV of 3 or 20 groups of 2 or 5, also rounded or incomplete"): (
        samples,
        product(("NormalCommonCV", "LognormalCommonCV"), (3, 20), (2, 5), _HOW),
    ),
    ("The same", "`within=`: 4 or 20 units of 2 or 4, also rounded or incomplete"): (
        replicates,
        product(_RATIOS, (4, 20), (2, 4), _HOW),
    ),
    ("The same", "`covariates=`: 9 or 24 values"): (
        adjusted,
        product(["LognormalCVRatio"], (9, 24), ("x", "x + C(block)")),
    ),
    ("The same", "6 or 20 pairs"): (pairs, product(_RATIOS, (6, 20))),
    ("The same", "Nested studies, also rounded or incomplete"): (
        study,
        [(*each, *rest) for each in _NESTED for rest in product((0, 2), _HOW)],
    ),
    ("The same", "Crossed studies, likewise"): (
        study,
        [(*each, *rest) for each in _CROSSED for rest in product((0, 2), _HOW)],
    ),
}
FAULTY = {
    ("A fitted mean too low", "20 values; one in twenty is 100 times too large"): (hot_spots, 20),
    ("The same", "80 values"): (hot_spots, 80),
    ("One value or unit dominates", "2 groups of 10; one value is 8 SDs out"): (
        samples,
        *("NormalCVRatio", 2, 10, "", 8),
    ),
    ("The same", "2 groups of 20 units of 4; one unit has 5 times the SD"): (
        replicates,
        *("LognormalCVRatio", 20, 4, "", 5),
    ),
    ("The same", "25 laboratories in duplicate; one is 6 total SDs out"): (
        study,
        *("a", (25, 1, 2), 1, "", 6 * 2**0.5),
    ),
}


def measure(seed, rate, *how):
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        return rate(np.random.default_rng(seed), *how)


def clean_rows():
    """For each kind of clean data: the warning, the data, the designs, and the rates' range."""
    for names, (rate, settings) in CLEAN.items():
        rates = [measure(seed, rate, *how) for seed, how in enumerate(settings)]
        yield [*names, len(rates), span(rates)]


def faulty_rows():
    return [[*names, f"{100 * measure(0, *task):.0f}"] for names, task in FAULTY.items()]


def main(write):
    clean = pd.DataFrame(clean_rows(), columns=["Warning", "Clean data", "Designs", "Warned %"])
    faulty = pd.DataFrame(faulty_rows(), columns=["Warning", "Faulty data", "Warned %"])
    blocks = {"influence clean": clean, "influence faulty": faulty}
    publish("warnings.md", {name: markdown(table) for name, table in blocks.items()}, write)


if __name__ == "__main__":
    main("--write" in sys.argv)
