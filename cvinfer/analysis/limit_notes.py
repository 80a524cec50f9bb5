"""Explain confidence limits that would surprise a reader."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from .analyses import Analyses
from .sample_means import four_digits, sample_means

_OFF_CENTRE = (
    "The estimate comes from the usual formula, which can be biased when groups are small. The "
    "interval is not built around it."
)
_DISCOUNTS = "It relies on the lognormal model to discount the largest values, and may be unsafe."


class LimitNote(NamedTuple):
    """What is surprising about the limits of one answer."""

    answer: int
    #: The start of a sentence, the figures that may end it, and the sentences that explain it.
    subject: str
    figures: str
    reason: str

    @property
    def text(self) -> str:
        return f"{self.subject}{self.figures and ': '}{self.figures}. {self.reason}"


def limit_notes(analyses: Analyses, estimate: Array, lower: Array, upper: Array) -> list[LimitNote]:
    """Each argument has an entry for each answer. One that is NaN gets no note."""
    outside = np.flatnonzero((estimate < lower) | (estimate > upper))
    reason = (analyses.description.off_centre or _OFF_CENTRE) if outside.size else ""
    subject = "The estimate lies outside its interval"
    notes = [LimitNote(answer, subject, "", reason) for answer in outside.tolist()]
    return [*_under_sample_means(analyses, upper), *notes]


def _under_sample_means(analyses: Analyses, upper: Array) -> Iterator[LimitNote]:
    """With non-detects, the sample mean is the least that it can be."""
    spec = analyses.spec
    table = analyses.table
    if spec.question.compares or (means := sample_means(table, spec.parameter)) is None:
        return
    cells = analyses.cells
    weight = table.nobs[cells] / np.maximum(analyses.nobs, 1)[analyses.answer]
    mean = np.bincount(analyses.answer, weight * np.nan_to_num(means.low[cells]), len(analyses))
    is_bound = np.bincount(analyses.answer, (means.low < means.high)[cells], len(analyses)) > 0
    for answer in np.flatnonzero((upper < mean) & analyses.usable).tolist():
        bound = "at least " if is_bound[answer] else ""
        figures = f"{four_digits(upper[answer])} against {bound}{four_digits(mean[answer])}"
        yield LimitNote(answer, "The upper limit is under the sample mean", figures, _DISCOUNTS)
