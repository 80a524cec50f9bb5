"""Results for the precision studies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis.hypothesis import check_alpha, check_alternative
from ..analysis.precision.claims import verify
from ..analysis.precision.components import components, components_frame
from ..analysis.precision.mandel import mandel
from ..analysis.precision.rows import with_deviations
from ..numerics.jobs import one_bar
from .base import Results
from .batch import BatchResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..reports.report import Report


class PrecisionResults(Results):
    """`Results` of a precision study.

    There is one cumulative CV for "repeatability", one "within" each factor that leaves others
    free to vary, and the "total". `VarianceComponents` has variances in their place, and its
    frames have no ``cv`` columns.
    """

    @property
    def components(self) -> pd.DataFrame:
        """A row for each factor, for each interaction and for "error".

        The columns are ``df``, ``mean_square``, ``variance``, ``std``, ``cv`` and ``share``, the
        fraction of the total variance. A lognormal study's variances are those of the logs. A
        negative estimate is shown as 0.
        """
        return components(self._fit.analyses)

    def components_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each component's ``std``, ``cv`` and ``share``, each with ``_lower`` and ``_upper``.

        It is indexed as `components`. A subject's share is the intraclass correlation. The limits
        are by the fitted method, unless that is "satterthwaite" or your own: those cannot bound
        one component, so "rstar" does. The frame's ``attrs["method"]`` says which it was.
        """
        return components_frame(self._fit, check_alpha(alpha))

    def summary_frame(
        self, alpha: float = 0.05, *, value: Any = None, alternative: str = "two-sided"
    ) -> pd.DataFrame:
        """The usual frame, with each row's ``std``, ``std_lower`` and ``std_upper``."""
        alpha = check_alpha(alpha)
        alternative = check_alternative(alternative)
        with one_bar("analysing", parts=2):
            frame = self._fit.frame(alpha, value, alternative)
            return with_deviations(self._fit, frame, alpha, alternative)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        margins: Any = None,
        percent: bool = False,
    ) -> Report:
        """Each cumulative SD and CV with its interval, then the components.

        `percent` shows CVs as 5.1%.
        """
        from ..reports.precision.summary import study_report
        from ..reports.request import Request

        return study_report(self._fit, Request(alpha, value, alternative, margins, percent))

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
        repeatability, total : float, str or array_like, optional
            The claimed CVs, as 0.02 or "2%"; in a batch, one for all or one for each analysis. The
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
        return verify(self._fit.analyses, repeatability, total, n_samples, check_alpha(alpha))

    def diagnostics(self) -> pd.DataFrame:
        """Mandel's ``h`` and ``k`` for each level of the first factor, and residual checks.

        ``h_flag`` and ``k_flag`` mark a mean or an SD that stands out at 0.5%, as in ASTM E691.
        The effects of any crossed factors are taken out first. The other columns, and the last
        row, check the residuals as `Results.diagnostics` does.
        """
        return mandel(self._fit.analyses)

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        """The variability chart: each run's replicates, with the mean of every level."""
        from ..reports.precision.plots import variability_chart

        return variability_chart(self._fit.analyses, ax)


class BatchPrecisionResults(BatchResults, PrecisionResults):
    """`BatchResults` of precision studies, with the components and ``verify()``."""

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
        alpha = check_alpha(alpha)
        alternative = check_alternative(alternative)
        with one_bar("analysing", parts=2):
            frame = self._fit.batch_frame(alpha, value, alternative, adjust)
            return with_deviations(self._fit, frame, alpha, alternative)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: Any = None,
        alternative: str = "two-sided",
        adjust: str | None = "fdr_bh",
        margins: Any = None,
        percent: bool = False,
    ) -> Report:
        """A line for each analysis, in order of mean; past 30 of them, the first few rows."""
        from ..reports.precision.summary import studies_report
        from ..reports.request import Request

        request = Request(alpha, value, alternative, margins, percent, adjust)
        return studies_report(self._fit, request)

    def plot(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Axes:
        """The precision profile: each CV, or else SD, against the mean of its analysis."""
        from ..reports.precision.plots import precision_profile

        return precision_profile(self._fit, check_alpha(alpha), ax)
