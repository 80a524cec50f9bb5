"""The fit of a hypothesis about a precision study's mean squares."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from ..designs import Statistics
from ..designs.precision import Combination
from ..numerics.arrays import Array, Index
from ..numerics.mean_squares import likelihood_roots
from .constraints import PointNull
from .fitters import ConstrainedFit, Fitter


@dataclass(frozen=True, eq=False, kw_only=True)
class _SquaresFit(ConstrainedFit):
    wald_statistic: Array


@dataclass(frozen=True, eq=False)
class MeanSquaresFitter(Fitter):
    """For one combination of mean squares in each analysis."""

    stats: Combination

    @property
    def log_mles(self) -> Array:
        return self.stats.log_mle(self.parameter)

    def fit(self, constraint: PointNull) -> ConstrainedFit:
        terms, target, mean_variance = self.stats.constraint(self.parameter, constraint.offset)
        r, u = likelihood_roots(
            self.stats.adjusted.df[:, 0], terms[:, 0], target[0], mean_variance[0]
        )
        # Equal mean squares put a component at exactly 0, where u/r is lost to rounding.
        r = np.copysign(np.maximum(np.abs(r), 1e-100), r)
        u = np.where(np.abs(r) < 1e-6, r, u)
        return _SquaresFit(constraint.offset, r**2, side=r, wald_statistic=u)

    def fit_shared(self) -> ConstrainedFit:
        raise TypeError("The rows of a precision study are never tested for equality.")

    def wald_statistic(self, fit: ConstrainedFit) -> Array:
        if not isinstance(fit, _SquaresFit):
            raise TypeError("This fit came from another fitter.")
        return fit.wald_statistic

    def std_error(self, slopes: Array) -> Array:
        return (slopes * self.stats.log_std_error(self.parameter))[0]

    def narrowed(self, stats: Statistics, index: Index) -> Self:
        return replace(self, stats=cast(Combination, stats))
