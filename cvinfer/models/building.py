"""The steps from rows or summaries to audited analyses, which all the constructors share."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .._errors import DataError, held_warnings, quote
from ..analysis.analyses import Analyses
from ..analysis.model_spec import Spec
from ..checks import Audit, Given
from ..designs.base import FromSummaries
from ..designs.precision import CrossedStudy, StudyTable
from ..inputs.arguments import TRANSPOSE, Arguments, read_arguments
from ..inputs.columns.labels import find_label
from ..inputs.rows import place
from ..parameters import Measure
from ..questions import narrow
from ..tables.summaries import Needs, tabulate_summaries
from ..tables.table import GroupTable
from .keywords import check_base

#: The statistics that are the exponentials of others.
_GEOMETRIC = {"geometric_mean": "log_mean", "geometric_std": "log_std"}


def _read_arguments(stated: dict[str, Any], labels: Any, ddof: int, corr: Any) -> Arguments:
    if not isinstance(ddof, Real) or ddof not in (0, 1):
        raise ValueError(f"ddof is 1 for SDs with divisor n − 1, or 0 for n; got {quote(ddof)}.")
    for geometric, log in _GEOMETRIC.items():
        if geometric in stated and log in stated:
            raise ValueError(f"{geometric} and {log} say the same thing. Give one of them.")
    return read_arguments(stated, labels, corr)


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


def read_summaries(
    spec: Spec,
    given: dict[str, Any],
    labels: Any,
    log_base: float | str | None,
    ddof: int = 1,
    corr: Any = None,
) -> tuple[Given, GroupTable[Any]]:
    """Reduce ``nobs`` and some `STATISTICS` to a table."""
    parameter = spec.parameter
    base = check_base(spec, log_base)
    stated = {name: value for name, value in given.items() if value is not None or name == "nobs"}
    if base is not None and "log_mean" not in stated and "log_std" not in stated:
        raise ValueError("log_base describes log_mean and log_std, but neither was given.")
    with held_warnings() as matching:
        arguments = _read_arguments(stated, labels, ddof, corr)
    needs = Needs(
        lognormal=parameter.lognormal,
        mean=parameter.measure is Measure.LEVEL,
        cv=parameter.measure is not Measure.VARIANCE,
    )
    plain = tabulate_summaries(arguments, needs, ddof, base)
    _check_orientation(spec, plain)
    with np.errstate(all="ignore"):  # an impossible statistic is a fault already
        table = narrow(spec.design, FromSummaries).from_summary(plain, parameter, arguments)
    return Given(spec, arguments, base, matching), table


def tabulated(given: Given, missing: str) -> GroupTable[Any]:
    """Reduce rows to a table."""
    parameter = given.spec.parameter
    placed = place(
        given.rows, lognormal=parameter.lognormal, log_base=given.log_base, missing=missing
    )
    return given.spec.design.tabulate(placed, parameter)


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


def audited(given: Given, table: GroupTable[Any], reference: Any, audit: Audit) -> Audit:
    """Make a table's analyses, and finish the checks that `audit` began."""
    spec = given.spec
    if isinstance(table, StudyTable) and not table.studies.layout.is_nested:
        spec = replace(spec, design=CrossedStudy())
    return audit.of_built(given, Analyses(spec, _with_reference(spec, table, reference)))
