"""What the rows of a precision study are, in the field's words."""

from __future__ import annotations

import numpy as np

from ..._errors import quote
from ...designs.precision import Layout
from ..heading import Line
from ..wording import joined


def nesting_lines(layout: Layout) -> list[Line]:
    """For the heading: which factors are nested, so that their labels may repeat."""
    nested = [
        f"{layout.names[factor]} within {layout.name(parents)}"
        for factor in sorted(layout.factors)
        if (parents := layout.parents(factor))
    ]
    return [Line("Nested:", "; ".join(nested))] if nested else []


def _crossed_lines(layout: Layout) -> list[Line]:
    """Which row is the gauge R&R. Only the user knows which factor labels the parts."""
    outermost = {frozenset([k]) for k in layout.factors if not layout.parents(k)}
    rows = [row for row in layout.rows if row.fixed in outermost]
    if len(rows) < 2:
        return []
    first, *others = (f"{quote(row.label)} if {quote(layout.name(row.fixed))}" for row in rows)
    choices = [f"{first} labels the items measured", *(f"{other} does" for other in others)]
    gauge = (
        f"in a gauge study, {', or '.join(choices)}. Pass that factor to gauge(), or to icc() for "
        "intraclass correlations."
    )
    reproducibility = (
        "in a gauge study, what the gauge R&R adds to repeatability; in a study of several "
        "laboratories, the total"
    )
    return [Line("gauge R&R", gauge), Line("reproducibility", reproducibility)]


def row_lines(layout: Layout) -> list[Line]:
    """The key to the rows: what varies in each."""
    names = np.array(layout.components, dtype=object)[:-1]
    first, *others = layout.rows
    shared = joined(layout.names[k] for k in sorted(layout.factors))
    meaning = f"scatter among values of the same {shared}"
    if not layout.has_term_for_runs:
        meaning = f"scatter that the effects of {joined(names)} leave"
    added = [
        Line(row.label, f"{first.label} plus {joined(names[row.included[:-1]])}") for row in others
    ]
    return [Line(first.label, meaning), *added, *_crossed_lines(layout)]
