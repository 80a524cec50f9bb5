"""What a check is, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .._errors import DataWarning
from ..numerics.arrays import Array

#: A check that uses a statistical test speaks of at most this share of clean analyses.
FALSE_ALARMS = 0.01

Subject = TypeVar("Subject")


@dataclass(frozen=True, kw_only=True)
class Finding(ABC):
    """One thing that a check saw. Each kind is a subclass, whose fields hold the numbers."""

    #: The table's cells that it concerns. None stands for all the data.
    cells: Array | None = None
    #: A check that runs before there is a table gives a mask of the rows instead.
    rows: Array | None = None
    #: Whether it deserves a warning, or only a note.
    is_grave: bool = True
    #: If a test found it, the p-value after adjustment for the check's other tests in its analysis.
    pvalue: float = 0.0

    @abstractmethod
    def evidence(self) -> str:
        """What was seen, in whole sentences. The runner says where."""

    def advice(self) -> str:
        """Why it matters and what to do. Findings with the same advice share one message."""
        return ""


@dataclass(frozen=True)
class Check(Generic[Subject]):
    """A named way in which data can be doubtful."""

    name: str
    kind: type[DataWarning]
    find: Callable[[Subject], Iterable[Finding]]
    #: Whether the check has anything to look at. This must be quick, as a skipped check asks too.
    applies: Callable[[Subject], bool] = lambda subject: True
