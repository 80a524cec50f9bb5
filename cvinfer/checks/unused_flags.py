"""An unused column that marks non-detects or rejected results, which the call takes as measured."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._errors import InputWarning, plural, quote
from ..inputs.censoring.marks import BLANKS, FLAGS, Mark, plain_text, read_mark, read_qualifier
from ..inputs.columns import names
from ..inputs.remedies import for_non_detects
from ..inputs.rows import Rows
from ..numerics.arrays import Array
from ..numerics.codes import levels
from .base import Check, Finding, Wording
from .given import Given
from .unused_columns import UnusedColumn, as_text

#: Anywhere in a title, these name a column of flags.
_FLAGS = re.compile(
    r"\b(?:is|left|un)?(?:censor\w*|cens?|no[nt] ?detect\w*|undetected|bdl|bl?lo?q|bql|blod)\b"
    rf"|\b(?:below|lt) ?(?:l?lo[dq]|[mr]?dl|detection)|^{names.QUALIFIERS}"
)
#: These do so only beside nothing but the response's name and the `_FILLERS`. "d" is ProUCL's.
_FLAGS_ALONE = {"nd", "d", "det", "detect", "detects", "detected", "detection"}
_FILLERS = {"is", "was", "flag", "flg", "ind", "indicator", "code", "result", "value", "yn", "lab"}
#: Marks that are labels too: U is also urban, or up. As qualifiers, they stand beside the others.
_ALSO_LABELS = {"u", "lt", "gt", "sat", "over"}
_BESIDE_QUALIFIERS = {*BLANKS, "j", "="}
#: Up to this share of each group's rows, unused flags get a note and no warning.
_SLIGHT = 0.05

_BIAS = "Non-detects are analysed here as if they were measured, or dropped if blank. {remedy}"
_MARKS = Wording("Column {column} marks {rows} as beyond a limit, and the call does not.", _BIAS)
_NAMED = Wording(
    "Column {column} is named like a flag of non-detects, and is true in {rows}.",
    f"If it is one, the result is biased. {_BIAS}",
)
_REJECTED = Wording(
    "Column {column} has an R beside {rows}, which will be analysed as measured.",
    "If that means rejected, leave them out with subset=.",
)


def _may_flag(name: object, response: object) -> bool:
    """Whether a column is named as if it marked non-detects, or detected values."""
    title = names.title(name)
    rest = set(title.split()) - _FILLERS - set(names.title(response).split())
    return bool(_FLAGS.search(title)) or (len(rest) == 1 and rest <= _FLAGS_ALONE and title != "d")


def _describes_another(name: object, response: object, columns: Iterable[object]) -> bool:
    """Whether a column is named after another than the response, as 'CuCen' is beside 'Cu'."""
    own, measured = (set(names.title(each).split()) for each in (name, response))
    others = (other for other in columns if other != name and not _may_flag(other, response))
    titles = (set(names.title(other).split()) - _FILLERS - measured for other in others)
    return not measured <= own and any(title and title <= own for title in titles)


def _read(text: str) -> tuple[float, Mark]:
    """An entry as a response would be read or, failing that, as a qualifier."""
    number, mark = read_mark(text)
    return number, read_qualifier(text) if mark in (Mark.UNKNOWN, Mark.UNCLEAR) else mark


def _holds_marks(sample: UnusedColumn) -> bool:
    """Whether some entries have a mark of censoring, and nothing that shows them to be labels."""
    first = list(map(plain_text, as_text(sample.labels[:10])))
    if "<" in first or any(_read(text)[1] == Mark.UNKNOWN for text in first):
        return "<" in first
    marks = {text: _read(text)[1] for text in map(plain_text, as_text(sample.labels))}
    censored = {text for text in marks if marks[text] in (Mark.BELOW, Mark.ABOVE)}
    has_blanks = (sample.codes < 0).any() or not _BESIDE_QUALIFIERS.isdisjoint(marks)
    are_marks = censored - _ALSO_LABELS or (censored and has_blanks)
    return bool(are_marks) and Mark.UNKNOWN not in marks.values()


def _finding(wording: Wording, name: object, marked: Array, rows: Rows, how: str) -> Finding:
    remedy = for_non_detects(rows.model, how)
    facts = {"column": quote(name), "rows": plural(marked.sum(), "row"), "remedy": remedy}
    codes = [factor.codes + 1 for factor in (rows.analyses, rows.groups) if factor]
    cell = levels(np.zeros(len(marked), dtype=int), *codes)
    is_grave = bool((np.bincount(cell, marked) > _SLIGHT * np.bincount(cell)).any())
    return Finding(wording, facts, is_grave=is_grave or wording is _REJECTED, rows=marked)


def _in_column(column: UnusedColumn, rows: Rows, measured: Array) -> Iterator[Finding]:
    """`measured` is a mask of the rows that the call takes as measured."""
    texts = [*map(plain_text, as_text(column.labels)), ""]
    flags = np.array([FLAGS.get(text, Mark.NONE) for text in texts])[column.codes]
    if (measured & (flags == Mark.BELOW)).any() and (measured & (flags == Mark.DETECTED)).any():
        how = "give censored= flags that are true where a value is below its limit"
        if _may_flag(column.name, rows.name):  # true may as well mean observed
            yield _finding(_NAMED, column.name, measured & (flags == Mark.BELOW), rows, how)

    numbers, marks = np.array(list(map(_read, texts)))[column.codes].T
    is_censored = (marks == Mark.BELOW) | (marks == Mark.ABOVE)
    values = rows.response.values
    how = f"pass censored={quote(column.name)}"
    if rows.censoring is not None:
        how = f"list {quote(column.name)} in censored= too"
    if not np.isnan(numbers).all():  # it must be the response as reported, and not its bands
        how = "use a response that has these marks, and pass censored=True"
        both = ~is_censored & ~np.isnan(numbers) & ~np.isnan(values)
        are_bands = np.isin(numbers[marks == Mark.BELOW], numbers[marks == Mark.ABOVE]).any()
        is_copy = np.allclose(numbers[both], values[both], rtol=1e-6, atol=0)
        is_censored &= is_copy and not (are_bands or is_censored.all() or Mark.UNKNOWN in marks)
    if (is_censored & measured).any():
        yield _finding(_MARKS, column.name, is_censored & measured, rows, how)
    rejected = (marks == Mark.REJECTED) & ~np.isnan(values)
    if rejected.any() and names.is_named(column.name, names.QUALIFIERS):
        yield _finding(_REJECTED, column.name, rejected, rows, "")


def _find(given: Given) -> Iterator[Finding]:
    rows, unused = given.rows, given.unused
    suspects = [sample.name for sample in unused.text_samples if _holds_marks(sample)]
    suspects += [name for name in unused.names if _may_flag(name, rows.name)]
    if not suspects:
        return
    measured = rows.complete & (rows.censoring is None or rows.censoring.side == 0)
    for column in filter(None, map(unused.read, dict.fromkeys(suspects))):
        if not _describes_another(column.name, rows.name, unused.names):
            for finding in _in_column(column, rows, measured):
                yield finding
                measured = measured & ~np.asarray(finding.rows)


CHECK = Check("unused-flags", InputWarning, _find, lambda given: given.has_formula)
