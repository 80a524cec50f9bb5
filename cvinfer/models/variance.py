"""The ratio of two normal variances."""

from __future__ import annotations

from ..designs import AdjustedSpreads, Paired, PairedWithin, Within
from ..parameters import VarianceParameter
from ..questions import Ratio
from ..results import Results
from .base import Model


class NormalVarianceRatio(Model[Results]):
    """The ratio of two normal variances, the first group's over the second's.

    Each group is a normal sample, with a mean μ and an SD σ of its own. The ratio σ₁²/σ₂² is
    estimated by s₁²/s₂². It compares precision on a scale with no true zero, where a CV has no
    meaning. The square roots of its limits bound the ratio of the SDs.

    ``from_formula``, ``from_wide`` and ``from_summary`` read a data frame, a grid or summaries.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like
        Each row's group, of two. They are in sorted order, or in that of a Categorical.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    reference : label, optional
        The group in the denominator.
    pair : array_like, optional
        Each row's unit (subject or specimen), where each was measured once in both groups. It
        compares the spreads between units. With `within`, it names the replicate that both groups
        share.
    within : array_like or DataFrame, optional
        Each row's unit, for the spread among a unit's replicates, pooled over the units.
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"I(order)"``, fitted in each group by itself. The
        spread is that of the residuals.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCVRatio : For spreads relative to the means.
    VarianceComponents : Variances between and within runs, parts or subjects.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): the F test.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``permutation``: for heavy tails in groups of about five, where the jackknife has less power.
      It shuffles residuals, so the groups must have one shape.
    - ``brown-forsythe``: the same statistic without shuffles, from about 30 a group.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``pair=``: ``exact``, ``rstar``, ``lr``. Here the exact test is Pitman and Morgan's.
    - ``within=``: ``exact``, ``lr``, ``rstar``, ``jackknife``.
    - ``covariates=``: ``exact``, ``lr``, ``rstar``, ``jackknife``.
    - ``pair=`` with ``within=``: ``exact``, ``rstar``, ``lr``.

    References
    ----------
    Lee, W. D. (2013). Small sample likelihood based inference for the normal variance ratio.

    Pitman, E. J. G. (1939). A note on normal correlation. *Biometrika* 31, 9–12.

    Examples
    --------
    >>> import cvinfer
    >>> results = cvinfer.NormalVarianceRatio.from_summary([10, 12], std=[0.8, 0.4]).fit()
    >>> results.conf_int().round(2).to_numpy()
    array([[ 1.11, 15.65]])
    """

    methods = ("exact", "lr", "rstar", "permutation", "brown-forsythe", "jackknife")
    _parameter = VarianceParameter()
    _question = Ratio
    _designs = {
        Paired: ("exact", "rstar", "lr"),
        Within: ("exact", "lr", "rstar", "jackknife"),
        AdjustedSpreads: ("exact", "lr", "rstar", "jackknife"),
        PairedWithin: ("exact", "rstar", "lr"),
    }
