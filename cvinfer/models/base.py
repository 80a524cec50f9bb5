"""The four ways to build a model, and the one way to fit it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, Unpack, cast

from .._errors import DataError, held_warnings
from .._typing import LogBase, MethodName, Missing, Orientation, Settings, SkipChecks, Zeros
from ..analysis.fit import Fit
from ..analysis.model_spec import Relative, Spec
from ..checks import Audit, Given
from ..designs import Design, Independent
from ..estimators import Estimator
from ..inputs.formula.frame import Frame
from ..inputs.from_arrays import array_rows
from ..inputs.from_formula import formula_rows
from ..inputs.from_grid import grid_rows
from ..inputs.sampling import Sampling
from ..numerics.jobs import check_n_jobs
from ..parameters import Parameter
from ..questions import Question
from ..results import BatchResults, Results
from .building import audited, read_summaries, tabulated
from .keywords import check_base, configured, no_member, refuse_formula, refuse_groups, traits

R = TypeVar("R", bound=Results)


def _relative(is_wanted: Callable[[type[Model[Any]]], bool]) -> Relative:
    """The first of the models that passes a test, as advice needs to know it."""
    for model in filter(is_wanted, Model.__subclasses__()):
        designs = (model._design, *model._designs)
        return Relative(model.__name__, frozenset(design.keywords for design in designs))
    return Relative()


class Model(Generic[R]):
    """Groups of observations, ready to be fitted.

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
    reference : label, optional
        The second group of a ratio or difference, or the one that ``pairwise()`` divides by.
    log_base : float or "e", optional
        For a lognormal model whose response is already logged, the base of those logs.
    pair : array_like, optional
        Each row's unit, where both groups were measured on the same units.
    within : array_like or DataFrame, optional
        Each row's unit, where a group's spread is that among the replicates of a unit.
    cluster : array_like or DataFrame, optional
        Each row's unit, where each group is a sample of units that were measured once or more.
    censored : True or array_like, optional
        True reads marks such as ``<5`` or ``ND`` in the response. A column adds qualifiers, or
        flags that are true where the value is below its limit.
    detection_limit : float or array_like, optional
        The lower limit, for non-detects that have no number. With a 2-D `endog`, this and
        `censored` may be tables of its shape.
    zeros : "missing" or "keep", optional
        Whether 0 stands for a missing value, or is a real one in a lognormal mean.
    skip_checks : str, list of str or True, optional
        The checks of the data to leave out, by name, or True for all. This changes no number.
    **settings
        `LognormalQuantile` takes ``q``, the quantile, which is 0.95 unless given.

    Attributes
    ----------
    methods : tuple of str
        The names that `fit` accepts. The first is the default. Those of an instance are the
        ones that its design allows.
    """

    methods: ClassVar[tuple[MethodName, ...]]
    _parameter: ClassVar[Parameter]
    _question: ClassVar[type[Question]]
    #: Its design when no keyword chooses one.
    _design: ClassVar[type[Design[Any]]] = Independent
    #: The methods under each other sampling design that the model accepts.
    _designs: ClassVar[Mapping[type[Design[Any]], tuple[str, ...]]] = {}
    #: The model that asks the same of the other distribution.
    _counterpart: ClassVar[str | None] = None
    #: A static method of the group sizes: where the default is known to miss its error rates.
    _is_miscalibrated: ClassVar[Any] = None
    #: The results of a batch, which name those of one analysis.
    _batch: ClassVar[type[BatchResults]] = BatchResults
    #: For an equality model, the ratio and common models of the same parameter.
    _related: ClassVar[tuple[type[Model[Any]], ...]] = ()

    def __init__(
        self,
        endog: Any,
        groups: Any = None,
        *,
        by: Any = None,
        missing: Missing = "drop",
        reference: Any = None,
        log_base: LogBase | None = None,
        pair: Any = None,
        within: Any = None,
        cluster: Any = None,
        censored: Any = None,
        detection_limit: Any = None,
        zeros: Zeros | None = None,
        skip_checks: SkipChecks = False,
        **settings: Unpack[Settings],
    ) -> None:
        refuse_formula(type(self).__name__, endog)
        sampling = Sampling(
            units={"pair": pair, "within": within, "cluster": cluster},
            censored=censored,
            detection_limit=detection_limit,
            zeros=zeros,
            logged=log_base is not None,
        )
        spec = self._spec(**settings).sampled(sampling.keywords)
        base = check_base(spec, log_base)
        with held_warnings() as matching:
            rows = array_rows(endog, groups, by, sampling, traits(spec, sampling))
        if groups is None and spec.question.compares:
            raise DataError(
                f"{spec.name} needs at least 2 groups, but no groups were given. If each column "
                "of a table is a group, use from_wide(table, groups='columns'), or stack them "
                "with .melt() and use from_formula."
            )
        self._observe(Given(spec, rows, base, matching), missing, reference, skip_checks)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        by: Any = None,
        missing: Missing = "drop",
        reference: Any = None,
        log_base: LogBase | None = None,
        pair: Any = None,
        within: Any = None,
        cluster: Any = None,
        censored: Any = None,
        detection_limit: Any = None,
        zeros: Zeros | None = None,
        covariates: str | None = None,
        skip_checks: SkipChecks = False,
        **settings: Unpack[Settings],
    ) -> Self:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            ``"response ~ group"``, in patsy's syntax. The right side is always a grouping:
            ``a:b`` has one group for each combination, and ``1`` makes one sample. In a precision
            study it lists the random factors, as ``site/day`` or ``part * operator``. Put awkward
            column names in backticks or ``Q("...")``.
        data : DataFrame
            A pandas or Polars frame, or a dict of columns. It is neither changed nor kept.
        subset : array_like, optional
            A boolean mask, or the labels of the rows to use.
        by : str or list of str, optional
            Columns that split the rows into separate analyses. The results are then a batch.
        missing : {"drop", "raise"}
            Whether rows with a missing value are dropped and counted, or refused.
        reference : label, optional
            The second group of a ratio or difference. ``C(g, Treatment("x"))`` also names it.
        log_base : float or "e", optional
            For a lognormal model whose response is already logged, the base of those logs.
        pair : str or array_like, optional
            The column that names each row's unit, where both groups were measured once on the
            same units. With `within`, it names the replicate that both groups share.
        within : str, list of str or array_like, optional
            The column that names each row's unit, where a group's spread is that among the
            replicates of one unit, as for a within-subject CV.
        cluster : str, list of str or array_like, optional
            The column that names each row's unit, where each group is a sample of units that
            were measured once or more, and the answer is about the whole population.
        censored : True, str, list of str or array_like, optional
            True reads marks such as ``<5`` or ``ND`` in the response. A column adds qualifiers,
            or flags that are true where the value is below its limit.
        detection_limit : float, str, dict or array_like, optional
            With `censored`, the lower limit for non-detects that have no number: one for all, a
            column, or one for each group or analysis.
        zeros : "missing" or "keep", optional
            Whether 0 stands for a missing value, or is a real one in a lognormal mean.
        covariates : str, optional
            A patsy right side whose effects are removed, such as ``"C(subject) + C(period)"``
            or ``"np.log(baseline)"``. Write a column of whole numbers as ``C(x)`` for labels, or
            ``I(x)`` for a slope.
        skip_checks : str, list of str or True, optional
            The checks of the data to leave out, by name, or True for all. This changes no number.
        **settings
            `LognormalQuantile` takes ``q``, the quantile, which is 0.95 unless given.

        Returns
        -------
        Model
            The model, ready to `fit`.

        Raises
        ------
        DataError
            If the data cannot be used, or the model does not take this design. The message
            names the cause and the remedy.

        Examples
        --------
        >>> import cvinfer
        >>> data = cvinfer.datasets.load("tapvr_bypass")
        >>> model = cvinfer.LognormalCV.from_formula("minutes ~ subtype", data)
        >>> model.fit().nobs
        75
        """
        if "groups" in settings:
            refuse_groups(cls._spec(), formula, dict(settings)["groups"])
        sampling = Sampling(
            units={"pair": pair, "within": within, "cluster": cluster},
            censored=censored,
            detection_limit=detection_limit,
            zeros=zeros,
            covariates=covariates,
            logged=log_base is not None,
        )
        spec = cls._spec(**settings).sampled(sampling.keywords)
        base = check_base(spec, log_base)
        with held_warnings() as matching:
            frame, model = Frame(data, subset), traits(spec, sampling)
            rows, position = formula_rows(formula, frame, sys._getframe(1), by, sampling, model)
        given = Given(spec, rows, base, matching)
        return cls.__new__(cls)._observe(given, missing, reference, skip_checks, position)

    @classmethod
    def from_wide(
        cls,
        table: Any,
        *,
        groups: Orientation,
        missing: Missing = "drop",
        reference: Any = None,
        log_base: LogBase | None = None,
        pair: bool = False,
        within: Any = None,
        cluster: Any = None,
        censored: Any = None,
        detection_limit: Any = None,
        zeros: Zeros | None = None,
        skip_checks: SkipChecks = False,
        **settings: Unpack[Settings],
    ) -> Self:
        """Build the model from one analysis typed as a grid. Blank cells are not observations.

        Parameters
        ----------
        table : DataFrame, 2-D array_like or dict of columns
            Measurements alone, with any labels of the rows in the index.
        groups : "rows" or "columns"
            Whether each row is a group, with its replicates side by side, or each column is.
            The groups keep the table's order.
        missing : {"drop", "raise"}
            Whether missing values are dropped and counted, or refused.
        reference : label, optional
            The second group of a ratio or difference.
        log_base : float or "e", optional
            For a lognormal model whose values are already logged, the base of those logs.
        pair : bool
            With ``groups="columns"``, whether each row is one unit.
        within : array_like, optional
            With ``groups="columns"``, each row's unit, where a group's spread is that among the
            replicates of one unit.
        cluster : array_like, optional
            With ``groups="columns"``, each row's unit, where each group is a sample of units.
        censored : True or array_like, optional
            True reads marks such as ``<5`` or ``ND`` in the cells. A table of the same shape adds
            qualifiers, or flags that are true where the value is below its limit.
        detection_limit : float or array_like, optional
            With `censored`, the lower limit for non-detects that have no number.
        zeros : "missing" or "keep", optional
            Whether 0 stands for a missing value, or is a real one in a lognormal mean.
        skip_checks : str, list of str or True, optional
            The checks of the data to leave out, by name, or True for all. This changes no number.
        **settings
            `LognormalQuantile` takes ``q``, the quantile, which is 0.95 unless given.

        Returns
        -------
        Model
            The model, ready to `fit`.

        Raises
        ------
        DataError
            If the data cannot be used, or the model does not take this design. The message
            names the cause and the remedy.

        Examples
        --------
        >>> import cvinfer
        >>> duplicates = {"first": [10, 50, 200], "second": [11, 51, 190]}
        >>> model = cvinfer.LognormalCommonCV.from_wide(duplicates, groups="rows")
        >>> model.fit().params.round(4).tolist()
        [0.0449]
        """
        sampling = Sampling(
            units={"pair": pair, "within": within, "cluster": cluster},
            censored=censored,
            detection_limit=detection_limit,
            zeros=zeros,
            logged=log_base is not None,
        )
        spec = cls._spec(**settings).sampled(sampling.keywords)
        base = check_base(spec, log_base)
        with held_warnings() as matching:
            rows = grid_rows(table, groups, sampling, traits(spec, sampling))
        given = Given(spec, rows, base, matching)
        return cls.__new__(cls)._observe(given, missing, reference, skip_checks)

    @classmethod
    def from_summary(
        cls,
        nobs: Any,
        *,
        mean: Any = None,
        std: Any = None,
        cv: Any = None,
        log_mean: Any = None,
        log_std: Any = None,
        geometric_mean: Any = None,
        geometric_std: Any = None,
        corr: Any = None,
        ddof: int = 1,
        labels: Any = None,
        reference: Any = None,
        log_base: LogBase | None = None,
        skip_checks: SkipChecks = False,
        **settings: Unpack[Settings],
    ) -> Self:
        """Build the model from each group's summary statistics.

        Give only what the model needs: a CV model needs no mean. Statistics on the other
        scale are converted by matching moments, and the summary says so. Each argument is one
        number for all groups, one for each, or a table with one analysis in each row.

        Parameters
        ----------
        nobs : array_like
            The groups' sizes.
        mean, std, cv : array_like, optional
            Statistics of the data. A CV is a fraction, not a percentage.
        log_mean, log_std : array_like, optional
            Statistics of the logs.
        geometric_mean, geometric_std : array_like, optional
            The same, unlogged again: a geometric SD is a factor of 1 or more.
        corr : float or array_like, optional
            For two groups measured on the same units, their correlation on the model's scale:
            one number, or one for each analysis.
        ddof : {1, 0}
            Whether the spreads were computed with divisor n − 1 or n.
        labels : sequence, optional
            The groups' names; by default, the index of any Series given.
        reference : label, optional
            The second group of a ratio or difference.
        log_base : float or "e", optional
            For a lognormal model, the base of `log_mean` and `log_std` if it is not e.
        skip_checks : str, list of str or True, optional
            The checks of the data to leave out, by name, or True for all. This changes no number.
        **settings
            `LognormalQuantile` takes ``q``, the quantile, which is 0.95 unless given.

        Returns
        -------
        Model
            The model, ready to `fit`.

        Raises
        ------
        DataError
            If a statistic is impossible, or one that the model needs is not given.
        """
        stated = {"nobs": nobs, "mean": mean, "std": std, "cv": cv}
        stated |= {"log_mean": log_mean, "log_std": log_std}
        stated |= {"geometric_mean": geometric_mean, "geometric_std": geometric_std}
        spec = cls._spec(**settings).sampled([] if corr is None else ["pair"])
        given, table = read_summaries(spec, stated, labels, log_base, ddof, corr)
        audit = Audit.of_arguments(given, skip_checks)
        return cls.__new__(cls)._keep(audited(given, table, reference, audit))

    def fit(
        self, method: MethodName | Estimator | None = None, *, n_jobs: int = 1, **options: Any
    ) -> R:
        """Choose a method, and return the results.

        Parameters
        ----------
        method : str or Estimator, optional
            One of `methods`, or an estimator object. The default is the first of `methods`.
        n_jobs : int
            Worker processes for a batch or for ``pairwise()``; −1 uses every core. It changes
            no number.
        **options
            The named method's options: ``n_sim`` and ``rng`` for those that simulate.

        Returns
        -------
        Results
            Tests and intervals, computed when they are asked for. With ``by=``, or a table of
            responses, they are `BatchResults`, and ``results[key]`` gives one analysis.

        Raises
        ------
        ValueError
            If the model, under its design, has no such method. The message lists those it has.
        TypeError
            If the method has no such option.
        """
        estimator = self._analyses.spec.estimator(method, **options)
        kind = self._batch if self._analyses.table.keys is not None else self._batch._lone
        fit = Fit(self._analyses, estimator, check_n_jobs(n_jobs)).checked()
        self._audit.warn_of_method(fit)
        return cast(R, kind(fit, self))

    if not TYPE_CHECKING:  # a type checker that saw this would allow every name

        def __getattr__(self, name: str) -> Any:
            raise no_member(type(self).__name__, name, self._batch)

    def __repr__(self) -> str:
        table = self._analyses.table
        nobs = self._analyses.total_nobs
        batch = "" if table.keys is None else f" of {table.n_analyses:,} analyses"
        return f"<{type(self).__name__}{batch} with {nobs:,} observations; fit() it>"

    @classmethod
    def _spec(cls, **settings: Any) -> Spec:
        parameter = configured(cls._parameter, settings, cls.__name__)
        related = {model._question: model._spec(**settings) for model in cls._related}
        return Spec(
            cls.__name__,
            parameter,
            cls._question,
            cls.methods,
            related,
            designs=cls._designs,
            other_family=_relative(lambda model: model.__name__ == cls._counterpart),
            more_groups=_relative(lambda model: cls in model._related),
            is_miscalibrated=cls._is_miscalibrated,
            design=cls._design(),
        )

    def _observe(
        self,
        given: Given,
        missing: str,
        reference: Any,
        skip_checks: SkipChecks,
        formula_reference: int | None = None,
    ) -> Self:
        """Take on some rows. They are checked first, as a warning may explain an error to come."""
        audit = Audit.of_arguments(given, skip_checks)
        table = replace(tabulated(given, missing), reference=formula_reference)
        return self._keep(audited(given, table, reference, audit))

    def _keep(self, audit: Audit) -> Self:
        assert audit.analyses is not None
        self._audit = audit
        self._analyses = audit.analyses
        vars(self)["methods"] = audit.analyses.spec.methods
        return self

    def _holding(self, audit: Audit) -> Model[Any]:
        """The model of one of this one's analyses, or of the value that its groups share."""
        assert audit.analyses is not None
        related = {model._question: model for model in self._related}
        model = related.get(audit.analyses.spec.question, type(self))
        return model.__new__(model)._keep(audit)
