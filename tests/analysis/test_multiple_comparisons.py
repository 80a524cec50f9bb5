"""Adjusted p-values, and comparisons with a reference, in a batch."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

from cvinfer import DataWarning, LognormalCVEquality


def text(results):
    return " ".join(str(results.summary()).split())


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
