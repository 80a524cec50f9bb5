"""Adjust p-values for multiple testing."""

import numpy as np

from .._errors import listing, suggestion
from ..numerics.arrays import Array

_CHOICES = (
    "holm",
    "bonferroni",
    "sidak",
    "holm-sidak",
    "simes-hochberg",
    "hommel",
    "fdr_bh",
    "fdr_by",
)


def adjustment_name(adjust: str | None) -> str:
    """The adjustment in words. Raises for one that statsmodels lacks."""
    from statsmodels.stats.multitest import multitest_alias, multitest_methods_names

    if adjust is None or adjust == "none":
        return "none"
    if adjust not in multitest_alias:
        raise ValueError(
            f"There is no adjustment {adjust!r}.{suggestion(adjust, multitest_alias)} "
            f"The choices are None, {listing(_CHOICES, 99)}."
        )
    return multitest_methods_names[multitest_alias[adjust]]


def adjusted(pvalues: Array, adjust: str | None, alpha: float) -> Array:
    """Adjust over the tests that could be made; NaN stays NaN and does not count.

    Only the two-stage methods depend on `alpha`.
    """
    from statsmodels.stats.multitest import multipletests

    result = np.array(pvalues, dtype=float)
    tested = ~np.isnan(pvalues)
    if adjustment_name(adjust) != "none" and tested.any():
        with np.errstate(divide="ignore"):  # Sidak takes log(1 − p)
            result[tested] = multipletests(result[tested], alpha, adjust)[1]
    return result


def simes_rejects(ratios: Array) -> bool:
    """Simes' test: whether a batch has smaller p-values than so many analyses give by chance.

    Each ratio is an analysis's p-value over the level, or NaN if it was not tested.
    """
    ordered = np.sort(ratios[~np.isnan(ratios)])
    return bool((ordered * len(ordered) < np.arange(1, len(ordered) + 1)).any())
