"""A method that is known to miss its error rates in groups of these sizes."""

from collections.abc import Iterator
from dataclasses import dataclass

from .._errors import MethodWarning
from ..analysis.fit import Fit
from ..designs import NormalSamples
from ..inputs.remedies import as_typed
from .base import Check, Finding


@dataclass(frozen=True)
class Unsuitable(Finding):
    """An estimator, which may be a user's own, supplies the words."""

    text: str

    def evidence(self) -> str:
        return self.text


def _pooling(fit: Fit) -> Iterator[Finding]:
    """Each group's bias stays as groups are added, while the standard error shrinks."""
    spec, analyses = fit.spec, fit.analyses
    groups = analyses.size[analyses.usable]
    total = analyses.nobs[analyses.usable]
    default, *others = (name for name in spec.methods if name != "jackknife")
    if fit.estimator.name in others and ((groups > 5) & (groups**2 > 2 * (total - groups))).any():
        yield Unsuitable(
            f"With so many small groups, method {fit.estimator.name!r} is biased and its interval "
            f"can miss badly. Use {default!r}."
        )
    # Where only the likelihood is at hand, that holds for the default too.
    if "exact" not in spec.design.follow_up and ((groups >= 5) & (2 * groups**2 >= total)).any():
        yield Unsuitable(
            f"With so many small groups and {as_typed(spec.design.keywords)}, the common "
            f"{spec.noun} is biased, and its interval can miss more often than stated."
        )


def _is_miscalibrated(fit: Fit) -> bool:
    """Whether this is a default method that calibration finds wanting at these sizes."""
    known = fit.spec.is_miscalibrated
    is_default = fit.estimator.name == fit.spec.methods[0]
    if known is None or not (is_default and isinstance(fit.analyses.table.stats, NormalSamples)):
        return False
    return any(known(question.stats.nobs).any() for _, question in fit.analyses.questions())


def _find(fit: Fit) -> Iterator[Finding]:
    yield from map(Unsuitable, fit.remarks.warnings)
    if fit.spec.question.pools:
        yield from _pooling(fit)
    if _is_miscalibrated(fit):
        text = (
            f"In groups of these sizes, method {fit.estimator.name!r} does not keep both tails of "
            "the interval at their stated rate. 'rstar' is better calibrated."
        )
        yield Unsuitable(text, is_grave=False)


CHECK = Check("unsuitable-method", MethodWarning, _find)
