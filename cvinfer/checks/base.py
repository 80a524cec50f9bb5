"""What a check is, and what it returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from .._errors import DataWarning
from ..numerics.arrays import Array

#: A check that uses a statistical test speaks of at most this share of clean analyses.
FALSE_ALARMS = 0.01

Subject = TypeVar("Subject")


class Wording(NamedTuple):
    """The text of one kind of finding, with a field in braces for each fact."""

    #: What was seen. The runner fills any {where} with a place, as in " in group 'a'".
    evidence: str
    #: Why it matters and what to do. Findings with the same advice share one message.
    advice: str = ""


class Finding(NamedTuple):
    """One thing that a check saw."""

    wording: Wording
    #: The numbers and the names that fill the wording.
    facts: Mapping[str, Any] = {}
    #: The table's cells that it concerns, in order. None stands for all the data.
    cells: Array | None = None
    #: If a test found it, the p-value after adjustment for the check's other tests in its analysis.
    pvalue: float = 0.0
    #: Whether it deserves a warning, or only a note.
    is_grave: bool = True
    #: A check that runs before there is a table gives a mask of the rows in place of `cells`.
    rows: Array | None = None

    def evidence(self, place: str = "") -> str:
        return self.wording.evidence.format(**self.facts, where=place and f" in {place}")

    @property
    def advice(self) -> str:
        return self.wording.advice.format_map(self.facts)


@dataclass(frozen=True)
class Check(Generic[Subject]):
    """A named way in which data can be doubtful."""

    name: str
    kind: type[DataWarning]
    find: Callable[[Subject], Iterable[Finding]]
    #: Whether the check has anything to look at. This must be quick, as a skipped check asks too.
    applies: Callable[[Subject], bool] = lambda subject: True
