"""Closed-form intervals for a sum of mean squares, ΣcM. Both take the grand mean as known."""

import numpy as np

from ..designs.precision import Combination, Odds, StudyRows
from ..numerics.arrays import LOG_MAX, Array
from ..numerics.roots import solve_decreasing
from ..numerics.significance import Significance
from ..numerics.tails import chi2_quantile
from ..questions import ScalarQuestion, narrow
from .base import Estimator
from .jackknife import Jackknife
from .likelihood import LikelihoodRatio, RStar
from .mover import MoverMethod, root_sum_of_squares
from .pivotal import GeneralizedVariable


class Satterthwaite(Estimator):
    """χ² on (ΣcM)²/Σ(c²M²/d) degrees of freedom, from the sequential mean squares.

    This is the interval of CLSI EP05. Its upper limit is often too low with few sites or days.
    """

    name = "satterthwaite"
    description = "chi-square approximation, as in CLSI EP05"
    source = "Satterthwaite (1946)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        squares = narrow(question.stats, StudyRows).sequential
        tested = question.parameter.variance_at(np.log(value), question.stats.mean)
        df = squares.effective_df
        return Significance.chi2((df * squares.variance / tested)[0], df[0])

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        squares = narrow(question.stats, StudyRows).sequential
        df = squares.effective_df
        variance = df * squares.variance / chi2_quantile(scores, df)
        return question.from_link(question.parameter.log_value(question.stats.mean, variance))


def _recovered_limit(df: Array, terms: Array, score: Array) -> Array:
    """The limit of Σcθ, in which each term takes whichever of its own moves the sum that way."""
    factor = np.minimum(df / chi2_quantile(np.where(terms < 0, -score, score), df), 1e150)
    return terms.sum(axis=0) + root_sum_of_squares(terms * (factor - 1))


def _odds_limit(question: ScalarQuestion, odds: Odds, score: Array) -> Array:
    """The log odds κ at which the limit of component − κ·others is 0."""

    def excess(log_odds: Array, index: Array) -> Array:
        some = odds.take(index)
        terms = some.constraint(question.parameter, log_odds[None]).terms
        limit = _recovered_limit(some.adjusted.df, terms, score[index])
        return (limit / np.abs(terms).sum(axis=0))[0]

    start = question.log_mle
    return solve_decreasing(excess, start, np.ones_like(start), bound=LOG_MAX, tolerance=1e-10)


class ModifiedLargeSample(MoverMethod):
    """MOVER from the χ² limits of each term cM."""

    name = "mls"
    description = "modified large-sample limits"
    source = "Graybill and Wang (1980)"

    def _linked_limit(self, question: ScalarQuestion, score: Array) -> Array:
        if isinstance(question.stats, Odds):
            return _odds_limit(question, question.stats, score)
        squares = narrow(question.stats, Combination).adjusted
        variance = np.maximum(_recovered_limit(squares.df, squares.terms, score), 0)
        return question.parameter.log_value(question.stats.mean, variance)[0]


def for_components(estimator: Estimator) -> Estimator:
    """The method itself if it can bound a difference of mean squares, and otherwise r*."""
    can_bound = (RStar, Jackknife, LikelihoodRatio, ModifiedLargeSample, GeneralizedVariable)
    return estimator if type(estimator) in can_bound else RStar()
