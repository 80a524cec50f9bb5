"""What a report is asked to show."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._typing import Alternative
from ..analysis.hypothesis import check_alpha, check_alternative
from ..analysis.spec import Spec


class Request(NamedTuple):
    """The arguments of ``summary()``."""

    alpha: float
    value: Any
    alternative: Alternative
    margins: Any
    percent: bool
    #: How a batch's p-values are adjusted.
    adjust: str | None = None

    @property
    def sides(self) -> list[str]:
        """The limits that the alternative leaves to show."""
        one_sided = {"smaller": ["upper"], "larger": ["lower"]}
        return one_sided.get(self.alternative, ["lower", "upper"])

    def checked(self, spec: Spec) -> Request:
        if self.percent not in (True, False):
            raise ValueError(f"percent is True or False; got {self.percent!r}.")
        return self._replace(
            alpha=check_alpha(self.alpha), alternative=check_alternative(self.alternative, spec)
        )
