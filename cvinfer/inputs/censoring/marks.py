"""What laboratories write in place of a number, or beside it."""

import re
from enum import IntEnum

import numpy as np


class Mark(IntEnum):
    """What an entry says about its value. Of several qualifiers, the last in this order counts."""

    #: A plain number, a blank, or a remark that leaves the value as it is.
    NONE = 0
    DETECTED = 1
    NOT_REPORTED = 2
    BELOW = 3
    ABOVE = 4
    REJECTED = 5
    #: Out of range, without saying on which side.
    UNCLEAR = 6
    UNKNOWN = 7


#: Full-width characters and the true minus. NFKC would also read 10² as 102.
_ORDINARY = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}
BLANKS = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>"}
NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_LESS = r"(?:<=?|=<|≤|less than|lt)"
_MORE = r"(?:>=?|=>|≥|(?:greater|more) than|gt)"
_LOWER_LIMIT = (
    r"(?:the )?(?:l?lo[dq]|llq|[mrl]?dl|m?rl|pql|ql|min|range|limit"
    r"|(?:(?!upper)[a-z-]+ ){0,3}(?:dt|detect(?:ion)?|reporting|quant\w*)(?: limit| level)?"
    r"|(?:lower )?limit of (?:detection|quanti\w+))"
)
_UPPER_LIMIT = (
    r"(?:the )?(?:ulo?q|max|(?:operating |calibration |measuring )?range"
    r"|(?:upper )?(?:quanti\w+ )?limit)"
)
_NON_DETECT = r"(?:n[./]?d\.?|bdl|bl?lo?[dq]|bql|brl|(?:non|not|un)[- ]?detect(?:ed|able)?)"

#: The first pattern that fits decides. Any group in it is the number.
_PATTERNS = [
    (Mark.BELOW, rf"(?:{_NON_DETECT} ?)?{_LESS} ?{NUMBER}(?: ?uj?)?"),
    (Mark.BELOW, rf"{NUMBER} ?(?:uj?|nd)"),
    (Mark.BELOW, rf"{_NON_DETECT} ?\((?:{_LESS} ?)?{NUMBER}\)"),
    (Mark.BELOW, rf"\*?{_NON_DETECT}(?: at {_LOWER_LIMIT})?|not present"),
    (Mark.BELOW, rf"uj?|l?lo[dq]|[mr]dl|oor ?<|under ?range|{_LESS}"),
    (Mark.BELOW, rf"(?:\*?present )?(?:{_LESS}|below) ?{_LOWER_LIMIT}"),
    (Mark.BELOW, r"between (?:\w+ )?detect\w* and quant\w* limits?"),
    (Mark.ABOVE, rf"{_MORE} ?{NUMBER}"),
    (Mark.ABOVE, rf"ove?r ?(?:flo?w|range)?|oor ?>|a?ulo?q|alo?q|aql|tntc|sat(?:urated)?|{_MORE}"),
    (Mark.ABOVE, rf"(?:\*?present )?(?:{_MORE}|above) ?{_UPPER_LIMIT}|\*present ?>ql"),
    (Mark.DETECTED, rf"= ?{NUMBER}"),
    (Mark.DETECTED, rf"{NUMBER} ?j[-+]?"),
    (Mark.DETECTED, r"=|j[-+]?|detect(?:ed)?"),
    (Mark.NOT_REPORTED, r"not (?:reported|analy[sz]ed|sampled|measured)"),
    (Mark.UNCLEAR, r"[<>≤≥].*|range\?|oor|out of range|no.?(?:c[tq]|peak|signal|amp).*|trace"),
    (Mark.UNCLEAR, r"n[./]?q\.?|(?:non|not|un)[- ]?(?:detect|determin|quantif).*|undet\.?"),
    (Mark.UNCLEAR, r"(?:below|above|b[ld]o?[qld]).*"),
]
_COMPILED = [(mark, re.compile(pattern)) for mark, pattern in _PATTERNS]

#: True means below the limit.
FLAGS = {
    **dict.fromkeys(["true", "1", "1.0", "yes", "y"], Mark.BELOW),
    **dict.fromkeys(["false", "0", "0.0", "no", "n"], Mark.DETECTED),
}
#: The qualifiers of one letter, which may run together, as in "UJ".
LETTERS = {
    "u": Mark.BELOW,
    "j": Mark.DETECTED,
    "r": Mark.REJECTED,
    "b": Mark.NONE,  # also found in a blank
    "d": Mark.NONE,  # diluted
    "e": Mark.NONE,  # estimated
    "h": Mark.NONE,  # held too long
}
#: These letters together may be an abbreviation: "below detection".
_NOT_LETTERS = {"bd"}
_PUNCTUATION = re.compile(r" ?[;,/|] ?")


def plain_text(entry: object) -> str:
    """An entry in lower case, with ordinary signs and single spaces."""
    return " ".join(str(entry).translate(_ORDINARY).lower().split())


def read_mark(text: str) -> tuple[float, Mark]:
    """The number in some plain text, or NaN, and what is said about it."""
    if text in BLANKS:
        return np.nan, Mark.NONE
    if "_" in text:  # Python reads 1_0 as 10
        return np.nan, Mark.UNKNOWN
    try:
        return float(text), Mark.NONE
    except ValueError:
        for mark, pattern in _COMPILED:
            if found := pattern.fullmatch(text):
                return float(found[1]) if found.lastindex else np.nan, mark
    return np.nan, Mark.UNKNOWN


def read_qualifier(text: str) -> Mark:
    """What some plain text says of the value beside it: a phrase, a code, or several as 'h;j'."""
    whole = _read_code(text)
    if whole != Mark.UNKNOWN:
        return whole
    # A space parts letters alone: a phrase, such as "> lod", is not the sum of its words.
    is_letters = set(text) <= {*LETTERS, " "}
    parts = text.split() if is_letters else _PUNCTUATION.split(text)
    marks = {_read_code(part) for part in parts}
    return Mark.UNKNOWN if {Mark.BELOW, Mark.ABOVE} <= marks else max(marks)


def _read_code(text: str) -> Mark:
    if 0 < len(text) <= 3 and set(text) <= LETTERS.keys() and text not in _NOT_LETTERS:
        return max(LETTERS[letter] for letter in text)
    if text == "rejected":
        return Mark.REJECTED
    number, mark = read_mark(text)
    return mark if np.isnan(number) and mark != Mark.UNCLEAR else Mark.UNKNOWN
