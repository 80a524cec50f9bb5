"""Say what to write in place of ``y ~ a + b``, which no model of groups takes.

The formula does not say which term is the grouping, or whether whole numbers are labels. Where
the data and the names leave that open, each reading gets a call of its own.
"""

from typing import NamedTuple

from ..._errors import DataError, listing
from ..columns import names
from ..columns.labels import Factor, cross
from ..remedies import ModelTraits, as_term, for_units
from ..sampling import Sampling, Source
from .covariates import is_whole
from .parsing import Formula, Grouping

#: The most terms that are each offered as the grouping.
_MOST_OFFERED = 3


def has_slope_for_groups(groupings: list[Grouping], model: ModelTraits) -> bool:
    """Whether a measurement stands among the factors, and makes groups that cannot be used."""
    factors = [grouping.factor for grouping in groupings]
    if not any(map(_is_continuous, factors)):
        return False
    if len(factors) > 1:
        return len(cross(factors).labels) > 2 * model.most_groups
    codes, labels = factors[0]
    return len(labels) == len(codes) and model.accepts("covariates") and not model.compares


def additive_error(
    formula: Formula,
    groupings: list[Grouping],
    source: Source,
    sampling: Sampling,
    model: ModelTraits,
) -> DataError:
    """The error, with each call that the model would accept."""
    sentences = ["The right side names the groups, and has no additive effects or slopes."]
    left = formula.left_as_typed
    if model.adjusts_pairs:
        units = as_term(source.factor(sampling.units["pair"], "pair").labels)
        advice = _Advice(left, groupings, formula.terms, [units], " in place of pair=")
        sentences += advice.calls(model)
    elif model.accepts("covariates"):
        given = [sampling.covariates] if isinstance(sampling.covariates, str) else []
        sentences += _Advice(left, groupings, formula.terms, given).calls(model)
    else:
        sentences.append(f"Adjusting for a covariate is not covered by {model.call}.")

    factors = [grouping.factor for grouping in groupings]
    if not any(map(_is_continuous, factors)):
        if _makes_groups(cross(factors), model):
            crossed = ":".join(grouping.code for grouping in groupings)
            sentences.append(f"Write '{crossed}' for one group in each combination.")
        sentences += ["Pass by= for separate analyses.", for_units(model)]
    return DataError(" ".join(sentences))


class _Advice(NamedTuple):
    """The calls that make one term the grouping, and the others covariates."""

    left: str
    terms: list[Grouping]
    #: The right side's terms, each as the codes that it crosses.
    products: list[list[str]]
    #: The covariates that the call has already, and what to say after ``covariates=``.
    given: list[str]
    closing: str = ""

    def calls(self, model: ModelTraits) -> list[str]:
        likely = [term for term in self.terms if _may_be_groups(term.factor, model)]
        if model.compares and not likely:
            likely = [min(self.terms, key=lambda term: len(term.factor.labels))]
        calls = [
            f"To compare by {group.code} and adjust for the rest, {self._call(group)}."
            for group in likely[:_MOST_OFFERED]
        ]
        if not model.compares:
            calls.append(f"For one answer, adjusted for every term, {self._call(None)}.")
        return calls

    def _call(self, group: Grouping | None) -> str:
        others = [term for term in self.terms if term is not group]
        formula = f"{self.left} ~ {'1' if group is None else group.code}"
        call = f"write {formula!r} and pass {self._covariates(others, 'C')}{self.closing}"
        if unclear := [term.code for term in others if _is_unclear(term)]:
            call += (
                f" if the numbers in {listing(unclear)} are labels, or "
                f"{self._covariates(others, 'I')} if they are amounts, for a slope"
            )
        return call

    def _covariates(self, terms: list[Grouping], unclear_as: str) -> str:
        """The right side's terms, less the grouping. Nested and crossed ones stay so."""
        typed = {term.code: _as_covariate(term, unclear_as) for term in terms}
        products = ([typed[code] for code in each if code in typed] for each in self.products)
        written = [*self.given, *(":".join(product) for product in products if product)]
        return f"covariates={' + '.join(dict.fromkeys(written))!r}"


def _is_layout(factor: Factor) -> bool:
    """Whether it is named as a trial's subjects, periods or sequences are."""
    kinds = (names.SUBJECTS, names.PERIODS, names.SEQUENCES)
    return any(names.is_named(factor.labels.name, kind) for kind in kinds)


def _makes_groups(factor: Factor, model: ModelTraits) -> bool:
    """Whether the model can take so many groups, and they have two values each on average."""
    return len(factor.labels) <= min(model.most_groups, len(factor.codes) / 2)


def _may_be_groups(factor: Factor, model: ModelTraits) -> bool:
    return _makes_groups(factor, model) and not _is_layout(factor) and not _is_fractional(factor)


def _is_continuous(factor: Factor) -> bool:
    """Whether a factor's labels are numbers, too many to make groups of."""
    codes, labels = factor
    return labels.dtype.kind in "fiu" and len(labels) > max(len(codes) / 2, 2)


def _is_fractional(factor: Factor) -> bool:
    return factor.labels.dtype.kind == "f" and not is_whole(factor.labels)


def _rarely_repeats(factor: Factor) -> bool:
    """Whether an effect for each label would leave little to analyse."""
    return len(factor.labels) > 0.75 * len(factor.codes)


def _is_typed(term: Grouping) -> bool:
    return term.code.startswith(("C(", "I("))


def _is_unclear(term: Grouping) -> bool:
    """Whether a term's whole numbers could as well be labels as amounts. With two, it is moot."""
    factor = term.factor
    is_settled = _is_typed(term) or _is_layout(factor) or _rarely_repeats(factor)
    return is_whole(factor.labels) and len(factor.labels) > 2 and not is_settled


def _as_covariate(term: Grouping, unclear_as: str) -> str:
    if _is_typed(term) or _is_fractional(term.factor):
        return term.code
    if _is_unclear(term):
        return f"{unclear_as}({term.code})"
    is_slope = is_whole(term.factor.labels) and _rarely_repeats(term.factor)
    return f"I({term.code})" if is_slope else f"C({term.code})"
