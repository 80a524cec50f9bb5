"""What a report says of a spread that one value or unit dominates."""

from __future__ import annotations

from collections.abc import Sequence

from .._errors import Caveat
from ..analysis.analyses import Analyses
from ..analysis.dominance import dominance_caveats
from ..numerics.arrays import Array
from ..tables.naming import caveat_text
from .heading import Line
from .report import Table
from .request import Request
from .wording import Scale

#: What follows the label of such a row in a batch, and starts its note.
MARK = "*"


def with_marks(labels: Sequence[str], is_marked: Array) -> list[str]:
    both = zip(labels, is_marked, strict=True)
    return [f"{label} {MARK}" if marked else label for label, marked in both]


def _caveats(analyses: Analyses, request: Request) -> list[Caveat]:
    """The caveats on dominance, with their CVs written as the report's are."""
    found = [caveat for caveat in analyses.caveats if caveat.is_starred]
    scale = Scale.of_groups(analyses.spec, request.percent)
    if found and scale.in_percent:
        return dominance_caveats(analyses.spec, analyses.table, analyses.usable_cells, scale.write)
    return found


def dominance_notes(analyses: Analyses, rows: Array, request: Request) -> list[str]:
    """The warning itself or, in a batch that shows every marked row, what is left to say."""
    caveats = _caveats(analyses, request)
    texts = [caveat_text(analyses.table, caveat) for caveat in caveats]
    if not (caveats and analyses.is_batch):
        return texts
    if analyses.marked[rows].sum() < analyses.marked.sum():
        return [f"{MARK} {text}" for text in texts]
    text = f"{MARK} One value or unit dominates each of these spreads. Nothing was removed: check "
    text += "for a mistake."
    if "jackknife" in analyses.spec.methods:
        text += " If there is none, method 'jackknife' allows for such data."
    return [text]


def dominance_tables(
    analyses: Analyses, rows: Array, labels: Sequence[str], request: Request
) -> list[Table]:
    """For each marked row among those shown: what dominates it, and the estimate without that."""
    lines = [
        Line(f"{MARK} {label}", caveat.details[cell])
        for caveat in _caveats(analyses, request)
        for row, label in zip(rows, labels, strict=True)
        for cell in analyses.cells[analyses.answer == row]
        if cell in caveat.details
    ]
    return [Table(lines)] if lines else []
