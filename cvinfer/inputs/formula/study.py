"""The random factors of a precision study, and the terms that they form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..._errors import DataError
from ..columns.labels import Factor


@dataclass(frozen=True, eq=False)
class StudyTerms:
    """The right side of a precision study's formula."""

    #: Each has its name in ``labels.name``.
    factors: tuple[Factor, ...]
    #: Each random term as positions in `factors`, lowest degree first: a/b is (0,), (0, 1).
    terms: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        if not self.factors:
            raise DataError(
                "A precision study needs at least one factor, as in 'y ~ run' or 'y ~ site/day'. "
                "For one set of replicates, use NormalCV or LognormalCV."
            )

    @classmethod
    def nested(cls, factors: Sequence[Factor]) -> StudyTerms:
        """Each factor within the one before it. Those that have no name are given one."""
        named = []
        for depth, (codes, labels) in enumerate(factors, 1):
            default = "run" if len(factors) == 1 else f"factor {depth}"
            named.append(Factor(codes, labels.rename(default) if labels.name is None else labels))
        terms = tuple(tuple(range(depth + 1)) for depth in range(len(factors)))
        return cls(tuple(named), terms)
