"""Redraw the manual's figures, by running the code that stands beside them.

python -m benchmarks.figures
"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from .pages import DOCS

if __name__ == "__main__":
    code = re.findall(r"```python\n(.*?)```", (DOCS / "reports.md").read_text("utf-8"), re.DOTALL)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(code), {})
        for figure in Path().glob("*.png"):
            shutil.copy(figure, DOCS)
