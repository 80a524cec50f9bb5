import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("Agg")


@pytest.fixture
def clean():
    """Three small groups that suit every model."""
    rng = np.random.default_rng(11)
    spread = np.repeat([0.08, 0.2, 0.13], [6, 8, 7])
    values = 50 * np.exp(spread * rng.standard_normal(21))
    return pd.DataFrame({"y": values.round(3), "g": np.repeat(list("abc"), [6, 8, 7])})


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
