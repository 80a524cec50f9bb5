"""Small-sample inference for coefficients of variation and lognormal means."""

from . import datasets, estimators
from ._errors import DataError, DataWarning, InputWarning, MethodWarning, ModelWarning
from .models import (
    GeometricMean,
    GeometricMeanEquality,
    GeometricMeanRatio,
    LognormalCommonCV,
    LognormalCommonMean,
    LognormalCV,
    LognormalCVEquality,
    LognormalCVRatio,
    LognormalMean,
    LognormalMeanDifference,
    LognormalMeanEquality,
    LognormalMeanRatio,
    LognormalPrecision,
    LognormalQuantile,
    NormalCommonCV,
    NormalCV,
    NormalCVDifference,
    NormalCVEquality,
    NormalCVRatio,
    NormalPrecision,
    NormalVarianceRatio,
    VarianceComponents,
)
from .planning import sample_size, simulate
from .results import TestResult
from .results.table import summary_table

__version__ = "0.5.0"

__all__ = [
    "DataError",
    "DataWarning",
    "GeometricMean",
    "GeometricMeanEquality",
    "GeometricMeanRatio",
    "InputWarning",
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
    "MethodWarning",
    "ModelWarning",
    "NormalCV",
    "NormalCVDifference",
    "NormalCVEquality",
    "NormalCVRatio",
    "NormalCommonCV",
    "NormalPrecision",
    "NormalVarianceRatio",
    "TestResult",
    "VarianceComponents",
    "datasets",
    "estimators",
    "sample_size",
    "simulate",
    "summary_table",
]

for _public in (DataError, DataWarning, InputWarning, MethodWarning, ModelWarning):
    _public.__module__ = __name__  # as tracebacks should name them
