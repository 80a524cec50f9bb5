"""The sums of squares of a study that the jackknife can take apart."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.least_squares import Projection, Term, pieces, regress_with_leverages
from ...numerics.levels import Levels
from ...tables.sources import Observations
from ..jackknife import LEAST_UNITS, Pieces, SumsOfSquares, effective_df, largest_inflation
from .design import StudyTable
from .layout import Factors, Layout
from .squares import Runs, Squares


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
        fit, leverage = regress_with_leverages(values, study, count, crossed)
        rows = rows._replace(values=fit.residuals, leverage=leverage)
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


def _adjusted_levels(runs: Runs, count: int, term: Factors, others: list[Factors]) -> Pieces:
    """A term's levels. One of n values, whose residuals from `others` total Q, has squares Q²/n."""
    first, level = runs.levels(term)
    totals, variances = np.empty((2, len(first)))
    for piece in pieces(runs.study, count):
        some = runs.take(piece.rows)
        weights = some.nobs.astype(float)
        span = Projection(piece.owner, [Term(some.codes(other)) for other in others], weights)
        levels = Levels.of(some.codes(term), piece.owner, len(piece.analyses))
        own = np.unique(level[piece.rows])
        totals[own] = levels.sums(weights * span.solve(some.mean)[0])
        variances[own] = span.unexplained(levels)
    nobs = np.bincount(level, runs.nobs)
    return Pieces(runs.study[first], totals**2 / nobs, variances / nobs, first).informative()


def _crossed_inflation(table: StudyTable, position: int) -> Array:
    """Each study's ρ for a crossed term's mean square, which is taken after the other terms.

    A level is left out by giving it an effect of its own among those. The units are the levels of
    the largest term that this one lies in. A term with too few levels to show its tails has ρ = 1.
    """
    layout, _, runs, anova = table.studies
    term = layout.terms[position]
    others = [other for other in layout.terms if not term <= other]
    levels = _adjusted_levels(runs, table.n_analyses, term, others)
    values = levels._replace(squares=levels.squares / levels.df, df=np.ones_like(levels.df))
    outer = max((other for other in others if other < term), key=runs.n_levels, default=frozenset())
    first, unit = runs.take(levels.position).levels(outer)
    units = levels.take(first)._replace(
        squares=np.bincount(unit, levels.squares), df=np.bincount(unit, levels.df)
    )
    df = anova.adjusted.df[position]
    inflation = largest_inflation(df * anova.adjusted.value[position], df, values, units)
    return np.where(np.bincount(levels.sample, minlength=len(df)) >= LEAST_UNITS, inflation, 1)


def effective_squares(table: StudyTable) -> Squares:
    """The mean squares behind the intervals, with effective degrees of freedom."""
    squares = table.studies.anova.adjusted
    strata = (error_stratum(table), *nested_strata(table))
    known = {stratum.position: stratum.squares.inflation() for stratum in strata}
    inflation = [
        known[position] if position in known else _crossed_inflation(table, position)
        for position in range(len(squares.df))
    ]
    return squares._replace(df=effective_df(squares.df, np.array(inflation)))
