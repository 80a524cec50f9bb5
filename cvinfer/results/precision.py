"""Results for the precision studies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis import precision
from ..analysis.hypothesis import check_alpha, check_alternative
from ..numerics.jobs import one_bar
from .base import Results
from .batch import BatchResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..reports.report import Report


class PrecisionResults(Results):
    """`Results` of a precision study.

    There is one cumulative CV for "repeatability", one "within" each factor but the innermost,
    and the "total".
    """

    @property
    def components(self) -> pd.DataFrame:
        """A row for each factor and for "error".

        The columns are ``df``, ``mean_square``, ``variance``, ``std``, ``cv`` and ``share``, the
        fraction of the total variance. A lognormal study's variances are those of the logs. A
        negative estimate is shown as 0.
        """
        return precision.components(self._fit.analyses)

    def summary_frame(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> pd.DataFrame:
        """The usual frame, with each row's ``std``, ``std_lower`` and ``std_upper``."""
        alpha, alternative = check_alpha(alpha), check_alternative(alternative)
        with one_bar("analysing", parts=2):
            frame = self._fit.frame(alpha, value, alternative)
            return precision.with_deviations(self._fit, frame, alpha, alternative)

    def summary(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> Report:
        """The design as found, the components, and each cumulative SD and CV with its interval."""
        from ..reports.precision import summarize

        return summarize(self._fit, check_alpha(alpha), value, check_alternative(alternative))

    def verify(
        self,
        repeatability: Any = None,
        total: Any = None,
        *,
        n_samples: int = 1,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Check a manufacturer's claims as CLSI EP15 does, in a study with one factor.

        Parameters
        ----------
        repeatability, total : float or array_like, optional
            The claimed CVs, as fractions; in a batch, one for all or one for each analysis. The
            total's limit depends on both claims. Given alone, it takes their ratio from the data.
        n_samples : int
            The number of materials in the whole study, among which `alpha` is shared.
        alpha : float
            The chance of rejecting a true claim for any of them.

        Returns
        -------
        DataFrame
            For each claim: ``estimate``, ``claim``, the upper verification ``limit``, and
            ``verified``, which is true if the estimate does not exceed it.
        """
        claims = {"repeatability": repeatability, "total": total}
        return precision.verify(self._fit.analyses, claims, n_samples, check_alpha(alpha))

    def diagnostics(self) -> pd.DataFrame:
        """Mandel's ``h`` and ``k`` for each level of the outermost factor, and residual checks.

        ``h_flag`` and ``k_flag`` mark a mean or an SD that stands out at 0.5%, as in ASTM E691.
        The other columns, and the last row, check the residuals within runs as
        `Results.diagnostics` does.
        """
        return precision.mandel(self._fit.analyses)

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        """The variability chart: each run's replicates, with the mean of every level."""
        from ..reports.precision import variability_chart

        return variability_chart(self._fit.analyses, ax)


class BatchPrecisionResults(BatchResults, PrecisionResults):
    """`BatchResults` of precision studies, with ``components`` and ``verify()``."""

    _lone = PrecisionResults

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = "fdr_bh",
    ) -> pd.DataFrame:
        """A batch's frame, with each row's ``std``, ``std_lower`` and ``std_upper``."""
        alpha, alternative = check_alpha(alpha), check_alternative(alternative)
        with one_bar("analysing", parts=2):
            frame = self._fit.batch_frame(alpha, value, alternative, adjust)
            return precision.with_deviations(self._fit, frame, alpha, alternative)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = "fdr_bh",
    ) -> Report:
        """The design as found, and the CVs of the first few analyses with their intervals."""
        from ..reports.precision import summarize_studies

        alpha, alternative = check_alpha(alpha), check_alternative(alternative)
        return summarize_studies(self._fit, alpha, value, alternative, adjust)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
        """The precision profile: each CV against the mean of its analysis."""
        from ..reports.precision import precision_profile

        return precision_profile(self._fit, check_alpha(alpha), ax)
