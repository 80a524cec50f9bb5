"""The likelihood ratio, and its corrections that need no simulation."""

import numpy as np

from ..designs.bivariate import Pairs
from ..numerics.arrays import LOG_MAX, Array
from ..numerics.significance import Significance
from ..parameters import GeometricMeanParameter
from ..questions import Equality, ScalarQuestion
from .base import Curve, Estimator
from .protocol import Remarks, Scope
from .scan import largest_uncorrected, scanned_limits

#: Simulation finds a ratio's confidence set in pieces only where a group is no larger than this.
_MOST_FOR_PIECES = 5


def log_limits(estimator: Estimator, question: ScalarQuestion, scores: Array) -> Array:
    """The logs of an estimator's limits, kept finite so that a search can start from them."""
    return np.clip(np.log(estimator.limits(question, scores)), -LOG_MAX, LOG_MAX)


def _far_values(
    question: ScalarQuestion, scores: Array, guess: Array, is_costly: bool
) -> tuple[Array, Array]:
    """Analysis numbers, and log values beyond a ratio's limits that a test might yet accept.

    As the value moves out, the global maximum can jump from a fit that raises one small group's σ²
    to one that raises the other's, and a corrected statistic then drops. The values reach out to
    where r is `largest_uncorrected`. If the test `is_costly`, only those past a jump are kept;
    r* can also dip just before one.
    """
    small = np.broadcast_to(question.stats.nobs.min(axis=0) <= _MOST_FOR_PIECES, len(question))
    owner = np.flatnonzero(small)
    if not (owner.size and question.compares) or question.parameter.is_spread:
        return owner[:0], np.empty(0)
    some = question.take(owner)
    scores = scores[:, owner]
    centre = some.log_mle
    sides = np.sign(scores)
    far = log_limits(_RoughLikelihoodRatio(), some, largest_uncorrected(scores))
    near = np.maximum(np.abs(guess[:, owner] - centre), 1e-300)
    far = np.maximum(np.abs(far - centre), 1e-300)
    values = np.clip(centre - sides * np.geomspace(near, far, 17), -LOG_MAX, LOG_MAX)
    owner = np.broadcast_to(owner, values.shape)
    if not is_costly:
        return owner.ravel(), values.ravel()

    probes = question.take(owner.ravel())
    fit = probes.fit(values.ravel())
    profile = probes.profile
    first_loses_more = np.less(*profile.loglik(fit.x) - profile.max_loglik()).reshape(values.shape)
    jumped = first_loses_more != first_loses_more[0]
    return owner[jumped], values[jumped]


def _outermost_accepted(
    scores: Array, curve: Curve, guess: Array, owner: Array, candidate: Array
) -> Array:
    """Move the search for each limit out to the farthest candidate that the test accepts.

    Where the confidence set is in several pieces, the interval then spans them all.
    """
    if not owner.size:
        return guess
    guess = guess.copy()
    found = curve(np.exp(candidate), owner).score
    for target, start in zip(scores[:, owner], guess, strict=True):
        lower = (target > 0) & (found < target)
        upper = (target < 0) & (found > target)
        np.minimum.at(start, owner[lower], candidate[lower])
        np.maximum.at(start, owner[upper], candidate[upper])
    return guess


def guess_for_correction(
    question: ScalarQuestion, scores: Array, curve: Curve, *, is_costly: bool
) -> Array:
    """Where to seek a corrected statistic's log limits: at the uncorrected ones, or beyond."""
    guess = log_limits(_RoughLikelihoodRatio(), question, scores)
    far = _far_values(question, scores, guess, is_costly)
    guess = _outermost_accepted(scores, curve, guess, *far)
    return _outermost_accepted(scores, curve, guess, *question.fitter.competing_maxima())


class _FromFits(Estimator):
    """A method each of whose p-values needs a constrained fit."""

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """Numerical fits, and ratios of geometric means, start from a scan."""
        is_geometric = isinstance(question.parameter, GeometricMeanParameter)
        if question.has_profile and not (is_geometric and question.compares):
            return super().limits(question, scores)
        return scanned_limits(self, question, scores)


class LikelihoodRatio(_FromFits):
    """The signed root r against N(0, 1), or Λ against χ². Liberal in small samples."""

    name = "lr"
    description = "uncorrected likelihood ratio"
    source = "Wilks (1938)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        return Significance.normal(question.fit(question.link(value)).statistic)

    def homogeneity(self, question: Equality) -> Significance:
        return Significance.chi2(question.fit().deviance, question.df)

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        _, error = question.linked
        guess = question.log_mle - scores * error / 2
        return _outermost_accepted(scores, curve, guess, *question.fitter.competing_maxima()), error


class _RoughLikelihoodRatio(LikelihoodRatio):
    """Limits that are only a place to start from."""

    def _tolerance(self, scores: Array) -> Array | float:
        return 0.02


class RStar(_FromFits):
    """r* = r + log(u/r)/r, which is standard normal to third order.

    The correction is 0/0 at the estimate, so within 0.02 standard errors of it r* is
    interpolated linearly.
    """

    name = "rstar"
    description = "modified signed likelihood root r*"
    source = "Barndorff-Nielsen (1991); Lee (2013)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        linked = question.link(value)
        statistic = self._r_star(question, linked)
        centre = question.log_mle
        gap = 0.02 * question.linked[1]
        near = np.flatnonzero(np.abs(linked - centre) < gap)
        if near.size:
            question = question.take(near)
            centre = centre[near]
            gap = gap[near]
            below = self._r_star(question, centre - gap)
            above = self._r_star(question, centre + gap)
            position = (linked[near] - centre + gap) / (2 * gap)
            statistic[near] = below + position * (above - below)
        return Significance.normal(statistic)

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        return guess_for_correction(question, scores, curve, is_costly=False), question.linked[1]

    @staticmethod
    def _r_star(question: ScalarQuestion, linked: Array) -> Array:
        fit = question.fit(linked)
        r = fit.statistic
        # So far out that u overflows or underflows, the correction is immaterial.
        correction = np.log(question.fitter.wald_statistic(fit) / r) / r
        r_star = np.where(~np.isfinite(correction) & (np.abs(r) > 20), r, r + correction)
        if question.parameter.divides_by_mean and isinstance(question.stats, Pairs):
            # The fit can lie where both means are zero, and u with them. A bound takes over.
            least = (np.abs(r) - 1) / 1.4
            collapsed = (np.abs(r) > 2) & ~(r_star * np.sign(r) > least)
            return np.where(collapsed, np.copysign(least, r), r_star)
        return r_star


class Skovgaard(Estimator):
    """Λ(1 − log γ/Λ)² against χ²(d), with

    γ = √(|Σ̃|/|Σ̂|) √(|j̃|/|ĩ|) S^(d/2) / (Λ^(d/2 − 1) Q).

    Σ is the covariance of the sufficient statistics, j̃ and ĩ are the null model's observed
    and expected information, S is the score statistic and Q the product of the score and the
    departure of the canonical parameter. As Λ → 0 the correction's limit depends on the
    direction of approach, so below Λ = 0.01 it is faded out.
    """

    name = "skovgaard"
    description = "likelihood ratio with Skovgaard's correction"
    source = "Skovgaard (2001); Gill (2004)"

    def homogeneity(self, question: Equality) -> Significance:
        fit = question.fit()
        nobs = question.stats.nobs
        d = question.df
        deviance = fit.deviance
        residual, ratio, expected, nuisance = question.profile.normal_fit(fit.x)
        observed = question.profile.geometry(fit.x).information

        excess = ratio + residual**2 - 1
        s = (nobs * (residual**2 + excess**2 / 2)).sum(axis=0)
        q = (nobs * (residual**2 + (ratio - 1) ** 2) / ratio).sum(axis=0) / 2
        q += (nobs * residual**2).sum(axis=0) / 2
        log_gamma = (
            np.log(nuisance / ratio**3).sum(axis=0) / 2
            + np.log(observed.sum(axis=0) / expected.sum(axis=0)) / 2
            + d / 2 * np.log(s / deviance)
            + np.log(deviance / q)
        )
        corrected = deviance * (1 - log_gamma / np.maximum(deviance, 0.01)) ** 2
        return Significance.chi2(np.where(deviance < 1e-9, deviance, corrected), d)

    def remarks_within(self, scope: Scope) -> Remarks:
        groups = scope.most_groups
        if groups <= 10 or groups <= np.median(scope.nobs) ** 2 / 2:
            return Remarks(self.source)
        warning = (
            "With so many small groups, method 'skovgaard' overcorrects, and its p-value is "
            "too large. Use 'standardized'."
        )
        return Remarks(self.source, warnings=(warning,))
