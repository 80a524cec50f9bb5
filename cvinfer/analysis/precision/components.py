"""A study's components, and the limits of any sum or share of them.

Each sum, or its odds against another, is made a cell of a table of its own, so that the methods
which bound a cumulative variance bound these too.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...designs import Independent
from ...designs.precision import Combination, MeanSquares, Odds
from ...designs.precision.design import weighted_squares
from ...designs.precision.squares import Squares
from ...estimators.components import for_components
from ...numerics.arrays import Array
from ...numerics.jobs import one_bar
from ...parameters import Measure, VarianceParameter
from ...tables.sources import Summarised
from ...tables.table import GroupTable, Member
from .. import estimation
from ..analyses import Analyses
from ..fit import Fit
from .rows import by_study, per_study, study


def _variances(analyses: Analyses, squares: Squares) -> Array:
    """The components as they are reported, shaped (components, studies)."""
    with np.errstate(all="ignore"):
        variances = np.maximum(squares.components, 0)
    return np.where(by_study(analyses, analyses.usable)[-1], variances, np.nan)


class Sums(NamedTuple):
    """Weighted sums of each study's components."""

    analyses: Analyses
    #: The estimated components, shaped (components, studies).
    variances: Array
    #: Shaped (sums, components, studies). None is negative.
    weights: Array

    @classmethod
    def of(cls, analyses: Analyses, weights: Array | list[Array]) -> Sums:
        """Sums whose estimates and limits share their mean squares. Studies may share weights."""
        squares = study(analyses).studies.anova.adjusted
        unfloored = squares._replace(value=np.where(squares.is_zero, 0, squares.value))
        variances = _variances(analyses, unfloored)
        return cls(analyses, variances, np.atleast_3d(weights) * np.ones_like(variances))

    @property
    def estimate(self) -> Array:
        """Shaped (sums, studies)."""
        return (self.weights * self.variances).sum(axis=1)

    @property
    def has_limits(self) -> Array:
        """False where every term has a mean square of 0: rounding hides how small that is."""
        usable = by_study(self.analyses, self.analyses.usable)
        varies = ~study(self.analyses).studies.anova.adjusted.is_zero
        varies[-1] &= usable[0]
        return usable[-1] & ((self.weights > 0) & varies).any(axis=1)

    def without_negative(self) -> Sums:
        """The same sums, less the components that came out negative."""
        with np.errstate(all="ignore"):
            is_negative = study(self.analyses).studies.anova.adjusted.components < 0
        return self._replace(weights=self.weights * ~is_negative)

    def in_terms_of(self, squares: Squares) -> MeanSquares:
        """Each sum as one of these mean squares, one study's sums after another's."""
        inverse = np.einsum("rks,kjs->rjs", self.weights, squares.inverse)
        return weighted_squares(squares._replace(inverse=inverse), np.eye(len(inverse)))


def _statistics(fit: Fit, sums: Sums, others: Sums | None) -> Combination:
    """Each sum, or its odds against another."""
    analyses = fit.analyses
    table = study(analyses)
    squares = table.studies.anova.adjusted
    if fit.estimator.data_needs.inflation:
        squares = analyses.jackknifed.study_squares
    totals = np.repeat(by_study(analyses, analyses.cells)[-1], len(sums.weights))
    whole = table.stats.take(totals)
    with np.errstate(all="ignore"):
        own = sums.in_terms_of(squares)
        common = (table.nobs[totals], whole.mean, own.positive_variance, own, whole.centre)
        if others is None:
            return Combination(*common)
        return Odds(*common, others.in_terms_of(squares))


def _limits(
    fit: Fit, names: pd.Index, alpha: float, wanted: Array, sums: Sums, others: Sums | None
) -> Array:
    """The limits of each sum, or of its share, where `wanted`, shaped (2, sums, studies)."""
    stats = _statistics(fit, sums, others)
    wanted = wanted & sums.has_limits & (others is None or others.has_limits)
    analysis, position = np.divmod(np.arange(len(stats.mean)), len(names))
    table = GroupTable(
        labels=names,
        keys=fit.analyses.table.keys,
        analysis=analysis,
        group=position,
        nobs=stats.nobs,
        stats=stats,
        source=Summarised(),
        member=Member.ROW,
    )
    spec = replace(fit.spec, parameter=VarianceParameter(), design=Independent())
    cells = Analyses(spec, table).only(np.flatnonzero(wanted.T))
    limits = estimation.limits(cells, for_components(fit.estimator), alpha, "two-sided", fit.n_jobs)
    limits = limits.reshape(2, -1, len(names)).swapaxes(1, 2)
    with np.errstate(all="ignore"):
        return limits if others is None else 1 / (1 + 1 / limits)


def intervals(
    fit: Fit, names: pd.Index, alpha: float, sums: Sums, others: Sums | None = None
) -> Array:
    """The estimate, lower and upper limit of each sum, shaped (3, sums, studies).

    With `others`, they are those of each share, sum/(sum + others).

    An estimate counts a negative component as 0, and the limits do not. So it can cancel the others
    in a sum, and leave the estimate outside its interval. That is then widened to hold the interval
    of the sum without it.
    """
    estimate = sums.estimate
    if others is not None:
        with np.errstate(all="ignore"):
            estimate = estimate / (estimate + others.estimate)
    lower, upper = _limits(fit, names, alpha, np.ones(estimate.shape, dtype=bool), sums, others)
    is_outside = (estimate < lower) | (estimate > upper)
    if is_outside.any():
        positive = sums.without_negative(), others and others.without_negative()
        other_lower, other_upper = _limits(fit, names, alpha, is_outside, *positive)
        lower, upper = np.fmin(lower, other_lower), np.fmax(upper, other_upper)
    return np.array([estimate, lower, upper])


def _cv(analyses: Analyses, variance: Array) -> Array:
    """The CVs that go with some variances, which have the studies on their last axis."""
    mean = by_study(analyses, analyses.table.stats.mean)[-1]
    with np.errstate(all="ignore"):
        return np.exp(analyses.spec.parameter.log_value(mean, variance))


def _frame(analyses: Analyses, columns: dict[str, Array]) -> pd.DataFrame:
    """From columns shaped (components, studies)."""
    index = per_study(analyses, pd.Index(study(analyses).studies.layout.components))
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)


def components(analyses: Analyses) -> pd.DataFrame:
    """The frame that `PrecisionResults.components` documents."""
    squares = study(analyses).studies.anova.sequential
    variances = _variances(analyses, squares)
    columns = {
        "df": squares.df.astype(int),
        "mean_square": np.where(by_study(analyses, analyses.usable)[-1], squares.value, np.nan),
        "variance": variances,
        "std": np.sqrt(variances),
    }
    if analyses.spec.parameter.measure is Measure.CV:
        columns["cv"] = _cv(analyses, variances)
    with np.errstate(all="ignore"):
        columns["share"] = variances / variances.sum(axis=0)
    return _frame(analyses, columns)


@one_bar("components", parts=2)
def components_frame(fit: Fit, alpha: float) -> pd.DataFrame:
    """The frame that `PrecisionResults.components_frame` documents."""
    analyses = fit.analyses
    names = pd.Index(study(analyses).studies.layout.components)
    alone = np.eye(len(names), dtype=bool)
    reported = _variances(analyses, study(analyses).studies.anova.sequential)
    each, others = (Sums.of(analyses, m)._replace(variances=reported) for m in (alone, ~alone))
    variances = intervals(fit, names, alpha, each)
    figures = {"std": np.sqrt(variances)}
    if analyses.spec.parameter.measure is Measure.CV:
        figures["cv"] = _cv(analyses, variances)
    figures["share"] = intervals(fit, names, alpha, each, others)

    columns: dict[str, Array] = {}
    for name, (estimate, lower, upper) in figures.items():
        columns |= {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
    frame = _frame(analyses, columns)
    frame.attrs["method"] = for_components(fit.estimator).name
    return frame
