"""The terms of a formula's right side, and the ways in which it says less than it seems to."""

from collections.abc import Iterator, Sequence
from typing import Any

import patsy
from patsy.infix_parser import ParseNode
from patsy.parse_formula import parse_formula

from ..._errors import DataError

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
        self.text = text.strip()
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

    def subtractions(self) -> Iterator[tuple[str, str]]:
        """The text on either side of each minus sign, unless it removes a term of a crossing."""
        for node in _nodes(self._tree):
            if not _is_binary(node, "-") or node.args[1].type in ("ONE", "ZERO"):
                continue
            if not _removes_a_term(node):
                left, right = node.args
                while _is_binary(left, "+"):
                    left = left.args[1]
                yield _text(left), _text(right)

    @property
    def removes_intercept(self) -> bool:
        """Whether it has ``- 1`` or ``+ 0``."""
        return any(
            node.type == "ZERO" or (node.type == "-" and node.args[-1].type == "ONE")
            for node in _nodes(self._tree)
        )
