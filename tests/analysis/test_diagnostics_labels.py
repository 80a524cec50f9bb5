"""``diagnostics()`` names the rows of its outliers, and ignores what the subjects are called."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def study(digits):
    """Twelve subjects, each read three times by two methods, with one stray value."""
    rng = np.random.default_rng(0)
    names = ["subject", "method", "reading"]
    data = pd.MultiIndex.from_product([range(12), ["A", "B"], range(3)], names=names).to_frame(
        index=False
    )
    data["y"] = (50 + rng.normal(0, 2, 12)[data["subject"]] + rng.normal(0, 1, 72)).round(digits)
    data.loc[18, "y"] = 90.0
    return data.set_axis([f"r{k}" for k in range(72)])


CALLS = {
    "subjects as groups": ("LognormalCommonCV", "y ~ subject", {}),
    "within": ("NormalCVRatio", "y ~ method", {"within": "subject"}),
    "pair": ("LognormalCVRatio", "y ~ method", {"pair": "subject"}),
    "pair within": ("LognormalCVRatio", "y ~ method", {"within": "subject", "pair": "reading"}),
    "cluster": ("LognormalMean", "y ~ method", {"cluster": "subject"}),
    "adjusted spreads": ("LognormalCV", "y ~ method", {"covariates": "C(subject) + C(reading)"}),
    "adjusted means": ("GeometricMeanRatio", "y ~ method", {"covariates": "C(subject)"}),
    "one-way": ("NormalPrecision", "y ~ subject", {}),
    "nested": ("NormalPrecision", "y ~ method/subject", {}),
    "crossed": ("NormalPrecision", "y ~ subject * method", {}),
    "additive": ("NormalPrecision", "y ~ reading + subject", {}),
}


def fitted(design, data, **more):
    model, formula, keywords = CALLS[design]
    if design == "pair":
        data = data[data["reading"] == 0]
    return getattr(cvinfer, model).from_formula(formula, data, **keywords, **more).fit()


def diagnostics(design, data):
    return fitted(design, data).diagnostics()


@pytest.mark.parametrize("design", CALLS)
def test_a_batch_has_the_diagnostics_of_each_analysis_alone(design):
    full = study(3)
    parts = {
        "rounded": study(0),
        "flat": full.assign(y=5.0),
        "short": full[full["subject"] > 3],
        "negative": full.assign(y=full["y"].mask(full.index == "r5", -1.0)),
    }
    data = pd.concat([part.assign(set=key) for key, part in parts.items()], ignore_index=True)
    if CALLS[design][0].startswith(("Lognormal", "Geometric")):
        data = data[data["set"] != "negative"]
    found = fitted(design, data, by="set").diagnostics()
    assert found.index.names[0] == "set"
    for key, rows in data[data["set"] != "flat"].groupby("set"):
        own = found.xs(key, level=0)
        assert_frame_equal(own, diagnostics(design, rows), check_index_type=False)
    if "flat" in found.index:
        assert found.loc["flat", "note"].str.len().min() > 0


def test_a_batch_with_nothing_to_check_says_why():
    flat = pd.DataFrame({"a": [1.0] * 4, "b": [2.0] * 4})
    found = cvinfer.LognormalCV(flat).fit().diagnostics()
    assert found["shapiro_log"].isna().all() and "no spread" in found["note"].iloc[0]
    with pytest.raises(cvinfer.DataError, match="needs raw data"):
        cvinfer.LognormalCV.from_summary(5, cv=[[0.1, 0.2], [0.1, 0.3]]).fit().diagnostics()


@pytest.mark.parametrize("design", CALLS)
@pytest.mark.parametrize("digits", [0, 6])
def test_relabelling_and_reordering_change_nothing(design, digits):
    data = study(digits)
    want = diagnostics(design, data)
    new = dict(enumerate(f"s{k}" for k in np.random.default_rng(1).permutation(12)))
    other = data.assign(subject=data["subject"].map(new)).sample(frac=1, random_state=2)
    found = diagnostics(design, other).rename(index={text: k for k, text in new.items()})
    assert_frame_equal(found.loc[want.index], want, check_index_type=False, rtol=1e-7)

    pooled = want.loc["pooled"]
    assert "r18" in pooled["outlier_rows"]
    assert data.loc[list(pooled["outlier_rows"]), "y"].tolist() == list(pooled["outliers"])


def test_outliers_are_found_in_a_filtered_batch_with_missing_values():
    data = study(2).iloc[6:].assign(y=lambda frame: frame["y"].mask(frame["reading"] == 2))
    batch = cvinfer.NormalCV.from_formula("y ~ 1", data, by="method").fit()
    assert batch["A"].diagnostics()["outlier_rows"].iloc[0] == ("r18",)
    assert batch["B"].diagnostics()["outlier_rows"].iloc[0] == ()


@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
@pytest.mark.parametrize("model", [cvinfer.LognormalMean, cvinfer.GeometricMean])
def test_an_outlying_cluster_is_named(model):
    data = pd.DataFrame({"worker": np.repeat([*"ABCDEFGHIJ"], 4)})
    data["y"] = np.random.default_rng(0).lognormal(0, 0.3, 40) * (1 + 299 * (data.worker == "G"))
    fitted = model.from_formula(
        "y ~ 1", data.sample(frac=1, random_state=0), cluster="worker"
    ).fit()
    frame = fitted.diagnostics()
    (row,) = frame.loc["pooled", "outlier_rows"]
    assert data.loc[row, "worker"] == "G"
    assert frame["note"].str.contains(f"The whole unit of row {row} is an outlier").all()
