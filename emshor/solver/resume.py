"""Take over the planes of an earlier result, once a few calls show that they are this problem's."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emshor.solver.calls import Calls
from emshor.solver.ellipsoid import Ball
from emshor.solver.memory import Memory
from emshor.solver.noise import ROUNDING
from emshor.solver.planes import FUN
from emshor.solver.problem import Problem
from emshor.solver.search import Search


def resumed_ball(problem: Problem, result: Any) -> Ball:
    ball = getattr(result, "ball", None)
    if not isinstance(ball, Ball):
        raise TypeError(f"a result of emshor.minimize is needed, not {result!r:.80}")
    if ball.center.shape != problem.start.shape:
        raise ValueError(
            f"the result has {len(ball.center)} variables, but x0 has {len(problem.start)}"
        )
    return Ball(problem.region.projected(ball.center.copy()), ball.radius)


def recall(search: Search, result: Any) -> None:
    calls, memory = search.calls, getattr(result, "memory", None)
    if memory:
        if len(memory.constraints) != len(calls.problem.constraints):
            raise ValueError(_refusal("the number of constraints differs"))
        calls.noises = [
            replace(old, stated=max(old.stated, new.stated))
            for old, new in zip(memory.noises, calls.noises, strict=True)
        ]
    if result.fun < math.inf:
        x = np.array(result.x)
        inside = calls.problem.region.settled(x)
        if inside is None or not np.allclose(inside, x, rtol=0, atol=1e-11 * np.abs(x).max()):
            raise ValueError(_refusal("its x is outside these bounds or equalities"))
        value = calls.visit(x)
        if not _agree(calls, FUN, value, result.fun, calls.best_size):
            calls.best = math.inf, x, 0
            raise ValueError(
                _refusal(
                    f"fun at its x was {result.fun!r}, and is now {value!r}"
                    if value != math.inf
                    else "its x violates these constraints"
                )
            )
    if memory:
        best, calls.best = calls.best, (math.inf, calls.best[1], 0)
        spot_check(calls, memory)
        calls.best, calls.planes.protected = best, (best[2],)
        for answer in zip(*memory.answers, strict=True):
            calls.keep(*answer)
    search.take_in(calls.best[0])


def spot_check(calls: Calls, memory: Memory) -> None:
    """Ask each function again for one stored answer: for f the highest, which is far from x."""
    sources, rows, points, values, slopes = memory.answers
    region = calls.problem.region
    allowed = ((region.low <= points) & (points <= region.high)).all(axis=1)
    for source, row in sorted(
        set(zip(sources[allowed].tolist(), rows[allowed].tolist(), strict=True))
    ):
        i = np.where(allowed & (sources == source) & (rows == row), values, -np.inf).argmax()
        if source != FUN:
            now = calls.problem.constraints[source - 1].violations(points[i])[0]
            value = now[row] if row < len(now) else math.nan
        elif (sources == FUN).sum() > 1 and not calls.is_spent():
            value = calls.ask(points[i])[0]
        else:
            continue
        if not _agree(
            calls, source, value, values[i], abs(value) + np.abs(slopes[i]) @ np.abs(points[i])
        ):
            raise ValueError(
                _refusal(
                    f"{calls.names[source]} gave {values[i]} at one point, and now gives {value}"
                )
            )


def _agree(calls: Calls, source: int, new: float, old: float, size: float) -> bool:
    noise = calls.noises[source]
    return bool(
        abs(new - old) <= 2 * noise.stated + 4 * noise.absolute + 1e3 * ROUNDING * size < math.inf
    )


def _refusal(reason: str) -> str:
    return (
        f"This result is from another problem: {reason}. To start near it, give its x as x0. "
        "If fun is only noisy, say so with noise=."
    )
