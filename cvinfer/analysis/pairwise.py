"""All pairs of groups, or each against a reference, as one batch of ratios."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, InputWarning, MethodWarning, listing, plural, quote, warn
from ..estimators import Estimator
from ..estimators.budget import with_enough_draws
from ..inputs.columns.labels import find_label
from ..numerics.arrays import Array, partition
from ..questions import Ratio
from ..tables.sources import Observations
from . import estimation
from .adjust import adjusted, adjustment_name
from .analyses import Analyses, nested
from .equivalence import Margins, check_level, is_shown
from .fit import Fit
from .model_spec import Method

MAX_PAIRS = 1_000_000


def _pairs(analyses: Analyses, reference: int | None) -> Array:
    """The cells of each pair, shaped (pairs, 2)."""
    table = analyses.table
    cells = analyses.usable_cells
    answer = analyses.answer[analyses.usable[analyses.answer]]
    sizes = analyses.size[analyses.usable]
    count = int((sizes * (sizes - 1) // 2 if reference is None else sizes - 1).sum())
    if count > MAX_PAIRS:
        raise ValueError(
            f"That is {count:,} pairs, and the limit is {MAX_PAIRS:,}. Compare each group with "
            "one reference=, or fit fewer groups."
        )
    if reference is None:
        members = (cells[same] for same in partition(answer))
        triangles = {size: np.column_stack(np.triu_indices(size, 1)) for size in set(sizes)}
        return np.concatenate([np.empty((0, 2), int), *(m[triangles[len(m)]] for m in members)])
    is_reference = table.group[cells] == reference
    second = np.full(len(analyses), -1)
    second[answer[is_reference]] = cells[is_reference]
    if not is_reference.any():
        raise DataError(f"The reference {quote(table.labels[reference])} has no usable data.")
    if (lacking := np.flatnonzero(analyses.usable & (second < 0))).size:
        warn(
            f"There are no pairs for {plural(lacking.size, 'analysis', 'analyses')} in which the "
            f"reference {quote(table.labels[reference])} has no observations: "
            f"{listing(analyses.index[lacking])}.",
            InputWarning,
        )
    return np.column_stack([cells, second[answer]])[~is_reference & (second[answer] >= 0)]


def _as_analyses(fit: Fit, cells: Array, estimator: Estimator) -> Analyses:
    """Each pair as one analysis of the ratio model."""
    table = fit.analyses.table
    needs = estimator.data_needs
    if needs.inflation:
        table = table.holding(fit.analyses.jackknifed.cells)
    count = len(cells)
    paired = table.regroup(cells.ravel(), np.repeat(np.arange(count), 2), pd.RangeIndex(count))
    if needs.observations and not needs.inflation:
        values = table.observations(f"Method {estimator.name!r}").values
        cell = np.repeat(np.arange(2 * count), paired.nobs)
        rows = Observations.plain(values[table.observations().positions_in(cells.ravel())], cell)
        paired = paired.with_observations(rows)
    return Analyses(fit.spec.related[Ratio], replace(paired, reference=None))


def _query_floor(pairs: Fit, columns: dict[str, Any], alpha: float) -> None:
    """Warn if a count of draws holds back a p-value that the adjustment needed to be smaller."""
    questions = pairs.analyses.questions()
    least = max((pairs.estimator.plan_evaluation(each).floor for _, each in questions), default=0)
    tests = [name for name in ("pvalue", "equivalence_pvalue") if name in columns]
    at_floor = [columns[f"{name}_adjusted"][columns[name] <= 2.000001 * least] for name in tests]
    if least and (np.concatenate(at_floor) > alpha / 2).any():
        warn(
            f"With {round(1 / least) - 1:,} draws, method {pairs.estimator.name!r} cannot give "
            f"p-values small enough to adjust for {len(pairs.analyses):,} pairs. Pass "
            "method='rstar', or fit with a larger n_sim.",
            MethodWarning,
        )


def _equivalence_columns(
    pvalue: Array, analysis: Array, adjust: str | None, alpha: float
) -> dict[str, Any]:
    """The conclusions from each pair's two one-sided tests.

    Picking out some pairs needs an adjustment. The claim that all are equivalent is false if any
    one is not, so the largest unadjusted p-value tests it (Berger 1982).
    """
    largest = np.zeros(analysis.max(initial=0) + 1)
    with np.errstate(invalid="ignore"):
        np.maximum.at(largest, analysis, pvalue)
    pvalue_adjusted = adjusted(pvalue, adjust, alpha)
    adjustment = adjustment_name(adjust)
    each = f"{adjustment}-adjusted for {plural(len(analysis), 'pair')}"
    if adjustment == "none":
        each = "not adjusted"
    return {
        "equivalence_pvalue": pvalue,
        "equivalence_pvalue_adjusted": pvalue_adjusted,
        "equivalent": is_shown(pvalue_adjusted, alpha),
        "all_equivalent": is_shown(largest[analysis], alpha),
        "multiplicity": f"equivalent: {each}; all_equivalent: intersection-union test, which "
        "needs no adjustment",
    }


def compare_pairs(
    fit: Fit,
    adjust: str | None,
    reference: Any,
    alpha: float,
    simultaneous: bool,
    method: Method,
    margins: Any,
    warn_of_method: Callable[[Fit], None] = lambda pairs: None,
) -> pd.DataFrame:
    """The frame that `EqualityResults.pairwise` documents."""
    table = fit.analyses.table
    adjustment = adjustment_name(adjust)
    if method is None and not fit.estimator.data_needs.distribution:
        method = fit.estimator.name
    estimator = fit.spec.related[Ratio].estimator_like(method, fit.estimator)
    position = table.reference if reference is None else find_label(table.labels, reference)
    cells = _pairs(fit.analyses, position)
    analyses = _as_analyses(fit, cells, estimator)
    analysis = table.analysis[cells[:, 0]]
    index = pd.Index(analyses.terms.tolist(), name="pair")
    if table.keys is not None:
        index = nested(table.keys.take(analysis), index)
    if margins is not None:
        check_level(alpha)
        margins = Margins.read(analyses.spec, margins, index, analyses.largest_estimates)

    each_alpha = alpha / max(len(cells), 1) if simultaneous else alpha
    if simultaneous and not isinstance(method, Estimator):
        for _, question in analyses.questions():
            estimator = with_enough_draws(estimator, question, each_alpha)
    pairs = Fit(analyses, estimator, fit.n_jobs)
    if estimator.name != fit.estimator.name:
        warn_of_method(pairs)
    if estimator.gives_interval:
        lower, upper = pairs.limits(each_alpha, "two-sided")
        kind = "simultaneous (Bonferroni)" if simultaneous else "individual"
        interval = f"{100 * (1 - alpha):.6g}% {kind}"
    else:
        lower = upper = np.nan
        interval = estimation.no_interval(analyses, estimator)
    test = pairs.test(np.ones(len(cells)), "two-sided")
    columns = {
        "ratio": estimation.estimates(analyses)[0],
        "lower": lower,
        "upper": upper,
        "pvalue": test.pvalue,
        "pvalue_adjusted": adjusted(test.pvalue, adjust, alpha),
        "mc_error": test.mc_error,
        "interval": interval,
        "adjustment": adjustment,
        "method": estimator.name,
    }
    if margins is not None:
        pvalue = margins.pvalue(Ratio.floor, pairs.significance)
        limits = pairs.limits(2 * each_alpha, "two-sided")
        columns["equivalence_lower"], columns["equivalence_upper"] = limits
        columns |= _equivalence_columns(pvalue, analysis, adjust, alpha)
    _query_floor(pairs, columns, alpha)
    return pd.DataFrame(columns, index)
