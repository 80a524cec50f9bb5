"""The statistics that every design has, and how to select among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from ..numerics.arrays import Array, Index, pick, take


def _apply(function: Callable[[Array], Array], field: Any) -> Any:
    if isinstance(field, tuple):
        return type(field)(*(_apply(function, part) for part in field))
    return function(field)


@dataclass(frozen=True, eq=False)
class GroupStats:
    """Sizes, means and unbiased variances. In a lognormal model they describe the natural logs.

    A design adds fields of its own, each an array or a named tuple of arrays. In a question,
    every array ends in the axes (groups, analyses), and `nobs` may be one column that all the
    analyses share. In a table, every array ends in one axis of cells.
    """

    #: The size of the normal sample that `mean` and `variance` stand for.
    nobs: Array
    mean: Array
    variance: Array

    @property
    def df(self) -> Array:
        """Degrees of freedom, n − 1."""
        return self.nobs - 1

    @property
    def ml_variance(self) -> Array:
        """The variance with divisor n."""
        return self.variance * (self.df / self.nobs)

    def map(self, function: Callable[[Array], Array], nobs: Array | None = None) -> Self:
        """Apply a function to every array, or to all but the sizes if `nobs` gives those."""
        names = (name for name in self.__dataclass_fields__ if name != "nobs")
        fields = {name: _apply(function, getattr(self, name)) for name in names}
        return type(self)(function(self.nobs) if nobs is None else nobs, **fields)

    def shifted(self, by: Array) -> Self:
        """The statistics with something added to every value: for logs, a change of units."""
        return replace(self, mean=self.mean + by)

    def take(self, index: Index) -> Self:
        """Select analyses."""
        return self.map(lambda array: pick(array, index), take(self.nobs, index))
