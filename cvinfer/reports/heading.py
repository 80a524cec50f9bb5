"""The lines at the top of every report: what was read, what was fitted and what is tested."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._errors import plural
from ..analysis.fit import Fit
from ..analysis.hypothesis import null_values
from ..inputs.columns.matching import keyed
from ..tables.sources import Observed
from . import wording
from .request import Request
from .simulation import draws_clause

#: The verbs of the null and of the alternative hypothesis.
_RELATIONS = {
    "two-sided": ("is", "is not"),
    "smaller": ("is at least", "is smaller than"),
    "larger": ("is at most", "is larger than"),
}


class Line(NamedTuple):
    key: str
    text: str


def data_lines(fit: Fit, request: Request, parts: str = "") -> list[Line]:
    """The model, the data and their design. `parts` is what the observations fall into."""
    analyses = fit.analyses
    dropped = analyses.table.source.dropped
    size = plural(analyses.total_nobs, "observation")
    if parts:
        size += f" in {parts}"
    if dropped.total:
        size += f"; {plural(dropped.total, dropped.entry)} dropped for missing values"
    lines = [
        Line("Model:", fit.spec.name),
        Line("Data:", f"{analyses.table.source.response or 'summary statistics'}; {size}"),
    ]
    design = analyses.description
    if design.line:
        lines.append(Line("Design:", design.line))
    source = analyses.table.source
    if isinstance(source, Observed) and (counts := source.level_counts()):
        levels = (f"{name} {count:,}" for name, count in counts.items())
        lines.append(Line("Levels:", "; ".join(levels)))
    if design.residual_cv is not None:
        lines.append(Line("Residual CV:", request.cv.write(design.residual_cv)))
    return lines


def _hypotheses(fit: Fit, request: Request) -> list[Line]:
    spec = fit.spec
    if spec.is_omnibus:
        return [
            Line("Null:", f"All groups have the same {spec.noun}."),
            Line("Alternative:", f"At least one group has a different {spec.noun}."),
        ]
    values = null_values(spec, request.value, fit.analyses.index)
    if values is None:
        return []
    scale = request.scale(spec)
    is_equality = bool(np.all(values == spec.question.null_value))
    if np.ndim(keyed(request.value)):
        value = "the value given for it"
    elif isinstance(request.value, str) and not (scale.in_percent or scale.root):
        value = request.value
    else:
        value = f"{values[0]:g}" if is_equality else scale.given(values[0])
    null, other = _RELATIONS[request.alternative]
    is_two_sided = request.alternative == "two-sided"
    gloss = f": the {spec.noun}s are equal" if is_equality and is_two_sided else ""
    return [
        Line("Null:", f"{wording.subject(fit.analyses)} {null} {value}{gloss}."),
        Line("Alternative:", f"It {other} {value}."),
    ]


def method_text(fit: Fit) -> str:
    """The method's name and description, and any draws that it made."""
    method = f"{fit.estimator.name} ({fit.remarks.description or fit.estimator.description})"
    draws = draws_clause(fit)
    return f"{method}; {draws}" if draws else method


def method_lines(fit: Fit, request: Request) -> list[Line]:
    """The method, its source, and the hypotheses if any is tested."""
    estimator = fit.estimator
    lines = [Line("Method:", method_text(fit))]
    if fit.remarks.source:
        lines.append(Line("Source:", fit.remarks.source))
    if not (estimator.data_needs.distribution or estimator.data_needs.inflation):
        lines.append(Line("Assumes:", "no distribution, only the same shape in every group"))
    if len(request.sides) == 1 and estimator.gives_interval:
        name = fit.spec.parameter.wording.bound_name
        lines.append(Line("Limit:", f"one-sided {request.sides[0]} {name}"))
    return lines + _hypotheses(fit, request)
