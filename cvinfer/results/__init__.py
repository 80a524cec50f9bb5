"""What ``fit`` returns. These classes are not built directly."""

from ..analysis.hypothesis import TestResult
from .base import Results
from .batch import BatchResults
from .equality import BatchEqualityResults, EqualityResults

__all__ = ["BatchEqualityResults", "BatchResults", "EqualityResults", "Results", "TestResult"]
