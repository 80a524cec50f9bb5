"""Data that clearly contradict the model's distribution, by the Shapiro-Wilk test."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from ..analysis.diagnostics import pooled_scores, residuals_on_scale, sorted_samples, thin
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
_RIVAL_FITS = _MISFIT._replace(advice="A {rival} model{model} fits better.")


def _shapiro(analyses: Analyses, logged: bool) -> tuple[Array, Array]:
    """W and the p-value of each cell, and last of all together; NaN where there is none."""
    pooled = len(analyses.table.nobs)
    w, pvalue = np.full((2, pooled + 1), np.nan)
    residuals = residuals_on_scale(analyses, logged)
    if isinstance(residuals, str):
        return w, pvalue
    cell = analyses.table.observations().cell[residuals.row]
    if (cell != cell[:1]).any():  # one group needs only the pooled test
        for cells, scaled in sorted_samples(residuals.values, cell, pooled):
            size = scaled.shape[1]
            n_distinct = 1 + np.count_nonzero(np.diff(scaled) > 1e-9, axis=1)
            is_fine = n_distinct >= min(size, np.clip(size // 4, 8, 20))  # ties alone fail a sample
            w[cells[is_fine]], pvalue[cells[is_fine]] = shapiro_wilk(thin(scaled[is_fine]))
    if not np.isnan(residuals.values).any():
        scores = thin(pooled_scores(residuals))
        for _, scaled in sorted_samples(scores, np.zeros(len(scores), dtype=np.intp), 1):
            w[pooled:], pvalue[pooled:] = shapiro_wilk(scaled)
    return w, pvalue


def _find(fit: Fit) -> Iterator[Finding]:
    spec = fit.spec
    logged = spec.parameter.lognormal
    w, pvalue = _shapiro(fit.analyses, logged)
    n_groups = int(np.count_nonzero(~np.isnan(pvalue[:-1])))
    level = np.append(np.full(len(w) - 1, _CLEAR_PVALUE / max(n_groups, 1)), _CLEAR_PVALUE)
    is_clear = (pvalue < level) & (w < _CLEAR_W)
    if not is_clear.any():
        return

    groups = np.flatnonzero(is_clear[:-1])
    names_groups = groups.size > 0 and (groups.size < n_groups or not is_clear[-1])
    worst = groups[pvalue[groups].argmin()] if names_groups else -1
    rival_w, _ = _shapiro(fit.analyses, not logged)
    family, rival = ("lognormal", "normal") if logged else ("normal", "lognormal")
    affected = "error rates" if fit.estimator.data_needs.distribution else "groups' own intervals"
    facts = {"family": family, "pvalue": pvalue[worst], "affected": affected, "rival": rival}
    facts["model"] = f" ({spec.counterpart})" if spec.counterpart else ""
    wording = _RIVAL_FITS if 1 - rival_w[worst] < (1 - w[worst]) / 2 else _MISFIT
    yield Finding(wording, facts, groups if names_groups else None, is_grave=False)


def _applies(fit: Fit) -> bool:
    """Where there is a jackknife, its answer shows what the tails do to the interval."""
    analyses = fit.analyses
    if analyses.is_batch or not isinstance(analyses.table.source, Observed):
        return False
    if fit.estimator.data_needs.distribution:
        return fit.jackknife is None
    return fit.spec.is_omnibus and fit.jackknife is not fit


CHECK = Check("poor-fit", ModelWarning, _find, _applies)
