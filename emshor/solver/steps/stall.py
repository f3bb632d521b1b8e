"""The stall counter: give up after many steps in which neither f nor the gap has fallen."""

import math

from emshor.solver import tuning
from emshor.solver.model.model import Center
from emshor.solver.oracle.cut import Answer, Outcome

# The gap has fallen once it is down to this share.
GAP_SHARE = 0.5
# Where f is as steep as exp, each call comes down by about a factor of e, and many are needed.
# One that comes down to this share of the last height does not count.
STEEP_DESCENT = 0.75


def steps_in_a_stall(dimension: int) -> int:
    return tuning.LEAST_STALL_STEPS + tuning.STALL_STEPS_PER_VARIABLE * dimension


class StallCounter:
    """`nonfinite_source` is the function, if any, that has had no value since the last progress."""

    def __init__(self, dimension: int) -> None:
        self._allowed = steps_in_a_stall(dimension)
        self._steps = 0.0
        self._gap_to_beat = math.inf
        self._value_before = math.inf
        self._violation_to_beat = math.inf
        self._last_height = 0.0
        self.nonfinite_source: int | None = None

    @property
    def has_stalled(self) -> bool:
        return self._steps > self._allowed

    def note(self, answer: Answer, center: Center, open_gap: float) -> None:
        if answer.outcome is Outcome.VIOLATED:
            self._steps += tuning.COST_OF_A_VIOLATION
        elif not self._is_coming_down(answer, center, open_gap):
            self._steps += 1
        if self._has_progressed(answer, center, open_gap):
            self._steps = 0
            self.nonfinite_source = None
        if answer.outcome is Outcome.NO_VALUE:
            self.nonfinite_source = answer.source

    def _is_coming_down(self, answer: Answer, center: Center, open_gap: float) -> bool:
        """Only values count that are further above f(x̂) than the lower bound is below."""
        if answer.outcome is not Outcome.VALUE:
            return False
        before = self._last_height
        self._last_height = answer.cuts[0].value - center.value
        return open_gap < self._last_height < STEEP_DESCENT * before

    def _has_progressed(self, answer: Answer, center: Center, open_gap: float) -> bool:
        if not center.cut:
            return self._is_nearer_to_feasible(answer)
        has_decreased = self._value_before - center.value > max(center.tolerance, center.error)
        if not has_decreased and not open_gap < self._gap_to_beat:
            return False
        self._value_before = center.value
        self._gap_to_beat = GAP_SHARE * open_gap
        return True

    def _is_nearer_to_feasible(self, answer: Answer) -> bool:
        violation = max((one.value / one.slope_norm for one in answer.cuts), default=math.inf)
        if not violation < self._violation_to_beat:
            return False
        self._violation_to_beat = GAP_SHARE * violation
        return True
