"""Tables with an uninformative group, and small slips in what results say."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special
from statsmodels.stats.multitest import multipletests

import cvinfer
from cvinfer import DataError, DataWarning, LognormalCV, LognormalCVEquality, NormalCV


def text(results):
    return " ".join(str(results.summary()).split())


@pytest.mark.parametrize("model", [cvinfer.LognormalCommonCV, cvinfer.NormalCommonCV])
def test_a_lost_duplicate_is_left_out_with_a_note(model):
    results = model([10, 11, 20, 22, 30, np.nan], list("aabbcc")).fit()
    want = model([10, 11, 20, 22], list("aabb")).fit()
    assert results.params.iloc[0] == pytest.approx(0.0675, abs=2e-4) and results.nobs == 4
    assert_allclose(results.conf_int(), want.conf_int())
    assert "one observation shows no spread: group 'c'" in text(results)
    assert len(results.plot().get_yticks()) == 3
    with pytest.raises(DataError, match="only one observation"):
        model([10, 20], list("ab"))


def test_a_one_group_model_estimates_the_groups_that_it_can():
    with pytest.warns(DataWarning, match="1 of the 3 groups. Group 'b' has no spread"):
        results = NormalCV([10, 11, 20, 20, 30, 32], list("aabbcc")).fit()
    frame = results.summary_frame(value=0.1)
    want = NormalCV([10, 11, 30, 32], list("aacc")).fit().summary_frame(value=0.1)
    pd.testing.assert_frame_equal(frame.drop("b"), want)
    assert np.isnan(frame.loc["b", "estimate"]) and "no spread" in frame.loc["b", "note"]
    assert text(results).count("'b' has no spread") == 1
    assert "no spread" in results.diagnostics().loc["b", "note"]
    assert len(results.plot().get_yticks()) == 2 and len(results.plot_pvalue().lines) == 3
    with pytest.raises(DataError, match="no spread"):
        NormalCV([10, 10, 20], list("aab"))


def test_two_stage_adjustments_get_the_alpha_given():
    spread = np.where(np.arange(10)[:, None] < 5, 0.1, np.linspace(0.1, 0.6, 60))
    table = np.exp(np.random.default_rng(0).normal(0, spread))
    results = LognormalCVEquality(table, np.arange(10) // 5).fit()
    frame = results.summary_frame(0.2, adjust="fdr_tsbh")
    want, default = (multipletests(frame["pvalue"], a, "fdr_tsbh")[1] for a in (0.2, 0.05))
    assert_allclose(frame["pvalue_adjusted"], want)
    assert not np.allclose(want, default)


def test_a_batch_says_which_analyses_lack_the_reference(clean):
    table = pd.DataFrame({"whole": clean["y"], "part": clean["y"].mask(clean["g"] == "a")})
    results = LognormalCVEquality(table, clean["g"]).fit()
    with pytest.warns(DataWarning, match="1 analysis in which the reference 'a'.*'part'"):
        assert len(results.pairwise(reference="a", method="lr")) == 2
    assert "6 values dropped" in text(results)


def test_the_floor_of_lilliefors_p_values_is_stated():
    found = LognormalCV(np.exp(np.random.default_rng(0).exponential(size=500))).fit().diagnostics()
    assert found["lilliefors_log"].iloc[0] == pytest.approx(0.001)
    assert "0.001 is a floor" in found["note"].iloc[0]


@pytest.mark.parametrize("score", [-7, -5, 0.3, 6])
def test_chi_square_tails_hold_at_any_size(score):
    df = 10**8
    ratio = 1 + score * np.sqrt(2 / df)
    results = LognormalCV.from_summary(df + 1, log_std=np.sqrt(ratio * np.log(2))).fit()

    def density(z):  # of the standardised χ², by Stirling's formula
        x = z * np.sqrt(2 / df)
        return np.exp(df / 2 * (special.log1p(x) - x)) / (1 + x) / np.sqrt(2 * np.pi)

    want = abs(integrate.quad(density, score, score + np.sign(score) * 10, epsabs=0)[0])
    assert results.test(1).pvalue == pytest.approx(2 * want, rel=1e-5)


def test_ffill_is_advised_only_for_missing_labels():
    with pytest.raises(DataError, match="1 row had a missing value") as caught:
        cvinfer.NormalCVEquality([5, np.nan, 7, 8], list("aabb"))
    assert "ffill" not in str(caught.value)


def test_a_control_character_does_not_break_an_svg():
    results = NormalCV([10, 11, 20, 22], ["a\x01", "a\x01", "b\x08", "b\x08"]).fit()
    for plot in (results.plot, results.plot_pvalue, results.plot_data):
        with warnings.catch_warnings(action="error"):
            plot().figure.savefig(svg := io.BytesIO(), format="svg")
        assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")


def test_diagnostics_in_threads_leave_no_warning_filter(clean):
    results = LognormalCV(clean["y"], clean["g"]).fit()
    want, before = results.diagnostics(), list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda _: results.diagnostics(), range(64)))
    assert warnings.filters == before and all(want.equals(frame) for frame in found)
