"""Two one-sided tests that the answer lies between two margins."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from .._errors import InputWarning, quote, warn
from ..inputs.arguments import has_percent_sign
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from ..numerics.significance import Significance
from . import estimation
from .fit import Fit
from .hypothesis import is_in_cv_units, query_percentage, read_values
from .model_spec import Spec


class Margins(NamedTuple):
    """The range that counts as equivalent, for each answer. Either end may be open."""

    lower: Array
    upper: Array

    @classmethod
    def read(cls, spec: Spec, margins: Any, index: pd.Index, cvs: Array) -> "Margins":
        """Check ``margins=``. `cvs` are the CVs that they go with, if they are in those units."""
        if spec.is_omnibus:
            raise ValueError(
                "A test of equality has no one number to put between margins. Test each pair "
                "of groups with pairwise(margins=...), or plan for two with the ratio model."
            )
        is_listed = np.iterable(margins) and not isinstance(margins, str | Mapping | pd.DataFrame)
        if not is_listed or len(margins) != 2:
            raise ValueError(
                "margins is a lower and an upper limit, such as (0.8, 1.25) for a ratio; got "
                f"{quote(margins):.60}."
            )
        if any(end is None for end in margins):
            raise ValueError(f"Write an open margin as {spec.question.floor:g} or np.inf.")
        found = cls(*(read_values(spec, end, index, "margins") for end in margins))
        found._check_range(spec)
        if spec.question.is_ratio:
            found._check_ratios()
        elif is_in_cv_units(spec) and not any(map(has_percent_sign, margins)):
            widest = np.fmax(*(np.where(np.isinf(end), np.nan, np.abs(end)) for end in found))
            query_percentage(widest, cvs, "sets a margin for a CV")
        return found

    def _first(self, which: Array) -> tuple[float, float]:
        return self.lower[which][0], self.upper[which][0]

    def _check_range(self, spec: Spec) -> None:
        if np.isnan(self).any():
            raise ValueError("margins has a missing value.")
        if (swapped := self.lower >= self.upper).any():
            lower, upper = self._first(swapped)
            raise ValueError(
                f"margins ({lower:g}, {upper:g}) are in the wrong order: the first is the lower "
                "limit, and must be the smaller."
            )
        if (self.lower < spec.question.floor).any():
            raise ValueError(
                "The answer is positive, so margins cannot be negative. They are its own limits: "
                "for a ratio within 20% of 1, pass (0.8, 1.2), or (0.8, 1.25) to treat both "
                "groups alike. An open lower margin is 0."
            )
        if ((self.lower == spec.question.floor) & (self.upper == np.inf)).any():
            raise ValueError("These margins exclude nothing. At most one may be left open.")

    def _check_ratios(self) -> None:
        """Query percentages, and a range without 1. With an open end, that shows superiority."""
        has_upper = np.isfinite(self.upper)
        spans_100 = (self.lower <= 100) & (self.upper >= 100)
        in_percent = np.where(has_upper, spans_100, (self.lower >= 50) & (self.lower < 100))
        excludes_1 = (self.lower > 1) | (self.upper < 1)
        if in_percent.any():
            lower, upper = self._first(in_percent)
            least = lower / 100 if lower > 1 else lower
            warn(
                f"margins ({lower:g}, {upper:g}) look like percentages, but are taken as ratios. "
                f"For {100 * least:g}% to {upper:g}%, pass ({least:g}, {upper / 100:g}).",
                InputWarning,
            )
        elif (apart := excludes_1 & has_upper & (self.lower > 0)).any():
            lower, upper = self._first(apart)
            warn(
                f"margins ({lower:g}, {upper:g}) leave out a ratio of 1, so equal groups would "
                "not count as equivalent. They are limits of the ratio, and not percentages or "
                "changes: (0.8, 1.25) is usual.",
                InputWarning,
            )

    def pvalue(self, floor: float, test: Callable[[Array], Significance]) -> Array:
        """The larger of the two one-sided p-values. An open end needs no test."""
        has_lower = self.lower > floor
        has_upper = self.upper < np.inf
        pvalue = np.zeros(len(self.lower))
        if has_lower.any():
            found = test(np.where(has_lower, self.lower, self.upper))
            pvalue = np.where(has_lower, found.larger, 0)
        if has_upper.any():
            found = test(np.where(has_upper, self.upper, self.lower))
            pvalue = np.maximum(pvalue, np.where(has_upper, found.smaller, 0))
        return pvalue


def check_level(alpha: float) -> float:
    """Each of the two tests is at `alpha`, so the interval that goes with them is at 2·alpha."""
    if alpha >= 0.5:
        raise ValueError(
            f"alpha is the level of each one-sided test, such as 0.05 for a 90% interval; "
            f"got {alpha:g}."
        )
    return alpha


def margins_for(fit: Fit, margins: Any) -> Margins:
    return Margins.read(fit.spec, margins, fit.analyses.index, fit.analyses.largest_estimates)


def is_shown(pvalue: Array, alpha: float) -> ExtensionArray | Array:
    """Which tests show equivalence. One that could not be made is NA, and not False."""
    untested = np.isnan(pvalue)
    return pd.arrays.BooleanArray(pvalue <= alpha, untested) if untested.any() else pvalue <= alpha


@one_bar("analysing", parts=3)
def equivalence(
    fit: Fit, margins: Margins, alpha: float, shown: Array | None = None
) -> pd.DataFrame:
    """The frame that `Results.test_equivalence` documents; with limits only if `shown`."""
    analyses = fit.analyses
    bounded = fit if shown is None else fit.only(shown)
    lower, upper = bounded.limits(2 * check_level(alpha), "two-sided")
    pvalue = margins.pvalue(fit.spec.question.floor, fit.significance)
    columns = {
        "estimate": estimation.estimates(analyses)[0],
        "lower": lower,
        "upper": upper,
        "pvalue": pvalue,
        "equivalent": is_shown(pvalue, alpha),
    }
    return pd.DataFrame(columns, analyses.index)
