"""When to give up on a ball: after many steps in which neither f nor the gap has fallen."""

import math

from emshor.solver.method.search import Search
from emshor.solver.problem.plane import Outcome, Reading

# A proof may need a plane for each variable before the gap moves, and several tries for each.
STEPS_PER_VARIABLE = 4
LEAST_STEPS = 60
# A curved constraint takes many planes for each feasible point, so its violations count for less.
COST_OF_A_VIOLATION = 0.2
# The gap has fallen once it is down to this share.
GAP_SHARE = 0.5
# On a wall, such as that of exp, each call comes down by about a factor of e. One that comes down
# to this share of the last height is free. Counted, they end runs on steep sums of cosh halfway.
WALL_SHARE = 0.75


class Patience:
    """`in_the_way` is the source of a function that has had no value since the last progress."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._allowed = LEAST_STEPS + STEPS_PER_VARIABLE * search.problem.space.freedom
        self._steps = 0.0
        self._gap_to_beat = math.inf
        self._least = math.inf
        self._violation_to_beat = math.inf
        self._last_height = 0.0
        self.in_the_way: int | None = None

    @property
    def is_spent(self) -> bool:
        return self._steps > self._allowed

    def note(self, reading: Reading) -> None:
        if reading.outcome is Outcome.VIOLATED:
            self._steps += COST_OF_A_VIOLATION
        elif not self._comes_down_a_wall(reading):
            self._steps += 1
        if self._has_progressed(reading):
            self._steps = 0
            self.in_the_way = None
        if reading.outcome is Outcome.NO_VALUE:
            self.in_the_way = reading.source

    def _comes_down_a_wall(self, reading: Reading) -> bool:
        """A value is on a wall if it is further above the best one than the bound is below."""
        if reading.outcome is not Outcome.VALUE:
            return False
        before = self._last_height
        self._last_height = reading.planes[0].value - self._search.model.least
        return self._search.prover.open_gap < self._last_height < WALL_SHARE * before

    def _has_progressed(self, reading: Reading) -> bool:
        model = self._search.model
        prover = self._search.prover
        if not model.best:
            return self._is_nearer_to_feasible(reading)
        has_gained = self._least - model.least > max(model.tolerance, model.error)
        if not has_gained and not prover.open_gap < self._gap_to_beat:
            return False
        self._least = model.least
        self._gap_to_beat = GAP_SHARE * prover.open_gap
        return True

    def _is_nearer_to_feasible(self, reading: Reading) -> bool:
        violation = max((one.value / one.steepness for one in reading.planes), default=math.inf)
        if not violation < self._violation_to_beat:
            return False
        self._violation_to_beat = GAP_SHARE * violation
        return True
