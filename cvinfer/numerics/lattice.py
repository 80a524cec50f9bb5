"""Share an expensive smooth function among many nearby arguments."""

from collections.abc import Callable
from itertools import product

import numpy as np

from .arrays import Array


class Lattice:
    """Cubic interpolation between lattice points, each computed when first needed.

    The lattice is fixed in advance, so an answer does not depend on what else was asked.

    Parameters
    ----------
    function : callable
        Maps points, shaped (dimensions, count), to results whose first axis is the count.
    density : callable
        The lattice points per unit length, as a smooth function of any one coordinate.
    bound : float
        No coordinate will lie farther than this from zero.
    """

    def __init__(
        self, function: Callable[[Array], Array], density: Callable[[Array], Array], bound: float
    ) -> None:
        self._function = function
        # A fine table that maps a coordinate to a position on the integer lattice, and back.
        self._coordinate, step = np.linspace(-1.5 * bound, 1.5 * bound, 9001, retstep=True)
        self._position = np.cumsum(density(self._coordinate)) * step
        self._known: dict[tuple[int, ...], Array] = {}

    def __call__(self, points: Array) -> Array:
        dimensions, count = points.shape
        cell, t = np.divmod(np.interp(points, self._coordinate, self._position), 1)
        lagrange = np.array([
            -t * (t - 1) * (t - 2) / 6,
            (t + 1) * (t - 1) * (t - 2) / 2,
            -(t + 1) * t * (t - 2) / 2,
            (t + 1) * t * (t - 1) / 6,
        ])  # fmt: skip
        stencil = np.array(list(product(range(4), repeat=dimensions)))
        weights = lagrange[stencil, np.arange(dimensions)].prod(axis=1)

        cells, which = np.unique(np.nan_to_num(cell).astype(int).T, axis=0, return_inverse=True)
        around = (cells[:, None] + stencil - 1).reshape(-1, dimensions)
        nodes, position = np.unique(around, axis=0, return_inverse=True)
        table = self._at([tuple(node) for node in nodes.tolist()])
        rows = position.reshape(len(cells), -1)[which.ravel()].T

        shape = (count,) + (1,) * (table.ndim - 1)
        result = np.zeros((count, *table.shape[1:]))
        for weight, row in zip(weights, rows, strict=True):
            result += weight.reshape(shape) * table[row]
        return result

    def _at(self, nodes: list[tuple[int, ...]]) -> Array:
        new = [node for node in nodes if node not in self._known]
        if new:
            values = self._function(np.interp(np.array(new).T, self._position, self._coordinate))
            self._known.update(zip(new, values, strict=True))
        return np.array([self._known[node] for node in nodes])
