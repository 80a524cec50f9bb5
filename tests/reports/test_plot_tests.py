"""plot() draws the interval that goes with the test that it is given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvinfer

ROWS = np.arange(54)
DATA = pd.DataFrame({"y": np.random.default_rng(1).lognormal(2, 0.1, 54), "g": ROWS % 3})
DATA["strain"] = np.repeat(["x", "y", "z"], 18)
TWO = DATA[DATA["g"] < 2]


def bars(ax, which=0):
    return np.array(ax.collections[which].get_segments())[:, :, 0]


def band(ax):
    (patch,) = (each for each in ax.patches if each.get_label() == "margins")
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)
    return corners[:, 0].min(), corners[:, 0].max()


def labelled(ax, label):
    (line,) = (each for each in ax.lines if each.get_label() == label)
    return line


@pytest.mark.parametrize("by", [None, "strain"])
def test_margins_get_the_interval_of_the_equivalence_test(by):
    results = cvinfer.GeometricMeanRatio.from_formula("y ~ g", TWO, by=by).fit()
    ax = results.plot(margins=("80%", "125%"))
    assert_allclose(bars(ax), results.test_equivalence((0.8, 1.25))[["lower", "upper"]])
    assert_allclose(band(ax), (0.8, 1.25))
    assert "90%" in ax.get_xlabel()


@pytest.mark.parametrize("model", [cvinfer.LognormalCV, cvinfer.LognormalCVEquality])
def test_a_one_sided_test_gets_its_bound(model):
    results = model.from_formula("y ~ g", DATA).fit("lr")
    ax = results.plot(value="30%", alternative="less")
    assert_allclose(bars(ax)[:, 1], results.conf_int(alternative="smaller")["upper"])
    assert_allclose(bars(ax)[:, 0], ax.get_xlim()[0])
    assert labelled(ax, "value tested").get_xdata()[0] == 0.3 < ax.get_xlim()[1]


def test_each_row_can_have_its_own_value_and_margins():
    results = cvinfer.NormalPrecision.from_formula("y ~ strain", DATA).fit("mls")
    ax = results.plot(value={"total": 0.2, "repeatability": 0.15}, margins=(0, [0.2, 0.3]))
    assert_allclose(labelled(ax, "value tested").get_xdata(), [0.15, 0.2])
    assert_allclose(bars(ax, 1)[:, 1], [0.2, 0.3])


def test_an_equality_model_puts_its_pairs_between_the_margins():
    results = cvinfer.GeometricMeanEquality.from_formula("y ~ g", DATA).fit("welch")
    pairs = results.pairwise(margins=(0.8, 1.25))
    ax = results.plot(margins=(0.8, 1.25))
    assert_allclose(bars(ax), pairs[["equivalence_lower", "equivalence_upper"]])


def test_a_small_batch_is_a_forest_that_keeps_its_unusable_rows():
    data = DATA.assign(y=DATA["y"].mask((DATA["strain"] == "y") & (DATA["g"] == 1), 5.0))
    with pytest.warns(cvinfer.DataWarning, match="cannot be used"):
        results = cvinfer.LognormalCV.from_formula("y ~ g", data[::-1], by="strain").fit()
    ax = results.plot()
    assert_allclose(ax.lines[0].get_xdata(), results.params)
    names = {tick.get_position()[1]: tick.get_text() for tick in ax.get_yticklabels()}
    (note,) = ax.texts
    assert len(names) == 9 and names[note.get_position()[1]] == "y, 1"


def test_a_small_batch_of_equality_tests_shows_each_group():
    results = cvinfer.GeometricMeanEquality.from_formula("y ~ g", DATA, by="strain").fit("welch")
    ax = results.plot()
    for group in range(3):
        assert_allclose(bars(ax, group), results.conf_int().xs(group, level="g"))


def test_a_large_batch_counts_the_findings_of_its_test():
    table = np.random.default_rng(2).lognormal(0, 0.15, (12, 31))
    results = cvinfer.GeometricMeanRatio(table, np.arange(12) % 2).fit()
    found = results.summary_frame(value=0.8, alternative="larger")["pvalue_adjusted"] < 0.05
    equivalent = results.test_equivalence((0.8, 1.25))["equivalent"]
    for ax, want in [
        (results.plot(value=0.8, alternative="larger"), found),
        (results.plot(margins=(0.8, 1.25)), equivalent),
    ]:
        assert 0 < want.sum() < 31
        assert_allclose(ax.collections[1].get_offsets()[:, 0], results.params[want])


def test_the_profile_of_variances_marks_their_root():
    results = cvinfer.VarianceComponents.from_formula("y ~ g", DATA, by="strain").fit("mls")
    ax = results.plot(value=4, alternative="smaller")
    assert labelled(ax, "value tested").get_ydata()[0] == 2
    tops = np.array(ax.collections[0].get_segments())[:, 1, 1]
    bounds = results.conf_int(alternative="smaller")["upper"].xs("repeatability", level=1)
    assert_allclose(np.sort(tops), np.sort(np.sqrt(bounds)))
