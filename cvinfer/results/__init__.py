"""What ``fit`` returns. These classes are not built directly."""

from .base import Results
from .batch import BatchEqualityResults, BatchResults
from .equality import EqualityResults
from .hypothesis import TestResult

__all__ = ["BatchEqualityResults", "BatchResults", "EqualityResults", "Results", "TestResult"]
