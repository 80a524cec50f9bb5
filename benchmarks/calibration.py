"""The size and the two tails of every method, and what a wrong distribution does to them.

python -m benchmarks.calibration [--write]
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd

import cvinfer
from cvinfer import models
from cvinfer.numerics.jobs import run_jobs

from .pages import DOCS, machine, publish, publish_csv
from .studies import extremes, lognormal_means, outcomes, share

N_REP = 10_000
CVS, LOG_SDS = (0.01, 0.1, 0.3, 0.5), (0.1, 0.5, 1.0, 2.0)
NOMINAL = {"size": 0.05, "miss_low": 0.025, "miss_high": 0.025}
UNBALANCED = {1: [], 2: [(5, 15), (15, 5)], 3: [(5, 10, 30), (30, 10, 5)]}
#: `benchmarks.designs` measures the precision studies, and the methods that need raw data.
PLAIN = [name for name in models.__all__ if not name.endswith(("Precision", "Components"))]
ROBUST = ("permutation", "brown-forsythe")
FOLDER = DOCS / "calibration"


def designs(model):
    """Sizes, spread and population. Where the null allows unequal spreads, they are unequal."""
    groups = {"Single": 1, "Ratio": 2, "Difference": 2}.get(model._question.__name__, 3)
    parameter = model._parameter
    for nobs in [(n,) * groups for n in (3, 5, 10, 30)] + UNBALANCED[groups]:
        for spread in LOG_SDS if parameter.lognormal else CVS:
            unequal = not parameter.is_spread or (groups == 2 and len(set(nobs)) > 1)
            spreads = spread * (np.array([1, 0.5, 0.75])[:groups] if unequal else np.ones(groups))
            if model is cvinfer.GeometricMeanEquality:
                yield nobs, spread, {"log_mean": 0, "log_std": spreads.tolist()}
            elif not parameter.is_spread:
                yield nobs, spread, lognormal_means(0, spreads**2)
            elif parameter.lognormal:
                yield nobs, spread, {"log_std": spreads.tolist()}
            else:
                yield nobs, spread, {"mean": 1, "cv": spreads.tolist()}


def measure(name, nobs, spread, population):
    methods, rows = [m for m in getattr(cvinfer, name).methods if m not in ROBUST], []
    for method, found in outcomes(name, nobs, population, methods, N_REP, at_truth=True).items():
        size, defined = share(found.pvalue, 0.05)
        tails = [share(side, 0.025)[0] for side in (found.larger, found.smaller)]
        tails = [np.nan] * 2 if name.endswith("Equality") else tails
        if defined:  # Forkman's test has nothing to say of unequal CVs
            label = ", ".join(map(str, nobs))
            rows.append((name, method, label, spread, size, *tails, N_REP - defined))
    columns = ["model", "method", "nobs", "spread", *NOMINAL, "undefined"]
    return pd.DataFrame(rows, columns=columns)


def is_of_three(rates):
    """Whether each design has groups of 3. All the others have at least 5 in every group."""
    return rates["nobs"].str.split(",").str[0] == "3"


def ranges(rates):
    """Each method's least and greatest rates from 5 a group, and its sizes at 3 a group."""
    three, by = is_of_three(rates), ["model", "method"]
    at_three = extremes(rates[three], by, ["size"]).add_prefix("n3_")
    return extremes(rates[~three], by, list(NOMINAL)).join(at_three).reset_index()


def draw(name, rates):
    from matplotlib.figure import Figure

    shown = ["size"] if name.endswith("Equality") else ["miss_low", "miss_high"]
    titles = {"size": "Size", "miss_low": "Truth below", "miss_high": "Truth above"}
    sizes = rates["nobs"].unique()
    figure = Figure(figsize=(10, 1.1 + 1.9 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), len(sizes), sharex=True, sharey=True, squeeze=False)
    top = max(10, 105 * rates[shown].max(axis=None))
    for column, row in zip(shown, panels, strict=True):
        row[0].set_ylabel(f"{titles[column]}, %")
        for nobs, ax in zip(sizes, row, strict=True):
            ax.axhspan(100 * NOMINAL[column] - 0.5, 100 * NOMINAL[column] + 0.5, color="0.85")
            for i, (method, found) in enumerate(rates.groupby("method", sort=False)):
                style = {"color": f"C{(i - 1) % 10}", "linewidth": 1, "marker": "osv^D"[i % 5]}
                style = style if i else {"color": "black", "linewidth": 2.2, "zorder": 3}
                line = 100 * found.loc[found["nobs"] == nobs, column].to_numpy()
                ax.plot(line, label=method + " (default)" * (i == 0), markersize=3, **style)
            ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
            ax.set_yticks([0, 1, 2.5, 5, 10, 20, 40], ["0", "1", "2.5", "5", "10", "20", "40"])
            ax.set_xticks(range(4), [f"{spread:g}" for spread in rates["spread"].unique()])
            ax.set_ylim(0, top)
            ax.set_title(f"n = {nobs}" if column == shown[0] else "", fontsize=10)
    figure.supxlabel("CV" if name.startswith("Normal") else "log SD", fontsize=10)
    entries = panels[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=6, frameon=False)
    figure.savefig(FOLDER / f"{name}.png", dpi=80)


FAMILIES = {
    "normal": lambda rng, cv, size: rng.normal(1, cv, size),
    "gamma": lambda rng, cv, size: rng.gamma(cv**-2, size=size),
    "lognormal": lambda rng, cv, size: rng.lognormal(0, np.sqrt(np.log1p(cv**2)), size),
    "t, 5 df": lambda rng, cv, size: 1 + cv * np.sqrt(3 / 5) * rng.standard_t(5, size),
}
TESTS = ("standardized", *ROBUST)


def wrong_size(family, cv, n):
    """The size of three tests of normal CVs, on three equal groups of some distribution."""
    rng, found = np.random.default_rng([n, round(100 * cv)]), {method: [] for method in TESTS}
    for block in range(10):
        with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
            values = FAMILIES[family](rng, cv, (3 * n, N_REP // 10))
            model = cvinfer.NormalCVEquality(values, np.arange(3 * n) % 3)
            for method, pvalues in found.items():
                options = {"n_sim": 199, "rng": block} if method == "permutation" else {}
                pvalues.extend(model.fit(method, **options).test().pvalue)
    return [
        (family, cv, n, method, 100 * share(np.array(p), 0.05)[0]) for method, p in found.items()
    ]


def wrong_distributions():
    tasks = list(product(FAMILIES, (0.1, 0.3, 0.5), (5, 10, 30, 100)))
    rows = [row for rows in run_jobs(wrong_size, tasks, -1, "distributions") for row in rows]
    return pd.DataFrame(rows, columns=["data", "cv", "n", "method", "size"])


def draw_wrong(sizes):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for ax, (cv, found) in zip(
        figure.subplots(1, 3, sharey=True), sizes.groupby("cv"), strict=True
    ):
        ax.axhspan(4.5, 5.5, color="0.85")
        for family, line in found.groupby("data", sort=False):
            colour = f"C{list(FAMILIES).index(family)}"
            for method, style, label in (
                ("standardized", "o-", family),
                ("permutation", ":", None),
            ):
                own = line[line["method"] == method]
                ax.plot(own["n"].astype(str), own["size"], style, color=colour, label=label)
        ax.set(title=f"CV = {cv}", xlabel="Observations in each of three groups", ylim=(0, 45))
    figure.axes[0].set_ylabel("Size of a 5% test, %")
    figure.axes[0].legend(frameon=False)
    figure.savefig(FOLDER / "wrong-distribution.png", dpi=80)


def publish_rates(rates, write):
    publish_csv("calibration/rates.csv", rates, write)
    publish_csv("calibration/methods.csv", ranges(rates), write)
    plots = [
        f"## {name}\n\n![Error rates of {name}](calibration/{name}.png)"
        for name in sorted(set(rates["model"]))
    ]
    publish("calibration-methods.md", {"models": "\n\n".join(plots)}, write)


def main(write):
    start = time.perf_counter()
    tasks = [(name, *d) for name in PLAIN for d in designs(getattr(cvinfer, name))]
    rates = pd.concat(run_jobs(measure, tasks, -1, "designs"), ignore_index=True).round(4)
    wrong = wrong_distributions()
    run = f"It takes {(time.perf_counter() - start) / 60:.0f} minutes. {machine()}"
    publish_rates(rates, write)
    publish_csv("calibration/wrong-distribution.csv", wrong.round(1), write)
    publish("calibration.md", {"run": run}, write)
    if write:
        draw_wrong(wrong)
        for name, found in rates.groupby("model"):
            draw(name, found)


if __name__ == "__main__":
    main("--write" in sys.argv)
