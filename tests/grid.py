"""The grid of models and methods, for the tests that run over all of it."""

from dataclasses import dataclass

import numpy as np

import cvinfer
from cvinfer import models
from cvinfer.designs import Study


@dataclass(frozen=True)
class Variant:
    """A model under a sampling design. It derives the design's columns from the `clean` rows."""

    model: type
    design: type

    def __getattr__(self, name):
        return getattr(object.__getattribute__(self, "model"), name)

    def __str__(self):
        return f"{self.model.__name__}-{self.design.name}"

    def _spec(self):
        return self.model._spec().sampled(self.design.keywords)

    @property
    def methods(self):
        return self._spec().methods

    def from_formula(self, formula, data, **keywords):
        used, place = self.design.keywords, data.index.to_series().groupby(data["g"]).rank() - 1
        if self.design is Study:
            return self.model.from_formula(
                f"{formula}/run", data.assign(run=place // 4), **keywords
            )
        columns = {"within": place // 3, "pair": place % 3 if "within" in used else place}
        columns["cluster"] = data["g"] + (place // 2).astype(str)
        if "covariates" in used:
            columns["covariates"], data = "drift", data.assign(drift=np.sqrt(place + 1))
        if "censored" in used:
            limit = data.groupby("g")["y"].transform("quantile", 0.25)
            columns["censored"], data = data["y"] < limit, data.assign(y=data["y"].clip(limit))
        if "zeros" in used:
            columns["zeros"], data = "keep", data.assign(y=data["y"].mask(place % 4 == 1, 0))
        return self.model.from_formula(formula, data, **{k: columns[k] for k in used}, **keywords)


EVERY = [getattr(cvinfer, name) for name in models.__all__]
#: The models of complete, independent samples; and every model under each other design.
MODELS = [model for model in EVERY if model._design is not Study]
VARIANTS = [Variant(model, design) for model in EVERY for design in model._designs]
VARIANTS += [Variant(model, model._design) for model in EVERY if model not in MODELS]
PAIRS = [(model, method) for model in MODELS + VARIANTS for method in model.methods]
#: The methods that need raw data.
ROBUST = ("permutation", "brown-forsythe", "jackknife")


def name(item):
    return str(item) if isinstance(item, Variant) else getattr(item, "__name__", str(item))


def is_pair(model):
    return model.__name__.endswith(("Ratio", "Difference"))


def is_equality(model):
    return model.__name__.endswith("Equality")


def is_mean(model):
    """Whether the parameter has the data's units, as a mean or a quantile does."""
    return not model._parameter.is_spread


def rows_for(model, data):
    return data[data["g"] != "c"] if is_pair(model) else data


def null_value(model):
    """A value to test for the models that have no default one."""
    if is_pair(model) or is_equality(model):
        return None
    return 48.0 if is_mean(model) else 0.12


def last_method(methods):
    """The last one that needs no raw data."""
    return [method for method in methods if method not in ROBUST][-1]
