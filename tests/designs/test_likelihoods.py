"""Every design's likelihood, against differences, brute force and plain densities."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from grid import VARIANTS, name, rows_for
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import cvinfer
from cvinfer import parameters
from cvinfer.designs import AdjustedMeans, NormalSamples, Statistics, Study
from cvinfer.designs.likelihood import ChiSquareLikelihood, NormalLikelihood
from cvinfer.estimators import RStar
from cvinfer.numerics.autodiff import Jet
from cvinfer.numerics.newton import log_determinant, solve
from cvinfer.questions import Difference, Equality, Ratio, Single
from cvinfer.questions.fitters import LikelihoodFitter

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
#: A precision study's fit is in test_mean_squares.py, and a regression's in test_covariates.py.
NUMERICAL = [variant for variant in VARIANTS if variant.design not in (Study, AdjustedMeans)]
MODELS = [*NUMERICAL, cvinfer.LognormalMeanDifference, cvinfer.NormalCVDifference,
          cvinfer.GeometricMeanRatio, cvinfer.LognormalQuantile]  # fmt: skip
every_design = pytest.mark.parametrize("model", MODELS, ids=name)


def last_question(model, clean):
    fit = model.from_formula("y ~ g", rows_for(model, clean)).fit()._fit
    _, question = next(fit.analyses.questions())
    question = question.take(np.array([len(question) - 1]))
    vars(question)["fitter"] = LikelihoodFitter(question.parameter, question.stats, question.pools)
    return question


@every_design
def test_derivatives_match_differences(model, clean):
    likelihood = last_question(model, clean).fitter.likelihood
    log_values, nuisance = likelihood.mle()
    rng = np.random.default_rng(0)
    point = np.concatenate([nuisance, np.zeros((1, *nuisance.shape[1:]))])
    point += 0.03 * rng.standard_normal(point.shape)
    direction = rng.uniform(0.5, 1, log_values.shape)

    def function(at):
        return likelihood(log_values + at[-1] * direction, at[:-1])

    count = len(point)
    h = 1e-6
    jet = function(Jet.variables(point))
    steps = h * np.eye(count)[..., None, None]
    slopes = [(function(point + s) - function(point - s)) / (2 * h) for s in steps]
    assert_allclose(jet.gradient(count), slopes, rtol=1e-6, atol=1e-6)

    def gradient(at):
        return function(Jet.variables(at, order=1)).gradient(count)

    bends = [(gradient(point + s) - gradient(point - s)) / (2 * h) for s in steps]
    assert_allclose(jet.hessian(count), bends, rtol=1e-6, atol=1e-5)


@every_design
def test_the_score_vanishes_at_the_fit_and_at_expected_statistics(model, clean):
    likelihood = last_question(model, clean).fitter.likelihood
    log_values, nuisance = likelihood.mle()
    direction = np.random.default_rng(1).uniform(0.5, 1, log_values.shape)
    fit = np.concatenate([nuisance, np.zeros((1, *nuisance.shape[1:]))])

    def population(at):
        return likelihood.population(log_values + at[-1] * direction, list(at[:-1]))

    elsewhere = fit + 0.05
    for point, statistics in (
        (fit, likelihood.observed),
        (elsewhere, likelihood.expected(population(elsewhere))),
    ):
        score = likelihood.loglik(population(Jet.variables(point)), statistics).gradient(len(point))
        assert_allclose(score, 0, atol=1e-6)


@every_design
@pytest.mark.parametrize("distance", [-4, 1.5, 6])
def test_constrained_fits_match_brute_force(model, distance, clean):
    question = last_question(model, clean)
    if question.omnibus:
        found = question.fit().solution
    else:
        found = question.fit(question.log_mle + distance * question.linked[1]).solution
    likelihood = question.fitter.likelihood
    constraint = found.constraint
    shape = found.nuisance.shape

    def loss(x):
        nuisance = x[: found.nuisance.size].reshape(shape)
        value = -likelihood(constraint.log_values(x[-1:]), nuisance).sum()
        return value if np.isfinite(value) else 1e100

    rng = np.random.default_rng(2)
    centre = np.append(likelihood.mle()[1], found.point[-1, 0] if constraint.free else 0)
    starts = centre + rng.normal(0, [[0.1], [0.5], [1]], (3, len(centre)))
    best = min(optimize.minimize(loss, start, method="BFGS").fun for start in starts)
    assert found.loglik[0] > -best - 1e-6
    reached = np.append(found.nuisance, found.point[-1, 0] if constraint.free else 0)
    assert found.loglik[0] == pytest.approx(-loss(reached), abs=1e-8)


class WithoutClosedForm(Statistics):
    """Complete samples, sent down the general path."""

    def likelihood(self, parameter):
        return (ChiSquareLikelihood if parameter.marginal else NormalLikelihood)(parameter, self)


@pytest.mark.parametrize(
    "parameter",
    [
        parameters.NormalCVParameter(),
        parameters.LognormalCVParameter(),
        parameters.LognormalMeanParameter(),
        parameters.VarianceParameter(),
    ],
    ids=lambda parameter: type(parameter).__name__,
)
@pytest.mark.parametrize("kind, groups", [(Single, 1), (Ratio, 2), (Equality, 4)])
def test_the_general_path_agrees_with_the_closed_forms(parameter, kind, groups):
    rng = np.random.default_rng(3)
    shape = (groups, 400)
    sd = np.where(np.arange(400) % 2, rng.uniform(0.05, 2, shape), 10 ** rng.uniform(-7, 0, shape))
    mean = rng.normal(size=shape) * sd if parameter.lognormal else np.ones(shape)
    closed = kind(parameter, NormalSamples(rng.choice([2.0, 3, 5, 10, 1000], shape), mean, sd**2))
    general = replace(closed, stats=WithoutClosedForm(**vars(closed.stats)))
    if kind is Equality:
        assert_allclose(general.fit().deviance, closed.fit().deviance, rtol=1e-7, atol=1e-7)
        return
    linked = np.clip(closed.log_mle + 3 * closed.linked[1] * rng.standard_t(3, 400), -50, 50)
    want = RStar().significance(closed, np.exp(linked)).statistic
    clear = np.abs(closed.fit(linked).statistic) > 0.1  # nearer, each interpolates over its own gap
    got = RStar().significance(general, np.exp(linked)).statistic
    assert_allclose(got[clear], want[clear], rtol=1e-5, atol=1e-4)
    if kind is Ratio:  # no difference is the same hypothesis as a ratio of 1
        zero = np.zeros(400)
        difference = Difference(parameter, closed.stats)
        assert_allclose(difference.fit(zero).deviance, closed.fit(zero).deviance, 1e-7, 1e-7)


@pytest.mark.parametrize("corr", [-0.5, 0.6, 0.97])
def test_few_pairs_find_the_global_maximum(corr):
    """Against the bivariate normal density, with the correlation profiled on a grid."""
    rng = np.random.default_rng(4)
    for _ in range(8):
        logs = rng.multivariate_normal([0, 0], [[1, corr / 2], [corr / 2, 0.25]], 5)
        model = cvinfer.LognormalMeanRatio.from_wide(np.exp(logs), groups="columns", pair=True)
        results = model.fit("lr")
        value = results.params.iloc[0] * np.exp(rng.choice([-2, 2]))

        def loss(x, logs=logs, value=value):
            sd = np.exp(x[:2])
            rho = np.tanh(x[2])
            a, b = ((logs - x[3] - [np.log(value), 0] + sd**2 / 2) / sd).T
            squares = (a * a + b * b - 2 * rho * a * b).sum() / (1 - rho**2)
            return np.nan_to_num(squares + 5 * np.log(sd.prod() ** 2 * (1 - rho**2)), nan=1e100)

        starts = rng.normal(size=(6, 4))
        starts[-2:] = [[1, 1, 3, -4], [0.5, 0.5, 2, -2]]  # far below both groups' own means
        best = min(optimize.minimize(loss, start).fun for start in starts)
        free = 10 + 5 * np.log(np.linalg.det(np.cov(logs.T, ddof=0)))
        assert results.test(value).statistic ** 2 == pytest.approx(best - free, abs=1e-4)


def test_the_censored_likelihood_is_the_plain_one_on_both_sides():
    reported = ["<1", "<1", "<2", "1.4", "2.2", "3.1", "4.5", "7", ">8", ">8", ">12", "9.5"]
    results = cvinfer.GeometricMean(reported, censored=True).fit("lr")

    def loss(mu, log_sd):
        law = stats.norm(mu, np.exp(log_sd))
        seen = law.logpdf(np.log([1.4, 2.2, 3.1, 4.5, 7, 9.5])).sum()
        return -seen - law.logcdf(np.log([1, 1, 2])).sum() - law.logsf(np.log([8, 8, 12])).sum()

    best = optimize.minimize(lambda x: loss(*x), [1, 0], method="Nelder-Mead", tol=1e-9)
    assert_allclose(
        results.groups[["log_mean", "log_std"]].iloc[0], [best.x[0], np.exp(best.x[1])], 1e-6
    )
    for limit in results.conf_int().iloc[0]:
        profile = optimize.minimize_scalar(lambda s, limit=limit: loss(np.log(limit), s)).fun
        assert 2 * (profile - best.fun) == pytest.approx(special.chdtri(1, 0.05), abs=1e-6)


def test_simulated_censored_samples_have_the_expected_statistics():
    reported = ["<1", "<1", "<3", "1.4", "2.2", "3.1", "4.5", "7", ">8", "1.1"]
    limits = pd.Series([1, 1, 3, 1, 1, 3, 3, 1, 3, 1])
    fit = cvinfer.GeometricMean(reported, censored=True, detection_limit=limits).fit()._fit
    likelihood = next(fit.analyses.questions())[1].fitter.likelihood
    assert likelihood.stats.limits.exposed.ravel().tolist() == [6, 4, 10]
    population = [np.array([[0.2]]), np.array([[-0.1]])]
    drawn = likelihood.stats.resample(
        likelihood.parameter, population, 20_000, np.random.default_rng(0)
    )
    same_units = replace(drawn, mean=likelihood.stats.mean, variance=likelihood.stats.variance)
    statistics = replace(likelihood, stats=same_units).observed
    for got, want in zip(statistics, likelihood.expected(population), strict=True):
        assert_allclose(np.nanmean(got, axis=-1), want[..., 0], atol=0.05)


def test_block_algebra_matches_the_whole_matrix():
    rng = np.random.default_rng(5)
    root = rng.normal(size=(4, 6, 3))
    blocks = np.einsum("ikb,jkb->ijb", root, root)
    slopes = rng.normal(size=(4, 3))
    whole = np.zeros((8, 8))
    gradient = np.zeros(8)
    for b in range(3):
        at = [2 * b, 2 * b + 1, 6, 7]
        whole[np.ix_(at, at)] += blocks[..., b]
        gradient[at] += slopes[:, b]
    assert log_determinant(blocks[..., None], 2)[0] == pytest.approx(np.linalg.slogdet(whole)[1])
    step, length = solve(blocks[..., None], slopes[..., None], 2)
    want = np.linalg.solve(whole, gradient)
    assert_allclose(step[:, 2, 0], want[4:])
    assert length[0] == pytest.approx(want @ gradient)
