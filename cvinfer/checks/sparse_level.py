"""A level of a crossed factor with far fewer rows than the rest, as a mistyped label has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._errors import InputWarning, quote
from ..analysis.analyses import Analyses
from ..designs.precision import StudyTable
from .base import Check, Finding, Wording

#: A level is sparse if the median level has more than this many times its rows.
_RATIO = 7
_SPARSE = Wording(
    "The level {label} of {factor!r} has {nobs:g} of the rows{where}, and the median level "
    "has {median:g}.",
    "It counts as one more level, which can narrow the limits much. If its label is mistyped, "
    "correct it.",
)


def _find(analyses: Analyses) -> Iterator[Finding]:
    layout, labels, runs, _ = StudyTable.of(analyses.table).studies
    for factor in sorted(layout.factors):
        lineage = layout.lineage(factor)
        if all(factor in layout.lineage(other) for other in layout.factors - lineage):
            continue  # it is crossed with no other
        first, level = runs.levels(lineage)
        nobs = np.bincount(level, runs.nobs)
        if nobs.max() <= _RATIO * nobs.min():
            continue
        study = runs.study[first]
        median = pd.Series(nobs).groupby(study).transform("median").to_numpy()
        for k in np.flatnonzero(median > _RATIO * nobs):
            facts = {"nobs": nobs[k], "median": median[k], "factor": layout.names[factor]}
            facts["label"] = quote(labels[factor][runs.path[factor, first[k]]])
            yield Finding(_SPARSE, facts, analyses.table.cells_of(study[k]))


def is_crossed_study(analyses: Analyses) -> bool:
    table = analyses.table
    return isinstance(table, StudyTable) and not table.studies.layout.is_nested


CHECK = Check("sparse-level", InputWarning, _find, is_crossed_study)
