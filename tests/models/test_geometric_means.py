"""The test that several geometric means are equal, and what follows it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.stats.oneway import anova_oneway

import cvinfer
from cvinfer import GeometricMeanEquality

SAMPLES = {
    "a": [14.14, 4.74, 12.76, 6.01, 6.37, 7.0],
    "b": [5.12, 26.56, 16.37, 7.76, 10.32, 4.9, 9.89, 21.36],
    "c": [6.4, 8.27, 9.29, 11.13, 11.82],
}
DATA = pd.DataFrame([(g, y) for g in SAMPLES for y in SAMPLES[g]], columns=["g", "y"])
DATA = DATA.sample(frac=1, random_state=0)


def test_welch_is_his_analysis_of_variance():
    results = GeometricMeanEquality.from_formula("y ~ g", DATA).fit("welch")
    want = anova_oneway([np.log(values) for values in SAMPLES.values()], use_var="unequal")
    assert_allclose(tuple(results.test()), (want.statistic, want.pvalue), rtol=1e-10)
    assert_allclose(results.test().df, want.df)
    assert "analysis of variance" in str(results.summary())


def test_welch_warns_of_many_small_groups():
    with pytest.warns(cvinfer.DataWarning, match="rejects too often. Use 'standardized'"):
        GeometricMeanEquality.from_summary([5] * 10, log_mean=0, log_std=1).fit("welch")


@pytest.mark.parametrize("groups", [2, 3, 10])
def test_the_highest_of_several_maxima_is_found(groups):
    rng = np.random.default_rng(groups)
    nobs = rng.choice([2, 3, 5, 20], (40, groups))
    log_std = np.exp(rng.uniform(-3, 0, nobs.shape))
    log_mean = rng.normal(size=nobs.shape)
    model = GeometricMeanEquality.from_summary(nobs, log_mean=log_mean, log_std=log_std)
    grid = np.linspace(-4, 4, 8001)[:, None, None]
    t_squared = (log_mean - grid) ** 2 * nobs / log_std**2
    want = (nobs * np.log1p(t_squared / (nobs - 1))).sum(axis=2).min(axis=0)
    got = model.fit("lr").test().statistic
    assert (got <= want + 1e-9).all()
    assert_allclose(got, want, atol=0.005)


def test_the_default_keeps_its_size_where_welch_does_not():
    rng = np.random.default_rng(1)
    groups = np.repeat(np.arange(10), 5)
    spread = np.geomspace(0.2, 0.6, 10)[groups, None]
    model = GeometricMeanEquality(np.exp(spread * rng.standard_normal((50, 2000))), groups)
    default = model.fit(n_sim=64).test().pvalue
    with pytest.warns(cvinfer.DataWarning):
        welch = model.fit("welch").test().pvalue
    assert 0.035 < (default < 0.05).mean() < 0.065 < (welch < 0.05).mean()


def test_pairs_are_welch_t_tests():
    pairs = GeometricMeanEquality.from_formula("y ~ g", DATA).fit().pairwise()
    want = stats.ttest_ind(np.log(SAMPLES["a"]), np.log(SAMPLES["c"]), equal_var=False)
    assert pairs.loc["a / c", "pvalue"] == pytest.approx(want.pvalue)


def test_the_common_value_maximises_the_likelihood():
    def deviance(mu):
        return sum(len(y) * np.log(np.mean((np.log(y) - mu) ** 2)) for y in SAMPLES.values())

    best = optimize.minimize_scalar(deviance, bounds=(1.5, 3), options={"xatol": 1e-10})
    common = GeometricMeanEquality.from_formula("y ~ g", DATA).fit().common()
    assert common.params.iloc[0] == pytest.approx(np.exp(best.x), rel=1e-7)
    for limit in common.conf_int(method="lr").iloc[0]:
        assert deviance(np.log(limit)) - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1))
    for limit in common.conf_int().iloc[0]:
        assert common.test(limit).pvalue == pytest.approx(0.05, abs=1e-5)


def test_non_detects_enter_the_likelihood():
    def minus_loglik(means, log_sds):
        total = 0.0
        for values, mean, log_sd in zip(SAMPLES.values(), means, log_sds, strict=True):
            law = stats.norm(mean, np.exp(log_sd))
            logs = np.log(values)
            total -= np.where(logs < np.log(6.2), law.logcdf(np.log(6.2)), law.logpdf(logs)).sum()
        return total

    free = optimize.minimize(lambda x: minus_loglik(x[:3], x[3:]), [2, 2, 2, -1, -1, -1])
    tied = optimize.minimize(lambda x: minus_loglik([x[0]] * 3, x[1:]), [2, -1, -1, -1])
    typed = DATA.assign(y=DATA["y"].astype(str).mask(DATA["y"] < 6.2, "<6.2"))
    results = GeometricMeanEquality.from_formula("y ~ g", typed, censored=True).fit("lr")
    assert results.test().statistic == pytest.approx(2 * (tied.fun - free.fun), abs=1e-6)
    assert results.common().params.iloc[0] == pytest.approx(np.exp(tied.x[0]), rel=1e-5)
    assert (results.pairwise()["method"] == "rstar").all()
