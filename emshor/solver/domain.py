"""Get back from a point at which a function has no value, or one that is absurdly large."""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import Calls, Stop
from emshor.solver.planes import BOUND, FUN
from emshor.solver.status import Status

MOST_TRIES = 40


def visit_within_domain(calls: Calls, x: Array, gap: float, radius: float) -> float:
    """Visit x, and if need be points on the way back to the best one. Returns the first value."""
    planes, (best, home, _) = calls.planes, calls.best
    first = value = calls.visit(x)
    if value != value:
        # A domain often ends where a bound does.
        planes.pushed[planes.source == BOUND] = 1
        if best == math.inf and (calls.failed_source == FUN or planes.count == planes.permanent):
            _search_around(calls, x, radius)
            return first
        home = planes.anchor
    for tries in range(MOST_TRIES):
        # A plane from high on an exponential wall moves the next point by next to nothing.
        rise = value - best
        if value == value and not (
            100 * gap < rise < math.inf and planes.slopes[calls.last] @ (x - home) > 8 * rise
        ):
            return first
        x = home + (x - home) / 2 ** (1 + tries // 4)
        if (inside := planes.region.settled(x)) is None or np.array_equal(inside, home):
            break
        value = calls.visit(inside)
    if calls.failed_source is not None:
        raise Stop(Status.NONFINITE, source=calls.names[calls.failed_source])
    return first


def _search_around(calls: Calls, start: Array, radius: float) -> None:
    """With no value yet, look away from the nearest bounds, and then in seeded directions."""
    region, random = calls.planes.region, np.random.default_rng(0)
    source = calls.failed_source or FUN
    inward = np.where(start - region.low <= region.high - start, 1.0, -1.0)
    span = np.minimum((region.high - region.low) / 2, radius / 2 / math.sqrt(len(start)))
    guesses = [start + share * span * inward for share in (0.01, 1, 1e-4, -0.01, -1, 1e-8)]
    guesses += [start / 2, start * 0]
    guesses += [start + span * random.uniform(-1, 1, len(start)) / 4**k for k in [0, 1, 2, 3] * 8]
    for guess in guesses:
        x = region.settled(guess)
        usable = (
            x is not None
            and 0 < math.dist(x, start)
            and math.dist(x, calls.problem.start) <= radius
        )
        if x is not None and usable and not math.isnan(calls.visit(x)):
            return
    raise Stop(Status.NONFINITE, source=calls.names[source])
