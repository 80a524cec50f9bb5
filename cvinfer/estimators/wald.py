"""Large-sample methods built on standard errors."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.significance import Significance
from ..questions import ScalarQuestion
from .base import Estimator


def _plug_in(question: ScalarQuestion) -> ScalarQuestion:
    """For a lognormal CV, Wong and Jiang plug in the variance with divisor n."""
    stats = question.stats
    variance = stats.ml_variance if question.parameter.marginal else stats.variance
    return replace(question, stats=replace(stats, variance=variance))


class Wald(Estimator):
    """z = (estimate − value)/SE. A limit below zero for a positive quantity is cut to 0."""

    name = "wald"
    description = "large-sample Wald method"
    source = "delta method; see Wong and Jiang (2019)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        question = _plug_in(question)
        return Significance.normal((question.estimate - value) / question.std_error)

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        question = _plug_in(question)
        return np.maximum(question.estimate - scores * question.std_error, question.floor)


class Log(Estimator):
    """The Wald method on the log scale."""

    name = "log"
    description = "large-sample Wald method on the log scale"
    source = "Wong and Jiang (2019)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        centre, error = _plug_in(question).linked
        return Significance.normal((centre - np.log(value)) / error)

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        centre, error = _plug_in(question).linked
        return np.exp(centre - scores * error)


class Cox(Log):
    """`Log` for a lognormal mean: ȳ + s²/2 ± z√(s²/n + s⁴/(2(n − 1)))."""

    name = "cox"
    source = "Cox's method; see Zhou and Gao (1997)"


class MoverWald(Log):
    """MOVER from the groups' Wald limits for log CV, which is algebraically `Log`."""

    name = "mover-wald"
    description = "variance estimates recovered from Wald limits"


class Fieller(Estimator):
    """z = (τ̂₁ − ψτ̂₂)/√(SE₁² + ψ²SE₂²). The interval can reach 0 or be unbounded."""

    name = "fieller"
    description = "Fieller's large-sample method for a ratio"
    source = "Wong and Jiang (2019)"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        question = _plug_in(question)
        first, second = question.parameter.log_std_error(question.stats)
        gap = question.linked[0] - np.log(value)
        # Dividing through by the larger of τ̂₁ and ψτ̂₂ keeps both terms finite.
        top = np.exp(np.minimum(gap, 0))
        bottom = np.exp(np.minimum(-gap, 0))
        return Significance.normal((top - bottom) / np.hypot(top * first, bottom * second))
