"""The package's error and warnings, and the wording that its messages share."""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import islice
from types import FrameType


class DataError(ValueError):
    """The data cannot be used. The message names the place and the remedy."""


class DataWarning(UserWarning):
    """The data, or the request, can be used but look doubtful. The base of the three kinds."""


class InputWarning(DataWarning):
    """The table, or an argument, may have been misread."""


class ModelWarning(DataWarning):
    """The data contradict the model that was fitted."""


class MethodWarning(DataWarning):
    """The method suits these data badly."""


#: The list that takes the warnings in place of the caller, inside `held_warnings`.
_HELD: ContextVar[list[DataWarning] | None] = ContextVar("held", default=None)
#: A warning points at the first line that is in neither of these. Our decorators run in the second.
_INTERNAL = (os.path.dirname(__file__) + os.sep, contextlib.__file__)


def warn(message: str, kind: type[DataWarning]) -> None:
    """Issue a warning that points at the caller's line, however deep we are."""
    if (held := _HELD.get()) is not None:
        held.append(kind(message))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_INTERNAL):
        frame = frame.f_back
        level += 1
    warnings.warn(message, kind, stacklevel=level)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[DataWarning]]:
    """Collect the package's warnings in a list, instead of issuing them."""
    held: list[DataWarning] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def quote(item: object) -> str:
    """Show text in quotes and anything else as it prints, inside a tuple or a list too."""
    if isinstance(item, tuple | list):
        inner = ", ".join(map(quote, item))
        return f"[{inner}]" if isinstance(item, list) else f"({inner})"
    return repr(str(item)) if isinstance(item, str) else str(item)


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items of a list that may be very long."""
    shown = [quote(item) for item in islice(items, most + 1)]
    return ", ".join(shown[:most]) + (" and others" if len(shown) > most else "")


def plural(count: int, noun: str, nouns: str = "") -> str:
    """Write a count with its noun: '1 row', '2 rows'."""
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def span(counts: Iterable[float]) -> str:
    """Write some counts as their range: '5', or '2 to 5'."""
    ordered = sorted(set(counts)) or [0]
    return " to ".join(f"{int(count):,}" for count in dict.fromkeys([ordered[0], ordered[-1]]))


def suggestion(name: object, choices: Iterable[object]) -> str:
    """Offer the choice nearest to a misspelt name, or nothing."""
    folded = {str(choice).casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {quote(folded[nearest[0]])}?" if nearest else ""
