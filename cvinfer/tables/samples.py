"""Summarise the rows of each cell, or of each unit, as one complete sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..inputs.columns.labels import Factor
from ..inputs.rows import Placed, Rows
from ..numerics.arrays import EPSILON, Array
from .sources import Dropped, Observations, Observed, RowLabels
from .stats import GroupStats
from .table import GroupTable, RawScale


def _centre(deviation: Array, cell: Array, nobs: Array) -> GroupStats:
    """Each cell's mean and unbiased variance, in two passes. Centres `deviation` in place."""
    mean = np.bincount(cell, deviation, len(nobs)) / nobs
    deviation -= mean[cell]
    return GroupStats(nobs, mean, np.bincount(cell, deviation**2, len(nobs)) / (nobs - 1))


def _summarise(placed: Placed, cell: Array, size: int) -> tuple[GroupStats, Array]:
    """The statistics of the samples that `cell` numbers, and each row's residual."""
    # Measuring from one of the cell's own values keeps every digit of a tiny spread.
    origin = np.full(size, np.nan)
    if placed.lognormal and placed.log_base is None:
        origin[cell] = placed.values
        deviation = np.log(placed.values / origin[cell])
        origin = np.log(origin)
        rounding = np.full(size, 2 * EPSILON)
    else:
        values = placed.scaled
        origin[cell] = values
        deviation = values - origin[cell]
        rounding = 2 * EPSILON * np.abs(origin)
    about_origin = _centre(deviation, cell, np.bincount(cell, minlength=size))
    variance = np.where(about_origin.variance <= rounding**2, 0, about_origin.variance)
    return GroupStats(about_origin.nobs, about_origin.mean + origin, variance), deviation


def _raw_scale(logs: GroupStats, residual: Array, cell: Array) -> RawScale:
    excess = _centre(np.expm1(residual), cell, logs.nobs)
    factor = 1 + excess.mean
    return RawScale(np.exp(logs.mean) * factor, np.sqrt(excess.variance) / factor)


def _row_labels(rows: Rows) -> RowLabels:
    factors = {name: each for name, each in rows.factors.items() if name not in ("groups", "by")}
    factors |= {term.name: term.factor for term in rows.covariate_terms if term.factor is not None}
    kept = {
        name: Factor(codes.astype(np.int32), labels) for name, (codes, labels) in factors.items()
    }
    return RowLabels(rows.index.copy(deep=True), kept)


def tabulate(placed: Placed) -> GroupTable[GroupStats]:
    """Summarise each cell as one complete sample."""
    with np.errstate(all="ignore"):
        stats, residual = _summarise(placed, placed.cell, len(placed.cell_group))
        raw = _raw_scale(stats, residual, placed.cell) if placed.lognormal else None
        del residual
        observations = Observations.plain(placed.scaled.copy(), placed.cell, placed.kept)
    dropped = Dropped(placed.dropped, placed.rows.entry)
    return GroupTable(
        labels=placed.labels,
        keys=placed.keys,
        analysis=placed.cell_analysis,
        group=placed.cell_group,
        nobs=stats.nobs,
        stats=stats,
        source=Observed(
            placed.rows.name, observations, _row_labels(placed.rows), dropped, placed.log_base
        ),
        raw=raw,
        faults=placed.faults,
    )


class Units(NamedTuple):
    """Each unit of each cell, as a sample of its own."""

    #: Each row's position among them.
    of_row: Array
    #: The cell that each belongs to, and its position in `labels`.
    cell: Array
    code: Array
    labels: pd.Index
    stats: GroupStats
    n_cells: int

    def total(self, values: Array) -> Array:
        """Each cell's sum of its units' values."""
        return np.bincount(self.cell, values, self.n_cells)

    def pooled(self, values: Array) -> Array:
        """Each cell's mean of its units' values, weighted by their degrees of freedom."""
        df = self.stats.df
        with np.errstate(invalid="ignore"):
            return self.total(np.where(df > 0, df * values, 0)) / self.total(df)

    def mark(self, observations: Observations) -> Observations:
        """The observations, each with the code of its unit."""
        return observations._replace(unit=self.code[self.of_row])


def split_units(placed: Placed, units: Factor) -> Units:
    """Summarise each unit by itself. A label that two cells share makes a unit in each."""
    width = len(units.labels)
    of_row, keys = pd.factorize(placed.cell * width + units.codes[placed.kept], sort=True)
    cell, code = np.divmod(keys, width)
    with np.errstate(all="ignore"):
        stats, _ = _summarise(placed, of_row, len(keys))
    return Units(of_row, cell, code, units.labels, stats, len(placed.cell_group))
