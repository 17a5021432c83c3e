"""Steady flow in a square aquifer, with a log conductivity at each pilot point.

Heads are fixed on two sides, rain falls everywhere, and four wells are pumped in turn. The data are
the heads in boreholes during each of those tests. The prior is a field with an exponential
correlation along each axis, and arrives as one more residual a parameter.
"""

from functools import cache

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, solve

from remu_dist.bench import Problem

TESTS, LEAST_CELLS = 4, 40
CORRELATION_LENGTH = 0.3  # of the aquifer's side
RAIN, PUMPING, HEAD_DROP = 4.0, 1.0, 1.0


class Aquifer:
    """`side` pilot points a side. `spread` is the prior's deviation, and `error` the data's."""

    def __init__(self, side, seed, observations=160, spread=1.0, error=0.01):
        rng, cells = np.random.default_rng([side, seed]), max(side, LEAST_CELLS)
        self.side, self.cells, self.spread, self.error = side, cells, spread, error
        self.start = np.zeros(side**2)
        places, centres = np.linspace(0, 1, side), (np.arange(cells) + 0.5) / cells
        self._spreading = np.array([np.interp(centres, places, each) for each in np.eye(side)]).T
        root = np.linalg.cholesky(np.exp(-abs(places - places[:, None]) / CORRELATION_LENGTH))
        self._whitening = np.linalg.inv(root).round(12)
        self._boreholes = rng.choice(cells**2, observations // TESTS, replace=False)
        self._sources = np.full((cells**2, TESTS), RAIN / cells**2)
        rows, columns = rng.integers(cells // 5, 4 * cells // 5, (2, TESTS))
        self._sources[rows * cells + columns, range(TESTS)] -= PUMPING
        self.truth = spread * (root @ rng.normal(size=(side, side)) @ root.T).ravel()
        self.measured = self.heads(self.truth) + rng.normal(0, error, observations)

    def heads(self, x):
        return self._flow(x)[0][self._boreholes].ravel()

    def misfits(self, x):
        return (self.heads(x) - self.measured) / self.error

    def residuals(self, x):
        field = x.reshape(self.side, self.side) / self.spread
        return np.append(self.misfits(x), self._whitening @ field @ self._whitening.T)

    def sensitivities(self, x):
        """The misfits' exact Jacobian, by the adjoint method. No solver is shown it."""
        heads, factor, (down, across, edges) = self._flow(x)
        impulses = np.zeros((self.cells**2, len(self._boreholes)))
        impulses[self._boreholes, range(len(self._boreholes))] = 1
        shape, rows = (-1, self.cells, self.cells), []
        heads, held = heads.T.reshape(shape), np.array([[HEAD_DROP], [0]])
        for adjoint in cho_solve_banded((factor, True), impulses).T.reshape(shape):
            slopes = np.zeros_like(heads)
            slopes[:, [0, -1]] = edges * adjoint[[0, -1]] * (held - heads[:, [0, -1]])
            flux = down * np.diff(adjoint, axis=0) * np.diff(heads, axis=1) / 2
            slopes[:, 1:] -= flux
            slopes[:, :-1] -= flux
            flux = across * np.diff(adjoint, axis=1) * np.diff(heads, axis=2) / 2
            slopes[:, :, 1:] -= flux
            slopes[:, :, :-1] -= flux
            rows.append((self._spreading.T @ slopes @ self._spreading).reshape(TESTS, -1))
        return np.vstack(rows) / self.error

    def precision(self):
        """The inverse of the prior's covariance."""
        along = self._whitening.T @ self._whitening / self.spread
        return np.kron(along, along)

    def solution(self):
        """By Marquardt's method on the exact Jacobian."""
        x, precision, damping = self.start, self.precision(), 1e3
        value = np.sum(self.residuals(x) ** 2)
        while damping < 1e9:
            jacobian = self.sensitivities(x)
            gradient = jacobian.T @ self.misfits(x) + precision @ x
            step = solve(
                jacobian.T @ jacobian + (1 + damping) * precision, gradient, assume_a="pos"
            )
            if gradient @ step < 1e-8 * value and damping < 1:
                break
            if (trial := np.sum(self.residuals(x - step) ** 2)) < value:
                x, value, damping = x - step, trial, damping / 5
            else:
                damping = max(10 * damping, 0.1)
        return x

    def _flow(self, x):
        """The heads of each test, with the system's factor and its conductances."""
        cells, spreading = self.cells, self._spreading
        root = np.exp((spreading @ x.reshape(self.side, self.side) @ spreading.T).clip(-30, 30) / 2)
        down, across, edges = root[1:] * root[:-1], root[:, 1:] * root[:, :-1], root[[0, -1]] ** 2
        bands = np.zeros((cells + 1, cells, cells))
        bands[1, :, :-1], bands[cells, :-1] = -across, -down
        bands[0] = -bands[1] - np.roll(bands[1], 1, 1) - bands[cells] - np.roll(bands[cells], 1, 0)
        bands[0, [0, -1]] += edges
        sources = self._sources.copy()
        sources[:cells] += HEAD_DROP * edges[0, :, None]
        factor = cholesky_banded(bands.reshape(cells + 1, -1), lower=True, check_finite=False)
        heads = cho_solve_banded((factor, True), sources, check_finite=False)
        return heads, factor, (down, across, edges)


@cache
def problem(side, seed):
    aquifer = Aquifer(side, seed)
    best = float(np.sum(aquifer.residuals(aquifer.solution()) ** 2))
    return Problem(
        f"aquifer-{side**2}-{seed}", aquifer.start, residuals=aquifer.residuals, best=best
    )


def __getattr__(name):
    """`pilots_400` and the like: five aquifers, which are solved only when they are asked for."""
    if not name.startswith("pilots_"):
        raise AttributeError(name)
    return [problem(round(int(name.removeprefix("pilots_")) ** 0.5), seed) for seed in range(5)]
