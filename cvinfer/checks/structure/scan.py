"""What the search needs of a kind of model, and the findings that it makes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...numerics.arrays import Array
from ..base import Finding
from ..given import Built
from ..unused_columns import UnusedColumn
from .columns import label_columns
from .evidence import Baseline, Evidence
from .sample import Sample


@dataclass(frozen=True)
class OmittedTerm(Finding):
    #: How a sentence about the term starts, and what the variance is called that it explains.
    subject: str
    variance: str
    share: float
    remedy: str

    def evidence(self) -> str:
        share = "over 99%" if self.share > 0.99 else f"{self.share:.0%}"
        return f"{self.subject} explains {share} of {self.variance}."

    def advice(self) -> str:
        return self.remedy


@dataclass(frozen=True)
class Layout(Finding):
    """What the labels show by themselves, without a test."""

    seen: str
    remedy: str

    def evidence(self) -> str:
        return self.seen

    def advice(self) -> str:
        return self.remedy


class Candidate(NamedTuple):
    """A term that the call leaves out."""

    evidence: Evidence
    subject: str
    variance: str
    #: What to do, given the number of an analysis that it concerns.
    remedy: Callable[[int], str]
    #: Whether its levels are units of each group, whose rows the intervals take as independent.
    narrows: bool = False


class Scan(ABC):
    """A model, and the sample of its rows in which terms are tried."""

    def __init__(self, built: Built, sample: Sample) -> None:
        self.built = built
        self.rows = built.given.rows
        self.table = built.analyses.table
        self.sample = sample

    @cached_property
    def columns(self) -> list[UnusedColumn]:
        """The unused columns that sort the sample's rows into sets."""
        return label_columns(self.built.given, self.sample)

    @property
    @abstractmethod
    def baseline(self) -> Baseline:
        """The model as a regression."""

    @property
    @abstractmethod
    def variance(self) -> str:
        """What its residual variance is called."""

    @abstractmethod
    def test(self, column: UnusedColumn) -> list[Evidence]:
        """A column with one effect for each level, and then within each factor worth trying."""

    @abstractmethod
    def remedy(self, column: UnusedColumn, analysis: int) -> str:
        """The calls that take a column into account."""

    def own_candidates(self) -> Iterator[Candidate]:
        """Terms that can be made of the call's own factors."""
        yield from ()

    def is_cluster(self, column: UnusedColumn) -> bool:
        """Whether a column's levels are units of each group, which a comparison ignores."""
        return False

    def layout_findings(self, is_silent: Array) -> Iterator[Finding]:
        """What the labels show, in the analyses that a mask says no test has warned of."""
        yield from ()
