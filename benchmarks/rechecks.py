"""Evidence on the printed figures that we miss by more than three standard errors.

The "plain" checks share no code with cvinfer: they draw raw samples and follow the papers'
formulas literally. The others rerun cvinfer with more draws, or on a neighbouring design.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import cvinfer
from cvinfer.estimators import Ng, Tian
from cvinfer.numerics.jobs import run_jobs

from .studies import outcomes, share


def rerun(model, nobs, population, methods, column="pvalue", n_rep=100_000):
    at_truth = column != "pvalue"
    found = outcomes(model, nobs, population, methods, n_rep, at_truth=at_truth)
    return [share(getattr(found[m], column), 0.025 if at_truth else 0.05)[0] for m in methods]


def samples(rng, nobs, eta, variances, count):
    """Sizes, and the means and variances of raw samples of logs, shaped (count, groups)."""
    eta = np.broadcast_to(eta, len(nobs))
    logs = [
        rng.normal(e - v / 2, np.sqrt(v), (count, n))
        for n, e, v in zip(nobs, eta, variances, strict=True)
    ]
    mean, variance = [y.mean(axis=1) for y in logs], [y.var(axis=1, ddof=1) for y in logs]
    return np.array(nobs), np.transpose(mean), np.transpose(variance)


def mean_pivots(rng, n, mean, variance, draws=2000):
    sigma2 = (n - 1) * variance / rng.chisquare(n - 1, (draws, len(n)))
    return mean - rng.standard_normal(sigma2.shape) * np.sqrt(sigma2 / n) + sigma2 / 2


def plain_wald(nobs, log_std):
    n, _, variance = samples(np.random.default_rng(0), nobs, 0, np.square(log_std), 100_000)
    v = variance * (n - 1) / n
    tau, truth = np.sqrt(np.expm1(v)), np.sqrt(np.expm1(np.square(log_std)))
    error = np.sqrt((v**2 * (1 + tau**2) ** 2 / (2 * n * tau**4)).sum(axis=1))
    return [np.mean(tau[:, 0] / tau[:, 1] * (1 + 1.96 * error) < truth[0] / truth[1])]


def plain_cv_widths(designs, lognormal, log_std_is_cv=False):
    rng, widths = np.random.default_rng(0), []
    for groups, n, cv in designs:
        each, shape = [], (2500, groups)
        for _ in range(2000):
            if lognormal:
                x = rng.lognormal(0, cv if log_std_is_cv else np.sqrt(np.log1p(cv**2)), (groups, n))
                u = np.maximum(rng.normal(n - 1, np.sqrt(2 * (n - 1)), shape), 0)
            else:
                x, u = rng.normal(1, cv, (groups, n)), rng.chisquare(n - 1, shape)
            inverse = np.sqrt(u / (n - 1)) * x.mean(axis=1) / x.std(axis=1, ddof=1)
            pivot = np.mean(1 / (inverse - rng.standard_normal(shape) / np.sqrt(n)), axis=1)
            each.append(np.ptp(np.maximum(np.quantile(pivot, [0.025, 0.975]), 0)))
        widths.append(np.mean(each))
    return widths


def plain_li(designs):
    rng, rates = np.random.default_rng(0), []
    for design in designs:
        n, *statistics = samples(rng, *design, 4000)
        rejected = []
        for mean, variance in zip(*statistics, strict=True):
            eta = mean_pivots(rng, n, mean, variance)
            differences = eta[:, :-1] - eta[:, -1:]
            centre, inverse = differences.mean(axis=0), np.linalg.inv(np.cov(differences.T))
            distance = ((differences - centre) @ inverse * (differences - centre)).sum(axis=1)
            rejected.append(np.mean(distance > centre @ inverse @ centre) <= 0.05)
        rates.append(np.mean(rejected))
    return rates


def plain_mover_t(nobs, eta, variances):
    n, mean, variance = samples(np.random.default_rng(0), nobs, eta, variances, 50_000)
    weight = n / variance / (n / variance).sum(axis=1, keepdims=True)
    centre, reach = (weight * (mean + variance / 2)).sum(axis=1), []
    for level in (0.975, 0.025):
        for_mean = stats.t.ppf(0.975, n - 1) ** 2 * variance / n
        for_variance = (variance / 2 * (1 - (n - 1) / stats.chi2.ppf(level, n - 1))) ** 2
        reach.append(np.sqrt((weight**2 * (for_mean + for_variance)).sum(axis=1)))
    return [np.mean((centre - reach[0] < eta) & (eta < centre + reach[1]))]


def full_widths(model, estimator, designs):
    return [
        cvinfer.simulate(model, [n] * groups, cv=cv, methods=[estimator], n_rep=3000).width.iloc[0]
        for groups, n, cv in designs
    ]


NG_I = ("Ng I, widths, rows 2, 3, 4, 6", "0.085, 0.150, 0.187, 0.098")
NG_I_DESIGNS = [(3, 20, 0.2), (3, 50, 0.5), (5, 10, 0.3), (5, 40, 0.4)]
NG_II = ("Ng II, widths, rows 1, 2, 3, 4, 6", "0.405, 0.114, 0.169, 1.176, 0.111")
NG_II_DESIGNS = [(3, 10, 0.05), *NG_I_DESIGNS]
CHECKS = [  # the figures, as printed, and how they are checked
    (
        "Wong and Jiang 3, n = 15, 25, above: wald, fieller, log", "0.1064, 0.0330, 0.0511",
        "n = 15, 15 instead",
        partial(rerun, "LognormalCVRatio", (15, 15), {"log_std": (1.2, 0.7)},
                ["wald", "fieller", "log"], "smaller"),
    ),
    (
        "Wong and Jiang 3, n = 5, 5, σ = 0.7, 1.4, above: wald", "0.2067", "plain",
        partial(plain_wald, (5, 5), (0.7, 1.4)),
    ),
    (*NG_I, "plain", partial(plain_cv_widths, NG_I_DESIGNS, False)),
    (*NG_I, "32,768 draws", partial(full_widths, cvinfer.NormalCommonCV, Tian(), NG_I_DESIGNS)),
    (*NG_II, "plain", partial(plain_cv_widths, NG_II_DESIGNS, True)),
    (*NG_II, "32,768 draws", partial(full_widths, cvinfer.LognormalCommonCV, Ng(), NG_II_DESIGNS)),
    (
        "Ng II, widths, rows 3, 6", "0.169, 0.111", "plain, with log SD set to the CV",
        partial(plain_cv_widths, [(3, 50, 0.5), (5, 40, 0.4)], True, log_std_is_cv=True),
    ),
    (
        "Krishnamoorthy and Lee 5, n = 5, 5, 10, 10", "0.542, 0.380", "n = 5, 10, 10, 10 instead",
        partial(rerun, "NormalCVEquality", (5, 10, 10, 10), {"cv": (0.1, 0.2, 0.3, 0.3)},
                ["standardized", "feltz-miller"], n_rep=20_000),
    ),
    (
        "Krishnamoorthy and Oral 6, gv, rows 1, 2, 4, 5, 6", "0.014, 0.028, 0.041, 0.031, 0.036",
        "plain",
        partial(plain_li, [
            ((4, 6, 20), 4, (1, 2, 1)), ((4, 6, 20), 4, (4, 2, 0.5)),
            ((10, 15, 15, 10), 4, (0.5, 3, 1, 4)), ((20,) * 4, 4, (2, 3, 2, 1)),
            ((4, 8, 12, 24, 30, 40), 4, (2,) * 6),
        ]),
    ),
    (
        "Krishnamoorthy and Oral 7, gv", "0.095, 0.503, 0.250, 0.192, 0.501, 0.270", "plain",
        partial(plain_li, [
            ((n,) * 3, eta, (variance,) * 3) for n, eta, variance in (
                (10, (1, 1.5, 1), 0.5), (10, (1, 1.5, 2), 0.5), (10, (1, 2, 1), 0.5),
                (20, (1, 1.5, 1), 0.5), (10, (1, 1.5, 2.5), 1), (20, (1, 2, 1), 1),
            )
        ]),
    ),
    (
        "Krishnamoorthy and Oral 11, mover-t coverage, η = 12", "0.94", "plain",
        partial(plain_mover_t, (5,) * 5, 12, (0.4, 0.2, 0.1, 0.1, 0.1)),
    ),
]  # fmt: skip


def _call(check):
    return check()


def rechecks():
    found = run_jobs(_call, [(check[-1],) for check in CHECKS], -1, "rechecks")
    rows = [
        (*check[:3], ", ".join(f"{figure:.3f}" for figure in figures))
        for check, figures in zip(CHECKS, found, strict=True)
    ]
    return pd.DataFrame(rows, columns=["figures", "printed", "check", "result"])
