"""The rows that the check looks at, and the model's own terms for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...analysis.analyses import Analyses
from ...designs.precision import StudyTable
from ...inputs.columns.labels import Factor
from ...inputs.formula.covariates import CovariateTerm
from ...inputs.rows import Rows
from ...numerics.arrays import Array
from ...numerics.codes import examples, levels

#: A larger analysis is thinned to about this many rows, or to 10 times the square root of its size.
#: So even if its rows are shuffled, some 50 of its duplicates stay whole.
_MOST_ROWS = 5_000
#: In a larger batch, columns are first tried on some analyses that have about this many rows.
_PILOT_ROWS = 30_000
#: Whole units are left out, and those that stay keep up to this many rows.
_ROWS_OF_A_UNIT = 500
#: The rows kept of a larger unit lie in this many segments.
_SEGMENTS = 10


def largest_covariate(rows: Rows) -> CovariateTerm | None:
    """The factor among the covariates that has the most levels. It is taken to name the units."""
    terms = rows.covariate_terms
    sizes = {k: len(t.factor.labels) for k, t in enumerate(terms) if t.factor and t.columns is None}
    return terms[max(sizes, key=sizes.__getitem__)] if sizes else None


def units_of(rows: Rows) -> Factor | None:
    """The units that the call names, by a keyword or as a covariate."""
    if rows.units:
        return rows.units.get("within", next(iter(rows.units.values())))
    covariate = largest_covariate(rows)
    return covariate.factor if covariate else None


class Sample(NamedTuple):
    """Measured values on the model's scale."""

    values: Array
    analysis: Array
    cell: Array
    #: The code of each one's unit or, in a precision study, its run. Without units, its cell.
    unit: Array
    #: Its position among the rows that were read.
    row: Array

    def take(self, which: Array) -> Sample:
        return Sample._make(column[which] for column in self)


def measured(analyses: Analyses, rows: Rows) -> Sample:
    """The measured values of the analyses that have an answer."""
    table = analyses.table
    is_sound = np.bincount(table.analysis[analyses.usable_cells], minlength=table.n_analyses) > 0
    is_sound[table.analysis[list(table.faults)]] = False
    observed = table.observations()
    units = units_of(rows)
    if isinstance(table, StudyTable):
        unit = observed.unit
    else:
        unit = observed.cell if units is None else units.codes[observed.row]
    analysis = table.analysis[observed.cell]
    sample = Sample(observed.values, analysis, observed.cell, unit, observed.row)
    is_measured = np.isfinite(observed.values) & (observed.side == 0) & is_sound[analysis]
    return sample if is_measured.all() else sample.take(is_measured)


def thinned(sample: Sample) -> Sample:
    """Some segments of the rows of some units.

    An unused column may name pairs or clusters, whose rows usually lie side by side, or at the
    same place in each group. Segments keep those together, where random rows would not.
    """
    if len(sample.row) <= _MOST_ROWS:
        return sample
    is_batch = sample.analysis.any()
    nobs = np.maximum(np.bincount(sample.analysis), 1) if is_batch else np.array([len(sample.row)])
    wanted = np.minimum(np.maximum(_MOST_ROWS, 10 * np.sqrt(nobs)) / nobs, 1)
    if wanted.min() == 1:
        return sample
    unit = levels(sample.analysis, sample.unit) if is_batch else sample.unit
    size = np.bincount(unit)
    wanted = wanted[sample.analysis[examples(unit)]] if is_batch else wanted
    share_of_rows = np.clip(_ROWS_OF_A_UNIT / size, wanted, 1)
    is_chosen = np.random.default_rng(0).random(len(size)) < wanted / share_of_rows
    at = np.flatnonzero(is_chosen[unit])
    in_units = at[np.argsort(unit[at].astype(np.min_scalar_type(len(size))), kind="stable")]

    size = size[is_chosen]
    kept = np.ceil(share_of_rows[is_chosen] * size).astype(int)
    own = np.repeat(np.arange(len(size)), kept)
    rank = np.arange(len(own)) - (np.cumsum(kept) - kept)[own]
    skipped = (rank * _SEGMENTS // kept[own]) * (size - kept)[own] // _SEGMENTS
    return sample.take(np.sort(in_units[(np.cumsum(size) - size)[own] + skipped + rank]))


def pilot(sample: Sample) -> Sample | None:
    """Some whole analyses of a large batch; None if it is not large."""
    present = np.flatnonzero(np.bincount(sample.analysis))
    count = -(-len(present) * _PILOT_ROWS // len(sample.values))
    if count >= len(present):
        return None
    chosen = np.random.default_rng(0).choice(present, count, replace=False)
    return sample.take(np.isin(sample.analysis, chosen))
