"""What a model of groups may leave out: a column, the periods, or the units' own ratios."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..._errors import Caveat, ModelWarning, quote
from ...inputs.checks import names
from ...inputs.checks.grid_labels import GridLabels
from ...inputs.columns.labels import Factor, uncross
from ...numerics.arrays import Array
from ...numerics.least_squares import Term
from .advice import LEAST_UNITS, MOST_MATERIALS, Adviser, Arrangement
from .columns import UnusedColumn, find_period, find_sequence
from .evidence import Amount, Baseline, Candidate, Evidence
from .sample import examples, largest_covariate, levels, n_levels, units_of
from .scan import Effects, Scan

#: Units whose means go together at this level are the same ones, and not renumbered.
_SAME_UNITS = 0.01


class GroupScan(Scan):
    """Any model but a precision study. With ``cluster=``, its regression is on the units' means."""

    @cached_property
    def _adviser(self) -> Adviser:
        return Adviser(self.spec, self.table, self.placed, has_periods=bool(self._periods))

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
        count = self.table.n_analyses
        if self._is_clustered:
            means = np.bincount(self._unit_in_cell, values) / np.bincount(self._unit_in_cell)
            at = examples(self._unit_in_cell)
            return Baseline(means, analysis[at], count, [Term(cell[at])], cell[at])
        if self._is_paired:
            return Baseline(values, analysis, count, [Term(cell), Term(unit)])

        first = self._unit_in_cell if self._compares_replicates else levels(cell)
        if self.rows.model.divides_by_mean:
            means = np.bincount(first, values) / np.bincount(first)
            values = values / np.where(means > 0, means, 1)[first]
        pools_spreads = self.spec.question.pools and self.rows.model.is_spread
        strata = None if self._shares_regression or pools_spreads else cell
        return Baseline(values, analysis, count, [Term(first), *self._covariates()], strata)

    @property
    def residuals(self) -> Array:
        residuals = self.baseline.residuals
        return residuals[self._unit_in_cell] if self._is_clustered else residuals

    # The call's own factors

    def own_candidates(self) -> Iterator[Candidate]:
        sample = self.sample
        if self._is_clustered and self.rows.model.compares:
            evidence = self.baseline.test(sample.unit[examples(self._unit_in_cell)])
            yield Candidate(evidence, self._describe_pairing)
        elif self._may_vary_by_unit:
            evidence = self.baseline.test(sample.cell, sample.unit)
            yield Candidate(evidence, self._describe_interaction, narrows=bool(self._repeats.any()))
        yield from self._merged_units()
        yield from self._larger_units()

    @cached_property
    def _other_factors(self) -> dict[str, Factor]:
        """The factors among the covariates, but for the largest."""
        largest = largest_covariate(self.rows)
        terms = self.rows.covariate_terms
        return {
            term.name: Factor(term.factor.codes[self.sample.row], term.factor.labels)
            for term in terms
            if term is not largest and term.factor and term.columns is None
        }

    @cached_property
    def _periods(self) -> list[str]:
        """The other factors that, within a unit, settle the group, as a crossover's periods do."""
        _, analysis, cell, unit, _ = self.sample
        is_crossed = n_levels(unit, cell) > n_levels(analysis, unit)
        return [
            term
            for term, (codes, labels) in self._other_factors.items()
            if names.is_named(labels.name, names.PERIODS)
            or (is_crossed and n_levels(unit, codes, cell) == n_levels(analysis, unit, codes))
        ]

    def _merged_units(self) -> Iterator[Candidate]:
        """The largest factor within each of the others, as subjects are within their sequences."""
        nest = self.sample.unit if self._shares_regression else self._unit_in_cell
        for term, (codes, _) in self._other_factors.items():
            count = n_levels(self.sample.analysis, nest, codes)
            splits_units = n_levels(self.sample.analysis, nest) < count < len(codes)
            if splits_units and term not in self._periods:
                evidence = self.baseline.test(codes, nest)
                evidence = Evidence(*np.where(self._units_recur(codes), np.nan, evidence))
                yield Candidate(evidence, partial(self._describe_merged, term))

    def _units_recur(self, codes: Array) -> Array:
        """A mask of the analyses in which a unit has like values in each level of a factor."""
        values, analysis, _, unit, _ = self.sample
        level = levels(analysis, unit, codes)
        at = examples(level)
        means = np.bincount(level, values) / np.bincount(level)
        by_level = Baseline(means, analysis[at], self.table.n_analyses, [Term(codes[at])])
        return by_level.test(unit[at]).pvalue < _SAME_UNITS

    def _larger_units(self) -> Iterator[Candidate]:
        """The groups' interaction with each column of pairs such as ["subject", "visit"]."""
        units = units_of(self.rows)
        if units is None or not self._shares_regression or self.rows.model.is_spread:
            return
        parts = uncross(units)
        for codes, labels in parts if len(parts) > 1 else ():
            if len(labels) >= LEAST_UNITS and labels.name is not None and not self._periods:
                evidence = self.baseline.test(codes[self.sample.row], self.sample.cell)
                yield Candidate(evidence, partial(self._describe_larger, labels.name), narrows=True)

    @cached_property
    def _may_vary_by_unit(self) -> bool:
        """Whether the covariates' largest factor has several rows in some group."""
        if not self._shares_regression or largest_covariate(self.rows) is None:
            return False
        if any(names.is_named(name, names.PERIODS) for name in self._adviser.unit_names):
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

    def _columns_of(self, analysis: int) -> tuple[Array, list[UnusedColumn]]:
        """The positions of one analysis's rows, and its unused columns of labels."""
        at = np.flatnonzero(self.sample.analysis == analysis)
        own = self if len(at) == len(self.sample.row) else self.of(self.sample.take(at))
        return at, own.columns

    def _period(self, analysis: int, unit: Array) -> UnusedColumn | None:
        """The unused column of periods, if the units are those of a crossover."""
        at, columns = self._columns_of(analysis)
        return find_period(columns, self.sample.cell[at], unit[at])

    def _describe_pairing(self, analysis: int, amount: Amount) -> str:
        period = self._period(analysis, self.sample.unit)
        return (
            "Units with the same label in different groups have means that go together, which "
            f"explains {amount.of(self.variance)}. cluster= takes them for different units, so the "
            f"comparison is too cautious. {self._adviser.for_shared_clusters(period)}"
        )

    def _varying_ratio(self, name: object, amount: Amount) -> str:
        return (
            f"The groups' ratio varies among the levels of {quote(name)}, which "
            f"explains {amount.of(self.variance)}, but the model has one ratio for all."
        )

    def _describe_interaction(self, analysis: int, amount: Amount) -> str:
        start = self._varying_ratio(self._adviser.unit_term, amount)
        conditions = "If the levels are fixed conditions, fit each with by=."
        if self._repeats[analysis]:
            period = self._period(analysis, self.sample.unit)
            return f"{start} {self._adviser.for_repeats(period)} {conditions}"
        if self._periods or not self._other_factors:
            return f"{start} {conditions}"
        return f"{start} {self._adviser.for_larger_units(self._adviser.unit_names)} {conditions}"

    def _describe_larger(self, name: object, analysis: int, amount: Amount) -> str:
        return f"{self._varying_ratio(name, amount)} {self._adviser.for_larger_units([name])}"

    def _describe_merged(self, name: str, analysis: int, amount: Amount) -> str:
        return (
            f"The effects of {quote(self._adviser.unit_term)} differ among the levels of "
            f"{quote(name)}, which explains {amount.of(self.variance)}. "
            f"{self._adviser.for_renumbered_units(name)}"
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
        elif self.spec.is_per_group and n_levels(cell, codes) == len(codes):
            return []  # each group is estimated by itself, and has one row in each level

        nests = [] if self._compares_replicates else [cell]
        if self._compares_replicates or largest_covariate(self.rows) is not None:
            nests.append(sample.unit if self._shares_regression else self._unit_in_cell)
        analysis = self.baseline.analysis
        count = n_levels(analysis, codes)
        nests = [nest for nest in nests if n_levels(analysis, nest, codes) > count]
        return [self.baseline.test(codes, nest) for nest in (None, *nests)]

    def is_cluster(self, column: UnusedColumn) -> bool:
        model = self.rows.model
        if model.is_spread or not model.compares or self._is_clustered:
            return False
        analysis, cell = self.sample.analysis, self.sample.cell
        count = n_levels(cell, column.codes)
        return count == n_levels(analysis, column.codes) and count >= 2 * n_levels(cell)

    def advice(self, column: UnusedColumn, analysis: int, effects: Effects) -> str:
        own = self.sample.analysis == analysis
        cell, unit, codes = self.sample.cell[own], self.sample.unit[own], column.codes[own]
        count = n_levels(codes)
        has_units = bool(self.rows.units) or largest_covariate(self.rows) is not None
        period = self._period(analysis, self.sample.unit if has_units else column.codes)
        splits_units = has_units and n_levels(unit, codes) > n_levels(unit)
        crosses_groups = n_levels(cell, codes) > count
        arrangement = Arrangement(
            n_levels=count,
            n_groups=n_levels(cell),
            crosses_groups=crosses_groups,
            is_replicated=n_levels(cell, codes) < len(codes),
            splits_units=splits_units,
            is_replicated_in_units=n_levels(cell, unit, codes) < len(codes),
            holds_units=has_units and crosses_groups and not splits_units,
            effects=effects,
        )
        return self._adviser.for_column(column, arrangement, period)

    # What the labels show by themselves

    def layout_caveats(self, is_reported: Array) -> Iterator[Caveat]:
        is_silent = ~is_reported & (np.bincount(self.sample.analysis, None, len(is_reported)) > 0)
        if not is_silent.any():
            return
        first = int(is_silent.argmax())
        unused = self.rows.unused
        cells = np.flatnonzero(is_silent[self.table.analysis])
        if isinstance(unused, GridLabels):
            for name in unused.block_names[:1]:
                text = (
                    f"{unused.subject(name)} may matter: all the values of a group are taken as "
                    f"independent. {unused.long_form}"
                )
                yield Caveat(text, cells, warns=False, kind=ModelWarning)
        elif self._is_paired and (text := self._crossover(first)):
            yield Caveat(text, cells, kind=ModelWarning)
        elif self._may_vary_by_unit and (repeats := self._repeats & is_silent).any():
            period = self._period(int(repeats.argmax()), self.sample.unit)
            text = (
                f"Rows that share a group and a level of {quote(self._adviser.unit_term)} count "
                f"as independent trials. {self._adviser.for_repeats(period)}"
            )
            cells = np.flatnonzero(repeats[self.table.analysis])
            yield Caveat(text, cells, warns=False, kind=ModelWarning)

    def _crossover(self, analysis: int) -> str:
        """Query pairs that have periods. Their effect biases the ratio even if no test shows it."""
        at, columns = self._columns_of(analysis)
        period = find_period(columns, self.sample.cell[at], self.sample.unit[at])
        telltale = period or find_sequence(columns, self.sample.cell[at])
        if telltale is None:
            return ""
        return self._adviser.for_crossover(telltale.name, period)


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
        return [self.baseline.test(column.codes)] if is_shared and count <= MOST_MATERIALS else []

    def advice(self, column: UnusedColumn, analysis: int, effects: Effects) -> str:
        return self._adviser.for_split_clusters(column.name)
