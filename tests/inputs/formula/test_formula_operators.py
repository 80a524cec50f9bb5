"""The operators of a formula: conditions are joined, and random effects are refused."""

import pytest

from cvinfer import DataError, NormalCV


@pytest.fixture
def coded(clean):
    return clean.assign(day=clean.index % 4, lab=clean.index % 2 + 1)


@pytest.mark.parametrize(
    "right",
    ["(1|day)", "(1 | g)", "lab | day", "lab & day", "g + (1|day)", "g + (lab|day)", "(1|lab/day)"],
)
def test_bitwise_operators_do_not_merge_groups(right, coded):
    with pytest.raises(DataError, match=r"by=.*within=.*NormalPrecision.*y ~ a/b"):
        NormalCV.from_formula(f"y ~ {right}", coded)


def test_conditions_are_still_joined(coded):
    for sign, want in (("|", [11, 10]), ("&", [16, 5])):
        model = NormalCV.from_formula(f"y ~ I((lab == 2) {sign} (day == 1))", coded)
        assert model.fit().groups["nobs"].tolist() == want
    with pytest.raises(DataError, match=r"power as I\(x\*\*2\)"):
        NormalCV.from_formula("y ~ I(day ^ 2)", coded)
