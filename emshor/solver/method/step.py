"""A step: from the answer of a quadratic program to a point that is worth a call."""

from typing import Any, NamedTuple

from emshor.arrays import Array
from emshor.solver.method.search import Search
from emshor.solver.method.subproblem import Solution
from emshor.solver.problem.numbers import TINY, norm
from emshor.solver.problem.plane import Plane

# No step is longer than this many radii.
LONGEST_STEP = 10.0
# A promise below this share of the gap to reach is too little for a call.
LEAST_PROMISE = 0.5


class Step(NamedTuple):
    """It goes from the best plane, `start`, a `share` of the way that was planned.

    `slope` is that of the planes that bound it, and `is_free` marks the variables that could move.
    """

    point: Array
    start: Plane | None
    share: float
    promise: float
    slope: Array
    is_free: Any


def step_toward(search: Search, found: Solution, share: float = 1.0) -> Step | None:
    """None if that leads to no new point."""
    if found.point is None:
        return None
    best = search.model.best
    x = found.point
    if best:
        share = min(share, LONGEST_STEP * search.reach.extent / (norm(x - best.point) + TINY))
    if best and share < 1:
        x = best.point + share * (x - best.point)
    if (point := search.admitted(x)) is None:
        return None
    return Step(point, best, share, share * found.promise, found.slope, found.is_free)
