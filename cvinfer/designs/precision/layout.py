"""The random terms of a study: which lie in which, the rows that they make, and their formula."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ...inputs.remedies import as_name
from ...numerics.arrays import Array

#: Some factors, by their positions. A term has a level for each combination of theirs that occurs.
Factors: TypeAlias = frozenset[int]


class Row(NamedTuple):
    """One cumulative variance: that of values which share the `fixed` factors."""

    label: str
    fixed: Factors
    #: Whether it includes each term's component, and last the error's.
    included: Array


@dataclass(frozen=True)
class Layout:
    """The factors' names, and the terms. No term comes before one whose factors it includes."""

    names: tuple[Hashable, ...]
    terms: tuple[Factors, ...]
    #: What stands on the left of the formulas that messages offer.
    response: str = "y"

    def with_terms(self, terms: Iterable[Iterable[int]]) -> Layout:
        """Other terms. Empty and repeated ones are dropped, and those of few factors go first."""
        distinct = dict.fromkeys(frozenset(term) for term in terms)
        return replace(self, terms=tuple(sorted(filter(None, distinct), key=len)))

    def nested(self, order: Sequence[int]) -> Layout:
        """Some of the factors, each within the one before it."""
        return self.with_terms(order[: depth + 1] for depth in range(len(order)))

    @property
    def factors(self) -> Factors:
        return frozenset().union(*self.terms)

    @property
    def is_nested(self) -> bool:
        return all(outer < inner for outer, inner in pairwise(self.terms))

    @property
    def has_term_for_runs(self) -> bool:
        """Whether the error is just the scatter among values that share every label."""
        return self.terms[-1] == self.factors

    @property
    def spanning_terms(self) -> tuple[Factors, ...]:
        """The terms that are part of no other, which alone decide the residuals."""
        return tuple(t for t in self.terms if not any(t < other for other in self.terms))

    def lineage(self, factor: int) -> Factors:
        """A factor, and those that it never appears without."""
        return frozenset.intersection(*(term for term in self.terms if factor in term))

    def parents(self, factor: int) -> Factors:
        """The factors that this one is nested in."""
        return frozenset(k for k in self.lineage(factor) if factor not in self.lineage(k))

    def leaves(self, factors: Factors) -> list[int]:
        """Those of some factors that have none of the others nested in them."""
        return sorted(factors.difference(*map(self.parents, factors)))

    def name(self, factors: Factors) -> Hashable:
        """What a term is called: 'day' for site:day in site/day, and 'site:day' in site * day."""
        names = [self.names[k] for k in self.leaves(factors)]
        return names[0] if len(names) == 1 else ":".join(map(str, names))

    @property
    def components(self) -> list[Hashable]:
        return [*map(self.name, self.terms), "error"]

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """Repeatability, the variance within each factor and each nest, and the total."""
        holds = [hold(k) for k in sorted(self.factors) for hold in (self.lineage, self.parents)]
        inner = [fixed for fixed in dict.fromkeys(holds) if fixed and fixed != self.factors]
        labels = {self.factors: "repeatability"}
        for fixed in sorted(inner, key=len, reverse=True):
            labels[fixed] = f"within {self.name(fixed)}"
        labels[frozenset()] = "total"
        return tuple(
            Row(label, fixed, np.array([*(not term <= fixed for term in self.terms), True]))
            for fixed, label in labels.items()
        )

    # Other layouts, for advice

    def without_factor(self, factor: int) -> Layout:
        return self.with_terms(term - {factor} for term in self.terms)

    def without_term(self, unwanted: Factors) -> Layout:
        return self.with_terms(term for term in self.terms if term != unwanted)

    def with_term(self, term: Factors) -> Layout:
        return self.with_terms((*self.terms, term))

    def led_by(self, leading: Sequence[int]) -> Layout:
        """The same terms, with the factors numbered anew so that these are written first."""
        order = list(dict.fromkeys([*leading, *range(len(self.names))]))
        renamed = replace(self, names=tuple(self.names[k] for k in order))
        return renamed.with_terms(sorted(sorted(map(order.index, term)) for term in self.terms))

    def nesting(self, inner: Factors, outer: Factors) -> Layout:
        """This layout, with one term nested in another."""
        terms = (term | outer if inner <= term else term for term in self.terms)
        return self.with_terms(terms)

    @property
    def formula(self) -> str:
        """A formula that gives these terms."""
        return f"{self.response} ~ {self.right_side}"

    @property
    def right_side(self) -> str:
        return self._written(self.terms)

    def _written(self, terms: tuple[Factors, ...]) -> str:
        for cut in range(1, len(terms)):
            nest = frozenset().union(*terms[:cut])
            if all(nest < term for term in terms[cut:]):
                parts = (terms[:cut], tuple(term - nest for term in terms[cut:]))
                texts = map(self._written, parts)
                return "/".join(f"({text})" if _has_sign(text) else text for text in texts)

        last = max(frozenset().union(*terms))
        rest = tuple(term for term in terms if last not in term)
        if rest and set(terms) == {*rest, *(term | {last} for term in (frozenset(), *rest))}:
            text = self._written(rest)
            is_product = " + " not in text and "/" not in text
            return f"{text if is_product else f'({text})'} * {as_name(self.names[last])}"
        return " + ".join(":".join(as_name(self.names[k]) for k in sorted(term)) for term in terms)


def _has_sign(formula: str) -> bool:
    return " + " in formula or " * " in formula
