"""A test's result, and the checks on how a test or an interval is asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, InputWarning, listing, quote, warn
from .._typing import Alternative
from ..inputs.arguments import as_numbers, has_percent_sign
from ..inputs.columns.matching import look_up
from ..numerics.arrays import Array
from ..parameters import Measure
from .model_spec import Spec

_ALTERNATIVES: dict[str, Alternative] = {
    "two-sided": "two-sided",
    "smaller": "smaller",
    "less": "smaller",
    "larger": "larger",
    "greater": "larger",
}


@dataclass(frozen=True, eq=False)
class TestResult:
    """The outcome of a test. It unpacks to ``statistic, pvalue``.

    The numbers are floats for one hypothesis and Series for several.

    Attributes
    ----------
    statistic : float or Series
        The method's statistic. A method without one gives the normal score of its p-value.
    pvalue : float or Series
    df : float, Series, tuple or None
        The degrees of freedom: a pair for an F test, and None where there are none.
    value : float, Series or None
        The value tested; None for a test of equality.
    alternative : {"two-sided", "smaller", "larger"}
    method : str
    mc_error : float or Series
        The simulation standard error of the p-value; 0 if nothing was simulated.
    """

    __test__ = False  # not a class of tests, whatever pytest makes of its name

    statistic: Any
    pvalue: Any
    df: Any
    value: Any
    alternative: Alternative
    method: str
    mc_error: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, TestResult):
            return NotImplemented
        return all(_same(mine, getattr(other, name)) for name, mine in vars(self).items())


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple):
        return all(map(_same, first, second))
    if isinstance(first, pd.Series) or isinstance(second, pd.Series):
        return isinstance(first, pd.Series) and first.equals(second)
    return bool(first == second)


def check_alternative(alternative: str, spec: Spec | None = None) -> Alternative:
    """Return the alternative in statsmodels' words; SciPy's and R's are accepted too."""
    if alternative not in _ALTERNATIVES:
        raise ValueError(f"alternative is one of {listing(_ALTERNATIVES)}; got {alternative!r}.")
    if spec is not None and spec.is_omnibus and alternative != "two-sided":
        raise ValueError("A test of equality has no sides. For two groups, use the ratio model.")
    return _ALTERNATIVES[alternative]


def check_alpha(alpha: float) -> float:
    """Refuse an impossible level, and query a confidence level given in its place."""
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise ValueError(
            f"alpha lies between 0 and 1, as 0.05 for 95% confidence; got {quote(alpha)}."
        )
    if alpha > 0.5:
        warn(
            f"alpha = {alpha:g} asks for a {100 * (1 - alpha):.4g}% interval. "
            f"Did you mean alpha = {1 - alpha:.4g}?",
            InputWarning,
        )
    return float(alpha)


def _percentage_error(spec: Spec, name: str) -> DataError:
    """Why a percentage cannot stand for an answer that has units."""
    if spec.parameter.measure is Measure.VARIANCE:
        return DataError(
            f"{name} cannot be a percentage: {spec.name} tests a variance, in the squared units "
            "of the data. For an SD of 0.3, pass 0.3**2. For a CV, fit NormalPrecision. For a "
            "share of the total variation or of a tolerance, read the limits of gauge()."
        )
    if spec.is_pair:
        answer = f"a difference of {spec.noun}s"
        relative = "To compare the groups in percent, fit the ratio model."
    else:
        answer = f"a {spec.noun}"
        relative = "For 90% of a target, pass 0.9 * target."
    return DataError(
        f"{name} cannot be a percentage: {spec.name} estimates {answer}, in the units of the "
        f"data. Give a plain number in those units. {relative}"
    )


def read_values(spec: Spec, value: Any, index: pd.Index, name: str) -> Array:
    """One value for each answer. A ratio or a CV may be text such as '5%'."""
    values = look_up(value, index, name)
    if values.dtype.kind == "U" or (values.dtype == object and values.ndim):
        is_fraction = spec.question.is_ratio or is_in_cv_units(spec)
        if not is_fraction and has_percent_sign(values):
            raise _percentage_error(spec, name)
        values = as_numbers(name, values, is_cv=is_fraction)
    if values.dtype.kind not in "iuf" or values.shape not in ((), (len(index),)):
        raise ValueError(f"{name} is one number, or one for each of the {len(index)} estimates.")
    return np.broadcast_to(values, len(index)).astype(float)


def null_values(spec: Spec, value: Any, index: pd.Index) -> Array | None:
    """The value to test for each answer; None if the model needs one and none was given."""
    if spec.is_omnibus:
        if value is not None:
            raise ValueError(
                "A test of equality takes no value. Test one with common().test(value), or with "
                "the ratio model."
            )
        return np.zeros(len(index))
    value = spec.question.null_value if value is None else value
    if value is None:
        return None
    values = read_values(spec, value, index, "value")
    possible = np.isfinite(values) & (values > spec.question.floor)
    if not possible.all():
        kind = "positive and finite" if spec.question.floor == 0 else "finite"
        shown = listing(pd.unique(values[~possible]))
        raise ValueError(f"The value tested must be {kind}; got {shown}.")
    return values


def is_in_cv_units(spec: Spec) -> bool:
    """Whether the answer is a CV or a difference of two, which people also write in percent."""
    is_cv = spec.parameter.measure is Measure.CV
    return is_cv and not spec.question.is_ratio and not spec.is_omnibus


def query_percentage(values: Array, estimates: Array, what: str = "tests a CV") -> None:
    """Warn of a typed value that suits the CVs that it goes with better as a percentage.

    Limits up to 30% are in ordinary use for any assay, so a round one of those passes.
    """
    values = np.minimum(np.abs(values), 1000)
    estimates = np.abs(estimates)
    is_typed = (values <= 100) & (values.round(2) == values)
    is_usual = (values <= 0.3) & (((20 * values).round() == 20 * values) | (values < 0.1))
    factor = np.where(values <= 0.3, 50, 10)
    suspect = is_typed & ~is_usual & (values > factor * estimates)
    if np.count_nonzero(suspect) > np.isfinite(estimates).sum() / 2:
        value = np.broadcast_to(values, suspect.shape)[suspect][0]
        warn(
            f"This {what} of {100 * value:g}%. For {value:g}%, pass {value / 100:g} or "
            f"'{value:g}%'; to mean {100 * value:g}% without this warning, pass "
            f"'{100 * value:g}%'.",
            InputWarning,
        )
