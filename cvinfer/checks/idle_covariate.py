"""A slope that adds nothing to the other covariates. Factors often do so by design."""

from collections.abc import Iterator

from .._errors import ModelWarning
from ..designs.covariate_terms import SUBTRACT_MEAN
from .base import Check, Finding, Wording
from .given import Built

_IDLE = Wording(
    "The covariate {name!r} adds nothing to the rest of the model{where}.",
    "Leave out a slope that is constant or restates other terms. If it is a power, rounding may "
    f"have hidden it: {SUBTRACT_MEAN}.",
)


def _find(built: Built) -> Iterator[Finding]:
    for name, cells in built.analyses.table.idle_slopes.items():
        yield Finding(_IDLE, {"name": name}, cells)


def _applies(built: Built) -> bool:
    return "covariates" in built.analyses.spec.design.keywords


CHECK = Check("idle-covariate", ModelWarning, _find, _applies)
