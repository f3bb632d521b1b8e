"""Choose the ball: grow it for as long as more room gains more than eps."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from emshor.solver.messages import HOLDS_EVERYWHERE, IN_LARGER_BALL, MESSAGES, NO_GAIN
from emshor.solver.problem import LONGEST, Options, Problem
from emshor.solver.result import Result
from emshor.solver.run import Run
from emshor.solver.status import Status

GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_GROWTH = 1e15
# What holds over this many usual radii is taken to hold for good, once doubles see no further.
AMPLE = 1e3
_ENDS_OF_A_BALL = (Status.SUCCESS, Status.PRECISION_LIMIT, Status.INFEASIBLE)


def solve(problem: Problem, options: Options) -> Result:
    if not options.progress:
        return _grow(Run(problem, options, None), problem, options)
    from emshor.solver.progress import GapBar

    with closing(GapBar(options.eps)) as bar:
        return _grow(Run(problem, options, bar.show), problem, options)


def _grow(run: Run, problem: Problem, options: Options) -> Result:
    start = problem.start
    usual = min(GROWTH * max(1.0, math.hypot(*start)), LONGEST)
    # The ball that holds the whole box, with a margin so that it never cuts a corner.
    with np.errstate(over="ignore"):
        corner = np.maximum(start - problem.low, problem.high - start)
    enough = 1.001 * math.hypot(*corner) if problem.basis.size else 0.0
    radius = options.radius or min(usual, enough) or 1.0
    boxed = enough <= LONGEST
    largest = math.inf if boxed else min(LONGEST, MOST_GROWTH * max(radius, usual))

    result, gain = run.in_ball(radius), math.inf
    while result.status in _ENDS_OF_A_BALL:
        if radius >= enough or run.stationary or _is_inside(result):
            return _noted(result, HOLDS_EVERYWHERE)
        if GROWTH * radius > largest:
            return _unbounded(result) if gain < math.inf else result
        radius = min(max(GROWTH * radius, usual), enough)
        earlier, result = result, run.in_ball(radius)
        earlier = replace(earlier, nit=result.nit, nfev=result.nfev)
        # In a very large ball, rounding hides what smaller ones have shown.
        too_large = result.status is Status.PRECISION_LIMIT and radius > AMPLE * usual
        if result.fun == math.inf:
            if too_large or result.status is earlier.status is Status.PRECISION_LIMIT:
                return earlier
        elif earlier.fun - result.fun > max(options.eps, earlier.gap) or earlier.fun == math.inf:
            gain = earlier.fun - result.fun
        elif too_large and result.gap > gain and not boxed:
            return _unbounded(earlier)
        elif result.status in _ENDS_OF_A_BALL:
            improved = result.fun < earlier.fun or not earlier.success
            usable = result.success or result.gap < earlier.gap
            return _noted(result if improved and usable else earlier, NO_GAIN)
        elif result.fun == earlier.fun and result.status is not Status.NONCONVEX:
            return replace(earlier, status=result.status, message=result.message + IN_LARGER_BALL)
    return result


def _unbounded(result: Result) -> Result:
    message = MESSAGES[Status.UNBOUNDED].format(radius=result.ball.radius)
    return replace(result, status=Status.UNBOUNDED, message=message)


def _is_inside(result: Result) -> bool:
    """If the points as good as x keep clear of the edge, convexity leaves none beyond it."""
    ellipsoid, ball = result.ellipsoid, result.ball
    away = math.dist(ellipsoid.center, ball.center) / ball.radius
    return (
        result.fun < math.inf
        and away + float(np.linalg.norm(ellipsoid.matrix / ball.radius)) < 0.999
    )


def _noted(result: Result, note: str) -> Result:
    return replace(result, message=result.message + note) if result.success else result
