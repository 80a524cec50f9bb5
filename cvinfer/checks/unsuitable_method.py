"""A method that is known to miss its error rates in groups of these sizes."""

from collections.abc import Iterator

from .._errors import MethodWarning
from ..analysis.fit import Fit
from ..designs import NormalSamples
from ..inputs.remedies import as_typed
from .base import Check, Finding, Wording

_BIASED_METHOD = Wording(
    "With so many small groups, method {method!r} is biased and its interval can miss badly.",
    "Use {default!r}.",
)
_BIASED_DESIGN = Wording(
    "With so many small groups and {keywords}, the common {noun} is biased, and its interval can "
    "miss more often than stated."
)
_MISCALIBRATED = Wording(
    "In groups of these sizes, method {method!r} does not keep both tails of the interval at "
    "their stated rate. 'rstar' is better calibrated."
)


def _pooling(fit: Fit) -> Iterator[Finding]:
    """Each group's bias stays as groups are added, while the standard error shrinks."""
    spec, analyses = fit.spec, fit.analyses
    groups = analyses.size[analyses.usable]
    total = analyses.nobs[analyses.usable]
    default, *others = (name for name in spec.methods if name != "jackknife")
    if fit.estimator.name in others and ((groups > 5) & (groups**2 > 2 * (total - groups))).any():
        yield Finding(_BIASED_METHOD, {"method": fit.estimator.name, "default": default})
    # Where only the likelihood is at hand, that holds for the default too.
    if "exact" not in spec.design.follow_up and ((groups >= 5) & (2 * groups**2 >= total)).any():
        facts = {"keywords": as_typed(spec.design.keywords), "noun": spec.noun}
        yield Finding(_BIASED_DESIGN, facts)


def _is_miscalibrated(fit: Fit) -> bool:
    """Whether this is a default method that calibration finds wanting at these sizes."""
    known = fit.spec.is_miscalibrated
    is_default = fit.estimator.name == fit.spec.methods[0]
    if known is None or not (is_default and isinstance(fit.analyses.table.stats, NormalSamples)):
        return False
    return any(known(question.stats.nobs).any() for _, question in fit.analyses.questions())


def _find(fit: Fit) -> Iterator[Finding]:
    for text in fit.remarks.warnings:  # the estimator's own words
        yield Finding(Wording("{text}"), {"text": text})
    if fit.spec.question.pools:
        yield from _pooling(fit)
    if _is_miscalibrated(fit):
        yield Finding(_MISCALIBRATED, {"method": fit.estimator.name}, is_grave=False)


CHECK = Check("unsuitable-method", MethodWarning, _find)
