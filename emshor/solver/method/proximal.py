"""Proximal steps: to where the planes are lowest near the best point."""

import math

from emshor.arrays import Array
from emshor.solver.method.aims import Level, Proximal
from emshor.solver.method.search import Search
from emshor.solver.method.step import LEAST_PROMISE, Step, step_toward
from emshor.solver.method.subproblem import Solution, Subproblem
from emshor.solver.problem.numbers import norm

MOST_SOLVES = 60
# An answer is accurate if it promises within this factor of what was expected.
WELL_SCALED = 50.0
# From one solve to the next the expectation falls by at most this. Far less may be rounding.
MOST_FALL = 1e4
# The margin may cost this share of a step's promise.
SHARE_FOR_THE_MARGIN = 0.1
# Until the end, the bound is worked out when the gap would fall to this share.
WORTH_A_PROOF = 0.5
# Level steps from a rough answer take more calls than an exact run would. So under a loose
# tolerance these steps go on, down to this share of f or of the gap to reach...
FINE = 1e-7
FINEST = 1e-6
# ...and a level at this share of that gap is solved beside them, for its proof alone.
DEPTH_OF_A_PROOF = 0.9


class ProximalSteps:
    """Owns the promise that is expected of the next step."""

    def __init__(self, search: Search, subproblem: Subproblem) -> None:
        self._search = search
        self._subproblem = subproblem
        self._expected = math.inf

    def expect(self, promise: float) -> None:
        self._expected = promise

    def next(self, root_stride: float, metric: Array) -> Step | None:
        """None if the planes promise too little nearby."""
        prover = self._search.prover
        margin = self._search.margin
        least_promise = self._least_promise()
        for _ in range(MOST_SOLVES):
            expected = max(self._expected, least_promise)
            found = self._subproblem.solve(Proximal(root_stride, expected), metric)
            if not found and margin.width:  # The margin alone may leave no room.
                margin.narrow()
                continue
            if not found or not math.isfinite(found.promise):
                return None
            if self._may_raise_the_bound(found):
                prover.offer(found.blend)
                if prover.is_settled():
                    return None
            cost = margin.cost_in(found.blend)
            worth = max(found.promise + cost, least_promise)
            self._expected = max(worth, expected / MOST_FALL)
            if not expected / WELL_SCALED < worth < expected * WELL_SCALED:
                continue
            if cost > SHARE_FOR_THE_MARGIN * worth:
                margin.narrow(by=cost / (SHARE_FOR_THE_MARGIN * worth))
                continue
            if found.promise <= least_promise:
                break
            if found.promise < LEAST_PROMISE * prover.goal and self._finds_a_proof(metric):
                break
            return step_toward(self._search, found)
        return None

    def _may_raise_the_bound(self, found: Solution) -> bool:
        """A proof costs a fifth of a small problem's step, so its gap is guessed first."""
        prover = self._search.prover
        slope = self._search.problem.space.in_coordinates(found.slope * found.is_free)
        guess = found.promise + prover.ball.radius * norm(slope)
        return guess < WORTH_A_PROOF * prover.open_gap or found.promise <= prover.goal

    def _least_promise(self) -> float:
        model = self._search.model
        goal = self._search.prover.goal
        size = max(model.first_value - model.least, abs(model.least))
        fine = max(FINE * size, FINEST * goal, model.error)
        return min(LEAST_PROMISE * goal, fine)

    def _finds_a_proof(self, metric: Array) -> bool:
        prover = self._search.prover
        if found := self._subproblem.solve(Level(DEPTH_OF_A_PROOF * prover.goal, False), metric):
            prover.offer(found.blend)
        return prover.is_settled()
