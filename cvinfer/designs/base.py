"""What a design supplies, apart from its statistics: how to read rows, and what to say of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from ..inputs.arguments import Arguments
from ..inputs.rows import Placed
from ..numerics.arrays import Array
from ..parameters import Parameter
from ..tables.stats import GroupStats
from ..tables.table import GroupTable
from .statistics import Statistics

S = TypeVar("S", bound=Statistics)


class Cause(Enum):
    """The kinds of reason why an analysis has no answer, as a batch's report counts them."""

    NO_OBSERVATIONS = "no observations"
    ONE_OBSERVATION = "only one observation"
    TOO_FEW_VALUES = "too few different values"
    TOO_FEW_PAIRS = "too few complete pairs"
    NO_SPREAD = "no spread"
    MEAN_NOT_POSITIVE = "a mean at or below zero"
    OVERFLOW = "statistics that overflow"
    #: Reading the values, or laying out the design, found a fault.
    FAULTY_DATA = "faulty values or layout"
    NO_REFERENCE = "no reference group"
    TOO_FEW_GROUPS = "too few groups"
    TOO_MANY_GROUPS = "too many groups"
    FAILED = "the computation failed"


class Refusal(NamedTuple):
    """Which cells cannot be used, and the rest of a sentence that starts with a group's name."""

    fails: Array
    reason: str
    cause: Cause = Cause.TOO_FEW_VALUES


class Description(NamedTuple):
    """What reports say of a design."""

    #: Its line in the heading, and its footnotes.
    line: str = ""
    notes: tuple[str, ...] = ()
    #: Figures to show beside each cell's size, by their column in ``results.groups``.
    columns: Mapping[str, Array] = {}
    #: The title of the report, if it is not the question's.
    title: str = ""
    #: Why an estimate can lie outside its own interval.
    off_centre: str = ""
    #: What a likelihood method needs beyond the design's checks, to explain its failure.
    likelihood_needs: str = ""
    #: The CV that a regression common to all groups leaves, in a single analysis.
    residual_cv: float | None = None


@dataclass(frozen=True, eq=False)
class Residuals:
    """Values that are independent and normal within each sample, if the model holds."""

    values: Array
    #: The number of each one's sample. That is its cell's, unless a cell has several.
    sample: Array
    #: For each, the position of the observation to report if it is an outlier.
    row: Array

    def take(self, which: Array) -> Self:
        return type(self)(**{name: column[which] for name, column in vars(self).items()})

    def for_pooling(self) -> Residuals:
        """Residuals whose samples are independent of each other too."""
        return self


@dataclass(frozen=True)
class Design(ABC, Generic[S]):
    """How the data were collected. It reduces rows to statistics of type S, which do the rest."""

    #: What a user's estimator lists in its ``designs`` to be handed this one.
    name: ClassVar[str]
    #: The constructors' keywords that select it.
    keywords: ClassVar[frozenset[str]] = frozenset()
    #: The methods of a follow-up that no model declares, such as each group's own interval.
    follow_up: ClassVar[tuple[str, ...]] = ("rstar", "lr")

    @abstractmethod
    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[S]:
        """Reduce the rows to each cell's statistics."""

    def refusals(self, table: GroupTable[S]) -> list[Refusal]:
        """What makes a cell unusable. Each overrides those before it, and the general ones."""
        return []

    def describe(self, table: GroupTable[S]) -> Description:
        return Description()

    def residuals(
        self, table: GroupTable[S], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals | str:
        """What to test for normality, given the observations on some scale; or why not to."""
        return Residuals(values, table.observations().cell, np.arange(len(values)))


class FromSummaries(Design[S]):
    """A design whose statistics ``from_summary`` can supply."""

    @abstractmethod
    def from_summary(
        self, table: GroupTable[GroupStats], parameter: Parameter, arguments: Arguments
    ) -> GroupTable[S]:
        """Complete a table of sizes, means and variances, from the arguments that gave it."""


class Plannable(FromSummaries[S]):
    """A design that `simulate` and `sample_size` can make replicates of."""

    @abstractmethod
    def noise_sizes(self, truth: S) -> Array:
        """The sizes of the standard normal samples from which a replicate is made."""

    @abstractmethod
    def replicates(self, truth: S, mean_noise: Array, variance_noise: Array) -> S:
        """Samples from one set of populations, given those standard samples' statistics."""
