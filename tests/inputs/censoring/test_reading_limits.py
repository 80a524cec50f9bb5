"""Detection limits that are keyed by names reach the rows that they are meant for."""

from functools import partial

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cvinfer import DataError, DataWarning, GeometricMean

VALUES = ["ND", 2, 3, 4, "ND", 30, 40, 50]
LIMITS = [1] * 4 + [10] * 4
DATA = pd.DataFrame({"y": VALUES * 2, "limit": LIMITS * 2})
DATA = DATA.assign(site=([1] * 4 + [2] * 4) * 2, year=[1] * 8 + [2] * 8).rename_axis("sample")


def estimates(formula, data, limit, **keywords):
    model = GeometricMean.from_formula(
        formula, data, censored=True, detection_limit=limit, **keywords
    )
    return model.fit().params


def test_the_name_of_the_index_says_which_factor_is_meant():
    by_site = DATA.groupby("site")["limit"].first()
    want = estimates("y ~ site", DATA, "limit", by="year")
    assert_allclose(estimates("y ~ site", DATA, by_site, by="year"), want)
    with pytest.raises(DataError, match="fit both 'year' and 'site'"):
        estimates("y ~ site", DATA, by_site.to_dict(), by="year")
    with pytest.raises(DataError, match="detection_limit"):
        estimates("y ~ year", DATA, by_site)


def test_row_labels_are_not_taken_for_groups():
    with pytest.raises(DataError, match="detection_limit"):
        estimates("y ~ year", DATA[DATA["site"] == 2], DATA["limit"])
    groups = list("aaaabbbb")
    want = GeometricMean(VALUES, groups, censored=True, detection_limit=LIMITS).fit().params
    build = partial(GeometricMean, VALUES, groups, censored=True)
    assert_allclose(build(detection_limit=pd.Series(LIMITS, groups)).fit().params, want)
    with pytest.warns(DataWarning, match="by position"):
        found = build(detection_limit=pd.Series(LIMITS, list("abcdefgh"))).fit()
    assert_allclose(found.params, want)


def test_as_many_names_as_rows_are_not_matched_to_them_in_silence():
    limits = pd.Series({"Zn": 100, "As": 1, "Pb": 10, "Cd": 0.1})
    lead = pd.DataFrame({"metal": "Pb", "y": [12, "ND", 31, 17]})
    with pytest.warns(DataWarning, match="by position, and not by name"):
        estimates("y ~ 1", lead, limits)
    assert estimates("y ~ 1", lead, limits["Pb"]).iloc[0] == pytest.approx(14.63, abs=5e-3)


def test_names_need_a_table_that_has_them():
    metals = pd.DataFrame({"As": ["ND", 2.1, 3.3, 5.0], "Pb": [12, "ND", 31, 17]})
    with pytest.raises(DataError, match="name no analysis"):
        GeometricMean(metals.to_numpy(), censored=True, detection_limit={"Pb": 10, "As": 1})
