"""The grid of models and methods, for the tests that run over all of it."""

import cvinfer
from cvinfer import models

MODELS = [getattr(cvinfer, name) for name in models.__all__]
PAIRS = [(model, method) for model in MODELS for method in model.methods]


def name(item):
    return getattr(item, "__name__", str(item))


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
