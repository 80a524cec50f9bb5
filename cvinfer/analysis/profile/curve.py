"""The CV as a smooth function of the level.

The log of a unit's expected mean square is a natural cubic spline in its log level. A mean square
on d degrees of freedom has a gamma distribution, so the fit is a gamma GLM with weights d/2.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...numerics.arrays import Array
from .units import Units

LEAST_UNITS = 3
_LEAST_FOR_SPLINE = 5
#: Log levels that agree to this many decimals are one level.
_DECIMALS = 9


class NoCurve(ValueError):
    """The units determine no curve. The message says why."""


def _basis(level: Array, knots: Array) -> Array:
    """The columns of a straight line for two knots, or of a natural spline for three."""
    x = (np.log(level) - knots[0]) / (knots[-1] - knots[0])
    columns = [np.ones_like(x), x]
    if len(knots) == 3:
        middle = (knots[1] - knots[0]) / (knots[2] - knots[0])
        first, second, third = (np.maximum(x - knot, 0) ** 3 for knot in (0, middle, 1))
        columns.append((first - third) - (second - third) / (1 - middle))
    return np.column_stack(columns)


def _knots(level: Array) -> Array:
    log_level = np.log(level).round(_DECIMALS)
    distinct = np.unique(log_level)
    if len(distinct) == 1:
        raise NoCurve("There is no curve, because all the units have the same level.")
    knots = np.quantile(log_level, [0.1, 0.5, 0.9])
    if len(level) < _LEAST_FOR_SPLINE or len(distinct) < 3 or not np.diff(knots).all():
        return distinct[[0, -1]]
    return knots


def _coefficients(basis: Array, units: Units, start: Array) -> Array:
    """Minimise the deviance by Newton's method, with step halving. IRLS can diverge here."""

    def deviance(coefficients: Array) -> float:
        linear = basis @ coefficients
        return units.df @ (units.mean_square * np.exp(-linear) + linear)

    coefficients = start
    for _ in range(100):
        ratio = units.mean_square * np.exp(-basis @ coefficients)
        gradient = basis.T @ (units.df * (ratio - 1))
        try:
            step = np.linalg.solve((basis.T * (units.df * ratio)) @ basis, gradient)
        except np.linalg.LinAlgError:
            break
        if not np.isfinite(step).all():
            break
        change = np.abs(basis @ step).max()
        if change < 1e-5:
            return coefficients + step
        step *= min(1, 10 / change)
        current = deviance(coefficients)
        for _ in range(50):
            if deviance(coefficients + step) <= current:
                break
            step /= 2
        coefficients = coefficients + step
    raise NoCurve("There is no curve, because too many units have tied replicates.")


@dataclass(frozen=True, eq=False)
class Curve:
    """A fitted curve and its band."""

    knots: Array
    coefficients: Array
    #: The coefficients' covariance, and its degrees of freedom. NaN if there is no band.
    covariance: Array
    df: float
    #: Pearson's dispersion, which the covariance leaves out. It is 1 if there is none to add.
    dispersion: float

    @classmethod
    def fit(cls, units: Units) -> Curve:
        """The curve of independent units."""
        if len(units.df) < LEAST_UNITS:
            raise NoCurve("There is no curve, because that needs three units.")
        knots = _knots(units.level)
        basis = _basis(units.level, knots)
        start = np.zeros(len(knots))
        with np.errstate(all="ignore"):
            start[0] = np.log(np.average(units.mean_square, weights=units.df))
            coefficients = _coefficients(basis, units, start)
        weights = units.df / 2
        residuals = units.mean_square * np.exp(-basis @ coefficients) - 1
        df = len(basis) - len(knots)
        covariance = np.linalg.inv((basis.T * weights) @ basis)
        dispersion = weights @ residuals**2 / df
        return cls(knots, coefficients, covariance, df, dispersion)

    def over_runs(self, subsets: Iterable[Units]) -> Curve:
        """The same curve with the jackknife's band, given the units without each run in turn."""
        try:
            with np.errstate(all="ignore"):
                refits = [
                    _coefficients(_basis(units.level, self.knots), units, self.coefficients)
                    for units in subsets
                ]
        except NoCurve:
            refits = []
        covariance = jackknife_covariance(np.reshape(refits, (-1, len(self.knots))))
        return replace(self, covariance=covariance, df=len(refits) - 1, dispersion=1)

    @property
    def has_band(self) -> bool:
        return bool(self.covariance.trace() > 0)

    def mean_square(self, level: Array) -> Array:
        """The expected mean square at each level."""
        return np.exp(_basis(level, self.knots) @ self.coefficients)

    def band(self, level: Array, alpha: float) -> Array:
        """The logs of the mean square, its lower limit and its upper limit, as three rows.

        The band is never narrower than it would be if the dispersion were known to be 1.
        """
        basis = _basis(level, self.knots)
        std_error = np.sqrt(((basis @ self.covariance) * basis).sum(axis=1))
        t = special.stdtrit(self.df, 1 - alpha / 2)
        multiple = max(t * np.sqrt(self.dispersion), special.ndtri(1 - alpha / 2))
        return basis @ self.coefficients + np.outer([0, -multiple, multiple], std_error)


def jackknife_covariance(statistics: Array) -> Array:
    """The covariance of some statistics, from a row of them for each run that was left out."""
    count, width = statistics.shape
    if not count or not np.isfinite(statistics).all():
        return np.full((width, width), np.nan)
    deviations = statistics - statistics.mean(axis=0)
    return deviations.T @ deviations * (count - 1) / count
