"""Any plot fits any axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import cvinfer

RNG = np.random.default_rng(0)
ROWS = np.arange(48)
DATA = pd.DataFrame({"y": RNG.lognormal(0, 0.1, 48), "analyte": ROWS % 2, "run": ROWS // 4 % 3})
DATA["g"] = np.repeat([f"the laboratory with the long name, number {i}" for i in range(4)], 12)
DATA["arm"] = ROWS // 24


def fitted(model, formula, **keywords):
    return getattr(cvinfer, model).from_formula(formula, DATA, **keywords).fit()


@pytest.mark.parametrize(
    "model, formula, keywords, plot",
    [
        ("NormalCVEquality", "y ~ g", {}, "plot"),
        ("LognormalCV", "y ~ g", {}, "plot_pvalue"),
        ("LognormalCV", "y ~ g", {}, "plot_qq"),
        ("LognormalCV", "y ~ g", {"censored": ROWS % 5 == 0}, "plot_data"),
        ("LognormalCVRatio", "y ~ arm", {"by": "analyte"}, "plot"),
        ("LognormalCVEquality", "y ~ g", {"by": "analyte"}, "plot"),
        ("NormalPrecision", "y ~ g/run", {"by": "analyte"}, "plot"),
        ("NormalPrecision", "y ~ g/run", {}, "plot_data"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning", "ignore::cvinfer.DataWarning")
def test_two_panels_keep_their_room(model, formula, keywords, plot):
    figure, panels = pyplot.subplots(1, 2, layout="constrained")
    assert getattr(fitted(model, formula, **keywords), plot)(ax=panels[1]) is panels[1]
    figure.draw_without_rendering()
    for panel in panels:
        assert panel.get_position().width > 0.28
        assert panel.get_position().height > 0.5
