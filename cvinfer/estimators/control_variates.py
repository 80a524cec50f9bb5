"""Control variates: functions of the draws that follow the statistic, and have known moments."""

import numpy as np
from scipy import special

from ..numerics.arrays import EVERY, Array, spans
from ..numerics.draws import Draws, Noise
from ..numerics.quadrature import gauss_hermite
from ..numerics.tails import chi2_quantile
from ..parameters import Profile, ProfiledParameter
from ..questions import Question, narrow
from ..tables.stats import GroupStats


class VarianceDeviance:
    """Λ for equal normal variances, whose moments are known.

    It is the limit of Λ for equal CVs as they shrink, and so a very good control variate.
    With weights w, W = Σw and D the Dirichlet shares of the sums of squares,
    Λ = Σ w log(w/(W D)).
    """

    def __init__(self, question: Question) -> None:
        stats = question.stats
        df = stats.df[:, 0]
        weight = df if question.parameter.marginal else stats.nobs[:, 0]
        self._df = df
        self._weight = weight
        total = weight.sum()
        total_df = df.sum()
        each = np.log(weight / total) + special.digamma(total_df / 2) - special.digamma(df / 2)
        self.mean = (weight * each).sum()
        self.variance = (weight**2 * special.polygamma(1, df / 2)).sum()
        self.variance -= total**2 * special.polygamma(1, total_df / 2)

    def __call__(self, noise: Noise, _: slice) -> Array:
        weight = self._weight[:, None, None]
        estimates = noise.variance * (self._df / self._weight)[:, None, None]
        pooled = (weight * estimates).sum(axis=0) / weight.sum()
        return (weight * np.log(pooled / estimates)).sum(axis=0)


class LikelihoodGain:
    """The log-likelihood that many groups gain from their true common value to a typical fit.

    The signed root for that value is a smooth function of this sum, but for terms of order
    1/√groups. The groups are independent, so its moments need only one group's integrals.

    Parameters
    ----------
    mean, variance : ndarray
        The population that all groups share, shaped (1, analyses).
    """

    def __init__(self, question: Question, draws: Draws, mean: Array, variance: Array) -> None:
        self._parameter = narrow(question.parameter, ProfiledParameter)
        self._nobs = draws.nobs
        self._mean = mean[..., None]
        self._variance = variance[..., None]
        _, noise = next(iter(draws.blocks()))
        first = self._profile(self._nobs, noise.mean[..., :1], noise.variance[..., :1], EVERY)
        self._typical = first.fit_shared()
        self._true = first.coordinate(self._parameter.log_value(mean, variance))

    def __call__(self, noise: Noise, some: slice) -> Array:
        return self._gains(self._nobs, noise.mean, noise.variance, some).sum(axis=0)

    def cumulants(self, order: int) -> Array:
        """The first four, shaped (4, analyses, 1), by a Gauss rule of this order."""
        (for_variance, for_mean), weights = gauss_hermite(order, order)
        scores, which = np.unique(for_variance, return_inverse=True)
        sizes, counts = np.unique(self._nobs, return_counts=True)
        total = np.zeros((4, self._true.size))
        for some in spans(len(sizes), 16):
            nobs = sizes[some, None, None]
            chi2 = chi2_quantile(scores, nobs - 1)[..., which]
            gains = self._gains(nobs, for_mean / np.sqrt(nobs), chi2 / (nobs - 1), EVERY)
            mean = gains @ weights
            gains -= mean[..., None]
            squares = gains**2
            second = squares @ weights
            third = (squares * gains) @ weights
            fourth = squares**2 @ weights
            total += counts[some] @ np.array([mean, second, third, fourth - 3 * second**2])
        return total[..., None]

    def _profile(self, nobs: Array, for_mean: Array, for_variance: Array, some: slice) -> Profile:
        mean = self._mean[:, some]
        variance = self._variance[:, some]
        means = (mean + np.sqrt(variance) * for_mean).reshape(len(nobs), -1)
        variances = (variance * for_variance).reshape(len(nobs), -1)
        return self._parameter.profile(GroupStats(nobs[:, 0], means, variances))

    def _gains(self, nobs: Array, for_mean: Array, for_variance: Array, some: slice) -> Array:
        """Each group's gain, shaped (groups, analyses, draws)."""
        profile = self._profile(nobs, for_mean, for_variance, some)
        count = for_mean.shape[-1]
        typical = np.repeat(self._typical[:, some], count, axis=1)
        true = np.repeat(self._true[:, some], count, axis=1)
        return (profile.loglik(typical) - profile.loglik(true)).reshape(len(nobs), -1, count)


def regressed_moments(
    draws: Draws, values: Array, control: Array, cumulants: Array
) -> tuple[Array, Array]:
    """The mean and variance of `values`, given the first four cumulants of a control variate.

    A quadratic in the control is fitted to them, and its sample moments give way to its true ones.
    """
    centre = cumulants[0]
    scale = np.sqrt(cumulants[1])
    skewness = cumulants[2] / scale**3
    kurtosis = cumulants[3] / scale**4
    x = (control - centre) / scale
    terms = np.array([x, x**2 - 1, values - values.mean(axis=-1, keepdims=True)])
    means = draws.means(terms)
    covariance = draws.means(terms * terms[:, None]) - means * means[:, None]
    xx, xq, xy = covariance[0]
    qq, qy = covariance[1, 1:]
    yy = covariance[2, 2]
    determinant = xx * qq - xq**2
    linear = (qq * xy - xq * qy) / determinant
    quadratic = (xx * qy - xq * xy) / determinant
    explained = linear**2 + 2 * linear * quadratic * skewness + quadratic**2 * (2 + kurtosis)
    mean = draws.means(values) - linear * means[0] - quadratic * means[1]
    return mean, explained + yy - linear * xy - quadratic * qy
