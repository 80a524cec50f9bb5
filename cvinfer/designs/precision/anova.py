"""The analysis of variance of many studies that share a layout."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.least_squares import TooLarge
from .crossed import analyse_crossed
from .layout import Layout
from .nested import analyse_nested
from .squares import Anova, Runs

#: The most terms that a crossed study may have. Four factors and all their interactions make 15.
MOST_TERMS = 15


def analyse(runs: Runs, layout: Layout, studies: int, rounding: Array) -> Anova:
    """Each study's mean squares. An SD under `rounding` counts as 0.

    A term that a study cannot estimate has no degrees of freedom, and a crossed study that would
    take too much work raises `TooLarge`. `faults` explains both.
    """
    with np.errstate(all="ignore"):
        if layout.is_nested and len(layout.factors) == len(runs.path):
            return analyse_nested(runs, layout, studies, rounding)
        if len(layout.terms) > MOST_TERMS:
            raise TooLarge(f"{len(layout.terms)} terms, where the most is {MOST_TERMS}")
        return analyse_crossed(runs, layout, studies, rounding)
