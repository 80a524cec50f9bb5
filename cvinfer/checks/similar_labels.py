"""Labels that may be several spellings of one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from .._errors import InputWarning
from ..inputs.columns.labels import tidy_label
from ..numerics.arrays import Array
from .base import Check, Finding, Wording
from .given import Given, LabelColumn

#: Cyrillic letters that look like Latin ones, and the kinds of dash.
_FOREIGN = "авекмнорстух\u2010\u2012\u2013\u2014\u2212"
_PLAIN = "abekmhopctyx-----"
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
#: A message shows this many labels.
_MOST_SHOWN = 6

_SPELLINGS = Wording(
    "In {column}, labels that look alike are kept apart: {labels}.",
    "If they are the same, correct their spelling.",
)


def _visible(label: str) -> str:
    """A label in quotes. Its escapes follow, as other characters may look just the same."""
    return repr(label) if ascii(label) == repr(label) else f"{label!r} ({label!a})"


def _folded(labels: Sequence[str]) -> list[str]:
    """Each label without the differences of spelling. They are done at once, as one text."""
    text = "\n".join(label.replace("\n", " ") for label in labels)
    text = unicodedata.normalize("NFKC", text).casefold()
    for letter, replacement in zip(_FOREIGN, _PLAIN, strict=True):  # str.translate is slow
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
    texts = (column.unique() for column in columns if column.dtype.kind in "OU")
    return {tidy_label(entry): entry for entry in chain(*texts) if isinstance(entry, str)}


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
        if alike := sorted(np.unique(codes[rows]), key=key.__getitem__):
            typed = _as_typed(given)
            shown = [_visible(typed.get(labels[k], labels[k])) for k in alike[:_MOST_SHOWN]]
            text = ", ".join(shown) + (" and others" if len(alike) > _MOST_SHOWN else "")
            yield Finding(_SPELLINGS, {"column": column.title, "labels": text}, rows=rows)


CHECK = Check("similar-labels", InputWarning, _find)
