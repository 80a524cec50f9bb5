"""Limits that do not suit the response, or its marks."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing, plural
from ..inputs.censoring.limits import Censoring
from ..inputs.censoring.marks import Mark, plain_text
from ..inputs.censoring.qualifiers import combine
from .base import Check, Finding, Wording
from .given import Given

#: Signs of which of two lower limits a non-detect's mark names.
_QUANTITATION = re.compile(r"(?!.* at ).*(q|\b[mb]?rl\b|reporting)")
_DETECTION = re.compile(r"(?!.*(q|\b[mb]?rl\b|reporting|range)).*(d|\bu|not present)")

_SUBSTITUTES = Wording(
    "In {non_detects} the response is under detection_limit, and is taken as the limit.",
    "If it is a substitute, such as half the limit, blank it.",
)
_NOTHING_MARKED = Wording(
    "detection_limit is given but nothing is marked as below it, so {values} at or under it, or "
    "blank, will be taken as measured or dropped.",
    "Mark any non-detects as 'ND', or pass censored= a column of flags.",
)
_ABOVE_ALL = Wording(
    "detection_limit ({limit:g}) is above every detected value (the largest is {largest:g}).",
    "Give it in the units of the response and, with log_base, as a logarithm too.",
)
_TIERS = Wording(
    "The marks {marks} name two tiers of limit.",
    "The result is biased unless both are given the quantitation limit, in the response or as "
    "detection_limit.",
)


def _against_response(censoring: Censoring) -> Iterator[Finding]:
    """Compare ``detection_limit`` with the numbers in the response."""
    values, marks, _ = censoring.written
    limit = censoring.limit
    is_below = censoring.side < 0
    is_known = ~np.isnan(limit)
    is_plain = marks == Mark.NONE
    if (substitutes := is_below & is_plain & (values < limit) & (values > 0)).any():
        facts = {"non_detects": plural(substitutes.sum(), "non-detect")}
        yield Finding(_SUBSTITUTES, facts, rows=substitutes)
    unmarked = is_plain & is_known & ~(values > limit)
    for column in censoring.qualifiers:
        unmarked &= column.marks == Mark.NONE
    if unmarked.any() and not is_below.any():
        yield Finding(_NOTHING_MARKED, {"values": plural(unmarked.sum(), "value")}, rows=unmarked)
    detected = values[(censoring.side == 0) & ~np.isnan(values)]
    is_used = (is_below & is_known & ~(values > 0)).any()
    if is_used and detected.size and limit[is_known].min() > detected.max():
        yield Finding(_ABOVE_ALL, {"limit": limit[is_known].min(), "largest": detected.max()})


def _tiers(given: Given, censoring: Censoring) -> Iterator[Finding]:
    """Marks such as '<LOD' and '<LOQ' in one analysis, which name two different limits.

    If they were given one limit, only a gap above it can show that it is the wrong one.
    """
    rows = np.flatnonzero(censoring.side < 0)
    shown = censoring.written.shown[rows]
    if censoring.qualifiers:
        is_plain = censoring.written.marks[rows] == Mark.NONE
        shown = np.where(is_plain, combine(censoring.qualifiers).shown[rows], shown)
    codes, marks = pd.factorize(shown)
    texts = list(map(plain_text, marks))
    is_lower = np.array([bool(_DETECTION.match(text)) for text in texts], bool)[codes]
    is_upper = np.array([bool(_QUANTITATION.match(text)) for text in texts], bool)[codes]
    if not (is_lower.any() and is_upper.any()):
        return
    limit = pd.Series(given.rows.response.values[rows], given.analysis[rows])
    gap = limit[is_upper].groupby(level=0).min() - limit[is_lower].groupby(level=0).max()
    facts = {"marks": listing([shown[is_lower][0], shown[is_upper][0]])}
    for analyses, is_grave in ((gap.index[gap > 0], True), (gap.index[gap <= 0], False)):
        if len(analyses):
            yield Finding(_TIERS, facts, rows=np.isin(given.analysis, analyses), is_grave=is_grave)


def _find(given: Given) -> Iterator[Finding]:
    censoring = given.rows.censoring
    assert censoring is not None
    has_limits = not np.isnan(censoring.limit).all()
    if has_limits:
        yield from _against_response(censoring)
    if has_limits or censoring.qualifiers:
        yield from _tiers(given, censoring)


CHECK = Check("detection-limit", InputWarning, _find, lambda given: given.is_censored)
