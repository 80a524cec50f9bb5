"""Two groups measured on the same units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, plural, quote
from ..inputs.arguments import Arguments
from ..inputs.columns.labels import Factor
from ..inputs.remedies import as_term
from ..inputs.rows import Placed, Rows
from ..numerics.arrays import EPSILON, Array
from ..parameters import LognormalMeanParameter, Measure, Parameter
from ..tables.naming import cell_name
from ..tables.samples import split_units, tabulate
from ..tables.sources import Summarised
from ..tables.stats import GroupStats
from ..tables.table import GroupTable
from .base import Cause, Description, Plannable, Refusal, Residuals
from .bivariate import LEAST_PAIRS, PERFECT, PairDifferences, Pairs, difference_sd
from .contrasts import contrasts
from .independent import scaled_noise
from .within import Replicated, WithinUnits, extent, pool


class _Matching(NamedTuple):
    """The rows that have a partner in the other group, and what is wrong with the rest."""

    placed: Placed
    pair: Array
    unmatched: Array
    #: For each cell in which a pair's label repeats, the first row that repeats one.
    repeats: dict[int, int]

    @classmethod
    def of(cls, placed: Placed, label: Array) -> _Matching:
        """An analysis that has not exactly two groups is left whole, to be refused for that."""
        size = len(placed.cell_group)
        analysis = placed.cell_analysis[placed.cell]
        pair, _ = pd.factorize(analysis * (label.max() + 1) + label)
        repeated = pd.Index(placed.cell * (pair.max() + 1) + pair).duplicated()
        occupied = np.bincount(placed.cell, minlength=size) > 0
        has_two = (np.bincount(placed.cell_analysis, occupied) == 2)[analysis]
        keep = (np.bincount(pair, ~repeated)[pair] == 2) | ~has_two

        faulty = np.flatnonzero(repeated & has_two)
        cells, first = np.unique(placed.cell[faulty], return_index=True)
        repeats = dict(zip(cells.tolist(), placed.kept[faulty[first]].tolist(), strict=True))
        unmatched = np.bincount(placed.cell[~keep], minlength=size)
        return cls(placed.only(keep), label[keep], unmatched, repeats)

    def fisher_z(self, table: GroupTable[GroupStats], centre: Array) -> Array:
        """atanh of each cell's correlation, from the sums and differences that keep its digits."""
        rows = table.observations()
        analysis = table.analysis[rows.cell]
        order = np.lexsort((rows.cell, self.pair, analysis))
        same = (np.diff(self.pair[order]) == 0) & (np.diff(analysis[order]) == 0)
        first = order[:-1][same]
        second = order[1:][same]
        residual = rows.values - centre
        with np.errstate(all="ignore"):
            z = np.where(residual == 0, 0, residual / np.sqrt(table.stats.variance[rows.cell]))
            together = np.bincount(analysis[first], (z[first] + z[second]) ** 2, table.n_analyses)
            apart = np.bincount(analysis[first], (z[first] - z[second]) ** 2, table.n_analyses)
            return (np.log(together / apart) / 2)[table.analysis]

    def marked(
        self, table: GroupTable[GroupStats], name: Callable[[int], str], remedy: str
    ) -> GroupTable[GroupStats]:
        """The table with its pairs and their faults. `name` describes a row's pair."""
        faults = dict(table.faults)
        for cell, row in self.repeats.items():
            faults.setdefault(
                cell,
                f"{cell_name(table, cell)} has more than one value for {name(row)}, "
                f"so it cannot be paired. {remedy}",
            )
        for cell in np.flatnonzero((table.nobs == 0) & (self.unmatched > 0)).tolist():
            faults.setdefault(
                cell,
                f"{cell_name(table, cell)} has no unit in common with the other group. "
                "pair= names the unit, such as the specimen, and needs the same labels in both "
                "groups.",
            )
        rows = table.observations()._replace(pair=self.pair)
        return replace(table, faults=faults).with_observations(rows)


def _label(factor: Factor, row: int) -> str:
    return quote(factor.labels[factor.codes[row]])


def _repeat_remedy(parameter: Parameter, rows: Rows) -> str:
    """What to do about replicates, which depends on what is being compared."""
    if parameter.is_spread:
        return "If these are replicates of one unit, pass within= to compare their precision."
    kind = "arithmetic" if isinstance(parameter, LognormalMeanParameter) else "geometric"
    remedy = f"If these are replicates, take each unit's {kind} mean in each group, and pair those."
    if rows.model.adjusts_pairs:
        terms = f"{as_term(rows.units['pair'].labels)} + C(period)"
        remedy += f" If this is a crossover, pass covariates={terms!r} in place of pair=."
    return remedy


def _correlation_refusal(stats: Pairs) -> Refusal:
    return Refusal(
        (np.abs(stats.fisher_z) >= PERFECT) & (stats.variance > 0),
        "has a correlation of 1 or -1 with the other group, which leaves no error to measure. "
        "Was one computed from the other?",
        Cause.NO_SPREAD,
    )


def _pairs_line(table: GroupTable[Pairs], half: str) -> str:
    """`half` is what to call one side of a pair."""
    line = f"paired; {plural(int(table.nobs.sum()) // 2, 'pair')}"
    if table.keys is None:
        line += f", with correlation {np.tanh(table.stats.fisher_z[table.nobs > 0][0]):.4g}"
    if unmatched := int(table.stats.unmatched.sum()):
        line += f"; {plural(unmatched, half)} dropped for lack of a partner"
    return line


@dataclass(frozen=True, eq=False)
class _PairedResiduals(Residuals):
    #: For each, a key that puts the two groups in one order, and its analysis.
    seat: Array
    analysis: Array

    def for_pooling(self) -> Residuals:
        """The sums and the differences of the standardised values."""
        ordered = self.take(np.lexsort((self.seat, self.sample)))
        cell = ordered.sample
        values = ordered.values - np.bincount(cell, ordered.values)[cell] / np.bincount(cell)[cell]
        values /= np.sqrt(np.bincount(cell, values**2)[cell])
        leads = cell == cell[np.searchsorted(ordered.analysis, ordered.analysis)]
        first = values[leads]
        second = values[~leads]
        values[leads] = first + second
        values[~leads] = first - second
        return Residuals(values, cell, ordered.row)


class Paired(Plannable[Pairs]):
    """Each unit has one value in each of two groups."""

    name = "paired"
    keywords = frozenset({"pair"})
    _statistics: ClassVar[type[Pairs]] = Pairs

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[Pairs]:
        units = placed.rows.units["pair"]
        matching = _Matching.of(placed, units.codes[placed.kept])
        table = tabulate(matching.placed)
        fisher_z = matching.fisher_z(table, table.stats.mean[matching.placed.cell])
        remedy = _repeat_remedy(parameter, placed.rows) if matching.repeats else ""
        table = matching.marked(table, lambda row: f"unit {_label(units, row)}", remedy)
        return table.holding(self._pairs(table.stats, fisher_z, matching.unmatched))

    def from_summary(
        self, table: GroupTable[GroupStats], parameter: Parameter, arguments: Arguments
    ) -> GroupTable[Pairs]:
        uneven = (np.diff(table.analysis) == 0) & (np.diff(table.nobs) != 0)
        faults = {
            cell: f"Paired groups have one size, the number of pairs; nobs has {table.nobs[cell]} "
            f"and {table.nobs[cell + 1]}."
            for cell in np.flatnonzero(uneven).tolist()
        }
        if faults and table.keys is None:
            raise DataError(next(iter(faults.values())))
        fisher_z = np.arctanh(arguments.arrays["corr"]).ravel()
        stats = self._pairs(table.stats, fisher_z, np.zeros_like(table.nobs))
        return table.holding(stats, faults=faults | table.faults)

    def _pairs(self, margins: GroupStats, fisher_z: Array, unmatched: Array) -> Pairs:
        return self._statistics(margins.nobs, margins.mean, margins.variance, fisher_z, unmatched)

    def refusals(self, table: GroupTable[Pairs]) -> list[Refusal]:
        few = Refusal(
            table.nobs < LEAST_PAIRS,
            f"has fewer than {LEAST_PAIRS} complete pairs.",
            Cause.TOO_FEW_PAIRS,
        )
        return [_correlation_refusal(table.stats), few]

    def describe(self, table: GroupTable[Pairs]) -> Description:
        matched = isinstance(table.source, Summarised) and table.source.matched_logs
        notes = ("corr= was taken to be that of the logs.",) if matched else ()
        return Description(_pairs_line(table, "unit"), notes)

    def residuals(
        self, table: GroupTable[Pairs], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        rows = table.observations()
        every = np.arange(len(values))
        return _PairedResiduals(values, rows.cell, every, rows.pair, table.analysis[rows.cell])

    def noise_sizes(self, truth: Pairs) -> Array:
        """The first values, the second's residuals, and a sample whose mean gives the slope."""
        return np.maximum(truth.nobs[:1] - np.array([[0], [1], [0]]), 2)

    def replicates(self, truth: Pairs, mean_noise: Array, variance_noise: Array) -> Pairs:
        """Bartlett's decomposition of the scatter matrix."""
        n = truth.nobs[0]
        zeta = truth.fisher_z[0]
        first, slope, second = mean_noise * np.sqrt(self.noise_sizes(truth))
        length, residual = np.sqrt(variance_noise[:2] * (n - np.array([[1], [2]])))
        along = np.sinh(zeta) * length + slope
        mean = np.array([first, (np.sinh(zeta) * first + second) / np.cosh(zeta)]) / np.sqrt(n)
        scatter = np.array([length, np.hypot(along, residual) / np.cosh(zeta)]) ** 2
        fisher_z = np.tile(np.arcsinh(along / residual), (2, 1))
        margins = scaled_noise(truth, mean, scatter / (n - 1))
        return self._pairs(margins, fisher_z, np.zeros(fisher_z.shape, dtype=int))


class PairedMeans(Paired):
    """Pairs whose exact test is the t test of their differences, which needs only two."""

    _statistics = PairDifferences

    def refusals(self, table: GroupTable[Pairs]) -> list[Refusal]:
        stats = table.stats
        has_two = np.bincount(table.analysis, table.nobs > 0)[table.analysis] == 2
        with np.errstate(all="ignore"):
            total = np.bincount(table.analysis, np.nan_to_num(stats.variance))[table.analysis]
            spread = difference_sd(stats.variance, np.abs(total - stats.variance), stats.fisher_z)
            rounding = 16 * EPSILON * (1 + np.abs(stats.mean) + total**0.5)
        return [
            Refusal(
                has_two & (spread <= rounding),
                "has the same ratio to the other group in every pair. Record more digits.",
                Cause.NO_SPREAD,
            ),
            Refusal(table.nobs < 2, "has fewer than 2 complete pairs.", Cause.TOO_FEW_PAIRS),
        ]

    def describe(self, table: GroupTable[Pairs]) -> Description:
        needs = f"It needs {LEAST_PAIRS} pairs, and an imperfect correlation."
        return super().describe(table)._replace(likelihood_needs=needs)


@dataclass(frozen=True, eq=False)
class PooledPairs(Pairs, Replicated):
    """The scatter of paired replicates, pooled over their units."""


class PairedWithin(WithinUnits[PooledPairs]):
    """Replicates that the two groups read at the same moments."""

    name = "paired within"
    keywords = frozenset({"pair", "within"})

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[PooledPairs]:
        unit = placed.rows.units["within"]
        replicate = placed.rows.units["pair"]
        reading = (unit.codes * len(replicate.labels) + replicate.codes)[placed.kept]
        matching = _Matching.of(placed, pd.factorize(reading, sort=True)[0])
        units = split_units(matching.placed, unit)
        pooled = pool(matching.placed, units)
        stats = PooledPairs(
            nobs=pooled.stats.nobs,
            mean=pooled.stats.mean,
            variance=pooled.stats.variance,
            units=pooled.stats.units,
            fisher_z=matching.fisher_z(pooled, units.stats.mean[units.of_row]),
            unmatched=matching.unmatched,
        )

        def name(row: int) -> str:
            return f"replicate {_label(replicate, row)} of unit {_label(unit, row)}"

        remedy = "With within=, pair= names the replicate, such as the first or second reading."
        return matching.marked(pooled, name, remedy).holding(stats)

    def refusals(self, table: GroupTable[PooledPairs]) -> list[Refusal]:
        few = Refusal(
            table.stats.nobs < LEAST_PAIRS,
            f"has fewer than {LEAST_PAIRS - 1} degrees of freedom among paired replicates.",
            Cause.TOO_FEW_PAIRS,
        )
        return [_correlation_refusal(table.stats), few, *super().refusals(table)]

    def describe(self, table: GroupTable[PooledPairs]) -> Description:
        line = f"{_pairs_line(table, 'reading')}; spread within units; {extent(table)}"
        return super().describe(table)._replace(line=line)

    def residuals(
        self, table: GroupTable[PooledPairs], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals:
        relative = parameter.measure is Measure.CV and not logged
        rows = table.observations()
        reading = table.analysis[rows.cell] * np.int64(rows.pair.max(initial=0) + 1) + rows.pair
        found = contrasts(rows, values, relative=relative, reading=reading)
        in_order = np.arange(len(found.values))  # as the two groups' contrasts are already
        analysis = table.analysis[found.sample]
        return _PairedResiduals(found.values, found.sample, found.row, in_order, analysis)
