"""Combine a response's marks, its qualifiers and its limits into censored values."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from ..columns.numbers import Entries, Fault, Numbers, over_range, read_entries
from ..remedies import ModelTraits
from .marks import Mark
from .qualifiers import Qualifiers, combine

_IMPOSSIBLE = "limits at or below zero, or not finite"


class Censoring(NamedTuple):
    """Which rows are censored. The response of such a row holds its limit."""

    #: −1 where the value lies below its limit, +1 above, and 0 if detected or missing.
    side: Array
    #: The lower limit that ``detection_limit=`` gave, on the response's own scale; else NaN.
    limit: Array
    #: What these were read from: the response as it was written, and the columns of ``censored=``.
    written: Entries
    qualifiers: list[Qualifiers]


def read_censored(
    response: Entries,
    qualifiers: list[Qualifiers],
    limits: pd.Series | None,
    analysis: Array,
    model: ModelTraits,
    logged: bool,
) -> tuple[Numbers, Censoring]:
    """Find each row's side and its limit. `analysis` numbers each row's analysis."""
    zero = -np.inf if logged else 0
    faults = response.unreadable(model)
    marked = response
    if qualifiers:
        faults += _qualifier_faults(response, qualifiers)
        marked = _qualified(response, combine(qualifiers), zero)
    below = marked.marks == Mark.BELOW
    above = marked.marks == Mark.ABOVE
    bare = np.isnan(marked.values)

    limit = np.full(len(bare), np.nan)
    is_upper = np.zeros(len(bare), dtype=bool)
    if limits is not None:
        limit, limit_faults = _read_limits(limits, below | ~bare, zero)
        faults += limit_faults
        is_upper = _are_upper_limits(marked, limit, analysis)

    values = np.where(bare & (below | is_upper), limit, marked.values)
    unlimited = "Pass detection_limit=, as a number or as a column with an entry in these rows."
    positive = "Write the limit there, or leave the response blank and pass detection_limit=."
    faults += [
        over_range(above & np.isnan(values), marked.shown, model),
        Fault(below & np.isnan(values), marked.shown, "non-detects with no limit", unlimited),
        Fault((below | above) & (values <= zero), values, _IMPOSSIBLE, positive),
    ]
    numbers = Numbers(values, tuple(fault for fault in faults if fault.rows.any()))
    side = above.astype(np.int8) - below.astype(np.int8)
    return numbers, Censoring(side, np.where(is_upper, np.nan, limit), response, qualifiers)


def _qualified(response: Entries, qualifiers: Qualifiers, zero: float) -> Entries:
    """The response, with the qualifiers' marks where it has none of its own."""
    is_plain = response.marks == Mark.NONE
    marks = np.where(is_plain, qualifiers.marks, response.marks)
    shown = (
        qualifiers.shown if is_plain.all() else np.where(is_plain, qualifiers.shown, response.shown)
    )
    # A flagged 0, or −999, only fills the cell: it cannot be a limit.
    is_filler = is_plain & (marks == Mark.BELOW) & (response.values <= zero)
    values = np.where(is_filler | (marks == Mark.NOT_REPORTED), np.nan, response.values)
    return Entries(values, marks, shown)


def _qualifier_faults(response: Entries, columns: list[Qualifiers]) -> list[Fault]:
    combined = combine(columns)
    marks = combined.marks
    shown = combined.shown
    recode = (
        "Recode them: true, '<', 'U' or 'ND' means below the limit, '>' above it, and false, "
        "blank, '=' or 'J' a detected value."
    )
    unknown = Fault(marks == Mark.UNKNOWN, shown, "unknown qualifiers", recode)

    has_result = ~np.isnan(response.values) | (response.marks != Mark.NONE)
    blank_them = "R means that a result cannot be used. Blank the response in those rows."
    rejected = Fault((marks == Mark.REJECTED) & has_result, shown, "rejected results", blank_them)

    says_below = np.logical_or.reduce([column.marks == Mark.BELOW for column in columns])
    problem = "qualifiers that put a value both above and below a limit"
    torn = Fault(says_below & (marks == Mark.ABOVE), shown, problem, "Correct one of them.")

    clash = (response.marks != marks) & (response.marks != Mark.NONE) & (marks != Mark.NONE)
    problem = "marks that the censored= column contradicts"
    correct = (
        "There, true means below the limit. Correct one of the two, or pass censored=True to "
        "read the response's own marks alone."
    )
    return [unknown, rejected, torn, Fault(clash, response.shown, problem, correct)]


def _read_limits(limits: pd.Series, used: Array, zero: float) -> tuple[Array, list[Fault]]:
    """Each row's ``detection_limit``, and what is wrong with those in the rows that are `used`."""
    given = read_entries(limits, "detection_limit")
    is_less_than = (given.marks == Mark.BELOW) & ~np.isnan(given.values)
    readable = (given.marks == Mark.NONE) | is_less_than
    limit = np.where(readable, given.values, np.nan)
    remedy = "Correct detection_limit, which is a number in the units of the response."
    return limit, [
        Fault(used & ~readable, given.shown, "limits that are not numbers", remedy),
        Fault(used & ((limit <= zero) | np.isinf(limit)), limit, _IMPOSSIBLE, remedy),
    ]


def _are_upper_limits(response: Entries, limit: Array, analysis: Array) -> Array:
    """The rows whose limit is the one that an over-range reading lies above.

    Files keep both kinds of limit in one column, or only the lower. An upper limit lies high among
    its analysis's measurements, and no row with that limit is a non-detect or is measured above it.
    """
    needs_limit = (response.marks == Mark.ABOVE) & np.isnan(response.values)
    if not needs_limit.any():
        return needs_limit
    is_censored = (response.marks == Mark.BELOW) | (response.marks == Mark.ABOVE)
    detected = np.where(is_censored, np.nan, response.values)
    typical = pd.Series(detected).groupby(analysis).transform("median").to_numpy()
    shows_lower = pd.Series((response.marks == Mark.BELOW) | (detected > limit))
    is_lower = shows_lower.groupby([analysis, limit], dropna=False).transform("any").to_numpy(bool)
    is_upper = (limit >= typical) & ~is_lower
    serves_one = pd.Series(needs_limit).groupby([analysis, limit], dropna=False).transform("any")
    return is_upper & serves_one.to_numpy(bool)
