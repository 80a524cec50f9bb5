"""The papers' examples, values from R packages and values recomputed independently."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvinfer

#: Their cases with a second factor are in test_precision_crossed.py.
STUDIES = ("NormalPrecision", "LognormalPrecision", "VarianceComponents")
FOLDER = Path(__file__).parent / "reference"
CASES = json.loads((FOLDER / "cases.json").read_text())
DESIGN_CASES = json.loads((FOLDER / "design_cases.json").read_text())
FACTOR_CASES = json.loads((FOLDER / "factor_cases.json").read_text())
DESIGN_CASES += [case for case in FACTOR_CASES if case["model"] not in STUDIES]
DESIGN_CASES += json.loads((FOLDER / "jackknife_cases.json").read_text())


def build(case):
    model = getattr(cvinfer, case["model"])
    if "summary" in case:
        return model.from_summary(**case["summary"])
    groups = case["groups"]
    labels = np.repeat(list(groups), [len(values) for values in groups.values()])
    return model(np.concatenate(list(groups.values())), pd.Categorical(labels, list(groups)))


@pytest.mark.filterwarnings("ignore:.*large-cv$")
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['model']}-{case['method']}")
def test_reference_value(case):
    results = build(case).fit(case["method"])
    alternative = case.get("alternative", "two-sided")
    for name, want in case["want"].items():
        if name == "estimate":
            got = results.params.iloc[0]
        elif name in ("lower", "upper"):
            got = results.conf_int(alternative=alternative)[name].iloc[0]
        else:
            got = getattr(results.test(alternative=alternative), name)
        np.testing.assert_allclose(
            got, float(want), case["rtol"], case["atol"], err_msg=f"{name}: {case['source']}"
        )


@pytest.mark.filterwarnings("ignore::cvinfer.ModelWarning")
@pytest.mark.parametrize("case", DESIGN_CASES, ids=lambda case: f"{case['model']}-{case['method']}")
def test_reference_value_of_a_design(case):
    data = pd.DataFrame(case["data"]).sample(frac=1, random_state=0)
    model = getattr(cvinfer, case["model"]).from_formula(case["formula"], data, **case["options"])
    frame = model.fit(case["method"]).summary_frame()
    row = frame.iloc[0] if case["row"] is None else frame.loc[case["row"]]
    for name, want in case["want"].items():
        assert row[name] == pytest.approx(want, rel=case["rtol"]), f"{name}: {case['source']}"
