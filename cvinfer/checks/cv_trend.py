"""A pooled CV that changes with the level of the units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from .._errors import ModelWarning
from ..analysis.fit import Fit
from ..analysis.profile.units import analysis_units, as_cv, why_no_units
from ..numerics.arrays import Array
from .base import FALSE_ALARMS, Check, Finding, Wording

#: A pooled CV needs this many units, and two thirds of them must differ in CV by this factor.
LEAST_UNITS = 15
_LEAST_RATIO = 1.5
_TREND = Wording(
    "The CV changes with the level{where}. It is {lowest:.1%} in the lowest third of the units, "
    "{middle:.1%} in the middle third and {highest:.1%} in the highest.",
    "One pooled CV hides that. {call} gives the CV at each level.",
)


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
    call = "profile()" if table.keys is None else "results[key].profile()"
    for k in np.flatnonzero((pvalue < FALSE_ALARMS) & (cvs.max(1) >= _LEAST_RATIO * cvs.min(1))):
        facts = dict(zip(["lowest", "middle", "highest", "call"], [*cvs[k], call], strict=True))
        cells = np.flatnonzero(owner_of_cell == owners[k])
        yield Finding(_TREND, facts, cells, pvalue[k], is_grave=False)


def _applies(fit: Fit) -> bool:
    """Whether a CV is pooled over units that each have a level."""
    spec = fit.spec
    is_pooled = spec.question.pools or "within" in spec.design.keywords
    return is_pooled and not why_no_units(spec, fit.analyses.table)


CHECK = Check("cv-trend", ModelWarning, _find, _applies)
