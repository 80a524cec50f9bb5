"""Labels that may be several spellings of one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._errors import InputWarning
from ..inputs.columns.labels import tidy_label
from ..numerics.arrays import Array
from .base import Check, Finding
from .given import Given, LabelColumn

#: Cyrillic letters that look like Latin ones, and the kinds of dash.
_LOOK_ALIKES = dict(
    zip("авекмнорстух\u2010\u2012\u2013\u2014\u2212", "abekmhopctyx-----", strict=True)
)
#: Hyphens are kept, as day -1 is not day 1. So are zeros and spaces inside a number.
_IGNORED = [
    re.compile(pattern, re.MULTILINE)
    for pattern in (
        r'\*|"|</?[a-z]+>|&nbsp;',  # asterisks, quotes and markup
        r"\x1b\[[\d;]*m|[\x00-\x08]",  # control characters
        r"0(?<![\d.,:]0)0*(?=\d)",  # leading zeros
        r" (?<!\d )| (?!\d)",  # spaces
        r"\.0*$",  # a final full stop, or .0
    )
]
#: A message shows this many sets of spellings.
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Spellings(Finding):
    column: str
    #: Each set of labels that are alike, as the caller typed them.
    sets: list[list[str]]

    def evidence(self) -> str:
        shown = "; ".join(" and ".join(map(_visible, each)) for each in self.sets[:_MOST_SHOWN])
        others = "; and others" if len(self.sets) > _MOST_SHOWN else ""
        return f"In {self.column}, labels that look alike are kept apart: {shown}{others}."

    def advice(self) -> str:
        return "If they are the same, correct their spelling."


def _visible(label: str) -> str:
    """A label in quotes. Its escapes follow, as other characters may look just the same."""
    return repr(label) if ascii(label) == repr(label) else f"{label!r} ({label!a})"


def _folded(labels: Sequence[str]) -> list[str]:
    """Each label without the differences of spelling. They are done at once, as one text."""
    text = "\n".join(labels)
    if text.count("\n") >= len(labels):
        text = "\n".join(label.replace("\n", " ") for label in labels)
    text = unicodedata.normalize("NFKC", text).casefold()
    for letter, replacement in _LOOK_ALIKES.items():  # far quicker than str.translate
        text = text.replace(letter, replacement)
    for pattern in _IGNORED:
        text = pattern.sub("", text)
    return text.split("\n")


def _rows_concerned(given: Given, column: LabelColumn, key: Array) -> Array:
    """The rows whose label shares its key. Two units matter only where they share an analysis."""
    codes = column.factor.codes
    is_shared = np.append(np.bincount(key)[key] > 1, False)
    concerned = is_shared[codes]
    if column.role not in ("groups", "by"):
        own = pd.Series(codes[concerned])
        places = [given.analysis[concerned], key[codes[concerned]]]
        concerned[concerned] = own.groupby(places).transform("nunique") > 1
    return concerned


def _as_typed(given: Given) -> dict[object, str]:
    """The caller's own spelling of each label, whose spaces reading may have changed."""
    columns = given.rows.typed_labels if given.has_rows else ()
    entries = (
        entry for column in columns if column.dtype.kind in "OU" for entry in column.unique()
    )
    return {tidy_label(entry): entry for entry in entries if isinstance(entry, str)}


def _find(given: Given) -> Iterator[Finding]:
    for column in given.label_columns:
        codes, index = column.factor
        if index.inferred_type != "string":
            continue
        labels = list(map(str, index.tolist()))
        keys = _folded(labels)
        if len(set(keys)) == len(keys):
            continue
        key, _ = pd.factorize(np.array(keys, dtype=object))
        rows = _rows_concerned(given, column, key)
        typed = _as_typed(given)
        sets: dict[int, list[str]] = {}
        for code in np.unique(codes[rows]):
            sets.setdefault(key[code], []).append(typed.get(labels[code], labels[code]))
        if sets:
            yield Spellings(column.title, list(sets.values()), rows=rows)


CHECK = Check("similar-labels", InputWarning, _find)
