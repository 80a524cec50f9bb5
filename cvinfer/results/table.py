"""Several results side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ..analysis.fit import Fit
from .base import Results

if TYPE_CHECKING:
    from ..reports.report import Report


def _single_fit(results: object) -> Fit:
    if not isinstance(results, Results):
        raise TypeError(
            "summary_table takes a list or a dict of what cvinfer's fit() returns; got a "
            f"{type(results).__name__}."
        )
    if results._fit.analyses.is_batch:
        raise TypeError(
            "summary_table takes single analyses, and this is a batch. Call its summary(), or "
            "pick from it: {key: results[key] for key in results}."
        )
    return results._fit


def summary_table(
    results: Iterable[Results] | Mapping[Any, Results],
    *,
    alpha: float = 0.05,
    percent: bool = False,
    digits: int | None = 3,
) -> Report:
    """One table of several fits: the methods of one model, or different models.

    Parameters
    ----------
    results : list or dict
        The results of single analyses. A dict's keys name the fits. In a list, each fit is named
        by its response and its model, where those differ.
    alpha : float
        One minus the confidence level.
    percent : bool
        Show CVs, and their differences, as percentages.
    digits : int
        The significant digits of each figure. An interval gets more if its two limits would
        otherwise look the same.

    Returns
    -------
    Summary
        A row for each fit and parameter, with its size, method, estimate and two-sided interval.
        The p-value tests a ratio of 1 or a difference of 0, and is not adjusted. An equality model
        has a row for each group, and one for its test. `VarianceComponents` shows SDs. The notes
        repeat the fits' warnings, and cite the methods. It exports as ``summary()`` does.

    Examples
    --------
    >>> import cvinfer
    >>> model = cvinfer.LognormalCVRatio.from_summary([48, 53], log_std=[0.1687, 0.0562], ddof=0)
    >>> table = cvinfer.summary_table([model.fit("bartlett"), model.fit("rstar")])
    >>> table.tables[0].data[1]
    ['0 / 1', '101', 'bartlett', '3.02 (2.28, 4.03)', '6.84e-13']
    """
    from ..reports.comparison import comparison_report
    from ..reports.request import Request

    names = None
    if isinstance(results, Mapping):
        names = list(map(str, results))
        results = results.values()
    if isinstance(results, Results) or not isinstance(results, Iterable):
        results = [results]
    results = list(results)
    fits = list(map(_single_fit, results))
    if not fits:
        raise ValueError("summary_table needs the results of at least one fit.")
    request = Request(alpha, percent=percent, digits=digits).checked()
    return comparison_report(fits, [each._audit for each in results], names, request)
