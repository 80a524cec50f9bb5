"""The warning that one value, unit or laboratory dominates a spread. Nothing is removed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import Caveat, ModelWarning, plural
from ...designs.precision import StudyTable
from ...numerics.arrays import Array
from ...tables.sources import Summarised
from ...tables.table import GroupTable
from ..adjust import simes_rejects
from ..spec import Spec
from .groups import group_findings
from .shares import LEVEL, Finding
from .studies import study_findings

__all__ = ["dominance_caveats"]

#: A warning names this many pieces at most.
_MOST_NAMED = 3
_SEE_NOTE = "the 'note' column of summary_frame() names each, with the estimate without it"


def dominance_caveats(
    spec: Spec,
    table: GroupTable[Any],
    cells: Array,
    write: Callable[[float], str] = "{:.3g}".format,
) -> list[Caveat]:
    """Name what dominates the spread of any of these usable cells. `write` formats an estimate."""
    if isinstance(table.source, Summarised) or "censored" in spec.design.keywords:
        return []
    with np.errstate(all="ignore"):
        if isinstance(table, StudyTable):
            findings, sentences = study_findings(spec, table, cells, write)
        else:
            findings = group_findings(spec, table, cells, write)
            sentences = [finding.text for finding in findings.values()]
    if not findings:
        return []

    if table.keys is not None:
        text = f"One value or unit dominates a spread in {{where}}; {_SEE_NOTE}."
    else:
        text = " ".join(sentences[:_MOST_NAMED])
        if len(sentences) > _MOST_NAMED:
            more = plural(len(sentences) - _MOST_NAMED, f"more {table.member}")
            text += f" So it is with {more}; {_SEE_NOTE}."
    text += " Nothing was removed: check for a mistake."
    if "jackknife" in spec.methods:
        text += " If there is none, method 'jackknife' allows for such data."
    where = np.array(sorted(findings))
    details = {cell: finding.text for cell, finding in findings.items()}
    warns = _is_beyond_chance(findings, table.analysis, cells)
    return [Caveat(text, where, warns, ModelWarning, details=details, is_starred=True)]


def _is_beyond_chance(findings: dict[int, Finding], analysis: Array, cells: Array) -> bool:
    """A large batch always has some findings, as each analysis has a chance of a false one."""
    pvalue = np.full(analysis.max() + 1, np.nan)
    pvalue[analysis[cells]] = 1
    np.minimum.at(pvalue, analysis[list(findings)], [each.pvalue for each in findings.values()])
    return simes_rejects(pvalue / LEVEL)
