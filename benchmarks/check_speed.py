"""What the checks cost, with and without unused columns.

python -m benchmarks.check_speed [--write]
python -m benchmarks.check_speed --against CHECKOUT    # in turns with another version
"""

import importlib.util
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import cvinfer

from .pages import publish_csv
from .timing import peak_bytes, ratio

#: A model, its formula and its keywords.
CALLS = {
    "Two groups": ("LognormalCVRatio", "y ~ g", {}),
    "Two means": ("GeometricMeanRatio", "y ~ g", {}),
    "Pairs": ("GeometricMeanRatio", "y ~ g", {"pair": "half_unit"}),
    "Replicates": ("LognormalCVRatio", "y ~ g", {"within": "unit"}),
    "Clusters": ("GeometricMean", "y ~ 1", {"cluster": "unit"}),
    "A precision study": ("LognormalPrecision", "y ~ unit/g", {}),
    "A batch": ("NormalCVRatio", "y ~ g", {"by": "set"}),
}
SIZES = (48, 4_800, 240_000)


def frame(size, used, unused):
    """Clean data with the columns that a call uses, and some that it does not."""
    rng = np.random.default_rng(0)
    row = np.arange(size)
    columns = {"y": rng.lognormal(3, 0.1, size), "g": np.where(row % 2, "b", "a")}
    columns |= {"half_unit": row // 2, "unit": row // 4, "set": row // 12}
    columns = {name: columns[name] for name in columns if name in used}
    if unused == "six":
        columns["site"] = rng.choice(["north", "south", "east"], size)
        columns["analyst"] = rng.choice([*"ABCDE"], size)
        columns["plate"] = rng.integers(8, size=size)
        columns["age"] = rng.integers(20, 80, size)
        columns["weight"] = rng.normal(70, 10, size)
        columns["barcode"] = [f"S{k:07d}" for k in row]
    elif unused == "a comment":
        columns["comment"] = [f"{k} {'word ' * 220}" for k in row]
    return pd.DataFrame(columns)


def cases():
    """Each case's description, and a function that fits it with a package and more keywords."""
    settings = [
        (name, size, unused) for name in CALLS for size in SIZES for unused in ("none", "six")
    ]
    for name, size, unused in [*settings, ("Two groups", 48_000, "a comment")]:
        model, formula, keywords = CALLS[name]
        data = frame(size, [*formula.replace("/", " ").split(), *keywords.values()], unused)

        def fit(package, model=model, formula=formula, data=data, keywords=keywords, **more):
            return getattr(package, model).from_formula(formula, data, **keywords, **more).fit()

        yield {"call": name, "rows": size, "unused columns": unused}, fit


def other_version(checkout):
    spec = importlib.util.spec_from_file_location("other", Path(checkout, "cvinfer/__init__.py"))
    sys.modules["other"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


def main(arguments):
    other = other_version(arguments[-1]) if "--against" in arguments else None
    rows = []
    for case, fit in cases():
        repeats = 31 if case["rows"] < 10_000 else 5
        checked, skipped = partial(fit, cvinfer), partial(fit, cvinfer, skip_checks=True)
        if other is None:
            relative, seconds = ratio(checked, skipped, repeats)
            case |= {"ms": 1e3 * seconds, "times skip_checks=True": relative}
            case["peak MB"] = peak_bytes(checked) / 1e6
        else:
            for name, work in (("checked", checked), ("skipped", skipped)):
                case[name], _ = ratio(work, partial(fit, other), repeats)
        rows.append(case)
    publish_csv("performance/checks.csv", pd.DataFrame(rows).round(2), "--write" in arguments)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(sys.argv)
