"""One value, unit or laboratory that makes most of a sum of squares. Nothing is removed.

`shares` has the test. `groups` and `studies` say what the pieces are in each kind of model.
"""

from collections.abc import Iterable

from ..._errors import ModelWarning
from ...analysis.analyses import Analyses
from ...designs.precision import StudyTable
from ...tables.sources import Observed
from ..base import Check, Finding
from .groups import group_findings
from .studies import study_findings


def _find(analyses: Analyses) -> Iterable[Finding]:
    if not analyses.usable.any():
        return []
    return (study_findings if isinstance(analyses.table, StudyTable) else group_findings)(analyses)


def _applies(analyses: Analyses) -> bool:
    spec = analyses.spec
    is_measured = "censored" not in spec.design.keywords
    return spec.parameter.is_spread and is_measured and isinstance(analyses.table.source, Observed)


CHECK = Check("dominant-value", ModelWarning, _find, _applies)
