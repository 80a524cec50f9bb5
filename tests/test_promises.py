"""Every model and method, through the promises that the manual makes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from grid import MODELS, PAIRS, ROBUST, is_equality, is_mean, is_pair, name, null_value, rows_for
from numpy.testing import assert_allclose

from cvinfer.estimators.simulated import Simulated

every_pair = pytest.mark.parametrize("model, method", PAIRS, ids=name)
DRAWS = 4096


def simulates(model, method):
    return isinstance(model._spec().estimator(method), Simulated)


def fit(model, method, data, rng=None, **keywords):
    options = {"n_sim": DRAWS, "rng": rng} if simulates(model, method) else {}
    return model.from_formula("y ~ g", rows_for(model, data), **keywords).fit(method, **options)


def numbers(results, value):
    return results.summary_frame(value=value)[["estimate", "lower", "upper", "pvalue"]]


def pairs(condition):
    return pytest.mark.parametrize("model, method", [p for p in PAIRS if condition(*p)], ids=name)


def check_limits_are_crossings(results):
    for alpha, alternative in ((0.05, "two-sided"), (0.1, "larger"), (0.1, "smaller")):
        for side, limit in results.conf_int(alpha, alternative=alternative).iloc[0].items():
            if side != {"larger": "upper", "smaller": "lower"}.get(alternative):
                out = 1.001 if side == "upper" else 0.999
                inner, outer = (
                    results.test(limit * out**k, alternative=alternative) for k in (-1, 1)
                )
                assert outer.pvalue - 1 / DRAWS <= alpha <= inner.pvalue + 1 / DRAWS


@pairs(lambda model, method: not is_equality(model) and method != "forkman")
def test_tests_and_intervals_agree(model, method, clean):
    results = fit(model, method, clean)
    tolerance = 2 / DRAWS if method == "bootstrap" else 1e-6  # a count moves in steps
    if method == "permutation":  # and among 3,003 shuffles, many share one statistic
        return check_limits_are_crossings(results)
    checked = 0
    for alpha, alternative in ((0.05, "two-sided"), (0.1, "larger"), (0.1, "smaller")):
        limits = results.conf_int(alpha, alternative=alternative)
        assert (limits["lower"] < limits["upper"]).all()
        for _, limit in limits.items():
            if np.isfinite(limit).all() and (limit != 0).all():
                pvalue = results.test(limit, alternative=alternative).pvalue
                assert_allclose(pvalue, alpha, rtol=0, atol=tolerance)
                checked += 1
    assert checked >= 3


@every_pair
def test_the_answer_repeats_whatever_the_order_of_calls_and_rows(model, method, clean):
    value, before = null_value(model), clean.copy()
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = numbers(fit(model, method, clean), value)
    again = fit(model, method, clean)
    again.test(value, method=model.methods[-1])
    pd.testing.assert_frame_equal(numbers(again, value), first, check_exact=True)
    shuffled = fit(model, method, clean.sample(frac=1, random_state=1))
    assert_allclose(numbers(shuffled, value), first, rtol=1e-7)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    pd.testing.assert_frame_equal(clean, before)


@every_pair
def test_units_do_not_matter(model, method, clean):
    value = null_value(model)
    has_units = is_mean(model) and not model.__name__.endswith("Ratio")
    power = 2 if model.__name__ == "VarianceComponents" else int(has_units)
    want = numbers(fit(model, method, clean), value)
    for unit in (1e-9, 1e12):
        factor = unit**power
        results = fit(model, method, clean.assign(y=clean["y"] * unit))
        got = numbers(results, value and value * factor)
        assert_allclose(got / [factor, factor, factor, 1], want, rtol=1e-6)


@pairs(lambda model, _: is_pair(model))
def test_swapping_the_groups_inverts_the_answer(model, method, clean):
    forward, backward = fit(model, method, clean), fit(model, method, clean, reference="a")
    ratio = model.__name__.endswith("Ratio")
    assert backward.params.index[0] == ("b / a" if ratio else "b - a")
    invert = np.reciprocal if ratio else np.negative
    assert_allclose(invert(backward.params), forward.params)
    if ratio and method == "wald":  # a symmetric interval cannot respect reciprocals
        return
    one, other = forward.test(alternative="smaller"), backward.test(alternative="larger")
    assert abs(one.pvalue - other.pvalue) <= 4 * np.hypot(one.mc_error, other.mc_error) + 1e-8
    if method == "permutation":  # its p-value jumps at a limit
        assert_allclose(
            invert(backward.conf_int().to_numpy()[0])[::-1], forward.conf_int().iloc[0], 1e-3
        )
    elif method != "forkman":
        for limit in invert(backward.conf_int().to_numpy()[0]):
            if np.isinf(limit) or (ratio and limit == 0):  # an open end has no value to test
                assert limit in forward.conf_int().to_numpy()
                continue
            test = forward.test(limit)
            assert abs(test.pvalue - 0.05) <= 6 * test.mc_error + 1e-8


@every_pair
def test_results_pickle_report_and_keep_one_estimate(model, method, clean):
    value, results = null_value(model), fit(model, method, clean)
    copy = pickle.loads(pickle.dumps(results))
    assert copy.test(value) == results.test(value)
    text = str(copy.summary(value=value))
    assert max(map(len, text.splitlines())) <= 80
    assert method in text and "nan" not in text.split()
    assert ("Design:" in text) == (model not in MODELS)
    pd.testing.assert_series_equal(results.params, fit(model, model.methods[0], clean).params)
    with pytest.raises(AttributeError, match="immutable"):
        results.method = "other"


@every_pair
def test_mc_error_is_zero_exactly_when_the_seed_is_immaterial(model, method, clean):
    value = 1.3 if model.__name__ == "LognormalCVRatio" else null_value(model)
    one, other = (fit(model, method, clean, rng).test(value) for rng in (1, 2))
    closed_form = model.__name__ == "LognormalCVEquality" and method in ("bartlett", "standardized")
    closed_form &= model._spec().design.name != "censored"
    closed_form |= method == "permutation" and is_pair(model)  # every shuffle is used
    if simulates(model, method) and not closed_form:
        assert np.all(one.mc_error > 0)
        gap = np.abs(one.pvalue - other.pvalue)
        assert np.all(gap <= 5 * np.hypot(one.mc_error, other.mc_error))
    else:
        assert np.all(one.mc_error == 0) and one == other


@pairs(lambda model, _: model in MODELS and (is_pair(model) or is_equality(model)))
@pytest.mark.parametrize("cv", [1e-7, 0.2])
def test_identical_groups_give_p_near_one(model, method, cv):
    values = np.tile(100 * (1 + cv * np.array([-1.2, -0.5, 0.1, 0.3, 0.4, 1.6])), 2)
    assert model(values, np.repeat([1, 2], 6)).fit(method).test().pvalue > 0.9


@pairs(lambda model, method: model in MODELS and method not in ROBUST)
@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
def test_extreme_designs_give_numbers(model, method):
    rng = np.random.default_rng(5)
    nobs = np.repeat([[2, 2], [2, 1000], [3, 5], [10**6, 4]], 6, axis=0)
    spread = np.exp(rng.uniform(np.log(1e-7), np.log(3), nobs.shape))
    spread[::6], spread[1::6] = 3, 1e-7
    given = {"log_mean": rng.normal(size=nobs.shape) * spread, "log_std": spread}
    if not model._parameter.lognormal:
        given = {"mean": np.ones(nobs.shape), "cv": np.minimum(spread, 2)}
    options = {"n_sim": 256} if simulates(model, method) else {}
    results = model.from_summary(nobs, **given).fit(method, **options)
    frame = results.summary_frame(value=null_value(model))
    assert (frame["status"] == "ok").all()
    assert frame["pvalue"].between(0, 1).all()
    if "lower" in frame and method != "forkman":
        assert (frame["lower"] <= frame["upper"]).all()


@pytest.mark.parametrize("model", MODELS, ids=name)
def test_the_three_constructors_agree(model, clean):
    data = rows_for(model, clean)
    logs, plain = np.log(data["y"]).groupby(data["g"]), data["y"].groupby(data["g"])
    given = {"mean": plain.mean(), "std": plain.std(ddof=0)}
    if model._parameter.lognormal:
        given = {"log_mean": logs.mean(), "log_std": logs.std(ddof=0)}
    built = [
        model.from_formula("y ~ g", data),
        model(data["y"], data["g"]),
        model.from_summary(plain.count(), ddof=0, **given),
    ]
    first, *rest = (numbers(each.fit(), null_value(model)) for each in built)
    for other in rest:
        pd.testing.assert_frame_equal(other, first, rtol=1e-7)
