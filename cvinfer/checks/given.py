"""What the checks that run in a constructor can read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import DataWarning, quote
from ..analysis.analyses import Analyses
from ..analysis.model_spec import Spec
from ..inputs.arguments import Arguments
from ..inputs.columns.labels import Factor, uncross
from ..inputs.rows import WIDE, Rows
from ..numerics.arrays import Array
from .unused_columns import UnusedColumns


class LabelColumn(NamedTuple):
    """One column of labels that the call uses."""

    #: How a message refers to it.
    title: str
    #: "groups", "by", "covariates", or "units" for units and a study's random factors.
    role: str
    factor: Factor


@dataclass(frozen=True, eq=False)
class Given:
    """A constructor's arguments, once read. This holds the caller's frame, so nothing keeps it.

    The *rows* of summaries are their cells, one analysis after another.
    """

    spec: Spec
    data: Rows | Arguments
    #: The base that ``log_base=`` stated.
    log_base: float | None
    #: What the readers said as they matched one argument to another.
    matching: Sequence[DataWarning]

    @property
    def has_rows(self) -> bool:
        return isinstance(self.data, Rows)

    @property
    def has_formula(self) -> bool:
        return self.has_rows and self.rows.formula is not None

    @property
    def is_censored(self) -> bool:
        return self.has_rows and self.rows.censoring is not None

    @property
    def rows(self) -> Rows:
        """The observations. Only a check that `has_rows` may ask."""
        assert isinstance(self.data, Rows)
        return self.data

    @cached_property
    def unused(self) -> UnusedColumns:
        formula = self.rows.formula if self.has_rows else None
        return UnusedColumns(formula.frame if formula else None)

    @cached_property
    def analysis(self) -> Array:
        """The number of each row's analysis, or −1 where its label is missing."""
        if isinstance(self.data, Arguments):
            return np.indices(self.data.arrays["nobs"].shape)[0].ravel()
        if self.data.analyses is None:
            return np.broadcast_to(0, self.data.response.values.shape)
        return self.data.analyses.codes

    @cached_property
    def label_columns(self) -> list[LabelColumn]:
        """Each column once, though it may be crossed with others or serve several keywords."""
        data = self.data
        given = _labels_of_rows(data) if isinstance(data, Rows) else _labels_of_summaries(data)
        columns: dict[object, LabelColumn] = {}
        for keyword, role, crossed in given:
            for factor in uncross(crossed):
                name = factor.labels.name
                title = keyword if name is None else f"column {quote(name)}"
                key = len(columns) if name is None else (title, len(factor.labels))
                columns.setdefault(key, LabelColumn(title, role, factor))
        return list(columns.values())


class Built(NamedTuple):
    """The arguments, and the analyses that were made of them."""

    given: Given
    analyses: Analyses


def _labels_of_rows(rows: Rows) -> list[LabelColumn]:
    columns = [LabelColumn("groups", "groups", factor) for factor in rows.group_columns]
    if rows.analyses is not None and rows.name != WIDE:
        columns.append(LabelColumn("by", "by", rows.analyses))
    for keyword, factor in rows.units.items():
        if rows.grid is None or keyword != "pair":  # a grid's rows are pairs, whatever their labels
            columns.append(LabelColumn(keyword, "units", factor))
    if rows.study is not None:
        columns += [LabelColumn("groups", "units", factor) for factor in rows.study.factors]
    factors = filter(None, (term.factor for term in rows.covariate_terms))
    return columns + [LabelColumn("covariates", "covariates", factor) for factor in factors]


def _labels_of_summaries(arguments: Arguments) -> list[LabelColumn]:
    analysis, group = np.indices(arguments.arrays["nobs"].shape).reshape(2, -1)
    labels = arguments.labels if arguments.levels is None else arguments.levels
    columns = [LabelColumn("labels", "groups", Factor(group, labels))]
    if (keys := arguments.keys) is not None:
        codes, distinct = (analysis, keys) if keys.is_unique else keys.take(analysis).factorize()
        columns.append(LabelColumn("the index", "by", Factor(codes, distinct)))
    return columns
