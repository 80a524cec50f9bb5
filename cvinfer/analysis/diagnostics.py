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
from ..numerics.tails import chi2_quantile
from ..questions import Equality, narrow
from ..tables.naming import cells_name
from ..tables.sources import Observed, Summarised
from .analyses import Analyses, nested
from .screening import OK

#: Shapiro-Wilk's p-value is calibrated up to this size; larger samples are thinned to it.
_SHAPIRO_MOST = 5000
#: A misfit is clear if it is both this significant and this large.
_CLEAR_PVALUE = 0.001
_CLEAR_W = 0.985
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


def _residuals(analyses: Analyses, logged: bool) -> Residuals | str:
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
    found = _residuals(analyses, analyses.spec.parameter.lognormal)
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

    A squared residual, as a share of its largest possible value, is Beta(½, (n − 2)/2). Groups
    of three are skipped: there, any value that differs from two equal ones would be flagged.
    """
    nobs = np.maximum(np.bincount(residuals.sample)[residuals.sample], 3)
    share = _normalised_residuals(residuals.values, residuals.sample) ** 2 * nobs / (nobs - 1)
    pvalue = nobs * special.betainc(nobs / 2 - 1, 0.5, np.maximum(1 - share, 0))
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


def _pooled_scores(residuals: Residuals) -> Array:
    """The scores of all the groups as one sorted sample."""
    return np.sort(_scores(residuals, np.zeros(residuals.row.max(initial=0) + 1, np.intp)).values)


def _pooled(residuals: Residuals | str) -> Array | str:
    if isinstance(residuals, str):
        return residuals
    return _NO_LOG if np.isnan(residuals.values).any() else _pooled_scores(residuals)


def residual_scores(analyses: Analyses) -> Array:
    """The pooled scores on the model's own scale."""
    return _pooled_scores(_own_residuals(analyses))


def thin(ordered: Array, most: int) -> Array:
    """Evenly spaced order statistics of long samples, each sorted along the last axis."""
    size = ordered.shape[-1]
    if size <= most:
        return ordered
    return ordered[..., ((np.arange(most) + 0.5) * size / most).astype(int)]


def _sorted_samples(values: Array, part: Array, count: int) -> Iterator[tuple[Array, Array]]:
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
        for parts, scaled in _sorted_samples(values, part, count):
            found.w[parts], found.shapiro[parts] = shapiro_wilk(thin(scaled, _SHAPIRO_MOST))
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
    residuals = _residuals(analyses, logged)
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


class Misfit(NamedTuple):
    """Shapiro-Wilk p-values of a model that the data contradict, and of any that fits better."""

    pvalue: float
    rival_pvalue: float | None
    #: The groups that fail, such as "group 'A'"; empty for the data as a whole. The p-values are
    #: then the worst group's.
    where: str = ""


def _is_coarse(scaled: Array) -> Array:
    """Which sorted samples have so few different values that rounding alone may fail them."""
    size = scaled.shape[1]
    distinct = 1 + np.count_nonzero(np.diff(scaled) > 1e-9, axis=1)
    return distinct < min(size, np.clip(size // 4, 8, 20))


class _Shapiro(NamedTuple):
    """Shapiro-Wilk tests of some samples, NaN where there is none."""

    w: Array
    pvalue: Array

    @classmethod
    def of(cls, values: Array, part: Array, count: int, *, skip_coarse: bool) -> "_Shapiro":
        found = cls(*np.full((2, count), np.nan))
        for parts, scaled in _sorted_samples(values, part, count):
            fine = ~_is_coarse(scaled) if skip_coarse else slice(None)
            tests = shapiro_wilk(thin(scaled[fine], _SHAPIRO_MOST))
            found.w[parts[fine]], found.pvalue[parts[fine]] = tests
        return found

    @classmethod
    def of_cells(cls, analyses: Analyses, logged: bool) -> "_Shapiro":
        """The test of each cell, and last the pooled one."""
        count = len(analyses.table.nobs)
        residuals = _residuals(analyses, logged)
        if isinstance(residuals, str):
            return cls(*np.full((2, count + 1), np.nan))
        cell = analyses.table.observations().cell[residuals.row]
        tested = slice(None if (cell != cell[:1]).any() else 0)  # one group needs one test only
        each = cls.of(residuals.values[tested], cell[tested], count, skip_coarse=True)
        scores = _pooled(residuals)
        scores = np.empty(0) if isinstance(scores, str) else thin(scores, _SHAPIRO_MOST)
        pooled = cls.of(scores, np.zeros(len(scores), dtype=np.intp), 1, skip_coarse=False)
        return cls(*map(np.append, each, pooled))


def misfit(analyses: Analyses) -> Misfit | None:
    """Whether the data clearly contradict the model, in some groups or as a whole."""
    if isinstance(analyses.table.source, Summarised):
        return None
    logged = analyses.spec.parameter.lognormal
    own = _Shapiro.of_cells(analyses, logged)
    n_groups = int(np.count_nonzero(~np.isnan(own.pvalue[:-1])))
    level = np.append(np.full(len(own.w) - 1, _CLEAR_PVALUE / max(n_groups, 1)), _CLEAR_PVALUE)
    is_clear = (own.pvalue < level) & (own.w < _CLEAR_W)
    if not is_clear.any():
        return None

    groups = np.flatnonzero(is_clear[:-1])
    names_groups = groups.size > 0 and (groups.size < n_groups or not is_clear[-1])
    worst = groups[own.pvalue[groups].argmin()] if names_groups else -1
    rival = _Shapiro.of_cells(analyses, not logged)
    fits_better = 1 - rival.w[worst] < (1 - own.w[worst]) / 2
    return Misfit(
        pvalue=float(own.pvalue[worst]),
        rival_pvalue=float(rival.pvalue[worst]) if fits_better else None,
        where=cells_name(analyses.table, groups) if names_groups else "",
    )


def _quick_test(question: Equality) -> Estimator:
    """The best test of equality that simulates nothing."""
    if isinstance(question.stats, Regressed):
        return Exact()
    if not isinstance(question.stats, NormalSamples):
        return LikelihoodRatio()
    return Bartlett() if question.parameter.marginal else Skovgaard()


def heterogeneity(analyses: Analyses, fitted: Estimator) -> tuple[float, str] | None:
    """The p-value and method of a quick test, if groups that are pooled evidently differ.

    A fit by the jackknife is tested by it, as the other tests assume normal tails.
    """
    _, pooled = next(analyses.questions())
    if pooled.n_groups < 2 or (pooled.stats.variance == 0).any():
        return None
    question = Equality(pooled.parameter, pooled.stats)
    test = _quick_test(question)
    if fitted.data_needs.inflation:
        each = analyses.table.holding(analyses.jackknifed.cells).gather(analyses.cells[:, None])
        question, test = Equality(pooled.parameter, each), fitted
    with np.errstate(all="ignore"):
        pvalue = test.homogeneity(question).larger[0]
    return (float(pvalue), test.name) if pvalue < 0.01 else None
