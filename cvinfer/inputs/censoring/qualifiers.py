"""Read the columns of flags or qualifiers that ``censored=`` names."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import Caveat, plural, quote
from ...numerics.arrays import Array
from ..checks import names
from ..columns.numbers import decimals, distinct_text
from .marks import BLANKS, FLAGS, Mark, plain_text, read_qualifier


class Qualifiers(NamedTuple):
    """A column of flags or qualifiers: each row's `Mark` and its text."""

    name: object
    marks: Array
    shown: Array
    #: Whether it holds only true and false, which could be the wrong way round.
    is_flags: bool
    #: Whether it may be the opposite of its name, as pandas names ``data["detected"] == 0``.
    may_be_misnamed: bool = False


def _flags_among(said: set[str], name: object) -> dict[str, Mark]:
    """The entries that mean true or false in a column that says these things."""
    if "f" in said and said <= {"t", "f"}:
        return {"t": Mark.BELOW, "f": Mark.DETECTED}
    codes = {text for text in said - FLAGS.keys() if re.search("[a-z]", text)}
    has_no = not said.isdisjoint({"n", "no"})
    y_is_a_code = codes - {"nd"} if has_no else codes or names.is_qualifier(name)
    return {text: mark for text, mark in FLAGS.items() if text != "y" or not y_is_a_code}


def read_qualifiers(column: pd.Series) -> Qualifiers:
    """Read one column."""
    codes, shown = distinct_text(column)
    texts = [plain_text(entry) for entry in shown]
    said = set(texts) - BLANKS
    said -= {text for text in said - FLAGS.keys() if read_qualifier(text) == Mark.NOT_REPORTED}
    flags = _flags_among(said, column.name)
    marks = [flags[text] if text in flags else read_qualifier(text) for text in texts]
    is_flags = bool(said) and said <= flags.keys()
    is_boolean = column.dtype.kind == "b"
    return Qualifiers(
        column.name, np.array(marks, np.int8)[codes], shown[codes], is_flags, is_boolean
    )


def combine(columns: list[Qualifiers]) -> Qualifiers:
    """Several columns as one: any of them may mark a row."""
    combined, *others = columns
    for other in others:
        takes_over = other.marks > combined.marks
        marks = np.where(takes_over, other.marks, combined.marks)
        shown = np.where(takes_over, other.shown, combined.shown)
        combined = Qualifiers(None, marks, shown, is_flags=False)
    return combined


def checked_against_name(flags: Qualifiers, namesake: pd.Series) -> Qualifiers:
    """Settle whether flags are the opposite of their name, given the frame's column so named."""
    own = read_qualifiers(namesake)
    if not own.is_flags:
        return flags
    if np.array_equal(flags.marks == Mark.BELOW, own.marks == Mark.DETECTED):
        return flags._replace(name=f"not {flags.name}", may_be_misnamed=False)
    return flags._replace(may_be_misnamed=not np.array_equal(flags.marks, own.marks))


def flag_caveats(flags: Qualifiers, values: Array) -> list[Caveat]:
    """Query flags that may be the wrong way round, or incomplete."""
    if not flags.is_flags:
        return []
    column = "censored" if flags.name is None else quote(flags.name)
    caveats = []
    if reason := _why_reversed(flags, values):
        text = (
            f"Are the flags in {column} the wrong way round? True, or 1, is read as below the "
            f"limit, but {reason}. If it marks detected values, pass its opposite; if it marks "
            "values above a limit, pass a column with '>' in those rows and '' in the rest."
        )
        caveats.append(Caveat(text))
    has_value = ~np.isnan(values)
    unflagged = has_value & (flags.marks == Mark.NONE)
    if unflagged.any() and (has_value & (flags.marks == Mark.DETECTED)).any():
        text = (
            f"{column} is neither true nor false for {plural(int(unflagged.sum()), 'value')}, "
            "which will be taken as detected."
        )
        caveats.append(Caveat(text, unflagged))
    return caveats


def _why_reversed(flags: Qualifiers, values: Array) -> str | None:
    """The evidence that true does not mean below the limit. The values outweigh the name."""
    flagged = values[flags.marks == Mark.BELOW]
    others = values[flags.marks == Mark.DETECTED]
    limits = flagged[~np.isnan(flagged)]
    detected = others[~np.isnan(others)]
    meaning = names.flag_meaning(flags.name)
    looks_reversed = _look_reversed(limits, detected)
    if meaning == Mark.DETECTED and flags.may_be_misnamed and not looks_reversed:
        holds_no_measurement = len(flagged) > 0 and not limits.any()
        only_measurements = not len(flagged) and len(np.unique(detected)) > len(detected) / 2
        if holds_no_measurement or only_measurements or _look_like_limits(limits, detected):
            return None
    if meaning != Mark.BELOW:
        return "its name suggests otherwise"
    if looks_reversed:
        return "the rows that it flags look more like measurements than the others do"
    return None


def _share_higher(limits: Array, detected: Array) -> float:
    """The share of all pairs in which the limit is the higher."""
    ranks = pd.Series(np.concatenate([limits, detected])).rank().to_numpy()
    return float(ranks[: len(limits)].mean() - (len(limits) + 1) / 2) / len(detected)


def _look_like_limits(limits: Array, detected: Array) -> bool:
    """Whether some values lie below the others and repeat no less, or else repeat far more."""
    if not len(limits) or not len(detected):
        return False
    variety = len(np.unique(limits)) / len(limits)
    other_variety = len(np.unique(detected)) / len(detected)
    lie_low = _share_higher(limits, detected) <= 0.5
    if variety < other_variety or len(limits) == 1:
        return lie_low or variety < 0.75 * other_variety
    return lie_low and other_variety > 0.75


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
