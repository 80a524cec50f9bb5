"""The precision profile that ``results.profile()`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._errors import MethodWarning, plural, warn
from ..analysis.analyses import Analyses
from ..analysis.hypothesis import check_alpha, query_percentage
from ..analysis.profile import medians
from ..analysis.profile.data import arrange, key_values
from ..inputs.arguments import as_numbers, has_percent_sign
from ..reports.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..reports.report import Report


class Profile:
    """The CVs of many units, such as specimens or proteins, each measured at its own level.

    A unit's level is its mean or, in a lognormal model, its geometric mean. Every frame is indexed
    by curve first, and has a ``note`` column that explains any NaN or infinite limit.

    The limits treat the units as independent. In a wide batch of 30 or more analyses they treat
    the table's rows, which are the runs, as the sample instead.
    """

    def __init__(self, analyses: Analyses, by: Any = None, warnings: Sequence[str] = ()) -> None:
        #: Those of the fit, for the report to repeat.
        self._warnings = warnings
        self._data = arrange(analyses, None if by is None else key_values(analyses.table.keys, by))
        if self._data.warning:
            warn(self._data.warning, MethodWarning)

    def _target(self, cv: Any, name: str) -> float:
        """A target CV, given as a fraction or as text such as '20%'."""
        target = as_numbers(name, cv, is_cv=True)
        if target.ndim or not 0 < target < np.inf:
            raise ValueError(f"{name} is one positive CV, such as 0.2 or '20%'; got {cv!r}.")
        if not has_percent_sign(cv):
            cvs = np.concatenate([each.cvs for each in self._data.curves])
            query_percentage(target, cvs, "sets a target CV")
        return float(target)

    @property
    def units(self) -> pd.DataFrame:
        """Each unit's ``level``, ``df`` and ``cv``, and the curve's ``fitted`` CV at that level.

        A unit is ``discordant`` if its CV is too far above the curve for chance, at 1% for all of
        a curve's units together. It still counts in every estimate.
        """
        return self._data.units

    def predict(self, levels: Any, alpha: float = 0.05) -> pd.DataFrame:
        """The CV at some levels, from the fitted curve.

        Parameters
        ----------
        levels : float or array_like
            In the units of the data. If those were given as logs, the levels are not.
        alpha : float
            One minus the confidence level, which holds for each level by itself.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``. They are NaN outside the measured range.
        """
        levels = np.ravel(as_numbers("levels", levels))
        return self._data.stacked(lambda curve: curve.predict(levels, check_alpha(alpha)))

    def working_range(self, cv: float | str, alpha: float = 0.05) -> pd.DataFrame:
        """The lowest and the highest measured level at which the curve is at or under a CV.

        Parameters
        ----------
        cv : float or str
            The target, as a fraction or as text such as "20%".
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper`` for the rows "lowest", which is the limit of
            quantitation, and "highest". The limits are where the band crosses the target.
        """
        target = self._target(cv, "cv")
        return self._data.stacked(lambda curve: curve.working_range(target, check_alpha(alpha)))

    def median(self, alpha: float = 0.05) -> pd.DataFrame:
        """The median CV of each curve's units.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            ``n_units`` and the ``observed`` median of their CVs. A CV from few replicates is
            usually too low, so ``estimate``, ``lower`` and ``upper`` are corrected for that.
        """
        return medians.median_frame(self._data, check_alpha(alpha))

    def median_ratio(self, alpha: float = 0.05, *, reference: Any = None) -> pd.DataFrame:
        """The median ratio of two groups' CVs, over the units that both have.

        In a lognormal model it is a ratio of the SDs of the logs, which is close to that of the
        CVs if they are under 30%.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        reference : label, optional
            Compare every other group with this one. The default is the model's reference or, if
            it has none, to compare all pairs.

        Returns
        -------
        DataFrame
            A row for each pair, with ``n_units``, ``estimate``, ``lower``, ``upper`` and a
            ``pvalue`` that is not adjusted for the number of pairs.
        """
        return medians.ratio_frame(self._data, check_alpha(alpha), reference)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        value: float | str | None = None,
        percent: bool = False,
        digits: int | None = None,
    ) -> Report:
        """A report of the medians, their ratios and the curves.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        value : float or str, optional
            A target CV, such as "20%". It adds the working range, and the share of the units
            whose own CV is at or under it.
        percent : bool
            Show CVs as 5.1%.
        digits : int, optional
            The number of significant digits.

        Returns
        -------
        Summary
            A statsmodels ``Summary``, with the same exports as that of the results.
        """
        from ..reports.profile.summary import profile_report

        target = None if value is None else self._target(value, "value")
        request = Request(alpha, target, percent=percent, digits=digits)
        return profile_report(self._data, request.checked(), self._warnings)

    def plot(
        self, value: float | str | None = None, *, percent: bool = False, ax: Axes | None = None
    ) -> Axes:
        """The units' CVs against their levels, with each curve and its 95% band.

        Parameters
        ----------
        value : float or str, optional
            A target CV, such as "20%". It is drawn with each curve's limit of quantitation.
        percent : bool
            Show CVs as 5%.
        ax : Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Axes
            The matplotlib axes that hold the plot.
        """
        from ..reports.profile.plot import plot_profile

        target = None if value is None else self._target(value, "value")
        return plot_profile(self._data, 0.05, target, percent, ax)

    def __repr__(self) -> str:
        curves = plural(len(self._data.curves), "curve")
        return f"<Profile of {self._data.analyses.spec.name}: {curves}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
