"""Calls that mypy must accept, and slips that it must catch. This file is checked, and not run.

Each slip silences the error that it should cause. With ``warn_unused_ignores``, mypy fails if
that error goes away.
"""

from typing import Any, assert_type

import cvinfer
from cvinfer.results import EqualityResults, PrecisionResults, QuantileResults


def batches(data: Any) -> None:
    equality = cvinfer.NormalCVEquality.from_formula("y ~ g", data, by="analyte").fit()
    assert_type(len(equality), int)
    for key in equality:
        assert_type(equality[key], EqualityResults)
        equality[key].pairwise("fdr_bh")
    equality.common()["x"].conf_int()
    equality.summary_frame(adjust="holm")
    equality.summary(adjust=None)

    study = cvinfer.NormalPrecision.from_formula("y ~ day", data, by="level").fit()
    assert_type(study["x"], PrecisionResults)
    print(study["x"].components, "x" in study, study.summary(adjust="fdr_by"))

    quantile = cvinfer.LognormalQuantile(data, q=0.9).fit()
    assert_type(quantile["x"], QuantileResults)
    quantile["x"].exceedance(10, alternative="smaller")


def words(data: Any) -> None:
    model = cvinfer.LognormalMeanRatio(data, data, missing="raise", zeros="keep", log_base="e")
    for method in model.methods:
        results = model.fit(method)
        results.model.fit(cvinfer.estimators.Exact())
        results.conf_int(alternative=results.test(alternative="less").alternative)
    for each in cvinfer.NormalCV.methods:
        cvinfer.sample_size(cvinfer.NormalCV, method=each, cv=0.1)
    for name in cvinfer.datasets.names():
        cvinfer.datasets.load(name)


def slips(data: Any) -> None:
    model = cvinfer.LognormalMeanEquality
    model(data, missing="dorp")  # type: ignore[arg-type]
    model(data, log_base="ten")  # type: ignore[arg-type]
    model.from_formula("y ~ g", data, zeros="kept")  # type: ignore[arg-type]
    model.from_formula("y ~ g", data, weights="w")  # type: ignore[call-arg]
    model.from_wide(data, groups="row")  # type: ignore[arg-type]
    model(data).fit("r-star")  # type: ignore[arg-type]
    model(data).summary()  # type: ignore[attr-defined]
    cvinfer.datasets.load("tapvr")  # type: ignore[arg-type]
    cvinfer.simulate(model, 5, alternative="les")  # type: ignore[arg-type]
    cvinfer.sample_size(model, method="exakt")  # type: ignore[arg-type]

    results = model(data).fit()
    results.test(alternative="les")  # type: ignore[arg-type]
    results.plot(alternative="two.sided")  # type: ignore[arg-type]
    results.summary_frame(adjust="fdr")  # type: ignore[arg-type]
    results.pairwise("holms")  # type: ignore[arg-type]
    results.compare(["lr", "skovgard"])  # type: ignore[list-item]
    results.confint()  # type: ignore[attr-defined]
    results.summary2()  # type: ignore[attr-defined]
    results["x"].exceedance(1)  # type: ignore[attr-defined]
