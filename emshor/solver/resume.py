"""Take over the planes of an earlier result, and check with a few calls that they fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emshor.solver.calls import Calls, Stop
from emshor.solver.ellipsoid import Ball
from emshor.solver.level import DEEPEST, level_point
from emshor.solver.noise import ROUNDING
from emshor.solver.planes import FUN
from emshor.solver.search import Search
from emshor.solver.status import Status


class AnotherProblemError(ValueError):
    def __str__(self) -> str:
        return (
            f"This result is from another problem: {self.args[0]}. To start near it, give its x "
            "as x0. If fun is only noisy, say so with noise=."
        )


def ball_of(result: Any) -> Ball:
    if not isinstance(ball := getattr(result, "ball", None), Ball):
        raise TypeError(f"a result of emshor.minimize is needed, not {result!r:.80}")
    return ball


def recall(search: Search, result: Any) -> None:
    calls, planes, memory = search.calls, search.planes, getattr(result, "memory", None)
    x, is_feasible = np.array(result.x), result.fun < math.inf
    inside = planes.region.settled(x)
    if is_feasible and (inside is None or np.abs(inside - x).max() > 1e-11 * np.abs(x).max()):
        raise AnotherProblemError("its x is outside these bounds or equalities")
    if not memory:
        if is_feasible:
            _compare(calls, FUN, search.visit(x), result.fun, calls.best_size)
        return
    if len(memory.noises) != len(calls.noises):
        raise AnotherProblemError("the number of constraints differs")
    calls.thin |= memory.thin
    pairs = zip(memory.noises, calls.noises, strict=True)
    calls.noises = [replace(old, stated=max(old.stated, new.stated)) for old, new in pairs]
    for source, row, point, value, slope in zip(*memory.answers, strict=True):
        if source != FUN and result.status == Status.NONCONVEX:
            continue
        i = calls.keep(source, row, point, value, slope)
        if source == FUN and np.array_equal(point, x) and value < calls.best[0]:
            calls.take_as_best(float(value), x, i, i)
    # A smaller eps notices smaller errors, and a contradiction must not be forgotten.
    for i in np.flatnonzero(planes.source == FUN).tolist():
        calls.judge(FUN, planes.points[i], planes.values[i], [i])
    search.start_afresh()
    level_point(search, DEEPEST)  # The bound comes back with no call.
    if limit := calls.is_spent():
        raise Stop(Status.MAXITER, limit=limit, amount=getattr(calls.options, limit))
    if is_feasible and calls.violation(x):
        raise AnotherProblemError("its x violates these constraints")
    _spot_check(calls, *memory.answers)


def _spot_check(calls: Calls, *answers: Any) -> None:
    """Ask again for the lowest and the highest answer of f, and for one of each constraint row."""
    sources, rows, points, values, slopes = answers
    region = calls.problem.region
    chosen: dict[tuple[int, int], int] = {}
    allowed = np.flatnonzero(((region.low <= points) & (points <= region.high)).all(axis=1))
    for i in allowed[np.argsort(values[allowed])]:
        if sources[i] == FUN:
            chosen.setdefault((FUN, -1), i)
        chosen[sources[i], rows[i]] = i
    for i in dict.fromkeys(chosen.values()):
        if sources[i] != FUN:
            now = calls.problem.constraints[sources[i] - 1].violations(points[i])[0]
            value = now[rows[i]] if rows[i] < len(now) else math.nan
        elif calls.is_spent():
            continue
        else:
            value = calls.ask(points[i])[0]
        size = abs(values[i]) + np.abs(slopes[i]) @ np.abs(points[i])
        _compare(calls, sources[i], value, values[i], size)


def _compare(calls: Calls, source: int, new: float, old: float, size: float) -> None:
    noise = calls.noises[source]
    allowed = 2 * noise.stated + 4 * noise.absolute + 1e3 * ROUNDING * size
    if not abs(new - old) <= max(allowed, calls.tolerance / 100 * (source == FUN)):
        raise AnotherProblemError(f"{calls.names[source]} gave {old} where it now gives {new}")
