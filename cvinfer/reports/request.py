"""What a report is asked to show."""

from __future__ import annotations

from numbers import Integral
from typing import Any, NamedTuple

from .._typing import Alternative
from ..analysis.hypothesis import check_alpha, check_alternative, is_in_cv_units
from ..analysis.model_spec import Spec
from ..parameters import Measure
from .wording import Quantity, Scale

#: The significant digits that a float can be trusted to hold.
MOST_DIGITS = 15


class Request(NamedTuple):
    """The arguments of ``summary()`` or ``plot()``."""

    alpha: float
    value: Any = None
    alternative: Alternative = "two-sided"
    margins: Any = None
    percent: bool = False
    #: How a batch's p-values are adjusted.
    adjust: str | None = None
    digits: int | None = None

    @property
    def plain(self) -> Scale:
        """How to write a figure that is never a percentage, such as a mean or an SD."""
        return Scale(digits=self.digits)

    @property
    def cv(self) -> Scale:
        """How to write a CV."""
        return Scale(self.percent, digits=self.digits, quantity=Quantity.CV)

    def scale(self, spec: Spec) -> Scale:
        """How to write a model's answer. A ratio of CVs is never a percentage."""
        if is_in_cv_units(spec):
            return self.cv
        quantity = Quantity.RATIO if spec.question.is_ratio else Quantity.OTHER
        root = ""
        if spec.parameter.measure is Measure.VARIANCE:
            root = "ratio of SDs" if spec.is_pair else "SD"
        return Scale(root=root, digits=self.digits, quantity=quantity)

    @property
    def sides(self) -> list[str]:
        """The limits that the alternative leaves to show."""
        one_sided = {"smaller": ["upper"], "larger": ["lower"]}
        return one_sided.get(self.alternative, ["lower", "upper"])

    def checked(self, spec: Spec | None = None) -> Request:
        if self.percent not in (True, False):
            raise ValueError(f"percent is True or False; got {self.percent!r}.")
        digits = self.digits
        is_whole = isinstance(digits, Integral) and not isinstance(digits, bool)
        if digits is not None and not (is_whole and 1 <= digits <= MOST_DIGITS):
            raise ValueError(
                f"digits counts significant digits, from 1 to {MOST_DIGITS}; got {digits!r}."
            )
        return self._replace(
            alpha=check_alpha(self.alpha), alternative=check_alternative(self.alternative, spec)
        )
