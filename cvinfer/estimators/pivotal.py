"""Generalized pivots: G(σ²) = (n − 1)s²/U and G(μ) = x̄ − Z√(G(σ²)/n).

A confidence limit is a quantile of the simulated pivot, and a p-value is its tail share.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ..designs.independent import SamplesWithRawCV
from ..designs.statistics import NormalSamples, Pivoted, normal_pivots
from ..numerics.arrays import LOG_MAX, Array
from ..numerics.cv_ratio import LEAST_TAIL, RELATIVE_ERROR, CVRatioDistribution
from ..numerics.draws import REPLICATES, Draws, Noise, replicate_sizes, replicate_sums
from ..numerics.significance import Significance
from ..parameters import LognormalMeanParameter
from ..questions import Equality, Question, Ratio, ScalarQuestion, narrow
from ..tables.stats import GroupStats
from .base import Curve
from .protocol import DataNeeds, Evaluation, EvaluationMode, Remarks, Scope
from .simulated import USUAL_DRAWS, Simulated, by_counting, by_quadrature, share_error


def _log_pivots(question: Question, noise: Noise) -> Array:
    return narrow(question.stats, Pivoted).log_pivots(question.parameter, noise)


def _mean_signed_cv(cv: Array, weight: Array, mean_noise: Array, variance_noise: Array) -> Array:
    """The weighted mean of the groups' pivots c/(√(U/m) − cZ/√n), which is 0 where c is."""
    cv = cv[..., None]
    weight = weight[..., None]
    pivots = np.where(cv > 0, cv / (np.sqrt(variance_noise) - cv * mean_noise), 0)
    return (weight * pivots).sum(axis=0) / weight.sum(axis=0)


def _integrated(question: ScalarQuestion) -> Callable[..., Significance]:
    """The significance function of a ratio of normal CVs, as a `Curve`."""
    distribution = CVRatioDistribution(question.stats.nobs[:, 0])
    cv = np.exp(question.log_estimates)

    def curve(value: Array, index: Array, fineness: float = 1.0) -> Significance:
        larger, smaller = distribution.tails(cv[:, index], np.log(value), fineness)
        statistic = np.where(larger < smaller, -special.ndtri(larger), special.ndtri(smaller))
        return Significance(statistic, smaller, larger)

    return curve


class Pivotal(Simulated, ABC):
    """A method defined by one simulated pivot for the answer.

    The j-th smallest draw has tail share j/(n_sim + 1), and shares between draws are
    interpolated, so tests and limits agree exactly.
    """

    def plan_evaluation(self, question: Question) -> Evaluation:
        return by_counting(question, self.n_sim or USUAL_DRAWS)

    @abstractmethod
    def _pivot(self, question: ScalarQuestion, noise: Noise) -> Array:
        """The pivot on the link scale, shaped (analyses, draws)."""

    def _pivots(self, question: ScalarQuestion, count: int) -> Iterator[tuple[slice, Array]]:
        draws = self._draws(question, count)
        for some in draws.batches(len(question)):
            yield some, self._simulate(question.take(some), draws)

    def _simulate(self, question: ScalarQuestion, draws: Draws) -> Array:
        return draws.evaluate(
            lambda noise, at: self._pivot(question.take(at), noise), len(question)
        )

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        total = self.plan_evaluation(question).draws
        linked = question.link(value)
        rank = np.empty(len(question))
        error = np.empty(len(question))
        for some, pivots in self._pivots(question, total):
            hits = pivots <= linked[some, None]
            error[some] = share_error(hits)
            pivots.sort(axis=1)
            count = np.clip(hits.sum(axis=1), 1, total - 1)
            rows = np.arange(len(pivots))
            below = pivots[rows, count - 1]
            above = pivots[rows, count]
            between = np.nan_to_num((linked[some] - below) / (above - below))
            rank[some] = np.where(np.isnan(pivots[:, -1]), np.nan, count + np.clip(between, 0, 1))
        larger = rank / (total + 1)
        smaller = (total + 1 - rank) / (total + 1)
        return Significance(-special.ndtri(larger), smaller, larger, mc_error=error)

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        total = self.plan_evaluation(question).draws
        rank = np.clip(special.ndtr(-scores) * (total + 1), 1, total)
        count = np.minimum(rank.astype(int), total - 1)
        linked = np.empty(scores.shape)
        for some, pivots in self._pivots(question, total):
            pivots.sort(axis=1)
            rows = np.arange(len(pivots))
            below = pivots[rows, count[:, some] - 1]
            above = pivots[rows, count[:, some]]
            linked[:, some] = below + (rank - count)[:, some] * (above - below)
        return question.from_link(linked)


class GeneralizedVariable(Pivotal):
    """The parameter at the pivots, combined across groups as the question combines them.

    A common mean weights the groups by n/s². For equal means this is Li's test: the share of
    draws whose differences lie farther from their mean, in Mahalanobis distance, than zero.

    Parameters
    ----------
    n_sim : int, default 32768
        The number of draws. Without it, a ratio of normal CVs is integrated instead.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "gv"
    description = "generalized pivots"

    def _pivot(self, question: ScalarQuestion, noise: Noise) -> Array:
        return question.combine(_log_pivots(question, noise))

    def plan_evaluation(self, question: Question) -> Evaluation:
        is_cv_ratio = isinstance(question, Ratio) and question.parameter.divides_by_mean
        if self.n_sim is None and is_cv_ratio and question.has_profile:
            return by_quadrature(question)
        return super().plan_evaluation(question)

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        if self.plan_evaluation(question).mode is not EvaluationMode.QUADRATURE:
            return super().significance(question, value)
        curve = _integrated(question)
        every = np.arange(len(question))
        found = curve(value, every)
        finer = curve(value, every, fineness=1.5)
        tail = np.minimum(found.smaller, found.larger)
        error = 2 * np.abs(np.minimum(finer.smaller, finer.larger) - tail)
        return replace(found, mc_error=error + RELATIVE_ERROR * tail + LEAST_TAIL)

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        if self.plan_evaluation(question).mode is not EvaluationMode.QUADRATURE:
            return super().limits(question, scores)
        return self._invert(question, scores, tolerance=1e-6)

    def _curve(self, question: ScalarQuestion) -> Curve:
        """Only the integrated pivot's limits are searched for."""
        return _integrated(question)

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        """Where CVs are small, the squared ratio's pivot is its estimate times an F variable."""
        first, second = question.stats.df
        tail = special.ndtr(-np.clip([scores, scores - 0.1], -7, 7))
        offset, nudged = np.log(special.fdtri(second, first, tail)) / 2
        centre, error = question.linked
        return centre + offset, np.where(nudged > offset, 10 * (nudged - offset), error)

    def homogeneity(self, question: Equality) -> Significance:
        draws = self._draws(question, self.plan_evaluation(question).draws)
        pieces = [self._li(question.take(some), draws) for some in draws.batches(len(question))]
        statistic, count, spread = map(np.concatenate, zip(*pieces, strict=True))
        pvalue = (count + 1) / (draws.n_sim + 1)
        # The pivots' variances converge slowly below 9 observations, and not at all below 6.
        rate = np.clip(1 - 4 / question.stats.df.min(), 0, 0.5)
        error = spread / REPLICATES**rate
        error = np.maximum(error, 1 / (draws.n_sim + 1))
        return Significance(statistic, 1 - pvalue, pvalue, (question.df,), error)

    def _li(self, question: Equality, draws: Draws) -> tuple[Array, Array, Array]:
        """Li's statistic, the draws beyond it, and the SD of the p-value over replicates."""
        estimate = question.parameter.log_estimate(question.stats)[..., None]
        sums = np.zeros((2, question.n_groups, len(question), REPLICATES))
        for _, noise in draws.blocks():
            deviation = _log_pivots(question, noise) - estimate
            sums += replicate_sums(np.array([deviation, deviation**2]))

        # Column 0 has the moments of all draws; the others, of one replicate each.
        sizes = replicate_sizes(draws.n_sim)
        first, second = np.concatenate(
            [sums.sum(-1, keepdims=True) / draws.n_sim, sums / sizes], -1
        )
        centre = estimate + first
        precision = 1 / (second - first**2)
        observed = _mahalanobis(centre, precision)

        count = np.zeros(len(question))
        by_replicate = np.zeros((len(question), REPLICATES))
        for span, noise in draws.blocks():
            pivots = _log_pivots(question, noise)
            own = np.arange(span.start, span.stop)
            own = own % REPLICATES + 1
            distance = _mahalanobis(pivots - centre[..., :1], precision[..., :1])
            count += (distance >= observed[:, :1]).sum(axis=1)
            distance = _mahalanobis(pivots - centre.take(own, -1), precision.take(own, -1))
            by_replicate += replicate_sums(distance >= observed.take(own, -1))
        return observed[:, 0], count, np.std(by_replicate / sizes, axis=1, ddof=1)

    def remarks_within(self, scope: Scope) -> Remarks:
        is_in_papers = (
            isinstance(scope.parameter, LognormalMeanParameter) or scope.parameter.is_spread
        )
        if not (is_in_papers and isinstance(scope.stats, NormalSamples)):
            return Remarks("Weerahandi (1993)")
        if not scope.question.omnibus:
            paper = "Lee (2014)" if scope.parameter.is_spread else "Oral (2017)"
            return Remarks(f"Weerahandi (1993); Krishnamoorthy and {paper}")
        warning = (
            "Method 'gv' needs at least 6 observations in every group: with fewer, the "
            "covariance of its pivots does not exist and the p-value is unstable. "
            "Use 'standardized' or 'skovgaard'."
        )
        return Remarks("Li (2009)", warnings=(warning,) if (scope.nobs < 6).any() else ())


def _mahalanobis(values: Array, precision: Array) -> Array:
    """The squared Mahalanobis length of the differences between independent groups.

    Independence reduces it to a weighted sum of squares, with no matrix to invert.
    """
    centre = (precision * values).sum(axis=0) / precision.sum(axis=0)
    return (precision * (values - centre) ** 2).sum(axis=0)


class TianWu(Pivotal):
    """The mean of the groups' G(η), with random weights 1/(G(σ²)/n + G(σ²)²/(2(n − 1))).

    It takes ``n_sim`` and ``rng`` as `GeneralizedVariable` does.
    """

    name = "tian-wu"
    description = "generalized pivots with random weights"
    source = "Tian and Wu (2007)"

    def _pivot(self, question: ScalarQuestion, noise: Noise) -> Array:
        drawn = GroupStats(question.stats.nobs[..., None], *normal_pivots(question.stats, noise))
        weight = question.parameter.log_std_error(drawn) ** -2
        return (weight * question.parameter.log_estimate(drawn)).sum(axis=0) / weight.sum(axis=0)


def _log_of_positive(pivot: Array) -> Array:
    """A pivot at or below zero counts against every positive value, as a limit of 0."""
    return np.where(pivot <= 0, -2 * LOG_MAX, np.log(pivot))


class Tian(Pivotal):
    """The mean of the groups' signed normal-CV pivots, weighted by n − 1.

    It takes ``n_sim`` and ``rng`` as `GeneralizedVariable` does.
    """

    name = "tian"
    description = "weighted mean of generalized pivots"
    source = "Tian (2005)"

    def _pivot(self, question: ScalarQuestion, noise: Noise) -> Array:
        stats = question.stats
        cv = np.sqrt(stats.variance) / stats.mean
        return _log_of_positive(_mean_signed_cv(cv, stats.df, noise.mean, noise.variance))


class Ng(Pivotal):
    """Tian's pivots from the unlogged data, weighted by n, with U ~ N(m, 2m) floored at 0.

    It takes ``n_sim`` and ``rng`` as `GeneralizedVariable` does.
    """

    name = "ng"
    description = "large-sample generalized pivots on the raw scale"
    source = "Ng (2014)"
    data_needs = DataNeeds(same_sizes=True, raw_scale=True)

    def _pivot(self, question: ScalarQuestion, noise: Noise) -> Array:
        stats = narrow(question.stats, SamplesWithRawCV)
        variance = np.maximum(1 + noise.variance_score * np.sqrt(2 / stats.df[..., None]), 0)
        return _log_of_positive(_mean_signed_cv(stats.raw_cv, stats.nobs, noise.mean, variance))
