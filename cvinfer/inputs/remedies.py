"""The model as advice needs to know it, and the advice that follows.

Users do as a message says. So a message offers a keyword only if the model accepts it beside those
already in use, and otherwise says that the case is not covered.
"""

from dataclasses import dataclass
from keyword import iskeyword

import pandas as pd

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
    #: What it estimates, in words, and whether that is a geometric mean.
    noun: str
    is_geometric_mean: bool
    #: Whether it estimates each group by itself, and whether one value for them all.
    is_per_group: bool
    pools: bool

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
    def average(self) -> str:
        """The mean of a unit's replicates that keeps what is being estimated."""
        return "geometric mean" if self.is_geometric_mean else "arithmetic mean"

    @property
    def study(self) -> str:
        """The precision model that measures a spread as this one does."""
        if self.lognormal:
            return "LognormalPrecision"
        return "NormalPrecision" if self.divides_by_mean else "VarianceComponents"

    @property
    def call(self) -> str:
        """The model as a message names it: 'GeometricMeanRatio with pair='."""
        return f"{self.name} with {as_typed(self.in_use, 'and')}" if self.in_use else self.name


def as_typed(keywords: frozenset[str], link: str = "with") -> str:
    """Design keywords as a user types them."""
    typed = ("zeros='keep'" if keyword == "zeros" else f"{keyword}=" for keyword in keywords)
    return f" {link} ".join(sorted(typed))


def as_name(name: object) -> str:
    """A column's name as a formula must have it."""
    is_plain = isinstance(name, str) and name.isidentifier() and not iskeyword(name)
    return str(name) if is_plain else f"`{name}`"


def as_term(labels: pd.Index) -> str:
    """The columns that some units came from, as a formula's term: ``C(site):C(subject)``."""
    return ":".join(f"C({as_name('subject' if name is None else name)})" for name in labels.names)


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


# A model that refuses the keywords in use


def _refusing_pairs(model: ModelTraits) -> str:
    if model.is_study:
        return "Put the units on the right of the formula, as one more factor."
    if model.is_per_group:
        return "Each group is estimated by itself here, so pairing changes nothing: leave it out."
    if model.is_geometric_mean and model.accepts_instead("covariates"):
        return 'For units measured in every group, pass covariates="C(unit)" to from_formula.'
    if model.pools:
        return "A common value of paired groups is not covered."
    return (
        "Pairs compare two groups. With more, choose two at a time with subset=, fit the ratio "
        "model, and adjust the p-values for their number."
    )


def _refusing_replicates(model: ModelTraits) -> str:
    if model.is_study:
        return "Put the units on the right of the formula, as in 'y ~ unit/run'."
    if model.is_spread:
        return (
            "A common CV pools its groups already: for the CV among replicates, make each unit a "
            "group, as in 'y ~ unit'."
        )
    if not model.accepts_instead("cluster"):
        return "Units that were measured repeatedly are not covered by this model."
    advice = (
        "within= is about the spread among replicates. For a mean or a percentile from units "
        "that were measured repeatedly, pass cluster= instead."
    )
    if model.accepts_instead("pair"):
        advice += (
            f" But if each unit is in both groups, take its {model.average} in each, and pass "
            "pair=."
        )
    return advice


def _refusing_clusters(model: ModelTraits) -> str:
    if model.is_study:
        return "Put the units on the right of the formula, as in 'y ~ unit'."
    if not model.is_spread:
        return "Units that were measured repeatedly are not covered by this model."
    among = "pass within=" if model.accepts_instead("within") else "make each unit a group"
    return (
        f"For the spread among the replicates of one unit, {among}. For the spread of single "
        f"values from all units, take the total of {model.study} with 'y ~ unit', and by= for "
        "groups."
    )


def _refusing_non_detects(model: ModelTraits) -> str:
    if model.is_study:
        return "Non-detects in a precision study are not covered."
    return (
        "Non-detects are not covered for normal data. If the logs are normal, the lognormal "
        "models take them."
    )


def _refusing_zeros(model: ModelTraits) -> str:
    if not model.lognormal:
        return "A normal model uses zeros like any other value: leave the keyword out."
    return (
        "Only the arithmetic mean of independent samples can include true zeros. If 0 stands for "
        "a missing value, pass zeros='missing'."
    )


def _refusing_covariates(model: ModelTraits) -> str:
    if model.is_study:
        return "Fixed effects in a precision study are not covered; its factors are all random."
    if model.divides_by_mean:
        return (
            "A normal CV adjusted for covariates is not covered. If the effects are proportional, "
            "LognormalCV and its ratio and equality models take them."
        )
    return f"An adjusted {model.noun} is not covered by this model."


_REFUSALS = {
    "pair": _refusing_pairs,
    "within": _refusing_replicates,
    "cluster": _refusing_clusters,
    "censored": _refusing_non_detects,
    "zeros": _refusing_zeros,
    "covariates": _refusing_covariates,
}


def for_refused_design(model: ModelTraits) -> str:
    """What to do instead of passing keywords that the model does not take."""
    keywords = model.in_use
    if keywords == {"pair", "covariates"} and model.is_geometric_mean and model.compares:
        return 'Leave out pair=, and add the units to the covariates, as in "C(unit) + C(period)".'
    if keywords in ({"pair", "within"}, {"pair", "cluster"}) and not model.is_spread:
        if model.accepts_instead("pair"):
            return f"Take each unit's {model.average} in each group, and pair those."
        return "Replicates within pairs are not covered by this model."
    if len(keywords) > 1:
        return "That combination is not covered."
    (keyword,) = keywords
    return _REFUSALS[keyword](model) if keyword in _REFUSALS else "That design is not covered."
