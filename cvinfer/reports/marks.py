"""The value and the margins that a plot marks, and the interval that goes with them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._typing import Alternative
from ..analysis.equivalence import Margins, check_level
from ..numerics.arrays import Array
from . import wording
from .canvas import MARK, Axes, show_percent

BAND: dict[str, Any] = {"color": "0.9", "linewidth": 0, "zorder": 0}
_BOUNDS = {"two-sided": "confidence interval", "smaller": "upper bound", "larger": "lower bound"}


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
    def interval(self) -> tuple[float, Alternative]:
        """The alpha and side of the limits that decide the test. A 90% limit is a 95% bound."""
        if self.margins is None:
            return self.alpha, self.alternative
        return 2 * check_level(self.alpha), "two-sided"

    @property
    def interval_name(self) -> str:
        alpha, alternative = self.interval
        return f"{wording.level(alpha)} {_BOUNDS[alternative]}"

    @property
    def positions(self) -> Array:
        """Every number that the axis must reach."""
        values = np.empty(0) if self.values is None else self.values
        return np.concatenate([values, *(self.margins or ())])

    def map(self, change: Callable[[Array], Array]) -> Marks:
        """The marks after one change to the values and the margins, such as a choice of rows."""
        return self._replace(
            values=None if self.values is None else change(self.values),
            margins=self.margins and Margins(*map(change, self.margins)),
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
