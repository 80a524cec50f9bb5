"""What `jackknife` costs where the model is true, and its error rates where tails are heavy.

python -m benchmarks.jackknife [--write]
"""

import sys
import warnings
from itertools import chain, product

import numpy as np
import pandas as pd

import cvinfer
from benchmarks.pages import publish_csv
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
#: The sizes of a group with Laplace errors, and of one with normal errors.
UNLIKE_SIZES = [(20, 200), (200, 2000), (200, 20)]
#: The subjects, the raters, and the fewest and most raters that a subject has.
RATINGS = {
    "50 subjects x 3 raters": (50, 3, 3, 3),
    "50 subjects, each with 2 of 6 raters": (50, 6, 2, 2),
    "50 subjects, each with 1 to 6 of 12 raters": (50, 12, 1, 6),
}
EFFECTS = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "t, 5 df": lambda rng, shape: np.sqrt(3 / 5) * rng.standard_t(5, shape),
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


def quietly():
    return warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning)


def rates(results, truth=None):
    """In percent, the size of the test of the truth and, for one number, its two tails."""
    if type(results.model).__name__.endswith("Equality"):
        return {"size": 100 * np.mean(results.test().pvalue.dropna() <= 0.05)}
    return tails(results.test(truth, alternative="smaller").pvalue.dropna())


def tails(pvalue):
    """How often the truth lies below and above the interval, from p-values against "smaller"."""
    below, above = 100 * np.mean(pvalue >= 0.975), 100 * np.mean(pvalue <= 0.025)
    return {"size": below + above, "below": below, "above": above}


def error_rates(name, layout, cv):
    """The second of two groups has half the first one's CV."""
    cvs = [cv, cv / 2] if len(layout) == 2 else [cv] * len(layout)
    truth = {"Ratio": 4 if "Variance" in name else 2, "rence": cv / 2}.get(name[-5:], cv)
    with quietly():
        results = simulated(name, layout, cvs).fit("jackknife")
    groups = ", ".join(f"{units} x {size}" for units, size in layout)
    return {"model": name, "design": f"cv={cv}, units x values: {groups}", **rates(results, truth)}


def study_rates(sites, days, replicates, site_variance):
    """The same for each row of a nested study, whose days and error have a variance of 1."""
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(sites * days), replicates)
    site = day // days
    values = np.sqrt(site_variance) * rng.standard_normal((sites, N_REP))[site]
    values += rng.standard_normal((sites * days, N_REP))[day] + rng.standard_normal(values.shape)
    with quietly():
        model = cvinfer.VarianceComponents(values, pd.DataFrame({"site": site, "day": day}))
        truth = np.tile([1, 2, 2 + site_variance], N_REP)
        pvalues = model.fit("jackknife").test(truth, alternative="smaller").pvalue
    design = f"{sites} x {days} x {replicates}, site variance={site_variance}"
    return [
        {"model": "VarianceComponents", "design": f"{design}, row={row}", **tails(own)}
        for row, own in pvalues.groupby(level=-1, sort=False)
    ]


def unlike_tails(name, n_laplace, n_normal):
    """A group with Laplace errors against one with normal errors. Both have a CV of 0.05."""
    rng = np.random.default_rng(0)
    pvalues = []
    for _ in range(5):
        laplace = rng.laplace(0, np.sqrt(0.5), (n_laplace, N_REP // 5))
        errors = 0.05 * np.vstack([laplace, rng.standard_normal((n_normal, N_REP // 5))])
        values = np.exp(errors) if name.startswith("Log") else 1 + errors
        with quietly():
            model = getattr(cvinfer, name)(values, np.repeat([0, 1], [n_laplace, n_normal]))
            pvalues.extend(model.fit("jackknife").test().pvalue)
    size = 100 * np.mean(np.array(pvalues) <= 0.05)
    return {"model": name, "n_laplace": n_laplace, "n_normal": n_normal, "size": size}


def crossed_rates(plan, effects, rater_sd):
    """The tails of the total. The subjects' SD is 2, and the error's 1."""
    rng = np.random.default_rng(0)
    subjects, raters, fewest, most = RATINGS[plan]
    order = rng.random((subjects, raters)).argsort(axis=1)
    subject, rater = np.nonzero(order < rng.integers(fewest, most + 1, (subjects, 1)))
    y = 2 * EFFECTS[effects](rng, (N_REP, subjects))[:, subject]
    y += rater_sd * EFFECTS[effects](rng, (N_REP, raters))[:, rater] + rng.standard_normal(y.shape)
    labels = {"subject": np.tile(subject, N_REP), "rater": np.tile(rater, N_REP)}
    data = pd.DataFrame({"study": np.arange(y.size) // len(subject), **labels, "y": y.ravel()})

    fits = [("y ~ subject + rater", "rstar"), ("y ~ subject + rater", "jackknife")]
    if not rater_sd:
        fits.append(("y ~ subject", "jackknife"))
    rows = []
    for formula, method in fits:
        with quietly():
            results = cvinfer.VarianceComponents.from_formula(formula, data, by="study").fit(method)
            pvalues = results.test(5 + rater_sd**2, alternative="smaller").pvalue
        setting = {"plan": plan, "effects": effects, "rater_sd": rater_sd, "formula": formula}
        rows.append({**setting, "method": method, **tails(pvalues.xs("total", level=-1).dropna())})
    return rows


def price(n):
    """Widths on the log scale against the exact interval's, and power."""
    with quietly():
        one = simulated("LognormalCV", [(1, n)], [0.001]).fit()
        three = simulated("LognormalCVEquality", 3 * [(1, n)], [0.25, 0.1, 0.1]).fit()
    exact, ours = (np.diff(np.log(one.conf_int(method=m))) for m in ("exact", "jackknife"))
    default, jackknife = (np.mean(three.test(method=m).pvalue <= 0.05) for m in (None, "jackknife"))
    return {
        "n": n,
        "median_extra_width": 100 * np.median(ours / exact - 1),
        "mean_extra_width": 100 * np.mean(ours / exact - 1),
        "default_power": 100 * default,
        "jackknife_power": 100 * jackknife,
    }


def main(write):
    jobs = [
        (name, layout, cv)
        for name, layouts in LAYOUTS.items()
        for layout, cv in product(layouts, (0.05, 1.0 if name.startswith("Log") else 0.25))
    ]
    studies = list(product((3, 8), (5,), (2, 5), (0.25, 4)))
    comparisons = [name for name in LAYOUTS if not name.endswith("CV")]
    unlike = [(name, *sizes) for name in comparisons for sizes in UNLIKE_SIZES]
    crossed = list(product(RATINGS, EFFECTS, (0, 1)))
    tables = {
        "jackknife": [
            *run_jobs(error_rates, jobs, -1, "designs"),
            *chain.from_iterable(run_jobs(study_rates, studies, -1, "studies")),
        ],
        "jackknife-price": map(price, (5, 10, 30)),
        "jackknife-unlike": run_jobs(unlike_tails, unlike, -1, "tails"),
        "jackknife-crossed": chain.from_iterable(run_jobs(crossed_rates, crossed, -1, "crossed")),
    }
    for name, rows in tables.items():
        publish_csv(f"calibration/{name}.csv", pd.DataFrame(rows).round(1), write)


if __name__ == "__main__":
    main("--write" in sys.argv)
