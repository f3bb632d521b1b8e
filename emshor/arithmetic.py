"""Octave's arithmetic on the reference BLAS, in an order that no library may change.

`@`, `dot` and `sum` choose their order by processor; `accumulate` must go left to right.
"""

import math

import numpy as np

from emshor.arrays import Array


def total(terms: Array) -> float:
    """Sum left to right."""
    return float(np.add.accumulate(terms)[-1])


def product(matrix: Array, vector: Array) -> Array:
    """Multiply, rounding every product and every sum, left to right."""
    # BLAS starts each sum from +0, so a sum of negative zeros is +0.
    return np.add.accumulate(matrix * vector, axis=1)[:, -1] + 0.0


def norm(vector: Array) -> np.float64:
    """Octave's Euclidean norm: a sum of squares, scaled by the largest entry so far."""
    scale, squares = 0.0, 1.0
    for size in np.abs(vector).tolist():
        if size < scale:
            ratio = size / scale
            squares += ratio * ratio
        elif size == scale:
            squares += 1.0
        else:
            ratio = scale / size
            squares = squares * (ratio * ratio) + 1.0
            scale = size
    # A NumPy scalar divides by zero as Octave does; a float would raise.
    return np.float64(scale * math.sqrt(squares))


def mod(value: int, modulus: int) -> int:
    """Octave's `mod`, for which mod(value, 0) is value."""
    return value % modulus if modulus else value
