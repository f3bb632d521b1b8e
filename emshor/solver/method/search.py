"""The parts of one run, and how they take in a visit to a point."""

import math
from collections.abc import Callable, Sequence

from emshor.arrays import Array
from emshor.solver.method.margin import Margin
from emshor.solver.method.reach import Radii, Reach
from emshor.solver.model.model import Model
from emshor.solver.problem.oracle import Oracle
from emshor.solver.problem.plane import Outcome, Plane, Reading, RowOfSource
from emshor.solver.problem.problem import Problem
from emshor.solver.proof.prover import Prover
from emshor.solver.proof.sets import Ball


class Search:
    """Each part changes its own state, when its methods are called.

    `after_step` is told of every point but the first.
    """

    def __init__(
        self,
        problem: Problem,
        oracle: Oracle,
        model: Model,
        radii: Radii,
        tight: frozenset[RowOfSource],
        after_step: Callable[[], None] | None = None,
    ) -> None:
        self.problem = problem
        self.oracle = oracle
        self.model = model
        self.prover = Prover(model, problem.space, Ball(radii.center, radii.first), radii.near)
        self.reach = Reach(radii, model, self.prover, problem.space)
        self.margin = Margin(problem, model, tight)
        self._after_step = after_step
        self._last_tried: list[float] | None = None
        self._tight_then = tight

    def admitted(self, x: Array) -> Array | None:
        """x, inside the bounds and on the equalities, unless nothing new can be learnt there."""
        inside = self.problem.space.mended(x) if math.isfinite(x.dot(x)) else None
        if inside is None:
            return None
        # A point that a row refused may pass, now that the row is known to be tight.
        last = self._last_tried if self.margin.tight is self._tight_then else None
        best = self.model.best.point.tolist() if self.model.best else None
        return None if inside.tolist() in (last, best) else inside

    def visit(self, x: Array) -> Reading:
        """Returns the reading of f, or of the constraint that x did not get past."""
        readings = self.oracle.try_point(x, self.margin.tight)
        self._last_tried = x.tolist()
        self._tight_then = self.margin.tight
        last = readings[-1]
        if last.outcome is Outcome.VALUE:
            if self.reach.is_far_rounding(last):
                readings.pop()
            elif self.reach.is_a_gain(last.planes[0]):
                self.model.take_as_best(last.planes[0])
                self.reach.follow_the_best()
        for reading in readings:
            self.model.learn(reading)
        self.prover.catch_up()
        self.margin.note(last, self.prover.ball.radius)
        if self._after_step and self.oracle.nit:
            self._after_step()
        return last

    def probe(self, x: Array) -> Sequence[Plane]:
        """A visit that the run can do without. Returns the planes that it gave, if any."""
        inside = self.admitted(x)
        if inside is None or self.oracle.spent_budget() or not self.prover.ball.contains(inside):
            return ()
        return self.visit(inside).planes

    def start_from(self, best: Plane) -> None:
        """Take a best point whose value is known."""
        self.oracle.start_from_a_known_value()
        self.model.take_as_best(best)
        self.reach.follow_the_best()

    def catch_up(self) -> None:
        """Finish the bookkeeping of a visit that an exception has cut short."""
        self.model.catch_up()
        self.reach.follow_the_best()
