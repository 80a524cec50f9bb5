"""What is asked about the groups' parameters: the constraint, and its fit. Internal."""

from .base import ConstrainedFit, Question, ScalarQuestion
from .common import Common, Single
from .equality import Equality
from .pair import Difference, Ratio

__all__ = [
    "Common",
    "ConstrainedFit",
    "Difference",
    "Equality",
    "Question",
    "Ratio",
    "ScalarQuestion",
    "Single",
]
