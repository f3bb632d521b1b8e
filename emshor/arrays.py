"""Turn what callers and their functions hand over into doubles, or say what is wrong with it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Oracle = Callable[..., tuple[Any, ArrayLike]]
UNIT_ROUNDOFF = 2.0**-53
_DOUBLE = np.dtype(np.float64)


def as_doubles(value: object, name: str) -> Array:
    """Return a copy of `value` in doubles. Text, None and complex numbers are refused."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return array.astype(np.float64, order="C")
        if array.dtype.kind == "O":
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{name} must hold real numbers, not {value!r:.80}")


def as_number(value: object, name: str) -> float:
    array = as_doubles(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def as_positive(value: object, name: str) -> float:
    number = as_number(value, name)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {number}")
    return number


def as_count(value: object, name: str) -> int:
    number = as_number(value, name)
    if number < 0 or not number.is_integer():
        raise ValueError(f"{name} must be a whole number, 0 or more, not {value}")
    return int(number)


def as_point(value: object, name: str) -> Array:
    """Return a flat, finite copy of a scalar, a row or a column."""
    array = as_doubles(value, name)
    if array.size == 0 or array.squeeze().ndim > 1:
        raise ValueError(f"{name} must be a vector with entries, but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array.ravel()


def as_value_and_gradient(answer: Any, n: int, name: str) -> tuple[float, Array]:
    """Check the form of the (f, g) that the function `name` returned for a point of size n."""
    try:
        f, g = answer
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must return a pair (value, subgradient), not {answer!r:.80}"
        ) from None
    if isinstance(f, float) and type(g) is np.ndarray and g.dtype is _DOUBLE and g.shape == (n,):
        return float(f), g.copy()
    gradient = as_doubles(g, f"the subgradient from {name}")
    if gradient.shape != (n,):
        if gradient.size != n or gradient.squeeze().ndim > 1:
            raise ValueError(
                f"{name} returned a subgradient of shape {gradient.shape}, but x has shape {(n,)}"
            )
        gradient = gradient.ravel()
    return as_number(f, f"the value from {name}"), gradient
