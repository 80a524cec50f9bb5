"""The unconstrained maximum of any design's likelihood, and the statistic u that r* needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..designs import Likelihood
from ..numerics.arrays import Array, Index, pick
from ..numerics.autodiff import Jet, Smooth
from ..numerics.newton import log_determinant, solve
from .constrained_fit import Solution


class UnconstrainedFit(NamedTuple):
    """The unconstrained fit, with what r* needs of it. The last axis of each is the analyses."""

    log_values: Array
    loglik: Array
    #: The observed information j in the nuisance parameters and then the free log values.
    information: Array
    #: The canonical parameter φ, and log(√|j| / |∂φ/∂θ|).
    canonical: Array
    log_scale: Array
    #: The derivatives of the expected statistics, which make the log-likelihood into φ.
    expected_slopes: tuple[Array, ...]

    @classmethod
    def at(
        cls, likelihood: Likelihood, log_values: Array, nuisance: Array, free: Array
    ) -> UnconstrainedFit:
        """The fit at a maximum. Each row of `free` says which groups a free log value moves."""
        n_nuisance = len(nuisance)
        count = len(nuisance) + len(free)
        point = np.concatenate([nuisance, np.zeros((len(free), *nuisance.shape[1:]))])

        def population(order: int) -> list[Smooth]:
            variables = Jet.variables(point, order)
            moves = (x * row[:, None] for x, row in zip(variables[n_nuisance:], free, strict=True))
            return list(likelihood.population(sum(moves, log_values), variables[:n_nuisance]))

        loglik = likelihood.loglik(population(2), likelihood.observed)
        information = -loglik.hessian(count)
        tangent = population(1)
        expected_slopes = tuple(
            term.gradient(count) if isinstance(term, Jet) else np.zeros((1, *point.shape[1:]))
            for term in likelihood.expected(tangent)
        )
        canonical = likelihood.loglik(tangent, expected_slopes)
        log_scale = log_determinant(information, n_nuisance) / 2
        log_scale -= log_determinant(canonical.gradient(count).swapaxes(0, 1), n_nuisance)
        total = loglik.value.sum(axis=0)
        return cls(log_values, total, information, canonical.value, log_scale, expected_slopes)

    def take(self, index: Index) -> UnconstrainedFit:
        expected_slopes = tuple(pick(array, index) for array in self.expected_slopes)
        return UnconstrainedFit._make(
            [*(pick(array, index) for array in self[:-1]), expected_slopes]
        )

    def std_error(self, slopes: Array) -> Array:
        """The standard error of a function with these slopes in the free log values."""
        count, _, blocks, analyses = self.information.shape
        gradient = np.zeros((count, blocks, analyses))
        size = np.abs(slopes).max(axis=0)
        gradient[-len(slopes) :, 0] = slopes / size
        return size * np.sqrt(solve(self.information, gradient, count - len(slopes))[1])

    def wald_statistic(self, likelihood: Likelihood, fit: Solution) -> Array:
        """The size of u = |φ̂ − φ̃, ∂φ̃/∂λ| / |∂φ̂/∂θ| · √(|ĵ|/|j̃|), with j̃ the information in λ."""
        count = len(fit.point)
        n_nuisance = len(fit.nuisance)
        if not count:  # nothing is left to fit
            population = likelihood.population(fit.log_values, [])
            departure = self.canonical - likelihood.loglik(population, self.expected_slopes)
            return np.exp(log_determinant(departure[:, None], 0) + self.log_scale)

        def evaluate(statistics: tuple[Smooth, ...], order: int) -> Jet:
            at = fit.constraint.coordinates(Jet.variables(fit.point, order))
            return likelihood.loglik(likelihood.population(*at), statistics)

        information = -evaluate(tuple(likelihood.observed), 2).hessian(count)
        canonical = evaluate(self.expected_slopes, 1)
        columns = np.concatenate([canonical.gradient(count), [self.canonical - canonical.value]])
        log_size = log_determinant(columns.swapaxes(0, 1), n_nuisance) + self.log_scale
        return np.exp(log_size - log_determinant(information, n_nuisance) / 2)
