"""Data that contradict their fit draw a warning, and clean data do not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reading import findings
from scipy import special, stats

import cvinfer
from cvinfer import DataWarning, GeometricMean, LognormalMean, NormalCV
from cvinfer.analysis.diagnostics import diagnose
from cvinfer.numerics.normality import skewness_score

QUANTIFIED = [3.4, 4.1, 5.2, 6.0, 7.7, 9.5, 12.1, 18.0]
EVENLY = (np.arange(60) + 0.5) / 60
GAP = "gap-above-limit"


def text(report):
    return " ".join(str(report).split())


@pytest.mark.parametrize("low", [["ND"] * 10, ["<1"] * 4 + ["<1.1"] * 6])
def test_two_tiers_of_limit_are_noticed_and_the_remedy_is_valid(low):
    with pytest.warns(DataWarning, match=GAP):
        results = GeometricMean(low + QUANTIFIED, censored=True, detection_limit=1).fit()
    assert GAP in text(results.summary())
    mended = GeometricMean(["ND"] * 10 + QUANTIFIED, censored=True, detection_limit=3).fit()
    assert mended.params.iloc[0] == pytest.approx(2.70, abs=0.005)


def test_both_limits_written_draw_a_note_and_in_a_larger_sample_a_warning():
    written = ["<1"] * 4 + ["<3"] * 6 + QUANTIFIED
    (note,) = findings(GAP, GeometricMean, written, censored=True)
    (gap,) = findings(GAP, GeometricMean, written * 2, censored=True)
    assert not note.is_grave and gap.is_grave and gap.facts["least"] == pytest.approx(3.4)


def test_a_gap_is_noted_for_its_own_analysis_alone():
    table = pd.DataFrame({"gap": ["<1"] * 10 + QUANTIFIED, "clean": ["<3"] * 10 + QUANTIFIED})
    with pytest.warns(DataWarning, match=f"in analysis 'gap'.*{GAP}"):
        results = GeometricMean(table, censored=True).fit()
    assert results.summary_frame()["note"].str.contains(GAP).tolist() == [True, False]
    assert GAP not in text(results["clean"].summary())


def test_rounding_is_no_gap():
    values = np.exp(0.5 + 0.6 * special.ndtri((np.arange(400) + 0.5) / 400))
    GeometricMean(np.where(values < 1.5, "<1.5", values.round().astype(str)), censored=True)


def test_a_mean_that_the_data_contradict():
    skewed = stats.gamma.ppf(EVENLY, 0.3)
    (found,) = findings("fitted-mean", LognormalMean, skewed)
    assert found.facts["fitted"] > found.facts["sample"] == pytest.approx(skewed.mean())
    table = pd.DataFrame({"gamma": skewed, "lognormal": np.exp(2 * special.ndtri(EVENLY))})
    with pytest.warns(DataWarning, match="in analysis 'gamma'"):
        results = LognormalMean(table).fit()
    assert results.summary_frame()["note"].str.contains("fitted-mean").tolist() == [True, False]
    assert "sample mean" in text(results.summary())


def test_a_mean_above_every_value_gets_a_note():
    results = LognormalMean([0.01, 1, 30, 50]).fit()
    assert results.params.iloc[0] > 50
    assert "above every measured value" in text(results.summary())
    assert "above every measured value" in results.summary_frame()["note"].iloc[0]


def test_non_detects_leave_the_sample_mean_a_range():
    results = LognormalMean(["<2", "<4", 3, 5, 10, 12], censored=True).fit()
    assert_allclose(results.groups[["sample_mean_low", "sample_mean_high"]], [[5, 6]])
    assert "5.000 to 6.000" in text(results.summary())


def test_a_percentage_for_a_fraction():
    results = NormalCV.from_summary(20, cv="1.2%").fit()
    assert results.params.iloc[0] == pytest.approx(0.012)
    with pytest.warns(DataWarning, match="For 0.5%, pass 0.005"):
        results.test(0.5)
    assert results.test("0.5%") == results.test(0.005)
    assert results.test("50%").value == 0.5
    assert "is 0.5%" in text(results.summary(value="0.5%"))
    results.test(0.15)
    typed = cvinfer.sample_size(NormalCV, cv="8%", width="4%", method="vangel")
    assert typed == cvinfer.sample_size(NormalCV, cv=0.08, width=0.04, method="vangel")


def test_a_limit_for_each_row_gives_the_plain_sums():
    """The running sums over limits, against a table of every row and every limit."""
    rng = np.random.default_rng(0)
    values, limits = np.exp(rng.normal([[0], [-0.5]], [[1], [0.5]], (2, 80)))
    below = values < limits
    results = GeometricMean(np.maximum(values, limits), censored=below).fit()
    fit = results._fit.analyses.table.stats
    edges = fit.limits.value[:, 0]
    weight = 1 / stats.norm.cdf(edges, fit.mean, fit.variance**0.5)
    claims = weight * (edges <= np.log(values[~below, None]))
    claims = claims[claims.any(axis=1)]
    assert_allclose(fit.limits.exposed[:, 0], 1 + (claims.T / claims.sum(axis=1)).sum(axis=1))


def test_a_ratio_may_be_tested_in_percent():
    results = cvinfer.GeometricMeanRatio(QUANTIFIED, [1, 2] * 4).fit()
    assert results.test("125%") == results.test(1.25)


def test_titres_whose_non_detects_are_recorded_as_half_the_limit():
    titres = 5 * 2 ** np.floor(np.random.default_rng(0).normal(2, 2, 120))
    with pytest.warns(DataWarning, match=rf"\(10\).*{GAP}"):
        GeometricMean(np.maximum(titres, 5), censored=titres < 10)
    assert GAP not in text(GeometricMean(titres.clip(10), censored=titres < 10).fit().summary())


#: Lognormal values, and three hot spots.
HOT = np.append(np.exp(special.ndtri(EVENLY)), [60, 150, 400])


def test_a_mean_that_is_too_low():
    with pytest.warns(cvinfer.ModelWarning, match=f"too far below.*against {HOT.mean():.4g}"):
        results = LognormalMean(HOT).fit()
    for alternative in ("two-sided", "smaller"):
        upper, note = results.summary_frame(alternative=alternative)[["upper", "note"]].iloc[0]
        assert f"under the sample mean: {upper:.4g} against {HOT.mean():.4g}" in note
    assert (
        "under the sample mean" not in results.summary_frame(alternative="larger")["note"].iloc[0]
    )
    with pytest.warns(cvinfer.ModelWarning, match="too far below.*against at least"):
        LognormalMean(HOT.clip(0.5), censored=HOT < 0.5)


def test_the_score_of_skewness_is_dagostinos():
    for n in (20, 63):
        logs = np.log(HOT[-n:])
        score = skewness_score(stats.skew(logs), np.array(n))
        assert score == pytest.approx(stats.skewtest(logs).statistic)


def test_one_groups_poor_fit_does_not_hide_among_the_others():
    rng = np.random.default_rng(0)
    logs = np.append(np.log(HOT), rng.standard_normal(20 * 63))
    arguments = np.exp(logs), np.arange(len(logs)) // 63
    (found,) = findings("poor-fit", GeometricMean, *arguments)
    assert found.cells.tolist() == [0]
    assert found.facts["pvalue"] == pytest.approx(stats.shapiro(np.log(HOT)).pvalue, rel=1e-4)
    assert diagnose(GeometricMean(*arguments)._analyses).loc["pooled", "shapiro_log"] > 0.001


def test_a_group_with_no_values_leaves_logs_plausible():
    cvinfer.LognormalCV([20.1, 20.4, 20.2, np.nan, np.nan], [*"aaabb"], log_base=2)
    (found,) = findings("implausible-values", cvinfer.LognormalCV, [201, 204, 202], log_base=2)
    assert found.facts["mean"] == pytest.approx(np.log(2) * 607 / 3)


def test_a_mistyped_operator_is_a_sparse_level():
    part, operator, _ = np.indices((10, 3, 3)).reshape(3, -1)
    y = np.random.default_rng(0).normal(part, 0.3)
    data = pd.DataFrame({"y": y, "part": part, "operator": [f"Operator {k}" for k in operator]})
    build = cvinfer.VarianceComponents.from_formula
    assert not findings(
        "sparse-level", build, "y ~ part * operator", data.sample(frac=0.7, random_state=0)
    )
    data.loc[0, "operator"] = "Operater 0"
    (found,) = findings("sparse-level", build, "y ~ part * operator", data)
    assert found.is_grave
    assert found.facts == {"factor": "operator", "label": "'Operater 0'", "nobs": 1, "median": 29.5}
