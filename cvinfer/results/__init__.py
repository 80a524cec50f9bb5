"""What ``fit`` returns. These classes are not built directly."""

from ..analysis.hypothesis import TestResult
from .base import Results
from .batch import BatchResults
from .equality import BatchEqualityResults, EqualityResults
from .quantile import BatchQuantileResults, QuantileResults

__all__ = [
    "BatchEqualityResults",
    "BatchQuantileResults",
    "BatchResults",
    "EqualityResults",
    "QuantileResults",
    "Results",
    "TestResult",
]
