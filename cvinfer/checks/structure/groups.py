"""What a model of groups may leave out: a column, the periods, or the units' own ratios."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._errors import quote
from ...inputs.remedies import as_name
from ...numerics.arrays import Array
from ...numerics.least_squares import Term
from ..base import Finding
from ..unused_columns import UnusedColumn
from . import advice
from .columns import find_period, subject
from .evidence import Baseline, Evidence
from .sample import examples, largest_covariate, levels, n_levels, units_of
from .scan import Candidate, Layout, Scan

LONG_FORM = "That needs from_formula, and a row for each value, which .melt() makes."
#: More levels than this are unlikely to be materials, each with an analysis of its own.
_MOST_MATERIALS = 12


class GroupScan(Scan):
    """Any model but a precision study. With ``cluster=``, its regression is on the units' means."""

    @property
    def _is_clustered(self) -> bool:
        return "cluster" in self.rows.units

    @property
    def _compares_replicates(self) -> bool:
        """Whether the regression has a mean for each unit in each group."""
        return "within" in self.rows.units

    @property
    def _is_paired(self) -> bool:
        return self.rows.units.keys() == {"pair"}

    @property
    def _shares_regression(self) -> bool:
        """Whether one regression, with one variance, serves all the groups."""
        adjusts_means = self.rows.covariates is not None and not self.rows.model.is_spread
        return adjusts_means or self._is_paired

    @property
    def variance(self) -> str:
        if self._is_clustered:
            return "the variance among units"
        if self._compares_replicates:
            return "the variance among replicates"
        if self.rows.units or self.rows.covariates is not None:
            return "the residual variance"
        return "the variance" if self.rows.groups is None else "the variance within groups"

    @cached_property
    def _unit_in_cell(self) -> Array:
        return levels(self.sample.cell, self.sample.unit)

    def _covariates(self) -> Iterator[Term]:
        """The covariates' terms. A spread has a regression in each group."""
        sample = self.sample
        for each in self.rows.covariate_terms:
            term = Term(each.factor and each.factor.codes, each.columns).take(sample.row)
            if self._shares_regression:
                yield term
            elif term.codes is None:
                yield Term(sample.cell, term.values)
            else:
                yield Term(levels(sample.cell, term.codes), term.values)

    @cached_property
    def baseline(self) -> Baseline:
        values, analysis, cell, unit, _ = self.sample
        model = self.rows.model
        count = self.table.n_analyses
        if self._is_clustered:
            means = np.bincount(self._unit_in_cell, values) / np.bincount(self._unit_in_cell)
            at = examples(self._unit_in_cell)
            return Baseline(means, analysis[at], count, [Term(cell[at])], cell[at])
        if self._is_paired:
            return Baseline(values, analysis, count, [Term(cell), Term(unit)])

        first = self._unit_in_cell if self._compares_replicates else levels(cell)
        if model.divides_by_mean:
            means = np.bincount(first, values) / np.bincount(first)
            values = values / np.where(means > 0, means, 1)[first]
        strata = None if self._shares_regression or (model.pools and model.is_spread) else cell
        return Baseline(values, analysis, count, [Term(first), *self._covariates()], strata)

    def _period(self, analysis: int, unit: Array) -> object:
        """The unused column of periods, if these units of one analysis are a crossover's."""
        at = np.flatnonzero(self.sample.analysis == analysis)
        columns = [column.take(at) for column in self.columns]
        return find_period(columns, self.sample.cell[at], unit[at])

    # The call's own factors

    def own_candidates(self) -> Iterator[Candidate]:
        sample = self.sample
        if self._is_clustered and self.rows.model.compares:
            evidence = self.baseline.test(sample.unit[examples(self._unit_in_cell)])
            start = "The label that units of different groups share"
            yield Candidate(evidence, start, self.variance, self._for_shared_clusters)
        elif self._may_vary_by_unit:
            evidence = self.baseline.test(sample.cell, sample.unit)
            start = f"The groups' ratio varies among the levels of {self._unit_term}, which"
            narrows = bool(self._repeats.any())
            yield Candidate(evidence, start, self.variance, self._for_varying_ratio, narrows)

    @property
    def _unit_term(self) -> str:
        return advice.unit_term(self.rows)

    @cached_property
    def _may_vary_by_unit(self) -> bool:
        """Whether the covariates' largest factor has several rows in some group."""
        if not self._shares_regression or largest_covariate(self.rows) is None:
            return False
        return self._unit_in_cell.max() + 1 < len(self._unit_in_cell)

    @cached_property
    def _repeats(self) -> Array:
        """A mask of the analyses in which rows agree in group and in every covariate."""
        codes = [self.sample.cell]
        for term in self._covariates():
            if term.codes is not None:
                codes.append(term.codes)
            if term.values is not None:
                codes += [np.unique(slope, return_inverse=True)[1] for slope in term.values.T]
        alike = levels(*codes)
        repeated = self.sample.analysis[examples(alike)[np.bincount(alike) > 1]]
        return np.bincount(repeated, minlength=self.table.n_analyses) > 0

    def _for_shared_clusters(self, analysis: int) -> str:
        start = "cluster= takes them for different units, so the comparison is too cautious."
        if (period := self._period(analysis, self.sample.unit)) is not None:
            return f"{start} {advice.for_crossover(self.rows, self._unit_term, period)}"
        return (
            f"{start} If they are the same units, take each one's {self.rows.model.average} in "
            "each group, and pair those."
        )

    def _for_varying_ratio(self, analysis: int) -> str:
        units = self._for_repeats(analysis) if self._repeats[analysis] else advice.TOO_NARROW
        return f"{units} If the levels are fixed conditions, fit each with by=."

    def _for_repeats(self, analysis: int) -> str:
        if (period := self._period(analysis, self.sample.unit)) is not None:
            return advice.for_crossover(self.rows, self._unit_term, period)
        return (
            "If rows that agree in group and in every covariate are repeated readings of one "
            f"sample, the interval is too narrow: take their {self.rows.model.average} first."
        )

    # Unused columns

    def test(self, column: UnusedColumn) -> list[Evidence]:
        sample = self.sample
        codes, cell = column.codes, sample.cell
        if self._is_clustered:
            if n_levels(self._unit_in_cell, codes) > self._unit_in_cell.max() + 1:
                return []
            at = examples(self._unit_in_cell)
            codes, cell = codes[at], cell[at]
        elif self.rows.model.is_per_group and n_levels(cell, codes) == len(codes):
            return []  # each group is estimated by itself, and has one row in each level

        nests = [] if self._compares_replicates else [cell]
        if self._compares_replicates or largest_covariate(self.rows) is not None:
            nests.append(sample.unit if self._shares_regression else self._unit_in_cell)
        return self.baseline.tests(codes, nests)

    def is_cluster(self, column: UnusedColumn) -> bool:
        model = self.rows.model
        if model.is_spread or not model.compares or self._is_clustered:
            return False
        analysis, cell = self.sample.analysis, self.sample.cell
        count = n_levels(cell, column.codes)
        return count == n_levels(analysis, column.codes) and count >= 2 * n_levels(cell)

    def remedy(self, column: UnusedColumn, analysis: int) -> str:
        rows = self.rows
        own = self.sample.analysis == analysis
        cell, unit, codes = self.sample.cell[own], self.sample.unit[own], column.codes[own]
        has_units = units_of(rows) is not None
        if rows.model.compares and not self._compares_replicates:
            period = self._period(analysis, self.sample.unit if has_units else column.codes)
            if period is not None and (period == column.name or not has_units):
                units = self._unit_term if has_units else f"C({as_name(column.name)})"
                return advice.for_crossover(rows, units, period)

        arrangement = advice.Arrangement(
            n_groups=n_levels(cell),
            crosses_groups=n_levels(cell, codes) > n_levels(codes),
            is_replicated=n_levels(cell, codes) < len(codes),
            splits_units=has_units and n_levels(unit, codes) > n_levels(unit),
            is_replicated_in_units=n_levels(cell, unit, codes) < len(codes),
            outnumbers_units=n_levels(codes) > n_levels(unit),
        )
        sentences = advice.for_column(rows, column.name, arrangement)
        if rows.grid is None:
            return " ".join(sentences)
        has_pairs_in_rows = rows.grid.groups == "columns" and not arrangement.is_replicated
        if has_pairs_in_rows and arrangement.n_groups == 2 and rows.model.accepts("pair"):
            return "If each row is one unit, pass pair=True."
        return " ".join([*sentences, LONG_FORM])

    # What the labels show by themselves

    def layout_findings(self, is_silent: Array) -> Iterator[Finding]:
        rows = self.rows
        first = int(is_silent.argmax())
        cells = np.flatnonzero(is_silent[self.table.analysis])
        if rows.grid is not None and rows.grid.blocks and not rows.units:
            level = subject(self.built.given, rows.grid.blocks[0].labels.name)
            seen = f"{level} may matter, as all the values of a group are taken as independent."
            yield Layout(seen, f"A keyword can allow for it. {LONG_FORM}", is_grave=False)
        elif self._is_paired and (period := self._period(first, self.sample.unit)) is not None:
            seen = (
                f"Column {quote(period)} suggests a crossover. pair= ignores the order of the "
                "measurements, so an effect of the period can bias the result."
            )
            yield Layout(seen, advice.for_crossover(rows, self._unit_term, period), cells=cells)
        elif self._may_vary_by_unit and (repeats := self._repeats & is_silent).any():
            seen = f"Rows that share a group and a level of {self._unit_term} count as independent."
            cells = np.flatnonzero(repeats[self.table.analysis])
            yield Layout(
                seen, self._for_repeats(int(repeats.argmax())), cells=cells, is_grave=False
            )


class WithinClusterScan(GroupScan):
    """The values of each cluster about its mean, which show a material or a site in the clusters.

    ``cluster=`` allows for whatever varies within a unit at random, such as its visits. So a column
    is tried only if it has a few levels which the units share, and with one effect for each.
    """

    _is_clustered = False
    _compares_replicates = True
    variance = "the variance within clusters"

    def test(self, column: UnusedColumn) -> list[Evidence]:
        count = n_levels(column.codes)
        is_shared = n_levels(self.sample.unit, column.codes) >= 2 * count
        return [self.baseline.test(column.codes)] if is_shared and count <= _MOST_MATERIALS else []

    def remedy(self, column: UnusedColumn, analysis: int) -> str:
        units = [column.name, *(name or "unit" for name in self.rows.units["cluster"].labels.names)]
        return (
            f"{advice.as_materials(self.rows, column.name)} If each level has other units under "
            f"the same labels, pass cluster={quote(units)}. If they are occasions to average over, "
            "the call is right."
        )
