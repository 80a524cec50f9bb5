"""Say why a study's layout does not suit its data, and find one that does."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._errors import DataError, quote
from ...numerics.arrays import Array, partition
from ...numerics.codes import combined_codes
from ...numerics.least_squares import TooLarge
from .anova import analyse
from .layout import Layout
from .squares import Anova, Runs


class _Fault(NamedTuple):
    cause: str
    #: A layout that is free of this fault, though perhaps not of others.
    simpler: Layout


def _size_fault(runs: Runs, layout: Layout, error: TooLarge) -> _Fault:
    """Interactions go first, and then the factor with the second most levels."""
    cause = f"This crossed study is too large: it needs {error}."
    interactions = [term for term in layout.terms if len(layout.leaves(term)) > 1]
    if interactions:
        highest = [term for term in interactions if len(term) == len(interactions[-1])]
        return _Fault(cause, layout.with_terms(t for t in layout.terms if t not in highest))
    by_size = sorted(layout.leaves(layout.factors), key=lambda k: len(np.unique(runs.path[k])))
    return _Fault(cause, layout.without_factor(by_size[-2:][0]))


def _term_fault(runs: Runs, layout: Layout, position: int) -> _Fault:
    """Why a term has no degrees of freedom of its own."""
    term = layout.terms[position]
    name = quote(layout.name(term))
    for other in layout.terms:
        if other == term or term < other or runs.n_levels(other | term) > runs.n_levels(other):
            continue
        other_name = quote(layout.name(other))
        if runs.n_levels(term) < runs.n_levels(other):
            cause = f"Each level of {other_name} lies within one of {name}, so it is nested."
            return _Fault(cause, layout.nesting(other, term))
        if other < term and (reordered := _outermost_first(runs, layout)) != layout:
            cause = f"The factor {name} adds no levels to {other_name}, which lies within it."
            return _Fault(cause, reordered)
        cause = (
            f"The factor {name} adds no levels to {other_name}, so their variances cannot be "
            "told apart."
        )
        if other < term:
            return _Fault(cause, layout.without_factor(min(term - other)))
        return _Fault(cause, layout.without_factor(max(term ^ other)))
    cause = f"The term {name} adds no degrees of freedom, so its variance cannot be estimated."
    return _Fault(cause, layout.without_term(term))


def _outermost_first(runs: Runs, layout: Layout) -> Layout:
    """A nested layout, with any factor moved outside those whose levels lie within its own."""
    if not layout.is_nested:
        return layout
    order: list[int] = []
    for factor in sorted(layout.factors, key=lambda k: len(layout.lineage(k))):
        own = runs.n_levels(frozenset([factor]))
        within = (
            place
            for place, k in enumerate(order)
            if own < runs.n_levels(frozenset([k])) == runs.n_levels(frozenset([k, factor]))
        )
        order.insert(next(within, len(order)), factor)
    return layout.nested(order)


def _replicate_fault(layout: Layout) -> _Fault:
    last = layout.terms[-1]
    name = quote(layout.name(last))
    if not layout.has_term_for_runs:
        cause = "The factors leave no degrees of freedom for repeatability."
    elif len(layout.leaves(last)) > 1:
        cause = (
            f"There are no replicates within {name}, so that interaction cannot be told from "
            "repeatability."
        )
    else:
        cause = (
            f"There are no replicates within {name}, so repeatability cannot be estimated. "
            "If it numbers the replicates, leave it out."
        )
    return _Fault(cause, layout.without_term(last))


def _first_fault(runs: Runs, layout: Layout) -> _Fault | None:
    """Why these runs, taken as one study, cannot have this layout."""
    for factor in sorted(layout.factors):
        if np.ptp(runs.path[factor]) == 0:
            cause = (
                f"The factor {quote(layout.names[factor])} has only one level, so its variance "
                "cannot be estimated."
            )
            return _Fault(cause, layout.without_factor(factor))
    try:
        df = analyse(runs, layout, 1, np.zeros(1)).adjusted.df[:, 0]
    except TooLarge as error:
        return _size_fault(runs, layout, error)
    if (df > 0).all():
        return None
    position = int(np.argmin(df > 0))
    if position == len(layout.terms):
        return _replicate_fault(layout)
    return _term_fault(runs, layout, position)


def workable(runs: Runs, layout: Layout) -> Layout:
    """This layout, mended until the runs of one study can have it. It may have no terms left."""
    tried = set()
    while layout.terms and (fault := _first_fault(runs, layout)):
        tried.add(layout)
        layout = layout.without_term(layout.terms[-1]) if fault.simpler in tried else fault.simpler
    return layout


def _explain(runs: Runs, layout: Layout) -> str:
    fault = _first_fault(runs, layout)
    if fault is None:
        return ""
    mended = workable(runs, fault.simpler)
    if not mended.terms:
        return f"{fault.cause} Without a factor, these values are one sample and not a study."
    advice = f"{fault.cause} These data can be fitted as '{mended.formula}'."
    return " ".join([advice, *_as_crossed(runs, layout, mended)])


def _as_crossed(runs: Runs, layout: Layout, mended: Layout) -> Iterator[str]:
    """Offer to cross a nested factor that mending left out, if its labels repeat."""
    for factor in sorted(layout.factors - mended.factors):
        parents = layout.parents(factor)
        crossed = mended.with_term(frozenset([factor]))
        if parents and _first_fault(runs, crossed) is None:
            yield (
                f"If every {layout.name(parents)} has the same {layout.names[factor]} levels, and "
                f"each has an effect of its own, fit '{crossed.formula}'."
            )


def _nestings(runs: Runs, studies: int) -> Array:
    """For each study: whether each factor has one level, and whether each lies within another."""

    def count(*factors: int) -> Array:
        first, _ = runs.levels(frozenset(factors))
        return np.bincount(runs.study[first], minlength=studies)

    own = [count(k) for k in range(len(runs.path))]
    facts = [levels == 1 for levels in own]
    for pair in combinations(range(len(own)), 2):
        both = count(*pair)
        facts += [both == own[k] for k in pair]
    return np.array(facts)


def too_large(runs: Runs, layout: Layout) -> DataError:
    """The error for studies that are too large to analyse, with a layout that is not."""
    sizes = np.bincount(runs.study)
    explained = (_explain(runs.of_study(k), layout) for k in np.argsort(-sizes) if sizes[k])
    return DataError(next(filter(None, explained), "These studies are too large."))


def layout_faults(runs: Runs, layout: Layout, anova: Anova) -> dict[int, str]:
    """For each study that lacks some mean squares: why, and a layout that it can have."""
    df = anova.adjusted.df
    studies = df.shape[1]
    faulty = np.flatnonzero((df < 1).any(axis=0) & (np.bincount(runs.study, None, studies) > 0))
    faults: dict[int, str] = {}
    if not faulty.size:
        return faults
    kinds = np.vstack([df < 1, _nestings(runs, studies)])[:, faulty]
    for alike in partition(combined_codes(kinds.astype(int))):
        message = _explain(runs.of_study(faulty[alike[0]]), layout)
        faults |= dict.fromkeys(faulty[alike].tolist(), message)
    return faults
