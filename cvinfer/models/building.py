"""The steps from rows or summaries to checked analyses, which all the constructors share."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._errors import Caveat, DataError, quote, warn
from ..analysis.analyses import Analyses
from ..analysis.checks import implausible_logs, percentages
from ..analysis.spec import Spec
from ..analysis.structure import structure_caveats, summary_caveats
from ..designs.base import FromSummaries
from ..inputs.arguments import TRANSPOSE, Arguments, read_arguments
from ..inputs.checks.labels import label_caveats, summary_label_caveats
from ..inputs.columns.labels import find_label
from ..inputs.rows import Rows, place
from ..numerics.arrays import Array
from ..parameters import Measure
from ..questions import narrow
from ..tables.naming import caveat_text
from ..tables.summaries import Needs, tabulate_summaries
from ..tables.table import GroupTable, Member
from .keywords import check_base

#: The statistics that are the exponentials of others.
_GEOMETRIC = {"geometric_mean": "log_mean", "geometric_std": "log_std"}


def _noted(table: GroupTable[Any], caveats: Iterable[Caveat]) -> GroupTable[Any]:
    """The table with more caveats, after warning of them."""
    caveats = tuple(caveats)
    for caveat in caveats:
        if caveat.warns:
            warn(caveat_text(table, caveat), caveat.kind)
    return replace(table, caveats=(*table.caveats, *caveats))


def _about_cells(caveat: Caveat, analysis: Array | None, table: GroupTable[Any]) -> Caveat:
    """A caveat about some rows, as one about their analyses. `analysis` has each row's."""
    if caveat.where is None or analysis is None:
        return caveat._replace(where=None)
    concerned = np.isin(table.analysis, analysis[caveat.where])
    return caveat._replace(where=np.flatnonzero(concerned))


def observed(
    spec: Spec, rows: Rows, missing: str, base: float | None, taken: float | None = None
) -> GroupTable[Any]:
    """Reduce rows to a table. `taken` is the base of any logarithm in the formula."""
    parameter = spec.parameter
    rows = rows.with_caveats(label_caveats(rows))
    for caveat in rows.caveats:  # at once, as it may explain an error to come
        if caveat.warns:
            warn(caveat.text, caveat.kind)
    placed = place(rows, lognormal=parameter.lognormal, log_base=base, missing=missing)
    table = spec.design.tabulate(placed, parameter)

    later = [*table.caveats, *structure_caveats(spec, table, placed)]
    if base is not None and taken is None:
        later += implausible_logs(parameter, table)
    analysis = None if rows.analyses is None else rows.analyses.codes
    earlier = tuple(_about_cells(caveat, analysis, table) for caveat in rows.caveats)
    return _noted(replace(table, caveats=earlier), later)


def _read_summaries(stated: dict[str, Any], labels: Any, ddof: int, corr: Any) -> Arguments:
    if not isinstance(ddof, Real) or ddof not in (0, 1):
        raise ValueError(f"ddof is 1 for SDs with divisor n − 1, or 0 for n; got {quote(ddof)}.")
    for geometric, log in _GEOMETRIC.items():
        if geometric in stated and log in stated:
            raise ValueError(f"{geometric} and {log} say the same thing. Give one of them.")
    return read_arguments(stated, labels, None if corr is None else {"corr": corr}, cvs=("cv",))


def _check_orientation(spec: Spec, table: GroupTable[Any]) -> None:
    """Refuse a table of summaries that suits the model only if it is turned round."""
    least, most = spec.question.group_range
    if table.keys is None or not spec.question.compares or not least <= len(table.keys) <= most:
        return
    sizes = np.bincount(table.analysis, table.nobs > 0)
    if ((sizes < least) | (sizes > most)).all():
        raise DataError(
            f"No row of these summaries has the groups that {spec.name} needs. {TRANSPOSE}"
        )


def summarised(
    spec: Spec,
    given: dict[str, Any],
    labels: Any,
    log_base: float | str | None,
    ddof: int = 1,
    corr: Any = None,
) -> GroupTable[Any]:
    """Reduce ``nobs`` and some `STATISTICS` to a table."""
    parameter = spec.parameter
    base = check_base(spec, log_base)
    stated = {name: value for name, value in given.items() if value is not None or name == "nobs"}
    has_logs = "log_mean" in stated or "log_std" in stated
    if base is not None and not has_logs:
        raise ValueError("log_base describes log_mean and log_std, but neither was given.")
    arguments = _read_summaries(stated, labels, ddof, corr)
    needs = Needs(
        lognormal=parameter.lognormal,
        mean=parameter.measure is Measure.LEVEL,
        cv=parameter.measure is not Measure.VARIANCE,
    )
    plain = tabulate_summaries(arguments, needs, ddof, base)
    _check_orientation(spec, plain)
    with np.errstate(all="ignore"):  # an impossible statistic is a fault already
        table = narrow(spec.design, FromSummaries).from_summary(plain, parameter, arguments)
    caveats = [*table.caveats, *percentages(parameter, arguments, stated.get("cv"))]
    caveats += summary_caveats(table)
    analysis = None if plain.keys is None else plain.analysis
    for caveat in summary_label_caveats(arguments, is_study=table.member is Member.ROW):
        caveats.append(_about_cells(caveat, analysis, table))
    if has_logs:
        caveats += implausible_logs(parameter, table)
    return _noted(replace(table, caveats=()), caveats)


def _with_reference(spec: Spec, table: GroupTable[Any], reference: Any) -> GroupTable[Any]:
    if not spec.question.compares:
        if reference is not None:
            raise TypeError(f"{spec.name} compares no groups, so it has no reference.")
        return replace(table, reference=None)
    if reference is None:
        return table
    position = find_label(table.labels, reference)
    if table.reference not in (None, position):
        raise ValueError("The formula and reference= name different reference groups.")
    return replace(table, reference=position)


def screened(spec: Spec, table: GroupTable[Any], reference: Any) -> Analyses:
    """Check a table against the model, and warn of anything doubtful."""
    table = _with_reference(spec, table, reference)
    analyses = Analyses(spec, table).require_usable()
    if not analyses.is_batch:  # a batch warns once, when it is fitted
        for caveat in analyses.warnings:
            warn(caveat.text, caveat.kind)
    return analyses
