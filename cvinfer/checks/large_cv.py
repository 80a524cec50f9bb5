"""A normal CV so large that the model would often give negative values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from .base import Check, Finding

#: A normal variable with this CV is negative 2.3% of the time.
_LARGE = 0.5


@dataclass(frozen=True)
class LargeCV(Finding):
    lognormal_model: str

    def evidence(self) -> str:
        return f"The CV is above {_LARGE} ({_LARGE:.0%})."

    def advice(self) -> str:
        return (
            "A normal variable with so large a CV is often negative. If the data mix several "
            "materials or concentrations, analyse each by itself. If they are just positive and "
            f"skewed, use the lognormal model ({self.lognormal_model})."
        )


def _find(analyses: Analyses) -> Iterator[Finding]:
    stats = analyses.table.stats
    cells = np.sort(analyses.usable_cells)
    large = cells[np.sqrt(stats.variance[cells]) > _LARGE * (1 + 1e-9) * stats.mean[cells]]
    if large.size:
        model = analyses.spec.counterpart or "LognormalCVRatio, which compares CVs by their ratio"
        yield LargeCV(model, cells=large)


CHECK = Check("large-cv", ModelWarning, _find, lambda each: each.spec.parameter.divides_by_mean)
