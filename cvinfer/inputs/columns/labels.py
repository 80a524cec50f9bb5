"""Turn columns of labels into integer codes."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError, listing, quote, suggestion
from ...numerics.arrays import Array

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\xad"))


class Factor(NamedTuple):
    """Each row's position in `labels`, or −1 where it is missing. Every label occurs."""

    codes: Array
    labels: pd.Index


def tidy_label(label: object) -> object:
    """Undo what spreadsheets do to labels: stray or invisible spaces, and 1 read as 1.0."""
    if isinstance(label, str):
        visible = unicodedata.normalize("NFC", label).translate(_INVISIBLE)
        return " ".join(visible.split()) or None
    if isinstance(label, Decimal):  # as databases give numbers
        is_whole = label.is_finite() and label == label.to_integral_value()
        label = int(label) if is_whole else float(label)
    if isinstance(label, float):
        return None if np.isnan(label) else int(label) if label.is_integer() else label
    return None if label is pd.NA or label is pd.NaT else label


def _tidy_labels(distinct: list[object]) -> pd.Index:
    labels = [tidy_label(label) for label in distinct]
    kinds = {
        Real if isinstance(label, Real) else type(label) for label in labels if label is not None
    }
    if len(kinds) > 1:  # a spreadsheet column that mixes 1 and "1"
        text = [None if label is None else str(label) for label in labels]
        whole = all(entry is None or re.fullmatch(r"0|-?[1-9]\d*", entry) for entry in text)
        labels = [int(entry) if entry and whole else entry for entry in text]
    return pd.Index(labels, dtype=object, tupleize_cols=False)


def as_levels(names: list[object], titles: Any) -> pd.MultiIndex | None:
    """Names that are all tuples of one length, as levels."""
    paths = [tuple(map(tidy_label, name)) for name in names if isinstance(name, tuple)]
    depths = set(map(len, paths))
    if len(paths) < len(names) or len(depths) != 1 or min(depths) < 2:
        return None
    is_titled = titles is not None and len(titles) == len(paths[0])
    return pd.MultiIndex.from_tuples(paths, names=titles if is_titled else None)


def encode(column: pd.Series) -> Factor:
    """Code one column, in a Categorical's order or else sorted."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":  # nothing to tidy
        codes, distinct = pd.factorize(column.to_numpy(np.int64), sort=True)
        return Factor(codes, pd.Index(distinct, name=column.name))
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if categorical:
        codes = column.cat.codes.to_numpy()
        distinct = column.cat.categories
        used = np.bincount(codes.astype(np.intp) + 1, minlength=len(distinct) + 1)[1:] > 0
        entries = [label if keep else None for label, keep in zip(distinct, used, strict=True)]
    else:
        codes, distinct = pd.factorize(column)
        entries = distinct.tolist()
    recode, labels = pd.factorize(_tidy_labels(entries), sort=not categorical)
    index = pd.Index(labels.tolist(), name=column.name, tupleize_cols=False)
    return Factor(np.append(recode, -1).take(codes), index)


def cross(factors: Sequence[Factor]) -> Factor:
    """One level for each combination that occurs, labelled by a MultiIndex."""
    if len(factors) == 1:
        return factors[0]
    complete = np.logical_and.reduce([factor.codes >= 0 for factor in factors])
    combined = np.zeros(np.count_nonzero(complete), dtype=np.intp)
    for factor in factors:
        combined, _ = pd.factorize(
            combined * len(factor.labels) + factor.codes[complete], sort=True
        )
    example = np.zeros(combined.max(initial=-1) + 1, dtype=np.intp)
    example[combined] = np.flatnonzero(complete)
    codes = np.full(len(complete), -1)
    codes[complete] = combined
    levels = [factor.labels.take(factor.codes[example]) for factor in factors]
    return Factor(codes, pd.MultiIndex.from_arrays(levels))


def uncross(factor: Factor) -> list[Factor]:
    """The columns that `cross` combined. A row that lacked one label lacks them all."""
    codes, labels = factor
    if not isinstance(labels, pd.MultiIndex):
        return [factor]
    used = labels.remove_unused_levels()
    return [
        Factor(np.append(level_codes, -1)[codes], level)
        for level_codes, level in zip(used.codes, used.levels, strict=True)
    ]


def interaction(factors: Sequence[Factor]) -> Factor:
    """`cross`, with labels such as 'a:b'."""
    codes, labels = cross(factors)
    if len(factors) == 1:
        return Factor(codes, labels)
    parts = [labels.get_level_values(level).astype(str) for level in range(labels.nlevels)]
    name = ":".join(str(part.name or "group") for part in parts)
    return Factor(codes, pd.Index(map(":".join, zip(*parts, strict=True)), name=name))


def find_label(labels: pd.Index, wanted: object, *, or_position: bool = False) -> int:
    """The position of a reference group."""
    target = tidy_label(wanted)
    for candidates, key in ((labels.tolist(), target), (list(labels.astype(str)), str(target))):
        if key in candidates:
            return candidates.index(key)
    if or_position and isinstance(wanted, Integral) and -len(labels) <= int(wanted) < len(labels):
        return int(wanted) % len(labels)
    hint = "" if isinstance(wanted, Real) else suggestion(wanted, labels)
    raise DataError(
        f"The reference {quote(wanted)} is not one of the groups ({listing(labels, 8)}).{hint}"
    )
