"""Notice that the order of an unbalanced study's factors distorts its estimates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._errors import Caveat, ModelWarning
from ...numerics.arrays import Array, partition
from .layout import Layout
from .squares import Anova, combined_codes

#: The order of the terms gets a note, or a warning, if it moves an SD by this factor.
_ORDER_NOTED = 1.1
_ORDER_WARNED = 1.25


def _where(each_analysis: Array) -> str:
    """The place in a caveat where a batch says which analyses it concerns."""
    return " in {where}" if len(each_analysis) > 1 else ""


def order_caveats(anova: Anova, layout: Layout) -> Iterator[Caveat]:
    """Query sequential estimates in which an early factor has taken some of a larger one's spread.

    Balanced studies have no such fault. The caveats' `cells` are numbers of analyses.
    """
    if layout.is_nested:
        return
    own = np.array([k for k, term in enumerate(layout.terms) if len(layout.leaves(term)) == 1])
    if len(own) < 2:
        return
    # The rows, and each factor's own variance with the error's, as one near 0 has no stable ratio.
    single = np.eye(len(layout.components), dtype=bool)
    included = np.vstack([[row.included for row in layout.rows], single[own] | single[-1]])
    sequential = included @ np.maximum(anova.sequential.components, 0)
    adjusted = included @ np.maximum(anova.adjusted.components, 0)
    shift = np.sqrt(np.fmax(sequential / adjusted, adjusted / sequential)).max(axis=0)

    size = np.maximum(anova.adjusted.components[own], 0)
    depth = np.broadcast_to([[len(layout.terms[k])] for k in own], size.shape)
    best = own[np.lexsort((-size, depth), axis=0)]
    moved = np.flatnonzero((best != own[:, None]).any(axis=0) & (shift > _ORDER_NOTED))
    for alike in partition(combined_codes(best[:, moved])):
        found = moved[alike]
        better = layout.led_by([layout.leaves(layout.terms[k])[0] for k in best[:, found[0]]])
        yield Caveat(
            "The study is unbalanced, so the estimates depend on the order of the factors: "
            f"this one moves an SD by over {_ORDER_NOTED - 1:.0%}{_where(shift)}. Put the "
            f"factors that vary most first, as in '{better.formula}'.",
            found,
            warns=bool(shift[found].max() > _ORDER_WARNED),
            kind=ModelWarning,
        )
