"""Results for the one-group, ratio, difference and common models."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd

from .._errors import held_warnings, warn
from .._typing import Adjustment, Alternative, MethodName
from ..analysis import estimation
from ..analysis.equivalence import equivalence, margins_for
from ..analysis.fit import Fit
from ..analysis.groups import describe_groups
from ..analysis.hypothesis import TestResult, check_alpha, check_alternative
from ..analysis.model_spec import Method
from ..checks import Audit
from ..estimators import Estimator
from ..inputs.columns.matching import keyed
from ..numerics.arrays import Array
from ..numerics.jobs import progress
from ..reports.request import Request
from ..reports.simulation import with_floor_notes
from ..reports.wording import label_text, number
from .hints import needs_value, no_member, refuse_summary_col
from .plotting import Plots
from .profile import Profile

if TYPE_CHECKING:
    from ..reports.report import Report

_LIMITS = pd.Index(["lower", "upper"])
#: The most estimates in a repr.
_MOST_SHOWN = 4


class FittedModel(Protocol):
    """A model, as its results know it."""

    methods: ClassVar[tuple[MethodName, ...]]
    _audit: Audit

    def fit(
        self, method: MethodName | Estimator | None = None, *, n_jobs: int = 1, **options: Any
    ) -> Any:
        """Fit the same data again."""

    def _holding(self, audit: Audit) -> FittedModel:
        """The model of the analyses in an audit, which are derived from its own."""


def refuse_adjust(adjust: Adjustment | None) -> None:
    """Only the data decide whether results are a batch's, so all of them name ``adjust=``."""
    if adjust is not None:
        raise TypeError(
            "adjust= is for a batch, and these results are of one analysis. Leave it out. An "
            "equality model's pairwise() adjusts the comparisons of its groups."
        )


class Results(Plots):
    """A fitted model. Results are immutable and can be pickled.

    Any ``method=`` below is a name or an estimator object, and defaults to the fitted one. A
    name keeps the ``n_sim`` and ``rng`` of the fit. Any ``alternative=`` is "two-sided",
    "smaller" (or "less") or "larger" (or "greater"), and describes the true value.

    A model with ``by=``, or with a table of responses, gives `BatchResults`.
    """

    _model: FittedModel

    def __init__(self, fit: Fit, model: FittedModel) -> None:
        vars(self).update(_fit=fit, _model=model, _audit=model._audit)

    if TYPE_CHECKING:
        # The shape of the data decides whether fit() returns a batch, so a type checker must
        # allow a batch's members on any results. Seeing __getattr__, it would allow every name.
        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[Any]: ...
        def __getitem__(self, key: Any) -> Self: ...

    else:

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(type(self), name):
                return object.__getattribute__(self, name)  # which raises a property's own error
            raise no_member(self._fit, name, dir(self))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Results are immutable; fit the model again to change them.")

    @property
    def method(self) -> str:
        """The name of the fitted method."""
        return self._fit.estimator.name

    @property
    def model(self) -> FittedModel:
        """The model that was fitted. After ``results[key]``, it holds that analysis alone."""
        return self._model

    @property
    def nobs(self) -> int:
        """The number of observations in all."""
        return self._fit.analyses.total_nobs

    @property
    def params(self) -> pd.Series:
        """The estimates, which are the same whatever the method."""
        analyses = self._fit.estimated.analyses
        return pd.Series(estimation.estimates(analyses)[0], analyses.index, name="estimate")

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`. Only the Wald methods use them."""
        analyses = self._fit.estimated.analyses
        return pd.Series(estimation.estimates(analyses)[1], analyses.index, name="std_err")

    @property
    def pvalues(self) -> pd.Series:
        """The p-values of ``test()``, one for each hypothesis, and not adjusted for their number.

        One-group and common models have no default test: call ``test(value)``.
        """
        return self._default_test("pvalues", "pvalue")

    @property
    def tvalues(self) -> pd.Series:
        """The statistics of ``test()``, indexed as `pvalues`.

        Each is the method's own, such as a normal score, a chi-square or an F, and need not be
        ``params / bse``.
        """
        refuse_summary_col()
        return self._default_test("tvalues", "statistic")

    def _default_test(self, member: str, field: str) -> pd.Series:
        analyses = self._fit.analyses
        if needs_value(self._fit):
            raise no_member(self._fit, member, ())
        is_one_omnibus = analyses.spec.is_omnibus and not analyses.is_batch
        index = [f"equal {analyses.spec.noun}s"] if is_one_omnibus else analyses.index
        return pd.Series(getattr(self.test(), field), index, name=field)

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's size, mean, SD and parameter, and for lognormal data its log scale."""
        return describe_groups(self._fit.analyses)

    def _using(self, method: Method) -> Fit:
        """The fit by a method, after any warning that a new one deserves."""
        fit = self._fit.using(method)
        if fit is not self._fit:
            self._audit.warn_of_method(fit)
        return fit

    def _noted(self, frame: pd.DataFrame, fit: Fit) -> pd.DataFrame:
        """A frame with a row for each answer, with the checks' findings added to its notes."""
        found = self._audit.row_notes(fit)
        if not found:
            return frame
        notes = frame["note"].tolist()
        for answer, text in found.items():
            notes[answer] = f"{notes[answer]} {text}".lstrip()
        return frame.assign(note=notes)

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        alternative: Alternative = "two-sided",
        method: MethodName | Estimator | None = None,
    ) -> pd.DataFrame:
        """Confidence limits for `params`.

        An equality model gives each group's own interval: the exact one if there is one, or under
        "jackknife" that method's.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        alternative : {"two-sided", "smaller", "larger"}
            "smaller" gives an upper bound, and "larger" a lower one.
        method : str or Estimator, optional
            Another method, without refitting.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, indexed as `params`. The open end of a bound, and any limit
            that the data leave unbounded, is ``inf``, 0, or ``-inf`` for a difference.

        Raises
        ------
        ValueError
            If the method gives only a test. The message names those that give an interval.
        """
        fit = self._using(method).estimated
        limits = fit.limits(check_alpha(alpha), check_alternative(alternative))
        return pd.DataFrame(limits.T, fit.analyses.index, _LIMITS.copy())

    def test(
        self,
        value: Any = None,
        *,
        alternative: Alternative = "two-sided",
        method: MethodName | Estimator | None = None,
    ) -> TestResult:
        """Test the model's hypothesis.

        Parameters
        ----------
        value : float, str or array_like, optional
            The null value: by default 1 for a ratio and 0 for a difference. One-group and
            common models need it, and equality models take none. Give one number, or one for
            each entry of `params`. A CV is a fraction, or text such as "5%".
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.
        method : str or Estimator, optional
            Another method, without refitting.

        Returns
        -------
        TestResult
            It unpacks to ``statistic, pvalue``: floats for one hypothesis, Series for several.

        Raises
        ------
        ValueError
            If the model needs a `value` and has none, or the method cannot test this one.
        """
        side = check_alternative(alternative, self._fit.spec)
        fit = self._using(method)
        index = fit.analyses.index
        values = fit.values_to_test(value)
        if values is None:
            raise ValueError(f"{self._fit.spec.name} has no default null value: call test(value).")
        test = fit.test(values, side)
        lone = self._fit.analyses.table.keys is None and len(index) == 1

        def wrap(numbers: Array) -> Any:
            return float(numbers[0]) if lone else pd.Series(numbers, index, copy=True)

        df = tuple(map(wrap, test.df))
        one_value = float(values[0]) if np.ndim(keyed(value)) == 0 else wrap(values)
        return replace(
            test,
            statistic=wrap(test.statistic),
            pvalue=wrap(test.pvalue),
            df=df if len(df) == 2 else next(iter(df), None),
            value=None if self._fit.spec.is_omnibus else one_value,
            mc_error=wrap(test.mc_error),
        )

    def test_equivalence(
        self, margins: Any, alpha: float = 0.05, *, method: MethodName | Estimator | None = None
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

        Raises
        ------
        ValueError
            For an equality model, whose ``pairwise()`` takes the margins instead.
        """
        fit = self._using(method)
        return equivalence(fit, margins_for(fit, margins), check_alpha(alpha))

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        adjust: Adjustment | None = None,
        margins: Any = None,
        percent: bool = False,
        digits: int | None = None,
    ) -> Report:
        """A report of what was read, the hypothesis, the method and the answer.

        For a precision study, the answer is each cumulative SD and CV, and then the components.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        value : float, str or array_like, optional
            The value to test, as in `test`.
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.
        adjust : str or None, optional
            For a batch only: how to adjust its p-values, by any method of statsmodels'
            ``multipletests``. A batch's default is "fdr_bh".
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
        refuse_adjust(adjust)
        return self._summary(Request(alpha, value, alternative, margins, percent, digits=digits))

    def _summary(self, request: Request) -> Report:
        """The report, which repeats any warning about the request too."""
        with held_warnings() as doubts:
            report = self._report(request.checked(self._fit.spec))
        for doubt in doubts:
            warn(str(doubt), type(doubt))
        report.repeat(map(str, doubts))
        return report

    def _report(self, request: Request) -> Report:
        from ..reports.summary import analysis_report

        return analysis_report(self._fit, self._audit, request)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: Alternative = "two-sided",
        adjust: Adjustment | None = None,
    ) -> pd.DataFrame:
        """The estimates, intervals and tests as a tidy frame.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        value : float, str or array_like, optional
            The value to test, as in `test`.
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.
        adjust : str or None, optional
            For a batch only: how to adjust its p-values, by any method of statsmodels'
            ``multipletests``. A batch's default is "fdr_bh".

        Returns
        -------
        DataFrame
            Indexed as `params`: ``nobs``, ``estimate``, ``std_err``, ``lower``, ``upper``,
            ``statistic``, ``pvalue``, ``mc_error`` and ``note``. The test's columns are NaN if
            the model needs a `value` and has none, and ``note`` explains any other NaN. A
            precision study adds each row's ``std``, ``std_lower`` and ``std_upper``.
        """
        refuse_adjust(adjust)
        side = check_alternative(alternative, self._fit.spec)
        return self._frame(check_alpha(alpha), value, side, adjust)

    def _frame(
        self, alpha: float, value: Any, side: Alternative, adjust: Adjustment | None
    ) -> pd.DataFrame:
        if self._fit.analyses.is_batch:
            return self._noted(self._fit.batch_frame(alpha, value, side, adjust), self._fit)
        return self._noted(self._fit.frame(alpha, value, side), self._fit)

    def compare(
        self,
        methods: Iterable[MethodName | Estimator] | None = None,
        *,
        alpha: float = 0.05,
        value: Any = None,
        alternative: Alternative = "two-sided",
    ) -> pd.DataFrame:
        """The interval and test by each of several methods.

        Parameters
        ----------
        methods : sequence of str or Estimator, optional
            By default all the model's, but for one that needs raw data if there are none or too
            many.
        alpha : float
            One minus the confidence level.
        value : float, str or array_like, optional
            The value to test, as in `test`.
        alternative : {"two-sided", "smaller", "larger"}
            The side on which the true value lies, if the null hypothesis is false.

        Returns
        -------
        DataFrame
            A row for each method, or for each method and estimate if there are several. It has
            the interval, ``statistic``, ``pvalue``, ``mc_error`` and ``note``, which says why a
            method gave no answer, or that its p-value is only an upper bound.
        """
        alpha = check_alpha(alpha)
        side = check_alternative(alternative, self._fit.spec)
        fits = self._fit.using_each(methods)
        if methods is not None:  # the caller chose these
            self._audit.warn_of_method(*fits)
        analyses = self._fit.analyses
        frames = []
        for fit in progress(fits, len(fits), "comparing"):
            try:
                frame = with_floor_notes(fit, fit.frame(alpha, value, side), side)
                frames.append(self._noted(frame, fit))
            except estimation.MethodFailure as failure:
                frames.append(pd.DataFrame({"note": str(failure)}, analyses.index))
        frame = pd.concat(frames, keys=[fit.estimator.name for fit in fits], names=["method"])
        if analyses.table.keys is None and len(analyses) == 1:
            frame = frame.droplevel(-1)
        frame["note"] = frame.pop("note")
        return frame.drop(columns=["nobs", "n_groups", "std_err"], errors="ignore")

    def checks(self) -> pd.DataFrame:
        """What each check of the data found.

        Returns
        -------
        DataFrame
            A row for every check that applies. ``check`` is its name, which ``skip_checks=``
            takes. ``outcome`` is "passed", "note", "warning" or "skipped", and ``message`` is the
            text of any note or warning.

        Examples
        --------
        >>> import cvinfer
        >>> model = cvinfer.NormalCV([9.8, 10.1, 10.3], skip_checks="large-cv")
        >>> model.fit().checks().query("outcome != 'passed'")["check"].tolist()
        ['large-cv']
        """
        return self._audit.complete(self._fit).frame()

    def profile(self, by: Any = None) -> Profile:
        """Describe the CVs of many units, each measured at its own level.

        A unit is a group or, with ``within=``, one of its labels. In a batch it is an analysis.
        With ``within=`` and in a batch, each group or row of `params` has a curve of its own.

        Parameters
        ----------
        by : str or list of str, optional
            In a batch, one or more of its keys. Each value of them then has curves of its own.
            If they are all of its keys, each analysis is described as if it were alone.

        Returns
        -------
        Profile
            The CV as a function of the level, the limit of quantitation and the median CV. It is
            the same whatever the method of the fit.

        Raises
        ------
        DataError
            If the model, its design or the data have no profile. The message says why.
        """
        return Profile(self._fit.analyses, by, self._audit.warnings(self._fit))

    def diagnostics(self) -> pd.DataFrame:
        """Tests of normality on the raw and the log scale, and outliers.

        Returns
        -------
        DataFrame
            A row for each group and a last one, "pooled". ``shapiro_raw``, ``shapiro_log``,
            ``lilliefors_raw`` and ``lilliefors_log`` are p-values. ``outliers`` lists the values
            that Grubbs' test flags at 5% on the model's own scale, and ``outlier_rows`` their
            labels in the data's index. ``note`` explains any NaN and, with ``cluster=``, says
            which of those rows stand for whole units, whose means are the outliers. A batch has
            these rows for each analysis, indexed by its key first.

        Raises
        ------
        DataError
            If the model was built from summaries.
        """
        from ..analysis.diagnostics import diagnose

        return diagnose(self._fit.analyses)

    def __repr__(self) -> str:
        analyses = self._fit.estimated.analyses
        first = np.arange(min(len(analyses), _MOST_SHOWN))
        estimates = estimation.estimates(analyses.only(first))[0, first]
        labels = label_text(analyses.index[first])
        shown = [f"{label} = {number(x)}" for label, x in zip(labels, estimates, strict=True)]
        if len(analyses) > len(first):
            shown.append(f"and {len(analyses) - len(first):,} more")
        name = f"{type(self).__name__} of {self._fit.spec.name}, method {self.method!r}"
        return f"<{name}: {'; '.join(shown)}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
