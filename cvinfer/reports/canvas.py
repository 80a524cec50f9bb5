"""What all the plots share. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARK: dict[str, Any] = {"color": "0.45", "linestyle": "--", "linewidth": 1, "zorder": 1}
MOST_LABELS = 60
#: What XML, and so an SVG file, cannot hold.
_ILLEGAL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\ud800-\\udfff\\ufffe\\uffff]")


def new_axes(ax: Axes | None, height: float = 4.2) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with 'pip install matplotlib', or install "
            "cvinfer with its 'plot' extra."
        ) from error
    return pyplot.subplots(figsize=(7, height), layout="constrained")[1]


def plain(label: str, width: int = 42) -> str:
    """A label on at most two lines, safe from being read as mathematics or hidden in a legend."""
    label = _ILLEGAL.sub(" ", label)
    if len(label) > 2 * width - 12:
        label = f"{label[: width - 4]} … {label[-(width - 12) :]}"
    return "\u200b" * label.startswith("_") + textwrap.fill(label, width).replace("$", r"\$")


def scale_axis(ax: Axes, log: bool, shown: Array, which: str = "x") -> tuple[float, float]:
    """Fit an axis around the finite values, with plain numbers as its labels."""
    from matplotlib import ticker

    axis = getattr(ax, f"{which}axis")
    shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
    ends = np.array([shown.min(), shown.max()])
    if log:
        ax.set(**{f"{which}scale": "log"})
        ends = np.log10(ends)
        decades = ends[1] - ends[0]
        if decades < 0.6:
            axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        elif decades < 3:
            steps = (1, 2, 5) if decades > 1.2 else (1, 1.5, 2, 3, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_major_formatter(ticker.FormatStrFormatter("%.12g" if decades < 0.6 else "%g"))
        axis.set_minor_formatter(ticker.NullFormatter())
    ends += 0.06 * (ends[1] - ends[0] or 1) * np.array([-1, 1])
    low, high = 10 ** np.clip(ends, -300, 300) if log else ends
    ax.set(**{f"{which}lim": (low, high)})
    return low, high
