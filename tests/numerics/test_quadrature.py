"""What takes the place of plain draws, against plain draws and adaptive quadrature."""

import numpy as np
import pytest
from grid import name
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import cvinfer
from cvinfer.numerics.lattice import Lattice
from cvinfer.numerics.roots import solve_decreasing

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")


def assert_covered(test, precise):
    gap = np.abs(test.pvalue - precise.pvalue)
    assert np.all(gap < 0.004) and np.all(gap <= 4 * np.hypot(test.mc_error, precise.mc_error))


def logs(count, nobs, most=2.0):
    rng = np.random.default_rng(6)
    log_std = np.exp(rng.uniform(np.log(0.03), np.log(most), (count, len(nobs))))
    log_mean = log_std * rng.standard_normal(log_std.shape) / 2 - log_std**2 / 2
    return {"nobs": np.tile(nobs, (count, 1)), "log_mean": log_mean, "log_std": log_std}


@pytest.mark.parametrize("nobs", [(2, 2), (3, 3), (2, 20), (6, 7)], ids=str)
@pytest.mark.parametrize("model", [cvinfer.LognormalCVRatio, cvinfer.LognormalMeanRatio], ids=name)
def test_integrated_moments_match_many_draws(model, nobs):
    built = model.from_summary(**logs(3, nobs))
    results = built.fit()
    value = results.conf_int(0.1)["lower"]
    assert_allclose(results.test(value).pvalue, 0.1, atol=1e-6)
    assert_covered(results.test(value), built.fit(n_sim=2**15).test(value))


def test_mc_error_covers_interpolation_where_the_law_turns_sharply():
    """That is where two large log SDs are nearly equal."""
    log_std = np.random.default_rng(0).uniform(5, 10, (200, 2))
    given = {"log_mean": -(log_std**2) / 2, "log_std": log_std}
    for options in ({}, {"n_sim": 512}):
        shared = cvinfer.LognormalMeanRatio.from_summary(3, **given).fit(**options).test(1e-9)
        few = {key: each[:100] for key, each in given.items()}
        direct = cvinfer.LognormalMeanRatio.from_summary(3, **few).fit(**options).test(1e-9)
        gap = np.abs(shared.pvalue[:100] - direct.pvalue)
        assert gap.max() > 0 and (gap <= shared.mc_error[:100]).all()


@pytest.mark.parametrize("model", [cvinfer.LognormalCVRatio, cvinfer.LognormalMeanRatio], ids=name)
@pytest.mark.parametrize("nobs", [(3, 3), (4, 6)], ids=str)
def test_a_large_batch_of_ratios_matches_small_ones(model, nobs):
    given = logs(200, nobs)
    shared = model.from_summary(**given).fit().summary_frame()[:50]
    direct = model.from_summary(**{key: each[:50] for key, each in given.items()}).fit()
    assert (np.abs(shared["pvalue"] - direct.test().pvalue) <= shared["mc_error"]).all()
    assert_allclose(direct.test(shared["upper"]).pvalue, 0.05, atol=0.001)


def test_the_lattice_bounds_its_own_error():
    def waves(points):
        return np.stack([np.sin(points[0] + 2 * points[1]), np.cos(points[0] + 2 * points[1])], 1)

    points = np.random.default_rng(0).normal(size=(2, 200))
    lattice = Lattice(waves, lambda x: np.full_like(x, 4), 10)
    error = np.abs(lattice(points) - waves(points))
    bound = lattice.error(points)
    assert (error.sum(axis=1) <= bound.sum(axis=1)).all() and bound.max() < 10 * error.max()


@pytest.mark.parametrize("nobs", [(3, 3, 4), (6, 6, 6)], ids=str)
def test_batches_of_three_means_match_many_draws(nobs):
    equal = cvinfer.LognormalMeanEquality.from_summary(**logs(60, nobs, 0.5)).fit()
    common = cvinfer.LognormalCommonMean.from_summary(**logs(8, nobs)).fit()
    limits = common.conf_int(0.1)["upper"]
    assert_allclose(common.test(limits).pvalue, 0.1, atol=2e-4)
    nearest = (equal.test().pvalue - 0.1).abs().nsmallest(2).index
    for results, keys, values in ((equal, nearest, None), (common, [0, 1], limits)):
        test = results.test(values)
        for key in keys:
            many = cvinfer.estimators.Standardized(2**16)
            precise = results[key].test(None if values is None else values[key], method=many)
            gap = abs(test.pvalue[key] - precise.pvalue)
            assert gap < min(0.004, 4 * np.hypot(test.mc_error[key], precise.mc_error))


@pytest.mark.parametrize("repeats", [8, 200])
@pytest.mark.parametrize(
    "model", [cvinfer.LognormalCVRatio, cvinfer.NormalCVRatio, cvinfer.LognormalMeanRatio], ids=name
)
def test_extreme_designs_are_integrated_too(model, repeats):
    rng = np.random.default_rng(5)
    nobs = np.repeat([[10**6, 4], [2, 2], [2, 1000], [3, 5]], [repeats, 8, 8, 8], axis=0)
    spread = np.exp(rng.uniform(np.log(1e-7), np.log(3), nobs.shape))
    spread[::8] = 3
    spread[1::8] = 1e-7
    given = {"log_mean": rng.normal(size=nobs.shape) * spread, "log_std": spread}
    if model is cvinfer.NormalCVRatio:
        given = {"cv": np.minimum(spread, 2)}
    frame = model.from_summary(nobs, **given).fit().summary_frame()
    assert (frame["status"] == "ok").all() and (frame["lower"] <= frame["upper"]).all()
    assert frame["pvalue"].between(0, 1).all() and frame["mc_error"].between(0, 0.01).all()


def test_an_unchecked_last_step_is_as_good_as_its_trust():
    calls = []

    def falling(x, _):
        calls.append(x)
        return 2 - np.exp(x)

    start = np.array([0.5]), np.array([0.5])
    solve_decreasing(falling, *start, bound=9, tolerance=1e-4)
    checked = len(calls)
    root = solve_decreasing(falling, *start, bound=9, tolerance=1e-4, trust=1e-3)
    assert len(calls) - checked < checked and root[0] == pytest.approx(np.log(2), abs=1e-4)


@pytest.mark.parametrize("groups", [64, 2000])
def test_many_duplicates_with_a_tiny_cv_have_a_known_law(groups):
    """There r is a function of one χ² variable."""

    def root(chi2):
        x = chi2 / (2 * groups)
        return np.sign(x - 1) * np.sqrt(2 * groups * (x - 1 - np.log(x)))

    simulated = root(stats.chi2.ppf((np.arange(20_000) + 0.5) / 20_000, groups))
    results = cvinfer.NormalCommonCV.from_summary(2, cv=np.full(groups, 1e-4)).fit()
    for limit in results.conf_int(0.1).iloc[0]:
        z = (root(groups * (1e-4 / limit) ** 2) - simulated.mean()) / simulated.std()
        test = results.test(limit)
        assert test.pvalue == pytest.approx(0.1, abs=1e-4)
        assert abs(test.pvalue - 2 * special.ndtr(-abs(z))) < min(0.004, 4 * test.mc_error)


def test_a_common_cv_of_many_groups_matches_draws_without_the_control(monkeypatch):
    groups = np.repeat(np.arange(64), 2 + np.arange(64) % 20)
    model = cvinfer.NormalCommonCV(np.random.default_rng(2).normal(1, 0.3, len(groups)), groups)
    limit = model.fit().conf_int(0.1).iloc[0, 0]
    test = model.fit().test(limit)
    monkeypatch.setattr(cvinfer.estimators.null_distribution, "_MANY_GROUPS", np.inf)
    assert_covered(test, model.fit(n_sim=2**16).test(limit))


@pytest.mark.parametrize("nobs", [(2, 3), (3, 3), (5, 40), (200, 300)], ids=str)
def test_the_integrated_cv_pivot_matches_counting(nobs):
    model = cvinfer.NormalCVRatio.from_summary(nobs, cv=[[0.05, 0.1], [0.45, 0.2], [1.5, 0.8]])
    results = model.fit()
    for _, limit in results.conf_int().items():
        assert_allclose(results.test(limit).pvalue, 0.05, atol=1e-6)
        assert_covered(results.test(limit), model.fit(n_sim=2**16).test(limit))


@pytest.mark.parametrize("nobs", [(3, 3), (4, 30), (10**6, 10)], ids=str)
@pytest.mark.parametrize("tail", [0.02, 1e-6, 1e-12])
def test_the_integrated_cv_pivot_has_f_tails_when_cvs_are_tiny(nobs, tail):
    value = np.sqrt(stats.f.ppf(tail, nobs[1] - 1, nobs[0] - 1))
    results = cvinfer.NormalCVRatio.from_summary(nobs, cv=[1e-9, 1e-9]).fit()
    test = results.test(value, alternative="larger")
    assert abs(test.pvalue - tail) <= test.mc_error < 0.05 * tail


def test_the_integrated_cv_pivot_where_the_mean_may_be_near_zero():
    """Far out, the tail is that of the second pivot's denominator W passing through zero."""
    n = 4
    cv = np.array([0.1, 0.5])
    value = 1e-8
    root = stats.chi(n - 1, scale=(n - 1) ** -0.5)
    noise = cv[1] / np.sqrt(n)
    density = integrate.quad(lambda x: root.pdf(x) * stats.norm.pdf(x, scale=noise), 0, 5)[0]
    want = 2 * density * value * cv[1] / cv[0] * root.mean()
    test = cvinfer.NormalCVRatio.from_summary(n, cv=cv).fit().test(value, alternative="larger")
    assert test.pvalue == pytest.approx(want, rel=0.002)
    assert test.statistic == pytest.approx(-special.ndtri(want), abs=0.001)


@pytest.mark.parametrize(
    "model, options, words",
    [
        (cvinfer.NormalCVRatio.from_summary(500, cv=[0.01, 0.2]), {}, "< 1e-43"),
        (cvinfer.NormalCVRatio.from_summary(50, cv=[0.01, 0.2]), {"n_sim": 999}, "< 0.002"),
        (cvinfer.LognormalCVRatio.from_summary(5, cv=[0.1, 0.2]), {"n_sim": 64}, "; 64 draws"),
        (cvinfer.LognormalMeanEquality.from_summary(**logs(8, (6, 6, 6))), {}, "2,048 draws"),
    ],
)
def test_the_report_says_how_the_p_value_was_computed(model, options, words):
    results = model.fit(**options)
    assert words in " ".join(str(results.summary()).split())
