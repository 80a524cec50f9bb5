"""Random terms that share a factor which has no term of its own."""

from collections.abc import Iterator
from itertools import combinations

from .._errors import ModelWarning, listing
from ..inputs.formula.terms import codes_of
from .base import Check, Finding, Wording
from .given import Given

_MISSING = Wording(
    "Terms of the formula share {terms}, for which it has no term.",
    "Any variance from there is misplaced, and the limits can be far too low. Write {formula!r}.",
)


def _find(given: Given) -> Iterator[Finding]:
    formula = given.rows.formula
    assert formula is not None
    terms = {frozenset(term) for term in formula.terms}
    closed = set(terms)
    while shared := {a & b for a, b in combinations(closed, 2) if a & b} - closed:
        closed |= shared
    if closed != terms:
        order = codes_of(formula.terms).index
        lacking = sorted(sorted(term, key=order) for term in closed - terms)
        right_side = " + ".join(map(":".join, sorted([*lacking, *formula.terms], key=len)))
        full = f"{formula.left_as_typed} ~ {right_side}"
        yield Finding(_MISSING, {"terms": listing(map(":".join, lacking)), "formula": full})


def _applies(given: Given) -> bool:
    return given.has_formula and given.rows.study is not None


CHECK = Check("missing-term", ModelWarning, _find, _applies)
