"""Check the constructors' keywords, and show the way from those of statsmodels."""

from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from .._errors import quote, suggestion
from ..analysis.model_spec import Spec
from ..designs.precision import Study
from ..inputs.remedies import UNIT_KEYWORDS, ModelTraits, for_non_detects
from ..inputs.sampling import Sampling
from ..parameters import Parameter

#: The statistics that describe a group, in `from_summary` and in planning.
STATISTICS = ("mean", "std", "cv", "log_mean", "log_std", "geometric_mean", "geometric_std")
_KEYWORDS = (
    "groups", "subset", "by", "missing", "reference", "log_base", *UNIT_KEYWORDS, "censored",
    "detection_limit", "zeros", "covariates", "nobs", *STATISTICS, "ddof", "labels", "corr",
    "skip_checks",
)  # fmt: skip
_WEIGHTS = (
    "Every row counts once. If the weights are counts of equal rows, repeat the rows: "
    "data.iloc[np.repeat(np.arange(len(data)), weights)]. If they are the sizes of groups whose "
    "means and SDs you have, use from_summary(nobs, mean=..., std=...). Sampling and precision "
    "weights are not supported."
)
_RANDOM_EFFECTS = (
    "Random factors go on the right of a precision study's formula, as in "
    "VarianceComponents.from_formula('y ~ site/day', data). There are no random slopes."
)
_COLUMNS = "To name columns of a frame, call from_formula(formula, data)."
#: What to do in place of a keyword that is statsmodels', or that belongs elsewhere.
_INSTEAD = {
    **dict.fromkeys(("weights", "freq_weights", "var_weights"), _WEIGHTS),
    **dict.fromkeys(("re_formula", "vc_formula", "exog_re", "exog_vc"), _RANDOM_EFFECTS),
    **dict.fromkeys(("data", "formula"), _COLUMNS),
    **dict.fromkeys(("method", "n_sim", "rng", "n_jobs"), "Pass it to fit()."),
    "exog": "Pass each row's label as groups=. There is no design matrix.",
    "family": "The model's name sets the distribution, which is normal or lognormal.",
    "covariates": "Covariates are columns of a frame, so only from_formula reads them.",
}
#: When each keyword that names the units applies.
_UNIT_MEANINGS = {
    "pair": "if each has one value in each group",
    "within": "for the spread among the replicates of each",
    "cluster": "if each has several values, and the answer is about their whole population",
}
_STORED_DATA = ("data", "endog", "exog", "endog_names", "exog_names", "formula")


def setting_names(parameter: Parameter) -> list[str]:
    """The keywords that a parameter adds to every constructor, such as a quantile's q."""
    return [field.name for field in fields(parameter)] if is_dataclass(parameter) else []


def configured(parameter: Any, settings: dict[str, Any], model: str) -> Parameter:
    """The parameter with these settings, which it checks itself."""
    allowed = setting_names(parameter)
    for name in (name for name in settings if name not in allowed):
        hint = suggestion(name, [*allowed, *_KEYWORDS])
        if name in _INSTEAD:
            hint = f" {_INSTEAD[name]}"
        elif name in _KEYWORDS:
            hint = " It belongs to another of its constructors."
        raise TypeError(f"{model} takes no keyword {name!r} here.{hint}")
    return replace(parameter, **settings) if settings else parameter


def refuse_formula(model: str, endog: Any) -> None:
    """Refuse a formula, or a column's name, in place of the measurements."""
    if not isinstance(endog, str):
        return
    if "~" in endog:
        raise TypeError(f"To use a formula, call {model}.from_formula({endog!r}, data).")
    raise TypeError(
        f"{model} takes the measurements themselves, as data[{endog!r}], and then their groups. "
        f"{_COLUMNS}"
    )


def refuse_groups(spec: Spec, formula: Any, groups: Any) -> NoReturn:
    """Explain what stands for ``groups=`` in a formula's model, where MixedLM has its subjects."""
    column = groups if isinstance(groups, str) else getattr(groups, "name", None)
    column = column if isinstance(column, str) else "subject"
    term = column if column.isidentifier() else f"`{column}`"
    response, _, right = str(formula).partition("~")
    one_way = f"{response.strip()} ~ {term}"
    refusal = f"{spec.name}.from_formula takes no keyword 'groups'."
    if isinstance(spec.design, Study):
        advice = f"The random factors go on the right of the formula, as in {one_way!r}."
        if right.strip() not in ("1", term):
            advice += " Write a/b if b is nested in a, and a + b or a * b if they are crossed."
        raise TypeError(f"{refusal} {advice}")

    accepted = {design.keywords for design in spec.designs}
    choices = [
        f"{keyword}={column!r} {meaning}"
        for keyword, meaning in _UNIT_MEANINGS.items()
        if {keyword} in accepted
    ]
    advice = "The groups to estimate or compare go on the right of the formula."
    if choices:
        advice += f" If groups= names the subjects, as in MixedLM, pass {'; or '.join(choices)}."
    raise TypeError(
        f"{refusal} {advice} For the variance between and within the subjects of one group, fit "
        f"VarianceComponents.from_formula({one_way!r}, data)."
    )


def no_member(model: str, name: str, results: type) -> AttributeError:
    """The error for a name that a model lacks. `results` is the class that fitting it gives."""
    message = f"{model} has no attribute {name!r}."
    if name in _STORED_DATA:
        message += (
            " A model keeps no frame, formula or design matrix. Its groups' statistics are in "
            "model.fit().groups."
        )
    elif not name.startswith("_") and hasattr(results, name):
        message += " It belongs to the results: call fit() first."
    return AttributeError(message)


def check_base(spec: Spec, log_base: float | str | None) -> float | None:
    """``log_base`` as a number."""
    if log_base is None:
        return None
    if not spec.parameter.lognormal:
        raise TypeError(f"log_base is for lognormal models; {spec.name} takes unlogged data.")
    base = np.e if log_base == "e" else log_base
    if not isinstance(base, Real) or not 1 < float(base) < np.inf:
        raise ValueError(
            f"log_base is a number above 1, such as 2, 10 or 'e'; got {quote(log_base)}."
        )
    return float(base)


def traits(spec: Spec, sampling: Sampling) -> ModelTraits:
    """Describe a model to the readers, so that they give only advice that it can follow."""
    model = spec.traits(sampling.keywords)
    if sampling.detection_limit is not None and "censored" not in model.in_use:
        how = "pass censored= too: True if the response has marks such as 'ND', or flags"
        raise ValueError(
            "detection_limit gives the limits of non-detects, but does not say which values "
            f"they are. {for_non_detects(model, how)}"
        )
    return model
