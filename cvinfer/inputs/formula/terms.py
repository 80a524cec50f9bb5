"""The terms of a formula's right side, and the ways in which it says less than it seems to."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ..._errors import Caveat, DataError, ModelWarning

#: The signs that make terms which were not written out, and so may need to be taken away.
_EXPANDING = ("*", "/", "**", ":")


def codes_of(terms: Sequence[Sequence[str]]) -> list[str]:
    """The expressions that some terms are made of, in the order written."""
    return list(dict.fromkeys(code for term in terms for code in term))


def _nodes(tree: Any) -> Iterator[Any]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        waiting += node.args


def _is_binary(node: Any, *signs: str) -> bool:
    return node.type in signs and len(node.args) == 2


def _with_args(node: Any, args: list[Any]) -> Any:
    return ParseNode(node.type, node.token, args, node.origin)


def _balanced(node: Any) -> Any:
    """The same tree, with each long sum split in halves: patsy recurses at every sign."""
    if not _is_binary(node, "+"):
        return _with_args(node, [_balanced(side) for side in node.args])
    parts = []
    rest = node
    while _is_binary(rest, "+"):
        rest, last = rest.args
        parts.append(last)
    parts = [_balanced(part) for part in (rest, *reversed(parts))]
    while len(parts) > 1:
        pairs = (parts[start : start + 2] for start in range(0, len(parts), 2))
        parts = [_with_args(node, pair) if len(pair) == 2 else pair[0] for pair in pairs]
    return parts[0]


def _terms_of(node: Any) -> list[list[str]]:
    whole = parse_formula("~ 1")
    description = patsy.ModelDesc.from_formula(_with_args(whole, [_balanced(node)]))
    terms = [[factor.code for factor in term.factors] for term in description.rhs_termlist]
    return [term for term in terms if term]


def _text(node: Any) -> str:
    return str(node.origin.relevant_code())


def _removes_a_term(minus: Any) -> bool:
    """Whether a subtraction takes away a term that crossing made, as in ``a*b - a:b``."""
    left, right = minus.args
    if not any(node.type in _EXPANDING for node in _nodes(left)):
        return False
    return not set(map(frozenset, _terms_of(left))).isdisjoint(map(frozenset, _terms_of(right)))


class RightSide:
    """What follows ``~``. Text that cannot be parsed raises patsy's own errors.

    Attributes
    ----------
    terms : list of list of str
        Each term but the intercept, as the expressions that it is made of.
    """

    def __init__(self, text: str) -> None:
        self._text = text.strip()
        (self._tree,) = parse_formula(f"~ {text}").args
        self.terms = _terms_of(self._tree)

    def refuse_idle_powers(self) -> None:
        """``x**2`` and ``x*x`` mean plain ``x``, which nobody intends."""
        for node in _nodes(self._tree):
            codes = [side.token.extra if side.type == "PYTHON_EXPR" else None for side in node.args]
            is_square = node.type in ("*", ":") and codes[0] == codes[1]
            if (node.type == "**" or is_square) and codes[0]:
                power = 2 if is_square else node.args[1].token.extra
                raise DataError(
                    f"In a formula, {node.type} crosses terms, so it leaves {codes[0]!r} as it is. "
                    f"Write a power as I({codes[0]}**{power})."
                )

    def subtraction_caveats(self) -> list[Caveat]:
        """Query each minus sign that may have been meant as arithmetic."""
        caveats = []
        for node in _nodes(self._tree):
            if not _is_binary(node, "-") or node.args[1].type in ("ONE", "ZERO"):
                continue
            if _removes_a_term(node):
                continue
            left, right = node.args
            while _is_binary(left, "+"):
                left = left.args[1]
            difference = f"I({_text(left)} - {_text(right)})"
            text = (
                f"In a formula, - removes a term and does not subtract, so {self._text!r} leaves "
                f"out {_text(right)!r}. For a difference of numbers, write {difference}."
            )
            caveats.append(Caveat(text))
        return caveats[-1:]  # the first as written

    def intercept_caveats(self) -> list[Caveat]:
        """Query ``- 1`` and ``+ 0``, for a model that has a mean whatever the formula says."""
        for node in _nodes(self._tree):
            if node.type == "ZERO" or (node.type == "-" and node.args[-1].type == "ONE"):
                text = (
                    f"{self._text!r} asks for no intercept, which is ignored: a mean is always "
                    "fitted. Remove the '- 1' or the '0' from the formula."
                )
                return [Caveat(text)]
        return []

    def margin_caveats(self, response: str) -> list[Caveat]:
        """Query random terms that share factors which have no term of their own."""
        terms = {frozenset(term) for term in self.terms}
        closed = set(terms)
        while shared := {a & b for a, b in combinations(closed, 2) if a & b} - closed:
            closed |= shared
        if closed == terms:
            return []
        order = codes_of(self.terms).index
        lacking = sorted((sorted(term, key=order) for term in closed - terms), key=_size_and_name)
        full = sorted([*lacking, *self.terms], key=len)
        text = (
            f"Terms of the formula share {' and '.join(map(repr, map(':'.join, lacking)))}, for "
            "which it has no term. Any variance from there is misplaced, and the limits can be far "
            f"too low. Write '{response} ~ {' + '.join(map(':'.join, full))}'."
        )
        return [Caveat(text, kind=ModelWarning)]


def _size_and_name(term: list[str]) -> tuple[int, list[str]]:
    return len(term), term
