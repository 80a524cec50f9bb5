"""Models of normal data: the coefficient of variation σ/μ, and the variance."""

from ..designs import AdjustedSpreads, Paired, PairedWithin, Within, WithinCV
from ..parameters import NormalCVParameter, VarianceParameter
from ..questions import Common, Difference, Equality, Ratio, Single
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model


class NormalCV(Model[Results]):
    """The CV of each of one or more normal samples.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.NormalCV.from_summary([3], cv=[0.03])
    >>> model.fit().conf_int().round(4).to_numpy()
    array([[0.0156, 0.1896]])
    """

    methods = ("exact", "vangel", "mckay", "gv", "lr", "rstar", "wald", "jackknife")
    _parameter = NormalCVParameter()
    _question = Single
    _designs = {WithinCV: ("rstar", "lr", "jackknife")}
    _counterpart = "LognormalCV"


class NormalCVRatio(Model[Results]):
    """The ratio of two normal CVs, the first group's over the second's."""

    methods = (
        "gv",
        "standardized",
        "forkman",
        "lr",
        "rstar",
        "bootstrap",
        "mover",
        "log",
        "permutation",
        "brown-forsythe",
        "jackknife",
    )
    _parameter = NormalCVParameter()
    _question = Ratio
    _designs = {Paired: ("rstar", "lr"), WithinCV: ("rstar", "lr", "jackknife")}
    _counterpart = "LognormalCVRatio"


class NormalCVDifference(Model[Results]):
    """The difference of two normal CVs, the first group's minus the second's."""

    methods = ("gv", "mover", "wald", "lr", "rstar", "jackknife")
    _parameter = NormalCVParameter()
    _question = Difference
    _designs = {Paired: ("rstar", "lr"), WithinCV: ("rstar", "lr", "jackknife")}


class NormalCommonCV(Model[Results]):
    """The CV that several normal samples share, estimated by √(Σ(n − 1)c²/Σ(n − 1)).

    Groups can be duplicates, and some may have no spread.
    """

    methods = ("standardized", "tian", "lr", "jackknife")
    _parameter = NormalCVParameter()
    _question = Common
    _counterpart = "LognormalCommonCV"


class NormalCVEquality(Model[EqualityResults]):
    """A test that two or more normal samples have the same CV.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.NormalCVEquality.from_summary([5, 5, 5], cv=[0.09, 0.462, 0.34])
    >>> round(model.fit().test().pvalue, 3)
    0.036
    """

    methods = (
        "standardized",
        "feltz-miller",
        "bootstrap",
        "lr",
        "bartlett",
        "skovgaard",
        "permutation",
        "brown-forsythe",
        "jackknife",
    )
    _parameter = NormalCVParameter()
    _question = Equality
    _designs = {WithinCV: ("standardized", "lr", "jackknife")}
    _counterpart = "LognormalCVEquality"
    _batch = BatchEqualityResults
    _related = (NormalCVRatio, NormalCommonCV)


class NormalVarianceRatio(Model[Results]):
    """The ratio of two normal variances, the first group's over the second's."""

    methods = ("exact", "lr", "rstar", "permutation", "brown-forsythe", "jackknife")
    _parameter = VarianceParameter()
    _question = Ratio
    _designs = {
        Paired: ("exact", "rstar", "lr"),
        Within: ("exact", "lr", "rstar", "jackknife"),
        AdjustedSpreads: ("exact", "lr", "rstar", "jackknife"),
        PairedWithin: ("exact", "rstar", "lr"),
    }
