"""The test of one piece of a sum of squares, which is behind every test for an outlier."""

import numpy as np
from scipy import special

from .arrays import Array


def share_pvalue(share: Array, df: Array | float, other_df: Array | float) -> Array:
    """The chance that one given piece has so large a share of a sum of squares.

    For normal data, a piece with m degrees of freedom beside r others has a share that is
    Beta(m/2, r/2). This p-value times the number of pieces is Grubbs' test if the pieces are
    values, and Cochran's test if they are units.
    """
    return special.betainc(other_df / 2, df / 2, np.maximum(1 - share, 0))
