"""A study design with known truth, and the analysis of its replicates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listing, suggestion
from .._typing import Alternative
from ..analysis import estimation
from ..analysis.analyses import Analyses
from ..analysis.equivalence import Margins, check_level
from ..analysis.hypothesis import (
    check_alpha,
    check_alternative,
    is_in_cv_units,
    null_values,
    query_percentage,
)
from ..analysis.model_spec import Method, Spec
from ..checks import Audit
from ..checks.registry import CHECKS
from ..designs.base import Plannable
from ..estimators import Estimator, Significance, budget
from ..estimators.simulated import Simulated
from ..inputs.arguments import has_percent_sign
from ..models.base import Model
from ..models.building import read_summaries
from ..models.keywords import STATISTICS, setting_names
from ..numerics.arrays import Array, spans
from ..questions import Question, ScalarQuestion, narrow
from ..tables.sources import Observations, Summarised
from ..tables.table import GroupTable, RawScale

_KEYWORDS = (*STATISTICS, "corr", "labels", "log_base")
#: The checks that suit a description of populations. The others are about samples.
_CHECKS = {"matched-by-position", "implausible-values"}
#: Replicates in one job.
BLOCK = 1000
#: Groups times replicates in one job, which bounds its memory.
_BLOCK_CELLS = 2**20


class StudiedMethod(NamedTuple):
    """A method under study. One given by name gets new draws for every few replicates."""

    estimator: Estimator
    reseed: bool


class Outcomes(NamedTuple):
    """One method's results on each replicate; NaN where it failed or was not"""

    pvalue: Array
    lower: Array
    upper: Array
    #: The one-sided p-values. At the true value they give each tail's error without the limits.
    smaller: Array
    larger: Array


@dataclass(frozen=True, eq=False)
class Scenario:
    """Group sizes, the populations that they are drawn from, and what is asked of them."""

    spec: Spec
    #: Its statistics are the populations' true means and variances.
    population: Question
    alpha: float
    alternative: Alternative
    #: The true answer and the value tested; both NaN for a test of equality.
    truth: float
    value: float
    #: For a test of equivalence, which takes the place of that test.
    margins: Margins | None = None

    @classmethod
    def declare(
        cls,
        model: type[Model[Any]],
        nobs: Any,
        population: dict[str, Any],
        alpha: float = 0.05,
        value: Any = None,
        alternative: Alternative = "two-sided",
        margins: Any = None,
    ) -> Scenario:
        """Check the arguments that `simulate` and `sample_size` share."""
        if not (isinstance(model, type) and issubclass(model, Model)):
            raise TypeError(f"Pass a model class, such as cvinfer.NormalCVRatio; got {model!r}.")
        own = setting_names(model._parameter)
        spec = model._spec(**{name: population[name] for name in own if name in population})
        if not isinstance(spec.design, Plannable):
            raise TypeError(f"{spec.name} cannot be planned here; fit simulated studies with by=.")
        spec = spec.sampled([] if population.get("corr") is None else ["pair"])
        question = _population(spec, nobs, population)
        truth = np.nan
        if isinstance(question, ScalarQuestion):
            # Not question.estimate: a common mean's would treat the true variances as samples'.
            truth = float(question.unlink(question.combine(question.log_estimates))[0])
        given = null_values(spec, value, pd.RangeIndex(1))
        tested = truth if given is None or spec.is_omnibus else float(given[0])
        alternative = check_alternative(alternative, spec)
        scenario = cls(spec, question, check_alpha(alpha), alternative, truth, tested)
        if margins is None:
            if value is not None and not has_percent_sign(value):
                scenario.query_percentage(tested, "tests a CV")
            return scenario
        if value is not None or alternative != "two-sided":
            raise ValueError("margins= says what is tested, so leave out value= and alternative=.")
        check_level(scenario.alpha)
        margins = Margins.read(spec, margins, pd.RangeIndex(1), scenario._largest)
        return replace(scenario, margins=margins)

    @property
    def _largest(self) -> Array:
        """The largest of the populations' own values."""
        return np.exp(self.population.log_estimates.max(axis=0))

    def query_percentage(self, number: float, what: str) -> None:
        """Warn if a number in the units of the answer seems to be given in percent."""
        if is_in_cv_units(self.spec):
            query_percentage(np.array([number]), self._largest, what)

    @property
    def interval_alpha(self) -> float:
        """Two one-sided tests go with an interval at twice their level."""
        return self.alpha if self.margins is None else 2 * self.alpha

    def block_size(self, usual: int, estimators: Sequence[Estimator]) -> int:
        """The replicates in one job: fewer than usual if each is very large."""
        whole = any(estimator.data_needs.observations for estimator in estimators)
        size = int(self.nobs.sum()) if whole else len(self.nobs)
        return max(1, min(usual, _BLOCK_CELLS // size))

    def work(self, estimator: Estimator, together: int = 1) -> float:
        """Roughly how many samples a replicate costs, when so many are analysed together."""
        counts_draws = estimator.plan_evaluation(self.population).floor > 0
        together = 1 if counts_draws else self.block_size(together, [estimator])
        batch = self.population.take(np.zeros(together, np.intp))
        work = max(estimation.planned(estimator, batch).cost / together, len(self.nobs))
        if estimator.data_needs.raw_scale or estimator.data_needs.observations:
            work += 2 * self.nobs.sum()
        return float(work)

    @property
    def nobs(self) -> Array:
        return self.population.stats.nobs[:, 0].astype(int)

    @property
    def noise_sizes(self) -> Array:
        """The sizes of the standard normal samples from which a replicate is made."""
        sizes = narrow(self.spec.design, Plannable).noise_sizes(self.population.stats)
        return sizes[:, 0].astype(int)

    def resized(self, nobs: Array) -> Scenario:
        stats = replace(self.population.stats, nobs=np.asarray(nobs, dtype=float)[:, None])
        return replace(self, population=replace(self.population, stats=stats))

    def candidate(self, method: Method, n_sim: int) -> StudiedMethod:
        """Resolve a method. A name gets `n_sim` draws, or more if alpha is small."""
        estimator = self.spec.estimator(method)
        named = not isinstance(method, Estimator)
        if named and isinstance(estimator, Simulated):
            estimator = budget.for_study(estimator, self.population, n_sim, self.alpha)
        if not self.spec.is_omnibus:
            estimation.check_resolution(
                estimator, self.interval_alpha, self.alternative, self.population
            )
        return StudiedMethod(estimator, named)

    def can_test(self, estimator: Estimator) -> bool:
        if self.margins is not None:
            return estimator.gives_interval
        return self.spec.can_test(estimator, self.value)

    def has_interval(self, estimator: Estimator) -> bool:
        return estimator.gives_interval and not self.spec.is_omnibus

    def replicates(
        self, mean_noise: Array, variance_noise: Array, estimators: Sequence[Estimator], seed: Any
    ) -> Analyses:
        """The batch with these standardised means and variances, shaped (`noise_sizes`, count).

        Whole samples with those statistics are drawn too, if one of the methods reads them.
        """
        with np.errstate(divide="ignore"):
            stats = narrow(self.spec.design, Plannable).replicates(
                self.population.stats, mean_noise, variance_noise
            )
        rng = np.random.default_rng(seed)
        groups, count = stats.mean.shape
        analysis, group = np.divmod(np.arange(groups * count), groups)
        nobs = self.nobs[group]
        cells = stats.map(lambda array: array.ravel(order="F"), nobs)
        labels = pd.RangeIndex(groups)
        table = GroupTable(labels, pd.RangeIndex(count), analysis, group, nobs, cells, Summarised())
        if any(estimator.data_needs.raw_scale for estimator in estimators):
            each = [_raw_cv(n, row, rng) for n, row in zip(self.nobs, stats.variance, strict=True)]
            raw = RawScale.fitted(cells)._replace(cv=np.ravel(each, order="F"))
            table = replace(table, raw=raw)
        if any(estimator.data_needs.observations for estimator in estimators):
            table = table.with_observations(_samples(nobs, cells.mean, cells.variance, rng))
        return Analyses(self.spec, table)

    def analyse(
        self, batch: Analyses, candidate: StudiedMethod, seed: int, wanted: Sequence[str]
    ) -> Outcomes:
        """Apply a method to a batch. `wanted` has "test", "limits" or both."""
        estimator, reseed = candidate
        rng = np.random.default_rng(seed)
        outcomes = Outcomes(*np.full((len(Outcomes._fields), len(batch)), np.nan))
        for answers, question in batch.questions_for(estimator):
            runs = [(some, estimator) for some in estimation.cut(estimator, question)]
            if reseed and isinstance(estimator, Simulated):
                runs = list(budget.reseeded(estimator, question, rng))
            for some, each in runs:
                self._fill(outcomes, answers[some], each, question.take(some), wanted)
        return outcomes

    def _fill(
        self,
        into: Outcomes,
        at: Array,
        estimator: Estimator,
        question: Question,
        wanted: Sequence[str],
    ) -> None:
        def test(value: Array | float) -> Significance:
            return estimation.test_question(estimator, question, np.broadcast_to(value, len(at)))

        if "test" in wanted and self.can_test(estimator):
            if self.margins is not None:
                into.pvalue[at] = self.margins.pvalue(question.floor, test)
            else:
                found = test(self.value)
                into.smaller[at] = found.smaller
                into.larger[at] = found.larger
                into.pvalue[at] = found.pvalue("larger" if question.omnibus else self.alternative)
        if "limits" in wanted and self.has_interval(estimator):
            scores = estimation.interval_scores(self.interval_alpha, self.alternative)
            scores = np.repeat(scores, len(at), axis=1)
            into.lower[at], into.upper[at] = estimation.limit_question(estimator, question, scores)


def _samples(nobs: Array, mean: Array, variance: Array, rng: np.random.Generator) -> Observations:
    """Normal samples that have exactly these means and variances."""
    cell = np.repeat(np.arange(len(nobs)), nobs)
    z = rng.standard_normal(len(cell))
    z -= (np.bincount(cell, z) / nobs)[cell]
    z *= np.sqrt(variance * (nobs - 1) / np.bincount(cell, z * z))[cell]
    return Observations.plain(mean[cell] + z, cell)


def _raw_cv(nobs: int, log_variance: Array, rng: np.random.Generator) -> Array:
    """The unlogged CVs of normal samples of logs, given those samples' variances."""
    cv = np.empty_like(log_variance)
    for some in spans(len(cv), 2**20 // nobs):
        logs = rng.standard_normal((nobs, len(cv[some])))
        values = np.exp(logs * np.sqrt(log_variance[some] / logs.var(axis=0, ddof=1)))
        cv[some] = values.std(axis=0, ddof=1) / values.mean(axis=0)
    return cv


def _population(spec: Spec, nobs: Any, population: dict[str, Any]) -> Question:
    """The question, asked of the populations themselves."""
    parameter = spec.parameter
    known = (*_KEYWORDS, *setting_names(parameter))
    if unknown := sorted(population.keys() - set(known)):
        name = unknown[0]
        raise TypeError(
            f"{name!r} is no argument here.{suggestion(name, known)} "
            f"The population is described by {listing(known, 12)}."
        )
    given = {name: population.get(name) for name in STATISTICS}
    if np.ndim(nobs) == 0 and spec.question.group_range == (2, 2):
        nobs = [nobs, nobs]
    labels = population.get("labels")
    log_base = population.get("log_base")
    stated = {"nobs": nobs, **given}
    read, table = read_summaries(spec, stated, labels, log_base, corr=population.get("corr"))
    if table.keys is not None or (spec.is_per_group and len(table.labels) > 1):
        raise DataError("Describe one design at a time: one row of groups, or one group alone.")
    analyses = Analyses(spec, table)
    Audit.of_arguments(read, CHECKS.keys() - _CHECKS).of_built(read, analyses)
    _, question = next(analyses.questions())
    if (question.stats.variance == 0).any():
        raise DataError("Every population needs a positive spread.")
    slack = min(1e-3, parameter.log_std_error(question.stats).min() / 50)  # for rounded input
    if spec.question.pools and np.ptp(question.log_estimates) > slack:
        values = listing(np.exp(question.log_estimates).ravel().round(6))
        remedy = "" if parameter.is_spread else " Give it as mean=, with log_std=."
        raise DataError(
            f"{spec.name} needs populations with one {spec.noun}, but they have {values}.{remedy}"
        )
    return question
