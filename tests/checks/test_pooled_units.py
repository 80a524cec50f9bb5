"""The checks that lead to a profile: a CV that changes with level, and features in shared runs."""

import numpy as np
import pandas as pd
import pytest
from reading import findings, warned_by
from scipy import stats

from cvinfer import LognormalCommonCV, LognormalCV, LognormalCVRatio, NormalCommonCV


def duplicates(count, slope, seed=0):
    """The log SD falls by `slope` for each unit of the log level."""
    rng = np.random.default_rng(seed)
    level = rng.uniform(0, 4, count)[:, None]
    return np.exp(level + 0.3 * np.exp(-slope * level) * rng.standard_normal((count, 2)))


def test_a_trend_has_the_pvalue_of_kruskal_and_wallis_and_the_cvs_of_the_thirds():
    table = duplicates(90, 0.5)
    table[[3, 8], 1] = table[[3, 8], 0]  # tied pairs count
    (found,) = findings("cv-trend", LognormalCommonCV.from_wide, table, groups="rows")
    logs = np.log(table)
    thirds = logs.var(axis=1, ddof=1)[logs.mean(axis=1).argsort()].reshape(3, -1)
    assert found.pvalue == pytest.approx(stats.kruskal(*thirds).pvalue)
    cvs = [found.facts[name] for name in ("lowest", "middle", "highest")]
    assert cvs == pytest.approx(np.sqrt(np.expm1(thirds.mean(axis=1))))
    assert "profile()" in found.advice and not found.is_grave


@pytest.mark.parametrize("model", [LognormalCommonCV, NormalCommonCV])
def test_one_cv_with_long_tails_gets_no_note(model):
    errors = np.random.default_rng(0).standard_t(4, (200, 2))
    table = np.linspace(10, 100, 200)[:, None] * (1 + 0.02 * errors)
    outcomes = model.from_wide(table, groups="rows").fit().checks().set_index("check")["outcome"]
    assert outcomes["cv-trend"] == "passed" and "unequal-groups" not in outcomes


def test_a_trend_is_found_in_its_own_group_and_analysis():
    tables = {("Cu", "a"): 0, ("Cu", "b"): 0, ("Zn", "a"): 0, ("Zn", "b"): 0.7}
    wide = pd.concat({key: pd.DataFrame(duplicates(60, slope)) for key, slope in tables.items()})
    data = (
        wide.stack().rename_axis(["metal", "g", "unit", None]).droplevel(-1).reset_index(name="y")
    )
    keywords = {"within": "unit", "by": "metal"}
    (found,) = findings(
        "cv-trend",
        LognormalCV.from_formula,
        "y ~ g",
        data.sample(frac=1, random_state=0),
        **keywords,
    )
    assert found.cells.tolist() == [3]


def features(count=300, shift=0.0, noise=1.0):
    """Two workflows of three runs. The first run is shifted, and has `noise` times the SD."""
    feature, run = np.indices((count, 6)).reshape(2, -1)
    rng = np.random.default_rng(1)
    errors = rng.normal(0, 0.1, len(run)) * np.where(run == 0, noise, 1) + shift * (run == 0)
    y = np.exp(rng.normal(10, 2, count)[feature] + errors)
    return pd.DataFrame({"y": y, "protein": feature, "run": [f"r{k}" for k in run], "g": run // 3})


@pytest.mark.parametrize(
    "how, differences", [({}, ""), ({"shift": 0.05}, "mean"), ({"noise": 2}, "spread")]
)
def test_shared_runs_get_a_note_and_a_warning_if_they_differ(how, differences):
    data = features(**how).sample(frac=0.9, random_state=0)
    for runs in (data["run"], data["run"].str[1].astype(int) % 3):  # numbered afresh in each group
        call = LognormalCVRatio.from_formula, "y ~ g", data.assign(run=runs)
        (found,) = findings("shared-runs", *call, within="protein")
        assert found.facts["differences"] == differences and found.is_grave == bool(differences)
        assert "profile()" in found.advice


def test_few_units_or_two_runs_are_no_shared_runs():
    build = LognormalCVRatio.from_formula
    assert "shared-runs" not in set(
        build("y ~ g", features(99), within="protein").fit().checks()["check"]
    )
    two = features().query("run not in ['r2', 'r5']").assign(run=lambda d: d.index % 3)
    assert not findings("shared-runs", build, "y ~ g", two, within="protein")


def test_the_advice_leads_from_the_runs_to_the_features_and_on_to_the_profile():
    data = features(shift=0.1)
    with pytest.warns(UserWarning, match="within='protein'"):
        LognormalCVRatio.from_formula("y ~ g", data, within="run")
    with warned_by("shared-runs"):
        results = LognormalCVRatio.from_formula("y ~ g", data, within="protein").fit()
    assert "within='run'" not in str(results.summary())
