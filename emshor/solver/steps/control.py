"""Choose the kind of the next step, and update t and the metric from how the last one went.

Steps are proximal while their predicted decrease is worth a call. After that x̂ is nearly optimal,
and what is missing is the lower bound: level steps follow, until they prove it or find a descent
direction. After a step out of the domain, or one whose subproblem did not finish, the next one
backtracks. Where rounding leaves no level step, a few ellipsoid steps are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.floats import TINY, norm
from emshor.solver.master.master_problem import MasterProblem
from emshor.solver.master.metric import Metric
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import Answer, Cut, Outcome
from emshor.solver.steps.ellipsoid import EllipsoidSteps
from emshor.solver.steps.level import LevelSteps
from emshor.solver.steps.proximal import ProximalParameter, ProximalSteps
from emshor.solver.steps.step import Step

# The first step is at most this many default radii, since a huge radius says nothing of the scale.
LONGEST_FIRST_STEP = 100.0
# Backtracking goes this share of the step that left the domain.
BACKTRACKING = 0.25


class WarmStart(NamedTuple):
    """What a run has learnt about its steps, for a later run to go on with.

    `center` is where it ended. Formats before 5 have only the first two.
    """

    sqrt_t: float
    metric: Array
    median_sqrt_t: float = 0.0
    center: Array | None = None


class Steps:
    """Owns t, the metric and the kind of step."""

    def __init__(
        self,
        model: Model,
        master: MasterProblem,
        certifier: Certifier,
        warm_start: WarmStart | None = None,
    ) -> None:
        self._model = model
        self._space = model.space
        self._certifier = certifier
        self.margin = master.margin
        self._proximal = ProximalSteps(model, master, certifier)
        self._level = LevelSteps(model, master, certifier)
        self._ellipsoid = EllipsoidSteps(model, certifier)
        if warm_start and len(warm_start.metric) != self._space.coordinates:
            warm_start = None  # The equalities have changed.
        self._unchanged_since = warm_start
        first = warm_start or WarmStart(0.0, np.eye(self._space.coordinates))
        self._metric = Metric(first.metric)
        self._t = ProximalParameter(first.sqrt_t, is_tried=bool(warm_start))
        self._earlier_median = first.median_sqrt_t or first.sqrt_t
        self._takes_level_steps = False
        self._backtracking_step: Step | None = None
        self._is_initialized = False
        self._value_to_beat = math.inf
        self._last_slope = np.zeros(len(model.stability_center))

    @property
    def warm_start(self) -> WarmStart | None:
        if not self._t.sqrt_t:
            return None
        median = float(np.median(self._t.at_serious_steps or [self._earlier_median]))
        matrix = self._metric.matrix.copy()
        return WarmStart(self._t.sqrt_t, matrix, median, self._model.stability_center)

    def propose(self) -> Step | None:
        """A backtracking, a proximal or a level step, if one is still worth a call."""
        center = self._model.center
        self._value_to_beat = center.value - center.shortfall
        if step := self._backtracking_step:
            self._backtracking_step = None
            return step
        if center.cut and self._unchanged_since and self._has_branched(self._unchanged_since):
            self._restart_after_a_branch()
        if center.cut and not self._is_initialized:
            self._initialize(center.cut)
        if center.cut and not self._takes_level_steps:
            step = self._proximal.next(self._t.sqrt_t, self._metric)
            if step or self._certifier.gap_is_closed():
                return step
            self._takes_level_steps = True
        return self._level.next(self._metric.matrix)

    def propose_an_ellipsoid_step(self) -> Step | None:
        return self._ellipsoid.next()

    def update(self, step: Step, answer: Answer) -> None:
        if not step.start:
            return
        if answer.outcome is Outcome.NO_VALUE:
            if shorter := self._backtrack(step, step.start):
                self._t.set_sqrt_t(min(self._t.sqrt_t, self._sqrt_t_of(shorter, step.start)))
        elif answer.outcome is Outcome.VIOLATED:
            self._t.after_a_violation()
        elif answer.outcome is Outcome.PARTIAL and not self._excludes_its_point(answer):
            self._backtrack(step, step.start)
        else:
            self._update_after_a_value(step, step.start, answer.cuts[0])

    def _excludes_its_point(self, answer: Answer) -> bool:
        """Such a cut makes a null step, for which no bound is needed."""
        return any(cut.value >= self._value_to_beat for cut in answer.cuts)

    def _has_branched(self, earlier: WarmStart) -> bool:
        """Whether a function has changed, or the earlier run's last point is no longer feasible."""
        if self._is_initialized or earlier.center is None:
            return bool(self._model.changed)
        is_elsewhere = not np.array_equal(earlier.center, self._model.stability_center)
        return is_elsewhere or bool(self._model.changed)

    def _restart_after_a_branch(self) -> None:
        sqrt_t = math.sqrt(tuning.T_AFTER_A_BRANCH) * self._earlier_median
        self._t = ProximalParameter(sqrt_t, is_tried=False)
        self._metric = self._metric.to_the_power(tuning.METRIC_AFTER_A_BRANCH)
        self._unchanged_since = None
        self._takes_level_steps = False
        self._is_initialized = False

    def _initialize(self, center_cut: Cut) -> None:
        slope_norm = self._norm_in_the_metric(center_cut.slope) + TINY
        if not self._t.sqrt_t:
            radii = self._certifier.radii
            length = min(tuning.FIRST_STEP * radii.first, LONGEST_FIRST_STEP * radii.default)
            self._t.set_sqrt_t(math.sqrt(length) / math.sqrt(slope_norm))
        sqrt_decrease = self._t.sqrt_t * slope_norm
        self._proximal.expect(min(sqrt_decrease * sqrt_decrease, self._certifier.open_gap))
        self._last_slope = center_cut.slope
        self._is_initialized = True

    def _update_after_a_value(self, step: Step, start: Cut, cut: Cut) -> None:
        move = cut.point - start.point
        decrease = self._value_to_beat - cut.value
        derivative_at_the_end = float(cut.slope.dot(move))
        linearization_error = decrease + derivative_at_the_end
        if linearization_error < 0:  # The decrease is lost in the rounding of f, but g shows it.
            decrease = -derivative_at_the_end
        difference = (cut.slope - self._last_slope) * step.is_free
        self._metric.dilate(self._space.in_coordinates(difference))
        self._last_slope = cut.slope

        predicted = step.predicted_decrease
        if self._takes_level_steps:
            is_descent = self._level.update(step, norm(move), decrease, linearization_error)
            if not is_descent:
                return
            self._t.set_sqrt_t(self._sqrt_t_of(step, start) / math.sqrt(step.share))
            self._proximal.expect(predicted / step.share)
            self._takes_level_steps = False
        if predicted > 0:
            self._t.after_a_value(
                decrease / predicted, linearization_error / predicted, bool(cut.parts)
            )

    def _backtrack(self, step: Step, start: Cut) -> Step | None:
        """Make the next step a shorter one the same way."""
        x = self._model.trial_point(start.point + BACKTRACKING * (step.point - start.point))
        if x is not None:
            self._backtracking_step = step._replace(
                point=x,
                share=BACKTRACKING * step.share,
                predicted_decrease=BACKTRACKING * step.predicted_decrease,
            )
        return self._backtracking_step

    def _sqrt_t_of(self, step: Step, start: Cut) -> float:
        """The √t of a proximal step that falls as far along the same aggregate cut."""
        slope = step.aggregate_slope
        fall = abs(float(slope.dot(step.point - start.point)))
        return math.sqrt(fall) / (self._norm_in_the_metric(slope * step.is_free) + TINY)

    def _norm_in_the_metric(self, slope: Array) -> float:
        return norm(self._space.in_coordinates(slope).dot(self._metric.matrix))
