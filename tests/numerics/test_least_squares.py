"""The least-squares core, against statsmodels and dense projections."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

from cvinfer.numerics.least_squares import (
    Projection,
    Term,
    TooLarge,
    adjust_means,
    ranks,
    regress,
    regress_with_leverages,
)
from cvinfer.numerics.levels import Levels


def dense(terms, rows):
    blocks = [np.ones((rows, 1))]
    for codes, values in terms:
        dummies = np.ones((rows, 1)) if codes is None else np.eye(codes.max() + 1)[codes]
        slopes = np.ones((rows, 1)) if values is None else values.reshape(rows, -1)
        blocks += [dummies * slope[:, None] for slope in slopes.T]
    return np.hstack(blocks)


def full_rank(matrix):
    left, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return left[:, singular > 1e-9]


@pytest.mark.parametrize("seed", range(25))
def test_random_designs_agree_with_ols(seed):
    rng = np.random.default_rng(seed)
    analysis = rng.permutation(np.repeat([0, 1, 3, 4], rng.integers(4, 70, 4)))
    rows = len(analysis)
    subject, period, groups = (rng.integers(0, size, rows) for size in (12, 4, 3))
    x = rng.normal(size=rows)
    choices = [
        Term(subject),
        Term(period),
        Term(subject % 2),
        Term(np.where(analysis == 1, groups // 2, period // 2)),
        Term(values=x),
        Term(values=3 * x + 1),
        Term(values=np.sqrt(subject)),
        Term(values=rng.normal(size=(rows, 2))),
        Term(period, x),
    ]
    terms = [choices[k] for k in rng.permutation(len(choices))[: rng.integers(0, 6)]]
    y = rng.normal(size=rows) + groups
    plain, hat = regress_with_leverages(y, analysis, 5, terms)
    found = adjust_means(y, analysis, 5, terms, groups)
    each_rank = np.array([ranks(analysis, 5, terms[:stop]) for stop in range(len(terms) + 1)])
    assert plain.df[2] == 0 and not found.estimable[2]

    for k in (0, 1, 3, 4):
        own = np.flatnonzero(analysis == k)
        mine = [term.take(own) for term in terms]
        spans = [full_rank(dense(mine[:stop], len(own))) for stop in range(len(terms) + 1)]
        assert each_rank[:, k].tolist() == [span.shape[1] for span in spans]
        assert 1 + plain.added_rank[:, k].sum() == plain.rank[k]
        assert not plain.indistinct.any()
        want = OLS(y[own], spans[-1]).fit()
        assert_allclose(plain.residuals[own], want.resid, atol=1e-9)
        assert_allclose(hat[own], (spans[-1] ** 2).sum(axis=1), atol=1e-9)
        assert_allclose([plain.squares[k], plain.df[k]], [want.ssr, want.df_resid], atol=1e-9)

        present = np.unique(groups[own])
        design = np.hstack([spans[-1], groups[own, None] == present[1:]])
        span = full_rank(design)
        assert_allclose(found.regression.residuals[own], OLS(y[own], span).fit().resid, atol=1e-9)
        assert found.regression.rank[k] == span.shape[1]
        assert found.estimable[k] == (span.shape == design.shape)
        if not found.estimable[k]:
            assert np.isnan(found.means[:, k]).all()
            continue
        want = OLS(y[own], design).fit()
        at = np.array([[*spans[-1].mean(axis=0), *(g == present[1:])] for g in present])
        assert_allclose(found.means[present, k], at @ want.params, atol=1e-8)
        covariance = found.covariance[..., k][np.ix_(present, present)]
        assert_allclose(covariance, at @ want.normalized_cov_params @ at.T, 1e-7, 1e-9)


def test_dates_powers_of_years_and_a_cv_of_1e_7_keep_their_digits():
    rng = np.random.default_rng(0)
    batch, groups, subject = (rng.integers(0, size, 200) for size in (4, 2, 9))
    year, second = rng.integers(-10, 10, (2, 200)).astype(float)
    noise = rng.normal(size=200)
    one = np.zeros(200, dtype=int)

    def fit(y, year, time):
        powers = Term(values=year[:, None] ** [1, 2, 3])
        return adjust_means(
            y, one, 1, [Term(subject), powers, Term(batch, time), Term(batch)], groups
        )

    easy = fit(noise, year, second)
    hard = fit(5 + groups + year / 10 + 1e-7 * noise, year + 2010, (second + 1.7e9) * 2.0**30)
    assert hard.regression.df == easy.regression.df == 200 - (9 + 3 + 4 + 3 + 1)
    assert_allclose(1e14 * hard.regression.squares, easy.regression.squares, rtol=1e-6)
    assert_allclose(hard.covariance, easy.covariance, rtol=1e-6, atol=1e-10)
    assert_allclose(1e7 * (np.diff(hard.means.T) - 1), np.diff(easy.means.T), atol=1e-6)


def test_what_the_terms_leave_of_each_levels_indicator():
    rng = np.random.default_rng(1)
    first, second, third, weights = (rng.integers(1, size, 40) for size in (7, 4, 9, 4))
    terms = [Term(second), Term(first)]
    analysis = np.zeros(40, dtype=int)
    levels = Levels.of(third, analysis, 1)
    found = Projection(analysis, terms, weights.astype(float)).unexplained(levels)
    span = full_rank(dense(terms, 40).repeat(weights, axis=0))
    indicators = np.eye(9)[third][:, np.unique(third)].repeat(weights, axis=0)
    assert_allclose(found, ((indicators - span @ (span.T @ indicators)) ** 2).sum(axis=0))


def test_two_huge_factors_are_refused():
    codes = np.arange(10_000)
    with pytest.raises(TooLarge, match="2,500 columns"):
        regress(np.ones(10_000), 0 * codes, 1, [Term(codes // 2), Term(codes % 2_500)])
