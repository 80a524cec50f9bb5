"""The equivalence of three or more groups."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttost_ind

import cvinfer
from cvinfer import GeometricMeanEquality

MARGINS = (0.8, 1.25)


def lots(log_means=(0, 0.02, 0.1), size=20, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.15, (len(log_means), size))
    logs = noise - noise.mean(axis=1, keepdims=True) + np.array(log_means)[:, None]
    return pd.DataFrame({"lot": np.repeat(list("ABC"), size), "y": np.exp(logs).ravel()})


def fit(data, **keywords):
    return GeometricMeanEquality.from_formula("y ~ lot", data, **keywords).fit()


def test_each_pair_agrees_with_statsmodels():
    data = lots().sample(frac=1, random_state=0)
    results = fit(data)
    frame = results.pairwise(margins=MARGINS)
    logs = np.log(data["y"]).groupby(data["lot"])
    want = [
        ttost_ind(logs.get_group(a), logs.get_group(b), *np.log(MARGINS), usevar="unequal")[0]
        for a, b in frame.index.str.split(" / ")
    ]
    assert_allclose(frame["equivalence_pvalue"], want)
    assert_allclose(frame["equivalence_pvalue_adjusted"], multipletests(want, method="holm")[1])
    plain = results.pairwise()
    pd.testing.assert_frame_equal(frame[plain.columns], plain)
    for simultaneous in (False, True):
        frame = results.pairwise(margins=MARGINS, simultaneous=simultaneous)
        limits = results.pairwise(alpha=0.1, simultaneous=simultaneous)[["lower", "upper"]]
        assert_allclose(frame[["equivalence_lower", "equivalence_upper"]], limits)


def test_only_picking_out_pairs_is_adjusted():
    results = fit(lots((0, 0, 0.14)))
    unadjusted = results.pairwise(None, margins=MARGINS)
    assert 0.02 < unadjusted["equivalence_pvalue"].max() < 0.05
    assert unadjusted["equivalent"].all()
    assert "equivalent: not adjusted" in unadjusted["multiplicity"].iloc[0]
    frame = results.pairwise("bonferroni", margins=MARGINS)
    assert frame["all_equivalent"].all() and not frame["equivalent"].all()
    assert "Bonferroni-adjusted for 3 pairs" in frame["multiplicity"].iloc[0]


def test_each_analysis_of_a_batch_has_its_own_claim_and_margins():
    data = pd.concat([lots().assign(assay="near"), lots((0, 0, 0.4)).assign(assay="far")])
    results = fit(data, by="assay")
    frame = results.pairwise(reference="A", margins=MARGINS)
    assert frame.loc["near", "all_equivalent"].all()
    assert frame.loc["far", "equivalent"].to_dict() == {"B / A": True, "C / A": False}
    assert not frame.loc["far", "all_equivalent"].any()
    upper = pd.Series({"near": 1.05, "far": 2})
    frame = results.pairwise(reference="A", margins=(1 / upper, upper))
    assert frame["all_equivalent"].groupby("assay").all().to_dict() == {"far": True, "near": False}


def test_margins_are_checked_as_those_of_a_ratio():
    results = cvinfer.NormalCVEquality.from_formula("y ~ lot", lots()).fit()
    with pytest.warns(cvinfer.InputWarning, match="look like percentages"):
        results.pairwise(margins=(80, 125), method="rstar")
    with pytest.raises(ValueError, match="wrong order"):
        results.pairwise(margins=(1.25, 0.8))
    with pytest.raises(ValueError, match=r"only tests equality.*'rstar'"):
        results.pairwise(margins=MARGINS, method="forkman")


def test_follow_ups_of_a_jackknife_fit_keep_that_method():
    data = lots()
    results = cvinfer.LognormalCVEquality.from_formula("y ~ lot", data).fit("jackknife")
    pair = results.pairwise(margins=(0.5, 2)).loc["A / B"]
    alone = cvinfer.LognormalCVRatio.from_formula("y ~ lot", data, data["lot"] != "C")
    want = alone.fit("jackknife").test_equivalence((0.5, 2))[["lower", "upper", "pvalue"]]
    found = pair[["equivalence_lower", "equivalence_upper", "equivalence_pvalue"]]
    assert_allclose(found.astype(float), want.iloc[0], rtol=1e-6)
    assert pair["method"] == results.common().method == "jackknife"
