"""What a report says of a spread that one value or unit dominates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._errors import Caveat
from ..analysis.analyses import Analyses
from ..analysis.dominance import dominance_caveats
from ..numerics.arrays import Array
from .heading import Line
from .report import Table
from .request import Request
from .wording import Scale

#: What follows the label of such a row in a batch, and starts its note.
MARK = "*"


def with_marks(labels: Sequence[str], is_marked: Array) -> list[str]:
    both = zip(labels, is_marked, strict=True)
    return [f"{label} {MARK}" if marked else label for label, marked in both]


def marking_caveats(analyses: Analyses, request: Request) -> list[Caveat]:
    """The caveats on dominance, with their CVs written as the report's are."""
    found = [caveat for caveat in analyses.caveats if caveat.marks]
    scale = Scale.of_groups(analyses.spec, request.percent)
    if found and scale.in_percent:
        return dominance_caveats(analyses.spec, analyses.table, analyses.usable_cells, scale.write)
    return found


def dominance_tables(
    analyses: Analyses, rows: Array, labels: Sequence[str], request: Request
) -> list[Table]:
    """For each marked row among those shown: what dominates it, and the estimate without that."""
    label_of = dict(zip(rows.tolist(), labels, strict=True))
    entries = np.flatnonzero(np.isin(analyses.unit, rows))
    lines = [
        Line(f"{MARK} {label_of[row]}", caveat.details[cell])
        for caveat in marking_caveats(analyses, request)
        for cell, row in zip(analyses.cells[entries], analyses.unit[entries], strict=True)
        if cell in caveat.details
    ]
    return [Table(lines)] if lines else []
