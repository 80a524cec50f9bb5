"""How messages refer to the cells of a table."""

from typing import Any

import numpy as np

from .._errors import listing, plural, quote
from ..numerics.arrays import Array
from .table import GroupTable, Member


def cell_name(table: GroupTable[Any], cell: int) -> str:
    """How a message starts that is about one cell."""
    label = table.labels[table.group[cell]]
    kind = "Column" if label == table.source.response else table.member.title()
    return f"{kind} {quote(label)}"


def cells_name(table: GroupTable[Any], cells: Array) -> str:
    """How a message refers to several cells: by their groups or, in a batch, their analyses."""
    if table.keys is not None:
        analyses = np.unique(table.analysis[cells])
        count = plural(len(analyses), "analysis", "analyses")
        return f"{count} ({listing(table.keys[analyses])})" if len(analyses) <= 5 else count
    if table.member is Member.ROW and cells.size == len(table.labels):
        return "this study"
    noun = f"{table.member}s" if cells.size > 1 else table.member
    return f"{noun} {listing(table.labels[table.group[cells]])}"
