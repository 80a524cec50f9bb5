"""Summaries so large that they are probably in percent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._errors import InputWarning
from ..inputs.arguments import Arguments
from .base import Check, Finding
from .given import Given


@dataclass(frozen=True)
class LargeCV(Finding):
    cv: float

    def evidence(self) -> str:
        return (
            f"cv is as large as {self.cv:g}. Are these percentages? cvinfer takes a CV as a "
            f"fraction: {self.cv:g}% is {self.cv / 100:g}."
        )


@dataclass(frozen=True)
class LargeGeometricSD(Finding):
    factor: float

    def evidence(self) -> str:
        return (
            f"geometric_std is as large as {self.factor:g}, but is a factor such as 1.5. If these "
            f"are geometric CVs as percentages, pass {self.factor:g}% as cv={self.factor / 100:g}."
        )


def _largest_beyond(arguments: Arguments, name: str, limit: float) -> float | None:
    """An argument's largest value, if it is over the limit. A large batch always has a few such."""
    values = arguments.arrays.get(name, np.empty(0))
    values = values[np.isfinite(values)]
    typical = np.max if arguments.keys is None else np.median
    return values.max() if values.size and typical(values) > limit else None


def _find(given: Given) -> Iterator[Finding]:
    arguments = given.data
    assert isinstance(arguments, Arguments)
    cv = _largest_beyond(arguments, "cv", 2 if given.spec.parameter.lognormal else 1)
    if cv and "cv" not in arguments.in_percent:
        yield LargeCV(cv)
    if factor := _largest_beyond(arguments, "geometric_std", 12):
        yield LargeGeometricSD(factor)


CHECK = Check("percentages", InputWarning, _find, lambda given: not given.has_rows)
