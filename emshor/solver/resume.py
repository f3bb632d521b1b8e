"""Take over the planes of an earlier result, and check with a few calls that they fit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emshor.solver.ellipsoid import Ball
from emshor.solver.level import DEEPEST, level_point
from emshor.solver.planes import FUN, ROUNDING
from emshor.solver.search import Search
from emshor.solver.status import Status, Stop


class Memory:
    """What a result keeps of its run, so that no call is paid for twice. `answers` holds the
    sources, rows, points, values and subgradients of the planes, the one last used at the end."""

    def __init__(self, search: Search) -> None:
        planes, problem = search.planes, search.problem
        rows = np.flatnonzero(planes.source >= FUN)
        rows = rows[np.argsort(planes.last_used[rows], kind="stable")]
        parts = planes.source, planes.row, planes.points, planes.values, planes.slopes
        self.answers, self.no_room = [part[rows] for part in parts], set(planes.no_room)
        self.noises = [replace(noise) for noise in search.noises]
        self.bounds = np.column_stack([problem.low, problem.high])
        self.args, self.constraints = problem.args, [one.kept for one in problem.constraints]

    def __getstate__(self) -> dict[str, Any]:
        """Functions and their arguments need not pickle, so None takes their place."""
        linear = self.constraints if all(hasattr(c, "A") for c in self.constraints or ()) else None
        return vars(self) | {"constraints": linear, "args": () if self.args == () else None}

    def __repr__(self) -> str:
        return f"<Memory: {len(self.answers[0])} planes>"


class AnotherProblemError(ValueError):
    def __str__(self) -> str:
        advice = "To start near it, give its x as x0. If fun is only noisy, say so with noise=."
        return f"This result is from another problem: {self.args[0]}. {advice}"


def ball_of(result: Any, n: int | None = None) -> Ball:
    if not isinstance(ball := getattr(result, "ball", None), Ball):
        raise TypeError(f"a result of emshor.minimize is needed, not {result!r:.80}")
    if n not in (None, len(ball.center)):
        raise ValueError(f"the result has {len(ball.center)} variables, but x0 has {n}")
    return ball


def recall(search: Search, result: Any) -> None:
    planes, problem, memory = search.planes, search.problem, getattr(result, "memory", None)
    x, is_feasible, inside = result.x, result.fun < math.inf, problem.settled(result.x)
    if is_feasible and (inside is None or np.abs(inside - x).max() > 1e-11 * np.abs(x).max()):
        raise AnotherProblemError("its x is outside these bounds or equalities")
    planes.move_anchor(search.ball.center)
    if not memory:
        if is_feasible:
            _compare(search, FUN, search.visit(x.copy()), result.fun, search.best_size)
        return
    if len(memory.noises) != len(search.noises):
        raise AnotherProblemError("the number of constraints differs")
    planes.no_room |= memory.no_room
    pairs = zip(memory.noises, search.noises, strict=True)
    search.noises = [replace(old, stated=max(old.stated, new.stated)) for old, new in pairs]
    for source, row, point, value, slope in zip(*memory.answers, strict=True):
        if source == FUN or result.status != Status.NONCONVEX:
            i = search.keep(source, row, point, value, slope)
        if source == FUN and np.array_equal(point, x) and value < search.least:
            search.take_as_best(i, i)
            search.nit = 0
    # A smaller eps notices smaller errors, and a contradiction must not be forgotten.
    for i in np.flatnonzero(planes.source == FUN).tolist():
        search.judge(FUN, planes.points[i], planes.values[[i]], [i])
    search.start_afresh()
    level_point(search, DEEPEST)  # The bound comes back with no call.
    if spent := search.spent():
        raise Stop(Status.MAXITER, *spent[0])
    if is_feasible:
        if search.violation(x):
            raise AnotherProblemError("its x violates these constraints")
        _compare(search, FUN, search.ask(x)[0], result.fun, search.best_size)
    _spot_check(search, *memory.answers)


def _spot_check(search: Search, *answers: Any) -> None:
    """Ask again for the highest answer of f, and of each row of a constraint."""
    (sources, rows, points, values, slopes), problem = answers, search.problem
    allowed = ((problem.low <= points) & (points <= problem.high)).all(axis=1)
    for i in {(sources[i], rows[i]): i for i in np.argsort(values) if allowed[i]}.values():
        size = abs(values[i]) + np.abs(slopes[i]) @ np.abs(points[i])
        if sources[i] != FUN:
            now = problem.constraints[sources[i] - 1].violations(points[i])[0]
            value = now[rows[i]] if rows[i] < len(now) else math.nan
            _compare(search, sources[i], value, values[i], size)
        elif not (search.spent() or np.array_equal(points[i], search.x)):
            _compare(search, FUN, search.ask(points[i])[0], values[i], size)


def _compare(search: Search, source: int, new: float, old: float, size: float) -> None:
    noise = search.noises[source]
    allowed = 2 * noise.stated + 4 * noise.absolute + 1e3 * ROUNDING * size
    if not abs(new - old) <= max(allowed, search.tolerance / 100 * (source == FUN)):
        raise AnotherProblemError(f"{search.names[source]} gave {old} where it now gives {new}")
