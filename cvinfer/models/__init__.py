"""The grid of models: one for each parameter and question."""

from .geometric import GeometricMean, GeometricMeanEquality, GeometricMeanRatio, LognormalQuantile
from .lognormal_cv import LognormalCommonCV, LognormalCV, LognormalCVEquality, LognormalCVRatio
from .lognormal_mean import LognormalMean, LognormalMeanDifference, LognormalMeanRatio
from .lognormal_mean_equality import LognormalCommonMean, LognormalMeanEquality
from .normal import NormalCommonCV, NormalCV, NormalCVDifference, NormalCVEquality, NormalCVRatio
from .precision import LognormalPrecision, NormalPrecision, VarianceComponents
from .variance import NormalVarianceRatio

__all__ = [
    "GeometricMean",
    "GeometricMeanEquality",
    "GeometricMeanRatio",
    "LognormalCV",
    "LognormalCVEquality",
    "LognormalCVRatio",
    "LognormalCommonCV",
    "LognormalCommonMean",
    "LognormalMean",
    "LognormalMeanDifference",
    "LognormalMeanEquality",
    "LognormalMeanRatio",
    "LognormalPrecision",
    "LognormalQuantile",
    "NormalCV",
    "NormalCVDifference",
    "NormalCVEquality",
    "NormalCVRatio",
    "NormalCommonCV",
    "NormalPrecision",
    "NormalVarianceRatio",
    "VarianceComponents",
]
