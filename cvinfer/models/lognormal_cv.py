"""Models of the coefficient of variation √(exp(σ²) − 1) of lognormal data."""

from __future__ import annotations

import numpy as np

from ..designs import AdjustedSpreads, Censored, Paired, PairedWithin, Within
from ..numerics.arrays import Array
from ..parameters import LognormalCVParameter
from ..questions import Common, Equality, Ratio, Single
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model


class LognormalCV(Model[Results]):
    """The coefficient of variation of each of one or more lognormal samples.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. Its CV
    √(exp(σ²) − 1) is estimated by √(exp(s²) − 1), where s² is the unbiased variance of the logs. To
    show that a CV is under a limit, call ``test(limit, alternative="smaller")`` on the results.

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
    within : array_like or DataFrame, optional
        Each row's unit (subject or specimen), for the spread among a unit's replicates, pooled over
        the units.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"I(order)"``, fitted in each group by itself. The
        spread is that of the residuals.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCV : For data that are roughly symmetric.
    LognormalCommonCV : One CV from the replicates of many specimens.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): the χ² distribution of (n − 1)s²/σ².
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``wald``: the delta method, for large samples.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``within=``: ``exact``, ``lr``, ``rstar``, ``jackknife``.
    - ``covariates=``: ``exact``, ``lr``, ``rstar``, ``jackknife``.
    - ``censored=``: ``rstar``, ``lr``.

    References
    ----------
    Aitchison, J. and Brown, J. A. C. (1957). *The Lognormal Distribution*. Cambridge University
    Press.

    Examples
    --------
    >>> import cvinfer
    >>> results = cvinfer.LognormalCV([10.2, 11.9, 9.4, 13.1, 10.8]).fit()
    >>> results.conf_int().round(3).to_numpy()
    array([[0.078, 0.387]])
    """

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

    The logs of each group are normal, with a mean μ and a variance σ² of its own. The ratio is
    estimated by √((exp(s₁²) − 1)/(exp(s₂²) − 1)), where s² is the unbiased variance of the logs. A
    ratio under 1 says that the first group is the more precise.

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
        Each row's unit (subject or specimen), where each was measured once in both groups. It
        compares the spreads between units. With `within`, it names the replicate that both groups
        share.
    within : array_like or DataFrame, optional
        Each row's unit, for the spread among a unit's replicates, pooled over the units.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"I(order)"``, fitted in each group by itself. The
        spread is that of the residuals.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalCVEquality : For more than two groups.
    NormalCVRatio : For data that are roughly symmetric.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``bartlett`` (default): the likelihood ratio with Bartlett's correction.
    - ``wald``: the delta method, for large samples.
    - ``fieller``: Fieller's interval, for large samples.
    - ``log``: the delta method on the log of the ratio, for large samples.
    - ``mover``: the groups' exact limits, combined by recovering their variances (MOVER).
    - ``mover-wald``: MOVER from Wald limits, which gives the same as ``log``.
    - ``lr``: the likelihood ratio, for large samples.
    - ``standardized``: the signed likelihood root, standardized by its null mean and SD.
    - ``rstar``: the modified signed likelihood root r*, whose tails are more even in unequal
      groups.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.
    - ``gv``: generalized pivots.
    - ``permutation``: for heavy tails in groups of about five, where the jackknife has less power.
      It shuffles residuals, so the groups must have one shape.
    - ``brown-forsythe``: the same statistic without shuffles, from about 30 a group.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``pair=``: ``rstar``, ``lr``.
    - ``within=``: ``bartlett``, ``lr``, ``standardized``, ``rstar``, ``bootstrap``, ``jackknife``.
    - ``covariates=``: ``bartlett``, ``lr``, ``standardized``, ``rstar``, ``bootstrap``,
      ``jackknife``.
    - ``pair=`` with ``within=``: ``rstar``, ``lr``.
    - ``censored=``: ``rstar``, ``lr``.

    References
    ----------
    Nam, J. and Kwon, D. (2017). Inference on the ratio of two coefficients of variation of two
    lognormal distributions. *Communications in Statistics – Theory and Methods* 46, 8575–8587.

    Wong, A. and Jiang, L. (2019). Improved small sample inference on the ratio of two coefficients
    of variation of two independent lognormal distributions.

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
    def _is_miscalibrated(nobs: Array) -> Array:
        """Whether the groups' sizes differ enough to unbalance the tails of ``bartlett``.

        Bartlett's correction rescales the signed likelihood root, and does not remove its bias.
        A bias of 0.08 turns a tail probability of 2.5% into 3%.
        """
        df1, df2 = nobs - 1
        bias = np.abs(df1 - df2) * np.sqrt(2 / (df1 * df2 * (df1 + df2))) / 3
        return bias > 0.08


class LognormalCommonCV(Model[Results]):
    """The CV that several lognormal samples share, such as an intra-assay CV.

    The logs of each group are normal with their own mean, and all have one variance σ². The CV is
    estimated by √(exp(s²) − 1), where s² pools the variances of the logs with weights n − 1. Groups
    can be duplicates, and some may have no spread.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalCVEquality : A test that the groups do share a CV.
    NormalCommonCV : For data that are roughly symmetric.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): the χ² distribution of the pooled variance.
    - ``ng``: Ng's generalized pivot, from the unlogged data.
    - ``jackknife``: for heavy tails or stray values, and so for routine duplicates. It lowers the
      degrees of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``censored=``: ``rstar``, ``lr``. These are r* and the likelihood ratio.

    References
    ----------
    Ng, C. K. (2014). Inference on the common coefficient of variation when populations are
    lognormal: a simulation-based approach.

    Examples
    --------
    >>> import cvinfer
    >>> duplicates = [[10, 11], [52, 48], [95, 104], [30, 33]]
    >>> results = cvinfer.LognormalCommonCV.from_wide(duplicates, groups="rows").fit()
    >>> results.conf_int().round(3).to_numpy()
    array([[0.038, 0.185]])
    """

    methods = ("exact", "ng", "jackknife")
    _parameter = LognormalCVParameter()
    _question = Common
    _designs = {Censored: ("rstar", "lr")}
    _counterpart = "NormalCommonCV"


class LognormalCVEquality(Model[EqualityResults]):
    """A test that two or more lognormal samples have the same CV.

    The logs of each group are normal, with a mean μ and a variance σ² of its own. A CV is
    √(exp(σ²) − 1), so the hypothesis is σ₁² = … = σₖ². Each CV is estimated from the unbiased
    variance of the logs. On the results, ``test()`` gives the p-value, ``pairwise()`` the ratios,
    and ``common()`` the shared CV.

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
    within : array_like or DataFrame, optional
        Each row's unit (subject or specimen), for the spread among a unit's replicates, pooled over
        the units.
    censored : True or array_like, optional
        True reads non-detects such as ``<5`` or ``ND`` in `endog`. An array holds qualifiers, or
        flags that are true below the limit. Estimates are then by maximum likelihood.
    detection_limit : float or array_like, optional
        With `censored`, the limit of non-detects that have no number.
    zeros : "missing", optional
        Reads 0 as a missing value.
    covariates : str, optional
        In ``from_formula`` only: terms such as ``"I(order)"``, fitted in each group by itself. The
        spread is that of the residuals.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalCVRatio : An interval for two groups.
    NormalCVEquality : For data that are roughly symmetric.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``bartlett`` (default): the likelihood ratio with Bartlett's correction.
    - ``lr``: the likelihood ratio, for large samples.
    - ``standardized``: the likelihood ratio, standardized by its null mean and SD.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.
    - ``permutation``: for heavy tails in groups of about five, where the jackknife has less power.
      It shuffles residuals, so the groups must have one shape.
    - ``brown-forsythe``: the same statistic without shuffles, from about 30 a group.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``within=``: ``bartlett``, ``lr``, ``standardized``, ``bootstrap``, ``jackknife``.
    - ``covariates=``: ``bartlett``, ``lr``, ``standardized``, ``bootstrap``, ``jackknife``.
    - ``censored=``: ``standardized``, ``lr``.

    References
    ----------
    Bartlett, M. S. (1937). Properties of sufficiency and statistical tests. *Proceedings of the
    Royal Society A* 160, 268–282.

    Wong, A. and Jiang, L. (2019). Improved small sample inference on the ratio of two coefficients
    of variation of two independent lognormal distributions.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.LognormalCVEquality.from_summary([8, 8, 8], log_std=[0.1, 0.12, 0.25])
    >>> round(model.fit().test().pvalue, 3)
    0.038
    """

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
