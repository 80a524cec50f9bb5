"""Summaries, their exports, diagnostics and plots."""

import csv
import io
import pickle
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, is_pair, last_method, name, rows_for
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary import Summary
from statsmodels.stats.diagnostic import lilliefors

import cvinfer

LABELS = [
    "<b>A&B</b>",
    "50%_{x}",
    "a,b",
    "=1+1",
    '[x] $5 ~^\\ #"q"',
    "TNF-α µg CO₂ 10⁻⁶ ∆",
    "@a--b",
    "_x",
]


def awkward():
    return cvinfer.NormalCVEquality.from_summary(5, cv=np.linspace(0.1, 0.2, 8), labels=LABELS).fit(
        "lr"
    )


def text(results, **options):
    return " ".join(str(results.summary(**options)).split())


def test_a_summary_states_its_hypotheses_method_and_source():
    model = cvinfer.LognormalCVRatio.from_summary([48, 53], log_std=[0.17, 0.05], labels=["A", "B"])
    results = model.fit()
    assert isinstance(results.summary(), Summary)
    for phrase in (
        "A / B, is 1: the CVs are equal",
        "bartlett",
        "Wong and Jiang (2019)",
    ):
        assert phrase in text(results)
    assert "8,192 draws" in text(model.fit(n_sim=8192))
    one_sided = text(results, alpha=0.1, value=2, alternative="greater")
    assert "is at most 2" in one_sided and "larger than 2" in one_sided and "90% lower" in one_sided
    assert str(pickle.loads(pickle.dumps(results.summary()))) == str(results.summary())


def test_small_numbers_keep_their_digits():
    model = cvinfer.NormalCVEquality.from_summary(
        200, mean=[107.86815, 107.86814], cv=[1.2e-7, 3.4e-7]
    )
    report = text(model.fit())
    assert "0.000" not in report
    assert "1.200e-07" in report and "107.868150" in report and re.search(r"\d\.\d\de-4\d", report)


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_long_labels_and_many_digits_fit_the_page(model):
    labels = ["a very long laboratory name, " * 4, "測定" * 40]
    results = model.from_summary(9, mean=[1e9, 1.1e9], cv=[1e-8, 2e-8], labels=labels).fit(
        last_method(model.methods)
    )
    lines = str(results.summary()).replace("測", "..").replace("定", "..").splitlines()
    assert max(map(len, lines)) <= 80


def test_html_keeps_labels_as_text():
    class Collector(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.add(tag)

        def handle_data(self, data):
            cells.append(data)

    tags, cells, results = set(), [], awkward()
    Collector().feed(results._repr_html_() + results.summary().tables[-1].as_html())
    assert set(LABELS) <= set(cells) and "b" not in tags


def test_csv_keeps_labels_as_text():
    rows = list(csv.reader(io.StringIO(awkward().summary().as_csv())))
    labels = [row[0] for row in rows if len(row) == 5][1:]
    assert labels == ["'" * label.startswith(("=", "@")) + label for label in LABELS]


def test_latex_escapes_labels():
    latex = awkward().summary().as_latex()
    assert r"\textless{}b\textgreater{}A\&B" in latex and r"50\%\_\{x\}" in latex
    assert r"TNF-$\alpha$" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(tmp_path, clean):
    long = [f"{i} laboratory_with_an_unbroken_name_of_great_length" for i in range(60)]
    many = cvinfer.NormalCV.from_summary(5, mean=10, cv=[0.1] * 60, labels=long).fit()
    letters = ["Þþ Ðð Đđ Ŋŋ ąĘ", "«a» ‹b› „c“ ‚d‘", "άέ ΐ ς Ώ Ά λ", "e\u0301 Łł ő ș"]
    foreign = cvinfer.LognormalCV.from_summary(2, cv=[0.5] * 4, labels=letters).fit()
    reports = [awkward().summary(), many.summary(), foreign.summary(percent=True)]
    reports.append(cvinfer.summary_table([foreign, awkward()], percent=True))
    reports += [
        m.from_formula("y ~ g", rows_for(m, clean)).fit(m.methods[-1]).summary() for m in MODELS
    ]
    body = "\n\\newpage\n".join(report.as_latex() for report in reports)
    source = f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "report.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "report.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


@pytest.mark.filterwarnings("ignore:.*fitted-mean$")
def test_diagnostics_match_scipy_and_statsmodels(clean):
    clean.loc[8, "y"] = 900.0
    frame = cvinfer.LognormalMeanEquality.from_formula("y ~ g", clean).fit().diagnostics()
    assert frame.index.tolist() == ["a", "b", "c", "pooled"]
    values = clean.loc[clean["g"] == "c", "y"]
    for scale, sample in (("raw", values), ("log", np.log(values))):
        want = [stats.shapiro(sample).pvalue, lilliefors(sample)[1]]
        assert_allclose(
            frame.loc["c", [f"shapiro_{scale}", f"lilliefors_{scale}"]].tolist(), want, 1e-4
        )
    assert frame["outliers"].tolist() == [(), (900.0,), (), (900.0,)]


@pytest.mark.parametrize("last, flagged", [(5.2, 0), (6.0, 1)])
def test_outliers_are_those_of_grubbs(last, flagged):
    values = np.array([1, 1.5, 2, 2, 2.5, 2.5, 2.5, 3, 3.5, last])
    assert (stats.zscore(values, ddof=1)[-1] > 2.290) == flagged  # the 5% point for n = 10
    assert cvinfer.NormalCV(values + 10).fit().diagnostics()["n_outliers"].iloc[0] == flagged


def test_diagnostics_explain_their_gaps():
    results = cvinfer.NormalVarianceRatio([-1, 2, 3, 5, 1, 2], list("aaaabb")).fit()
    frame = results.diagnostics()
    assert "no log" in frame.loc["a", "note"] and "needs 3" in frame.loc["b", "note"]
    for call in (awkward().diagnostics, awkward().plot_qq):
        with pytest.raises(cvinfer.DataError, match="needs raw data"):
            call()


@pytest.mark.filterwarnings("ignore::cvinfer.ModelWarning")
def test_a_clear_misfit_names_the_better_model():
    rng, groups = np.random.default_rng(0), np.arange(300) % 2
    skewed, symmetric = rng.lognormal(0, 0.8, 300), np.abs(rng.normal(10, 3.3, 300))
    paired = {"groups": groups, "pair": np.arange(300) // 2}
    assert "(LognormalCVRatio) fits better" in text(cvinfer.NormalCVRatio(skewed, **paired).fit())
    report = text(cvinfer.LognormalCVRatio(symmetric, **paired).fit())
    assert "(NormalCVRatio) fits better" in report
    assert "do not look" not in text(cvinfer.LognormalCVRatio(skewed, **paired).fit())


@pytest.mark.parametrize("size, step", [(3, 1e-6), (4, 1e-6), (3, 0.3), (5, 0.3), (30, 1e-6)])
@pytest.mark.filterwarnings("ignore:There is no estimate for")
def test_many_small_normal_groups_raise_no_alarm(size, step):
    rng, groups = np.random.default_rng(size), np.arange(100 * size) // size
    for _ in range(10):
        values = np.round(rng.normal(20, 1, len(groups)) / step) * step
        assert "do not look" not in text(cvinfer.GeometricMean(np.exp(values), groups).fit())


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_plots_show_the_numbers(model, clean):
    results = model.from_formula("y ~ g", rows_for(model, clean)).fit(last_method(model.methods))
    figure, (left, middle, right) = pyplot.subplots(1, 3)
    assert results.plot(ax=left) is left
    drawn = np.array(left.collections[0].get_segments())[-len(results.params) :, :, 0]
    assert_allclose(drawn, results.conf_int().clip(*left.get_xlim()))
    assert left.get_xscale() == ("linear" if "Difference" in model.__name__ else "log")

    method = last_method(results._fit.estimated.spec.methods)
    assert results.plot_pvalue([method], ax=middle) is middle
    values, pvalues = middle.lines[0].get_data()
    limits = [limit for limit in results.conf_int().iloc[0] if limit != 0]
    assert np.interp(limits, values, pvalues) == pytest.approx(0.05, abs=0.003)
    assert len(results.plot_qq(ax=right).lines[0].get_xdata()) == results.nobs
    figure.savefig(io.BytesIO(), dpi=30)


def test_plots_survive_awkward_labels_and_infinite_limits():
    results = cvinfer.NormalCV.from_summary(2, cv=np.linspace(0.01, 0.4, 8), labels=LABELS).fit()
    ax = results.plot()
    assert np.isfinite(ax.get_xlim()).all() and len(ax.get_yticklabels()) == 8
    ax.figure.canvas.draw()
    assert len(results.plot_pvalue().get_legend().get_texts()) == 9


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_a_batch_has_an_overview(model):
    values = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.1, (12, 20)))
    groups = np.arange(12) % (2 if is_pair(model) else 3)
    ax = model(values, groups).fit(model.methods[-1]).plot()
    assert ax.has_data() and ax.get_xlabel()


def test_plots_say_when_matplotlib_is_missing(monkeypatch):
    results = awkward()
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="'plot' extra"):
        patch.setitem(sys.modules, "matplotlib", None)
        results.plot()


def test_importing_loads_nothing_heavy():
    heavy = ["statsmodels", "scipy.stats", "matplotlib", "joblib", "tqdm"]
    code = f"import sys, cvinfer; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
