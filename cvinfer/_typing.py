"""The words that options accept, so that editors complete them and type checkers catch slips."""

from collections.abc import Iterable
from typing import Literal, TypedDict

Alternative = Literal["two-sided", "smaller", "less", "larger", "greater"]
Missing = Literal["drop", "raise"]
SkipChecks = bool | str | Iterable[str] | None
Zeros = Literal["missing", "keep"]
Orientation = Literal["rows", "columns"]
LogBase = float | Literal["e"]
#: The methods of statsmodels' ``multipletests``, by their documented names.
Adjustment = Literal[
    "bonferroni", "fdr_bh", "fdr_by", "fdr_gbs", "fdr_tsbh", "fdr_tsbky", "holm", "holm-sidak",
    "hommel", "none", "sidak", "simes-hochberg",
]  # fmt: skip
#: The methods of all the models. Which of them one model accepts is checked when it is fitted.
MethodName = Literal[
    "bartlett", "bootstrap", "brown-forsythe", "cox", "exact", "feltz-miller", "fieller",
    "forkman", "gv", "jackknife", "log", "lr", "mckay", "mls", "mover", "mover-t", "mover-wald",
    "mover-z", "ng", "permutation", "rstar", "satterthwaite", "skovgaard", "standardized", "tian",
    "tian-wu", "vangel", "wald", "welch",
]  # fmt: skip
DatasetName = Literal[
    "blood_survey", "cmax", "estrogen", "haemoglobin", "interferon", "tapvr_arrest", "tapvr_bypass"
]


class Settings(TypedDict, total=False):
    """The keywords that only some models' constructors take."""

    q: float
