"""The data's own arithmetic means, to set beside the fitted ones."""

from typing import Any, NamedTuple

import numpy as np

from ..designs.jackknife import unit_numbers
from ..numerics.arrays import Array
from ..parameters import LognormalMeanParameter, Parameter
from ..tables.sources import Observations, Summarised
from ..tables.table import GroupTable


class SampleMeans(NamedTuple):
    """For each cell: the least and the most that its mean can be, and its largest value.

    The first two differ only with non-detects. A value above a limit makes the last two infinite.
    """

    low: Array
    high: Array
    largest: Array


def four_digits(mean: float) -> str:
    """A mean as a message quotes it, with no exponent below a billion."""
    return f"{float(f'{mean:.4g}'):.9g}"


def unit_weights(rows: Observations) -> Array:
    """Every unit counts once, as it does in the fit."""
    if not rows.has_units:
        return np.ones(len(rows.values))
    unit = unit_numbers(rows)
    return 1 / np.bincount(unit)[unit]


def sample_means(table: GroupTable[Any], parameter: Parameter) -> SampleMeans | None:
    """None unless a lognormal mean was fitted to raw data."""
    if not isinstance(parameter, LognormalMeanParameter) or isinstance(table.source, Summarised):
        return None
    rows = table.source.observations
    size = len(table.nobs)
    weights = unit_weights(rows)
    with np.errstate(all="ignore"):
        values = np.exp(rows.values)
        least = np.where(rows.side < 0, 0, values)
        most = np.where(rows.side > 0, np.inf, values)
        total = np.bincount(rows.cell, weights, size)
        largest = np.zeros(size)
        np.maximum.at(largest, rows.cell, np.where(rows.side < 0, 0, most))
        return SampleMeans(
            low=np.bincount(rows.cell, weights * least, size) / total,
            high=np.bincount(rows.cell, weights * most, size) / total,
            largest=largest,
        )
