"""Results for the equality models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from .._typing import Adjustment, Alternative, MethodName
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..analysis.hypothesis import check_alpha, check_alternative
from ..analysis.pairwise import compare_pairs
from ..estimators import Estimator
from ..numerics.jobs import one_bar
from ..questions import Common
from .base import Results, refuse_adjust
from .batch import BatchResults


class EqualityResults(Results):
    """`Results` of a test that all groups have the same value, with its follow-ups."""

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        adjust: Adjustment | None = None,
    ) -> pd.DataFrame:
        """Each group's estimate and interval, with the one test repeated on every row.

        Parameters
        ----------
        alpha : float
            One minus the confidence level of each group's interval.
        value : None
            A test of equality takes no value.
        alternative : {"two-sided"}
            It has no side either.
        adjust : str or None, optional
            For a batch only: how to adjust its p-values.

        Returns
        -------
        DataFrame
            The columns of `Results.summary_frame`. The intervals are the exact ones, where the
            design has them. After a fit by ``jackknife``, each group has its own by that method.
        """
        refuse_adjust(adjust)
        with one_bar("analysing", parts=2):
            test = self._fit.frame(None, value, check_alternative(alternative, self._fit.spec))
            frame = self._fit.each_group.frame(check_alpha(alpha))
        test = self._noted(test, self._fit)
        return frame.assign(**test.iloc[0][["statistic", "pvalue", "mc_error", "note"]])

    def pairwise(
        self,
        adjust: Adjustment | None = "holm",
        reference: Any = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        method: MethodName | Estimator | None = None,
        margins: Any = None,
    ) -> pd.DataFrame:
        """Compare the groups two at a time, by the matching ratio model.

        Parameters
        ----------
        adjust : str or None
            How to adjust the p-values: any method of statsmodels' ``multipletests``.
        reference : label, optional
            Divide every other group by this one, instead of comparing all pairs.
        alpha : float
            One minus the intervals' confidence level.
        simultaneous : bool
            Widen the intervals by Bonferroni's rule, so that the level holds for all at once.
        method : str or Estimator, optional
            A method of the ratio model; by default, its default. After a fit by
            ``permutation``, ``brown-forsythe`` or ``jackknife``, it is that method.
        margins : pair, optional
            Also test each ratio for equivalence, as `test_equivalence` does. With all pairs, make
            them reciprocal, as ``(0.8, 1.25)`` are, or the order of the groups will matter.

        Returns
        -------
        DataFrame
            One row for each pair, with ``ratio``, ``lower``, ``upper``, ``pvalue``,
            ``pvalue_adjusted`` and ``mc_error``. The columns ``interval``, ``adjustment`` and
            ``method`` say what kind they are. In a batch, all rows form one family, and
            analyses that cannot be used have no rows.

            `margins` adds the 1 − 2·alpha limits ``equivalence_lower`` and ``equivalence_upper``,
            ``equivalence_pvalue`` and ``equivalence_pvalue_adjusted``. ``equivalent`` follows the
            adjusted p-value, so that pairs may be picked out. ``all_equivalent`` is the one claim
            that every listed pair of the analysis is equivalent, which needs no adjustment: it is
            true if each unadjusted p-value is at most alpha. ``multiplicity`` says so in words.
        """
        alpha = check_alpha(alpha)
        with one_bar("pairwise", parts=2 if margins is None else 5):
            return compare_pairs(
                self._fit,
                adjust,
                reference,
                alpha,
                simultaneous,
                method,
                margins,
                self._audit.warn_of_method,
            )

    def common(self, method: MethodName | Estimator | None = None, **options: Any) -> Results:
        """Fit the value that the groups share, if they do.

        The arguments are as in ``fit``. After a fit by ``jackknife``, that is the default method.

        Returns
        -------
        Results
            Those of the matching common model.
        """
        spec = self._fit.spec.related[Common]
        if method is None and self._fit.estimator.data_needs.inflation:
            method = "jackknife"
        estimator = spec.estimator_like(method, self._fit.estimator, **options)
        table = replace(self._fit.analyses.table, reference=None)
        kind = Results if table.keys is None else BatchResults
        fit = Fit(Analyses(spec, table), estimator, self._fit.n_jobs).checked()
        audit = self._audit.of_common(fit.analyses)
        audit.warn_of_method(fit)
        return kind(fit, self._model._holding(audit))


class BatchEqualityResults(BatchResults, EqualityResults):
    """`BatchResults` of an equality model, with ``pairwise()`` and ``common()``."""

    _lone = EqualityResults
