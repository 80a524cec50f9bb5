"""The share of each population that lies above a limit."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Alternative
from ..parameters import ExceedanceParameter
from . import estimation
from .fit import Fit
from .hypothesis import null_values


def exceedance(fit: Fit, limit: Any, alpha: float, alternative: Alternative) -> pd.DataFrame:
    """The frame that `QuantileResults.exceedance` documents.

    Each group is measured in units of its own limit, so that all ask one question.
    """
    table = fit.analyses.table
    index = fit.analyses.index
    limits = null_values(fit.spec, limit, index)
    if limits is None:
        raise ValueError("exceedance() needs a limit, such as an exposure limit.")
    log_limits = np.zeros(len(table.nobs))
    log_limits[fit.analyses.cells] = np.log(limits)
    analyses = fit.analyses.about(ExceedanceParameter(), table.stats.shifted(-log_limits))
    lower, upper = estimation.limits(analyses, fit.estimator, alpha, alternative, fit.n_jobs)
    found = np.column_stack([estimation.estimates(analyses)[0], lower, upper])
    return pd.DataFrame(ExceedanceParameter.fraction(found), index, ["estimate", "lower", "upper"])
