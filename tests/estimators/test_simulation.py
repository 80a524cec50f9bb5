"""The draws, their error estimates and the methods defined by them."""

import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import cvinfer
from cvinfer.estimators import Standardized
from cvinfer.estimators.protocol import EvaluationMode
from cvinfer.numerics import draws
from cvinfer.numerics.lattice import Lattice

INTERFERON = cvinfer.NormalCVEquality.from_summary([5, 5, 5], cv=[0.09, 0.462, 0.34])
BYPASS = cvinfer.LognormalMeanEquality.from_formula(
    "minutes ~ subtype", cvinfer.datasets.load("tapvr_bypass")
)
MEANS = {"log_mean": [0, 0.4, 0.1], "log_std": [0.3, 0.5, 0.4]}
PAIR = cvinfer.LognormalMeanRatio.from_summary([5, 8], log_mean=[0, 0.6], log_std=[0.3, 0.6])


def test_variance_draws_are_chi_square_quantiles():
    nobs = np.array([2, 3, 10, 10**6])
    for _, noise in draws.Draws(nobs, 2048, 0).blocks():
        df = nobs[:, None, None] - 1
        want = stats.chi2.ppf(special.ndtr(noise.variance_score), df) / df
        assert_allclose(noise.variance, want, rtol=1e-6)


def test_draws_that_are_remade_match_those_that_are_kept(monkeypatch):
    kept = PAIR.fit(n_sim=1001).conf_int()
    monkeypatch.setattr(draws, "_KEEP", 0)
    monkeypatch.setattr(draws, "_TILE", 300)
    assert_allclose(PAIR.fit(n_sim=1001).conf_int(), kept, rtol=1e-7)


def test_more_groups_than_sobol_has_dimensions():
    cv = 0.1 * np.sqrt(np.random.default_rng(0).chisquare(4, 11_000) / 4)
    results = cvinfer.NormalCVEquality.from_summary(5, cv=cv).fit(n_sim=64)
    assert 0.01 < results.test().pvalue < 0.99


def test_the_lattice_reproduces_cubics():
    def cubic(points):
        return (points[0] ** 3 - 2 * points[0] * points[1] ** 2)[:, None]

    points = np.random.default_rng(0).normal(size=(2, 50))
    assert_allclose(Lattice(cubic, np.ones_like, 10)(points), cubic(points), atol=1e-9)


@pytest.mark.parametrize(
    "model, method",
    [
        (INTERFERON, "standardized"),
        (INTERFERON, "bartlett"),
        (INTERFERON, "bootstrap"),
        (BYPASS, "standardized"),
        (cvinfer.LognormalMeanEquality.from_summary(12, **MEANS), "gv"),
        (PAIR, "standardized"),
        (PAIR, "bootstrap"),
        (PAIR, "gv"),
    ],
)
def test_mc_error_matches_the_spread_over_seeds(model, method):
    tests = [model.fit(method, n_sim=2048, rng=seed).test() for seed in range(60)]
    claimed = np.sqrt(np.mean([test.mc_error**2 for test in tests]))
    assert 0.7 < np.std([test.pvalue for test in tests], ddof=1) / claimed < 1.4


@pytest.mark.parametrize("model, most", [(INTERFERON, 1.5e-4), (BYPASS, 2e-4)])
def test_default_p_values_barely_depend_on_the_seed(model, most):
    assert np.std([model.fit(rng=seed).test().pvalue for seed in range(20)], ddof=1) < most


def plain_pivots(nobs, mean, std, size=1_000_000):
    rng = np.random.default_rng(8)
    n = np.array(nobs)
    variance = (n - 1) * np.square(std) / rng.chisquare(n - 1, (size, len(n)))
    return mean - rng.standard_normal(variance.shape) * np.sqrt(variance / n), variance


def test_tian_is_the_weighted_mean_of_signed_pivots():
    nobs = np.array([6, 12, 9])
    cv = [0.1, 0.2, 0.15]
    mu, variance = plain_pivots(nobs, 1, cv)
    want = np.quantile(np.average(np.sqrt(variance) / mu, 1, nobs - 1), [0.025, 0.975])
    got = cvinfer.NormalCommonCV.from_summary(nobs, cv=cv).fit("tian").conf_int().iloc[0]
    assert_allclose(got, want, rtol=0.005)


def test_tian_wu_on_the_cmax_example():
    data = cvinfer.datasets.load("cmax")
    model = cvinfer.LognormalCommonMean.from_summary(
        data["nobs"], log_mean=data["log_mean"], log_std=np.sqrt(data["log_variance"])
    )
    assert_allclose(model.fit("tian-wu").conf_int().iloc[0], [13.32, 16.81], atol=0.02)


def test_li_test_equals_its_matrix_form():
    mu, variance = plain_pivots([12] * 3, MEANS["log_mean"], MEANS["log_std"])
    eta = mu + variance / 2
    differences = eta[:, :-1] - eta[:, -1:]
    centre = differences.mean(axis=0)
    inverse = np.linalg.inv(np.cov(differences.T))
    distance = np.einsum("ij,jk,ik->i", differences - centre, inverse, differences - centre)
    got = cvinfer.LognormalMeanEquality.from_summary(12, **MEANS).fit("gv").test().pvalue
    assert got == pytest.approx(np.mean(distance > centre @ inverse @ centre), abs=0.002)


def test_li_test_warns_of_small_groups():
    with pytest.warns(cvinfer.DataWarning, match="at least 6"):
        BYPASS.fit("gv")
    assert "at least 6" in BYPASS.fit(n_sim=256).compare().loc["gv", "note"]


def test_skovgaard_warns_of_many_small_groups():
    with pytest.warns(cvinfer.DataWarning, match="overcorrects"):
        cvinfer.NormalCVEquality.from_summary(5, cv=np.linspace(0.1, 0.2, 29)).fit("skovgaard")


def test_each_replicate_is_stratified_in_every_coordinate():
    scores = np.hstack([b.variance_score[:, 0] for _, b in draws.Draws([5] * 40, 4096, 3).blocks()])
    strata = (special.ndtr(scores[:, 2 :: draws.REPLICATES]) * 512).astype(int)
    assert (np.sort(strata) == np.arange(512)).all()


def test_a_bootstrap_p_value_is_a_count_and_never_zero():
    assert INTERFERON.fit("bootstrap", n_sim=999).test().pvalue * 1000 % 1 == pytest.approx(0)
    far = cvinfer.NormalCVEquality.from_summary(30, cv=[0.01, 0.3]).fit("bootstrap", n_sim=999)
    assert far.test().pvalue == 0.001
    assert "< 0.001" in " ".join(str(far.summary()).split())


def test_a_generator_is_drawn_from_once():
    results = INTERFERON.fit(Standardized(512, np.random.default_rng(3)))
    assert results.test(method="bootstrap") == results.test(method="bootstrap")
    assert results.test() == INTERFERON.fit(n_sim=512, rng=np.random.default_rng(3)).test()


def test_impossible_requests_are_refused_at_once():
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        INTERFERON.fit(n_sim=10**12)
    many = cvinfer.NormalCVEquality.from_summary(5, cv=np.linspace(0.1, 0.2, 100_000))
    with pytest.raises(ValueError, match="limit is 1,000,000"):
        many.fit("feltz-miller").pairwise()
    with pytest.raises(ValueError, match=r"limit is 1e\+11"):
        many.fit(n_sim=10**7)
    with pytest.raises(ValueError, match="Raise n_sim"):
        PAIR.fit("gv", n_sim=1000).conf_int(1e-4)


def own_limits(size):
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=3 * size)
    limits = rng.lognormal(-0.5, 0.3, 3 * size)
    groups = np.repeat(list("abc"), size)
    return cvinfer.LognormalMeanEquality(np.fmax(values, limits), groups, censored=values < limits)


def test_a_limit_for_each_row_is_refused_at_once_or_answered_in_little_memory():
    model = own_limits(2000)
    with pytest.raises(ValueError, match="Use 'lr', which is as good in large groups, or lower"):
        model.fit()
    tracemalloc.start()
    simulated = model.fit(n_sim=64).test()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8
    assert abs(simulated.pvalue - model.fit("lr").test().pvalue) < 4 * simulated.mc_error


@pytest.mark.parametrize(
    "model, options, way",
    [
        (
            cvinfer.LognormalCVEquality.from_summary(5, cv=[0.1, 0.2]),
            {},
            EvaluationMode.CLOSED_FORM,
        ),
        (cvinfer.NormalCVRatio.from_summary(5, cv=[0.1, 0.2]), {}, EvaluationMode.QUADRATURE),
        (
            cvinfer.NormalCVRatio.from_summary(5, cv=[0.1, 1e-9]),
            {"n_sim": 99},
            EvaluationMode.DRAWS,
        ),
    ],
)
def test_an_evaluation_says_what_the_method_then_does(model, options, way):
    results = model.fit(**options)
    _, question = next(results._fit.analyses.questions())
    evaluation = results._fit.estimator.plan_evaluation(question)
    assert evaluation.mode is way
    test = results.test()
    assert (test.mc_error == 0) == (evaluation.cost == 0)
    assert (test.pvalue != model.fit(**options, rng=1).test().pvalue) <= evaluation.is_random
    if evaluation.floor:
        assert test.pvalue == pytest.approx(2 * evaluation.floor)


def test_a_users_own_settings_do_not_collide_with_the_protocol():
    @dataclass(frozen=True)
    class Own(cvinfer.estimators.Estimator):
        n_sim: int = 3
        cost: str = "low"
        needs: str = "little"
        evaluation: str = "quick"
        remarks: str = "none"

        def significance(self, question, value):
            z = (question.estimate - value) / question.std_error
            return cvinfer.estimators.Significance.normal(z)

    kind = cvinfer.NormalCVDifference
    model = kind.from_summary(5, cv=[0.1, 0.2])
    assert "draws" not in str(model.fit(Own()).summary())
    rates = cvinfer.simulate(kind, 5, cv=0.1, n_rep=50, methods=[Own(), "wald"])
    assert rates["reject"].nunique() == 1
