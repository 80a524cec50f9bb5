"""Write measured figures into the manual, so that each stands in one place."""

import os
import platform
import re
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

DOCS = Path(__file__).parents[1] / "docs"


def markdown(frame):
    """A frame's columns as a Markdown table, without its index or any blank column."""
    frame = frame.loc[:, (frame != "").any()]
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def machine():
    """The hardware and versions, in one sentence."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"Measured on {os.cpu_count()} cores ({named[1] if named else platform.machine()}), "
        f"{platform.system()}, with Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__} and pandas {pd.__version__}."
    )


def publish_csv(path, frame, write):
    """Write a table that is too long for a page to its file under docs/, or else print it."""
    if write:
        (DOCS / path).parent.mkdir(exist_ok=True)
        frame.to_csv(DOCS / path, index=False, lineterminator="\n")
    else:
        print(frame.to_csv(index=False))


def publish(page, blocks, write):
    """Print the blocks and, if asked, put each between its markers on a page of the manual."""
    print(*blocks.values(), sep="\n\n")
    if not write:
        return
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, block in blocks.items():
        start, end = f"<!-- {name} -->", f"<!-- end {name} -->"
        before, rest = text.split(start)
        text = f"{before}{start}\n\n{block}\n\n{end}{rest.split(end)[1]}"
    (DOCS / page).write_text(text, encoding="utf-8")
