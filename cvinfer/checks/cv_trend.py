"""A pooled CV that changes with the level of the units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._errors import ModelWarning
from ..analysis.fit import Fit
from ..analysis.profile.units import analysis_units, as_cv, why_no_units
from ..analysis.sample_means import four_digits
from ..numerics.arrays import Array
from .base import FALSE_ALARMS, Check, Finding

#: A pooled CV needs this many units, and two thirds of them must differ in CV by this factor.
LEAST_UNITS = 15
_LEAST_RATIO = 1.5


@dataclass(frozen=True)
class Trend(Finding):
    #: The pooled CV of each third of the units, from the lowest levels to the highest.
    cvs: tuple[float, float, float]
    #: The levels at which the middle third starts and ends.
    cuts: tuple[float, float]
    call: str

    def evidence(self) -> str:
        lowest, middle, highest = (f"{100 * cv:.3g}%" for cv in self.cvs)
        start, end = map(four_digits, self.cuts)
        return (
            f"The CV changes with the level. It is {lowest} in the lowest third of the units "
            f"(under {start}), {middle} in the middle third, and {highest} in the highest (over {end})."
        )

    def advice(self) -> str:
        return f"One pooled CV hides that. {self.call} gives the CV at each level."


def _kruskal_wallis(values: Array, pool: Array, third: Array) -> Array:
    """Each pool's p-value for a difference among its thirds. Tied values share their ranks."""
    size = np.bincount(pool)
    centred = pd.Series(values).groupby(pool).rank().to_numpy() - (size[pool] + 1) / 2
    between = np.bincount(third, centred) ** 2 / np.bincount(third)
    statistic = (size - 1) * between.reshape(-1, 3).sum(axis=1) / np.bincount(pool, centred**2)
    return special.chdtrc(2, statistic)


def _find(fit: Fit) -> Iterator[Finding]:
    spec, table = fit.spec, fit.analyses.table
    units = analysis_units(spec, table)
    units = units.take(np.isin(units.cell, fit.analyses.usable_cells))
    # What the units are pooled into: each group with within=, and otherwise each analysis.
    owner_of_cell = table.analysis if spec.question.pools else np.arange(len(table.nobs))
    owner = owner_of_cell[units.cell]
    kept = np.flatnonzero(np.bincount(owner)[owner] >= LEAST_UNITS)
    if not kept.size:
        return
    # Units at one level are ordered by their labels, and never by their spreads.
    kept = kept[np.lexsort((units.level[kept], owner[kept]))]
    units = units.take(kept)
    owners, first, pool, size = np.unique(
        owner[kept], return_index=True, return_inverse=True, return_counts=True
    )
    third = 3 * pool + 3 * (np.arange(len(pool)) - first[pool]) // size[pool]

    analysis = owners if spec.question.pools else table.analysis[owners]
    pvalue = _kruskal_wallis(units.median_unbiased, pool, third) * np.bincount(analysis)[analysis]
    mean_square = np.bincount(third, units.df * units.mean_square) / np.bincount(third, units.df)
    cvs = as_cv(mean_square, spec.parameter.lognormal).reshape(-1, 3)
    starts = np.searchsorted(third, np.arange(cvs.size)).reshape(-1, 3)
    call = "profile()" if table.keys is None else "results[key].profile()"
    for k in np.flatnonzero((pvalue < FALSE_ALARMS) & (cvs.max(1) >= _LEAST_RATIO * cvs.min(1))):
        cuts = units.level[starts[k, 1]], units.level[starts[k, 2] - 1]
        cells = np.flatnonzero(owner_of_cell == owners[k])
        yield Trend(tuple(cvs[k]), cuts, call, cells=cells, is_grave=False, pvalue=pvalue[k])


def applies(fit: Fit) -> bool:
    """Whether a CV is pooled over units that each have a level."""
    spec = fit.spec
    is_pooled = spec.question.pools or "within" in spec.design.keywords
    return is_pooled and not why_no_units(spec, fit.analyses.table)


CHECK = Check("cv-trend", ModelWarning, _find, applies)
