"""Structure that a call leaves out: units, materials, periods and interactions.

The model is restated as a regression (`baseline`) on a `sample` of its rows. Terms are added to it
one at a time, and each is judged by its F test and by the share of the residual variance that it
removes (`evidence`). The terms come from the call's own factors (`own_terms`) and from the unused
`columns`. `search` chooses among them, and `advice` says what to do about a column.
"""

from ..._errors import ModelWarning
from ..base import Check
from .search import find

CHECK = Check("omitted-structure", ModelWarning, find, lambda built: built.given.has_rows)
