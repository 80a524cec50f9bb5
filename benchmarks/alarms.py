"""How often each check speaks of clean data, and how often of data that deserve it.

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

from .pages import publish_csv
from .precision import balanced

#: The data sets of each design, if they can be fitted as batches; and if each needs a call.
N_BATCHED = 10_000
N_CALLS = 1000
#: A larger batch would have its unused columns tried on only some of its analyses.
BATCH_ROWS = 30_000


def findings(check, model):
    if check in model._audit.findings:
        return model._audit.findings[check]
    results = model.fit()
    return results._audit.complete(results._fit).findings.get(check, ())


def in_batches(check, build, count):
    """The share of usable analyses with any finding, and the share with a grave one."""
    seen = []
    while len(seen) < count:
        model = build()
        analyses = model._analyses
        analysis = analyses.table.analysis
        flags = np.zeros((analyses.table.n_analyses, 2), dtype=bool)
        for finding in findings(check, model):
            flags[analysis[finding.cells]] |= [True, bool(finding.is_grave)]
        seen += flags[np.unique(analysis[analyses.usable_cells])].tolist()
    return len(seen), *np.mean(seen, axis=0)


def in_calls(check, build, count):
    """The same, with a call for each data set."""
    seen = []
    for _ in range(count):
        with contextlib.suppress(cvinfer.DataError):
            found = findings(check, build())
            seen.append([bool(found), any(each.is_grave for each in found)])
    return len(seen), *np.mean(seen, axis=0)


# Each function below makes one model from new random data.


def rounded(values, digits):
    """To some significant digits, or not at all."""
    if not digits:
        return values
    unit = 10 ** (np.floor(np.log10(values)) + 1 - digits)
    return np.round(values / unit) * unit


def censored_sample(rng, n, share, sd, limits, digits, count=2000):
    """Values, each with one of several limits, as a laboratory would report them."""
    edges = special.ndtri(share * np.resize([1.0] if limits == 1 else [0.6, 1, 1.4], n))
    limit = rounded(np.exp(2 + sd * edges), 1)[:, None]
    values = np.exp(rng.normal(2, sd, (n, count)))
    return np.where(values < limit, limit, rounded(values, digits)), values < limit


def non_detects(rng, model, **how):
    values, below = censored_sample(rng, **how)
    return getattr(cvinfer, model)(values, censored=below)


def titres(rng, n, sd):
    """Doubling dilutions from 1:10, whose log₂ has this SD."""
    values = 10 * 2 ** np.floor(rng.normal(1, sd, (n, 2000)))
    return cvinfer.GeometricMean(values.clip(10), censored=values < 10)


def two_tiers(rng, n):
    """Half the values lie under a quantitation limit of 3, and are reported as under 1."""
    values = 3 * np.exp(rng.standard_normal((n, 2000)))
    return cvinfer.GeometricMean(np.where(values < 3, 1, values), censored=values < 3)


def lognormal(rng, n, sd=1.0, digits=0, zeros=0.0, hot_spots=1):
    """One value in twenty is `hot_spots` times what it would have been."""
    values = rounded(rng.lognormal(0, sd, (n, 2000)), digits) * (rng.random((n, 2000)) >= zeros)
    values[::20] *= hot_spots
    return cvinfer.LognormalMean(values, zeros="keep" if zeros else None)


def gamma(rng, n):
    return cvinfer.LognormalMean(rng.gamma(0.5, size=(n, 2000)))


def factorial(
    rng, model, right, sizes, effects=None, errors="normal", stray=0, slope=0, **keywords
):
    """Every combination of some factors, each as a column, with a CV of 5% for the error.

    `effects` has each term's SD, over the error's. The second group has `spread` times the first's
    SD, the first value is `stray` SDs out, and the log of the SD falls by `slope` per log level.
    """
    spread, count = keywords.pop("spread", 1), keywords.pop("count", None)
    data = balanced({"study": count or BATCH_ROWS // np.prod(list(sizes.values())), **sizes})
    noise = rng.standard_t(5, len(data)) / 1.29 if errors == "heavy" else rng.normal(size=len(data))
    level = np.zeros(len(data))
    for term, sd in (effects or {}).items():
        codes = data.groupby(["study", *term.split(":")]).ngroup().to_numpy()
        level += sd * rng.standard_normal(codes.max() + 1)[codes]
    noise = (
        level + noise * np.exp(-slope * level / 20) + stray * (data[list(sizes)] == 0).all(axis=1)
    )
    noise = noise * np.where(data.get("g", 0) == 1, spread, 1)
    data["y"] = 100 + 5 * noise if model.startswith("Normal") else 100 * np.exp(noise / 20)
    if errors == "rounded":  # to the error's SD
        data["y"] = np.maximum(5 * np.round(data["y"] / 5), 5)
    if "pair" in keywords:  # the call uses all the factors
        data["bench"] = rng.integers(3, size=len(data))
    data = data[rng.random(len(data)) >= (0.2 if errors == "a fifth lost" else 0)]
    by = None if count == 1 else "study"
    return getattr(cvinfer, model).from_formula(f"y ~ {right}", data, by=by, **keywords)


def bands(rng, n, count):
    """A column of bands that were cut from the response, and have plain names."""
    logs = rng.standard_normal(n)
    band = np.digitize(logs, np.linspace(-1.5, 1.5, count + 1)[1:-1])
    return cvinfer.LognormalCV.from_formula(
        "y ~ 1", {"y": np.exp(logs), "k": np.array([*"ABCDE"])[band]}
    )


def three_lots(rng, gap):
    lot = np.repeat(np.arange(3), 5)
    return cvinfer.NormalCV.from_formula("y ~ 1", {"y": rng.normal(100 + gap * lot), "lot": lot})


def measurement(rng, n):
    """A whole number that is correlated with the response, as a pressure is."""
    size = rng.standard_normal(n)
    data = {"y": np.exp(5 + size / 10), "DIA": (80 + 8 * size + rng.normal(0, 4, n)).round()}
    return cvinfer.LognormalCV.from_formula("y ~ 1", data)


def negated_flags(rng, n, limits):
    """The right flags, as the negation of a Series whose name says "detected"."""
    values, below = censored_sample(rng, n, 0.4, 1.0, limits, 2, count=1)
    return cvinfer.GeometricMean(values[:, 0], censored=pd.Series(below[:, 0], name="detected"))


def real_average(rng, units, decimals):
    """Three groups that are measured once on each unit. One of them is called "Average"."""
    unit = np.repeat(np.arange(units), 3)
    y = (rng.normal(50, 5, units)[unit] + rng.normal(0, 2, len(unit))).round(decimals)
    data = {"y": y, "grade": np.resize(["Poor", "Average", "Good"], len(unit)), "unit": unit}
    return cvinfer.NormalCV.from_formula("y ~ grade", data)


def plain_grid(rng, rows, columns, decimals):
    values = rng.normal(50, 2, (rows, columns)).round(decimals)
    return cvinfer.LognormalCommonCV.from_wide(values, groups="rows")


def lost_labels(rng, units, replicates):
    """A tenth of the units' labels are missing at random."""
    unit = np.repeat(np.arange(units), replicates)
    labels = np.where(rng.random(len(unit)) < 0.1, np.nan, unit)
    return cvinfer.LognormalCV(rng.lognormal(3, 0.1, len(unit)), within=labels)


def each(**choices):
    """Every combination of some keywords' choices."""
    return [dict(zip(choices, chosen, strict=True)) for chosen in product(*choices.values())]


def layout(model, right, sizes, effects=None, **keywords):
    return {"model": model, "right": right, "sizes": sizes, "effects": effects, **keywords}


def varied(*layouts, errors=("normal", "rounded", "a fifth lost")):
    return [{**one, "errors": kind} for one in layouts for kind in errors]


RATIO, CV_RATIO, STUDY = "GeometricMeanRatio", "LognormalCVRatio", "LognormalPrecision"
ALL_ERRORS = ("normal", "rounded", "a fifth lost", "heavy")
UNITS = {"unit": 2}
NON_DETECTS = {"n": (10, 40, 200), "share": (0.2, 0.6), "sd": (0.5, 1.5), "limits": (1, 3)}
GAUGE = layout(STUDY, "part * g", {"part": 10, "g": 3, "rep": 3}, {"part": 2, "g": 0.5})
STUDIES = [
    layout(STUDY, "lab", {"lab": 25, "rep": 2}),
    layout(STUDY, "lab", {"lab": 5, "rep": 5}, {"lab": 2}),
    layout(STUDY, "site/day", {"site": 3, "day": 5, "rep": 3}, {"site": 1, "site:day": 1}),
    layout(STUDY, "a/b/c", {"a": 3, "b": 3, "c": 2, "rep": 2}, {"a:b": 1, "a:b:c": 1}),
    layout(STUDY, "part + g", {"part": 6, "g": 3, "rep": 2}, {"part": 2, "g": 1}),
    GAUGE,
]
SPREADS = [
    *(layout("NormalCV", "g", {"g": g, "rep": n}) for g in (1, 10) for n in (3, 10, 30)),
    *(layout("NormalCommonCV", "g", {"g": g, "rep": n}) for g in (3, 20) for n in (2, 5)),
    layout("NormalCVRatio", "g", {"g": 2, "unit": 20, "rep": 2}, within="unit"),
    layout(CV_RATIO, "g", {"g": 2, "unit": 4, "rep": 4}, within="unit"),
    layout(CV_RATIO, "g", {"g": 2, "unit": 6}, UNITS, pair="unit"),
    layout(CV_RATIO, "g", {"g": 2, "unit": 3, "rep": 4}, UNITS, covariates="C(unit)"),
]
DESIGNS = [
    layout(CV_RATIO, "g", {"g": 2, "unit": 4, "rep": 3}, spread=5),
    layout(RATIO, "g", {"g": 2, "unit": 12}, spread=5),
    layout("NormalCVEquality", "g", {"g": 4, "rep": 5}),
    layout("LognormalMean", "1", {"unit": 6, "rep": 4}),
    layout(RATIO, "g", {"g": 2, "unit": 12}, UNITS, pair="unit"),
    layout(CV_RATIO, "g", {"g": 2, "unit": 8, "rep": 3}, UNITS, within="unit", spread=3),
    layout(RATIO, "g", {"g": 2, "unit": 4, "rep": 2}, {"g:unit": 2}, cluster="unit", spread=2),
    layout(RATIO, "g", {"g": 2, "unit": 8, "day": 3}, UNITS, covariates="C(unit) + C(day)"),
]
CLUSTERS = [
    layout("LognormalMean", "1", {"unit": units, "rep": 3}, {"unit": 20}, cluster="unit")
    for units in (4, 40)
]
DUPLICATES = [
    layout("LognormalCommonCV", "unit", {"unit": units, "rep": 2}, {"unit": 20})
    for units in (15, 60, 300)
]
FEATURES = layout(
    CV_RATIO, "g", {"g": 2, "unit": 200, "run": 3}, {"unit": 40}, within="unit", count=1
)
COMMON = layout("LognormalCommonCV", "g", {"g": 4, "rep": 8}, count=1)

#: The check, how its rate is measured, the data, and their designs.
CLEAN = [
    ("omitted-structure", in_batches, factorial, varied(*DESIGNS, *STUDIES, errors=ALL_ERRORS)),
    ("omitted-structure", in_calls, measurement, each(n=(30, 100, 1000))),
    ("omitted-structure", in_calls, bands, each(n=(12, 30, 100), count=(2, 3, 5))),
    ("shared-runs", in_calls, factorial, varied(FEATURES, errors=ALL_ERRORS)),
    ("dominant-value", in_batches, factorial, varied(*SPREADS, *STUDIES)),
    ("cv-trend", in_batches, factorial, varied(*DUPLICATES, errors=("normal", "heavy"))),
    ("unequal-groups", in_calls, factorial, varied(COMMON)),
    ("poor-fit", in_calls, factorial, varied(layout(RATIO, "g", {"g": 2, "rep": 30}, count=1))),
    ("factor-order", in_batches, factorial, varied(GAUGE, errors=["a fifth lost"])),
    ("sparse-level", in_batches, factorial, varied(*STUDIES[-2:], errors=["a fifth lost"])),
    (
        "fitted-mean",
        in_batches,
        lognormal,
        each(n=(5, 20, 100, 1000), sd=(0.2, 1.2, 3), digits=(0, 1)),
    ),
    ("fitted-mean", in_batches, lognormal, each(n=(20, 100), sd=(1, 2), zeros=[0.4])),
    (
        "fitted-mean",
        in_batches,
        non_detects,
        each(model=["LognormalMean"], **NON_DETECTS, digits=[2]),
    ),
    ("fitted-mean", in_batches, factorial, varied(*CLUSTERS, errors=["a fifth lost"])),
    (
        "gap-above-limit",
        in_batches,
        non_detects,
        each(model=["GeometricMean"], **NON_DETECTS, digits=(0, 1)),
    ),
    ("gap-above-limit", in_batches, titres, each(n=(10, 40, 200), sd=(1, 2, 3))),
    ("reversed-flags", in_calls, negated_flags, each(n=(6, 10, 40), limits=(1, 3))),
    ("computed-values", in_calls, real_average, each(units=(3, 10), decimals=(0, 2))),
    ("computed-values", in_calls, plain_grid, each(rows=(3, 10), columns=(3, 5), decimals=(0, 1))),
    ("missing-labels", in_calls, lost_labels, each(units=(4, 10), replicates=(2, 5))),
]
FORGOTTEN = [
    *(layout(RATIO, "g", {"g": 2, "unit": n, "rep": 3}, {"g:unit": 3}) for n in (3, 5)),
    layout(RATIO, "g", {"g": 2, "unit": 10}, {"unit": 3}),
    layout(RATIO, "g", {"g": 2, "unit": 10}, {"unit": 3}, cluster="unit"),
    layout(RATIO, "g", {"g": 2, "unit": 8, "rep": 3}, {"g:unit": 2}, covariates="C(unit)"),
    layout(STUDY, "part + g", {"part": 10, "g": 3, "rep": 2}, {"part:g": 2}),
]
FAULTY = [
    ("omitted-structure", in_batches, factorial, FORGOTTEN),
    ("omitted-structure", in_calls, three_lots, each(gap=(2, 4, 8))),
    ("shared-runs", in_calls, factorial, [{**FEATURES, "effects": {"unit": 40, "g:run": 0.3}}]),
    (
        "dominant-value",
        in_batches,
        factorial,
        [layout(CV_RATIO, "g", {"g": 2, "rep": 10}, stray=8)],
    ),
    ("cv-trend", in_batches, factorial, [{**one, "slope": 0.5} for one in DUPLICATES]),
    ("fitted-mean", in_batches, gamma, each(n=(20, 200))),
    ("fitted-mean", in_batches, lognormal, each(n=(20, 80), hot_spots=[100])),
    ("gap-above-limit", in_batches, two_tiers, each(n=(20, 60))),
]


def measure(seed, kind, check, rate, make, design):
    rng = np.random.default_rng(seed)
    count = N_BATCHED if rate is in_batches else N_CALLS
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        count, any_finding, grave = rate(check, lambda: make(rng, **design), count)
    words = "; ".join(f"{name}={value}" for name, value in design.items() if value is not None)
    return {
        "check": check,
        "data": kind,
        "design": f"{make.__name__}: {words}",
        "data sets": count,
        "note or warning %": round(100 * any_finding, 1),
        "warning %": round(100 * grave, 1),
    }


def main(write):
    tasks = [
        (kind, check, rate, make, design)
        for kind, entries in (("clean", CLEAN), ("faulty", FAULTY))
        for check, rate, make, designs in entries
        for design in designs
    ]
    rates = pd.DataFrame(
        run_jobs(measure, [(k, *task) for k, task in enumerate(tasks)], -1, "alarms")
    )
    publish_csv("warnings/alarms.csv", rates, write)
    print(rates.groupby(["data", "check"])[["note or warning %", "warning %"]].agg(["min", "max"]))


if __name__ == "__main__":
    main("--write" in sys.argv)
