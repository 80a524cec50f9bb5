"""Find labels that may be several spellings of one, and say how to unify them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import listing, quote
from ...numerics.arrays import Array, partition

#: Up to so many spellings, the remedy names each one and leaves all other labels as they are.
_MOST_REPLACED = 10


class _Difference(NamedTuple):
    """One way in which two spellings may differ."""

    noun: str
    #: What removes it from text that has a label on each line, and the same step in pandas.
    remove: Callable[[str], str]
    code: str


def _deleting(noun: str, pattern: str) -> _Difference:
    remove = partial(re.compile(pattern, re.MULTILINE).sub, "")
    return _Difference(noun, remove, f".str.replace(r'{pattern}', '', regex=True)")


def _translating(noun: str, old: str, new: str) -> _Difference:
    def remove(text: str) -> str:  # far quicker than str.translate on a long text
        for letter, replacement in zip(old, new, strict=True):
            text = text.replace(letter, replacement)
        return text

    return _Difference(noun, remove, f".str.translate(str.maketrans({old!r}, {new!r}))")


#: Hyphens count, as day -1 is not day 1. So do zeros and spaces inside a number: 1.05 is not 1.5.
_DIFFERENCES = (
    _Difference(
        "full-width or look-alike letters",
        partial(unicodedata.normalize, "NFKC"),
        ".str.normalize('NFKC')",
    ),
    _Difference("case", str.casefold, ".str.casefold()"),
    _translating("Cyrillic letters", "авекмнорстух", "abekmhopctyx"),
    _translating("the kind of dash", "\u2010\u2012\u2013\u2014\u2212", "-----"),
    _deleting("asterisks, quotes or markup", r'\*|"|</?[A-Za-z]+>|&nbsp;'),
    _deleting("control characters", r"\x1b\[[\d;]*m|[\x00-\x08]"),
    _deleting("leading zeros", r"0(?<![\d.,:]0)0*(?=\d)"),
    _deleting("spaces", r" (?<!\d )| (?!\d)"),
    _deleting("a final full stop or .0", r"\.0*$"),
)


def folded(labels: Sequence[str], differences: Sequence[_Difference] = _DIFFERENCES) -> list[str]:
    """Each label without the differences of spelling. They are done at once, as one text."""
    text = "\n".join(labels)
    if text.count("\n") >= len(labels):
        text = "\n".join(label.replace("\n", " ") for label in labels)
    for difference in differences:
        text = difference.remove(text)
    return text.split("\n")


def look_alikes(keys: list[str]) -> list[Array]:
    """The positions of each set of labels that are the same when `folded`."""
    if len(set(keys)) == len(keys):
        return []
    codes, _ = pd.factorize(np.array(keys, dtype=object))
    shared = np.flatnonzero(np.bincount(codes)[codes] > 1)
    return [shared[same] for same in partition(codes[shared])]


def _differences(labels: pd.Index, sets: list[Array]) -> list[_Difference]:
    """Those that must be removed to unify these sets of labels."""
    spellings = labels[np.concatenate(sets)].tolist()
    needed = list(_DIFFERENCES)
    for difference in _DIFFERENCES:
        fewer = [each for each in needed if each is not difference]
        if len(set(folded(spellings, fewer))) <= len(sets):
            needed = fewer
    return needed


def describe(labels: pd.Index, sets: list[Array]) -> str:
    """Name some look-alikes, and how they differ."""
    nouns = " and ".join(each.noun for each in _differences(labels, sets)) or "spaces"
    return f"the labels {listing(labels[np.concatenate(sets)], 6)} differ only in {nouns}"


def unifying_code(labels: pd.Index, usual: Array, sets: list[Array], keep_order: bool) -> str:
    """The pandas methods that unify a column. `usual` is each label's commonest spelling."""
    code = ".astype('string').str.strip()"  # labels are shown without their stray spaces
    slips = [position for same in sets for position in same if position != usual[position]]
    if len(slips) > _MOST_REPLACED:
        return code + "".join(each.code for each in _differences(labels, sets))
    replacements = ", ".join(f"{quote(labels[n])}: {quote(labels[usual[n]])}" for n in slips)
    code += f".replace({{{replacements}}})"
    kept = labels.delete(slips)
    if keep_order and len(kept) <= _MOST_REPLACED and not kept.is_monotonic_increasing:
        code += f".astype(pd.CategoricalDtype({quote(kept.tolist())}))"
    return code
