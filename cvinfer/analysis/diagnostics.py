"""Do the observations look normal, or lognormal, within their groups?"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from .._errors import listing
from ..designs.base import Residuals
from ..designs.clustered import ClusterResiduals
from ..numerics.arrays import Array, partition
from ..numerics.hashes import hash_totals, hashed
from ..numerics.jobs import progress
from ..numerics.normality import lilliefors, shapiro_wilk
from ..numerics.outliers import share_pvalue
from ..numerics.tails import chi2_quantile
from ..questions import narrow
from ..tables.sources import Observed
from .analyses import Analyses, nested
from .refusals import OK

#: Shapiro-Wilk's p-value is calibrated up to this size; larger samples are thinned to it.
_SHAPIRO_MOST = 5000
#: The table behind Lilliefors' p-values goes no further.
_LILLIEFORS_FLOOR = 0.001
_NO_LOG = "Values at or below zero have no log."
_TOO_FEW = "Shapiro-Wilk needs 3 independent residuals in a group, and Lilliefors 4."
_NO_SPREAD = "The values have no spread, or overflow."
_UNUSABLE = "This analysis cannot be used."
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


def _ranks(values: Array, analysis: Array) -> Array:
    """Each value's rank within its analysis, from 0."""
    order = np.lexsort((values, analysis))
    return np.argsort(order) - np.searchsorted(analysis[order], analysis)


def _spread_scores(turn: Array, stride: float, analysis: Array) -> Array:
    """Evenly spaced normal scores in each analysis, in an order that an irrational stride mixes."""
    rank = _ranks(turn * stride % 1, analysis)
    return special.ndtri((rank + 0.5) / np.bincount(analysis)[analysis])


def _scores(residuals: Residuals, analysis: Array) -> Residuals:
    """Each analysis's residuals as one sample, which is N(0, 1) if its groups are normal.

    Standardised residuals are far from normal in small groups. Giving each group back a mean
    and a sum of squares from their normal-theory laws mends that (Durbin's device). These are
    evenly spread quantiles rather than random draws, so the answer is repeatable. The groups
    take them in the order of their hashes, so their labels do not matter. `analysis` is that
    of each observation.
    """
    with np.errstate(all="ignore"):
        residuals = residuals.for_pooling()
    scaled = _normalised_residuals(residuals.values, residuals.sample)
    known = ~np.isnan(scaled)
    row = residuals.row[known]
    _, first, group = np.unique(residuals.sample[known], return_index=True, return_inverse=True)
    nobs = np.bincount(group)
    owner = analysis[row[first]]
    turn = _ranks(hash_totals(hashed(scaled[known], group), group), owner)
    mean = _spread_scores(turn, np.sqrt(2), owner) / np.sqrt(nobs)
    squares = chi2_quantile(_spread_scores(turn, (np.sqrt(5) - 1) / 2, owner), nobs - 1.0)
    return Residuals(mean[group] + np.sqrt(squares)[group] * scaled[known], owner[group], row)


def pooled_scores(residuals: Residuals) -> Array:
    """The scores of all the groups as one sorted sample."""
    return np.sort(_scores(residuals, np.zeros(residuals.row.max(initial=0) + 1, np.intp)).values)


def residual_scores(analyses: Analyses) -> Array:
    """The pooled scores on the model's own scale."""
    return pooled_scores(_own_residuals(analyses))


def thin(ordered: Array, most: int = _SHAPIRO_MOST) -> Array:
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

    shapiro: Array
    lilliefors: Array
    reason: Array

    @classmethod
    def unknown(cls, count: int, reason: str) -> "_Normality":
        shapiro, lilliefors = np.full((2, count), np.nan)
        return cls(shapiro, lilliefors, np.full(count, reason, dtype=object))

    @classmethod
    def of(cls, values: Array, part: Array, count: int) -> "_Normality":
        """Test each of the `count` parts that `part` numbers. Those of one size go together."""
        found = cls.unknown(count, _TOO_FEW)
        found.reason[np.bincount(part, minlength=count) > 3] = _NO_SPREAD
        for parts, scaled in sorted_samples(values, part, count):
            _, found.shapiro[parts] = shapiro_wilk(thin(scaled))
            if scaled.shape[1] > 3:
                found.lilliefors[parts] = lilliefors(scaled)
                found.reason[parts] = ""
        found.reason[found.lilliefors < 1.001 * _LILLIEFORS_FLOOR] = _AT_FLOOR
        found.reason[part[np.isnan(values)]] = _NO_LOG
        return found


def _scale_tests(
    analyses: Analyses, logged: bool, part: Array, count: int, *, pooled: bool
) -> _Normality:
    """The tests of each part on one scale."""
    residuals = residuals_on_scale(analyses, logged)
    if isinstance(residuals, str):
        return _Normality.unknown(count, residuals)
    values, row = residuals.values, residuals.row
    if pooled:
        scores = _scores(residuals, part)
        no_log = np.isnan(values)  # these stay in, and leave their analysis without a test
        values, row = np.append(scores.values, values[no_log]), np.append(scores.row, row[no_log])
    return _Normality.of(values, part[row], count)


def _outlier_columns(
    analyses: Analyses, residuals: Residuals, part: Array, count: int
) -> dict[str, list[Any]]:
    """The outliers of each part, from least to greatest."""
    source = narrow(analyses.table.source, Observed)
    flagged = _outliers(residuals)
    flagged = flagged[np.argsort(source.observations.values[flagged], kind="stable")]
    values = [float(f"{value:.12g}") for value in _on_scale(analyses, logged=False)[flagged]]
    labels = source.labels.of_rows(source.observations.row[flagged]).tolist()
    by_part = {part[flagged[same[0]]]: same.tolist() for same in partition(part[flagged])}
    lists = [by_part.get(number, []) for number in range(count)]
    return {
        "n_outliers": list(map(len, lists)),
        "outliers": [tuple(values[k] for k in each) for each in lists],
        "outlier_rows": [tuple(labels[k] for k in each) for each in lists],
    }


def _unit_notes(analyses: Analyses, residuals: Residuals, part: Array, count: int) -> list[str]:
    """For each part, the outliers that stand for whole units."""
    if not isinstance(residuals, ClusterResiduals):
        return [""] * count
    means = residuals.take(residuals.is_mean)
    return [
        f"The whole unit of row {listing(rows)} is an outlier, by its mean." if rows else ""
        for rows in _outlier_columns(analyses, means, part, count)["outlier_rows"]
    ]


def _checks(
    analyses: Analyses, own: Residuals, part: Array, count: int, *, pooled: bool
) -> pd.DataFrame:
    """The tests and outliers of each part. If `pooled`, the parts are whole analyses."""
    raw = _scale_tests(analyses, False, part, count, pooled=pooled)
    log = _scale_tests(analyses, True, part, count, pooled=pooled)
    notes = zip(_unit_notes(analyses, own, part, count), raw.reason, log.reason, strict=True)
    reasons = (dict.fromkeys(filter(None, each)) for each in notes)
    columns = {
        "shapiro_raw": raw.shapiro,
        "lilliefors_raw": raw.lilliefors,
        "shapiro_log": log.shapiro,
        "lilliefors_log": log.lilliefors,
        **_outlier_columns(analyses, own, part, count),
        "note": list(map(" ".join, reasons)),
    }
    return pd.DataFrame(columns)


def residual_checks(
    analyses: Analyses, part: Array, shown: Array, labels: pd.Index
) -> pd.DataFrame:
    """Checks of the parts numbered `shown`, then of each analysis; `part` numbers the values."""
    table = analyses.table
    analysis = table.analysis[table.observations().cell]
    nobs = np.bincount(part, minlength=shown.max(initial=0) + 1)
    own = _own_residuals(analyses)
    each = _checks(analyses, own, part, len(nobs), pooled=False).iloc[shown]
    frame = pd.concat([each, _checks(analyses, own, analysis, table.n_analyses, pooled=True)])
    is_tested = np.isin(part, part[own.row])
    totals = np.bincount(analysis[is_tested], minlength=table.n_analyses)
    frame.insert(0, "nobs", np.append(nobs[shown], totals))
    names = [*labels, *["pooled"] * table.n_analyses]
    return frame.set_axis(pd.Index(names, dtype=object, name=labels.name, tupleize_cols=False))


def diagnose(analyses: Analyses) -> pd.DataFrame:
    """The frame that `Results.diagnostics` documents."""
    table, cells = analyses.table, analyses.cells
    rows = table.observations("Checking the distribution")
    frame = residual_checks(analyses, rows.cell, cells, table.labels.take(table.group[cells]))
    is_used = np.isin(np.arange(table.n_analyses), table.analysis[analyses.usable_cells])
    status = np.append(analyses.status[analyses.answer], np.where(is_used, OK, _UNUSABLE))
    frame = frame.assign(note=np.where(status == OK, frame["note"], status))
    if table.keys is None:
        return frame
    analysis = np.append(table.analysis[cells], np.arange(table.n_analyses))
    frame.index = nested(table.keys.take(analysis), frame.index)
    return frame.iloc[np.argsort(analysis, kind="stable")]
