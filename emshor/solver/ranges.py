"""`emshor.range_of`: the paper's post-optimal analysis."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import Array, Oracle, as_doubles, as_point, as_positive
from emshor.solver.level import solve_in_ball
from emshor.solver.planes import FUN, ROUNDING
from emshor.solver.problem import Problem, as_size
from emshor.solver.result import Result
from emshor.solver.resume import Memory, ball_of, recall
from emshor.solver.search import Search
from emshor.solver.status import Status, Stop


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
    `result` must come from `fun`. Only one read from a pickle needs its `args` and `constraints`.

    Returns (low, high) for a vector c, and for a matrix one such row for each of its rows.
    """
    ball, directions, tol = ball_of(result), as_doubles(c, "c"), as_positive(tol, "tol")
    n, top = len(ball.center), result.fun + as_size(slack, "slack")
    if directions.ndim > 2 or np.atleast_1d(directions).shape[-1] != n:
        raise ValueError(f"c must have {n} entries or columns, but has shape {directions.shape}")
    aims = [sign * as_point(row, "c") for row in np.atleast_2d(directions) for sign in (1, -1)]
    first, ends = Search(_problem_of(fun, result, args, constraints), tol), []

    def above_top(x: Array) -> tuple[float, Array]:
        value, slope = first.ask(x)
        return value - top, slope

    with np.errstate(all="ignore"):
        first.set_ball(ball.center, ball.radius)
        recall(first, result)
        top += first.noise() + 4 * ROUNDING * first.best_size
        # f becomes the last constraint, and its planes become that constraint's.
        memory = Memory(first)
        limits, noises = [*memory.constraints, above_top], [*first.noises[1:], first.noises[FUN]]
        sources, _, _, values, _ = answers = memory.answers
        values[sources == FUN] -= top
        sources[sources == FUN] = len(limits)
        for aim in aims:
            linear = Problem(lambda x, c: (c @ x, c), result.x, aim, memory.bounds, limits)
            search = Search(linear, tol)
            search.noises[1:], search.names[-1] = noises, "fun"
            search.errstate, search.planes.no_room = first.errstate, first.planes.no_room
            search.set_ball(ball.center, ball.radius)
            for answer in zip(*answers, strict=True):
                if answer[0] != FUN:
                    search.keep(*answer)
            ends.append(_least(search, result.x))
            answers = Memory(search).answers
    ranges = np.reshape(ends, (-1, 2)) * [1, -1] + 0.0
    return ranges if directions.ndim == 2 else tuple(ranges[0].tolist())


def _problem_of(fun: Oracle, result: Result, args: Any, constraints: Any) -> Problem:
    if not (memory := getattr(result, "memory", None)):
        raise ValueError("An earlier emshor made this result: renew it with minimize(resume=...)")
    if result.fun == math.inf:
        raise ValueError("This result has no feasible point, so there is no range")
    args = memory.args if args is None else args
    constraints = memory.constraints if constraints is None else constraints
    if args is None or constraints is None:
        missing = "args" if args is None else "constraints"
        raise ValueError(f"A pickle does not keep the {missing} of a result: give {missing}= again")
    return Problem(fun, result.x, args, memory.bounds, constraints)


def _least(search: Search, start: Array) -> float:
    try:
        search.objective(start)
        search.start_afresh()
        status = solve_in_ball(search, may_grow=False)
    except Stop as stop:
        if (status := stop.args[0]) is Status.NONCONVEX:
            raise ValueError(f"The values of {stop.args[1]} contradict convexity") from None
    if status is not Status.SUCCESS:
        gap, advice = search.least - search.lower_bound(), "Raise tol or slack."
        if status is Status.NONFINITE:
            advice = "Give minimize the edge of the domain as a bound or a constraint."
        message = f"One end may be too wide by {gap:.2g} ({status.name}). {advice}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return search.lower_bound()
