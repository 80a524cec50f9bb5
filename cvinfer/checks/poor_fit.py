"""Data that clearly contradict the model's distribution, by the Shapiro-Wilk test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import ModelWarning
from ..analysis import diagnostics
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..numerics.arrays import Array
from ..numerics.normality import shapiro_wilk
from ..tables.sources import Observed
from .base import Check, Finding, Wording

#: A misfit is clear if it is both this significant and this large.
_CLEAR_PVALUE = 0.001
_CLEAR_W = 0.985

_MISFIT = Wording(
    "The data{where} do not look {family} (Shapiro-Wilk p = {pvalue:.2g}), so the {affected} may "
    "not hold.",
    "See diagnostics() and plot_qq().",
)
_RIVAL_FITS = _MISFIT._replace(
    advice="A {rival} model{model} fits better (p = {rival_pvalue:.2g})."
)


class _Shapiro(NamedTuple):
    """The test of each cell, and last the pooled one. They are NaN where there is none."""

    w: Array
    pvalue: Array


def _tests(analyses: Analyses, logged: bool) -> _Shapiro:
    count = len(analyses.table.nobs)
    found = _Shapiro(*np.full((2, count + 1), np.nan))
    residuals = diagnostics.residuals_on_scale(analyses, logged)
    if isinstance(residuals, str):
        return found
    cell = analyses.table.observations().cell[residuals.row]
    if (cell != cell[:1]).any():  # one group needs only the pooled test
        for cells, scaled in diagnostics.sorted_samples(residuals.values, cell, count):
            size = scaled.shape[1]
            n_distinct = 1 + np.count_nonzero(np.diff(scaled) > 1e-9, axis=1)
            is_fine = n_distinct >= min(size, np.clip(size // 4, 8, 20))  # ties alone fail a sample
            tests = shapiro_wilk(diagnostics.thin(scaled[is_fine], diagnostics.SHAPIRO_MOST))
            found.w[cells[is_fine]], found.pvalue[cells[is_fine]] = tests
    if not np.isnan(residuals.values).any():
        scores = diagnostics.thin(diagnostics.pooled_scores(residuals), diagnostics.SHAPIRO_MOST)
        for _, scaled in diagnostics.sorted_samples(
            scores, np.zeros(len(scores), dtype=np.intp), 1
        ):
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
    family, other = ("lognormal", "normal") if logged else ("normal", "lognormal")
    affected = "error rates" if fit.estimator.data_needs.distribution else "groups' own intervals"
    facts = {"family": family, "pvalue": own.pvalue[worst], "affected": affected, "rival": other}
    facts["rival_pvalue"] = rival.pvalue[worst]
    facts["model"] = f" ({spec.counterpart})" if spec.counterpart else ""
    cells = groups if names_groups else None
    yield Finding(_RIVAL_FITS if fits_better else _MISFIT, facts, cells, is_grave=False)


def _applies(fit: Fit) -> bool:
    """Where there is a jackknife, its answer shows what the tails do to the interval."""
    analyses = fit.analyses
    if analyses.is_batch or not isinstance(analyses.table.source, Observed):
        return False
    if fit.estimator.data_needs.distribution:
        return fit.jackknife is None
    return fit.spec.is_omnibus and fit.jackknife is not fit


CHECK = Check("poor-fit", ModelWarning, _find, _applies)
