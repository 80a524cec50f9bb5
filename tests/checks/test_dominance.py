"""One value or unit that dominates a spread is named, with its share."""

import numpy as np
import pandas as pd
import pytest
from reading import findings, warned_by
from scipy import stats

import cvinfer
from cvinfer import ModelWarning

A = [100.2, 99.1, 101.0, 100.4, 98.8, 99.7, 100.9, 100.1, 99.5, 100.6]
B = [99.6, 100.8, 100.3, 99.0, 101.1, 100.0, 99.4, 100.5, 99.9, 108.0]
quietly = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def test_a_stray_value_is_named_and_kept():
    with warned_by("dominant-value"):
        results = cvinfer.NormalCVRatio.from_wide({"A": A, "B": B}, groups="columns").fit()
    cvs = [np.std(values, ddof=1) / np.mean(values) for values in (A, B)]
    assert results.params.iloc[0] == pytest.approx(cvs[0] / cvs[1])
    assert "108.0" in str(results.summary())


def readings():
    """Two methods, eight laboratories, three days and two readings, shuffled and with gaps."""
    rng = np.random.default_rng(0)
    levels = {"method": ["A", "B"], "lab": range(1, 9), "day": range(3), "reading": range(2)}
    data = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    data["y"] = 100 + rng.normal(0, 1, len(data))
    data["x"] = rng.normal(size=len(data))
    data["run"] = data["lab"].astype(str) + "-" + data["day"].astype(str)
    data["turn"] = data["day"] * 2 + data["reading"]
    data["sample"] = data["lab"] * 10 + data["turn"]
    data.loc[[3, 70], "y"] = np.nan
    return data.set_axis([f"r{k}" for k in data.index]).sample(frac=1, random_state=1)


#: What is added to the readings of each piece, the piece, and its name.
VALUE = 25, "index == 'r62'", "in row 'r62'"
DUPLICATE = [25, 0], "method == 'B' and run == '3-1'", "run '3-1'"
ERRATIC = [-12, 9, 14, -10, 8, -9], "method == 'B' and lab == 3", "lab 3"
BIASED = 15, "lab == 3", "lab 3"
BAD_DAY = 15, "run == '3-1'", "lab 3, day 1"
CASES = [
    ("NormalCV", "method", {}, VALUE),
    ("NormalCVDifference", "method", {"reference": "A"}, VALUE),
    ("NormalVarianceRatio", "method", {}, VALUE),
    ("NormalCommonCV", "lab", {}, VALUE),
    ("LognormalCommonCV", "method:lab", {}, (*ERRATIC[:2], "group 'B:3'")),
    ("NormalCVRatio", "method", {"within": "lab"}, VALUE),
    ("NormalCVRatio", "method", {"within": "lab"}, ERRATIC),
    ("LognormalCV", "method", {"within": "run"}, DUPLICATE),
    ("LognormalCVRatio", "method", {"covariates": "x + C(lab)"}, VALUE),
    ("NormalCVRatio", "method", {"pair": "sample"}, VALUE),
    ("LognormalCVRatio", "method", {"within": "lab", "pair": "turn"}, ERRATIC),
    ("NormalPrecision", "lab", {}, VALUE),
    ("NormalPrecision", "lab", {}, BIASED),
    ("LognormalPrecision", "lab/day", {}, BAD_DAY),
    ("VarianceComponents", "lab * method", {}, BIASED),
    ("NormalPrecision", "lab + method", {}, VALUE),
]


@pytest.mark.parametrize("model, terms, keywords, piece", CASES)
def test_the_piece_is_named(model, terms, keywords, piece):
    added, query, name = piece
    data = readings()
    data.loc[data.query(query).index.sort_values(), "y"] += added
    build = getattr(cvinfer, model).from_formula
    found = findings("dominant-value", build, f"y ~ {terms}", data, **keywords)
    assert found and all(name in each.facts["piece"] for each in found)


def test_the_share_and_the_pvalue_are_grubbs():
    (found,) = findings("dominant-value", cvinfer.LognormalCV, B)
    logs = np.log(B)
    share = 1 - 8 * logs[:-1].var(ddof=1) / (9 * logs.var(ddof=1))
    assert found.facts["share"] == pytest.approx(share)
    assert found.pvalue == pytest.approx(10 * stats.f.sf(8 * share / (1 - share), 1, 8))


@quietly
def test_users_of_the_jackknife_are_not_sent_to_it():
    assert "jackknife" not in " ".join(cvinfer.NormalCV(B).fit("jackknife").checks()["message"])


def test_a_batch_warns_briefly_and_notes_each_analysis():
    values = np.random.default_rng(1).normal(100, 1, (10, 2000))
    values[4, ::2] = 1000 + np.arange(1000)
    with warned_by("dominant-value") as caught:
        results = cvinfer.NormalCV(values, skip_checks="large-cv").fit()
    assert len(caught) == 1
    notes = results.summary_frame(alpha=0.05)["note"]
    assert all(f"value {1000.0 + k} in row 4" in note for k, note in enumerate(notes.iloc[::2]))
    assert notes.iloc[1::2].str.contains("dominated").mean() < 0.02
    assert (results._audit.marked(results._fit.analyses) == notes.str.contains("dominated")).all()


def test_a_batch_warns_only_of_what_chance_cannot_explain():
    values = np.random.default_rng(1).normal(100, 1, (10, 2000))
    notes = cvinfer.NormalCV(values).fit().summary_frame()["note"]  # a warning would be an error
    assert notes.str.contains("dominated").sum() > 5
    values[4, 7] = 1000
    with warned_by("dominant-value"):
        cvinfer.NormalCV(values, skip_checks="large-cv")


@quietly
def test_the_groups_of_an_analysis_share_its_false_alarms():
    values = np.random.default_rng(2).lognormal(0, 0.1, (40, 3000))
    model = cvinfer.LognormalCVEquality(values, np.arange(40) // 5)
    assert model._audit.marked(model._analyses).mean() == pytest.approx(0.01, abs=0.0055)  # 3 SEs


def test_one_step_of_rounding_is_no_stray_value():
    cvinfer.NormalCV([5.1] * 9 + [5.2])
    with pytest.warns(ModelWarning, match="the value 7.5 "):
        cvinfer.NormalCV([5.1] * 9 + [7.5])


def test_a_logged_value_is_named_as_it_was_given():
    with pytest.warns(ModelWarning, match=r"the log 6\.75 in row 9"):
        cvinfer.LognormalCV(np.log2(B).round(2), log_base=2)


@quietly
def test_a_misplaced_decimal_comes_before_the_large_cv_that_it_causes():
    text = str(cvinfer.NormalCV([10.1, 10.2, 10.4, 9.9, 10.0, 9.8, 10.3, 101]).fit().summary())
    assert text.index("dominant-value") < text.index("large-cv")
