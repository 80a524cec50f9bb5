"""Results for the quantile model."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._typing import Alternative
from ..analysis.exceedance import exceedance
from ..analysis.hypothesis import check_alpha, check_alternative
from .base import Results
from .batch import BatchResults


class QuantileResults(Results):
    """`Results` for a quantile, which can also turn the question round."""

    def exceedance(
        self, limit: Any, alpha: float = 0.05, *, alternative: Alternative = "two-sided"
    ) -> pd.DataFrame:
        """The fraction of the population above a limit, by the fitted method.

        Parameters
        ----------
        limit : float or array_like
            On the unlogged scale: one number, or one for each entry of `params`.
        alpha : float
            One minus the confidence level.
        alternative : {"two-sided", "smaller", "larger"}
            "smaller" gives an upper bound for the fraction, and "larger" a lower one.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, indexed as `params`.
        """
        return exceedance(self._fit, limit, check_alpha(alpha), check_alternative(alternative))


class BatchQuantileResults(BatchResults, QuantileResults):
    """`BatchResults` of the quantile model, with ``exceedance()``."""

    _lone = QuantileResults
