"""Reading and describing samples with non-detects."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._errors import plural
from ...inputs.rows import Placed
from ...numerics.arrays import Array
from ...parameters import Parameter
from ...tables.samples import tabulate
from ...tables.sources import Observations
from ...tables.table import GroupTable, RawScale
from ..base import Description, Design, Refusal, Residuals
from .likelihood import CensoredSamples, Detected
from .limits import ABOVE, BELOW, Limits, expected_detections, shared_exposure


def _beyond(limits: Limits, side: int, word: str) -> list[str]:
    """The values on one side of their limits, in words, if there are any."""
    used = (limits.side == side) & (limits.beyond > 0)
    if not used.any():
        return []
    with np.errstate(over="ignore"):
        values = np.exp(np.unique(limits.value[used]))
    if len(values) > 12:
        shown = f"{len(values):,} limits from {values[0]:.6g} to {values[-1]:.6g}"
    else:
        shown = ", ".join(f"{value:.6g}" for value in values)
    return [f"{plural(int(limits.beyond[used].sum()), 'value')} {word} {shown}"]


class Censored(Design[CensoredSamples]):
    """Lognormal samples with any number of limits. Estimates are maximum likelihood."""

    name = "censored"
    keywords = frozenset({"censored"})

    def tabulate(self, placed: Placed, parameter: Parameter) -> GroupTable[CensoredSamples]:
        censoring = placed.rows.censoring
        assert censoring is not None
        side = censoring.side[placed.kept]
        rows = Observations.plain(placed.scaled, placed.cell, placed.kept)._replace(side=side)
        table = tabulate(placed.only(side == 0))
        seen = table.stats
        with np.errstate(all="ignore"):
            stated = replace(placed, values=censoring.limit[placed.kept]).scaled
            known = (side != BELOW) & np.isfinite(stated) & (stated <= rows.values)
            limits = Limits.gather(rows, np.where(known, stated, np.nan), seen.mean)
            squares = np.where(seen.nobs > 1, seen.df * seen.variance, 0)
            stats = CensoredSamples(
                nobs=np.bincount(rows.cell, minlength=len(seen.nobs)),
                mean=seen.mean,
                variance=seen.variance,
                detected=Detected(seen.nobs.astype(float), seen.mean, squares),
                limits=limits,
            ).estimated(parameter)
            fits = stats.with_stand_ins()
            lower = shared_exposure(limits, fits, BELOW, rows.take((side != BELOW) & ~known))
            upper = shared_exposure(limits, fits, ABOVE, rows.take(side != ABOVE))
        stats = replace(stats, limits=limits._replace(exposed=limits.exposed + lower + upper))
        fitted = table.holding(stats, nobs=stats.nobs, raw=RawScale.fitted(stats))
        return fitted.with_observations(rows)

    def refusals(self, table: GroupTable[CensoredSamples]) -> list[Refusal]:
        reason = (
            "has fewer than two different detected values, which is too few to estimate a "
            "spread. Report its counts and limits instead, or combine it with another group."
        )
        return [Refusal(~(table.stats.detected.squares > 0), reason)]

    def describe(self, table: GroupTable[CensoredSamples]) -> Description:
        limits = table.stats.limits
        parts = _beyond(limits, BELOW, "below") + _beyond(limits, ABOVE, "above")
        extent = "; ".join(parts) or "no value is beyond a limit"
        return Description(
            line=f"censored, by maximum likelihood; {extent}",
            columns={"n_censored": limits.beyond.sum(axis=0).astype(int)},
            off_centre="Maximum likelihood understates a spread in small groups; the interval "
            "allows for that.",
        )

    def residuals(
        self, table: GroupTable[CensoredSamples], parameter: Parameter, values: Array, logged: bool
    ) -> Residuals | str:
        """Each detected value's normal score, among the values that the fit expects to detect."""
        if not logged:
            return "With non-detects, only the log scale is checked, from the detected values."
        rows = table.observations()
        stats = table.stats
        seen = np.flatnonzero((rows.side == 0) & ~np.isnan(stats.variance[rows.cell]))
        cell = rows.cell[seen]
        z = (values[seen] - stats.mean[cell]) / np.sqrt(stats.variance[cell])

        def expected(toward: int) -> Array:
            # A value that was rounded to its limit is half a place from the end, not at it.
            least = np.clip(stats.nobs[cell] * special.ndtr(-toward * z), 1e-300, 1) / 2
            return np.maximum(expected_detections(stats.limits, stats, toward, cell, z), least)

        below = expected(BELOW)
        above = expected(ABOVE)
        size = -special.ndtri(np.minimum(below, above) / (below + above))
        return Residuals(np.where(below < above, -size, size), cell, seen)
