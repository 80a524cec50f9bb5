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


def diagnostics(design, data):
    model, formula, keywords = CALLS[design]
    if design == "pair":
        data = data[data["reading"] == 0]
    return getattr(cvinfer, model).from_formula(formula, data, **keywords).fit().diagnostics()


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
