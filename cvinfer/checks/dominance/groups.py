"""What dominates the spread of a group, or the spread that several groups share."""

from collections.abc import Iterator

import numpy as np

from ..._errors import quote
from ...analysis.analyses import Analyses
from ...designs.jackknife import SumsOfSquares, unit_numbers
from ...numerics.arrays import Array
from ...numerics.outliers import share_pvalue
from ...parameters import Measure
from ...questions import narrow
from ...tables.sources import Observations, Observed
from ..base import FALSE_ALARMS, Finding
from .shares import DOMINATED, LEAST_SHARE, dominant_pieces, rounding_variance, value_name


def _suspect_cells(analyses: Analyses) -> Array:
    """The cells that are worth the full test. A few passes over the values clear most of them."""
    spec, table = analyses.spec, analyses.table
    rows, stats = table.observations(), table.stats
    if "covariates" in spec.design.keywords:
        return analyses.usable_cells
    # Bound each piece's squares. No value takes more from a sum than its unit does, or its group.
    cell, squares, mean = np.arange(len(table.nobs)), stats.df * stats.variance, stats.mean
    if rows.has_units:
        unit = unit_numbers(rows)
        mean = np.bincount(unit, rows.values) / np.bincount(unit)
        squares = np.bincount(unit, (rows.values - mean[unit]) ** 2)
        cell = np.zeros(len(mean), dtype=np.intp)
        cell[unit] = rows.cell
    squares = np.nan_to_num(squares / mean**2 if spec.parameter.divides_by_mean else squares)
    sample = table.analysis if spec.question.pools else np.arange(len(table.nobs))
    share = squares / np.bincount(sample[cell], squares, len(sample))[sample[cell]]
    if not (rows.has_units or spec.question.pools):
        farthest, own = np.zeros(len(cell)), rows.cell.astype(np.intp)
        np.maximum.at(farthest, own, np.abs(rows.values - mean[own]))
        share = farthest**2 * stats.nobs / stats.df**2 / stats.variance

    # Of all the pieces with one share, a single value has the least p-value.
    large = np.flatnonzero(share >= 0.9 * LEAST_SHARE)
    df = np.bincount(sample, np.maximum(stats.df, 0))[sample[cell[large]]]
    return cell[large[share_pvalue(share[large], 1, df - 1) < FALSE_ALARMS]]


def _unit_name(analyses: Analyses, rows: Observations, position: int) -> str:
    """What a message calls the unit of an observation. Without any units, a group is one."""
    factors = narrow(analyses.table.source, Observed).labels.factors
    for keyword, (codes, labels) in factors.items():
        if rows.has_units and codes[rows.row[position]] == rows.unit[position]:
            noun = labels.name or ("unit" if keyword == "within" else keyword)
            return f"{noun} {quote(labels[rows.unit[position]])}"
    return f"group {quote(analyses.table.labels[analyses.table.group[rows.cell[position]]])}"


def group_findings(analyses: Analyses) -> Iterator[Finding]:
    spec, table = analyses.spec, analyses.table
    parameter = spec.parameter
    suspects = _suspect_cells(analyses)
    if not suspects.size:
        return
    is_suspect = np.bincount(table.analysis[suspects], minlength=table.n_analyses) > 0
    rows = table.observations()
    rows = rows.take(np.flatnonzero(is_suspect[table.analysis][rows.cell]))

    sums = SumsOfSquares.of(rows, len(table.nobs), relative=parameter.divides_by_mean)
    sample_of_cell = np.arange(len(table.nobs))
    analysis = table.analysis
    if spec.question.pools:
        sums = sums.pooled(table.analysis, table.n_analyses)
        sample_of_cell = table.analysis
        analysis = np.arange(table.n_analyses)
    usable = np.bincount(sample_of_cell[analyses.usable_cells], minlength=len(analysis)) > 0

    def rounding(wanted: Array) -> Array:
        is_cv = parameter.measure is Measure.CV
        return rounding_variance(rows.values, sample_of_cell[rows.cell], wanted, parameter, is_cv)

    # After a regression, only a single value's share is known without refitting.
    is_regressed = "covariates" in spec.design.keywords
    found = dominant_pieces(sums, analysis, usable, rounding, tests_units=not is_regressed)
    for sample, position, is_unit, share, pvalue in zip(*found, strict=True):
        piece = (_unit_name if is_unit else value_name)(analyses, rows, position)
        facts = {"piece": piece, "share": share, "of_term": ""}
        cells = table.cells_of(sample) if spec.question.pools else sample[None]
        yield Finding(DOMINATED, facts, cells, pvalue)
