"""The checks that every column of labels gets, whichever constructor and keyword it came by.

Each caveat's `where` marks the rows that it concerns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import Caveat, listing, plural, quote
from ...numerics.arrays import Array
from ..arguments import Arguments
from ..columns.labels import Factor, uncross
from ..formula.frame import UnusedColumns
from ..rows import WIDE, Rows
from . import names, spellings
from .summary_rows import Suspect, SuspectedRows, suspects

_LOOKS_MISSING = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>", "."}
#: A group may be called "-", but in a column of units these mean "as above".
_DITTO_MARKS = {'"', "''", "〃", "-", "–", "ditto"}
#: How pandas starts the name of a column whose header is blank, as under a merged cell.
_NO_HEADER = "Unnamed: "
#: Unused columns may label a summary, or show its block. Only a small frame's are read.
_MOST_UNUSED_COLUMNS = 10
_MOST_UNUSED_ROWS = 50_000
#: One analysis of many is said to need filling down only if it has so many rows with no label.
_LEAST_GAPS = 10


class Role(Enum):
    """What a column's labels name."""

    GROUPS = auto()
    ANALYSES = auto()
    #: Units, and the levels of a study's random factors.
    SAMPLED = auto()
    COVARIATE = auto()
    #: A column that the call does not use, such as that which numbers the replicates.
    UNUSED = auto()


class LabelColumn(NamedTuple):
    """One column of labels."""

    #: How a message refers to it.
    title: str
    role: Role
    factor: Factor
    #: The titles of the columns that it was crossed with, and its own. They share their gaps.
    crossing: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Labelled:
    """A value and some labels for each row, or for each cell of a table of summaries."""

    columns: list[LabelColumn]
    values: Array
    #: Each row's analysis: 0 if there is only one, and −1 if it has no label.
    analysis: Array
    #: The names of the rows, which wrap around as in `Rows`. None for summaries.
    index: pd.Index | None = None
    #: For summaries, the size of each cell.
    nobs: Array | None = None
    unused: UnusedColumns = field(default_factory=UnusedColumns)
    is_grid: bool = False


def label_caveats(rows: Rows) -> list[Caveat]:
    """Query the labels of some rows."""
    is_grid = rows.blank is not None
    given = [("groups", Role.GROUPS, factor) for factor in rows.group_columns]
    if rows.analyses is not None and rows.name != WIDE:
        given.append(("by", Role.ANALYSES, rows.analyses))
    for keyword, factor in rows.units.items():
        if not (is_grid and keyword == "pair"):  # each row is a pair, whatever its label
            given.append((keyword, Role.SAMPLED, factor))
    if rows.study is not None:
        given += [("groups", Role.SAMPLED, factor) for factor in rows.study.factors]
    factors = (term.factor for term in rows.covariate_terms if term.factor is not None)
    given += [("covariates", Role.COVARIATE, factor) for factor in factors]
    values = rows.response.values
    analysis = np.broadcast_to(0, values.shape) if rows.analyses is None else rows.analyses.codes
    table = _Labelled(
        _columns(given), values, analysis, rows.index, unused=rows.unused, is_grid=is_grid
    )
    return _caveats(table) if len(values) else []


def summary_label_caveats(arguments: Arguments, is_study: bool) -> list[Caveat]:
    """Query the labels of summaries. Their rows are the cells, one analysis after another."""
    nobs = arguments.arrays["nobs"]
    analysis, group = np.divmod(np.arange(nobs.size), nobs.shape[1])
    labels = arguments.levels if is_study and arguments.levels is not None else arguments.labels
    given = [("labels", Role.SAMPLED if is_study else Role.GROUPS, Factor(group, labels))]
    if arguments.keys is not None:
        keys = arguments.keys
        codes, distinct = (analysis, keys) if keys.is_unique else keys.take(analysis).factorize()
        given.append(("the index", Role.ANALYSES, Factor(codes, distinct)))
    statistics = [array for name, array in arguments.arrays.items() if name not in ("nobs", "corr")]
    values = statistics[0] if statistics else nobs
    return _caveats(_Labelled(_columns(given), values.ravel(), analysis, nobs=nobs.ravel()))


def _columns(given: list[tuple[str, Role, Factor]]) -> list[LabelColumn]:
    """Each column once, though it may be crossed with others or serve several keywords."""
    columns: list[LabelColumn] = []
    for keyword, role, crossed in given:
        titles = tuple(
            keyword if name is None else f"column {quote(name)}" for name in crossed.labels.names
        )
        for title, factor in zip(titles, uncross(crossed), strict=True):
            name = factor.labels.name
            namesakes = (each.factor.labels for each in columns if each.title == title)
            if name is None or not any(len(each) == len(factor.labels) for each in namesakes):
                columns.append(LabelColumn(title, role, factor, titles))
    return columns


def _caveats(table: _Labelled) -> list[Caveat]:
    caveats: list[Caveat] = []
    for column in table.columns:
        if column.factor.labels.inferred_type != "string":
            continue
        labels = [str(label) for label in column.factor.labels.tolist()]
        keys = spellings.folded(labels)
        caveats += _look_alikes(table, column, keys)
        caveats += _missing_codes(column, labels)
        caveats += _summaries(table, column, labels, keys)
    if table.index is None:
        return caveats
    return caveats + _unused_summaries(table) + _unfilled(table)


def _unused_summaries(table: _Labelled) -> list[Caveat]:
    """Query summaries whose label is in a column that the call does not use."""
    if len(table.values) > _MOST_UNUSED_ROWS:
        return []
    for name in table.unused.text_names[:_MOST_UNUSED_COLUMNS]:
        column = LabelColumn(f"column {quote(name)}", Role.UNUSED, table.unused.factor(name))
        labels = [str(label) for label in column.factor.labels.tolist()]
        if caveats := _summaries(table, column, labels, spellings.folded(labels)):
            return caveats
    return []


def _look_alikes(table: _Labelled, column: LabelColumn, keys: list[str]) -> list[Caveat]:
    """Query spellings of one label. Those of a unit matter only where they share an analysis."""
    sets = spellings.look_alikes(keys)
    if not sets:
        return []
    codes, labels = column.factor
    counts = np.bincount(codes[codes >= 0], minlength=len(labels))
    usual = np.full(len(labels) + 1, -1)
    for same in sets:
        usual[same] = same[counts[same].argmax()]
    concerned = usual[codes] >= 0
    if column.role is Role.GROUPS:
        concerned &= usual[codes] != codes
    elif column.role is not Role.ANALYSES:
        places = [table.analysis[concerned], usual[codes[concerned]]]
        concerned[concerned] = pd.Series(codes[concerned]).groupby(places).transform("nunique") > 1
        mixed = set(usual[codes[concerned]].tolist())
        sets = [same for same in sets if usual[same[0]] in mixed]
    if not sets:
        return []
    if table.index is None or table.is_grid:
        remedy = "correct their spelling"
    else:
        code = spellings.unifying_code(labels, usual, sets, column.role is Role.GROUPS)
        remedy = f"unify them with {code}"
    text = (
        f"In {column.title}, {spellings.describe(labels, sets)}, and are kept apart. "
        f"If they are the same, {remedy}."
    )
    return [Caveat(text, concerned)]


def _missing_codes(column: LabelColumn, labels: list[str]) -> list[Caveat]:
    """Query labels that stand for none."""
    codes_for_none = _LOOKS_MISSING
    if column.role is Role.SAMPLED and "+" not in labels:
        codes_for_none = _LOOKS_MISSING | _DITTO_MARKS
    found = [label for label in labels if label in codes_for_none or label.startswith(_NO_HEADER)]
    if not found:
        return []
    text = (
        f"In {column.title}, the label {listing(found)} is used like any other. If it stands for "
        "a missing label, replace it with None, or with the label that was meant."
    )
    codes, index = column.factor
    return [Caveat(text, np.isin(codes, np.flatnonzero(index.isin(found))))]


def _summaries(
    table: _Labelled, column: LabelColumn, labels: list[str], keys: list[str]
) -> list[Caveat]:
    """Query rows that hold a mean, a range or a total of the others."""
    named = suspects(labels, keys)
    if not named:
        return []
    codes = column.factor.codes
    has_value = np.isfinite(table.values) & ((codes >= 0) | (column.role is Role.UNUSED))
    others = has_value & ~np.isin(codes, [n for each in named for n in each.positions])
    found = [each for each in named if _is_summary(table, column, each, has_value, others)]
    if found:  # so the rest of a block of statistics is one too
        found += [each for each in named if each.is_plain]
    positions = sorted({position for each in found for position in each.positions})
    if table.is_grid:  # these are queried as its rows or columns
        positions = [n for n in positions if not names.computed_words(labels[n], True, False)]
    concerned = has_value & np.isin(codes, positions)
    if not concerned.any():
        return []
    shown = listing(labels[position] for position in positions)
    if table.index is None:
        what = f"{shown} looks like a summary of the others, but is analysed as one of them"
        return [Caveat(f"In {column.title}, {what}. Leave it out.", concerned)]
    rows = np.unique(np.flatnonzero(concerned) % len(table.index))
    text = (
        f"In {column.title}, the values labelled {shown} look computed from the others, but are "
        f"used as measurements. If they are summaries, leave them out "
        f"({'rows' if len(rows) > 1 else 'row'} {listing(table.index[rows[:6]])})."
    )
    return [Caveat(text, concerned)]


def _is_summary(
    table: _Labelled, column: LabelColumn, suspect: Suspect, has_value: Array, others: Array
) -> bool:
    """Whether the data bear out a label's name. No subject, operator or day is called 'Mean'."""
    codes = column.factor.codes
    suspected = has_value & np.isin(codes, suspect.positions)
    analysis = np.zeros_like(codes) if column.role is Role.ANALYSES else table.analysis
    measured = others & np.isin(analysis, analysis[suspected])
    if not measured.any():
        return False
    if suspect.is_plain and column.role is Role.SAMPLED:
        return True
    if table.nobs is not None:
        has_parts = len(np.unique(codes[measured])) > 1
        if has_parts and table.nobs[suspected].sum() == table.nobs[measured].sum():
            return True
    rows = SuspectedRows(table.values, codes, analysis, suspected, measured)
    name_counts = suspect.is_plain and column.role is not Role.UNUSED
    return rows.are_summaries(_other_codes(table, column), name_counts)


def _other_codes(table: _Labelled, column: LabelColumn) -> Iterator[Array]:
    """The codes of the other columns, used or not."""
    for other in table.columns:
        if other is not column and other.role is not Role.ANALYSES:
            yield other.factor.codes
    if len(table.values) <= _MOST_UNUSED_ROWS:
        for name in table.unused.names[:_MOST_UNUSED_COLUMNS]:
            try:
                yield pd.factorize(table.unused.column(name))[0]
            except (TypeError, NotImplementedError):  # entries such as lists are no labels
                continue


def _unfilled(table: _Labelled) -> list[Caveat]:
    """Query labels that are typed only on the first row of each block."""
    titles: list[str] = []
    dropped = np.zeros(len(table.values), dtype=bool)
    for column in table.columns:
        if column.factor.codes.min() < 0 and (gaps := _gaps_to_fill(table, column)).any():
            titles += column.crossing
            dropped |= gaps
    if not titles:
        return []
    count = plural(int(dropped.sum()), "value has", "values have")
    text = (
        f"{count} no label in {' or '.join(dict.fromkeys(titles))}, and will be dropped. "
        "If a label is typed only on the first row of its block, as in merged cells, fill down "
        "with .ffill() before you sort or filter the rows. Blank text must be made NaN first."
    )
    return [Caveat(text, None if (table.analysis[dropped] < 0).any() else dropped)]


def _gaps_to_fill(table: _Labelled, column: LabelColumn) -> Array:
    """A mask of the values with no label, in the whole column or the analyses that have blocks."""
    codes = column.factor.codes
    gaps = (codes < 0) & ~np.isnan(table.values)
    filled = np.flatnonzero(gaps | (codes >= 0))
    if not gaps.any() or _has_blocks(codes[filled], np.zeros_like(filled))[0]:
        return gaps
    part = table.analysis + 1
    has_enough = np.bincount(part, gaps) >= _LEAST_GAPS
    filled = filled[has_enough[part[filled]]]
    filled = filled[np.argsort(part[filled], kind="stable")]
    to_fill = np.zeros_like(gaps)
    if filled.size:
        to_fill[filled] = gaps[filled] & _has_blocks(codes[filled], part[filled])[part[filled]]
    return to_fill


def _has_blocks(codes: Array, part: Array) -> Array:
    """For each part of a column, whether its labels are typed once for a block of rows.

    So they are if most are followed by a gap, and then by another label. Sorting the rows hides
    that, but then many rows have no label, and no label occurs twice.
    """
    size = np.bincount(part)
    typed = np.flatnonzero(codes >= 0)
    label = codes[typed]
    owner = part[typed]
    count = np.bincount(owner, minlength=len(size))
    gap_follows = np.append(codes[1:] < 0, False)[typed]
    label_changes = np.append(label[1:] != label[:-1], True)
    openings = np.bincount(owner, gap_follows & label_changes, len(size))
    typed_once = 3 * count <= 2 * size
    if typed_once.any():
        is_repeat = pd.Index(owner * (int(codes.max()) + 1) + label).duplicated()
        typed_once &= np.bincount(owner, is_repeat, len(size)) == 0
    return (count > 0) & (typed_once | (openings > 2 / 3 * count))
