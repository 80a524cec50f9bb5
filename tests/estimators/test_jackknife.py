"""The method jackknife, against literally leaving each piece out."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import cvinfer
from cvinfer import (
    LognormalCommonCV,
    LognormalCV,
    LognormalCVEquality,
    LognormalCVRatio,
    NormalCommonCV,
    NormalCV,
    NormalCVDifference,
    NormalCVEquality,
    NormalCVRatio,
    NormalVarianceRatio,
    VarianceComponents,
)

pytestmark = pytest.mark.filterwarnings("ignore::cvinfer.ModelWarning")

A = [100.2, 99.1, 101.0, 100.4, 98.8, 99.7, 100.9, 100.1, 99.5, 100.6]
B = [99.6, 100.8, 100.3, 99.0, 101.1, 100.0, 99.4, 100.5, 99.9, 108.0]


def replicates(seed, units, groups="a", sizes=(1, 5)):
    """Units that differ in level and in precision, with heavy tails, in shuffled rows."""
    rng = np.random.default_rng(seed)
    frames = []
    for group in groups:
        unit = np.repeat(np.arange(units), rng.integers(*sizes, units) + (np.arange(units) < 2))
        error = rng.lognormal(-3, 0.4, units)[unit] * rng.standard_t(5, len(unit))
        y = rng.lognormal(4, 0.5, units)[unit] * np.exp(error)
        frames.append(pd.DataFrame({"g": group, "unit": unit, "y": y}))
    return pd.concat(frames, ignore_index=True).sample(frac=1, random_state=seed)


def variance(values):
    return values.var(ddof=1)


def mckay(values):
    squared = values.var(ddof=1) / values.mean() ** 2
    return squared / (1 + squared * (len(values) - 1) / len(values))


def pooled(values, unit, mean_square):
    samples = [each for u in np.unique(unit) if len(each := values[unit == u]) > 1]
    df = [len(each) - 1 for each in samples]
    return np.average([mean_square(each) for each in samples], weights=df), sum(df)


def scatter(logs):
    return np.var(logs) * len(logs)


def literal(values, unit, mean_square=variance):
    """w, d and ρ, by recomputing w without each value and without each unit."""
    keep = np.bincount(unit)[unit] > 1
    values, unit = values[keep], unit[keep]
    w, d = pooled(values, unit, mean_square)

    def without(masks):
        return [np.log(pooled(values[~out], unit[~out], mean_square)[0]) for out in masks]

    inflation = scatter(without(np.eye(len(values), dtype=bool))) * d**2 / (2 * len(values))
    if (k := len(np.unique(unit))) >= 5:
        of_units = scatter(without(unit == u for u in np.unique(unit))) * d * (k - 1) / (2 * k)
        inflation = max(inflation, of_units)
    return w, d, min(inflation, d)


def chi_square_limits(w, d, inflation):
    df = max(d / max(inflation, 1), 1)
    return df * w / stats.chi2.ppf([0.975, 0.025], df)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("units, sizes", [(1, (8, 30)), (3, (3, 9)), (7, (4, 7)), (14, (1, 5))])
def test_one_cv_agrees_with_leaving_pieces_out(seed, units, sizes):
    data = replicates(seed, units, sizes=sizes)
    y, unit = data["y"].to_numpy(), data["unit"].to_numpy()
    within = {"within": "unit"} if units > 1 else {}

    want = np.sqrt(np.expm1(chi_square_limits(*literal(np.log(y), unit))))
    for model in (
        LognormalCV.from_formula("y ~ 1", data, **within),
        LognormalCV.from_formula("y ~ 1", data, covariates="C(unit)"),
        LognormalCommonCV.from_formula("y ~ unit", data),
    ):
        assert_allclose(model.fit("jackknife").conf_int().iloc[0], want, rtol=1e-9)

    n = np.bincount(unit)
    expected = chi_square_limits(*literal(y, unit, mckay))
    with np.errstate(divide="ignore"):
        want = np.maximum(1 / expected - np.average((n - 2) / n, weights=n - 1), 0) ** -0.5
    for model in (
        NormalCV.from_formula("y ~ 1", data, **within),
        NormalCommonCV.from_formula("y ~ unit", data),
    ):
        assert_allclose(model.fit("jackknife").conf_int().iloc[0], want, rtol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_covariates_agree_with_refitting_without_each_row(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.exponential(size=20), "lot": [*"ab" * 9, "a", "c"]})
    logs = 0.1 * data["x"].to_numpy() + 0.05 * rng.standard_t(3, 20)
    matrix = np.column_stack([data["x"], pd.get_dummies(data["lot"])]).astype(float)

    def mean_square(rows):
        fitted = matrix[rows] @ np.linalg.lstsq(matrix[rows], logs[rows], rcond=None)[0]
        return np.sum((logs[rows] - fitted) ** 2) / (len(rows) - 4)

    every = np.arange(20)
    without = [np.log(mean_square(np.delete(every, row))) for row in range(19)]  # lot c has one
    want = chi_square_limits(mean_square(every), 16, scatter(without) * 16**2 / (2 * 19))
    model = LognormalCV.from_formula("y ~ 1", data.assign(y=np.exp(logs)), covariates="x + lot")
    assert_allclose(model.fit("jackknife").conf_int().iloc[0], np.sqrt(np.expm1(want)), rtol=1e-8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("ratio", [0.2, 1, 3])
def test_groups_share_an_inflation_that_is_weighted_under_the_hypothesis(seed, ratio):
    data = replicates(seed, 9, "ab")
    each = [literal(rows["y"].to_numpy(), rows["unit"].to_numpy()) for _, rows in data.groupby("g")]
    w, d, inflation = np.transpose(each)
    scaled = w / [ratio, 1]
    shared = max(np.average(inflation, weights=each * scaled) for each in (d, d[::-1]))
    df = np.maximum(d / max(shared, 1), 1)
    results = NormalVarianceRatio.from_formula("y ~ g", data, within="unit").fit("jackknife")
    test = results.test(ratio, alternative="smaller")
    assert_allclose(test.df, df)
    assert_allclose(test.pvalue, stats.f.cdf(scaled[0] / scaled[1], *df))


@pytest.mark.parametrize(
    "model", [LognormalCVRatio, NormalCVRatio, NormalCVDifference, NormalCVEquality]
)
def test_a_small_group_with_long_tails_is_not_taken_to_differ(model):
    rng = np.random.default_rng(0)
    errors = np.vstack([rng.laplace(0, 0.5**0.5, (100, 1000)), rng.normal(size=(1000, 1000))])
    results = model(100 + errors, np.repeat(["a", "b"], [100, 1000])).fit("jackknife")
    assert 0.03 < np.mean(results.test().pvalue <= 0.05) < 0.09  # the pooled mean alone gives 0.17


@pytest.mark.parametrize("seed", range(4))
def test_a_nested_study_takes_each_level_apart(seed):
    rng = np.random.default_rng(seed)
    site, day = np.repeat(np.arange(6), 12), np.repeat(np.arange(24), 3)
    y = 3 * rng.standard_t(3, 6)[site] + 2 * rng.standard_t(3, 24)[day] + rng.standard_t(3, 72)
    data = pd.DataFrame({"site": site, "day": day, "y": y})
    day_means = y.reshape(24, 3).mean(axis=1)
    levels = [
        literal(day_means.reshape(6, 4).mean(axis=1), np.zeros(6, int)),
        literal(day_means, np.repeat(np.arange(6), 4)),
        literal(y, day),
    ]
    want = [max(d / max(inflation, 1), 1) for _, d, inflation in levels]
    results = VarianceComponents.from_formula("y ~ site/day", data).fit("jackknife")
    assert_allclose(results._fit.analyses.jackknifed.study_squares.df[:, 0], want)
    # r* is all but exact for one mean square.
    limits = results.conf_int().loc["repeatability"]
    assert_allclose(limits, chi_square_limits(*levels[-1]), rtol=0.01)


def crossed(seed, lost=0.0, **sizes):
    """A study in duplicate, in which every factor and every pair has effects with heavy tails."""
    rng = np.random.default_rng(seed)
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.repeat(2).to_frame(index=False)
    y = rng.standard_t(3, len(data))
    for term in [*combinations(sizes, 1), *combinations(sizes, 2)]:
        level = data.groupby(list(term)).ngroup()
        y += 2 * rng.standard_t(2, level.max() + 1)[level]
    return data.assign(y=y).sample(frac=1 - lost, random_state=seed)


def study_df(formula, data, **keywords):
    with warnings.catch_warnings(action="ignore", category=cvinfer.DataWarning):
        results = VarianceComponents.from_formula(formula, data, **keywords).fit("jackknife")
    return results._fit.analyses.jackknifed.study_squares.df


@pytest.mark.parametrize("seed", range(4))
def test_balanced_crossed_terms_agree_with_leaving_out_each_level(seed):
    data = crossed(seed, part=8, operator=5)
    cells = data.groupby(["part", "operator"])["y"].mean().unstack().to_numpy()
    parts, operators = (
        literal(cells.mean(axis=k), np.zeros(cells.shape[1 - k], int)) for k in (1, 0)
    )
    want = [max(d / max(inflation, 1), 1) for _, d, inflation in (parts, operators)]
    assert_allclose(study_df("y ~ part * operator", data)[:2, 0], want)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("terms", [["a", "b"], ["a", "b", "c"], ["a", "b", "c", "a:b"]])
def test_unbalanced_crossed_terms_agree_with_fitting_each_level_apart(seed, terms):
    data = crossed(seed, lost=0.6, a=6, b=5, c=5)
    indicators = {
        term: pd.get_dummies(data.groupby(term.split(":")).ngroup()).to_numpy(float)
        for term in terms
    }

    def projection(*columns):
        matrix = np.column_stack(columns)
        return matrix @ np.linalg.pinv(matrix, 1e-10)

    y = data["y"].to_numpy()
    for term, got in zip(terms, study_df(f"y ~ {' + '.join(terms)}", data)[:, 0], strict=False):
        others = [indicators[other] for other in terms if term not in other]
        before, after = projection(*others), projection(*others, indicators[term])
        d = round(np.trace(after - before))
        without = [y @ (after - projection(*others, level)) @ y for level in indicators[term].T]
        inflation = np.var(np.log(without)) * d**2 / 2
        if term == "a:b":  # each level of a is a unit
            squares = ((after - before) @ y) ** 2 @ indicators["a"]
            df = np.diag(after - before) @ indicators["a"]
            without = np.log((squares.sum() - squares) / (d - df))
            inflation = max(inflation, scatter(without) * d * 5 / 12)
        assert got == pytest.approx(max(d / max(inflation, 1), 1))


def test_a_batch_of_crossed_studies_matches_them_one_by_one():
    studies = [crossed(seed, lost=0.1 * seed, a=5 + 3 * seed, b=3 + seed) for seed in range(4)]
    spoilt = {4: studies[0].query("b == 0"), 5: studies[0].assign(y=np.nan)}
    data = pd.concat(dict(enumerate(studies)) | spoilt, names=["study"]).reset_index(level=0)
    alone = np.hstack([study_df("y ~ a * b", study) for study in studies])
    assert_allclose(study_df("y ~ a * b", data, by="study")[:, :4], alone)


def test_a_stray_subject_widens_the_total_whether_or_not_raters_are_fitted():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"subject": np.arange(90) // 3, "rater": np.arange(90) % 3})
    data["y"] = np.r_[9, rng.normal(size=29)][data["subject"]] + rng.normal(0, 0.5, 90)
    assert study_df("y ~ subject + rater", data)[1, 0] == 2  # three raters cannot show their tails
    two_way, one_way = (
        VarianceComponents.from_formula(formula, data).fit("jackknife")
        for formula in ("y ~ subject + rater", "y ~ subject")
    )
    assert_allclose(two_way.conf_int().loc["total"], one_way.conf_int().loc["total"], rtol=0.02)
    assert_allclose(two_way.icc("subject")[:2], one_way.icc("subject"), rtol=0.05)


def test_one_stray_value_proves_no_difference():
    model = NormalCVRatio.from_wide({"A": A, "B": B}, groups="columns")
    assert model.fit().test().pvalue < 0.002
    assert model.fit("jackknife").test().pvalue == pytest.approx(0.33, abs=0.02)


def test_a_spread_that_is_all_in_one_value_has_one_degree_of_freedom():
    for model in (LognormalCV, NormalCV):
        assert model([5.0] * 9 + [6.0]).fit("jackknife").test(0.1).df == 1
    assert LognormalCV([5.0, 6.0]).fit("jackknife").test(0.1).df == 1


def test_it_is_never_narrower_than_the_exact_interval():
    rng = np.random.default_rng(0)
    results = LognormalCV(np.exp(0.2 * rng.standard_normal((8, 300)))).fit("jackknife")
    ours, exact = results.conf_int(), results.conf_int(method="exact")
    assert (ours["lower"] <= exact["lower"] * (1 + 1e-12)).all()
    assert (ours["upper"] >= exact["upper"] * (1 - 1e-12)).all()
    assert np.isclose(ours["upper"], exact["upper"]).any()


@pytest.mark.parametrize(
    "model", [LognormalCVRatio, NormalCVRatio, NormalCVDifference, NormalVarianceRatio]
)
def test_intervals_hold_every_value_that_is_accepted_on_wild_samples(model):
    rng = np.random.default_rng(2)
    values = np.exp(rng.uniform(0.01, 0.2, 60) * rng.standard_t(1.5, (26, 60)).clip(-9, 9))
    results = model(values, np.repeat(["a", "b"], [6, 20])).fit("jackknife")
    grid = np.linspace(-1, 1, 15) ** 3 if model is NormalCVDifference else np.logspace(-2, 2, 15)
    lower, upper = results.conf_int().to_numpy().T
    accepted = np.array([results.test(value).pvalue > 0.05 for value in grid])
    inside = (lower < grid[:, None]) & (grid[:, None] < upper)
    assert not (accepted & ~inside).any()
    in_one_piece = results.groups["std"].div(results.groups["mean"]).unstack().max(axis=1) < 0.5
    assert in_one_piece.sum() > 20 and (accepted == inside)[:, in_one_piece].all()


@pytest.mark.parametrize(
    "equality, ratio, one, common",
    [
        (LognormalCVEquality, LognormalCVRatio, LognormalCV, LognormalCommonCV),
        (NormalCVEquality, NormalCVRatio, NormalCV, NormalCommonCV),
    ],
)
@pytest.mark.parametrize("keywords", [{}, {"within": "unit"}])
def test_follow_ups_keep_the_method(equality, ratio, one, common, keywords):
    data = replicates(5, 8, "abc")
    data.iloc[3, -1] = np.nan
    results = equality.from_formula("y ~ g", data, **keywords).fit("jackknife")
    own = one.from_formula("y ~ g", data, **keywords).fit("jackknife")
    assert_allclose(results.conf_int(), own.conf_int())

    pair = ratio.from_formula("y ~ g", data[data["g"] != "b"], **keywords).fit("jackknife")
    shown = ["lower", "upper", "pvalue"]
    assert_allclose(
        results.pairwise().loc["a / c", shown].astype(float), pair.summary_frame()[shown].iloc[0]
    )

    pooled = common.from_formula("y ~ g:unit" if keywords else "y ~ g", data).fit("jackknife")
    assert results.common().method == "jackknife"
    assert_allclose(results.common().conf_int(), pooled.conf_int())


@pytest.mark.filterwarnings("ignore:.*cannot be used")
@pytest.mark.parametrize(
    "model, formula, keywords",
    [
        (NormalCVRatio, "y ~ g", {"within": "unit"}),
        (LognormalCommonCV, "y ~ g:unit", {}),
        (cvinfer.LognormalPrecision, "y ~ g/unit", {}),
    ],
)
def test_a_batch_matches_its_analyses_one_by_one(model, formula, keywords):
    parts = [replicates(seed, 6 + seed, "ab").assign(analyte=seed) for seed in range(3)]
    spoilt = replicates(9, 6, "ab").assign(analyte=9, y=np.inf)
    data = pd.concat([spoilt, *parts], ignore_index=True)
    batch = model.from_formula(formula, data, by="analyte", **keywords).fit("jackknife")
    limits = batch.conf_int()
    assert limits.loc[9].isna().all(axis=None)
    for seed, part in enumerate(parts):
        alone = model.from_formula(formula, part, **keywords).fit("jackknife").conf_int()
        assert_allclose(np.ravel(limits.loc[seed]), np.ravel(alone), rtol=1e-6)
        assert_allclose(batch[seed].conf_int(), alone, rtol=1e-6)


def test_summaries_and_pairs_are_refused_with_the_reason():
    with pytest.raises(cvinfer.DataError, match="needs raw data"):
        LognormalCV.from_summary([10], cv=[0.1]).fit("jackknife")
    with pytest.raises(cvinfer.DataError, match="needs raw data"):
        cvinfer.NormalPrecision.from_summary([3] * 3, mean=[5, 6, 7], std=0.5).fit("jackknife")
    paired = LognormalCVRatio.from_wide({"A": A, "B": B}, groups="columns", pair=True)
    with pytest.raises(ValueError, match="needs independent groups"):
        paired.fit("jackknife")
    assert "jackknife" not in LognormalCV.from_summary([10], cv=[0.1]).fit().compare().index


def test_planning_takes_the_method():
    rates = cvinfer.simulate(LognormalCVRatio, 10, cv=0.1, methods="jackknife", n_rep=2000).iloc[0]
    assert 0.02 < rates["reject"] < 0.05 and rates["reject"] == pytest.approx(1 - rates["coverage"])
    sizes = [
        cvinfer.sample_size(LognormalCVRatio, cv=[0.1, 0.05], method=method).nobs
        for method in ("rstar", "jackknife")
    ]
    assert sizes[0] < sizes[1] < 1.3 * sizes[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_closed_form_for_normal_cvs_is_the_constrained_maximum(seed):
    data = replicates(seed, 5, "ab", sizes=(2, 3 + 2 * seed))
    data["y"] **= 4  # large CVs, so that θ is far from proportional to τ²
    parts = [(rows["y"].to_numpy(), rows["unit"].to_numpy()) for _, rows in data.groupby("g")]
    w, d = np.transpose([pooled(*part, mckay) for part in parts])
    sizes = [np.bincount(unit) for _, unit in parts]
    bias = np.array([np.average((n - 2) / n, weights=n - 1) for n in sizes])

    def deviance(log_cv):
        ratio = w * (np.exp(-2 * (log_cv + np.log([2.5, 1]))) + bias)
        return np.sum(d * (ratio - 1 - np.log(ratio)))

    best = optimize.minimize_scalar(deviance, bounds=(-6, 2), options={"xatol": 1e-10}).fun
    test = NormalCVRatio.from_formula("y ~ g", data, within="unit").fit("lr").test(2.5)
    assert test.statistic**2 == pytest.approx(best, rel=1e-8)


@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
def test_a_common_value_judges_its_groups_by_the_jackknife_too():
    values = np.random.default_rng(0).normal(100, 1, (20, 2))
    values[0, 1] = 115
    equality = cvinfer.LognormalCVEquality.from_wide(values, groups="columns")
    assert "CVs differ" in str(equality.fit().common().summary())
    assert equality.fit("jackknife").test().pvalue > 0.1
    assert "CVs differ" not in str(equality.fit("jackknife").common().summary())
    values[:, 1] = 100 + 10 * (values[::-1, 0] - 100)
    results = cvinfer.LognormalCVEquality.from_wide(values, groups="columns").fit("jackknife")
    assert f"{results.test().pvalue:.2g}, jackknife" in " ".join(
        str(results.common().summary()).split()
    )
