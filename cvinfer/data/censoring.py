"""Values known only to lie below, or above, a limit."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import plural, quote
from ..numerics.arrays import Array
from .labels import words
from .marks import Mark, plain_text, read_mark
from .numbers import Entries, Fault, Numbers, distinct_text, over_range, read_entries

_FLAGS = dict.fromkeys(["true", "1", "1.0", "yes", "y"], Mark.BELOW)
_FLAGS |= dict.fromkeys(["false", "0", "0.0", "no", "n"], Mark.DETECTED)
_MEANS_DETECTED = re.compile(
    r"^d |\b(?:is|was)?(?:det|detect(?:ed|s|ion)?|quantifi(?:ed|able)|observed|measured|above"
    r"|present|event|(?:un|not |non )censored)\b"
)
_NEGATED = re.compile(r"\b(?:no[nt]?|un|below|under|lt) (?!censored)|^censored")


class Censoring(NamedTuple):
    """Which rows are censored. The response of such a row holds its limit."""

    #: −1 where the value lies below its limit, +1 above, and 0 if detected or missing.
    side: Array
    #: The lower limit that ``detection_limit=`` gave, on the response's own scale; else NaN.
    limit: Array


class _Qualifiers(NamedTuple):
    """A column of flags or qualifiers: each row's `Mark` and its text."""

    marks: Array
    shown: Array
    #: Whether it holds only true and false, which could be the wrong way round.
    is_flags: bool


def _qualifier(text: str) -> Mark:
    number, mark = read_mark(text)
    return _FLAGS.get(text, mark if np.isnan(number) and mark != Mark.UNCLEAR else Mark.UNKNOWN)


def _read_qualifiers(column: pd.Series) -> _Qualifiers:
    codes, shown = distinct_text(column)
    text = [plain_text(entry) for entry in shown]
    marks = np.array([_qualifier(entry) for entry in text], np.int8)
    said = {entry for entry, mark in zip(text, marks, strict=True) if mark}
    return _Qualifiers(marks[codes], shown[codes], bool(said) and said <= _FLAGS.keys())


def read_censored(
    response: Entries, flags: pd.Series | None, limits: pd.Series | None, logged: bool
) -> tuple[Numbers, Censoring, list[str]]:
    """Combine the marks in a response with any column of qualifiers and any of limits.

    Returns the response, with its limit in each censored row; the censoring; and any doubts.
    """
    values, marks, shown = response
    limit, faults, doubts = np.full(len(values), np.nan), response.unreadable(), []
    if flags is not None:
        qualifiers = _read_qualifiers(flags)
        faults += _qualifier_faults(response, qualifiers)
        doubts += _flag_doubts(flags.name, qualifiers, values) if qualifiers.is_flags else []
        marks = np.where(marks == Mark.NONE, qualifiers.marks, marks)
        shown = np.where(response.marks == Mark.NONE, qualifiers.shown, shown)
        values = np.where(marks == Mark.NOT_REPORTED, np.nan, values)

    below, above, bare = marks == Mark.BELOW, marks == Mark.ABOVE, np.isnan(values)
    least = -np.inf if logged else 0
    impossible = "limits at or below zero, or not finite"
    if limits is not None:
        given = read_entries(limits, "detection_limit")
        readable = (given.marks == Mark.NONE) | (
            (given.marks == Mark.BELOW) & ~np.isnan(given.values)
        )
        limit, used = np.where(readable, given.values, np.nan), below | ~bare
        remedy = "Correct detection_limit, which is a number in the units of the response."
        faults += [
            Fault(used & ~readable, given.shown, "limits that are not numbers", remedy),
            Fault(used & ((limit <= least) | np.isinf(limit)), limit, impossible, remedy),
        ]
        substituted = below & (response.marks == Mark.NONE) & (least < values) & (values < limit)
        if count := int(substituted.sum()):
            doubts.append(
                f"In {plural(count, 'non-detect')} the response is under detection_limit, and is "
                "taken as the limit. If it is a substitute, such as half the limit, blank it."
            )

    values = np.where(below & bare, limit, values)
    unlimited = "Pass detection_limit=, as a number or as a column with an entry in these rows."
    positive = "Write the limit there, or leave the response blank and pass detection_limit=."
    faults += [
        over_range(above & bare, shown),
        Fault(below & np.isnan(values), shown, "non-detects with no limit", unlimited),
        Fault((below | above) & (values <= least), values, impossible, positive),
    ]
    side = above.astype(np.int8) - below.astype(np.int8)
    return Numbers(values, tuple(f for f in faults if f.rows.any())), Censoring(side, limit), doubts


def _qualifier_faults(response: Entries, qualifiers: _Qualifiers) -> list[Fault]:
    known = (
        "Recode them: true, '<', 'U' or 'ND' means below the limit, '>' above it, and false, "
        "blank, '=' or 'J' a detected value."
    )
    clash = (response.marks != qualifiers.marks) & (response.marks > 0) & (qualifiers.marks > 0)
    remedy = (
        "There, true means below the limit. Correct one of the two, or pass censored=True to "
        "read the response's own marks alone."
    )
    return [
        Fault(qualifiers.marks == Mark.UNKNOWN, qualifiers.shown, "unknown qualifiers", known),
        Fault(clash, response.shown, "marks that the censored= column contradicts", remedy),
    ]


def _flag_doubts(name: object, flags: _Qualifiers, values: Array) -> list[str]:
    """Query flags that may be the wrong way round, or incomplete."""
    limits, detected, unflagged = (
        values[(flags.marks == mark) & ~np.isnan(values)]
        for mark in (Mark.BELOW, Mark.DETECTED, Mark.NONE)
    )
    column, title = "censored" if name is None else quote(name), " ".join(words(name)).lower()
    reason, doubts = None, []
    if _MEANS_DETECTED.search(title) and not _NEGATED.search(title):
        reason = "its name suggests otherwise"
    elif _look_reversed(limits, detected):
        reason = "the rows that it flags look more like measurements than the others do"
    if reason:
        doubts.append(
            f"Are the flags in {column} the wrong way round? True, or 1, is read as below the "
            f"limit, but {reason}. If it marks detected values, pass its opposite; if it marks "
            "values above a limit, write '>' there."
        )
    if len(unflagged) and len(detected):
        doubts.append(
            f"{column} is neither true nor false for {plural(len(unflagged), 'value')}, "
            "which will be taken as detected."
        )
    return doubts


def _look_reversed(limits: Array, detected: Array) -> bool:
    """Real limits repeat more than measurements do, and are not all above them."""
    if min(len(limits), len(detected)) < 2:
        return False
    kinds, other_kinds = len(np.unique(limits)), len(np.unique(detected))
    variety = (kinds / len(limits)) / (other_kinds / len(detected))
    higher = np.quantile(limits, 0.25) > np.quantile(detected, 0.75)
    if higher and (variety >= 1 or limits.min() >= detected.max()):
        return True
    if kinds > 2 * other_kinds and variety > 1 and len(detected) > 2 * other_kinds:
        return True
    return kinds > other_kinds and variety > 1.5


def count_non_detects(column: pd.Series) -> int:
    """The rows that a column of flags or qualifiers puts below a limit."""
    return int((_read_qualifiers(column).marks == Mark.BELOW).sum())
