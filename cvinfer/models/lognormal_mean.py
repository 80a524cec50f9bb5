"""Models of the arithmetic mean exp(μ + σ²/2) of lognormal data: one, a ratio or a difference."""

from __future__ import annotations

from ..designs import Censored, Clustered, Paired, Zeros
from ..numerics.arrays import Array
from ..parameters import LognormalMeanParameter
from ..questions import Difference, Ratio, Single
from ..results import Results
from .base import Model


class LognormalMean(Model[Results]):
    """The arithmetic mean of each of one or more lognormal samples.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. Its mean
    exp(μ + σ²/2), which sets a total dose or cost, is estimated by exp(ȳ + s²/2), where ȳ and s²
    are the mean and the unbiased variance of the logs. ``conf_int(alternative="smaller")`` gives
    the upper confidence limit (UCL).

    ``from_formula``, ``from_wide`` and ``from_summary`` read a data frame, a grid or summaries.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like, optional
        Each row's group. Without it, all rows are one sample.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    log_base : float or "e", optional
        If the measurements are already logged, the base of those logs.
    cluster : array_like or DataFrame, optional
        Each row's unit (subject or specimen), where a group is a sample of units, each measured
        once or more.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing" or "keep", optional
        Whether 0 stands for a missing value, or is real. If it is kept, a mean is that of the
        positive values times their share.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    GeometricMean : The median, or typical value.
    LognormalQuantile : A percentile, and its tolerance limit.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): Land's conditional test.
    - ``mover-t``, ``mover-z``: t or normal limits for μ, combined with χ² limits for σ² (MOVER).
    - ``gv``: generalized pivots.
    - ``cox``: the delta method on the log of the mean, for large samples.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.

    Under a design, with the default first:

    - ``censored=``: ``rstar``, ``lr``.
    - ``zeros="keep"``: ``gv``, ``rstar``, ``lr``.
    - ``cluster=``: ``rstar``, ``lr``.

    References
    ----------
    Krishnamoorthy, K. and Mathew, T. (2003). Inferences on the means of lognormal distributions
    using generalized p-values and generalized confidence intervals. *Journal of Statistical
    Planning and Inference* 115, 103–121.

    Land, C. E. (1971). Confidence intervals for linear functions of the normal mean and variance.
    *Annals of Mathematical Statistics* 42, 1187–1205.

    Examples
    --------
    >>> import cvinfer
    >>> results = cvinfer.LognormalMean([0.8, 1.9, 1.1, 3.4, 0.6, 1.5]).fit()
    >>> results.conf_int(alternative="smaller")["upper"].round(2).tolist()
    [3.64]
    """

    methods = ("exact", "mover-t", "mover-z", "gv", "cox", "lr", "rstar")
    _parameter = LognormalMeanParameter()
    _question = Single
    _designs = {Censored: ("rstar", "lr"), Zeros: ("gv", "rstar", "lr"), Clustered: ("rstar", "lr")}


class LognormalMeanRatio(Model[Results]):
    """The ratio of two lognormal arithmetic means, the first group's over the second's.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. A mean is
    exp(μ + σ²/2), and the ratio is estimated by exp(ȳ₁ − ȳ₂ + (s₁² − s₂²)/2), where ȳ and s² are
    the mean and the unbiased variance of the logs.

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
    log_base : float or "e", optional
        If the measurements are already logged, the base of those logs.
    pair : array_like, optional
        Each row's unit (subject or specimen), where each was measured once in both groups.
    cluster : array_like or DataFrame, optional
        Each row's unit, where a group is a sample of units, each measured once or more.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing" or "keep", optional
        Whether 0 stands for a missing value, or is real. If it is kept, a mean is that of the
        positive values times their share.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalMeanEquality : For more than two groups.
    GeometricMeanRatio : The ratio of the medians, which a t test on the logs compares.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``standardized`` (default): the signed likelihood root, standardized by its null mean and SD.
    - ``mover-z``, ``mover-t``: t or normal limits for μ, combined with χ² limits for σ² (MOVER).
    - ``gv``: generalized pivots.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*, which suits large batches.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.

    Under a design, with the default first:

    - ``pair=``: ``rstar``, ``lr``.
    - ``censored=``: ``rstar``, ``lr``.
    - ``zeros="keep"``: ``gv``, ``rstar``, ``lr``.
    - ``cluster=``: ``rstar``, ``lr``.

    References
    ----------
    Krishnamoorthy, K. and Oral, E. (2017). Standardized likelihood ratio test for comparing several
    log-normal means and confidence interval for the common mean. doi:10.1177/0962280215615160.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.LognormalMeanRatio.from_summary(12, log_mean=[3, 2], log_std=[0.6, 0.4])
    >>> model.fit().conf_int().round(1).to_numpy()
    array([[1.9, 5.2]])
    """

    methods = ("standardized", "mover-z", "mover-t", "gv", "lr", "rstar", "bootstrap")
    _parameter = LognormalMeanParameter()
    _question = Ratio
    _designs = {
        Paired: ("rstar", "lr"),
        Censored: ("rstar", "lr"),
        Zeros: ("gv", "rstar", "lr"),
        Clustered: ("rstar", "lr"),
    }


class LognormalMeanDifference(Model[Results]):
    """The difference of two lognormal arithmetic means, the first group's minus the second's.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. A mean is
    exp(μ + σ²/2), and the difference is estimated by exp(ȳ₁ + s₁²/2) − exp(ȳ₂ + s₂²/2), where ȳ and
    s² are the mean and the unbiased variance of the logs.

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
        The group that is subtracted.
    log_base : float or "e", optional
        If the measurements are already logged, the base of those logs.
    pair : array_like, optional
        Each row's unit (subject or specimen), where each was measured once in both groups.
    cluster : array_like or DataFrame, optional
        Each row's unit, where a group is a sample of units, each measured once or more.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing" or "keep", optional
        Whether 0 stands for a missing value, or is real. If it is kept, a mean is that of the
        positive values times their share.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalMeanRatio : The same comparison as a ratio.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``gv`` (default): generalized pivots, which are conservative in groups of under ten.
    - ``mover-z``, ``mover-t``: t or normal limits for μ, combined with χ² limits for σ² (MOVER).
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.

    Under a design, with the default first:

    - ``pair=``: ``rstar``, ``lr``.
    - ``censored=``: ``rstar``, ``lr``.
    - ``zeros="keep"``: ``gv``, ``rstar``, ``lr``.
    - ``cluster=``: ``rstar``, ``lr``.

    References
    ----------
    Krishnamoorthy, K. and Mathew, T. (2003). Inferences on the means of lognormal distributions
    using generalized p-values and generalized confidence intervals. *Journal of Statistical
    Planning and Inference* 115, 103–121.

    Zou, G. Y. and Donner, A. (2008). Construction of confidence limits about effect measures: a
    general approach. *Statistics in Medicine* 27, 1693–1702.

    Examples
    --------
    >>> import cvinfer
    >>> costs = {"new": [12, 19, 31, 16, 24, 42], "old": [8, 11, 6, 14, 9, 12]}
    >>> model = cvinfer.LognormalMeanDifference.from_wide(costs, groups="columns")
    >>> model.fit("rstar").conf_int().round(1).to_numpy()
    array([[ 6. , 38.9]])
    """

    methods = ("gv", "mover-z", "mover-t", "lr", "rstar")
    _parameter = LognormalMeanParameter()
    _question = Difference
    _designs = {
        Paired: ("rstar", "lr"),
        Censored: ("rstar", "lr"),
        Zeros: ("gv", "rstar", "lr"),
        Clustered: ("rstar", "lr"),
    }

    @staticmethod
    def _is_miscalibrated(nobs: Array) -> Array:
        """Whether a group is small enough for the intervals of ``gv`` to be too wide."""
        return nobs.min(axis=0) < 10
