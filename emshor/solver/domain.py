"""Points at which a function has no value, or an absurdly large one."""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import Stop
from emshor.solver.planes import BOUND, FUN
from emshor.solver.search import Search
from emshor.solver.status import Status

MOST_FAILURES = 40


class Domain:
    """`in_the_way` is the source that last had no value."""

    def __init__(self, search: Search) -> None:
        self._search, self._failures = search, 0
        self.in_the_way: int | None = None

    def visit(self, x: Array) -> float:
        """As `Search.visit`. With no best point to step from, it looks on until it has a value."""
        search, calls, planes = self._search, self._search.calls, self._search.planes
        if not math.isnan(value := search.visit(x)):
            self._failures = 0
            return value
        # A domain often ends where a bound does.
        planes.pushed[planes.source == BOUND], search.margin = 1, max(search.margin, 1e-3)
        self.in_the_way, self._failures = calls.failed_source, self._failures + 1
        if calls.best[0] == math.inf:
            for guess in map(planes.region.settled, self._guesses(x)):
                if guess is None or not search.ball.contains(guess) or (guess == x).all():
                    continue
                if not math.isnan(value := search.visit(guess)):
                    return value
            self.stop_if_in_the_way()
        if self._failures >= MOST_FAILURES:
            self.stop_if_in_the_way()
        return value

    def is_too_far(self, x: Array, value: float, gap: float) -> bool:
        """Outside the domain, or high on an exponential wall, whose planes help next to nothing."""
        calls = self._search.calls
        if not 100 * gap < (rise := value - calls.best[0]) < math.inf:
            return math.isnan(value)
        return bool(calls.planes.slopes[calls.last] @ (x - calls.best[1]) > 8 * rise)

    def stop_if_in_the_way(self) -> None:
        if self.in_the_way is not None:
            raise Stop(Status.NONFINITE, source=self._search.calls.names[self.in_the_way])

    def _guesses(self, x: Array) -> list[Array]:
        """Back toward a point at which the constraint had a value, or else away from the nearest
        bounds, and then in seeded directions."""
        planes, random = self._search.planes, np.random.default_rng(0)
        if self.in_the_way != FUN and (planes.source == self.in_the_way).any():
            return [planes.anchor + (x - planes.anchor) / 2**k for k in range(1, MOST_FAILURES)]
        low, high = planes.region.low, planes.region.high
        span = np.minimum(high - low, self._search.ball.radius / math.sqrt(len(x))) / 2
        inward = np.where(x - low <= high - x, span, -span)
        guesses = [x + share * inward for share in (0.01, 1, 1e-4, -0.01, -1, 1e-8)]
        scattered = [x + span * random.uniform(-1, 1, len(x)) / 4**k for k in [0, 1, 2, 3] * 8]
        return [*guesses, x / 2, x * 0, *scattered]
