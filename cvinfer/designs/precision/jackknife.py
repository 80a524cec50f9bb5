"""The sums of squares of a study that the jackknife can take apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.least_squares import Term, leverages, regress
from ...tables.sources import Observations
from ..jackknife import SumsOfSquares, effective_df
from .design import StudyTable
from .layout import Factors, Layout
from .squares import Squares


class Stratum(NamedTuple):
    """The error, whose values are the observations, or a term, whose values are means."""

    #: Its position among the mean squares.
    position: int
    #: There is one sample for each study.
    squares: SumsOfSquares
    #: For each of the values, the number of a run that it belongs to or is made from.
    run: Array
    #: The terms that were fitted to the values. The largest, which gives the units, is first.
    fitted: list[Factors]


def _nested_terms(layout: Layout) -> list[Factors]:
    """The terms of one factor that are crossed with no other term, innermost first."""
    return [
        term
        for term in reversed(layout.terms)
        if len(layout.leaves(term)) == 1
        and all(other <= term or term < other for other in layout.terms)
    ]


def _stratum(table: StudyTable, position: int, run: Array, values: Array) -> Stratum:
    """What the terms that a stratum lies in leave of its values."""
    layout, _, runs, _ = table.studies
    count = table.n_analyses
    is_error = position == len(layout.terms)
    outer = [term for term in layout.terms if is_error or term < layout.terms[position]]
    fitted = [term for term in outer if not any(term < other for other in outer)]
    if len(fitted) > 1:
        fitted.sort(key=runs.n_levels, reverse=True)

    study = runs.study[run]
    rows = Observations.plain(values, study)
    if fitted:
        rows = rows._replace(unit=runs.codes(fitted[0])[run])
    if len(fitted) > 1:
        crossed = [Term(runs.codes(term)[run]) for term in fitted]
        residuals = regress(values, study, count, crossed).residuals
        rows = rows._replace(values=residuals, leverage=leverages(study, count, crossed))
    return Stratum(position, SumsOfSquares.of(rows, count), run, fitted)


def error_stratum(table: StudyTable) -> Stratum:
    rows = table.observations("Method 'jackknife'")
    return _stratum(table, len(table.studies.layout.terms), rows.unit, rows.values)


def nested_strata(table: StudyTable) -> Iterator[Stratum]:
    """Each nested term, from the innermost outwards."""
    layout, _, runs, _ = table.studies
    run = np.arange(len(runs.mean))
    means = runs.mean
    for term in _nested_terms(layout):
        first, level = runs.take(run).levels(term)
        run = run[first]
        means = np.bincount(level, means) / np.bincount(level)
        yield _stratum(table, layout.terms.index(term), run, means)


def crossed_strata(table: StudyTable) -> Iterator[Stratum]:
    """The other terms. If runs are missing, their means hold some of each other's effects."""
    layout, _, runs, _ = table.studies
    nested = _nested_terms(layout)
    for term in reversed(layout.terms):
        if term not in nested:
            first, level = runs.levels(term)
            means = np.bincount(level, runs.mean) / np.bincount(level)
            yield _stratum(table, layout.terms.index(term), first, means)


def effective_squares(table: StudyTable) -> Squares:
    """The mean squares behind the intervals, with effective degrees of freedom.

    Crossed terms keep their nominal ones.
    """
    squares = table.studies.anova.adjusted
    df = squares.df.copy()
    for stratum in (error_stratum(table), *nested_strata(table)):
        df[stratum.position] = effective_df(df[stratum.position], stratum.squares.inflation())
    return squares._replace(df=df)
