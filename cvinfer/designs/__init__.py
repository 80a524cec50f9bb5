"""How the data were collected: each design's statistics, likelihood and checks. Internal."""

from .adjusted import AdjustedMeans, AdjustedSpreads
from .base import Design
from .censored.design import Censored
from .clustered import Clustered, ClusteredMeans
from .independent import Independent
from .likelihood import Likelihood
from .paired import Paired, PairedMeans, PairedWithin
from .precision import Study
from .statistics import NormalSamples, Statistics
from .within import Within, WithinCV
from .zeros import Zeros

__all__ = [
    "AdjustedMeans",
    "AdjustedSpreads",
    "Censored",
    "Clustered",
    "ClusteredMeans",
    "Design",
    "Independent",
    "Likelihood",
    "NormalSamples",
    "Paired",
    "PairedMeans",
    "PairedWithin",
    "Statistics",
    "Study",
    "Within",
    "WithinCV",
    "Zeros",
]
