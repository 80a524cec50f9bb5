"""The CV as a smooth function of the level, and the levels at which it meets a target.

The log of a unit's expected mean square is a natural cubic spline in its log level. A mean square
on d degrees of freedom has a gamma distribution, so the fit is a gamma GLM with weights d/2.
The usual algorithm for a GLM, IRLS, can diverge on such data.
"""

import numpy as np
import pandas as pd
from scipy import special

from ...numerics.arrays import Array
from .units import Units, as_cv

LIMITS = ["estimate", "lower", "upper"]
NO_JACKKNIFE = "There are no limits, which need three runs and spread left without any one of them."
LEAST_UNITS = 3
_LEAST_FOR_SPLINE = 5
#: Log levels that agree to this many decimals are one level.
_DECIMALS = 9
#: Levels at which a curve is compared with its target. Crossings are interpolated between them.
_GRID = 2001
#: The chance that any unit of a curve is called discordant, if the model holds.
_DISCORDANT_LEVEL = 0.01


def _basis(level: Array, knots: Array) -> Array:
    """The columns of a straight line for two knots, or of a natural spline for three."""
    x = (np.log(level) - knots[0]) / (knots[-1] - knots[0])
    columns = [np.ones_like(x), x]
    if len(knots) == 3:
        middle = (knots[1] - knots[0]) / (knots[2] - knots[0])
        first, second, third = (np.maximum(x - knot, 0) ** 3 for knot in (0, middle, 1))
        columns.append((first - third) - (second - third) / (1 - middle))
    return np.column_stack(columns)


def _knots(units: Units) -> Array:
    """Three for a spline, or else the ends of a line. They are NaN if there can be no line.

    The means of one material differ by chance. So the log levels must have over twice the
    variance that the replicates of the median unit have.
    """
    log_level = np.log(units.level).round(_DECIMALS)
    distinct = np.unique(log_level)
    has_line = len(log_level) >= LEAST_UNITS and len(distinct) > 1
    if not has_line or log_level.var(ddof=1) < 2 * np.median(units.median_unbiased):
        return np.full(2, np.nan)
    knots = np.quantile(log_level, [0.1, 0.5, 0.9])
    if len(log_level) >= _LEAST_FOR_SPLINE and len(distinct) >= 3 and np.diff(knots).all():
        return knots
    return distinct[[0, -1]]


def _coefficients(units: Units, knots: Array) -> Array:
    """Minimise the deviance by Newton's method, with step halving; NaN if it has no minimum."""
    basis = _basis(units.level, knots)

    def deviance(coefficients: Array) -> float:
        linear = basis @ coefficients
        return units.df @ (units.mean_square * np.exp(-linear) + linear)

    coefficients = np.zeros(len(knots))
    with np.errstate(all="ignore"):
        coefficients[0] = np.log(units.df @ units.mean_square / units.df.sum())
        for _ in range(100):
            ratio = units.mean_square * np.exp(-basis @ coefficients)
            hessian = (basis.T * (units.df * ratio)) @ basis
            if not 0 < np.linalg.det(hessian) < np.inf:
                break
            step = np.linalg.solve(hessian, basis.T @ (units.df * (ratio - 1)))
            change = np.abs(basis @ step).max()
            if change < 1e-5:
                return coefficients + step
            step *= min(1, 10 / change)
            while deviance(coefficients + step) > deviance(coefficients):
                step /= 2
            coefficients = coefficients + step
    return np.full(len(knots), np.nan)


def _first_at_or_under(levels: Array, excess: Array) -> float:
    """The first level at which a curve's excess over its target is 0 or less; NaN if none."""
    under = np.flatnonzero(excess <= 0)
    if not under.size:
        return np.nan
    around = [under[0], max(under[0] - 1, 0)]
    return levels[0] * np.exp(np.interp(0, excess[around], np.log(levels[around] / levels[0])))


def _range_end(levels: Array, excess: Array, end: str, no_band: str) -> list[float | str]:
    """One end of the working range, its limits and a note. The levels run inwards from that end.

    `excess` has rows for the curve and its two limits. If there are none, `no_band` says why.
    """
    estimate, outer, inner = (_first_at_or_under(levels, row) for row in excess)
    notes = []
    if (excess[0] > 0).all():
        notes.append("The curve is above the target at every measured level.")
    elif estimate == levels[0]:
        notes.append(f"The target is met at the {end} level measured, and may be met beyond it.")
    elif outer == levels[0]:
        notes.append(f"The interval stops at the {end} level measured, and may reach beyond it.")
    met = np.flatnonzero(excess[0] <= 0)
    if (np.diff(met) > 1).any():
        notes.append("The curve rises above the target between the ends of the working range.")
    if no_band:
        notes.append(no_band)
    elif np.isnan(inner) and not np.isnan(outer):
        inner = np.inf if end == "lowest" else 0
        notes.append("The band's upper edge never meets the target, so the interval is unbounded.")
    lower, upper = (outer, inner) if end == "lowest" else (inner, outer)
    return [estimate, lower, upper, " ".join(notes)]


class Curve:
    """Some units, the curve through them and its band. What they do not determine is NaN."""

    def __init__(self, units: Units, lognormal: bool, left_out: list[Units]) -> None:
        self.units = units
        self.lognormal = lognormal
        #: If the runs are the sample, the units without each run in turn. Otherwise it is empty.
        self.left_out = left_out
        self.cvs = as_cv(units.mean_square, lognormal)
        self.ends = units.level.min(), units.level.max()
        self.knots = _knots(units)
        self.coefficients = _coefficients(units, self.knots)
        self.exists = np.isfinite(self.coefficients).all()
        #: Why there is no curve, or else no band. It is empty if there are both.
        self.note = ""
        self._covariance = np.full((len(self.knots), len(self.knots)), np.nan)
        # The covariance leaves out Pearson's dispersion, which only independent units need.
        self._df = self._dispersion = 1
        if np.isnan(self.knots).any():
            self.note = "There is no curve, which needs three units and clearly different levels."
        elif not self.exists:
            self.note = "There is no curve, because too many units have tied replicates."
        elif not left_out:
            basis = _basis(units.level, self.knots)
            weights = units.df / 2
            residuals = units.mean_square * np.exp(-basis @ self.coefficients) - 1
            self._covariance = np.linalg.inv((basis.T * weights) @ basis)
            self._df = len(basis) - len(self.knots)
            self._dispersion = weights @ residuals**2 / self._df
        else:
            refits = [_coefficients(each, self.knots) for each in left_out]
            self._df = len(refits) - 1
            self._covariance = self._df * np.cov(refits, rowvar=False, bias=True)
            self.note = "" if self._covariance.trace() > 0 else NO_JACKKNIFE

    def _band(self, levels: Array, alpha: float) -> Array:
        """The logs of the mean square, its lower limit and its upper limit, as three rows.

        The band is never narrower than it would be if the dispersion were known to be 1.
        """
        basis = _basis(levels, self.knots)
        t = special.stdtrit(self._df, 1 - alpha / 2)
        multiple = max(t * np.sqrt(self._dispersion), special.ndtri(1 - alpha / 2))
        margin = multiple * np.sqrt(((basis @ self._covariance) * basis).sum(axis=1))
        fitted = basis @ self.coefficients
        return np.array([fitted, fitted - margin, fitted + margin])

    def unit_frame(self, labels: pd.Index) -> pd.DataFrame:
        """This curve's part of `Profile.units`. The units' codes refer to `labels`."""
        units = self.units
        fitted = np.exp(_basis(units.level, self.knots) @ self.coefficients)
        pvalue = special.chdtrc(units.df, units.df * units.mean_square / fitted)
        columns = {
            "level": units.level,
            "df": units.df.astype(float),
            "cv": self.cvs,
            "fitted": as_cv(fitted, self.lognormal),
            "discordant": pvalue < _DISCORDANT_LEVEL / len(fitted),
            "note": "" if self.exists else self.note,
        }
        return pd.DataFrame(columns, labels.take(units.code))

    def predict(self, levels: Array, alpha: float) -> pd.DataFrame:
        """This curve's part of `Profile.predict`."""
        lowest, highest = self.ends
        # A geometric mean has been through a logarithm, and can be off in its last digits.
        inside = (levels >= lowest * (1 - 1e-12)) & (levels <= highest * (1 + 1e-12))
        with np.errstate(over="ignore"):
            band = np.exp(self._band(np.where(inside, levels, np.nan), alpha))
        cvs = as_cv(band, self.lognormal)
        outside = f"This is outside the measured levels, {lowest:g} to {highest:g}."
        frame = pd.DataFrame(cvs.T, pd.Index(levels, name="level"), LIMITS)
        return frame.assign(note=np.where(inside | ~self.exists, self.note, outside))

    def working_range(self, cv: float, alpha: float) -> pd.DataFrame:
        """This curve's part of `Profile.working_range`."""
        levels = np.geomspace(*self.ends, _GRID)
        target = np.log1p(cv**2) if self.lognormal else cv**2
        excess = self._band(levels, alpha) - np.log(target)
        lowest = _range_end(levels, excess, "lowest", self.note)
        highest = _range_end(levels[::-1], excess[:, ::-1], "highest", self.note)
        ends = pd.Index(["lowest", "highest"], name="end")
        return pd.DataFrame([lowest, highest], ends, [*LIMITS, "note"])
