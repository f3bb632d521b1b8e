"""`emshor.range_of`: the paper's post-optimal analysis."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emshor import arrays
from emshor.arrays import Array, Oracle
from emshor.solver.calls import Calls, Stop
from emshor.solver.constraints import Constraint, checked_constraints
from emshor.solver.level import solve_in_ball
from emshor.solver.noise import ROUNDING, Noise
from emshor.solver.planes import FUN
from emshor.solver.problem import Options, Problem, as_args, as_size
from emshor.solver.report import memory_of
from emshor.solver.result import Result
from emshor.solver.resume import ball_of, recall
from emshor.solver.search import Search
from emshor.solver.status import Status


def range_of(
    fun: Oracle,
    result: Result,
    c: ArrayLike,
    slack: float = 0.0,
    *,
    tol: float = 1e-6,
    args: Any = None,
    constraints: Any = None,
) -> Any:
    """The least and greatest c·x over the feasible x in the ball with f(x) ≤ result.fun + slack.

    The ends are outer bounds. Each is within `tol` of c·x at a point that meets those conditions
    up to the rounding or noise of f; where that cannot be reached, a RuntimeWarning says so.

    Args:
        fun: the function that `result` came from.
        result: a result of `minimize` or `scipy_method`, which knows its bounds and constraints.
        c: a vector, or a matrix with a vector in each row.
        slack: how much worse than `result.fun` a point may be.
        tol: the accuracy of each end, in the units of c·x.
        args, constraints: as for `minimize`. Only a result read from a pickle needs them.

    Returns:
        (low, high) for a vector, and for a matrix an array with one such row for each of its rows.
    """
    problem = _problem_of(fun, result, args, constraints)
    directions, n = arrays.as_doubles(c, "c"), len(problem.start)
    if directions.ndim > 2 or np.atleast_1d(directions).shape[-1] != n:
        raise ValueError(f"c must have {n} entries or columns, but has shape {directions.shape}")
    if not np.isfinite(directions).all():
        raise ValueError("c must be finite, but holds NaN or infinity")
    top, options = result.fun + as_size(slack, "slack"), Options(eps=arrays.as_positive(tol, "tol"))
    first, ends = Calls(problem, options), []
    with np.errstate(all="ignore"):
        search = Search(first, result.ball.radius)
        recall(search, result)
        # f becomes the last constraint, and its planes become that constraint's.
        memory, last = memory_of(search), len(problem.constraints) + 1
        top = max(top, first.best[0]) + search.noise() + 4 * ROUNDING * first.best_size
        near_best = Constraint("fun", first.ask, None, np.array([-np.inf]), np.array([top]))
        sources, rows, points, values, slopes = memory.answers
        of_fun = sources == FUN
        answers = np.where(of_fun, last, sources), rows, points, values - top * of_fun, slopes
        noises = [Noise(), *memory.noises[1:], memory.noises[FUN]]
        for direction in (sign * row for row in directions.reshape(-1, n) for sign in (1, -1)):
            linear = problem._replace(
                fun=lambda x, c: (c @ x, c),
                args=(direction,),
                constraints=(*problem.constraints, near_best),
            )
            calls = Calls(linear, options)
            calls.noises, calls.errstate, calls.thin = noises, first.errstate, first.thin
            search = Search(calls, result.ball.radius)
            for answer in zip(*answers, strict=True):
                if answer[0] != FUN:
                    calls.keep(*answer)
            ends.append(_least(search, first.best[1]))
            answers = memory_of(search).answers
    ranges = np.reshape(ends, (-1, 2)) * [1, -1] + 0.0
    return ranges if directions.ndim == 2 else tuple(ranges[0].tolist())


def _least(search: Search, start: Array) -> float:
    calls = search.calls
    try:
        calls.objective(start)
        search.start_afresh()
        status = solve_in_ball(search, may_grow=False)
    except Stop as stop:
        status = stop.status
        if status is Status.NONCONVEX:
            raise ValueError(f"The values of {stop.facts['source']} contradict convexity") from None
    if status is not Status.SUCCESS:
        gap = calls.best[0] - search.lower_bound()
        message = f"One end may be too wide by {gap:.2g} ({status.name}). Raise tol or slack."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return search.lower_bound()


def _problem_of(fun: Oracle, result: Result, args: Any, constraints: Any) -> Problem:
    center = ball_of(result).center
    if not (memory := getattr(result, "memory", None)):
        raise ValueError("An earlier emshor made this result: renew it with minimize(resume=...)")
    if result.fun == math.inf:
        raise ValueError("This result has no feasible point, so there is no range")
    checked: Any = memory.constraints
    if constraints is not None:
        checked = checked_constraints(constraints, len(center))
    args = memory.args if args is None else as_args(args)
    if args is None or not all(checked):
        missing = "args" if args is None else "constraints"
        raise ValueError(f"A pickle does not keep the {missing} of a result: give {missing}= again")
    return Problem(fun, args, checked, memory.region, center)
