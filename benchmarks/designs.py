"""Error rates under the sampling designs, and without a distribution.

python -m benchmarks.designs [--write] [study ...]
"""

import sys
import time
import warnings
import zlib

import numpy as np
import pandas as pd

import cvinfer
from cvinfer.numerics.jobs import run_jobs

from . import sampling
from .pages import DOCS, machine, publish, publish_csv
from .studies import extremes, share

N_REP = 10_000
#: An equality test that simulates each data set for itself gets fewer replicates.
N_REP_RESAMPLED = 2500
#: A method that simulates gets this many draws, renewed for each block of replicates.
DRAWS, BLOCKS = 512, 20
CSV = "calibration/designs.csv"


def tails(setting, method, count):
    """The one-sided p-values at the truth, against "larger" and "smaller"; one row for equality."""
    kind, found = getattr(cvinfer, setting.model), []
    rng = np.random.default_rng(zlib.crc32(repr((setting.model, setting.how)).encode()))
    for block in range(BLOCKS):
        arguments, keywords, truth = setting.sample(
            rng, count // BLOCKS, setting.model, **setting.how
        )
        model = kind(*arguments, **keywords)
        results = model.fit(method)
        if hasattr(results._fit.estimator, "n_sim"):
            results = model.fit(method, n_sim=DRAWS - 1, rng=block)
        sides = ["two-sided"] if truth is None else ["larger", "smaller"]
        found.append([results.test(truth, alternative=side).pvalue for side in sides])
    return results, np.hstack(found)


def measure(setting):
    resampled = setting.model.endswith("Equality") and setting.study not in ("robust", "geometric")
    rows = []
    for method in setting.methods:
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            results, pvalues = tails(setting, method, N_REP_RESAMPLED if resampled else N_REP)
            terms = len(results.params) // len(results) if setting.study == "nested" else 1
        for term in range(terms):  # each cumulative CV of a precision study
            rates = [share(side[term::terms], 0.05 / len(pvalues)) for side in pvalues]
            size, below, above = (
                [rates[0][0], np.nan, np.nan]
                if len(rates) == 1
                else [np.nan, *(rate for rate, _ in rates)]
            )
            how = ", ".join(f"{k}={v}" for k, v in setting.how.items()) + f", row={term}" * (
                terms > 1
            )
            rows.append((*setting[:3], results.method, how, size, below, above, rates[0][1]))
    columns = ["study", "model", "label", "method", "design", "size", "below", "above", "defined"]
    return pd.DataFrame(rows, columns=columns)


def ranges(rates):
    """The range of each study's rates for each method, over its models and settings."""
    rates = rates.assign(label=rates["label"].mask(rates["study"] == "nested", rates["model"]))
    return extremes(rates, ["study", "label", "method"], ["size", "below", "above"]).reset_index()


def stored():
    return pd.read_csv(DOCS / CSV).fillna({"label": ""})


def publish_rates(rates, write):
    publish_csv(CSV, rates, write)
    publish_csv("calibration/design-ranges.csv", ranges(rates), write)


def power():
    """The power of each test of lognormal CVs, when one of three is 2.5 times the others."""
    rows = []
    for n in (5, 10, 30):
        how = {"sizes": (n,) * 3, "shape": "normal", "ratio": 2.5}
        setting = sampling.Setting("", "LognormalCVEquality", "", sampling.shaped, how)
        methods = ("bartlett", "permutation", "brown-forsythe")
        found = [share(tails(setting, method, N_REP)[1][0], 0.05)[0] for method in methods]
        rows.append([n, *(f"{100 * rate:.1f}" for rate in found)])
    return pd.DataFrame(rows, columns=["n", *methods])


def main(write, studies):
    start = time.perf_counter()
    chosen = [(each,) for each in sampling.settings() if not studies or each.study in studies]
    rates = pd.concat(run_jobs(measure, chosen, -1, "designs"), ignore_index=True)
    rates = rates.round(4)
    if not studies:
        publish_csv("calibration/power.csv", power(), write)
        minutes = (time.perf_counter() - start) / 60
        run = f"It takes {minutes:.0f} minutes. {machine()}"
        publish("calibration.md", {"designs run": run}, write)
    elif write:  # the other studies keep their figures
        rates = pd.concat([stored().query("study not in @studies"), rates], ignore_index=True)
    publish_rates(rates, write)
    return rates


if __name__ == "__main__":
    main("--write" in sys.argv, [word for word in sys.argv[1:] if word != "--write"])
