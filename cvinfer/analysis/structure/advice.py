"""The call that takes a forgotten column into account, in a model of groups.

It follows from how the column lies to the groups: inside them it is a cluster, and across them a
pair, a unit or a material. The data cannot say what the levels are, so each call has its condition.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

from ..._errors import quote
from ...inputs.checks import names
from ...inputs.checks.grid_labels import GridLabels
from ...inputs.columns.labels import as_term
from ...inputs.remedies import as_name, as_typed
from ...inputs.rows import Placed
from ...questions import Ratio
from ...tables.table import GroupTable
from ..spec import Spec
from .columns import UnusedColumn
from .sample import largest_covariate, units_of
from .scan import Effects

#: More levels than this are unlikely to be materials, each with an analysis of its own.
MOST_MATERIALS = 12
#: The fewest levels that are taken for units. A ratio of arithmetic means needs as many pairs.
LEAST_UNITS = 4


class Arrangement(NamedTuple):
    """How a column lies to the groups and units of one analysis."""

    n_levels: int
    n_groups: int
    #: Whether a level occurs in several groups, and whether one has several rows in a group.
    crosses_groups: bool
    is_replicated: bool
    #: The same of the units that the call names: whether it varies within them, and whether a
    #: level has several rows in one.
    splits_units: bool
    is_replicated_in_units: bool
    #: Whether each level is a set of whole units, which are measured in several groups.
    holds_units: bool
    effects: Effects

    @property
    def is_inside_groups(self) -> bool:
        return self.n_groups > 1 and not self.crosses_groups

    @property
    def has_many_levels(self) -> bool:
        """Whether its levels are enough to be a sample of units."""
        return self.n_levels >= LEAST_UNITS


def _term(name: object) -> str:
    return f"C({as_name(name)})"


def _may_be_materials(name: object, arrangement: Arrangement) -> bool:
    is_layout = any(names.is_named(name, kind) for kind in (names.SUBJECTS, names.PERIODS))
    return arrangement.n_levels <= MOST_MATERIALS and not is_layout


class Adviser:
    """Advice on one call."""

    def __init__(
        self, spec: Spec, table: GroupTable[Any], placed: Placed, has_periods: bool
    ) -> None:
        rows = placed.rows
        terms = rows.covariate_terms
        self._has_periods = has_periods
        self._has_slopes = any(term.columns is not None for term in terms)
        self._is_logged = placed.log_base is not None
        self._spec = spec
        self._rows = rows
        self._model = rows.model
        self._keys = [] if table.keys is None else list(table.keys.names)
        units = units_of(rows)
        labels = pd.Index([]) if units is None else units.labels
        #: The columns that the call's units came from.
        self.unit_names: list[object] = list(labels.names)
        self._n_groups = len(rows.groups.labels) if rows.groups else 1
        covariate = largest_covariate(rows)
        self._terms = [term.name for term in terms]
        #: The units that the call names, as a term of ``covariates=``.
        self.unit_term = covariate.name if covariate else as_term(labels, "subject")

    def for_column(
        self, column: UnusedColumn, arrangement: Arrangement, period: UnusedColumn | None
    ) -> str:
        """What to do about an unused column. `period` is that of the periods, in a crossover."""
        name = column.name
        in_use = self._model.in_use
        if in_use == {"pair"} and period is not None:
            return self.for_crossover(period.name, period)
        needs_nesting = arrangement.splits_units and arrangement.effects.needs_nesting
        if "covariates" in in_use and needs_nesting:
            return self._around_units(column, arrangement)
        if in_use in ({"pair"}, {"covariates"}) and arrangement.holds_units:
            sentences = [self.for_larger_units([name])] if arrangement.has_many_levels else []
        elif "covariates" in in_use:
            sentences = [self._among_covariates(name, arrangement)]
        elif "within" in in_use:
            sentences = [self._among_replicates(name, arrangement)]
        elif "pair" in in_use:
            sentences = [self._among_pairs(name, arrangement)]
        elif "cluster" in in_use and not arrangement.crosses_groups:
            sentences = [f"If its levels were the units sampled, pass cluster={quote(name)}."]
        elif "cluster" in in_use:
            sentences = []
        else:
            sentences = self._as_units(name, arrangement, period)

        sentences = list(filter(None, sentences))
        can_split = arrangement.is_replicated and (
            arrangement.crosses_groups or self._model.is_per_group
        )
        if can_split and (_may_be_materials(name, arrangement) or not sentences):
            sentences.append(self._as_materials(name))
        unused = self._rows.unused
        if not sentences:
            return f"Allowing for it is not covered by {self._model.call}."
        if isinstance(unused, GridLabels) and not self._is_paired_grid(arrangement):
            formula = f"value ~ {':'.join(map(as_name, unused.group_names))}"
            becomes_study = self._model.pools and self._model.is_spread
            start = [] if becomes_study else [f"The formula is {formula!r}."]
            sentences = [unused.long_form, *start, *sentences]
        return " ".join(sentences)

    def _as_materials(self, name: object) -> str:
        by = [*self._keys, name] if self._keys else name
        return f"If its levels are materials or conditions, pass by={quote(by)}."

    # A call that names no units

    def _as_units(
        self, name: object, arrangement: Arrangement, period: UnusedColumn | None
    ) -> list[str]:
        model = self._model
        may_be_crossover = arrangement.has_many_levels and model.compares
        if period is not None and may_be_crossover and model.accepts("covariates"):
            covariates = f"{_term(name)} + {_term(period.name)}"
            if arrangement.is_replicated or not model.is_spread:
                return [f"If this is a crossover, pass covariates={covariates!r}."]
        if not arrangement.is_replicated:
            return [self._as_pairs(name, arrangement)]

        adjusting = ""
        if model.accepts("covariates") and (
            arrangement.crosses_groups or arrangement.n_groups == 1
        ):
            adjusting = f"To adjust for it, pass covariates={_term(name)!r}."
        if arrangement.n_levels == 2 and not arrangement.effects.needs_nesting and adjusting:
            return [adjusting]
        if model.is_spread:
            return [self._as_replicated_units(name, arrangement)]
        if not (arrangement.crosses_groups and model.compares):
            return [self._as_clusters(name, "If its levels are units, measured repeatedly")]
        own = self._as_clusters(name, "If each group has units of its own")
        if model.in_use or not (arrangement.has_many_levels or model.accepts("covariates")):
            return [own]
        pairing = self._paired_means([name], arrangement.n_groups)
        same = f"If every group has the same units, {pairing}."
        return [own, same] if arrangement.effects.is_mostly_nested else [same, own]

    def _is_paired_grid(self, arrangement: Arrangement) -> bool:
        unused = self._rows.unused
        has_units_in_rows = isinstance(unused, GridLabels) and unused.groups == "columns"
        return (
            has_units_in_rows
            and not arrangement.is_replicated
            and self._can_pair(arrangement.n_groups)
        )

    def _can_pair(self, n_groups: int) -> bool:
        return n_groups == 2 and self._model.accepts("pair")

    def _as_pairs(self, name: object, arrangement: Arrangement) -> str:
        """For a column that has one row for each level in each group."""
        model = self._model
        if self._is_paired_grid(arrangement):
            return "If each row is one unit, pass pair=True."
        condition = "If each level is one unit, measured in every group"
        if self._can_pair(arrangement.n_groups):
            return f"{condition}, pass pair={quote(name)}."
        if model.accepts("covariates") and not model.is_spread:
            return f"{condition}, pass covariates={_term(name)!r}."
        if model.is_spread and not model.compares:
            return self._as_study(name, "+")
        if Ratio in self._spec.related and not model.in_use:
            return f"{condition}, {self._two_at_a_time(quote(name))}."
        return ""

    def _two_at_a_time(self, units: str) -> str:
        ratio = self._spec.related.get(Ratio, self._spec)
        return f"give two groups at a time to {ratio.name} with pair={units}"

    def _as_study(self, name: object, sign: str) -> str:
        """For a spread that the groups share, which is a precision study's repeatability."""
        if len(groups := self._group_names()) != 1:
            return ""
        terms = [as_name(each) for each in (self._rows.name, *groups, name)]
        formula = "{} ~ {} {sign} {}".format(*terms, sign=sign)
        study = self._model.study
        return f"For the spread without it, take the repeatability of {study} with {formula!r}."

    def _as_replicated_units(self, name: object, arrangement: Arrangement) -> str:
        if self._model.accepts("within"):
            return f"For the spread among the replicates of each level, pass within={quote(name)}."
        if self._model.pools:
            return self._as_study(name, "*" if arrangement.crosses_groups else "/")
        return ""

    def _as_clusters(self, name: object, condition: str) -> str:
        if self._model.accepts("cluster"):
            return f"{condition}, pass cluster={quote(name)}."
        call = self._model.call
        return f"{condition}, the intervals are too narrow. That is not covered by {call}."

    # A call that names units already

    def _among_replicates(self, name: object, arrangement: Arrangement) -> str:
        if "pair" in self._model.in_use or not arrangement.is_replicated:
            return ""
        if not arrangement.is_replicated_in_units:
            return f"If its levels are what was measured repeatedly, pass within={quote(name)}."
        units = [unit or "unit" for unit in self.unit_names]
        return f"If replicates must also share it, pass within={quote([*units, name])}."

    def _among_pairs(self, name: object, arrangement: Arrangement) -> str:
        is_crossed = arrangement.splits_units and arrangement.crosses_groups
        if not (is_crossed and self._model.adjusts_pairs):
            return ""
        covariates = f"{self.unit_term} + {_term(name)}"
        return f"To adjust for it, pass covariates={covariates!r} in place of pair=."

    def _among_covariates(self, name: object, arrangement: Arrangement) -> str:
        is_spread = self._model.is_spread
        if arrangement.is_inside_groups and not is_spread:
            step = self._means([name, *self._factor_names()])
            return f"If its levels are units that were measured repeatedly, {step}."
        if is_spread and not arrangement.is_replicated:  # each group has its own regression
            return ""
        return f"To adjust for it, pass covariates={' + '.join([*self._terms, _term(name)])!r}."

    def _around_units(self, column: UnusedColumn, arrangement: Arrangement) -> str:
        """For a column that splits the levels of the largest covariate."""
        if arrangement.is_inside_groups and not self._model.is_spread:
            return self._among_covariates(column.name, arrangement)
        is_text = all(str(label).isidentifier() for label in column.labels)  # which needs no C()
        return self.for_renumbered_units(as_name(column.name) if is_text else _term(column.name))

    def for_renumbered_units(self, outer: str) -> str:
        """How to nest the largest covariate in a term, which may be among the covariates."""
        nested = f"{outer}/{self.unit_term}"
        terms = [
            nested if term == self.unit_term else term for term in self._terms if term != outer
        ]
        return (
            f"If each of its levels numbers {quote(self.unit_term)} afresh, different units are "
            f"merged: pass covariates={' + '.join(terms)!r}."
        )

    def for_larger_units(self, units: list[object]) -> str:
        """What to do about units that each hold several of the call's pairs or blocks."""
        model = self._model
        condition = "If its levels are units that were measured repeatedly"
        if model.is_spread:
            step = f"pass within={quote(units[0])} too"
            return f"{condition}, {step}." if model.accepts("within") else ""
        if self._has_periods or self._has_slopes:  # pairs of means would not be adjusted for them
            return (
                "If its levels are a sample of units, the interval is too narrow. Allowing for "
                "that beside these covariates is not covered."
            )
        step = self._paired_means(units, self._n_groups)
        return f"{condition}, {step} in place of the present {as_typed(model.in_use)}."

    def for_crossover(self, telltale: object, period: UnusedColumn | None) -> str:
        """What to do about pairs that have periods."""
        start = (
            f"Column {quote(telltale)} suggests a crossover. pair= ignores the order of the "
            "measurements, so an effect of the period can bias the result."
        )
        if not self._model.adjusts_pairs:
            return f"{start} Period effects are not covered by {self._model.name}."
        covariates = f"{self.unit_term} + {_term('period' if period is None else period.name)}"
        step = "Add a column with each row's period, and pass" if period is None else "Pass"
        return f"{start} {step} covariates={covariates!r} in place of pair=."

    def for_split_clusters(self, name: object) -> str:
        """What to do about a column whose levels each cluster seems to meet."""
        units = quote([name, *(unit or "unit" for unit in self.unit_names)])
        return (
            f"{self._as_materials(name)} If each level has other units under the same labels, pass "
            f"cluster={units}. If they are occasions to average over, the call is right."
        )

    def for_shared_clusters(self, period: UnusedColumn | None) -> str:
        """What to do about clusters whose labels recur in the other groups."""
        if period is not None and self._model.accepts_instead("covariates"):
            covariates = f"{self.unit_term} + {_term(period.name)}"
            return f"If this is a crossover, pass covariates={covariates!r} in place of cluster=."
        step = self._paired_means(self.unit_names, self._n_groups)
        return f"If they are the same units, {step} in place of cluster=."

    def for_repeats(self, period: UnusedColumn | None) -> str:
        """What to do about rows that agree in group and in every covariate."""
        if period is not None:
            covariates = " + ".join([*self._terms, _term(period.name)])
            return f"If this is a replicate crossover, pass covariates={covariates!r}."
        return (
            "If such rows are repeated readings of one sample, the interval is too narrow: "
            f"{self._means(self._factor_names())}."
        )

    # Averaging

    def _group_names(self) -> list[object]:
        """The columns that the groups came from."""
        unused = self._rows.unused
        if isinstance(unused, GridLabels):
            return list(unused.group_names)
        return [column.labels.name for column in self._rows.group_columns]

    def _factor_names(self) -> list[object]:
        """The columns of the factors among the covariates."""
        terms = self._rows.covariate_terms
        return [name for term in terms if term.factor for name in term.factor.labels.names]

    def _means(self, units: list[object]) -> str:
        """The step to one value for each unit in each group. Its kind keeps the estimand."""
        rows = self._rows
        is_geometric = self._model.is_geometric_mean
        words = f"take each one's {self._model.average} in each group"
        by = list(dict.fromkeys([*self._keys, *self._group_names(), *units]))
        is_plain = not (self._has_slopes or rows.censoring or rows.zeros or self._is_logged)
        if rows.unused.is_subset:
            return f"keep only the rows of subset=, and {words}"
        if not (is_plain and all(map(rows.unused.has_column, [rows.name, *by]))):
            return words
        mean = "agg(lambda y: np.exp(np.log(y).mean()))" if is_geometric else "mean()"
        grouped = f"data.groupby({quote(by)}, observed=True)[{quote(rows.name)}]"
        return f"{words}, with {grouped}.{mean}.reset_index()"

    def _paired_means(self, units: list[object], n_groups: int) -> str:
        """Average the replicates, and then pair the units."""
        model = self._model
        unit = quote(units[0] if len(units) == 1 else units) if all(units) else ""
        if n_groups == 2 and model.accepts_instead("pair"):
            return f"{self._means(units)}, and pass pair={unit}"
        if model.accepts_instead("covariates"):
            terms = ":".join(_term(each or "unit") for each in units)
            return f"{self._means(units)}, and pass covariates={terms!r}"
        return f"{self._means(units)}, and {self._two_at_a_time(unit)}"
