"""Choose the ball: grow it for as long as more room could gain more than eps."""

import math
from typing import Any

import numpy as np

from emshor.solver.level import solve_in_ball
from emshor.solver.planes import FUN
from emshor.solver.problem import LONGEST
from emshor.solver.report import Reporter
from emshor.solver.result import Result
from emshor.solver.resume import AnotherProblemError, ball_of, recall
from emshor.solver.search import Search
from emshor.solver.status import Status, Stop
from emshor.solver.survey import enclose, find_a_value, look_for_errors

GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_GROWTH = 1e15
# What holds over this many usual radii is taken to hold for good, once doubles see no further.
AMPLE = 1e3
# Larger balls that may cost calls and gain nothing, where no box says how far to look.
MOST_IDLE_BALLS = 2
HOLDS_THE_BOX = "The ball holds all that the bounds allow."
NO_SLOPE = "The certificate has too little slope for a far larger ball to gain eps."
NO_GAIN = "The ball may not hold every minimiser, but a larger one gained no more than eps."


@np.errstate(all="ignore")
def solve(search: Search, radius: float, resume: Any, reporter: Reporter) -> Result:
    """A `radius` of 0 stands for the usual one."""
    problem, center = search.problem, search.problem.start
    if resume is not None:
        search.x = center = problem.projected(ball_of(resume, len(center)).center.copy())
    usual = min(GROWTH * max(1.0, math.hypot(*center)), LONGEST)
    if resume is not None:  # A ball that was stretched over a huge box is no place to search in.
        radius = max(radius, min(resume.ball.radius, max(usual, 2 * math.dist(resume.x, center))))
    # The ball that holds the whole box, with a margin so that it never cuts a corner.
    corner = np.maximum(center - problem.low, problem.high - center)
    box = 1.001 * math.hypot(*corner) if problem.basis.size else 0.0
    search.near = max(radius, usual)
    try:
        search.set_ball(center, radius or min(usual, box) or 1.0)
        if resume is not None:
            recall(search, resume)
        if search.least == math.inf and (x := search.admitted(center)) is not None:
            find_a_value(search, x)
        result = reporter.result(*_grow(search, reporter, usual, box))
        for constraint in problem.constraints:
            constraint.require_linear(result.x)
        return result
    except Stop as stop:
        return reporter.result(*stop.args)
    except BaseException as error:
        if (search.nit > 0 or search.least < math.inf) and type(error) is not AnotherProblemError:
            vars(error)["partial_result"] = reporter.result(Status.STOPPED, type(error).__name__)
            BaseException.add_note(error, "emshor: this error's partial_result can be resumed.")
        raise
    finally:
        reporter.close()


def _grow(search: Search, reporter: Reporter, usual: float, box: float) -> tuple[Status, str]:
    is_boxed = box <= LONGEST
    largest = box if is_boxed else min(LONGEST, MOST_GROWTH * search.near)
    before, surveyed, gain, idle = math.inf, math.inf, 0.0, 0
    while True:
        center, radius, nit = search.ball.center, search.ball.radius, search.nit
        status = solve_in_ball(search, may_grow=radius < box)
        is_due = status is Status.SUCCESS or (status is Status.PRECISION_LIMIT and search.noise())
        has_moved = surveyed - search.least > search.tolerance + 4 * search.noise()
        if is_due and has_moved and search.nit > 0:
            if status is Status.SUCCESS:
                enclose(search)
            if not search.noises[FUN].stated:
                look_for_errors(search)
            surveyed, status = search.least, search.verdict()
            if not search.is_settled():
                continue

        has_gained = before - search.least > search.tolerance
        idle = 0 if has_gained or is_boxed else idle + (search.nit > nit)
        if status is Status.PRECISION_LIMIT:
            if reporter.standing():
                return Status.SUCCESS, NO_GAIN
            if not is_boxed and radius > AMPLE * usual and 0 < gain < search.open_gap():
                return Status.UNBOUNDED, ""
            is_far_out = has_gained and math.dist(search.x, center) > radius / 2
            if radius >= box or not (radius < usual or is_far_out):
                return status, ""
        elif radius >= box or (status is not Status.UNBOUNDED and _is_flat(search, largest)):
            is_covered = status is Status.SUCCESS and is_boxed and _cover(search, reporter, box)
            return status, HOLDS_THE_BOX if is_covered else NO_SLOPE
        if radius >= largest or (idle >= MOST_IDLE_BALLS and status is Status.SUCCESS):
            return Status.UNBOUNDED if has_gained else status, NO_GAIN

        wanted = max(GROWTH * radius, usual)
        if status is Status.SUCCESS:
            if is_boxed or not reporter.standing():
                reporter.keep_success()
            # In any smaller ball the slope of the proof could not add up to a gain.
            wanted = max(wanted, GROWTH * search.tolerance / search.proof.slope)
        gain = before - search.least if has_gained and before < math.inf else gain
        before = search.least
        search.set_ball(center, min(wanted, largest))


def _is_flat(search: Search, largest: float) -> bool:
    """Whether the proof has no slope but rounding, or none that adds up within `largest`."""
    for is_refined in (False, True):
        rows, weights, floor, slope, height = search.proof
        terms = weights @ np.abs(slopes := search.planes.slopes[rows])
        rounding = 2.0**-46 * (terms.max() if search.problem.owners else terms)
        allowed = height / 2 if floor == math.inf else search.tolerance
        if slope * largest <= allowed or (np.abs(weights @ slopes) <= rounding).all():
            return True
        if not is_refined:
            proof = search.refined(search.proof, search.ball.radius * np.median(rounding) / 16)
            search.proof = proof if proof.floor >= floor else search.proof
    return False


def _cover(search: Search, reporter: Reporter, box: float) -> bool:
    """Stretch a proof with no slope over the whole box, if its weights can be made that exact."""
    if search.ball.radius < box:
        reporter.keep_success()
        proof = search.proof
        search.set_ball(search.ball.center, box)
        if search.verdict() is not Status.SUCCESS:
            search.proof = search.refined(proof, search.tolerance / 100)
    if search.verdict() is Status.SUCCESS:
        reporter.earlier = None
    return search.verdict() is Status.SUCCESS
