"""Sort the units of a fit into series, each of which has one curve and one median."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, listing, quote, suggestion
from ...inputs.rows import WIDE
from ...numerics.arrays import Array, partition
from ...tables.sources import Observed
from ...tables.stats import GroupStats
from ...tables.table import GroupTable, Member
from ..analyses import Analyses, nested
from .curve import LEAST_UNITS, Curve, NoCurve
from .units import Units, analysis_units, as_cv, cell_units, why_no_units

#: A batch of this many analyses is taken to hold features that were measured in shared runs.
_LEAST_FEATURES = 30
LEAST_RUNS = 3


@dataclass(frozen=True, eq=False)
class Series:
    """The units of one curve."""

    units: Units
    lognormal: bool
    #: If the runs are the sample, the values: a row for each run, and a column for each unit.
    runs: Array | None

    @cached_property
    def cvs(self) -> Array:
        return as_cv(self.units.mean_square, self.lognormal)

    def grid(self, count: int) -> Array:
        """Levels from the lowest measured to the highest, evenly spaced on a log scale."""
        return np.geomspace(self.units.level.min(), self.units.level.max(), count)

    def without_each_run(self) -> Iterator[Units]:
        """The units as they would be without each run in turn; nothing if the runs are too few."""
        if self.runs is None or len(self.runs) < LEAST_RUNS:
            return
        nobs = self.units.df + 1
        mean = np.nanmean(self.runs, axis=0)
        squares = self.units.df * self.units.mean_square * (1 if self.lognormal else mean**2)
        for values in self.runs:
            left = nobs - ~np.isnan(values)
            residual = np.nan_to_num(values - mean)
            remaining = squares - residual**2 * nobs / left
            remaining[remaining < 1e-10 * squares] = 0  # ties, apart from rounding error
            stats = GroupStats(left, mean - residual / left, remaining / np.maximum(left - 1, 1))
            yield Units.of(self.units.cell, self.units.code, stats, self.lognormal)

    @cached_property
    def curve(self) -> Curve | str:
        """The fitted curve, or the reason why there is none."""
        try:
            curve = Curve.fit(self.units)
        except NoCurve as reason:
            return str(reason)
        return curve if self.runs is None else curve.over_runs(self.without_each_run())


@dataclass(frozen=True, eq=False)
class ProfileData:
    """All the series of a profile, and their labels."""

    analyses: Analyses
    series: list[Series]
    #: A label for each series: its value of ``by``, if any, and then its group.
    index: pd.Index
    #: For each series, the position of its value of ``by``, and that of its group in the table.
    part: Array
    group: Array
    #: The labels to which the units' codes refer.
    unit_labels: pd.Index
    #: Why the limits may be too narrow, if there is a reason to think so.
    warning: str

    @cached_property
    def levels(self) -> Array:
        return np.concatenate([each.units.level for each in self.series])

    @cached_property
    def cvs(self) -> Array:
        return np.concatenate([each.cvs for each in self.series])

    @property
    def run_counts(self) -> list[int]:
        """The number of runs of each series, if the runs are the sample."""
        return [len(each.runs) for each in self.series if each.runs is not None]

    @property
    def level_name(self) -> str:
        return "geometric mean" if self.analyses.spec.parameter.lognormal else "mean"

    @property
    def has_groups(self) -> bool:
        """Whether there are curves of different groups, which can be compared."""
        return self.analyses.table.member is Member.GROUP and len(set(self.group)) > 1


def _parts(keys: pd.Index | None, by: Any) -> tuple[Array, pd.Index | None]:
    """Each analysis's position among the values of `by`, and those values."""
    if by is None:
        return np.zeros(1 if keys is None else len(keys), dtype=np.intp), None
    if keys is None:
        raise ValueError("by= names a key of a batch, and these results are of one analysis.")
    names = list(dict.fromkeys(by)) if isinstance(by, list | tuple) else [by]
    for name in names or [by]:
        if not pd.api.types.is_hashable(name) or name not in keys.names:
            raise ValueError(
                f"by= names a key of this batch, and {quote(name)} is none."
                f"{suggestion(name, keys.names)} The keys are {listing(keys.names)}."
            )
    columns = [keys.get_level_values(keys.names.index(name)) for name in names]
    values = pd.MultiIndex.from_arrays(columns) if len(names) > 1 else columns[0]
    part, _ = values.factorize()
    return part, values.take(np.unique(part, return_index=True)[1])


def _run_values(table: GroupTable[Any], source: Observed, cells: Array) -> Array:
    """The values of some cells of a wide table, in the rows that have any. Gaps are NaN."""
    rows = source.observations
    column = np.full(len(table.nobs), -1)
    column[cells] = np.arange(len(cells))
    own = np.flatnonzero(column[rows.cell] >= 0)
    run, used = pd.factorize(rows.row[own] % len(source.labels.names))
    values = np.full((len(used), len(cells)), np.nan)
    values[run, column[rows.cell[own]]] = rows.values[own]
    return values


def _independence_warning(table: GroupTable[Any], has_plain_replicates: bool) -> str:
    text = (
        f"This profile treats its {table.n_analyses:,} analyses as independent. If they are "
        "features that were measured together in the same runs, its limits are too narrow and its "
        "p-values too small."
    )
    if has_plain_replicates:
        text += " Such data need the wide table, with a row for each run and a column per feature."
    return text


def arrange(analyses: Analyses, by: Any = None) -> ProfileData:
    """Decide what a unit is, and which curve each one belongs to."""
    spec = analyses.spec
    table = analyses.table
    source = table.source
    if reason := why_no_units(spec, table):
        raise DataError(reason)
    part, part_labels = _parts(table.keys, by)
    is_study = table.member is Member.ROW
    is_within = "within" in spec.design.keywords
    group = table.group
    group_labels: pd.Index | None = table.labels
    has_features = False

    if table.keys is not None and (by is None or is_study or part.max() + 1 < len(part)):
        units = cell_units(spec, table, table.analysis)
        unit_labels = table.keys
        has_features = table.n_analyses >= _LEAST_FEATURES
    elif is_within and isinstance(source, Observed):
        units = analysis_units(spec, table)
        unit_labels = source.labels.factors["within"].labels
    elif is_study:
        raise DataError(
            "One precision study has one level, and a profile needs several. Fit the studies of "
            "all the materials together, with by=."
        )
    else:
        units = analysis_units(spec, table)
        unit_labels = table.labels
        group = np.zeros_like(group)
        group_labels = None

    members = partition((part[table.analysis] * len(table.labels) + group)[units.cell])
    most = max(map(len, members), default=0)
    if most < LEAST_UNITS:
        raise DataError(
            f"A profile needs three or more units with replicates, and no curve has more than "
            f"{most}. A unit is a group, a label of within=, or an analysis of a batch. To use "
            "the units inside each analysis of a batch, pass all its keys as profile(by=...)."
        )
    has_plain_replicates = not (is_study or is_within)
    has_runs = has_features and has_plain_replicates and source.response == WIDE
    series = []
    for own in map(units.take, members):
        runs = None
        if has_runs and isinstance(source, Observed):
            runs = _run_values(table, source, own.cell)
        series.append(Series(own, spec.parameter.lognormal, runs))

    cells = np.array([each.units.cell[0] for each in series])
    part = part[table.analysis[cells]]
    group = group[cells]
    index = pd.Index(["all"]) if group_labels is None else group_labels.take(group)
    if part_labels is not None:
        parts = part_labels.take(part)
        index = parts if group_labels is None else nested(parts, index)
    warning = ""
    if has_features and not has_runs:
        warning = _independence_warning(table, has_plain_replicates)
    return ProfileData(analyses, series, index, part, group, unit_labels, warning)
