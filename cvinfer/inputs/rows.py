"""Place rows of observations in their cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import DataError, listing, plural, quote
from ..numerics.arrays import Array, partition
from .censoring.limits import Censoring
from .columns.labels import Factor, interaction
from .columns.numbers import Fault, Numbers
from .formula.covariates import Covariates, CovariateTerm
from .formula.parsing import Formula
from .formula.study import StudyTerms
from .remedies import ModelTraits, for_zeros

#: Beyond this magnitude, or its reciprocal, a variance would overflow or underflow.
LARGEST = 1e140
#: What stands for the response's name when each column is a response.
WIDE = "a table of measurements"
_UNREAD = Numbers(np.empty(0))


class Grid(NamedTuple):
    """The table that ``from_wide`` was given."""

    table: pd.DataFrame
    #: Its numbers, with NaN for anything else.
    numbers: Array
    #: The axis that holds the groups: "rows" or "columns". The other holds the replicates.
    groups: str
    #: The levels of the replicates' labels that several replicates share, as run in (run, rep).
    blocks: Sequence[Factor]


@dataclass(frozen=True, eq=False)
class Rows:
    """Observations in long form. A wide table is unrolled, so `index` may wrap around."""

    name: str
    index: pd.Index
    model: ModelTraits
    #: `Sampling.read` reads it, after the labels by which its limits may be keyed.
    response: Numbers = _UNREAD
    groups: Factor | None = None
    #: The columns whose combinations the groups are.
    group_columns: tuple[Factor, ...] = ()
    analyses: Factor | None = None
    #: The labels that each of the `UNIT_KEYWORDS` in the call gave.
    units: Mapping[str, Factor] = field(default_factory=dict)
    censoring: Censoring | None = None
    covariates: Covariates | None = None
    #: In a precision study, in place of `groups`: its random factors.
    study: StudyTerms | None = None
    #: None, "missing" (they are NaN already) or "keep".
    zeros: str | None = None
    #: The empty cells of a grid, which are not observations and so are not missing ones.
    blank: Array | None = None
    #: The first few column names of a wide table or a grid, which may say what it holds.
    titles: tuple[object, ...] = ()
    #: The formula or the grid that they were read from, if either.
    formula: Formula | None = None
    grid: Grid | None = None
    #: The columns that labels were read from, before their spaces were tidied.
    typed_labels: Sequence[pd.Series] = ()

    def grouped_by(self, factors: list[Factor]) -> Rows:
        """With these factors crossed into groups or, in a precision study, nested."""
        if self.model.is_study:
            return replace(self, study=StudyTerms.nested(factors))
        groups = interaction(factors) if factors else None
        return replace(self, groups=groups, group_columns=tuple(factors))

    @property
    def covariate_terms(self) -> tuple[CovariateTerm, ...]:
        return () if self.covariates is None else self.covariates.terms

    @property
    def entry(self) -> str:
        """What the caller would call one of them."""
        return "value" if self.name == WIDE or self.blank is not None else "row"

    @property
    def factors(self) -> dict[str, Factor]:
        """The labels that a row cannot do without, by the keyword that gave them."""
        given = {"groups": self.groups, "by": self.analyses, **self.units}
        if self.study is not None:
            given |= {f"factor {n}": factor for n, factor in enumerate(self.study.factors, 1)}
        return {keyword: factor for keyword, factor in given.items() if factor is not None}

    @property
    def complete(self) -> Array:
        """A mask of the rows that have every label and every covariate."""
        complete = np.ones(len(self.response.values), dtype=bool)
        for factor in self.factors.values():
            complete &= factor.codes >= 0
        if self.covariates is not None:
            for missing in self.covariates.missing.values():
                complete &= ~missing
        return complete


@dataclass(frozen=True, eq=False)
class Placed:
    """The rows that are not missing, each in its *cell*: one group of one analysis."""

    rows: Rows
    #: For each kept row: its position in `rows`, its response (NaN if faulty) and its cell.
    kept: Array
    values: Array
    cell: Array
    #: For each cell, its positions in `keys` and in `labels`.
    cell_analysis: Array
    cell_group: Array
    #: As in a `GroupTable`.
    labels: pd.Index
    keys: pd.Index | None
    dropped: Array
    faults: dict[int, str]
    lognormal: bool
    log_base: float | None

    def only(self, mask: Array) -> Placed:
        """Keep some of the kept rows. The cells stay, and `dropped` does not count the rest."""
        return replace(self, kept=self.kept[mask], values=self.values[mask], cell=self.cell[mask])

    @property
    def scaled(self) -> Array:
        """The values on the model's scale: natural logs if lognormal, so −∞ for a true zero."""
        if self.log_base is not None:
            return self.values * np.log(self.log_base)
        with np.errstate(divide="ignore"):
            return np.log(self.values) if self.lognormal else self.values


def _value_faults(rows: Rows, lognormal: bool, logged: bool) -> list[Fault]:
    values = rows.response.values
    keep_zeros = rows.zeros == "keep"
    infinite = np.isposinf(values) if logged and keep_zeros else np.isinf(values)
    remedy = "Correct them, or set them to NaN if they stand for missing values."
    faults = [Fault(infinite, values, "infinite values", remedy)]
    if lognormal and not logged:
        remedy = "A lognormal model needs positive values. If these are logs, pass log_base=."
        faults.append(Fault(values < 0, values, "values at or below zero", remedy))
        if not keep_zeros:
            remedy = f"A lognormal model needs positive values. {for_zeros(rows.model)}"
            faults.append(Fault(values == 0, values, "values at or below zero", remedy))
    elif not lognormal:
        extreme = (values > LARGEST) | (values < -LARGEST)
        extreme |= (values < 1 / LARGEST) & (values > -1 / LARGEST) & (values != 0)
        faults.append(
            Fault(extreme, values, "values too large or small to square", "Rescale them.")
        )
    return faults


def _describe(fault: Fault, at: Array, rows: Rows, labels: Array) -> str:
    """The message for the positions `at`, whose groups have these labels."""
    shown = listing(dict.fromkeys(fault.shown[at[:1000]].tolist()))
    names = list(dict.fromkeys(labels))
    row_labels = (rows.index[position % len(rows.index)] for position in at)
    where = f"{'rows' if len(at) > 1 else 'row'} {listing(row_labels)}"
    if rows.groups is not None:
        where = f"{'groups' if len(names) > 1 else 'group'} {listing(names)}, {where}"
    name = "This column" if rows.name == WIDE else quote(fault.column or rows.name)
    return f"{name} has {fault.problem} ({shown}) in {where}. {fault.remedy}"


def place(rows: Rows, *, lognormal: bool, log_base: float | None, missing: str) -> Placed:
    """Drop missing rows, account for unusable ones and number the cells.

    Unusable values raise in a single analysis. In a batch they only mark their cell.
    """
    if missing not in ("drop", "raise"):
        raise ValueError(f"missing must be 'drop' or 'raise'; got {quote(missing)}.")
    values = rows.response.values
    if not len(values):
        raise DataError("There are no rows to analyse. Check the data, and subset= if given.")
    zeros = np.broadcast_to(np.intp(0), values.shape)
    group, labels = rows.groups or (zeros, pd.Index(["all" if rows.name == WIDE else rows.name]))
    analysis, keys = rows.analyses or (zeros, None)

    placed = rows.complete
    faults = [*rows.response.faults, *_value_faults(rows, lognormal, log_base is not None)]
    if rows.covariates is not None:
        measured = ~np.isnan(values)
        faults += [fault._replace(rows=fault.rows & measured) for fault in rows.covariates.faults]
    faults = [fault._replace(rows=fault.rows & placed) for fault in faults]
    faults = [fault for fault in faults if fault.rows.any()]
    faulty = np.logical_or.reduce([fault.rows for fault in faults], initial=False)
    keep = placed & (~np.isnan(values) | faulty)
    absent = np.flatnonzero(~keep if rows.blank is None else ~keep & ~rows.blank)
    if absent.size and missing == "raise":
        raise DataError(_describe_missing(rows, absent))
    if not keep.any():
        lacking = listing(_lacking(rows, absent))
        raise DataError(f"Every row lacks a value or a label. Check {lacking}.")

    names = labels.to_numpy(dtype=object)
    if keys is None:
        if faults:
            at = np.flatnonzero(faults[0].rows)
            raise DataError(_describe(faults[0], at, rows, names[group[at]]))
        cell = group
        cell_group = np.arange(len(labels))
        cell_analysis = np.zeros_like(cell_group)
    else:
        cell = np.full(len(values), -1)
        named = (group >= 0) & (analysis >= 0)
        cell[named], found = pd.factorize(analysis[named] * len(labels) + group[named], sort=True)
        cell_analysis, cell_group = np.divmod(found, len(labels))

    reasons = {}
    for fault in reversed(faults):  # so that each cell ends with its first fault
        hit = np.flatnonzero(fault.rows)
        for at in (hit[same] for same in partition(cell[hit])):
            reasons[int(cell[at[0]])] = _describe(fault, at, rows, names[group[at]])
    if faults:
        values = np.where(faulty, np.nan, values)
    if not keep.all():
        values = values[keep]
        cell = cell[keep]
    slots = 2 if keys is None else len(keys) + 1
    return Placed(
        rows=rows,
        kept=np.flatnonzero(keep),
        values=values,
        cell=cell,
        cell_analysis=cell_analysis,
        cell_group=cell_group,
        labels=labels,
        keys=keys,
        dropped=np.bincount(analysis[absent] % slots, minlength=slots),
        faults=reasons,
        lognormal=lognormal,
        log_base=log_base,
    )


def _lacking(rows: Rows, absent: Array) -> list[object]:
    """The columns that have gaps."""
    columns: list[object] = [rows.name] if np.isnan(rows.response.values[absent]).any() else []
    for keyword, factor in rows.factors.items():
        if (factor.codes < 0).any():
            columns += [name or keyword for name in factor.labels.names]
    if rows.covariates is not None:
        columns += [name for name in rows.covariates.missing if name not in columns]
    return columns


def _describe_missing(rows: Rows, absent: Array) -> str:
    at = listing(rows.index[absent[:6] % len(rows.index)])
    if rows.entry != "row":
        at = f"in rows {at}"
    return (
        f"There are missing values of {listing(_lacking(rows, absent))} in "
        f"{plural(absent.size, rows.entry)} ({at}). "
        "Fill them in, or pass missing='drop'."
    )
