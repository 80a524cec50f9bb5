"""Constrained fits and r*, against brute force on the plain normal likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import cvinfer
from cvinfer.designs import NormalSamples
from cvinfer.parameters import (
    LognormalCVParameter,
    LognormalMeanParameter,
    NormalCVParameter,
    VarianceParameter,
)
from cvinfer.questions import Equality, Ratio

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def normal_deviance(n, mean, s2, mu, sigma2):
    v = s2 * (n - 1) / n
    return n * (np.log(sigma2 / v) + (v + (mean - mu) ** 2) / sigma2 - 1)


def normal_cv_deviance(n, mean, s2, log_value):
    tau2 = np.exp(2 * log_value)
    square = s2 * (n - 1) / n + mean**2
    mu = 2 * square / (mean + np.sqrt(mean**2 + 4 * tau2 * square))
    return normal_deviance(n, mean, s2, mu, tau2 * mu**2)


def lognormal_cv_deviance(n, mean, s2, log_value):
    sigma2 = np.logaddexp(0, 2 * log_value)
    return (n - 1) * (np.log(sigma2 / s2) + s2 / sigma2 - 1)


def lognormal_mean_deviance(n, mean, s2, log_value):
    sigma2 = 2 * np.expm1(np.log1p(s2 * (n - 1) / n + (mean - log_value) ** 2) / 2)
    return normal_deviance(n, mean, s2, log_value - sigma2 / 2, sigma2)


def variance_deviance(n, mean, s2, log_value):
    return normal_deviance(n, mean, s2, mean, np.exp(log_value))


DEVIANCES = {
    NormalCVParameter: normal_cv_deviance,
    LognormalCVParameter: lognormal_cv_deviance,
    LognormalMeanParameter: lognormal_mean_deviance,
    VarianceParameter: variance_deviance,
}


def brute_force(kind, n, mean, s2, offset):
    """The least total deviance over a grid that is fine near every group's own estimate."""
    own = kind().log_value(mean, s2) - offset

    def total(x):
        return DEVIANCES[kind](*(a[:, None] for a in (n, mean, s2)), x + offset[:, None]).sum(0)

    near = np.geomspace(1e-10, 10, 300)
    around = (own[:, None] + np.r_[-near, near]).ravel()
    grid = np.unique(np.r_[np.linspace(own.min() - 3, own.max() + 1, 2000), around])
    values = total(grid)
    dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    best = values.min()
    for dip in dips[np.argsort(values[dips + 1])[:4]]:
        low = grid[dip]
        high = grid[dip + 2]
        for _ in range(4):
            fine = np.linspace(low, high, 41)
            at = np.clip(total(fine).argmin(), 1, 39)
            low = fine[at - 1]
            high = fine[at + 1]
            best = min(best, total(fine).min())
    return best


def random_stats(kind, groups, count, rng):
    nobs = rng.choice([2, 2, 3, 5, 10, 50, 1000], (groups, count)).astype(float)
    most = 2 if kind is NormalCVParameter else 3
    level = np.exp(rng.uniform(np.log(1e-7), np.log(most), count))
    level[::2] = rng.uniform(0.05, most, len(level[::2]))
    spread = level * np.exp(-rng.exponential(1, nobs.shape))
    mean = level * rng.normal(size=nobs.shape) * rng.choice([0.3, 3], count)
    return NormalSamples(nobs, 1 + 0 * mean if kind is NormalCVParameter else mean, spread**2)


def columns(data):
    return zip(data.nobs.T, data.mean.T, data.variance.T, strict=True)


@pytest.mark.parametrize("groups", [2, 3, 8])
@pytest.mark.parametrize("kind", DEVIANCES)
def test_equality_fit_is_the_global_maximum(kind, groups):
    data = random_stats(kind, groups, 120, np.random.default_rng(groups))
    with np.errstate(all="ignore"):
        got = Equality(kind(), data).fit().deviance
        want = [brute_force(kind, *column, np.zeros(groups)) for column in columns(data)]
    assert_allclose(got, want, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("kind", DEVIANCES)
def test_ratio_fit_is_the_global_maximum(kind):
    rng = np.random.default_rng(1)
    data = random_stats(kind, 2, 200, rng)
    with np.errstate(all="ignore"):
        question = Ratio(kind(), data)
        centre, error = question.linked
        log_ratio = centre + np.minimum(error, 2) * rng.normal(0, 3, 200)
        got = question.fit(log_ratio).statistic
        offsets = np.column_stack([log_ratio, 0 * log_ratio])
        want = [brute_force(kind, *c, o) for c, o in zip(columns(data), offsets, strict=True)]
    assert_allclose(got**2, want, rtol=1e-6, atol=1e-5)
    assert (np.sign(got) == np.sign(question.log_mle - log_ratio)).all()


def test_lognormal_cv_ratio_with_huge_variances_as_draws_can_have():
    rng = np.random.default_rng(2)
    variance = np.array([rng.uniform(0.01, 3, 300), rng.uniform(10, 200, 300)])
    data = NormalSamples(rng.choice([2.0, 5, 100], (2, 300)), 0 * variance, variance)
    with np.errstate(all="ignore"):
        question = Ratio(LognormalCVParameter(), data)
        log_ratio = question.log_mle * rng.uniform(0, 1, 300)
        offsets = np.column_stack([log_ratio, 0 * log_ratio])
        want = [
            brute_force(LognormalCVParameter, *column, offset)
            for column, offset in zip(columns(data), offsets, strict=True)
        ]
        assert_allclose(question.fit(log_ratio).deviance, want, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "log_variances, log_sizes", [((-25, 0), 2), ((-3, 1), 1), ((-3, 4), 6), ((0, 8), 2)], ids=str
)
def test_two_lognormal_means_are_tied_as_the_branch_and_bound_ties_them(log_variances, log_sizes):
    rng = np.random.default_rng(3)
    nobs = np.round(2 * np.exp(rng.uniform(0, log_sizes, (2, 30_000))))
    variance = np.exp(rng.uniform(*log_variances, nobs.shape))
    width = np.sqrt(variance + variance**2).max(axis=0)
    own = width * np.exp(rng.uniform(-2, 2.5, width.shape)) * [[0], [1]]
    data = NormalSamples(nobs, own - variance / 2, variance * nobs / (nobs - 1))
    profile = LognormalMeanParameter().profile(data)
    with np.errstate(all="ignore"):
        owner, peaks = profile.local_maxima()
    heights = LognormalMeanParameter().profile(data.take(owner)).loglik(peaks).sum(axis=0)
    want = np.full(width.size, -np.inf)
    np.maximum.at(want, owner, heights)
    assert len(owner) > width.size + 50, "dozens of these samples should have two peaks"
    assert_allclose(profile.loglik(profile.fit_shared()).sum(axis=0), want, rtol=1e-10, atol=1e-8)


def test_the_higher_of_two_peaks_is_found():
    model = cvinfer.LognormalMeanEquality.from_summary([5, 6], log_mean=[0, 1], log_std=[0.1, 0.2])
    assert model.fit("lr").test().statistic == pytest.approx(20.368, abs=1e-3)


@pytest.mark.parametrize("method", ["lr", "standardized"])
def test_a_common_mean_interval_spans_every_peak_that_its_test_accepts(method):
    model = cvinfer.LognormalCommonMean.from_summary(5, log_mean=[0, 0.3], log_std=0.02)
    results = model.fit(method)
    lower, upper = results.conf_int().iloc[0]
    assert lower < 1 and upper > np.exp(0.3)
    assert_allclose([results.test(lower).pvalue, results.test(upper).pvalue], 0.05, atol=1e-6)
    assert "means differ" in str(results.summary())


@pytest.mark.parametrize("method", ["standardized", "bootstrap", "rstar"])
@pytest.mark.parametrize(
    "nobs, log_mean, log_std",
    [([4, 2], [-1.52, -4.29], [3.24, 0.62]), ([3, 2], [0.31, 0.21], [0.47, 0.16])],
)
def test_a_ratio_interval_spans_every_value_that_its_test_accepts(method, nobs, log_mean, log_std):
    model = cvinfer.LognormalMeanRatio.from_summary(nobs, log_mean=log_mean, log_std=log_std)
    results = model.fit(method, **({} if method == "rstar" else {"n_sim": 2048}))
    lower, upper = results.conf_int().iloc[0]
    beyond = np.exp(np.geomspace(0.01, 30, 15))
    outside = [value for value in np.r_[lower / beyond, upper * beyond] if 0 < value < np.inf]
    assert max(results.test(value).pvalue for value in outside) < 0.051


def test_a_tiny_normal_cv_against_a_large_one():
    results = cvinfer.NormalCVRatio.from_summary([3, 5], cv=[1e-8, 0.5]).fit("standardized")
    assert results.test(1e-9).pvalue == pytest.approx(
        results.test(1e-9, method="rstar").pvalue, abs=0.01
    )


def test_a_negative_simulated_mean_gives_the_likelihood_ratio():
    n = np.array([3.0, 4])
    mean = np.array([-0.2, 1.0])
    s2 = np.array([2.0, 1.5])
    data = NormalSamples(n[:, None], mean[:, None], s2[:, None])
    grid = np.linspace(-2, 4, 200_001)
    want = normal_cv_deviance(data.nobs, data.mean, data.variance, grid).sum(axis=0).min()
    assert Equality(NormalCVParameter(), data).fit().deviance[0] == pytest.approx(want, rel=1e-7)


def r_star_by_determinants(to_normal, psi_hat, nuisance_hat, psi, n, mean, s2):
    """Lee's (2013) u, with every derivative taken numerically."""

    def loglik(theta):
        return -normal_deviance(n, mean, s2, *to_normal(theta)).sum() / 2

    def canonical(theta):
        mu, sigma2 = to_normal(theta)
        return np.r_[mu / sigma2, -1 / sigma2 / 2]

    def jacobian(function, theta, h=1e-4):
        steps = h * np.eye(len(theta))
        return np.array([(function(theta + s) - function(theta - s)) / (2 * h) for s in steps]).T

    def information(theta):
        return -jacobian(lambda at: jacobian(loglik, at), theta)

    best = np.r_[psi_hat, nuisance_hat]
    search = optimize.minimize(lambda rest: -loglik(np.r_[psi, rest]), nuisance_hat, tol=1e-12)
    tied = np.r_[psi, search.x]
    r = np.sign(psi_hat - psi) * np.sqrt(2 * search.fun)
    top = np.column_stack([canonical(best) - canonical(tied), jacobian(canonical, tied)[:, 1:]])
    det = np.linalg.det
    u = det(top) / det(jacobian(canonical, best))
    u *= np.sqrt(det(information(best)) / det(information(tied)[1:, 1:]))
    return r + np.log(u / r) / r


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("family", ["cv", "mean"])
def test_r_star_follows_its_determinants(family, groups):
    n = np.array([5.0, 8])[:groups]
    mean = np.array([1.3, 0.9])[:groups]
    s2 = np.array([0.2, 0.05])[:groups]
    v = s2 * (n - 1) / n
    own = np.log(np.sqrt(v) / mean) if family == "cv" else mean + v / 2

    def to_normal(theta):  # the log answer, the second group's log value, then the log variances
        value = theta[:1] if groups == 1 else np.array([theta[0] + theta[1], theta[1]])
        sigma2 = np.exp(theta[groups:])
        return np.sqrt(sigma2) / np.exp(value) if family == "cv" else value - sigma2 / 2, sigma2

    if family == "cv":
        model = (cvinfer.NormalCV, cvinfer.NormalCVRatio)[groups - 1]
        results = model.from_summary(n, mean=mean, std=np.sqrt(s2)).fit("rstar")
    else:
        model = (cvinfer.LognormalMean, cvinfer.LognormalMeanRatio)[groups - 1]
        results = model.from_summary(n, log_mean=mean, log_std=np.sqrt(s2)).fit("rstar")
    psi_hat = own[0] - own[1:].sum()
    nuisance = np.r_[own[1:], np.log(v)]
    for psi in (psi_hat - 0.5, psi_hat + 0.7):
        want = r_star_by_determinants(to_normal, psi_hat, nuisance, psi, n, mean, s2)
        assert results.test(np.exp(psi)).statistic == pytest.approx(want, abs=1e-4)


def test_lognormal_cv_r_star_is_near_the_exact_tests():
    one = cvinfer.LognormalCV.from_summary([6], log_std=[0.9]).fit()
    assert_allclose(one.conf_int(method="rstar"), one.conf_int(), rtol=0.01)
    two = cvinfer.LognormalCVRatio.from_summary([6, 9], log_std=[1.5, 0.7]).fit("rstar")
    assert two.test().pvalue == pytest.approx(2 * stats.f.sf((1.5 / 0.7) ** 2, 5, 8), rel=0.01)


@pytest.mark.parametrize(
    "model", [cvinfer.NormalCVRatio, cvinfer.LognormalMeanRatio, cvinfer.NormalVarianceRatio]
)
def test_r_star_is_smooth_through_the_estimate(model):
    results = model.from_summary([4, 9], mean=[1, 1.1], std=[0.3, 0.2]).fit("rstar")
    _, question = next(results._fit.analyses.questions())
    values = np.exp(question.log_mle[0] + np.linspace(-0.03, 0.03, 41))
    steps = np.diff([results.test(value).statistic for value in values])
    assert_allclose(steps, steps.mean(), rtol=0.1)


def test_skovgaard_for_normal_cvs_follows_its_definition():
    n = np.array([5.0, 7, 4])
    mean = np.array([6.8, 8.5, 6.0])
    s2 = np.array([0.4, 15.0, 4.0])
    v = s2 * (n - 1) / n

    def minus_loglik(theta, mean=mean, s2=s2):
        return normal_deviance(n, mean, s2, theta[1:], (theta[0] * theta[1:]) ** 2).sum() / 2

    def hessian(function, at, h=1e-4):
        steps = h * np.eye(len(at))
        return [
            [sum(a * b * function(at + a * s + b * t) for a in (1, -1) for b in (1, -1)) / h**2 / 4
             for s in steps] for t in steps
        ]  # fmt: skip

    fit = optimize.minimize(minus_loglik, np.r_[0.3, mean], method="Nelder-Mead", tol=1e-13)
    deviance = 2 * fit.fun
    mu = fit.x[1:]
    sigma2 = (fit.x[0] * fit.x[1:]) ** 2
    observed = hessian(minus_loglik, fit.x)
    expected = hessian(lambda theta: minus_loglik(theta, mu, sigma2 * n / (n - 1)), fit.x)
    e = mean - mu
    q = v + e**2
    score = (n * (e**2 / sigma2 + (q / sigma2 - 1) ** 2 / 2)).sum()
    product = (n * (e**2 / v + (1 / sigma2 - 1 / v) * (q - sigma2) / 2)).sum()
    gamma = np.sqrt(np.prod(sigma2 / v) ** 3 * np.linalg.det(observed) / np.linalg.det(expected))
    want = deviance * (1 - np.log(gamma * score / product) / deviance) ** 2
    model = cvinfer.NormalCVEquality.from_summary(n, mean=mean, std=np.sqrt(s2))
    assert model.fit("skovgaard").test().statistic == pytest.approx(want, rel=1e-4)


def test_equal_lognormal_cvs_use_the_known_mean():
    nobs = np.array([4, 7, 3])
    log_std = np.array([0.2, 0.5, 0.3])
    results = cvinfer.LognormalCVEquality.from_summary(nobs, log_std=log_std).fit()

    def h(m):
        return m * (np.log(m / 2) - special.digamma(m / 2))

    mean = h(nobs - 1).sum() - h((nobs - 1).sum())
    assert results.test().statistic == pytest.approx(results.test(method="lr").statistic * 2 / mean)
