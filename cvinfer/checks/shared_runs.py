"""A comparison of many features that were measured in the same few runs.

A bad run moves every feature at once, so the features are not the independent units that
``within=`` takes them for.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from .._errors import ModelWarning, quote
from ..numerics.arrays import Array
from ..numerics.codes import levels
from .base import FALSE_ALARMS, Check, Finding, Wording
from .given import Built
from .unused_columns import UnusedColumn

_LEAST_UNITS = 100
_LEAST_RUNS = 3
#: The columns are tried on at most about this many units.
_MOST_UNITS = 500

_SHARED = Wording(
    "The levels of {column} are shared by {n_units:,} units, and differ in {differences}.",
    "If they are runs, features in shared runs are not independent, and this comparison finds "
    "false differences. Fit the wide table instead, with a run in each row and a feature in each "
    "column, and use its profile().",
)
_SHARED_ALIKE = _SHARED._replace(evidence="The levels of {column} are shared by {n_units:,} units.")


def _pvalue(scores: Array, unit: Array, run: Array, group: Array) -> float:
    """The F test that the runs of each group have one mean score, given the scores' units."""
    scores = scores - (np.bincount(unit, scores) / np.bincount(unit))[unit]
    explained = (np.bincount(run, scores) ** 2 / np.bincount(run)).sum()
    df = run.max() - group.max()
    other_df = len(scores) - (unit.max() + 1) - df
    f = explained / df / (((scores**2).sum() - explained) / other_df)
    return float(special.fdtrc(df, other_df, f))


def _are_runs(column: UnusedColumn, unit: Array, group: Array) -> bool:
    """Whether a column has few levels, and each unit of a group meets each at most once."""
    if column.codes.min() < 0 or not _LEAST_RUNS <= len(column.labels) <= (unit.max() + 1) / 4:
        return False
    run = levels(group, column.codes)
    is_shared = np.median(np.bincount(run)) >= (unit.max() + 1) / (group.max() + 1) / 2
    return bool(is_shared and levels(unit, run).max() + 1 == len(unit))


def _find(built: Built) -> Iterator[Finding]:
    given, analyses = built
    table = analyses.table
    if not (given.unused.names and analyses.usable.any()):
        return
    n_units = len(given.rows.units["within"].labels)
    rows = table.observations()
    codes = given.rows.units["within"].codes[rows.row]
    at = np.flatnonzero((codes % -(-n_units // _MOST_UNITS) == 0) & np.isfinite(rows.values))
    if not at.size:
        return
    values, group = rows.values[at], levels(rows.cell[at])
    unit = levels(group, codes[at])
    columns = filter(None, (given.unused.read(name, rows.row[at]) for name in given.unused.names))
    column = next((each for each in columns if _are_runs(each, unit, group)), None)
    if column is None:
        return

    # Each unit's residuals are scaled to one size, so that its level and its own CV do not count.
    residuals = values - (np.bincount(unit, values) / np.bincount(unit))[unit]
    scores = np.nan_to_num(residuals / np.sqrt(np.bincount(unit, residuals**2))[unit])
    run = levels(group, column.codes)
    tests = {"mean": scores, "spread": scores**2}
    differ = [name for name in tests if _pvalue(tests[name], unit, run, group) < FALSE_ALARMS / 4]
    facts = {"column": quote(column.name), "n_units": n_units, "differences": " and ".join(differ)}
    yield Finding(_SHARED if differ else _SHARED_ALIKE, facts, is_grave=bool(differ))


def _applies(built: Built) -> bool:
    given = built.given
    if not (given.has_formula and given.spec.question.compares and "within" in given.rows.units):
        return False
    return len(given.rows.units["within"].labels) >= _LEAST_UNITS


CHECK = Check("shared-runs", ModelWarning, _find, _applies)
