"""Try points: the limits in their order and then f, within the budgets of the run."""

import time
from collections.abc import Mapping, Set
from typing import Any

from emshor.arrays import Array
from emshor.solver.problem.inner import NO_INNER, layout_of
from emshor.solver.problem.plane import CUT, FUN, Outcome, Plane, Reading, RowOfSource
from emshor.solver.problem.problem import Problem
from emshor.solver.status import Status, Stop


class Oracle:
    """Owns the counts of points and calls. `budgets` has maxfev, maxiter and maxtime, if given."""

    def __init__(self, problem: Problem, budgets: Mapping[str, float]) -> None:
        self._problem = problem
        self._budgets = budgets
        self._began = time.monotonic()
        self._has_had_a_value = False
        self._layout: Any = None
        self.points = 0
        self.nfev = 0

    @property
    def nit(self) -> int:
        return max(self.points - 1, 0)

    def start_from_a_known_value(self) -> None:
        """The best point of an earlier run counts as the first point of this one."""
        self.points = 1
        self._has_had_a_value = True

    def spent_budget(self) -> str | None:
        """The name of a budget that allows no further point."""
        if not self._budgets:
            return None
        seconds = time.monotonic() - self._began if self.points else 0.0
        used = {"maxfev": self.nfev, "maxiter": self.points - 1, "maxtime": seconds}
        return next((name for name, most in self._budgets.items() if used[name] >= most), None)

    def require_budget(self) -> None:
        if name := self.spent_budget():
            raise Stop(Status.MAXITER, budget=name, most=self._budgets[name])

    def try_point(self, x: Array, tight: Set[RowOfSource]) -> list[Reading]:
        """The readings, of which all but the last are SATISFIED."""
        self.require_budget()
        self.points += 1
        readings = []
        try:
            for limit in self._problem.limits:
                source = limit.source
                readings.append(limit.read(x, tight))
                if readings[-1].outcome is not Outcome.SATISFIED:
                    return readings
            source = FUN
            return [*readings, self.call_fun(x)]
        except OverflowError:  # Python's own exp and ** raise where NumPy's give infinity.
            if not self._has_had_a_value:
                raise
            return [*readings, Reading(source, x, Outcome.NO_VALUE)]

    def call_fun(self, x: Array) -> Reading:
        self.nfev += 1
        reading = self._problem.objective.read(x)
        for plane in reading.planes:
            self._require_one_layout(plane)
        self._has_had_a_value |= reading.outcome is Outcome.VALUE
        return reading

    def _require_one_layout(self, plane: Plane) -> None:
        if plane.inner is None and (plane.source == CUT or self._layout == NO_INNER):
            return
        layout = layout_of(plane.inner)
        if self._layout is None:
            self._layout = layout
        if layout != self._layout:
            raise ValueError(
                f"The inner solution from fun must keep its shape, so that it can be averaged. "
                f"It was {self._layout}, and at call {self.nfev} it is {layout}."
            )
