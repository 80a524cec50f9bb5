"""What ``fit`` returns. These classes are not built directly."""

from ..analysis.hypothesis import TestResult
from .base import Results
from .batch import BatchResults
from .equality import BatchEqualityResults, EqualityResults
from .precision import BatchPrecisionResults, PrecisionResults
from .profile import Profile
from .quantile import BatchQuantileResults, QuantileResults

__all__ = [
    "BatchEqualityResults",
    "BatchPrecisionResults",
    "BatchQuantileResults",
    "BatchResults",
    "EqualityResults",
    "PrecisionResults",
    "Profile",
    "QuantileResults",
    "Results",
    "TestResult",
]
