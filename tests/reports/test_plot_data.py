"""plot_data() says which unit, operator or lot each point is from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def crossed(**levels):
    """Every combination twice, shuffled, with a missing value and an index of its own."""
    rng = np.random.default_rng(4)
    data = pd.MultiIndex.from_product([*levels.values(), [1, 2]], names=[*levels, "replicate"])
    data = data.to_frame(index=False).assign(y=rng.lognormal(3, 0.1, len(data)))
    data.loc[1, "y"] = np.nan
    return data.sample(frac=1, random_state=1)


def values_like(ax, label, *properties):
    """The values that are drawn as the legend's entry is."""
    (key,) = (line for line in ax.lines if line.get_label() == label)
    alike = (
        line
        for line in ax.lines
        if all(
            getattr(line, f"get_{each}")() == getattr(key, f"get_{each}")() for each in properties
        )
    )
    return np.sort(np.concatenate([line.get_ydata() for line in alike]))


def test_crossed_factors_get_a_colour_and_a_shape():
    data = crossed(part=range(4), operator=["Ann", "Bo"], lot=[7, 8, 9])
    ax = cvinfer.NormalPrecision.from_formula("y ~ part + operator + lot", data).fit().plot_data()
    for factor, style in (("operator", "color"), ("lot", "marker")):
        for label, rows in data.dropna().groupby(factor):
            assert_allclose(values_like(ax, f"{factor} {label}", style), np.sort(rows["y"]))


def test_a_few_workers_are_named_under_their_values():
    data = crossed(agent=["lead", "zinc"], worker=list("pqrst"))
    batch = cvinfer.LognormalMean.from_formula("y ~ 1", data, by="agent", cluster="worker").fit()
    ax = batch["zinc"].plot_data()
    x, y = ax.lines[1].get_data()
    assert len(ax.texts) == 5
    for name in ax.texts:
        own = data[(data["agent"] == "zinc") & (data["worker"] == name.get_text())]
        assert_allclose(np.sort(y[x == name.xy[0]]), np.sort(own["y"]))


def test_pairs_are_named_in_the_legend():
    data = crossed(subject=range(100, 113))
    ax = (
        cvinfer.GeometricMeanRatio.from_formula("y ~ replicate", data, pair="subject")
        .fit()
        .plot_data()
    )
    for subject in (101, 112):
        own = data.loc[data["subject"] == subject, "y"]
        assert_allclose(values_like(ax, f"subject {subject}", "color", "marker"), np.sort(own))


def test_among_many_units_the_extremes_are_named():
    data = crossed(subject=range(70))
    ax = cvinfer.NormalCV.from_formula("y ~ 1", data, within="subject").fit().plot_data()
    extremes = data.loc[[data["y"].idxmin(), data["y"].idxmax()], "subject"]
    assert {name.get_text() for name in ax.texts} == {f"subject {each}" for each in extremes}
