"""Structure that a call leaves out: units, materials, periods and interactions.

The model is restated as a regression on a `sample` of its rows. Terms are added to it one at a
time, and each is judged by its F test and by the share of the residual variance that it removes
(`evidence`). `groups` and `studies` propose the terms, from the call's own factors and from the
unused `columns`. `search` chooses among them, and `advice` says what to do.
"""

from ..._errors import ModelWarning
from ...designs.precision import StudyTable
from ..base import Check
from ..given import Built
from .search import find


def _applies(built: Built) -> bool:
    return built.given.has_rows or isinstance(built.analyses.table, StudyTable)


CHECK = Check("omitted-structure", ModelWarning, find, _applies)
