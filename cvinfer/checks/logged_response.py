"""A response that was logged once too often, or once too seldom."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._errors import InputWarning
from ..inputs.columns import names
from ..numerics.arrays import Array
from .base import Check, Finding, Wording
from .given import Given

#: The word may run on into a few common measures, as in "logauc".
_LOG = re.compile(r"(?:log|ln)(?:auc|cmax|conc|cfu|cpm|fc|tpm|pk|y)?|logged")
#: Units that are logs to base 2: Olink's and NULISA's.
_LOG2_UNITS = re.compile(r"(?:ext|\w*normali[sz]ed)?npx|npq")
#: Cycle thresholds, which are minus a log to base 2, and the words that show them to be none.
_CYCLES = re.compile(r"d{0,2}c(t|q|rt)")
_NOT_CYCLES = re.compile(
    r"plt|[wr]bc|(?:platelet|cell|retic|\w+cyte|\w+phil)s?|colony"
    r"|scan|dose|number|hu|image|volume|attenuation|density|pet|sd|std|cv"
)
#: Anywhere in a name as written: what undoes a logarithm, and the slash of a unit.
_UNDOES_LOG = re.compile(r"\*\*|\b(?:exp\w*|power|pow)\(|anti.?log|un.?log|linear", re.IGNORECASE)
_PER_UNIT = re.compile(r"/ ?\d* ?(?:[kdcmuµμn]?[lg]|[cm]?m[23²³])(?![a-z])", re.IGNORECASE)
#: Instruments write a small capital T with the Cyrillic letter.
_LOOK_ALIKES = str.maketrans({"\u0442": "t", "\u0422": "T", "\u0421": "C", "Δ": "d ", "∆": "d "})

_OTHER_BASE = Wording("{start} it needs {keyword}, but log_base is {stated:g}.")
_RECIPROCAL = Wording("{start} this estimates the reciprocal of the amount.", "Change its sign.")
_TWICE = Wording(
    "{start} it is logged twice, as a lognormal model takes logs itself.",
    "Give the unlogged response, or {turn}pass {keyword}.",
)
_NO_ZERO = Wording("{start} its CV depends on the units, as logs have no true zero.", "{remedy}.")
_ZEROS = Wording(
    "{name!r} is already logged, so zeros={zeros!r} applies to -inf, and each 0 is used as the log "
    "of 1. If it stands for a zero, replace it with -inf."
)


class _Logs(NamedTuple):
    #: None if it is not known.
    base: float | None
    #: Whether it is minus the logarithm.
    is_negated: bool = False


def _named_logs(name: object, values: Array) -> _Logs | None:
    """The logs that a name such as log2_area, logPK, NPX or Ct stands for."""
    text = str(name).translate(_LOOK_ALIKES)
    outside_units = _PER_UNIT.sub("", re.sub(r"[(\[].*", "", text))
    if _UNDOES_LOG.search(text) or re.search(r"[*/]", outside_units):
        return None
    words = names.title(text).split()
    for word, after in pairwise([*words, ""]):
        if _LOG.fullmatch(word):
            natural = np.e if word.startswith("ln") else None
            return _Logs(float(after) if after in ("2", "10") else natural)
    if any(map(_LOG2_UNITS.fullmatch, words)):
        return _Logs(2.0)
    if re.search(r"\bp[IE]C50\b", text):
        return _Logs(10.0, is_negated=True)
    if any(map(_NOT_CYCLES.fullmatch, words)) or not any(map(_CYCLES.fullmatch, words)):
        return None
    sizes = np.abs(values[np.isfinite(values)])
    least = 0 if re.search(r"\bd+ ?c", " ".join(words)) else 5  # a difference may be near 0
    are_cycles = sizes.size and least <= np.median(sizes) <= 45 and (sizes % 1).any()
    return _Logs(2.0, is_negated=True) if are_cycles else None


def _consequence(given: Given, logs: _Logs, needs_turning: bool) -> Wording | None:
    model = given.rows.model
    if given.log_base is None:
        return _TWICE if model.lognormal else _NO_ZERO if model.divides_by_mean else None
    if logs.base and not logs.is_negated and not np.isclose(logs.base, given.log_base):
        return _OTHER_BASE
    return _RECIPROCAL if needs_turning else None


def _find(given: Given) -> Iterator[Finding]:
    rows = given.rows
    values = rows.response.values
    taken = rows.formula and rows.formula.log_base
    if rows.zeros and given.log_base and not taken and (values == 0).any():
        yield Finding(_ZEROS, {"name": rows.name, "zeros": rows.zeros}, rows=values == 0)
    name, *others = rows.titles or (rows.name,)
    logs = _Logs(taken) if taken else _named_logs(name, values)
    if logs is None or not all(_named_logs(other, values[:1000]) for other in others):
        return

    # A spread is the same whatever the sign, and a column of negative cycles has been turned.
    needs_turning = logs.is_negated and not rows.model.is_spread and np.nansum(np.sign(values)) > 0
    if wording := _consequence(given, logs, needs_turning):
        kind = "minus a logarithm" if logs.is_negated else "a logarithm"
        start = f"is {kind}, so" if taken else f"is named like {kind}. If it is one,"
        base = "'e'" if logs.base == np.e else f"{logs.base:g}" if logs.base else " with their base"
        remedy = "Give the unlogged response"
        if rows.model.counterpart:
            remedy = (
                f"Use {rows.model.counterpart} on the unlogged response, or with log_base={base}"
            )
        facts = {"start": f"{name!r} {start}", "keyword": f"log_base={base}", "remedy": remedy}
        turn = "change its sign and " if needs_turning else ""
        yield Finding(wording, {**facts, "stated": given.log_base, "turn": turn})


CHECK = Check("logged-response", InputWarning, _find, lambda given: given.has_rows)
