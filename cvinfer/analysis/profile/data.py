"""Decide what the units of a fit are, and which curve each one belongs to."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError, listing, quote, suggestion
from ...inputs.rows import WIDE
from ...numerics.arrays import Array, partition
from ...tables.sources import Observed
from ...tables.table import Member
from ..analyses import Analyses, nested
from .curve import LEAST_UNITS, Curve
from .units import analysis_units, cell_units, why_no_units, without_each_run

#: A batch of this many analyses is taken to hold features that were measured in shared runs.
_LEAST_FEATURES = 30


class ProfileData(NamedTuple):
    """All the curves of a profile, and their labels."""

    analyses: Analyses
    curves: list[Curve]
    #: A label for each curve: its value of ``by``, if any, and then its group.
    labels: pd.Index
    #: For each curve, a number for its value of ``by``, and its group's position in the table.
    part: Array
    group: Array
    #: The labels to which the units' codes refer.
    unit_labels: pd.Index
    #: Why the limits may be too narrow, if there is a reason to think so.
    warning: str

    def stacked(self, frame_of: Callable[[Curve], pd.DataFrame]) -> pd.DataFrame:
        """A frame for each curve, joined under the curves' labels."""
        frames = list(map(frame_of, self.curves))
        frame = pd.concat(frames)
        return frame.set_axis(nested(self.labels.repeat(list(map(len, frames))), frame.index))

    @property
    def units(self) -> pd.DataFrame:
        """The frame that `Profile.units` documents."""
        return self.stacked(lambda curve: curve.unit_frame(self.unit_labels))


def key_values(keys: pd.Index | None, by: Any) -> pd.Index:
    """Each analysis's value of the keys that `by` names."""
    if keys is None:
        raise ValueError("by= names a key of a batch, and these results are of one analysis.")
    names = by if isinstance(by, list | tuple) and by else [by]
    for name in names:
        if not pd.api.types.is_hashable(name) or name not in keys.names:
            raise ValueError(
                f"by= names a key of this batch, and {quote(name)} is none."
                f"{suggestion(name, keys.names)} The keys are {listing(keys.names)}."
            )
    return reduce(nested, map(keys.get_level_values, dict.fromkeys(names)))


def arrange(analyses: Analyses, by: pd.Index | None) -> ProfileData:
    """The profile that `Results.profile` documents. `by` has a label for each analysis."""
    spec = analyses.spec
    table = analyses.table
    source = table.source
    if reason := why_no_units(spec, table):
        raise DataError(reason)
    by_values = pd.Index(["all"] * table.n_analyses) if by is None else by
    is_study = table.member is Member.ROW
    is_within = "within" in spec.design.keywords
    spans_analyses = by is None or is_study or by_values.has_duplicates
    has_groups = True

    if table.keys is not None and spans_analyses:
        units = cell_units(spec, table, table.analysis)
        unit_labels = table.keys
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
        has_groups = False

    part = by_values.factorize()[0][table.analysis]
    curve = part * len(table.labels) + table.group if has_groups else part
    members = partition(curve[units.cell])
    most = max(map(len, members), default=0)
    if most < LEAST_UNITS:
        raise DataError(
            f"A profile needs three or more units with replicates, and no curve has more than "
            f"{most}. A unit is a group, a label of within=, or an analysis of a batch. To use "
            "the units inside each analysis of a batch, pass all its keys as profile(by=...)."
        )
    has_features = spans_analyses and table.n_analyses >= _LEAST_FEATURES
    has_plain_replicates = not (is_study or is_within)
    has_runs = has_features and has_plain_replicates and source.response == WIDE
    curves = []
    for own in map(units.take, members):
        left_out = []
        if has_runs and isinstance(source, Observed):
            left_out = list(without_each_run(own, source, spec.parameter.lognormal))
        curves.append(Curve(own, spec.parameter.lognormal, left_out))

    cells = np.array([each.units.cell[0] for each in curves])
    group = table.group[cells]
    index = by_values.take(table.analysis[cells])
    if has_groups:
        index = table.labels[group] if by is None else nested(index, table.labels[group])
    warning = ""
    if has_features and not has_runs:
        warning = (
            f"This profile treats its {table.n_analyses:,} analyses as independent. If they are "
            "features that were measured together in the same runs, its limits are too narrow and "
            "its p-values too small."
        )
        if has_plain_replicates and units.df.max() > 1:  # two runs would give no limits
            warning += " Use the wide table, with a row for each run and a column per feature."
    return ProfileData(analyses, curves, index, part[cells], group, unit_labels, warning)
