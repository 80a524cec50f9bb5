"""How ``covariates=`` is read, and the messages that lead to it."""

import re
import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import cvinfer
from cvinfer import DataError, DataWarning
from cvinfer.inputs.formula.frame import Frame
from cvinfer.inputs.from_formula import formula_rows
from cvinfer.inputs.rows import place
from cvinfer.inputs.sampling import Sampling
from cvinfer.models.keywords import traits

ACCEPTED = frozenset([frozenset(["covariates"]), frozenset(["pair"])])


def read(data, covariates=None, subset=None, formula="y ~ arm", pair=None):
    sampling = Sampling(covariates=covariates, units={"pair": pair})
    model = replace(traits(cvinfer.LognormalMeanEquality._spec(), sampling), accepted=ACCEPTED)
    return formula_rows(formula, Frame(data, subset), sys._getframe(1), None, sampling, model)[0]


def dense(covariates):
    """The intercept, and every term with all its dummies."""
    blocks = []
    for _, factor, columns in covariates.terms:
        slopes = np.ones((len(factor.codes), 1)) if columns is None else columns
        levels = [1] if factor is None else np.eye(len(factor.labels))[:, factor.codes, None]
        blocks += [level * slopes for level in levels]
    return np.hstack([np.ones((len(blocks[0]), 1)), *blocks])


@pytest.fixture
def trial():
    rng = np.random.default_rng(3)
    first = rng.permutation(20) % 2
    data = pd.DataFrame(
        {
            "subject": np.repeat(np.arange(20), 2),
            "period": np.tile([1, 2], 20),
            "arm": np.array(["R", "T"])[np.column_stack([first, 1 - first]).ravel()],
            "site": np.repeat(rng.choice(list("abc"), 20), 2),
            "base line": rng.lognormal(size=40),
            "x": rng.uniform(1, 9, 40),
            "y": rng.lognormal(size=40),
        }
    )
    return data.sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    "right",
    [
        "C(subject) + C(period)",
        "site + I(period) + np.log(Q('base line'))",
        "site * x",
        "site:C(period) + x:I(subject)",
        "bs(x, df=4) + I(x > 5)",
        "cr(x, df=3):site + center(period)",
    ],
)
def test_terms_span_what_patsy_builds(trial, right):
    ours = dense(read(trial, right, trial.subject > 1).covariates)
    theirs = np.asarray(patsy.dmatrix(right, trial[trial.subject > 1]))
    rank = np.linalg.matrix_rank
    assert rank(ours) == rank(theirs) == rank(np.hstack([ours, theirs]))


def test_an_outside_series_is_matched_by_label(trial):
    outside = trial.x.sort_values()  # noqa: F841
    (term,) = read(trial, "np.log(outside)", trial.period == 1).covariates.terms
    assert term.columns[:, 0] == pytest.approx(np.log(trial.x[trial.period == 1]))


@pytest.mark.parametrize(
    ("right", "column", "gap"),
    [("bs(x, df=4)", "x", np.nan), ("site:x", "site", " "), ("I(x > 5)", "x", np.nan)],
)
def test_missing_covariates_are_dropped_and_counted(trial, right, column, gap):
    trial.loc[[3, 8], column] = gap
    rows = read(trial, right)
    placed = place(rows, lognormal=True, log_base=None, missing="drop")
    assert placed.dropped.sum() == 2
    complete = read(trial.drop(index=[3, 8]), right)
    assert dense(rows.covariates)[placed.kept] == pytest.approx(dense(complete.covariates))
    with pytest.raises(DataError, match=f"missing values of '{column}' in 2 rows"):
        place(rows, lognormal=True, log_base=None, missing="raise")


def test_many_levels_stay_codes():
    data = {"y": np.ones(40_000), "arm": np.tile([0, 1], 20_000), "id": np.arange(40_000) // 2}
    (term,) = read(data, "C(id)").covariates.terms
    assert term.columns is None
    assert len(term.factor.labels) == 20_000


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("period", r"whole numbers.*C\(period\).*I\(period\)"),
        ("gappy", "whole numbers"),
        ("site:period", "whole numbers"),
        ("np.log(subject)", r"'np.log\(subject\)' has values .* NaN or infinity \(0\) in .* rows"),
        ("np.sqrt(x - 5)", "turns into NaN or infinity .* rows"),
        ("bs(endless, df=4)", "'endless' has infinite values .* row 7"),
        ("C(endless)", "'endless' has infinite values .* row 7"),
        ("pd.cut(x, [2, 5, 9])", "gives no label"),
        ("site:pd.cut(x, [20, 50])", "gives no label"),
        ("I(age)", r"holds text or categories \('unknown'\). Write C\(age\)"),
        ("I(site)", "holds text or categories"),
        ("age", r"looks like measurements \('unknown'\)"),
        ("commas", "looks like measurements"),
        ("I(date)", r"Write C\(date\)"),
        ("titre", "text that looks like measurements"),
        ("date", "dates or times"),
        ("sight", "no column 'sight'. Did you mean 'site'"),
        ("(1|subject)", "no random effects"),
    ],
)
def test_unusable_covariates_are_refused(trial, right, message):
    trial["gappy"] = trial.period.where(trial.subject > 0)
    trial["endless"] = trial.x.where(trial.index != 7, np.inf)
    trial["titre"] = ["<10", "20", "40", "80"] * 10
    trial["date"] = pd.date_range("2024-01-01", periods=40)
    trial["age"] = (trial.subject + 30).astype(str).where(trial.index != 7, "unknown")
    trial["commas"] = trial.x.round(1).astype(str).str.replace(".", ",")
    with pytest.raises(DataError, match=message):
        cvinfer.GeometricMeanRatio.from_formula("y ~ arm", trial, covariates=right)


@pytest.mark.parametrize("bad", [0, np.inf])
def test_a_bad_covariate_spoils_only_its_own_analysis(trial, bad):
    spoilt = trial.assign(x=trial.x.mask(trial.index == 7, bad))
    both = pd.concat({"bad": spoilt, "good": trial}, names=["set"]).reset_index(0)
    build = partial(cvinfer.GeometricMeanRatio.from_formula, "y ~ arm", covariates="np.log(x)")
    with pytest.warns(DataWarning, match="1 of 2 analyses"):
        frame = build(both, by="set").fit().summary_frame()
    assert "row 7" in frame.loc["bad", "status"]
    assert np.isnan(frame.loc["bad", "estimate"])
    assert frame.loc["good", "estimate"] == pytest.approx(build(trial).fit().params.iloc[0])
    unmeasured = spoilt.assign(y=spoilt.y.mask(spoilt.index == 7))
    assert build(unmeasured).fit().nobs == 39


def test_covariates_are_text_for_from_formula_alone(trial):
    with pytest.raises(TypeError, match="right side of a formula"):
        read(trial, ["x"])
    with pytest.raises(ValueError, match="has no terms"):
        read(trial, "1")
    model = cvinfer.GeometricMeanRatio
    for build in (
        lambda: model(trial.y, trial.arm, covariates="x"),
        lambda: model.from_wide({"a": [1, 2], "b": [2, 4]}, groups="columns", covariates="x"),
        lambda: model.from_summary(5, log_mean=[1, 2], log_std=1, covariates="x"),
    ):
        with pytest.raises(TypeError, match="only from_formula"):
            build()


@pytest.mark.parametrize(
    ("right", "pair", "call"),
    [
        ("arm + period", None, "C(period)"),
        ("subject + period + arm", None, "C(subject) + C(period)"),
        ("seq + subject + arm", None, "C(seq) + C(subject)"),
        ("x + arm", None, "x"),
        ("arm + period", "subject", "C(subject) + C(period)"),
    ],
)
def test_an_additive_formula_shows_the_call(trial, right, pair, call):
    trial["seq"] = np.where((trial.arm == "T") == (trial.period == 1), "TR", "RT")
    with pytest.raises(DataError) as error:
        read(trial, formula=f"y ~ {right}", pair=pair)
    assert f"'y ~ arm' and pass covariates={call!r}" in str(error.value)
    assert ("for one group in each combination" in str(error.value)) == (right == "arm + period")


@pytest.mark.parametrize("name", ["period", "Per", "which visit"])
def test_pairs_from_a_crossover_are_queried(trial, name):
    data = trial.rename(columns={"period": name, "subject": "Subj"})
    with pytest.warns(DataWarning, match="suggests a crossover") as caught:
        cvinfer.GeometricMeanRatio.from_formula("y ~ arm", data, pair="Subj")
    term = f"`{name}`" if " " in name else name
    assert f"covariates='C(Subj) + C({term})' in place of pair=" in str(caught[0].message)
    with pytest.warns(DataWarning, match="not covered by LognormalMeanRatio"):
        cvinfer.LognormalMeanRatio.from_formula("y ~ arm", data, pair="Subj")


def test_the_advice_on_a_crossover_removes_the_period(trial):
    model = cvinfer.GeometricMeanRatio
    data = trial[trial.subject > 2]
    with pytest.warns(DataWarning, match="crossover") as caught:
        model.from_formula("y ~ arm", data, pair="subject")
    covariates = re.search(r"covariates='(.*)' in place", str(caught[0].message))[1]
    drifting = data.assign(y=data.y * 3.0**data.period)
    steady, drifted = (
        model.from_formula("y ~ arm", each, covariates=covariates).fit().conf_int().to_numpy()
        for each in (data, drifting)
    )
    assert drifted == pytest.approx(steady)


def test_before_and_after_is_no_crossover(trial):
    trial["period"] = np.where(trial.arm == "R", "before", "after")
    with warnings.catch_warnings(action="error"):
        cvinfer.GeometricMeanRatio.from_formula("y ~ arm", trial, pair="subject")


def offered(model, formula, data):
    """Each formula that the error offers, with each of its covariates."""
    with pytest.raises(DataError, match="no additive effects") as error:
        model.from_formula(formula, data)
    calls = re.findall(r"write '(.*?)' and pass (.*?)\.(?: |$)", str(error.value))
    return [(left, right) for left, rest in calls for right in re.findall("='(.*?)'", rest)]


def test_subjects_stay_labels_when_one_drops_out(trial):
    calls = offered(cvinfer.GeometricMeanRatio, "y ~ subject + period + arm", trial[1:])
    assert calls == [("y ~ arm", "C(subject) + C(period)")]


def test_whole_numbers_are_offered_as_labels_and_as_a_slope(trial):
    data = trial[1:].rename(columns={"subject": "age"})
    calls = offered(cvinfer.GeometricMeanRatio, "y ~ arm + age", data)
    assert calls == [("y ~ arm", "C(age)"), ("y ~ arm", "I(age)")]
    for formula, covariates in calls:
        assert cvinfer.GeometricMeanRatio.from_formula(formula, data, covariates=covariates).methods


def test_each_term_that_could_be_the_grouping_is_offered(trial):
    calls = offered(cvinfer.GeometricMeanEquality, "y ~ site + arm", trial)
    assert calls == [("y ~ site", "C(arm)"), ("y ~ arm", "C(site)")]
    assert offered(cvinfer.GeometricMeanRatio, "y ~ site + arm", trial) == calls[1:]


def test_a_spread_is_offered_with_no_groups(trial):
    calls = offered(cvinfer.LognormalCV, "y ~ subject + period + arm", trial)
    assert calls[-1] == ("y ~ 1", "C(subject) + C(period) + C(arm)")
    found = cvinfer.LognormalCV.from_formula("y ~ 1", trial, covariates=calls[-1][1]).fit()
    residual = smf.ols(f"np.log(y) ~ {calls[-1][1]}", trial).fit().scale
    assert found.params.iloc[0] == pytest.approx(np.sqrt(np.expm1(residual)))
    with pytest.raises(DataError, match="write '~ 1' and make the grouping one more covariate"):
        cvinfer.LognormalCV.from_formula("y ~ arm", trial, covariates=calls[0][1])
    drifting = trial.assign(order=range(40))
    assert offered(cvinfer.LognormalCV, "y ~ order", drifting) == [("y ~ 1", "I(order)")]
