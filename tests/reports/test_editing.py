"""A summary's tables can be edited as statsmodels' can, and every export shows the edits."""

import copy
import pickle

import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.iolib.table import SimpleTable

import cvinfer

EXPORTS = ["as_text", "as_markdown", "as_html", "as_latex", "as_csv"]
pytestmark = pytest.mark.parametrize("export", EXPORTS)


def report():
    labels = ["first", "second", "third"]
    return cvinfer.LognormalCV.from_summary(8, cv=[0.1, 0.2, 0.3], labels=labels).fit().summary()


def test_titles_cells_and_rows(export):
    summary = report()
    summary.tables[0].title = "Table 2"
    table = summary.tables[1]
    table.title = "Three assays"
    table[0][0].data = "assay"
    table[1][0].data = "ELISA"
    table[1][1].data = 8.25
    del table[2]
    table.insert(1, ["Serum"])
    summary.add_extra_txt(["Measured in May."])
    for edited in (summary, copy.deepcopy(summary), pickle.loads(pickle.dumps(summary))):
        shown = getattr(edited, export)()
        for new in ("Table 2", "Three assays", "assay", "ELISA", "8.25", "Serum", "in May."):
            assert new in shown
        assert not any(old in shown for old in ("Lognormal CV", "first", "second"))


def test_a_table_with_titles_over_its_columns(export, clean):
    data = pd.concat([clean.assign(level="thin"), clean.assign(level="high")])
    summary = cvinfer.NormalPrecision.from_formula("y ~ g", data, by="level").fit().summary()
    titles, _, first, _ = summary.tables[1]
    titles[-1].data = titles[-2].data = "overall"
    first[0].data = "dilute"
    shown = getattr(summary, export)()
    assert "dilute" in shown and shown.count("overall") == 1 + (export in EXPORTS[1::3])


def test_tables_from_statsmodels(export, clean):
    summary = report()
    extra = SimpleTable(
        [[1.23456, 7]], ["bias", "runs"], ["lot"], "Extra", data_fmts=["%.2f", "%d"]
    )
    summary.tables += [extra, SimpleTable([["alone"]]), SimpleTable([])]
    summary.tables += ols("y ~ g", clean).fit().summary().tables
    shown = getattr(summary, export)()
    for new in ("Extra", "bias", "lot", "1.23", "alone", "OLS Regression", "Intercept", "Skew"):
        assert new in shown
    assert "1.234" not in shown
