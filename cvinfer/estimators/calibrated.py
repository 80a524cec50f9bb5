"""The likelihood ratio, calibrated by simulation at the constrained fit."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..numerics.arrays import Array
from ..numerics.draws import jackknife_error
from ..parameters import Parameter
from ..questions import ConstrainedFit, Equality, Question, ScalarQuestion
from .base import Curve, Significance
from .likelihood import guess_for_correction, log_limits
from .null import NullLaw, is_pivotal, uses_lattice
from .simulated import Simulated

_PILOT_DRAWS = 512


def _with_error(estimates: Significance) -> Significance:
    """Collapse a test that was repeated with each jackknife estimate of the moments."""
    smaller, larger = estimates.smaller, estimates.larger
    lesser = np.where(smaller[:, :1] < larger[:, :1], smaller, larger)
    return Significance(
        estimates.statistic[:, 0],
        smaller[:, 0],
        larger[:, 0],
        estimates.df,
        jackknife_error(lesser),
    )


class Calibrated(Simulated, ABC):
    """A likelihood ratio method whose interval reuses the same draws at every value."""

    #: Whether a scalar question simulates the signed root r, rather than Λ.
    _signed: ClassVar[bool] = True

    @abstractmethod
    def _calibrate(
        self, fit: ConstrainedFit, law: NullLaw, spread: Array, df: int | None
    ) -> Significance:
        """Judge the observed fit against its law. `df` is None for a scalar question."""

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        return self._curve(question)(value, np.arange(len(question)))

    def homogeneity(self, question: Equality) -> Significance:
        law, fit = NullLaw(question, self._draws(question), signed=False), question.fit()
        return self._calibrate(fit, law, law.spread(question, fit), question.df)

    def _curve(self, question: ScalarQuestion) -> Curve:
        law = NullLaw(question, self._draws(question), self._signed)

        def curve(value: Array, index: Array) -> Significance:
            some = question.take(index)
            fit = some.fit(np.log(value))
            return self._calibrate(fit, law, law.spread(some, fit), None)

        return curve

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        """Start from a pilot's limits, and its slope there, to save costly steps."""
        if self._n_draws() < 8 * _PILOT_DRAWS or uses_lattice(question):
            return guess_for_correction(question, scores, curve, sparing=True), question.linked[1]
        pilot = _Pilot(_PILOT_DRAWS, self.rng) if self._signed else Bartlett(_PILOT_DRAWS, self.rng)
        guess = log_limits(pilot, question, scores)
        error, analysis = question.linked[1], np.tile(np.arange(len(question)), len(scores))
        nudged = pilot._curve(question)(np.exp(guess + error / 20).ravel(), analysis)
        fall = 20 * (scores - nudged.score.reshape(scores.shape))
        scale = error / np.clip(np.nan_to_num(fall, nan=1), 0.01, 100)
        return guess, scale

    def _tolerance(self, scores: Array) -> Array | float:
        return 1e-6

    def _shares_draws(self, question: Question) -> bool:
        return is_pivotal(question) or uses_lattice(question)


class Bartlett(Calibrated):
    """Λ·d/mean(Λ) against χ²(d); for a scalar, its signed root against N(0, 1).

    For equal lognormal CVs the mean is known, and nothing is simulated.

    Parameters
    ----------
    n_sim : int, optional
        The number of draws: by default 32,768 for a test of equality, and otherwise 8,192.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "bartlett"
    description = "Bartlett-corrected likelihood ratio"
    source = "Wong and Jiang (2019)"
    _signed = False

    def _calibrate(
        self, fit: ConstrainedFit, law: NullLaw, spread: Array, df: int | None
    ) -> Significance:
        observed, (mean, _) = fit.statistic[:, None], law.moments(spread)
        if df is None:
            return _with_error(Significance.normal(observed / np.sqrt(mean)))
        return _with_error(Significance.chi2(observed * df / mean, df))


class Standardized(Calibrated):
    """(r − mean)/SD against N(0, 1), or √(2d)(Λ − mean)/SD + d, floored at 0, against χ²(d).

    Parameters
    ----------
    n_sim : int, optional
        The number of draws: by default 32,768 for a test of equality, and otherwise 8,192.
    rng : int or numpy.random.Generator, optional
        The seed. The default is fixed.
    """

    name = "standardized"
    description = "standardized likelihood ratio"

    def _calibrate(
        self, fit: ConstrainedFit, law: NullLaw, spread: Array, df: int | None
    ) -> Significance:
        mean, sd = law.moments(spread)
        z = (fit.statistic[:, None] - mean) / sd
        if df is None:
            return _with_error(Significance.normal(z))
        return _with_error(Significance.chi2(np.maximum(np.sqrt(2 * df) * z + df, 0), df))

    def _citation(self, question: type[Question], parameter: Parameter) -> str:
        paper = "Lee (2014)" if parameter.is_spread else "Oral (2017)"
        return f"Krishnamoorthy and {paper}; DiCiccio et al. (2001)"


class _Pilot(Standardized):
    """A rough first search, which need be no more precise than its few draws."""

    def _tolerance(self, scores: Array) -> Array | float:
        return 0.003


class Bootstrap(Calibrated):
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
    _counts_draws = True

    def _calibrate(
        self, fit: ConstrainedFit, law: NullLaw, spread: Array, df: int | None
    ) -> Significance:
        observed = fit.statistic
        above, error = np.empty_like(observed), np.empty_like(observed)
        for some in law.draws.batches(len(observed)):
            simulated = law.statistics(spread[:, some])
            hits = simulated >= observed[some, None]
            failed = np.isnan(simulated.sum(axis=1) + observed[some])
            above[some] = np.where(failed, np.nan, hits.sum(axis=1))
            error[some] = self._share_error(hits)
        smaller, larger = (np.array([self._n_draws() - above, above]) + 1) / (self._n_draws() + 1)
        return Significance(observed, smaller, larger, () if df is None else (df,), error)

    def _tolerance(self, scores: Array) -> Array | float:
        """The p-value moves in steps of one draw, so half a step is as near as it gets."""
        return 0.51 / (self._n_draws() + 1) * np.sqrt(2 * np.pi) * np.exp(scores**2 / 2)
