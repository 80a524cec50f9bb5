"""What a precision study says of its own formula, and that its advice leads to the right one."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from cvinfer import DataError, DataWarning, LognormalPrecision, NormalPrecision, VarianceComponents


def study(sds, **sizes):
    """A balanced study, with an effect of each SD for the factors that its key names."""
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.to_frame(index=False)
    rng = np.random.default_rng(1)
    data["y"] = rng.normal(100, 1, len(data))
    for term, sd in sds.items():
        level = data.groupby(term.split(":")).ngroup()
        data["y"] += sd * stats.zscore(rng.normal(size=level.max() + 1))[level]
    return data


def text(results):
    return " ".join(str(results.summary()).split())


def advised(formula, data, match):
    """The formulas that a warning offers."""
    with pytest.warns(DataWarning, match=match) as caught:
        VarianceComponents.from_formula(formula, data)
    return re.findall("'([^']* ~ [^']*)'", str(caught[0].message))


def test_an_order_that_distorts_the_estimates_is_noticed():
    whole = study({"part": 15, "operator": 0.4}, part=10, operator=3, rep=3)
    want = VarianceComponents.from_formula("y ~ operator * part", whole).fit().params
    largest = whole.groupby("part")["y"].mean().idxmax()
    lost = whole.query(f"part != {largest} or operator != 2")
    (better,) = advised("y ~ operator * part", lost, "depend on the order")
    assert better == "y ~ part * operator"
    found = VarianceComponents.from_formula(better, lost).fit().params
    assert found["within part"] == pytest.approx(want["within part"], rel=0.1)


def test_a_forgotten_outer_factor_is_offered_in_ways_that_restore_repeatability():
    data = study({"site": 8, "site:day": 3}, site=3, day=5, rep=5)
    want = VarianceComponents.from_formula("y ~ site/day", data).fit().params["repeatability"]
    advised("y ~ day", data, "'site'.*omitted-structure")
    for formula in ("y ~ day * site", "y ~ site/day"):
        found = VarianceComponents.from_formula(formula, data).fit()
        assert found.params["repeatability"] == pytest.approx(want)


@pytest.mark.parametrize("left", ["np.log(y)", "raw value"])
def test_advice_keeps_the_response_as_it_was_written(left):
    data = study({"part": 5}, part=10, operator=3, rep=3).rename(columns={"y": "raw value"})
    data = data.assign(y=data["raw value"])
    (formula,) = advised(f"{left} ~ operator/part", data, "taken as nested")
    assert formula == f"{left} ~ operator * part"
    assert VarianceComponents.from_formula(formula, data).fit().params.notna().all()


def test_each_analysis_gets_its_own_fault():
    parts = {
        "sound": study({}, site=3, lot=3, rep=2),
        "one site": study({}, site=1, lot=3, rep=2),
        "nested": study({}, lot=6, rep=2).eval("site = lot // 2"),
    }
    data = pd.concat(parts, names=["m"]).reset_index(0)
    with pytest.warns(DataWarning):
        status = NormalPrecision.from_formula("y ~ site + lot", data, by="m").fit().summary_frame()
    status = status["status"].xs("total", level=-1)
    assert "'y ~ lot'" in status["one site"]
    assert "'y ~ site/lot'" in status["nested"]


def test_a_wide_total_is_blamed_only_on_a_factor_that_widens_it():
    data = study({"part": 20, "operator": 0.3}, part=5, operator=3, rep=3)
    found = text(VarianceComponents.from_formula("y ~ part + operator", data).fit())
    assert "wide because 'part' has only 5 levels. More" in found


def test_raters_whose_means_tie_get_no_limits():
    data = pd.DataFrame({"subject": np.repeat(range(10), 2), "rater": [1, 2] * 10})
    data["y"] = [1, 2, 3, 2, 5, 5, 4, 4, 7, 8, 9, 8, 3, 3, 6, 6, 2, 2, 8, 8]
    results = VarianceComponents.from_formula("y ~ subject + rater", data).fit()
    assert results.components_frame()["std_upper"].isna().tolist() == [False, True, False]
    assert "no limits for 'rater'" in text(results)


def test_a_lognormal_claim_is_checked_on_the_variance_of_the_logs():
    data = study({"day": 0.3}, day=5, rep=5).eval("y = y - 98")
    results = LognormalPrecision.from_formula("y ~ day", data, log_base="e").fit()
    limit = np.sqrt(np.expm1(np.log(2) * stats.chi2.isf(0.05, 20) / 20))
    assert_allclose(results.verify(repeatability="100%")["limit"], limit)


def test_a_factor_that_is_crossed_only_within_sites_is_offered_so():
    data = study({"site:part": 50}, site=2, operator=3, part=10, rep=2)
    (formula,) = advised("y ~ site/operator/part", data, "taken as nested")
    assert formula == "y ~ site/(operator * part)"
    found = VarianceComponents.from_formula(formula, data).fit().params
    assert found["within part"] == pytest.approx(1, abs=0.3)


def test_the_order_of_crossed_factors_is_checked_inside_a_nest():
    data = study({"site:part": 50}, site=2, operator=3, part=10, rep=2)
    lost = data.sample(frac=0.85, random_state=2)
    (better,) = advised("y ~ site/(operator * part)", lost, "depend on the order")
    assert better == "y ~ site/(part * operator)"
    found = VarianceComponents.from_formula(better, lost).fit().params
    assert found["within part"] == pytest.approx(1, abs=0.3)


def test_the_order_is_checked_after_the_first_factor():
    data = study({"lot": 100, "part": 40}, lot=3, operator=3, part=10, rep=2)
    lost = data.sample(frac=0.8, random_state=0)
    (better,) = advised("y ~ lot + operator + part", lost, "depend on the order")
    assert better == "y ~ lot + part + operator"
    assert VarianceComponents.from_formula(better, lost).fit().components["std"]["operator"] < 0.5


def test_forgotten_runs_are_noticed_though_each_day_numbers_them_alike():
    data = study({"day:run": 4}, day=20, run=2, rep=2)
    advised("y ~ day", data, "'run'.*omitted-structure")
    want = data.groupby(["day", "run"])["y"].var().mean()
    for formula in ("y ~ day * run", "y ~ day/run"):
        found = VarianceComponents.from_formula(formula, data).fit()
        assert found.params["repeatability"] == pytest.approx(want)


def test_single_readings_typed_as_nested_are_offered_as_crossed():
    data = study({"part": 5}, operator=3, part=10)
    with pytest.raises(DataError, match="no replicates") as caught:
        VarianceComponents.from_formula("y ~ operator/part", data)
    formulas = re.findall("'([^']* ~ [^']*)'", str(caught.value))
    assert formulas == ["y ~ operator", "y ~ operator + part"]
    found = VarianceComponents.from_formula(formulas[1], data).fit()
    assert found.params["repeatability"] == pytest.approx(1, abs=0.5)


def test_nesting_written_as_a_call_is_explained():
    with pytest.raises(DataError, match="run is a column, and not a function"):
        VarianceComponents.from_formula("y ~ day + run(day)", study({}, day=3, run=2, rep=2))


@pytest.mark.parametrize("header", [[1, 1, 2, 2], [(1, 1), (1, 2), (2, 1), (2, 2)]])
def test_a_flat_header_gives_its_runs(header):
    days = [[100, 101, 104, 105], [98, 97, 102, 101], [103, 102, 99, 100], [101, 100, 96, 97]]
    sheet = pd.DataFrame(days, columns=pd.Index(header, tupleize_cols=False))
    found = NormalPrecision.from_wide(sheet, groups="rows").fit().params
    assert found["repeatability"] == pytest.approx(0.0070, abs=5e-5)
