"""Every numerical fit, against random starting values, on samples chosen to be hard."""

import numpy as np
import pytest
from grid import VARIANTS, is_equality, is_pair, name
from numpy.testing import assert_allclose

import cvinfer
from cvinfer.numerics.newton import maximise
from cvinfer.questions.fitters import LikelihoodFitter

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::cvinfer.DataWarning")
KEYWORDS = {"pair", "within", "censored", "zeros", "cluster"}
NUMERICAL = [each for each in VARIANTS if each.design.keywords & KEYWORDS]
NUMERICAL += [cvinfer.LognormalMeanDifference, cvinfer.NormalCVDifference]


def hard_samples(model, size, count, rng):
    """Groups with very unequal spreads, large log SDs, high correlations and most values lost."""
    keywords = model._spec().design.keywords
    several = is_equality(model) or "Common" in model.__name__
    groups = 2 if is_pair(model) else 3 if several else 1
    z = rng.standard_normal((groups, size, count))
    arguments = {}
    place = np.tile(np.arange(size), groups)
    if "pair" in keywords:
        zeta = rng.normal(1, 1.5, count)
        z[1] = np.tanh(zeta) * z[0] + z[1] / np.cosh(zeta)
        arguments["pair"] = place % (size // 2) if "within" in keywords else place
    if "within" in keywords:
        arguments["within"] = place // (size // 2)
    if "cluster" in keywords:
        unit = np.arange(size) // 2
        z += rng.standard_normal((groups, size // 2, count))[:, unit] * rng.exponential(size=count)
        arguments["cluster"] = np.arange(groups * size) // 2

    spread = np.exp(rng.uniform(-2.5, 1, count) + rng.normal(0, 0.5, (groups, 1, count)))
    logs = spread * z + rng.normal(size=(groups, 1, count)) * spread.mean(axis=0)
    values = np.exp(logs if model._parameter.lognormal else logs / 3)
    rank = values.argsort(axis=1).argsort(axis=1)
    lost = rng.integers(0, size - 1, (groups, 1, count))
    if "censored" in keywords:
        ordered = np.sort(values, axis=1)
        below = np.take_along_axis(ordered, np.maximum(lost - 1, 0), axis=1)
        limit = np.sqrt(below * np.take_along_axis(ordered, lost, axis=1))
        values = np.where(rank < lost, limit, values)
        arguments["censored"] = (rank < lost).reshape(-1, count)
    if "zeros" in keywords:
        values = np.where(np.arange(size)[:, None] < lost, 0, values)
        arguments["zeros"] = "keep"
    kind = getattr(cvinfer, model.__name__)
    return kind(values.reshape(-1, count), np.repeat(np.arange(groups), size), **arguments)


def best_of_random_starts(likelihood, constraint, starts, rng):
    owner = np.tile(np.arange(constraint.offset.shape[1]), starts)
    likelihood = likelihood.take(owner)
    constraint = constraint.take(owner)
    own, _ = constraint.inverse(likelihood.mle()[0])
    scale = np.ptp(own, axis=0) + likelihood.stats.log_std_error(likelihood.parameter).max(axis=0)
    t = own[rng.integers(len(own))] + np.minimum(scale, 5) * rng.standard_t(3, len(owner))
    nuisance = likelihood.starting_values(constraint.log_values(t))[0]
    nuisance = nuisance + rng.normal(size=nuisance.shape) * rng.choice([0, 0.5, 1.5], len(owner))
    shared = np.broadcast_to(t, (constraint.free, *nuisance.shape[1:]))

    def objective(index):
        some = likelihood.take(index)
        within = constraint.take(index)
        return lambda point: some(within.log_values(point[-1]), point[: len(nuisance)])

    _, heights = maximise(objective, np.concatenate([nuisance, shared]), len(nuisance))
    return heights.reshape(starts, -1).max(axis=0)


def shortfalls(model, size, count, starts, rng):
    """Each fit's deviance, and how much lower a random start took it."""
    _, question = next(hard_samples(model, size, count, rng).fit("lr")._fit.analyses.questions())
    fitter = LikelihoodFitter(question.parameter, question.stats, question.pools)
    if question.omnibus or question.pools:
        fit = fitter.fit_shared()
    else:
        distance = rng.choice([-1, 1], len(question)) * np.exp(rng.uniform(0, 3, len(question)))
        linked = question.log_mle + distance * question.linked[1]
        fit = fitter.fit(question.constraint(np.clip(linked, -question.link_bound / 9, 70)))
    found = fit.solution
    if not len(found.point):  # nothing was left to fit
        return fit.deviance, np.zeros(len(question))
    best = best_of_random_starts(fitter.likelihood, found.constraint, starts, rng)
    return fit.deviance, 2 * (best - found.loglik)


@pytest.mark.parametrize("model", NUMERICAL, ids=name)
def test_no_random_start_climbs_higher(model):
    size = 6 if "within" in model._spec().design.keywords else 4
    _, shortfall = shortfalls(model, size, 60, 8, np.random.default_rng(0))
    assert shortfall.max() < 1e-5


@pytest.mark.parametrize("model", [each for each in NUMERICAL if "-paired" in name(each)], ids=name)
def test_a_search_for_limits_ends_on_the_fit_that_a_test_finds(model):
    results = hard_samples(model, 8, 12, np.random.default_rng(1)).fit("lr")
    lower = results.conf_int()["lower"]
    bounded = np.isfinite(lower) & (lower != 0)
    assert_allclose(results.test(lower.where(bounded, 1)).pvalue[bounded], 0.05, atol=1e-6)


def test_r_star_does_not_collapse_where_both_fitted_means_are_zero():
    model = cvinfer.NormalCVRatio.from_summary(10, mean=1, cv=[0.4, 0.3], corr=0.99)
    results = model.fit("rstar")
    assert results.test(0.2, method="lr").statistic > 5
    assert results.test(0.2).pvalue < 0.01
    assert results.conf_int()["lower"].iloc[0] > 1


def test_the_shared_value_may_lie_outside_both_groups_own():
    sheet = {"a": [6.99, 1.56, 86.71, 30.3], "b": [6.28, 1.03, 203.34, 51.07]}
    model = cvinfer.LognormalMeanRatio.from_wide(sheet, groups="columns", pair=True)
    assert model.fit("lr").test().statistic ** 2 == pytest.approx(14.473, abs=1e-3)
