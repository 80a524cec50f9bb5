"""What a report adds when it is given margins."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._errors import listing
from ..analysis import estimation
from ..analysis.equivalence import Margins, equivalence, margins_for
from ..analysis.fit import Fit
from ..numerics.arrays import Array
from . import wording
from .heading import Line
from .report import Table
from .request import Request
from .simulation import with_floors
from .tables import (
    MOST_ROWS,
    answer_name,
    as_deviations,
    estimate_columns,
    labelled_table,
    pvalue_texts,
)
from .wording import Scale


def _range(margins: Margins, floor: float, scale: Scale) -> str:
    """Where an equivalent value lies, in words."""
    if any((end != end[0]).any() for end in margins):
        return "between its margins"
    lower = margins.lower[0]
    upper = margins.upper[0]
    if lower == floor:
        return f"below {scale.given(upper)}"
    if upper == np.inf:
        return f"above {scale.given(lower)}"
    return f"between {scale.given(lower, upper)}"


def _conclusion(fit: Fit, frame: pd.DataFrame, where: str, alpha: float) -> str:
    shown = (frame["pvalue"] <= alpha).to_numpy()
    level = f"at the {100 * alpha:.6g}% level"
    subject = wording.subject(fit.analyses)
    if len(frame) > 1:
        count = f"{shown.sum():,} of {fit.analyses.usable.sum():,}"
        names = f" ({listing(frame.index[shown])})" if shown.any() else ""
        claim = f"{subject[0].lower()}{subject[1:]} lies {where}"
        return f"Shown for {count}{names}: {claim}, {level} for each by itself."
    if shown[0]:
        return f"Equivalent. {subject} is shown to lie {where}, {level}."
    return (
        f"Equivalence is not shown. {subject} may not lie {where}, {level}. That alone is no proof "
        "that it lies outside."
    )


def _tables(fit: Fit, rows: pd.DataFrame, request: Request, scale: Scale) -> list[Table]:
    """The tests with their intervals and, for a variance, the same intervals as SDs."""
    interval = request._replace(alpha=2 * request.alpha, alternative="two-sided")
    columns = estimate_columns(rows, answer_name(fit.spec), interval, scale)
    columns["p-value"] = pvalue_texts(rows, request)
    columns["equivalent"] = ["yes" if p <= request.alpha else "not shown" for p in rows["pvalue"]]
    labels = wording.label_text(rows.index)
    tables = [labelled_table("two one-sided tests", labels, columns)]
    if scale.root:
        roots = estimate_columns(as_deviations(rows), scale.root, interval, request.plain)
        tables.append(labelled_table("", labels, roots))
    return tables


def listed_rows(fit: Fit) -> Array:
    """The positions of the answers whose tests of equivalence are listed."""
    return np.flatnonzero(fit.analyses.usable)[:MOST_ROWS]


def equivalence_tables(fit: Fit, request: Request) -> list[Table]:
    """The conclusion of the two one-sided tests, and their figures; nothing without margins."""
    if request.margins is None:
        return []
    margins = margins_for(fit, request.margins)
    listed = listed_rows(fit)
    frame = equivalence(fit, margins, request.alpha, listed)
    scale = request.scale(fit.spec)
    where = _range(margins, fit.spec.question.floor, scale)
    conclusion = _conclusion(fit, frame, where, request.alpha)
    if scale.root and not fit.spec.is_pair:
        conclusion += " Margins are variances: for a limit on the SD, pass its square."
    if np.isclose(request.alpha, 0.1):
        conclusion += " That rests on 80% intervals. For the usual 90% ones, leave alpha at 0.05."
    if listed.size < fit.analyses.usable.sum():
        conclusion += f" The first {listed.size} are listed; test_equivalence() has them all."
    frame = with_floors(fit, frame, "larger")  # each of the two tests is one-sided
    rows = frame.assign(std_err=estimation.estimates(fit.analyses)[1]).iloc[listed]
    figures = _tables(fit, rows, request, scale) if listed.size else []
    return [Table([Line("Equivalence:", conclusion)]), *figures]
