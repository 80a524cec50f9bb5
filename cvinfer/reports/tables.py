"""The columns of figures that all reports share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..analysis.fit import Fit
from ..analysis.model_spec import Spec
from ..analysis.sample_means import sample_means
from ..numerics.arrays import Array
from . import wording
from .report import Table
from .request import Request
from .wording import Scale, digits_for

Columns = dict[str, list[str]]
#: A batch with no more rows than this is shown in full.
MOST_ROWS = 30


def labelled_table(corner: str, labels: Sequence[str], columns: Columns) -> Table:
    return Table(list(zip(labels, *columns.values(), strict=True)), [corner, *columns])


def estimate_columns(frame: pd.DataFrame, name: str, request: Request, scale: Scale) -> Columns:
    """The estimates and their limits. A one-sided interval has one limit."""
    estimates = frame["estimate"]
    errors = frame.get("std_err", np.full(len(frame), np.nan))
    digits = list(map(digits_for, estimates, errors))
    columns = {name: list(map(scale.write, estimates, digits, errors))}
    if frame["lower"].notna().any():
        for side in request.sides:
            limits = map(scale.limit, frame[side], estimates, digits, errors)
            columns[f"{wording.level(request.alpha)} {side}"] = list(limits)
    return columns


def pvalue_texts(frame: pd.DataFrame, request: Request, column: str = "pvalue") -> list[str]:
    """The p-values of a frame that `with_floors` has marked."""
    return [
        wording.pvalue_bound(pvalue) if at_floor else wording.pvalue(pvalue, request.digits)
        for pvalue, at_floor in zip(frame[column], frame["at_floor"], strict=True)
    ]


def test_columns(frame: pd.DataFrame, request: Request) -> Columns:
    if frame["pvalue"].isna().all():
        return {}
    columns = {"statistic": list(map(request.plain.write, frame["statistic"]))}
    if "df" in frame:
        columns["df"] = [f"{df:g}" if np.isfinite(df) else "-" for df in frame["df"]]
    return columns | {"p-value": pvalue_texts(frame, request)}


def answer_name(spec: Spec) -> str:
    """The heading of the estimates: 'ratio', 'difference', or the parameter's own name."""
    return spec.question.phrases.answer if spec.is_pair else spec.noun


def sample_mean_columns(fit: Fit, cells: Array, request: Request) -> Columns:
    """The data's own mean, or the range that non-detects leave it, to go beside a fitted one."""
    means = sample_means(fit.analyses.table, fit.spec.parameter)
    if means is None:
        return {}
    write = request.plain.write
    ends = zip(map(write, means.low[cells]), map(write, means.high[cells]), strict=True)
    return {"sample mean": [" to ".join(dict.fromkeys(both)) for both in ends]}


def as_deviations(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame of variances, restated as their square roots."""
    roots = np.sqrt(frame[["estimate", "lower", "upper"]])
    return frame.assign(**roots, std_err=frame["std_err"] / (2 * roots["estimate"]))
