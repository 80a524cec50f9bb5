"""Covariates: their effects are removed by least squares, on the model's scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeVar

import numpy as np

from .._errors import DataError, quote, span
from ..inputs.rows import Placed
from ..numerics.arrays import EPSILON, Array
from ..numerics.least_squares import (
    MOST_COLUMNS,
    LeastSquaresMeans,
    Regression,
    TooLarge,
    adjust_means,
    regress_with_leverages,
)
from ..numerics.significance import Significance
from ..numerics.tails import f_tails
from ..parameters import Parameter
from ..tables.naming import cell_name
from ..tables.samples import tabulate
from ..tables.sources import Observations
from ..tables.table import GroupTable, RawScale
from .base import Cause, Description, Design, Refusal, Residuals
from .contrasts import contrasts, tied
from .covariate_terms import CovariateTerms
from .statistics import NormalSamples, Regressed, Statistics

S = TypeVar("S", bound=Statistics)

#: Each group holds its covariance with every other, and so does each side of every pair.
MOST_GROUPS = 300


def _residual_variance(fit: Regression, level: Array) -> Array:
    """The residual mean square, or 0 if it is only the rounding of values near `level`."""
    return np.where(fit.mean_square <= (8 * EPSILON * level) ** 2, 0, fit.mean_square)


def _leaves_nothing(term: str) -> str:
    return (
        f"With the covariate {quote(term)}, as many effects are fitted as there are values, which "
        "leaves no residual degrees of freedom."
    )


class _Adjusted(Design[S]):
    """What the two uses of covariates share."""

    name = "adjusted"
    keywords = frozenset({"covariates"})
    follow_up: ClassVar[tuple[str, ...]] = ("exact",)

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[S]:
        try:
            return self._regress(placed, CovariateTerms.of(placed))
        except TooLarge as error:
            raise DataError(
                f"The covariates need {error}. Only the largest factor is free of that limit of "
                f"{MOST_COLUMNS:,}: leave out another, or merge its levels."
            ) from None

    def _regress(self, placed: Placed, covariates: CovariateTerms) -> GroupTable[S]:
        raise NotImplementedError

    def refusals(self, table: GroupTable[S]) -> list[Refusal]:
        reason = (
            "has no spread left once the covariates are fitted. Was the response computed "
            "from them?"
        )
        return [Refusal(table.stats.variance == 0, reason, Cause.NO_SPREAD)]

    def residuals(
        self, table: GroupTable[S], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals | str:
        """Contrasts among the residuals in each level of the largest factor.

        Plain residuals are far from independent there: in two periods, each is minus the other.
        """
        if logged != parameter.lognormal:
            return "With covariates, only the model's own scale is checked."
        rows = table.observations()
        residual = values - rows.effect - table.stats.mean[rows.cell]
        fit = self._fit_of(table, rows)
        by_fit = rows._replace(cell=fit)
        found = contrasts(by_fit, tied(residual, fit), relative=False, part=rows.cell)
        return replace(found, sample=rows.cell[found.row])

    def _fit_of(self, table: GroupTable[S], rows: Observations) -> Array:
        """The number of the regression that each row is in."""
        return rows.cell


class AdjustedSpreads(_Adjusted[NormalSamples]):
    """Each group has its own regression, whose residual mean square is as good as one sample."""

    follow_up = ("exact", "jackknife")

    def _regress(self, placed: Placed, covariates: CovariateTerms) -> GroupTable[NormalSamples]:
        table = tabulate(placed)
        rows = table.observations()
        count = len(table.nobs)
        deviation = np.nan_to_num(rows.values - table.stats.mean[placed.cell])
        fit, leverage = regress_with_leverages(deviation, placed.cell, count, covariates.terms)
        level = np.abs(table.stats.mean) + np.sqrt(table.stats.variance) + placed.lognormal
        stats = NormalSamples(fit.df + 1, table.stats.mean, _residual_variance(fit, level))

        faults = {}
        if (full := np.flatnonzero((fit.df == 0) & (table.nobs > 1))).size:
            terms = covariates.saturating(placed.cell, count, full)
            remedy = "A spread within its levels needs a level with two values in one group."
            if placed.rows.groups is not None and not placed.rows.model.compares:
                remedy += (
                    " For the spread that the groups share, write '~ 1' and make the grouping one "
                    "more covariate."
                )
            faults = {
                cell: f"{cell_name(table, cell)} has a regression of its own. "
                f"{_leaves_nothing(terms[cell])} {remedy}"
                for cell in full.tolist()
            }
        raw = table.raw and table.raw._replace(cv=RawScale.fitted(stats).cv)
        table = table.holding(
            stats,
            raw=raw,
            layout=covariates.layout(fit),
            faults=covariates.indistinct(fit) | faults | table.faults,
            idle_slopes=covariates.idle_slopes(fit, np.arange(count)),
        )
        rows = rows._replace(leverage=leverage)
        return table.with_observations(covariates.mark(rows, deviation - fit.residuals))

    def describe(self, table: GroupTable[NormalSamples]) -> Description:
        df = span(table.stats.df[table.nobs > 0])
        return Description(
            line=(
                f"spread left after each group's own regression on {table.layout}; {df} residual "
                "degrees of freedom in each group"
            ),
            columns={"df": table.stats.df},
        )


@dataclass(frozen=True, eq=False)
class AdjustedLogMeans(Regressed):
    """Each group's mean prediction. `df` and `variance` are the residual ones, which all share."""

    #: The group's share of the rows, and its position among those of its analysis.
    share: Array
    position: Array
    #: The number of that analysis in `covariance`.
    analysis: Array
    #: In units of the residual variance, shaped (groups, groups, analyses). Every selection of
    #: groups shares this one array, so that a pair costs no more than its own entries.
    covariance: Array

    def map(self, function: Callable[[Array], Array], nobs: Array | None = None) -> Self:
        names = ("mean", "variance", "share", "position", "analysis")
        fields = {name: function(getattr(self, name)) for name in names}
        return replace(self, nobs=function(self.nobs) if nobs is None else nobs, **fields)

    def _matrix(self) -> Array:
        """The covariances of the groups at hand, shaped (groups, groups, analyses)."""
        return self.covariance[self.position[:, None], self.position, self.analysis]

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array:
        slopes = np.broadcast_to(slopes, self.mean.shape)
        return np.sqrt(self.variance[0] * np.einsum("ia,ija,ja->a", slopes, self._matrix(), slopes))

    @property
    def precisions(self) -> Array:
        return self.share

    def equality_test(self) -> Significance:
        """The F test of the groups' differences from the last."""
        matrix = self._matrix()
        gaps = (self.mean[:-1] - self.mean[-1]).T[..., None]
        spread = matrix[:-1, :-1] - matrix[:-1, -1:] - matrix[-1:, :-1] + matrix[-1, -1]
        squares = (gaps * np.linalg.solve(spread.T, gaps)).sum(axis=(1, 2))
        df = (np.array(len(self.mean) - 1), self.df[0])
        f = squares / df[0] / self.variance[0]
        return Significance(f, *f_tails(f, *df), df)


def _incomparable(
    covariates: CovariateTerms, analysis: Array, groups: Array, found: LeastSquaresMeans
) -> dict[int, str]:
    """Why an analysis has no comparison, naming the term to blame."""
    fit = found.regression
    reasons = covariates.indistinct(fit)
    count = len(fit.df)
    saturated = np.flatnonzero(found.estimable & (fit.df == 0))
    for number, name in covariates.saturating(analysis, count, saturated, groups).items():
        reasons[number] = f"{_leaves_nothing(name)} Add data, or leave it out."
    absorbed = np.flatnonzero(~found.estimable & (fit.rank > 0))
    for number, name in covariates.absorbing(analysis, count, absorbed, groups).items():
        reasons[number] = (
            f"The covariate {quote(name)} absorbs a difference between the groups, so they "
            "cannot be compared after allowing for it. If it names several units in each "
            "group, pass it as cluster= in place of covariates=. If it is the grouping "
            "itself, leave it out. Otherwise these data cannot part the two."
        )
    for number, name in covariates.own_slopes(analysis, count, groups).items():
        reasons[number] = (
            f"The covariate {quote(name)} gives the groups different slopes, so they have no "
            "one ratio. Leave its factor out, for a slope that all share."
        )
    return reasons


class AdjustedMeans(_Adjusted[AdjustedLogMeans]):
    """One regression of the logs on the groups and the covariates serves all the groups."""

    def _regress(self, placed: Placed, covariates: CovariateTerms) -> GroupTable[AdjustedLogMeans]:
        table = tabulate(placed)
        rows = table.observations()
        owner = table.analysis
        position = np.arange(len(owner)) - np.searchsorted(owner, owner)
        if position.max() >= MOST_GROUPS:
            raise DataError(
                f"With covariates there may be {MOST_GROUPS} groups, and the data have "
                f"{position.max() + 1:,}. If these are subjects, they belong in covariates=."
            )
        analysis = owner[placed.cell]
        groups = position[placed.cell]
        logs = np.nan_to_num(rows.values)
        found = adjust_means(logs, analysis, table.n_analyses, covariates.terms, groups)
        fit = found.regression
        level = np.bincount(analysis, np.abs(logs), len(fit.df)) / np.maximum(fit.df + fit.rank, 1)
        filled = np.minimum(position, len(found.means) - 1)  # a last group may have no rows
        stats = AdjustedLogMeans(
            nobs=fit.df[owner] + 1,
            mean=np.where(table.nobs > 0, found.means[filled, owner], np.nan),
            variance=_residual_variance(fit, level + 1)[owner],
            share=table.nobs / np.maximum(fit.df + fit.rank, 1)[owner],
            position=filled,
            analysis=owner,
            covariance=found.covariance,
        )

        reasons = _incomparable(covariates, analysis, groups, found)
        # An unusable value spoils the whole regression, and so every group.
        reasons |= {int(owner[cell]): text for cell, text in reversed(table.faults.items())}
        spoilt = np.flatnonzero(np.isin(owner, list(reasons)) & (table.nobs > 0))
        faults = {cell: reasons[owner[cell]] for cell in spoilt.tolist()}
        effects = logs - fit.residuals - stats.mean[placed.cell]
        table = table.with_observations(covariates.mark(rows, effects))
        idle = covariates.idle_slopes(fit, owner)
        return table.holding(stats, layout=covariates.layout(fit), faults=faults, idle_slopes=idle)

    def _fit_of(self, table: GroupTable[AdjustedLogMeans], rows: Observations) -> Array:
        return table.analysis[rows.cell]

    def describe(self, table: GroupTable[AdjustedLogMeans]) -> Description:
        occupied = table.nobs > 0
        df = span(table.stats.df[occupied])
        line = f"geometric means adjusted for {table.layout}; {df} residual degrees of freedom"
        if table.keys is not None:
            return Description(line)
        return Description(line, residual_cv=float(RawScale.fitted(table.stats).cv[occupied][0]))
