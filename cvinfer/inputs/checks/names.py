"""Every guess that is made from the name of a column, a row or a level.

A guess leads to a warning, and never changes a number. To teach cvinfer another name, add it to a
table here. The tables speak of a name's *title*: its words in lower case, with one space between
them, so that "Period_No" and "periodNo" are both "period no".
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..censoring.marks import Mark

# The design. Each pattern is for a whole title.

SUBJECTS = r"id|(u?subj(ect)?|patient|participant|volunteer|animal) ?(no|nr|num|number|id)?"
PERIODS = r"(study |a|trt |treatment )?(period|per|prd)( (no|nr|num|number|id|n|c))?"
SEQUENCES = r"(trt ?|treatment )?(sequence|seq)( (no|nr|num|number|id|n|p|a|group))?"
#: The level of a grid's header, or of its index, that numbers the replicates.
REPLICATES = r"(rep|replicate|repeat|duplicate)s?( (no|nr|number|id))?"

# Non-detects. Each pattern may be anywhere in a title.

_BELOW = r"(?:cen|cens|censored|nd|bdl|bl?lo?[dq]|bql|below|under|less|lt)"
_ABOVE = r"(?:right ?cens\w*|cens\w* right|over ?(?:range|flow)|a?ulo?q|alq|tntc|saturated)"
_DETECTED = r"(?:det(?! lim)|detect(?:ed|s|ion)?(?! lim)|quantifi(?:ed|able))"
#: What true means in a column of flags. The first pattern that is found decides.
_FLAG_MEANINGS = {
    rf">|\b{_ABOVE}\b": Mark.ABOVE,
    rf"\b(?:un|not|non) ?{_BELOW}\b": Mark.DETECTED,
    rf"[<≤]|\b{_BELOW}\b|\b(?:no[nt]?|un) ": Mark.BELOW,
    rf"^d |\b(?:is|was)?{_DETECTED}\b": Mark.DETECTED,
    r"\b(?:is|was)?(?:observed|measured|present|event)\b": Mark.DETECTED,
    r"\b(?:is|was)?(?:above|over|greater|gt|exceeds?)\b": Mark.ABOVE,
}
#: Columns of qualifiers, and of flags, that are worth a look when no argument names them.
_QUALIFIERS = re.compile(r"qualifier|detection ?condition|\bqual\b|\bremark (?:cd|code)")
_FLAGS = re.compile(
    r"\b(?:is|left|un)?(?:censor\w*|cens?|no[nt] ?detect\w*|undetected|bdl|bl?lo?q|bql|blod)\b"
    r"|\b(?:below|lt) ?(?:l?lo[dq]|[mr]?dl|detection)"
)
#: These mean so only alone: beside nothing but the response's name and the `_FILLERS`.
_FLAGS_ALONE = {"nd", "det", "detect", "detects", "detected", "detection"}
_FILLERS = {"is", "was", "flag", "flg", "ind", "indicator", "code", "result", "value", "yn"}

# Logarithms. Each pattern is for one word, unless it says otherwise.

#: The word may run on into a few common measures, as in "logauc".
_LOG = re.compile(r"(?:log|ln)(?:auc|cmax|conc|cfu|cpm|fc|tpm|pk|y)?|logged")
#: Units that are logs to base 2: Olink's and NULISA's.
_LOG2_UNITS = re.compile(r"(?:ext|\w*normali[sz]ed)?npx|npq")
#: Cycle thresholds, which are minus a log to base 2.
_CYCLES = {"ct", "cq", "crt", "dct", "ddct", "dcq", "ddcq", "dcrt", "ddcrt"}
_BESIDE_CYCLES = {"mean", "avg", "value", "values", "raw", "delta", "d", "dd", "rep"}
#: Beside these, "Ct" is a count or a scan.
_NOT_CYCLES = re.compile(
    r"plt|[wr]bc|(?:platelet|cell|retic|\w+cyte|\w+phil)s?|colony"
    r"|scan|dose|number|hu|image|volume|attenuation|density|pet|sd|std|cv"
)
#: Roche's crossing point is "Cp". Beside these, or a unit, that is a concentration in plasma.
_CONCENTRATION = re.compile(r"plasma|conc\w*|ss|max|min|trough|[munpµμ](?:g|m|mol)(?:[md]?l)?")
#: Anywhere in a name as written: what undoes a logarithm, and the slash of a unit.
_UNDOES_LOG = re.compile(r"\*\*|\b(?:exp\w*|power|pow)\(|anti.?log|un.?log|linear", re.IGNORECASE)
_PER_UNIT = re.compile(
    r"(?:copies|[cp]fu|mpn|cells|iu) ?/|/ ?\d* ?(?:[kdcmuµμn]?[lg]|[cm]?m[23²³])(?![a-z])",
    re.IGNORECASE,
)
#: Instruments write a small capital T with the Cyrillic letter.
_LOOK_ALIKES = str.maketrans({"\u0442": "t", "\u0422": "T", "\u0421": "C", "Δ": "d ", "∆": "d "})

# Columns and rows that hold no measurements

#: These words mark a computed one, wherever they stand in its name.
_COMPUTED = {
    "mean", "avg", "ave", "average", "median", "stdev", "stddev", "deviation", "cv", "rsd",
    "variance", "sem",
}  # fmt: skip
#: These do so as its whole name, however it is punctuated: "SD rats" are a strain.
_COMPUTED_ALONE = {"sd", "cov", "stderr", "sum", "diff", "difference", "bias"} | _COMPUTED
#: And these, unless it is a group: a standard, selenium, total against free.
_COMPUTED_OR_GROUP = {"std", "se", "var", "total", "range"}
#: In a long table, labels with one of these words may mark rows that summarise others.
SUMMARY_WORDS = _COMPUTED | {
    "sd", "std", "sum", "total", "subtotal", "range", "overall", "all", "pooled", "combined",
}  # fmt: skip
#: The whole titles among them that no subject or operator has. "SD" may be someone's initials.
SUMMARIES = (
    r"((grand|sub|overall|part|group|geo|geometric) ?)?"
    r"(mean|average|avg|median|range|total|sum|std? ?dev)s?|overall"
)
#: Alone, these name a column that is no replicate. With a number, as in "run 2", they may be one.
_DESCRIPTIVE = {
    "id", "nr", "number", "code", "name", "index", "row", "sample", "specimen", "subject",
    "patient", "lab", "laboratory", "site", "day", "date", "year", "run", "batch", "lot", "level",
    "group", "unit", "rep", "replicate", "dose", "nominal", "animal", "mouse", "rat", "well",
    "plate", "tube", "vial", "dilution",
}  # fmt: skip
_DESCRIPTIVE_OR_GROUP = {"n", "no", "count", "min", "max", "target"}
_DESCRIPTIVE_TITLES = r"(.* )?id|unnamed 0|(nominal|target) (conc\w*|value)"

#: A wide frame's names are asked about again for each response that is analysed.
_remembered = lru_cache(maxsize=2**15, typed=True)
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")


def words(name: object) -> list[str]:
    """Split a name at its punctuation, its digits and its capitals: 'log2PeakArea' has four."""
    return _WORD.findall("" if name is None else str(name))


@_remembered
def title(name: object) -> str:
    """A name's words in lower case."""
    return " ".join(words(name)).lower()


def is_named(name: object, pattern: str) -> bool:
    """Whether a name's title fits a pattern."""
    return re.fullmatch(pattern, title(name)) is not None


def flag_meaning(name: object) -> Mark:
    """What true means in a column of flags, as far as its name says. It is `BELOW` by default."""
    text = " ".join([title(name), *re.findall("[<≤>]", str(name))])
    found = (mark for pattern, mark in _FLAG_MEANINGS.items() if re.search(pattern, text))
    return next(found, Mark.BELOW)


def is_qualifier(name: object) -> bool:
    """Whether a column is named as a laboratory's qualifiers are."""
    return _QUALIFIERS.search(title(name)) is not None


@_remembered
def may_flag(name: object, response: object) -> bool:
    """Whether a column is named as if it marked non-detects, or detected values."""
    own = title(name)
    if _FLAGS.search(own) or _QUALIFIERS.search(own):
        return True
    if own == f"d {title(response)}":  # as ProUCL has them
        return True
    rest = set(own.split()) - _FILLERS - set(title(response).split())
    return len(rest) == 1 and rest <= _FLAGS_ALONE


def describes_another(name: object, response: object, columns: Iterable[object]) -> bool:
    """Whether a column is named after another than the response, as 'CuCen' is beside 'Cu'."""
    own = f" {title(name)} "
    measured = f" {title(response)} "
    if measured in own:
        return False
    others = (other for other in columns if other != name and not may_flag(other, response))
    titles = (f" {title(other)} " for other in others if title(other) not in _FILLERS | {"lab"})
    return any(other in own and other not in measured for other in titles)


class Logs(NamedTuple):
    """What kind of logarithm a response is."""

    #: None if it is not known.
    base: float | None
    #: Whether it is minus the logarithm.
    negated: bool = False
    #: Whether the name has other meanings, so that the values must look like cycles too.
    needs_cycles: bool = False
    #: Whether it may be a concentration, which can lie where cycles do but varies more.
    may_be_concentration: bool = False


def named_logs(name: object) -> Logs | None:
    """The logs that a name such as log2_area, logPK, NPX or Ct stands for."""
    text = str(name).translate(_LOOK_ALIKES)
    outside_units = _PER_UNIT.sub("", re.sub(r"[(\[].*", "", text))
    if _UNDOES_LOG.search(text) or re.search(r"[*/]", outside_units):
        return None
    parts = title(text).split()
    for word, after in pairwise([*parts, ""]):
        if _LOG.fullmatch(word):
            natural = np.e if word.startswith("ln") else None
            return Logs(float(after) if after in ("2", "10") else natural)
    if any(map(_LOG2_UNITS.fullmatch, parts)):
        return Logs(2.0)
    if re.search(r"\bp[IE]C50\b", text):
        return Logs(10.0, negated=True)
    if any(map(_NOT_CYCLES.fullmatch, parts)):
        return None
    if _CYCLES.isdisjoint(parts):
        has_unit = "/" in text or any(map(_CONCENTRATION.fullmatch, parts))
        if has_unit or {"Cp", "cp"}.isdisjoint(words(text)):  # "CP" is crude protein
            return None
        return Logs(2.0, negated=True, needs_cycles=True, may_be_concentration=True)
    # In lower case or in capitals, "ct" is as often a count, and "Crt" is also creatinine.
    is_alone = {part for part in parts if not part.isdigit()} <= _BESIDE_CYCLES | _CYCLES
    is_certain = bool({"Ct", "Cq"} & set(words(text))) or (is_alone and "crt" not in parts)
    return Logs(2.0, negated=True, needs_cycles=not is_certain)


def without_unit(name: object) -> str:
    """A name's title, without a unit in brackets."""
    return title(re.sub(r"(?<=.)[(\[]\D*[)\]]", "", str(name)))


def computed_words(name: object, is_group: bool, is_replicate: bool) -> set[str]:
    """The words that mark a column or a row as computed from others, as in 'Mean' or '%CV'."""
    parts = without_unit(name).split()
    alone = _COMPUTED_ALONE if is_group else _COMPUTED_ALONE | _COMPUTED_OR_GROUP
    is_numbered = any(map(str.isdigit, parts))
    anywhere = alone if is_replicate and not is_numbered else _COMPUTED
    joined = set(map("".join, pairwise(parts)))  # as in "St Dev" and "C.V."
    written = set(title(name).split())
    return ((written | joined) & anywhere) | ({"".join(parts)} & alone)


def summary_words(name: object) -> set[str]:
    """The words that make a label like a summary's, as in 'Site A total' or '%CV'."""
    return SUMMARY_WORDS.intersection(title(name).split())


def is_total(name: object) -> bool:
    """Whether a column or a row is named as a sum."""
    return "total" in without_unit(name).split()


def is_label(name: object, is_group: bool) -> bool:
    """Whether a column is named as labels are: 'Animal No', or 'Dose (mg)'."""
    text = without_unit(name)
    parts = set(text.split())
    if not parts or (is_group and parts <= _DESCRIPTIVE_OR_GROUP):
        return False
    is_descriptive = parts <= _DESCRIPTIVE | _DESCRIPTIVE_OR_GROUP
    return is_descriptive or re.fullmatch(_DESCRIPTIVE_TITLES, text) is not None
