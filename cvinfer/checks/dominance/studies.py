"""What dominates a row of a precision study: a value, or one level of a term."""

from collections.abc import Iterator

import numpy as np

from ..._errors import quote
from ...analysis.analyses import Analyses
from ...designs.precision import StudyTable
from ...designs.precision.jackknife import Stratum, crossed_strata, error_stratum, nested_strata
from ...numerics.arrays import Array
from ...parameters import Parameter
from ..base import Finding
from .shares import DOMINATED, LEAST_SHARE, Dominant, dominant_pieces, rounding_variance, value_name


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


def _name(analyses: Analyses, stratum: Stratum, position: int, is_unit: bool) -> str:
    """What a message calls one piece, such as "site 2, day 3"."""
    layout, labels, runs, _ = StudyTable.of(analyses.table).studies
    if not is_unit and stratum.position == len(layout.terms):
        return value_name(analyses, analyses.table.observations(), position)
    term = stratum.fitted[0] if is_unit else layout.terms[stratum.position]
    path = runs.path[:, stratum.run[position]]
    return ", ".join(f"{layout.names[k]} {quote(labels[k][path[k]])}" for k in sorted(term))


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
        cells = table.cells_of(found.sample[k])
        adds = found.share[k] * parts[stratum.position, cells]
        if (cells := cells[is_free[cells] & (adds >= LEAST_SHARE)]).size:
            is_free[cells] = False
            piece = _name(analyses, stratum, found.position[k], found.is_unit[k])
            of_term = f" of {quote(layout.components[stratum.position])}"
            facts = {"piece": piece, "share": found.share[k], "of_term": of_term}
            yield Finding(DOMINATED, facts, cells, pvalue)
