"""Every check has a name and a switch, and one runner issues the warnings."""

import pickle
import re
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from reading import warned_by

import cvinfer
from cvinfer import DataError, DataWarning, LognormalCommonCV, NormalCV, NormalCVRatio
from cvinfer.checks.registry import CHECKS
from cvinfer.checks.unused_columns import UnusedColumns

STRAY = [100.2, 99.1, 101.0, 100.4, 98.8, 99.7, 100.9, 100.1, 99.5, 108.0]
DATA = pd.DataFrame({"y": STRAY + STRAY[:-1] + [100.6], "g": [*"a" * 10, *"b" * 10]})
DUPLICATES = np.random.default_rng(0).lognormal(3, 0.1, (30, 2))
#: A call of each constructor that draws a warning, and the name of its check.
CALLS = {
    "dominant-value": lambda **skip: NormalCVRatio.from_formula("y ~ g", DATA, **skip),
    "similar-labels": lambda **skip: NormalCV([1, 1.1, 1.2, 1.3], [*"aaAA"], **skip),
    "large-cv": lambda **skip: NormalCV.from_wide({"a": [1, 4, 9]}, groups="columns", **skip),
    "implausible-values": lambda **skip: cvinfer.LognormalCV.from_summary(9, cv=8, **skip),
    "matched-by-position": lambda **skip: NormalCV.from_summary(
        9, cv=pd.Series([0.1, 0.2]), labels=[1, 0], **skip
    ),
}


def warned(call):
    """What a call returns, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(), caught


def one_line(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("name", CALLS)
def test_a_warning_ends_with_its_name_and_is_repeated(name):
    model, (warning,) = warned(CALLS[name])
    assert str(warning.message).endswith(name) and warning.category is CHECKS[name].kind
    assert warning.filename == __file__
    results = pickle.loads(pickle.dumps(model.fit()))
    assert str(warning.message) in one_line(results.summary())
    frame = results.checks().set_index("check")
    assert frame.loc[name].tolist() == ["warning", str(warning.message)]
    assert set(frame["outcome"].drop(name)) == {"passed"}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("form", [lambda name: name, lambda name: [name], lambda name: True])
def test_skipping_silences_a_check_and_changes_no_number(name, form):
    skipped = CALLS[name](skip_checks=form(name)).fit()
    assert skipped.checks().set_index("check").loc[name, "outcome"] == "skipped"
    assert re.search(f"were skipped: [^.]*{name}", one_line(skipped.summary()))
    checked = warned(CALLS[name])[0].fit()
    frames = (each.summary_frame().drop(columns="note") for each in (skipped, checked))
    pd.testing.assert_frame_equal(*frames)


def test_skipping_reads_no_unused_column():
    with mock.patch.object(UnusedColumns, "__init__", side_effect=AssertionError):
        NormalCV.from_formula("y ~ 1", DATA, skip_checks=True).fit().summary()


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(ValueError, match=r"Did you mean 'large-cv'.*'omitted-structure'"):
        NormalCV(STRAY, skip_checks=["large_cv"])
    with pytest.raises(ValueError, match="no check 1"):
        NormalCV(STRAY, skip_checks=1)


def test_refusals_cannot_be_skipped():
    with pytest.raises(DataError, match="no spread"):
        NormalCV([5, 5, 5], skip_checks=True)
    with pytest.warns(DataWarning, match="cannot be used"):
        NormalCV([5, 5, 5, 4, 5, 6], by=[*"aaabbb"], skip_checks=True).fit()


def test_a_batch_warns_when_it_is_built_as_one_analysis_does():
    with warned_by("dominant-value"):
        model = NormalCV.from_formula("y ~ 1", DATA, by="g")
    results = model.fit()
    outcomes = [results[key].checks().set_index("check")["outcome"] for key in results]
    assert [each["dominant-value"] for each in outcomes] == ["warning", "passed"]


def test_a_batch_marks_each_row_that_a_warning_concerns_and_names_its_group():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([["Cu", "Zn"], ["basin", "fan"], range(60)])
    data = index.to_frame(index=False, name=["metal", "zone", "well"]).drop(columns="well")
    data["y"] = rng.lognormal(size=len(data))
    data.loc[data.index[-3:], "y"] = [60, 150, 400]
    model, (warning,) = warned(
        lambda: cvinfer.LognormalMean.from_formula("y ~ zone", data, by="metal")
    )
    assert "group 'fan' of analysis 'Zn'" in str(warning.message)
    report = model.fit().summary()
    assert [row[0] for row in report.tables[1].data[1:] if "*" in row[0]] == ["Zn, fan *"]
    assert f"* {warning.message}" in one_line(report)


@pytest.mark.parametrize(
    "choose",
    [
        lambda results: results.model.fit("tian"),
        lambda results: results.conf_int(method="tian"),
        lambda results: results.test(0.1, method="tian"),
        lambda results: results.test_equivalence((0.05, 0.2), method="tian"),
        lambda results: results.compare(["tian"]),
        lambda results: results.plot_pvalue(["tian"]),
    ],
)
def test_every_way_to_choose_a_method_gives_its_warnings(choose):
    results = cvinfer.NormalCommonCV.from_wide(DUPLICATES, groups="rows").fit()
    with warned_by("unsuitable-method"):
        choose(results)


def test_follow_ups_give_their_methods_warnings():
    results = cvinfer.NormalCVEquality.from_wide(DUPLICATES, groups="rows").fit("feltz-miller")
    with warned_by("unsuitable-method"):
        results.common("tian")
    few = cvinfer.LognormalCVEquality.from_wide(DUPLICATES.reshape(-1, 3)[:3], groups="rows").fit()
    with warned_by("unsuitable-method"):
        few.pairwise(method="brown-forsythe")


@pytest.mark.parametrize(
    "call",
    [
        lambda results: results.summary_frame(value=5),
        lambda results: results.compare(["exact"], value=5),
        lambda results: results.summary(value=5),
        lambda results: results.test_equivalence((0, 5)),
        lambda results: cvinfer.sample_size(NormalCV, cv=0.01, width=2, method="vangel"),
    ],
)
def test_a_warning_points_at_the_callers_line(call):
    _, caught = warned(lambda: call(LognormalCommonCV.from_wide(DUPLICATES, groups="rows").fit()))
    assert caught and {each.filename for each in caught} == {__file__}


def test_a_warning_about_the_request_is_repeated_too():
    results = NormalCV(STRAY[:-1]).fit()
    report, (warning,) = warned(lambda: results.summary(value=5))
    assert str(warning.message) in one_line(report)


def test_an_estimate_outside_its_interval_is_explained():
    values = np.random.default_rng(1).normal(100, 25, (1000, 2))
    results = cvinfer.NormalCommonCV.from_wide(values, groups="rows", skip_checks=True).fit()
    estimate, upper, note = results.summary_frame()[["estimate", "upper", "note"]].iloc[0]
    assert estimate > upper and "outside its interval" in note
    assert note in one_line(results.summary())


def test_each_check_has_a_file_and_an_entry_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "warnings.md").read_text("utf-8")
    assert sorted(re.findall("^### `(.*)`$", manual, re.M)) == sorted(CHECKS)
    assert len({check.find.__module__ for check in CHECKS.values()}) == len(CHECKS)
