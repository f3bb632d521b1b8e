"""The caller's input, checked and put into one form."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emshor import arrays
from emshor.arrays import Array, Oracle

DEFAULT_EPS = 1e-6
MOST_VARIABLES = 500
# Squares of lengths up to this, and their products with large subgradients, fit in a double.
LONGEST = 1e100
# Linear equalities hold to this share of the largest coordinate.
EQUALITY_TOLERANCE = 1e-12


class Problem(NamedTuple):
    """`basis` spans the directions in which x may move. `planes` has the rows (a, b) of the
    linear equalities a·x = b, with the a orthonormal. `start` satisfies them."""

    fun: Oracle
    args: tuple[Any, ...]
    constraints: tuple[Oracle, ...]
    start: Array
    low: Array
    high: Array
    basis: Array
    planes: Array


class Options(NamedTuple):
    radius: float | None
    eps: float
    maxiter: int | None
    callback: Callable[[Any], object] | None
    progress: bool


def checked_problem(
    fun: Oracle,
    x0: ArrayLike,
    args: Any,
    bounds: Any,
    constraints: Oracle | Iterable[Oracle] | None,
) -> Problem:
    if not callable(fun):
        raise TypeError(f"fun must be a function that returns (f, g), not {fun!r:.80}")
    start = arrays.as_point(x0, "x0")
    n = len(start)
    if n > MOST_VARIABLES:
        raise ValueError(
            f"x0 has {n} entries, and the limit is {MOST_VARIABLES}: the run time of the "
            "ellipsoid method grows as n⁴. Use an LP, cone or bundle solver."
        )
    low, high = _checked_bounds(bounds, n)
    start = start.clip(low, high)
    if np.abs(start).max() > LONGEST:
        raise ValueError(f"x0, moved inside the bounds, must be within ±{LONGEST:g}: rescale x")
    return Problem(
        fun,
        tuple(args) if isinstance(args, tuple) else (args,),
        _checked_constraints(constraints),
        start,
        low,
        high,
        basis=np.eye(n)[:, low < high],
        planes=np.empty((0, n + 1)),
    )


def checked_options(
    radius: float | None,
    eps: float,
    maxiter: int | None,
    callback: Callable[[Any], object] | None,
    progress: bool,
) -> Options:
    if radius is not None and (radius := arrays.as_positive(radius, "radius")) > LONGEST:
        raise ValueError(f"radius must be at most {LONGEST:g}, not {radius:g}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r:.80}")
    maxiter = None if maxiter is None else arrays.as_count(maxiter, "maxiter")
    return Options(radius, arrays.as_positive(eps, "eps"), maxiter, callback, bool(progress))


def _checked_constraints(given: Oracle | Iterable[Oracle] | None) -> tuple[Oracle, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, dict | str)
    constraints: tuple[Any, ...] = tuple(given) if several else (given,)  # type: ignore[arg-type]
    for index, constraint in enumerate(constraints):
        if not callable(constraint):
            raise TypeError(
                f"constraints[{index}] must be a function that returns (value, subgradient), not "
                f"{constraint!r:.80}. For SciPy's constraints, use emshor.scipy_method."
            )
    return constraints


def _checked_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    if bounds is None:
        return np.full(n, -math.inf), np.full(n, math.inf)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif isinstance(bounds, Iterable) and not hasattr(bounds, "__array__"):
        bounds = list(bounds)
    pairs = np.atleast_2d(np.array(bounds, dtype=object))
    if pairs.shape not in ((n, 2), (1, 2)):
        raise ValueError(
            f"bounds must be one (low, high) pair, or one for each of the {n} variables, "
            f"but has shape {pairs.shape}"
        )
    closed = [
        [
            open_end if end is None else arrays.as_number(end, "each end of the bounds")
            for end, open_end in zip(pair, (-math.inf, math.inf), strict=True)
        ]
        for pair in pairs
    ]
    low, high = np.broadcast_to(closed, (n, 2)).T.copy()
    for index in np.flatnonzero(~(low <= high) | (low == math.inf) | (high == -math.inf)):
        raise ValueError(f"no x[{index}] lies within its bounds ({low[index]}, {high[index]})")
    return low, high
