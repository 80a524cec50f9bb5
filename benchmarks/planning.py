"""Sizes from `sample_size` against the exact power of two one-sided t tests.

python -m benchmarks.planning [--write]
"""

import sys
from bisect import bisect_left
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import cvinfer

from .pages import markdown, publish_csv

MARGINS = (0.8, 1.25)
CVS, RATIOS, POWERS = (0.05, 0.1, 0.2, 0.3, 0.5), (0.85, 0.9, 0.95, 1), (0.8, 0.9)
#: The degrees of freedom at size n. In each design the log ratio has a variance of 2σ²/n.
DF = {
    "Parallel, each group": lambda n: 2 * n - 2,
    "Pairs": lambda n: n - 1,
    "2 × 2, rounded up": lambda n: n - 2,
}


def exact_power(design, n, cv, ratio):
    """The power given the estimated SD, averaged over 4,000 quantiles of that estimate."""
    df, error = DF[design](n), np.sqrt(2 * np.log1p(cv**2) / n)
    estimated = np.sqrt(stats.chi2.ppf((np.arange(4000) + 0.5) / 4000, df) / df)
    reach = stats.t.ppf(0.95, df) * estimated
    low, high = np.log(np.divide(MARGINS, ratio)) / error
    return np.maximum(stats.norm.cdf(high - reach) - stats.norm.cdf(low + reach), 0).mean()


def compare(cv, ratio, power):
    plan = {"geometric_mean": [ratio, 1], "cv": cv, "margins": MARGINS, "power": power}
    groups = cvinfer.sample_size(cvinfer.GeometricMeanRatio, **plan).nobs
    pairs = cvinfer.sample_size(cvinfer.GeometricMeanRatio, **plan, corr=0).nobs
    candidates = (range(2, 4096), range(2, 4096), range(4, 4096, 2))
    for design, ours, sizes in zip(DF, (groups, pairs, pairs + pairs % 2), candidates, strict=True):
        least = bisect_left(sizes, power, key=lambda n, d=design: exact_power(d, n, cv, ratio))
        yield design, cv, ratio, power, ours, sizes[least], exact_power(design, ours, cv, ratio)


def main(write):
    rows = [row for setting in product(CVS, RATIOS, POWERS) for row in compare(*setting)]
    columns = ["design", "cv", "ratio", "power", "size", "exact_size", "power_at_size"]
    sizes, lines = pd.DataFrame(rows, columns=columns), []
    for design, found in sizes.groupby("design", sort=False):
        gap = found["size"] - found["exact_size"]
        lost = 100 * (found["power"] - found["power_at_size"]).max()
        right = f"{(gap == 0).sum()} of {len(gap)}"
        lines.append((design, right, f"{gap.min():+} to {gap.max():+}", f"{lost:.1f} points"))
    titles = ["Design", "Exactly right", "Error in the size", "Largest shortfall of power"]
    publish_csv("calibration/sample-sizes.csv", sizes.round(4), write)
    print(markdown(pd.DataFrame(lines, columns=titles)))


if __name__ == "__main__":
    main("--write" in sys.argv)
