"""Models of the arithmetic mean exp(μ + σ²/2) of lognormal data."""

from ..parameters import LognormalMeanParameter
from ..questions import Common, Difference, Equality, Ratio, Single
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model


class LognormalMean(Model[Results]):
    """The arithmetic mean of each of one or more lognormal samples."""

    methods = ("exact", "mover-t", "mover-z", "gv", "cox", "lr", "rstar")
    _parameter, _question = LognormalMeanParameter(), Single


class LognormalMeanRatio(Model[Results]):
    """The ratio of two lognormal means, the first group's over the second's."""

    methods = ("standardized", "mover-z", "mover-t", "gv", "lr", "rstar", "bootstrap")
    _parameter, _question = LognormalMeanParameter(), Ratio


class LognormalMeanDifference(Model[Results]):
    """The difference of two lognormal means, the first group's minus the second's."""

    methods = ("gv", "mover-z", "mover-t")
    _parameter, _question = LognormalMeanParameter(), Difference


class LognormalCommonMean(Model[Results]):
    """The mean that several lognormal samples share, whatever their spreads.

    The estimate is the maximum likelihood one.
    """

    methods = ("standardized", "mover-t", "mover-z", "gv", "tian-wu", "lr")
    _parameter, _question = LognormalMeanParameter(), Common


class LognormalMeanEquality(Model[EqualityResults]):
    """A test that two or more lognormal samples have the same mean, whatever their spreads.

    Examples
    --------
    >>> import cvinfer
    >>> data = cvinfer.datasets.load("tapvr_bypass")
    >>> model = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", data)
    >>> round(model.fit().test().pvalue, 3)
    0.031
    """

    methods = ("standardized", "gv", "skovgaard", "lr", "bartlett", "bootstrap")
    _parameter, _question = LognormalMeanParameter(), Equality
    _batch = BatchEqualityResults
    _related = (LognormalMeanRatio, LognormalCommonMean)
