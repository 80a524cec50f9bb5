"""Responses that are logarithms already, by their formula or by their name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reading import findings

from cvinfer import DataWarning, LognormalCV, LognormalMean, NormalCV

LOGS = [24.1, 24.4, 24.2, 24.6]


@pytest.mark.parametrize(
    "name, advice",
    [
        *((name, "log_base=2") for name in ("Ct", "Cq", "ct", "ddCt", "GAPDH_Ct", "log2_area")),
        *((name, "log_base=2") for name in ("NPX", "ExtNPX", "PCNormalizedNPX", "NPQ")),
        *((name, "log_base=2") for name in ("Crt", "C\u0442", "ct_gapdh", "GAPDH CT", "ΔCt")),
        ("area_log10", "log_base=10"),
        ("lnAUC", "log_base='e'"),
        ("log10 copies/mL", "log_base=10"),
        *((name, "with their base") for name in ("logPK", "log CFU/g", "logCFU/mL")),
        ("Log conc (ng/mL)", "with their base"),
    ],
)
def test_a_response_named_like_a_logarithm(name, advice):
    data = pd.DataFrame({name: LOGS})
    for build in (
        lambda model: model(data[name]),
        lambda model: model(data),
        lambda model: model.from_formula(f"{name} ~ 1", data),
        lambda model: model.from_wide(data, groups="columns"),
    ):
        with pytest.warns(DataWarning, match=f"logged twice.*{advice}"):
            build(LognormalCV)
        with pytest.warns(DataWarning, match="no true zero"):
            build(NormalCV)


@pytest.mark.parametrize(
    "name",
    [
        "logistics",
        "count",
        "ct_scan_dose",
        "CT dose",
        "wbc_ct",
        "catalog",
        "antilog_y",
        "lot",
        "linear_NPX",
    ],
)
def test_other_names_raise_no_alarm(name):
    assert "logarithm" not in str(LognormalCV(pd.Series(LOGS, name=name)).fit().summary())


def test_a_count_is_no_cycle_threshold():
    for name, scale in (("Platelet Ct", 1), ("WBC_Ct", 1), ("CD4 Ct", 20), ("log_a/log_b", 1)):
        LognormalCV(scale * pd.Series(LOGS, name=name))


def test_cycle_thresholds_are_minus_a_logarithm():
    data = pd.DataFrame({"Ct": LOGS})
    with pytest.warns(DataWarning, match="change its sign and pass log_base=2"):
        LognormalMean.from_formula("Ct ~ 1", data)
    with pytest.warns(DataWarning, match="reciprocal"):
        LognormalMean.from_formula("Ct ~ 1", data, log_base=2)
    want = LognormalMean.from_formula("2**-Ct ~ 1", data).fit().groups
    assert_allclose(LognormalMean.from_formula("-Ct ~ 1", data, log_base=2).fit().groups, want)
    assert_allclose(LognormalMean(-data["Ct"], log_base=2).fit().groups, want)
    assert_allclose(
        LognormalCV(data["Ct"], log_base=2).fit().params, np.sqrt(np.expm1(want["log_std"] ** 2))
    )
    with pytest.warns(DataWarning, match="log_base=2, but log_base is 10"):
        LognormalCV(pd.Series(LOGS, name="log2_area"), log_base=10)


def test_a_name_with_other_meanings_needs_values_like_cycles():
    for name, values in (("Crt", [0.9, 1.1, 1.3]), ("ct_seeds", [21, 24, 30])):
        assert not findings("logged-response", LognormalCV, pd.Series(values, name=name))
