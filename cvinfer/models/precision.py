"""Precision studies: how a CV grows from one run to many days and sites."""

from ..designs import Study
from ..parameters import LognormalCVParameter, NormalCVParameter, VarianceParameter
from ..questions import Single
from ..results import BatchPrecisionResults, PrecisionResults
from .base import Model


class NormalPrecision(Model[PrecisionResults]):
    """Repeatability, within-laboratory CV and reproducibility, from a normal study.

    The right side of the formula lists the random factors: ``site/day`` nests, ``site + lot``
    crosses and ``part * operator`` adds their interaction. A nested factor's labels may repeat
    from one parent to the next.

    The other constructors take nested factors, outermost first. `groups` has them as a frame.
    ``from_wide`` reads one run in each row, and ``from_summary`` takes each run's size, mean and
    SD; both find the factors in the index.

    Examples
    --------
    >>> import cvinfer
    >>> runs = [[140, 139, 138], [140, 143, 141], [140, 138, 136], [141, 144, 142]]
    >>> results = cvinfer.NormalPrecision.from_wide(runs, groups="rows").fit()
    >>> results.params.round(4).to_dict()
    {'repeatability': 0.0111, 'total': 0.017}
    """

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr", "jackknife")
    _parameter = NormalCVParameter()
    _question = Single
    _design = Study
    _batch = BatchPrecisionResults
    _counterpart = "LognormalPrecision"


class LognormalPrecision(Model[PrecisionResults]):
    """`NormalPrecision` for lognormal data, whose components are those of the logs."""

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr", "jackknife")
    _parameter = LognormalCVParameter()
    _question = Single
    _design = Study
    _batch = BatchPrecisionResults
    _counterpart = "NormalPrecision"


class VarianceComponents(Model[PrecisionResults]):
    """`NormalPrecision` on a scale with no true zero, such as a gauge's deviations or a pH.

    Its ``params``, intervals and tests are of variances. Its summary shows SDs, and it has no CVs.

    Examples
    --------
    >>> import cvinfer
    >>> runs = [[0, -1, -2], [0, 3, 1], [0, -2, -4], [1, 4, 2]]
    >>> results = cvinfer.VarianceComponents.from_wide(runs, groups="rows").fit()
    >>> results.params.round(3).to_dict()
    {'repeatability': 2.417, 'total': 5.648}
    """

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr", "jackknife")
    _parameter = VarianceParameter()
    _question = Single
    _design = Study
    _batch = BatchPrecisionResults
