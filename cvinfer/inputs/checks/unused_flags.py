"""Notice a column of the frame that marks non-detects which the call does not allow for."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import Caveat, plural, quote
from ...numerics.arrays import Array
from ..censoring.marks import BLANKS, Mark, plain_text, read_mark, read_qualifier
from ..censoring.qualifiers import read_qualifiers
from ..columns.conversion import dimensions
from ..columns.numbers import read_entries
from ..remedies import for_non_detects
from ..rows import Rows
from . import names

#: A column whose name says nothing is judged by so many of its rows, and only so many are judged.
_SAMPLE = 2000
_MOST_COLUMNS = 100
#: Up to this share of each group's rows, unused flags get a note and no warning.
_SLIGHT = 0.05
#: Two columns in the same order over so many values are one measurement: by chance, 1 in 720 are.
_LEAST_IN_ORDER = 6
#: Marks that are labels too: U is also urban, or up.
_ALSO_LABELS = {"u", "lt", "gt", "sat", "over"}


class Call(NamedTuple):
    """What advice must know of the call that it would mend."""

    #: The argument of ``censored=``.
    censored: Any
    has_log_base: bool
    #: Whether the formula computes the response.
    is_computed: bool


class _Marker(NamedTuple):
    """A column that marks rows as censored."""

    name: object
    rows: Array
    #: What to give ``censored=``. None for entries such as '<1', which belong in the response.
    argument: str | None
    #: Whether it is a whole copy of the response, as that was reported.
    is_copy: bool = False


def unused_flag_caveats(rows: Rows, call: Call) -> list[Caveat]:
    """Point out unused columns that mark rows which the call does not."""
    if not rows.unused.names:
        return []
    unmarked = rows.complete
    if rows.censoring is not None:
        unmarked &= rows.censoring.side == 0
    caveats = []
    for marker in _markers(rows):
        missed = marker.rows & unmarked
        # Flags that mark just the other rows show that those in use are reversed, not too few.
        is_opposite = rows.censoring is not None and np.array_equal(missed, unmarked)
        if missed.any() and not is_opposite:
            caveats.append(_caveat(marker, missed, rows, call))
            unmarked &= ~missed
    return caveats + _rejected_caveats(rows)


def _remedy(marker: _Marker, missed: Array, rows: Rows, call: Call) -> str:
    if marker.is_copy:
        unlogged = " with no log_base" if call.has_log_base else ""
        return f"make {quote(marker.name)} the response{unlogged}, and pass censored=True"
    first = "compute the response in a column of its own, " if call.is_computed else ""
    if marker.argument is None:
        return f"{first}write those marks in the response, on its scale, and pass censored=True"
    how = f"{first}{'and ' if first else ''}pass "
    how += f"censored={_with_another(call.censored, marker.argument)}"
    lacks_limit = ~(rows.response.values[missed] > 0)
    if lacks_limit.any() and (rows.censoring is None or np.isnan(rows.censoring.limit).all()):
        how += ", and detection_limit= for those with no number"
    return how


def _caveat(marker: _Marker, missed: Array, rows: Rows, call: Call) -> Caveat:
    count = int(missed.sum())
    beyond = "" if rows.censoring is None else " that censored= does not mark"
    text = (
        f"Column {quote(marker.name)} flags {plural(count, 'row')}{beyond}. Non-detects are "
        "analysed here as if they were measured, or dropped if blank, which biases the result. "
        f"{for_non_detects(rows.model, _remedy(marker, missed, rows, call))}"
    )
    return Caveat(text, missed, warns=_largest_share(missed, rows) > _SLIGHT)


def _largest_share(marked: Array, rows: Rows) -> float:
    """The most that some rows make up of any one group of any one analysis."""
    cell = np.zeros(len(marked), dtype=np.intp)
    for factor in filter(None, (rows.analyses, rows.groups)):
        cell = cell * (len(factor.labels) + 1) + factor.codes + 1
    cell, _ = pd.factorize(cell)
    return float((np.bincount(cell, marked) / np.bincount(cell)).max())


def _with_another(censored: Any, argument: str) -> str:
    """The argument of ``censored=`` as it should be typed, with one more column."""
    if censored is None or isinstance(censored, bool):
        return argument
    given = censored if isinstance(censored, list | tuple) else [censored]
    if len(given) > 5 or any(dimensions(column) for column in given):
        return f"[..., {argument}], with the flags that you gave in place of the dots"
    return f"[{', '.join([*map(quote, given), argument])}]"


def _markers(rows: Rows) -> Iterator[_Marker]:
    """The unused columns that mark rows: first those named so, and then those that show it."""
    unused = rows.unused
    named = [name for name in unused.names if names.may_flag(name, rows.name)]
    for name in named:
        if not names.describes_another(name, rows.name, unused.names):
            yield _named_marker(unused.column(name))

    size = len(rows.response.values)
    sample = None if size <= _SAMPLE else np.linspace(0, size - 1, _SAMPLE).astype(np.intp)
    for name in unused.text_names[:_MOST_COLUMNS]:
        if not _holds_marks(unused.entries(name, sample).tolist()):
            continue
        column = unused.column(name)
        numbers, marks, _ = read_entries(column, name)
        if np.isnan(numbers).all():
            if not names.describes_another(name, rows.name, unused.names):
                yield _Marker(name, _is_censored(read_qualifiers(column).marks), quote(name))
        elif _restates(numbers, marks, rows.response.values):
            has_measurements = (~_is_censored(marks) & ~np.isnan(numbers)).any()
            yield _Marker(name, _is_censored(marks), None, is_copy=bool(has_measurements))


def _is_censored(marks: Array) -> Array:
    return (marks == Mark.BELOW) | (marks == Mark.ABOVE)


def _named_marker(column: pd.Series) -> _Marker:
    name = column.name
    qualifiers = read_qualifiers(column)
    if (is_unknown := qualifiers.marks == Mark.UNKNOWN).any():  # a stray code must not hide flags
        is_stray = is_unknown & (column.astype(str).str.strip().str.lower() != "y").to_numpy()
        qualifiers = read_qualifiers(column.astype(object).mask(is_stray))
    marks = qualifiers.marks
    is_false = marks == Mark.DETECTED
    if not qualifiers.is_flags or names.flag_meaning(name) == Mark.BELOW:
        return _Marker(name, _is_censored(marks), quote(name))
    if names.flag_meaning(name) == Mark.ABOVE:
        is_true = marks == Mark.BELOW
        return _Marker(name, is_true, f"np.where({_equals(column, is_true)}, '>', '')")
    return _Marker(name, is_false, _equals(column, is_false))


def _equals(column: pd.Series, rows: Array) -> str:
    """The condition that picks out these rows of a column, as it should be typed."""
    values = column[rows].unique().tolist()
    if len(values) == 1:
        return f"data[{quote(column.name)}] == {quote(values[0])}"
    return f"data[{quote(column.name)}].isin({quote(values)})"


def _holds_marks(entries: list[object]) -> bool:
    """Whether some entries have a mark of censoring, and nothing that shows them to be labels."""
    distinct = set(map(str, entries))
    if "<" in distinct:
        return True
    texts = set()
    marks = set()
    for text in map(plain_text, distinct):
        _, mark = read_mark(text)
        if mark in (Mark.UNKNOWN, Mark.UNCLEAR):
            mark = read_qualifier(text)
        if mark == Mark.UNKNOWN:
            return False
        texts.add(text)
        if mark in (Mark.BELOW, Mark.ABOVE):
            marks.add(text)
    # As qualifiers, the doubtful marks leave some rows blank, or have J or = beside them.
    if marks <= _ALSO_LABELS and texts.isdisjoint({*BLANKS, "j", "="}):
        return False
    return bool(marks)


def _are_bands(numbers: Array, marks: Array) -> bool:
    """Whether entries such as '<19' and '>=19' classify the values, and leave none measured."""
    share_a_cut = np.isin(numbers[marks == Mark.BELOW], numbers[marks == Mark.ABOVE]).any()
    return bool(share_a_cut or _is_censored(marks).all())


def _restates(numbers: Array, marks: Array, response: Array) -> bool:
    """Whether a column of numbers and marks is the response as reported, and not another one."""
    compared = ~_is_censored(marks) & ~np.isnan(numbers) & ~np.isnan(response)
    if not compared.any():
        under_limit = (marks == Mark.BELOW) & ~(response > numbers)
        over_limit = (marks == Mark.ABOVE) & ~(response < numbers)
        agrees = np.array_equal(under_limit | over_limit, _is_censored(marks))
        return agrees and not _are_bands(numbers, marks)
    own = numbers[compared]
    theirs = response[compared]
    if np.allclose(own, theirs, rtol=1e-6, atol=0):
        return True
    # The response may be in other units, or logged.
    in_order = theirs[np.lexsort((theirs, own))]
    is_varied = min(len(np.unique(own)), len(np.unique(theirs))) >= _LEAST_IN_ORDER
    return is_varied and bool((np.diff(in_order) >= 0).all())


def _rejected_caveats(rows: Rows) -> list[Caveat]:
    """Point out results that an unused column of qualifiers rejects."""
    caveats = []
    for name in rows.unused.text_names:
        if not names.is_qualifier(name) or names.describes_another(
            name, rows.name, rows.unused.names
        ):
            continue
        marks = read_qualifiers(rows.unused.column(name)).marks
        rejected = (marks == Mark.REJECTED) & ~np.isnan(rows.response.values)
        if rejected.any():
            text = (
                f"Column {quote(name)} rejects {plural(int(rejected.sum()), 'result')} with R, "
                "which will be analysed as measured. Leave them out with subset=."
            )
            caveats.append(Caveat(text, rejected))
    return caveats
