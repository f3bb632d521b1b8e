"""Level steps: toward the nearest point, however far, at which the planes promise a given gain.

If there is no such point, the multipliers prove that f cannot gain so much, and that is how most
runs end. With no best point yet, the step goes to the nearest point that the planes leave feasible.

The call is made only part of the way. By convexity f either gains there, or gives a plane that cuts
the far point off too; and a plane from near the best point is worth more in a proof.
"""

import math
from enum import Enum, auto

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.method.aims import Level
from emshor.solver.method.search import Search
from emshor.solver.method.step import LEAST_PROMISE, Step, step_toward
from emshor.solver.method.stride import GOOD_GAIN
from emshor.solver.method.subproblem import Solution, Subproblem
from emshor.solver.problem.numbers import TINY, norm
from emshor.solver.proof.bound import Blend

MOST_SOLVES = 100
# The call is at most this share of the way. The full way doubles the calls on theta1.
PART_OF_THE_WAY = 0.1
# A plane that passes further below the best value than this many depths came from too far. On large
# Held-Karp bounds the proof needs the planes that meet at the minimiser.
MOST_DROP = 30.0
# The factor by which the depth and the length of the way change from one call to the next.
ADAPTATION = 10.0
# The factor by which the depth changes when rounding leaves no step.
LEAP = 100.0
# A step of this share of x shows nothing but rounding. Runs from high on a wall get stuck in those.
LOST_IN_ROUNDING = 64 * UNIT_ROUNDOFF
# No level is deeper than this share of the gap, once it has been blocked or too short.
DEEPEST = 0.5
# Rounding may block the least depth with no proof. This share of it may still give a step.
SHALLOWEST = 1 / 8
# A level that cannot be reached should prove a gap of this many times its depth.
GAP_PER_DEPTH = 1.5
# What is left of a refined slope may cost this share of the depth.
SHARE_FOR_THE_SLOPE = 1 / 16


class _NoStep(Enum):
    BOUND_ROSE = auto()
    MARGIN_GAVE_WAY = auto()
    TOO_SHORT = auto()
    BLOCKED = auto()


_FAILURES = (_NoStep.TOO_SHORT, _NoStep.BLOCKED)


class LevelSteps:
    """Owns the depth of the level, the longest way to go, and the choice of the solver."""

    def __init__(self, search: Search, subproblem: Subproblem) -> None:
        self._search = search
        self._prover = search.prover
        self._subproblem = subproblem
        self._depth = 0.0
        self._longest = math.inf
        self._is_careful = False

    def next(self, metric: Array) -> Step | None:
        """None if the work in this ball is done, or if doubles allow no further step."""
        has_best = bool(self._search.model.best)
        space = self._search.problem.space
        if not has_best and not space.is_on_equalities(self._search.problem.start):
            self._prove_that_the_equalities_miss()
            return None
        self._depth = max(self._depth, self._least_depth)
        was_blocked = False
        for _ in range(MOST_SOLVES):
            outcome = self._try(metric)
            if self._prover.is_settled():
                return None
            if isinstance(outcome, Step):
                return outcome
            if outcome is _NoStep.BOUND_ROSE:
                self._depth = DEEPEST * self._prover.open_gap
            elif outcome is _NoStep.TOO_SHORT:
                if was_blocked or not has_best or not self._go_further():
                    return None
            elif outcome is _NoStep.BLOCKED:
                was_blocked = True
                if not has_best or not self._go_shallower():
                    return None
        return None

    @property
    def _least_depth(self) -> float:
        return LEAST_PROMISE * self._prover.goal

    def _go_further(self) -> bool:
        """Lengthen the way, or else deepen the level. False if neither can grow."""
        if self._longest < math.inf:
            self._longest = math.inf
            return True
        before = self._depth
        self._depth = max(before, min(LEAP * before, DEEPEST * self._prover.open_gap))
        return self._depth > before

    def _go_shallower(self) -> bool:
        before = self._depth
        limit = self._least_depth
        # With a success in hand, a block at that depth is all that a larger ball had to show.
        # On pr1002, going on creeps for longer than the whole solve took.
        if before <= limit and not self._search.reach.standing().is_success:
            limit *= SHALLOWEST
        self._depth = max(before / LEAP, limit)
        return self._depth < before

    def _prove_that_the_equalities_miss(self) -> None:
        problem = self._search.problem
        missed = problem.space.most_missed_equality(problem.start)
        proof = self._prover.offer(Blend([missed], np.ones(1), np.zeros(len(problem.start))))
        if not self._prover.is_settled():
            self._prover.refine(proof, enough=0.0, wanted=math.inf)

    def _try(self, metric: Array) -> Step | _NoStep:
        """With one solver, with the other, and then with each variable in a unit of its own."""
        outcome = self._solve(metric, self._is_careful)
        if outcome in _FAILURES:
            # Where one solver has failed it will again, and DAQP is slow to fail.
            self._is_careful = not self._is_careful
            outcome = self._solve(metric, self._is_careful)
        if outcome in _FAILURES:
            outcome = self._solve(self._subproblem.units_of_the_active(), is_careful=True)
        return outcome

    def _solve(self, metric: Array, is_careful: bool) -> Step | _NoStep:
        if not (found := self._subproblem.solve(Level(self._depth, is_careful), metric)):
            return _NoStep.BLOCKED
        self._prove_what_it_can(found)
        if self._prover.is_settled():
            return _NoStep.BOUND_ROSE
        if found.point is not None:
            planned = found._replace(promise=self._depth)
            step = step_toward(self._search, planned, self._share(found.point))
            return step or _NoStep.TOO_SHORT
        if self._prover.open_gap <= GAP_PER_DEPTH * self._depth:
            return _NoStep.BOUND_ROSE
        if self._search.margin.give_way(found.blend):
            return _NoStep.MARGIN_GAVE_WAY
        return _NoStep.BLOCKED

    def _share(self, point: Array) -> float:
        if not (best := self._search.model.best):
            return 1.0
        return min(PART_OF_THE_WAY, self._longest / (norm(point - best.point) + TINY))

    def _prove_what_it_can(self, found: Solution) -> None:
        prover = self._prover
        model = self._search.model
        proof = prover.offer(found.blend)
        wanted = model.least - model.error - max(GAP_PER_DEPTH * self._depth, prover.goal)
        may_be_mended = found.point is None or proof.is_all_rounding
        if may_be_mended and prover.floor < wanted and not prover.is_settled():
            stake = self._depth if model.best else abs(proof.at_center)
            enough = SHARE_FOR_THE_SLOPE * stake / prover.ball.radius
            prover.refine(proof, enough, wanted, self._search.margin.tight)

    def learn(self, step: Step, length: float, gain: float, drop: float) -> bool:
        """Returns whether the step has shown a way down, which proximal steps should follow."""
        depth = self._depth
        if gain > GOOD_GAIN * step.promise:
            self._longest = ADAPTATION * length
            if step.share < PART_OF_THE_WAY and gain < GOOD_GAIN * depth:
                return False
            self._depth = ADAPTATION * depth
            self._is_careful = False
            return True
        if length < LOST_IN_ROUNDING * norm(step.point) and self._go_further():
            return False
        self._depth = depth / ADAPTATION
        if drop > MOST_DROP * depth:  # On a parabola the drop grows with the square of the length.
            self._longest = length * max(1 / ADAPTATION, math.sqrt(MOST_DROP * depth / drop))
        return False
