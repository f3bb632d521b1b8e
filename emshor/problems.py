"""The paper's test functions, Σ wᵢ|xᵢ − 1|, with the minimum 0 at (1, …, 1).

The paper does not print its calcfg. We sum left to right and take sign(0) = 0.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from emshor.arithmetic import total
from emshor.arrays import Array

_WEIGHT_OF_COORDINATE: dict[str, Callable[[int], int]] = {
    "f1": lambda i: i,
    "f2": lambda i: 2 ** (i - 1),
}
FUNCTIONS = tuple(_WEIGHT_OF_COORDINATE)


@cache
def weights(function: str, n: int) -> Array:
    w = np.array([float(_WEIGHT_OF_COORDINATE[function](i)) for i in range(1, n + 1)])
    w.flags.writeable = False
    return w


def weighted_distance(w: Array, x: Array) -> tuple[float, Array]:
    offset = x - 1.0
    return total(w * np.abs(offset)), w * np.sign(offset)


def f1(x: Array) -> tuple[float, Array]:
    """Σ i·|xᵢ − 1| and a subgradient."""
    return weighted_distance(weights("f1", len(x)), x)


def f2(x: Array) -> tuple[float, Array]:
    """The ravine Σ 2ⁱ⁻¹·|xᵢ − 1| and a subgradient."""
    return weighted_distance(weights("f2", len(x)), x)
