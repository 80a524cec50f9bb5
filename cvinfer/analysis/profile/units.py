"""Each unit's level, mean square and degrees of freedom, which are all that a profile needs."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from ...designs.precision import StudyTable
from ...numerics.arrays import Array, partition
from ...parameters import Measure
from ...tables.sources import Observed, Summarised
from ...tables.stats import GroupStats
from ...tables.table import GroupTable
from ..model_spec import Spec

_DESIGNS_WITHOUT_PROFILE = {
    "pair": "the groups' replicates are correlated",
    "censored": "a unit with non-detects has no sample CV",
    "covariates": "the spread is what a regression leaves, and belongs to no one level",
}


class Units(NamedTuple):
    """Sets of replicates, each of which shows the CV at one level."""

    #: The table's cell that each lies in, and its position among the units' labels.
    cell: Array
    code: Array
    #: The mean and the squared CV; if lognormal, the geometric mean and the variance of the logs.
    level: Array
    mean_square: Array
    df: Array

    @classmethod
    def of(cls, cell: Array, code: Array, stats: GroupStats, lognormal: bool) -> Self:
        """The samples that have a CV. That of tied replicates is 0, and counts."""
        with np.errstate(all="ignore"):
            level = np.exp(stats.mean) if lognormal else stats.mean
            mean_square = stats.variance if lognormal else stats.variance / level**2
        has_cv = (stats.df > 0) & (level > 0) & np.isfinite(level) & np.isfinite(mean_square)
        return cls(cell, code, level, mean_square, stats.df).take(has_cv)

    def take(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in self))

    @property
    def median_unbiased(self) -> Array:
        """The mean squares, scaled so that each is as likely to be too high as too low."""
        df, position = np.unique(self.df, return_inverse=True)
        return self.mean_square * (df / special.chdtri(df, 0.5))[position]


def as_cv(mean_square: Any, lognormal: bool) -> Array:
    """The CV that has this mean square."""
    with np.errstate(over="ignore"):
        return np.sqrt(np.expm1(mean_square) if lognormal else mean_square)


def why_no_units(spec: Spec, table: GroupTable[Any]) -> str:
    """Why these data do not give CVs at known levels, or nothing if they do."""
    if spec.parameter.measure is not Measure.CV:
        return f"A profile describes CVs, and {spec.name} estimates none. Fit a model of a CV."
    for keyword, reason in _DESIGNS_WITHOUT_PROFILE.items():
        if keyword in spec.design.keywords:
            return f"There is no profile with {keyword}=, because {reason}."
    if isinstance(table.source, Summarised) and not table.source.has_mean:
        return "A profile needs each unit's level, and these summaries have no means. Pass mean=."
    return ""


def cell_units(spec: Spec, table: GroupTable[Any], code: Array) -> Units:
    """Each cell as one unit, with the code given for it."""
    stats = table.stats
    if isinstance(table, StudyTable):
        # A row has Satterthwaite's df. If it has no spread, its mean squares count as equal.
        squares = table.stats.sequential
        with np.errstate(all="ignore"):
            value = np.where(squares.variance == 0, 1, squares.value)
            df = squares._replace(value=value).effective_df
        stats = GroupStats(df + 1, stats.mean, stats.variance)
    units = Units.of(np.arange(len(code)), code, stats, spec.parameter.lognormal)
    return units.take(~np.isin(units.cell, list(table.faults)))


def analysis_units(spec: Spec, table: GroupTable[Any]) -> Units:
    """The units inside every analysis: those of ``within=``, or else the groups.

    They are in the order of their cells. `why_no_units` must have found no reason against them.
    """
    if "within" not in spec.design.keywords:
        return cell_units(spec, table, table.group)
    rows = table.observations()
    rows = rows.take(~np.isin(rows.cell, list(table.faults)))
    samples = pd.Series(rows.values).groupby([rows.cell, rows.unit]).agg(["size", "mean", "var"])
    cell, code = (samples.index.get_level_values(level).to_numpy() for level in (0, 1))
    return Units.of(cell, code, GroupStats(*samples.to_numpy().T), spec.parameter.lognormal)


def without_each_run(units: Units, source: Observed, lognormal: bool) -> Iterator[Units]:
    """Some cells of a wide table, as they would be without each of their rows in turn."""
    rows = source.observations.take(np.isin(source.observations.cell, units.cell))
    unit = np.searchsorted(units.cell, rows.cell)
    nobs = units.df + 1
    mean = np.bincount(unit, rows.values) / nobs
    squares = units.df * units.mean_square * (1 if lognormal else mean**2)
    for run in partition(rows.row % len(source.labels.names)):
        left = nobs - np.bincount(unit[run], minlength=len(nobs))
        residual = np.bincount(unit[run], rows.values[run] - mean[unit[run]], len(nobs))
        remaining = squares - residual**2 * nobs / left
        remaining[remaining < 1e-10 * squares] = 0  # ties, apart from rounding error
        stats = GroupStats(left, mean - residual / left, remaining / np.maximum(left - 1, 1))
        yield Units.of(units.cell, units.code, stats, lognormal)
