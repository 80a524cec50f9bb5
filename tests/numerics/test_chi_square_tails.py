"""The χ² tails behind the exact tests."""

import numpy as np
import pytest
from scipy import integrate, special

from cvinfer import LognormalCV


@pytest.mark.parametrize("score", [-7, -5, 0.3, 6])
def test_chi_square_tails_hold_at_any_size(score):
    df = 10**8
    ratio = 1 + score * np.sqrt(2 / df)
    results = LognormalCV.from_summary(df + 1, log_std=np.sqrt(ratio * np.log(2))).fit()

    def density(z):  # of the standardised χ², by Stirling's formula
        x = z * np.sqrt(2 / df)
        return np.exp(df / 2 * (special.log1p(x) - x)) / (1 + x) / np.sqrt(2 * np.pi)

    want = abs(integrate.quad(density, score, score + np.sign(score) * 10, epsabs=0)[0])
    assert results.test(1).pvalue == pytest.approx(2 * want, rel=1e-5)
