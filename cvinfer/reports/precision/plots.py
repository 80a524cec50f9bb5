"""A batch of precision studies against their means, and the variability chart of one."""

from itertools import pairwise

import numpy as np

from ...analysis import estimation
from ...analysis.analyses import Analyses
from ...analysis.fit import Fit
from ...analysis.precision.rows import study
from ...designs.precision import Layout
from ...designs.precision.design import Studies
from ...designs.precision.layout import Factors
from ...numerics.arrays import Array
from ...parameters import Measure
from .. import canvas
from ..canvas import Axes
from ..marks import Marks, draw_marks
from ..points import PointLevels, draw_points, name_under_axis
from ..scatter import join
from ..wording import capital, label_text, mean_name

#: The most outermost levels that are ruled off from each other.
_MOST_RULED = 30


def spread_against_mean(fit: Fit, marks: Marks, ax: Axes | None) -> Axes:
    """Each row's CV or SD against the mean of its analysis; with intervals, if they are few."""
    analyses = fit.analyses
    table = analyses.table
    logged = fit.spec.parameter.lognormal
    has_cvs = fit.spec.parameter.measure is Measure.CV
    few = table.n_analyses <= canvas.MOST_LABELS
    mean = np.exp(table.stats.mean) if logged else table.stats.mean
    estimate = estimation.estimates(analyses)[0]
    limits = fit.limits(*marks.interval) if few else [estimate, estimate]
    figures = np.array([estimate, *limits])
    spread, lower, upper = figures if has_cvs else np.sqrt(figures)
    marks = marks if has_cvs else marks.map(np.sqrt)

    ax = canvas.new_axes(ax)
    low, high = canvas.scale_axis(ax, has_cvs, mean[analyses.usable])
    near = upper < 100 * np.nanmax(spread)
    shown = np.concatenate([spread, lower, upper[near], marks.positions])
    bottom, top = canvas.scale_axis(ax, True, shown, "y")
    # Side by side, so that the rows' intervals do not hide each other.
    shift = 0.008 * (table.group - (len(table.labels) - 1) / 2) if few else 0.0
    x = mean * (high / low) ** shift if has_cvs else mean + (high - low) * shift
    for row, label in enumerate(canvas.plain_labels(label_text(table.labels))):
        at = np.flatnonzero(analyses.usable & (table.group == row))
        colour = f"C{row}"
        ax.plot(x[at], spread[at], "o" if few else ".", color=colour, ms=5, label=label)
        ends = np.clip([lower[at], upper[at]], bottom, top)
        ax.vlines(x[at], *ends, color=colour, alpha=0.5)
    draw_marks(ax, marks.map(lambda each: each[analyses.usable]), x[analyses.usable], "y")
    title = "CV" if has_cvs else "SD"
    if few:
        title += f", with {marks.interval_name}"
    canvas.title_axes(ax, capital(mean_name(fit.spec)), title)
    canvas.legend(ax)
    return ax


def _tiers(layout: Layout) -> list[Factors]:
    """The sets of factors that group the runs along the axis, outermost first."""
    if layout.is_nested:
        return list(layout.terms)
    factors = sorted(layout.factors)
    return [frozenset(factors[: depth + 1]) for depth in range(len(factors))]


def _ends(level: Array) -> tuple[Array, Array]:
    """The first and the last position of each level, given that of each position."""
    first = np.flatnonzero(np.diff(level, prepend=-1))
    return first, np.append(first[1:], len(level)) - 1


def _name_inner_factors(ax: Axes, studies: Studies, order: Array) -> list[PointLevels]:
    """Name the levels of all but the outermost factor under the axis, where there is room.

    Return the factors that need a colour or a shape, with a level for each run: the crossed
    ones, whose levels recur along the axis, and any for which there was no room.
    """
    layout = studies.layout
    left = []
    for outer, tier in reversed(list(pairwise(_tiers(layout)))):
        added = tier - outer
        _, runs, codes = np.unique(
            studies.runs.codes(added), return_index=True, return_inverse=True
        )
        levels = PointLevels(str(layout.name(added)), codes, studies.level_labels(added, runs))
        first, last = _ends(studies.runs.codes(tier)[order])
        is_named = name_under_axis(ax, (first + last) / 2, levels, levels.codes[order[first]])
        is_crossed = not any(map(layout.parents, added))
        if is_crossed or not is_named:
            left.append(levels)
    return left[::-1]


def variability_chart(analyses: Analyses, ax: Axes | None) -> Axes:
    """Each run's replicates, in the order of the design, with the mean of every level."""
    table = study(analyses)
    rows = table.observations("plot_data()")
    layout = table.studies.layout
    runs = table.studies.runs
    logged = analyses.spec.parameter.lognormal
    unscaled = np.exp if logged else np.positive
    tiers = _tiers(layout)
    order = np.lexsort([runs.codes(tier) for tier in reversed(tiers)])
    position = np.argsort(order)[rows.unit]

    ax = canvas.new_axes(ax)
    canvas.scale_axis(ax, logged, unscaled(rows.values), "y")
    join(ax, position.astype(float), unscaled(rows.values), position)
    ax.set_xlim(-0.6, len(order) - 0.4)
    factors = _name_inner_factors(ax, table.studies, order)
    factors = [each._replace(codes=each.codes[rows.unit]) for each in factors]
    listed = draw_points(ax, position, unscaled(rows.values), factors)
    for depth, tier in reversed(list(enumerate(tiers))):
        codes = runs.codes(tier)[order]
        first, last = _ends(codes)
        level = np.searchsorted(first, position, "right") - 1
        mean = unscaled(np.bincount(level, rows.values) / np.bincount(level))
        label = canvas.plain(f"{layout.name(tier)} mean")
        # Where colours stand for levels, the means are in shades of grey.
        colour = str(0.7 * depth / len(tiers)) if listed else f"C{depth + 1}"
        width = 2 - 1.2 * depth / len(tiers)
        ax.hlines(mean, first - 0.35, last + 0.35, color=colour, linewidth=width, label=label)
    ax.axhline(unscaled(table.stats.mean[0]), label="grand mean", **canvas.MARK)

    first, last = _ends(runs.codes(tiers[0])[order])
    labels = table.studies.level_labels(tiers[0], order[first])
    canvas.name_columns(ax, (first + last) / 2, label_text(labels))
    if len(tiers) > 1 and len(first) <= _MOST_RULED:
        for edge in first[1:] - 0.5:
            ax.axvline(edge, color="0.9", linewidth=1, zorder=0)
    outers = [frozenset(), *tiers]
    names = [str(layout.name(tier - outer)) for outer, tier in zip(outers, tiers, strict=False)]
    canvas.title_axes(ax, canvas.plain(" / ".join(names), 70), canvas.plain(table.source.response))
    canvas.legend(ax, beside=bool(listed))
    return ax
