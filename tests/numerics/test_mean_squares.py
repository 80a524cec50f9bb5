"""The constrained fit of mean squares, against a grid search and the definition of u."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from cvinfer.numerics.mean_squares import likelihood_roots


def deviance(df, logs):
    """At θ = M·exp(logs), with the levels on the last axis."""
    return (df * (np.expm1(-logs) + logs)).sum(axis=-1)


def test_no_point_of_a_grid_fits_better():
    rng = np.random.default_rng(0)
    df = rng.choice([1.0, 2, 3, 10, 60], (3, 150))
    terms = rng.lognormal(0, 1.5, (3, 150)) * rng.choice([1, 1, -1], (3, 150))
    terms[0] = np.abs(terms[0])
    target = terms[0] * rng.lognormal(1, 2, 150)
    found = likelihood_roots(df, terms, target)
    assert (np.sign(found.r) == np.sign(terms.sum(axis=0) - target)).all()
    assert (found.r * found.u > 0).all()

    grid = np.sinh(np.linspace(-3, 3.2, 70))
    free = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    for k in range(150):
        least = np.inf
        for solved in range(3):
            rest = np.exp(free) @ np.delete(terms[:, k], solved)
            ratio = (target[k] - rest) / terms[solved, k]
            logs = np.insert(free[ratio > 0], solved, np.log(ratio[ratio > 0]), axis=1)
            least = deviance(df[:, k], logs).min(initial=least)
        assert 0.9 * least - 0.15 < found.r[k] ** 2 <= least + 1e-9


@pytest.mark.parametrize("target", [0.4, 3.0, 40.0])
@pytest.mark.parametrize("terms", [[1.0, 0.3, 0.5], [1.9, -0.3, 0.2]])
def test_u_is_its_determinants(terms, target):
    df, terms, mean_variance = np.array([2.0, 8, 30]), np.array(terms), 0.01

    def population(free):
        """The logs of θ/M, and the mean in standard errors from the observed one."""
        demand = target * (1 + free[2] * np.sqrt(mean_variance)) ** 2
        first = (demand - terms[1:] @ np.exp(free[:2])) / terms[0]
        return np.array([np.log(max(first, 1e-9)), *free])

    def loss(free):
        return (deviance(df, population(free)[:3]) + free[2] ** 2) / 2

    def canonical(free):
        return np.append(np.exp(-population(free)[:3]), free[2])

    options = {"xatol": 1e-9, "fatol": 1e-14}
    best = optimize.minimize(loss, [-1, -1, 0.1], method="Nelder-Mead", options=options).x
    steps = 1e-4 * np.eye(3)
    tangents = [(canonical(best + a) - canonical(best - a)) / 2e-4 for a in steps]
    second = [
        [loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)]
        for a in steps
        for b in steps
    ]
    information = np.linalg.det(np.reshape(second, (3, 3)) / 4e-8)
    u = np.linalg.det([[1, 1, 1, 0] - canonical(best), *tangents])
    u *= np.sqrt(np.prod(df / 2) / information)
    found = likelihood_roots(df[:, None], terms[:, None], np.array([target]), mean_variance)
    assert_allclose(np.abs(found).ravel(), [np.sqrt(2 * loss(best)), abs(u)], rtol=1e-4)


def test_equal_expectations_give_nearly_the_f_test():
    ratio = np.array([0.1, 0.5, 3, 20])
    terms = np.array([ratio, -np.ones(4)])
    r, u = likelihood_roots(np.array([[9.0], [20]]), terms, np.zeros(4))
    assert_allclose(special.ndtr(-r - np.log(u / r) / r), stats.f.sf(ratio, 9, 20), rtol=0.02)


def test_an_impossible_target_is_infinitely_far():
    found = likelihood_roots(np.ones((2, 1)), np.array([[1.0, -1], [2, 0]]), np.array([0.0, 1]))
    assert found.r.tolist() == [np.inf, -np.inf]
