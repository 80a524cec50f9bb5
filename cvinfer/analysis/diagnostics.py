"""Do the observations look normal, or lognormal, within their groups?"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._errors import listing
from ..designs import NormalSamples
from ..designs.base import Residuals
from ..designs.clustered import ClusterResiduals
from ..designs.statistics import Regressed
from ..estimators import Bartlett, Estimator, Exact, LikelihoodRatio, Skovgaard
from ..numerics.arrays import Array, partition
from ..numerics.hashes import hash_totals, hashed
from ..numerics.jobs import progress
from ..numerics.normality import lilliefors, shapiro_wilk
from ..numerics.outliers import share_pvalue
from ..numerics.tails import chi2_quantile
from ..questions import Equality, narrow
from ..tables.naming import cells_name
from ..tables.sources import Observed, Summarised
from .analyses import Analyses
from .screening import OK

#: Shapiro-Wilk's p-value is calibrated up to this size; larger samples are thinned to it.
SHAPIRO_MOST = 5000
#: The table behind Lilliefors' p-values goes no further.
_LILLIEFORS_FLOOR = 0.001
_NO_LOG = "Values at or below zero have no log."
_TOO_FEW = "Shapiro-Wilk needs 3 independent residuals in a group, and Lilliefors 4."
_NO_SPREAD = "The values have no spread, or overflow."
_AT_FLOOR = f"A Lilliefors p-value of {_LILLIEFORS_FLOOR} is a floor: read it as 'at most'."


def _on_scale(analyses: Analyses, logged: bool) -> Array:
    """The observations, or their logs; NaN where they have no log."""
    values = analyses.table.observations("Checking the distribution").values
    if logged == analyses.spec.parameter.lognormal:
        return values
    with np.errstate(all="ignore"):
        return np.where(values > 0, np.log(values), np.nan) if logged else np.exp(values)


def residuals_on_scale(analyses: Analyses, logged: bool) -> Residuals | str:
    """What should be normal in the usable cells, if the data are on this scale; or why nothing."""
    spec = analyses.spec
    values = _on_scale(analyses, logged)
    with np.errstate(all="ignore"):
        found = spec.design.residuals(analyses.table, spec.parameter, values, logged)
    if isinstance(found, str):
        return found
    cell = analyses.table.observations().cell[found.row]
    return found.take(np.isin(cell, analyses.usable_cells))


def _own_residuals(analyses: Analyses) -> Residuals:
    found = residuals_on_scale(analyses, analyses.spec.parameter.lognormal)
    if isinstance(found, str):
        raise ValueError(found)
    return found


def _normalised_residuals(values: Array, cell: Array) -> Array:
    """Residuals scaled to a sum of squares of 1 in each group; NaN where they have no shape."""
    with np.errstate(all="ignore"):
        nobs = np.bincount(cell)[cell]
        residual = values - np.bincount(cell, values)[cell] / nobs
        size = np.bincount(cell, np.abs(residual))[cell]
        has_shape = (nobs > 2) & (size > 1e-15 * nobs * np.abs(values))
        residual /= size
        return np.where(has_shape, residual / np.sqrt(np.bincount(cell, residual**2)[cell]), np.nan)


def _outliers(residuals: Residuals) -> Array:
    """The observations that Grubbs' two-sided test flags at 5%, within each group.

    Groups of three are skipped: there, any value that differs from two equal ones would be flagged.
    """
    nobs = np.maximum(np.bincount(residuals.sample)[residuals.sample], 3)
    share = _normalised_residuals(residuals.values, residuals.sample) ** 2 * nobs / (nobs - 1)
    pvalue = nobs * share_pvalue(share, 1, nobs - 2)
    return np.unique(residuals.row[(nobs > 3) & (pvalue < 0.05)])


def _spread_scores(count: int, stride: float) -> Array:
    """Evenly spaced normal scores, in an order that an irrational stride mixes well."""
    rank = np.argsort(np.argsort(np.arange(count) * stride % 1))
    return special.ndtri((rank + 0.5) / max(count, 1))


def pooled_scores(residuals: Residuals) -> Array:
    """All groups' residuals as one sorted sample, which is N(0, 1) if the groups are normal.

    Standardised residuals are far from normal in small groups. Giving each group back a mean
    and a sum of squares from their normal-theory laws mends that (Durbin's device). These are
    evenly spread quantiles rather than random draws, so the answer is repeatable. The groups
    take them in the order of their hashes, so their labels do not matter.
    """
    with np.errstate(all="ignore"):
        residuals = residuals.for_pooling()
    scaled = _normalised_residuals(residuals.values, residuals.sample)
    known = ~np.isnan(scaled)
    _, group, nobs = np.unique(residuals.sample[known], return_inverse=True, return_counts=True)
    turn = np.argsort(np.argsort(hash_totals(hashed(scaled[known], group), group)))
    mean = _spread_scores(len(nobs), np.sqrt(2))[turn] / np.sqrt(nobs)
    squares = chi2_quantile(_spread_scores(len(nobs), (np.sqrt(5) - 1) / 2)[turn], nobs - 1.0)
    return np.sort(mean[group] + np.sqrt(squares)[group] * scaled[known])


def _pooled(residuals: Residuals | str) -> Array | str:
    if isinstance(residuals, str):
        return residuals
    return _NO_LOG if np.isnan(residuals.values).any() else pooled_scores(residuals)


def residual_scores(analyses: Analyses) -> Array:
    """The pooled scores on the model's own scale."""
    return pooled_scores(_own_residuals(analyses))


def thin(ordered: Array, most: int) -> Array:
    """Evenly spaced order statistics of long samples, each sorted along the last axis."""
    size = ordered.shape[-1]
    if size <= most:
        return ordered
    return ordered[..., ((np.arange(most) + 0.5) * size / most).astype(int)]


def sorted_samples(values: Array, part: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """The parts that have three values or more and some spread, in sets of one size.

    With each set come its values, sorted along the last axis and scaled to run from 0 to 1.
    """
    grouped = values[np.argsort(part, kind="stable")]
    sizes = np.bincount(part, minlength=count)
    first = np.cumsum(sizes) - sizes
    testable = np.flatnonzero(sizes >= 3)
    sets = partition(sizes[testable])
    for same in progress(sets, len(sets), "diagnostics"):
        parts = testable[same]
        ordered = np.sort(grouped[first[parts, None] + np.arange(sizes[parts[0]])])
        with np.errstate(all="ignore"):
            scaled = (ordered - ordered[:, :1]) / (ordered[:, -1:] - ordered[:, :1])
        if (varies := np.isfinite(scaled).all(axis=1)).any():
            yield parts[varies], scaled[varies]


class _Normality(NamedTuple):
    """The tests of some samples on one scale, with the reason for any NaN."""

    w: Array
    shapiro: Array
    lilliefors: Array
    reason: Array

    @classmethod
    def unknown(cls, count: int, reason: str) -> "_Normality":
        w, shapiro, lilliefors = np.full((3, count), np.nan)
        return cls(w, shapiro, lilliefors, np.full(count, reason, dtype=object))

    @classmethod
    def of(cls, values: Array, part: Array, count: int) -> "_Normality":
        """Test each of the `count` parts that `part` numbers. Those of one size go together."""
        found = cls.unknown(count, _TOO_FEW)
        found.reason[np.bincount(part, minlength=count) > 3] = _NO_SPREAD
        for parts, scaled in sorted_samples(values, part, count):
            found.w[parts], found.shapiro[parts] = shapiro_wilk(thin(scaled, SHAPIRO_MOST))
            if scaled.shape[1] > 3:
                found.lilliefors[parts] = lilliefors(scaled)
                found.reason[parts] = ""
        found.reason[found.lilliefors < 1.001 * _LILLIEFORS_FLOOR] = _AT_FLOOR
        found.reason[part[np.isnan(values)]] = _NO_LOG
        return found

    @classmethod
    def of_one(cls, scores: Array | str) -> "_Normality":
        if isinstance(scores, str):
            return cls.unknown(1, scores)
        return cls.of(scores, np.zeros(len(scores), dtype=np.intp), 1)


def _scale_tests(analyses: Analyses, logged: bool, part: Array, shown: Array) -> _Normality:
    """The tests of the parts that are shown, and then of all together."""
    residuals = residuals_on_scale(analyses, logged)
    if isinstance(residuals, str):
        return _Normality.unknown(len(shown) + 1, residuals)
    count = max(shown.max(), part.max(initial=0)) + 1
    each = _Normality.of(residuals.values, part[residuals.row], count)
    pooled = _Normality.of_one(_pooled(residuals))
    return _Normality(*(np.append(a[shown], b) for a, b in zip(each, pooled, strict=True)))


def _outlier_columns(
    analyses: Analyses, residuals: Residuals, part: Array, shown: Array
) -> dict[str, list[Any]]:
    """The outliers of the parts that are shown, and then of all, each from least to greatest."""
    source = analyses.table.source
    assert isinstance(source, Observed)
    flagged = _outliers(residuals)
    flagged = flagged[np.argsort(source.observations.values[flagged], kind="stable")]
    values = [float(f"{value:.12g}") for value in _on_scale(analyses, logged=False)[flagged]]
    labels = source.labels.of_rows(source.observations.row[flagged]).tolist()
    by_part = {part[flagged[same[0]]]: same.tolist() for same in partition(part[flagged])}
    lists = [*(by_part.get(number, []) for number in shown.tolist()), range(len(flagged))]
    return {
        "n_outliers": list(map(len, lists)),
        "outliers": [tuple(values[k] for k in each) for each in lists],
        "outlier_rows": [tuple(labels[k] for k in each) for each in lists],
    }


def _unit_notes(analyses: Analyses, residuals: Residuals, part: Array, shown: Array) -> list[str]:
    """For the parts that are shown, and then for all: the outliers that stand for whole units."""
    if not isinstance(residuals, ClusterResiduals):
        return [""] * (len(shown) + 1)
    source = narrow(analyses.table.source, Observed)
    flagged = _outliers(residuals.take(residuals.is_mean))
    flagged = flagged[np.argsort(source.observations.values[flagged], kind="stable")]

    def note(own: Array) -> str:
        if not own.size:
            return ""
        rows = listing(source.labels.of_rows(source.observations.row[own]))
        return f"The whole unit of row {rows} is an outlier, by its mean."

    return [*(note(flagged[part[flagged] == number]) for number in shown), note(flagged)]


def residual_checks(
    analyses: Analyses, part: Array, shown: Array, labels: pd.Index
) -> pd.DataFrame:
    """Checks of the parts numbered `shown`, and then of all; `part` numbers the observations."""
    raw = _scale_tests(analyses, False, part, shown)
    log = _scale_tests(analyses, True, part, shown)
    own = _own_residuals(analyses)
    nobs = np.bincount(part, minlength=shown.max() + 1)
    notes = zip(_unit_notes(analyses, own, part, shown), raw.reason, log.reason, strict=True)
    reasons = (dict.fromkeys(filter(None, each)) for each in notes)
    columns = {
        "nobs": np.append(nobs[shown], nobs[np.unique(part[own.row])].sum()),
        "shapiro_raw": raw.shapiro,
        "lilliefors_raw": raw.lilliefors,
        "shapiro_log": log.shapiro,
        "lilliefors_log": log.lilliefors,
        **_outlier_columns(analyses, own, part, shown),
        "note": list(map(" ".join, reasons)),
    }
    index = pd.Index([*labels, "pooled"], dtype=object, name=labels.name, tupleize_cols=False)
    return pd.DataFrame(columns, index)


def diagnose(analyses: Analyses) -> pd.DataFrame:
    """The frame that `Results.diagnostics` documents."""
    rows = analyses.table.observations("Checking the distribution")
    frame = residual_checks(
        analyses, rows.cell, analyses.cells, analyses.cell_index(analyses.cells)
    )
    status = np.append(analyses.status[analyses.answer], OK)
    return frame.assign(note=np.where(status == OK, frame["note"], status))


