"""Values known only to lie below, or above, a limit."""

from typing import NamedTuple

from ..numerics.arrays import Array


class Censoring(NamedTuple):
    """Which rows are censored. The response of such a row holds its limit."""

    #: −1 where the value lies below its limit, +1 above, and 0 if detected or missing.
    side: Array
    #: The lower limit that ``detection_limit=`` gave, on the response's own scale; else NaN.
    limit: Array
