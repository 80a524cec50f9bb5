"""How the data were collected: each design's statistics, likelihood and checks. Internal."""

from .base import Design
from .censored import Censored
from .likelihood import Likelihood
from .nested import Nested
from .paired import Paired, PairedMeans, PairedWithin
from .within import Within, WithinCV
from .zeros import Zeros

__all__ = [
    "Censored",
    "Design",
    "Likelihood",
    "Nested",
    "Paired",
    "PairedMeans",
    "PairedWithin",
    "Within",
    "WithinCV",
    "Zeros",
]
