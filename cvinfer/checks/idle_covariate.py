"""A slope that adds nothing to the other covariates. Factors often do so by design."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import ModelWarning, quote
from ..designs.covariate_terms import SUBTRACT_MEAN
from .base import Check, Finding
from .given import Built


@dataclass(frozen=True)
class IdleSlope(Finding):
    covariate: str

    def evidence(self) -> str:
        return f"The covariate {quote(self.covariate)} adds nothing to the rest of the model."

    def advice(self) -> str:
        return (
            "Leave out a slope that is constant or restates other terms. If it is a power, "
            f"rounding may have hidden it: {SUBTRACT_MEAN}."
        )


def _find(built: Built) -> Iterator[Finding]:
    for name, cells in built.analyses.table.idle_slopes.items():
        yield IdleSlope(name, cells=cells)


def _applies(built: Built) -> bool:
    return "covariates" in built.analyses.spec.design.keywords


CHECK = Check("idle-covariate", ModelWarning, _find, _applies)
