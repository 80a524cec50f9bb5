"""Mandel's h with very few levels, and with very many."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

from cvinfer import VarianceComponents

pytestmark = pytest.mark.filterwarnings("ignore:.*factor-order$")


def crossed(seed=0, **sizes):
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.to_frame(index=False)
    rng = np.random.default_rng(seed)
    effects = [rng.normal(size=size)[data[name]] for name, size in list(sizes.items())[:-1]]
    return data.assign(y=sum(effects) + rng.normal(size=len(data)))


def diagnostics(formula, data):
    return VarianceComponents.from_formula(formula, data).fit().diagnostics().iloc[:-1]


@pytest.mark.parametrize("formula", ["y ~ lab", "y ~ lab + lot"])
def test_neither_of_two_laboratories_is_flagged(formula):
    for seed in range(4):
        data = crossed(seed, lab=2, lot=2, rep=3)[["y", *formula[4:].split(" + ")]]
        frame = diagnostics(formula, data)
        assert not frame["h_flag"].any()
        assert frame["note"].str.contains("With two levels").all()


@pytest.mark.parametrize("first", ["a", "b", "c"])
def test_h_is_that_of_the_least_squares_effects(first):
    data = crossed(a=7, b=5, c=3, rep=2).sample(frac=0.6, random_state=0)
    others = sorted({"a", "b", "c"} - {first})
    ols = smf.ols(f"y ~ 0 + C({first}) + C({others[0]}) + C({others[1]})", data).fit()
    want = stats.zscore(ols.params.filter(like=f"C({first})"), ddof=1)
    assert_allclose(diagnostics(f"y ~ {first} + {' + '.join(others)}", data)["h"], want)


def test_h_of_more_parts_than_a_regression_may_have_columns():
    data = crossed(part=2100, operator=2, rep=1)
    want = stats.zscore(data.groupby("part")["y"].mean(), ddof=1)
    assert_allclose(diagnostics("y ~ part + operator", data)["h"], want, atol=1e-9)


def test_h_says_when_the_levels_are_not_linked():
    data = crossed(lab=4, lot=4, rep=2).query("(lab < 2) == (lot < 2)")
    frame = diagnostics("y ~ lab + lot", data)
    assert frame["h"].isna().all() and not frame["h_flag"].any()
    assert frame["note"].str.startswith("h needs crossed factors that link").all()
