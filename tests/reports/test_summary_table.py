"""One table of several fits."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

import cvinfer
from cvinfer import summary_table

ESTROGEN = cvinfer.LognormalCVRatio.from_summary(
    [48, 53], log_std=[0.1687, 0.0562], ddof=0, labels=["RIA", "MS"]
)


def rows(table):
    return table.tables[0].data[1:]


def figures(cell):
    return [float(part.strip("(,)")) for part in cell.split()]


def test_the_methods_of_one_model():
    table = summary_table([ESTROGEN.fit(), ESTROGEN.fit("gv")])
    assert isinstance(table, Summary) and table.title == "Ratio of two lognormal CVs"
    assert rows(table)[0] == ["RIA / MS", "101", "bartlett", "3.02 (2.28, 4.03)", "6.84e-13"]
    assert rows(table)[1][2::2] == ["gv", "< 0.0001"]
    assert "Wong and Jiang (2019)" in table.extra_txt and "32,768 draws" in table.extra_txt


def test_unlike_models_match_scipy(clean):
    two = clean[clean["g"] != "c"]
    fits = {
        "bias": cvinfer.GeometricMeanRatio.from_formula("y ~ g", two).fit(),
        "level": cvinfer.GeometricMean.from_formula("y ~ g", two).fit(),
    }
    table = summary_table(fits, alpha=0.1, digits=6)
    ratio, first, _ = rows(table)
    a, b = (np.log(y) for _, y in two.groupby("g")["y"])
    welch = stats.ttest_ind(a, b, equal_var=False)
    assert [ratio[:3], first[:3]] == [["bias: a / b", "14", "welch"], ["level: a", "6", "exact"]]
    assert_allclose(figures(ratio[3])[1:], np.exp(welch.confidence_interval(0.9)), rtol=1e-5)
    assert_allclose(float(ratio[4]), welch.pvalue, rtol=1e-5)
    want = [a.mean(), *stats.ttest_1samp(a, 0).confidence_interval(0.9)]
    assert_allclose(figures(first[3]), np.exp(want), rtol=1e-5)
    assert first[4] == "-" and "90% CI" in str(table) and "level: Geometric mean" in str(table)


def test_a_list_names_each_fit_by_what_differs(clean):
    data = clean.assign(z=clean["y"] ** 2)
    cvs = [cvinfer.LognormalCommonCV.from_formula(f"{y} ~ g", data).fit() for y in "yz"]
    assert [row[0] for row in rows(summary_table(cvs))] == ["y: common CV", "z: common CV"]
    assert [row[0][:4] for row in rows(summary_table([cvs[0]] * 2))] == ["(1):", "(2):"]
    normal = cvinfer.NormalCommonCV.from_formula("y ~ g", data).fit()
    first, second = (row[0] for row in rows(summary_table([cvs[0], normal])))
    assert "lognormal" in first and " normal" in second
    assert "p-value" not in str(summary_table(cvs))


def test_tests_of_equality_share_their_groups_rows(clean):
    model = cvinfer.LognormalCVEquality.from_formula("y ~ g", clean)
    found = rows(summary_table([model.fit(), model.fit("lr")], percent=True))
    assert [row[0] for row in found] == ["a", "b", "c", "equal CVs", "equal CVs"]
    logs = [np.log(y) for _, y in clean.groupby("g")["y"]]
    assert_allclose(float(found[3][4]), stats.bartlett(*logs).pvalue, rtol=0.02)
    assert found[0][3].count("%") == 3 and found[3][1] == "21"


def test_variance_components_are_shown_as_sds(clean):
    results = cvinfer.VarianceComponents.from_formula("y ~ g", clean).fit()
    label, *_, cell = rows(summary_table([results], digits=5))[0]
    want = results.summary_frame()[["std", "std_lower", "std_upper"]].iloc[0]
    assert label == "repeatability SD"
    assert_allclose(figures(cell), want, rtol=1e-4)


def test_a_narrow_interval_keeps_its_limits_apart_and_a_test_alone_has_none():
    narrow = cvinfer.GeometricMean([107.868, 107.869, 107.867]).fit()
    test = cvinfer.NormalCVRatio.from_summary(5, cv=[0.1, 0.2]).fit("forkman")
    cells = [row[3] for row in rows(summary_table([narrow, test]))]
    assert cells == ["107.868 (107.866, 107.870)", "0.500"]


def test_a_fits_warning_is_repeated_under_its_name():
    values = np.append(np.random.default_rng(0).lognormal(5, 0.3, 40), [1e-4] * 4)
    with pytest.warns(cvinfer.ModelWarning):
        doubtful = cvinfer.LognormalMean(values).fit()
    table = summary_table({"fine": ESTROGEN.fit(), "soil": doubtful})
    assert table.extra_txt.startswith("[1] soil: ")


def test_a_negative_estimate_reaches_csv_as_it_is():
    table = summary_table([cvinfer.NormalCVDifference.from_summary(9, cv=[0.1, 0.2]).fit("mover")])
    assert rows(table)[0][3].startswith("-")
    assert list(csv.reader(io.StringIO(table.as_csv())))[2] == rows(table)[0]


def test_what_is_not_a_single_fit_is_refused():
    batch = cvinfer.LognormalCV(pd.DataFrame({"a": [1, 1.1, 1.2], "b": [2, 2.2, 2.3]})).fit()
    with pytest.raises(TypeError, match=r"\{key: results\[key\] for key in results\}"):
        summary_table(batch)
    assert len(rows(summary_table({key: batch[key] for key in batch}))) == 2
    with pytest.raises(TypeError, match=r"fit\(\) returns; got a LognormalCVRatio"):
        summary_table([ESTROGEN])
    with pytest.raises(ValueError, match="at least one"):
        summary_table([])


@pytest.mark.parametrize("model", ["LognormalCV", "LognormalCVRatio", "LognormalCVEquality"])
def test_summary_col_points_here(model):
    results = getattr(cvinfer, model).from_summary(8, cv=[0.1, 0.2]).fit()
    with pytest.raises(AttributeError, match=r"cvinfer\.summary_table"):
        summary_col([results, results])


def test_the_doubts_of_a_fits_own_report_are_kept():
    rng = np.random.default_rng(0)
    duplicates = rng.normal(1, 0.25, (1000, 2)).clip(0.05)
    biased = cvinfer.NormalCommonCV.from_wide(duplicates, groups="rows", skip_checks=True).fit()
    matched = cvinfer.LognormalMeanRatio.from_summary([20, 20], mean=[10, 20], std=[9, 30]).fit()
    values = rng.lognormal(0, 0.1, (8, 2))
    paired = cvinfer.GeometricMeanRatio.from_wide(values, groups="columns", pair=True).fit()
    values[0, 0] *= 2
    stray = cvinfer.LognormalCVRatio.from_wide(values, groups="columns", skip_checks=True).fit()
    table = cvinfer.summary_table({"a": biased, "b": matched, "c": paired, "d": stray})
    printed = " ".join(str(table).split())
    assert "a: The estimate" in printed and "b: The log-scale statistics were derived" in printed
    assert "c: Design: paired" in printed and "d: The jackknife" in printed
