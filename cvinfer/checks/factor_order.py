"""An unbalanced study in which an early factor has taken some of a larger one's spread."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from ..designs.precision import StudyTable
from .base import Check, Finding, Wording
from .sparse_level import is_crossed_study

#: The order of the terms gets a note, or a warning, if it moves an SD by this factor.
_NOTED = 1.1
_WARNED = 1.25
_DISTORTING = Wording(
    "The study is unbalanced, so the estimates depend on the order of the factors. This one moves "
    "an SD by a factor of {shift:.2f}{where}.",
    "Put the factors that vary most first, as in {formula!r}.",
)


def _find(analyses: Analyses) -> Iterator[Finding]:
    table = StudyTable.of(analyses.table)
    layout, _, _, anova = table.studies
    own = np.array([k for k, term in enumerate(layout.terms) if len(layout.leaves(term)) == 1])
    if len(own) < 2:
        return
    # The rows, and each factor's own variance with the error's, as one near 0 has no stable ratio.
    single = np.eye(len(layout.components), dtype=bool)
    included = np.vstack([[row.included for row in layout.rows], single[own] | single[-1]])
    sequential = included @ np.maximum(anova.sequential.components, 0)
    adjusted = included @ np.maximum(anova.adjusted.components, 0)
    ratio = np.where(sequential * adjusted > 0, sequential / adjusted, 1)
    shift = np.sqrt(np.maximum(ratio, 1 / ratio)).max(axis=0)

    size = np.maximum(anova.adjusted.components[own], 0)
    depth = np.broadcast_to([[len(layout.terms[k])] for k in own], size.shape)
    best = own[np.lexsort((-size, depth), axis=0)]
    is_moved = (best != own[:, None]).any(axis=0) & (shift > _NOTED)
    for study in np.intersect1d(np.flatnonzero(is_moved), table.analysis[analyses.usable_cells]):
        better = layout.led_by([layout.leaves(layout.terms[k])[0] for k in best[:, study]])
        facts = {"shift": shift[study], "formula": better.formula}
        yield Finding(_DISTORTING, facts, table.cells_of(study), is_grave=shift[study] > _WARNED)


CHECK = Check("factor-order", ModelWarning, _find, is_crossed_study)
