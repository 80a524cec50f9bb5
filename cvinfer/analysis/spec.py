"""A model's declaration, in the form that results carry with them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import estimators
from .._errors import listing, suggestion
from ..estimators import Estimator
from ..estimators.simulated import Simulated
from ..parameters import Parameter
from ..questions import Difference, Equality, Question, Single

_CLASSES = (getattr(estimators, name) for name in estimators.__all__)
_BY_NAME: dict[str, type[Estimator]] = {
    kind.name: kind for kind in _CLASSES if issubclass(kind, Estimator) and kind is not Estimator
}

Method = str | Estimator | None


def method_list(
    methods: Iterable[str | Estimator] | None, default: Iterable[str]
) -> list[str | Estimator]:
    """Read a ``methods=`` argument, which may also be a single method."""
    if isinstance(methods, str | Estimator):
        return [methods]
    chosen: list[str | Estimator] = list(default if methods is None else methods)
    if not chosen:
        raise ValueError("methods is empty. Name at least one, or leave it out for all.")
    return chosen


@dataclass(frozen=True, eq=False)
class Spec:
    """One cell of the grid: a parameter, a question and the methods that answer it."""

    name: str
    parameter: Parameter
    question: type[Question]
    #: The default comes first.
    methods: tuple[str, ...]
    #: For an equality model, the models behind pairwise() and common().
    related: dict[type[Question], Spec]

    @property
    def is_omnibus(self) -> bool:
        return self.question is Equality

    @property
    def is_per_group(self) -> bool:
        return self.question is Single

    @property
    def one_group(self) -> Spec:
        """The exact analysis of each group by itself."""
        return Spec(self.name, self.parameter, Single, ("exact",), {})

    @property
    def counterpart(self) -> str | None:
        """The name of the model that asks the same of the other distribution, if one does."""
        if self.parameter.column != "cv" or self.question is Difference:
            return None
        if self.parameter.lognormal:
            return self.name.replace("Lognormal", "Normal")
        return self.name.replace("Normal", "Lognormal")

    @property
    def interval_methods(self) -> list[str]:
        return [name for name in self.methods if _BY_NAME[name].gives_interval]

    def can_test(self, estimator: Estimator, value: Any) -> bool:
        """False for a test of equality alone, when some other value is asked for."""
        default = self.question.null_value
        return estimator.gives_interval or self.is_omnibus or bool(np.all(value == default))

    def estimator(self, method: Method = None, **options: Any) -> Estimator:
        """Resolve a name with its options, or check an object."""
        if isinstance(method, Estimator):
            if options:
                raise TypeError(
                    f"Options ({listing(options)}) go with a method's name. With an estimator "
                    "object, pass them to its constructor."
                )
            if type(method) in _BY_NAME.values():
                self._check_name(method.name)
            return method
        if method is not None and not isinstance(method, str):
            raise TypeError(
                f"method is a name ({listing(self.methods, 99)}) or an Estimator instance, "
                f"such as Exact(); got {method!r}."
            )
        name = self.methods[0] if method is None else method
        self._check_name(name)
        allowed = [option.name for option in fields(_BY_NAME[name])]
        if unknown := [option for option in options if option not in allowed]:
            choices = f"Its options are {listing(allowed)}." if allowed else "It takes none."
            raise TypeError(f"Method {name!r} has no option {listing(unknown)}. {choices}")
        return _BY_NAME[name](**options)

    def estimator_like(self, method: Method, fitted: Estimator, **options: Any) -> Estimator:
        """Resolve a method, keeping the fitted one's draws and seed if both simulate."""
        kind = _BY_NAME.get(method or self.methods[0]) if isinstance(method, str | None) else None
        if kind and issubclass(kind, Simulated) and isinstance(fitted, Simulated):
            options = {"n_sim": fitted.n_sim, "rng": fitted.rng, **options}
        return self.estimator(method, **options)

    def _check_name(self, name: str) -> None:
        if name not in self.methods:
            raise ValueError(
                f"{self.name} has no method {name!r}.{suggestion(name, self.methods)} "
                f"Its methods are {listing(self.methods, 99)}."
            )
