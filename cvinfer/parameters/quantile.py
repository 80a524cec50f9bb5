"""Quantiles exp(μ + zσ) of a lognormal population, and the share of it beyond a limit."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.autodiff import Smooth
from ..numerics.significance import Significance
from ..numerics.tails import noncentral_t_tails
from ..tables.stats import GroupStats
from .base import Measure, Parameter, Wording

_NONCENTRAL_T = "noncentral t; Johnson and Welch (1940)"


def _fitted_log_sd(gap: Array, z: Array | float, variance: Array) -> Array:
    """The best log σ when μ + zσ lies `gap` above ȳ: the root of σ² + z·gap·σ = v + gap²."""
    half_slope = z * gap / 2
    square = variance + gap**2
    return np.log(square) / 2 - np.arcsinh(half_slope / np.sqrt(square))


def _spanning_variance(gap: Array, z: Array | float) -> Array:
    """The σ² at which zσ is `gap`, or 0 if there is none."""
    with np.errstate(all="ignore"):
        return np.where(gap * z > 0, (gap / z) ** 2, 0)


class _QuantileFamily(Parameter):
    """What the parameters of this file share. Their nuisance is log σ."""

    measure = Measure.LEVEL
    lognormal = True


@dataclass(frozen=True)
class QuantileParameter(_QuantileFamily):
    """exp(μ + zσ), with z = Φ⁻¹(q). The log of its estimate has variance σ²(1/n + z²/(2m))."""

    q: float = 0.95

    def __post_init__(self) -> None:
        if not isinstance(self.q, Real) or not 0 < self.q < 1:
            raise ValueError(
                f"q lies between 0 and 1, as 0.95 for the 95th percentile; got {self.q!r}."
            )

    @property
    def wording(self) -> Wording:
        percent = f"{100 * self.q:.10g}"
        last = "" if percent[-2:-1] == "1" else percent[-1]
        suffix = {"1": "st", "2": "nd", "3": "rd"}.get(last, "th")
        return Wording(
            noun=f"{percent}{suffix} percentile",
            column="quantile",
            exact_source=_NONCENTRAL_T,
            bound_name="tolerance limit",
        )

    @property
    def _z(self) -> float:
        return float(special.ndtri(self.q))

    def log_value(self, mean: Array, variance: Array) -> Array:
        return mean + self._z * np.sqrt(variance)

    def log_std_error(self, stats: GroupStats) -> Array:
        return np.sqrt(stats.variance * (1 / stats.nobs + self._z**2 / (2 * stats.df)))

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        return log_value - mean - self._z * np.exp(nuisance), nuisance

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        return _fitted_log_sd(log_value - mean, self._z, variance)

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        return _spanning_variance(log_value - mean, self._z)

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        return _noncentral_test(stats, log_value, self._z)


class ExceedanceParameter(_QuantileFamily):
    """How far the population lies above 1: z = μ/σ, and Φ(z) of it is above.

    The log value is asinh z, which cannot overflow. A value of z and a value of the matching
    quantile are the same hypothesis, so every method gives them the same p-value.
    """

    wording = Wording("exceedance", "exceedance", _NONCENTRAL_T)

    @staticmethod
    def fraction(value: Array) -> Array:
        """The share of the population above 1."""
        with np.errstate(divide="ignore", over="ignore"):
            return special.ndtr(np.sinh(np.log(value)))

    def log_value(self, mean: Array, variance: Array) -> Array:
        return np.arcsinh(mean / np.sqrt(variance))

    def log_std_error(self, stats: GroupStats) -> Array:
        z = np.sinh(self.log_estimate(stats))
        return np.sqrt((1 / stats.nobs + z**2 / (2 * stats.df)) / (1 + z**2))

    def normal_at(self, log_value: Smooth, nuisance: Smooth, mean: Array) -> tuple[Smooth, Smooth]:
        return np.sinh(log_value) * np.exp(nuisance) - mean, nuisance

    def nuisance_at(self, log_value: Array, mean: Array, variance: Array) -> Array:
        return _fitted_log_sd(-mean, -np.sinh(log_value), variance)

    def variance_at(self, log_value: Array, mean: Array) -> Array:
        return _spanning_variance(mean, np.sinh(log_value))

    def exact(self, stats: GroupStats, log_value: Array) -> Significance:
        return _noncentral_test(stats, np.zeros(1), -np.sinh(log_value))


def _noncentral_test(stats: GroupStats, log_quantile: Array, z: Array | float) -> Significance:
    """√n(ȳ − log quantile)/s is noncentral t, with noncentrality −z√n."""
    root = np.sqrt(stats.nobs[0])
    df = stats.df[0]
    t = root * (stats.mean[0] - log_quantile) / np.sqrt(stats.variance[0])
    return Significance(t, *noncentral_t_tails(t, df, -z * root), (df,))
