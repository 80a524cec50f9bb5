"""Build a `GroupTable` from published sizes, means and spreads."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._errors import DataError, listing, quote
from ..inputs.arguments import Arguments
from ..inputs.rows import LARGEST
from ..numerics.arrays import Array
from .sources import Summarised
from .stats import GroupStats
from .table import GroupTable, RawScale

_SPREADS = ("std", "cv", "log_std")
_MOST_NOBS = 1e15


@dataclass(frozen=True, eq=False)
class Summaries:
    """``from_summary``'s arguments, with one entry for each cell; None where not given."""

    nobs: Array
    mean: Array | None = None
    std: Array | None = None
    cv: Array | None = None
    log_mean: Array | None = None
    log_std: Array | None = None
    geometric_mean: Array | None = None
    geometric_std: Array | None = None
    corr: Array | None = None

    @property
    def given(self) -> dict[str, Array]:
        return {name: values for name, values in vars(self).items() if values is not None}

    @property
    def raw_mean(self) -> Array | None:
        """The mean of the unlogged data, if the arguments state or imply it."""
        if self.mean is None and self.std is not None and self.cv is not None:
            return self.std / self.cv
        return self.mean

    @property
    def raw_cv(self) -> Array | None:
        """Likewise their CV."""
        if self.std is not None and self.mean is not None:
            return self.std / self.mean
        return self.cv

    def restated(self, nobs: Array, ddof: float, log_base: float | None) -> Summaries:
        """With natural logs in place of other logs and geometric figures, and divisor n − 1."""
        unit = 1.0 if log_base is None else np.log(log_base)
        widening = np.sqrt((nobs - ddof) / (nobs - 1))
        log_mean = _times(self.log_mean, unit)
        log_std = _times(self.log_std, unit)
        if self.geometric_mean is not None:
            log_mean = np.log(self.geometric_mean)
        if self.geometric_std is not None:
            log_std = np.log(self.geometric_std)
        return replace(
            self,
            nobs=nobs.astype(int),
            log_mean=log_mean,
            log_std=_times(log_std, widening),
            std=_times(self.std, widening),
            cv=_times(self.cv, widening),
        )


def _times(values: Array | None, factor: Array | float) -> Array | None:
    return None if values is None else values * factor


class Needs(NamedTuple):
    """What a model must learn from summaries."""

    lognormal: bool
    #: Whether it needs a mean; and whether its spread is a CV, rather than an SD.
    mean: bool
    cv: bool

    @property
    def keywords(self) -> str:
        if self.mean:
            return (
                "log_mean= with log_std=, geometric_mean= with geometric_std= or cv=, "
                "or mean= with std= or cv="
            )
        if not self.cv:
            return "std=, or mean= with cv="
        if self.lognormal:
            return "cv=, or mean= with std=, or log_std= or geometric_std="
        return "cv=, or mean= with std="


class _Rule(NamedTuple):
    """The cells in which a statistic breaks a requirement."""

    name: str
    broken: Array
    requirement: str


def _range_rules(summaries: Summaries, needs: Needs) -> list[_Rule]:
    """Most basic first."""
    nobs = summaries.nobs
    rules = [
        _Rule("nobs", ~((nobs >= 0) & (nobs % 1 == 0)), "a whole number of observations"),
        _Rule("nobs", nobs > _MOST_NOBS, "at most 1e15"),
    ]
    for name, values in summaries.given.items():
        rules.append(_Rule(name, ~np.isfinite(values) & (nobs > 1), "a finite number"))
        if name in _SPREADS:
            rules.append(_Rule(name, values < 0, "zero or more"))
        if name == "mean" and needs.cv:
            rules.append(_Rule(name, values <= 0, "positive, as a CV or a lognormal mean needs"))
        if name == "geometric_mean":
            rules.append(_Rule(name, values <= 0, "positive"))
        if name == "geometric_std":
            rules.append(_Rule(name, values < 1, "1 or more: it is the factor exp(log_std)"))
        if name == "corr":
            rules.append(_Rule(name, np.abs(values) >= 1, "strictly between -1 and 1"))
    if summaries.mean is not None and summaries.std is not None and summaries.cv is not None:
        agrees = np.isclose(summaries.std, summaries.cv * summaries.mean, rtol=0.05, atol=0)
        rules.append(_Rule("cv", ~agrees & (nobs > 1), "std/mean; give two of the three"))
    return rules


def _size_rules(summaries: Summaries, needs: Needs) -> list[_Rule]:
    """For the statistics whose squares would lose digits or overflow."""
    squared = ["cv", "log_std"] if needs.lognormal else ["cv", "log_std", "mean", "std"]
    given = summaries.given
    sizes = {name: given[name] for name in squared if name in given}
    mean = summaries.raw_mean
    cv = summaries.raw_cv
    if cv is not None and summaries.std is not None:
        sizes["std/mean"] = cv
    if cv is not None and mean is not None and not needs.lognormal:
        sizes |= {"mean": mean, "std": mean * cv}

    requirement = "between 1e-150 and 1e140 in magnitude. Rescale the data"
    rules = []
    for name, size in sizes.items():
        extreme = (abs(size) < 1e-150) | (abs(size) > LARGEST)
        rules.append(_Rule(name, extreme & np.isfinite(size) & (size != 0), requirement))
    return rules


def _faults(summaries: Summaries, needs: Needs, arguments: Arguments) -> dict[int, str]:
    labels = arguments.labels
    given = summaries.given
    faults: dict[int, str] = {}
    for name, broken, requirement in _range_rules(summaries, needs) + _size_rules(summaries, needs):
        for cell in np.flatnonzero(broken).tolist():
            shown = f"{name} = {given[name][cell]:g}" if name in given else f"an implied {name}"
            group = f"Group {quote(labels[cell % len(labels)])}"
            owner = "This analysis" if name == "corr" else group
            faults.setdefault(cell, f"{owner} has {shown}, which must be {requirement}.")
    if arguments.keys is None:
        for cell in np.flatnonzero(summaries.nobs == 0).tolist():
            faults[cell] = f"Group {quote(labels[cell])} has nobs = 0. Leave it out."
    return faults


class _Moments(NamedTuple):
    """Summaries on the model's scale, with what was missing there matched from the other."""

    stats: GroupStats
    source: Summarised
    raw: RawScale | None = None


def _log_moments(summaries: Summaries, needs: Needs) -> _Moments | None:
    """None if the summaries do not determine them."""
    raw_mean = summaries.raw_mean
    cv = summaries.raw_cv
    if summaries.log_std is not None:
        variance = summaries.log_std**2
    elif cv is not None:
        variance = np.log1p(cv**2)
    else:
        return None

    mean = summaries.log_mean
    if mean is None and raw_mean is not None:
        mean = np.log(raw_mean) - variance / 2
    if mean is None and needs.mean:
        return None
    source = Summarised(
        has_mean=mean is not None,
        matched_logs=summaries.log_std is None or (needs.mean and summaries.log_mean is None),
        matched_raw=cv is None,
    )
    stats = GroupStats(summaries.nobs, np.zeros_like(variance) if mean is None else mean, variance)
    fitted = RawScale.fitted(stats)
    if raw_mean is None:
        raw_mean = fitted.mean if source.has_mean else np.full_like(variance, np.nan)
    return _Moments(stats, source, RawScale(raw_mean, fitted.cv if cv is None else cv))


def _raw_moments(summaries: Summaries, needs: Needs) -> _Moments | None:
    """None if the summaries do not determine them."""
    mean = summaries.raw_mean
    cv = summaries.raw_cv
    logs = _log_moments(summaries, needs)
    if logs is not None and logs.raw is not None:
        mean = logs.raw.mean if logs.source.has_mean else None
        cv = logs.raw.cv

    if summaries.std is not None and not needs.cv:
        spread = summaries.std
    elif cv is not None and mean is not None:
        spread = mean * cv
    elif cv is not None and needs.cv:
        spread = cv
    else:
        return None
    matched = summaries.raw_cv is None and spread is not summaries.std
    stats = GroupStats(summaries.nobs, np.ones_like(spread) if mean is None else mean, spread**2)
    return _Moments(stats, Summarised(has_mean=mean is not None, matched_raw=matched))


def _flattened(arguments: Arguments) -> Summaries:
    summaries = Summaries(**{name: array.flatten() for name, array in arguments.arrays.items()})
    if arguments.keys is None:
        return summaries
    # A table of many analyses leaves a gap where one lacks a group.
    gaps = [np.isnan(values) for name, values in summaries.given.items() if name != "corr"]
    return replace(summaries, nobs=np.where(np.logical_and.reduce(gaps), 0, summaries.nobs))


def tabulate_summaries(
    arguments: Arguments, needs: Needs, ddof: float, log_base: float | None
) -> GroupTable[GroupStats]:
    """Check the summaries, and restate them on the model's scale with divisor n − 1."""
    summaries = _flattened(arguments)
    with np.errstate(all="ignore"):
        faults = _faults(summaries, needs, arguments)
        nobs = np.where(summaries.nobs % 1 == 0, np.minimum(abs(summaries.nobs), _MOST_NOBS), 1)
        convert = _log_moments if needs.lognormal else _raw_moments
        moments = convert(summaries.restated(nobs, ddof, log_base), needs)
    if moments is None:
        given = [name for name in summaries.given if name != "nobs"]
        raise DataError(f"This model needs {needs.keywords}; got {listing(given, 8) or 'none'}.")
    analysis, group = np.divmod(np.arange(len(nobs)), len(arguments.labels))
    return GroupTable(
        labels=arguments.labels,
        keys=arguments.keys,
        analysis=analysis,
        group=group,
        nobs=moments.stats.nobs,
        stats=moments.stats,
        source=moments.source,
        raw=moments.raw,
        faults=faults,
    )
