"""However the arguments are packed and ordered, each row stays with its own labels."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from cvinfer import DataError, DataWarning, LognormalCVRatio, NormalCV, NormalCVRatio, sample_size

quick = settings(derandomize=True, database=None, deadline=None, max_examples=60)

PACKINGS = {
    "list": pd.Series.tolist,
    "array": pd.Series.to_numpy,
    "series": lambda column: column,
    "polars": lambda column: pl.Series(column.tolist()),
}
INDEXES = {
    "as left": lambda frame: frame,
    "reset": lambda frame: frame.reset_index(drop=True),
    "text": lambda frame: frame.rename(index="row {}".format),
    "named": lambda frame: frame.rename_axis("id"),
    "two levels": lambda frame: frame.set_axis([frame.index % 2, frame.index]),
    "repeated": lambda frame: frame.set_axis(frame.index % 2),
}


def long_frame():
    """Two sites, at each of which two assays measured five specimens in duplicate."""
    rng = np.random.default_rng(5)
    levels = {"site": [0, 1], "specimen": range(5), "run": [1, 2], "g": [1, 0]}
    frame = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    frame["y"], frame["other"] = 30 * np.exp(0.1 * rng.standard_normal((2, len(frame))))
    return frame.assign(blank=rng.uniform(0, 5, len(frame)), use=np.arange(len(frame)) % 19 > 0)


LONG = long_frame()
SUMMARIES = pd.DataFrame(
    {"lab": [2, 0, 3, 1], "n": [5, 8, 13, 21], "mean": [9.0, 20, 31, 47], "std": [1.0, 3, 2, 9]}
)


@st.composite
def handled(draw, frame):
    """The frame as pandas code leaves it: sorted or shuffled, filtered, and re-indexed."""
    frame = draw(
        st.sampled_from(list(frame)).map(frame.sort_values)
        | st.integers(0, 99).map(lambda seed: frame.sample(frac=1, random_state=seed))
    )
    frame = frame.drop(draw(st.lists(st.sampled_from(list(frame.index)), max_size=1)))
    return INDEXES[draw(st.sampled_from(list(INDEXES)))](frame)


class Packer:
    """Packs each argument at random. After a labelled first one, a Series may be in any order."""

    def __init__(self, data, frame):
        self.draw, self.frame, self.labelled = data.draw, frame, None

    def _ordered(self, pandas, is_labelled):
        self.labelled = is_labelled if self.labelled is None else self.labelled
        shuffle = is_labelled and self.labelled and self.frame.index.is_unique
        if shuffle and pandas is not self._first and self.draw(st.booleans()):
            return pandas.sample(frac=1, random_state=1)
        return pandas

    def _choose(self, pandas, kinds):
        kind = self.draw(st.sampled_from(list(kinds)))
        self._first = pandas if self.labelled is None else None
        return kinds[kind](self._ordered(pandas, kind == "series"))

    def __call__(self, name):
        return self._choose(self.frame[name], PACKINGS)

    def table(self, names):
        kinds = {
            "list": lambda table: table.to_numpy().tolist(),
            "array": pd.DataFrame.to_numpy,
            "series": lambda table: table,
            "polars": lambda table: pl.DataFrame(table.to_dict("list")),
        }
        return self._choose(self.frame[names], kinds)

    def data(self, names):
        kind = self.draw(st.sampled_from(["pandas", "polars", "dict"]))
        if kind == "dict":
            return {name: self(name) for name in names}
        self.labelled = kind == "pandas"
        return (
            self.frame[names] if self.labelled else pl.DataFrame(self.frame[names].to_dict("list"))
        )


def assert_same(got, want):
    numbers = ["nobs", "estimate", "std_err"]
    got, want = (model.fit("lr").summary_frame()[numbers] for model in (got, want))
    assert np.isfinite(want["estimate"]).all()
    assert_allclose(got, want, rtol=1e-9)


@quick
@given(handled(LONG), st.data())
def test_arrays(frame, data):
    pack, plain = Packer(data, frame), frame.to_dict("list")
    got = NormalCVRatio(pack("y"), pack("g"), by=pack("site"))
    assert_same(got, NormalCVRatio(plain["y"], plain["g"], by=plain["site"]))


@quick
@given(handled(LONG), st.data())
def test_a_table_of_analyses(frame, data):
    pack = Packer(data, frame)
    got = NormalCVRatio(pack.table(["y", "other"]), pack("g"))
    assert_same(got, NormalCVRatio(frame[["y", "other"]].to_numpy(), frame["g"].to_numpy()))


@quick
@given(handled(LONG), st.data(), st.sampled_from(["blank", "outside['blank']", "np.abs(blank)"]))
def test_formulas(frame, data, term):
    pack, used = Packer(data, frame), frame[frame["use"]]
    table, blank = pack.data(["y", "g"]), pack("blank")
    outside = {"blank": blank}  # noqa: F841
    got = NormalCVRatio.from_formula(f"y - {term} ~ g", table, pack("use"), by=pack("site"))
    y = used["y"].to_numpy() - used["blank"].to_numpy()
    assert_same(got, NormalCVRatio(y, used["g"].to_numpy(), by=used["site"].to_numpy()))


@quick
@given(handled(SUMMARIES), st.data())
def test_summaries(frame, data):
    pack, plain = Packer(data, frame), frame.to_dict("list")
    # Labels that repeat an index of names ask for a new order instead, as tested below.
    assume(set(frame["lab"]) != set(frame.index) or frame.index.name is None)
    got = NormalCV.from_summary(pack("n"), mean=pack("mean"), std=pack("std"), labels=pack("lab"))
    want = NormalCV.from_summary(
        plain["n"], mean=plain["mean"], std=plain["std"], labels=plain["lab"]
    )
    assert_frame_equal(got.fit().groups, want.fit().groups, check_names=False)


@quick
@given(handled(LONG), st.data())
def test_grids(frame, data):
    got = NormalCVRatio.from_wide(Packer(data, frame).table(["y", "other"]), groups="columns")
    assert_same(got, NormalCVRatio([*frame["y"], *frame["other"]], np.repeat([0, 1], len(frame))))


MARKED = LONG.assign(
    pair=2 * LONG["specimen"] + LONG["run"],
    flag=LONG["y"] < 28,
    limit=np.linspace(28, 28.5, len(LONG)).round(1),
    gaps=LONG["y"].mask(LONG["y"] < 28),
)
DESIGNS = [
    ("y", {"pair": "pair"}),
    ("y", {"within": "specimen"}),
    ("y", {"pair": "run", "within": "specimen"}),
    ("gaps", {"censored": "flag", "detection_limit": "limit"}),
]


@quick
@given(
    handled(MARKED),
    st.data(),
    st.sampled_from(DESIGNS),
    st.sampled_from(["arrays", "formula", "table"]),
)
def test_design_keywords(frame, data, design, route):
    (y, columns), pack = design, Packer(data, frame)
    if route == "table" and "pair" in columns:  # without by=, one site
        frame = pack.frame = frame[frame["site"] == 0]
    plain = {keyword: frame[column].to_numpy() for keyword, column in columns.items()}
    by = None if route == "table" else frame["site"].to_numpy()
    want = LognormalCVRatio(frame[y].to_numpy(), frame["g"].to_numpy(), by=by, **plain)

    def keywords():
        return {keyword: pack(column) for keyword, column in columns.items()}

    if route == "arrays":
        got = LognormalCVRatio(pack(y), pack("g"), by=pack("site"), **keywords())
    elif route == "formula":
        got = LognormalCVRatio.from_formula(
            f"{y} ~ g", pack.data([y, "g", "site"]), by="site", **keywords()
        )
    else:
        got = LognormalCVRatio(pack.table([y]), pack("g"), **keywords())
    assert_same(got, want)


@pytest.fixture
def d():
    y, blank = [100, 80, 101, 120, 99, 70, 100, 130], [0, 9, 5, 1, 20, 3, 12, 7]
    frame = pd.DataFrame({"g": list("ABABABAB"), "y": y, "blank": blank})
    return frame.sort_values("g", kind="stable")


def estimate(model):
    return model.fit("lr").params.iloc[0]


def test_an_index_that_we_invent_takes_no_part(d):
    assert estimate(NormalCVRatio(d.y.to_numpy(), d.g)) == pytest.approx(0.0277, abs=5e-5)
    for data in (d.to_dict("list"), pl.DataFrame(d.to_dict("list"))):
        groups = NormalCV.from_formula("y ~ g", data, d.g == "A").fit().groups
        assert groups["nobs"].to_dict() == {"A": 4}


@pytest.mark.parametrize(
    "term", ["d.blank", "d['blank']", "d.blank[::-1]", "d.blank.to_numpy()", "blanks()"]
)
def test_a_series_in_a_formula_keeps_its_rows(term, d):
    def blanks():
        return d.blank

    assert estimate(NormalCVRatio.from_formula(f"y - {term} ~ g", d)) == pytest.approx(
        0.323, abs=5e-4
    )


def test_a_series_that_a_function_hides_is_not_misaligned(d):
    def corrected(y):
        return y - d.blank

    with pytest.raises(DataError, match="a column of the data"):
        NormalCVRatio.from_formula("corrected(y) ~ g", d)
    assert_same(NormalCVRatio.from_formula("y.sort_values() ~ g", d), NormalCVRatio(d.y, d.g))


def test_a_lookup_table_is_not_a_column(d):
    arm = pd.Series(list("ABABABAB"), index=range(10, 18))  # noqa: F841
    got = NormalCVRatio.from_formula("y ~ subject.map(arm)", d.assign(subject=d.index + 10))
    assert_same(got, NormalCVRatio(d.y, d.g))


def test_row_numbers_are_never_group_names():
    t = pd.DataFrame({"treated": [1, 0], "n": [10, 30], "cv": [0.2, 0.05]})
    for labels in (t.treated, [1, 0]):
        params = NormalCVRatio.from_summary(t.n, cv=t.cv, labels=labels).fit("lr").params
        assert params.to_dict() == pytest.approx({"1 / 0": 4})
    u = pd.DataFrame({"lab": list("abc"), "n": [10, 30, 5], "cv": [0.2, 0.05, 0.1]})
    params = NormalCV.from_summary(u.n, cv=u.cv.sort_values(), labels=u.lab).fit().params
    assert params.to_dict() == pytest.approx({"a": 0.2, "b": 0.05, "c": 0.1})
    with pytest.raises(ValueError, match="look like row numbers"):
        NormalCV.from_summary(t.n, cv=t.cv, labels=t.treated).fit().test(t.cv)


def test_labels_that_name_an_index_set_the_order():
    cv = pd.Series({2: 0.2, 1: 0.1})
    groups = NormalCV.from_summary([5, 9], cv=cv.rename_axis("lab"), labels=[1, 2]).fit().groups
    assert_allclose(groups, [[5, 0.1], [9, 0.2]])
    model = NormalCVRatio.from_summary(10, cv=cv.sort_index(), labels=[2, 1])
    assert estimate(model) == pytest.approx(2)
    with pytest.warns(DataWarning, match="taken for row numbers.*to_numpy.*rename_axis"):
        model = NormalCVRatio.from_summary(10, cv=pd.Series([0.1, 0.2]), labels=[1, 0])
    assert estimate(model) == pytest.approx(0.5)


def test_a_dict_of_values_is_keyed():
    results = NormalCV.from_summary(8, cv=[0.1, 0.2]).fit()
    assert results.test({1: 0.3, 0: 0.15}) == results.test([0.15, 0.3])
    assert "the value given for it" in " ".join(
        str(results.summary(value={1: 0.3, 0: 0.15})).split()
    )


@pytest.mark.parametrize("rows", [[0, 1], [1, 2]])
def test_columns_of_a_frame_are_labelled_by_position(rows):
    t = pd.DataFrame({"n": 10, "mean": 10.0, "sd": [1.0, 2]}, index=rows)
    cv = t["sd"] / t["mean"]
    for nobs, spread in ((t.n, cv), (10, cv.rename("cv"))):
        model = NormalCVRatio.from_summary(nobs, cv=spread, labels=rows[::-1])
        assert estimate(model) == pytest.approx(0.5)


def test_two_orders_beside_a_plain_array_are_queried(d):
    with pytest.warns(DataWarning, match="by was put in the order of an earlier Series"):
        NormalCV(d.y.to_numpy(), d.g, by=(d.blank > 4)[::-1])


def test_different_names_are_not_matched_by_position(d):
    named = d.rename(index="s{}".format)
    with pytest.raises(DataError, match="partly match"):
        NormalCV(named.y, named.g.rename(index=str.upper))
    assert_same(NormalCVRatio(named.y, d.g.reset_index(drop=True)), NormalCVRatio(d.y, d.g))


def test_names_are_not_paired_with_shuffled_row_numbers():
    u = pd.DataFrame({"lab": list("abc"), "n": [10, 30, 5], "cv": [0.2, 0.05, 0.1]})
    named, ordered = u.set_index("lab"), u.sort_values("cv")
    for nobs, cv in ((named.n, ordered.cv), (ordered.n, named.cv)):
        with pytest.raises(DataError, match="reordered row numbers"):
            NormalCV.from_summary(nobs, cv=cv)
    for nobs, labels in ((named.n, u.lab), (ordered.n, ordered.lab)):
        params = NormalCV.from_summary(nobs, cv=ordered.cv, labels=labels).fit().params
        assert params.to_dict() == pytest.approx(named.cv.to_dict())


@pytest.mark.parametrize("pack", [pl.Series, list, lambda codes: pd.array(codes, "Int64")])
def test_long_integer_labels_beside_a_gap_stay_apart(pack):
    codes = [2**53, 2**53, 2**53 + 1, 2**53 + 1, None]
    assert NormalCV([5, 6, 7, 8, 9], pack(codes)).fit().params.index.tolist() == codes[1:3]


def test_a_value_may_be_keyed_by_analysis_or_by_group():
    frame = LONG.assign(site=LONG["site"].map({0: "north", 1: "south"}))
    results = NormalCV.from_formula("y ~ g", frame, by="site").fit()
    by_site = {"west": 0.3, "south": 0.2, "north": 0.1}
    for value in (pd.Series(by_site), pd.Series(by_site).rename_axis("site")):
        assert results.test(value).value.tolist() == [0.1, 0.1, 0.2, 0.2]
    by_group = pd.Series({1: 0.2, 0: 0.1}).rename_axis("g")
    assert results.test(by_group).value.tolist() == [0.1, 0.2, 0.1, 0.2]
    assert results.test(results.params[::-1]).value.equals(results.params.rename("value"))
    with pytest.raises(ValueError, match="lacks an entry for 'south'"):
        results.test(pd.Series({"north": 0.1}))
    with pytest.raises(ValueError, match="both the analyses and the groups"):
        NormalCV.from_formula("y ~ g", LONG, by="site").fit().test(pd.Series([0.1, 0.2]))


def test_an_allocation_is_matched_like_any_other_argument():
    u = pd.DataFrame({"lab": ["b", "a"], "cv": [0.1, 0.05], "share": [4, 1]})
    for allocation in ([4, 1], u.share[::-1], {"a": 1, "b": 4}):
        for labels in (u.lab, u.lab[::-1], ["b", "a"]):
            plan = sample_size(
                NormalCVRatio, cv=u.cv, labels=labels, allocation=allocation, method="forkman"
            )
            assert plan.group_sizes == (4 * plan.nobs, plan.nobs)


def test_a_value_with_shuffled_row_numbers():
    results = NormalCV.from_formula("y ~ lot", LONG.assign(lot=LONG.index % 3)).fit()
    spec = pd.DataFrame({"lot": [2, 0, 1], "claim": [0.3, 0.1, 0.2]}).sort_values("lot")
    with pytest.raises(ValueError, match=r"row numbers.*to_numpy.*rename_axis"):
        results.test(spec.claim)
    with pytest.warns(DataWarning, match="may be row numbers"):
        results.test(spec.claim.rename(None))
    claims = spec.set_index("lot").claim[::-1]
    for value in (spec.claim.to_numpy(), spec.claim.reset_index(drop=True), claims):
        assert results.test(value).value.tolist() == [0.1, 0.2, 0.3]


def test_row_labels_that_are_ambiguous_as_a_subset(d):
    def sizes(data, subset):
        return NormalCV.from_formula("y ~ g", data, subset).fit().groups["nobs"].to_dict()

    for data in (d.to_dict("list"), pl.DataFrame(d.to_dict("list"))):
        with pytest.raises(DataError, match="boolean mask"):
            sizes(data, d.index[d.g == "A"])
        assert sizes(data, [0, 1, 2]) == sizes(data, np.arange(3)) == {"A": 3}
    stacked = d.set_axis([0, 1, 2, 3] * 2)
    for subset in (stacked.index[stacked.g == "A"], [0, 1, 2, 3]):
        with pytest.raises(DataError, match="boolean mask"):
            sizes(stacked, subset)
    named = d.set_axis(list("xxxxzzzz"))
    assert sizes(named, ["x"]) == sizes(named, named.index[named.g == "A"]) == {"A": 4}


def test_a_formula_numbers_the_rows_from_zero(d):
    scale = 2  # noqa: F841

    def early(y):
        return y.index < 4

    def filled(y):
        return y.where(y > 75, d.blank + 70)

    for formula in ("y / y[0] ~ g", "scale * np.abs(y) / y[0] ~ g", "y ~ I(y.index >= 4)"):
        assert_same(NormalCV.from_formula(formula, d), NormalCV(d.y, d.g))
    for formula in ("y ~ early(y)", "filled(y) ~ g"):
        for data in (d, d.to_dict("list")):
            with pytest.raises(DataError, match="a column of the data"):
                NormalCV.from_formula(formula, data)


def test_groups_as_a_tuple_of_tuples(d):
    labels = [(g, 1) for g in d.g]
    assert_same(NormalCV(d.y, tuple(labels)), NormalCV(d.y, labels))
