"""Numbers and hypotheses, as a report states them."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analysis.analyses import Analyses
from ..analysis.model_spec import Spec
from ..numerics.arrays import Array

PVALUE_DIGITS = 3


def number(value: float, digits: int = 4) -> str:
    """Significant digits, in scientific notation where leading zeros would hide them."""
    if np.isnan(value):
        return "-"
    if value == 0 or np.isinf(value):
        return f"{value + 0:g}"
    if not 1e-3 <= abs(value) < 10 ** max(digits, 7):
        return f"{value:.{digits - 1}e}"
    rounded = abs(float(f"{value:.{digits - 1}e}"))
    return f"{value:.{max(digits - 1 - int(np.floor(np.log10(rounded))), 0)}f}"


def digits_for(value: float, error: float) -> int:
    """Enough digits of a value to show an uncertainty or spread of this size."""
    if not (np.isfinite(value) and 0 < error < abs(value)):
        return 4
    return int(np.clip(np.ceil(np.log10(abs(value) / error)) + 2, 4, 14))


def percentage(fraction: float, error: float = np.nan) -> str:
    """To one decimal, or to more if two significant digits or the standard error need them."""
    value = 100 * fraction
    if not 1e-3 <= abs(value) < 1e7:
        return number(value, 2) + ("%" if np.isfinite(value) else "")
    decimals = max(1, 1 - np.floor(np.log10(abs(float(f"{value:.1e}")))))
    if 0 < error < np.inf:
        decimals = np.clip(-np.floor(np.log10(100 * error)), decimals, decimals + 2)
    return f"{value:.{int(decimals)}f}%"


class Unbounded(str):
    """Text that holds a limit too far off to be of use. A report with any adds `NOTE`."""

    NOTE = (
        "A limit shown as inf, or with < or >, means that these data set no useful bound on "
        "that side."
    )


def interval(template: str, *limits: str) -> str:
    """Some limits in one piece of text, which is `Unbounded` if any of them is."""
    text = template.format(*limits)
    return Unbounded(text) if any(isinstance(limit, Unbounded) for limit in limits) else text


class Quantity(Enum):
    """The kinds of quantity that differ in how far off a useful limit can lie."""

    #: Also a difference of two CVs.
    CV = auto()
    RATIO = auto()
    #: Anything that has the data's units.
    OTHER = auto()

    def useful_size(self, estimate: float, error: float) -> tuple[float, float]:
        """The least and the greatest absolute value of a limit that is worth printing."""
        if self is Quantity.CV:
            return 0, 10 * max(abs(estimate), 1)
        if self is Quantity.RATIO:
            return min(estimate, 1) / 1000, max(estimate, 1) * 1000
        return 0, 1000 * np.fmax(abs(estimate), error)


class Scale(NamedTuple):
    """How the values of one quantity are written."""

    in_percent: bool = False
    #: What the square root is called, if the quantity is a variance or a ratio of two.
    root: str = ""
    #: The significant digits that the user asked for, if any.
    digits: int | None = None
    quantity: Quantity = Quantity.OTHER

    def write(self, value: float, digits: int = 4, error: float = np.nan) -> str:
        """A computed value. Unless the user set the digits, `digits` and its `error` do."""
        if self.digits is None:
            return percentage(value, error) if self.in_percent else number(value, digits)
        if self.in_percent and np.isfinite(value):
            return f"{self._replace(in_percent=False).write(100 * value)}%"
        return number(float(f"{value:.{self.digits}g}"), self.digits)

    def limit(self, value: float, estimate: float, digits: int = 4, error: float = np.nan) -> str:
        """A confidence limit. One too far off to be of use is shown as '> 1,000' or the like."""
        least, most = self.quantity.useful_size(estimate, error)
        if np.isinf(value):
            return Unbounded(number(value))
        if 0 < value < least:
            return Unbounded(f"< {10 ** np.ceil(np.log10(least)):g}")
        if abs(value) > most > 0:
            power = 10 ** np.floor(np.log10(most))
            bound = f"{100 * power:,.7g}%" if self.in_percent else f"{power:,.7g}"
            return Unbounded(f"> {bound}" if value > 0 else f"< -{bound}")
        return self.write(value, digits, error)

    def given(self, *values: float) -> str:
        """One or two values that the user gave, with all their digits."""
        typed = [f"{100 * v:.12g}%" if self.in_percent else f"{v:.12g}" for v in values]
        roots = " to ".join(f"{np.sqrt(value):.4g}" for value in values) if self.root else ""
        return " and ".join(typed) + (f" ({self.root} {roots})" if roots else "")


def pvalue(value: float, digits: int | None = None) -> str:
    """A p-value, however small, to three digits unless the user set them."""
    return "< 1e-290" if value < 1e-290 else number(value, digits or PVALUE_DIGITS)


def pvalue_bound(value: float) -> str:
    """A p-value that is known only to be at most this, rounded up: '< 0.002' or '< 0.0001'."""
    step = 10 ** np.floor(np.log10(value))
    if value < 1e-3:
        step *= 10
    return f"< {np.ceil(value / step - 1e-9) * step:g}"


def level(alpha: float) -> str:
    """A confidence level as a percentage."""
    return f"{100 * (1 - alpha):.10g}%"


def label_text(index: pd.Index) -> list[str]:
    """Each label of an index of any depth, as text."""
    levels = [index.get_level_values(i).astype(str) for i in range(index.nlevels)]
    return [", ".join(map(str, parts)) for parts in zip(*levels, strict=True)]


def family(spec: Spec) -> str:
    return "lognormal" if spec.parameter.lognormal else "normal"


def mean_name(spec: Spec) -> str:
    return "geometric mean" if spec.parameter.lognormal else "mean"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def title(analyses: Analyses) -> str:
    spec = analyses.spec
    text = analyses.description.title or spec.question.phrases.title
    text = text.format(family=family(spec), noun=spec.parameter.wording.full_noun or spec.noun)
    return capital(text.replace("lognormal geometric", "geometric"))


def shared_term(analyses: Analyses) -> str:
    """What is estimated, such as 'A / B', if that is the same in every usable answer."""
    terms = set(analyses.terms[analyses.usable])
    return terms.pop() if len(terms) == 1 else ""


def row_index(analyses: Analyses) -> pd.Index:
    """The labels of a batch's rows, without the group if there is only one."""
    is_ungrouped = analyses.spec.is_per_group and len(analyses.table.labels) == 1
    return analyses.index.droplevel(-1) if is_ungrouped else analyses.index


def row_labels(analyses: Analyses, rows: Array) -> list[str]:
    """The text of some of them. A pair of groups is named if it is not always the same."""
    labels = label_text(row_index(analyses)[rows])
    if not analyses.spec.is_pair or shared_term(analyses):
        return labels
    named = zip(labels, analyses.terms[rows], strict=True)
    return [", ".join(filter(None, both)) for both in named]


def corner(index: pd.Index) -> str:
    """The heading of a column of these labels."""
    return ", ".join(str(name) for name in index.names if name is not None)


def subject(analyses: Analyses) -> str:
    """How a sentence starts that is about the answer."""
    spec = analyses.spec
    term = shared_term(analyses) or "first group against second"
    member = analyses.table.member
    return spec.question.phrases.subject.format(noun=spec.noun, term=term, member=member)


def joined(names: Iterable[object]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last
