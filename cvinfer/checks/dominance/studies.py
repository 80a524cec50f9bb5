"""What dominates a row of a precision study: a value, or one level of a term."""

from collections.abc import Iterator

import numpy as np

from ..._errors import quote
from ...analysis.analyses import Analyses
from ...designs.precision import StudyTable
from ...designs.precision.jackknife import Stratum, crossed_strata, error_stratum, nested_strata
from ...numerics.arrays import Array
from ...parameters import Parameter
from ...questions import narrow
from ...tables.sources import Observed
from ..base import Finding
from .shares import (
    LEAST_SHARE,
    Dominance,
    Dominant,
    dominant_pieces,
    rounding_variance,
    value_names,
)


def _strata(table: StudyTable) -> Iterator[Stratum]:
    """From the smallest pieces to the largest. The error is passed over if no run is large."""
    layout, _, runs, _ = table.studies
    total = np.bincount(runs.study, runs.squares)
    if not layout.has_term_for_runs or (runs.squares >= LEAST_SHARE * total[runs.study]).any():
        yield error_stratum(table)
    yield from nested_strata(table)
    yield from crossed_strata(table)


def _dominant(table: StudyTable, stratum: Stratum, usable: Array, parameter: Parameter) -> Dominant:
    rows = table.observations()
    runs = table.studies.runs

    def rounding(wanted: Array) -> Array:
        study = runs.study[rows.unit]
        variance = rounding_variance(rows.values, study, wanted, parameter, parameter.lognormal)
        n_means = np.bincount(runs.study[stratum.run], minlength=len(wanted))
        return variance * n_means / np.bincount(study, minlength=len(wanted))

    return dominant_pieces(
        stratum.squares,
        np.arange(table.n_analyses),
        usable,
        rounding,
        tests_units=len(stratum.fitted) == 1,
        n_sums=len(table.studies.layout.terms) + 1,
    )


def _name(
    table: StudyTable, stratum: Stratum, found: Dominant, k: int, parameter: Parameter
) -> str:
    """What a message calls one piece, such as "site 2, day 3"."""
    layout, labels, runs, _ = table.studies
    if found.is_unit[k]:
        term = stratum.fitted[0]
    elif stratum.position < len(layout.terms):
        term = layout.terms[stratum.position]
    else:
        return value_names(narrow(table.source, Observed), found.position[[k]], parameter)[0]
    path = runs.path[:, stratum.run[found.position[k]]]
    return ", ".join(f"{layout.names[j]} {quote(labels[j][path[j]])}" for j in sorted(term))


def study_findings(analyses: Analyses) -> Iterator[Finding]:
    """A piece concerns the rows to whose variance it adds `LEAST_SHARE`, and each row gets one."""
    table = StudyTable.of(analyses.table)
    parameter = analyses.spec.parameter
    layout = table.studies.layout
    usable = np.bincount(table.analysis[analyses.usable_cells], minlength=table.n_analyses) > 0
    parts = table.stats.sequential.terms / table.stats.variance

    candidates = []
    for stratum in _strata(table):
        found = _dominant(table, stratum, usable, parameter)
        candidates += [(found.pvalue[k], stratum, found, k) for k in range(len(found.sample))]
    is_free = np.ones(len(table.nobs), dtype=bool)
    for pvalue, stratum, found, k in sorted(candidates, key=lambda candidate: candidate[0]):
        cells = found.sample[k] * len(layout.rows) + np.arange(len(layout.rows))
        adds = found.share[k] * parts[stratum.position, cells]
        if (cells := cells[is_free[cells] & (adds >= LEAST_SHARE)]).size:
            is_free[cells] = False
            name = _name(table, stratum, found, k, parameter)
            source = f"the sum of squares of {quote(layout.components[stratum.position])}"
            yield Dominance(name, found.share[k], source, cells=cells, pvalue=pvalue)
