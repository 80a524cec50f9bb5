"""Tests whose level is exact, and Welch's, whose level very nearly is."""

import numpy as np

from ..designs.statistics import ExactlyTested, Regressed
from ..numerics.arrays import Array
from ..numerics.significance import Significance
from ..numerics.tails import f_tails, t_quantile, t_tails
from ..questions import Equality, ScalarQuestion, narrow
from .base import Estimator
from .protocol import Remarks, Scope


class Exact(Estimator):
    """The exact test, and the interval that inverts it.

    It is the noncentral t for a normal CV, the χ² of the (pooled) log variance for a
    lognormal CV, Land's conditional test for a lognormal mean and F for a variance ratio.
    A geometric mean has Student's t, and a quantile the noncentral t. Pairs have the paired t
    test for geometric means, and Pitman and Morgan's for variances. With covariates, geometric
    means have the regression's t or F test.
    """

    name = "exact"
    description = "exact distribution"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        stats = question.stats
        if isinstance(stats, Regressed):
            centre, error = question.linked
            t = (centre - np.log(value)) / error
            return Significance(t, *t_tails(t, stats.df[0]), (stats.df[0],))
        return narrow(stats, ExactlyTested).exact(question.parameter, np.log(value))

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        stats = question.stats
        if isinstance(stats, Regressed):
            centre, error = question.linked
            return question.from_link(centre - t_quantile(scores, stats.df[0]) * error)
        found = narrow(stats, ExactlyTested).exact_limits(question.parameter, scores)
        if found is None:  # these functions are smooth enough for the last step to go unchecked
            return self._invert(question, scores, self._tolerance(scores), trust=1e-10)
        return question.from_link(found)

    def homogeneity(self, question: Equality) -> Significance:
        return narrow(question.stats, Regressed).equality_test()

    def remarks_within(self, scope: Scope) -> Remarks:
        if isinstance(scope.stats, Regressed):
            return Remarks("least squares on the logs")
        return Remarks(narrow(scope.stats, ExactlyTested).exact_source(scope.parameter))


class Welch(Estimator):
    """Welch's t test, or analysis of variance, on the logs. Each group has its own spread.

    With weights w = n/s² and h = Σ(1 − w/Σw)²/(n − 1), the second is
    F = Σw(ȳ − ȳ_w)²/(k − 1) / (1 + 2(k − 2)h/(k² − 1)), on k − 1 and (k² − 1)/(3h) degrees of
    freedom.
    """

    name = "welch"
    description = "Welch's t test on the logs"
    source = "Welch (1947)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        stats = question.stats
        centre, error = question.linked
        share = stats.variance / stats.nobs / error**2
        t = (centre - np.log(value)) / error
        df = 1 / (share**2 / stats.df).sum(axis=0)
        return Significance(t, *t_tails(t, df), (df,))

    def homogeneity(self, question: Equality) -> Significance:
        stats = question.stats
        groups = question.n_groups
        weight = stats.nobs / stats.variance
        share = weight / weight.sum(axis=0)
        centre = (share * stats.mean).sum(axis=0)
        between = (weight * (stats.mean - centre) ** 2).sum(axis=0) / question.df
        h = ((1 - share) ** 2 / stats.df).sum(axis=0)
        f = between / (1 + 2 * (groups - 2) * h / (groups**2 - 1))
        df = (np.array(question.df), (groups**2 - 1) / (3 * h))
        return Significance(f, *f_tails(f, *df), df)

    def remarks_within(self, scope: Scope) -> Remarks:
        if not scope.question.omnibus:
            return Remarks(self.source)
        remarks = Remarks("Welch (1951)", description="Welch's analysis of variance on the logs")
        if scope.most_groups <= 5 or scope.most_groups <= np.median(scope.nobs):
            return remarks
        warning = "With so many small groups, method 'welch' rejects too often. Use 'standardized'."
        return remarks._replace(warnings=(warning,))
