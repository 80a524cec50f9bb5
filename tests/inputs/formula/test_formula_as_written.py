"""The model that is fitted is the one that was written, or else the caller is told."""

import re
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, GeometricMeanRatio, InputWarning, LognormalCV, ModelWarning

STEPS = np.arange(24)
BOWL = 100 * np.exp(0.2 * (STEPS / 11.5 - 1) ** 2 + 0.01 * np.sin(7 * STEPS))
CENTRED = "I(t - t.mean()) + I((t - t.mean())**2)"


def residual_cv(data, covariates, **keywords):
    model = LognormalCV.from_formula("y ~ 1", data, covariates=covariates, **keywords)
    return model.fit().params.iloc[0]


def ols_cv(data, right):
    return np.sqrt(np.expm1(smf.ols(f"np.log(y) ~ {right}", pd.DataFrame(data)).fit().scale))


def words(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture(scope="module")
def bowl_cv():
    return ols_cv({"y": BOWL, "i": STEPS}, "i + I(i**2)")


@pytest.fixture
def people():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"age": rng.integers(20, 35, 60), "g": ["a", "b"] * 30})
    data[["pre", "post"]] = rng.normal(100, 10, (60, 2))
    data["y"] = np.exp(0.02 * data["age"] + 0.01 * data["pre"] + rng.normal(0, 0.1, 60))
    return data.sample(frac=1, random_state=0)


def log_square(values):
    return np.log(values * values)


@pytest.mark.parametrize(
    "square, dtype",
    [
        ("I(t**2)", "int64"),
        ("I((t - t.min())**2)", "Int64"),
        ("np.square(t)", "uint64"),
        ("t.pow(2)", "Int64"),
        ("np.exp(log_square(t))", "int64"),
    ],
)
def test_integers_do_not_overflow(square, dtype, bowl_cv):
    t = pd.Series(1_700_000_000_000 + 864_000_000 * STEPS, dtype=dtype)
    assert residual_cv({"y": BOWL, "t": t}, f"I(t) + {square}") == pytest.approx(bowl_cv, 1e-6)


@pytest.mark.parametrize(
    "right, labels",
    [
        ("C(code)", [2**62, 2**62 + 1]),
        ("I(code % 10)", [4, 5]),
        ("C(code * 1000 + 7)", [2**62 * 1000 + 7, 2**62 * 1000 + 1007]),
        ("I(code * code - 2**124)", [0, 2**63 + 1]),
    ],
)
def test_long_labels_keep_their_digits(right, labels):
    data = {"y": BOWL, "code": 2**62 + STEPS % 2}
    groups = LognormalCV.from_formula(f"y ~ {right}", data).fit().groups
    assert groups.index.tolist() == labels


def test_groups_cut_from_a_square_do_not_overflow():
    data = {"y": BOWL, "t": 1_700_000_000_000 + 86_400_000 * STEPS}
    found = LognormalCV.from_formula("y ~ pd.qcut(t**2, 2)", data).fit().params
    assert_allclose(found, LognormalCV(BOWL, STEPS // 12).fit().params)


def test_a_product_in_the_response_does_not_overflow():
    counts = (BOWL * 1e9).astype(int)
    found = cvinfer.NormalCV.from_formula("I(a * a) ~ 1", {"a": counts}).fit()
    assert found.params.iloc[0] == pytest.approx(stats.variation(counts**2.0, ddof=1))


@pytest.mark.parametrize("step", [1, 10, 1000, 1_000_000])
def test_a_square_is_fitted_or_refused_and_the_advice_works(step, bowl_cv):
    data = {"y": BOWL, "t": 1.7e9 + step * STEPS}
    if step < 1000:
        with pytest.raises(DataError, match=rf"'I\(t \*\* 2\)'.*{re.escape(CENTRED)}"):
            residual_cv(data, "I(t) + I(t**2)")
    else:
        assert residual_cv(data, "I(t) + I(t**2)") == pytest.approx(bowl_cv, 1e-4)
    assert residual_cv(data, CENTRED) == pytest.approx(bowl_cv, 1e-9)


def test_a_lost_cube_spoils_only_its_own_analysis():
    frames = {step: pd.DataFrame({"y": BOWL, "t": 1.7e9 + step * STEPS}) for step in (3600, 10**7)}
    data = pd.concat(frames, names=["step"]).reset_index(0)
    cubic = "I(t) + I(t**2) + I(t**3)"
    with pytest.warns(cvinfer.DataWarning, match="1 of 2 groups"):
        frame = LognormalCV.from_formula("y ~ 1", data, by="step", covariates=cubic).fit()
    refused, fitted = frame.summary_frame().itertuples()
    assert "I(t ** 3)" in refused.status
    assert fitted.estimate == pytest.approx(ols_cv({"y": BOWL, "t": STEPS}, cubic))


@pytest.mark.parametrize("slope", ["I({})", "C(site):I({})"])
def test_a_slope_that_a_smaller_factor_nearly_explains_is_fitted(slope):
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.integers(0, [20, 5, 30, 1], (200, 4)), columns=[*"ndu", "site"])
    data["stamp"] = 20240101_000 + 100_000 * data["d"] * 1000 + data["n"]
    data["y"] = np.exp(0.05 * data["n"] + rng.normal(0, 0.05, 200))
    data["g"] = np.arange(200) % 2
    covariates = f"C(u) + C(d) + {slope.format('stamp')}"
    assert residual_cv(data, covariates) == pytest.approx(ols_cv(data, "C(u) + C(d) + n"))
    found = GeometricMeanRatio.from_formula("y ~ g", data, covariates=covariates, reference=0).fit()
    want = smf.ols("np.log(y) ~ g + C(u) + C(d) + n", data).fit().conf_int().loc["g"]
    assert_allclose(np.log(found.conf_int().iloc[0]), want, atol=1e-8)


def exact_residual_squares(x, y, degree):
    """Gram-Schmidt in rational arithmetic."""
    x, y = (np.array([Fraction(value) for value in each]) for each in (x, y))
    done = []
    for column in [*(x**power for power in range(degree + 1)), y]:
        for earlier in done:
            column = column - earlier * ((earlier @ column) / (earlier @ earlier))
        done.append(column)
    return float(column @ column)


@pytest.mark.parametrize("base", ["x", "(x - x.mean())"])
def test_a_polynomial_as_hard_as_filips_is_fitted(base):
    x = np.round(np.linspace(-8.75, -3.125, 46) * 8) / 8
    logs = np.round(np.tanh(3 * (x + 6)) * 64 + np.sin(37 * x) * 4) / 512
    powers = " + ".join(f"I({base}**{power})" for power in range(1, 11))
    found = residual_cv({"x": x, "y": np.exp(logs)}, powers)
    assert np.log1p(found**2) * 35 == pytest.approx(exact_residual_squares(x, logs, 10), 1e-6)


@pytest.mark.parametrize("rows, level", [(30, 0), (30, 1e4), (3000, 100), (30_000, 1e9)])
def test_a_redundant_slope_is_named_at_any_size(rows, level):
    rng = np.random.default_rng(rows)
    data = pd.DataFrame({"pre": rng.normal(level, 1, rows), "y": rng.lognormal(0, 0.1, rows)})
    data["post"] = data["pre"] + rng.normal(size=rows)
    data = data.eval("change = post - pre\norder = index / 7")
    with pytest.warns(ModelWarning, match="'change' adds nothing"):
        found = residual_cv(data, "cr(order, df=4) + pre + post + change")
    assert found == pytest.approx(residual_cv(data, "cr(order, df=4) + pre + change"))


def test_a_slope_is_named_only_where_it_adds_nothing(people):
    data = pd.concat({"flat": people.assign(pre=0.1), "full": people}, names=["set"]).reset_index(0)
    with pytest.warns(ModelWarning, match="'pre'.* in analysis 'flat'.*idle-covariate"):
        model = GeometricMeanRatio.from_formula("y ~ g", data, by="set", covariates="pre + I(age)")
    assert "adds nothing" not in words(model.fit()["full"])


def test_a_factor_within_which_another_lies_is_named_without_a_warning(people):
    data = people.assign(subject=people.index // 4, seq=people.index // 20)
    covariates = "C(seq) + C(subject) + pre + I(age)"
    text = words(GeometricMeanRatio.from_formula("y ~ g", data, covariates=covariates).fit())
    assert "C(seq) (a factor, adding nothing to the rest), C(subject) (a factor)," in text


@pytest.mark.parametrize("covariates", ["post - pre", "I(age) + post - pre", "pre + post - pre"])
def test_a_minus_sign_that_is_not_arithmetic_is_queried(people, covariates):
    with pytest.warns(InputWarning, match=r"write I\(post - pre\)"):
        residual_cv(people, covariates)
    assert residual_cv(people, "pre * post - pre:post") == residual_cv(people, "pre + post")


@pytest.mark.parametrize("right", ["{} - 1", "0 + {}", "-1 + {}"])
def test_an_intercept_that_stays_is_queried(people, right):
    with pytest.warns(InputWarning, match="no intercept"):
        cvinfer.NormalPrecision.from_formula(f"y ~ {right.format('age')}", people)
    with pytest.warns(InputWarning, match="no intercept"):
        residual_cv(people, right.format("pre"))
    assert residual_cv(people, right.format("g")) == residual_cv(people, "g")


def test_a_shared_factor_with_no_term_is_queried():
    rng = np.random.default_rng(2)
    s, lot, day, _ = np.indices((6, 3, 3, 2)).reshape(4, -1)
    data = {"s": s, "lot": lot, "day": day, "y": rng.normal(rng.normal(100, 10, 6)[s], 0.5)}
    with pytest.warns(cvinfer.DataWarning) as caught:
        cvinfer.NormalPrecision.from_formula("y ~ lot:s + s:day", data)
    advised = re.search(r"share 's'.*Write '(.*)'", str(caught[0].message))[1]
    found, want = (
        cvinfer.NormalPrecision.from_formula(formula, data).fit().conf_int().loc["total"]
        for formula in (advised, "y ~ s/(lot + day)")
    )
    assert_allclose(found, want)


def test_a_name_is_not_taken_for_a_call(people):
    data = people.assign(misnamed=people["pre"].mask(people.index == 3))
    assert residual_cv(data, "I(misnamed > 100)") == residual_cv(data.dropna(), "I(pre > 100)")
    assert LognormalCV.from_formula("y ~ I(misnamed > 100)", data).fit().nobs == 59
    assert LognormalCV.from_formula("y ~ misnamed.fillna(0).gt(100)", data).fit().nobs == 60


@pytest.mark.parametrize("name", ["subject", "id"])
def test_a_missing_column_is_called_that(people, name):
    with pytest.raises(DataError, match=f"no column '{name}'"):
        residual_cv(people, f"C({name})")


@pytest.mark.parametrize("kind", [str, int])
def test_whole_numbers_that_a_blank_made_text(people, kind):
    data = people.assign(age=people["age"].map(kind).astype(object).mask(people.index == 3, " "))
    rest = people.drop(index=3)
    with pytest.warns(InputWarning, match=r"C\(age\).*I\(age\)"):
        assert residual_cv(data, "age + pre") == pytest.approx(ols_cv(rest, "C(age) + pre"))
    for right in ("C(age) + pre", "I(age) + I(age**2) + pre"):
        assert residual_cv(data, right) == pytest.approx(ols_cv(rest, right))


@pytest.mark.parametrize("right", ["pre + I(age)", "np.log(pre) + C(age)"])
def test_decimals_are_numbers(people, right):
    data = people.assign(pre=people["pre"].map(Decimal), age=people["age"].map(Decimal))
    data.loc[3, "pre"] = None
    assert residual_cv(data, right) == pytest.approx(ols_cv(people.drop(index=3), right))


@pytest.mark.parametrize(
    "right", ["bs(pre, df=2001)", "bs(pre, 10**9)", "cr(pre, 50):cr(post, 50)"]
)
def test_too_many_slopes_are_refused_before_they_are_built(people, right):
    with pytest.raises(DataError, match="the most is 2,000"):
        residual_cv(people, right)


def test_five_hundred_slopes():
    rng = np.random.default_rng(3)
    x, logs = rng.normal(size=(520, 500)), rng.normal(0, 0.1, 520)
    data = pd.DataFrame(x).add_prefix("x")
    found = residual_cv(data.assign(y=np.exp(logs)), " + ".join(data))
    squares = np.linalg.lstsq(np.column_stack([np.ones(520), x]), logs, rcond=None)[1][0]
    assert np.log1p(found**2) == pytest.approx(squares / 19)


def test_a_pair_holds_only_its_own_covariances():
    rng = np.random.default_rng(4)
    data = {"g": np.arange(360) % 120, "x": rng.normal(size=360), "y": rng.lognormal(0, 0.2, 360)}
    results = cvinfer.GeometricMeanEquality.from_formula("y ~ g", data, covariates="x").fit()
    tracemalloc.start()
    pairs = results.pairwise(adjust=None)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 120 * len(pairs)  # half of a row of covariances for each side


def test_a_square_is_not_taken_in_single_precision(bowl_cv):
    data = {"y": BOWL, "t": (45_000 + STEPS).astype("float32")}
    assert_allclose(residual_cv(data, "I(t) + I(t**2)"), bowl_cv)
