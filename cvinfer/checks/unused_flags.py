"""An unused column that marks non-detects, or rejected results, which the call takes as measured."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._errors import InputWarning, plural, quote
from ..inputs.censoring.marks import BLANKS, FLAGS, Mark, plain_text, read_mark, read_qualifier
from ..inputs.columns import names
from ..inputs.remedies import for_non_detects
from ..inputs.rows import Rows
from ..numerics.arrays import Array
from .base import Check, Finding
from .given import Given
from .unused_columns import UnusedColumn, as_text

#: Anywhere in a title, these name a column of flags.
_FLAGS = re.compile(
    r"\b(?:is|left|un)?(?:censor\w*|cens?|no[nt] ?detect\w*|undetected|bdl|bl?lo?q|bql|blod)\b"
    r"|\b(?:below|lt) ?(?:l?lo[dq]|[mr]?dl|detection)"
)
#: These do so only beside nothing but the response's name and the `_FILLERS`. "d" is ProUCL's.
_FLAGS_ALONE = {"nd", "d", "det", "detect", "detects", "detected", "detection"}
_FILLERS = {"is", "was", "flag", "flg", "ind", "indicator", "code", "result", "value", "yn"}
#: Marks that are labels too: U is also urban, or up.
_ALSO_LABELS = {"u", "lt", "gt", "sat", "over"}
#: Up to this share of each group's rows, unused flags get a note and no warning.
_SLIGHT = 0.05
#: Two columns in the same order over so many values are one measurement: by chance, 1 in 720 are.
_LEAST_IN_ORDER = 6

_BIAS = "Non-detects are analysed here as if they were measured, or dropped if blank."


@dataclass(frozen=True)
class UnusedMarks(Finding):
    column: object
    count: int
    remedy: str

    def evidence(self) -> str:
        return (
            f"Column {quote(self.column)} marks {plural(self.count, 'row')} as beyond a limit, "
            "and the call does not."
        )

    def advice(self) -> str:
        return f"{_BIAS} That biases the result. {self.remedy}"


@dataclass(frozen=True)
class UnusedFlags(Finding):
    """True may mean either censored or observed, and the name does not settle which."""

    column: object
    n_true: int
    n_false: int
    remedy: str

    def evidence(self) -> str:
        return (
            f"Column {quote(self.column)} is named like a flag of non-detects, and is true in "
            f"{plural(self.n_true, 'row')} and false in {self.n_false:,}."
        )

    def advice(self) -> str:
        return f"If it is one, the result is biased. {_BIAS} {self.remedy}"


@dataclass(frozen=True)
class RejectedResults(Finding):
    column: object
    count: int

    def evidence(self) -> str:
        return f"Column {quote(self.column)} has an R beside {plural(self.count, 'result')}."

    def advice(self) -> str:
        return "If that means rejected, leave them out with subset=: they are analysed as measured."


@lru_cache(maxsize=2**12, typed=True)
def _may_flag(name: object, response: object) -> bool:
    """Whether a column is named as if it marked non-detects, or detected values."""
    title = names.title(name)
    rest = set(title.split()) - _FILLERS - set(names.title(response).split())
    is_named = bool(_FLAGS.search(title)) or names.is_named(name, names.QUALIFIERS)
    return is_named or (len(rest) == 1 and rest <= _FLAGS_ALONE and title != "d")


def _describes_another(name: object, response: object, columns: Iterable[object]) -> bool:
    """Whether a column is named after another than the response, as 'CuCen' is beside 'Cu'."""
    own = f" {names.title(name)} "
    measured = f" {names.title(response)} "
    others = (other for other in columns if other != name and not _may_flag(other, response))
    titles = (title for title in map(names.title, others) if title not in _FILLERS | {"lab"})
    is_another = (f" {title} " in own and f" {title} " not in measured for title in titles)
    return measured not in own and any(is_another)


def _read(text: str) -> tuple[float, Mark]:
    """An entry as a response would be read or, failing that, as a qualifier."""
    number, mark = read_mark(text)
    return (number, read_qualifier(text) if mark in (Mark.UNKNOWN, Mark.UNCLEAR) else mark)


def _holds_marks(labels: Array) -> bool:
    """Whether some entries have a mark of censoring, and nothing that shows them to be labels."""
    if len(labels) <= 100 and "<" in as_text(labels):
        return True
    marks = {}
    for position in range(len(labels)):
        text = plain_text(*as_text(labels[position : position + 1]))
        marks[text] = _read(text)[1]
        if marks[text] == Mark.UNKNOWN:
            return False
    censored = {text for text, mark in marks.items() if mark in (Mark.BELOW, Mark.ABOVE)}
    return bool(
        censored - _ALSO_LABELS or (censored and marks.keys() - censored <= {*BLANKS, "j", "="})
    )


def _restates(numbers: Array, marks: Array, response: Array) -> bool:
    """Whether a column of numbers and marks is the response as reported, and not another one."""
    is_below, is_above = marks == Mark.BELOW, marks == Mark.ABOVE
    compared = ~(is_below | is_above) & ~np.isnan(numbers) & ~np.isnan(response)
    if not compared.any():
        are_bands = (is_below | is_above).all() or np.isin(
            numbers[is_below], numbers[is_above]
        ).any()
        contradicts = (is_below & (response > numbers)) | (is_above & (response < numbers))
        return not (are_bands or contradicts.any())
    own, theirs = numbers[compared], response[compared]
    if np.allclose(own, theirs, rtol=1e-6, atol=0):
        return True
    # The response may be in other units, or logged.
    in_order = theirs[np.lexsort((theirs, own))]
    is_varied = min(len(np.unique(own)), len(np.unique(theirs))) >= _LEAST_IN_ORDER
    return is_varied and bool((np.diff(in_order) >= 0).all())


def _is_many(marked: Array, rows: Rows) -> bool:
    """Whether some rows are more than a slight share of any one group of any one analysis."""
    cell = np.zeros(len(marked), dtype=np.intp)
    for factor in filter(None, (rows.analyses, rows.groups)):
        cell = cell * (len(factor.labels) + 1) + factor.codes + 1
    _, cell = np.unique(cell, return_inverse=True)
    return bool((np.bincount(cell, marked) > _SLIGHT * np.bincount(cell)).any())


def _in_flags(
    column: UnusedColumn, texts: list[str], rows: Rows, measured: Array
) -> Iterator[Finding]:
    """Flags matter only if they divide the values that the call takes as measured."""
    meaning = np.array([*(FLAGS.get(text, Mark.NONE) for text in texts), Mark.NONE])[column.codes]
    is_true, is_false = measured & (meaning == Mark.BELOW), measured & (meaning == Mark.DETECTED)
    if is_true.any() and is_false.any():
        fewer = min(is_true, is_false, key=np.count_nonzero)
        how = "give censored= flags that are true where a value is below its limit"
        counts = int(is_true.sum()), int(is_false.sum())
        remedy = for_non_detects(rows.model, how)
        yield UnusedFlags(column.name, *counts, remedy, rows=fewer, is_grave=_is_many(fewer, rows))


def _in_marks(
    column: UnusedColumn, texts: list[str], rows: Rows, measured: Array
) -> Iterator[Finding]:
    numbers, marks = (
        np.array(each)[column.codes] for each in zip(*map(_read, [*texts, ""]), strict=True)
    )
    missed = measured & ((marks == Mark.BELOW) | (marks == Mark.ABOVE))
    if np.isnan(numbers).all():
        how = f"pass censored={quote(column.name)}"
        if rows.censoring is not None:
            how = f"list {quote(column.name)} in censored= too"
    else:
        missed &= _restates(numbers, marks, rows.response.values)
        how = "use a response that has these marks, and pass censored=True"
    if missed.any():
        remedy = for_non_detects(rows.model, how)
        count = int(missed.sum())
        yield UnusedMarks(column.name, count, remedy, rows=missed, is_grave=_is_many(missed, rows))
    rejected = (marks == Mark.REJECTED) & ~np.isnan(rows.response.values)
    if rejected.any() and names.is_named(column.name, names.QUALIFIERS):
        yield RejectedResults(column.name, int(rejected.sum()), rows=rejected)


def _find(given: Given) -> Iterator[Finding]:
    rows, unused = given.rows, given.unused
    named = [name for name in unused.names if _may_flag(name, rows.name)]
    marked = [sample.name for sample in unused.text_samples() if _holds_marks(sample.labels)]
    if not (named or marked):
        return
    measured = rows.complete
    if rows.censoring is not None:
        measured &= rows.censoring.side == 0
    for name in dict.fromkeys([*marked, *named]):  # marks first, as their meaning is certain
        column = unused.read(name)
        if column is None or _describes_another(name, rows.name, unused.names):
            continue
        texts = list(map(plain_text, as_text(column.labels)))
        are_flags = len(FLAGS.keys() & set(texts)) > 1 and name in named
        for finding in (_in_flags if are_flags else _in_marks)(column, texts, rows, measured):
            yield finding
            measured = measured & ~np.asarray(finding.rows)


CHECK = Check("unused-flags", InputWarning, _find, lambda given: given.has_formula)
