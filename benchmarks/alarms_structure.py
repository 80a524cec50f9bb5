"""How often the check for omitted structure speaks of clean data, and of data that deserve it.

python -m benchmarks.alarms_structure [--write]
"""

import sys
import warnings
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

import cvinfer

from .pages import markdown, publish
from .precision import balanced
from .studies import span

COUNT = 10_000
#: A larger batch would have its unused columns tried on only some of its analyses.
BATCH_ROWS = 30_000
#: Every message of the test says how much is explained.
FOUND = r"explains? (?:most|part) \("

ERRORS = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "rounded": lambda rng, size: rng.standard_normal(size).round(),
    "heavy": lambda rng, size: rng.standard_t(5, size) / np.sqrt(5 / 3),
}


class Call(NamedTuple):
    """A model, and data that have every combination of some factors, each as a column."""

    model: type
    right: str
    sizes: dict
    #: The SD of each term's effects, over the error's.
    effects: Mapping = MappingProxyType({})
    keywords: Mapping = MappingProxyType({})
    #: The second group's spread over the first's.
    spread: float = 1


def simulated(rng, call, count, errors, lost):
    data = balanced({"study": count, **call.sizes})
    logs = ERRORS[errors](rng, len(data))
    for term, sd in call.effects.items():
        level = data.groupby(["study", *term.split(":")]).ngroup().to_numpy()
        logs += sd * rng.standard_normal(level.max() + 1)[level]
    if "g" in data:
        logs *= np.where(data["g"] == 1, call.spread, 1)
    if "pair" in call.keywords:  # the call uses all the factors
        data["bench"] = rng.integers(3, size=len(data))
    data["y"] = np.exp(5 + 0.05 * logs)
    return data[rng.random(len(data)) >= lost]


def rate(seed, call, errors="normal", lost=0.0, count=COUNT):
    """The share of usable analyses that get a note or a warning."""
    rng = np.random.default_rng(seed)
    size = BATCH_ROWS // np.prod(list(call.sizes.values()))
    found = []
    for first in range(0, count, size):
        data = simulated(rng, call, min(size, count - first), errors, lost)
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            model = call.model.from_formula(f"y ~ {call.right}", data, by="study", **call.keywords)
        analyses = model._analyses
        notes = pd.Series(analyses.notes([]), analyses.index.get_level_values(0))
        found += notes[analyses.usable].str.contains(FOUND).groupby(level=0).any().tolist()
    return np.mean(found)


def band_rate(size, bands, count=300):
    """The same for a column of bands that were cut from the response, and have plain names."""
    rng = np.random.default_rng(size)
    found = 0
    for _ in range(count):
        logs = rng.standard_normal(size)
        band = np.digitize(logs, np.linspace(-1, 1, bands + 1)[1:-1] * 1.5)
        data = {"y": np.exp(logs), "band": np.array([*"ABCDE"])[band]}
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            model = cvinfer.LognormalCV.from_formula("y ~ 1", data)
        found += "'band'" in model._analyses.notes([])[0]
    return found / count


RATIO = cvinfer.GeometricMeanRatio
CV_RATIO = cvinfer.LognormalCVRatio
STUDY = cvinfer.LognormalPrecision
UNITS = {"unit": 2}

CLEAN = {
    "Independent groups, with spreads up to 5 times apart": [
        Call(CV_RATIO, "g", {"g": 2, "unit": 4, "rep": 3}, spread=5),
        Call(RATIO, "g", {"g": 2, "unit": 12}, spread=5),
        Call(cvinfer.NormalCVEquality, "g", {"g": 4, "rep": 5}),
        Call(cvinfer.LognormalMean, "1", {"unit": 6, "rep": 4}),
    ],
    "`pair=` and `within=`": [
        Call(RATIO, "g", {"g": 2, "unit": 12}, UNITS, {"pair": "unit"}),
        Call(CV_RATIO, "g", {"g": 2, "unit": 8, "rep": 3}, UNITS, {"within": "unit"}, 3),
    ],
    "`cluster=`, with units numbered alike in each group": [
        Call(RATIO, "g", {"g": 2, "unit": units, "rep": 2}, {"g:unit": 2}, {"cluster": "unit"}, 2)
        for units in (4, 12)
    ],
    "`covariates=`, with repeated trials": [
        Call(RATIO, "g", {"g": 2, "unit": units, "rep": 3}, UNITS, {"covariates": "C(unit)"})
        for units in (3, 8)
    ],
    "Several pairs from each unit, by `pair=` or by two covariates": [
        Call(RATIO, "g", {"g": 2, "unit": 8, "day": 3}, {"unit:day": 2}, {"pair": ["unit", "day"]}),
        Call(RATIO, "g", {"g": 2, "unit": 8, "day": 3}, UNITS, {"covariates": "C(unit) + C(day)"}),
    ],
    "Nested and crossed studies": [
        Call(STUDY, "site/day", {"site": 3, "day": 5, "rep": 3}, {"site": 1, "site:day": 1}),
        Call(STUDY, "a/b/c", {"a": 3, "b": 3, "c": 2, "rep": 2}, {"a:b": 1, "a:b:c": 1}),
        Call(STUDY, "part + oper", {"part": 6, "oper": 3, "rep": 2}, {"part": 2, "oper": 1}),
    ],
}
VARIANTS = {
    "Normal": {},
    "Rounded": {"errors": "rounded"},
    "A fifth lost": {"lost": 0.2},
    "Heavy tails": {"errors": "heavy"},
}
FAULTY = {
    "`cluster=`: 2 × 3 animals × 3 readings; the animals' SD is 3 times the readings'": Call(
        RATIO, "g", {"g": 2, "animal": 3, "rep": 3}, {"g:animal": 3}
    ),
    "The same, with 5 animals a group": Call(
        RATIO, "g", {"g": 2, "animal": 5, "rep": 3}, {"g:animal": 3}
    ),
    "`pair=`: 10 pairs with a correlation of 0.9": Call(
        RATIO, "g", {"g": 2, "unit": 10}, {"unit": 3}
    ),
    "The same units, given as `cluster=`": Call(
        RATIO, "g", {"g": 2, "unit": 10}, {"unit": 3}, {"cluster": "unit"}
    ),
    "Averaging: 8 units; 3 readings that vary half as much as samples": Call(
        RATIO, "g", {"g": 2, "unit": 8, "rep": 3}, {"g:unit": 2}, {"covariates": "C(unit)"}
    ),
    "`*`: 10 parts × 3 operators × 2; the interaction's SD is twice the error's": Call(
        STUDY, "part + oper", {"part": 10, "oper": 3, "rep": 2}, {"part:oper": 2}
    ),
}


def main(write):
    rows = []
    for words, calls in CLEAN.items():
        rates = {
            variant: span([rate(seed, call, **how) for seed, call in enumerate(calls)])
            for variant, how in VARIANTS.items()
        }
        rows.append({"Clean data": words, **rates})
    bands = {size: span([band_rate(size, count) for count in (2, 3, 5)]) for size in (12, 30, 100)}
    faulty = [[words, f"{100 * rate(0, call, count=2000):.0f}"] for words, call in FAULTY.items()]
    blocks = {
        "structure clean": pd.DataFrame(rows),
        "structure bands": pd.DataFrame([{f"{n} values": each for n, each in bands.items()}]),
        "structure faulty": pd.DataFrame(faulty, columns=["Left out", "Noticed %"]),
    }
    publish("warnings.md", {name: markdown(table) for name, table in blocks.items()}, write)


if __name__ == "__main__":
    main("--write" in sys.argv)
