"""The labels of a grid's replicates, which stand where a frame has its unused columns."""

from functools import cached_property

import pandas as pd

from ..._errors import quote
from ...numerics.arrays import Array
from ..columns.labels import Factor
from ..formula.frame import UnusedColumns


def _level_names(index: pd.Index, default: str) -> list[str]:
    """A name for each level of an axis, which a formula can use."""
    given = list(index.names)
    if all(isinstance(name, str) and name != "value" for name in given):
        return given
    return [default] if len(given) == 1 else [f"{default}{k + 1}" for k in range(len(given))]


class GridLabels(UnusedColumns):
    """Each value's place along the axis that holds the replicates, and any sets of those places.

    Parameters
    ----------
    groups : {"rows", "columns"}
        The axis that holds the groups.
    place : ndarray or None
        Each value's position along the other axis, unless the call uses that.
    blocks : dict
        The levels of that axis which several replicates share, by their position among its levels.
    """

    def __init__(
        self, grid: pd.DataFrame, groups: str, place: Array | None, blocks: dict[int, Factor]
    ) -> None:
        super().__init__()
        self.groups = groups
        self._of_rows = _level_names(grid.index, "row")
        self._of_columns = _level_names(grid.columns, "column")
        if set(self._of_rows) & set(self._of_columns):
            self._of_columns = [f"column_{name}" for name in self._of_columns]
        self.group_names = tuple(self._of_rows if groups == "rows" else self._of_columns)
        others = self._of_columns if groups == "rows" else self._of_rows
        replicates = grid.columns if groups == "rows" else grid.index

        self._factors: dict[object, Factor] = {}
        #: Whether `long_form` makes a column of each. It does not split labels that are tuples.
        self._can_melt = all(level < len(others) for level in blocks) and not (
            blocks and len(others) == 1 and replicates.is_unique
        )
        for level, block in blocks.items():
            self._factors[others[level] if self._can_melt else f"level{level + 1}"] = block
        self.block_names = list(self._factors)
        if place is not None and len(others) == 1 and replicates.is_unique and not blocks:
            self._factors[others[0]] = Factor(place, pd.RangeIndex(len(replicates)))

    @cached_property
    def label_names(self) -> list[object]:
        return list(self._factors)

    def factor(self, name: object, rows: Array | None = None) -> Factor:
        codes, labels = self._factors[name]
        return Factor(codes if rows is None else codes[rows], labels)

    def has_column(self, name: object) -> bool:
        return self._can_melt and name in ("value", *self._of_rows, *self._of_columns)

    def subject(self, name: object) -> str:
        if name in self.block_names:
            place = "header" if self.groups == "rows" else "index"
            return f"The {place}'s grouping by the labels of {quote(name)}, which are not used,"
        return f"The {'column' if self.groups == 'rows' else 'row'} that a value is in"

    @property
    def long_form(self) -> str:
        """How to get the frame that advice refers to."""
        if not self._can_melt:
            return "For from_formula, make one row for each value, with a column for each level."
        axes = f"index={quote(self._of_rows)}, columns={quote(self._of_columns)}"
        return (
            f"For from_formula, make data = pd.DataFrame(table).rename_axis({axes})"
            ".melt(ignore_index=False).reset_index()."
        )
