"""The χ² methods, on the degrees of freedom that the data show a spread to have."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import special

from ..designs.jackknife import Jackknifed, effective_df
from ..designs.precision import Combination
from ..numerics.arrays import Array
from ..numerics.significance import Significance
from ..numerics.tails import chi2_quantile, f_tails, log_f_quantile
from ..questions import ConstrainedFit, Equality, Question, ScalarQuestion, narrow
from .base import Curve, Estimator
from .likelihood import RStar
from .protocol import DataNeeds
from .scan import scanned_limits

Q = TypeVar("Q", bound=Question)

#: A log ratio at which a test of normal CVs has levelled off.
_FAR_LOG_RATIO = 100.0


class _Comparison(NamedTuple):
    """Groups at their fit under a hypothesis. Both fields are shaped (groups, analyses)."""

    #: w/θ, each mean square over its fitted expectation.
    ratio: Array
    #: The effective degrees of freedom.
    df: Array

    @classmethod
    def at(cls, question: Question, fit: ConstrainedFit) -> "_Comparison":
        stats = narrow(question.stats, Jackknifed)
        expected = stats.profile(question.parameter).coordinate(question.fitter.log_values(fit))
        ratio = stats.mean_square / expected
        other_df = stats.df.sum(axis=0) - stats.df
        pooled = np.average(stats.inflation, axis=0, weights=stats.df * ratio)
        of_contrast = np.average(stats.inflation, axis=0, weights=other_df * ratio)
        return cls(ratio, effective_df(stats.df, np.maximum(pooled, of_contrast)))


def degrees_of_freedom(question: Question, value: Array) -> Array:
    """Each group's effective degrees of freedom. In a comparison they depend on the value tested.

    A precision study's sum of mean squares has Satterthwaite's, from the effective ones.
    """
    stats = question.stats
    if isinstance(stats, Combination):
        return stats.adjusted.effective_df
    if isinstance(question, Equality):
        return _Comparison.at(question, question.fit()).df
    if isinstance(question, ScalarQuestion) and question.compares:
        return _Comparison.at(question, question.fit(question.link(value))).df
    return effective_df(stats.df, narrow(stats, Jackknifed).inflation)


def _with_df(question: Q, df: Array) -> Q:
    return replace(question, stats=replace(question.stats, nobs=df + 1))


def _mean_deviance(df: Array) -> Array:
    """The expected deviance of a χ² mean square from its expectation."""
    return df * (np.log(df / 2) - special.digamma(df / 2))


class Jackknife(Estimator):
    """Inference for a CV or a variance that does not assume normal tails.

    Each group's mean square w is taken for θχ²(d*)/d*, where d* = d/ρ lies between 1 and the
    nominal d. The inflation ρ is the jackknife variance of log w over its normal-theory variance,
    from leaving out each value or, if that shows more, each of five or more units.

    One group, or a common CV, has χ² limits. Groups that are compared share one ρ, the larger of
    two means of theirs. With θ fitted under the hypothesis, one mean is weighted by d·w/θ, which
    guards small samples. The other is weighted by (Σd − d)·w/θ, which is right in large ones,
    where the smaller group adds most of the variance. A ratio then has the F test of the groups'
    w/θ, and equality has Bartlett's test. A difference and a precision study use r*.

    References
    ----------
    Box, G. E. P. (1953). Non-normality and tests on variances. *Biometrika* 40, 318–335.

    Miller, R. G. (1968). Jackknifing variances. *Annals of Mathematical Statistics* 39, 567–582.
    """

    name = "jackknife"
    description = "effective degrees of freedom, for tails that need not be normal"
    source = "Box (1953); Miller (1968)"
    data_needs = DataNeeds(
        observations=True,
        inflation=True,
        distribution=False,
        sampling="It measures a CV or variance in each group by itself, so it needs independent "
        "groups with no non-detects.",
    )

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        stats = question.stats
        if not isinstance(stats, Jackknifed):  # a study's mean squares have their d* already
            return RStar().significance(question, value)
        if not question.compares:
            (df,) = effective_df(stats.df, stats.inflation)
            expected = stats.profile(question.parameter).coordinate(np.log(value))
            return Significance.chi2(df * (stats.mean_square / expected)[0], df)
        ratio, df = _Comparison.at(question, question.fit(question.link(value)))
        if not question.is_ratio:
            return RStar().significance(_with_df(question, df), value)
        statistic = ratio[0] / ratio[1]
        return Significance(statistic, *f_tails(statistic, *df), tuple(df))

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        stats = question.stats
        if isinstance(stats, Jackknifed) and not question.compares:
            df = effective_df(stats.df, stats.inflation)
            expected = df * stats.mean_square / chi2_quantile(scores, df)
            return question.from_link(stats.profile(question.parameter).log_value(expected))
        if question.is_ratio:
            return self._ratio_limits(question, scores)
        return scanned_limits(self, question, scores)

    def _ratio_limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """McKay's θ is bounded, so at large normal CVs the test can accept the farthest values.

        The interval then reaches them, whatever it rejects on the way.
        """
        limits = self._invert(question, scores, tolerance=1e-8, trust=1e-8)
        if not question.parameter.divides_by_mean:
            return limits
        for limit, score in zip(limits, scores, strict=True):
            farthest = np.exp(-np.sign(score) * _FAR_LOG_RATIO)
            accepted = self.significance(question, farthest).score / score < 1
            limit[accepted] = np.where(score[accepted] > 0, 0, np.inf)
        return limits

    def homogeneity(self, question: Equality) -> Significance:
        df = _Comparison.at(question, question.fit()).df
        deviance = _with_df(question, df).fit().deviance
        mean = _mean_deviance(df).sum(axis=0) - _mean_deviance(df.sum(axis=0))
        return Significance.chi2(deviance * question.df / mean, question.df)

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        """A ratio's limits would be these, if ρ stayed as it is at the estimate."""
        nominal = question.stats.df
        first, second = degrees_of_freedom(question, question.estimate)
        error = question.linked[1]
        elasticity = error / np.sqrt((2 / nominal).sum(axis=0))
        offset = log_f_quantile(scores, first, second)
        step = elasticity * np.sqrt(2 / first + 2 / second)
        return question.log_mle - elasticity * offset, step
