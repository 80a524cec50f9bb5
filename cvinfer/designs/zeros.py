"""True zeros: a value is positive with probability p, and then lognormal."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._errors import plural
from ..inputs.rows import Placed
from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.draws import Noise
from ..parameters import Parameter
from ..tables.samples import tabulate
from ..tables.sources import Observations
from ..tables.table import GroupTable, RawScale
from .base import Description, Design, Refusal, Residuals
from .likelihood import Likelihood, NormalLikelihood, Terms, normal_moments
from .statistics import Pivoted, Resampled, normal_pivots


@dataclass(frozen=True, eq=False)
class TwoParts(Pivoted, Resampled):
    """The normal sample of the k positive values' logs, and the number of zeros."""

    zeros: Array

    @property
    def total(self) -> Array:
        return self.nobs + self.zeros

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return _TwoPartLikelihood(parameter, self)

    def pooled_likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return _PooledLikelihood(parameter, self)

    def log_estimate(self, parameter: Parameter) -> Array:
        return parameter.log_estimate(self) + np.log(self.nobs / self.total)

    def log_std_error(self, parameter: Parameter) -> Array:
        for_share = (self.zeros + 0.5) / (self.nobs + 0.5) / self.total
        return np.sqrt(parameter.log_std_error(self) ** 2 + for_share)

    @property
    def precisions(self) -> Array:
        """n/(s² + 1 − p), with p pooled: a group's own would favour those that lacked zeros."""
        return self.total / (self.variance + self.zeros.sum(axis=0) / self.total.sum(axis=0))

    @property
    def noise_sizes(self) -> Array:
        """The positive values, and the two χ² variables of a Beta(k + ½, n − k + ½) draw."""
        nobs, zeros = np.broadcast_arrays(self.nobs, self.zeros)
        return np.concatenate([nobs, 2 * nobs + 2, 2 * zeros + 2])

    def log_pivots(self, parameter: Parameter, noise: Noise) -> Array:
        groups = len(self.mean)
        normal = Noise(noise.mean[:groups], noise.variance[:groups], noise.variance_score[:groups])
        chi2 = noise.variance * (self.noise_sizes[:, :1, None] - 1)
        _, positive, zero = np.split(chi2, 3)
        return parameter.log_value(*normal_pivots(self, normal)) - np.log1p(zero / positive)

    def resample(
        self, parameter: Parameter, population: Terms, count: int, rng: np.random.Generator
    ) -> Self:
        mean, log_sd, log_share = population
        total = self.total.astype(int)
        positive = rng.binomial(total, np.exp(log_share), (len(total), count))
        nobs = np.maximum(positive, 2.0)
        drawn_mean = mean + np.exp(log_sd) * rng.standard_normal(nobs.shape) / np.sqrt(nobs)
        variance = np.exp(2 * log_sd) * rng.chisquare(nobs - 1) / (nobs - 1)
        return type(self)(
            nobs=nobs,
            mean=self.mean + np.sqrt(self.variance) * drawn_mean,
            variance=np.where(positive > 1, self.variance * variance, np.nan),
            zeros=total - nobs,
        )


class _TwoPartLikelihood(NormalLikelihood[TwoParts]):
    """The positive values' likelihood, and a binomial one with half a count added to each outcome.

    The halves keep the fit off the boundary when there is no zero. The last nuisance is log p.
    """

    @property
    def _added(self) -> float:
        return 0.5

    @cached_property
    def _counts(self) -> tuple[Array, Array]:
        return self.stats.nobs + self._added, self.stats.zeros + self._added

    @cached_property
    def observed(self) -> Terms:
        return self.stats.nobs, 0, self.stats.df, *self._counts

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        log_share = nuisance[1]
        return *super().population(log_values - log_share, nuisance), log_share

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        log_share = population[2]
        *normal, positive, zero = statistics
        binomial = positive * log_share + zero * np.log(-np.expm1(log_share))
        return super().loglik(population, normal) + binomial

    def expected(self, population: Terms) -> Terms:
        total = sum(self._counts)
        positive = total * np.exp(population[2])
        return *super().expected(population), positive, total - positive

    def mle(self) -> tuple[Array, Array]:
        positive, zero = self._counts
        log_values = self.parameter.log_value(self.stats.mean, self.stats.ml_variance)
        log_values = log_values + np.log(positive / (positive + zero))
        return log_values, self.starting_values(log_values)[0]

    def starting_values(self, log_values: Array) -> list[Array]:
        """Meet the value by fitting the positive values' μ and σ, or else by fitting p alone."""
        positive, zero = self._counts
        own = self.parameter.log_value(self.stats.mean, self.stats.ml_variance)
        needed = np.minimum(log_values - own, np.log1p(-0.1 / (positive + zero)))
        starts = []
        for log_share in (-np.log1p(zero / positive), needed):
            spread = super().starting_values(log_values - log_share)[0]
            starts.append(np.concatenate([spread, log_share[None]]))
        return starts


class _PooledLikelihood(_TwoPartLikelihood):
    """The same for a common mean, where each group's small bias would add up.

    The groups share one half count, and the number of positive values varies with p.
    """

    @property
    def _added(self) -> float:
        return 0.5 / len(self.stats.mean)

    def expected(self, population: Terms) -> Terms:
        *_, positive, zero = super().expected(population)
        return *normal_moments(population[0], population[1], positive - self._added), positive, zero


def _with_zeros(positive: RawScale, k: Array, n: Array) -> RawScale:
    """The mean and CV of n values, from those of the k that are not zero."""
    with np.errstate(all="ignore"):
        relative_variance = ((k - 1) * positive.cv**2 + k * (n - k) / n) / (n - 1)
        mean = np.where(k > 0, positive.mean * k / n, 0)
        return RawScale(mean, np.sqrt(relative_variance) * n / k)


class Zeros(Design[TwoParts]):
    """The mean includes the zeros: p·exp(μ + σ²/2)."""

    name = "zeros"
    keywords = frozenset({"zeros"})
    follow_up = ("gv", "rstar", "lr")

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[TwoParts]:
        rows = Observations.plain(placed.scaled, placed.cell, placed.kept)
        table = tabulate(placed.only(rows.values != -np.inf))
        positive = table.stats
        total = np.bincount(rows.cell, minlength=len(table.nobs))
        zeros = (total - positive.nobs).astype(float)
        stats = TwoParts(positive.nobs, positive.mean, positive.variance, zeros)
        raw = table.raw and _with_zeros(table.raw, positive.nobs, total)
        return table.holding(stats, nobs=total, raw=raw).with_observations(rows)

    def refusals(self, table: GroupTable[TwoParts]) -> list[Refusal]:
        reason = (
            "has fewer than two different positive values, which is too few to estimate a "
            "spread. Report its counts instead, or combine it with another group."
        )
        return [Refusal(~(table.stats.variance > 0), reason)]

    def describe(self, table: GroupTable[TwoParts]) -> Description:
        zeros = table.stats.zeros.astype(int)
        count = plural(int(zeros.sum()), "value is", "values are")
        return Description(
            line=f"true zeros; {count} 0. Means include them; geo. means and log SDs do not",
            columns={"n_zeros": zeros},
        )

    def residuals(
        self, table: GroupTable[TwoParts], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        rows = table.observations()
        positive = np.flatnonzero(rows.values > -np.inf)
        return Residuals(values[positive], rows.cell[positive], positive)
