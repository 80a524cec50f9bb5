"""A common value that the groups evidently do not share."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.fit import Fit
from ..designs import NormalSamples
from ..designs.statistics import Regressed
from ..estimators import Bartlett, Estimator, Exact, LikelihoodRatio, Skovgaard
from ..questions import Equality
from .base import FALSE_ALARMS, Check, Finding, Wording
from .cv_trend import LEAST_UNITS

#: The CVs of many groups of this size, or less, differ too much by chance and by their tails.
_SMALL = 5
_UNEQUAL = Wording(
    "The groups' {noun}s differ (p = {pvalue:.2g}, {method}), so one common {noun} may mislead."
)


def _quick_test(question: Equality) -> Estimator:
    """The best test of equality that simulates nothing."""
    if isinstance(question.stats, Regressed):
        return Exact()
    if not isinstance(question.stats, NormalSamples):
        return LikelihoodRatio()
    return Bartlett() if question.parameter.marginal else Skovgaard()


def _find(fit: Fit) -> Iterator[Finding]:
    """A fit by the jackknife is tested by it, as the other tests assume normal tails."""
    analyses = fit.analyses
    _, pooled = next(analyses.questions())
    if (pooled.stats.variance == 0).any():
        return
    question = Equality(pooled.parameter, pooled.stats)
    test = _quick_test(question)
    if fit.estimator.data_needs.inflation:
        each = analyses.table.holding(analyses.jackknifed.cells).gather(analyses.cells[:, None])
        question, test = Equality(pooled.parameter, each), fit.estimator
    pvalue = float(test.homogeneity(question).larger[0])
    if pvalue < FALSE_ALARMS:
        facts = {"noun": fit.spec.noun, "pvalue": pvalue, "method": test.name}
        yield Finding(_UNEQUAL, facts, is_grave=False)


def _applies(fit: Fit) -> bool:
    """For the CV of many small units, ``cv-trend`` asks the better question."""
    analyses = fit.analyses
    sizes = analyses.table.nobs[analyses.cells]
    if analyses.is_batch or not fit.spec.question.pools or len(sizes) < 2:
        return False
    are_small_units = len(sizes) >= LEAST_UNITS and np.median(sizes) <= _SMALL
    return not (fit.spec.parameter.is_spread and are_small_units)


CHECK = Check("unequal-groups", ModelWarning, _find, _applies)
