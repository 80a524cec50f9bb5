"""Means, totals and other statistics that stand among the measurements.

A real group may be called 'Total' or 'Median'. So a name only says which values to examine, and
they are reported if they equal a statistic of the others.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing
from ..inputs.arguments import Arguments
from ..inputs.columns import names
from ..inputs.columns.numbers import decimals
from ..inputs.rows import Grid
from ..numerics.arrays import Array
from .base import Check, Finding
from .given import Given
from .structure.sample import levels
from .table_layout import columns_of_labels
from .unused_columns import as_text

#: The words of a statistic's name. "C.V." and "St Dev" have a space in their titles.
_STATISTIC = re.compile(
    r"\b(geo)?(mean|avg|ave|average|median|s ?d|st?d? ?dev|std|deviation|c ?v|cov|rsd|var|variance"
    r"|sem?|std ?err|sum|(sub)?total|range|diff|difference|bias|overall|all|pooled|combined)s?\b"
)
#: A quick search of many labels, which passes all those that have such a word.
_STEMS = re.compile(
    r"mean|av[ge]|median|s\W?t?d|dev|c\W?o?v|var|\bsem?\b|sum|total|range|diff|bias|all|pool|combin"
)
#: One value may be the mean of others by chance, unless there are at least so many of them.
_LEAST_SUMMARISED = 5
#: So many columns are tried as the blocks that were summarised, in a frame of up to so many rows.
_MOST_BLOCK_COLUMNS = 6
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class Computed(Finding):
    #: Such as "In column 'lab', the values labelled"; and the labels that follow.
    subject: str
    labels: list[object]

    def evidence(self) -> str:
        return (
            f"{self.subject} {listing(self.labels)} look computed from the others, but are used "
            "as measurements."
        )

    def advice(self) -> str:
        return "If they are summaries, leave them out."


def _named_sets(labels: list[str]) -> list[list[int]]:
    """The positions of labels named as one statistic is: 'Mean' alone, or 'A sum' and 'B sum'."""
    text = "\n".join(label.replace("\n", " ") for label in labels).lower()
    offsets = [found.start() for found in _STEMS.finditer(text)]
    if not 0 < len(offsets) <= 100 + len(labels) / 2:  # a word that most have is part of the names
        return []
    ends = np.cumsum([len(line) + 1 for line in text.split("\n")])
    sets = defaultdict(list)
    for position in np.unique(np.searchsorted(ends, offsets, side="right")).tolist():
        title = names.title(labels[position])
        if word := _STATISTIC.search(title):
            is_alone = word[0] == title.removeprefix("grand ")
            sets[position if is_alone else word[0]].append(position)
    return list(sets.values())


def _is_rounded(shown: Array, exact: Array) -> bool:
    """Whether some numbers are others rounded. A few whole numbers may be so by chance."""
    places = decimals(shown)
    slack = np.minimum(0.5 * 10.0**-places, 0.35 * np.abs(exact)) + 0.01 * np.abs(exact)
    return bool((places or len(shown) > 4) and (np.abs(shown - exact) <= slack).all())


def _is_statistic(shown: Array, values: Array, block: Array, *, is_named: bool) -> bool:
    """Whether some numbers are one statistic of each block of some values.

    Those that are named as statistics may be in any order, and a mean among them may be rounded.
    """
    blocks = pd.Series(values).groupby(block)
    size = blocks.size().to_numpy()
    if len(size) != len(shown) or size.max() < (2 if len(size) > 1 else _LEAST_SUMMARISED):
        return False
    arrange = np.argsort if is_named else lambda each: slice(None)
    mean, sd = blocks.mean().to_numpy(), blocks.std().fillna(0).to_numpy()
    slack = 0.05 * sd + 1e-12 * np.abs(mean)  # far closer than a new value would lie
    if is_named and len(shown) > 4:
        slack = np.maximum(slack, np.minimum(0.501 * 10.0 ** -decimals(shown), sd))
    for centre in (mean, blocks.median().to_numpy()) if is_named else (mean,):
        order = arrange(centre)
        if sd.any() and (np.abs(shown[arrange(shown)] - centre[order]) <= slack[order]).all():
            return True
    others = [sd, sd / mean, 100 * sd / mean]
    if is_named:
        others += [mean * size, (blocks.max() - blocks.min()).to_numpy(), sd**2, sd / np.sqrt(size)]
    shown = np.abs(shown)
    return any(_is_rounded(shown[arrange(shown)], each[arrange(each)]) for each in np.abs(others))


# A long table


def _blockings(given: Given, codes: Array, suspected: Array) -> Iterator[Array]:
    """The ways in which the rows may have been divided into blocks, each with its summary."""
    columns = [codes, *(each.factor.codes for each in given.label_columns if each.role != "by")]
    if len(codes) <= _MOST_ROWS:
        unused = map(given.unused.read, given.unused.names[:_MOST_BLOCK_COLUMNS])
        columns += [column.codes for column in unused if column is not None]
    yield np.cumsum(suspected)  # the rows since the last summary
    for count in range(3):
        for crossed in combinations(columns[: _MOST_BLOCK_COLUMNS + 1], count):
            yield levels(given.analysis + 1, *(each + 1 for each in crossed))


def _computed_rows(given: Given, title: str, codes: Array, labels: list[str]) -> Iterator[Finding]:
    sets = _named_sets(labels)
    if not sets:
        return
    values = given.rows.response.values
    has_value = np.isfinite(values)
    measured = has_value & ~np.isin(codes, np.concatenate(sets))
    found = []
    for positions in sets:
        suspected = has_value & np.isin(codes, positions)
        if not 0 < 2 * suspected.sum() <= measured.sum():
            continue
        for block in _blockings(given, codes, suspected):
            if np.count_nonzero(np.bincount(block[measured])) != suspected.sum():
                continue
            if _is_statistic(values[suspected], values[measured], block[measured], is_named=True):
                found += positions
                break
    if found:
        shown: list[object] = [labels[position] for position in sorted(found)]
        yield Computed(f"In {title}, the values labelled", shown, rows=np.isin(codes, found))


def _in_long_table(given: Given) -> Iterator[Finding]:
    for title, _, (codes, labels) in given.label_columns:
        if labels.inferred_type == "string":
            yield from _computed_rows(given, title, codes, list(map(str, labels.tolist())))
    for sample in given.unused.text_samples():
        if _named_sets(as_text(sample.labels)) and (column := given.unused.read(sample.name)):
            title = f"column {listing([column.name])}"
            yield from _computed_rows(given, title, column.codes, as_text(column.labels))


# A grid, and summaries


def _computed_columns(numbers: Array, titles: pd.Index, ignored: Array) -> Array:
    """Those named as statistics are examined, and also the last few whatever their names."""
    is_named = np.zeros(len(titles), dtype=bool)
    if titles.dtype.kind in "OU":
        is_named[[k for each in _named_sets(list(map(str, titles))) for k in each]] = True
    if is_named.all():
        is_named[:] = False
    is_last = np.arange(len(titles)) >= max(2, len(titles) - 5)
    found = np.zeros_like(is_named)
    for column in np.flatnonzero((is_named | is_last) & ~ignored):
        is_measured = ~(is_named | ignored | found)
        if not is_named[column]:
            is_measured[column:] = False
        replicates = numbers[:, is_measured]
        is_usable = np.isfinite(numbers[:, column]) & (np.isfinite(replicates).sum(axis=1) > 1)
        shown, replicates = numbers[is_usable, column], replicates[is_usable]
        row, place = np.nonzero(np.isfinite(replicates))
        if len(shown) >= (1 if is_named[column] else 3):
            found[column] = _is_statistic(
                shown, replicates[row, place], row, is_named=is_named[column]
            )
    return found


def _in_grid(grid: Grid) -> Iterator[Finding]:
    is_label = columns_of_labels(grid)
    columns = _computed_columns(grid.numbers, grid.table.columns, is_label)
    measured = grid.numbers[:, ~(columns | is_label)]
    rows = _computed_columns(measured.T, grid.table.index, np.zeros(len(measured), dtype=bool))
    if columns.any():
        yield Computed("The values in column", grid.table.columns[columns].tolist())
    if rows.any():
        yield Computed("The values in row", grid.table.index[rows].tolist())


def _in_summaries(arguments: Arguments) -> Iterator[Finding]:
    """A group that is named like a total, and is as large as the others together."""
    nobs = np.nansum(arguments.arrays["nobs"], axis=0)
    labels = list(map(str, arguments.labels))
    for positions in _named_sets(labels) if len(labels) > 2 else ():
        if 2 * nobs[positions].sum() == nobs.sum():
            yield Computed("The statistics labelled", [labels[k] for k in positions])


def _find(given: Given) -> Iterator[Finding]:
    if isinstance(given.data, Arguments):
        yield from _in_summaries(given.data)
        return
    found = [] if given.rows.grid is None else list(_in_grid(given.rows.grid))
    yield from found or _in_long_table(given)


CHECK = Check("computed-values", InputWarning, _find)
