"""Why an analysis cannot be used."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import listing, plural, quote
from ..designs import NormalSamples
from ..designs.base import Cause, Refusal
from ..designs.censored.likelihood import CensoredSamples
from ..numerics.arrays import EPSILON, LOG_MAX, Array
from ..tables.naming import cell_name
from ..tables.table import GroupTable, Member
from .model_spec import Spec

OK = "ok"
_LACK_OF_SPREAD = (Cause.NO_SPREAD, Cause.TOO_FEW_VALUES)


class Membership(NamedTuple):
    """The cells of each *answer*, which is an analysis or, in a one-group model, one group."""

    #: The answers' cells, one answer after another, with a pair's reference second.
    cells: Array
    #: The answer of each entry of `cells`, and the number of groups in each answer.
    answer: Array
    size: Array


class Rejection(NamedTuple):
    """Why one analysis cannot be used: the kind of reason, and the particulars."""

    cause: Cause
    message: str


def _pools_spreads(spec: Spec, table: GroupTable[Any]) -> bool:
    """Whether the groups share one spread, so that some of them may show none."""
    is_common_spread = spec.question.pools and spec.parameter.is_spread
    return is_common_spread and isinstance(table.stats, NormalSamples | CensoredSamples)


def singletons(spec: Spec, table: GroupTable[Any]) -> Array:
    """The cells that tell a pooled spread nothing: one observation, or none that was detected."""
    if not _pools_spreads(spec, table):
        return np.empty(0, dtype=np.intp)
    is_idle = table.nobs == 1
    if isinstance(table.stats, CensoredSamples):
        is_idle |= (table.stats.detected.nobs == 0) & (table.nobs > 0)
    has_others = np.bincount(table.analysis, (table.stats.nobs > 1) & ~is_idle)[table.analysis] > 0
    sound = ~np.isin(np.arange(len(has_others)), list(table.faults))
    return np.flatnonzero(is_idle & has_others & sound)


def membership(spec: Spec, table: GroupTable[Any], left_out: Array) -> Membership:
    """An empty group belongs to no answer, unless it is an answer of a batch and so needs a row."""
    listed = (table.nobs > 0) | (spec.is_per_group and table.keys is not None)
    listed[left_out] = False
    listed[list(table.faults)] = True
    cells = np.flatnonzero(listed)
    if spec.is_per_group:
        return Membership(cells, np.arange(len(cells)), np.ones(len(cells), dtype=np.intp))
    if spec.is_pair and table.reference is not None:
        is_reference = table.group[cells] == table.reference
        cells = cells[np.lexsort((is_reference, table.analysis[cells]))]
    answer = table.analysis[cells]
    return Membership(cells, answer, np.bincount(answer, minlength=table.n_analyses))


def _spread_refusal(spec: Spec, table: GroupTable[Any]) -> Refusal:
    reason = "has no spread: all its values are equal. Record more digits, or leave it out."
    if _pools_spreads(spec, table):
        reason = "has no spread, and nor has any other. Record more digits."
    elif spec.parameter.is_spread and spec.is_omnibus:
        reason += " A common CV can be estimated with it."
    return Refusal(table.stats.variance == 0, reason, Cause.NO_SPREAD)


def _group_refusals(spec: Spec, table: GroupTable[Any]) -> list[Refusal]:
    """Each overrides those before it."""
    parameter = spec.parameter
    stats = table.stats
    with np.errstate(all="ignore"):
        in_range = parameter.log_value(stats.mean, stats.variance) < LOG_MAX
        not_positive = stats.mean <= 8 * EPSILON * np.sqrt(stats.variance)
    any_scale = "NormalVarianceRatio compares spreads"
    if table.member is Member.ROW:
        any_scale = "VarianceComponents gives the same study's SDs"
    return [
        Refusal(
            ~in_range & (stats.variance != 0),
            "has statistics that overflow. Check the scale of the data.",
            Cause.OVERFLOW,
        ),
        _spread_refusal(spec, table),
        Refusal(
            parameter.divides_by_mean & not_positive,
            "has a mean at or below zero, so its CV is meaningless. A CV needs a scale with a "
            f"true zero; {any_scale} on any scale.",
            Cause.MEAN_NOT_POSITIVE,
        ),
        Refusal(
            stats.nobs == 1,
            "has only one observation, and needs at least two. Add data, or leave it out.",
            Cause.ONE_OBSERVATION,
        ),
        *spec.design.refusals(table),
        Refusal(table.nobs == 0, "has no observations.", Cause.NO_OBSERVATIONS),
    ]


def _group_faults(spec: Spec, table: GroupTable[Any], members: Membership) -> dict[int, Rejection]:
    """For each answer that has an unusable group, what is wrong with the first."""
    refusals = _group_refusals(spec, table)
    failed = np.full(len(table.nobs), -1)
    for number, refusal in enumerate(refusals):
        failed[refusal.fails] = number
    if _pools_spreads(spec, table):  # one group with a spread is enough
        waived = [k for k, refusal in enumerate(refusals) if refusal.cause in _LACK_OF_SPREAD]
        any_spread = np.bincount(table.analysis, table.stats.variance > 0)[table.analysis] > 0
        failed[np.isin(failed, waived) & any_spread] = -1
    is_bad = (failed[members.cells] >= 0) | np.isin(members.cells, list(table.faults))
    bad = members.cells[is_bad]
    answers, first = np.unique(members.answer[is_bad], return_index=True)

    faults = {}
    for answer, cell in zip(answers.tolist(), bad[first].tolist(), strict=True):
        if cell in table.faults:
            faults[answer] = Rejection(Cause.FAULTY_DATA, table.faults[cell])
        else:
            refusal = refusals[failed[cell]]
            faults[answer] = Rejection(refusal.cause, f"{cell_name(table, cell)} {refusal.reason}")
    has_many_groups = not (spec.is_pair or spec.is_per_group)
    if table.keys is None and has_many_groups and len(bad) > 1:
        others = listing(table.labels[table.group[bad[1:]]], 10)
        faults[0] = Rejection(faults[0].cause, f"{faults[0].message} Also unusable: {others}.")
    return faults


def _too_many(spec: Spec) -> str:
    """The remedy for a ratio or a difference of more than two groups."""
    equality = spec.more_groups.taking(spec.design.keywords)
    if equality and spec.question.is_ratio:
        return f"Choose two with subset=, or use {equality} and its pairwise()."
    adjusting = spec.more_groups.taking(frozenset({"covariates"}))
    if adjusting and spec.design.keywords == {"pair"} and not spec.parameter.is_spread:
        return (
            f'Choose two with subset=, or use {adjusting} with covariates="C(unit)" in place of '
            "pair=, and its pairwise()."
        )
    return "Choose two with subset=."


def _count_faults(spec: Spec, table: GroupTable[Any], members: Membership) -> dict[int, Rejection]:
    """For each answer that has the wrong groups, what is wrong."""
    faults = {}
    if spec.is_pair and table.reference is not None:
        is_reference = table.group[members.cells] == table.reference
        present = np.bincount(members.answer, is_reference, len(members.size))
        text = f"The reference group {quote(table.labels[table.reference])} has no observations."
        rejection = Rejection(Cause.NO_REFERENCE, text)
        faults = dict.fromkeys(np.flatnonzero(present == 0).tolist(), rejection)

    least, most = spec.question.group_range
    needed = f"exactly {least}" if least == most else f"at least {least}"
    labels = table.labels.to_numpy(dtype=object)
    for answer in np.flatnonzero((members.size < least) | (members.size > most)).tolist():
        size = members.size[answer]
        cells = slice(*np.searchsorted(table.analysis, [answer, answer + 1]))
        own = labels[table.group[cells]]
        found = table.nobs[cells] > 0
        if size == 0:
            faults[answer] = Rejection(Cause.NO_OBSERVATIONS, "There are no observations.")
            continue
        if size > most:
            remedy = _too_many(spec)
        elif not found.all():
            remedy = f"Every value is missing in {listing(own[~found])}."
        else:
            remedy = "Check the grouping, as in 'response ~ group'."
        faults[answer] = Rejection(
            Cause.TOO_MANY_GROUPS if size > most else Cause.TOO_FEW_GROUPS,
            f"{spec.name} needs {needed} groups, but the data have {plural(size, 'group')} "
            f"({listing(own[found])}). {remedy}",
        )
    return faults


def rejections(spec: Spec, table: GroupTable[Any], members: Membership) -> dict[int, Rejection]:
    """Why each unusable analysis is so, by its position."""
    return _group_faults(spec, table, members) | _count_faults(spec, table, members)
