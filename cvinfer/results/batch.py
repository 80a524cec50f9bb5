"""Results for many analyses at once."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from .._errors import listing, quote, suggestion
from .._typing import Adjustment, Alternative
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..analysis.hypothesis import check_alpha, check_alternative
from ..reports.request import Request
from .base import Results

if TYPE_CHECKING:
    from ..reports.report import Report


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

    def __getitem__(self, key: Any) -> Any:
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
        table = self._fit.analyses.table
        analyses = Analyses(self._fit.spec, table.select(int(position), self._keys[position]))
        fit = Fit(analyses, self._fit.estimator, self._fit.n_jobs).checked()
        audit = self._audit.of_part(analyses, int(np.searchsorted(table.analysis, position)))
        return self._lone(fit, self._model._holding(audit))

    @property
    def _keys(self) -> pd.Index:
        return self._fit.analyses.table.keys

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        adjust: Adjustment | None = "fdr_bh",
    ) -> pd.DataFrame:
        """One row for each analysis or, in a one-group model, each analysis and group.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        value : float, str or array_like, optional
            The value to test, as in `test`.
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.
        adjust : str or None
            How to adjust the p-values, by any method of statsmodels' ``multipletests``.

        Returns
        -------
        DataFrame
            The usual columns, ``pvalue_adjusted`` and ``status``: "ok", or why the row is NaN.
            Ratios and differences name their groups in ``term``. Equality models have
            ``n_groups`` and ``df`` in place of the estimate and interval. Precision studies add
            ``std``, ``std_lower`` and ``std_upper``.
        """
        side = check_alternative(alternative, self._fit.spec)
        return self._frame(check_alpha(alpha), value, side, adjust)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        adjust: Adjustment | None = "fdr_bh",
        margins: Any = None,
        percent: bool = False,
        digits: int | None = None,
    ) -> Report:
        """A report of every row or, past 30, of those with the smallest p-values.

        Up to 30 precision studies get a line each, in order of their means.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        value : float, str or array_like, optional
            The value to test, as in `test`.
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.
        adjust : str or None
            How to adjust the p-values, by any method of statsmodels' ``multipletests``.
        margins : pair, optional
            Add the conclusion of `test_equivalence` with these margins.
        percent : bool
            Show CVs, and their differences, as 5.1%. Numbers in `value` and `margins` stay
            fractions.
        digits : int, optional
            The significant digits of every figure in the tables. By default, most have four.

        Returns
        -------
        Summary
            A statsmodels ``Summary``. Print it, or export it with ``as_text()``,
            ``as_markdown()``, ``as_html()``, ``as_latex()`` or ``as_csv()``.
        """
        return self._summary(Request(alpha, value, alternative, margins, percent, adjust, digits))

    def _report(self, request: Request) -> Report:
        from ..reports.batch import batch_report

        return batch_report(self._fit, self._audit, request)
