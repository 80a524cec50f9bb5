"""Exact first and second derivatives of formulas written with NumPy's functions.

A `Jet` is an array that carries its derivatives through arithmetic by the chain rule, so a
log-likelihood is written once, as its formula. Derivatives that are zero are never stored.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from .arrays import Array

#: An array, or a `Jet` of one.
Smooth: TypeAlias = Any
_Rule: TypeAlias = Callable[[Array], tuple[Any, Any, Any]]


def _summed(first: dict[Any, Any], second: dict[Any, Any]) -> dict[Any, Any]:
    return first | {key: first[key] + x if key in first else x for key, x in second.items()}


def _subtracted(first: dict[Any, Any], second: dict[Any, Any]) -> dict[Any, Any]:
    return first | {key: first[key] - x if key in first else -x for key, x in second.items()}


def _scaled(terms: dict[Any, Any], factor: Any) -> dict[Any, Any]:
    return {key: x * factor for key, x in terms.items()}


class Jet:
    """A value with its derivatives in some numbered variables.

    Attributes
    ----------
    d1 : dict
        The first derivative in each variable i.
    d2 : dict or None
        The second derivative in each pair (i, j), i ≤ j; None if they are not wanted.
    """

    __slots__ = ("d1", "d2", "value")

    def __init__(self, value: Any, d1: dict[int, Any], d2: dict[Any, Any] | None) -> None:
        self.value = value
        self.d1 = d1
        self.d2 = d2

    @classmethod
    def variables(cls, values: Sequence[Array] | Array, order: int = 2) -> list[Jet]:
        """One variable at each of these values, with derivatives up to this order."""
        return [cls(value, {i: 1.0}, {} if order > 1 else None) for i, value in enumerate(values)]

    def gradient(self, count: int) -> Array:
        """The first derivatives in `count` variables, along a new first axis."""
        result = np.zeros((count, *self.value.shape))
        for i, x in self.d1.items():
            result[i] = x
        return result

    def hessian(self, count: int) -> Array:
        """The second derivatives, along two new first axes."""
        result = np.zeros((count, count, *self.value.shape))
        for (i, j), x in (self.d2 or {}).items():
            result[i, j] = result[j, i] = x
        return result

    def chain(self, value: Array, first: Any, second: Any) -> Jet:
        """A function of this jet, given its value and its two derivatives there."""
        d2 = None
        if self.d2 is not None:
            half = _scaled(self.d1, second)
            outer = {(i, j): x * y for i, x in half.items() for j, y in self.d1.items() if i <= j}
            d2 = _summed(outer, _scaled(self.d2, first))
        return Jet(value, _scaled(self.d1, first), d2)

    def _linear(self, function: Callable[[Array], Array]) -> Jet:
        shape = self.value.shape

        def each(terms: dict[Any, Any]) -> dict[Any, Any]:
            return {
                key: function(x if getattr(x, "shape", ()) == shape else np.full(shape, x))
                for key, x in terms.items()
            }

        return Jet(function(self.value), each(self.d1), self.d2 and each(self.d2))

    def __getitem__(self, index: Any) -> Jet:
        return self._linear(lambda x: x[index])

    def sum(self, axis: int) -> Jet:
        return self._linear(lambda x: x.sum(axis))

    def __add__(self, other: Smooth) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.d1, self.d2)
        d2 = None if self.d2 is None else _summed(self.d2, other.d2 or {})
        return Jet(self.value + other.value, _summed(self.d1, other.d1), d2)

    def __mul__(self, other: Smooth) -> Smooth:
        if isinstance(other, int) and other == 0:  # a term that is absent costs nothing
            return 0
        if not isinstance(other, Jet):
            d2 = self.d2 and _scaled(self.d2, other)
            return Jet(self.value * other, _scaled(self.d1, other), d2)
        d2 = None
        if self.d2 is not None:
            d2 = _summed(_scaled(self.d2, other.value), _scaled(other.d2 or {}, self.value))
            for i, x in self.d1.items():
                for j, y in other.d1.items():
                    key = (i, j) if i < j else (j, i)
                    term = 2 * x * y if i == j else x * y
                    d2[key] = d2[key] + term if key in d2 else term
        d1 = _summed(_scaled(self.d1, other.value), _scaled(other.d1, self.value))
        return Jet(self.value * other.value, d1, d2)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Jet:
        return self * -1.0

    def __sub__(self, other: Smooth) -> Jet:
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.d1, self.d2)
        d2 = None if self.d2 is None else _subtracted(self.d2, other.d2 or {})
        return Jet(self.value - other.value, _subtracted(self.d1, other.d1), d2)

    def __rsub__(self, other: Smooth) -> Jet:
        return -self + other

    def __truediv__(self, other: Smooth) -> Jet:
        return self * (1 / other)

    def __rtruediv__(self, other: Smooth) -> Jet:
        inverse = 1 / self.value
        d1 = -inverse * inverse
        return self.chain(inverse, d1, -2 * d1 * inverse) * other

    def __pow__(self, power: int) -> Jet:
        if power != 2:
            return NotImplemented
        return self.chain(self.value * self.value, 2 * self.value, 2.0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> Smooth:
        if ufunc in _RULES:
            return self.chain(*_RULES[ufunc](self.value))
        if ufunc is np.logaddexp and not isinstance(inputs[1], Jet):
            share = special.expit(self.value - inputs[1])
            return self.chain(np.logaddexp(self.value, inputs[1]), share, share * (1 - share))
        if ufunc in _REFLECTED and inputs[1] is self:  # an array on the left of an operator
            return _REFLECTED[ufunc](self, inputs[0])
        return NotImplemented


def _log_ndtr(x: Array) -> tuple[Array, Array, Array]:
    hazard = np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))
    return special.log_ndtr(x), hazard, -np.where(x < -1e4, 1, hazard * (x + hazard))


def _exp(x: Array) -> tuple[Array, Array, Array]:
    value = np.exp(x)
    return value, value, value


def _expm1(x: Array) -> tuple[Array, Array, Array]:
    d1 = np.exp(x)
    return np.expm1(x), d1, d1


def _log(x: Array) -> tuple[Array, Array, Array]:
    d1 = 1 / x
    return np.log(x), d1, -d1 * d1


def _cosh(x: Array) -> tuple[Array, Array, Array]:
    value = np.cosh(x)
    return value, np.sinh(x), value


def _sinh(x: Array) -> tuple[Array, Array, Array]:
    value = np.sinh(x)
    return value, np.cosh(x), value


def _ndtr(x: Array) -> tuple[Array, Array, Array]:
    density = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    return special.ndtr(x), density, -x * density


_RULES: dict[Any, _Rule] = {
    np.exp: _exp,
    np.expm1: _expm1,
    np.log: _log,
    np.cosh: _cosh,
    np.sinh: _sinh,
    special.ndtr: _ndtr,
    special.log_ndtr: _log_ndtr,
}
_REFLECTED: dict[Any, Callable[[Jet, Array], Smooth]] = {
    np.add: Jet.__add__,
    np.subtract: Jet.__rsub__,
    np.multiply: Jet.__mul__,
    np.divide: Jet.__rtruediv__,
}
