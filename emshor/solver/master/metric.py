"""The metric B: Shor's space dilation, as in his r-algorithm (Shor and Zhurbenko, 1971).

A step is d = Bu, and its length is ‖u‖. With r the difference of the last two subgradients,

    ξ = Bᵀr/‖Bᵀr‖,    B ← β^(−1/n)·(B + (β − 1)·Bξξᵀ).

Successive subgradients differ most across a ravine, so with β < 1 later steps turn along it. The
first factor keeps det B = 1, which leaves the length of the steps to t.
"""

import math
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import add_outer, norm


class Dilation(NamedTuple):
    """It took BBᵀ to growth·(BBᵀ − removed·removedᵀ)."""

    removed: Array
    growth: float


class Metric:
    """Owns `matrix`, which is B and changes in place, and the `count` of dilations."""

    def __init__(self, matrix: Array) -> None:
        n = len(matrix)
        self.matrix = np.array(matrix, order="C")
        self.count = 0
        self._along = np.zeros(n)
        self._beta = tuning.STRONG_DILATION if n > tuning.MANY_VARIABLES else tuning.DILATION
        self._factor = self._beta ** (-1 / max(n, 1))
        self._thinnest = tuning.THINNEST_WITH_FEW if n <= tuning.FEW_VARIABLES else tuning.THINNEST

    def dilate(self, difference: Array) -> None:
        xi = difference.dot(self.matrix)
        length = norm(xi)
        longest = math.sqrt(np.vdot(self.matrix, self.matrix))
        if not self._thinnest * longest * norm(difference) < length < math.inf:
            return
        xi /= length
        self._along = self.matrix.dot(xi)
        add_outer(self.matrix, (self._beta - 1) * self._along, xi)
        self.matrix *= self._factor
        self.count += 1

    def to_the_power(self, power: float) -> "Metric":
        """The same axes, with their lengths raised to this power."""
        axes, lengths, _ = np.linalg.svd(self.matrix)
        return Metric(axes * lengths**power)

    def last_dilation(self) -> Dilation:
        return Dilation(math.sqrt(1 - self._beta**2) * self._along, self._factor**2)
