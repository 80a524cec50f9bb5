"""Closed-form approximations for normal coefficients of variation."""

from typing import ClassVar

import numpy as np

from ..numerics.arrays import Array
from ..numerics.significance import Significance
from ..numerics.tails import f_tails
from ..questions import Equality, Question, ScalarQuestion
from .base import Estimator


def _squared_cv(question: Question) -> Array:
    return question.stats.variance / question.stats.mean**2


class McKay(Estimator):
    """Limits c/√(((u + a)/n − 1)c² + u/(n − 1)), with u a χ² quantile and a = 0.

    The upper limit is infinite where the root's argument is not positive.
    """

    name = "mckay"
    description = "chi-square approximation"
    source = "McKay (1932)"
    _a: ClassVar[float] = 0.0

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        nobs = question.stats.nobs[0]
        df = question.stats.df[0]
        squared = _squared_cv(question)[0]
        u = squared * (1 / value**2 + 1 - self._a / nobs) / (squared / nobs + 1 / df)
        return Significance.chi2(u, df)


class Vangel(McKay):
    """`McKay` with a = 2, which is closer to exact in small samples."""

    name = "vangel"
    description = "modified McKay approximation"
    source = "Vangel (1996)"
    _a = 2.0


class Forkman(Estimator):
    """An F test of equal CVs in two groups: the ratio of their c²/(1 + c²(n − 1)/n)."""

    name = "forkman"
    description = "approximate F test"
    source = "Forkman (2009)"
    gives_interval = False

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        stats = question.stats
        squared = _squared_cv(question)
        first, second = squared / (1 + squared * stats.df / stats.nobs)
        statistic = first / second
        return Significance(statistic, *f_tails(statistic, *stats.df), tuple(stats.df))


class FeltzMiller(Estimator):
    """Σ(n − 1)(c − c̄)² / (c̄²(½ + c̄²)) against χ², with c̄ the mean CV weighted by n − 1."""

    name = "feltz-miller"
    description = "large-sample chi-square test"
    source = "Feltz and Miller (1996)"

    def homogeneity(self, question: Equality) -> Significance:
        df = question.stats.df
        cv = np.sqrt(_squared_cv(question))
        pooled = (df * cv).sum(axis=0) / df.sum(axis=0)
        statistic = (df * (cv / pooled - 1) ** 2).sum(axis=0) / (0.5 + pooled**2)
        return Significance.chi2(statistic, question.df)
