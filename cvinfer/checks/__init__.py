"""Every warning and note about the data. Internal.

A check reads, and never changes an answer. Each has a file or a folder, which ends with its
`Check`. `registry` lists them, `audit` runs them and issues the warnings, and `messages` turns
their findings into text.
"""

from .audit import Audit
from .given import Given

__all__ = ["Audit", "Given"]
