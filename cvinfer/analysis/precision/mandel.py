"""Mandel's h and k: does one level of the first factor differ in its mean, or in its spread?"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..._errors import DataError
from ...designs.precision import StudyTable
from ...designs.precision.layout import Factors, Layout
from ...designs.precision.squares import Runs
from ...numerics.arrays import Array
from ...numerics.jobs import progress
from ...numerics.least_squares import Projection, Term
from ...numerics.outliers import share_pvalue
from ..analyses import Analyses, nested
from ..diagnostics import residual_checks
from .rows import satterthwaite_df, study

#: The level at which ASTM E691 flags them.
_ALPHA = 0.005


class _Levels(NamedTuple):
    """Each level's mean, and its variance with the degrees of freedom of that."""

    mean: Array
    variance: Array
    df: Array


def _nested_levels(analyses: Analyses, level: Array) -> _Levels:
    by_level = pd.Series(analyses.table.observations().values).groupby(level)
    own_df = by_level.size().to_numpy() - 1
    # In a deeper study a level's values are not independent, and its SD has fewer df.
    df = satterthwaite_df(analyses)[-2] * own_df / own_df.sum()
    return _Levels(by_level.mean().to_numpy(), by_level.var().to_numpy(), df)


def _level_effects(runs: Runs, layout: Layout) -> Array:
    """The first factor's effects, up to a constant; NaN unless the crossed terms link them all.

    The terms' effects are found and subtracted from the smallest up, so that the largest term is
    always absorbed and never needs a column for each level.
    """
    first = layout.terms[0]
    crossed = layout.with_terms(term for term in layout.terms if not first <= term).spanning_terms
    codes = {term: runs.levels(term)[1] for term in (first, *crossed)}
    sizes = {term: codes[term].max() + 1 for term in codes}
    weights = runs.nobs.astype(float)

    def span(terms: Iterable[Factors], groups: Array | None = None) -> Projection:
        return Projection(runs.study, [Term(codes[term]) for term in terms], weights, groups)

    if span(codes).rank[0] - span(crossed).rank[0] < sizes[first] - 1:
        return np.full(sizes[first], np.nan)
    values = runs.mean
    remaining = sorted(codes, key=sizes.__getitem__, reverse=True)
    while len(remaining) > 1:
        term = remaining.pop()
        _, coefficients = span(remaining, groups=codes[term]).solve(values)
        effects = coefficients[0, -sizes[term] :]
        if term == first:
            return effects
        values = values - effects[codes[term]]
    return np.bincount(codes[first], weights * values) / np.bincount(codes[first], weights)


def _crossed_levels(table: StudyTable, level: Array) -> _Levels:
    """The effects of the crossed factors are taken out of the means and of the spreads."""
    layout, _, runs, anova = table.studies
    rows = table.observations()
    own_df = np.bincount(level) - 1
    if layout.has_term_for_runs:
        own_df = np.bincount(level, 1 - 1 / runs.nobs[rows.unit]).round()
    df = anova.adjusted.df[-1, 0] * own_df / own_df.sum()
    squares = np.bincount(level, table.model_residuals(rows.values) ** 2)
    return _Levels(_level_effects(runs, layout), np.where(df > 0, squares / df, np.nan), df)


def _outlying_mean(mean: Array, weight: Array) -> Array:
    """The p-value of each mean against the others, if their variances go as 1/weight."""
    deviation = mean - np.average(mean, weights=weight)
    own = weight * deviation**2 / (1 - weight / weight.sum())
    share = own / (weight * deviation**2).sum()
    return share_pvalue(share, 1, len(mean) - 2)


def _h_columns(mean: Array, nobs: Array) -> tuple[Array, Array]:
    """h and its flag.

    The means are equally variable if the levels differ much, and vary as 1/n if they do not
    differ at all. A flag must hold either way.
    """
    h = (mean - mean.mean()) / mean.std(ddof=1)
    if len(mean) < 3:  # h is then ±1/√2 whatever the data
        return h, np.zeros(len(mean), dtype=bool)
    pvalue = np.maximum(_outlying_mean(mean, np.ones(len(mean))), _outlying_mean(mean, nobs))
    return h, pvalue < _ALPHA


def _k_columns(levels: _Levels) -> tuple[Array, Array]:
    """k and its flag."""
    count = np.count_nonzero(~np.isnan(levels.variance))
    k = np.sqrt(levels.variance * count / np.nansum(levels.variance))
    against_others = (count - 1) * k**2 / np.maximum(count - k**2, 0)
    return k, special.fdtrc(levels.df, levels.df.sum() - levels.df, against_others) < _ALPHA


def _notes(mean: Array, h: Array, k: Array) -> Array:
    """For each level, why its h or k is missing or says nothing."""
    about_h = ""
    if np.isnan(mean).any():
        about_h = "h needs crossed factors that link all the levels."
    elif np.isnan(h).any():
        about_h = "h needs levels whose means differ."
    elif len(h) < 3:
        about_h = "With two levels, h is always 0.71 or -0.71, and is never flagged."
    about_k = "k needs two values or more in the level, and some spread in the study."
    return np.where(np.isnan(k), f"{about_h} {about_k}", about_h).astype(object)


def mandel(analyses: Analyses) -> pd.DataFrame:
    """The frame that `PrecisionResults.diagnostics` documents, for one analysis."""
    table = study(analyses)
    layout = table.studies.layout
    first, of_run = table.studies.runs.levels(layout.terms[0])
    level = of_run[table.observations("diagnostics()").unit]
    with np.errstate(all="ignore"):
        if layout.is_nested:
            levels = _nested_levels(analyses, level)
        else:
            levels = _crossed_levels(table, level)
        h, h_flag = _h_columns(levels.mean, np.bincount(level))
        k, k_flag = _k_columns(levels)

    labels = table.studies.level_labels(layout.terms[0], first)
    frame = residual_checks(analyses, level, np.arange(len(first)), labels)
    frame.insert(1, "h", np.append(h, np.nan))
    frame.insert(2, "k", np.append(k, np.nan))
    frame.insert(3, "h_flag", np.append(h_flag, False))
    frame.insert(4, "k_flag", np.append(k_flag, False))

    reasons = np.append(_notes(levels.mean, h, k), "h and k describe single levels.")
    return frame.assign(note=(reasons + (" " + frame["note"])).str.strip())


def mandel_by_study(analyses: Analyses) -> pd.DataFrame:
    """The same for each study of a batch that can be used."""
    table = analyses.table
    usable = np.unique(table.analysis[analyses.usable_cells])
    if table.keys is None or not usable.size:
        raise DataError("No analysis can be used; the status column of summary_frame() says why.")
    keys = table.keys.take(usable)
    frames = [
        mandel(Analyses(analyses.spec, table.select(position, key)))
        for position, key in progress(zip(usable, keys, strict=True), len(keys), "diagnostics")
    ]
    frame = pd.concat(frames)
    return frame.set_axis(nested(keys.repeat(list(map(len, frames))), frame.index))
