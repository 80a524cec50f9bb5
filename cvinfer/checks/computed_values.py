"""Means, totals and other statistics that stand among the measurements.

A real group may be called 'Total' or 'Median'. So a name only says which values to examine, and
they are reported if they equal a statistic of the others.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, combinations

import numpy as np
import pandas as pd

from .._errors import InputWarning, listing, quote
from ..inputs.columns import names
from ..inputs.columns.numbers import decimals
from ..inputs.rows import Grid
from ..numerics.arrays import Array
from ..numerics.codes import levels
from .base import Check, Finding, Wording
from .given import Given
from .table_layout import columns_of_labels
from .unused_columns import as_text

_STATISTIC = re.compile(
    r"(?<![a-z])(geo)?(mean|avg|ave|average|median|s\.?d|std? ?dev|std|deviation|c\.?v|cov|rsd|var"
    r"|variance|sem?|std ?err|sum|(sub)?total|range|diff|difference|overall|all)s?(?![a-z])"
)
#: In a grid, these whole titles are enough, as no group or replicate has them.
_ONLY_STATISTIC = r"mean|avg|ave|s ?d|std? ?dev|c ?v|co ?v|rsd|sem"
#: A column with more labels than this is not searched for such names. Nor is an unused one with
#: more than the second number.
_MOST_LABELS = 2000
_MOST_UNUSED_LABELS = 100
#: So many columns are tried as the blocks that were summarised.
_MOST_BLOCK_COLUMNS = 7
#: Fewer values than this may equal a statistic, or be summarised by one value, by chance.
_ENOUGH = 5

_COMPUTED = Wording(
    "{subject} {labels} look computed from the others, but are used as measurements.",
    "If they are summaries, leave them out.",
)


def _named_sets(labels: Sequence[object] | pd.Index) -> list[list[int]]:
    """The positions of the labels that name each statistic, as 'A total' and 'B total' do."""
    sets = defaultdict(list)
    for position, label in enumerate(labels if len(labels) <= _MOST_LABELS else ()):
        if word := _STATISTIC.search(text := str(label).lower()):
            sets[word[0], "grand" in text].append(position)
    return [positions for positions in sets.values() if len(positions) < len(labels)]


def _is_statistic(shown: Array, values: Array, block: Array, is_named: bool) -> bool:
    """Whether some numbers are one statistic of each block of some values, after rounding.

    With no name to go by, they must be in the blocks' order, and be a mean, an SD or a CV.
    """
    size = np.bincount(block)
    if size.max() < (2 if len(size) > 1 else _ENOUGH):
        return False
    mean = np.bincount(block, values) / size
    sd = np.sqrt(np.bincount(block, (values - mean[block]) ** 2) / np.maximum(size - 1, 1))
    centres, others = [mean], [sd, sd / mean, 100 * sd / mean]
    if is_named:
        blocks = pd.Series(values).groupby(block)
        centres.append(blocks.median().to_numpy())
        others += [mean * size, (blocks.max() - blocks.min()).to_numpy(), sd**2, sd / np.sqrt(size)]

    def agrees(own: Array, exact: Array, most: float) -> bool:
        errors = np.sort(own) - np.sort(exact) if is_named else own - exact
        return bool((np.abs(errors) < min(0.501 * 10.0 ** -decimals(shown), most)).all())

    # A mean must be far closer to the centre than a new value would be.
    most = np.sqrt(np.mean(sd**2)) / (4 if is_named and len(shown) >= _ENOUGH else 20)
    is_centre = any(agrees(shown, centre, most) for centre in centres)
    return is_centre or any(agrees(abs(shown), each, each.mean() / 4) for each in np.abs(others))


def _blockings(given: Given, suspected: Array) -> Iterator[Array]:
    """The ways in which the rows may have been divided into blocks, each with its summary."""
    yield np.cumsum(suspected)  # the rows since the last summary
    used = [column.factor.codes for column in given.label_columns if column.role != "by"]
    if grid := given.rows.grid:
        used.append(np.arange(grid.table.size) // len(grid.table))
    unused = filter(None, map(given.unused.read, given.unused.names[:_MOST_BLOCK_COLUMNS]))
    columns = [*used, *(column.codes for column in unused)][:_MOST_BLOCK_COLUMNS]
    for crossed in chain([()], combinations(columns, 1), combinations(columns, 2)):
        yield levels(given.analysis + 1, *(codes + 1 for codes in crossed))


def _in_column(given: Given, title: str, codes: Array, labels: list[str]) -> Iterator[Finding]:
    if not (sets := _named_sets(labels)):
        return
    values = given.rows.response.values
    measured = np.isfinite(values) & ~np.isin(codes, np.concatenate(sets))
    found = []
    for positions in sets:
        suspected = np.isfinite(values) & np.isin(codes, positions)
        count = np.count_nonzero(suspected)
        for block in _blockings(given, suspected) if 0 < 2 * count <= measured.sum() else ():
            own = levels(block[measured])
            if own.max() + 1 == count and _is_statistic(
                values[suspected], values[measured], own, True
            ):
                found += positions
                break
    if found:
        shown = listing(labels[position] for position in sorted(found))
        facts = {"subject": f"In {title}, the values labelled", "labels": shown}
        yield Finding(_COMPUTED, facts, rows=np.isin(codes, found))


def _in_long_table(given: Given) -> Iterator[Finding]:
    for title, _, (codes, labels) in given.label_columns:
        if labels.inferred_type == "string" and len(labels) <= _MOST_LABELS:
            yield from _in_column(given, title, codes, labels.tolist())
    for name, _, labels in given.unused.text_samples:
        may_have_some = len(labels) <= _MOST_UNUSED_LABELS and _named_sets(as_text(labels))
        if may_have_some and (column := given.unused.read(name)):
            yield from _in_column(
                given, f"column {quote(name)}", column.codes, as_text(column.labels)
            )


def _computed_columns(numbers: Array, titles: pd.Index) -> Array:
    """A mask of a grid's computed columns. The last few are examined whatever their names."""
    position = np.arange(len(titles))
    is_named = np.isin(position, list(chain(*_named_sets(titles))))
    found = np.zeros_like(is_named)
    for column in np.flatnonzero(is_named | (position >= max(2, len(titles) - 3))):
        replicates = numbers[:, ~(is_named | found) & (is_named[column] | (position < column))]
        is_usable = np.isfinite(numbers[:, column]) & (np.isfinite(replicates).sum(axis=1) > 1)
        shown, replicates = numbers[is_usable, column], replicates[is_usable]
        row, place = np.nonzero(np.isfinite(replicates))
        if is_named[column] and names.is_named(names.without_unit(titles[column]), _ONLY_STATISTIC):
            found[column] = np.isfinite(numbers[:, column]).any()
        elif len(shown) >= (1 if is_named[column] else 3):
            found[column] = _is_statistic(shown, replicates[row, place], row, is_named[column])
    return found


def in_grid(grid: Grid) -> Iterator[Finding]:
    is_measured = ~columns_of_labels(grid)
    numbers, titles = grid.numbers[:, is_measured], grid.table.columns[is_measured]
    columns = _computed_columns(numbers, titles)
    rows = _computed_columns(numbers[:, ~columns].T, grid.table.index)
    for axis, labels in (("column", titles[columns]), ("row", grid.table.index[rows])):
        if len(labels):
            yield Finding(
                _COMPUTED, {"subject": f"The values in {axis}", "labels": listing(labels)}
            )


def _find(given: Given) -> Iterator[Finding]:
    found = [] if given.rows.grid is None else list(in_grid(given.rows.grid))
    yield from found or _in_long_table(given)


CHECK = Check("computed-values", InputWarning, _find, lambda given: given.has_rows)
