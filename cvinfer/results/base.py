"""Results for the one-group, ratio, difference and common models."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._errors import MethodWarning, warn
from ..analysis import engine
from ..analysis.equivalence import equivalence, margins_for
from ..analysis.fit import Fit
from ..analysis.groups import describe_groups
from ..analysis.hypothesis import TestResult, check_alpha, check_alternative
from ..analysis.spec import Method
from ..estimators import Estimator
from ..inputs.matching import keyed
from ..numerics.arrays import Array
from ..numerics.jobs import progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..reports.report import Report

_LIMITS = pd.Index(["lower", "upper"])


class Results:
    """A fitted model. Results are immutable and can be pickled.

    Any ``method=`` below is a name or an estimator object, and defaults to the fitted one. A
    name keeps the ``n_sim`` and ``rng`` of the fit. Any ``alternative=`` is "two-sided",
    "smaller" (or "less") or "larger" (or "greater"), and describes the true value.
    """

    _fit: Fit

    def __init__(self, fit: Fit) -> None:
        vars(self)["_fit"] = fit

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Results are immutable; fit the model again to change them.")

    @property
    def method(self) -> str:
        """The name of the fitted method."""
        return self._fit.estimator.name

    @property
    def nobs(self) -> int:
        """The number of observations in all."""
        return self._fit.analyses.total_nobs

    @property
    def params(self) -> pd.Series:
        """The estimates, which are the same whatever the method."""
        analyses = self._fit.estimated.analyses
        return pd.Series(engine.estimates(analyses)[0], analyses.index, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`. Only the Wald methods use them."""
        analyses = self._fit.estimated.analyses
        return pd.Series(engine.estimates(analyses)[1], analyses.index, name="std_err")

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's size, mean, SD and parameter, and for lognormal data its log scale."""
        return describe_groups(self._fit.analyses)

    def _using(self, method: Method) -> Fit:
        """The fit by a method, after any warning that a new one deserves."""
        fit = self._fit.using(method)
        if fit is not self._fit:
            for caveat in fit.caveats():
                warn(caveat, MethodWarning)
        return fit

    def conf_int(
        self, alpha: float = 0.05, *, alternative: str = "two-sided", method: Method = None
    ) -> pd.DataFrame:
        """Confidence limits, indexed as `params`, in columns ``lower`` and ``upper``.

        "smaller" gives an upper bound and "larger" a lower one. The other limit, and any
        that the data leave unbounded, is ``inf``, 0, or ``-inf`` for a difference. An equality
        model gives each group's own interval, whatever the method: the exact one if there is one.
        """
        fit = self._fit.using(method).estimated
        limits = fit.limits(check_alpha(alpha), check_alternative(alternative))
        return pd.DataFrame(limits.T, fit.analyses.index, _LIMITS.copy())

    def test(
        self, value: Any = None, *, alternative: str = "two-sided", method: Method = None
    ) -> TestResult:
        """Test the model's hypothesis.

        Parameters
        ----------
        value : float or array_like, optional
            The null value: by default 1 for a ratio and 0 for a difference. One-group and
            common models need it, and equality models take none.
        alternative : str
            The side on which the true value lies, if the null hypothesis is false.
        method : str or Estimator, optional
            Another method, without refitting.
        """
        alternative = check_alternative(alternative, self._fit.spec)
        fit = self._using(method)
        index = fit.analyses.index
        values = fit.values_to_test(value)
        if values is None:
            raise ValueError(f"{self._fit.spec.name} has no default null value: call test(value).")
        columns = fit.test(values, alternative)
        lone = self._fit.analyses.table.keys is None and len(index) == 1

        def wrap(numbers: Array) -> Any:
            return float(numbers[0]) if lone else pd.Series(numbers, index, copy=True)

        df = [wrap(each) for each in (columns.df, columns.df2) if np.isfinite(each).any()]
        one_value = float(values[0]) if np.ndim(keyed(value)) == 0 else wrap(values)
        return TestResult(
            statistic=wrap(columns.statistic),
            pvalue=wrap(columns.pvalue),
            df=tuple(df) if len(df) == 2 else next(iter(df), None),
            value=None if self._fit.spec.is_omnibus else one_value,
            alternative=alternative,
            method=fit.estimator.name,
            mc_error=wrap(columns.mc_error),
        )

    def test_equivalence(
        self, margins: Any, alpha: float = 0.05, *, method: Method = None
    ) -> pd.DataFrame:
        """Test that the answer lies between two margins, by two one-sided tests.

        Parameters
        ----------
        margins : pair
            The least and the greatest value that count as equivalent, such as ``(0.8, 1.25)``
            for a ratio. Each is one number, or one for each entry of `params`. Leave one side
            open with ``inf``, or with 0 (``-inf`` for a difference).
        alpha : float
            The level of each test, and so of the conclusion.
        method : str or Estimator, optional
            Another method, without refitting.

        Returns
        -------
        DataFrame
            Indexed as `params`: ``estimate``, the 1 − 2·alpha limits ``lower`` and ``upper``, the
            larger one-sided ``pvalue``, and ``equivalent``, which is true if that is at most alpha.
        """
        fit = self._using(method)
        return equivalence(fit, margins_for(fit, margins), check_alpha(alpha))

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        margins: Any = None,
        percent: bool = False,
    ) -> Report:
        """A report, as a statsmodels ``Summary``.

        Print it, or export it with ``as_text()``, ``as_html()``, ``as_latex()`` or
        ``as_csv()``. `value` and `alternative` are as in `test`. `margins` adds the
        conclusion of `test_equivalence`.
        """
        from ..reports.request import Request
        from ..reports.summary import analysis_report

        return analysis_report(self._fit, Request(alpha, value, alternative, margins, percent))

    def summary_frame(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> pd.DataFrame:
        """A tidy frame, indexed as `params`.

        Its columns are ``nobs``, ``estimate``, ``std_err``, ``lower``, ``upper``,
        ``statistic``, ``pvalue``, ``mc_error`` and ``note``, which explains any NaN.
        """
        alternative = check_alternative(alternative, self._fit.spec)
        return self._fit.frame(check_alpha(alpha), value, alternative)

    def compare(
        self,
        methods: Iterable[str | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        value: Any = None,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """The interval and test by each of several methods; by default, by all the model's.

        The default leaves out a method that needs raw data, if there are none or too many.
        There is one row for each method, or for each method and estimate if there are several.
        """
        alpha = check_alpha(alpha)
        alternative = check_alternative(alternative, self._fit.spec)
        fits = self._fit.using_each(methods)
        analyses = self._fit.analyses
        frames = []
        for fit in progress(fits, len(fits), "comparing"):
            try:
                frames.append(fit.frame(alpha, value, alternative))
            except engine.MethodFailure as failure:
                frames.append(pd.DataFrame({"note": str(failure)}, analyses.index))
        frame = pd.concat(frames, keys=[fit.estimator.name for fit in fits], names=["method"])
        if analyses.table.keys is None and len(analyses) == 1:
            frame = frame.droplevel(-1)
        frame["note"] = frame.pop("note")
        return frame.drop(columns=["nobs", "n_groups", "std_err"], errors="ignore")

    def diagnostics(self) -> pd.DataFrame:
        """Tests of normality on the raw and the log scale, and outliers.

        There is a row for each group and a last one, "pooled". The columns ``shapiro_raw``,
        ``shapiro_log``, ``lilliefors_raw`` and ``lilliefors_log`` are p-values. ``outliers``
        lists the values that Grubbs' test flags at 5% on the model's own scale, and ``note``
        explains any NaN.
        """
        from ..analysis.diagnostics import diagnose

        return diagnose(self._fit.analyses)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
        """A forest plot of the estimates, with the null or common value marked."""
        from ..reports.plots import forest

        return forest(self._fit, check_alpha(alpha), ax)

    def plot_pvalue(
        self,
        methods: Iterable[str | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Axes:
        """The two-sided p-value against the value tested, for several methods.

        By default these are the fitted method and those that calibration supports. An equality
        model shows each group's own curve.
        """
        from ..reports.plots import pvalue_curves

        return pvalue_curves(self._fit, methods, check_alpha(alpha), ax)

    def plot_qq(self, *, ax: Axes | None = None) -> Axes:
        """A normal quantile plot of the residuals, on the model's own scale."""
        from ..reports.plots import quantiles

        return quantiles(self._fit.analyses, ax)

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        """The measurements by group, on the model's scale, with pairs or replicates joined."""
        from ..reports.scatter import measurements

        return measurements(self._fit.analyses, ax)

    def __repr__(self) -> str:
        kind = type(self).__name__
        return f"<{kind} of {self._fit.spec.name}, method {self.method!r}; print its summary()>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
