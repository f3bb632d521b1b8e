"""`emshor.minimize`."""

from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from emshor.arrays import Oracle
from emshor.solver.problem import DEFAULT_EPS, checked_options, checked_problem
from emshor.solver.result import Result


def minimize(
    fun: Oracle,
    x0: ArrayLike,
    radius: float | None = None,
    *,
    eps: float = DEFAULT_EPS,
    args: Any = (),
    bounds: Any = None,
    constraints: Oracle | Iterable[Oracle] = (),
    maxiter: int | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Minimise a convex function, smooth or not, and certify how close the answer is.

    Args:
        fun: `fun(x, *args)` returns (f, g), the value and a subgradient. It is called only at
            feasible points, with a flat array of its own. If it and the constraints are Numba
            functions, the whole loop runs compiled.
        x0: the start, with 1 to 500 entries. It need not be feasible.
        radius: a first guess at the distance to a minimiser. The ball grows if it must.
        eps: the gap to reach, in the units of f.
        args: further arguments of `fun`.
        bounds: (low, high) pairs with None for an open end, or a SciPy `Bounds`.
            low = high fixes a variable.
        constraints: convex functions `c(x)` that return (value, subgradient), and are feasible
            where the value is ≤ 0.
        maxiter: the most cuts to make. The default is enough for any convex function.
        callback: gets the `Result` so far after each cut. It stops the run by returning True
            or raising StopIteration.
        progress: show a bar on stderr.

    Returns:
        A `Result`. If `success`, then lower_bound ≤ f* ≤ fun ≤ lower_bound + eps, for the least
        value f* in `ball`. Otherwise `message` says what happened and what to change.

    Example:
        >>> import numpy as np
        >>> result = minimize(lambda x: (abs(x - 3).sum(), np.sign(x - 3)), [0, 0])
        >>> result.success, result.x.round(5).tolist()
        (True, [3.0, 3.0])
    """
    problem = checked_problem(fun, x0, args, bounds, constraints)
    options = checked_options(radius, eps, maxiter, callback, progress)
    # Numba takes a while to import, and the port has no need of it.
    from emshor.solver.growth import solve

    return solve(problem, options)
