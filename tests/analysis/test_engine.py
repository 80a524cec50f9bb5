"""What a user's own estimator is told when it returns the wrong thing."""

from collections import namedtuple

import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer.estimators import Estimator, Significance

RATIO = cvinfer.NormalCVRatio.from_summary([8, 8], cv=[0.1, 0.05])
BATCH = cvinfer.NormalCVRatio.from_summary([[8, 8], [8, 8]], cv=[[0.1, 0.05], [0.2, 0.05]])
EQUALITY = cvinfer.NormalCVEquality.from_summary([8, 8, 8], cv=[0.1, 0.05, 0.07])


def wald(question, value):
    return (question.estimate - value) / question.std_error


class Delta(Estimator):
    def significance(self, question, value):
        return Significance.normal(wald(question, value))


class Tuples(Estimator):
    def significance(self, question, value):
        z = wald(question, value)
        return z, 2 * stats.norm.sf(abs(z))

    def homogeneity(self, question):
        return 3.0, 0.2


@pytest.mark.parametrize(
    "call",
    [
        lambda: RATIO.fit(Tuples()).test(),
        lambda: RATIO.fit(Tuples()).conf_int(),
        lambda: RATIO.fit(Tuples()).summary(),
        lambda: RATIO.fit(Tuples()).plot_pvalue(),
        lambda: RATIO.fit().compare([Tuples()]),
        lambda: BATCH.fit(Tuples()).summary_frame(),
        lambda: cvinfer.simulate(cvinfer.NormalCV, 5, cv=0.1, methods=[Tuples()], n_rep=10),
    ],
)
def test_a_tuple_from_significance_is_explained(call):
    with pytest.raises(TypeError, match=r"Tuples.significance\(\) must .*Significance, not tuple"):
        call()


def test_a_tuple_from_homogeneity_is_explained():
    with pytest.raises(TypeError, match=r"Tuples.homogeneity\(\) must .*Significance, not tuple"):
        EQUALITY.fit(Tuples()).test()


def test_a_forgotten_return_is_explained():
    class Forgetful(Estimator):
        def significance(self, question, value):
            Significance.normal(wald(question, value))

    with pytest.raises(TypeError, match="Significance, not NoneType"):
        RATIO.fit(Forgetful()).test()


@pytest.mark.parametrize("model", [RATIO, BATCH], ids=["one", "two analyses"])
def test_two_numbers_are_not_taken_for_each_analysis_limits(model):
    class TwoNumbers(Delta):
        def limits(self, question, scores):
            return 1.0, 3.0

    with pytest.raises(TypeError, match=r"TwoNumbers.limits\(\) .* not tuple of shape \(2,\)"):
        model.fit(TwoNumbers()).conf_int()


def test_two_limits_are_refused_where_one_bound_was_asked_for():
    class AlwaysTwoSided(Delta):
        def limits(self, question, scores):
            reach = 1.96 * question.std_error
            return question.estimate - reach, question.estimate + reach

    with pytest.raises(TypeError, match=r"one limit for each of its scores.* \(1, 1\)"):
        RATIO.fit(AlwaysTwoSided()).conf_int(alternative="smaller")


def test_tuples_that_hold_the_right_things_are_accepted():
    Outcome = namedtuple("Outcome", "statistic smaller larger df mc_error")

    class Equivalent(Estimator):
        def significance(self, question, value):
            z = wald(question, value)
            return Outcome(z, stats.norm.cdf(z), stats.norm.sf(z), (), 0.0)

        def limits(self, question, scores):
            return tuple(question.estimate - row * question.std_error for row in scores)

    results, expected = BATCH.fit(Equivalent()), BATCH.fit(Delta())
    assert_allclose(results.test().pvalue, expected.test().pvalue)
    assert_allclose(results.conf_int(), expected.conf_int())
