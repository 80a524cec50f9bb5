"""The plot of a profile, and the batches that are drawn through it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from numpy.testing import assert_allclose

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
RNG = np.random.default_rng(4)
LEVEL = np.geomspace(1, 100, 40)
WIDE = pd.DataFrame(LEVEL * RNG.lognormal(0, 0.3 / np.sqrt(LEVEL), (12, 40)))
GROUPS = np.repeat(["a", "b"], 6)
LONG = WIDE.assign(site=GROUPS, day=[1, 2, 3] * 4).melt(["site", "day"], var_name="sample")


def line(ax, start):
    return next(each for each in ax.lines if each.get_label().startswith(start))


def ticks(ax, which):
    ax.figure.draw_without_rendering()
    return [tick.get_text() for tick in getattr(ax, f"get_{which}ticklabels")()]


def test_the_plot_shows_every_unit_the_curves_and_the_limit():
    profile = cvinfer.LognormalCV(WIDE.mask((WIDE > 0) & (WIDE.columns == 30), 33), GROUPS)
    profile = profile.fit().profile()
    ax = profile.plot("10%")
    points = [each.get_offsets() for each in ax.collections if isinstance(each, PathCollection)]
    assert_allclose(np.sort(np.concatenate(points)[:, 0]), np.sort(profile.units["level"]))
    levels, curve = line(ax, "b").get_data()
    assert_allclose(curve, profile.predict(levels).loc["b", "estimate"])
    assert line(ax, "a").get_color() != line(ax, "b").get_color()
    limit = profile.working_range(0.1).loc[("a", "lowest"), "estimate"]
    assert_allclose(line(ax, "LoQ").get_xdata(), limit)
    assert line(ax, "target").get_ydata()[0] == 0.1 and ax.get_xscale() == "log"


def test_a_batch_does_not_pool_its_conditions():
    results = cvinfer.LognormalCV(WIDE, GROUPS).fit()
    assert_allclose(*(line(x.plot(), "a").get_xydata() for x in (results, results.profile())))
    means = cvinfer.LognormalMean(WIDE, GROUPS).fit()
    assert means.plot().get_legend_handles_labels()[1] == ["a", "b"]


def test_no_line_joins_the_studies_of_two_sites():
    data = LONG[LONG["sample"].isin(range(0, 40, 8))]
    options = {"formula": "value ~ day", "data": data, "by": ["site", "sample"]}
    results = cvinfer.NormalPrecision.from_formula(**options).fit("mls")
    for site in "ab":
        levels, curve = line(results.plot(), f"{site}, total").get_data()
        expected = results.profile(by="site").predict(levels)
        assert_allclose(curve, expected["estimate"][site, "total"])
    by_sample = cvinfer.NormalPrecision.from_formula("value ~ day", data, by=["sample", "site"])
    assert line(by_sample.fit("mls").plot(), "total").get_linestyle() == "None"
    ax = cvinfer.VarianceComponents.from_formula(**options).fit("mls").plot()
    assert line(ax, "total").get_linestyle() == "None"


def test_keys_without_names_get_curves_of_their_own():
    data = LONG[LONG["sample"].isin(range(0, 40, 8))]
    keys = [data["site"].to_numpy(), data["sample"].to_numpy()]
    ax = cvinfer.NormalPrecision(data["value"], data["day"], by=keys).fit("mls").plot()
    assert line(ax, "a, total") and line(ax, "b, total")


def test_studies_of_one_material_are_drawn_with_their_own_intervals():
    data = LONG.assign(value=RNG.normal(100, 2, len(LONG))).query("sample < 6")
    ax = cvinfer.NormalPrecision.from_formula("value ~ day", data, by="sample").fit("mls").plot()
    assert line(ax, "total").get_linestyle() == "None" and "interval" in ax.get_ylabel()


def test_the_title_promises_no_band_that_two_runs_cannot_give():
    assert cvinfer.LognormalCV(WIDE[:2]).fit().profile().plot().get_ylabel() == "CV"


@pytest.mark.parametrize(
    ("model", "axis", "is_percent"),
    [
        (lambda: cvinfer.NormalCV(WIDE[9], GROUPS), "x", True),
        (lambda: cvinfer.NormalCVEquality(WIDE[9], GROUPS), "x", True),
        (lambda: cvinfer.LognormalCVEquality(WIDE[[8, 9]], GROUPS), "x", True),
        (lambda: cvinfer.NormalCVDifference(WIDE[9], GROUPS), "x", True),
        (lambda: cvinfer.NormalCV(WIDE), "x", True),
        (lambda: cvinfer.NormalCV(WIDE, GROUPS), "y", True),
        (lambda: cvinfer.NormalPrecision.from_formula("value ~ day", LONG, by="site"), "y", True),
        (lambda: cvinfer.NormalCVRatio(WIDE[9], GROUPS), "x", False),
        (lambda: cvinfer.LognormalMean(WIDE[9], GROUPS), "x", False),
    ],
)
def test_percent_restates_the_axis_of_cvs(model, axis, is_percent):
    results = model().fit("lr")
    plain = ticks(results.plot(), axis)
    shown = ticks(results.plot(percent=True), axis)
    if is_percent:
        fractions = [float(tick.replace("−", "-")) for tick in plain]
        assert all(tick.endswith("%") for tick in shown)
        assert_allclose([float(tick[:-1]) / 100 for tick in shown], fractions, atol=1e-12)
    else:
        assert shown == plain
