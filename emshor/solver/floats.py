"""The limits of doubles, and the kinds of array, as the whole solver uses them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emshor.arrays import UNIT_ROUNDOFF, Array

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# The error of a careful function, relative to the size |f| + Σ|gᵢxᵢ| of its answer.
ROUNDING = 4 * UNIT_ROUNDOFF
# Stands in for a length of zero, so that it can be divided by.
TINY = 1e-300
# An answer beyond this counts as an overflow.
LARGEST = 1e300
# Squares of lengths up to this, and their products with large subgradients, fit in a double.
LONGEST = 1e100
# Equalities hold to this share of the largest coordinate.
EQUALITY_TOLERANCE = 1e-12
# From this length on, BLAS is quicker than the ways that have less overhead.
LONG_VECTOR = 100
# Numbers that never need this many of their last bits have not been rounded.
UNUSED_BITS = 6


def norm(vector: Array) -> float:
    """NumPy's norm squares the entries, and so fails beyond 1e±154."""
    if (
        len(vector) >= LONG_VECTOR
        and 1 / LONGEST < (plain := math.sqrt(vector.dot(vector))) < LONGEST
    ):
        return plain
    return math.hypot(*vector.tolist())


def add_outer(matrix: Array, left: Array, right: Array) -> None:
    """matrix += left·rightᵀ, in place. The matrix must be contiguous, by rows."""
    if matrix.size < LONG_VECTOR**2:
        matrix += left[:, None] * right
        return
    from scipy.linalg.blas import dger

    dger(1.0, right, left, a=matrix.T, overwrite_a=True)


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value


def roundoff_of(numbers: Any) -> float:
    """The unit roundoff of their type, if that is coarser than a double's, and otherwise 0."""
    dtype = np.asarray(numbers).dtype
    return float(np.finfo(dtype).epsneg) if dtype in (np.float32, np.float16) else 0.0


def tilt_of(slopes: Any) -> float:
    """The share by which their type has rounded them. Signs and counts leave their last bits 0."""
    if not (roundoff := roundoff_of(slopes)):
        return 0.0
    fractions, _ = np.frexp(np.asarray(slopes, dtype=float))
    return roundoff if (fractions % (roundoff * 2**UNUSED_BITS)).any() else 0.0
