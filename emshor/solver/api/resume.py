"""Take over the planes of an earlier result, and check with a few calls that they fit."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from emshor.solver.method.reach import Radii, radii_for
from emshor.solver.method.search import Search
from emshor.solver.model.model import NO_NOISE, Noises
from emshor.solver.problem.inner import NO_INNER, layout_of
from emshor.solver.problem.numbers import EQUALITY_TOLERANCE, ROUNDING, norm
from emshor.solver.problem.objective import MAXIMIZE
from emshor.solver.problem.plane import CUT, FUN, Outcome, Plane, Reading
from emshor.solver.problem.problem import Problem
from emshor.solver.proof.sets import Ball
from emshor.solver.results.memory import Memory
from emshor.solver.status import Status

# Two answers at one point may differ by this many roundings, or by this share of eps.
ROUNDINGS_APART = 1e3
SHARE_OF_EPS_APART = 0.01
# The noise that was seen is one answer's at least, and the largest there is may be twice that.
NOISES_APART = 4
# The search goes on in a ball that reaches this many times as far as the best point.
ROOM_ROUND_THE_BEST = 2
# The same equalities, written in another way, move a point by no more than this share.
MOST_SHIFT = 10 * EQUALITY_TOLERANCE


class AnotherProblemError(ValueError):
    def __str__(self) -> str:
        advice = "To start near it, give its x as x0. If fun is only noisy, say so with noise=."
        return f"This result is from another problem: {self.args[0]}. {advice}"


def ball_of(result: Any, n: int | None = None) -> Ball:
    if not isinstance(ball := getattr(result, "ball", None), Ball):
        raise TypeError(f"a result of emshor.minimize or maximize is needed, not {result!r:.80}")
    if n not in (None, len(ball.center)):
        raise ValueError(f"the result has {len(ball.center)} variables, but x0 has {n}")
    return ball


def is_maximized(result: Any) -> bool:
    return bool(getattr(result, "maximized", False))


def radii_to_resume(problem: Problem, result: Any, given: float | None) -> Radii:
    center = problem.space.projected(ball_of(result, len(problem.start)).center.copy())
    usual = radii_for(center, problem.space, None).usual
    # A ball that was stretched over a huge box is no place to search in.
    radius = min(result.ball.radius, max(usual, ROOM_ROUND_THE_BEST * norm(result.x - center)))
    return radii_for(center, problem.space, max(radius, given or 0.0))


def noises_of(memory: Memory | None, stated: float) -> Noises:
    noises = dict(memory.noises) if memory else {}
    earlier = noises.get(FUN, NO_NOISE)
    noises[FUN] = earlier._replace(stated=max(earlier.stated, stated))
    return {source: noise for source, noise in noises.items() if noise != NO_NOISE}


def require_same_kind(problem: Problem, result: Any, memory: Memory | None) -> None:
    if is_maximized(result) != (problem.objective.sign == MAXIMIZE):
        raise AnotherProblemError("one is to be minimised, and the other maximised")
    if memory and memory.constraint_count != len(problem.constraints):
        raise AnotherProblemError("the number of constraints differs")
    if math.isfinite(result.fun):
        inside = problem.space.mended(result.x)
        if inside is None or np.abs(inside - result.x).max() > MOST_SHIFT * np.abs(result.x).max():
            raise AnotherProblemError("its x is outside these bounds or equalities")


def recall(search: Search, result: Any, memory: Memory) -> None:
    """Take over the planes and the bound, with no call."""
    model = search.model
    is_trusted = result.status != Status.NONCONVEX
    planes = [plane for plane in memory.planes if plane.source == FUN or is_trusted]
    model.restore(planes, memory.greatest)
    at_x = [one for one in planes if one.source == FUN and np.array_equal(one.point, result.x)]
    if at_x:
        search.start_from(min(at_x, key=lambda plane: plane.value))
    # A smaller eps notices smaller errors, and a contradiction must not be forgotten.
    for plane in planes:
        if plane.source == FUN:
            model.judge(Reading(FUN, plane.point, Outcome.VALUE, (plane,), np.array([plane.value])))
    search.prover.catch_up()
    if is_trusted and memory.blend.weights.size:
        search.prover.offer(memory.blend.within(search.problem.space))


def check_the_best_point(search: Search, result: Any) -> None:
    """For a result with no planes, this call also gives the first one."""
    if not math.isfinite(result.fun):
        return
    problem = search.problem
    x = result.x.copy()
    if search.model.best:
        search.oracle.require_budget()
        readings = (limit.read(x, search.margin.tight) for limit in problem.limits)
        if any(reading.outcome is not Outcome.SATISFIED for reading in readings):
            raise AnotherProblemError("its x violates these constraints")
        reading = search.oracle.call_fun(x)
        _require_same_layout(search.model.best, reading)
    else:
        reading = search.visit(x)
    size = search.model.best.size if search.model.best else 0.0
    _compare(search, FUN, _value_of(reading), problem.objective.sign * result.fun, size)


def spot_check(search: Search, planes: Sequence[Plane]) -> None:
    """Ask again for the highest answer of f, of its cuts, and of each row of a constraint."""
    space = search.problem.space
    allowed = [plane for plane in planes if (space.clipped(plane.point) == plane.point).all()]
    highest = {(one.source, one.row): one for one in sorted(allowed, key=lambda one: one.value)}
    for plane in highest.values():
        if plane.source > FUN:
            value = search.problem.constraints[plane.source - 1].row_at(plane.point, plane.row)
            _compare(search, plane.source, value, plane.value, plane.size)
        elif plane is not search.model.best and not search.oracle.spent_budget():
            reading = search.oracle.call_fun(plane.point)
            if plane.source == FUN:
                _compare(search, FUN, _value_of(reading), plane.value, plane.size)
            elif reading.source != CUT:
                raise AnotherProblemError("fun gave an Outside where it now does not")


def _require_same_layout(stored: Plane, reading: Reading) -> None:
    for plane in reading.planes:
        old = layout_of(stored.inner)
        new = layout_of(plane.inner)
        if old != new and NO_INNER not in (old, new):
            raise AnotherProblemError(f"fun's inner solution was {old}, and is now {new}")


def _value_of(reading: Reading) -> float:
    return reading.planes[0].value if reading.outcome is Outcome.VALUE else math.inf


def _compare(search: Search, source: int, new: float, old: float, size: float) -> None:
    noise = search.model.noise_of(source)
    allowed = 2 * noise.stated + NOISES_APART * noise.absolute + ROUNDINGS_APART * ROUNDING * size
    sign = 1.0
    if source == FUN:
        allowed = max(allowed, SHARE_OF_EPS_APART * search.model.tolerance)
        sign = search.problem.objective.sign
    if not abs(new - old) <= allowed:
        name = search.problem.name_of(source)
        raise AnotherProblemError(f"{name} gave {sign * old} where it now gives {sign * new}")
