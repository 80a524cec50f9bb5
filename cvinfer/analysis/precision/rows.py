"""A study's cumulative variances: where they lie among the answers, and their SDs."""

import numpy as np
import pandas as pd

from ..._typing import Alternative
from ...designs.precision import StudyTable
from ...numerics.arrays import Array
from ...parameters import VarianceParameter
from .. import estimation
from ..analyses import Analyses, nested
from ..fit import Fit

#: A limit is above another if it is this many times as large, and so not just by rounding.
_ABOVE = 1 + 1e-6
ABOVE_TOTAL = (
    "No row can truly exceed the total, but each has its own interval, and the total's can end "
    "lower when the factors that it adds vary little."
)


def study(analyses: Analyses) -> StudyTable:
    """The table. Each of its cells is one answer, in the same order."""
    return StudyTable.of(analyses.table)


def by_study(analyses: Analyses, values: Array) -> Array:
    """One value for each answer, shaped (rows, analyses). The last row is the total."""
    return np.asarray(values).reshape(analyses.table.n_analyses, -1).T


def per_study(analyses: Analyses, inner: pd.Index) -> pd.Index:
    """Some labels, repeated under each analysis of a batch."""
    keys = analyses.table.keys
    if keys is None:
        return inner
    outer, position = np.divmod(np.arange(len(keys) * len(inner)), len(inner))
    return nested(keys.take(outer), inner.take(position))


def satterthwaite_df(analyses: Analyses) -> Array:
    """Each row's effective degrees of freedom."""
    with np.errstate(all="ignore"):
        return study(analyses).stats.sequential.effective_df


def exceeds_total(frame: pd.DataFrame) -> Array:
    """A mask of the rows whose upper limit is above that of their total, if the frame has it."""
    upper = frame["upper"].to_numpy()
    is_total = frame.index.get_level_values(-1) == "total"
    if frame.index.nlevels == 1:
        return upper > _ABOVE * upper[is_total]
    studies = list(range(frame.index.nlevels - 1))
    totals = frame["upper"].where(is_total).groupby(level=studies, sort=False, observed=True)
    return upper > _ABOVE * totals.transform("max").to_numpy()


def _variance_limits(
    fit: Fit, frame: pd.DataFrame, alpha: float, alternative: Alternative
) -> Array:
    analyses = fit.analyses
    parameter = fit.spec.parameter
    if parameter.divides_by_mean:  # the CV's limits include the mean's error; the SD's must not
        spread = analyses.about(VarianceParameter(), analyses.table.stats)
        return estimation.limits(spread, fit.estimator, alpha, alternative, fit.n_jobs)
    limits = frame[["lower", "upper"]].to_numpy().T
    with np.errstate(all="ignore"):
        variances = parameter.variance_at(np.log(limits), analyses.table.stats.mean)
    return np.where(limits == 0, 0, variances)


def with_deviations(
    fit: Fit, frame: pd.DataFrame, alpha: float, alternative: Alternative
) -> pd.DataFrame:
    """A summary frame, with each row's SD and its limits after the parameter's."""
    analyses = fit.analyses
    variance = np.where(analyses.usable, analyses.table.stats.variance, np.nan)
    lower, upper = _variance_limits(fit, frame, alpha, alternative)
    after = frame.columns.get_loc("upper") + 1
    frame.insert(after, "std", np.sqrt(variance))
    frame.insert(after + 1, "std_lower", np.sqrt(lower))
    frame.insert(after + 2, "std_upper", np.sqrt(upper))
    if (above := exceeds_total(frame)).any():
        explained = frame["note"][above] + f" This upper limit is above the total's. {ABOVE_TOTAL}"
        frame.loc[above, "note"] = explained.str.strip().to_numpy()
    return frame
