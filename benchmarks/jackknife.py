"""What `jackknife` costs where the model is true: its tails, its widths and its power.

python -m benchmarks.jackknife [--write]
"""

import sys
import warnings
from itertools import chain, product

import numpy as np
import pandas as pd

import cvinfer
from benchmarks.pages import markdown, publish
from cvinfer.numerics.jobs import run_jobs

N_REP = 10_000
#: Each group's units, and the values in each unit.
ONE_GROUP = [[(1, 3)], [(1, 5)], [(1, 10)], [(1, 30)], [(20, 2)], [(6, 5)]]
TWO_GROUPS = [*(2 * each for each in ONE_GROUP), [(1, 5), (1, 15)], [(10, 2), (10, 4)]]
THREE_GROUPS = [*(3 * each for each in ONE_GROUP), 10 * [(1, 5)]]
LAYOUTS = {
    "NormalCV": ONE_GROUP,
    "LognormalCV": ONE_GROUP,
    "NormalCVRatio": TWO_GROUPS,
    "LognormalCVRatio": TWO_GROUPS,
    "NormalCVDifference": TWO_GROUPS,
    "NormalVarianceRatio": TWO_GROUPS,
    "NormalCVEquality": THREE_GROUPS,
    "LognormalCVEquality": THREE_GROUPS,
}


def simulated(name, layout, cvs):
    """A batch of samples from the model."""
    rng = np.random.default_rng(0)
    group = np.repeat(np.arange(len(layout)), [units * size for units, size in layout])
    unit = np.concatenate([np.repeat(np.arange(units), size) for units, size in layout])
    cv = np.asarray(cvs)[group, None]
    z = rng.standard_normal((len(group), N_REP))
    values = np.exp(np.sqrt(np.log1p(cv**2)) * z) if name.startswith("Log") else 1 + cv * z
    return getattr(cvinfer, name)(values, group, within=unit if unit.any() else None)


def error_rates(name, layout, cv):
    """In percent. The second of two groups has half the first one's CV."""
    cvs = [cv, cv / 2] if len(layout) == 2 else [cv] * len(layout)
    truth = {"Ratio": 4 if "Variance" in name else 2, "rence": cv / 2}.get(name[-5:], cv)
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        results = simulated(name, layout, cvs).fit("jackknife")
    if name.endswith("Equality"):
        return {"Model": name, "Size %": 100 * np.mean(results.test().pvalue.dropna() <= 0.05)}
    return tails(name, results.test(truth, alternative="smaller").pvalue.dropna())


def tails(name, pvalue):
    below, above = 100 * np.mean(pvalue <= 0.025), 100 * np.mean(pvalue >= 0.975)
    return {"Model": name, "Size %": below + above, "Truth below %": below, "Truth above %": above}


def study_rates(sites, days, replicates, site_variance):
    """The same for each row of a nested study, whose days and error have a variance of 1."""
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(sites * days), replicates)
    site = day // days
    values = np.sqrt(site_variance) * rng.standard_normal((sites, N_REP))[site]
    values += rng.standard_normal((sites * days, N_REP))[day] + rng.standard_normal(values.shape)
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        model = cvinfer.VarianceComponents(values, pd.DataFrame({"site": site, "day": day}))
        truth = np.tile([1, 2, 2 + site_variance], N_REP)
        pvalues = model.fit("jackknife").test(truth, alternative="smaller").pvalue
    return [tails("VarianceComponents", row) for row in pvalues.to_numpy().reshape(-1, 3).T]


def price(n):
    """Widths on the log scale against the exact interval's, and power."""
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        one = simulated("LognormalCV", [(1, n)], [0.001]).fit()
        three = simulated("LognormalCVEquality", 3 * [(1, n)], [0.25, 0.1, 0.1]).fit()
    exact, ours = (np.diff(np.log(one.conf_int(method=m))) for m in ("exact", "jackknife"))
    default, jackknife = (np.mean(three.test(method=m).pvalue <= 0.05) for m in (None, "jackknife"))
    return {
        "n": n,
        "Median width": f"{np.median(ours / exact) - 1:+.0%}",
        "Mean width": f"{np.mean(ours / exact) - 1:+.0%}",
        "Power %, default": f"{100 * default:.0f}",
        "Power %, `jackknife`": f"{100 * jackknife:.0f}",
    }


def main(write):
    jobs = [
        (name, layout, cv)
        for name, layouts in LAYOUTS.items()
        for layout, cv in product(layouts, (0.05, 1.0 if name.startswith("Log") else 0.25))
    ]
    studies = list(product((3, 8), (5,), (2, 5), (0.25, 4)))
    rows = run_jobs(error_rates, jobs, -1, "designs")
    rows += chain.from_iterable(run_jobs(study_rates, studies, -1, "studies"))
    rates = pd.DataFrame(rows)
    ranges = rates.groupby("Model", sort=False).agg(
        lambda rate: "" if rate.isna().all() else f"{rate.min():.1f}–{rate.max():.1f}"
    )
    blocks = {
        "jackknife": markdown(ranges.rename(index="`{}`".format).reset_index()),
        "jackknife price": markdown(pd.DataFrame(map(price, (5, 10, 30)))),
    }
    publish("calibration.md", blocks, write)


if __name__ == "__main__":
    main("--write" in sys.argv)
