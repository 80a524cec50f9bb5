"""One table of several fits, with a row for each fit and parameter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.fit import Fit
from ..checks import Audit
from ..numerics.jobs import progress
from ..tables.table import Member
from . import wording
from .heading import method_text
from .jackknife import jackknife_notes
from .notes import Note, Rank, check_notes, common_notes, gravest_first
from .report import Report, Table
from .request import MOST_DIGITS, Request
from .simulation import with_floors
from .tables import as_deviations, pvalue_texts
from .wording import Scale


class _Row(NamedTuple):
    label: str
    nobs: str
    method: str
    estimate: str
    pvalue: str


def _default_names(fits: Sequence[Fit]) -> list[str]:
    """The fits' responses and titles, where these differ. Fits that look alike are numbered."""
    responses = [fit.analyses.table.source.response for fit in fits]
    titles = [wording.title(fit.analyses) for fit in fits]
    varying = [texts for texts in (responses, titles) if len(set(texts)) > 1]
    names = [", ".join(filter(None, (texts[k] for texts in varying))) for k in range(len(fits))]
    rows = {
        (name, fit.estimator.name, *fit.analyses.terms)
        for name, fit in zip(names, fits, strict=True)
    }
    if len(rows) == len(fits):
        return names
    return [f"({number}) {name}".strip() for number, name in enumerate(names, 1)]


def _estimate_text(scale: Scale, estimate: float, error: float, lower: float, upper: float) -> str:
    """'3.02 (2.28, 4.03)', with more digits if the two limits would otherwise look the same."""
    if np.isnan(lower):
        return scale.write(estimate)
    digits = wording.digits_for(estimate, error)
    limits = [scale.limit(end, estimate, digits, error) for end in (lower, upper)]
    if limits[0] == limits[1] and scale.digits and scale.digits < MOST_DIGITS:
        finer = scale._replace(digits=scale.digits + 1)
        return _estimate_text(finer, estimate, error, lower, upper)
    return wording.interval("{} ({}, {})", scale.write(estimate, digits, error), *limits)


def _rows(fit: Fit, request: Request) -> Iterator[_Row]:
    """A row for each estimate and, after those, one for any test of equality."""
    estimated = fit.estimated
    frame = with_floors(estimated, estimated.frame(request.alpha), request.alternative)
    scale = request.scale(estimated.spec)
    labels = wording.label_text(frame.index)
    if fit.analyses.table.member is Member.ROW:
        labels = [f"{label} {scale.root or fit.spec.noun}" for label in labels]
        frame = as_deviations(frame) if scale.root else frame
    figures = frame[["estimate", "std_err", "lower", "upper"]].to_numpy()
    pvalues = pvalue_texts(frame, request)
    for label, nobs, own, pvalue in zip(labels, frame["nobs"], figures, pvalues, strict=True):
        yield _Row(label, str(nobs), estimated.estimator.name, _estimate_text(scale, *own), pvalue)
    if fit.spec.is_omnibus:
        test = with_floors(fit, fit.frame(None), request.alternative)
        nobs = str(fit.analyses.total_nobs)
        (pvalue,) = pvalue_texts(test, request)
        yield _Row(f"equal {fit.spec.noun}s", nobs, fit.estimator.name, "-", pvalue)


def _caveats(fit: Fit, audit: Audit, request: Request) -> list[str]:
    """The fit's design, and the notes of its own report on the data and on doubtful answers."""
    frame = with_floors(fit, fit.frame(request.alpha), request.alternative)
    estimates = fit.estimated.frame(request.alpha)
    notes = check_notes(fit, audit)
    notes += common_notes(fit, frame, estimates, np.arange(len(estimates)), request)
    labels = wording.label_text(frame.index)
    notes += jackknife_notes(fit, frame, np.arange(len(frame)), labels, request)
    if design := fit.analyses.description.line:
        notes.append(Note(Rank.DATA, f"Design: {design}."))
    return gravest_first(note for note in notes if note.rank <= Rank.DATA)


def _method_note(fit: Fit) -> str:
    source = f" Source: {fit.remarks.source}." if fit.remarks.source else ""
    return f"Method {method_text(fit)}.{source}"


def _named(name: str, text: str) -> str:
    return f"{name}: {text}" if name else text


def comparison_report(
    fits: Sequence[Fit], audits: Sequence[Audit], names: Sequence[str] | None, request: Request
) -> Report:
    """The table that `summary_table` documents."""
    titles = [wording.title(fit.analyses) for fit in fits]
    is_one_model = len(set(titles)) == 1
    rows = []
    notes = []
    named = zip(names or _default_names(fits), fits, audits, strict=True)
    for name, fit, audit in progress(named, len(fits), "summary"):
        rows += [row._replace(label=_named(name, row.label)) for row in _rows(fit, request)]
        notes += [_named(name, note) for note in _caveats(fit, audit, request)]
    if names and not is_one_model:
        notes.append(". ".join(map(_named, names, titles)) + ".")
    notes += [_method_note(each) for fit in fits for each in (fit.estimated, fit)]

    header = ["", "n", "method", f"estimate ({wording.level(request.alpha)} CI)", "p-value"]
    if all(row.pvalue == "-" for row in rows):
        header.pop()
    # Several tests of one equality model have the same rows for its groups.
    table = Table([row[: len(header)] for row in dict.fromkeys(rows)], header)
    title = titles[0] if is_one_model else "Estimates and confidence intervals"
    return Report(title, [table], list(dict.fromkeys(notes)))
