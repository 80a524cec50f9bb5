"""The keywords that take a forgotten column into account.

They follow from whether the column is nested in the groups and units, or crossed with them. The
data cannot say what its levels are, so each remedy states its condition, and none is preferred.
"""

from ..._errors import quote
from ...inputs.remedies import as_name, as_term
from ...inputs.rows import Rows
from ...numerics.codes import n_levels
from ..unused_columns import UnusedColumn
from .sample import Sample, largest_covariate, units_of

TOO_NARROW = "If its levels are units that were measured repeatedly, the interval is too narrow."


def unit_term(rows: Rows) -> str:
    """The units that the call names, as a term of ``covariates=``."""
    if covariate := largest_covariate(rows):
        return covariate.name
    return as_term(next(iter(rows.units.values())).labels)


def for_crossover(rows: Rows, units: str, period: object) -> str:
    """How to allow for the periods, given the term of the units."""
    model = rows.model
    if not model.accepts_instead("covariates") or (model.is_spread and rows.units):
        return f"If this is a crossover, its periods are not covered by {model.call}."
    terms = [*(term.name for term in rows.covariate_terms), units, f"C({as_name(period)})"]
    instead = "".join(f" in place of {keyword}=" for keyword in rows.units)
    return f"If this is a crossover, pass covariates={' + '.join(dict.fromkeys(terms))!r}{instead}."


def for_column(rows: Rows, column: UnusedColumn, sample: Sample) -> str:
    """What to do about an unused column, given its rows in one analysis."""
    model = rows.model
    name, term = quote(column.name), f"C({as_name(column.name)})"
    cell, unit, codes = sample.cell, sample.unit, column.codes
    crosses_groups = n_levels(cell, codes) > n_levels(codes)
    is_replicated = n_levels(cell, codes) < len(codes)
    can_pair = n_levels(cell) == 2 and model.accepts("pair")
    sentences = []

    if rows.study is not None:
        sentences.append(
            "If it is one more random factor, add it to the formula: with * if it is crossed, or "
            "with / if it is nested."
        )
    elif "cluster" in rows.units:
        sentences.append(f"If its levels were the units sampled, pass cluster={name}.")
    elif rows.units.keys() == {"within"}:
        is_replicated = n_levels(cell, unit, codes) < len(codes)
        if is_replicated:
            units = [each or "unit" for each in rows.units["within"].labels.names]
            both = quote([*units, column.name])
            sentences.append(f"If replicates must also share it, pass within={both}.")
        elif n_levels(codes) > n_levels(unit):
            sentences.append(f"If its levels are what was measured repeatedly, pass within={name}.")
    elif rows.units or rows.covariates:
        splits_units = units_of(rows) is None or n_levels(unit, codes) > n_levels(unit)
        if not model.is_spread and not (crosses_groups and splits_units):
            sentences.append(f"{TOO_NARROW} That is not covered by {model.call}.")
        elif model.adjusts_pairs:
            both = f"{unit_term(rows)} + {term}"
            sentences.append(f"To adjust for it, pass covariates={both!r} in place of pair=.")
        elif rows.covariates and is_replicated:
            if not model.is_spread:
                sentences.append("If each group has units of its own, the interval is too narrow.")
            start = "To adjust for it" if model.is_spread else "If the groups share its levels"
            sentences.append(f"{start}, add {term} to covariates=.")
            if largest_covariate(rows):
                inner = unit_term(rows)
                sentences.append(f"If {inner} is numbered afresh in each, write {term}/{inner}.")
    elif not is_replicated and can_pair and rows.grid and rows.grid.groups == "columns":
        return "If each row is one unit, pass pair=True."
    elif not is_replicated and can_pair:
        sentences.append(f"If each level is one unit, measured in both groups, pass pair={name}.")
    elif not is_replicated and model.accepts("covariates") and not model.is_spread:
        sentences.append(f"If each level is one unit, pass covariates={term!r}.")
    elif is_replicated and model.accepts("within"):
        sentences.append(f"For the spread among the replicates of each level, pass within={name}.")
    elif model.is_spread and not model.compares:
        sentences.append(f"For the spread without it, make it one more factor of {model.study}.")
    elif is_replicated and model.accepts("cluster"):
        own = "each group has units of its own" if crosses_groups else "its levels are units"
        sentences.append(f"If {own}, pass cluster={name}.")
        if crosses_groups and model.compares:
            means = f"each one's {model.average} in each group"
            sentences.append(f"If every group has the same units, take {means}, and pair those.")

    if rows.grid is not None:
        sentences.append("That needs from_formula, and a row for each value, which .melt() makes.")
    elif is_replicated and (crosses_groups or not model.compares):
        by = column.name if rows.analyses is None else [*rows.analyses.labels.names, column.name]
        sentences.append(f"If its levels are materials or conditions, pass by={quote(by)}.")
    return " ".join(sentences) or "See 'Sampling designs' in the manual."
