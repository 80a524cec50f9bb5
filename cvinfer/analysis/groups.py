"""The frame of per-group statistics."""

from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Array
from ..parameters import GeometricMeanParameter, Measure, Parameter, QuantileParameter
from ..tables.sources import Observed
from ..tables.table import GroupTable
from .analyses import Analyses
from .sample_means import sample_means


def _moments(table: GroupTable[Any], parameter: Parameter) -> dict[str, Array]:
    """Each cell's means and SDs, leaving out any that summaries did not determine."""
    has_mean = isinstance(table.source, Observed) or table.source.has_mean
    mean = table.stats.mean
    std = np.sqrt(table.stats.variance)
    if table.raw is None:
        if has_mean:
            return {"mean": mean, "std": std}
        return {"std": std} if parameter.measure is Measure.VARIANCE else {}

    columns = {}
    if has_mean:
        columns["mean"] = table.raw.mean
        columns["std"] = table.raw.mean * table.raw.cv
        columns["geometric_mean"] = np.exp(mean)
        columns["log_mean"] = mean
    columns["log_std"] = std
    if isinstance(parameter, GeometricMeanParameter | QuantileParameter):
        columns["geometric_std"] = np.exp(std)
    return columns


def describe_groups(analyses: Analyses) -> pd.DataFrame:
    """The frame that `Results.groups` documents."""
    table = analyses.table
    parameter = analyses.spec.parameter
    with np.errstate(all="ignore"):
        columns = {"nobs": table.nobs, **analyses.description.columns, **_moments(table, parameter)}
        value = np.exp(table.stats.log_estimate(parameter))
    meaningless = parameter.divides_by_mean & (table.stats.mean <= 0)
    columns[parameter.wording.column] = np.where(meaningless, np.nan, value)
    means = sample_means(table, parameter)
    if means is not None and "censored" in analyses.spec.design.keywords:
        columns |= {"sample_mean_low": means.low, "sample_mean_high": means.high}
    cells = analyses.cells
    listed = {name: values[cells] for name, values in columns.items()}
    return pd.DataFrame(listed, analyses.cell_index(cells))
