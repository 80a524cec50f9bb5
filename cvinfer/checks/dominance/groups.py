"""What dominates the spread of a group, or the spread that several groups share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._errors import quote
from ...analysis.analyses import Analyses
from ...designs.jackknife import SumsOfSquares, unit_numbers
from ...numerics.arrays import Array
from ...numerics.outliers import share_pvalue
from ...parameters import Measure
from ...questions import narrow
from ...tables.sources import Observed
from ...tables.table import GroupTable
from ..base import FALSE_ALARMS, Finding
from .shares import LEAST_SHARE, Dominance, dominant_pieces, rounding_variance, value_names


def _suspect_cells(analyses: Analyses) -> Array:
    """The cells that are worth the full test. A few passes over the values clear most of them."""
    spec, table = analyses.spec, analyses.table
    rows = table.observations()
    stats = table.stats
    cells = analyses.usable_cells
    if "covariates" in spec.design.keywords:
        return cells
    if not (rows.has_units or spec.question.pools):
        farthest = np.zeros(len(table.nobs))
        np.maximum.at(farthest, rows.cell, np.abs(rows.values - stats.mean[rows.cell]))
        share = (farthest**2 * stats.nobs / stats.df**2 / stats.variance)[cells]
        is_large = np.flatnonzero(share >= LEAST_SHARE / 2)
        pvalue = share_pvalue(share[is_large], 1, stats.df[cells[is_large]] - 1)
        return cells[is_large[pvalue < FALSE_ALARMS]]

    # No value takes more from a sum than its unit does, or its group.
    cell, squares, mean = np.arange(len(table.nobs)), stats.df * stats.variance, stats.mean
    if rows.has_units:
        unit = unit_numbers(rows)
        mean = np.bincount(unit, rows.values) / np.bincount(unit)
        squares = np.bincount(unit, (rows.values - mean[unit]) ** 2)
        cell = np.zeros(len(mean), dtype=np.intp)
        cell[unit] = rows.cell
    squares = np.nan_to_num(squares / mean**2 if spec.parameter.divides_by_mean else squares)
    sample = table.analysis[cell] if spec.question.pools else cell
    is_large = squares >= 0.9 * LEAST_SHARE * np.bincount(sample, squares)[sample]
    return np.intersect1d(cell[is_large], cells)


def _unit_names(table: GroupTable[Any], source: Observed, position: Array) -> list[str]:
    """What a message calls the units of some observations. Without any, a group is one."""
    rows = source.observations
    for keyword, (codes, labels) in source.labels.factors.items():
        if rows.has_units and np.array_equal(codes[rows.row], rows.unit):
            noun = labels.name or ("unit" if keyword == "within" else keyword)
            return [f"{noun} {quote(label)}" for label in labels[rows.unit[position]]]
    return [f"group {quote(label)}" for label in table.labels[table.group[rows.cell[position]]]]


def group_findings(analyses: Analyses) -> Iterator[Finding]:
    spec, table = analyses.spec, analyses.table
    parameter = spec.parameter
    suspects = _suspect_cells(analyses)
    if not suspects.size:
        return
    is_suspect = np.bincount(table.analysis[suspects], minlength=table.n_analyses) > 0
    rows = table.observations()
    rows = rows.take(np.flatnonzero(is_suspect[table.analysis][rows.cell]))
    source = narrow(table.with_observations(rows).source, Observed)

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
    names = np.array(value_names(source, found.position, parameter), dtype=object)
    if found.is_unit.any():
        names[found.is_unit] = _unit_names(table, source, found.position[found.is_unit])
    cells = rows.cell[found.position, None]
    for k, name in enumerate(names):
        is_group = found.is_unit[k] and not rows.has_units
        piece = "this group" if is_group and len(table.labels) > 1 else name
        yield Dominance(piece, found.share[k], cells=cells[k], pvalue=found.pvalue[k])
