"""Vectorised root finding, quadrature and simulation draws. Internal."""
