"""Groups with one value or no spread, beside others that can be analysed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import cvinfer
from cvinfer import DataError, DataWarning, NormalCV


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
