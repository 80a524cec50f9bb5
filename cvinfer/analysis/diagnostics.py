"""Do the observations look normal, or lognormal, within their groups?"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._errors import DataError
from ..numerics.arrays import Array, partition
from ..numerics.tails import chi2_quantile
from .analyses import Analyses

#: Shapiro-Wilk's p-value is calibrated up to this size; larger samples are thinned to it.
_SHAPIRO_MOST = 5000
#: A misfit is clear if it is both this significant and this large.
_CLEAR_PVALUE, _CLEAR_W = 0.001, 0.985


def _observations(analyses: Analyses) -> tuple[dict[str, Array | None], Array]:
    """The values on the raw and the log scale (None if not all are positive), and their cells."""
    observations = analyses.table.observations
    if observations is None:
        raise DataError(
            "Checking the distribution needs raw data, and this model was built from summaries. "
            "Build it from the observations, with from_formula."
        )
    usable = np.isin(observations.cell, analyses.usable_cells)
    values, cell = observations.values[usable], observations.cell[usable]
    if analyses.spec.parameter.lognormal:
        with np.errstate(over="ignore"):
            return {"raw": np.exp(values), "log": values}, cell
    return {"raw": values, "log": np.log(values) if (values > 0).all() else None}, cell


def _own_scale(analyses: Analyses) -> str:
    return "log" if analyses.spec.parameter.lognormal else "raw"


def _unit_residuals(values: Array, cell: Array) -> Array:
    """Residuals scaled to a sum of squares of 1 in each group; NaN where they have no shape."""
    with np.errstate(all="ignore"):
        nobs = np.bincount(cell)[cell]
        residual = values - np.bincount(cell, values)[cell] / nobs
        size = np.bincount(cell, np.abs(residual))[cell]
        has_shape = (nobs > 2) & (size > 1e-15 * nobs * np.abs(values))
        residual /= size
        return np.where(has_shape, residual / np.sqrt(np.bincount(cell, residual**2)[cell]), np.nan)


def _outliers(values: Array, cell: Array) -> Array:
    """Grubbs' two-sided test at 5%, within each group.

    A squared residual, as a share of its largest possible value, is Beta(½, (n − 2)/2). Groups
    of three are skipped: there, any value that differs from two equal ones would be flagged.
    """
    nobs = np.maximum(np.bincount(cell)[cell], 3)
    share = _unit_residuals(values, cell) ** 2 * nobs / (nobs - 1)
    return (nobs > 3) & (nobs * special.betainc(nobs / 2 - 1, 0.5, np.maximum(1 - share, 0)) < 0.05)


def _pooled_scores(values: Array, cell: Array) -> Array:
    """All groups' residuals as one sorted sample, which is N(0, 1) if the groups are normal.

    Standardised residuals are far from normal in small groups. Giving each group back a mean
    and a sum of squares from their normal-theory laws mends that (Durbin's device). These are
    evenly spread quantiles rather than random draws, so the answer is repeatable.
    """
    residual = _unit_residuals(values, cell)
    known = ~np.isnan(residual)
    _, group, nobs = np.unique(cell[known], return_inverse=True, return_counts=True)
    steps = np.arange(len(nobs))
    for_mean, for_spread = (
        special.ndtri((np.argsort(np.argsort(steps * stride % 1)) + 0.5) / max(len(nobs), 1))
        for stride in (np.sqrt(2), (np.sqrt(5) - 1) / 2)
    )
    mean, spread = for_mean / np.sqrt(nobs), np.sqrt(chi2_quantile(for_spread, nobs - 1.0))
    return np.sort(mean[group] + spread[group] * residual[known])


def residual_scores(analyses: Analyses) -> Array:
    """The pooled scores on the model's own scale."""
    scales, cell = _observations(analyses)
    values = scales[_own_scale(analyses)]
    assert values is not None
    return _pooled_scores(values, cell)


def thin(ordered: Array, most: int) -> Array:
    """Evenly spaced order statistics of a long sorted sample."""
    if len(ordered) <= most:
        return ordered
    return ordered[((np.arange(most) + 0.5) * len(ordered) / most).astype(int)]


def _testable(sample: Array, least: int) -> bool:
    return len(sample) >= least and bool(np.isfinite(sample).all()) and sample.min() < sample.max()


def _shapiro(sample: Array) -> tuple[float, float]:
    from scipy.stats import shapiro

    if not _testable(sample, 3):
        return np.nan, np.nan
    sample = thin(np.sort(sample), _SHAPIRO_MOST)
    statistic, pvalue = shapiro((sample - sample.mean()) / np.ptp(sample))
    return float(statistic), float(np.clip(pvalue, 0, 1))


def _lilliefors(sample: Array) -> float:
    from statsmodels.stats.diagnostic import lilliefors

    if not _testable(sample, 4):
        return np.nan
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return float(lilliefors((sample - sample.mean()) / np.ptp(sample))[1])


def _row(samples: dict[str, Array | None], nobs: int, outliers: Array) -> dict[str, object]:
    row: dict[str, object] = {"nobs": nobs}
    reasons = []
    for scale, sample in samples.items():
        if sample is None:
            reasons.append("Values at or below zero have no log.")
        elif len(sample) < 4:
            reasons.append("Shapiro-Wilk needs 3 observations in a group, and Lilliefors 4.")
        elif not _testable(sample, 4):
            reasons.append("The values have no spread, or overflow.")
        row[f"shapiro_{scale}"] = np.nan if sample is None else _shapiro(sample)[1]
        row[f"lilliefors_{scale}"] = np.nan if sample is None else _lilliefors(sample)
    flagged = tuple(float(f"{value:.12g}") for value in np.sort(outliers))
    note = " ".join(dict.fromkeys(reasons))
    return row | {"n_outliers": len(flagged), "outliers": flagged, "note": note}


def diagnose(analyses: Analyses) -> pd.DataFrame:
    """The frame that `Results.diagnostics` documents."""
    scales, cell = _observations(analyses)
    raw, own = scales["raw"], scales[_own_scale(analyses)]
    assert raw is not None and own is not None
    outlying = _outliers(own, cell)

    rows = {}
    for members in partition(cell):
        logs = scales["log"][members] if scales["log"] is not None else None
        if logs is None and (raw[members] > 0).all():
            logs = np.log(raw[members])
        samples = {"raw": raw[members], "log": logs}
        rows[cell[members[0]]] = _row(samples, len(members), raw[members][outlying[members]])
    pooled = {k: None if v is None else _pooled_scores(v, cell) for k, v in scales.items()}
    labels = analyses.cell_index(analyses.cells)
    index = pd.Index([*labels, "pooled"], dtype=object, name=labels.name, tupleize_cols=False)
    everything = _row(pooled, len(raw), raw[outlying])
    return pd.DataFrame([*(rows[number] for number in analyses.cells), everything], index)


class Misfit(NamedTuple):
    """Shapiro-Wilk p-values of a model that the data contradict, and of any that fits better."""

    pvalue: float
    rival_pvalue: float | None


def misfit(analyses: Analyses) -> Misfit | None:
    """Whether the data clearly contradict the model."""
    if analyses.table.observations is None:
        return None
    statistic, pvalue = _shapiro(residual_scores(analyses))
    if not (pvalue < _CLEAR_PVALUE and statistic < _CLEAR_W):
        return None
    scales, cell = _observations(analyses)
    other = scales["raw" if analyses.spec.parameter.lognormal else "log"]
    rival_statistic, rival_pvalue = _shapiro(
        np.empty(0) if other is None else _pooled_scores(other, cell)
    )
    return Misfit(pvalue, rival_pvalue if 1 - rival_statistic < (1 - statistic) / 2 else None)
