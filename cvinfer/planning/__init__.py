"""Error rates, power and sample sizes, by simulating whole studies."""

from .rates import simulate
from .size import SampleSize, sample_size

__all__ = ["SampleSize", "sample_size", "simulate"]
