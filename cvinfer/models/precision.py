"""Precision studies: how a CV grows from one run to many days and sites."""

from __future__ import annotations

from ..designs import Study
from ..parameters import LognormalCVParameter, NormalCVParameter, VarianceParameter
from ..questions import Single
from ..results import BatchPrecisionResults, PrecisionResults
from .base import Model


class NormalPrecision(Model[PrecisionResults]):
    """Repeatability, within-laboratory CV and reproducibility, from a normal study.

    A value is a mean, plus a normal random effect for each term of the study, plus an error. The
    variance components are estimated by the analysis of variance, which need not be balanced, and a
    negative one counts as 0. Each CV is √(Σσ²)/x̄, for the grand mean x̄ and a sum of components:
    from the error alone (repeatability) to all of them (total).

    In ``from_formula`` the right side lists the random factors: ``site/day`` nests, ``site + lot``
    crosses and ``part * operator`` adds their interaction. The other constructors take nested
    factors only. ``from_wide`` reads one run in each row, and ``from_summary`` each run's size,
    mean and SD; both find the factors in the index.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like or DataFrame
        Each row's level of each nested factor, outermost first. An inner factor's labels may repeat
        from one parent to the next.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalPrecision : For skewed data, or sites that differ by tens of percent.
    VarianceComponents : For a scale with no true zero.

    Notes
    -----
    The methods of ``fit``:

    - ``rstar`` (default): the modified signed likelihood root r*.
    - ``satterthwaite``: χ² on approximate degrees of freedom, as in CLSI EP05. With few sites or
      days, its upper limit for the total is too often too low.
    - ``mls``: Graybill and Wang's modified large-sample limits.
    - ``gv``: generalized pivots.
    - ``lr``: the likelihood ratio, for comparison only.
    - ``jackknife``: r* on fewer degrees of freedom, for errors with heavy tails or runs of unequal
      precision. It needs raw data.

    References
    ----------
    Barndorff-Nielsen, O. E. (1991). Modified signed log likelihood ratio. *Biometrika* 78, 557–563.

    Henderson, C. R. (1953). Estimation of variance and covariance components. *Biometrics* 9,
    226–252.

    Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
    *Biometrics Bulletin* 2, 110–114.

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
    """Repeatability, within-laboratory CV and reproducibility, from a lognormal study.

    The log of a value is a mean, plus a normal random effect for each term of the study, plus an
    error. The variance components are estimated by the analysis of variance, which need not be
    balanced, and a negative one counts as 0. Each CV is √(exp(Σσ²) − 1), for a sum of components:
    from the error alone (repeatability) to all of them (total).

    In ``from_formula`` the right side lists the random factors: ``site/day`` nests, ``site + lot``
    crosses and ``part * operator`` adds their interaction. The other constructors take nested
    factors only. ``from_wide`` reads one run in each row, and ``from_summary`` each run's size,
    mean and SD; both find the factors in the index.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like or DataFrame
        Each row's level of each nested factor, outermost first. An inner factor's labels may repeat
        from one parent to the next.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    log_base : float or "e", optional
        If the measurements are already logged, the base of those logs.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalPrecision : For data that are roughly symmetric.
    LognormalCommonCV : Repeatability alone, from the replicates of many specimens.

    Notes
    -----
    The methods of ``fit``:

    - ``rstar`` (default): the modified signed likelihood root r*.
    - ``satterthwaite``: χ² on approximate degrees of freedom, as in CLSI EP05. With few sites or
      days, its upper limit for the total is too often too low.
    - ``mls``: Graybill and Wang's modified large-sample limits.
    - ``gv``: generalized pivots.
    - ``lr``: the likelihood ratio, for comparison only.
    - ``jackknife``: r* on fewer degrees of freedom, for errors with heavy tails or runs of unequal
      precision. It needs raw data.

    References
    ----------
    Barndorff-Nielsen, O. E. (1991). Modified signed log likelihood ratio. *Biometrika* 78, 557–563.

    Henderson, C. R. (1953). Estimation of variance and covariance components. *Biometrics* 9,
    226–252.

    Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
    *Biometrics Bulletin* 2, 110–114.

    Examples
    --------
    >>> import cvinfer
    >>> runs = [[21, 24, 22], [30, 27, 33], [18, 20, 17], [25, 29, 26]]
    >>> results = cvinfer.LognormalPrecision.from_wide(runs, groups="rows").fit()
    >>> results.params.round(3).to_dict()
    {'repeatability': 0.083, 'total': 0.228}
    """

    methods = ("rstar", "satterthwaite", "mls", "gv", "lr", "jackknife")
    _parameter = LognormalCVParameter()
    _question = Single
    _design = Study
    _batch = BatchPrecisionResults
    _counterpart = "NormalPrecision"


class VarianceComponents(Model[PrecisionResults]):
    """A precision or gauge study on a scale with no true zero, such as a deviation or a pH.

    A value is a mean, plus a normal random effect for each term of the study, plus an error. The
    variance components are estimated by the analysis of variance, which need not be balanced, and a
    negative one counts as 0. The ``params``, intervals and tests are of variances Σσ², from the
    error alone (repeatability) to all the components (total). The summary shows SDs, and there are
    no CVs. On the results, ``gauge(part)`` gives the gauge R&R, and ``icc(subject)`` the intraclass
    correlations.

    In ``from_formula`` the right side lists the random factors: ``site/day`` nests, ``site + lot``
    crosses and ``part * operator`` adds their interaction. The other constructors take nested
    factors only. ``from_wide`` reads one run in each row, and ``from_summary`` each run's size,
    mean and SD; both find the factors in the index.

    Parameters
    ----------
    endog : array_like
        The measurements. A 2-D table is a batch, with one analysis in each column.
    groups : array_like or DataFrame
        Each row's level of each nested factor, outermost first. An inner factor's labels may repeat
        from one parent to the next.
    by : array_like or DataFrame, optional
        Labels that split the rows into separate analyses.
    missing : {"drop", "raise"}
        Whether rows with a missing value are dropped and counted, or refused.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalPrecision : The same study, as CVs.
    NormalVarianceRatio : A comparison of two variances.

    Notes
    -----
    The methods of ``fit``:

    - ``rstar`` (default): the modified signed likelihood root r*.
    - ``satterthwaite``: χ² on approximate degrees of freedom, as in CLSI EP05. With few sites or
      days, its upper limit for the total is too often too low.
    - ``mls``: Graybill and Wang's modified large-sample limits.
    - ``gv``: generalized pivots.
    - ``lr``: the likelihood ratio, for comparison only.
    - ``jackknife``: r* on fewer degrees of freedom, for errors with heavy tails or runs of unequal
      precision. It needs raw data.

    References
    ----------
    Barndorff-Nielsen, O. E. (1991). Modified signed log likelihood ratio. *Biometrika* 78, 557–563.

    Henderson, C. R. (1953). Estimation of variance and covariance components. *Biometrics* 9,
    226–252.

    Shrout, P. E. and Fleiss, J. L. (1979). Intraclass correlations: uses in assessing rater
    reliability. *Psychological Bulletin* 86, 420–428.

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
