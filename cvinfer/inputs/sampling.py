"""The keywords that say how data were collected, and the rows that they describe."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np
import pandas as pd

from .._errors import DataError, InputWarning, listing, quote, warn
from ..numerics.arrays import Array
from .censoring.limits import Censoring, read_censored
from .censoring.marks import Mark
from .censoring.qualifiers import Qualifiers
from .columns.labels import Factor
from .columns.matching import Axis, by_name, keyed, shares_names
from .columns.numbers import Numbers, read_entries, to_numbers
from .rows import Rows


class Source(Protocol):
    """Where the rows came from, which knows how to match another argument to them."""

    #: The rows, with any labels that they have.
    rows: Axis

    @property
    def typed_labels(self) -> list[pd.Series]:
        """The columns that labels have been read from so far."""

    def qualifiers(self, given: Any) -> list[Qualifiers]:
        """The one column, or the several, that ``censored=`` gives."""

    def column(self, given: Any, keyword: str) -> pd.Series:
        """The argument's entry for each row."""

    def factor(self, given: Any, keyword: str) -> Factor:
        """The argument's labels, or the combinations of several columns of them."""


def _named_parts(size: int, rows: Rows) -> Iterator[Factor]:
    """Codes and labels that may key a limit: of the analyses, the groups or the response."""
    for factor in filter(None, (rows.analyses, rows.groups)):
        codes, labels = factor
        yield factor
        if labels.nlevels > 1:
            yield from (Factor(codes, labels.get_level_values(n)) for n in range(labels.nlevels))
    yield Factor(np.zeros(size, np.intp), pd.Index([rows.name]))


def _keyed_parts(
    given: pd.Series, parts: Iterator[Factor], rows: Axis, by_position: bool
) -> list[Factor]:
    """The parts whose labels a Series's keys may be. The name of its index settles any doubt."""
    fitting = [part for part in parts if shares_names(given, part.labels)]
    name = given.index.name
    if name is not None and (named := [part for part in fitting if part.labels.name == name]):
        return named[:1]
    # Numbers that label the rows, or another factor, may happen to include those of the groups.
    are_others = given.index.dtype.kind in "iuf" and (name is not None or len(given) == rows.size)
    return [] if by_position or are_others else fitting


def _is_given(argument: Any) -> bool:
    return argument is not None and argument is not False


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampling:
    """A constructor's design keywords, as the caller gave them."""

    #: The argument of each of the `UNIT_KEYWORDS`.
    units: Mapping[str, Any] = field(default_factory=dict)
    censored: Any = None
    detection_limit: Any = None
    zeros: str | None = None
    covariates: Any = None
    #: Whether the response, and so any limit, is already logged.
    logged: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.zeros, str | None) or self.zeros not in (None, "missing", "keep"):
            raise ValueError(f"zeros is None, 'missing' or 'keep'; got {quote(self.zeros):.60}.")

    @property
    def unit_keywords(self) -> list[str]:
        """Those in use that give each row's unit."""
        return [keyword for keyword, argument in self.units.items() if _is_given(argument)]

    @property
    def keywords(self) -> frozenset[str]:
        """Those in use that change the likelihood."""
        used = set(self.unit_keywords)
        if _is_given(self.censored):
            used.add("censored")
        if self.covariates is not None:
            used.add("covariates")
        if self.zeros == "keep":
            used.add("zeros")
        return frozenset(used)

    def read(self, rows: Rows, response: pd.Series | Numbers, source: Source) -> Rows:
        """Add a response, which a formula may have computed, and its design to labelled rows."""
        units = {name: source.factor(self.units[name], name) for name in self.unit_keywords}
        censoring = None
        if isinstance(response, Numbers):
            numbers = response
        elif _is_given(self.censored):
            numbers, censoring = self._read_censored(rows, response, source)
        else:
            numbers = to_numbers(response, rows.name, rows.model)
            numbers = numbers._replace(values=self._without_zeros(numbers.values))
        return replace(
            rows,
            response=numbers,
            units=units,
            censoring=censoring,
            zeros=self.zeros,
            typed_labels=source.typed_labels,
        )

    def _read_censored(
        self, rows: Rows, response: pd.Series, source: Source
    ) -> tuple[Numbers, Censoring]:
        entries = read_entries(response, rows.name)
        is_plain = entries.marks == Mark.NONE
        values = np.where(is_plain, self._without_zeros(entries.values), entries.values)
        qualifiers = [] if self.censored is True else source.qualifiers(self.censored)
        return read_censored(
            entries._replace(values=values),
            qualifiers,
            self._limits(source, len(values), rows),
            np.zeros(len(values), np.intp) if rows.analyses is None else rows.analyses.codes,
            rows.model,
            self.logged,
        )

    def _limits(self, source: Source, size: int, rows: Rows) -> pd.Series | None:
        """Each row's ``detection_limit``, which may be keyed by analysis, group or response."""
        given = keyed(self.detection_limit)
        if given is None:
            return None
        if isinstance(given, Real):
            return pd.Series(np.full(size, given))
        if not isinstance(given, pd.Series) or source.rows.has_labels(given.index):
            return source.column(given, "detection_limit")

        is_mapping = isinstance(self.detection_limit, Mapping)
        by_position = not (is_mapping or source.rows.brought) and len(given) == source.rows.size
        parts = _keyed_parts(given, _named_parts(size, rows), source.rows, by_position)
        if len(parts) > 1:
            raise DataError(
                "The keys of detection_limit fit both "
                f"{' and '.join(quote(part.labels.name) for part in parts)}. Pass a Series "
                "whose index has the name of the one that you mean, or a column of limits."
            )
        if parts:
            return by_name(given, parts[0].labels, "detection_limit").take(parts[0].codes)
        if shares_names(given, pd.Index(rows.titles)):
            return source.column(given, "detection_limit")

        keys = f"detection_limit has limits for {listing(given.index)}"
        if is_mapping:
            raise DataError(
                f"{keys}, which name no analysis, group or response. Correct the names, or pass a "
                "column of limits."
            )
        column = source.column(given, "detection_limit")
        if given.index.inferred_type == "string" and given.index.is_unique:
            warn(
                f"{keys}, which are matched to the rows by position, and not by name. If that is "
                "right, use .to_numpy(). If not, pass only the limit that applies, or a dict.",
                InputWarning,
            )
        return column

    def _without_zeros(self, values: Array) -> Array:
        """Apply ``zeros="missing"``. Among logs, a zero is −∞."""
        if self.zeros != "missing":
            return values
        return np.where(values == (-np.inf if self.logged else 0), np.nan, values)
