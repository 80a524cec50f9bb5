"""The method of variance estimates recovery: an interval built from the groups' own."""

from abc import ABC, abstractmethod

import numpy as np

from ..designs import NormalSamples
from ..numerics.arrays import SCORE_MAX, Array
from ..numerics.roots import solve_decreasing
from ..numerics.significance import Significance
from ..numerics.tails import chi2_quantile, t_quantile
from ..questions import ScalarQuestion, Single
from .base import Estimator
from .exact import Exact


def root_sum_of_squares(distances: Array) -> Array:
    """√Σd², with each square keeping the sign of its d.

    At any usual level all the distances have one sign, and this is the published formula.
    Near the 50% level they can differ; the signs then keep the limit monotone.
    """
    distances = np.clip(distances, -1e305, 1e305)
    largest = np.maximum(np.abs(distances).max(axis=0), 1e-305)
    total = (distances / largest * np.abs(distances / largest)).sum(axis=0)
    return largest * np.sign(total) * np.sqrt(np.abs(total))


class MoverMethod(Estimator, ABC):
    """For Σcθ, the limit is the estimate ∓ √Σc²(θ̂ − limit)².

    Each term takes whichever of its limits moves the sum that way. A p-value is the level
    at which the limit meets the value tested.
    """

    @abstractmethod
    def _linked_limit(self, question: ScalarQuestion, score: Array) -> Array:
        """The limit at this score, on the link scale."""

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        return question.from_link(np.array([self._linked_limit(question, row) for row in scores]))

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        linked = question.link(value)
        centre, error = question.linked

        def excess(score: Array, index: Array) -> Array:
            limit = self._linked_limit(question.take(index), score)
            return np.arcsinh((limit - linked[index]) / error[index])

        guess = np.arcsinh((centre - linked) / error)
        score = solve_decreasing(
            excess, guess, np.ones_like(guess), bound=SCORE_MAX, tolerance=1e-9
        )
        return Significance.normal(np.clip(score, -SCORE_MAX, SCORE_MAX))


class _FromGroups(MoverMethod):
    """The terms are the groups' parameters."""

    @abstractmethod
    def _group_limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """Each group's log limit, at scores shaped (groups, analyses)."""

    def _linked_limit(self, question: ScalarQuestion, score: Array) -> Array:
        weights = question.weights
        terms = question.terms(question.parameter.log_estimate(question.stats))
        limits = question.terms(self._group_limits(question, np.sign(weights) * score))
        return (weights * terms).sum(axis=0) + root_sum_of_squares(weights * (limits - terms))


class Mover(_FromGroups):
    """MOVER from the groups' exact limits. Ratios combine on the log scale."""

    name = "mover"
    description = "variance estimates recovered from exact limits"
    source = "Zou and Donner (2008)"

    def _group_limits(self, question: ScalarQuestion, scores: Array) -> Array:
        stats = question.stats
        columns = np.broadcast_arrays(stats.nobs, stats.mean, stats.variance)
        one_row = NormalSamples(*(column.reshape(1, -1) for column in columns))
        each = Single(question.parameter, one_row)
        return np.log(Exact().limits(each, scores.reshape(1, -1))).reshape(scores.shape)


class MoverZ(_FromGroups):
    """MOVER for lognormal means, from ȳ ± z·s/√n and the χ² limits of s²/2."""

    name = "mover-z"
    description = "variance estimates recovered from normal and chi-square limits"
    source = "Zou, Taleban and Huo (2009)"

    def _quantile(self, scores: Array, df: Array) -> Array:
        return scores

    def _group_limits(self, question: ScalarQuestion, scores: Array) -> Array:
        stats = question.stats
        for_mean = -self._quantile(scores, stats.df) * np.sqrt(stats.variance / stats.nobs)
        for_variance = stats.variance / 2 * (stats.df / chi2_quantile(scores, stats.df) - 1)
        distance = root_sum_of_squares(np.array([for_mean, for_variance]))
        return question.parameter.log_estimate(stats) + distance


class MoverT(MoverZ):
    """`MoverZ` with Student's t in place of z."""

    name = "mover-t"
    description = "variance estimates recovered from t and chi-square limits"
    source = "Krishnamoorthy and Oral (2017)"

    def _quantile(self, scores: Array, df: Array) -> Array:
        return t_quantile(scores, df)
