"""What each group is measured by, with its closed forms. Internal."""

from .base import Parameter, Profile
from .lognormal_cv import LognormalCVParameter
from .lognormal_mean import LognormalMeanParameter
from .normal_cv import NormalCVParameter
from .variance import VarianceParameter

__all__ = [
    "LognormalCVParameter",
    "LognormalMeanParameter",
    "NormalCVParameter",
    "Parameter",
    "Profile",
    "VarianceParameter",
]
