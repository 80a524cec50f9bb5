"""Plots of a batch that has too many rows to name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analysis.adjust import adjusted
from ..numerics.arrays import Array
from .canvas import MARK, Axes, legend, new_axes, plain_labels, scale_axis, title_axes
from .marks import Marks, draw_marks

#: The colours of `Tests.subsets`.
_COLOURS = ["0.65", "C3"]


class Tests(NamedTuple):
    """Each row's p-value, NaN where there is none, and the rows that count as findings."""

    pvalue: Array
    found: Array
    finding: str

    @classmethod
    def adjusted(cls, pvalue: Array, alpha: float) -> Tests:
        """Findings as a batch's summary counts them, at a false discovery rate of alpha."""
        return cls(pvalue, adjusted(pvalue, "fdr_bh", alpha) < alpha, f"adjusted p < {alpha:g}")

    @property
    def subsets(self) -> dict[str, Array]:
        """The other rows that were tested, and the findings, by their labels in a legend."""
        subsets = {"others": ~self.found & ~np.isnan(self.pvalue), self.finding: self.found}
        return {f"{name} ({np.count_nonzero(rows):,})": rows for name, rows in subsets.items()}


def _stack(ax: Axes, values: Array, edges: Array, tests: Tests) -> None:
    parts = [values[rows] for rows in tests.subsets.values()]
    ax.hist(parts, edges.tolist(), stacked=True, color=_COLOURS, label=list(tests.subsets))


def pvalue_histogram(tests: Tests, title: str, ax: Axes | None) -> Axes:
    """The p-values, against the even spread that they have if no null hypothesis is false."""
    ax = new_axes(ax)
    _stack(ax, tests.pvalue, np.linspace(0, 1, 21), tests)
    ax.axhline(np.isfinite(tests.pvalue).sum() / 20, label="expected if none differ", **MARK)
    ax.set_xlim(0, 1)
    title_axes(ax, title, "Analyses")
    legend(ax)
    return ax


def volcano(
    estimates: Array, tests: Tests, marks: Marks, title: str, log: bool, ax: Axes | None
) -> Axes:
    """Each ratio or difference against its p-value."""
    ax = new_axes(ax)
    height = -np.log10(np.maximum(tests.pvalue, 1e-300))
    for (label, rows), colour in zip(tests.subsets.items(), _COLOURS, strict=True):
        ax.scatter(estimates[rows], height[rows], s=8, c=colour, linewidths=0, label=label)
    scale_axis(ax, log, np.concatenate([estimates, marks.positions]))
    draw_marks(ax, marks)
    kind = "p-value" if marks.alternative == "two-sided" else "one-sided p-value"
    title_axes(ax, title, f"−log10 {kind if marks.margins is None else 'p-value of equivalence'}")
    legend(ax)
    return ax


def histogram(
    estimates: Array,
    groups: Mapping[str, pd.Series],
    tests: Tests | None,
    marks: Marks,
    title: str,
    counted: str,
    ax: Axes | None,
) -> Axes:
    """The estimates, with any test's findings stacked on the rest, and an outline of each group."""
    ax = new_axes(ax)
    edges = np.geomspace(*scale_axis(ax, True, np.concatenate([estimates, marks.positions])), 41)
    if tests is not None:
        _stack(ax, estimates, edges, tests)
    elif not groups:
        ax.hist(estimates[~np.isnan(estimates)], edges.tolist())
    for label, own in zip(plain_labels(list(groups), 24), groups.values(), strict=True):
        ax.hist(own.dropna(), edges.tolist(), histtype="step", linewidth=1.5, label=label)
    draw_marks(ax, marks)
    title_axes(ax, title, counted)
    legend(ax)
    return ax
