"""The one runner: it calls the checks, keeps their findings and issues their warnings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError, warn
from ..analysis.analyses import Analyses
from ..analysis.fit import Fit
from ..numerics.arrays import Array
from ..tables.table import GroupTable
from . import registry
from .base import Check, Finding, Subject
from .given import Built, Given
from .messages import Message, messages, row_notes

_OF_ARGUMENTS = {check.name for check in registry.OF_ARGUMENTS}


@dataclass(frozen=True, eq=False)
class Audit:
    """What the checks have found so far. Each step returns a new one."""

    #: The names that ``skip_checks=`` gave.
    skip: frozenset[str]
    #: The findings of each check that applies. A skipped one has none.
    findings: Mapping[str, tuple[Finding, ...]] = field(default_factory=dict)
    #: What the findings' cells refer to. It is None until the table is made.
    analyses: Analyses | None = None

    # The steps

    @classmethod
    def of_arguments(cls, given: Given, skip_checks: Any) -> Audit:
        """Check what was read, and warn."""
        audit = cls(registry.names_to_skip(skip_checks))._after(registry.OF_ARGUMENTS, given)
        audit._warn(registry.OF_ARGUMENTS)
        return audit

    def of_built(self, given: Given, analyses: Analyses) -> Audit:
        """Check the analyses, warn, and refuse a single analysis that has no answer."""
        findings = {
            name: tuple(_in_cells(each, given, analyses.table) for each in found)
            for name, found in self.findings.items()
        }
        audit = Audit(self.skip, findings, analyses)
        audit = audit._after(registry.OF_BUILDING, Built(given, analyses))
        audit = audit._after(registry.OF_ANALYSES, analyses)
        audit._warn(registry.OF_BUILDING + registry.OF_ANALYSES)
        try:
            analyses.require_usable()
        except DataError as error:  # a warning may have named the cause
            causes = [message.text for message in audit.messages() if message.is_warning]
            raise DataError(" ".join([str(error), *causes])) from None
        return audit

    def of_part(self, analyses: Analyses, first_cell: int) -> Audit:
        """The audit of one analysis of a batch, whose cells start here. It has warned already."""
        cells = range(first_cell, first_cell + len(analyses.table.nobs))
        findings = {name: _within(found, cells) for name, found in self.findings.items()}
        return Audit(self.skip, findings, analyses)

    def of_common(self, analyses: Analyses) -> Audit:
        """The audit of the same table under a common model. Only new warnings are issued."""
        audit = replace(self, analyses=analyses)._after(registry.OF_ANALYSES, analyses)
        warned = {message.check for message in self.messages() if message.is_warning}
        audit._warn(check for check in registry.OF_ANALYSES if check.name not in warned)
        return audit

    def warn_of_method(self, *fits: Fit) -> None:
        """Issue the warnings of methods that the caller has just chosen."""
        for fit in fits:
            Audit(self.skip)._after(registry.OF_METHOD, fit)._warn(registry.OF_METHOD)

    def complete(self, fit: Fit) -> Audit:
        """Add the checks of a method, and those that only a report needs."""
        return self._after(registry.OF_METHOD + registry.OF_REPORT, fit)

    def _after(self, checks: Iterable[Check[Subject]], subject: Subject) -> Audit:
        findings = dict(self.findings)
        with np.errstate(all="ignore"):  # a NaN compares as false, and so finds nothing
            for check in checks:
                findings.pop(check.name, None)
                if check.applies(subject):
                    is_skipped = check.name in self.skip
                    findings[check.name] = () if is_skipped else tuple(check.find(subject))
        return Audit(self.skip, findings, self.analyses)

    def _warn(self, checks: Iterable[Check[Any]]) -> None:
        for check in checks:
            for message in self._messages(check.name):
                if message.is_warning:
                    warn(message.text, message.kind)

    # What was found

    def _messages(self, name: str) -> list[Message]:
        if not (findings := self.findings.get(name)):
            return []
        # These warned before there were cells to name, and a report repeats them word for word.
        analyses = None if name in _OF_ARGUMENTS else self.analyses
        return messages(registry.CHECKS[name], findings, analyses)

    def messages(self) -> list[Message]:
        """Every warning and note."""
        return [message for name in self.findings for message in self._messages(name)]

    @property
    def skipped(self) -> list[str]:
        """The checks that apply, and were skipped."""
        return [name for name in self.findings if name in self.skip]

    def warnings(self, fit: Fit) -> list[str]:
        """The text of every warning that the data and the method gave."""
        found = self._after(registry.OF_METHOD, fit).messages()
        return [message.text for message in found if message.is_warning]

    def marked(self, analyses: Analyses) -> Array:
        """A mask of the answers that a grave finding concerns, unless it is about all the data."""
        is_concerned = np.zeros(len(analyses.table.nobs), dtype=bool)
        for finding in chain(*self.findings.values()):
            if finding.is_grave and finding.cells is not None:
                is_concerned[finding.cells] = True
        return np.bincount(analyses.answer, is_concerned[analyses.cells], len(analyses)) > 0

    def row_notes(self, fit: Fit) -> dict[int, str]:
        """The text for a frame's ``note`` column, by answer."""
        return row_notes(self._after(registry.OF_METHOD, fit).findings, fit.analyses)

    def frame(self) -> pd.DataFrame:
        """The frame that `Results.checks` documents."""
        rows = []
        for name in self.findings:
            found = self._messages(name)
            outcome = "skipped" if name in self.skip else "passed"
            if found:
                outcome = "warning" if any(each.is_warning for each in found) else "note"
            rows.append((name, outcome, " ".join(each.text for each in found)))
        return pd.DataFrame(rows, columns=["check", "outcome", "message"])


def _in_cells(finding: Finding, given: Given, table: GroupTable[Any]) -> Finding:
    """A finding about some rows, as one about the cells of their analyses."""
    if finding.rows is None:
        return finding
    analyses = np.unique(given.analysis[finding.rows])
    cells = None
    if table.keys is not None and analyses.min(initial=0) >= 0:
        cells = np.flatnonzero(np.isin(table.analysis, analyses))
    return finding._replace(rows=None, cells=cells)


def _within(findings: Iterable[Finding], cells: range) -> tuple[Finding, ...]:
    """The findings that concern some adjacent cells, which are numbered from 0 again."""
    kept = []
    for finding in findings:
        if finding.cells is None:
            kept.append(finding)
        elif finding.cells[0] < cells.stop and finding.cells[-1] >= cells.start:
            own = finding.cells[(finding.cells >= cells.start) & (finding.cells < cells.stop)]
            kept += [finding._replace(cells=own - cells.start)] if own.size else []
    return tuple(kept)
