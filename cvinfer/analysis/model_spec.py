"""A model's declaration, in the form that results carry with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .. import estimators
from .._errors import DataError, listing, suggestion
from ..designs import Design, Independent, Statistics
from ..designs.precision import Study
from ..estimators import Estimator
from ..estimators.simulated import Simulated
from ..inputs.remedies import ModelTraits, as_typed, for_refused_design
from ..numerics.arrays import Array
from ..parameters import GeometricMeanParameter, Parameter
from ..questions import Question, Single

_CLASSES = (getattr(estimators, name) for name in estimators.__all__)
_BY_NAME: dict[str, type[Estimator]] = {
    kind.name: kind for kind in _CLASSES if issubclass(kind, Estimator) and kind is not Estimator
}

#: The methods that calibration supports in small groups, best first.
_SOUND = ("exact", "rstar", "standardized", "gv")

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


class Relative(NamedTuple):
    """Another model that advice may name, and the sets of design keywords that it takes."""

    name: str = ""
    accepts: frozenset[frozenset[str]] = frozenset()

    def taking(self, keywords: frozenset[str]) -> str:
        """Its name if it takes these keywords, and otherwise nothing."""
        return self.name if keywords in self.accepts else ""


@dataclass(frozen=True, eq=False)
class Spec:
    """One cell of the grid: a parameter, a question and the methods that answer it."""

    name: str
    parameter: Parameter
    question: type[Question]
    #: The default comes first.
    methods: tuple[str, ...]
    #: For an equality model, the models behind pairwise() and common().
    related: dict[type[Question], Spec] = field(default_factory=dict)
    design: Design[Any] = field(default_factory=Independent)
    #: The methods under each other design that the model accepts.
    designs: Mapping[type[Design[Any]], tuple[str, ...]] = field(default_factory=dict)
    #: The model that asks the same of the other distribution, and that which takes more groups.
    other_family: Relative = field(default_factory=Relative)
    more_groups: Relative = field(default_factory=Relative)
    #: Whether the default method is known to miss its error rates, given normal samples' sizes.
    is_miscalibrated: Callable[[Array], Array] | None = None

    def sampled(self, keywords: Iterable[str]) -> Spec:
        """The model under the design that these keywords select."""
        given = frozenset(keywords)
        if not given:
            return self
        for design in self.designs:
            if design.keywords == given:
                return self._under(design)
        model = self.traits(given)
        advice = for_refused_design(model)
        choices = " or ".join(sorted(map(as_typed, model.accepted))) or "no other design"
        raise DataError(
            f"{self.name} cannot take {as_typed(given)}. {advice} This model takes {choices}."
        )

    def traits(self, in_use: frozenset[str]) -> ModelTraits:
        """The model, called with these design keywords, as advice needs to know it."""
        _, most_groups = self.question.group_range
        return ModelTraits(
            name=self.name,
            lognormal=self.parameter.lognormal,
            is_spread=self.parameter.is_spread,
            divides_by_mean=self.parameter.divides_by_mean,
            is_study=isinstance(self.design, Study),
            compares=self.question.compares,
            most_groups=np.inf if self.is_per_group else most_groups,
            accepted=frozenset(design.keywords for design in self.designs),
            in_use=in_use,
            counterpart=self.other_family.taking(in_use),
            censored_counterpart=self.other_family.taking(in_use | {"censored"}),
            noun=self.noun,
            is_geometric_mean=isinstance(self.parameter, GeometricMeanParameter),
            is_per_group=self.is_per_group,
            pools=self.question.pools,
        )

    def _under(self, design: type[Design[Any]]) -> Spec:
        return replace(
            self,
            design=design(),
            methods=self.designs.get(design, design.follow_up),
            related={question: spec._under(design) for question, spec in self.related.items()},
        )

    def ask(self, stats: Statistics) -> Question:
        """The model's question, about these statistics."""
        return self.question(self.parameter, stats)

    @property
    def noun(self) -> str:
        return self.parameter.wording.noun

    @property
    def counterpart(self) -> str:
        """The model of the other distribution, if there is one that takes this design."""
        return self.other_family.taking(self.design.keywords)

    @property
    def is_omnibus(self) -> bool:
        return self.question.omnibus

    @property
    def is_per_group(self) -> bool:
        return self.question.per_group

    @property
    def is_pair(self) -> bool:
        return self.question.group_range == (2, 2)

    @property
    def one_group(self) -> Spec:
        """The analysis of each group by itself: exact, if the design allows."""
        return Spec(self.name, self.parameter, Single, self.design.follow_up, design=self.design)

    @property
    def interval_methods(self) -> list[str]:
        return [name for name in self.methods if _BY_NAME[name].gives_interval]

    @property
    def recommended(self) -> list[str]:
        """The default, and up to three more whose intervals keep their error rates."""
        sound = [name for name in _SOUND if name in self.methods[1:]]
        return [self.methods[0], *sound[:3]]

    def can_test(self, estimator: Estimator, value: Any) -> bool:
        """False for a test of equality alone, when some other value is asked for."""
        default = self.question.null_value
        return estimator.gives_interval or self.is_omnibus or bool(np.all(value == default))

    def estimator(self, method: Method = None, **options: Any) -> Estimator:
        """Resolve a name with its options, or check an object."""
        if isinstance(method, Estimator):
            self._check_object(method, options)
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

    def _check_object(self, method: Estimator, options: dict[str, Any]) -> None:
        if options:
            raise TypeError(
                f"Options ({listing(options)}) go with a method's name. With an estimator "
                "object, pass them to its constructor."
            )
        if type(method) in _BY_NAME.values():
            self._check_name(method.name)
        elif self.design.name not in method.designs:
            raise ValueError(
                f"{type(method).__name__} serves the designs {listing(method.designs)}, and "
                f"these data are {self.design.name!r}. Add that to its `designs` if it is "
                f"valid for them, or use one of {listing(self.methods, 99)}."
            )

    def _check_name(self, name: str) -> None:
        if name not in self.methods:
            under = f" with {as_typed(self.design.keywords)}" if self.design.keywords else ""
            reason = _BY_NAME[name].data_needs.sampling if name in _BY_NAME else ""
            hint = f" {reason}" if reason else suggestion(name, self.methods)
            raise ValueError(
                f"{self.name} has no method {name!r}{under}.{hint} "
                f"Its methods are {listing(self.methods, 99)}."
            )
