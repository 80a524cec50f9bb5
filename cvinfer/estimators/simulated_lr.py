"""The likelihood ratio, calibrated by simulation at the constrained fit."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..designs.statistics import Resampled
from ..numerics.arrays import Array
from ..numerics.draws import REPLICATES, Draws
from ..numerics.quadrature import ContrastRule, VariancesRule, balanced_draws
from ..numerics.significance import Significance
from ..parameters import GeometricMeanParameter
from ..questions import ConstrainedFit, Equality, Question, Ratio, ScalarQuestion
from .base import Curve
from .control_variates import VarianceDeviance
from .likelihood import guess_for_correction, log_limits
from .null_distribution import Moments, NullDistribution, is_pivotal, pools_many, uses_lattice
from .protocol import Evaluation, EvaluationMode, Remarks, Scope
from .resampled import by_resampling, resampled_moments
from .simulated import (
    USUAL_DRAWS,
    Simulated,
    as_seed,
    by_counting,
    by_draws,
    by_quadrature,
    half_step,
    share_error,
)

#: The moments of r converge faster than those of Λ, and a refitted data set is costly.
_FEWER_DRAWS = 8192
_PILOT_DRAWS = 512
#: From this many analyses of the same sizes, three means take few, balanced draws.
_LEAST_BATCH = 8
#: Groups times draws, which set the precision of a common CV of many groups.
_POOLED_SAMPLES = 2**18


def _with_error(estimates: Significance) -> Significance:
    """Collapse a test that was repeated with each estimate of the `Moments`."""
    smaller = estimates.smaller
    larger = estimates.larger
    lesser = np.where(smaller[:, :1] < larger[:, :1], smaller, larger)
    error = np.sqrt((1 - 1 / REPLICATES) * ((lesser - lesser[:, :1]) ** 2).sum(axis=1))
    return Significance(estimates.statistic[:, 0], smaller[:, 0], larger[:, 0], estimates.df, error)


class SimulatedLikelihoodRatio(Simulated, ABC):
    """A likelihood ratio method whose interval reuses the same draws at every value."""

    #: Whether a scalar question simulates the signed root r, rather than Λ.
    _signed: ClassVar[bool] = True

    @abstractmethod
    def _calibrate(
        self, fit: ConstrainedFit, null: NullDistribution, spread: Array, df: int | None
    ) -> Significance:
        """Refer the statistic to its null distribution. `df` is None for a scalar question."""

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        return self._curve(question)(value, np.arange(len(question)))

    def homogeneity(self, question: Equality) -> Significance:
        null = NullDistribution(question, self._points(question), signed=False)
        fit = question.fit()
        return self._calibrate(fit, null, null.spread(question, fit), question.df)

    def _points(self, question: Question) -> Draws:
        """The draws, or what stands in for them."""
        evaluation = self.plan_evaluation(question)
        nobs = question.stats.nobs[:, 0]
        if evaluation.mode is EvaluationMode.QUADRATURE:
            return VariancesRule(nobs) if question.parameter.marginal else ContrastRule(nobs)
        if evaluation.mode is EvaluationMode.FEW_DRAWS and not pools_many(question):
            return balanced_draws(nobs, evaluation.draws, as_seed(self.rng))
        return self._draws(question, evaluation.draws)

    def _curve(self, question: ScalarQuestion) -> Curve:
        null = NullDistribution(question, self._points(question), self._signed)

        def curve(value: Array, index: Array) -> Significance:
            some = question.take(index)
            fit = some.fit(np.log(value))
            return self._calibrate(fit, null, null.spread(some, fit), None)

        return curve

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        """Where each step is costly, start from a pilot's limits and its slope there."""
        evaluation = self.plan_evaluation(question)
        _, error = question.linked
        if evaluation.shared or evaluation.draws < 8 * _PILOT_DRAWS:
            return guess_for_correction(question, scores, curve, is_costly=True), error
        pilot = _Pilot(_PILOT_DRAWS, self.rng) if self._signed else Bartlett(_PILOT_DRAWS, self.rng)
        guess = log_limits(pilot, question, scores)
        analysis = np.tile(np.arange(len(question)), len(scores))
        nudged = pilot._curve(question)(np.exp(guess + error / 20).ravel(), analysis)
        fall = 20 * (scores - nudged.score.reshape(scores.shape))
        return guess, error / np.clip(np.nan_to_num(fall, nan=1), 0.01, 100)

    def _tolerance(self, scores: Array) -> Array | float:
        return 1e-6


class MomentCorrected(SimulatedLikelihoodRatio, ABC):
    """A method that needs only the statistic's mean and SD.

    Those are smooth integrals. Unless `n_sim` says otherwise, they take the fewest points that
    keep a p-value below 0.1 within 0.004.
    """

    @abstractmethod
    def _correct(self, observed: Array, moments: Moments, df: int | None) -> Significance:
        """The test with each estimate of the moments. `observed` is a column."""

    def plan_evaluation(self, question: Question) -> Evaluation:
        if isinstance(question.stats, Resampled):
            return by_resampling(question, self.n_sim or _FEWER_DRAWS)
        if is_pivotal(question):
            return Evaluation()

        shared = uses_lattice(question)
        parameter = question.parameter
        if self.n_sim is not None:
            return by_draws(question, self.n_sim, shared=shared)
        if isinstance(question, Ratio) and (parameter.marginal or not parameter.is_spread):
            return by_quadrature(question, shared=shared)
        three_means = question.n_groups == 3 and not parameter.is_spread
        if three_means and len(question) >= _LEAST_BATCH:  # which no rule or lattice serves
            draws = 1024 if question.stats.nobs.min() >= 5 else 2048
            return by_draws(
                question, 2 * draws if question.omnibus else draws, EvaluationMode.FEW_DRAWS
            )
        if pools_many(question):
            draws = max(2 ** int(np.log2(_POOLED_SAMPLES / question.n_groups)), 8 * REPLICATES)
            return by_draws(question, draws, EvaluationMode.FEW_DRAWS, shared=shared)
        return by_draws(question, USUAL_DRAWS if question.omnibus else _FEWER_DRAWS, shared=shared)

    def homogeneity(self, question: Equality) -> Significance:
        evaluation = self.plan_evaluation(question)
        if evaluation.mode is EvaluationMode.CLOSED_FORM:
            fit = question.fit()
            known = VarianceDeviance(question)
            ones = np.ones((len(question), 1))
            moments = Moments(known.mean * ones, np.sqrt(known.variance) * ones)
        elif not isinstance(question.stats, Resampled):
            return super().homogeneity(question)
        else:
            fit = question.fit()
            moments = resampled_moments(question, fit, evaluation.draws, as_seed(self.rng))
        return _with_error(self._correct(fit.statistic[:, None], moments, question.df))

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """The curve is smooth and each step costly, so the last step goes unchecked."""
        if self.n_sim is not None:
            return super().limits(question, scores)
        if self.plan_evaluation(question).mode is EvaluationMode.FEW_DRAWS:
            return self._invert(question, scores, tolerance=1e-4, trust=1e-3)
        return self._invert(question, scores, tolerance=1e-6, trust=1e-6)

    def _calibrate(
        self, fit: ConstrainedFit, null: NullDistribution, spread: Array, df: int | None
    ) -> Significance:
        return _with_error(self._correct(fit.statistic[:, None], null.moments(spread), df))


class Bartlett(MomentCorrected):
    """Λ·d/mean(Λ) against χ²(d); for a scalar, its signed root against N(0, 1).

    For equal lognormal CVs the mean is known, and nothing is simulated.

    Parameters
    ----------
    n_sim : int, optional
        The number of draws. Without it, a ratio of lognormal CVs or means is integrated. Other
        questions take up to 8,192 draws, or 32,768 for a test of equality.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "bartlett"
    description = "Bartlett-corrected likelihood ratio"
    source = "Wong and Jiang (2019)"
    _signed = False

    def _correct(self, observed: Array, moments: Moments, df: int | None) -> Significance:
        if df is None:
            return Significance.normal(observed / np.sqrt(moments.mean))
        return Significance.chi2(observed * df / moments.mean, df)


class Standardized(MomentCorrected):
    """(r − mean)/SD against N(0, 1), or √(2d)(Λ − mean)/SD + d, floored at 0, against χ²(d).

    Parameters
    ----------
    n_sim : int, optional
        The number of draws. Without it, a ratio of lognormal CVs or means is integrated. Other
        questions take up to 8,192 draws, or 32,768 for a test of equality.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "standardized"
    description = "standardized likelihood ratio"

    def _correct(self, observed: Array, moments: Moments, df: int | None) -> Significance:
        z = (observed - moments.mean) / moments.sd
        if df is None:
            return Significance.normal(z)
        return Significance.chi2(np.maximum(np.sqrt(2 * df) * z + df, 0), df)

    def remarks_within(self, scope: Scope) -> Remarks:
        # Krishnamoorthy's papers do not cover geometric means.
        if isinstance(scope.parameter, GeometricMeanParameter):
            return Remarks("DiCiccio et al. (2001)")
        paper = "Lee (2014)" if scope.parameter.is_spread else "Oral (2017)"
        return Remarks(f"Krishnamoorthy and {paper}; DiCiccio et al. (2001)")


class _Pilot(Standardized):
    """A rough first search, which need be no more precise than its few draws."""

    def _tolerance(self, scores: Array) -> Array | float:
        return 0.003


class Bootstrap(SimulatedLikelihoodRatio):
    """The share of simulated statistics at least as extreme: (count + 1)/(n_sim + 1).

    Parameters
    ----------
    n_sim : int, default 32768
        The number of draws.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "bootstrap"
    description = "parametric bootstrap of the likelihood ratio"
    source = "Verrill and Johnson (2007)"

    def plan_evaluation(self, question: Question) -> Evaluation:
        shared = is_pivotal(question) or uses_lattice(question)
        return by_counting(question, self.n_sim or USUAL_DRAWS, shared=shared)

    def _calibrate(
        self, fit: ConstrainedFit, null: NullDistribution, spread: Array, df: int | None
    ) -> Significance:
        observed = fit.statistic
        slack = null.statistics_error(spread)
        above = np.empty_like(observed)
        error = np.empty_like(observed)
        for some in null.draws.batches(len(observed)):
            simulated = null.statistics(spread[:, some])
            hits = simulated >= observed[some, None]
            failed = np.isnan(simulated.sum(axis=1) + observed[some])
            above[some] = np.where(failed, np.nan, hits.sum(axis=1))
            in_doubt = np.abs(simulated - observed[some, None]) < slack[some]
            error[some] = np.hypot(share_error(hits), in_doubt.mean(axis=1) / 2)
        total = null.draws.n_sim
        smaller = (total - above + 1) / (total + 1)
        larger = (above + 1) / (total + 1)
        return Significance(observed, smaller, larger, () if df is None else (df,), error)

    def _tolerance(self, scores: Array) -> Array | float:
        return half_step(self.n_sim or USUAL_DRAWS, scores)
