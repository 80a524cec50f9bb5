"""Notice the columns and rows of a grid that hold no measurements: labels, means and SDs."""

import numpy as np
import pandas as pd

from ..._errors import Caveat, listing, quote
from ...numerics.arrays import Array
from ..columns.numbers import decimals
from . import names

DROP_OR_INDEX = "Drop it or, if it labels the rows, use .set_index()."


def summary_column_caveats(data: pd.DataFrame, numbers: Array, groups: str) -> list[Caveat]:
    """Query columns and rows that look like labels, or were computed from the others."""
    by_row = groups == "rows"
    labels = _named_labels(data.columns, not by_row) | [_counts_rows(c) for c in numbers.T]
    computed = _named_computed(data.columns, not by_row, by_row)
    computed |= _are_statistics(numbers, labels | computed) | _is_total(data.columns, numbers)
    filled = ~np.isnan(numbers).all(axis=0)
    texts = []
    for position in np.flatnonzero(filled & (computed | labels)):
        kind = "computed from the others" if computed[position] else "like a label"
        texts.append(
            f"Column {quote(data.columns[position])} looks {kind}, but is used as measurements. "
            f"{DROP_OR_INDEX}"
        )

    computed_rows = _named_computed(data.index, by_row, False) | _is_total(data.index, numbers.T)
    if not by_row:
        computed_rows |= _are_statistics(numbers.T, computed_rows)
    if computed_rows.any():
        texts.append(
            f"Row {listing(data.index[computed_rows])} looks computed from the others, but is "
            "used as measurements. Drop it."
        )
    return [Caveat(text) for text in texts]


def _named_computed(index: pd.Index, are_groups: bool, are_replicates: bool) -> Array:
    """Names such as 'Mean' or '%CV', unless all of them have that word."""
    if index.dtype.kind != "O":
        return np.zeros(len(index), dtype=bool)
    found = [names.computed_words(name, are_groups, are_replicates) for name in index]
    shared = set.intersection(*found) if found else set()
    return np.array([bool(each - shared) for each in found], dtype=bool)


def _named_labels(index: pd.Index, are_groups: bool) -> Array:
    """Names such as 'Animal No' or 'Dose (mg)', unless others differ only in their brackets."""
    named = np.array([names.is_label(name, are_groups) for name in index], dtype=bool)
    return named & ~pd.Index([names.without_unit(name) for name in index]).duplicated(keep=False)


def _is_total(index: pd.Index, numbers: Array) -> Array:
    """Whether the last column is named 'Total', and is the sum of the others."""
    total = np.zeros(len(index), dtype=bool)
    if len(index) > 2 and names.is_total(index[-1]):
        total[-1] = np.allclose(np.nansum(numbers[:, :-1], axis=1), numbers[:, -1], 0.01, 0)
    return total


def _are_statistics(numbers: Array, suspect: Array) -> Array:
    """Which of the last few columns are the mean, SD or CV of the replicates before them."""
    found = np.zeros_like(suspect)
    for column in range(max(2, len(found) - 5), len(found)):
        replicates = numbers[:, :column][:, ~(suspect | found)[:column]]
        with np.errstate(all="ignore"):
            found[column] = _is_statistic(numbers[:, column], pd.DataFrame(replicates))
    return found


def _is_statistic(column: Array, replicates: pd.DataFrame) -> bool:
    sd = replicates.std(axis=1).to_numpy()
    usable = np.isfinite(column) & (sd > 0)
    if usable.sum() < 3:
        return False
    shown = column[usable]
    sd = sd[usable]
    mean = replicates.mean(axis=1).to_numpy()[usable]
    if is_mean(shown, mean, sd):
        return True
    return any(is_rounded(shown, spread) for spread in (sd, sd / mean, 100 * sd / mean))


def is_mean(shown: Array, mean: Array, sd: Array) -> bool:
    """Whether some numbers lie far closer to the means of samples than new values would."""
    return bool((np.abs(shown - mean) <= 0.05 * sd + 1e-12 * np.abs(mean)).all())


def is_rounded(shown: Array, exact: Array) -> bool:
    """Whether some numbers are others rounded. A few whole numbers may be so by chance."""
    places = decimals(shown)
    slack = np.minimum(0.5 * 10.0**-places, 0.35 * np.abs(exact)) + 0.01 * np.abs(exact)
    return bool((places or len(shown) > 4) and (np.abs(shown - exact) <= slack).all())


def _counts_rows(values: Array) -> bool:
    """Whether a column counts up in ones, or holds 1, 2, 3, ... in any order."""
    values = values[~np.isnan(values)]
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    from_one = values.min() in (0, 1)
    is_long = len(values) >= 6
    steps = np.diff(np.sort(values) if from_one and is_long else values)
    return bool((from_one or is_long) and (steps == 1).all())
