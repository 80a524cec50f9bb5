"""The value and the margins that a plot marks, and the interval that goes with them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._typing import Alternative
from ..analysis.equivalence import Margins, check_level
from ..numerics.arrays import Array
from . import wording
from .canvas import MARK, show_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND: dict[str, Any] = {"color": "0.9", "linewidth": 0, "zorder": 0}
_BOUNDS = {"two-sided": "confidence interval", "smaller": "upper bound", "larger": "lower bound"}


class Interval(NamedTuple):
    """Which confidence limits are drawn."""

    alpha: float
    alternative: Alternative

    @property
    def name(self) -> str:
        return f"{wording.level(self.alpha)} {_BOUNDS[self.alternative]}"


class Marks(NamedTuple):
    """A test, as a plot shows it. Its arrays have an entry for each estimate."""

    alpha: float
    alternative: Alternative
    values: Array | None = None
    #: What the legend calls the values.
    label: str = ""
    margins: Margins | None = None
    #: Whether the axis of the estimates shows them as percentages.
    in_percent: bool = False

    @property
    def interval(self) -> Interval:
        """The limits that decide the test. An end of a 90% interval is also a 95% bound."""
        if self.margins is None:
            return Interval(self.alpha, self.alternative)
        return Interval(2 * check_level(self.alpha), "two-sided")

    @property
    def positions(self) -> Array:
        """Every number that the axis must reach."""
        values = np.empty(0) if self.values is None else self.values
        return np.concatenate([values, *(self.margins or ())])

    def take(self, rows: Array) -> Marks:
        """The marks of some estimates."""
        return self._replace(
            values=None if self.values is None else self.values[rows],
            margins=self.margins and Margins(self.margins.lower[rows], self.margins.upper[rows]),
        )

    def square_root(self) -> Marks:
        """The marks of variances, for an axis of SDs."""
        return self._replace(
            values=None if self.values is None else np.sqrt(self.values),
            margins=self.margins and Margins(*np.sqrt(self.margins)),
        )


def is_uniform(*arrays: Array) -> bool:
    return all((array == array[0]).all() for array in arrays)


def draw_marks(ax: Axes, marks: Marks, across: Array | None = None, which: str = "x") -> None:
    """Shade the margins and rule the value, on the axis `which`, whose range is set already.

    Marks that differ between estimates are drawn at each one's position on the other axis,
    `across`. Without those positions they are left out.
    """
    on_x = which == "x"
    if marks.in_percent:
        show_percent(ax, which)
    if marks.margins is not None:
        lower, upper = np.clip(marks.margins, *(ax.get_xlim() if on_x else ax.get_ylim()))
        if is_uniform(lower, upper):
            (ax.axvspan if on_x else ax.axhspan)(lower[0], upper[0], label="margins", **BAND)
        elif across is not None:
            thick: dict[str, Any] = BAND | {"linewidth": 9, "label": "margins"}
            (ax.hlines if on_x else ax.vlines)(across, lower, upper, **thick)
    if marks.values is not None:
        if is_uniform(marks.values):
            (ax.axvline if on_x else ax.axhline)(marks.values[0], label=marks.label, **MARK)
        elif across is not None:
            points = (marks.values, across, "|") if on_x else (across, marks.values, "_")
            ax.plot(*points, color="0.2", markersize=11, label=marks.label)
