"""The ellipsoids of a run's results. Each is worked out on first use, since few users look at one.

Each goes on from the one before, so that its volume never grows. For that the earlier ones are
worked out first, unless the user has let go of them.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from weakref import WeakValueDictionary

from emshor.solver.problem.plane import Plane
from emshor.solver.problem.space import Space
from emshor.solver.proof.prover import Standing
from emshor.solver.proof.sets import Ellipsoid, deferred
from emshor.solver.proof.shor import whole_ball

# The last ellipsoid of a run gets enough rounds of cuts to stop shrinking...
LEAST_ROUNDS = 150
ROUNDS_PER_VARIABLE = 30
# ...unless those take more than a few seconds, which is when rounds·n² passes this.
MOST_WORK = 300_000


class Ellipsoids:
    """Owns the last one that was worked out, and the standing that it was for."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._numbers = itertools.count()
        self._waiting: WeakValueDictionary[int, Ellipsoid] = WeakValueDictionary()
        self._last: tuple[Standing, Ellipsoid] | None = None

    def next(
        self, standing: Standing, planes: Sequence[Plane], has_tight_rows: bool, is_last: bool
    ) -> Ellipsoid:
        n = len(standing.ball.center)
        most_rounds = min(LEAST_ROUNDS + ROUNDS_PER_VARIABLE * n, 1 + MOST_WORK // n**2)
        rounds = most_rounds if is_last else 1
        number = next(self._numbers)
        work = partial(self._worked_out, number, standing, planes, has_tight_rows, rounds)
        self._waiting[number] = ellipsoid = deferred(work)
        return ellipsoid

    def _worked_out(
        self,
        number: int,
        standing: Standing,
        planes: Sequence[Plane],
        has_tight_rows: bool,
        rounds: int,
    ) -> Ellipsoid:
        self._waiting.pop(number, None)
        while (oldest := next(iter(self._waiting), number)) < number:
            getattr(self._waiting.pop(oldest, None), "center", None)  # Works it out.
        cuts = standing.cuts(planes, self._space, has_tight_rows)
        ellipsoid = cuts.shrunk(self._start_for(standing), rounds)
        self._last = standing, ellipsoid
        return ellipsoid

    def _start_for(self, standing: Standing) -> Ellipsoid:
        """Another ball, or new noise, voids the earlier cuts."""
        if self._last:
            before, ellipsoid = self._last
            if before.ball.radius == standing.ball.radius and before.noises is standing.noises:
                return ellipsoid
        return whole_ball(standing.ball, self._space)
