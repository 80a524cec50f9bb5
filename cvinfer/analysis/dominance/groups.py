"""What dominates the spread of a group, or the spread that several groups share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._errors import quote
from ...designs.jackknife import SumsOfSquares
from ...numerics.arrays import Array
from ...parameters import Measure, Parameter
from ...questions import narrow
from ...tables.sources import Observations, Observed
from ...tables.table import GroupTable
from ..spec import Spec
from .screen import suspect_analyses
from .shares import Dominant, Finding, dominant_pieces, rounding_variance, value_names

#: A difference of two sums of squares is 0 if it is under this share of them.
_ROUNDING = 1e-13


def _estimates(sums: SumsOfSquares, parameter: Parameter) -> Array:
    """Each sample's CV or variance. A normal CV pools its units' c², and not McKay's statistics."""
    squares = sums.units.squares
    if parameter.divides_by_mean:
        squares = squares / (1 - squares / (sums.units.df + 1))
    mean_square = np.bincount(sums.units.sample, squares, len(sums.df)) / sums.df
    return np.exp(parameter.log_value(np.ones(len(sums.df)), mean_square))


def _estimates_without(
    rows: Observations, sample_of_cell: Array, samples: Array, found: Dominant, parameter: Parameter
) -> Array:
    """The estimate of each of some samples, less one piece each. A value takes its partner."""
    slot_of_sample = np.full(sample_of_cell.max() + 1, -1)
    slot_of_sample[samples] = np.arange(len(samples))
    slot_of_cell = slot_of_sample[sample_of_cell]
    own = np.flatnonzero(slot_of_cell[rows.cell] >= 0)
    slot = slot_of_cell[rows.cell[own]]
    piece = found.position[slot]
    same_unit = rows.unit[own] == rows.unit[piece]
    if rows.has_pairs:
        same_value = rows.pair[own] == rows.pair[piece]
    else:
        same_value = own == piece
        same_unit &= rows.cell[own] == rows.cell[piece]
    rest = rows.take(own[~np.where(found.is_unit[slot], same_unit, same_value)])
    sums = SumsOfSquares.of(rest, len(sample_of_cell), relative=parameter.divides_by_mean)
    return _estimates(sums.pooled(np.maximum(slot_of_cell, 0), len(samples)), parameter)


def _unit_names(table: GroupTable[Any], source: Observed, position: Array) -> list[str]:
    """What a message calls the units of some observations. Without any, a group is one."""
    rows = source.observations
    for keyword, (codes, labels) in source.labels.factors.items():
        if rows.has_units and np.array_equal(codes[rows.row], rows.unit):
            noun = labels.name or ("unit" if keyword == "within" else keyword)
            return [f"{noun} {quote(label)}" for label in labels[rows.unit[position]]]
    return [f"group {quote(label)}" for label in table.labels[table.group[rows.cell[position]]]]


def _subjects(spec: Spec, table: GroupTable[Any], found: Dominant) -> list[str]:
    """The start of each sentence: whose spread is dominated, and by what."""
    source = narrow(table.source, Observed)
    rows = source.observations
    names = np.array(value_names(source, found.position, spec.parameter), dtype=object)
    if found.is_unit.any():
        names[found.is_unit] = _unit_names(table, source, found.position[found.is_unit])
    if len(table.labels) == 1:
        return [f"The spread is dominated by {name}" for name in names]

    groups = map(quote, table.labels[table.group[rows.cell[found.position]]])
    if not spec.question.pools:
        return [
            f"The spread of group {group} is dominated by {name}"
            for group, name in zip(groups, names, strict=True)
        ]
    is_group = found.is_unit & (not rows.has_units)
    return [
        f"The spread is dominated by {name}{'' if whole else f' of group {group}'}"
        for group, name, whole in zip(groups, names, is_group, strict=True)
    ]


def _contrasts(
    spec: Spec, cells: Array, found: Dominant, own: Array, others: Callable[[Array], Array]
) -> Array:
    """Ratios or differences, given the estimates of the groups that hold the pieces.

    `cells` lists each analysis's two groups in turn, and `others` estimates some cells.
    """
    entry_of_cell = np.zeros(cells.max() + 1, dtype=np.intp)
    entry_of_cell[cells] = np.arange(len(cells))
    entry = entry_of_cell[found.sample]
    other = others(cells[entry ^ 1])
    first, second = np.where(entry % 2 == 0, (own, other), (other, own))
    return first / second if spec.question.is_ratio else first - second


def group_findings(
    spec: Spec, table: GroupTable[Any], cells: Array, write: Callable[[float], str]
) -> dict[int, Finding]:
    """For each cell that holds a dominant piece: what it is, and the estimate without it."""
    is_suspect = suspect_analyses(spec, table, cells)[table.analysis]
    if not is_suspect.any():
        return {}
    if not is_suspect.all():
        rows = table.observations()
        table = table.with_observations(rows.take(np.flatnonzero(is_suspect[rows.cell])))
    return _findings(spec, table, cells[is_suspect[cells]], write)


def _findings(
    spec: Spec, table: GroupTable[Any], cells: Array, write: Callable[[float], str]
) -> dict[int, Finding]:
    parameter = spec.parameter
    rows = table.observations()
    sums = SumsOfSquares.of(rows, len(table.nobs), relative=parameter.divides_by_mean)
    sample_of_cell = np.arange(len(table.nobs))
    analysis = table.analysis
    if spec.question.pools:
        sums = sums.pooled(table.analysis, table.n_analyses)
        sample_of_cell = table.analysis
        analysis = np.arange(table.n_analyses)
    usable = np.bincount(sample_of_cell[cells], minlength=len(analysis)) > 0

    def rounding(wanted: Array) -> Array:
        is_cv = parameter.measure is Measure.CV
        return rounding_variance(rows.values, sample_of_cell[rows.cell], wanted, parameter, is_cv)

    # After a regression, only a single value's share is known without refitting.
    is_regressed = "covariates" in spec.design.keywords
    found = dominant_pieces(sums, analysis, usable, rounding, tests_units=not is_regressed)
    if not found.sample.size:
        return {}

    estimates = _estimates(sums, parameter)
    total = sums.total[found.sample]
    if is_regressed:
        rest = np.where(found.squares < (1 - _ROUNDING) * total, total - found.squares, 0)
        rest /= sums.df[found.sample] - 1
        without = np.exp(parameter.log_value(np.ones(len(rest)), rest))
    else:
        without = _estimates_without(rows, sample_of_cell, found.sample, found, parameter)

    noun = f"common {spec.noun}" if spec.question.pools else spec.noun
    if not spec.question.pools and len(table.labels) > 1:
        noun = f"group's {noun}"
    texts = [
        f"{subject}, with {min(share, 0.99):.0%}{' or more' if share > 0.99 else ''} of the sum of "
        f"squares. Without it the {noun} is {write(new)}, not {write(old)}"
        for subject, share, new, old in zip(
            _subjects(spec, table, found),
            (found.squares / total).tolist(),
            without.tolist(),
            estimates[found.sample].tolist(),
            strict=True,
        )
    ]
    if spec.is_pair:

        def others(partners: Array) -> Array:
            if not rows.has_pairs:
                return estimates[partners]
            return _estimates_without(rows, sample_of_cell, partners, found, parameter)

        show = "{:.3g}".format if spec.question.is_ratio else write
        contrasts = _contrasts(spec, cells, found, without, others).tolist()
        texts = [
            f"{text}, and the {spec.question.phrases.answer} is {show(contrast)}"
            for text, contrast in zip(texts, contrasts, strict=True)
        ]
    held_by = rows.cell[found.position].tolist()
    return {
        cell: Finding(f"{text}.", pvalue)
        for cell, text, pvalue in zip(held_by, texts, found.pvalue.tolist(), strict=True)
    }
