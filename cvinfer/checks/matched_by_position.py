"""Arguments that were matched in one way, though their labels suggest another."""

from .._errors import InputWarning
from .base import Check, Finding, Wording
from .given import Given


def _find(given: Given) -> list[Finding]:
    """Only the reader that made a match knows the labels, so it supplies the words."""
    texts = dict.fromkeys(map(str, given.matching))
    return [Finding(Wording("{text}"), {"text": text}) for text in texts]


CHECK = Check("matched-by-position", InputWarning, _find)
