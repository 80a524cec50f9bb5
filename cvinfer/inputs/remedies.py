"""What the readers know of the model, and the advice that follows from it.

Users do as a message says. So a message offers a keyword only if the model accepts it beside those
already in use, and otherwise says that the case is not covered.
"""

from dataclasses import dataclass
from keyword import iskeyword

#: The keywords that give each row's unit, and what the units are to each.
UNIT_KEYWORDS = {
    "pair": "units measured once in both groups",
    "within": "units whose replicates give the spread",
    "cluster": "units of one group that were measured repeatedly",
}


@dataclass(frozen=True)
class ModelTraits:
    """The model that is being built."""

    name: str
    lognormal: bool
    #: Whether it estimates a CV or a variance, and whether that is divided by a mean.
    is_spread: bool
    divides_by_mean: bool
    #: Whether it is a precision study, whose factors are random.
    is_study: bool
    #: Whether it compares groups, and how many it can take.
    compares: bool
    most_groups: float
    #: Each combination of design keywords that it accepts, and the one that the caller gave.
    accepted: frozenset[frozenset[str]]
    in_use: frozenset[str]
    #: The model that asks the same of the other distribution, or "" if none takes this call.
    counterpart: str
    #: The same, for this call with ``censored=`` added.
    censored_counterpart: str

    def accepts(self, keyword: str) -> bool:
        """Whether the keyword can be added to the call."""
        return self.in_use | {keyword} in self.accepted

    def accepts_instead(self, keyword: str) -> bool:
        """Whether the keyword can take the place of those in the call."""
        return frozenset([keyword]) in self.accepted

    @property
    def adjusts_pairs(self) -> bool:
        """Whether covariates can take the place of ``pair=``.

        A spread has a regression for each group, in which a unit's one value would leave nothing.
        """
        return self.in_use == {"pair"} and self.accepts_instead("covariates") and not self.is_spread

    @property
    def study(self) -> str:
        """The precision model that measures a spread as this one does."""
        if self.lognormal:
            return "LognormalPrecision"
        return "NormalPrecision" if self.divides_by_mean else "VarianceComponents"

    @property
    def call(self) -> str:
        """The model as a message names it: 'GeometricMeanRatio with pair='."""
        typed = sorted("zeros='keep'" if name == "zeros" else f"{name}=" for name in self.in_use)
        return f"{self.name} with {' and '.join(typed)}" if typed else self.name


def as_name(name: object) -> str:
    """A column's name as a formula must have it."""
    is_plain = isinstance(name, str) and name.isidentifier() and not iskeyword(name)
    return str(name) if is_plain else f"`{name}`"


def for_units(model: ModelTraits) -> str:
    """How to say that several rows come from one unit, as a sentence."""
    choices = [
        f"{keyword}= for {units}"
        for keyword, units in UNIT_KEYWORDS.items()
        if keyword not in model.in_use and model.accepts(keyword)
    ]
    if choices:
        return f"If a column names the units that were measured, pass {', or '.join(choices)}."
    if "covariates" in model.in_use:
        return "To remove the effect of each unit, add it to covariates=, as C(subject)."
    if model.in_use & UNIT_KEYWORDS.keys():
        return f"Further kinds of unit are not covered by {model.call}."
    return f"Units that were measured several times are not covered by {model.call}."


def for_random_effects(model: ModelTraits) -> str:
    """What to write in place of lme4's ``(1|day)``."""
    if model.is_study:
        return (
            f"Every factor of {model.name} is random already. Write 'y ~ day' for (1|day), and "
            "'y ~ site/day' for (1|site/day)."
        )
    sentences = ["A formula here has no random effects and no conditioning."]
    if model.most_groups > 2:
        sentences.append("Write 'a:b' for one group in each combination.")
    sentences += ["Pass by= for separate analyses.", for_units(model)]
    if model.is_spread:
        sentences.append(f"For variance components, use {model.study} with 'y ~ a/b'.")
    return " ".join(sentences)


def for_non_detects(model: ModelTraits, how: str) -> str:
    """How to allow for censored values. `how` is the step, such as 'pass censored=True'."""
    if model.accepts("censored"):
        return f"To allow for them, {how}."
    refusal = f"Non-detects and out-of-range readings are not covered by {model.call}."
    if not model.censored_counterpart:
        return refusal
    return f"{refusal} If the data are lognormal, use {model.censored_counterpart} and {how}."


def for_zeros(model: ModelTraits) -> str:
    """What to do about a 0 in a lognormal model, for each thing that it can stand for."""
    sentences = ["A 0 often stands for a missing value: if so, pass zeros='missing'."]
    if model.accepts("zeros"):
        sentences.append("If it is real, pass zeros='keep'.")
    else:
        sentences.append(f"Real zeros are not covered by {model.call}.")
    if model.accepts("censored"):
        how = "" if "censored" in model.in_use else ", and pass censored=True"
        sentences.append(f"If it is a non-detect, write it with its limit, as '<0.5'{how}.")
    else:
        sentences.append(f"Non-detects are not covered by {model.call}.")
    return " ".join(sentences)
