"""What the check needs of a kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

from ..._errors import Caveat
from ...inputs.rows import Placed
from ...numerics.arrays import Array
from ...tables.table import GroupTable
from ..spec import Spec
from .columns import UnusedColumn, label_columns
from .evidence import Baseline, Candidate, Evidence
from .sample import Sample


class Effects(NamedTuple):
    """The share of the variance that a column explains in one analysis, in two ways."""

    #: With one effect for each level; and with effects that differ among the groups or units.
    shared: float
    nested: float

    @property
    def is_mostly_nested(self) -> bool:
        """Whether the shared effects are under half of all that it explains."""
        return self.shared < self.nested / 2

    @property
    def needs_nesting(self) -> bool:
        """Whether nested effects explain most of what shared ones leave."""
        return self.is_mostly_nested or 1 - self.nested < (1 - self.shared) / 2


class Scan(ABC):
    """A model, and the sample of its rows in which terms are tried."""

    def __init__(self, spec: Spec, table: GroupTable[Any], placed: Placed, sample: Sample) -> None:
        self.spec = spec
        self.table = table
        self.placed = placed
        self.rows = placed.rows
        self.sample = sample

    def of(self, sample: Sample) -> Self:
        """The same model, on other rows."""
        return type(self)(self.spec, self.table, self.placed, sample)

    def read(self, names: Iterable[object]) -> list[UnusedColumn]:
        """Those of some unused columns that are labels."""
        return label_columns(self.rows.unused, names, self.sample)

    @cached_property
    def columns(self) -> list[UnusedColumn]:
        """All the unused columns that are labels."""
        return self.read(self.rows.unused.label_names)

    @property
    @abstractmethod
    def baseline(self) -> Baseline:
        """The model as a regression."""

    @property
    @abstractmethod
    def variance(self) -> str:
        """What its residual variance is called."""

    @property
    def residuals(self) -> Array:
        """What the model leaves of each of the sample's values."""
        return self.baseline.residuals

    @abstractmethod
    def own_candidates(self) -> Iterator[Candidate]:
        """Terms that can be made of the call's own factors."""

    @abstractmethod
    def test(self, column: UnusedColumn) -> list[Evidence]:
        """A column with one effect for each level, and then within each factor worth trying."""

    @abstractmethod
    def advice(self, column: UnusedColumn, analysis: int, effects: Effects) -> str:
        """The calls that take a column into account."""

    def is_cluster(self, column: UnusedColumn) -> bool:
        """Whether a column's levels are units of each group, which a comparison ignores."""
        return False

    def layout_caveats(self, is_reported: Array) -> Iterator[Caveat]:
        """What the labels show by themselves, in analyses of which the tests report nothing."""
        yield from ()
