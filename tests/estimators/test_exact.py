"""The exact methods, against SciPy where it works and their defining integrals elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import cvinfer

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


@pytest.mark.parametrize("n", [2, 3, 10, 200])
@pytest.mark.parametrize("cv", [0.05, 0.4, 0.99, 1.01, 4.0])
@pytest.mark.filterwarnings("ignore:divide by zero encountered in _nct")  # in older SciPy
def test_normal_cv_is_noncentral_t(n, cv):
    results = cvinfer.NormalCV.from_summary([n], cv=[cv]).fit()
    for value in cv * np.exp(np.array([-2, -0.5, 0, 1, 3]) / np.sqrt(n)):
        law = stats.nct(n - 1, np.sqrt(n) / value)
        t = np.sqrt(n) / cv
        for side, want in (("smaller", law.sf(t)), ("larger", law.cdf(t))):
            got = results.test(value, alternative=side).pvalue
            assert got == pytest.approx(want, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("n", [2, 5, 1000, 10**6])
def test_a_tiny_normal_cv_has_chi_square_limits(n):
    limits = cvinfer.NormalCV.from_summary([n], cv=[1e-8]).fit().conf_int().iloc[0]
    assert_allclose(limits, 1e-8 * np.sqrt((n - 1) / stats.chi2.ppf([0.975, 0.025], n - 1)), 1e-8)


@pytest.mark.parametrize("cv", [0.3, 2.0])
def test_normal_cv_at_a_million_is_nearly_wald(cv):
    results = cvinfer.NormalCV.from_summary([10**6], cv=[cv]).fit()
    assert_allclose(results.conf_int(), results.conf_int(method="rstar"), rtol=1e-7)


def test_the_normal_cv_is_unbounded_exactly_when_the_mean_may_be_zero():
    edge = np.sqrt(5) / stats.t.isf(0.025, 4)
    upper = cvinfer.NormalCV.from_summary(5, cv=[0.999 * edge, 1.001 * edge]).fit().conf_int().upper
    assert np.isfinite(upper[0]) and upper[1] == np.inf


def test_raw_data_keep_the_digits_of_a_tiny_cv():
    values = 2.0**30 + np.array([-8.0, 0, 8])
    for model in (cvinfer.NormalCV, cvinfer.LognormalCV):
        assert model(values).fit().params.iloc[0] == pytest.approx(2.0**-27, rel=1e-7)


def land_by_quadrature(n, log_std, eta):
    radius = np.sqrt(n * ((n - 1) * log_std**2 + n * eta**2))
    observed = np.arctan(-eta * np.sqrt(n / (n - 1)) / log_std)
    grid = np.linspace(-np.pi / 2, np.pi / 2, 400_001)[1:-1]

    def log_density(angle):
        return (n - 2) * np.log(np.cos(angle)) - radius * np.sin(angle) / 2

    heights = log_density(grid)
    low, high = grid[heights > heights.max() - 60][[0, -1]] + np.array([-1, 1]) * np.pi / 400_000

    def mass(a, b):
        return integrate.quad(lambda x: np.exp(log_density(x) - heights.max()), a, b, epsabs=0)[0]

    below = mass(low, observed)
    above = mass(observed, high)
    return below / (below + above)


@pytest.mark.parametrize("n", [3, 4, 30, 10**4, 10**6])
@pytest.mark.parametrize("log_std", [1e-8, 0.1, 1.0, 3.0])
def test_land_limits_solve_the_defining_integral(n, log_std):
    results = cvinfer.LognormalMean.from_summary([n], log_mean=0, log_std=log_std).fit()
    tails = [land_by_quadrature(n, log_std, eta) for eta in np.log(results.conf_int().iloc[0])]
    assert_allclose(tails, [0.975, 0.025], atol=2e-6)


def test_land_is_exact_for_duplicates_too():
    rates = cvinfer.simulate(cvinfer.LognormalMean, 2, log_mean=0, log_std=0.5, methods=["exact"])
    assert_allclose(rates[["miss_low", "miss_high"]], 0.025, atol=3 * np.sqrt(0.025 / 10_000))


def test_far_tails_keep_their_digits():
    results = cvinfer.NormalCV.from_summary([30], cv=[1e-6]).fit()
    assert results.test(2e-7, alternative="larger").pvalue == pytest.approx(
        stats.chi2.sf(29 * 25, 29), rel=1e-6, abs=0
    )
    results = cvinfer.LognormalMean.from_summary([30], log_mean=0, log_std=1e-9).fit()
    assert results.test(np.exp(1e-8), alternative="smaller").pvalue == pytest.approx(
        stats.t.sf(10 * np.sqrt(30), 29), rel=1e-4, abs=0
    )


@pytest.mark.parametrize("method", ["mckay", "vangel", "exact"])
def test_an_unbounded_upper_limit_is_inf(method):
    lower, upper = cvinfer.NormalCV([5, 10, 15]).fit(method).conf_int().iloc[0]
    assert 0 < lower < 0.5 and upper == np.inf


def test_an_unbounded_fieller_set_is_inf():
    results = cvinfer.LognormalCVRatio.from_summary([20, 3], log_std=[0.2, 1.5]).fit("fieller")
    assert results.conf_int()["upper"].iloc[0] == np.inf


def standardized_quantiles(df, nobs):
    """The χ² values at which the standardized root is ±1.96, in the limit of small CVs."""

    def root(u):
        return np.sign(u - nobs) * np.sqrt(u - nobs - nobs * np.log(u / nobs))

    mean = stats.chi2(df).expect(root)
    sd = np.sqrt(stats.chi2(df).expect(lambda u: (root(u) - mean) ** 2))
    grid = np.linspace(1, 200, 100_000)
    return np.interp(mean + sd * stats.norm.ppf([0.975, 0.025]), root(grid), grid)


@pytest.mark.parametrize("model", [cvinfer.NormalCommonCV, cvinfer.LognormalCommonCV])
def test_a_common_cv_from_duplicates_with_ties(model):
    values = np.random.default_rng(3).normal(200, 2, (40, 2)).round()
    assert (values[:, 0] == values[:, 1]).sum() >= 3
    want = np.sqrt(np.mean(values.var(axis=1, ddof=1) / values.mean(axis=1) ** 2))
    results = model(values.ravel(), np.repeat(np.arange(40), 2)).fit()
    assert results.params.iloc[0] == pytest.approx(want, rel=1e-3)
    quantiles = stats.chi2.ppf([0.975, 0.025], 40)
    if model is cvinfer.NormalCommonCV:
        quantiles = standardized_quantiles(df=40, nobs=80)
    assert_allclose(results.conf_int().iloc[0], want * np.sqrt(40 / quantiles), rtol=2e-3)
    compared = results.compare()
    assert compared[["lower", "upper"]].notna().all(axis=None)
    assert compared["note"].str.contains("many small groups").tolist()[:2] == [False, True]
    assert "common CV" in str(results.summary())
