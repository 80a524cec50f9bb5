"""Find the rows of a long table that summarise other rows, under a label such as 'Mean'.

A real group may be called 'Total' or 'Average', so the name only says which rows to examine.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.arrays import Array
from . import names
from .summary_columns import is_mean, is_rounded

#: One value may be the mean of others by chance, unless there are at least so many of them.
_LEAST_SUMMARISED = 5


class Suspect(NamedTuple):
    """Labels that are named as one statistic is: 'Mean' alone, or 'A Total' with 'B Total'."""

    positions: list[int]
    #: Whether the label is nothing but the statistic's name.
    is_plain: bool


def suspects(labels: list[str], keys: list[str]) -> list[Suspect]:
    """The labels that are named like summaries. `keys` has them in lower case, with no spaces."""
    text = "\n".join(keys)
    # A word that most of many labels have is part of their names.
    words = [word for word in names.SUMMARY_WORDS if 0 < text.count(word) <= 10 + len(keys) / 2]
    if not words:
        return []
    offsets = [found.start() for word in words for found in re.finditer(word, text)]
    ends = np.cumsum(np.fromiter(map(len, keys), np.intp) + 1)
    plain = []
    by_word = defaultdict(list)
    for position in np.unique(np.searchsorted(ends, offsets, side="right")).tolist():
        if names.is_named(labels[position], names.SUMMARIES):
            plain.append(Suspect([position], is_plain=True))
        elif found := names.summary_words(labels[position]):
            by_word[min(found)].append(position)
    return plain + [Suspect(positions, is_plain=False) for positions in by_word.values()]


class SuspectedRows(NamedTuple):
    """A column's rows that may be summaries, beside those that they would summarise."""

    values: Array
    #: Each row's label in the column, and its analysis.
    codes: Array
    analysis: Array
    #: Masks of the two kinds of row.
    suspected: Array
    measured: Array

    def are_summaries(self, columns: Iterable[Array], is_plain: bool) -> bool:
        """Whether there is a suspected row for each block of the others, which it summarises.

        The blocks are those of some other `columns` of codes, or of the rows' order.
        """
        count = np.count_nonzero(self.suspected)
        if np.count_nonzero(self.measured) < 2 * count:
            return False
        for block in self._blocks(list(columns)):
            sizes = np.bincount(block[self.measured], minlength=block.max() + 1)
            if np.count_nonzero(sizes) != count:
                continue
            if self._are_computed(block) or (is_plain and self._stand_alone(block, sizes)):
                return True
        return False

    def _blocks(self, columns: list[Array]) -> Iterator[Array]:
        crossings = [[], *([column] for column in columns)]
        if len(columns) > 1:
            crossings += [[a, b] for n, a in enumerate(columns[:4]) for b in columns[:n]]
        crossings += [[self.codes, *each] for each in crossings[:5]]
        count = np.count_nonzero(self.suspected)
        for crossing in crossings:
            crossed = [self.analysis, *crossing]
            if np.prod([float(each.max() + 2) for each in crossed]) >= count:
                yield _combined(crossed)
        # A block is the rows since the last summary. No suspected row is given a block by this.
        yield np.where(self.suspected, 0, 1 + np.cumsum(self.suspected))

    def _stand_alone(self, block: Array, sizes: Array) -> bool:
        """Whether each block has one suspected row, though the other labels are replicated."""
        if not np.array_equal(np.bincount(block[self.suspected], minlength=len(sizes)), sizes > 0):
            return False
        cells = _combined([block[self.measured], self.codes[self.measured]])
        return bool(np.median(np.bincount(cells)) >= 2)

    def _are_computed(self, block: Array) -> bool:
        """Whether the suspected values are, in some order, a statistic of each block."""
        shown = np.sort(self.values[self.suspected])
        blocks = pd.Series(self.values[self.measured]).groupby(block[self.measured])
        size = blocks.size().to_numpy()
        if size.min() < 2 or (len(size) == 1 and size[0] < _LEAST_SUMMARISED):
            return False
        mean = blocks.mean().to_numpy()
        sd = blocks.std().to_numpy()
        order = np.argsort(mean)
        if sd.any() and is_mean(shown, mean[order], sd[order]):
            return True
        spread = (blocks.max() - blocks.min()).to_numpy()
        with np.errstate(all="ignore"):
            statistics = (mean * size, spread, sd, sd / mean, 100 * sd / mean)
            return any(is_rounded(shown, np.sort(each)) for each in statistics)


def _combined(columns: list[Array]) -> Array:
    """A code for each combination of some codes, which may be −1."""
    combined = np.zeros(len(columns[0]), dtype=np.intp)
    for codes in columns:
        combined, _ = pd.factorize(combined * (int(codes.max()) + 2) + codes + 1)
    return combined
