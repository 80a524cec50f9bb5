"""The check for structure that a call leaves out: units, materials, periods and interactions.

The model is restated as a regression (`sample.py`). Terms are added to it one at a time, and each
is judged by its F test and by the share of the residual variance that it removes (`evidence.py`).
The terms come from the call's own factors and from the unused columns (`columns.py`). `groups.py`
and `studies.py` propose them, and word the advice.
"""

from .check import structure_caveats, summary_caveats

__all__ = ["structure_caveats", "summary_caveats"]
