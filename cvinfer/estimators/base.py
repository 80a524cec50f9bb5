"""The estimator protocol: supply a significance function, and intervals follow from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..numerics.arrays import Array
from ..numerics.roots import solve_decreasing
from ..numerics.significance import Significance
from ..questions import Equality, Question, ScalarQuestion
from .protocol import DataNeeds, Evaluation, Remarks, Scope

#: The significance of some values, each for the analysis with the matching number.
Curve = Callable[[Array, Array], Significance]


@dataclass(frozen=True)
class Estimator:
    """The base of all methods. Subclass it to fit a model with a method of your own.

    Override `significance` to serve the one-group, ratio, difference and common models, and
    `homogeneity` to serve the equality models. Both receive a whole batch of analyses, so
    write them with array operations.

    Attributes
    ----------
    name : str
        What the results call the method.
    description, source : str
        A phrase and a citation for the summary.
    designs : tuple of str
        The sampling designs that it may be handed. By default, only "independent": complete,
        independent samples. The others are "paired", "within", "paired within", "censored",
        "zeros", "clustered", "adjusted", "nested" and "crossed", for which ``estimate`` and
        ``std_error`` respect the design.

    Examples
    --------
    >>> import cvinfer
    >>> from cvinfer.estimators import Estimator, Significance
    >>> class Delta(Estimator):
    ...     name = "delta"
    ...     def significance(self, question, value):
    ...         return Significance.normal((question.estimate - value) / question.std_error)
    >>> model = cvinfer.NormalCV.from_summary([50], cv=[0.1])
    >>> model.fit(Delta()).conf_int().round(4).to_numpy()
    array([[0.08, 0.12]])
    """

    name: ClassVar[str] = "custom"
    description: ClassVar[str] = "user-defined method"
    source: ClassVar[str] = ""
    designs: ClassVar[tuple[str, ...]] = ("independent",)
    #: False for a method that tests only the default null value.
    gives_interval: ClassVar[bool] = True
    #: What it needs beyond each group's size, mean and variance.
    data_needs: ClassVar[DataNeeds] = DataNeeds()

    def significance(self, question: ScalarQuestion, value: Array) -> Significance:
        """Test that the answer to `question` is `value`.

        Parameters
        ----------
        question : ScalarQuestion
            Has ``estimate`` and ``std_error``, one for each analysis, and ``stats``, whose
            ``nobs``, ``df``, ``mean`` and ``variance`` are shaped (groups, analyses). These
            describe the natural logs in a lognormal model.
        value : ndarray
            One value for each analysis. ``smaller`` must fall as it rises.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define significance().")

    def homogeneity(self, question: Equality) -> Significance:
        """Test that all groups have the same value, from ``question.stats``."""
        raise NotImplementedError(f"{type(self).__name__} does not define homogeneity().")

    def limits(self, question: ScalarQuestion, scores: Array) -> Array:
        """The values at which the significance function has the given normal scores.

        A score of 1.96 gives the lower 95% limit and −1.96 the upper. `scores` and the result
        are shaped (limits, analyses). Override this where a closed form exists.
        """
        return self._invert(question, scores, self._tolerance(scores.ravel()))

    def plan_evaluation(self, question: Question) -> Evaluation:
        """How this question will be evaluated: in closed form, unless the method simulates."""
        return Evaluation()

    def remarks_within(self, scope: Scope) -> Remarks:
        """What a report should say of the method, which for some depends on what is asked."""
        return Remarks(self.source)

    def _invert(
        self, question: ScalarQuestion, scores: Array, tolerance: Array | float, trust: float = 0.0
    ) -> Array:
        """Search the significance function for the limits, as `solve_decreasing` describes."""
        curve = self._curve(question)
        target = scores.ravel()
        analysis = np.tile(np.arange(len(question)), len(scores))

        def excess(linked: Array, index: Array) -> Array:
            return curve(question.unlink(linked), analysis[index]).score - target[index]

        guess, scale = self._guess(question, scores, curve)
        linked = solve_decreasing(
            excess,
            guess.ravel(),
            np.broadcast_to(scale, scores.shape).ravel(),
            bound=question.link_bound,
            tolerance=tolerance,
            trust=trust,
        )
        return question.unlink(linked).reshape(scores.shape)

    def _curve(self, question: ScalarQuestion) -> Curve:
        """The significance function, with whatever it can reuse between values prepared."""
        return lambda value, index: as_significance(
            self.significance(question.take(index), value), self, "significance"
        )

    def _guess(self, question: ScalarQuestion, scores: Array, curve: Curve) -> tuple[Array, Array]:
        """Where the search for limits starts on the link scale, and its first step."""
        centre, error = question.linked
        return centre - scores * error, error

    def _tolerance(self, scores: Array) -> Array | float:
        """How near a limit's normal score must come to its target."""
        return 1e-10


def as_significance(returned: Significance, estimator: Estimator, method: str) -> Significance:
    """What an estimator's method returned, or an error if it lacks the one-sided p-values."""
    if hasattr(returned, "smaller") and hasattr(returned, "larger"):
        return returned
    raise TypeError(
        f"{type(estimator).__name__}.{method}() must return a cvinfer.estimators.Significance, "
        f"not {type(returned).__name__}. Return Significance(statistic, smaller, larger) with the "
        "two one-sided p-values, Significance.normal(z) or Significance.chi2(statistic, df)."
    )
