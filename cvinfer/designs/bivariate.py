"""The statistics and the likelihood of a bivariate normal sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..numerics.tails import t_quantile, t_tails
from ..parameters import Measure, Parameter
from .likelihood import Likelihood, Terms, normal_loglik, standard_normal_at
from .statistics import ExactlyTested

LEAST_PAIRS = 4
#: Beyond this Fisher's z, a correlation is within 1e-10 of ±1.
PERFECT = 12.0
#: The ends of four ridges, as asinh of the means' offset in SDs and the log of a scale, and the
#: halvings that find a point on one.
_RIDGE_OFFSETS = np.array([[7.0], [-7.0], [0.0], [0.0]])
_RIDGE_SCALES = np.array([[0.0], [0.0], [7.0], [-3.0]])
_HALVINGS = 15


@dataclass(frozen=True, eq=False)
class Pairs(ExactlyTested):
    """Two groups of one size, and their correlation."""

    #: atanh of the correlation, which both groups hold.
    fisher_z: Array
    #: The number of each group's values that were dropped for lack of a partner.
    unmatched: Array

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return PairedLikelihood(parameter, self)

    def exact(self, parameter: Parameter, log_value: Array) -> Significance:
        """x + √ψ·y and x − √ψ·y are uncorrelated at the true ratio of variances ψ."""
        gap = (np.log(self.variance[0]) - np.log(self.variance[1]) - log_value) / 2
        df = self.df[0] - 1
        t = np.sqrt(df) * np.sinh(gap) * np.cosh(self.fisher_z[0])
        return Significance(t, *t_tails(t, df), (df,))

    def exact_limits(self, parameter: Parameter, scores: Array) -> Array:
        df = self.df[0] - 1
        gap = np.arcsinh(t_quantile(scores, df) / (np.sqrt(df) * np.cosh(self.fisher_z[0])))
        return np.log(self.variance[0]) - np.log(self.variance[1]) - 2 * gap

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array | None:
        """The log of a ratio of variances has variance 4(1 − ρ²)/n."""
        if parameter.measure is not Measure.VARIANCE:
            return None
        return 2 / (np.cosh(self.fisher_z[0]) * np.sqrt(self.nobs[0]))

    def exact_source(self, parameter: Parameter) -> str:
        return "t test of Pitman (1939) and Morgan (1939)"


def difference_sd(first_variance: Array, second_variance: Array, fisher_z: Array) -> Array:
    """The SD of the pairs' differences, with all its digits at any correlation."""
    first = np.sqrt(first_variance)
    second = np.sqrt(second_variance)
    return np.sqrt((first - second) ** 2 + 4 * first * second / (1 + np.exp(2 * fisher_z)))


class PairDifferences(Pairs):
    """Pairs whose means are compared, by the t test of their differences."""

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array:
        return self._difference_error

    def exact(self, parameter: Parameter, log_value: Array) -> Significance:
        t = (self.mean[0] - self.mean[1] - log_value) / self._difference_error
        return Significance(t, *t_tails(t, self.df[0]), (self.df[0],))

    def exact_limits(self, parameter: Parameter, scores: Array) -> Array:
        return self.mean[0] - self.mean[1] - t_quantile(scores, self.df[0]) * self._difference_error

    def exact_source(self, parameter: Parameter) -> str:
        return "paired t test on the logs"

    @property
    def _difference_error(self) -> Array:
        spread = difference_sd(self.variance[0], self.variance[1], self.fisher_z[0])
        return spread / np.sqrt(self.nobs[0])


class _Population(NamedTuple):
    """A bivariate normal law. All but `zeta`, its Fisher's z, have a first axis of groups."""

    log_values: Array
    mean: Array
    variance: Array
    zeta: Array


class PairedLikelihood(Likelihood[Pairs]):
    """The bivariate normal likelihood or, for a marginal parameter, Wishart's of the scatter.

    With ρ = tanh ζ and a, b the two standardised values, a pair adds
    log(cosh ζ/(σ₁σ₂)) − (a² + (b cosh ζ − a sinh ζ)²)/2. The statistics are the moments of u,
    the first value, and v, the second's residual on it, both in units of their sample SDs.
    """

    @cached_property
    def _zeta(self) -> Array:
        zeta = self.stats.fisher_z[:1]
        has_likelihood = (np.abs(zeta) < PERFECT) & (self.stats.nobs[:1] >= LEAST_PAIRS)
        return np.where(has_likelihood, zeta, np.nan)

    @cached_property
    def _count(self) -> Array:
        return (self.stats.df if self.parameter.marginal else self.stats.nobs)[:1]

    @cached_property
    def observed(self) -> Terms:
        """n, Σu, Σv, Σu², Σv² and Σuv."""
        df = self.stats.df[:1]
        return self._count, 0, 0, df, df, 0

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        zeta, *own = nuisance
        first, second = own or (0, 0)
        return *self._margin(0, log_values, first), *self._margin(1, log_values, second), zeta

    def _margin(self, group: int, log_values: Smooth, nuisance: Smooth) -> Terms:
        at = slice(group, group + 1)
        return standard_normal_at(
            self.parameter, log_values[at], nuisance, self.stats.mean[at], self.stats.variance[at]
        )

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        mean1, log_sd1, mean2, log_sd2, zeta = population
        n, u, v, uu, vv, uv = statistics
        cosh = np.cosh(zeta)
        weight = np.exp(-log_sd1)
        on_second = np.exp(-log_sd2) * cosh
        on_first = weight * np.sinh(zeta)
        # b cosh ζ − a sinh ζ = on_u·u + on_v·v − level.
        on_u = on_second * np.tanh(self._zeta) - on_first
        on_v = on_second / np.cosh(self._zeta)
        level = on_second * mean2 - on_first * mean1
        squares = weight**2 * (uu + mean1 * (n * mean1 - 2 * u))
        squares = squares + uu * on_u**2 + vv * on_v**2 + n * level**2
        cross = 2 * uv * on_u * on_v - (2 * u * on_u + 2 * v * on_v) * level
        return n * (np.log(cosh) - log_sd1 - log_sd2) - 0.5 * (squares + cross)

    def expected(self, population: Terms) -> Terms:
        u, log_sd1, mean2, log_sd2, zeta = population
        sd = np.exp(log_sd1)
        residual_sd = np.exp(log_sd2) / np.cosh(zeta)
        cosh = np.cosh(self._zeta)
        sinh = np.sinh(self._zeta)
        v = mean2 * cosh - u * sinh
        slope = residual_sd * np.sinh(zeta) * cosh - sd * sinh
        vv = v**2 + slope**2 + (residual_sd * cosh) ** 2
        return [self._count * x for x in (1, u, v, u**2 + sd**2, vv, u * v + sd * slope)]

    @property
    def _ml_variance(self) -> Array:
        return self.stats.variance * self.stats.df / self._count

    def mle(self) -> tuple[Array, Array]:
        log_values = self.parameter.log_value(self.stats.mean, self._ml_variance)
        return log_values, self.starting_values(log_values)[0]

    def starting_values(self, log_values: Array) -> list[Array]:
        """Each group's best fit by itself, and the correlation that the pairs show about those."""
        stats = self.stats
        own = self.parameter.nuisance_at(log_values, stats.mean, self._ml_variance)
        mean, log_sd = standard_normal_at(
            self.parameter, log_values, own, stats.mean, stats.variance
        )
        w1, w2 = np.exp(-log_sd)
        e1, e2 = mean * np.exp(-log_sd)

        def scatter(sign: int) -> Array:
            """The sum of squares of a + sign·b."""
            spread = (w1 - w2) ** 2 + 4 * w1 * w2 * special.expit(2 * sign * self._zeta)
            return stats.df[:1] * spread + self._count * (e1 + sign * e2) ** 2

        zeta = np.log(scatter(1) / scatter(-1)) / 2
        return [(zeta if self.parameter.marginal else np.concatenate([zeta, own]))[:, None]]

    @property
    def unimodal_deviance(self) -> Array:
        """Searches from random starts find a second maximum only beyond a deviance of about n."""
        return np.maximum(super().unimodal_deviance, self.stats.df[0] - 1.5)

    def least_deviance(self, log_values: Array) -> Array:
        """A lower bound on the deviance at log values shaped (groups, trials, analyses).

        The pairs are at least as unlikely as either group by itself.
        """
        mean = self.stats.mean[:, None]
        variance = self._ml_variance[:, None]
        own = self.parameter.nuisance_at(log_values, mean, variance)
        margins = standard_normal_at(self.parameter, log_values, own, mean, variance)
        return self._count * (-2 * normal_loglik(*margins, (1, 0, 1)) - 1).max(axis=0)

    def ridge_starts(self, excess: Callable[[Array], Array]) -> list[tuple[Array, Array]]:
        """Log values and nuisance parameters at which `excess` of the log values is 0, or NaN.

        They have means along the pairs' principal axis, or SDs scaled alike. In closely correlated
        groups a maximum can lie there, far from both estimates, and other starts would miss it.
        """
        side = np.sign(excess(self._on_ridges(np.zeros((1, 1))).log_values))
        crosses = side * excess(self._on_ridges(np.ones((1, 1))).log_values) < 0
        place = np.full(crosses.shape, 0.5)
        for halving in range(2, _HALVINGS):
            short = side * excess(self._on_ridges(place).log_values) > 0
            place += np.where(short, 1, -1) / 2**halving
        log_values, mean, variance, zeta = self._on_ridges(np.where(crosses, place, np.nan))

        own = self.parameter.nuisance_at(log_values, mean, variance)
        if self.parameter.divides_by_mean:  # that nuisance is relative to the sample's mean
            own = own + np.log(mean / self.stats.mean[:, None])
        nuisance = zeta[None] if self.parameter.marginal else np.concatenate([zeta[None], own])
        ridges = np.flatnonzero(crosses.any(axis=1))
        return [(log_values[:, ridge], nuisance[:, ridge, None]) for ridge in ridges]

    def _on_ridges(self, place: Array) -> _Population:
        """The populations at these shares of the ridges' lengths, shaped (ridges, analyses)."""
        offset = np.sinh(place * _RIDGE_OFFSETS)
        square_scale = (1 + offset**2) * np.exp(2 * place * _RIDGE_SCALES)
        variance = self._ml_variance[:, None]
        direction = np.array([np.ones_like(self._zeta), np.sign(self._zeta)])
        mean = self.stats.mean[:, None] + direction * np.sqrt(variance) * offset
        if self.parameter.divides_by_mean:
            mean = np.maximum(mean, 1e-100)
        variance = variance * square_scale
        zeta = np.arcsinh(np.sinh(self._zeta) * np.sqrt(square_scale))
        return _Population(self.parameter.log_value(mean, variance), mean, variance, zeta)
