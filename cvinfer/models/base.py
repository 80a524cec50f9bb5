"""The three ways to build a model, and the one way to fit it."""

from __future__ import annotations

import sys
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from .._errors import DataError, warn
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..analysis.spec import Method, Spec
from ..data.formula import Formula
from ..data.frames import Frame
from ..data.labels import find_label, label_doubts
from ..data.rows import Rows, place, tabulate
from ..data.sources import array_rows, censoring_notes, frame_analyses
from ..data.summaries import percent_doubts, tabulate_summaries
from ..data.table import GroupTable
from ..numerics.jobs import check_n_jobs
from ..parameters import Parameter
from ..questions import Question
from ..results import BatchResults, Results
from .doubts import log_doubts, scale_doubts

R = TypeVar("R", bound=Results)


class Model(Generic[R]):
    """Independent groups of observations, ready to be fitted.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like, optional
        Each row's group. Without it, all rows are one sample.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    reference : label, optional
        The second group of a ratio or difference, or the one that ``pairwise()`` divides by.
    log_base : float or "e", optional
        For a lognormal model whose response is already logged, the base of those logs.

    Attributes
    ----------
    methods : tuple of str
        The names that `fit` accepts. The first is the default.
    """

    methods: ClassVar[tuple[str, ...]]
    _parameter: ClassVar[Parameter]
    _question: ClassVar[type[Question]]
    #: The results of a batch, which name those of one analysis.
    _batch: ClassVar[type[BatchResults]] = BatchResults
    #: For an equality model, the ratio and common models of the same parameter.
    _related: ClassVar[tuple[type[Model[Any]], ...]] = ()

    def __init__(
        self,
        endog: Any,
        groups: Any = None,
        *,
        by: Any = None,
        missing: str = "drop",
        reference: Any = None,
        log_base: float | str | None = None,
    ) -> None:
        rows, base = array_rows(endog, groups, by), self._base(log_base)
        if groups is None and self._question.compares:
            raise DataError(
                f"{type(self).__name__} needs at least 2 groups, but no groups were given. If each "
                "column of a table is a group, stack them with .melt() and use from_formula."
            )
        table = self._tabulate(rows, missing, base)
        self._adopt(
            table, reference, scale_doubts(self._parameter, table, base is not None), by is not None
        )

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        by: Any = None,
        missing: str = "drop",
        reference: Any = None,
        log_base: float | str | None = None,
    ) -> Self:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            ``"response ~ group"``, in patsy's syntax. The right side is always a grouping:
            ``a:b`` has one group for each combination, and ``1`` makes one sample. Put awkward
            column names in backticks or ``Q("...")``.
        data : DataFrame
            A pandas or Polars frame, or a dict of columns. It is neither changed nor kept.
        subset : array_like, optional
            A boolean mask, or the labels of the rows to use.
        by : str or list of str, optional
            Columns that split the rows into separate analyses.
        missing : {"drop", "raise"}
            Whether rows with a missing value are dropped and counted, or refused.
        reference : label, optional
            The second group of a ratio or difference. ``C(g, Treatment("x"))`` also names it.
        log_base : float or "e", optional
            For a lognormal model whose response is already logged, the base of those logs.
        """
        base, frame = cls._base(log_base), Frame(data, subset)
        terms = Formula(formula, frame, sys._getframe(1)).evaluate()
        doubts = log_doubts(cls._parameter, terms.name, terms.log_base, base)
        for doubt in doubts:  # at once, as it may explain an error to come
            warn(doubt)
        rows = Rows(terms.name, terms.response, frame.rows, terms.groups, frame_analyses(frame, by))
        table = cls._tabulate(rows, missing, base)
        scale = scale_doubts(cls._parameter, table, base is not None and terms.log_base is None)
        table = replace(table, reference=terms.reference, notes=(*doubts, *censoring_notes(frame)))
        return cls.__new__(cls)._adopt(table, reference, scale, by is not None)

    @classmethod
    def from_summary(
        cls,
        nobs: Any,
        *,
        mean: Any = None,
        std: Any = None,
        cv: Any = None,
        log_mean: Any = None,
        log_std: Any = None,
        ddof: int = 1,
        labels: Any = None,
        reference: Any = None,
        log_base: float | str | None = None,
    ) -> Self:
        """Build the model from each group's summary statistics.

        Give only what the model needs: a CV model needs no mean. Statistics on the other
        scale are converted by matching moments, and the summary says so. Each argument is one
        number for all groups, one for each, or a table with one analysis in each row.

        Parameters
        ----------
        nobs : array_like
            The groups' sizes.
        mean, std, cv : array_like, optional
            Statistics of the data. A CV is a fraction, not a percentage.
        log_mean, log_std : array_like, optional
            Statistics of the logs.
        ddof : {1, 0}
            Whether `std`, `cv` and `log_std` were computed with divisor n − 1 or n.
        labels : sequence, optional
            The groups' names; by default, the index of any Series given.
        reference : label, optional
            The second group of a ratio or difference.
        log_base : float or "e", optional
            For a lognormal model, the base of `log_mean` and `log_std` if it is not e.
        """
        given = {"mean": mean, "std": std, "cv": cv, "log_mean": log_mean, "log_std": log_std}
        base, lognormal = cls._base(log_base), cls._parameter.lognormal
        if base is not None and log_mean is None and log_std is None:
            raise ValueError("log_base describes log_mean and log_std, but neither was given.")
        table = tabulate_summaries(
            {"nobs": nobs, **given},
            ddof=ddof,
            labels=labels,
            log_base=base,
            lognormal=lognormal,
            needs=cls._parameter.needs,
        )
        doubts = percent_doubts(cv, lognormal) + scale_doubts(
            cls._parameter, table, log_std is not None
        )
        return cls.__new__(cls)._adopt(table, reference, doubts, False)

    def fit(self, method: Method = None, *, n_jobs: int = 1, **options: Any) -> R:
        """Choose a method, and return the results.

        Parameters
        ----------
        method : str or Estimator, optional
            One of `methods`, or an estimator object.
        n_jobs : int
            Worker processes for a batch or for ``pairwise()``; −1 uses every core. It changes
            no number.
        **options
            The named method's options: ``n_sim`` and ``rng`` for those that simulate.
        """
        estimator = self._analyses.spec.estimator(method, **options)
        kind = self._batch if self._analyses.table.keys is not None else self._batch._lone
        return cast(R, kind(Fit(self._analyses, estimator, check_n_jobs(n_jobs)).checked()))

    def __repr__(self) -> str:
        table = self._analyses.table
        batch = "" if table.keys is None else f" of {table.n_analyses:,} analyses"
        return f"<{type(self).__name__}{batch} with {table.nobs.sum():,} observations; fit() it>"

    @classmethod
    def _spec(cls) -> Spec:
        related = {model._question: model._spec() for model in cls._related}
        return Spec(cls.__name__, cls._parameter, cls._question, cls.methods, related)

    @classmethod
    def _base(cls, log_base: float | str | None) -> float | None:
        if log_base is None:
            return None
        if not cls._parameter.lognormal:
            raise TypeError(
                f"log_base is for lognormal models; {cls.__name__} takes unlogged data."
            )
        base = np.e if log_base == "e" else log_base
        if not isinstance(base, Real) or not 1 < float(base) < np.inf:
            raise ValueError(
                f"log_base is a number above 1, such as 2, 10 or 'e'; got {log_base!r}."
            )
        return float(base)

    @classmethod
    def _tabulate(cls, rows: Rows, missing: str, log_base: float | None) -> GroupTable:
        lognormal = cls._parameter.lognormal
        return tabulate(place(rows, lognormal=lognormal, log_base=log_base, missing=missing))

    def _adopt(self, table: GroupTable, reference: Any, doubts: list[str], by: bool) -> Self:
        """Check the table against the model, warn of anything doubtful and keep it."""
        if reference is not None:
            if not self._question.compares:
                raise TypeError(
                    f"{type(self).__name__} compares no groups, so it has no reference."
                )
            position = find_label(table.labels, reference)
            if table.reference not in (None, position):
                raise ValueError("The formula and reference= name different reference groups.")
            table = replace(table, reference=position)
        doubts = doubts + label_doubts(table.labels) + (label_doubts(table.keys) if by else [])
        for doubt in doubts:  # first, as it may explain an error to come
            warn(doubt)
        table = replace(table, notes=(*table.notes, *doubts))
        self._analyses = Analyses(self._spec(), table).require_usable()
        for doubt in self._analyses.doubts() if table.keys is None else []:
            warn(doubt)
        return self
