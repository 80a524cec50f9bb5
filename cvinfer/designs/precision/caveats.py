"""Signs that a study's formula does not describe its data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._errors import Caveat, ModelWarning, quote
from ...inputs.rows import Placed
from ...numerics.arrays import Array, partition
from ...numerics.least_squares import Regression, Term, TooLarge, regress
from .anova import Anova, Runs, combined_codes
from .faults import workable
from .layout import Factors, Layout

#: The levels at which a factor is reported as crossed with all its parents or with some, and
#: at which any of the unused columns is.
_CROSSED_ALPHA = 0.01
_PARTLY_CROSSED_ALPHA = 0.0002
_COLUMN_ALPHA = 0.001
#: A larger study is thinned to about this many rows for the scan of unused columns.
_SCANNED_ROWS = 5_000
#: The most columns that are scanned, and the most levels that one of labels has.
_MOST_COLUMNS = 40
_MOST_LEVELS = 50
#: The order of the terms gets a note, or a warning, if it moves an SD by this factor.
_ORDER_NOTED = 1.1
_ORDER_WARNED = 1.25


def _stands_out(pvalues: Array, alpha: float) -> bool:
    """Simes' test: whether a batch has smaller p-values than so many analyses give by chance."""
    ordered = np.sort(pvalues[~np.isnan(pvalues)])
    return bool((ordered * len(ordered) < alpha * np.arange(1, len(ordered) + 1)).any())


def _where(each_analysis: Array) -> str:
    """The place in a caveat where a batch says which analyses it concerns."""
    return " in {where}" if len(each_analysis) > 1 else ""


def _wider_nests(layout: Layout, factor: int) -> dict[Factors, float]:
    """What a nested factor might lie in instead of its parents, and the level of each one's test.

    The last is nothing at all: the factor is then crossed with every parent.
    """
    parents = layout.parents(factor)
    if not parents:
        return {}
    lineages = dict.fromkeys(map(layout.lineage, sorted(parents)))
    nests = sorted((nest for nest in lineages if nest != parents), key=len, reverse=True)
    return {**dict.fromkeys(nests, _PARTLY_CROSSED_ALPHA), frozenset(): _CROSSED_ALPHA}


def _crossing(runs: Runs, layout: Layout, factor: int, nest: Factors, rounding: Array) -> Array:
    """The p-value of a factor's effect within `nest`, against its interaction with its parents."""
    first, level = runs.levels(layout.lineage(factor))
    means = np.bincount(level, runs.mean) / np.bincount(level)
    members = runs.take(first)
    parents = Term(members.codes(layout.parents(factor)))
    shared = Term(members.codes(nest | {factor}))
    before = regress(means, members.study, len(rounding), [parents])
    try:
        after = regress(means, members.study, len(rounding), [parents, shared])
    except TooLarge:
        return np.full(len(rounding), np.nan)
    varies = before.squares > before.df * rounding**2
    return np.where(varies, after.pvalue_over(before), np.nan)


def _uncovered(runs: Runs, layout: Layout, factor: int, rounding: Array) -> Layout:
    """One study's layout, with a term for each wider nest in which the factor has like effects."""
    for nest, alpha in _wider_nests(layout, factor).items():
        if _crossing(runs, layout, factor, nest, rounding)[0] < alpha:
            return _uncovered(runs, layout.with_term(nest | {factor}), factor, rounding)
    return layout


def nesting_caveats(
    runs: Runs, layout: Layout, labels: tuple[pd.Index, ...], rounding: Array, has_rows: bool
) -> Iterator[Caveat]:
    """Query a nested factor whose labels repeat from one parent to the next.

    Summaries cannot be fitted as crossed, so they get only a note. The caveats' `cells` are
    numbers of analyses.
    """
    assumptions = []
    for factor in sorted(layout.factors):
        alone = frozenset([factor])
        parents = layout.parents(factor)
        if not parents or runs.n_levels(alone) == runs.n_levels(parents | alone):
            continue
        name = layout.names[factor]
        parent = layout.name(parents)
        example = f"{name} {labels[factor][np.bincount(runs.path[factor]).argmax()]}"
        assumptions.append(f"{example} in one {parent} is not {example} in another")

        tests = _wider_nests(layout, factor).items()
        each = [_crossing(runs, layout, factor, nest, rounding) / alpha for nest, alpha in tests]
        pvalues = _CROSSED_ALPHA * np.fmin.reduce(each)
        if (found := np.flatnonzero(pvalues < _CROSSED_ALPHA)).size:
            study = runs.of_study(found[0])
            crossed = _uncovered(study, layout, factor, rounding[found[:1]])
            nest = crossed.parents(factor)
            extent = f" each {layout.name(nest)}" if nest else ""
            action = "fit" if has_rows else "fit the single values as"
            yield Caveat(
                f"The factor {quote(name)} is taken as nested, but its labels have like effects "
                f"in every {layout.name(parents - nest)} (p < {_CROSSED_ALPHA}{_where(pvalues)}). "
                f"If {example} is the same one throughout{extent}, these intervals are wrong: "
                f"{action} '{workable(study, crossed).formula}'.",
                found,
                warns=has_rows and _stands_out(pvalues, _CROSSED_ALPHA),
                kind=ModelWarning,
            )
    if assumptions:
        yield Caveat(
            f"Nesting means that {', and '.join(assumptions)}.", warns=False, kind=ModelWarning
        )


def order_caveats(anova: Anova, layout: Layout) -> Iterator[Caveat]:
    """Query sequential estimates in which an early factor has taken some of a larger one's spread.

    Balanced studies have no such fault. The caveats' `cells` are numbers of analyses.
    """
    if layout.is_nested:
        return
    own = np.array([k for k, term in enumerate(layout.terms) if len(layout.leaves(term)) == 1])
    if len(own) < 2:
        return
    # The rows, and each factor's own variance with the error's, as one near 0 has no stable ratio.
    single = np.eye(len(layout.components), dtype=bool)
    included = np.vstack([[row.included for row in layout.rows], single[own] | single[-1]])
    sequential = included @ np.maximum(anova.sequential.components, 0)
    adjusted = included @ np.maximum(anova.adjusted.components, 0)
    shift = np.sqrt(np.fmax(sequential / adjusted, adjusted / sequential)).max(axis=0)

    size = np.maximum(anova.adjusted.components[own], 0)
    depth = np.broadcast_to([[len(layout.terms[k])] for k in own], size.shape)
    best = own[np.lexsort((-size, depth), axis=0)]
    moved = np.flatnonzero((best != own[:, None]).any(axis=0) & (shift > _ORDER_NOTED))
    for alike in partition(combined_codes(best[:, moved])):
        found = moved[alike]
        better = layout.led_by([layout.leaves(layout.terms[k])[0] for k in best[:, found[0]]])
        yield Caveat(
            "The study is unbalanced, so the estimates depend on the order of the factors: "
            f"this one moves an SD by over {_ORDER_NOTED - 1:.0%}{_where(shift)}. Put the "
            f"factors that vary most first, as in '{better.formula}'.",
            found,
            warns=bool(shift[found].max() > _ORDER_WARNED),
            kind=ModelWarning,
        )


def _scanned_rows(analysis: Array, run: Array) -> Array:
    """All the rows of a small study; of a large one, some rows of some runs."""
    wanted = _SCANNED_ROWS / np.bincount(analysis).max()
    if wanted >= 1:
        return np.arange(len(run))
    rng = np.random.default_rng(0)
    of_each_run = np.clip(25 * (run.max() + 1) / len(run), wanted, 1)
    rows = np.flatnonzero((rng.random(run.max() + 1) < wanted / of_each_run)[run])
    return rows[rng.random(len(rows)) < of_each_run]


def _label_columns(placed: Placed, rows: Array) -> Iterator[tuple[object, Array]]:
    """The unused columns that have few levels, and their codes. A gap is one more level."""
    spare = placed.rows.spare
    glimpse = placed.kept[rows[:1000]]
    for name in spare.names[:_MOST_COLUMNS]:
        if len(spare.factor(name, glimpse).labels) > _MOST_LEVELS:
            continue
        codes, labels = spare.factor(name, placed.kept[rows])
        if 2 <= len(labels) <= min(_MOST_LEVELS, len(rows) / 2):
            yield name, codes + 1


def _column_remedy(
    placed: Placed, layout: Layout, name: object, labels: Array, by_run: bool
) -> str:
    """The calls that would work, given one study's codes in each factor and last in the column.

    `by_run` says that the column's effects differ from run to run.
    """
    path, nobs = np.unique(labels, axis=1, return_counts=True)
    nothing = np.zeros(len(nobs))  # whether a layout works does not depend on the values
    runs = Runs(np.zeros_like(nobs), path, nobs, nothing, nothing)
    remedies = []
    commonest = runs.take(np.flatnonzero(path[-1] == np.bincount(labels[-1]).argmax()))
    if workable(commonest._replace(path=commonest.path[:-1]), layout) == layout:
        by = name if placed.keys is None else [*placed.keys.names, name]
        remedies.append(f"If its levels are different materials, pass by={quote(by)}.")
    crossed = workable(runs, layout.crossed_with(name))
    nested = workable(runs, layout.inside(name))
    remedy = f"If it is one more random factor, fit '{crossed.formula}'"
    if nested != crossed and len(nested.terms) > len(layout.terms):
        own = layout.name(layout.terms[0])
        remedy += f"; or '{nested.formula}' if each {name} has a different set of {own} levels"
    if by_run and (innermost := workable(runs, layout.around(name))) != crossed:
        run = layout.name(layout.factors)
        remedy += f"; or '{innermost.formula}' if each {run} has a different set of {name} levels"
    remedies.append(f"{remedy}.")
    return " ".join(remedies)


def column_caveats(
    placed: Placed, values: Array, runs: Runs, run: Array, layout: Layout
) -> Iterator[Caveat]:
    """Query an unused column of labels that explains most of the repeatability.

    `run` is the position of each of the `values` in `runs`. The caveats' `cells` are numbers of
    analyses.
    """
    if not placed.rows.spare.names:
        return
    rows = _scanned_rows(placed.cell, run)
    rows = rows[np.isfinite(values[rows])]
    columns = dict(_label_columns(placed, rows))
    if not columns:
        return
    run = run[rows]
    terms = [Term(runs.codes(term)[run]) for term in layout.spanning_terms]

    def fit(*more: Term) -> Regression:
        return regress(values[rows], runs.study[run], len(placed.cell_analysis), [*terms, *more])

    # A column's levels may have one effect each or, as each day's runs 1 and 2 do, many.
    ways = [(name, by_run) for name in columns for by_run in (False, True)]
    added = [combined_codes([run, columns[n]]) if by_run else columns[n] for n, by_run in ways]
    try:
        before = fit()
        fits = [fit(Term(codes)) for codes in added]
    except TooLarge:
        return
    alpha = _COLUMN_ALPHA / len(ways)
    pvalues = np.array([after.pvalue_over(before) for after in fits])
    with np.errstate(all="ignore"):
        remaining = np.array([after.mean_square / before.mean_square for after in fits])
    # A column that leaves nothing only restates the response.
    explains = (pvalues < alpha) & (remaining < 0.5) & (remaining > 1e-20)
    is_by_run = np.array([by_run for _, by_run in ways])
    explains[is_by_run] &= ~explains[~is_by_run].any(axis=0)  # the simpler way goes first
    best = np.where(explains, remaining, np.inf).argmin(axis=0)
    for position, (name, by_run) in enumerate(ways):
        if (found := np.flatnonzero((best == position) & explains[position])).size:
            own = runs.study[run] == found[0]
            labels = np.vstack([runs.path[:, run[own]], columns[name][own]])
            remedy = _column_remedy(placed, layout, name, labels, by_run)
            yield Caveat(
                f"The unused column {quote(name)} explains most of the repeatability"
                f"{_where(best)}. {remedy}",
                found,
                warns=_stands_out(pvalues[position], alpha),
                explains_spread=True,
                kind=ModelWarning,
            )
