"""`emshor.minimize`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from emshor.arrays import Oracle, as_count, as_positive
from emshor.solver.growth import solve
from emshor.solver.planes import FUN
from emshor.solver.problem import LONGEST, Problem, as_size
from emshor.solver.report import Reporter
from emshor.solver.result import Result
from emshor.solver.search import Search


def minimize(
    fun: Oracle,
    x0: ArrayLike,
    radius: float | None = None,
    *,
    eps: float = 1e-6,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    rtol: float = 0.0,
    noise: float = 0.0,
    maxiter: int | None = None,
    maxfev: int | None = None,
    maxtime: float | None = None,
    resume: Result | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Minimise a convex function, smooth or not, and certify how close the answer is.

    Args:
        fun: `fun(x, *args)` returns (f, g), the value and a subgradient. It is called only at
            feasible points, with a flat array of its own. Outside its domain it returns +inf.
        x0: the start, with 1 to 500 entries. It need not be feasible.
        radius: a first guess at the distance to a minimiser. The ball grows if it must.
        eps: the gap to reach, in the units of f.
        args: further arguments of `fun`.
        bounds: (low, high) pairs with None for an open end, or a SciPy `Bounds`.
            low = high fixes a variable.
        constraints: convex functions `c(x)` that return (value, subgradient) or (values,
            Jacobian), and are feasible where ≤ 0; or SciPy's constraint objects and dicts.
        rtol: a gap of rtol·|f| is enough too.
        noise: the most by which a value of `fun`, or its plane, may be off.
        maxiter, maxfev, maxtime: the most steps, calls of `fun` and seconds for this run.
        resume: an earlier result of the same problem, to carry on from.
        callback: gets the `Result` so far after each step. It stops the run by returning True
            or raising StopIteration.
        progress: show a bar on stderr.

    Returns:
        A `Result`. If `success`, then lower_bound ≤ f* ≤ fun ≤ lower_bound + eps, for the least
        value f* in `ball`. Otherwise `message` says what happened and what to change.
        An exception passes through, and carries the result so far as `partial_result`.

    Example:
        >>> import numpy as np
        >>> result = minimize(lambda x: (abs(x - 3).sum(), np.sign(x - 3)), [0, 0])
        >>> result.success, result.x.round(5).tolist()
        (True, [3.0, 3.0])
    """
    problem = Problem(fun, x0, args, bounds, constraints)
    if (radius := 0 if radius is None else as_positive(radius, "radius")) > LONGEST:
        raise ValueError(f"radius must be at most {LONGEST:g}, not {radius:g}")
    given = {"maxfev": maxfev, "maxiter": maxiter, "maxtime": maxtime}
    checks = {"maxfev": as_count, "maxiter": as_count, "maxtime": as_positive}
    budgets = {name: checks[name](most, name) for name, most in given.items() if most is not None}
    search = Search(problem, as_positive(eps, "eps"), as_size(rtol, "rtol"), **budgets)
    search.noises[FUN].stated = as_size(noise, "noise")
    return solve(search, radius, resume, Reporter(search, callback, progress))
