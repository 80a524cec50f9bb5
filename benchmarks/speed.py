"""Time, noise and memory, as ratios within one run.

    python -m benchmarks.speed [--write]

Every timed call builds its model anew, and cvinfer keeps nothing between fits. Each measuring
function yields rows of a label, a figure, the seconds taken or None, and the figure's unit.
"""

import compileall
import subprocess
import sys
import warnings
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd

import cvinfer
from cvinfer import models

from . import design_speed, factor_speed, jackknife_speed
from . import precision as crossed
from .pages import machine, markdown, publish, publish_csv
from .timing import baseline, peak_bytes, ratio, seconds

BYPASS = cvinfer.datasets.load("tapvr_bypass")


def interferon(rng=None):
    given = {"mean": [6.8, 8.5, 6.0], "cv": [0.09, 0.462, 0.34]}
    return cvinfer.NormalCVEquality.from_summary([5, 5, 5], **given).fit(rng=rng).test().pvalue


def bypass(rng=None):
    model = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", BYPASS)
    return model.fit(rng=rng).test().pvalue


def long_table(rows, groups, spread=0.1):
    rng = np.random.default_rng(1)
    labels = np.array([f"group {i}" for i in range(groups)])[rng.permutation(rows) % groups]
    return pd.DataFrame({"y": 100 * np.exp(spread * rng.standard_normal(rows)), "g": labels})


def wide_table(features):
    rng = np.random.default_rng(2)
    spread = np.exp(rng.uniform(np.log(0.02), np.log(0.3), features))
    return 100 * np.exp(spread * rng.standard_normal((15, features))), np.repeat(list("abc"), 5)


def report(model, data):
    return str(model.from_formula("y ~ g", data).fit().summary())


def batch(model, table, method=None):
    return model(*table).fit(method).summary_frame()


def omnibus(data, method=None, model=cvinfer.NormalCVEquality):
    return model.from_formula("y ~ g", data).fit(method).test()


def single_fits():
    for label, work, nobs in (
        ("`NormalCVEquality`, interferon", interferon, [5, 5, 5]),
        ("`LognormalMeanEquality`, TAPVR bypass", bypass, [10, 37, 4, 24]),
    ):
        yield f"{label}: build, fit, test", *ratio(work, baseline(nobs), 15), "baselines"
        spread = np.std([work(seed) for seed in range(200)], ddof=1)
        yield f"{label}: p-value over 200 seeds", spread, None, "SD"


def summaries():
    timed = {}
    for name in (name for name in models.__all__ if not name.endswith(("Precision", "Components"))):
        for groups in (2,) if name.endswith(("Ratio", "Difference")) else (2, 3, 5):
            for size, spread in product((3, 5, 20), (0.2, 1.0) if "Log" in name else (0.2,)):
                data = long_table(groups * size, groups, spread)
                work = partial(report, getattr(cvinfer, name), data)
                timed[name, groups, size, spread] = ratio(work, baseline([size] * groups), 3)
    name, groups, size, _ = slowest = max(timed, key=timed.get)
    label = (
        f"Fit and `summary()`, slowest of {len(timed)} cases: `{name}`, {groups} groups of {size}"
    )
    yield label, *timed[slowest], "baselines"


def batches():
    values, groups = table = wide_table(10_000)
    for model, method in (
        (cvinfer.NormalCVEquality, None),
        (cvinfer.LognormalCVEquality, None),
        (cvinfer.LognormalMeanEquality, "skovgaard"),
    ):
        label = f"`{model.__name__}`{f' (`{method}`)' * bool(method)}, 10,000 features"
        timed = ratio(partial(batch, model, table, method), baseline([5] * 3), 3)
        yield label, *timed, "baselines"
        alone = [model(column, groups).fit(method).test().pvalue for column in values.T[:200]]
        gap = np.abs(batch(model, table, method)["pvalue"][:200] - alone).max()
        yield f"{label}: p-values against 200 single fits", gap, None, "at most"


def interpolation():
    """The hardest case for shared simulations: two small groups, with log SDs up to 3."""
    rng = np.random.default_rng(3)
    log_std = rng.uniform(0.1, 3, (200, 2))
    log_mean = log_std * rng.standard_normal(log_std.shape) / 2 - log_std**2 / 2
    for model in (cvinfer.LognormalCVRatio, cvinfer.LognormalMeanRatio):
        results = model.from_summary(5, log_mean=log_mean, log_std=log_std).fit()
        gap = np.abs(results.test().pvalue - [results[key].test().pvalue for key in results]).max()
        label = f"`{model.__name__}`, log SDs up to 3: p-values against 200 single fits"
        yield label, gap, None, "at most"


def omics_table(features, sizes, missing):
    """Log SDs and shifts about as varied as a proteomics table's, with values lost at random."""
    rng, group = np.random.default_rng(4), np.repeat(np.arange(len(sizes)), sizes)
    spread = np.exp(rng.normal(-1.2, 0.7, features) + rng.normal(0, 0.6, (len(sizes), features)))
    shift = rng.normal(0, 0.4, spread.shape) * (len(sizes) == 2)
    values = np.exp(shift[group] + spread[group] * rng.standard_normal((len(group), features)))
    return np.where(rng.random(values.shape) < missing, np.nan, values), group


def precision(label, model, table, count=40):
    """Compare a batch with single fits of 131,072 draws, at its limits and where p is near 0.1.

    No smaller p-value has as large an error. The features checked are of every total size.
    """
    results = model(*table).fit()
    frame = results.summary_frame().query("status == 'ok'")
    if "lower" in frame:
        near = results.conf_int(0.099)["upper"].clip(1e-300, 1e300).fillna(1).to_numpy()
        test = results.test(near)
        frame = frame.assign(value=near[frame.index], pvalue=test.pvalue, mc_error=test.mc_error)
        chosen = frame.groupby("nobs").head(-(-count // frame["nobs"].nunique()))
    else:
        chosen = frame.query("pvalue < 0.1").nlargest(count, "pvalue").assign(value=None)

    gaps, covered = [], []
    for key, row in chosen.iterrows():
        precise = model(table[0][:, key], table[1]).fit(n_sim=2**17, rng=key + 1)
        test = precise.test(row["value"])
        gaps.append(abs(test.pvalue - row["pvalue"]))
        covered.append(gaps[-1] / np.hypot(row["mc_error"], test.mc_error))
        limits = [limit for limit in row.filter(["lower", "upper"]) if 0 < limit < np.inf]
        gaps += [abs(precise.test(limit).pvalue - 0.05) for limit in limits]
    yield f"{label}: p-values against precise single fits", max(gaps), None, "at most"
    spread = np.sqrt(np.mean(np.square(covered)))
    yield f"{label}: those gaps over `mc_error`", spread, None, "RMS"


def real_shapes():
    """The default method, with intervals. A baseline here is that of two groups of five."""
    ratios = (cvinfer.LognormalCVRatio, cvinfer.NormalCVRatio, cvinfer.LognormalMeanRatio)
    means = (cvinfer.LognormalMeanEquality, cvinfer.LognormalCommonMean)
    for features, sizes, missing, fitted in (
        (8500, [3, 3], 0.14, ratios),
        (1000, [6, 7], 0.12, ratios),
        (200, [6, 6, 6], 0, means),
    ):
        table = omics_table(features, sizes, missing)
        shape = f"{features:,} features of {' + '.join(map(str, sizes))}"
        shape += f", {missing:.0%} missing" * bool(missing)
        for model in fitted:
            label, work = f"`{model.__name__}`, {shape}", partial(batch, model, table)
            yield label, *ratio(work, baseline([5, 5]), 3), "baselines"
            yield from precision(label, model, table)


def duplicates():
    model, label = cvinfer.NormalCommonCV, "`NormalCommonCV`, {:,} duplicates"
    for groups in (2000, 50_000):
        work = partial(report, model, long_table(2 * groups, groups))
        timed = ratio(work, baseline([5, 5]), 3 if groups == 2000 else 1)
        yield f"{label.format(groups)}: `summary()`", *timed, "baselines"
    pooled = model.from_formula("y ~ g", long_table(4000, 2000))
    precise, limits = pooled.fit(n_sim=2**13, rng=1), pooled.fit().conf_int().iloc[0]
    gap = max(abs(precise.test(limit).pvalue - 0.05) for limit in limits)
    yield f"{label.format(2000)}: p-values against a precise fit", gap, None, "at most"


def million_rows():
    data = long_table(1_000_000, 1000)
    work = partial(omnibus, data, "feltz-miller")
    label = "A million rows in 1,000 groups, `feltz-miller`"
    grouped = ratio(work, lambda: data.groupby("g")["y"].agg(["count", "mean", "std"]))
    yield label, *grouped, "× pandas' groupby"
    yield f"{label}: extra memory", peak_bytes(work) / data["y"].nbytes, None, "× the response"


def importing():
    def load(modules):
        return lambda: subprocess.run([sys.executable, "-c", f"import {modules}"], check=True)

    compileall.compile_dir(cvinfer.__path__[0], quiet=1)  # as pip does, and did for the others
    measured = ratio(load("cvinfer"), load("numpy, pandas, patsy, scipy.special"))
    yield "`import cvinfer`", *measured, "× its dependencies"


SECTIONS = {
    "samples": (single_fits, summaries, duplicates, million_rows, importing),
    "batches": (batches, interpolation, real_shapes, *jackknife_speed.SECTIONS),
    "designs": design_speed.SECTIONS,
    "factors": (*crossed.SECTIONS, *factor_speed.SECTIONS),
}
#: The rows whose labels start so are shown on the page, as well as in timings.csv.
HEADLINES = (
    "Fit and `summary()`",
    "Paired or within",
    "One censored mean",
    "750 rows",
    "A crossover of 80",
    "`NormalCVEquality`, 10,000 features",
    "`LognormalCVRatio`, 8,500 features of 3 + 3,",
    "`LognormalMeanRatio`, 8,500",
    "10,000 crossovers",
    "A million rows in 1,000 groups",
)
#: The units of the rows that measure the noise of a simulation, and not its cost.
NOISE = ("SD", "at most", "RMS")


def measure():
    rows = [
        (section, *row)
        for section, measures in SECTIONS.items()
        for row in chain.from_iterable(each() for each in measures)
    ]
    return pd.DataFrame(rows, columns=["section", "work", "measured", "seconds", "unit"])


def rounded(figure):
    return f"{figure:.0f}" if figure >= 100 else f"{figure:.3g}"


def headlines(costs):
    shown = costs[costs["work"].str.startswith(HEADLINES) & costs["seconds"].notna()]
    rows = [
        (row.work, f"{1000 * row.seconds:,.0f} ms", f"{rounded(row.measured)} {row.unit}")
        for row in shown.itertuples()
    ]
    return f"{markdown(pd.DataFrame(rows, columns=['Work', 'Time', 'Relative']))}\n\n{machine()}"


def publish_all(figures, scaling, write):
    is_noise = figures["unit"].isin(NOISE)
    plain = figures.assign(
        work=figures["work"].str.replace("`", ""),
        milliseconds=(1000 * figures["seconds"]).round().astype("Int64"),
        measured=figures["measured"].map(rounded),
        unit=figures["unit"].str.replace("`", ""),
    )
    timings = plain.loc[~is_noise, ["section", "work", "milliseconds", "measured", "unit"]]
    publish_csv("performance/timings.csv", timings, write)
    publish_csv("performance/noise.csv", plain.loc[is_noise, ["work", "measured", "unit"]], write)
    publish_csv("performance/growth.csv", scaling, write)
    publish("performance.md", {"headlines": headlines(figures[~is_noise])}, write)


def growth():
    means = cvinfer.LognormalMeanEquality
    model = means.from_formula("minutes ~ subtype", BYPASS)
    jobs = {
        "Rows, `feltz-miller`": (
            10**6,
            lambda n: partial(omnibus, long_table(n, 100), "feltz-miller"),
        ),
        "Groups of 5, `NormalCVEquality`": (100, lambda n: partial(omnibus, long_table(5 * n, n))),
        "Groups of 5, `LognormalMeanEquality`": (
            100,
            lambda n: partial(omnibus, long_table(5 * n, n), model=means),
        ),
        "Features, `NormalCVEquality`": (
            10**4,
            lambda n: partial(batch, cvinfer.NormalCVEquality, wide_table(n)),
        ),
        "Draws, `LognormalMeanEquality`": (10**5, lambda n: lambda: model.fit(n_sim=n).test()),
    }
    rows = []
    for label, (size, prepare) in jobs.items():
        small, large = prepare(size), prepare(10 * size)
        factor = seconds(large) / np.median([seconds(small) for _ in range(3)])
        megabytes = round(peak_bytes(large) / 1e6)
        rows.append((label.replace("`", ""), size, 10 * size, round(factor, 1), megabytes))
    columns = ["what_grows", "smaller", "larger", "time_ratio", "peak_megabytes_at_larger"]
    return pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cvinfer.DataWarning)
    publish_all(measure(), growth(), "--write" in sys.argv)
