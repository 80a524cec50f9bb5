"""Upper limits of a lognormal mean that lie under the data's own mean."""

import numpy as np

from .._errors import Caveat, ModelWarning
from ..numerics.arrays import Array
from .analyses import Analyses
from .sample_means import four_digits, sample_means

_CONSEQUENCE = "It relies on the lognormal model to discount the largest values, and may be unsafe."
#: A footnote gives the figures of this many groups at most.
_MOST_QUOTED = 3


def limit_caveats(analyses: Analyses, upper: Array) -> list[Caveat]:
    """Note each upper limit that is under its sample mean. `upper` has one for each estimate.

    With non-detects, the sample mean is the least that it can be.
    """
    spec = analyses.spec
    table = analyses.table
    if spec.question.compares or (means := sample_means(table, spec.parameter)) is None:
        return []
    cells = analyses.cells
    weight = table.nobs[cells] / np.maximum(analyses.nobs, 1)[analyses.answer]
    mean = np.bincount(analyses.answer, weight * np.nan_to_num(means.low[cells]), len(analyses))
    is_low = (upper < mean) & analyses.usable
    if not is_low.any():
        return []

    is_bound = np.bincount(analyses.answer, (means.low < means.high)[cells], len(analyses)) > 0
    low = np.flatnonzero(is_low)
    bounds = np.where(is_bound, "at least ", "")
    figures = [f"{four_digits(upper[k])} against {bounds[k]}{four_digits(mean[k])}" for k in low]
    first_cells = cells[np.searchsorted(analyses.answer, low)]
    details = {
        cell: f"The upper limit is under the sample mean: {pair}. {_CONSEQUENCE}"
        for cell, pair in zip(first_cells.tolist(), figures, strict=True)
    }
    text = "The upper limit is under the sample mean"
    if analyses.is_batch or spec.is_per_group:
        text += " in {where}"
    if not analyses.is_batch and len(figures) <= _MOST_QUOTED:
        text += f": {'; '.join(figures)}"
    text += f". {_CONSEQUENCE}"
    return [Caveat(text, first_cells, warns=False, kind=ModelWarning, details=details)]
