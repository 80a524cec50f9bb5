"""Every check, listed by what it reads and so by when it runs."""

from collections.abc import Iterable
from typing import Any

from .._errors import listing, quote, suggestion
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from . import (
    computed_values,
    cv_trend,
    detection_limit,
    dominance,
    factor_order,
    fitted_mean,
    formula_syntax,
    gap_above_limit,
    heavy_censoring,
    idle_covariate,
    implausible_values,
    large_cv,
    logged_response,
    matched_by_position,
    missing_labels,
    missing_term,
    poor_fit,
    reversed_flags,
    shared_runs,
    similar_labels,
    sparse_level,
    structure,
    table_layout,
    unequal_groups,
    unsuitable_method,
    unused_flags,
)
from .base import Check
from .given import Built, Given

#: These read a constructor's arguments. They come first, as they may explain a refusal.
OF_ARGUMENTS: tuple[Check[Given], ...] = (
    matched_by_position.CHECK,
    formula_syntax.CHECK,
    missing_term.CHECK,
    table_layout.CHECK,
    similar_labels.CHECK,
    missing_labels.CHECK,
    computed_values.CHECK,
    logged_response.CHECK,
    unused_flags.CHECK,
    reversed_flags.CHECK,
    detection_limit.CHECK,
)
#: These need the analyses too.
OF_BUILDING: tuple[Check[Built], ...] = (
    implausible_values.CHECK,
    idle_covariate.CHECK,
    structure.CHECK,
    shared_runs.CHECK,
)
#: These need the analyses alone, so they run again for ``common()``.
OF_ANALYSES: tuple[Check[Analyses], ...] = (
    sparse_level.CHECK,
    factor_order.CHECK,
    dominance.CHECK,
    large_cv.CHECK,
    fitted_mean.CHECK,
    heavy_censoring.CHECK,
    gap_above_limit.CHECK,
)
#: These run whenever a method is chosen.
OF_METHOD: tuple[Check[Fit], ...] = (unsuitable_method.CHECK,)
#: These give only notes, so they wait until a report or ``checks()`` is asked for.
OF_REPORT: tuple[Check[Fit], ...] = (cv_trend.CHECK, unequal_groups.CHECK, poor_fit.CHECK)

_ALL: tuple[Check[Any], ...] = (*OF_ARGUMENTS, *OF_BUILDING, *OF_ANALYSES, *OF_METHOD, *OF_REPORT)
CHECKS = {check.name: check for check in _ALL}


def names_to_skip(skip_checks: Any) -> frozenset[str]:
    """Read ``skip_checks=``."""
    if skip_checks is None or isinstance(skip_checks, bool):
        return frozenset(CHECKS if skip_checks else ())
    is_one = isinstance(skip_checks, str) or not isinstance(skip_checks, Iterable)
    names = [skip_checks] if is_one else list(skip_checks)
    for name in names:
        if not isinstance(name, str) or name not in CHECKS:
            raise ValueError(
                f"There is no check {quote(name)}.{suggestion(name, CHECKS)} "
                f"The checks are {listing(sorted(CHECKS), len(CHECKS))}."
            )
    return frozenset(names)
