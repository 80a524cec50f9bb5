"""How a report writes its numbers: their digits, useless limits, and p-values at their floor."""

import re

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, VARIANTS, name, null_value, rows_for

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def text(report):
    return " ".join(str(report).split())


def column(table, heading):
    header, *rows = table.data
    return [row[header.index(heading)] for row in rows]


@pytest.mark.parametrize("model", MODELS + VARIANTS, ids=name)
def test_every_report_is_ascii_and_keeps_to_its_digits(model, clean):
    data = rows_for(model, clean)
    if "pair" in name(model):
        data = data.groupby("g").head(6)
    results = model.from_formula("y ~ g", data).fit("lr" if "lr" in model.methods else None)
    for report in (
        results.summary(value=null_value(model), digits=2, percent=True),
        cvinfer.summary_table([results], digits=2),
    ):
        assert report.as_text().isascii() and report.as_latex().isascii()
        cells = [cell for table in report.tables for row in table.data[1:] for cell in row[1:]]
        figures = [cell for cell in cells if not re.search("[a-df-z]", cell.replace("to", ""))]
        decimals = re.findall(r"\d+\.\d+", " ".join(figures))
        assert {len(each.replace(".", "").lstrip("0")) for each in decimals} <= {2}


def test_digits_are_significant_digits():
    results = cvinfer.GeometricMean.from_summary(9, geometric_mean=12345.678, log_std=0.5).fit()
    for digits, want in [(2, "12000"), (5, "12346"), (7, "12345.68")]:
        assert column(results.summary(digits=digits).tables[1], "geometric mean") == [want]
    batch = cvinfer.LognormalCV.from_summary(9, cv=[[0.051234], [0.099999]]).fit()
    assert column(batch.summary(digits=3, percent=True).tables[1], "CV") == ["5.12%", "10.0%"]
    for digits in (0, 16, 2.5, True, "3"):
        with pytest.raises(ValueError, match="significant digits"):
            results.summary(digits=digits)


def test_a_limit_of_no_use_is_a_bound_that_is_explained_once():
    results = cvinfer.LognormalCV.from_summary([2, 2, 20], cv=[0.3, 0.5, 0.5]).fit()
    upper = results.conf_int()["upper"]
    assert (upper[:2] > 1e15).all() and np.isfinite(upper).all()
    report = results.summary(percent=True)
    assert column(report.tables[1], "95% upper") == ["> 1,000%"] * 2 + [f"{upper.iloc[2]:.1%}"]
    assert text(report).count("no useful bound") == 1
    assert column(results.summary().tables[1], "95% upper")[0] == "> 10"
    assert "no useful bound" not in text(results.summary(alternative="larger"))


def test_a_bound_is_true_whatever_the_units():
    rng = np.random.default_rng(0)
    count = 0
    for model in (cvinfer.LognormalMeanRatio, cvinfer.LognormalMeanDifference) * 15:
        values = rng.lognormal(rng.uniform(-30, 30), 0.5, 4)
        results = model(values, list("aabb")).fit("mover-t")
        for side, limit in results.conf_int().iloc[0].items():
            (shown,) = column(results.summary().tables[1], f"95% {side}")
            if shown[0] in "<>":
                count += 1
                bound = float(shown[2:].replace(",", ""))
                ordered = [results.params.iloc[0], bound, limit]
                assert ordered == sorted(ordered, reverse=shown[0] == "<")
    assert count > 20


def test_a_precision_study_has_no_astronomical_limit():
    data = pd.DataFrame({"y": [10, 11, 12, 20, 23, 21], "site": list("aaabbb"), "level": 1})
    for by in (None, "level"):
        results = cvinfer.LognormalPrecision.from_formula("y ~ site", data, by=by).fit()
        assert results.conf_int()["upper"].max() > 1e10
        report = text(results.summary(percent=True))
        assert "> 1,000%" in report and "e+" not in report and "no useful bound" in report


@pytest.mark.parametrize("n_sim, bound", [(None, "< 0.0001"), (999, "< 0.002"), (100, "< 0.02")])
def test_a_simulated_pvalue_at_its_floor_is_a_bound(n_sim, bound):
    model = cvinfer.LognormalCVRatio.from_summary(30, log_std=[0.01, 0.2])
    results = model.fit("gv", n_sim=n_sim)
    report = results.summary()
    assert results.test().pvalue == pytest.approx(2 / ((n_sim or 32768) + 1))
    assert column(report.tables[1], "p-value") == [bound] and not report.extra_txt
    assert column(cvinfer.summary_table([results]).tables[0], "p-value") == [bound]
    notes = results.compare(["gv", "rstar"])["note"]
    assert bound in notes["gv"] and notes["rstar"] == ""
    assert column(results.summary(margins=(0.001, 2)).tables[2], "p-value")[0].startswith("< ")


def test_a_pvalue_from_every_shuffle_is_no_bound():
    values = [10, 10.1, 9.9, 10.05, 5, 15, 2, 19]
    results = cvinfer.NormalVarianceRatio(values, list("aaaabbbb")).fit("permutation")
    assert column(results.summary().tables[1], "p-value") == [f"{results.test().pvalue:#.3g}"]


def test_a_batch_says_when_the_floor_hides_a_finding():
    cvs = [[0.01, 0.2]] + [[0.1, 0.1]] * 9
    report = cvinfer.LognormalCVRatio.from_summary(30, cv=cvs).fit("gv", n_sim=100).summary()
    first, *others = column(report.tables[1], "adjusted")
    assert first == "< 0.2" and "<" not in "".join(others)
    assert "too few draws" in text(report)
