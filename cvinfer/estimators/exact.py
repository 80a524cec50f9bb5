"""Tests whose level is exact."""

import numpy as np

from ..numerics.arrays import Array
from ..parameters import Parameter
from ..questions import Question, ScalarQuestion
from .base import Estimator, Significance


class Exact(Estimator):
    """The exact test, and the interval that inverts it.

    It is the noncentral t for a normal CV, the χ² of the (pooled) log variance for a
    lognormal CV, Land's conditional test for a lognormal mean and F for a variance ratio.
    """

    name = "exact"
    description = "exact distribution"

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        return Significance(*question.parameter.exact(question.stats, np.log(value)))

    def _citation(self, question: type[Question], parameter: Parameter) -> str:
        return parameter.exact_source
