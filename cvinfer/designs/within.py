"""Replicates within units: a group's spread is that of one unit's replicates, pooled."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from .._errors import plural, quote, span
from ..inputs.rows import Placed
from ..numerics.arrays import EPSILON, Array
from ..parameters import Measure, Parameter
from ..tables.naming import cell_name
from ..tables.samples import Units, split_units, tabulate
from ..tables.table import GroupTable, RawScale
from .base import Description, Design, Refusal, Residuals
from .chi_square import ChiSquareSamples, mckay_bias, mckay_mean_square
from .contrasts import contrasts
from .likelihood import Terms
from .statistics import NormalSamples, Resampled, Statistics


@dataclass(frozen=True, eq=False)
class Replicated(Statistics):
    """A variance on d = Σ(n − 1) degrees of freedom, whose `nobs` is d + 1."""

    #: The number of units that have two values or more.
    units: Array


@dataclass(frozen=True, eq=False)
class PooledSamples(Replicated, NormalSamples):
    """For a lognormal CV or a variance, the pooled replicates are as good as one sample."""


R = TypeVar("R", bound=Replicated)


def pool(placed: Placed, units: Units) -> GroupTable[PooledSamples]:
    """Each cell's mean, and its variance within units."""
    table = tabulate(placed)
    stats = PooledSamples(
        nobs=units.total(units.stats.df).astype(int) + 1,
        mean=table.stats.mean,
        variance=units.pooled(units.stats.variance),
        units=units.total(units.stats.nobs > 1).astype(int),
    )
    raw = table.raw and table.raw._replace(cv=RawScale.fitted(stats).cv)
    return table.holding(stats, raw=raw).with_observations(units.mark(table.observations()))


def extent(table: GroupTable[Replicated]) -> str:
    """The groups' units and degrees of freedom, in words."""
    occupied = table.nobs > 0
    units = span(table.stats.units[occupied])
    return f"{units} units and {span(table.stats.df[occupied])} degrees of freedom"


class WithinUnits(Design[R]):
    """What the designs with ``within=`` share."""

    name = "within"
    keywords = frozenset({"within"})

    def refusals(self, table: GroupTable[R]) -> list[Refusal]:
        return [
            Refusal(
                table.stats.variance == 0, "has no spread within any unit. Record more digits."
            ),
            Refusal(
                table.stats.nobs < 2,
                "has no unit with two or more values. within= names what was measured "
                "repeatedly, such as the specimen, and not the replicate.",
            ),
        ]

    def describe(self, table: GroupTable[R]) -> Description:
        stats = table.stats
        notes = []
        if lone := int((table.nobs - stats.df - stats.units).sum()):
            notes.append(f"{plural(lone, 'value')} had no replicate, and so showed no spread.")
        return Description(
            line=f"spread within units, pooled; {extent(table)} in each group",
            notes=tuple(notes),
            columns={"n_units": stats.units, "df": stats.df},
        )

    def residuals(
        self, table: GroupTable[R], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        relative = parameter.measure is Measure.CV and not logged
        return contrasts(table.observations(), values, relative=relative)


class Within(WithinUnits[PooledSamples]):
    """For a lognormal CV or a variance."""

    follow_up = ("exact", "jackknife")

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[PooledSamples]:
        return pool(placed, split_units(placed, placed.rows.units["within"]))


@dataclass(frozen=True, eq=False)
class PooledCVs(ChiSquareSamples, Replicated, Resampled):
    """Normal CVs c of units with m = n − 1 degrees of freedom. The estimate is √(Σmc²/Σm).

    `mean_square` is the mean of the units' own, weighted by m.
    """

    def resample(
        self, parameter: Parameter, population: Terms, count: int, rng: np.random.Generator
    ) -> Self:
        copies = self.take(np.zeros(count, dtype=np.intp))
        chi2 = rng.chisquare(copies.df, copies.mean.shape)
        square = copies.mean_square * np.exp(population[0]) * chi2 / copies.df
        shrinkage = 1 - copies.bias * square
        squared_cv = np.where(shrinkage > 0, square / shrinkage, np.nan)
        return replace(copies, variance=squared_cv * copies.mean**2, mean_square=square)


class WithinCV(WithinUnits[PooledCVs]):
    """For a normal CV, which each unit has about its own mean."""

    follow_up = ("rstar", "lr", "jackknife")

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[PooledCVs]:
        units = split_units(placed, placed.rows.units["within"])
        table = pool(placed, units)
        each = units.stats
        faults = dict(placed.faults)
        for unit in np.flatnonzero(each.mean <= 8 * EPSILON * np.sqrt(each.variance)):
            cell = int(units.cell[unit])
            label = quote(units.labels[units.code[unit]])
            faults.setdefault(
                cell,
                f"{cell_name(table, cell)} has a mean at or below zero in unit {label}, so its CV "
                "is meaningless. Leave the unit out, or compare variances.",
            )
        with np.errstate(all="ignore"):
            squared = each.variance / each.mean**2
            mckay = mckay_mean_square(each)
            bias = mckay_bias(each.nobs)
        stats = PooledCVs(
            nobs=table.stats.nobs,
            mean=table.stats.mean,
            variance=units.pooled(squared) * table.stats.mean**2,
            units=table.stats.units,
            mean_square=units.pooled(mckay),
            bias=units.pooled(bias),
        )
        return table.holding(stats, faults=faults)

    def describe(self, table: GroupTable[PooledCVs]) -> Description:
        off_centre = "The estimate runs high at large CVs; the interval allows for that."
        return super().describe(table)._replace(off_centre=off_centre)
