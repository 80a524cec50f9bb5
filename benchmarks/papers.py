"""The papers' simulation tables, with our figures beside theirs.

python -m benchmarks.papers [--write]
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy import stats

from cvinfer.numerics.jobs import run_jobs

from .pages import machine, publish, publish_csv
from .published import TABLES, text
from .rechecks import rechecks
from .studies import outcomes, share

N_REP = 10_000
#: For each measure that is a share: which p-values, the level, and whether it counts the rest.
SHARES = {
    "size": ("pvalue", 0.05, False),
    "larger": ("larger", 0.05, False),
    "smaller": ("smaller", 0.05, False),
    "below": ("larger", 0.025, False),
    "above": ("smaller", 0.025, False),
    "coverage": ("pvalue", 0.05, True),
    "upper bound": ("smaller", 0.05, True),
}


def estimate(found, measure, printed):
    """Our figure, the SD of one replicate's contribution, and the number of replicates."""
    if measure in SHARES:
        column, level, rest = SHARES[measure]
        rate, count = share(getattr(found, column), level)
        rate = 1 - rate if rest else rate
        pooled = (rate + printed) / 2
        return rate, np.sqrt(pooled * (1 - pooled)), count
    widths = found.upper - found.lower if measure == "width" else np.log(found.upper / found.lower)
    return widths.mean(), widths.std(), len(widths)


def reproduce(table, design, n_rep=N_REP):
    """One row for each printed figure. `z` allows for both simulations, and for rounding."""
    limits = any("width" in measure for measure in design.printed)
    results = outcomes(
        *design[1:4], list(table.methods), n_rep, at_truth=table.at_truth, limits=limits
    )
    rows = []
    for measure, figures in design.printed.items():
        for (method, their_count), theirs in zip(table.methods.items(), figures, strict=True):
            ours, sd, count = estimate(results[method], measure, theirs)
            error = np.sqrt(sd**2 / count + sd**2 / their_count + table.rounding**2 / 12)
            z = (ours - theirs) / error
            rows.append((table.title, design.label, measure, method, ours, error, theirs, z))
    columns = ["table", "Design", "Measure", "method", "ours", "error", "theirs", "z"]
    return pd.DataFrame(rows, columns=columns)


def comparison(cells):
    """Our figures beside the printed ones, which keep the digits that their papers give."""
    digits = {table.title: round(-np.log10(table.rounding)) for table in TABLES}
    rows = [
        (
            *(cell.table, cell.Design, cell.Measure, cell.method),
            f"{cell.ours:.{max(digits[cell.table], 3)}f}",
            f"{cell.theirs:.{digits[cell.table]}f}",
            f"{cell.error:.4f}",
            abs(cell.z) > 3,
        )
        for cell in cells.itertuples()
    ]
    columns = ["table", "design", "measure", "method", "ours", "printed", "std_error", "differs"]
    return pd.DataFrame(rows, columns=columns)


def counts(compared):
    agree = (~compared["differs"]).sum()
    return (
        f"Of {len(compared)} published figures, {agree} agree with ours within three standard "
        "errors."
    )


def lee(nobs):
    """Coverage and power of F, r and r*, beside the F test's power from its distribution."""
    model, methods = "NormalVarianceRatio", ["exact", "lr", "rstar"]
    null = outcomes(model, nobs, {"std": 1}, methods, 10 * N_REP)
    apart = outcomes(model, nobs, {"std": (2, 1)}, methods, 10 * N_REP)
    law = stats.f(nobs[0] - 1, nobs[1] - 1)
    power = law.cdf(law.ppf(0.025) / 4) + law.sf(law.ppf(0.975) / 4)
    rows = {
        "below": [0.025] + [share(null[m].larger, 0.025)[0] for m in methods],
        "above": [0.025] + [share(null[m].smaller, 0.025)[0] for m in methods],
        "power at a ratio of 4": [power] + [share(apart[m].pvalue, 0.05)[0] for m in methods],
    }
    return [[f"n = {text(nobs)}", name, *map("{:.3f}".format, row)] for name, row in rows.items()]


def main(write):
    start = time.perf_counter()
    tasks = [(table, design) for table in TABLES for design in table.designs]
    cells = pd.concat(run_jobs(reproduce, tasks, -1, "designs"))
    compared = comparison(cells)
    sizes = [(3, 3), (3, 10), (5, 5), (8, 5), (10, 10), (30, 30)]
    columns = ["design", "measure", "F in theory", "exact", "lr", "rstar"]
    against_f = pd.DataFrame([row for n in sizes for row in lee(n)], columns=columns)
    publish_csv("reproduction/tables.csv", compared, write)
    publish_csv("reproduction/rechecks.csv", rechecks(), write)
    publish_csv("reproduction/lee.csv", against_f, write)
    blocks = {
        "counts": counts(compared),
        "run": f"It takes {(time.perf_counter() - start) / 60:.0f} minutes. {machine()}",
    }
    publish("reproduction.md", blocks, write)


if __name__ == "__main__":
    main("--write" in sys.argv)
