"""The footnotes of a precision study."""

import numpy as np
import pandas as pd
from scipy import special

from ..._errors import listing, quote, span
from ...analysis.analyses import Analyses
from ...analysis.fit import Fit
from ...analysis.precision.rows import ABOVE_TOTAL, by_study, exceeds_total, study
from ...numerics.arrays import Array
from ...parameters import Measure
from ...tables.naming import cells_name
from ..notes import Note, Rank, ranked

#: An upper limit of an SD that is this many times its estimate is wide.
_WIDE = 2.0
#: A factor with this many levels has few.
_FEW_LEVELS = 6
#: A mean with this relative standard error is poorly known.
_SHAKY_MEAN = 0.04


def _negative_notes(analyses: Analyses, usable: Array) -> list[str]:
    studies = study(analyses).studies
    with np.errstate(all="ignore"):
        negative = (studies.anova.sequential.components < 0) & usable
    if not negative.any():
        return []
    names = np.array(studies.layout.components, dtype=object)[negative.any(axis=1)]
    where = ""
    if analyses.is_batch:
        totals = by_study(analyses, analyses.cells)[-1]
        where = f" in {cells_name(analyses.table, totals[negative.any(axis=0)])}"
    return [
        f"The component of {listing(names)} came out negative{where}, and is set to 0. "
        "The intervals use the mean squares as they are."
    ]


def _few_levels(analyses: Analyses, wanted: Array) -> str:
    """A clause that names the outermost factors which have few levels, if any do.

    `wanted` says which terms count in each study.
    """
    layout, _, runs, anova = study(analyses).studies
    is_few = wanted & (anova.adjusted.df < _FEW_LEVELS)
    clauses = []
    for term, few in zip(layout.terms, is_few, strict=False):
        if few.any() and not any(other < term for other in layout.terms):
            levels = np.bincount(runs.study[runs.levels(term)[0]], minlength=len(few))
            clauses.append(f"{quote(layout.name(term))} has only {span(levels[few])} levels")
    return " and ".join(clauses)


def _widens_total(analyses: Analyses) -> Array:
    """Which mean squares account for much of the height of each total's upper limit."""
    totals = study(analyses).stats.take(by_study(analyses, analyses.cells)[-1]).adjusted
    with np.errstate(all="ignore"):
        reach = totals.terms * (totals.df / special.chdtri(totals.df, 0.975) - 1)
    return reach > reach.max(axis=0) / 4


def _few_level_notes(fit: Fit, shown: pd.DataFrame, usable: Array) -> list[Note]:
    few = _few_levels(fit.analyses, usable)
    if not few:
        return []
    notes = []
    totals = shown[shown.index.get_level_values(-1) == "total"]
    wide = _WIDE if fit.spec.parameter.measure is Measure.CV else _WIDE**2
    if fit.estimator.name in ("satterthwaite", "lr"):
        text = (
            f"As {few}, method {fit.estimator.name!r} often sets the total's upper limit too "
            "low. 'rstar' keeps its error rate."
        )
        notes.append(Note(Rank.DOUBT, text))
    elif totals["upper"].between(wide * totals["estimate"], np.inf, "neither").any():
        cause = _few_levels(fit.analyses, usable & _widens_total(fit.analyses))
        text = f"The total's interval is wide because {cause}. More replicates would not narrow it."
        notes += [Note(Rank.EXPLANATION, text)] if cause else []
    if fit.spec.parameter.divides_by_mean:
        centre = study(fit.analyses).stats.take(fit.analyses.usable_cells).centre
        if (centre.relative_variance > _SHAKY_MEAN**2).any():
            text = (
                "The mean that these CVs divide by is itself poorly known, so the intervals of the "
                f"inner rows may be too narrow. {fit.spec.counterpart} does not depend on it."
            )
            notes.append(Note(Rank.DOUBT, text))
    return notes


def _above_total_notes(shown: pd.DataFrame) -> list[str]:
    above = exceeds_total(shown)
    if not above.any():
        return []
    return [f"The upper limit of {listing(shown.index[above])} is above the total's. {ABOVE_TOTAL}"]


def study_notes(fit: Fit, shown: pd.DataFrame) -> list[Note]:
    """What to know of the components, and of the intervals `shown`."""
    analyses = fit.analyses
    usable = by_study(analyses, analyses.usable)[-1]
    if not usable.any():
        return []
    explanations = _negative_notes(analyses, usable) + _above_total_notes(shown)
    return _few_level_notes(fit, shown, usable) + ranked(Rank.EXPLANATION, explanations)
