"""Level steps (Lemaréchal, Nemirovskii and Nesterov, 1995): project x̂ on {x : m(x) ≤ f(x̂) − δ}.

m is the cutting-plane model, and δ the level gap. If that set is empty, the multipliers prove that
f ≥ f(x̂) − δ, and that is how most runs end. With no feasible point yet, the step goes to the
nearest point that satisfies the feasibility cuts.

The trial point is only part of the way to the projection. By convexity f either decreases there,
or gives a cut that excludes the projection too.
"""

import math
from enum import Enum, auto

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver import tuning
from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.floats import TINY, norm
from emshor.solver.master.least_distance import Level
from emshor.solver.master.master_problem import MasterProblem, MasterSolution
from emshor.solver.model.model import Model
from emshor.solver.steps.step import Step, step_toward

MOST_LEVELS_FOR_A_STEP = 100
# The factor by which the level gap changes when rounding leaves no step.
LEAP = 100.0
# A step of this share of x shows nothing but rounding.
LOST_IN_ROUNDING = 64 * UNIT_ROUNDOFF
# After an infeasible level or too short a step, the level gap is at most this share of the gap.
DEEPEST = 0.5
# Rounding may block the least level gap with no proof. This share of it may still give a step.
SHALLOWEST = 1 / 8
# An empty level set should prove a gap of this many level gaps.
GAP_PER_LEVEL_GAP = 1.5
# What is left of a refined slope may cost this share of the level gap.
SHARE_FOR_THE_SLOPE = 1 / 16
# A gap of this many rounding errors of f closes only by luck. Exact sums are slow, so the steps end
# after this many in a row that have not raised the bound.
ERRORS_IN_A_LAST_GAP = 4
MOST_VAIN_REFINEMENTS = 16


class _NoStep(Enum):
    BOUND_ROSE = auto()
    MARGIN_RELAXED = auto()
    TOO_SHORT = auto()
    BLOCKED = auto()


_FAILURES = (_NoStep.TOO_SHORT, _NoStep.BLOCKED)


class LevelSteps:
    """Owns the level gap, the longest step, and the choice of the QP solver."""

    def __init__(self, model: Model, master: MasterProblem, certifier: Certifier) -> None:
        self._model = model
        self._certifier = certifier
        self._master = master
        self._level_gap = 0.0
        self._longest = math.inf
        self._uses_nnls = False
        self._vain_refinements = 0

    def next(self, metric: Array) -> Step | None:
        """None if the gap on this ball has closed, or if doubles allow no further step."""
        has_center = bool(self._model.center.cut)
        if not has_center and not self._model.space.is_on_equalities(self._certifier.ball.center):
            self._prove_that_the_equalities_miss()
            return None
        self._level_gap = max(self._level_gap, self._least_level_gap)
        was_blocked = False
        for _ in range(MOST_LEVELS_FOR_A_STEP):
            if self._is_lost_in_rounding and self._vain_refinements >= MOST_VAIN_REFINEMENTS:
                return None
            outcome = self._try(metric)
            if self._certifier.gap_is_closed():
                return None
            if isinstance(outcome, Step):
                return outcome
            if outcome is _NoStep.BOUND_ROSE:
                self._level_gap = DEEPEST * self._certifier.open_gap
            elif outcome is _NoStep.TOO_SHORT:
                if was_blocked or not has_center or not self._go_further():
                    return None
            elif outcome is _NoStep.BLOCKED:
                was_blocked = True
                if not has_center or not self._go_shallower():
                    return None
        return None

    @property
    def _least_level_gap(self) -> float:
        return tuning.LEAST_DECREASE * self._certifier.target_gap

    @property
    def _is_lost_in_rounding(self) -> bool:
        center = self._model.center
        is_exact = not (center.noise or center.shortfall)
        return is_exact and self._certifier.open_gap < ERRORS_IN_A_LAST_GAP * center.error

    def _go_further(self) -> bool:
        """Lengthen the step, or else widen the level gap. False if neither can grow."""
        if self._longest < math.inf:
            self._longest = math.inf
            return True
        before = self._level_gap
        self._level_gap = max(before, min(LEAP * before, DEEPEST * self._certifier.open_gap))
        return self._level_gap > before

    def _go_shallower(self) -> bool:
        before = self._level_gap
        limit = self._least_level_gap
        # A larger ball is tried only for a decrease above the tolerance, so it needs no less.
        if before <= limit and not self._certifier.best().is_success:
            limit *= SHALLOWEST
        self._level_gap = max(before / LEAP, limit)
        return self._level_gap < before

    def _prove_that_the_equalities_miss(self) -> None:
        start = self._certifier.ball.center
        missed = self._model.space.most_missed_equality(start)
        proof = self._certifier.offer(Aggregate([missed], np.ones(1), np.zeros(len(start))))
        if not self._certifier.gap_is_closed():
            self._certifier.refine(proof, enough=0.0, wanted=math.inf)

    def _try(self, metric: Array) -> Step | _NoStep:
        """With one QP solver, with the other, and then with a diagonal scaling for the metric."""
        outcome = self._solve(metric, self._uses_nnls)
        if outcome in _FAILURES:
            # Where one solver has failed it will again, and DAQP is slow to fail.
            self._uses_nnls = not self._uses_nnls
            outcome = self._solve(metric, self._uses_nnls)
        if outcome in _FAILURES:  # Variables whose units are 10¹² or more apart need this.
            outcome = self._solve(self._master.diagonal_scaling(), uses_nnls=True)
        return outcome

    def _solve(self, metric: Array, uses_nnls: bool) -> Step | _NoStep:
        if not (solution := self._master.solve(Level(self._level_gap, uses_nnls), metric)):
            return _NoStep.BLOCKED
        self._prove_what_it_can(solution)
        if self._certifier.gap_is_closed():
            return _NoStep.BOUND_ROSE
        if solution.point is not None:
            planned = solution._replace(predicted_decrease=self._level_gap)
            step = step_toward(
                planned, self._model, self._certifier.extent, self._share(solution.point)
            )
            return step or _NoStep.TOO_SHORT
        if self._certifier.open_gap <= GAP_PER_LEVEL_GAP * self._level_gap:
            return _NoStep.BOUND_ROSE
        if self._master.margin.relax(solution.aggregate):
            return _NoStep.MARGIN_RELAXED
        return _NoStep.BLOCKED

    def _share(self, point: Array) -> float:
        if not (center_cut := self._model.center.cut):
            return 1.0
        return min(tuning.PART_OF_THE_WAY, self._longest / (norm(point - center_cut.point) + TINY))

    def _prove_what_it_can(self, solution: MasterSolution) -> None:
        certifier = self._certifier
        model = self._model
        proof = certifier.offer(solution.aggregate)
        wanted = (
            model.center.value
            - model.center.error
            - max(GAP_PER_LEVEL_GAP * self._level_gap, certifier.target_gap)
        )
        may_be_mended = solution.point is None or proof.is_all_rounding
        if may_be_mended and certifier.lower_bound < wanted and not certifier.gap_is_closed():
            stake = self._level_gap if model.center.cut else abs(proof.at_ball_center)
            enough = SHARE_FOR_THE_SLOPE * stake / certifier.ball.radius
            before = certifier.lower_bound
            certifier.refine(proof, enough, wanted)
            is_vain = self._is_lost_in_rounding and certifier.lower_bound == before
            self._vain_refinements = self._vain_refinements + 1 if is_vain else 0

    def update(
        self, step: Step, length: float, decrease: float, linearization_error: float
    ) -> bool:
        """Returns whether the step has found a descent direction, for proximal steps to follow."""
        level_gap = self._level_gap
        if decrease > tuning.GOOD_RATIO * step.predicted_decrease:
            self._longest = tuning.LEVEL_ADAPTATION * length
            if step.share < tuning.PART_OF_THE_WAY and decrease < tuning.GOOD_RATIO * level_gap:
                return False
            self._level_gap = tuning.LEVEL_ADAPTATION * level_gap
            self._uses_nnls = False
            return True
        if length < LOST_IN_ROUNDING * norm(step.point) and self._go_further():
            return False
        self._level_gap = level_gap / tuning.LEVEL_ADAPTATION
        most_error = tuning.MOST_ERROR_PER_LEVEL_GAP * level_gap
        if linearization_error > most_error:  # On a parabola it grows with the length squared.
            share = math.sqrt(most_error / linearization_error)
            self._longest = length * max(1 / tuning.LEVEL_ADAPTATION, share)
        return False
