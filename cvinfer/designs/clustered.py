"""Clusters: each group is a sample of units, and each unit was measured once or more."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from .._errors import span
from ..inputs.rows import Placed
from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..parameters import Parameter
from ..tables.samples import Units, split_units, tabulate
from ..tables.sources import Observations
from ..tables.table import GroupTable
from .base import Description, Design, Refusal, Residuals
from .contrasts import contrasts
from .likelihood import Likelihood, Terms, normal_loglik, normal_moments
from .statistics import NormalSamples, Resampled, Statistics

#: Two starts whose log-likelihoods differ by less than this are both used.
_CLOSE_LOGLIK = 1


class ClusterVariances(NamedTuple):
    """The spread of a group's logs, between its k units and within them."""

    #: S², the variance of the units' means.
    means: Array
    #: W, the mean square within units, and its degrees of freedom. W is 0 if there are none.
    within: Array
    within_df: Array
    #: 1 − h, with h the mean of the units' 1/n: the weight of W in σ².
    within_weight: Array

    @property
    def total(self) -> Array:
        """The variance of single values."""
        return self.means + self.within_weight * self.within

    @property
    def share_between(self) -> Array:
        between = np.maximum(self.means - (1 - self.within_weight) * self.within, 0)
        with np.errstate(invalid="ignore"):
            return np.where(self.within_df > 0, between / (between + self.within), np.nan)


@dataclass(frozen=True, eq=False)
class _ClusterStatistics(Statistics):
    """`nobs` is the number of units, and `mean` that of their means."""

    components: ClusterVariances


@dataclass(frozen=True, eq=False)
class UnitMeans(_ClusterStatistics, NormalSamples):
    """For a geometric mean, the units' means are one normal sample, and all that matters."""


class Clusters(_ClusterStatistics, Resampled):
    """`variance` is that of single values, from the whole population of units."""

    def likelihood(self, parameter: Parameter) -> Likelihood[Any]:
        return _ClusterLikelihood(parameter, self)

    def resample(
        self, parameter: Parameter, population: Terms, count: int, rng: np.random.Generator
    ) -> Self:
        mean, log_sd, log_within_ratio = population
        copies = self.take(np.zeros(count, dtype=np.intp))
        shape = copies.mean.shape
        sd = np.sqrt(self.components.means)
        df = np.maximum(self.components.within_df, 1)
        within = self.components.within * np.exp(log_within_ratio)
        error = np.exp(log_sd) * rng.standard_normal(shape) / np.sqrt(self.nobs)
        components = copies.components._replace(
            means=(sd * np.exp(log_sd)) ** 2 * rng.chisquare(self.df, shape) / self.df,
            within=within * rng.chisquare(df, shape) / df,
        )
        drawn = self.mean + sd * (mean + error)
        return replace(copies, mean=drawn, variance=components.total, components=components)


class _ClusterLikelihood(Likelihood[Clusters]):
    """The units' means as a normal sample of variance θ, and W as a χ² variable of mean ω.

    Then σ² = θ + (1 − h)ω. The nuisance parameters are log σ and log(ω/W) − log(θ/S²). A group
    without replicates is given one degree of freedom for ω, on which nothing else depends.
    """

    @cached_property
    def _df(self) -> Array:
        return np.maximum(self.stats.components.within_df, 1)

    @cached_property
    def _odds(self) -> Array:
        """(1 − h)W/S²."""
        components = self.stats.components
        return components.within_weight * components.within / components.means

    @cached_property
    def observed(self) -> Terms:
        return self.stats.nobs, 0, self.stats.df, self._df, self._df

    def population(self, log_values: Smooth, nuisance: Terms) -> Terms:
        total_log_sd, log_balance = nuisance
        variance = self.stats.components.means
        offset, _ = self.parameter.normal_at(log_values, total_log_sd, self.stats.mean)
        log_sd = total_log_sd - 0.5 * (
            np.log(1 + self._odds * np.exp(log_balance)) + np.log(variance)
        )
        return offset / np.sqrt(variance), log_sd, 2 * log_sd + log_balance

    def loglik(self, population: Terms, statistics: Terms) -> Smooth:
        mean, log_sd, log_within_ratio = population
        *of_means, df, squares = statistics
        within = -0.5 * (df * log_within_ratio + squares * np.exp(-log_within_ratio))
        return normal_loglik(mean, log_sd, of_means) + within

    def expected(self, population: Terms) -> Terms:
        mean, log_sd, log_within_ratio = population
        return (
            *normal_moments(mean, log_sd, self.stats.nobs),
            self._df,
            self._df * np.exp(log_within_ratio),
        )

    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The maximum likelihood estimates of θ and of (1 − h)ω."""
        components = self.stats.components
        return (
            components.means * self.stats.df / self.stats.nobs,
            components.within_weight * components.within,
        )

    def _nuisance(self, between: Array, within: Array) -> Array:
        """The coordinates of a population with this θ and (1 − h)ω."""
        _, own_within = self._parts
        between_ratio = between / self.stats.components.means
        within_ratio = np.where(own_within > 0, within / own_within, 1)
        return np.array([np.log(between + within) / 2, np.log(within_ratio / between_ratio)])

    def mle(self) -> tuple[Array, Array]:
        log_values = self.parameter.log_value(self.stats.mean, np.add(*self._parts))
        return log_values, self._nuisance(*self._parts)

    def starting_values(self, log_values: Array) -> list[Array]:
        """Meet the value by fitting μ and θ, or else by raising ω alone.

        Each group starts from the likelier of the two, and from both where they are close.
        """
        between, within = self._parts
        log_sd = self.parameter.nuisance_at(log_values, self.stats.mean, between + within)
        variance = np.exp(2 * log_sd)
        shrink = np.minimum(variance / (between + within), 1)
        by_means = self._nuisance(variance - shrink * within, shrink * within)

        needed = self.parameter.variance_at(log_values, self.stats.mean) - between
        possible = (within > 0) & (needed > within)
        by_within = self._nuisance(between, np.where(possible, needed, within))

        gain = np.where(possible, self(log_values, by_within) - self(log_values, by_means), -np.inf)
        likelier = np.where(gain > 0, by_within, by_means)
        other = np.where(gain > 0, by_means, by_within)
        close = np.abs(gain) < _CLOSE_LOGLIK
        second = np.where(close, other, likelier)
        return [likelier, np.where(close.any(axis=0), second, np.nan)]

    @property
    def unimodal_deviance(self) -> Array:
        """A χ² likelihood is concave up to twice its mean square, at a deviance of 0.19 d."""
        for_within = np.where(self._odds > 0, 0.19 * self._df, np.inf)
        return np.minimum(self.stats.df / 2, for_within).min(axis=0)


def _components(units: Units, count: Array, mean: Array) -> ClusterVariances:
    each = units.stats
    df = units.total(each.df)
    means = units.total((each.mean - mean[units.cell]) ** 2) / (count - 1)
    return ClusterVariances(
        means=np.where(means <= (4 * np.spacing(np.abs(mean) + 1)) ** 2, 0, means),
        within=np.where(df > 0, units.pooled(each.variance), 0),
        within_df=df,
        within_weight=units.total(each.df / each.nobs) / count,
    )


@dataclass(frozen=True, eq=False)
class ClusterResiduals(Residuals):
    """The units' means, and any contrasts within the units."""

    #: Whether it is a unit's mean, whose `row` is that of the unit's most extreme value.
    is_mean: Array


def _unit_residuals(rows: Observations, values: Array) -> ClusterResiduals:
    _, unit = np.unique(rows.cell * np.int64(rows.unit.max() + 1) + rows.unit, return_inverse=True)
    size = np.bincount(unit)
    row = np.lexsort((values, -rows.remoteness, unit))[np.cumsum(size) - size]
    means = np.bincount(unit, values) / size
    return ClusterResiduals(means, rows.cell[row], row, is_mean=np.ones(len(row), dtype=bool))


def _standardised(residuals: Residuals) -> Residuals:
    """Each sample of three or more with a mean of 0 and an SD of 1, so that two can be merged."""
    some = residuals.take(np.bincount(residuals.sample)[residuals.sample] > 2)
    by_sample = pd.Series(some.values).groupby(some.sample)
    scores = (some.values - by_sample.transform("mean")) / by_sample.transform("std")
    varies = by_sample.transform("std").to_numpy() != 0
    return replace(some, values=scores.to_numpy()).take(varies)


L = TypeVar("L", bound=_ClusterStatistics)


class _Clustered(Design[L]):
    name = "clustered"
    keywords = frozenset({"cluster"})

    def _unit_means(self, placed: Placed) -> GroupTable[UnitMeans]:
        table = tabulate(placed)
        units = split_units(placed, placed.rows.units["cluster"])
        count = np.bincount(units.cell, minlength=units.n_cells)
        with np.errstate(all="ignore"):
            mean = units.total(units.stats.mean) / count
            components = _components(units, count, mean)
        stats = UnitMeans(count, mean, components.means, components)
        table = table.with_observations(units.mark(table.observations()))
        return table.holding(stats)

    def refusals(self, table: GroupTable[L]) -> list[Refusal]:
        return [
            Refusal(
                table.stats.components.means == 0,
                "has units whose means are all equal. Record more digits.",
            ),
            Refusal(
                table.stats.nobs == 1,
                "has only one unit, which cannot show how units differ. Measure more of them; "
                "without cluster=, the answer would be about this unit alone.",
            ),
        ]

    def _description(self, table: GroupTable[L], scope: str) -> Description:
        stats = table.stats
        notes = []
        if (stats.components.within_df[table.nobs > 0] == 0).any():
            notes.append("The between-unit share is unknown where no unit has two values.")
        return Description(
            line=f"clustered; {span(stats.nobs[table.nobs > 0])} units in each group; {scope}",
            notes=tuple(notes),
            columns={"n_units": stats.nobs, "between": stats.components.share_between},
        )


class ClusteredMeans(_Clustered[UnitMeans]):
    """For geometric means, which have their usual methods on the units' mean logs."""

    follow_up = ("exact",)

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[UnitMeans]:
        return self._unit_means(placed)

    def describe(self, table: GroupTable[UnitMeans]) -> Description:
        return self._description(table, "SDs are of the units' geometric means")

    def residuals(
        self, table: GroupTable[UnitMeans], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        return _unit_residuals(table.observations(), values)


class Clustered(_Clustered[Clusters]):
    """For the arithmetic mean and the quantiles of single values."""

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[Clusters]:
        table = self._unit_means(placed)
        means = table.stats
        return table.holding(
            Clusters(means.nobs, means.mean, means.components.total, means.components)
        )

    def describe(self, table: GroupTable[Clusters]) -> Description:
        return self._description(table, "results are for single values from all such units")

    def residuals(
        self, table: GroupTable[Clusters], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        """Two samples for each group: its units' means, and the contrasts within its units."""
        rows = table.observations()
        means = _unit_residuals(rows, values)
        within = contrasts(rows, values, relative=False)
        both = ClusterResiduals(
            values=np.concatenate([means.values, within.values]),
            sample=np.concatenate([2 * means.sample, 2 * within.sample + 1]),
            row=np.concatenate([means.row, within.row]),
            is_mean=np.arange(len(means.row) + len(within.row)) < len(means.row),
        )
        return _standardised(both)
