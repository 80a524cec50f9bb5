"""The analysis of variance of a precision study, against dense projections."""

import itertools

import numpy as np
import patsy
import pytest
from numpy.testing import assert_allclose

from cvinfer.designs.precision.anova import analyse
from cvinfer.designs.precision.faults import layout_faults, workable
from cvinfer.designs.precision.layout import Layout
from cvinfer.designs.precision.squares import Runs

FORMULAS = ["a + b", "a * b", "(a + b)/c", "a/b + c", "a/(b * c)", "a * b * c", "a * b + b * c"]


def layout_of(formula):
    terms = patsy.ModelDesc.from_formula(formula).rhs_termlist
    positions = (["abc".index(factor.name()) for factor in term.factors] for term in terms)
    return Layout(tuple("abc"), ()).with_terms(positions)


def hat(columns):
    matrix = np.hstack(columns)
    return matrix @ np.linalg.pinv(matrix, rcond=1e-10)


@pytest.mark.parametrize("formula", FORMULAS)
def test_mean_squares_and_expectations_match_dense_projections(formula):
    layout, rng = layout_of(formula), np.random.default_rng(0)
    cells = np.array(list(itertools.product(range(3), range(4), range(3))))
    sizes = rng.choice([0, 1, 1, 2, 2, 3], (3, len(cells)))
    sizes[2] = sizes[0]  # these two share their expectations
    study, cell = np.nonzero(sizes)
    nobs = sizes[study, cell]
    run = np.repeat(np.arange(len(nobs)), nobs)
    y = rng.normal(size=len(run)) + rng.normal(size=len(nobs))[run]
    mean = np.bincount(run, y) / nobs
    runs = Runs(study, cells[cell].T, nobs, mean, np.bincount(run, (y - mean[run]) ** 2))
    anova = analyse(runs, layout, 3, np.zeros(3))
    assert not layout_faults(runs, layout, anova)

    for k in range(3):
        own = study[run] == k
        codes = {term: runs.codes(term)[run][own] for term in layout.terms}
        dummies = {term: (c[:, None] == np.unique(c)).astype(float) for term, c in codes.items()}
        one, identity = np.ones((own.sum(), 1)), np.eye(own.sum())
        in_order = [layout.terms[:j] for j in range(len(layout.terms))]
        all_others = [[t for t in layout.terms if not term <= t] for term in layout.terms]
        for found, earlier in ((anova.sequential, in_order), (anova.adjusted, all_others)):
            forms = []
            for term, others in zip(layout.terms, earlier, strict=True):
                before = [one, *(dummies[other] for other in others)]
                forms.append(hat([*before, dummies[term]]) - hat(before))
            forms.append(identity - hat(list(dummies.values())))
            df = np.trace(forms, axis1=1, axis2=2)
            shapes = [z @ z.T for z in (*dummies.values(), identity)]
            expectation = np.einsum("jab,kab->jk", forms, shapes) / df[:, None]
            assert_allclose(found.df[:, k], df)
            assert_allclose(found.value[:, k], forms @ y[own] @ y[own] / df)
            assert_allclose(found.inverse[..., k], np.linalg.inv(expectation), atol=1e-10)
        variances = np.maximum(anova.adjusted.components[:, k], 0)
        assert_allclose(anova.centre_variance[:, k], variances * np.mean(shapes, axis=(1, 2)))


@pytest.mark.parametrize(
    "formula, rows",
    [
        ("a/b/c", ["within b", "within a"]),
        ("a * b", ["within a", "within b"]),
        ("(a + b)/c", ["within a:b", "within a", "within b"]),
        ("a/(b + c)", ["within b", "within c", "within a"]),
        ("a:b", []),
    ],
)
def test_a_layout_names_its_rows_and_writes_its_formula(formula, rows):
    layout = layout_of(formula)
    assert [row.label for row in layout.rows] == ["repeatability", *rows, "total"]
    assert layout.formula == f"y ~ {formula}"


def test_any_faulty_layout_is_mended_to_a_formula_that_works():
    rng, mended_count = np.random.default_rng(1), 0
    for formula in [*FORMULAS, "a/b/c", "c/a/b"] * 4:
        a, b = rng.integers(0, rng.integers(1, 5, (2, 1)), (2, 12))
        choices = [a, b, a // 2, 4 * a + b, np.arange(12), rng.integers(0, 2, 12)]
        path, nobs = np.unique(rng.permutation(choices)[:3], axis=1, return_counts=True)
        runs = Runs(0 * nobs, path, nobs, rng.normal(size=len(nobs)), nobs - 1.0)
        mended = workable(runs, layout_of(formula))
        if mended.terms:
            layout = layout_of(mended.formula)
            assert not layout_faults(runs, layout, analyse(runs, layout, 1, np.zeros(1)))
            mended_count += mended != layout_of(formula)
    assert mended_count > 20
