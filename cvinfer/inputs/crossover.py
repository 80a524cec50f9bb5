"""Notice that pairs come from a crossover, whose periods ``pair=`` does not allow for."""

import operator

import numpy as np
import pandas as pd

from .._errors import Caveat, ModelWarning, quote
from ..numerics.arrays import Array
from . import names
from .labels import Factor, as_term, cross
from .rows import Rows

#: A column of any name is a period if it swaps in every pair. By chance, 8 pairs do so 1 in 256.
_LEAST_PAIRS = 8
#: The most units, and columns, that are searched for such a swap.
_MOST_UNITS = 100
_MOST_COLUMNS = 50


def crossover_caveats(rows: Rows) -> list[Caveat]:
    """Query pairs whose frame has a column of periods, or of sequences, that varies."""
    if rows.model.in_use != {"pair"} or rows.groups is None or not rows.spare.names:
        return []
    pair = rows.units["pair"]
    period = _named(rows, rows.groups, names.PERIODS) or _swapping(rows, pair, rows.groups)
    telltale = period or _named(rows, rows.groups, names.SEQUENCES)
    if telltale is None:
        return []

    if not rows.model.adjusts_pairs:
        remedy = f"Period effects are not covered by {rows.model.name}."
    else:
        periods = as_term(pd.Index([], name=period), "period")
        covariates = f"{as_term(pair.labels, 'subject')} + {periods}"
        start = "Add a column with each row's period, and pass" if period is None else "Pass"
        remedy = f"{start} covariates={covariates!r} in place of pair=."
    caveat = (
        f"Column {quote(telltale)} suggests a crossover. pair= ignores the order of the "
        f"measurements, so an effect of the period can bias the result. {remedy}"
    )
    return [Caveat(caveat, kind=ModelWarning)]


def _varies(factor: Factor, cells: Factor) -> bool:
    """Whether a factor has several levels in some cell."""
    both = cross([cells, factor])
    return len(both.labels) > len(np.unique(cells.codes[both.codes >= 0]))


def _named(rows: Rows, groups: Factor, pattern: str) -> object:
    """The first spare column so named that varies within a group. Before and after do not."""
    for name in rows.spare.names:
        if names.is_named(name, pattern):
            cells = groups if rows.analyses is None else _cells(rows.analyses, groups)
            if _varies(rows.spare.factor(name), cells):
                return name
    return None


def _cells(first: Factor, second: Factor) -> Factor:
    codes, labels = cross([first, second])
    return Factor(codes, pd.RangeIndex(len(labels)))


def _swapping(rows: Rows, pair: Factor, groups: Factor) -> object:
    """The first spare column whose two values both occur in each pair, in either order."""
    if len(pair.labels) < _LEAST_PAIRS or len(groups.labels) != 2:
        return None
    halves = _some_pairs(rows, pair, groups)
    count = halves.shape[1]
    if count < _LEAST_PAIRS:
        return None
    for name in rows.spare.names[:_MOST_COLUMNS]:
        entries = [str(entry) for entry in rows.spare.entries(name, halves.ravel())]
        in_first = entries[:count]
        in_second = entries[count:]
        differ = all(map(operator.ne, in_first, in_second))
        if differ and len(set(entries)) == 2 and len(set(in_first)) == 2:
            return name
    return None


def _some_pairs(rows: Rows, pair: Factor, groups: Factor) -> Array:
    """The positions of both halves of some pairs of the first analysis, shaped (2, pairs)."""
    step = -(-len(pair.labels) // _MOST_UNITS)
    chosen = rows.complete & (pair.codes % step == 0)
    if rows.analyses is not None:
        chosen &= rows.analyses.codes == 0
    positions = np.flatnonzero(chosen)
    halves = np.full((2, _MOST_UNITS), -1)
    halves[groups.codes[positions], pair.codes[positions] // step] = positions
    return halves[:, (halves >= 0).all(axis=0)]
