"""Covariates: their effects are removed by least squares, on the model's scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from .._errors import DataError, quote, span
from ..inputs.covariates import CovariateTerm
from ..inputs.rows import Placed
from ..numerics.arrays import EPSILON, Array
from ..numerics.least_squares import (
    MOST_COLUMNS,
    Regression,
    Term,
    TooLarge,
    added_ranks,
    adjust_means,
    leverages,
    regress,
)
from ..numerics.tails import f_tails
from ..parameters import Parameter
from ..parameters.base import ExactTest
from ..tables.samples import tabulate
from ..tables.sources import Observations
from ..tables.table import GroupTable, RawScale
from .base import Check, Description, Design, Residuals
from .contrasts import contrasts, tied
from .statistics import NormalSamples, Regressed, Statistics

S = TypeVar("S", bound=Statistics)

#: Each group holds its covariance with every other, and so does each side of every pair.
MOST_GROUPS = 300


class _Covariates(NamedTuple):
    """The terms, for the rows that were kept."""

    names: list[str]
    terms: list[Term]

    @classmethod
    def of(cls, placed: Placed) -> _Covariates:
        given = placed.rows.covariates.terms if placed.rows.covariates else ()
        terms = [Term(term.factor and term.factor.codes, term.columns) for term in given]
        return cls([term.name for term in given], [term.take(placed.kept) for term in terms])

    def only(self, rows: Array) -> _Covariates:
        return self._replace(terms=[term.take(rows) for term in self.terms])

    def saturating(self, fit: Array, count: int, first: list[Term]) -> list[str]:
        """For each regression, the term that takes the last degree of freedom after `first`."""
        ranks = 1 + np.cumsum(added_ranks(fit, count, first + self.terms), axis=0)
        is_full = ranks[len(first) :] >= np.bincount(fit, minlength=count)
        return [self.names[position] for position in is_full.argmax(axis=0)]

    def absorbing(self, analysis: Array, count: int, groups: Term) -> list[str]:
        """For each analysis, the first term after which some groups cannot be compared."""
        needed = added_ranks(analysis, count, [groups])[0]
        prefixes = (self.terms[: stop + 1] for stop in range(len(self.terms)))
        left = np.array([added_ranks(analysis, count, [*each, groups])[-1] for each in prefixes])
        return [self.names[position] for position in (left < needed).argmax(axis=0)]

    def own_slopes(self, analysis: Array, count: int, groups: Term) -> dict[int, str]:
        """The analyses in which a term gives some groups a slope of their own, and its name."""
        found: dict[int, str] = {}
        for name, term in zip(self.names, self.terms, strict=True):
            if term.codes is not None and term.values is not None:
                needed = added_ranks(analysis, count, [groups])[0]
                left = added_ranks(analysis, count, [Term(term.codes), groups])[1]
                found |= dict.fromkeys(np.flatnonzero(left < needed).tolist(), name)
        return found

    @property
    def largest_factor(self) -> int | None:
        """The position of the factor with the most levels, which is taken to name the units."""
        tops = {
            position: term.codes.max(initial=0)
            for position, term in enumerate(self.terms)
            if term.codes is not None and term.values is None
        }
        return max(tops, key=tops.__getitem__, default=None)

    def mark(self, rows: Observations, effects: Array) -> Observations:
        """The observations, with the covariates' effects and their largest factor as the unit."""
        largest = self.largest_factor
        codes = None if largest is None else self.terms[largest].codes
        unit = np.zeros(len(effects), dtype=np.intp) if codes is None else codes
        return rows._replace(unit=unit, effect=effects)


def _kind(term: CovariateTerm) -> str:
    """A term as a report lists it."""
    if term.columns is None:
        return f"{term.name} (a factor)"
    width = term.columns.shape[1]
    slopes = "a slope" if width == 1 else f"{width} slopes"
    return f"{term.name} ({slopes}{' in each level' if term.factor else ''})"


def _residual_variance(fit: Regression, level: Array) -> Array:
    """The residual mean square, or 0 if it is only the rounding of values near `level`."""
    return np.where(fit.mean_square <= (8 * EPSILON * level) ** 2, 0, fit.mean_square)


def _too_large(error: TooLarge) -> DataError:
    return DataError(
        f"The covariates need {error}. Only the largest factor is free of that limit of "
        f"{MOST_COLUMNS:,}: leave out another, or merge its levels."
    )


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
            table = self._regress(placed, _Covariates.of(placed))
        except TooLarge as error:
            raise _too_large(error) from None
        terms = placed.rows.covariates.terms if placed.rows.covariates else ()
        return replace(table, layout=", ".join(map(_kind, terms)))

    def _regress(self, placed: Placed, covariates: _Covariates) -> GroupTable[S]:
        raise NotImplementedError

    def checks(self, table: GroupTable[S]) -> list[Check]:
        reason = (
            "has no spread left once the covariates are fitted. Was the response computed "
            "from them?"
        )
        return [Check(table.stats.variance == 0, reason)]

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
        found = contrasts(rows._replace(cell=fit), tied(residual, fit), relative=False)
        return replace(found, sample=rows.cell[found.row])

    def _fit_of(self, table: GroupTable[S], rows: Observations) -> Array:
        """The number of the regression that each row is in."""
        return rows.cell


class AdjustedSpreads(_Adjusted[NormalSamples]):
    """Each group has its own regression, whose residual mean square is as good as one sample."""

    follow_up = ("exact", "jackknife")

    def _regress(self, placed: Placed, covariates: _Covariates) -> GroupTable[NormalSamples]:
        table = tabulate(placed)
        rows = table.observations()
        count = len(table.nobs)
        deviation = np.nan_to_num(rows.values - table.stats.mean[placed.cell])
        fit = regress(deviation, placed.cell, count, covariates.terms)
        level = np.abs(table.stats.mean) + np.sqrt(table.stats.variance) + placed.lognormal
        stats = NormalSamples(fit.df + 1, table.stats.mean, _residual_variance(fit, level))

        faults = {}
        if (full := np.flatnonzero((fit.df == 0) & (table.nobs > 1))).size:
            at = np.flatnonzero(np.isin(placed.cell, full))
            terms = covariates.only(at).saturating(placed.cell[at], count, [])
            remedy = "A spread within its levels needs a level with two values in one group."
            if placed.rows.groups is not None and not placed.rows.model.compares:
                remedy += (
                    " For the spread that the groups share, write '~ 1' and make the grouping one "
                    "more covariate."
                )
            faults = {
                cell: f"{table.name(cell)} has a regression of its own. "
                f"{_leaves_nothing(terms[cell])} {remedy}"
                for cell in full.tolist()
            }
        raw = table.raw and table.raw._replace(cv=RawScale.fitted(stats).cv)
        table = table.holding(stats, raw=raw, faults=faults | table.faults)
        rows = rows._replace(leverage=leverages(placed.cell, count, covariates.terms))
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
    #: Its covariance with the group at each position, in units of the residual variance.
    covariance: Array

    def _matrix(self) -> Array:
        """The covariances of the groups at hand, shaped (groups, groups, analyses)."""
        return np.take_along_axis(self.covariance, self.position[:, None], axis=0)

    def contrast_error(self, parameter: Parameter, slopes: Array) -> Array:
        slopes = np.broadcast_to(slopes, self.mean.shape)
        return np.sqrt(self.variance[0] * np.einsum("ia,ija,ja->a", slopes, self._matrix(), slopes))

    @property
    def precisions(self) -> Array:
        return self.share

    def equality_test(self) -> ExactTest:
        """The F test of the groups' differences from the last."""
        matrix = self._matrix()
        gaps = (self.mean[:-1] - self.mean[-1]).T[..., None]
        spread = matrix[:-1, :-1] - matrix[:-1, -1:] - matrix[-1:, :-1] + matrix[-1, -1]
        squares = (gaps * np.linalg.solve(spread.T, gaps)).sum(axis=(1, 2))
        df = (np.array(len(self.mean) - 1), self.df[0])
        f = squares / df[0] / self.variance[0]
        return ExactTest(f, *f_tails(f, *df), df)


class AdjustedMeans(_Adjusted[AdjustedLogMeans]):
    """One regression of the logs on the groups and the covariates serves all the groups."""

    def _regress(self, placed: Placed, covariates: _Covariates) -> GroupTable[AdjustedLogMeans]:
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
            position=position,
            covariance=found.covariance[:, filled, owner],
        )

        reasons = self._faults(covariates, analysis, Term(groups), found.estimable, fit)
        for number, name in covariates.own_slopes(analysis, len(fit.df), Term(groups)).items():
            reasons[number] = (
                f"The covariate {quote(name)} gives the groups different slopes, so they have no "
                "one ratio. Leave its factor out, for a slope that all share."
            )
        # An unusable value spoils the whole regression, and so every group.
        reasons |= {int(owner[cell]): text for cell, text in reversed(table.faults.items())}
        spoilt = np.flatnonzero(np.isin(owner, list(reasons)) & (table.nobs > 0))
        faults = {cell: reasons[owner[cell]] for cell in spoilt.tolist()}
        effects = logs - fit.residuals - stats.mean[placed.cell]
        table = table.with_observations(covariates.mark(rows, effects))
        return table.holding(stats, faults=faults)

    @staticmethod
    def _faults(
        covariates: _Covariates, analysis: Array, groups: Term, estimable: Array, fit: Regression
    ) -> dict[int, str]:
        """Why an analysis has no comparison, naming the term to blame."""
        count = len(estimable)
        failed = np.flatnonzero((fit.rank > 0) & ((fit.df == 0) | ~estimable))
        if not failed.size:
            return {}
        at = np.flatnonzero(np.isin(analysis, failed))
        some = covariates.only(at)
        absorbing = some.absorbing(analysis[at], count, groups.take(at))
        saturating = some.saturating(analysis[at], count, [groups.take(at)])
        faults = {}
        for number in failed.tolist():
            if estimable[number]:
                faults[number] = f"{_leaves_nothing(saturating[number])} Add data, or leave it out."
            else:
                faults[number] = (
                    f"The covariate {quote(absorbing[number])} absorbs a difference between the "
                    "groups, so they cannot be compared after allowing for it. If it names several "
                    "units in each group, pass it as cluster= in place of covariates=. If it is "
                    "the grouping itself, leave it out. Otherwise these data cannot part the two."
                )
        return faults

    def _fit_of(self, table: GroupTable[AdjustedLogMeans], rows: Observations) -> Array:
        return table.analysis[rows.cell]

    def describe(self, table: GroupTable[AdjustedLogMeans]) -> Description:
        occupied = table.nobs > 0
        df = span(table.stats.df[occupied])
        line = f"geometric means adjusted for {table.layout}; {df} residual degrees of freedom"
        if table.keys is not None:
            return Description(line)
        return Description(line, residual_cv=float(RawScale.fitted(table.stats).cv[occupied][0]))
