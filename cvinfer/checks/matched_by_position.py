"""Arguments that were matched in one way, though their labels suggest another."""

from dataclasses import dataclass

from .._errors import InputWarning
from .base import Check, Finding
from .given import Given


@dataclass(frozen=True)
class DoubtfulMatch(Finding):
    """Only the reader that made the match knows the labels, so it supplies the words."""

    text: str

    def evidence(self) -> str:
        return self.text


def _find(given: Given) -> list[Finding]:
    return [DoubtfulMatch(text) for text in dict.fromkeys(map(str, given.matching))]


CHECK = Check("matched-by-position", InputWarning, _find)
