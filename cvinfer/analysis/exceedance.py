"""The share of each population that lies above a limit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.jobs import progress
from ..parameters import ExceedanceParameter
from . import engine
from .fit import Fit
from .hypothesis import null_values


def exceedance(fit: Fit, limit: Any, alpha: float, alternative: str) -> pd.DataFrame:
    """The frame that `QuantileResults.exceedance` documents."""
    index = fit.analyses.index
    limits = null_values(fit.spec, limit, index)
    if limits is None:
        raise ValueError("exceedance() needs a limit, such as an exposure limit.")
    found, distinct = np.full((3, len(index)), np.nan), np.unique(limits)
    for each in progress(distinct.tolist(), len(distinct), "exceedance"):
        units = np.flatnonzero(limits == each)
        some = fit.analyses.only(units, replace(fit.spec, parameter=ExceedanceParameter(each)))
        bounds = engine.limits(some, fit.estimator, alpha, alternative, fit.n_jobs)
        found[:, units] = np.vstack([engine.estimates(some)[:1], bounds])[:, units]
    return pd.DataFrame(
        ExceedanceParameter.fraction(found).T, index, ["estimate", "lower", "upper"]
    )
