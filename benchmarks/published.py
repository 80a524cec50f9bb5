"""Designs and figures from the papers' simulation tables.

A measure is one of:

- size: the share of two-sided 5% tests that reject (power, if the null is false)
- larger, smaller: the same for a one-sided 5% test
- below, above: the share of 95% intervals that the truth lies below, or above
- coverage, upper bound: the coverage of the 95% interval, or of the one-sided upper bound
- width, log width: the mean width of the 95% interval, or of its log
"""

from typing import NamedTuple

import numpy as np

from .studies import lognormal_means


class Design(NamedTuple):
    label: str
    model: str
    nobs: tuple
    population: dict
    #: For each measure, the printed figure for each of the table's methods.
    printed: dict


class Table(NamedTuple):
    title: str
    #: Each method's number of replicates in the paper.
    methods: dict
    designs: list
    #: The last printed digit.
    rounding: float = 0.001
    #: Whether the true value is tested, rather than equality.
    at_truth: bool = False


def text(values):
    return ", ".join(f"{value:g}" for value in np.ravel(values))


def cv_design(model, nobs, cv, **printed):
    return Design(f"n = {text(nobs)}; CV = {text(cv)}", model, nobs, {"cv": cv}, printed)


def mean_design(model, nobs, eta, variances, **printed):
    label = f"n = {text(nobs)}; η = {text(eta)}; σ² = {text(variances)}"
    return Design(label, model, nobs, lognormal_means(np.array(eta), variances), printed)


def wong_jiang():
    studies = [  # sizes, log SDs, then the percentages below and above
        ((5, 5), (0.1, 0.5), (0.08, 3.48, 6.28, 3.12, 2.40), (12.14, 1.02, 5.21, 3.49, 2.70)),
        ((10, 20), (0.1, 0.5), (0.20, 0.82, 1.94, 2.22, 1.92), (10.49, 5.17, 5.35, 3.00, 2.79)),
        ((20, 10), (0.2, 0.4), (1.34, 7.36, 6.68, 3.15, 2.88), (4.52, 0.36, 1.69, 2.49, 2.29)),
        ((5, 5), (1.2, 0.7), (0.00, 0.01, 1.27, 2.99, 2.40), (17.90, 1.11, 8.47, 3.40, 2.66)),
        ((15, 25), (1.2, 0.7), (0.00, 0.00, 0.96, 2.75, 2.48), (10.64, 3.30, 5.11, 2.66, 2.55)),
        ((5, 5), (0.7, 1.4), (0.00, 2.01, 10.56, 3.52, 2.68), (20.67, 0.00, 0.57, 2.94, 2.29)),
        ((20, 10), (0.7, 1.4), (1.60, 12.16, 10.64, 3.01, 2.95), (4.22, 0.00, 0.00, 2.51, 2.34)),
    ]
    methods = dict.fromkeys(["wald", "fieller", "log", "lr", "bartlett"], 10_000)
    designs = [
        Design(
            f"n = {text(nobs)}; σ = {text(sd)}",
            "LognormalCVRatio",
            nobs,
            {"log_std": sd},
            {"below": np.divide(below, 100), "above": np.divide(above, 100)},
        )
        for nobs, sd, below, above in studies
    ]
    yield Table("Wong and Jiang, Table 3", methods, designs, 0.0001, at_truth=True)

    sizes = {
        (5, 5, 5): (0.0658, 0.0512),
        (5, 10, 15): (0.0646, 0.0524),
        (10, 10, 10): (0.0565, 0.0495),
        (10, 15, 20): (0.0529, 0.0487),
        (50, 50, 50): (0.0544, 0.0523),
    }
    designs = [
        Design(
            f"n = {text(nobs)}; σ = 1", "LognormalCVEquality", nobs, {"log_std": 1}, {"size": size}
        )
        for nobs, size in sizes.items()
    ]
    yield Table("Wong and Jiang, Table 4", {"lr": 10_000, "bartlett": 10_000}, designs, 0.0001)


def ng():
    rows = {  # groups, size, CV: the figures of Tables I, II and III
        (3, 10, 0.05): ((0.954, 0.033, 0.983), (0.997, 0.405, 1.000), (0.004, 0.038)),
        (3, 20, 0.2): ((0.951, 0.085, 0.973), (0.966, 0.114, 0.993), (0.033, 0.060)),
        (3, 50, 0.5): ((0.948, 0.150, 0.968), (0.934, 0.169, 0.941), (0.060, 0.063)),
        (5, 10, 0.3): ((0.935, 0.187, 0.993), (1.000, 1.176, 1.000), (0.000, 0.009)),
        (5, 30, 0.1): ((0.948, 0.025, 0.977), (0.961, 0.029, 0.989), (0.036, 0.061)),
        (5, 40, 0.4): ((0.943, 0.098, 0.975), (0.945, 0.111, 0.965), (0.043, 0.063)),
    }
    intervals = ("coverage", "width", "upper bound")
    tables = [
        ("I", "NormalCommonCV", "tian", intervals),
        ("II", "LognormalCommonCV", "ng", intervals),
        ("III", "LognormalCommonCV", "ng", ("size", "larger")),
    ]
    for i, (number, model, method, measures) in enumerate(tables):
        designs = [
            cv_design(
                model, (n,) * k, cv, **{m: [x] for m, x in zip(measures, row[i], strict=True)}
            )
            for (k, n, cv), row in rows.items()
        ]
        yield Table(f"Ng, Table {number}", {method: 5000}, designs)


def krishnamoorthy_lee():
    title, ratio, equality = "Krishnamoorthy and Lee, Table ", "NormalCVRatio", "NormalCVEquality"
    methods = dict.fromkeys(["standardized", "gv", "forkman"], 10_000)
    rows = [
        ((3, 3), 0.05, (0.050, 0.049, 0.050), (0.050, 0.050, 0.049)),
        ((3, 3), 0.5, (0.050, 0.052, 0.050), (0.048, 0.054, 0.048)),
        ((3, 5), 0.2, (0.049, 0.049, 0.051), (0.053, 0.050, 0.049)),
        ((5, 9), 0.3, (0.046, 0.050, 0.052), (0.053, 0.047, 0.048)),
        ((10, 10), 0.1, (0.049, 0.052, 0.051), (0.052, 0.048, 0.050)),
        ((10, 15), 0.4, (0.049, 0.050, 0.051), (0.052, 0.052, 0.048)),
    ]
    designs = [cv_design(ratio, n, cv, larger=up, smaller=down) for n, cv, up, down in rows]
    yield Table(title + "1", methods, designs)

    rows = [
        ((5, 5), 0.1, (0.331, 0.334, 0.329)),
        ((5, 5), 0.25, (0.889, 0.882, 0.886)),
        ((5, 7), 0.15, (0.731, 0.745, 0.732)),
        ((8, 8), 0.1, (0.525, 0.528, 0.528)),
        ((10, 10), 0.15, (0.929, 0.930, 0.927)),
        ((10, 15), 0.1, (0.724, 0.726, 0.727)),
    ]
    designs = [cv_design(ratio, nobs, (cv, 0.05), larger=power) for nobs, cv, power in rows]
    yield Table(title + "2", methods, designs)

    tables = {
        "3": ({"lr": 100_000, "feltz-miller": 100_000}, [
            ((15, 15, 15), 0.05, (0.065, 0.052)),
            ((15, 15, 60), 0.3, (0.065, 0.050)),
            ((40, 40, 40), 0.5, (0.055, 0.049)),
            ((15,) * 5, 0.2, (0.070, 0.053)),
            ((15, 15, 60, 10, 5), 0.5, (0.091, 0.065)),
            ((10, 10, 30, 30, 10), 0.1, (0.077, 0.050)),
        ]),
        "4": ({"standardized": 10_000, "feltz-miller": 100_000}, [
            ((3, 3, 3), 0.05, (0.049, 0.060)),
            ((5, 3, 21), 0.5, (0.046, 0.061)),
            ((5, 2, 5, 2), 0.3, (0.049, 0.053)),
            ((8, 12, 7, 20), 0.2, (0.050, 0.053)),
            ((2,) * 7, 0.1, (0.047, 0.087)),
            ((2, 3, 2, 3, 2, 3, 10), 0.5, (0.052, 0.111)),
        ]),
        "5": ({"standardized": 10_000, "feltz-miller": 10_000}, [
            ((5, 5, 5), (0.1, 0.2, 0.2), (0.181, 0.189)),
            ((5, 10, 10), (0.1, 0.4, 0.4), (0.771, 0.326)),
            ((10, 10, 10), (0.1, 0.2, 0.2), (0.454, 0.448)),
            ((5, 5, 10, 10), (0.1, 0.2, 0.3, 0.3), (0.542, 0.380)),
            ((10, 30, 50, 100), (0.1, 0.2, 0.2, 0.2), (0.570, 0.316)),
            ((20,) * 4, (0.33, 0.3, 0.25, 0.2), (0.395, 0.399)),
        ]),
    }  # fmt: skip
    for number, (methods, rows) in tables.items():
        designs = [cv_design(equality, nobs, cv, size=size) for nobs, cv, size in rows]
        yield Table(title + number, methods, designs)


def krishnamoorthy_oral():
    title = "Krishnamoorthy and Oral, Table "
    two_sample = dict.fromkeys(["standardized", "mover-z", "gv"], 10_000)
    with_li = dict.fromkeys(["standardized", "gv"], 10_000)
    tables = {
        "2": ("Equality", "size", {"standardized": 100_000, "lr": 100_000}, [
            ((5, 4, 6, 5, 4), 1, (0.5, 0.4, 2, 1, 4), (0.048, 0.143)),
            ((8, 9, 10, 9, 11), 1, (0.4, 0.9, 2, 1, 4), (0.051, 0.086)),
            ((12, 15, 12, 7, 4), 1, (0.4, 2, 0.4, 3, 0.1), (0.047, 0.092)),
            ((30,) * 5, 1, (0.4, 0.1, 4, 3, 2), (0.050, 0.060)),
            ((4, 5, 7, 7, 5), 4, (0.4, 2, 5, 1, 2), (0.050, 0.119)),
            ((20, 21, 18, 17, 24), 4, (0.6, 0.5, 1, 3, 2), (0.050, 0.066)),
        ]),
        "3": ("Ratio", "size", two_sample, [
            ((4, 4), 1, (0.5, 1), (0.050, 0.030, 0.033)),
            ((4, 4), 15, (12, 1), (0.050, 0.038, 0.040)),
            ((7, 8), 2, (3, 1), (0.045, 0.039, 0.039)),
            ((10, 10), 1, (2, 1), (0.049, 0.040, 0.041)),
            ((10, 10), 10, (5, 0.5), (0.049, 0.046, 0.052)),
            ((20, 25), 4, (2, 11), (0.051, 0.047, 0.053)),
        ]),
        "4": ("Ratio", "larger", two_sample, [
            ((10, 10), (0.9, 0.5), (1, 1), (0.167, 0.147, 0.151)),
            ((10, 15), (1.3, 0.5), (1, 1), (0.453, 0.433, 0.433)),
            ((15, 20), (1.7, 0.5), (1, 1), (0.844, 0.840, 0.838)),
            ((10, 10), (2.1, 0.5), (1, 1), (0.751, 0.733, 0.731)),
            ((10, 15), (1.7, 0.5), (1, 1), (0.722, 0.704, 0.710)),
            ((15, 20), (0.9, 0.5), (1, 1), (0.241, 0.220, 0.230)),
        ]),
        "5": ("Equality", "size", {"standardized": 10_000}, [
            ((4, 4, 4), 1, (0.5, 1, 0.5), (0.046,)),
            ((5, 4, 8), 4, (2, 11, 3), (0.053,)),
            ((10, 15, 40), 15, (12, 1, 5), (0.050,)),
            ((4,) * 5, 2, (3, 1, 6, 1, 5), (0.047,)),
            ((10,) * 5, 1, (2, 1, 3, 1, 6), (0.051,)),
            ((10, 4, 7, 10, 5), 10, (5, 0.5, 12, 0.5, 2), (0.049,)),
        ]),
        "6": ("Equality", "size", with_li, [
            ((4, 6, 20), 4, (1, 2, 1), (0.052, 0.014)),
            ((4, 6, 20), 4, (4, 2, 0.5), (0.052, 0.028)),
            ((9, 10, 12, 14), 4, (2, 5, 1, 1), (0.047, 0.028)),
            ((10, 15, 15, 10), 4, (0.5, 3, 1, 4), (0.050, 0.041)),
            ((20,) * 4, 4, (2, 3, 2, 1), (0.050, 0.031)),
            ((4, 8, 12, 24, 30, 40), 4, (2,) * 6, (0.052, 0.036)),
        ]),
        "7": ("Equality", "size", with_li, [
            ((10,) * 3, (1, 1.5, 1), (0.5,) * 3, (0.275, 0.095)),
            ((10,) * 3, (1, 1.5, 2), (0.5,) * 3, (0.598, 0.503)),
            ((10,) * 3, (1, 2, 1), (0.5,) * 3, (0.804, 0.250)),
            ((20,) * 3, (1, 1.5, 1), (0.5,) * 3, (0.535, 0.192)),
            ((10,) * 3, (1, 1.5, 2.5), (1,) * 3, (0.617, 0.501)),
            ((20,) * 3, (1, 2, 1), (1,) * 3, (0.773, 0.270)),
        ]),
    }  # fmt: skip
    for number, (question, measure, methods, rows) in tables.items():
        model = "LognormalMean" + question
        designs = [mean_design(model, *row[:3], **{measure: row[3]}) for row in rows]
        yield Table(title + number, methods, designs)

    rows = [
        ((5, 5, 5), 1, (1, 2, 1), (0.93, 0.95, 0.93), (2.86, 2.62, 2.38)),
        ((5, 4, 7), 1.5, (0.5, 0.3, 0.2), (0.91, 0.94, 0.90), (0.86, 0.84, 0.71)),
        ((5, 4, 30), 4, (0.5, 4, 3), (0.94, 0.95, 0.94), (2.07, 1.98, 1.85)),
        ((5,) * 5, 5, (3, 2, 8, 12, 1), (0.94, 0.95, 0.93), (4.40, 3.63, 3.39)),
        ((5,) * 5, 12, (0.4, 0.2, 0.1, 0.1, 0.1), (0.89, 0.94, 0.84), (0.39, 0.38, 0.30)),
        ((15,) * 5, 2, (0.4, 0.2, 1, 1, 1), (0.94, 0.95, 0.93), (0.38, 0.38, 0.36)),
        ((20,) * 5, 3, (3, 2, 1, 1, 0.1), (0.95, 0.95, 0.94), (0.29, 0.29, 0.28)),
    ]
    designs = [
        mean_design("LognormalCommonMean", *row[:3], **{"coverage": row[3], "log width": row[4]})
        for row in rows
    ]
    yield Table(title + "11", {"gv": 2500, "mover-t": 100_000, "mover-z": 100_000}, designs, 0.01)


TABLES = [*wong_jiang(), *ng(), *krishnamoorthy_lee(), *krishnamoorthy_oral()]
