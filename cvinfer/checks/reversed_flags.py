"""Flags in ``censored=`` that may be the wrong way round, or incomplete."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import InputWarning, plural, quote
from ..inputs.censoring.marks import Mark
from ..inputs.censoring.qualifiers import Qualifiers, read_qualifiers
from ..inputs.columns import names
from ..inputs.columns.numbers import decimals
from ..numerics.arrays import Array
from .base import Check, Finding, Wording
from .given import Given

_BELOW = r"(?:cen|cens|censored|nd|bdl|bl?lo?[dq]|bql|below|under|less|lt)"
_ABOVE = r"(?:right ?cens\w*|cens\w* right|over ?(?:range|flow)|a?ulo?q|alq|tntc|saturated)"
_DETECTED = r"(?:det(?! lim)|detect(?:ed|s|ion)?(?! lim)|quantifi(?:ed|able))"
#: What true means in a column of flags. The first pattern that is found in its title decides.
_MEANINGS = {
    rf">|\b{_ABOVE}\b": Mark.ABOVE,
    rf"\b(?:un|not|non) ?{_BELOW}\b": Mark.DETECTED,
    rf"[<≤]|\b{_BELOW}\b|\b(?:no[nt]?|un) ": Mark.BELOW,
    rf"^d |\b(?:is|was)?{_DETECTED}\b": Mark.DETECTED,
    r"\b(?:is|was)?(?:observed|measured|present|event)\b": Mark.DETECTED,
    r"\b(?:is|was)?(?:above|over|greater|gt|exceeds?)\b": Mark.ABOVE,
}

_REVERSED = Wording(
    "Are the flags in {column} the wrong way round? True, or 1, is read as below the limit, but "
    "{reason}.",
    "If it marks detected values, pass its opposite. If it marks values above a limit, pass a "
    "column with '>' in those rows and '' in the rest.",
)
_BLANK = Wording(
    "{column} is neither true nor false for {values}, which will be taken as detected."
)


def _meaning(name: object) -> Mark:
    """What true means in a column of flags, as far as its name says."""
    text = " ".join([names.title(name), *re.findall("[<≤>]", str(name))])
    found = (mark for pattern, mark in _MEANINGS.items() if re.search(pattern, text))
    return next(found, Mark.BELOW)


def _share_higher(limits: Array, detected: Array) -> float:
    """The share of all pairs in which the limit is the higher."""
    ranks = pd.Series(np.concatenate([limits, detected])).rank().to_numpy()
    return float(ranks[: len(limits)].mean() - (len(limits) + 1) / 2) / len(detected)


def _look_reversed(limits: Array, detected: Array) -> bool:
    """Real limits lie low among the measurements, or else repeat more than those do."""
    if min(len(limits), len(detected)) < 2:
        return False
    higher = _share_higher(limits, detected)
    if higher < 0.25 or limits.min() >= detected.max():
        return higher > 0.5
    # Rounding makes values repeat too, so both kinds are rounded alike.
    places = min(decimals(limits), decimals(detected))
    kinds = len(np.unique(limits.round(places)))
    other_kinds = len(np.unique(detected.round(places)))
    variety = (kinds / len(limits)) / (other_kinds / len(detected))
    lie_high = higher > 0.8 and kinds > 2 and (variety >= 1 or kinds > other_kinds)
    repeat_less = kinds > other_kinds and variety > 1.5
    return bool(lie_high or repeat_less)


def _name_disagrees(given: Given, flags: Qualifiers, limits: Array, detected: Array) -> bool:
    """Whether the name says that true is not below the limit.

    pandas gives ``~data["detected"]`` the name "detected" too. So such a name counts only if the
    flags are the frame's own column or, where there is no frame, if they flag the higher values.
    """
    meaning = _meaning(flags.name)
    if meaning != Mark.DETECTED:
        return meaning == Mark.ABOVE
    formula = given.rows.formula
    if formula is not None and formula.frame.names.count(flags.name) == 1:
        return np.array_equal(flags.marks, read_qualifiers(formula.frame[flags.name]).marks)
    if not (len(limits) and len(detected)):
        return len(np.unique(limits)) > 1
    repeat_more = len(np.unique(limits)) / len(limits) < len(np.unique(detected)) / len(detected)
    return _share_higher(limits, detected) > 0.5 and not repeat_more


def _find(given: Given) -> Iterator[Finding]:
    censoring = given.rows.censoring
    assert censoring is not None
    values = censoring.written.values
    has_value = ~np.isnan(values)
    for flags in (column for column in censoring.qualifiers if column.is_flags):
        column = "censored" if flags.name is None else quote(flags.name)
        limits = values[has_value & (flags.marks == Mark.BELOW)]
        detected = values[has_value & (flags.marks == Mark.DETECTED)]
        if _name_disagrees(given, flags, limits, detected):
            yield Finding(_REVERSED, {"column": column, "reason": "its name suggests otherwise"})
        elif _look_reversed(limits, detected):
            reason = "the rows that it flags look more like measurements than the others do"
            yield Finding(_REVERSED, {"column": column, "reason": reason})
        blank = has_value & (flags.marks == Mark.NONE)
        if blank.any() and len(detected):
            facts = {"column": column, "values": plural(blank.sum(), "value")}
            yield Finding(_BLANK, facts, rows=blank)


CHECK = Check("reversed-flags", InputWarning, _find, lambda given: given.is_censored)
