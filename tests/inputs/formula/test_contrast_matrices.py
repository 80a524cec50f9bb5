"""A contrast in ``C(...)`` is refused if it would fit fewer levels than all."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import cvinfer

RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"y": RNG.lognormal(size=40), "g": RNG.choice(["a", "b"], 40)})
DATA["k"] = np.arange(40) % 4
TREND = patsy.ContrastMatrix([[1], [2], [3], [4]], ["trend"])


class Linear:
    def code_without_intercept(self, levels):
        return patsy.ContrastMatrix(np.arange(len(levels))[:, None], ["linear"])


@pytest.mark.parametrize(
    "contrast",
    ["[[1], [2], [3], [4]]", "contrast=np.eye(4)[:, :2]", "np.ones((4, 3))", "TREND", "Linear"],
)
def test_a_contrast_of_reduced_rank_is_refused_wherever_it_stands(contrast):
    term = f"C(k, {contrast})"
    for model, formula, keywords in (
        (cvinfer.GeometricMeanRatio, "y ~ g", {"covariates": term}),
        (cvinfer.LognormalCV, "y ~ g", {"covariates": term}),
        (cvinfer.GeometricMeanEquality, f"y ~ {term}", {}),
        (cvinfer.LognormalPrecision, f"y ~ g + {term}", {}),
    ):
        with pytest.raises(cvinfer.DataError, match="cover only some differences"):
            model.from_formula(formula, DATA, **keywords)


@pytest.mark.parametrize(
    "term", ["C(k, Sum)", "C(k, Poly([1, 2, 4, 8]))", "C(k, np.tri(4)[:, 1:])", "I(k)"]
)
def test_full_codings_and_the_advised_trend_agree_with_statsmodels(term):
    results = cvinfer.GeometricMeanRatio.from_formula("y ~ g", DATA, covariates=term).fit()
    want = smf.ols(f"np.log(y) ~ g + {term}", DATA).fit().pvalues["g[T.b]"]
    assert results.test().pvalue == pytest.approx(want)
