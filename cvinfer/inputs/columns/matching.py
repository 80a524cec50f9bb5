"""The one rule by which the entries of different arguments are put together.

Arguments are matched by label if each brought its own labels, and otherwise by position. An
index that we invent takes no part, and row numbers are never taken for names.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataError, InputWarning, listing, plural, warn
from ...numerics.arrays import Array
from .labels import tidy_label

_EITHER = (
    "Use .to_numpy() to match by position or, if they are names, say so with .rename_axis('group')."
)


def own_labels(given: Any, axis: int = 0) -> pd.Index | None:
    """The labels that an argument brought. Only pandas objects have any."""
    return given.axes[axis] if isinstance(given, pd.Series | pd.DataFrame) else None


def keyed(given: Any) -> Any:
    """A dict as a Series, whose keys never pass for row numbers; anything else as it is."""
    if not isinstance(given, Mapping):
        return given
    series = pd.Series(given)
    return series.set_axis(series.index.astype(object))


def is_numbering(index: pd.Index) -> bool:
    """Whether an index looks like row numbers, in whatever order sorting has left them."""
    return index.name is None and index.dtype.kind in "iu"


def is_default(index: pd.Index) -> bool:
    """Whether an index is the 0, 1, 2, ... that pandas supplies."""
    return is_numbering(index) and index.equals(pd.RangeIndex(len(index)))


def is_column(given: Any) -> bool:
    """Whether this is a Series with a name, as a frame's column is."""
    return isinstance(given, pd.Series) and given.name is not None


def query_keys(index: pd.Index, name: str) -> None:
    """Warn of labels 0, 1, 2, ..., which are row numbers in that order and keys in any other."""
    if set(index) == set(range(len(index))):
        taken = "are taken for the groups' names, but may be row numbers"
        if is_default(index):
            taken = "are taken for row numbers, but may be the groups' names"
        warn(
            f"The labels {listing(index)} of {name} {taken}, which would pair them "
            f"differently. {_EITHER}",
            InputWarning,
        )


def _is_shuffled(index: pd.Index, other: pd.Index) -> bool:
    """Whether `index` is row numbers out of their order, where `other` has names."""
    return is_numbering(index) and not index.is_monotonic_increasing and not is_numbering(other)


def _says_nothing(index: pd.Index, other: pd.Index) -> bool:
    """Whether `index` only numbers its rows, where `other` has labels of another kind."""
    if not is_numbering(index):
        return False
    if other.inferred_type in ("integer", "floating"):
        return is_default(index) and (other.name is not None or not other.isin(index).any())
    return other.nlevels > 1 or not other.astype(str).isin(index.astype(str)).any()


def _locate(own: pd.Index, wanted: pd.Index) -> Array | None:
    """Where each wanted label is among an argument's own; None unless each is there once."""
    if own.equals(wanted):
        return np.arange(len(own))
    if own.nlevels != wanted.nlevels or not own.is_unique:
        return None
    if own.nlevels > 1 and None not in own.names and set(own.names) == set(wanted.names):
        own = own.reorder_levels(wanted.names)
    found = own.get_indexer(wanted)
    return found if (found >= 0).all() else None


class Axis:
    """The rows, or the groups, that several arguments each have an entry for.

    Parameters
    ----------
    size : int
    *labels : Index or None
        Those of the argument that sets the order, if it brought any.
    noun : str
        What a message calls an entry.
    """

    def __init__(self, size: int, *labels: pd.Index | None, noun: str = "row") -> None:
        self.size = size
        self._noun = noun
        #: Each kind of label that has been brought, in the order of the axis.
        self.brought = [index for index in labels if index is not None]
        self._certain = len(self.brought)

    @property
    def index(self) -> pd.Index:
        """Names for the entries, to show and never to match by."""
        return self.brought[0] if self.brought else pd.RangeIndex(self.size)

    def has_labels(self, labels: pd.Index) -> bool:
        """Whether these are the labels of the entries, in any order."""
        alike = (known for known in self.brought if len(known) == len(labels))
        return any(labels.equals(known) or set(labels) == set(known) for known in alike)

    def match(self, entries: Any, labels: pd.Index | None, name: object, axis: int = 0) -> Any:
        """Put an array or a pandas object, which brought these labels or none, in order."""
        if entries.shape[axis] != self.size:
            raise DataError(
                f"{name} has {plural(entries.shape[axis], 'entry', 'entries')} but the data have "
                f"{plural(self.size, self._noun)}. Give one for each {self._noun}."
            )
        if labels is None or any(labels.equals(known) for known in self.brought):
            return entries
        for position, known in enumerate(self.brought):
            if known.is_unique and (order := _locate(labels, known)) is not None:
                if position >= self._certain:
                    warn(
                        f"{name} was put in the order of an earlier Series, but the first "
                        "argument has no such labels and is matched to that Series by position. "
                        "Check that this is right, or take every argument from one frame.",
                        InputWarning,
                    )
                return entries.take(order, axis=axis)
            if not (_says_nothing(labels, known) or _says_nothing(known, labels)):
                raise DataError(
                    f"{name} is labelled {listing(labels)}, and the data {listing(known)}. These "
                    f"at best partly match, so it is unclear which {self._noun}s belong together. "
                    "Take both from one frame, or use .to_numpy() to pair them by position."
                )
        for known in self.brought:
            if _is_shuffled(labels, known) or _is_shuffled(known, labels):
                raise DataError(
                    f"{name} is labelled {listing(labels)}, and the data {listing(known)}. One has "
                    f"names and the other reordered row numbers, so their {self._noun}s may not "
                    "correspond. Give both the same index, or use .to_numpy() to pair them by "
                    "position."
                )
        self.brought.append(labels)
        return entries


def shares_names(given: Any, labels: pd.Index) -> bool:
    """Whether an argument is a Series keyed by names, some of which are among these labels."""
    if not isinstance(given, pd.Series) or is_numbering(given.index):
        return False
    return not set(map(tidy_label, labels)).isdisjoint(map(tidy_label, given.index))


def by_name(given: pd.Series, labels: pd.Index, name: str) -> pd.Series:
    """The entry for each label, from a Series that may have entries to spare."""
    positions = {tidy_label(key): position for position, key in enumerate(given.index)}
    if len(positions) < len(given):
        raise DataError(
            f"{name} has several entries with one label. Give one for each of {listing(labels)}, "
            "or use .to_numpy() if it has one for each row."
        )
    wanted = [tidy_label(label) for label in labels]
    if lacking := [label for label in wanted if label not in positions]:
        raise DataError(
            f"{name} lacks an entry for {listing(lacking)}; it has {listing(given.index)}. Add "
            "it, as NaN if there is none, or use .to_numpy() to match by position."
        )
    return given.take([positions[label] for label in wanted])


def look_up(given: Any, index: pd.Index, name: str) -> Array:
    """Match an argument to a table of results.

    A Series may have entries to spare, and may be keyed by only some of the levels.
    """
    given = keyed(given)
    own = own_labels(given)
    if own is None or own.equals(index):
        return np.asarray(given)
    keys = _levels_like(own, index)
    found = [order for key in keys if (order := _locate(own, key)) is not None]
    if not own.is_unique:
        raise ValueError(f"{name} has several entries for {listing(own[own.duplicated()])}.")
    if not found:
        lacking = [key for key in keys[0].unique() if key not in set(own)]
        raise ValueError(
            f"{name} lacks an entry for {listing(lacking)}. Label it as the estimates are, or "
            "pass a plain array in their order."
        )
    if len(found) > 1:
        raise ValueError(
            f"The labels of {name} fit both the analyses and the groups. Say which they are with "
            ".rename_axis(), or key it by both."
        )
    in_order = np.array_equal(pd.unique(found[0]), np.arange(len(own)))
    if is_numbering(own) and not in_order:
        if is_column(given) or is_default(own) or is_default(index):
            raise ValueError(
                f"The labels of {name} look like row numbers, and are not in the order of the "
                f"estimates. {_EITHER}"
            )
        query_keys(own, name)
    return np.asarray(given)[found[0]]


def _levels_like(own: pd.Index, index: pd.Index) -> list[pd.Index]:
    """The parts of `index` that labels with fewer levels may refer to."""
    depth = own.nlevels
    every = range(index.nlevels)
    if depth >= index.nlevels:
        return [index]
    choices = [list(every[:depth]), list(every[-depth:])]
    if all(name is not None and index.names.count(name) == 1 for name in own.names):
        choices = [[index.names.index(name) for name in own.names]]
    parts = [[index.get_level_values(level) for level in choice] for choice in choices]
    return [pd.MultiIndex.from_arrays(part) if depth > 1 else part[0] for part in parts]
