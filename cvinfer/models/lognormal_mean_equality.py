"""Whether several lognormal samples share an arithmetic mean, and the mean that they share."""

from __future__ import annotations

from ..designs import Censored, Clustered, Zeros
from ..parameters import LognormalMeanParameter
from ..questions import Common, Equality
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model
from .lognormal_mean import LognormalMeanRatio


class LognormalCommonMean(Model[Results]):
    """The arithmetic mean that several lognormal samples share, whatever their spreads.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. All have one mean
    exp(μ + σ²/2). Its estimate maximises the likelihood under that constraint, and has no closed
    form.

    ``from_formula``, ``from_wide`` and ``from_summary`` read a data frame, a grid or summaries.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like
        Each row's group.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    log_base : float or "e", optional
        If the measurements are already logged, the base of those logs.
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
    LognormalMeanEquality : A test that the groups do share a mean.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``standardized`` (default): the signed likelihood root, standardized by its null mean and SD.
    - ``mover-t``, ``mover-z``: t or normal limits for μ, combined with χ² limits for σ² (MOVER).
    - ``gv``: generalized pivots.
    - ``tian-wu``: generalized pivots with random weights.
    - ``lr``: the likelihood ratio, for large samples.

    Under a design, with the default first:

    - ``censored=``: ``rstar``, ``lr``. These are r* and the likelihood ratio.
    - ``zeros="keep"``: ``rstar``, ``gv``, ``lr``.

    References
    ----------
    Krishnamoorthy, K. and Oral, E. (2017). Standardized likelihood ratio test for comparing several
    log-normal means and confidence interval for the common mean. doi:10.1177/0962280215615160.

    Tian, L. and Wu, J. (2007). Inferences on the common mean of several log-normal populations: the
    generalized variable approach. *Biometrical Journal* 49, 944–951.

    Examples
    --------
    >>> import cvinfer
    >>> cmax = cvinfer.datasets.load("cmax")
    >>> logs = {"log_mean": cmax["log_mean"], "log_std": cmax["log_variance"] ** 0.5}
    >>> results = cvinfer.LognormalCommonMean.from_summary(cmax["nobs"], **logs).fit()
    >>> results.params.round(1).tolist()
    [14.8]
    """

    methods = ("standardized", "mover-t", "mover-z", "gv", "tian-wu", "lr")
    _parameter = LognormalMeanParameter()
    _question = Common
    _designs = {Censored: ("rstar", "lr"), Zeros: ("rstar", "gv", "lr")}


class LognormalMeanEquality(Model[EqualityResults]):
    """A test that two or more lognormal samples have the same mean, whatever their spreads.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. The hypothesis is
    that all have one arithmetic mean exp(μ + σ²/2). Each is estimated by exp(ȳ + s²/2), where ȳ and
    s² are the mean and the unbiased variance of the logs. On the results, ``test()`` gives the
    p-value, ``pairwise()`` the ratios, and ``common()`` the shared mean.

    ``from_formula``, ``from_wide`` and ``from_summary`` read a data frame, a grid or summaries.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like
        Each row's group.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    reference : label, optional
        The group that ``pairwise()`` compares the others with.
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
    LognormalMeanRatio : An interval for two groups.
    GeometricMeanEquality : The same test of the medians.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``standardized`` (default): the likelihood ratio, standardized by its null mean and SD.
    - ``gv``: Li's generalized p-value, for groups of six or more.
    - ``skovgaard``: the likelihood ratio with Skovgaard's correction, for large batches of a few
      groups.
    - ``lr``: the likelihood ratio, for large samples.
    - ``bartlett``: the likelihood ratio with Bartlett's correction.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.

    Under a design, with the default first:

    - ``censored=``: ``standardized``, ``lr``.
    - ``zeros="keep"``: ``standardized``, ``lr``.
    - ``cluster=``: ``standardized``, ``lr``.

    References
    ----------
    Gill, P. S. (2004). Small-sample inference for the comparison of means of log-normal
    distributions. *Biometrics* 60, 525–527.

    Krishnamoorthy, K. and Oral, E. (2017). Standardized likelihood ratio test for comparing several
    log-normal means and confidence interval for the common mean. doi:10.1177/0962280215615160.

    Examples
    --------
    >>> import cvinfer
    >>> data = cvinfer.datasets.load("tapvr_bypass")
    >>> model = cvinfer.LognormalMeanEquality.from_formula("minutes ~ subtype", data)
    >>> round(model.fit().test().pvalue, 3)
    0.031
    """

    methods = ("standardized", "gv", "skovgaard", "lr", "bartlett", "bootstrap")
    _parameter = LognormalMeanParameter()
    _question = Equality
    _designs = {
        Censored: ("standardized", "lr"),
        Zeros: ("standardized", "lr"),
        Clustered: ("standardized", "lr"),
    }
    _batch = BatchEqualityResults
    _related = (LognormalMeanRatio, LognormalCommonMean)
