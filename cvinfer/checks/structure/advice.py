"""The keywords that take a forgotten column into account, in a model of groups.

They follow from whether the column is nested in the groups and units, or crossed with them. The
data cannot say what its levels are, so each remedy states its condition, and none is preferred.
"""

from typing import NamedTuple

from ..._errors import quote
from ...inputs.columns.labels import as_term
from ...inputs.remedies import as_name
from ...inputs.rows import Rows
from .sample import largest_covariate, units_of

TOO_NARROW = "If its levels are units that were measured repeatedly, the interval is too narrow."


class Arrangement(NamedTuple):
    """How a column is nested in, or crossed with, the groups and units of one analysis."""

    n_groups: int
    #: Whether a level occurs in several groups, and whether one has several rows in a group.
    crosses_groups: bool
    is_replicated: bool
    #: Whether it varies within the units that the call names, and whether a level has several rows
    #: in one of them.
    splits_units: bool
    is_replicated_in_units: bool
    #: Whether it has more levels than there are units.
    outnumbers_units: bool


def unit_term(rows: Rows) -> str:
    """The units that the call names, as a term of ``covariates=``."""
    if covariate := largest_covariate(rows):
        return covariate.name
    units = units_of(rows)
    return "C(subject)" if units is None else as_term(units.labels, "subject")


def as_materials(rows: Rows, name: object) -> str:
    keys = [] if rows.analyses is None else list(rows.analyses.labels.names)
    by = quote([*keys, name] if keys else name)
    return f"If its levels are materials or conditions, pass by={by}."


def for_crossover(rows: Rows, units: str, period: object) -> str:
    """How to allow for the periods, given the term of the units."""
    model = rows.model
    if not model.accepts_instead("covariates") or (model.is_spread and "pair" in model.in_use):
        return (
            f"If this is a crossover, the effects of its periods are not covered by {model.call}."
        )
    terms = [term.name for term in rows.covariate_terms]
    terms = list(dict.fromkeys([*terms, units, f"C({as_name(period)})"]))
    instead = "".join(f" in place of {keyword}=" for keyword in rows.units)
    return f"If this is a crossover, pass covariates={' + '.join(terms)!r}{instead}."


def for_column(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    """The sentences that say what to do about an unused column."""
    model = rows.model
    if "covariates" in model.in_use:
        sentences = _beside_covariates(rows, name, arrangement)
    elif "within" in model.in_use:
        sentences = _beside_replicates(rows, name, arrangement)
    elif "pair" in model.in_use:
        sentences = _beside_pairs(rows, name, arrangement)
    elif "cluster" in model.in_use:
        sentences = [f"If its levels were the units sampled, pass cluster={quote(name)}."]
    elif arrangement.is_replicated:
        sentences = _as_replicated_units(rows, name, arrangement)
    else:
        sentences = _as_pairs(rows, name, arrangement)
    if arrangement.is_replicated and (arrangement.crosses_groups or not model.compares):
        sentences.append(as_materials(rows, name))
    return sentences or [f"Allowing for it is not covered by {model.call}."]


def _as_pairs(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    model = rows.model
    condition = "If each level is one unit, measured in every group"
    if arrangement.n_groups == 2 and model.accepts("pair"):
        return [f"{condition}, pass pair={quote(name)}."]
    if model.accepts("covariates") and not model.is_spread:
        return [f"{condition}, pass covariates={f'C({as_name(name)})'!r}."]
    if model.is_spread and not model.compares:
        return [f"For the spread without it, make it a second factor of {model.study}."]
    if model.compares and not model.in_use:
        return [f"{condition}, compare two groups at a time by a ratio with pair={quote(name)}."]
    return []


def _as_replicated_units(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    model = rows.model
    sentences = []
    if model.accepts("within"):
        within = f"pass within={quote(name)}"
        sentences.append(f"For the spread among the replicates of each level, {within}.")
    elif model.is_spread:
        sentences.append(f"For the spread without it, make it one more factor of {model.study}.")
    elif not model.accepts("cluster"):
        sentences.append(f"{TOO_NARROW} That is not covered by {model.call}.")
    elif arrangement.crosses_groups and model.compares:
        sentences.append(f"If each group has units of its own, pass cluster={quote(name)}.")
        sentences.append(
            f"If every group has the same units, take each one's {model.average} in each group, "
            "and pair those."
        )
    else:
        sentences.append(
            f"If its levels are units, measured repeatedly, pass cluster={quote(name)}."
        )
    return sentences


def _beside_replicates(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    if "pair" in rows.units:
        return []
    if arrangement.is_replicated_in_units:
        units = [unit or "unit" for unit in rows.units["within"].labels.names]
        return [f"If replicates must also share it, pass within={quote([*units, name])}."]
    if arrangement.outnumbers_units:
        return [f"If its levels are what was measured repeatedly, pass within={quote(name)}."]
    return [
        "The replicates differ by it in the same way in every unit, so they are not independent."
    ]


def _beside_pairs(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    if not arrangement.splits_units:
        return [f"{TOO_NARROW} Each unit should give one pair."]
    if not (arrangement.crosses_groups and rows.model.adjusts_pairs):
        return []
    covariates = f"{unit_term(rows)} + C({as_name(name)})"
    return [f"To adjust for it, pass covariates={covariates!r} in place of pair=."]


def _beside_covariates(rows: Rows, name: object, arrangement: Arrangement) -> list[str]:
    is_spread = rows.model.is_spread
    if not is_spread and not (arrangement.crosses_groups and arrangement.splits_units):
        units = f"{TOO_NARROW} cluster= allows for such units, but not beside covariates=."
        if not arrangement.crosses_groups:
            return [units]
        if largest_covariate(rows) is not None:  # each level is a set of the covariate's levels
            return [f"{TOO_NARROW} Each unit should give one value in each group."]
    if is_spread and not arrangement.is_replicated:  # each group has its own regression
        return []
    term = f"C({as_name(name)})"
    sentences = [f"To adjust for it, add {term} to covariates=."]
    if arrangement.splits_units:
        units = unit_term(rows)
        sentences.append(
            f"If each of its levels numbers {units} afresh, write {term}/{units} there instead."
        )
    return sentences
