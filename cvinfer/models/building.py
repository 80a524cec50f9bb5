"""The steps from rows or summaries to checked analyses, which all the constructors share."""

from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._errors import DataError, quote, suggestion, warn
from ..analysis.analyses import Analyses
from ..analysis.spec import Spec
from ..data.labels import find_label, label_doubts
from ..data.published import TRANSPOSE
from ..data.rows import WIDE, Rows, place
from ..data.summaries import percent_doubts, tabulate_summaries
from ..data.table import GroupTable
from ..parameters import Parameter
from .doubts import log_doubts, scale_doubts

#: The statistics that describe a group, in `from_summary` and in planning.
STATISTICS = ("mean", "std", "cv", "log_mean", "log_std", "geometric_mean", "geometric_std")
_KEYWORDS = (
    "groups", "subset", "by", "missing", "reference", "log_base", "pair", "within", "censored",
    "detection_limit", "zeros", "nobs", *STATISTICS, "ddof", "labels", "corr",
)  # fmt: skip


def setting_names(parameter: Parameter) -> list[str]:
    """The keywords that a parameter adds to every constructor, such as a quantile's q."""
    return [field.name for field in fields(parameter)] if is_dataclass(parameter) else []


def configured(parameter: Any, settings: dict[str, Any], model: str) -> Parameter:
    """The parameter with these settings, which it checks itself."""
    allowed = setting_names(parameter)
    for name in (name for name in settings if name not in allowed):
        hint = suggestion(name, [*allowed, *_KEYWORDS])
        if name in _KEYWORDS:
            hint = " It belongs to another of its constructors."
        elif name in ("method", "n_sim", "rng", "n_jobs"):
            hint = " Pass it to fit()."
        raise TypeError(f"{model} takes no keyword {name!r} here.{hint}")
    return replace(parameter, **settings) if settings else parameter


def check_base(spec: Spec, log_base: float | str | None) -> float | None:
    """``log_base`` as a number."""
    if log_base is None:
        return None
    if not spec.parameter.lognormal:
        raise TypeError(f"log_base is for lognormal models; {spec.name} takes unlogged data.")
    base = np.e if log_base == "e" else log_base
    if not isinstance(base, Real) or not 1 < float(base) < np.inf:
        raise ValueError(
            f"log_base is a number above 1, such as 2, 10 or 'e'; got {quote(log_base)}."
        )
    return float(base)


def _noted(table: GroupTable, doubts: list[str]) -> GroupTable:
    for doubt in doubts:
        warn(doubt)
    return replace(table, notes=(*table.notes, *doubts))


def observed(
    spec: Spec, rows: Rows, missing: str, base: float | None, taken: float | None = None
) -> GroupTable:
    """Reduce rows to a table. `taken` is the base of any logarithm in the formula."""
    parameter = spec.parameter
    doubts = [*rows.doubts, *log_doubts(parameter, rows, taken, base)]
    for doubt in doubts:  # at once, as it may explain an error to come
        warn(doubt)
    placed = place(rows, lognormal=parameter.lognormal, log_base=base, missing=missing)
    table = spec.design.tabulate(placed, parameter)
    table = replace(table, notes=(*doubts, *rows.notes, *table.notes))
    later = scale_doubts(parameter, table, base is not None and taken is None)
    if table.keys is not None and rows.name != WIDE:
        later += label_doubts(table.keys)
    return _noted(table, later)


def summarised(
    spec: Spec,
    given: dict[str, Any],
    labels: Any,
    log_base: float | str | None,
    ddof: int = 1,
    corr: Any = None,
) -> GroupTable:
    """Reduce ``nobs`` and some `STATISTICS` to a table."""
    base, parameter = check_base(spec, log_base), spec.parameter
    stated = {name for name, value in given.items() if value is not None}
    if base is not None and not stated & {"log_mean", "log_std"}:
        raise ValueError("log_base describes log_mean and log_std, but neither was given.")
    table, corr = tabulate_summaries(
        given,
        ddof=ddof,
        labels=labels,
        corr=corr,
        log_base=base,
        lognormal=parameter.lognormal,
        needs=parameter.needs,
    )
    least, most = spec.question.group_range
    if table.keys is not None and spec.question.compares and least <= len(table.keys) <= most:
        sizes = np.bincount(table.analysis, table.nobs > 0)
        if ((sizes < least) | (sizes > most)).all():
            raise DataError(
                f"No row of these summaries has the groups that {spec.name} needs. {TRANSPOSE}"
            )
    with np.errstate(all="ignore"):  # an impossible statistic is a fault already
        table = spec.design.from_summary(table, parameter, corr)
    doubts = percent_doubts(given, parameter.lognormal)
    return _noted(
        table, doubts + scale_doubts(parameter, table, bool(stated & {"log_mean", "log_std"}))
    )


def screened(spec: Spec, table: GroupTable, reference: Any) -> Analyses:
    """Check a table against the model, and warn of anything doubtful."""
    if not spec.question.compares:
        table = replace(table, reference=None)
    if reference is not None:
        if not spec.question.compares:
            raise TypeError(f"{spec.name} compares no groups, so it has no reference.")
        position = find_label(table.labels, reference)
        if table.reference not in (None, position):
            raise ValueError("The formula and reference= name different reference groups.")
        table = replace(table, reference=position)
    analyses = Analyses(spec, _noted(table, label_doubts(table.labels))).require_usable()
    for doubt in analyses.doubts() if table.keys is None else []:
        warn(doubt)
    return analyses
