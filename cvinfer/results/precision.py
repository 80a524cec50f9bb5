"""Results for the precision studies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._typing import Adjustment, Alternative
from ..analysis.hypothesis import check_alpha
from ..analysis.precision.claims import verify
from ..analysis.precision.components import components, components_frame
from ..analysis.precision.gauge import gauge, icc
from ..analysis.precision.mandel import mandel, mandel_by_study
from ..analysis.precision.rows import with_deviations
from ..numerics.jobs import one_bar
from ..reports.request import Request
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
        """Each component's SD, CV and share of the total variance, with limits.

        The limits are by the fitted method, unless that is "satterthwaite" or your own: those
        cannot bound one component, so "rstar" does. The frame's ``attrs["method"]`` says which it
        was. The same holds for `gauge` and `icc`.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            Indexed as `components`: ``std``, ``cv`` and ``share``, each with ``_lower`` and
            ``_upper``.
        """
        return components_frame(self._fit, check_alpha(alpha))

    def gauge(self, part: Any, *, tolerance: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The figures of a gauge R&R study, as in AIAG's manual, with their limits.

        The gauge R&R is every component but the part's, and reproducibility is that less the
        error. The study may be crossed, ``part * operator``, or nested, ``operator/part``.

        Estimates come from the same mean squares as the limits. In an unbalanced study they can
        differ from those of `summary`, and they do not depend on the order of the factors.

        Parameters
        ----------
        part : str or list of str
            The factor whose levels are the things measured. List several, as in
            ``["batch", "part"]``, to count each as a real difference between the parts.
        tolerance : float or array_like, optional
            The upper specification limit less the lower; in a batch, one for all or one for each
            analysis. A lognormal study, whose SDs are those of the logs, takes none.
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` of the SDs "repeatability", "reproducibility"
            (if there is another factor), "gauge R&R", "part" and "total". Then come "study
            variation", the gauge R&R over the total; "tolerance", if given, which is 6 times the
            gauge R&R over it; and "distinct categories", √2 times the part over the gauge R&R,
            which AIAG's manual rounds down.
        """
        with one_bar("gauge", parts=2):
            return gauge(self._fit, part, tolerance, check_alpha(alpha))

    def icc(self, subject: Any, *, alpha: float = 0.05) -> pd.DataFrame:
        """The intraclass correlations, with their limits. None is below 0.

        Agreement is the subject's share of the total variance. Consistency ignores differences
        among the raters, or the levels of any other crossed factor, that shift all subjects alike.
        So "consistency, single" is for one rater who rates everyone. If subjects had different
        raters, "consistency, average" counts the part of the raters' variance that stays in their
        averages.

        Estimates come from the same mean squares as the limits. In an unbalanced study they can
        differ from the shares in `components`, and they do not depend on the order of the factors.

        Parameters
        ----------
        subject : str or list of str
            The factor whose levels are rated. List several, as in ``["site", "subject"]``, to
            count each as a real difference between the subjects.
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` of "agreement, single" and "agreement, average"
            and, with a crossed factor, of "consistency, single" and "consistency, average".
            The average is that of all a subject's ratings, replicates included. If their number
            varies, its harmonic mean is used.

        References
        ----------
        Shrout and Fleiss (1979). Agreement is their ICC(1) for ``y ~ subject`` and ICC(2) for
        ``y ~ subject + rater``. Consistency is their ICC(3). With different raters, the consistency
        of the average is ICC(Q,k) of ten Hove, Jorgensen and van der Ark.
        """
        return icc(self._fit, subject, check_alpha(alpha))

    def _frame(
        self, alpha: float, value: Any, side: Alternative, adjust: Adjustment | None
    ) -> pd.DataFrame:
        with one_bar("analysing", parts=2):
            frame = super()._frame(alpha, value, side, adjust)
            return with_deviations(self._fit, frame, alpha, side)

    def _report(self, request: Request) -> Report:
        from ..reports.precision.summary import study_report

        return study_report(self._fit, self._audit, request)

    def verify(
        self,
        repeatability: Any = None,
        total: Any = None,
        *,
        n_samples: int | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Check a manufacturer's claims as CLSI EP15 does, in a study with one factor.

        Parameters
        ----------
        repeatability : float, str or array_like, optional
            The claimed CV, as 0.02 or "2%"; in a batch, one for all or one for each analysis.
        total : float, str or array_like, optional
            The same for the total. Its limit depends on both claims. Given alone, it takes their
            ratio from the data.
        n_samples : int, optional
            The number of materials in the whole study, among which `alpha` is shared. It is 1
            unless given, and a batch then gets a warning.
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
        With two levels, neither mean can. The effects of any crossed factors are taken out first.

        Returns
        -------
        DataFrame
            A row for each level. The other columns, and the last row, check the residuals as
            `Results.diagnostics` does. A batch has these rows for each study that can be used,
            indexed by its key first.
        """
        analyses = self._fit.analyses
        return mandel_by_study(analyses) if analyses.is_batch else mandel(analyses)

    def plot_data(self, *, ax: Axes | None = None) -> Axes:
        """The variability chart: each run's replicates, with the mean of every level.

        Returns
        -------
        Axes
            `ax`, or those of a new figure.
        """
        from ..reports.precision.plots import variability_chart

        self._refuse_batch("plot_data()")
        return variability_chart(self._fit.analyses, ax)


class BatchPrecisionResults(BatchResults, PrecisionResults):
    """`BatchResults` of precision studies, with the components, their views and ``verify()``."""

    _lone = PrecisionResults

    def _report(self, request: Request) -> Report:
        from ..reports.precision.summary import studies_report

        return studies_report(self._fit, self._audit, request)
