"""An estimator applied to analyses: the numbers behind every kind of results."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import InputWarning, warn
from .._typing import Alternative
from ..designs.precision import Combination
from ..estimators import Estimator, Significance
from ..estimators.jackknife import degrees_of_freedom
from ..estimators.protocol import Remarks, Scope
from ..inputs.arguments import has_percent_sign
from ..numerics.arrays import Array
from ..numerics.jobs import one_bar
from ..tables.sources import Observed
from . import estimation
from .adjust import adjusted, adjustment_name
from .analyses import Analyses
from .hypothesis import TestResult, is_in_cv_units, null_values, query_percentage
from .limit_notes import limit_notes
from .model_spec import Method, Spec, method_list
from .refusals import OK

#: The values that a method may shuffle unasked: about half a second of work.
_UNASKED_WORK = 2e7


class DegreesOfFreedom(NamedTuple):
    """For each answer, summed over its groups: the jackknife's, and those of normal theory."""

    effective: Array
    nominal: Array


@dataclass(eq=False)
class Fit:
    """Computes on demand, and remembers what is costly."""

    analyses: Analyses
    estimator: Estimator
    n_jobs: int = 1
    #: What a report, a frame and a plot would each ask for: the limits by alpha and alternative,
    #: and the values last tested with their outcome.
    _limits: dict[tuple[float, str], Array] = field(default_factory=dict, init=False)
    _last_test: tuple[Array, Significance] | None = field(default=None, init=False)

    @property
    def spec(self) -> Spec:
        return self.analyses.spec

    @cached_property
    def each_group(self) -> Fit:
        """The analysis of each group by itself: exact if it can be, unless this is a jackknife."""
        spec = self.spec.one_group
        analyses = Analyses(spec, self.analyses.table, self.analyses.left_out)
        estimator = self.estimator if self.estimator.data_needs.inflation else spec.estimator()
        return Fit(analyses, estimator, self.n_jobs)

    @cached_property
    def jackknife(self) -> Fit | None:
        """The same analyses by the jackknife, if the model, the design and the data allow it."""
        has_rows = isinstance(self.analyses.table.source, Observed)
        return self.using("jackknife") if has_rows and "jackknife" in self.spec.methods else None

    @cached_property
    def remarks(self) -> Remarks:
        """What the method has to say of itself, on these analyses."""
        analyses = self.analyses
        scope = Scope(
            question=self.spec.question,
            parameter=self.spec.parameter,
            stats=analyses.table.stats,
            cells=analyses.usable_cells,
            most_groups=int(analyses.size[analyses.usable].max(initial=0)),
        )
        return self.estimator.remarks_within(scope)

    @property
    def estimated(self) -> Fit:
        """The fit that holds the estimates and intervals."""
        return self.each_group if self.spec.is_omnibus else self

    def only(self, answers: Array) -> Fit:
        """A fit that computes nothing for the other answers."""
        return Fit(self.analyses.only(answers), self.estimator)

    def using(self, method: Method) -> Fit:
        """The same analyses by another method; None keeps this one."""
        if method is None or (isinstance(method, str) and method == self.estimator.name):
            return self
        return Fit(self.analyses, self.spec.estimator_like(method, self.estimator), self.n_jobs)

    def using_each(self, methods: Iterable[str | Estimator] | None) -> list[Fit]:
        """A fit for each method; by default for the model's, and this one."""
        every = dict.fromkeys([*self.spec.methods, self.estimator.name])
        fits = [self.using(method) for method in method_list(methods, every)]
        return [fit for fit in fits if methods is not None or fit is self or fit._is_practical()]

    def _is_practical(self) -> bool:
        """False for a method that needs raw data, if there are none or they would take long."""
        if not self.estimator.data_needs.observations:
            return True
        try:
            questions = self.analyses.questions_for(self.estimator)
            work = sum(
                estimation.planned(self.estimator, question).cost for _, question in questions
            )
        except ValueError:
            return False
        return work <= _UNASKED_WORK

    def checked(self) -> Fit:
        """This fit, after an error if it can give no answer, or a warning if it lacks some."""
        estimation.plan(self.analyses.require_usable(), self.estimator)
        if self.analyses.refusals:
            warn(self.analyses.refusals, InputWarning)
        return self

    # Numbers

    def limits(self, alpha: float, alternative: Alternative) -> Array:
        """The lower and the upper limit of each answer."""
        key = (alpha, alternative)
        if key not in self._limits:
            self._limits[key] = estimation.limits(self.analyses, self.estimator, *key, self.n_jobs)
        return self._limits[key].copy()

    def significance(self, values: Array) -> Significance:
        """The test of one value in each answer."""
        if not self.spec.can_test(self.estimator, values):
            raise ValueError(estimation.no_interval(self.analyses, self.estimator))
        last = self._last_test
        if last is None or not np.array_equal(last[0], values):
            last = (
                values,
                estimation.significance(self.analyses, self.estimator, values, self.n_jobs),
            )
            self._last_test = last
        return last[1]

    def values_to_test(self, value: Any) -> Array | None:
        """Read ``value=``, and query one that seems to be in percent."""
        values = null_values(self.spec, value, self.analyses.index)
        may_be_percent = value is not None and is_in_cv_units(self.spec)
        if values is not None and may_be_percent and not has_percent_sign(value):
            query_percentage(values, self.analyses.largest_estimates)
        return values

    def test(self, values: Array, alternative: Alternative) -> TestResult:
        """The same against one alternative, with an array for each number."""
        found = self.significance(values)
        side = "larger" if self.spec.is_omnibus else alternative
        return TestResult(
            statistic=found.statistic,
            pvalue=found.pvalue(side),
            df=found.df,
            value=values,
            alternative=alternative,
            method=self.estimator.name,
            mc_error=2 * found.mc_error if side == "two-sided" else found.mc_error,
        )

    def effective_df(self, value: Any = None) -> DegreesOfFreedom:
        """Those of a fit by the jackknife, in a test of `value` or else of the default one."""
        analyses = self.analyses
        values = null_values(self.spec, value, analyses.index)
        values = np.ones(len(analyses)) if values is None else values
        found = DegreesOfFreedom(*np.full((2, len(analyses)), np.nan))
        with np.errstate(all="ignore"):
            for answers, question in analyses.questions_for(self.estimator):
                found.effective[answers] = degrees_of_freedom(question, values[answers]).sum(axis=0)
            for answers, question in analyses.questions():
                stats = question.stats
                df = stats.adjusted.effective_df if isinstance(stats, Combination) else stats.df
                found.nominal[answers] = df.sum(axis=0)
        return found

    # Frames

    @one_bar("analysing", parts=2)
    def frame(
        self, alpha: float | None, value: Any = None, alternative: Alternative = "two-sided"
    ) -> pd.DataFrame:
        """One row for each answer. Without `alpha`, the costly limits are left as NaN."""
        analyses = self.analyses
        values = self.values_to_test(value)
        failed = np.zeros(len(analyses), dtype=bool)
        untested = np.full(len(analyses), np.nan)
        notes = np.full(len(analyses), "", dtype=object)
        columns: dict[str, Any] = {"nobs": analyses.nobs}
        if self.spec.is_omnibus:
            columns["n_groups"] = analyses.size
        else:
            estimate, std_err = estimation.estimates(analyses)
            lower = upper = untested
            if not self.estimator.gives_interval:
                notes[:] = estimation.no_interval(analyses, self.estimator)
            elif alpha is not None:
                lower, upper = self.limits(alpha, alternative)
                failed |= np.isnan(lower) | np.isnan(upper)
                for note in limit_notes(analyses, estimate, lower, upper):
                    notes[note.answer] = f"{notes[note.answer]} {note.text}".lstrip()
            columns |= {"estimate": estimate, "std_err": std_err, "lower": lower, "upper": upper}

        columns |= dict.fromkeys(["statistic", "df", "pvalue", "mc_error"], untested)
        if values is not None and self.spec.can_test(self.estimator, values):
            test = self.test(values, alternative)
            failed |= np.isnan(test.pvalue)
            columns["statistic"] = test.statistic
            columns["df"] = test.df[0] if test.df else untested
            columns["pvalue"] = test.pvalue
            columns["mc_error"] = test.mc_error
        if not self.spec.is_omnibus:
            del columns["df"]

        if analyses.is_batch:
            columns["status"] = np.where(
                failed & analyses.usable, estimation.FAILED, analyses.status
            )
        else:
            notes = np.where(analyses.status == OK, notes, analyses.status)
        return pd.DataFrame({**columns, "note": notes}, analyses.index, copy=True)

    def batch_frame(
        self,
        alpha: float,
        value: Any,
        alternative: Alternative,
        adjust: str | None,
        *,
        limits: bool = True,
    ) -> pd.DataFrame:
        """`frame`, with adjusted p-values and the names of any pairs."""
        adjustment_name(adjust)  # refuse a misspelt one before the work
        frame = self.frame(alpha if limits else None, value, alternative)
        after = frame.columns.get_loc("pvalue") + 1
        frame.insert(after, "pvalue_adjusted", adjusted(frame["pvalue"].to_numpy(), adjust, alpha))
        if self.spec.is_pair:
            frame.insert(0, "term", self.analyses.terms)
        return frame
