"""The units' CVs against their levels, with a curve for each group."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.profile.curve import LIMITS, Curve
from ...analysis.profile.data import ProfileData
from ...numerics.arrays import Array
from .. import canvas, wording
from ..canvas import Axes

#: With more units than this, the most extreme CVs do not set the scale.
_MANY_UNITS = 50


def _cvs_to_show(cvs: Array, bands: list[pd.DataFrame], target: float | None) -> Array:
    """What the axis must reach: the curves, the target, most units, and any band that is near."""
    cvs = cvs[cvs > 0]
    if len(cvs) > _MANY_UNITS:
        cvs = np.quantile(cvs, [0.03, 0.99])
    if not len(cvs):
        return np.array([0.01, 1])
    figures = pd.concat(bands)[LIMITS].to_numpy()
    return np.append(figures.clip(min(cvs) / 2, max(cvs) * 2), [*cvs, target or np.nan])


def _draw_units(ax: Axes, units: pd.DataFrame) -> None:
    """Draw them in order of level, so that no group hides another. Triangles are off the scale."""
    bottom, top = ax.get_ylim()
    level, cv, colour = (units[name].to_numpy() for name in ("level", "cv", "colour"))
    style: dict[str, Any] = {"linewidths": 0, "rasterized": len(cv) > 2000, **canvas.ON_EDGE}
    style["s"] = np.clip(250 / np.sqrt(len(cv)), 3, 30)
    style["alpha"] = np.clip(12 / np.sqrt(len(cv)), 0.2, 0.9)
    style["zorder"] = 1 if len(cv) > _MANY_UNITS else 3
    height = cv.clip(bottom, top)
    for shown, marker in ((cv == height, "o"), (cv > top, "^"), (cv < bottom, "v")):
        ax.scatter(level[shown], height[shown], c=colour[shown], marker=marker, **style)


def _draw_curve(ax: Axes, band: pd.DataFrame, number: int, label: str) -> None:
    from matplotlib.patheffects import withStroke

    bottom, top = ax.get_ylim()
    estimate, lower, upper = band[LIMITS].clip(bottom / 10, top * 10).to_numpy().T
    colour = f"C{number}"
    ax.fill_between(band.index, lower, upper, color=colour, alpha=0.18, linewidth=0, zorder=0)
    style = canvas.line_style(number // canvas.MOST_COLOURS)
    outline = [withStroke(linewidth=3, foreground="white")]
    label += " (no curve)" if np.isnan(estimate).all() else ""
    ax.plot(band.index, estimate, style, color=colour, label=label, path_effects=outline)


def _draw_limit(ax: Axes, curve: Curve, target: float, number: int) -> None:
    """Drop a line from the target to the limit of quantitation, if the curve has one."""
    limit = curve.working_range(target, 0.05).loc["lowest", "estimate"]
    if np.isfinite(limit):
        at_most = "at most " if limit == curve.ends[0] else ""
        label = f"LoQ {at_most}{float(f'{limit:.3g}'):g}"
        style: dict[str, Any] = {"marker": "D", "markevery": [1], "markeredgecolor": "black"}
        ends = [ax.get_ylim()[0], target]
        ax.plot([limit, limit], ends, ":", color=f"C{number}", label=label, zorder=4, **style)


def plot_profile(
    data: ProfileData, alpha: float, target: float | None, percent: bool, ax: Axes | None
) -> Axes:
    """The figure that `Profile.plot` documents."""
    ax = canvas.new_axes(ax)
    bands = [curve.predict(np.geomspace(*curve.ends, 200), alpha) for curve in data.curves]
    colours = [f"C{number}" for number, each in enumerate(data.curves) for _ in each.cvs]
    units = data.units.assign(colour=colours).sort_values("level", ignore_index=True)
    canvas.scale_axis(ax, True, units["level"].to_numpy())
    canvas.scale_axis(ax, True, _cvs_to_show(units["cv"].to_numpy(), bands, target), "y")
    _draw_units(ax, units)
    names = wording.label_text(data.labels) if len(data.curves) > 1 else ["fitted CV"]
    labels = canvas.plain_labels(names, 28)
    for number, curve in enumerate(data.curves):
        _draw_curve(ax, bands[number], number, labels[number])
        if target is not None:
            _draw_limit(ax, curve, target, number)
    if target is not None:
        ax.axhline(target, label=f"target {wording.Scale(percent).given(target)}", **canvas.MARK)
    if percent:
        canvas.show_percent(ax, "y")
    proviso = " if the units are independent" if data.warning else ""
    has_band = any(band["lower"].notna().any() for band in bands)
    title = f"CV, with {wording.level(alpha)} confidence band{proviso}" if has_band else "CV"
    canvas.title_axes(ax, wording.capital(wording.mean_name(data.analyses.spec)), title)
    canvas.legend(ax, beside=len(data.curves) > 1)
    return ax
