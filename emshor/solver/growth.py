"""Choose the ball: grow it for as long as more room could gain more than eps."""

import math
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import Calls, Stop
from emshor.solver.domain import Domain
from emshor.solver.level import solve_in_ball
from emshor.solver.messages import HOLDS_THE_BOX, NO_GAIN, NO_SLOPE
from emshor.solver.problem import LONGEST, Options, Problem
from emshor.solver.report import Reporter
from emshor.solver.result import Result
from emshor.solver.resume import AnotherProblemError, ball_of, recall
from emshor.solver.search import Search
from emshor.solver.status import Status
from emshor.solver.survey import enclose, look_for_errors

GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_GROWTH = 1e15
# What holds over this many usual radii is taken to hold for good, once doubles see no further.
AMPLE = 1e3
# Larger balls that may cost calls and gain nothing, where no box says how far to look.
MOST_IDLE_BALLS = 2


def solve(problem: Problem, options: Options, resume: Any) -> Result:
    if resume is not None:
        ball, n = ball_of(resume), len(problem.start)
        if len(ball.center) != n:
            raise ValueError(f"the result has {len(ball.center)} variables, but x0 has {n}")
        problem = problem._replace(start=problem.region.projected(ball.center.copy()))
        # A ball that was stretched over a huge box is no place to search in.
        needed = max(_usual_radius(ball.center), 2 * math.dist(resume.x, ball.center))
        options = options._replace(radius=max(min(ball.radius, needed), options.radius or 0))
    calls, start, region = Calls(problem, options), problem.start, problem.region
    with np.errstate(all="ignore"), ExitStack() as stack:
        usual = _usual_radius(start)
        # The ball that holds the whole box, with a margin so that it never cuts a corner.
        corner = np.maximum(start - region.low, region.high - start)
        box = 1.001 * math.hypot(*corner) if region.basis.size else 0.0
        search = Search(calls, options.radius or min(usual, box) or 1.0)
        reporter = stack.enter_context(closing(Reporter(search)))
        try:
            if resume is not None:
                recall(search, resume)
            x = region.settled(start)
            if calls.best[0] == math.inf and x is not None and search.ball.contains(x):
                Domain(search).visit(x)
            result = reporter.result(*_grow(search, reporter, usual, box))
            for k, constraint in enumerate(problem.constraints):
                region.recheck(k, constraint, result.x)
            return result
        except Stop as stop:
            return reporter.result(stop.status, **stop.facts)
        except BaseException as error:
            if (calls.nit or calls.best[0] < math.inf) and type(error) is not AnotherProblemError:
                so_far = reporter.result(Status.STOPPED, who=type(error).__name__)
                vars(error)["partial_result"] = so_far
                BaseException.add_note(error, "emshor: this error's partial_result can be resumed.")
            raise


def _usual_radius(start: Array) -> float:
    return min(GROWTH * max(1.0, math.hypot(*start)), LONGEST)


def _grow(search: Search, reporter: Reporter, usual: float, box: float) -> tuple[Status, str]:
    calls, is_boxed = search.calls, box <= LONGEST
    largest = box if is_boxed else min(LONGEST, MOST_GROWTH * max(search.ball.radius, usual))
    before, surveyed, gain, idle = math.inf, math.inf, 0.0, 0
    while True:
        radius, nit = search.ball.radius, calls.nit
        status = solve_in_ball(search, may_grow=radius < box)
        is_due = status is Status.SUCCESS or (status is Status.PRECISION_LIMIT and search.noise())
        if is_due and calls.nit and surveyed - calls.best[0] > calls.tolerance + 4 * search.noise():
            if status is Status.SUCCESS:
                enclose(search)
            look_for_errors(search)
            surveyed = calls.best[0]
            if not search.is_settled():
                continue
            status = search.verdict()

        best, x, _ = calls.best
        has_gained = before - best > calls.tolerance
        idle = 0 if has_gained or is_boxed else idle + (calls.nit > nit)
        if status is Status.PRECISION_LIMIT:
            is_far_out = math.dist(x, search.ball.center) > radius / 2
            if reporter.standing():
                return Status.SUCCESS, NO_GAIN
            if not is_boxed and radius > AMPLE * usual and 0 < gain < search.open_gap():
                return Status.UNBOUNDED, ""
            if radius >= box or not (radius < usual or (is_far_out and has_gained)):
                return status, ""
        elif radius >= box or (status is not Status.UNBOUNDED and search.is_flat(largest)):
            is_covered = status is Status.SUCCESS and is_boxed and _cover(search, reporter, box)
            return status, HOLDS_THE_BOX if is_covered else NO_SLOPE
        if radius >= largest or (idle >= MOST_IDLE_BALLS and status is Status.SUCCESS):
            return Status.UNBOUNDED if has_gained else status, NO_GAIN

        wanted = max(GROWTH * radius, usual)
        if status is Status.SUCCESS:
            if is_boxed or not reporter.standing():
                reporter.keep_success()
            # In any smaller ball the slope of the proof could not add up to a gain.
            wanted = max(wanted, GROWTH * calls.tolerance / search.proof.slope)
        gain = before - best if has_gained and before < math.inf else gain
        before = best
        search.set_radius(min(wanted, largest))


def _cover(search: Search, reporter: Reporter, box: float) -> bool:
    """Stretch a proof with no slope over the whole box, if its weights can be made that exact."""
    if search.ball.radius < box:
        reporter.keep_success()
        proof = search.proof
        search.set_radius(box)
        if not search.is_closed():
            search.proof = search.refined(proof, search.calls.tolerance / 100)
    if search.is_closed():
        reporter.earlier = None
    return search.is_closed()
