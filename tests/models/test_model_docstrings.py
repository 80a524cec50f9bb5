"""Each model's docstring stands alone, and agrees with what the class declares."""

import inspect
import re

import pytest

import cvinfer
from cvinfer.models.base import Model
from cvinfer.models.keywords import setting_names

SECTIONS = ["Parameters", "See Also", "Notes", "References", "Examples"]
MODELS = [getattr(cvinfer, name) for name in cvinfer.models.__all__]
DESIGN_KEYWORDS = {
    word for model in MODELS for design in model._designs for word in design.keywords
}

pytestmark = pytest.mark.parametrize("model", MODELS, ids=cvinfer.models.__all__)


def sections(model):
    _, *parts = re.split(r"^(\w[\w ]*)\n-+\n", inspect.cleandoc(model.__doc__), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def bullets(text):
    """Each item of a list, as what comes before its colon and what follows."""
    items = re.findall(r"^- (.*(?:\n  .*)*)", text, re.M)
    return [" ".join(item.split()).split(": ", 1) for item in items]


def method_names(text):
    return tuple(re.findall(r"``([\w-]+)``", text))


def test_it_has_every_section(model):
    found = sections(model)
    assert list(found) == SECTIONS
    related = re.findall(r"^(\w+) :", found["See Also"], re.M)
    assert related
    assert set(related) <= set(cvinfer.models.__all__) - {model.__name__}
    assert re.search(r"\(\d{4}\)", found["References"])
    assert f"cvinfer.{model.__name__}" in found["Examples"]


def test_it_lists_the_parameters_that_the_model_takes(model):
    accepted = {word for design in model._designs for word in design.keywords}
    expected = set(inspect.signature(Model).parameters) - DESIGN_KEYWORDS - {"settings"}
    expected |= accepted | set(setting_names(model._parameter))
    expected.add("zeros")  # every model takes zeros="missing"
    if "censored" not in accepted:
        expected.remove("detection_limit")
    if not model._question.compares:
        expected.remove("reference")
    if not model._parameter.lognormal:
        expected.remove("log_base")

    listed = dict(re.findall(r"^(\w+) : (.*)", sections(model)["Parameters"], re.M))
    assert set(listed) == expected
    assert ('"keep"' in listed["zeros"]) == ("zeros" in accepted)
    for refused in DESIGN_KEYWORDS - accepted:
        assert not re.search(rf"\b{refused}=|`{refused}`", model.__doc__)


def test_it_lists_the_methods_of_each_design(model):
    plain, _, designs = sections(model)["Notes"].partition("Under a design")
    labels = [label for label, _ in bullets(plain)]
    assert sorted(method_names(" ".join(labels))) == sorted(model.methods)
    defaults = [label for label in labels if "default" in label]
    assert defaults == [f"``{model.methods[0]}`` (default)"]

    listed = {
        frozenset(re.findall(r"(\w+)=", label)): method_names(text)
        for label, text in bullets(designs)
    }
    assert listed == {design.keywords: methods for design, methods in model._designs.items()}
