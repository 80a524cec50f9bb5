"""A group with so many non-detects that its estimates rest mostly on the model."""

from collections.abc import Iterator

import numpy as np

from .._errors import ModelWarning
from ..analysis.analyses import Analyses
from .base import Check, Finding, Wording

_HEAVY = 0.8
_CENSORED = Wording(
    f"Over {_HEAVY:.0%} of the values are censored{{where}}.",
    "The results rest mostly on the lognormal assumption. Report the share detected beside them.",
)


def _find(analyses: Analyses) -> Iterator[Finding]:
    table = analyses.table
    cells = np.sort(analyses.usable_cells)
    censored = table.stats.limits.beyond[:, cells].sum(axis=0)
    if (heavy := cells[censored > _HEAVY * table.nobs[cells]]).size:
        yield Finding(_CENSORED, cells=heavy)


def is_censored(analyses: Analyses) -> bool:
    return "censored" in analyses.spec.design.keywords


CHECK = Check("heavy-censoring", ModelWarning, _find, is_censored)
