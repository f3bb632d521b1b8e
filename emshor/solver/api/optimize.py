"""`emshor.minimize` and `emshor.maximize`."""

# This keeps the names of the types short in help().
from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from emshor.solver.api.run import Callback, Run, checked_settings
from emshor.solver.oracle.objective import MAXIMIZE, MINIMIZE, Function
from emshor.solver.oracle.problem import checked_problem
from emshor.solver.results.result import Result


def minimize(
    fun: Function,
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
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Minimise a convex function, smooth or not, and certify how close the answer is.

    The method is a proximal bundle method (Kiwiel, 1990) in the metric of Shor's space dilation,
    with level steps (Lemaréchal, Nemirovskii and Nesterov, 1995) to prove the lower bound.

    Args:
        fun: the oracle. `fun(x, *args)` returns (f, g), the value and a subgradient, or
            (f, g, inner) with the solution of a subproblem. It is called only at feasible points,
            with a flat array of its own. If the subproblem is solved with a gap, f is an `Inexact`.
            Outside its domain it returns +inf, or a feasibility cut as an `Outside`.
            If it is a sum of blocks, give it as a `Sum`.
        x0: the start, with 1 to 4000 entries. It need not be feasible.
        radius: a first guess at the distance to a minimiser. The ball grows if it must.
        eps: the gap to reach, in the units of f. It may be 0 if `rtol` is not.
        args: further arguments of `fun`.
        bounds: (low, high) pairs with None for an open end, (lows, highs), or a SciPy `Bounds`.
            low = high fixes a variable.
        constraints: convex functions `c(x)` that return (value, subgradient) or (values,
            Jacobian), and are feasible where ≤ 0; or SciPy's constraint objects and dicts.
        rtol: a gap of rtol·|f| is enough too.
        noise: the most by which a value of `fun`, or its cut, may be off.
        maxiter, maxfev, maxtime: the most steps, calls of `fun` and seconds for this run.
        resume: an earlier result of the same size and sense, to carry on from in place of x0. The
            function, the bounds and the constraints may have changed, as in branch and bound.
        callback: gets the `Result` so far after each step. It stops the run by returning True
            or raising StopIteration.
        progress: show a bar on stderr.

    Returns:
        A `Result`, with lower_bound ≤ f* ≤ upper_bound for the least value f* in `ball`. If
        `success`, they are at most max(eps, rtol·|fun|) apart. Otherwise `message` says what
        happened and what to change.
        An exception passes through, and carries the result so far as `partial_result`.

    Example:
        >>> import numpy as np
        >>> result = minimize(lambda x: (abs(x - 3).sum(), np.sign(x - 3)), [0, 0])
        >>> result.success, result.x.round(5).tolist()
        (True, [3.0, 3.0])
    """
    problem = checked_problem(fun, x0, args, bounds, constraints, MINIMIZE)
    budgets = {"maxfev": maxfev, "maxiter": maxiter, "maxtime": maxtime}
    settings = checked_settings(radius, eps, rtol, noise, budgets, callback, progress)
    return Run(problem, settings, resume).to_its_end()


def maximize(
    fun: Function,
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
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Maximise a concave function, such as a Lagrangian dual. The arguments are `minimize`'s.

    Outside its domain `fun` returns -inf or an `Outside`. The constraints are still convex.

    Returns:
        A `Result` in the sign of `fun`, with lower_bound ≤ f* ≤ upper_bound for the greatest value
        f* in `ball`. Of a dual's two bounds, `lower_bound` is the one that bounds the primal.

    Example:
        >>> import numpy as np
        >>> result = maximize(lambda x: (7 - abs(x - 3).sum(), np.sign(3 - x)), [0, 0])
        >>> round(result.fun, 5), round(result.upper_bound, 5)
        (7.0, 7.0)
    """
    problem = checked_problem(fun, x0, args, bounds, constraints, MAXIMIZE)
    budgets = {"maxfev": maxfev, "maxiter": maxiter, "maxtime": maxtime}
    settings = checked_settings(radius, eps, rtol, noise, budgets, callback, progress)
    return Run(problem, settings, resume).to_its_end()
