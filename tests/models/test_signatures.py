"""The public signatures and docstrings say what the code does."""

import inspect
import re
from typing import get_args

from statsmodels.stats.multitest import multitest_alias

import cvinfer
from cvinfer import _typing, results
from cvinfer.analysis import adjust
from cvinfer.analysis.hypothesis import check_alternative
from cvinfer.models.base import Model

FUNCTIONS = {
    function.__qualname__: function
    for owner in (Model, *(getattr(results, name) for name in results.__all__))
    for name, function in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_")
} | {"Model": Model, "simulate": cvinfer.simulate, "sample_size": cvinfer.sample_size}


def test_the_literal_types_list_the_words_that_work():
    lists = [
        names
        for model in cvinfer.models.__all__
        for names in (getattr(cvinfer, model).methods, *getattr(cvinfer, model)._designs.values())
    ]
    assert set(get_args(_typing.MethodName)) == {name for names in lists for name in names}
    assert set(get_args(_typing.DatasetName)) == set(cvinfer.datasets.names())
    adjustments = set(get_args(_typing.Adjustment)) - {"none"}
    assert set(adjust._CHOICES) <= adjustments <= set(multitest_alias)
    sides = {check_alternative(word) for word in get_args(_typing.Alternative)}
    assert sides == {"two-sided", "smaller", "larger"}


def test_parameters_that_share_an_entry_share_their_default():
    """The API page gives every name in an entry the default of the first."""
    shared = 0
    for name, function in FUNCTIONS.items():
        parameters = inspect.signature(function).parameters
        for entry in re.findall(r"^(\w+(?:, \**\w+)+)(?: :|$)", inspect.getdoc(function), re.M):
            defaults = {parameters[each.lstrip("*")].default for each in entry.split(", ")}
            assert len(defaults) == 1, (name, entry)
            shared += 1
    assert shared


def test_the_first_of_a_set_of_choices_is_the_default():
    """That is numpydoc's convention, and the API page follows it whatever the signature says."""
    firsts = [
        (name, repr(inspect.signature(function).parameters[parameter].default), first)
        for name, function in FUNCTIONS.items()
        for parameter, first in re.findall(r"^(\w+) : \{(.*?),", inspect.getdoc(function), re.M)
    ]
    assert len(firsts) > 5
    for name, default, first in firsts:
        assert default == first.replace('"', "'"), name
