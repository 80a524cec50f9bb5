"""The plots that all results have. Their code is imported only when one is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._typing import Alternative, MethodName
from ..analysis.fit import Fit
from ..analysis.hypothesis import check_alpha, check_alternative
from ..checks import Audit
from ..estimators import Estimator
from ..reports.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Plots:
    """The plotting methods of `Results`."""

    _fit: Fit
    _audit: Audit

    def _refuse_batch(self, name: str) -> None:
        if self._fit.analyses.is_batch:
            raise ValueError(f"{name} describes one analysis. Pick it first: results[key].{name}.")

    def plot(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        margins: Any = None,
        percent: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """A forest plot of the estimates, with the interval that goes with the test.

        A batch of more than 30 rows gives a volcano plot of ratios or differences, or a histogram
        of estimates or, for equality, of p-values. A batch of precision studies gives each CV, or
        else SD, against the mean of its analysis.

        Five or more precision studies, or more than 30 CVs of several groups, are drawn as their
        `profile`, unless the plot is to show one-sided bounds or margins.

        Parameters
        ----------
        alpha : float
            The level of the test, and one minus that of the interval.
        value : float, str or array_like, optional
            The value to mark, as in `test`; by default the null or the common value. An equality
            model marks it among the groups' own estimates.
        alternative : {"two-sided", "smaller", "larger"}
            "smaller" draws an upper bound, and "larger" a lower one.
        margins : pair, optional
            Shade these margins, and draw the 1 − 2·alpha interval of `test_equivalence`, whatever
            the `alternative`. An equality model draws the ratios of ``pairwise(margins=...)``.
        percent : bool
            Show CVs, and their differences, as 5%. Numbers in `value` and `margins` stay fractions.
        ax : Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Axes
            The matplotlib axes that hold the plot.
        """
        from ..reports.estimates import plot_estimates

        side = check_alternative(alternative)
        request = Request(check_alpha(alpha), value, side, margins, percent)
        return plot_estimates(self._fit, request, ax)

    def plot_pvalue(
        self,
        methods: Iterable[MethodName | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Axes:
        """The two-sided p-value against the value tested, for several methods.

        An equality model shows each group's own curve. For a batch, pick ``results[key]`` first.

        Parameters
        ----------
        methods : sequence of str or Estimator, optional
            By default, the fitted method and those that calibration supports.
        alpha : float
            The level to mark. The interval is where a curve lies above it.
        ax : Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Axes
            The matplotlib axes that hold the plot.
        """
        from ..reports.plots import pvalue_curves

        self._refuse_batch("plot_pvalue()")
        if methods is not None:
            fits = self._fit.estimated.using_each(methods)
            self._audit.warn_of_method(*fits)
            methods = [fit.estimator for fit in fits]
        return pvalue_curves(self._fit, methods, check_alpha(alpha), ax)

    def plot_qq(self, *, ax: Axes | None = None) -> Axes:
        """A normal quantile plot of the residuals, on the model's own scale.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Axes
            The matplotlib axes that hold the plot.

        Raises
        ------
        DataError
            If the model was built from summaries.
        """
        from ..reports.plots import quantiles

        return quantiles(self._fit.analyses, ax)

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        """The measurements by group, on the model's scale, with pairs or replicates joined.

        The axis or the legend names each value's unit. For a batch, pick ``results[key]`` first.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Axes
            The matplotlib axes that hold the plot.

        Raises
        ------
        DataError
            If the model was built from summaries.
        """
        from ..reports.scatter import measurements

        self._refuse_batch("plot_data()")
        return measurements(self._fit.analyses, ax)
