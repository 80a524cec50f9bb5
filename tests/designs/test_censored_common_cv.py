"""A common CV with non-detects, from groups that have no spread of their own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from cvinfer import DataError, LognormalCommonCV, LognormalCommonMean, LognormalCVEquality

pytestmark = pytest.mark.filterwarnings("ignore:.*unsuitable-method$")


def fit(first, second, method=None, model=LognormalCommonCV):
    return model.from_wide({"a": first, "b": second}, groups="rows", censored=True).fit(method)


def duplicates(seed, cv=0.15, pairs=12):
    """Rounded to whole numbers, with a limit of 5 or 7."""
    rng = np.random.default_rng(seed)
    y = rng.lognormal(rng.normal(2.2, 0.6, pairs).repeat(2), cv).round()
    limit = rng.choice([5.0, 7.0], len(y))
    return pd.DataFrame({"pair": np.arange(len(y)) // 2, "y": y.clip(limit), "nd": y < limit})


def profile_loglik(data, cv):
    sd = np.sqrt(np.log1p(cv**2))

    def loss(mean, logs, below):
        censored = stats.norm.logcdf(logs[below], mean, sd).sum()
        return -censored - stats.norm.logpdf(logs[~below], mean, sd).sum()

    pairs = [(np.log(r["y"].to_numpy()), r["nd"].to_numpy()) for _, r in data.groupby("pair")]
    return -sum(optimize.minimize_scalar(loss, (1, 3), args=p).fun for p in pairs if not p[1].all())


def test_a_tied_pair_counts_in_the_pooled_spread():
    first, second = [10, 20, 30, 60], [11, 19, 32, 60]
    results = fit(first, second)
    variance = np.mean(np.log(np.divide(first, second)) ** 2) / 4
    assert results.params.iloc[0] == pytest.approx(np.sqrt(np.expm1(variance)))
    all_but_tied = fit(first, [11, 19, 32, 60.00001])
    assert_allclose(results.conf_int(), all_but_tied.conf_int(), rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_ties_and_non_detects_give_the_likelihood_of_all_the_pairs(seed):
    data = duplicates(seed)
    assert (data.groupby("pair")["nd"].sum() == 1).any()
    results = LognormalCommonCV.from_formula("y ~ pair", data, censored="nd").fit("lr")
    estimate = results.params.iloc[0]
    best, *around = (profile_loglik(data, estimate * step) for step in (1, 0.999, 1.001))
    assert best > max(around)
    deviances = [2 * (best - profile_loglik(data, limit)) for limit in results.conf_int().iloc[0]]
    assert_allclose(deviances, stats.chi2.ppf(0.95, 1), rtol=1e-5)


def test_a_pair_with_nothing_detected_is_left_out_and_named():
    results = fit([10, 20, "<5", "<5"], [11, 19, 6, "<5"])
    assert_allclose(results.conf_int(), fit([10, 20, "<5"], [11, 19, 6]).conf_int())
    assert "non-detects alone: group 3" in " ".join(str(results.summary()).split())


def test_a_batch_matches_its_analytes_one_by_one():
    parts = {seed: duplicates(seed, cv=0.02 * 2**seed, pairs=25) for seed in range(6)}
    data = pd.concat(parts, names=["analyte"]).reset_index(level=0)
    batch = LognormalCommonCV.from_formula("y ~ pair", data, censored="nd", by="analyte").fit()
    assert np.isfinite(batch.conf_int()).all(axis=None)
    for seed, part in parts.items():
        alone = LognormalCommonCV.from_formula("y ~ pair", part, censored="nd").fit()
        assert_allclose(batch.conf_int().loc[seed], alone.conf_int().iloc[0], rtol=1e-6)


def test_some_group_must_have_a_spread_and_other_models_need_one_in_each():
    with pytest.raises(DataError, match="fewer than two different detected values"):
        fit([10, 20, "<5"], [10, 20, "<5"])
    for model in (LognormalCVEquality, LognormalCommonMean):
        with pytest.raises(DataError, match="fewer than two different detected values"):
            fit([10, 20, 60], [11, 19, 60], model=model)


def test_a_tied_pair_is_not_said_to_have_no_log():
    notes = fit([10, 20, 30, 60], [11, 19, 32, 60]).diagnostics()["note"]
    assert not notes.str.contains("no log").any()
