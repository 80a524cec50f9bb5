"""Each kind of model as a regression, to which terms can be added."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...designs.precision import StudyTable
from ...inputs.rows import Rows
from ...numerics.arrays import Array
from ...numerics.codes import examples, levels, n_levels
from ...numerics.least_squares import Term
from ..given import Built
from .evidence import Evidence, Regression
from .sample import Sample, largest_covariate


class Baseline(NamedTuple):
    """A model, fitted to a sample of its rows."""

    regression: Regression
    #: What its residual variance is called.
    variance: str
    #: The factors within which a column's effects may differ.
    nests: list[Array]
    #: With ``cluster=``, the regression is on the units' means, and this is each row's unit.
    cluster: Array | None = None

    def tests(self, codes: Array) -> list[Evidence]:
        """A column with one effect for each level, and then within each nest that it crosses."""
        if self.cluster is not None:
            if n_levels(self.cluster, codes) > self.cluster.max() + 1:
                return []  # cluster= allows for whatever varies within a unit
            codes = codes[examples(self.cluster)]
        analysis = self.regression.analysis
        count = n_levels(analysis, codes)
        crossed = [nest for nest in self.nests if n_levels(analysis, nest, codes) > count]
        return [self.regression.test(codes, nest) for nest in (None, *crossed)]


def shares_regression(rows: Rows) -> bool:
    """Whether one regression, with one variance, serves all the groups."""
    adjusts_means = rows.covariates is not None and not rows.model.is_spread
    return adjusts_means or rows.units.keys() == {"pair"}


def covariate_terms(rows: Rows, sample: Sample) -> Iterator[Term]:
    """The covariates. A spread has a regression in each group."""
    for each in rows.covariate_terms:
        codes, values = Term(each.factor and each.factor.codes, each.columns).take(sample.row)
        if not shares_regression(rows):
            codes = sample.cell if codes is None else levels(sample.cell, codes)
        yield Term(codes, values)


def fit_baseline(built: Built, sample: Sample) -> Baseline:
    rows, table = built.given.rows, built.analyses.table
    values, analysis, cell, unit, _ = sample
    count = table.n_analyses
    if isinstance(table, StudyTable):
        runs = table.studies.runs.take(unit)
        terms = [Term(runs.codes(term)) for term in table.studies.layout.spanning_terms]
        return Baseline(Regression(values, analysis, count, terms), "the repeatability", [unit])
    if "cluster" in rows.units:
        cluster = levels(cell, unit)
        at = examples(cluster)
        means = np.bincount(cluster, values) / np.bincount(cluster)
        regression = Regression(means, analysis[at], count, [Term(cell[at])], cell[at])
        return Baseline(regression, "the variance among units", [cell[at]], cluster)
    if shares_regression(rows):
        terms = [Term(cell), *(covariate_terms(rows, sample) if rows.covariates else [Term(unit)])]
        nests = [cell, unit] if largest_covariate(rows) else [cell]
        return Baseline(Regression(values, analysis, count, terms), "the residual variance", nests)

    first = levels(cell, unit) if rows.units else levels(cell)
    if rows.model.divides_by_mean:
        means = np.bincount(first, values) / np.bincount(first)
        values = values / np.where(means > 0, means, 1)[first]
    terms = [Term(first), *covariate_terms(rows, sample)]
    strata = None if rows.model.pools and rows.model.is_spread else cell
    variance = "the variance within groups" if rows.groups else "the variance"
    if rows.model.in_use & {"within", "covariates"}:
        variance = "the variance among replicates" if rows.units else "the residual variance"
    return Baseline(Regression(values, analysis, count, terms, strata), variance, [first])
