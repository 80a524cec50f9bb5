"""A gauge study's figures and the intraclass correlations, as sums and shares of components.

Both split the variance into that of the things measured, parts or subjects, and the rest. Their
estimates come from the same mean squares as their limits, so the formula's order has no effect.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, InputWarning, ModelWarning, listing, quote, suggestion, warn
from ...designs.precision.layout import Factors, Layout
from ...designs.precision.squares import Runs
from ...estimators.components import for_components
from ...inputs.arguments import as_numbers, has_percent_sign
from ...inputs.columns.matching import look_up
from ...numerics.arrays import Array
from ..analyses import Analyses
from ..fit import Fit
from .components import Sums, intervals
from .rows import per_study, study

#: The number of SDs that AIAG's manual takes for the width of a gauge's spread.
_SPREAD = 6
#: A smaller weight is rounding error.
_ROUNDING = 1e-10


def _read_factors(layout: Layout, given: Any, argument: str) -> Factors:
    """The factor that an argument names, or those that it lists."""
    names = given if isinstance(given, list) else [given]
    choices = f"The factors are {listing(layout.names, 15)}."
    if not names or not all(map(pd.api.types.is_hashable, names)):
        raise TypeError(f"{argument} is the name of a factor, or a list of names. {choices}")
    for name in names:
        if name not in layout.names:
            raise DataError(
                f"{argument}={quote(name)} is not a factor of this study."
                f"{suggestion(name, layout.names)} {choices}"
            )
    return frozenset(map(layout.names.index, names))


def _own_components(layout: Layout, factors: Factors) -> Array:
    """A mask of the components that belong to these factors alone. The error comes last."""
    terms = [term for term in layout.terms if factors.issuperset(layout.leaves(term))]
    if lacking := factors.difference(*map(layout.leaves, terms)):
        factor = min(lacking)
        main_effects = [layout.parents(k) | {k} for k in sorted(layout.lineage(factor))]
        mended = layout.with_terms([*main_effects, *layout.terms])
        raise DataError(
            f"The factor {quote(layout.names[factor])} appears only in interactions, so it has no "
            f"variance of its own. Fit '{mended.formula}'."
        )
    return np.array([*(term in terms for term in layout.terms), False])


def _query_parents(layout: Layout, factor: int, counted_as: str) -> None:
    """A factor's parents may be kinds of the thing measured, or conditions of measuring it."""
    name = layout.names[factor]
    parents = [layout.names[k] for k in sorted(layout.parents(factor))]
    warn(
        f"{quote(name)} is nested in {listing(parents)}, whose variance is counted as "
        f"{counted_as}. If that is a real difference between the things measured, pass "
        f"{quote([*parents, name])}. If it comes from measuring them, pass {quote([name])}.",
        InputWarning,
    )


def _frame(fit: Fit, rows: dict[str, Array]) -> pd.DataFrame:
    """From each row's estimate and limits, shaped (3, studies)."""
    values = np.array(list(rows.values())).transpose(2, 0, 1).reshape(-1, 3)
    index = per_study(fit.analyses, pd.Index(list(rows)))
    frame = pd.DataFrame(values, index, ["estimate", "lower", "upper"])
    frame.attrs["method"] = for_components(fit.estimator).name
    if (unbounded := frame["estimate"].notna() & frame["lower"].isna()).any():
        warn(
            f"There are no limits for {listing(index[unbounded])}: the values behind them agree "
            "exactly, and rounding hides how much they vary. Record more digits.",
            ModelWarning,
        )
    return frame


def _read_tolerance(analyses: Analyses, tolerance: Any) -> Array:
    """One width for each study."""
    if analyses.spec.parameter.lognormal:
        raise DataError(
            f"The SDs of {analyses.spec.name} are those of the logs, and cannot be set against a "
            "tolerance in the units of the data. Fit VarianceComponents; if to the natural logs, "
            "pass the log of the upper specification limit over the lower."
        )
    keys = pd.RangeIndex(1) if analyses.table.keys is None else analyses.table.keys
    given = look_up(tolerance, keys, "tolerance")
    is_limits = isinstance(tolerance, tuple) and len(tolerance) == 2
    if is_limits or given.shape not in ((), (len(keys),)) or has_percent_sign(given):
        each = " For one in each analysis, pass a list or a Series." if analyses.is_batch else ""
        raise ValueError(
            "tolerance is one number, in the units of the data: the upper specification limit "
            f"less the lower.{each}"
        )
    width = np.broadcast_to(as_numbers("tolerance", given), len(keys))
    if not (possible := np.isfinite(width) & (width > 0)).all():
        shown = listing(pd.unique(width[~possible]))
        raise ValueError(f"tolerance is a width, and must be positive and finite; got {shown}.")
    return width


def gauge(fit: Fit, part: Any, tolerance: Any, alpha: float) -> pd.DataFrame:
    """The frame that `PrecisionResults.gauge` documents."""
    analyses = fit.analyses
    layout = study(analyses).studies.layout
    factors = _read_factors(layout, part, "part")
    parts = _own_components(layout, factors)
    width = None if tolerance is None else _read_tolerance(analyses, tolerance)
    if not isinstance(part, list):
        (factor,) = factors
        # With no other factor, as in operator/part, the parents are all that can be reproduced.
        if layout.parents(factor) and layout.lineage(factor) != layout.factors:
            _query_parents(layout, factor, "reproducibility")

    error = np.arange(len(parts)) == len(layout.terms)
    included = {
        "repeatability": error,
        "reproducibility": ~parts & ~error,
        "gauge R&R": ~parts,
        "part": parts,
        "total": np.ones_like(parts),
    }
    if not included["reproducibility"].any():
        del included["reproducibility"]
    sums = Sums.of(analyses, list(included.values()))
    deviations = np.sqrt(intervals(fit, pd.Index(list(included)), alpha, sums))
    rows = dict(zip(included, deviations.swapaxes(0, 1), strict=True))

    of_gauge = Sums.of(analyses, [~parts])
    of_parts = Sums.of(analyses, [parts])
    share = intervals(fit, pd.Index(["study variation"]), alpha, of_gauge, of_parts)[:, 0]
    rows["study variation"] = np.sqrt(share)
    if width is not None:
        rows["tolerance"] = _SPREAD * rows["gauge R&R"] / width
    with np.errstate(divide="ignore"):
        estimate, upper, lower = np.sqrt(2 * (1 - share) / share)
    rows["distinct categories"] = np.array([estimate, lower, upper])
    return _frame(fit, rows)


def _weights_in_means(
    runs: Runs, layout: Layout, subjects: Factors, studies: int
) -> tuple[Array, Array]:
    """Each component's weight in the variance of a subject's mean, and in that among the means.

    The first is Σn²/N² over the term's levels, so 1/k for k raters, averaged over the subjects.
    The second leaves out what two subjects' means share, and for raters is the q of ICC(Q,k).
    Both are shaped (components, studies).
    """
    first, subject = runs.levels(subjects)
    share = runs.nobs / np.bincount(subject, runs.nobs)[subject]
    count = np.maximum(np.bincount(runs.study[first], minlength=studies), 1)

    def squared_shares(term: Factors) -> Array:
        _, level = runs.levels(term)
        return np.bincount(runs.study, share * np.bincount(level, share)[level], studies) / count

    error = np.bincount(runs.study, share**2 / runs.nobs, studies) / count
    own = np.array([*(squared_shares(term | subjects) for term in layout.terms), error])
    of_all = np.array([*map(squared_shares, layout.terms), error])
    among = own - (of_all - own) / np.maximum(count - 1, 1)
    return own, np.where(among > _ROUNDING, among, 0)


def icc(fit: Fit, subject: Any, alpha: float) -> pd.DataFrame:
    """The frame that `PrecisionResults.icc` documents."""
    analyses = fit.analyses
    layout = study(analyses).studies.layout
    factors = _read_factors(layout, subject, "subject")
    own = _own_components(layout, factors)
    subjects = frozenset().union(*map(layout.lineage, factors))
    if not isinstance(subject, list) and subjects != factors:
        _query_parents(layout, min(factors), "disagreement")

    runs = study(analyses).studies.runs
    in_mean, among_means = _weights_in_means(runs, layout, subjects, analyses.table.n_analyses)
    single = ~own[:, None] * np.ones_like(in_mean)
    weights = {"agreement, single": single, "agreement, average": single * in_mean}
    is_rater = np.array([*(term.isdisjoint(subjects) for term in layout.terms), False])[:, None]
    if is_rater.any():
        weights["consistency, single"] = single * ~is_rater
        weights["consistency, average"] = single * np.where(is_rater, among_means, in_mean)

    of_subjects = Sums.of(analyses, [own] * len(weights))
    of_errors = Sums.of(analyses, list(weights.values()))
    shares = intervals(fit, pd.Index(list(weights)), alpha, of_subjects, of_errors)
    return _frame(fit, dict(zip(weights, shares.swapaxes(0, 1), strict=True)))
