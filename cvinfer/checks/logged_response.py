"""A response that was logged once too often, or once too seldom."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputWarning, quote
from ..inputs.columns import names
from ..inputs.rows import Rows
from .base import Check, Finding
from .given import Given

#: The word may run on into a few common measures, as in "logauc".
_LOG = re.compile(r"(?:log|ln)(?:auc|cmax|conc|cfu|cpm|fc|tpm|pk|y)?|logged")
#: Units that are logs to base 2: Olink's and NULISA's.
_LOG2_UNITS = re.compile(r"(?:ext|\w*normali[sz]ed)?npx|npq")
#: Cycle thresholds, which are minus a log to base 2. "CP" in capitals is crude protein.
_CYCLES = re.compile(r"(?i:d?d?c(?:t|q|rt))|[Cc]p")
#: Beside these, such a word is a count, a scan or a concentration.
_NOT_CYCLES = re.compile(
    r"plt|[wr]bc|(?:platelet|cell|retic|\w+cyte|\w+phil)s?|colony|plasma|conc\w*|[mnp]?g|ml"
    r"|scan|dose|number|hu|image|volume|attenuation|density|pet|sd|std|cv"
)
#: Anywhere in a name as written: what undoes a logarithm, and the slash of a unit.
_UNDOES_LOG = re.compile(r"\*\*|\b(?:exp\w*|power|pow)\(|anti.?log|un.?log|linear", re.IGNORECASE)
_PER_UNIT = re.compile(
    r"(?:copies|[cp]fu|mpn|cells|iu) ?/|/ ?\d* ?(?:[kdcmuµμn]?[lg]|[cm]?m[23²³])(?![a-z])",
    re.IGNORECASE,
)
#: Instruments write a small capital T with the Cyrillic letter.
_LOOK_ALIKES = str.maketrans({"\u0442": "t", "\u0422": "T", "\u0421": "C", "Δ": "d ", "∆": "d "})
#: Within a group, cycle thresholds seldom have a larger CV.
_MOST_CYCLES_CV = 0.1


class Logs(NamedTuple):
    """What kind of logarithm a response is."""

    #: None if it is not known.
    base: float | None
    #: Whether it is minus the logarithm.
    is_negated: bool = False

    @property
    def keyword(self) -> str:
        if self.base is None:
            return "log_base= with their base"
        return "log_base='e'" if self.base == np.e else f"log_base={self.base:g}"


@dataclass(frozen=True)
class Logged(Finding):
    response: object
    logs: Logs
    #: Whether only its name says so. Otherwise the formula takes the logarithm.
    is_guess: bool
    #: What follows for this model, and what to do.
    consequence: str

    def evidence(self) -> str:
        kind = "minus a logarithm" if self.logs.is_negated else "a logarithm"
        if self.is_guess:
            return f"{quote(self.response)} is named like {kind}. If it is one, {self.consequence}"
        return f"{quote(self.response)} is {kind}, so {self.consequence}"


@dataclass(frozen=True)
class ZerosAmongLogs(Finding):
    response: object
    zeros: str

    def evidence(self) -> str:
        return (
            f"{quote(self.response)} is already logged, so zeros={self.zeros!r} applies to -inf, "
            "and each 0 is used as the log of 1. If it stands for a zero, replace it with -inf."
        )


def _are_cycles(rows: Rows, word: str) -> bool:
    """Whether the values lie where cycle thresholds do. Other spellings need more evidence."""
    values = pd.Series(np.abs(rows.response.values))
    if word in ("Ct", "Cq", "ct", "cq", "CT", "CQ") and names.title(rows.name) == word.lower():
        return bool(values.median() <= 60)
    if word in ("Ct", "Cq") or word.lower().startswith("d"):
        return bool(values.median() <= 60)
    cells = [factor.codes for factor in (rows.analyses, rows.groups) if factor is not None]
    samples = values.groupby(cells or np.zeros(len(values)))
    varies_much = (samples.std() / samples.mean()).dropna().median() > _MOST_CYCLES_CV
    values = values.dropna()
    return bool((values % 1).any() and values.between(5, 45).mean() >= 0.9 and not varies_much)


def _named_logs(name: object) -> Logs | str | None:
    """The logs that a name such as log2_area or NPX stands for, or its word for cycles."""
    text = str(name).translate(_LOOK_ALIKES)
    outside_units = _PER_UNIT.sub("", re.sub(r"[(\[].*", "", text))
    if _UNDOES_LOG.search(text) or re.search(r"[*/]", outside_units):
        return None
    parts = names.title(text).split()
    for word, after in pairwise([*parts, ""]):
        if _LOG.fullmatch(word):
            natural = np.e if word.startswith("ln") else None
            return Logs(float(after) if after in ("2", "10") else natural)
    if any(map(_LOG2_UNITS.fullmatch, parts)):
        return Logs(2.0)
    if re.search(r"\bp[IE]C50\b", text):
        return Logs(10.0, is_negated=True)
    if any(map(_NOT_CYCLES.fullmatch, parts)):
        return None
    return next(filter(_CYCLES.fullmatch, names.words(text)), None)


def _suggested(rows: Rows) -> Logs | None:
    """The logs that all the response's names stand for, unless its values say otherwise."""
    first, *others = rows.titles or (rows.name,)
    logs = _named_logs(first)
    if logs is None or not all(map(_named_logs, others)):
        return None
    if isinstance(logs, str):
        return Logs(2.0, is_negated=True) if _are_cycles(rows, logs) else None
    return logs


def _consequence(given: Given, logs: Logs) -> str:
    """The end of the sentence "If it is a logarithm, ...", or nothing if that does no harm."""
    model = given.rows.model
    # A spread is the same whatever the sign, and a column of negative cycles has been turned.
    is_positive = np.nansum(np.sign(given.rows.response.values)) > 0
    needs_turning = logs.is_negated and is_positive and not model.is_spread
    if given.log_base is not None:
        if logs.base and not logs.is_negated and not np.isclose(logs.base, given.log_base):
            return f"it needs {logs.keyword}, but log_base is {given.log_base:g}."
        return "this estimates the reciprocal of the amount. Change its sign." * bool(needs_turning)
    if model.lognormal:
        turn = "change its sign and " if needs_turning else ""
        return (
            "it is logged twice, as a lognormal model takes logs itself. "
            f"Give the unlogged response, or {turn}pass {logs.keyword}."
        )
    if not model.divides_by_mean:
        return ""
    remedy = "Give the unlogged response."
    if model.counterpart:
        remedy = f"Use {model.counterpart} on the unlogged response, or with {logs.keyword}."
    return f"its CV depends on the units, as logs have no true zero. {remedy}"


def _find(given: Given) -> Iterator[Finding]:
    rows = given.rows
    taken = rows.formula and rows.formula.log_base
    logs = Logs(taken) if taken else _suggested(rows)
    if logs is not None and (consequence := _consequence(given, logs)):
        yield Logged(rows.titles[0] if rows.titles else rows.name, logs, not taken, consequence)
    if rows.zeros and given.log_base and not taken and (zeros := rows.response.values == 0).any():
        yield ZerosAmongLogs(rows.name, rows.zeros, rows=zeros)


CHECK = Check("logged-response", InputWarning, _find, lambda given: given.has_rows)
