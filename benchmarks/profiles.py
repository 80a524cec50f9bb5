"""Error rates and speed of precision profiles.

    python -m benchmarks.profiles [folder] [--write]

The simulated studies need no data. The other measurements read these files from the folder:

- duplicates.csv and routine_duplicates.csv, with the columns `set`, `first` and `second`;
- yeast_27_runs.csv, with a protein in each row and a replicate run in each column;
- proteobench_ions_2x3.csv, with the columns `ion`, `species`, and `A1` to `B3`.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import cvinfer
from benchmarks.pages import markdown, publish, publish_csv

N_REP = 2000
N_SPLITS = 400
#: The number of levels, and of replicates at each.
DESIGNS = [(5, 5), (5, 20), (8, 10), (20, 2), (40, 2), (150, 2), (500, 2)]
TARGET = 0.2
CHECKED_LEVELS = np.array([2.0, 10.0, 50.0])


def spline_sd(level):
    """An SD of the logs that the curve can follow exactly: 30% at 1, and 5% at 100."""
    return 0.3 * level ** (np.log(0.05 / 0.3) / np.log(100))


def two_component_sd(level):
    """A constant SD plus a constant CV, which the curve can only approximate."""
    return np.hypot(0.4 / level, 0.05)


def misses(frame, truth):
    return ~((frame["lower"] <= truth) & (truth <= frame["upper"])).to_numpy()


def each_study(values):
    """The profiles of many studies, whose values are shaped (studies, units, replicates)."""
    logs = np.log(values)
    model = cvinfer.LognormalCV.from_summary(
        values.shape[2],
        log_mean=pd.DataFrame(logs.mean(axis=2)).rename_axis("study"),
        log_std=pd.DataFrame(logs.std(axis=2, ddof=1)).rename_axis("study"),
    )
    return model.fit().profile(by="study")


def simulated(rng):
    """How often the band, at three levels, and the limit of quantitation miss the truth."""
    fine = np.geomspace(1, 100, 100_001)
    for law, log_sd in (("model", spline_sd), ("constant SD plus CV", two_component_sd)):
        limit = fine[np.argmax(np.sqrt(np.expm1(log_sd(fine) ** 2)) <= TARGET)]
        truth = np.tile(np.sqrt(np.expm1(log_sd(CHECKED_LEVELS) ** 2)), N_REP)
        for count, replicates in DESIGNS:
            levels = np.geomspace(1, 100, count)[:, None]
            noise = rng.standard_normal((N_REP, count, replicates))
            profile = each_study(levels * np.exp(log_sd(levels) * noise))
            band = misses(profile.predict(CHECKED_LEVELS), truth).reshape(N_REP, -1).mean(axis=0)
            lowest = profile.working_range(TARGET).xs("lowest", level="end")
            case = f"{count} levels of {replicates}"
            yield f"band, {law}", case, band.max()
            yield f"limit of quantitation, {law}", case, misses(lowest, limit).mean()


def duplicates(folder, rng):
    """Draw pairs from each real set, whose own median and curve are then the truth."""
    names = ("duplicates.csv", "routine_duplicates.csv")
    for name, rows in pd.concat([pd.read_csv(folder / name) for name in names]).groupby("set"):
        pairs = rows[["first", "second"]].to_numpy()
        whole = each_study(pairs[None])
        drawn = each_study(pairs[rng.integers(len(pairs), size=(N_REP, 20))]).median()
        truth = whole.median()["estimate"].item()
        # Rounded data have pairs whose CVs differ only by floating-point error.
        near = drawn.assign(lower=drawn["lower"] * (1 - 1e-9), upper=drawn["upper"] * (1 + 1e-9))
        yield "median, 20 real duplicates", name, misses(near, truth).mean()
        levels = whole.units["level"].quantile([0.25, 0.5, 0.75]).to_numpy()
        truth = np.tile(whole.predict(levels)["estimate"], N_SPLITS)
        for count in (40, 150):
            drawn = each_study(pairs[rng.integers(len(pairs), size=(N_SPLITS, count))])
            band = drawn.predict(levels)
            if np.isfinite(truth).all():  # a set of one material may have no curve
                is_given = band["estimate"].notna().to_numpy()
                yield f"band, {count} real duplicates", name, misses(band, truth)[is_given].mean()


def run_splits(folder, rng):
    """Split replicate runs at random. The truth is a ratio of 1, and the profile of all 27."""
    table = pd.read_csv(folder / "yeast_27_runs.csv", index_col=0).T
    whole = cvinfer.LognormalCV(table).fit().profile()
    levels = whole.units["level"].quantile([0.1, 0.5, 0.9]).to_numpy()
    curve = np.tile(whole.predict(levels)["estimate"], 2)
    median = whole.median()["estimate"].item()
    for count in range(3, 9):
        rates = []
        for _ in range(N_SPLITS):
            runs = table.iloc[rng.permutation(len(table))[: 2 * count]]
            profile = cvinfer.LognormalCV(runs, np.repeat(["A", "B"], count)).fit().profile()
            differ = profile.median_ratio()["pvalue"].item() < 0.05
            median_misses = misses(profile.median(), median).mean()
            rates.append([differ, median_misses, misses(profile.predict(levels), curve).mean()])
        names = ("median ratio, yeast runs", "median, yeast runs", "band, yeast runs")
        for name, rate in zip(names, np.mean(rates, axis=0), strict=True):
            yield name, f"{count} runs a side", rate


def time_ratio(work, reference):
    """The ratio of the two least CPU times, taken in turns."""
    times = np.empty((7, 2))
    for turn, which in np.ndindex(times.shape):
        start = time.process_time()
        (work, reference)[which]()
        times[turn, which] = time.process_time() - start
    return times[:, 0].min() / times[:, 1].min()


def speed(folder, rng):
    ions = pd.read_csv(folder / "proteobench_ions_2x3.csv", index_col="ion")
    table = ions.drop(columns="species").T
    groups = table.index.str[0]
    copies = np.tile(table, 10)
    larger = pd.DataFrame(copies * rng.lognormal(0, 0.01, copies.shape))

    def report(data):
        return lambda: str(cvinfer.LognormalCV(data, groups).fit().profile().summary())

    def ratios():
        return cvinfer.LognormalCVRatio(table, groups).fit().summary_frame()

    print(f"ProteoBench, over the ratio model's frame: {time_ratio(report(table), ratios):.2f}")
    print(f"Ten times the features: {time_ratio(report(larger), report(table)):.1f}")


def main(arguments):
    warnings.simplefilter("ignore", cvinfer.DataWarning)
    write = "--write" in arguments
    folders = [Path(each) for each in arguments if each != "--write"]
    if write and not folders:
        sys.exit("The manual has the rates on real data too, so --write needs the folder.")
    rows = list(simulated(np.random.default_rng(1)))
    for folder in folders:
        rows += duplicates(folder, np.random.default_rng(2))
        rows += run_splits(folder, np.random.default_rng(3))
        speed(folder, np.random.default_rng(4))
    rates = pd.DataFrame(rows, columns=["interval", "case", "missed"])
    rates["missed"] = (100 * rates["missed"]).round(1)
    publish_csv("calibration/profiles.csv", rates, write)
    table = rates.groupby("interval", sort=False)["missed"].agg(["median", "max"]).round(1)
    table = table.reset_index().set_axis(["95% interval", "Median case, %", "Worst, %"], axis=1)
    publish("profiles.md", {"rates": markdown(table)}, write)


if __name__ == "__main__":
    main(sys.argv[1:])
