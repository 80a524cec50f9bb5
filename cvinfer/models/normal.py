"""Models of the coefficient of variation σ/μ of normal data."""

from __future__ import annotations

from ..designs import Paired, WithinCV
from ..parameters import NormalCVParameter
from ..questions import Common, Difference, Equality, Ratio, Single
from ..results import BatchEqualityResults, EqualityResults, Results
from .base import Model


class NormalCV(Model[Results]):
    """The coefficient of variation of each of one or more normal samples.

    Each group is a normal sample, with a mean μ and an SD σ of its own. Its CV σ/μ is estimated by
    c = s/x̄, where s has divisor n − 1. To show that a CV is under a limit, call
    ``test(limit, alternative="smaller")`` on the results.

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
    within : array_like or DataFrame, optional
        Each row's unit (subject or specimen), for the spread among a unit's replicates, pooled over
        the units.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    LognormalCV : For positive data that are skewed to the right.
    NormalCommonCV : One CV from the replicates of many specimens.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``exact`` (default): the noncentral t distribution of √n/c.
    - ``vangel``, ``mckay``: χ² approximations.
    - ``gv``: generalized pivots.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``wald``: the delta method, for large samples.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``within=``: ``rstar``, ``lr``, ``jackknife``.

    References
    ----------
    Johnson, N. L. and Welch, B. L. (1940). Applications of the non-central t-distribution.
    *Biometrika* 31, 362–389.

    Vangel, M. G. (1996). Confidence intervals for a normal coefficient of variation. *The American
    Statistician* 50, 21–26.

    Examples
    --------
    >>> import cvinfer
    >>> results = cvinfer.NormalCV.from_summary([3], cv=[0.03]).fit()
    >>> results.conf_int().round(4).to_numpy()
    array([[0.0156, 0.1896]])
    """

    methods = ("exact", "vangel", "mckay", "gv", "lr", "rstar", "wald", "jackknife")
    _parameter = NormalCVParameter()
    _question = Single
    _designs = {WithinCV: ("rstar", "lr", "jackknife")}
    _counterpart = "LognormalCV"


class NormalCVRatio(Model[Results]):
    """The ratio of two normal CVs, the first group's over the second's.

    Each group is a normal sample, with a mean μ and an SD σ of its own. The ratio (σ₁/μ₁)/(σ₂/μ₂)
    is estimated by (s₁/x̄₁)/(s₂/x̄₂). A ratio under 1 says that the first group is the more
    precise.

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
        compares the spreads between units.
    within : array_like or DataFrame, optional
        Each row's unit, for the spread among a unit's replicates, pooled over the units.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCVEquality : For more than two groups.
    LognormalCVRatio : For positive data that are skewed to the right.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``gv`` (default): generalized pivots.
    - ``standardized``: the signed likelihood root, standardized by its null mean and SD.
    - ``forkman``: an approximate F test, of equality only.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.
    - ``mover``: the groups' exact limits, combined by recovering their variances (MOVER).
    - ``log``: the delta method on the log of the ratio, for large samples.
    - ``permutation``: for heavy tails in groups of about five, where the jackknife has less power.
      It shuffles residuals, so the groups must have one shape.
    - ``brown-forsythe``: the same statistic without shuffles, from about 30 a group if CVs are
      under 0.3.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``pair=``: ``rstar``, ``lr``.
    - ``within=``: ``rstar``, ``lr``, ``jackknife``.

    References
    ----------
    Krishnamoorthy, K. and Lee, M. (2014). Improved tests for the equality of normal coefficients of
    variation. *Computational Statistics* 29, 215–232.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.NormalCVRatio.from_summary([5, 5], cv=[0.09, 0.34])
    >>> results = model.fit()
    >>> results.conf_int().round(2).to_numpy()
    array([[0.07, 0.85]])
    """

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
    """The difference of two normal CVs, the first group's minus the second's.

    Each group is a normal sample, with a mean μ and an SD σ of its own. The difference
    σ₁/μ₁ − σ₂/μ₂ is estimated by s₁/x̄₁ − s₂/x̄₂. CVs are fractions, so 0.01 is one percentage
    point.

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
    pair : array_like, optional
        Each row's unit (subject or specimen), where each was measured once in both groups. It
        compares the spreads between units.
    within : array_like or DataFrame, optional
        Each row's unit, for the spread among a unit's replicates, pooled over the units.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCVRatio : The same comparison as a ratio.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``gv`` (default): generalized pivots.
    - ``mover``: the groups' exact limits, combined by recovering their variances (MOVER).
    - ``wald``: the delta method, for large samples.
    - ``lr``: the likelihood ratio, for large samples.
    - ``rstar``: the modified signed likelihood root r*.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``pair=``: ``rstar``, ``lr``.
    - ``within=``: ``rstar``, ``lr``, ``jackknife``.

    References
    ----------
    Weerahandi, S. (1993). Generalized confidence intervals. *Journal of the American Statistical
    Association* 88, 899–905.

    Zou, G. Y. and Donner, A. (2008). Construction of confidence limits about effect measures: a
    general approach. *Statistics in Medicine* 27, 1693–1702.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.NormalCVDifference.from_summary([20, 20], cv=[0.12, 0.06])
    >>> results = model.fit(rng=0)
    >>> results.conf_int().round(2).to_numpy()
    array([[0.02, 0.12]])
    """

    methods = ("gv", "mover", "wald", "lr", "rstar", "jackknife")
    _parameter = NormalCVParameter()
    _question = Difference
    _designs = {Paired: ("rstar", "lr"), WithinCV: ("rstar", "lr", "jackknife")}


class NormalCommonCV(Model[Results]):
    """The CV that several normal samples share, such as an intra-assay CV.

    Each group is a normal sample with its own mean μ, and all have one CV σ/μ. It is estimated by
    √(Σ(n − 1)c²/Σ(n − 1)), where c = s/x̄ is a group's CV. Groups can be duplicates, and some may
    have no spread.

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
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCVEquality : A test that the groups do share a CV.
    LognormalCommonCV : For positive data that are skewed to the right.

    Notes
    -----
    The methods of ``fit``:

    - ``standardized`` (default): the signed likelihood root, standardized by its null mean and SD.
    - ``tian``: a weighted mean of generalized pivots; it fails on duplicates.
    - ``lr``: the likelihood ratio, for large samples.
    - ``jackknife``: for heavy tails or stray values, and so for routine duplicates. It lowers the
      degrees of freedom to match the jackknife variance, and needs raw data.

    References
    ----------
    DiCiccio, T. J., Martin, M. A. and Stern, S. E. (2001). Simple and accurate one-sided inference
    from signed roots of likelihood ratios. *Canadian Journal of Statistics* 29, 67–76.

    Tian, L. (2005). Inferences on the common coefficient of variation. *Statistics in Medicine* 24,
    2213–2220.

    Examples
    --------
    >>> import cvinfer
    >>> duplicates = [[10, 11], [52, 48], [95, 104], [30, 33]]
    >>> results = cvinfer.NormalCommonCV.from_wide(duplicates, groups="rows").fit()
    >>> results.params.round(3).tolist()
    [0.064]
    """

    methods = ("standardized", "tian", "lr", "jackknife")
    _parameter = NormalCVParameter()
    _question = Common
    _counterpart = "LognormalCommonCV"


class NormalCVEquality(Model[EqualityResults]):
    """A test that two or more normal samples have the same CV.

    Each group is a normal sample, with a mean μ and an SD σ of its own. The hypothesis is
    σ₁/μ₁ = … = σₖ/μₖ, and each CV is estimated by s/x̄. On the results, ``test()`` gives the
    p-value, ``pairwise()`` the ratios, and ``common()`` the shared CV.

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
    within : array_like or DataFrame, optional
        Each row's unit (subject or specimen), for the spread among a unit's replicates, pooled over
        the units.
    zeros : "missing", optional
        Reads 0 as a missing value.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all.

    See Also
    --------
    NormalCVRatio : An interval for two groups.
    LognormalCVEquality : For positive data that are skewed to the right.

    Notes
    -----
    The methods of ``fit`` for plain samples:

    - ``standardized`` (default): the likelihood ratio, standardized by its null mean and SD.
    - ``feltz-miller``: an asymptotic χ² test, slightly liberal in small groups.
    - ``bootstrap``: the parametric bootstrap of the likelihood ratio.
    - ``lr``: the likelihood ratio, for large samples.
    - ``bartlett``: the likelihood ratio with Bartlett's correction.
    - ``skovgaard``: the likelihood ratio with Skovgaard's correction.
    - ``permutation``: for heavy tails in groups of about five, where the jackknife has less power.
      It shuffles residuals, so the groups must have one shape.
    - ``brown-forsythe``: the same statistic without shuffles, from about 30 a group if CVs are
      under 0.3.
    - ``jackknife``: for heavy tails or stray values, and so for routine data. It lowers the degrees
      of freedom to match the jackknife variance, and needs raw data.

    Under a design, with the default first:

    - ``within=``: ``standardized``, ``lr``, ``jackknife``.

    References
    ----------
    Feltz, C. J. and Miller, G. E. (1996). An asymptotic test for the equality of coefficients of
    variation from k populations. *Statistics in Medicine* 15, 647–658.

    Krishnamoorthy, K. and Lee, M. (2014). Improved tests for the equality of normal coefficients of
    variation. *Computational Statistics* 29, 215–232.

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
