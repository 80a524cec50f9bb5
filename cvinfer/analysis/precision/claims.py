"""The check of a manufacturer's claims, as in CLSI EP15."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._errors import DataError, InputWarning, warn
from ...designs.precision import MeanSquares
from ...estimators.simulated import as_count
from ...inputs.arguments import has_percent_sign
from ...numerics.arrays import Array
from ...numerics.tails import chi2_quantile
from ...parameters import Measure
from .. import estimation
from ..analyses import Analyses
from ..hypothesis import null_values, query_percentage
from .rows import by_study, per_study, study


def _check_study(analyses: Analyses) -> None:
    if analyses.spec.parameter.measure is not Measure.CV:
        raise DataError(
            f"verify() checks claimed CVs, and {analyses.spec.name} has none. Test a claimed SD "
            "with test(sd**2, alternative='larger')."
        )
    factors = len(study(analyses).studies.layout.factors)
    if len(analyses.table.labels) > 2:
        raise DataError(
            f"verify() follows CLSI EP15, which has one factor, and this study has {factors}. "
            "Test a claim here with test(value, alternative='larger')."
        )


def _read_claim(analyses: Analyses, claim: Any, estimate: Array) -> Array:
    """One claim for each analysis; NaN if none was made."""
    keys = pd.RangeIndex(1) if analyses.table.keys is None else analyses.table.keys
    values = null_values(analyses.spec, claim, keys)
    if values is None:
        return np.full(len(keys), np.nan)
    if not has_percent_sign(claim):
        query_percentage(values, estimate, "claims a CV")
    return values


def _degrees_of_freedom(analyses: Analyses, claims: Array) -> Array:
    """Those of repeatability, and those that the total would have if the claims were true.

    Without a claim for repeatability, the data give its ratio to the total.
    """
    stats = study(analyses).stats
    totals = stats.take(by_study(analyses, analyses.cells)[-1])
    claimed = analyses.spec.parameter.variance_at(np.log(claims), totals.mean)
    error, total = np.where(np.isnan(claims[0]), by_study(analyses, stats.variance), claimed)
    df, _, weight = totals.sequential
    between = (total - weight[1] * error) / weight[0]
    effective = MeanSquares(df, np.array([between, error]), weight).effective_df
    return np.array([df[1], np.floor(effective + 0.5)])


def _n_samples(analyses: Analyses, given: int | None) -> int:
    if given is not None:
        return as_count("n_samples", given, 1, 10**6)
    if (count := analyses.table.n_analyses) > 1:
        warn(
            f"Each of these {count:,} analyses is verified as if it were the only one, so a true "
            "claim fails in some more often than alpha says. If they are the materials of one "
            f"study, pass n_samples={count}, as CLSI EP15 does. If not, pass n_samples=1.",
            InputWarning,
        )
    return 1


def verify(
    analyses: Analyses, repeatability: Any, total: Any, n_samples: int | None, alpha: float
) -> pd.DataFrame:
    """The frame that `PrecisionResults.verify` documents."""
    _check_study(analyses)
    given = np.array([repeatability is not None, total is not None])
    if not given.any():
        raise ValueError("Give a claimed CV as repeatability=, total= or both.")
    estimate = by_study(analyses, estimation.estimates(analyses)[0])
    claims = zip((repeatability, total), estimate, strict=True)
    claim = np.array([_read_claim(analyses, each, own) for each, own in claims])
    if (claim[1] < claim[0]).any():
        raise ValueError("The total CV includes repeatability, so its claim cannot be the smaller.")

    score = -special.ndtri(alpha / _n_samples(analyses, n_samples))
    with np.errstate(all="ignore"):
        df = _degrees_of_freedom(analyses, claim)
        parameter = analyses.spec.parameter
        mean = by_study(analyses, analyses.table.stats.mean)
        variance = parameter.variance_at(np.log(claim), mean) * chi2_quantile(score, df) / df
        limit = np.where(np.isnan(estimate), np.nan, np.exp(parameter.log_value(mean, variance)))

    columns = {"estimate": estimate, "claim": claim, "limit": limit, "verified": estimate <= limit}
    index = per_study(analyses, analyses.table.labels[given])
    frame = pd.DataFrame({name: values[given].T.ravel() for name, values in columns.items()}, index)
    if (unknown := frame["limit"].isna()).any():
        frame["verified"] = frame["verified"].astype("boolean").mask(unknown)
    return frame
