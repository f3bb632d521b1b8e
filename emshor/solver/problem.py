"""The caller's input, checked and put into one form."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emshor import arrays
from emshor.arrays import Array, Oracle
from emshor.solver.constraints import Constraint, checked_constraints
from emshor.solver.region import Region

DEFAULT_EPS = 1e-6
MOST_VARIABLES = 500
# Squares of lengths up to this, and their products with large subgradients, fit in a double.
LONGEST = 1e100


class Problem(NamedTuple):
    fun: Oracle
    args: tuple[Any, ...]
    constraints: tuple[Constraint, ...]
    region: Region
    start: Array


class Options(NamedTuple):
    radius: float | None = None
    eps: float = DEFAULT_EPS
    rtol: float = 0.0
    noise: float = 0.0
    maxiter: int | None = None
    maxfev: int | None = None
    maxtime: float | None = None
    callback: Callable[[Any], object] | None = None
    progress: bool = False

    def checked(self) -> "Options":
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function, not {self.callback!r:.80}")
        checks: dict[str, Callable[[object, str], Any]] = {
            **dict.fromkeys(["radius", "maxtime"], arrays.as_positive),
            **dict.fromkeys(["rtol", "noise"], as_size),
            **dict.fromkeys(["maxiter", "maxfev"], arrays.as_count),
        }
        given = {name: value for name in checks if (value := getattr(self, name)) is not None}
        values = {name: checks[name](value, name) for name, value in given.items()}
        if values.get("radius", 0) > LONGEST:
            raise ValueError(f"radius must be at most {LONGEST:g}, not {values['radius']:g}")
        eps = arrays.as_positive(self.eps, "eps")
        return Options(eps=eps, callback=self.callback, progress=bool(self.progress), **values)


def as_size(value: object, name: str) -> float:
    if not 0 <= (number := arrays.as_number(value, name)) < math.inf:
        raise ValueError(f"{name} must be finite and 0 or more, not {number}")
    return number


def as_args(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple) else (args,)


def checked_problem(
    fun: Oracle, x0: ArrayLike, args: Any, bounds: Any, constraints: Any, functions: bool = True
) -> Problem:
    if not callable(fun):
        raise TypeError(f"fun must be a function that returns (f, g), not {fun!r:.80}")
    start = arrays.as_point(x0, "x0")
    n = len(start)
    if n > MOST_VARIABLES:
        raise ValueError(
            f"x0 has {n} entries, and the limit is {MOST_VARIABLES}: the run time grows as n^4. "
            "Use an LP, cone or bundle solver."
        )
    low, high = _checked_bounds(bounds, n)
    start = start.clip(low, high)
    if np.abs(start).max() > LONGEST:
        raise ValueError(f"x0, moved inside the bounds, must be within ±{LONGEST:g}: rescale x")
    checked = checked_constraints(constraints, n, functions)
    with np.errstate(all="ignore"):
        found = [constraint.equalities(start) for constraint in checked]
    owners = [(k, row) for k, (rows, _) in enumerate(found) for row in rows]
    region = Region(low, high, np.vstack([np.empty((0, n + 1)), *(e for _, e in found)]), owners)
    return Problem(fun, as_args(args), checked, region, region.projected(start))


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
