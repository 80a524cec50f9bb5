"""A normal CV so large that the model would often give negative values."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from .base import Check, Finding, Wording

#: A normal variable with this CV is negative 2.3% of the time.
_LARGE = 0.5
_LARGE_CV = Wording(
    "The CV is above 0.5 (50%){where}.",
    "A normal variable with so large a CV is often negative. If the data mix several materials or "
    "concentrations, analyse each by itself. If they are just positive and skewed, use the "
    "lognormal model ({model}).",
)


def _find(analyses: Analyses) -> Iterator[Finding]:
    stats = analyses.table.stats
    cells = np.sort(analyses.usable_cells)
    large = cells[np.sqrt(stats.variance[cells]) > _LARGE * (1 + 1e-9) * stats.mean[cells]]
    if large.size:
        model = analyses.spec.counterpart or "LognormalCVRatio, which compares CVs by their ratio"
        yield Finding(_LARGE_CV, {"model": model}, large)


CHECK = Check("large-cv", ModelWarning, _find, lambda each: each.spec.parameter.divides_by_mean)
