"""The sums of squares of a study that the jackknife can take apart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.least_squares import Term, leverages, regress
from ...tables.sources import Observations
from ..jackknife import SumsOfSquares, effective_df
from .anova import Runs, Squares
from .design import StudyTable
from .layout import Factors, Layout


class Stratum(NamedTuple):
    """The error, whose values are the observations, or a nested term, whose values are means."""

    #: Its position among the mean squares.
    position: int
    #: There is one sample for each study.
    squares: SumsOfSquares
    #: For each of the values, the number of a run that it belongs to or is made from.
    run: Array


def _nested_terms(layout: Layout) -> list[Factors]:
    """The terms of one factor that are crossed with no other term, innermost first."""
    return [
        term
        for term in reversed(layout.terms)
        if len(layout.leaves(term)) == 1
        and all(other <= term or term < other for other in layout.terms)
    ]


def _squares_after(
    terms: Sequence[Factors], members: Runs, values: Array, count: int
) -> SumsOfSquares:
    """What some terms leave of the values of `members`. The largest term gives the units."""
    rows = Observations.plain(values, members.study)
    spanning = [term for term in terms if not any(term < other for other in terms)]
    if spanning:
        rows = rows._replace(unit=members.codes(max(spanning, key=members.n_levels)))
    if len(spanning) > 1:
        crossed = [Term(members.codes(term)) for term in spanning]
        residuals = regress(values, members.study, count, crossed).residuals
        rows = rows._replace(values=residuals, leverage=leverages(members.study, count, crossed))
    return SumsOfSquares.of(rows, count)


def strata(table: StudyTable) -> Iterator[Stratum]:
    """The error, and then each nested term from the innermost outwards."""
    layout, _, runs, _ = table.studies
    rows = table.observations("Method 'jackknife'")
    count = table.n_analyses
    error = _squares_after(layout.terms, runs.take(rows.unit), rows.values, count)
    yield Stratum(len(layout.terms), error, rows.unit)

    run = np.arange(len(runs.mean))
    means = runs.mean
    for term in _nested_terms(layout):
        first, level = runs.take(run).levels(term)
        run = run[first]
        means = np.bincount(level, means) / np.bincount(level)
        outer = [other for other in layout.terms if other < term]
        squares = _squares_after(outer, runs.take(run), means, count)
        yield Stratum(layout.terms.index(term), squares, run)


def effective_squares(table: StudyTable) -> Squares:
    """The mean squares behind the intervals, with effective degrees of freedom.

    Crossed terms keep their nominal ones.
    """
    squares = table.studies.anova.adjusted
    df = squares.df.copy()
    for position, sums, _ in strata(table):
        df[position] = effective_df(df[position], sums.inflation())
    return squares._replace(df=df)
