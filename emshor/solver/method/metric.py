"""Shor's space dilation, as in his r-algorithm (Shor and Zhurbenko, 1971).

A move is matrix·u, and its length is that of u. Successive subgradients differ most across a
ravine, so shrinking the moves along that difference turns later steps along the ravine.
"""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.problem.numbers import norm

# Moves along the difference shrink by this. With many variables one direction counts for less, so
# it shrinks more: that saves a third of the time on large fits, and costs calls on small problems.
DILATION = 0.65
STRONG_DILATION = 0.4
MANY_VARIABLES = 150
# No direction shrinks below this share of the longest: thinner metrics stall on eigenvalue bounds.
THINNEST = 1e-4
# With few variables it may, as steep smooth ravines need. Beyond this, the rounding in the
# subgradients would drive x away where f is flat.
THINNEST_WITH_FEW = 1e-8
FEW_VARIABLES = 20


class Metric:
    """Owns `matrix`, whose determinant stays 1. It is replaced and never changed."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self._dilation = STRONG_DILATION if len(matrix) > MANY_VARIABLES else DILATION
        self._thinnest = THINNEST_WITH_FEW if len(matrix) <= FEW_VARIABLES else THINNEST

    def dilate(self, difference: Array) -> None:
        direction = difference.dot(self.matrix)
        length = norm(direction)
        longest = math.sqrt(np.vdot(self.matrix, self.matrix))
        if not self._thinnest * longest * norm(difference) < length < math.inf:
            return
        direction /= length
        change = (self._dilation - 1) * self.matrix.dot(direction)
        dilated = self.matrix + change[:, None] * direction
        dilated *= self._dilation ** (-1 / len(direction))
        self.matrix = dilated
