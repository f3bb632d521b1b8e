"""The limits of doubles, as the whole solver uses them."""

import math
from typing import Any

from emshor.arrays import UNIT_ROUNDOFF, Array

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


def norm(vector: Array) -> float:
    """NumPy's norm squares the entries, and so fails beyond 1e±154."""
    return math.hypot(*vector.tolist())


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value
