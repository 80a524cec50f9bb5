"""How often the checks of a precision study fire on clean data."""

import warnings

import numpy as np
import pandas as pd

import cvinfer

from .precision import balanced, simulate

COUNT = 10_000
#: Mandel's statistics are for one study at a time, so they get fewer, each with five small labs.
MANDEL_COUNT = 400


def _results(formula, data):
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        model = cvinfer.VarianceComponents.from_formula(formula, data, by="study")
        return model.fit("satterthwaite")


def _notes(formula, data):
    return _results(formula, data).summary_frame()["note"].xs("total", level=-1)


def _share(formula, data, phrase):
    return _notes(formula, data).str.contains(phrase).mean()


def rates():
    """Each check, the clean data in words, their number, and the share that it fired on."""
    rng = np.random.default_rng(1)
    labels = balanced({"part": 10, "operator": 3, "replicate": 3})
    data = simulate(rng, labels, "part * operator", [4, 0.25, 0.25, 1], COUNT)
    data = data[rng.random(len(data)) > 0.2]
    words = "10 parts × 3 operators × 3, in that order, with a fifth lost"
    yield "The order of the factors", words, COUNT, _share("y ~ part * operator", data, "the order")

    labels = pd.DataFrame({"lab": np.repeat(np.arange(10), [2] * 5 + [6] * 5)})
    results = _results("y ~ lab", simulate(rng, labels, "lab", [0, 1], MANDEL_COUNT))
    flags = [results[key].diagnostics()["h_flag"].iloc[:5] for key in results]
    words = "a laboratory with 2 values, where half have 6 and none differs"
    yield "Mandel's `h_flag`", words, np.size(flags), np.mean(flags)
