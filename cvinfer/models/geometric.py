"""Models of the geometric mean exp(μ) and the quantiles exp(μ + zσ) of lognormal data."""

from __future__ import annotations

from ..designs import AdjustedMeans, Censored, Clustered, ClusteredMeans, PairedMeans
from ..parameters import GeometricMeanParameter, QuantileParameter
from ..questions import Common, Equality, Ratio, Single
from ..results import (
    BatchEqualityResults,
    BatchQuantileResults,
    EqualityResults,
    QuantileResults,
    Results,
)
from .base import Model


class GeometricMean(Model[Results]):
    """The geometric mean, or median, of each of one or more lognormal samples.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. Its geometric
    mean exp(μ) is estimated by exp(ȳ), where ȳ is the mean of the logs.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalMean : The arithmetic mean, which sets a total dose or cost.
    GeometricMeanRatio : A comparison of two groups.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): Student's t on the logs.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.

    Under a design, with the default first:

    - ``censored=``: ``rstar``, ``lr``.
    - ``cluster=``: ``exact``, ``lr``, ``rstar``.

    References
    ----------
    Student (1908). The probable error of a mean. *Biometrika* 6, 1–25.

    Examples
    --------
    >>> import cvinfer
    >>> results = cvinfer.GeometricMean([0.8, 1.9, 1.1, 3.4, 0.6, 1.5]).fit()
    >>> results.conf_int().round(2).to_numpy()
    array([[0.68, 2.53]])
    """

    methods = ("exact", "lr", "rstar")
    _parameter = GeometricMeanParameter()
    _question = Single
    _designs = {Censored: ("rstar", "lr"), ClusteredMeans: methods}


class GeometricMeanRatio(Model[Results]):
    """The ratio of two geometric means, the first group's over the second's.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. The ratio
    exp(μ₁ − μ₂) is estimated by exp(ȳ₁ − ȳ₂), where ȳ is the mean of the logs. To show that it is
    near 1, as in bioequivalence, call ``test_equivalence`` on the results.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"C(subject) + C(period)"``, whose effects on the
        logs are removed. The groups then share one residual variance.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    GeometricMeanEquality : For more than two groups.
    LognormalMeanRatio : The ratio of the arithmetic means.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``welch`` (default): Welch's t test on the logs.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*, which is better if a small group is the
      wider.
    - ``gv``: generalized pivots.

    Under a design, with the default first:

    - ``pair=``: ``exact``, ``rstar``, ``lr``. The exact test is the paired t test on the logs.
    - ``censored=``: ``rstar``, ``lr``.
    - ``covariates=``: ``exact``. This is the t test of the analysis of covariance.
    - ``cluster=``: ``welch``, ``lr``, ``rstar``, ``gv``.

    References
    ----------
    Welch, B. L. (1947). The generalization of 'Student's' problem when several different population
    variances are involved. *Biometrika* 34, 28–35.

    Examples
    --------
    >>> import cvinfer
    >>> sheet = {"new": [5.2, 9.8, 21.0, 14.1, 7.7], "old": [4.9, 9.9, 19.2, 13.0, 7.1]}
    >>> model = cvinfer.GeometricMeanRatio.from_wide(sheet, groups="columns", pair=True)
    >>> model.fit().conf_int().round(3).to_numpy()
    array([[1.009, 1.117]])
    """

    methods = ("welch", "lr", "rstar", "gv")
    _parameter = GeometricMeanParameter()
    _question = Ratio
    _designs = {
        PairedMeans: ("exact", "rstar", "lr"),
        Censored: ("rstar", "lr"),
        AdjustedMeans: ("exact",),
        ClusteredMeans: methods,
    }


class CommonGeometricMean(Model[Results]):
    """The geometric mean that several samples share. Only ``common()`` builds this model."""

    methods = ("standardized", "lr")
    _parameter = GeometricMeanParameter()
    _question = Common
    _designs = {Censored: ("rstar", "lr"), AdjustedMeans: ("exact",), ClusteredMeans: methods}


class GeometricMeanEquality(Model[EqualityResults]):
    """A test that two or more samples have the same geometric mean, whatever their spreads.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. The hypothesis is
    μ₁ = … = μₖ. Each geometric mean is estimated by exp(ȳ), where ȳ is the mean of the logs. On the
    results, ``test()`` gives the p-value, ``pairwise()`` the ratios, and ``common()`` the shared
    geometric mean.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"C(subject) + C(period)"``, whose effects on the
        logs are removed. The groups then share one residual variance.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    GeometricMeanRatio : An interval for two groups.
    LognormalMeanEquality : The same test of the arithmetic means.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``standardized`` (default): the likelihood ratio, standardized by its null mean and SD.
    - ``welch``: Welch's analysis of variance on the logs; liberal with many small groups.
    - ``lr``: the likelihood ratio, for large samples.

    Under a design, with the default first:

    - ``censored=``: ``standardized``, ``lr``.
    - ``covariates=``: ``exact``. This is the F test of the analysis of covariance.
    - ``cluster=``: ``standardized``, ``welch``, ``lr``.

    References
    ----------
    Krishnamoorthy, K. and Oral, E. (2017). Standardized likelihood ratio test for comparing several
    log-normal means and confidence interval for the common mean. doi:10.1177/0962280215615160.

    Welch, B. L. (1951). On the comparison of several mean values: an alternative approach.
    *Biometrika* 38, 330–336.

    Examples
    --------
    >>> import cvinfer
    >>> data = cvinfer.datasets.load("tapvr_bypass")
    >>> model = cvinfer.GeometricMeanEquality.from_formula("minutes ~ subtype", data)
    >>> round(model.fit().test().pvalue, 2)
    0.06
    """

    methods = ("standardized", "welch", "lr")
    _parameter = GeometricMeanParameter()
    _question = Equality
    _designs = {
        Censored: ("standardized", "lr"),
        AdjustedMeans: ("exact",),
        ClusteredMeans: methods,
    }
    _batch = BatchEqualityResults
    _related = (GeometricMeanRatio, CommonGeometricMean)


class LognormalQuantile(Model[QuantileResults]):
    """A quantile of each of one or more lognormal samples.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. With z the
    standard normal quantile at `q`, exp(μ + zσ) is estimated by exp(ȳ + zs), where ȳ and s² are the
    mean and the unbiased variance of the logs. A one-sided confidence limit of a quantile is a
    tolerance limit. On the results, ``exceedance(limit)`` gives the share of the population above a
    limit.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    q : float, default 0.95
        The share of the population below the quantile. Every constructor takes it.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalMean : The arithmetic mean, and its upper confidence limit.
    GeometricMean : The median.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): the noncentral t distribution.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``gv``: generalized pivots.

    Under a design, with the default first:

    - ``censored=``: ``rstar``, ``lr``.
    - ``cluster=``: ``rstar``, ``lr``.

    References
    ----------
    Johnson, N. L. and Welch, B. L. (1940). Applications of the non-central t-distribution.
    *Biometrika* 31, 362–389.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.LognormalQuantile([0.8, 1.9, 1.1, 3.4, 0.6, 1.5], q=0.95)
    >>> model.fit().conf_int(alternative="smaller")["upper"].round(1).tolist()
    [13.3]
    """

    methods = ("exact", "lr", "rstar", "gv")
    _parameter = QuantileParameter()
    _question = Single
    _designs = {Censored: ("rstar", "lr"), Clustered: ("rstar", "lr")}
    _batch = BatchQuantileResults
