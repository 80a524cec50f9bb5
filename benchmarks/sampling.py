"""Simulated studies under each sampling design, one in each column of a table."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special


class Setting(NamedTuple):
    """One design: `sample(rng, count, **how)` gives a model's arguments and the true answer."""

    study: str
    model: str
    #: The range of designs that it is reported with.
    label: str
    sample: object
    how: dict
    methods: tuple = (None,)


def groups_of(model):
    if model.endswith(("Ratio", "Difference")):
        return 2
    return 3 if "Common" in model or "Equality" in model else 1


def answer(model, mean, sd, share=1.0):
    """The true answer, from each group's mean and SD on the model's scale."""
    if "CV" in model:
        each = np.sqrt(np.expm1(sd**2)) if model.startswith("Log") else sd / mean
    elif "Variance" in model:
        each = sd**2
    elif "Quantile" in model:
        each = np.exp(mean + special.ndtri(0.95) * sd)
    else:
        each = np.exp(mean) if "Geometric" in model else share * np.exp(mean + sd**2 / 2)
    if model.endswith("Equality"):
        return None
    if model.endswith("Ratio"):
        return each[0] / each[1]
    return each[0] - each[1] if model.endswith("Difference") else each[0]


def populations(model, spread):
    """Means and SDs. The spreads differ wherever the question lets them."""
    groups = groups_of(model)
    tied = groups == 3 and "CV" in model
    sd = spread * (np.ones(3) if tied else np.array([1, 0.5, 0.75]))[:groups]
    if model == "GeometricMeanEquality":
        return np.zeros(groups), sd
    return np.ones(groups) if model.startswith("Normal") else -(sd**2) / 2, sd


def observed(model, mean, sd, z):
    """Values from scores shaped (groups, n, count), and each row's group."""
    values = (mean[:, None, None] + sd[:, None, None] * z).reshape(-1, z.shape[-1])
    labels = np.repeat(np.arange(len(z)), z.shape[1])
    return values if model.startswith("Normal") else np.exp(values), labels


def paired(rng, count, model, n, corr, spread):
    (mean, sd), z = populations(model, spread), rng.standard_normal((2, n, count))
    z[1] = corr * z[0] + np.sqrt(1 - corr**2) * z[1]
    return observed(model, mean, sd, z), {"pair": np.tile(np.arange(n), 2)}, answer(model, mean, sd)


def within(rng, count, model, units, replicates, spread, corr=None):
    (mean, sd), rows = populations(model, spread), np.arange(units * replicates)
    z = rng.standard_normal((len(mean), len(rows), count))
    keywords = {"within": np.tile(rows // replicates, len(mean))}
    if corr is not None:
        z[1] = corr * z[0] + np.sqrt(1 - corr**2) * z[1]
        keywords["pair"] = np.tile(rows % replicates, 2)
    values, labels = observed(model, mean, sd, z)
    level = 1.0 + keywords["within"][:, None]
    values = values + level if "Variance" in model else values * level
    return (values, labels), keywords, answer(model, mean, sd)


def censored(rng, count, model, n, share, limits, spread):
    """Each group has that share below its limits. Detected values come without theirs."""
    mean, sd = populations(model, spread)
    shares = share * np.array([1.0] if limits == 1 else [0.7, 1, 1.3])
    edge = special.ndtri(np.resize(shares, n))[:, None]
    z = rng.standard_normal((len(mean), n, count))
    flags = (z < edge).reshape(-1, count)
    return (
        observed(model, mean, sd, np.maximum(z, edge)),
        {"censored": flags},
        answer(model, mean, sd),
    )


def zeros(rng, count, model, n, share, spread):
    mean, sd = populations(model, spread)
    values, labels = observed(model, mean, sd, rng.standard_normal((len(mean), n, count)))
    values[rng.random(values.shape) < share] = 0
    return (values, labels), {"zeros": "keep"}, answer(model, mean, sd, 1 - share)


def clustered(rng, count, model, sizes, between, spread):
    """Units of these sizes in each group, with that share of the variance between them."""
    mean, sd = populations(model, spread)
    unit = np.repeat(np.arange(len(sizes)), sizes)
    z = np.sqrt(between) * rng.standard_normal((len(mean), len(sizes), count))[:, unit]
    z += np.sqrt(1 - between) * rng.standard_normal(z.shape)
    values, labels = observed(model, mean, sd, z)
    cluster = np.tile(unit, len(mean)) + len(sizes) * labels
    return (values, labels), {"cluster": cluster}, answer(model, mean, sd)


def geometric(rng, count, model, sizes, widest):
    """Equal geometric means, with log SDs that fall evenly from `widest` to 1."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    sd = np.linspace(widest, 1, len(sizes))[labels, None]
    return (np.exp(sd * rng.standard_normal((len(labels), count))), labels), {}, None


def nested(rng, count, model, sizes, top, cv, lost=0.0):
    """The outermost component is `top` times the error's, and any other is half of it."""
    if isinstance(sizes, list):  # one factor, with these run sizes
        factors = pd.DataFrame({"run": np.repeat(np.arange(len(sizes)), sizes)})
    else:
        factors = pd.MultiIndex.from_product(map(range, sizes)).to_frame(index=False).iloc[:, :-1]
    parts = np.array([top, *[0.5] * (factors.shape[1] - 1), 1])
    total = cv**2 if model.startswith("Normal") else np.log1p(cv**2)
    sd = np.sqrt(total * parts / parts.sum())
    values = sd[-1] * rng.standard_normal((len(factors), count))
    for depth, each in enumerate(sd[:-1], 1):
        unit = factors.groupby(list(factors.columns[:depth])).ngroup().to_numpy()
        values += each * rng.standard_normal((unit.max() + 1, count))[unit]
    values[rng.random(values.shape) < lost] = np.nan
    values = 1 + values if model.startswith("Normal") else np.exp(values)
    truth = np.sqrt(np.cumsum(sd[::-1] ** 2))
    truth = truth if model.startswith("Normal") else np.sqrt(np.expm1(truth**2))
    return (values, factors.add_prefix("factor ")), {}, np.tile(truth, count)


def errors(rng, shape, size):
    """Errors with mean 0 and SD 1."""
    if shape == "lognormal":
        return (rng.lognormal(0, 0.5, size) - np.exp(0.125)) / np.sqrt(
            np.expm1(0.25) * np.exp(0.25)
        )
    if shape == "t, 5 df":
        return rng.standard_t(5, size) * np.sqrt(3 / 5)
    wide = (rng.random(size) < 0.05) & (shape == "5% outliers")
    return rng.standard_normal(size) * np.where(wide, 4, 1) / np.sqrt(1.75 if wide.any() else 1)


def shaped(rng, count, model, sizes, shape, ratio=1.0):
    """Groups with unequal means. The first one's spread is `ratio` times the others' 0.1."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    sd = 0.1 * np.array([ratio, 1, 1])[: len(sizes)]
    error = sd[labels, None] * errors(rng, shape, (len(labels), count))
    level = 1.0 + 2 * labels[:, None]
    values = level + error if "Variance" in model else level * (1 + error)
    values = level * np.exp(error) if model.startswith("Log") else values
    return (values, labels), {}, answer(model, np.ones(len(sizes)), sd)


def grid(**choices):
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def spreads(model):
    if model.startswith("Normal"):
        return (0.05, 0.3)
    return (0.3, 1.0)


def settings():
    """Every design that the calibration page reports."""
    ratios = ["NormalCVRatio", "LognormalCVRatio", "NormalVarianceRatio"]
    means = ["LognormalMeanRatio", "LognormalMeanDifference"]
    for model in [*ratios, "NormalCVDifference", *means, "GeometricMeanRatio"]:
        for how in grid(n=(5, 8, 20), corr=(-0.5, 0, 0.6, 0.95), spread=spreads(model)):
            label = "5 pairs" if how["n"] == 5 else "8, 20 pairs"
            yield Setting("paired", model, label, paired, how)

    layouts = [{"units": u, "replicates": r} for u, r in ((8, 2), (8, 4), (100, 2))]
    for layout, spread in product(layouts, (0.02, 0.3)):
        how = {**layout, "spread": spread}
        for model in ["NormalCV", "LognormalCV", *ratios, "NormalCVDifference"]:
            yield Setting("within", model, "unpaired", within, how)
        for model, corr in product(ratios[1:], (0, 0.9)):
            yield Setting("within", model, "with `pair=`", within, how | {"corr": corr})
        for model in ("NormalCVEquality", "LognormalCVEquality"):
            yield Setting("within", model, "unpaired", within, how)

    singles = ["LognormalMean", "LognormalCV", "GeometricMean", "LognormalQuantile"]
    others = [
        *means,
        "LognormalCVRatio",
        "GeometricMeanRatio",
        "LognormalCommonMean",
        "LognormalCommonCV",
    ]
    for how in grid(n=(8, 20), share=(0.3, 0.6), limits=(1, 3), spread=(0.5, 2.0)):
        for model in singles + others:
            yield Setting("censored", model, "", censored, how)
        if (how["limits"] == 3) == (how["spread"] == 2):
            for model in ("LognormalMeanEquality", "LognormalCVEquality", "GeometricMeanEquality"):
                yield Setting("censored", model, "", censored, how)

    for how in grid(n=(10, 30), share=(0.1, 0.3, 0.6), spread=(0.5, 2.0)):
        for model in ["LognormalMean", *means, "LognormalCommonMean"]:
            yield Setting("zeros", model, "", zeros, how, ("gv", "rstar"))
        if how["n"] == 10:
            yield Setting("zeros", "LognormalMeanEquality", "", zeros, how)

    for label, layouts in (
        ("equal units", [(3,) * 4, (5,) * 10]),
        ("units of 1 to 12", [(1, 2, 4, 12), (1, 1, 2, 2, 3, 5, 8, 12)]),
    ):
        for how in grid(sizes=layouts, between=(0.1, 0.7), spread=(0.5, 1.5)):
            for model in ["LognormalQuantile", "LognormalMean", *means, "GeometricMeanRatio"]:
                yield Setting("clustered", model, label, clustered, how)
            if (how["between"] == 0.1) == (how["spread"] == 0.5):
                for model in ("LognormalMeanEquality", "GeometricMeanEquality"):
                    yield Setting("clustered", model, label, clustered, how)

    for sizes in ((5,) * 6, (5,) * 10, (5, 10) * 5):
        for how in grid(sizes=[sizes], widest=(1, 4)):
            methods = ("standardized", "welch")
            yield Setting("geometric", "GeometricMeanEquality", "", geometric, how, methods)

    balanced = [(5, 5), (3, 5, 5), (20, 2, 2)]
    for model in ("NormalPrecision", "LognormalPrecision"):
        for label, layouts, lost in (
            ("balanced", balanced, 0),
            ("a fifth lost", balanced, 0.2),
            ("unequal runs", [[1, 1, 2, 2, 2, 20]], 0),
        ):
            for how in grid(sizes=layouts, top=(0, 0.25, 1, 4), cv=(0.02, 0.25), lost=[lost]):
                yield Setting(
                    "nested", model, label, nested, how, ("rstar", "satterthwaite", "mls")
                )

    both = ("permutation", "brown-forsythe")
    shapes = ("normal", "lognormal", "t, 5 df", "5% outliers")
    for model in ("NormalCVEquality", "LognormalCVEquality"):
        for how in grid(sizes=[(5, 5, 5), (10, 10, 10), (5, 10, 20)], shape=shapes):
            yield Setting("robust", model, "", shaped, how, both)
    for model in ratios:
        for how in grid(sizes=[(5, 5), (10, 10), (5, 15)], shape=shapes, ratio=[2.0]):
            yield Setting("robust", model, "", shaped, how, both)
