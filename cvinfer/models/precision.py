"""Precision studies: how a CV grows from one run to many days and sites."""

from ..designs import Nested
from ..parameters import LognormalCVParameter, NormalCVParameter
from ..questions import Single
from ..results import BatchPrecisionResults, PrecisionResults
from .base import Model


class NormalPrecision(Model[PrecisionResults]):
    """Repeatability, within-laboratory CV and reproducibility, from a nested normal study.

    The right side of the formula lists the factors, outermost first, as in ``y ~ site/day/run``;
    labels may repeat from one parent to the next. `groups` takes them as a frame. ``from_wide``
    reads one run in each row, with the factors in the index, and ``from_summary`` takes each
    run's size, mean and SD in a study with one factor.

    Examples
    --------
    >>> import cvinfer
    >>> runs = [[140, 139, 138], [140, 143, 141], [140, 138, 136], [141, 144, 142]]
    >>> results = cvinfer.NormalPrecision.from_wide(runs, groups="rows").fit()
    >>> results.params.round(4).to_dict()
    {'repeatability': 0.0111, 'total': 0.017}
    """

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr")
    _parameter, _question = NormalCVParameter(), Single
    _design, _batch = Nested, BatchPrecisionResults
    _counterpart = "LognormalPrecision"


class LognormalPrecision(Model[PrecisionResults]):
    """`NormalPrecision` for lognormal data, whose components are those of the logs."""

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr")
    _parameter, _question = LognormalCVParameter(), Single
    _design, _batch = Nested, BatchPrecisionResults
    _counterpart = "NormalPrecision"
