"""A seeded block linear program with a few linking constraints, and its Lagrangian dual.

max Σₖ cₖ·xₖ  subject to  Σₖ Aₖxₖ = b,  and in each block k:  xₖ ≥ 0, wₖ·xₖ ≤ 1.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog

from emshor.arrays import Array

BLOCKS, BLOCK_SIZE = 20, 10


class BlockProgram:
    def __init__(self, links: int) -> None:
        random = np.random.default_rng(links)
        self._c, self._w = random.uniform(1, 2, (2, BLOCKS, BLOCK_SIZE))
        self._A = random.uniform(-1, 1, (links, BLOCKS * BLOCK_SIZE))
        # A point inside every block satisfies the links, so the dual has a minimiser.
        self._b = self._A @ (0.5 / BLOCK_SIZE / self._w).ravel()

    def dual(self, prices: Array) -> tuple[float, Array]:
        """Each block takes its best vertex: 0, or all of the capacity for one variable."""
        gains = (self._c - (prices @ self._A).reshape(self._c.shape)) / self._w
        best = np.arange(BLOCKS), gains.argmax(axis=1)
        x = np.zeros_like(gains)
        x[best] = (gains[best] > 0) / self._w[best]
        slack = self._b - self._A @ x.ravel()
        return float(self._c.ravel() @ x.ravel() + prices @ slack), slack

    def optimum(self) -> float:
        """By the simplex method, on the whole program."""
        blocks = block_diag(*self._w)
        result = linprog(-self._c.ravel(), blocks, np.ones(BLOCKS), self._A, self._b)
        return np.nan if result.fun is None else -float(result.fun)
