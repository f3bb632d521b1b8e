"""Octave 7's arithmetic on the reference BLAS, in an order that no library may change.

`@`, `dot` and `sum` choose their order by processor; `accumulate` must go left to right.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from emshor.arrays import Array


@dataclass(frozen=True)
class Diagonal:
    """Octave's diagonal matrix. Its product with a vector forms no sums, and so keeps a −0."""

    entries: Array

    @property
    def T(self) -> Self:
        return self

    def __rmul__(self, factor: float) -> "Diagonal":
        return Diagonal(factor * self.entries)

    def __add__(self, other: Array) -> Array:
        return np.diag(self.entries) + other

    def __array__(self, dtype: None = None, copy: None = None) -> Array:
        return np.diag(self.entries)


Matrix = Array | Diagonal


def eye(n: int) -> Matrix:
    return Diagonal(np.ones(n))


def total(terms: Array) -> float:
    """Sum left to right."""
    return float(np.add.accumulate(terms)[-1])


def product(matrix: Matrix, vector: Array) -> Array:
    """Multiply, rounding every product and every sum, left to right."""
    if isinstance(matrix, Diagonal):
        return matrix.entries * vector
    # BLAS starts each sum from +0, so a sum of negative zeros is +0.
    return np.add.accumulate(matrix * vector, axis=1)[:, -1] + 0.0


def norm(vector: Array) -> np.float64:
    """Octave's Euclidean norm: a sum of squares, scaled by the largest entry so far."""
    scale, squares = 0.0, 1.0
    for size in np.abs(vector).tolist():
        if size < scale:
            ratio = size / scale
            squares += ratio * ratio
        elif size > scale:
            ratio = scale / size
            squares = squares * (ratio * ratio) + 1.0
            scale = size
        else:
            squares += 1.0 if size == scale else math.nan
    # A NumPy scalar divides by zero as Octave does; a float would raise.
    return np.float64(scale * math.sqrt(squares))


def mod(value: int, modulus: int) -> int:
    """Octave's `mod`, for which mod(value, 0) is value."""
    return value % modulus if modulus else value


def scientific(value: float) -> str:
    """Octave's %e, which spells NaN and Inf with capitals."""
    return f"{value:e}".replace("nan", "NaN").replace("inf", "Inf")
