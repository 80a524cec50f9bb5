"""A gauge study's figures and the intraclass correlations."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import cvinfer
from cvinfer import DataError, InputWarning, ModelWarning, VarianceComponents

pytestmark = pytest.mark.filterwarnings("ignore:.*factor-order$")

#: Table 2 of Shrout and Fleiss (1979): six subjects, and four raters.
RATINGS = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
RATED = pd.DataFrame(
    {"y": np.ravel(RATINGS), "subject": np.arange(24) // 4, "rater": np.arange(24) % 4}
)


def simulated(sds, seed=0, **sizes):
    """A balanced study. `sds` has the SD of each term, such as 'part:operator'."""
    data = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    data = data.to_frame(index=False)
    rng = np.random.default_rng(seed)
    y = rng.normal(size=len(data))
    for term, sd in sds.items():
        level = data.groupby(term.split(":")).ngroup()
        y += rng.normal(0, sd, level.max() + 1)[level]
    return data.drop(columns="rep").assign(y=y)


CROSSED = simulated({"part": 5, "operator": 2, "part:operator": 1}, part=8, operator=3, rep=2)


def fit(formula, data, model=VarianceComponents, **keywords):
    return model.from_formula(formula, data, **keywords).fit()


def exact_icc(f, df, error_df, k):
    """Shrout and Fleiss's estimate and limits, for one rating and for the average."""
    f = f / np.array([1, *stats.f.ppf([0.975, 0.025], df, error_df)])
    return np.maximum([(f - 1) / (f + k - 1), 1 - 1 / f], 0)


def test_shrout_and_fleiss():
    results = fit("y ~ subject + rater", RATED.sample(frac=1, random_state=0))
    frame = results.icc("subject")
    assert frame.index.tolist() == [
        f"{kind}, {of}" for kind in ("agreement", "consistency") for of in ("single", "average")
    ]
    assert_allclose(frame["estimate"], [0.2898, 0.6201, 0.7148, 0.9093], atol=5e-5)
    squares = results.components["mean_square"]
    want = exact_icc(squares["subject"] / squares["error"], 5, 15, 4)
    assert_allclose(frame.iloc[2:], want, atol=1e-3)
    single = frame.loc["agreement, single"]
    assert_allclose(frame.loc["agreement, average"], 4 * single / (1 + 3 * single), rtol=1e-6)


def test_icc_against_psych():
    """The values are ICC2, ICC2k, ICC3 and ICC3k of psych 2.6.1's ICC(matrix(y, ncol = 2))."""
    y = [5.1, 6.9, 4.2, 8.0, 5.5, 7.2, 4.3, 8.5]
    data = pd.DataFrame({"subject": [1, 2, 3, 4] * 2, "rater": [1] * 4 + [2] * 4, "y": y})
    frame = fit("y ~ subject + rater", data).icc("subject")
    assert_allclose(frame["estimate"], [0.9802962, 0.9900501, 0.9954230, 0.9977063], atol=1e-6)


def test_one_way_icc():
    frame = fit("y ~ subject", RATED[["y", "subject"]]).icc("subject")
    assert_allclose(frame["estimate"], [0.1657, 0.4428], atol=5e-5)
    assert_allclose(frame, exact_icc(stats.f_oneway(*RATINGS).statistic, 5, 18, 4), atol=1e-3)


def test_the_average_is_that_of_all_the_replicated_ratings():
    results = fit("y ~ part * operator", CROSSED)
    part, operator, both, error = results.components["variance"]
    relative = both / 3 + error / 6
    want = part / (part + np.array([operator + both + error, operator / 3 + relative]))
    frame = results.icc("part")
    assert_allclose(frame["estimate"].iloc[:2], want)
    # The subjects' means are those of the cells' means, for which the F interval is exact.
    squares = results.components["mean_square"]
    exact = exact_icc(squares["part"] / squares["part:operator"], 7, 14, 3)[1]
    assert_allclose(frame.loc["consistency, average"], exact, atol=1e-3)


def test_unequal_numbers_of_ratings_count_by_their_harmonic_mean():
    data = CROSSED.drop_duplicates(["part", "operator"]).drop([0, 8, 16])
    frame = fit("y ~ part + operator", data).icc("part").to_numpy()
    k = stats.hmean(data.groupby("part").size())
    assert_allclose(frame[1], k * frame[0] / (1 + (k - 1) * frame[0]), rtol=1e-6)


def incomplete(seed, subjects=100, most=2):
    """Each subject has from two to `most` of six raters. The SDs are 1, 1 and 0.5."""
    rng = np.random.default_rng(seed)
    order = rng.random((subjects, 6)).argsort(axis=1)
    subject, rater = np.nonzero(order < rng.integers(2, most + 1, (subjects, 1)))
    y = rng.normal(rng.normal(size=subjects)[subject] + rng.normal(size=6)[rater], 0.5)
    return pd.DataFrame({"subject": subject, "rater": rater, "y": y})


@pytest.mark.parametrize("most", [2, 5])
def test_raters_who_differ_among_subjects_stay_in_the_consistency_of_an_average(most):
    data = incomplete(0, 30, most)
    rated = pd.crosstab(data["subject"], data["rater"]).to_numpy()
    counts = rated.sum(axis=1)
    k = stats.hmean(counts)
    q = 1 / k - np.mean((rated @ rated.T / np.outer(counts, counts))[np.triu_indices(30, 1)])
    # A factor's sequential component is the adjusted one when it is written last.
    subject = fit("y ~ rater + subject", data).components.loc["subject", "variance"]
    results = fit("y ~ subject + rater", data)
    rater, error = results.components.loc[["rater", "error"], "variance"]
    others = np.array([rater + error, (rater + error) / k, error, q * rater + error / k])
    assert_allclose(results.icc("subject")["estimate"], subject / (subject + others))


def test_the_consistency_of_an_average_is_the_reliability_of_the_subjects_means():
    data = pd.concat({seed: incomplete(seed) for seed in range(200)}, names=["study"])
    frame = fit("y ~ subject + rater", data.reset_index(level=0), by="study").icc("subject")
    estimate, lower, upper = frame.xs("consistency, average", level=-1).to_numpy().T
    truth = 1 / (1 + 1 / 3 + 0.25 / 2)
    assert estimate.mean() == pytest.approx(truth, abs=0.03)
    assert np.mean((lower < truth) & (truth < upper)) > 0.9
    assert frame.eval("lower <= estimate <= upper").all()


@pytest.mark.parametrize("formula", ["part * operator", "part + operator", "operator/part", "part"])
@pytest.mark.filterwarnings("ignore::cvinfer.DataWarning")
def test_estimates_lie_in_their_intervals_in_unbalanced_studies(formula):
    sds = {"part": 1, "operator": 3, "part:operator": 0.5}
    studies = {
        seed: simulated(sds, seed, part=12, operator=4, rep=4).sample(frac=0.3, random_state=seed)
        for seed in range(100)
    }
    data = pd.concat(studies, names=["study"]).reset_index(level=0)
    results = fit(f"y ~ {formula}", data, by="study")
    for frame in (results.gauge(["part"]), results.icc(["part"])):
        assert frame.eval("lower <= estimate <= upper").all()


def test_the_order_of_the_factors_has_no_effect():
    data = CROSSED.sample(frac=0.7, random_state=0)
    first, second = fit("y ~ part * operator", data), fit("y ~ operator * part", data)
    assert_allclose(first.gauge("part"), second.gauge("part"), rtol=1e-6)
    assert_allclose(first.icc("part"), second.icc("part"), rtol=1e-6)


def test_a_crossed_gauge_study_follows_the_formulas_of_the_manual():
    results = fit("y ~ part * operator", CROSSED)
    frame = results.gauge("part", tolerance=40, alpha=0.1)
    part, operator, both, error = results.components["mean_square"]
    reproducibility = (operator - both) / 16 + (both - error) / 2
    variances = [error, reproducibility, reproducibility + error, (part - both) / 6]
    *_, gauge, parts = np.sqrt(variances)
    total = np.hypot(gauge, parts)
    want = [*np.sqrt(variances), total, gauge / total, 6 * gauge / 40, 2**0.5 * parts / gauge]
    assert_allclose(frame["estimate"], want)
    assert frame.index[-3:].tolist() == ["study variation", "tolerance", "distinct categories"]

    rows = results.summary_frame(0.1)[["std", "std_lower", "std_upper"]]
    same = rows.loc[["repeatability", "within part", "total"]]
    assert_allclose(frame.loc[["repeatability", "gauge R&R", "total"]], same, rtol=1e-6)
    share = results.components_frame(0.1).loc["part", ["share", "share_lower", "share_upper"]]
    assert_allclose(frame.loc["distinct categories"], np.sqrt(2 * share / (1 - share)), rtol=1e-6)
    assert (frame["lower"] < frame["estimate"]).all() and (frame["estimate"] < frame["upper"]).all()


def test_a_destructive_study_nests_the_parts():
    data = simulated({"operator": 3, "operator:part": 4}, operator=4, part=5, rep=3)
    results = fit("y ~ operator/part", data)
    operator, part, error = results.components["variance"]
    want = np.sqrt([error, operator, operator + error, part])
    assert_allclose(results.gauge("part")["estimate"].iloc[:4], want)


def test_a_study_of_one_factor_has_no_reproducibility():
    frame = fit("y ~ part", simulated({"part": 3}, part=6, rep=3)).gauge("part")
    assert "reproducibility" not in frame.index
    assert_allclose(frame.loc["gauge R&R"], frame.loc["repeatability"])


def test_the_parents_of_a_part_are_queried():
    sds = {"batch": 6, "batch:part": 3, "operator": 2}
    results = fit("y ~ batch/part + operator", simulated(sds, batch=4, part=3, operator=3, rep=2))
    variance = results.components["variance"]
    for view in (results.gauge, results.icc):
        with pytest.warns(InputWarning, match=r"pass \['batch', 'part'\].*pass \['part'\]"):
            queried = view("part")
        pd.testing.assert_frame_equal(queried, view(["part"]))
    parts = variance["batch"] + variance["part"]
    assert results.gauge(["batch", "part"]).loc["part", "estimate"] == pytest.approx(parts**0.5)
    consistency = results.icc(["batch", "part"]).loc["consistency, single", "estimate"]
    assert consistency == pytest.approx(parts / (parts + variance["error"]))


def test_other_scales():
    want = fit("y ~ part * operator", CROSSED).gauge("part")
    normal = fit("I(y + 100) ~ part * operator", CROSSED, cvinfer.NormalPrecision)
    assert_allclose(normal.gauge("part"), want, rtol=1e-6)
    lognormal = fit("np.exp(y / 100) ~ part * operator", CROSSED, cvinfer.LognormalPrecision)
    assert_allclose(lognormal.gauge("part") * np.c_[[100] * 5 + [1] * 2], want, rtol=1e-6)
    with pytest.raises(DataError, match=r"those of the logs.*VarianceComponents"):
        lognormal.gauge("part", tolerance=1)


def test_a_batch_gives_what_each_study_does_alone():
    studies = {"whole": CROSSED, "lost": CROSSED.iloc[5:], "one": CROSSED.query("operator == 0")}
    data = pd.concat(studies, names=["line"]).reset_index(level=0)
    with pytest.warns(cvinfer.DataWarning, match="cannot be used"):
        results = fit("y ~ part * operator", data, by="line")
    widths = {"whole": 30, "one": 10, "lost": 20}
    gauges = results.gauge("part", tolerance=widths)
    iccs = results.icc("part")
    for name in ("whole", "lost"):
        alone = fit("y ~ part * operator", studies[name])
        assert_allclose(gauges.loc[name], alone.gauge("part", tolerance=widths[name]), rtol=1e-6)
        assert_allclose(iccs.loc[name], alone.icc("part"), rtol=1e-6)
    assert gauges.loc["one"].isna().all(axis=None) and iccs.loc["one"].isna().all(axis=None)


def test_ratings_that_agree_exactly_get_no_limits():
    data = RATED.assign(y=RATED["subject"] + RATED["rater"])
    with pytest.warns(cvinfer.DataWarning, match="no spread"):
        results = fit("y ~ subject + rater", data)
    with pytest.warns(ModelWarning, match="no limits for 'consistency, single'"):
        frame = results.icc("subject")
    assert frame["lower"].isna().tolist() == [False, False, True, True]


def test_faulty_arguments():
    results = fit("y ~ part * operator", CROSSED)
    for view in (results.gauge, results.icc):
        with pytest.raises(DataError, match=r"Did you mean 'part'\? The factors are 'part', 'oper"):
            view("Parts")
        with pytest.raises(TypeError, match="the name of a factor"):
            view(CROSSED["part"])
    for tolerance in ((9.5, 10.5), [9.5, 10.5], "10%"):
        with pytest.raises(ValueError, match="upper specification limit less the lower"):
            results.gauge("part", tolerance=tolerance)
    with pytest.raises(ValueError, match="positive and finite"):
        results.gauge("part", tolerance=0)
    with pytest.raises(DataError, match=r"no variance of its own\. Fit 'y ~ part \* operator'"):
        fit("y ~ part:operator", CROSSED).gauge("part")


def test_the_jackknife_widens_every_view_when_the_errors_have_heavy_tails():
    data = simulated({"part": 5, "operator": 0.5}, part=10, operator=3, rep=3)
    data.loc[[4, 50], "y"] += [7, -6]
    model = VarianceComponents.from_formula("y ~ part + operator", data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cvinfer.DataWarning)
        usual, robust = model.fit(), model.fit("jackknife")
    row = robust.summary_frame()[["std", "std_lower", "std_upper"]].loc["repeatability"]
    assert_allclose(robust.gauge("part").loc["repeatability"], row, rtol=1e-6)
    assert_allclose(robust.components_frame().loc["error"].iloc[:3], row, rtol=1e-6)
    for view in (lambda results: results.gauge("part"), lambda results: results.icc("part")):
        widths = [view(results).eval("upper - lower") for results in (usual, robust)]
        assert widths[1].iloc[0] > widths[0].iloc[0]
    assert robust.icc("part").attrs["method"] == "jackknife"


def test_a_negative_component_does_not_cancel_the_repeatability():
    data = simulated({"operator:part": 8}, operator=3, part=10, rep=2)
    data["y"] -= 0.99 * data.groupby("operator")["y"].transform("mean")
    results = fit("y ~ operator/part", data)
    gauge = results.gauge("part", tolerance=20)
    assert gauge.loc["gauge R&R", "upper"] == pytest.approx(gauge.loc["repeatability", "upper"])
    shares = results.components_frame()[["share", "share_lower", "share_upper"]]
    for frame in (gauge, results.icc(["part"]), shares):
        estimate, lower, upper = frame.to_numpy().T
        assert ((lower <= estimate) & (estimate <= upper)).all()
    squares = results.components["mean_square"]
    want = exact_icc(squares["part"] / squares["error"], 27, 30, 2)
    assert results.icc(["part"])["lower"].iloc[0] == pytest.approx(want[0, 1], abs=1e-3)
