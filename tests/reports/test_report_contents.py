"""What a summary shows, in what order, and on what scale."""

import csv
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")

STEADY = [100.2, 99.1, 101.0, 100.4, 98.8, 99.7, 100.9, 100.1, 99.5, 100.6]
STRAY = [99.6, 100.8, 100.3, 99.0, 101.1, 100.0, 99.4, 100.5, 99.9, 108.0]


def text(report):
    return " ".join(str(report).split())


def cells(table):
    return list(csv.reader(io.StringIO(table.as_csv())))


def notes(report):
    return report.extra_txt.splitlines()


def two_assays(model):
    return model.from_wide({"A": STEADY, "B": STRAY}, groups="columns")


def gauge_study():
    rng = np.random.default_rng(3)
    data = pd.MultiIndex.from_product(
        [range(6), list("xyz"), range(2)], names=["item", "who", "trial"]
    ).to_frame(index=False)
    effects = rng.normal(0, 3, 6)[data["item"]] + data["who"].map({"x": 0, "y": 1, "z": -1})
    return data.assign(y=50 + effects + rng.normal(0, 0.3, len(data)))


def test_a_study_gives_its_answer_first_and_one_interval_for_the_error():
    results = cvinfer.NormalPrecision.from_formula("y ~ item + who", gauge_study()).fit()
    report = results.summary()
    header, *rows = cells(report.tables[1])
    assert header[1:] == ["CV", "95% lower", "95% upper"]
    want = results.summary_frame()[["estimate", "lower", "upper"]]
    assert_allclose(np.array(rows)[:, 1:].astype(float), want, rtol=1e-3)
    assert cells(report.tables[-1])[-1][:3] == ["error", "see repeatability", "see repeatability"]
    assert "Levels: item 6; who 3" in text(report)


def test_a_crossed_study_names_the_gauge_rows_without_guessing_the_part():
    data = gauge_study()
    report = text(cvinfer.VarianceComponents.from_formula("y ~ who + item", data).fit().summary())
    assert "gauge R&R in a gauge study, 'within who' if 'who' labels the items" in report
    assert "'within item' if 'item' does" in report
    assert all(word in report for word in ("reproducibility", "gauge()", "icc()"))
    nested = cvinfer.VarianceComponents.from_formula("y ~ item/who", data).fit().summary()
    assert "gauge R&R" not in text(nested) and "Nested: who within item" in text(nested)


def test_a_margin_on_a_variance_has_its_sd_beside_it():
    results = cvinfer.VarianceComponents.from_formula("y ~ item + who", gauge_study()).fit()
    report = results.summary(margins=(0, 0.25), value=0.09, percent=True)
    assert "variance lies below 0.25 (SD 0.5)" in text(report)
    assert "variance is 0.09 (SD 0.3)" in text(report)
    header, *rows = cells(report.tables[3])
    assert header[1:] == ["SD", "90% lower", "90% upper"]
    assert_allclose(np.array(rows)[:, 2:].astype(float), results.conf_int(0.1) ** 0.5, rtol=1e-3)


def test_the_gravest_note_is_first():
    values = np.append(np.random.default_rng(0).lognormal(5, 0.3, 40), [1e-4] * 4)
    groups = ["a"] * 44 + ["b"]
    results = cvinfer.LognormalMean(np.append(values, np.nan), groups).fit()
    found = notes(results.summary())
    assert "Do not report" in found[0] and "every value is missing" in found[-1]


def test_clean_data_need_no_notes(clean):
    for model in (cvinfer.LognormalMean, cvinfer.LognormalQuantile, cvinfer.GeometricMean):
        results = model.from_formula("y ~ g", clean).fit()
        assert notes(results.summary(alternative="smaller")) == []
        assert (results.summary_frame()["note"] == "").all()


def test_a_numerical_error_is_given_only_if_it_reaches_a_printed_digit():
    model = cvinfer.NormalCVRatio.from_summary(5, cv=[0.1, 0.2])
    assert model.fit().test().mc_error < 5e-4 and notes(model.fit().summary()) == []
    rough = model.fit(n_sim=200)
    assert f"standard error of {rough.test().mc_error:#.2g}" in text(rough.summary())
    assert "integration error" in text(model.fit().summary(digits=6))
    bypass = cvinfer.datasets.load("tapvr_bypass")
    results = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", bypass).fit()
    assert 1e-5 < results.test().mc_error < 1e-4 and "0.0311" in text(results.summary())
    assert notes(results.summary()) == []


def test_an_upper_limit_under_the_sample_mean_is_noted():
    values = np.append(np.random.default_rng(0).lognormal(0, 0.3, 60), 300)
    results = cvinfer.LognormalMean(values).fit()
    assert results.conf_int()["upper"].iloc[0] < values.mean()
    assert "under the sample mean" in text(results.summary())
    assert "under the sample mean" not in text(results.summary(alternative="larger"))
    batch = cvinfer.LognormalMean(pd.DataFrame({"Pb": values, "As": values.clip(0, 2)})).fit()
    assert "under the sample mean for ('Pb', 'all')" in text(batch.summary())


def test_many_duplicates_are_reduced_to_their_range():
    grid = np.random.default_rng(1).lognormal(5, 0.05, (44, 2))
    report = cvinfer.LognormalCommonCV.from_wide(grid, groups="rows").fit().summary()
    header, *rows = cells(report.tables[-1])
    spreads = np.log(grid).std(axis=1, ddof=1)
    shown = [float(row[header.index("log SD")]) for row in rows]
    assert_allclose(shown, [spreads.min(), spreads.max()], rtol=1e-3)


def test_percent_changes_cvs_and_their_differences_only():
    one = cvinfer.LognormalCV.from_summary(20, cv=0.051).fit()
    report = text(one.summary(percent=True, value=0.07, margins=(0, 0.1)))
    log_variance = np.log1p(0.051**2) * 19 / stats.chi2.ppf([0.975, 0.025], 19)
    lower, upper = np.sqrt(np.expm1(log_variance))
    assert f"5.1% {lower:.1%} {upper:.1%}" in report
    assert "CV is 7%" in report and "below 10%" in report

    sizes = {"nobs": 20, "cv": [0.051, 0.102]}
    difference = cvinfer.NormalCVDifference.from_summary(**sizes).fit("mover")
    report = difference.summary(percent=True, margins=(-0.08, 0.08))
    assert "between -8% and 8%" in text(report) and ",-5.1%," in report.as_csv()
    ratio = cvinfer.NormalCVRatio.from_summary(**sizes).fit("lr")
    report = ratio.summary(percent=True, margins=(0.8, 1.25))
    assert "between 0.8 and 1.25" in text(report) and "10.2%" in text(report)
    assert cells(report.tables[3]) == cells(ratio.summary().tables[1])
    for model in (cvinfer.NormalVarianceRatio, cvinfer.GeometricMeanRatio):
        results = two_assays(model).fit()
        assert str(results.summary(percent=True)) == str(results.summary())


def test_percent_keeps_the_digits_of_small_and_precise_cvs():
    small = cvinfer.LognormalCV.from_summary(10, cv=0.00043).fit()
    assert "0.043%" in text(small.summary(percent=True))
    precise = cvinfer.LognormalCV.from_summary(100_000, cv=0.05123).fit()
    assert "5.12% 5.10% 5.15%" in text(precise.summary(percent=True))


def test_markdown_keeps_labels_as_text():
    labels = ["a|b", "*x* _y_", "<b>&amp;", "[t](u)", "$5 `c` ~~d~~", "e\\|f", "http://g.h"]
    results = cvinfer.LognormalCV.from_summary(5, cv=[0.1] * 7, labels=labels).fit()
    lines = [line for line in results.summary().as_markdown().splitlines() if line[:1] == "|"]
    assert len({line.count("|") for line in lines}) == 1
    written = [line.split("|")[1].strip() for line in lines[2:]]
    assert not re.search(r"(?<!\\)[*_\[\]`]|[<>$~]|://", " ".join(written))
    assert [html.unescape(re.sub(r"\\(.)", r"\1", each)) for each in written] == labels


def test_csv_writes_an_open_limit_plainly():
    model = cvinfer.NormalCVDifference.from_summary(2, cv=[0.3, 0.4])
    assert ",-inf,inf," in model.fit("mover").summary().as_csv()


def test_a_small_batch_shows_every_row_whole_and_says_why_one_has_no_answer():
    names = [f"A California number {k} of 2009" for k in range(30)]
    table = pd.DataFrame(np.random.default_rng(2).lognormal(3, 0.2, (6, 30)), columns=names)
    table[names[4]] = 7.0
    report = cvinfer.GeometricMean(table).fit().summary()
    assert [row[0] for row in cells(report.tables[1])[1:]] == names
    assert f"No answer for '{names[4]}'" in text(report) and "1: no spread" in text(report)
    larger = cvinfer.GeometricMean(table.assign(more=table[names[0]])).fit().summary()
    assert len(cells(larger.tables[1])) == 1 + 5


def test_labels_do_not_decide_how_unusable_analyses_are_counted():
    data = pd.DataFrame(
        {
            "y": [1, 2, 3, 4, 4, 5, 5, 6],
            "g": ["fine"] * 3 + ["has mumps"] * 2 + ["needs care"] * 2 + ["has flu"],
        }
    )
    report = cvinfer.LognormalCV.from_formula("y ~ g", data.assign(k=1), by="k").fit().summary()
    assert "Unusable: 2: no spread; 1: only one observation" in text(report)


def test_a_jackknife_that_disagrees_is_one_note_that_says_which_to_report():
    model = two_assays(cvinfer.LognormalCVRatio)
    jackknife = model.fit("jackknife")
    report = text(model.fit().summary(digits=4))
    found = re.search(r"gives a 95% interval of (\S+) to (\S+) and p = (\S+)\. Report", report)
    want = [*jackknife.conf_int().iloc[0], jackknife.test().pvalue]
    assert_allclose(np.array(found.groups(), dtype=float), want, rtol=1e-3)
    own = text(jackknife.summary())
    assert float(re.search(r"Effective df: (\S+) of 18", own)[1]) < 9
    assert "The jackknife" not in own + text(model.fit("brown-forsythe").summary())


def test_clean_data_get_one_answer():
    results = cvinfer.LognormalCVRatio(STEADY + STRAY[:-1], ["A"] * 10 + ["B"] * 9).fit()
    assert "ackknife" not in text(results.summary(margins=(0.2, 5)))


def test_of_several_rows_the_jackknife_names_those_that_it_changes():
    results = two_assays(cvinfer.LognormalCV).fit()
    assert len(results.summary().tables) == 2
    assert "much wider interval for 'B'. Report" in text(results.summary())
    assert "conclusion for 'B'" in text(results.summary(value=0.05, alternative="smaller"))
    report = text(results.summary(margins=(0, 0.05)))
    assert "Shown for 2 of 2" in report and "does not show equivalence for 'B'" in report
    batch = cvinfer.LognormalCV(np.outer(STRAY, np.arange(1, 7))).fit().summary()
    assert text(batch).count("The jackknife") == 1 and "for '0', '1', '2', '3', '4', '5'" in text(
        batch
    )


def test_a_batch_counts_each_rows_non_detects():
    data = pd.DataFrame(
        {
            "y": ["<1", "<1", 2, 3, 5, "<2", 4, 6, 9, 7, 3, 4, 8, 2, 6, "<3", "<3", "<1", 5, 7],
            "zone": np.tile(np.repeat(["a", "b"], 5), 2),
            "metal": np.repeat(["Cu", "Zn"], 10),
        }
    )
    for model, want in [("GeometricMean", "2103"), ("GeometricMeanRatio", "33")]:
        model = getattr(cvinfer, model).from_formula("y ~ zone", data, by="metal", censored=True)
        header, *rows = cells(model.fit().summary().tables[1])
        assert [row[header.index("censored")] for row in rows] == list(want)


def test_a_batch_marks_a_dominated_row():
    results = cvinfer.NormalCV(pd.DataFrame({"A": STEADY, "B": STRAY})).fit()
    report = results.summary(percent=True)
    assert [row[0] for row in cells(report.tables[1])[1:]] == ["A", "B *"]
    assert notes(report)[0].startswith("[1] * ")
    assert "analysis 'B'" in notes(report)[0] and "dominant-value" in text(results["B"].summary())
