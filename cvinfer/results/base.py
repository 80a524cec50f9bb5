"""Results for the one-group, ratio, difference and common models."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._errors import warn
from ..estimators import Estimator
from ..numerics.arrays import Array
from ..questions import Common
from . import engine
from .analyses import OK, Analyses
from .groups import describe_groups
from .hypothesis import TestResult, check_alpha, check_alternative, null_values, query_percentage
from .spec import Method, Spec

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .report import Report

NO_VALUE = "No test: pass value= to test one."


class Results:
    """A fitted model. Results are immutable and can be pickled.

    Any ``method=`` below is a name or an estimator object, and defaults to the fitted one. A
    name keeps the ``n_sim`` and ``rng`` of the fit. Any ``alternative=`` is "two-sided",
    "smaller" (or "less") or "larger" (or "greater"), and describes the true value.
    """

    _analyses: Analyses
    _estimator: Estimator
    _n_jobs: int
    #: The fitted method's answers so far, which a batch's report, frame and plot all need.
    _memo: dict[tuple[Any, ...], Any]

    def __init__(self, analyses: Analyses, estimator: Estimator, n_jobs: int) -> None:
        vars(self).update(_analyses=analyses, _estimator=estimator, _n_jobs=n_jobs, _memo={})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Results are immutable; fit the model again to change them.")

    @property
    def _spec(self) -> Spec:
        return self._analyses.spec

    @property
    def _estimated(self) -> Results:
        """The results that hold the estimates and intervals."""
        return self

    @property
    def method(self) -> str:
        """The name of the fitted method."""
        return self._estimator.name

    @property
    def nobs(self) -> int:
        """The number of observations in all."""
        return int(self._analyses.table.nobs.sum())

    @property
    def params(self) -> pd.Series:
        """The estimates, which are the same whatever the method."""
        analyses = self._estimated._analyses
        return pd.Series(engine.estimates(analyses)[0], analyses.index, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`. Only the Wald methods use them."""
        analyses = self._estimated._analyses
        return pd.Series(engine.estimates(analyses)[1], analyses.index, name="std_err")

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's size, mean, SD and parameter, and for lognormal data its log scale."""
        return describe_groups(self._analyses)

    def conf_int(
        self, alpha: float = 0.05, *, alternative: str = "two-sided", method: Method = None
    ) -> pd.DataFrame:
        """Confidence limits, indexed as `params`, in columns ``lower`` and ``upper``.

        "smaller" gives an upper bound and "larger" a lower one. The other limit, and any
        that the data leave unbounded, is ``inf``, 0, or ``-inf`` for a difference. An equality
        model gives each group's exact interval, whatever the method.
        """
        estimator, source = self._resolve(method), self._estimated
        estimator = estimator if source is self else source._estimator
        limits = source._limits(estimator, check_alpha(alpha), check_alternative(alternative))
        return pd.DataFrame({"lower": limits[0], "upper": limits[1]}, source._analyses.index)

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
        alternative = check_alternative(alternative, self._spec)
        estimator, index = self._resolve(method), self._analyses.index
        values = null_values(self._spec, value, index)
        if values is None:
            raise ValueError(f"{self._spec.name} has no default null value: call test(value).")
        if estimator is not self._estimator:
            for doubt in self._method_doubts(estimator):
                warn(doubt)
        columns = self._test_columns(estimator, values, alternative)
        lone = self._analyses.table.keys is None and len(index) == 1

        def wrap(numbers: Array) -> Any:
            return float(numbers[0]) if lone else pd.Series(numbers, index, copy=True)

        df = [wrap(columns[name]) for name in ("df", "df2") if np.isfinite(columns[name]).any()]
        one_value = float(values[0]) if np.ndim(value) == 0 else wrap(values)
        return TestResult(
            statistic=wrap(columns["statistic"]),
            pvalue=wrap(columns["pvalue"]),
            df=tuple(df) if len(df) == 2 else next(iter(df), None),
            value=None if self._spec.is_omnibus else one_value,
            alternative=alternative,
            method=estimator.name,
            mc_error=wrap(columns["mc_error"]),
        )

    def summary(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> Report:
        """A report, as a statsmodels ``Summary``.

        Print it, or export it with ``as_text()``, ``as_html()``, ``as_latex()`` or
        ``as_csv()``. `value` and `alternative` are as in `test`.
        """
        from .summary import summarize

        return summarize(
            self, check_alpha(alpha), value, check_alternative(alternative, self._spec)
        )

    def summary_frame(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> pd.DataFrame:
        """A tidy frame, indexed as `params`.

        Its columns are ``nobs``, ``estimate``, ``std_err``, ``lower``, ``upper``,
        ``statistic``, ``pvalue``, ``mc_error`` and ``note``, which explains any NaN.
        """
        alternative = check_alternative(alternative, self._spec)
        return self._frame(self._estimator, check_alpha(alpha), value, alternative)

    def compare(
        self,
        methods: Iterable[str | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        value: Any = None,
        alternative: str = "two-sided",
    ) -> pd.DataFrame:
        """The interval and test by each of several methods; by default, by all the model's.

        There is one row for each method, or for each method and estimate if there are several.
        """
        alpha, alternative = check_alpha(alpha), check_alternative(alternative, self._spec)
        estimators = self._resolve_all(methods)
        null_values(self._spec, value, self._analyses.index)  # a faulty one is no method's failure
        frames = []
        for estimator in estimators:
            try:
                frames.append(self._frame(estimator, alpha, value, alternative))
            except engine.MethodFailure as failure:
                frames.append(pd.DataFrame({"note": str(failure)}, self._analyses.index))
        frame = pd.concat(
            frames, keys=[estimator.name for estimator in estimators], names=["method"]
        )
        if self._analyses.table.keys is None and len(self._analyses) == 1:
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
        from .diagnostics import diagnose

        return diagnose(self._analyses)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
        """A forest plot of the estimates, with the null or common value marked."""
        from .plots import forest

        return forest(self, check_alpha(alpha), ax)

    def plot_pvalue(
        self,
        methods: Iterable[str | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Axes:
        """The two-sided p-value against the value tested, for several methods.

        By default these are the fitted method and the model's first few. An equality model
        shows each group's exact curve.
        """
        from .plots import pvalue_curves

        return pvalue_curves(self, methods, check_alpha(alpha), ax)

    def plot_qq(self, *, ax: Axes | None = None) -> Axes:
        """A normal quantile plot of the residuals, on the model's own scale."""
        from .plots import quantiles

        return quantiles(self._analyses, ax)

    def __repr__(self) -> str:
        kind = type(self).__name__
        return f"<{kind} of {self._spec.name}, method {self.method!r}; print its summary()>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def _resolve(self, method: Method) -> Estimator:
        if method is None or (isinstance(method, str) and method == self.method):
            return self._estimator
        return self._spec.estimator_like(method, self._estimator)

    def _resolve_all(self, methods: Iterable[str | Estimator] | None) -> list[Estimator]:
        if methods is None:
            methods = dict.fromkeys([*self._spec.methods, self.method])
        chosen = [methods] if isinstance(methods, str | Estimator) else list(methods)
        if not chosen:
            raise ValueError("methods is empty. Name at least one, or leave it out for all.")
        return [self._resolve(method) for method in chosen]

    def _method_doubts(self, estimator: Estimator) -> list[str]:
        analyses = self._analyses
        nobs = analyses.table.nobs[analyses.cells[analyses.usable[analyses.unit]]]
        most = int(analyses.size[analyses.usable].max(initial=0))
        doubts = estimator._doubts(self._spec.question, nobs, most)
        # Each group's bias stays as groups are added, while the standard error shrinks.
        many = analyses.usable & (analyses.size > 5)
        many &= analyses.size**2 > 2 * (analyses.nobs - analyses.size)
        default, *others = self._spec.methods
        if self._spec.question is Common and estimator.name in others and many.any():
            doubts.append(
                f"With so many small groups, method {estimator.name!r} is biased and its interval "
                f"can miss badly. Use {default!r}."
            )
        return doubts

    def _limits(self, estimator: Estimator, alpha: float, alternative: str) -> Array:
        memo = self._memo if estimator is self._estimator else {}
        key = ("limits", alpha, alternative)
        if key not in memo:
            memo[key] = engine.limits(self._analyses, estimator, alpha, alternative, self._n_jobs)
        return memo[key].copy()

    def _can_test(self, estimator: Estimator, values: Array) -> bool:
        default = getattr(self._spec.question, "null_value", 0)
        return estimator.gives_interval or bool((values == default).all())

    def _test_columns(
        self, estimator: Estimator, values: Array, alternative: str
    ) -> dict[str, Array]:
        if not self._can_test(estimator, values):
            raise ValueError(engine.no_interval(self._analyses, estimator))
        if self._spec.parameter.column == "cv" and not self._spec.question.compares:
            query_percentage(values, engine.estimates(self._analyses)[0])
        memo = self._memo if estimator is self._estimator else {}
        tested, tails = memo.get(("tails",), (None, None))
        if not np.array_equal(tested, values):
            tails = engine.tails(self._analyses, estimator, values, self._n_jobs)
            memo[("tails",)] = values, tails
        side = "larger" if self._spec.is_omnibus else alternative
        return {
            "statistic": tails.statistic,
            "df": tails.df1,
            "df2": tails.df2,
            "pvalue": tails.pvalue(side),
            "mc_error": tails.mc_error * (2 if side == "two-sided" else 1),
        }

    def _frame(
        self, estimator: Estimator, alpha: float | None, value: Any, alternative: str
    ) -> pd.DataFrame:
        """One row for each unit. Without `alpha`, the costly limits are left as NaN."""
        analyses, index = self._analyses, self._analyses.index
        values = null_values(self._spec, value, index)
        notes = self._method_doubts(estimator)
        columns: dict[str, Any] = {"nobs": analyses.nobs}
        computed = []
        if self._spec.is_omnibus:
            columns["n_groups"] = analyses.size
            shown = ["statistic", "df", "pvalue", "mc_error"]
        else:
            columns["estimate"], columns["std_err"] = engine.estimates(analyses)
            columns["lower"] = columns["upper"] = np.nan
            if not estimator.gives_interval:
                notes.append(engine.no_interval(analyses, estimator))
            elif alpha is not None:
                columns["lower"], columns["upper"] = self._limits(estimator, alpha, alternative)
                computed += ["lower", "upper"]
            shown = ["statistic", "pvalue", "mc_error"]

        columns |= dict.fromkeys(shown, np.nan)
        if values is None:
            notes.append(NO_VALUE)
        elif self._can_test(estimator, values):
            test = self._test_columns(estimator, values, alternative)
            columns |= {name: test[name] for name in shown}
            computed.append("pvalue")
        if analyses.table.keys is not None:
            failed = np.logical_or.reduce([np.isnan(columns[name]) for name in computed])
            columns["status"] = np.where(
                failed & (analyses.status == OK), engine.FAILED, analyses.status
            )
        return pd.DataFrame({**columns, "note": " ".join(notes)}, index, copy=True)
