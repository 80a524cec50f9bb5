"""The bias and the error rates of a common CV from duplicates with non-detects.

python -m benchmarks.censored_duplicates [--write]
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

import cvinfer

from .pages import publish_csv

N_REP = 2000
#: The log SDs within a pair, and among the pairs.
WITHIN, BETWEEN = 0.2, 1.0


def measure(pairs, censored):
    rng = np.random.default_rng(0)
    logs = rng.normal(rng.normal(0, BETWEEN, (pairs, N_REP)).repeat(2, axis=0), WITHIN)
    log_limit = special.ndtri(censored) * np.hypot(WITHIN, BETWEEN)
    values = np.exp(np.maximum(logs, log_limit))
    truth = np.sqrt(np.expm1(WITHIN**2))
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        pair = np.arange(2 * pairs) // 2
        results = cvinfer.LognormalCommonCV(values, pair, censored=logs < log_limit).fit()
        pvalue = results.test(truth, alternative="smaller").pvalue.dropna()
    return {
        "pairs": pairs,
        "censored": censored,
        "estimate_over_truth": round(results.params.median() / truth, 2),
        "below": round(100 * np.mean(pvalue >= 0.975), 1),
        "above": round(100 * np.mean(pvalue <= 0.025), 1),
        "defined": len(pvalue),
    }


if __name__ == "__main__":
    rows = [measure(*setting) for setting in product((5, 20, 100), (0, 0.2, 0.5))]
    publish_csv("calibration/censored-duplicates.csv", pd.DataFrame(rows), "--write" in sys.argv)
