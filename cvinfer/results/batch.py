"""Results for many analyses at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

import numpy as np
import pandas as pd

from .._errors import listing, quote, suggestion
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..analysis.hypothesis import check_alpha, check_alternative
from ..estimators import Estimator
from .base import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..reports.report import Report


def _one_at_a_time(name: str) -> NoReturn:
    raise ValueError(f"{name}() describes one analysis. Pick it first: results[key].{name}().")


class BatchResults(Results):
    """`Results` with one entry for each analysis.

    ``results[key]`` gives one analysis's full results, and raises `DataError` for one that
    could not be used. Iteration gives the keys.
    """

    #: The results of one of the analyses.
    _lone: ClassVar[type[Results]] = Results

    def __len__(self) -> int:
        return self._fit.analyses.table.n_analyses

    def __iter__(self) -> Iterator[Any]:
        return iter(self._keys)

    def __getitem__(self, key: Any) -> Results:
        try:
            position = self._keys.get_loc(key)
        except (KeyError, TypeError, pd.errors.InvalidIndexError):
            hint = suggestion(key, self._keys[:5000])
            raise KeyError(
                f"There is no analysis {quote(key)}.{hint} The keys are {listing(self._keys)}."
            ) from None
        if not isinstance(position, Integral):
            matches = np.arange(len(self))[position]
            if len(matches) != 1:
                raise KeyError(f"{quote(key)} names {len(matches)} analyses, not one.")
            position = matches[0]
        analyses = Analyses(
            self._fit.spec, self._fit.analyses.table.select(int(position), self._keys[position])
        )
        return self._lone(Fit(analyses, self._fit.estimator, self._fit.n_jobs).checked())

    @property
    def _keys(self) -> pd.Index:
        return self._fit.analyses.table.keys

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = "fdr_bh",
    ) -> pd.DataFrame:
        """One row for each analysis or, in a one-group model, each analysis and group.

        Beside the usual columns it has ``pvalue_adjusted``, by any method of statsmodels'
        ``multipletests``, and ``status``: "ok", or why the row is NaN. Ratios and differences
        name their groups in ``term``. Equality models have ``n_groups`` and ``df`` in place of
        the estimate and interval.
        """
        alternative = check_alternative(alternative, self._fit.spec)
        return self._fit.batch_frame(check_alpha(alpha), value, alternative, adjust)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = "fdr_bh",
        margins: Any = None,
        percent: bool = False,
    ) -> Report:
        """A one-screen report: the counts, and the analyses with the smallest p-values."""
        from ..reports.batch import batch_report
        from ..reports.request import Request

        request = Request(alpha, value, alternative, margins, percent, adjust)
        return batch_report(self._fit, request)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
        """An overview: a volcano plot of pairs, or a histogram of p-values or estimates."""
        from ..reports.plots import overview

        return overview(self._fit, check_alpha(alpha), ax)

    def diagnostics(self) -> pd.DataFrame:
        _one_at_a_time("diagnostics")

    def plot_pvalue(
        self,
        methods: Iterable[str | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Axes:
        _one_at_a_time("plot_pvalue")

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        _one_at_a_time("plot_data")
