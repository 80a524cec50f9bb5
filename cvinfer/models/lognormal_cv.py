"""Models of the coefficient of variation √(exp(σ²) − 1) of lognormal data."""

import numpy as np

from ..designs import AdjustedSpreads, Censored, Paired, PairedWithin, Within
from ..numerics.arrays import Array
from ..parameters import LognormalCVParameter
from ..questions import Common, Equality, Ratio, Single
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model


class LognormalCV(Model[Results]):
    """The CV of each of one or more lognormal samples."""

    methods = ("exact", "lr", "rstar", "wald", "jackknife")
    _parameter = LognormalCVParameter()
    _question = Single
    _designs = {
        Within: ("exact", "lr", "rstar", "jackknife"),
        AdjustedSpreads: ("exact", "lr", "rstar", "jackknife"),
        Censored: ("rstar", "lr"),
    }
    _counterpart = "NormalCV"


class LognormalCVRatio(Model[Results]):
    """The ratio of two lognormal CVs, the first group's over the second's.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.LognormalCVRatio.from_summary([48, 53], log_std=[0.1687, 0.0562], ddof=0)
    >>> model.fit().conf_int().round(3).to_numpy()
    array([[2.279, 4.028]])
    """

    methods = (
        "bartlett",
        "wald",
        "fieller",
        "log",
        "mover",
        "mover-wald",
        "lr",
        "standardized",
        "rstar",
        "bootstrap",
        "gv",
        "permutation",
        "brown-forsythe",
        "jackknife",
    )
    _parameter = LognormalCVParameter()
    _question = Ratio
    _designs = {
        Paired: ("rstar", "lr"),
        Within: ("bartlett", "lr", "standardized", "rstar", "bootstrap", "jackknife"),
        AdjustedSpreads: ("bartlett", "lr", "standardized", "rstar", "bootstrap", "jackknife"),
        PairedWithin: ("rstar", "lr"),
        Censored: ("rstar", "lr"),
    }
    _counterpart = "NormalCVRatio"

    @staticmethod
    def _off_target(nobs: Array) -> Array:
        """Bartlett's correction leaves r off centre; by 0.08, a tail is out by half a point."""
        first, second = nobs - 1
        return np.abs(first - second) * np.sqrt(2 / (first * second * (first + second))) / 3 > 0.08


class LognormalCommonCV(Model[Results]):
    """The CV that several lognormal samples share, from their pooled log variance.

    Groups can be duplicates, and some may have no spread.
    """

    methods = ("exact", "ng", "jackknife")
    _parameter = LognormalCVParameter()
    _question = Common
    _designs = {Censored: ("rstar", "lr")}
    _counterpart = "NormalCommonCV"


class LognormalCVEquality(Model[EqualityResults]):
    """A test that two or more lognormal samples have the same CV."""

    methods = (
        "bartlett",
        "lr",
        "standardized",
        "bootstrap",
        "permutation",
        "brown-forsythe",
        "jackknife",
    )
    _parameter = LognormalCVParameter()
    _question = Equality
    _designs = {
        Within: ("bartlett", "lr", "standardized", "bootstrap", "jackknife"),
        AdjustedSpreads: ("bartlett", "lr", "standardized", "bootstrap", "jackknife"),
        Censored: ("standardized", "lr"),
    }
    _counterpart = "NormalCVEquality"
    _batch = BatchEqualityResults
    _related = (LognormalCVRatio, LognormalCommonCV)
