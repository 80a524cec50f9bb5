"""Read the name of a column, a row or a level as words.

A name's *title* is its words in lower case, with one space between them, so that "Period_No" and
"periodNo" are both "period no". The patterns here are for whole titles.
"""

import re
from functools import lru_cache

SUBJECTS = r"id|(u?subj(ect)?|patient|participant|volunteer|animal) ?(no|nr|num|number|id)?"
PERIODS = r"(study |a|trt |treatment )?(period|per|prd)( (no|nr|num|number|id|n|c))?"
SEQUENCES = r"(trt ?|treatment )?(sequence|seq)( (no|nr|num|number|id|n|p|a|group))?"
REPLICATES = r"(rep|replicate|repeat|duplicate)s?( (no|nr|number|id))?"
QUALIFIERS = r".*(qualifier|detection ?condition|\bqual\b|\bremark (cd|code)).*"

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


def words(name: object) -> list[str]:
    """Split a name at its punctuation, its digits and its capitals: 'log2PeakArea' has four."""
    return _WORD.findall("" if name is None else str(name))


@lru_cache(maxsize=2**12, typed=True)
def title(name: object) -> str:
    """A name's words in lower case."""
    return " ".join(words(name)).lower()


def is_named(name: object, pattern: str) -> bool:
    """Whether a name's title fits a pattern."""
    return re.fullmatch(pattern, title(name)) is not None


def without_unit(name: object) -> str:
    """A name's title, without a unit in brackets."""
    return title(re.sub(r"(?<=.)[(\[]\D*[)\]]", "", str(name)))
