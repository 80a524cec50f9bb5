"""What dominates a row of a precision study: a value, or one level of a term."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import quote
from ...designs.precision import StudyTable
from ...designs.precision.anova import analyse
from ...designs.precision.jackknife import Stratum, crossed_strata, error_stratum, nested_strata
from ...designs.precision.layout import Factors
from ...designs.precision.squares import Anova
from ...numerics.arrays import EPSILON, Array
from ...parameters import Parameter
from ...questions import narrow
from ...tables.sources import Observed
from ..spec import Spec
from .shares import (
    LEAST_SHARE,
    LEVEL,
    Dominant,
    Finding,
    dominant_pieces,
    rounding_variance,
    share_pvalue,
    value_names,
)


class _Omitted(NamedTuple):
    """Some studies, each analysed without one piece."""

    anova: Anova
    mean: Array


class _Cause(NamedTuple):
    """The piece that dominates a row."""

    name: str
    #: The row's estimate without it.
    without: float
    pvalue: float


def _strata(table: StudyTable) -> Iterator[Stratum]:
    """From the smallest pieces to the largest. The error is passed over if no run is large."""
    layout, _, runs, _ = table.studies
    total = np.bincount(runs.study, runs.squares)
    if not layout.has_term_for_runs or (runs.squares >= LEAST_SHARE * total[runs.study]).any():
        yield error_stratum(table)
    yield from nested_strata(table)
    yield from crossed_strata(table)


def _piece_term(table: StudyTable, stratum: Stratum, is_unit: bool) -> Factors | None:
    """The term of which a stratum's pieces are levels; None if they are observations."""
    terms = table.studies.layout.terms
    if is_unit:
        return stratum.fitted[0]
    return terms[stratum.position] if stratum.position < len(terms) else None


def _omit(table: StudyTable, stratum: Stratum, found: Dominant, term: Factors | None) -> _Omitted:
    layout, _, runs, _ = table.studies
    rows = table.observations()
    count = len(found.sample)
    slot_of_study = np.full(table.n_analyses, -1)
    slot_of_study[found.sample] = np.arange(count)
    slot_of_run = slot_of_study[runs.study]
    stays = slot_of_run >= 0
    if term is not None:
        level = runs.codes(term)
        stays &= level != level[stratum.run[found.position]][slot_of_run]
    kept = stays[rows.unit]
    if term is None:
        kept[found.position] = False

    kept_runs, run = np.unique(rows.unit[kept], return_inverse=True)
    study = slot_of_run[kept_runs]
    values = rows.values[kept]
    nobs = np.bincount(run)
    mean = np.bincount(study[run], values) / np.bincount(study, nobs)
    deviation = values - mean[study[run]]
    run_mean = np.bincount(run, deviation) / nobs
    squares = np.bincount(run, (deviation - run_mean[run]) ** 2)
    rest = runs.take(kept_runs)._replace(study=study, nobs=nobs, mean=run_mean, squares=squares)
    return _Omitted(analyse(rest, layout, count, 4 * EPSILON * np.abs(mean)), mean)


def _weighted_pvalue(table: StudyTable, position: int, found: Dominant, without: Anova) -> Array:
    """The test of a piece's share once more, with the means weighted by their sizes.

    Means are equally variable if their levels differ much, and vary as 1/n if they do not differ
    at all. A finding must hold either way.
    """
    layout, _, _, anova = table.studies
    whole = anova.sequential if layout.is_nested else anova.adjusted
    rest = without.sequential if layout.is_nested else without.adjusted
    df = whole.df[position, found.sample]
    other_df = rest.df[position]
    others = other_df * rest.value[position]
    squares = np.maximum(df * whole.value[position, found.sample] - others, 0)
    return found.n_tests * share_pvalue(squares, df - other_df, others, other_df)


def _names(
    table: StudyTable, stratum: Stratum, found: Dominant, term: Factors | None, parameter: Parameter
) -> list[str]:
    """Such as "site 2, day 3"."""
    if term is None:
        return value_names(narrow(table.source, Observed), found.position, parameter)
    layout, labels, runs, _ = table.studies
    run = stratum.run[found.position]
    parts = [
        [f"{layout.names[k] or 'level'} {quote(label)}" for label in labels[k][runs.path[k, run]]]
        for k in sorted(term)
    ]
    return list(map(", ".join, zip(*parts, strict=True)))


def _suspects(
    table: StudyTable, stratum: Stratum, usable: Array, parameter: Parameter, level: float
) -> Dominant:
    rows = table.observations()
    runs = table.studies.runs

    def rounding(wanted: Array) -> Array:
        study = runs.study[rows.unit]
        variance = rounding_variance(rows.values, study, wanted, parameter, parameter.lognormal)
        n_means = np.bincount(runs.study[stratum.run], minlength=len(wanted))
        return variance * n_means / np.bincount(study, minlength=len(wanted))

    analysis = np.arange(table.n_analyses)
    is_nested = len(stratum.fitted) == 1
    return dominant_pieces(
        stratum.squares, analysis, usable, rounding, level=level, tests_units=is_nested
    )


def study_findings(
    spec: Spec, table: StudyTable, cells: Array, write: Callable[[float], str]
) -> tuple[dict[int, Finding], list[str]]:
    """A sentence for each row that a piece dominates, and one for each of those pieces.

    A piece dominates the rows whose variance falls by `LEAST_SHARE` without it. The smallest pieces
    come first, and a larger one takes a row over only if it removes that much again.
    """
    parameter = spec.parameter
    layout = table.studies.layout
    included = np.array([row.included for row in layout.rows])
    usable = np.bincount(table.analysis[cells], minlength=table.n_analyses) > 0
    n_strata = len(layout.terms) + 1
    level = LEVEL / n_strata

    least_variance = np.full(len(table.nobs), np.nan)
    least_variance[cells] = table.stats.variance[cells]
    causes: dict[int, _Cause] = {}
    for stratum in _strata(table):
        suspects = _suspects(table, stratum, usable, parameter, level)
        for is_unit in np.unique(suspects.is_unit):
            found = suspects.take(suspects.is_unit == is_unit)
            term = _piece_term(table, stratum, is_unit)
            anova, mean = _omit(table, stratum, found, term)
            variance = included @ np.maximum(anova.sequential.components, 0)
            estimate = np.exp(parameter.log_value(mean, variance))
            cell = found.sample * len(included) + np.arange(len(included))[:, None]
            is_clear = _weighted_pvalue(table, stratum.position, found, anova) < level
            falls = is_clear & (variance <= (1 - LEAST_SHARE) * least_variance[cell])
            least_variance[cell[falls]] = variance[falls]
            names = _names(table, stratum, found, term, parameter)
            pvalue = found.pvalue * n_strata
            for row, slot in np.argwhere(falls).tolist():
                causes[int(cell[row, slot])] = _Cause(
                    names[slot], estimate[row, slot], pvalue[slot]
                )
    return _sentences(spec, table, causes, write) if causes else ({}, [])


def _sentences(
    spec: Spec,
    table: StudyTable,
    causes: dict[int, _Cause],
    write: Callable[[float], str],
) -> tuple[dict[int, Finding], list[str]]:
    estimates = np.exp(table.stats.log_estimate(spec.parameter)).tolist()
    labels = table.labels[table.group].tolist()
    details = {}
    changes = defaultdict(list)
    for cell, (name, without, pvalue) in sorted(causes.items()):
        change = f"the {labels[cell]} {spec.noun} is {write(without)}, not {write(estimates[cell])}"
        details[cell] = Finding(f"The spread is dominated by {name}. Without it {change}.", pvalue)
        changes[name].append(change)
    return details, [
        f"The spread is dominated by {name}. Without it {'; '.join(each)}."
        for name, each in changes.items()
    ]
