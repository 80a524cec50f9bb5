"""Data that clearly contradict the model's distribution, by the Shapiro-Wilk test."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import (
    SHAPIRO_MOST,
    pooled_scores,
    residuals_on_scale,
    sorted_samples,
    thin,
)
from ..analysis.fit import Fit
from ..numerics.arrays import Array
from ..numerics.normality import shapiro_wilk
from ..tables.sources import Observed
from .base import Check, Finding
from .messages import p_clause

#: A misfit is clear if it is both this significant and this large.
_CLEAR_PVALUE = 0.001
_CLEAR_W = 0.985


@dataclass(frozen=True)
class PoorFit(Finding):
    family: str
    #: The p-values of the model and, if it fits better, of the other family.
    shapiro: float
    rival_shapiro: float | None
    rival_model: str
    #: What the misfit puts in doubt.
    affected: str

    def evidence(self) -> str:
        return (
            f"The data do not look {self.family} (Shapiro-Wilk {p_clause(self.shapiro)}), so the "
            f"{self.affected} may not hold."
        )

    def advice(self) -> str:
        if self.rival_shapiro is None:
            return "See diagnostics() and plot_qq()."
        rival = "lognormal" if self.family == "normal" else "normal"
        model = f" ({self.rival_model})" if self.rival_model else ""
        return f"A {rival} model{model} fits better ({p_clause(self.rival_shapiro)})."


class _Shapiro(NamedTuple):
    """The test of each cell, and last the pooled one. They are NaN where there is none."""

    w: Array
    pvalue: Array


def _tests(analyses: Analyses, logged: bool) -> _Shapiro:
    count = len(analyses.table.nobs)
    found = _Shapiro(*np.full((2, count + 1), np.nan))
    residuals = residuals_on_scale(analyses, logged)
    if isinstance(residuals, str):
        return found
    cell = analyses.table.observations().cell[residuals.row]
    if (cell != cell[:1]).any():  # one group needs only the pooled test
        for cells, scaled in sorted_samples(residuals.values, cell, count):
            size = scaled.shape[1]
            n_distinct = 1 + np.count_nonzero(np.diff(scaled) > 1e-9, axis=1)
            is_fine = n_distinct >= min(size, np.clip(size // 4, 8, 20))  # ties alone fail a sample
            tests = shapiro_wilk(thin(scaled[is_fine], SHAPIRO_MOST))
            found.w[cells[is_fine]], found.pvalue[cells[is_fine]] = tests
    if not np.isnan(residuals.values).any():
        scores = thin(pooled_scores(residuals), SHAPIRO_MOST)
        for _, scaled in sorted_samples(scores, np.zeros(len(scores), dtype=np.intp), 1):
            found.w[-1:], found.pvalue[-1:] = shapiro_wilk(scaled)
    return found


def _find(fit: Fit) -> Iterator[Finding]:
    spec = fit.spec
    logged = spec.parameter.lognormal
    own = _tests(fit.analyses, logged)
    n_groups = int(np.count_nonzero(~np.isnan(own.pvalue[:-1])))
    level = np.append(np.full(len(own.w) - 1, _CLEAR_PVALUE / max(n_groups, 1)), _CLEAR_PVALUE)
    is_clear = (own.pvalue < level) & (own.w < _CLEAR_W)
    if not is_clear.any():
        return

    groups = np.flatnonzero(is_clear[:-1])
    names_groups = groups.size > 0 and (groups.size < n_groups or not is_clear[-1])
    worst = groups[own.pvalue[groups].argmin()] if names_groups else -1
    rival = _tests(fit.analyses, not logged)
    fits_better = 1 - rival.w[worst] < (1 - own.w[worst]) / 2
    yield PoorFit(
        family="lognormal" if logged else "normal",
        shapiro=own.pvalue[worst],
        rival_shapiro=rival.pvalue[worst] if fits_better else None,
        rival_model=spec.counterpart,
        affected="error rates"
        if fit.estimator.data_needs.distribution
        else "groups' own intervals",
        cells=groups if names_groups else None,
        is_grave=False,
    )


def _applies(fit: Fit) -> bool:
    """Where there is a jackknife, its answer shows what the tails do to the interval."""
    analyses = fit.analyses
    if analyses.is_batch or not isinstance(analyses.table.source, Observed):
        return False
    if fit.estimator.data_needs.distribution:
        return fit.jackknife is None
    return fit.spec.is_omnibus and fit.jackknife is not fit


CHECK = Check("poor-fit", ModelWarning, _find, _applies)
