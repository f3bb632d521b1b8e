"""Choose the kind of the next step, and learn from how the last one went.

Steps are proximal for as long as those promise a gain. After that, f is as low as it gets nearby,
and what is missing is the proof: level steps look further, until they have it or find a way down.
After a step out of the domain, the next one retreats. Where rounding leaves no
level step, a few centre steps are tried.
"""

import math
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.center import CenterSteps
from emshor.solver.method.level import LevelSteps
from emshor.solver.method.metric import Metric
from emshor.solver.method.proximal import ProximalSteps
from emshor.solver.method.search import Search
from emshor.solver.method.step import Step
from emshor.solver.method.stride import Stride
from emshor.solver.method.subproblem import Subproblem
from emshor.solver.problem.numbers import TINY, norm
from emshor.solver.problem.plane import Outcome, Plane, Reading

# The first step is this share of the first radius...
FIRST_STEP = 0.3
# ...and at most this many usual radii, since a huge radius is a hope and no guess.
LONGEST_FIRST_STEP = 100.0
# A retreat goes this share of the way that was too far.
RETREAT = 0.25


class Pace(NamedTuple):
    """What a run has learnt about its steps, for a later run to go on with."""

    root_stride: float
    metric: Array


class Planner:
    """Owns the stride, the metric and the kind of step."""

    def __init__(self, search: Search, pace: Pace | None = None) -> None:
        self._search = search
        self._space = search.problem.space
        subproblem = Subproblem(search.model, self._space, search.margin)
        self._proximal = ProximalSteps(search, subproblem)
        self._level = LevelSteps(search, subproblem)
        self._center = CenterSteps(search)
        if pace and len(pace.metric) != self._space.coordinates:  # The equalities have changed.
            pace = None
        self._metric = Metric(pace.metric if pace else np.eye(self._space.coordinates))
        self._stride = Stride(pace.root_stride if pace else 0.0, is_tried=bool(pace))
        self._looks_further = False
        self._retreat: Step | None = None
        self._has_set_out = False
        self._last_slope = np.zeros(len(search.problem.start))

    @property
    def pace(self) -> Pace | None:
        return Pace(self._stride.root, self._metric.matrix) if self._stride.root else None

    def next_step(self) -> Step | None:
        """None if the work in this ball is done, or if doubles allow no further step."""
        return self._usual_step() or self._center.next()

    def _usual_step(self) -> Step | None:
        best = self._search.model.best
        is_settled = self._search.prover.is_settled
        retreat = self._retreat
        self._retreat = None
        if is_settled():
            return None
        if retreat:
            return retreat
        if best and not self._has_set_out:
            self._set_out_from(best)
        if best and not self._looks_further:
            step = self._proximal.next(self._stride.root, self._metric.matrix)
            if step or is_settled():
                return step
            self._looks_further = True
        return self._level.next(self._metric.matrix)

    def recover_the_bound(self) -> None:
        """For planes that came with no weights. The multipliers of a step need no call."""
        self._usual_step()

    def learn(self, step: Step, reading: Reading) -> None:
        if not step.start:
            return
        if reading.outcome is Outcome.NO_VALUE:
            self._retreat_from(step, step.start)
        elif reading.outcome is Outcome.VIOLATED:
            self._stride.after_a_violation()
        else:
            self._learn_from_a_value(step, step.start, reading.planes[0])

    def _set_out_from(self, best: Plane) -> None:
        steepness = self._bent_length(best.slope) + TINY
        if not self._stride.root:
            radii = self._search.reach.radii
            length = min(FIRST_STEP * radii.first, LONGEST_FIRST_STEP * radii.usual)
            self._stride.set_root(math.sqrt(length) / math.sqrt(steepness))
        root_promise = self._stride.root * steepness
        self._proximal.expect(min(root_promise * root_promise, self._search.prover.open_gap))
        self._last_slope = best.slope
        self._has_set_out = True

    def _learn_from_a_value(self, step: Step, start: Plane, plane: Plane) -> None:
        move = plane.point - start.point
        gain = start.value - plane.value
        rise_at_the_end = float(plane.slope.dot(move))
        drop = gain + rise_at_the_end
        if drop < 0:  # The gain is lost in the rounding of f, but the slope shows it.
            gain = -rise_at_the_end
        difference = (plane.slope - self._last_slope) * step.is_free
        self._metric.dilate(self._space.in_coordinates(difference))
        self._last_slope = plane.slope

        if self._looks_further:
            has_found_a_way_down = self._level.learn(step, norm(move), gain, drop)
            if not has_found_a_way_down:
                return
            self._stride.set_root(self._root_stride_of(step, start) / math.sqrt(step.share))
            self._proximal.expect(step.promise / step.share)
            self._looks_further = False
        if step.promise > 0:
            self._stride.after_a_value(gain / step.promise, drop / step.promise)

    def _retreat_from(self, step: Step, start: Plane) -> None:
        x = self._search.admitted(start.point + RETREAT * (step.point - start.point))
        if x is None:
            return
        shorter = step._replace(point=x, share=RETREAT * step.share, promise=RETREAT * step.promise)
        self._stride.set_root(min(self._stride.root, self._root_stride_of(shorter, start)))
        self._retreat = shorter

    def _root_stride_of(self, step: Step, start: Plane) -> float:
        """That of a proximal step which gains as much along the same slope."""
        fall = abs(float(step.slope.dot(step.point - start.point)))
        return math.sqrt(fall) / (self._bent_length(step.slope * step.is_free) + TINY)

    def _bent_length(self, slope: Array) -> float:
        return norm(self._space.in_coordinates(slope).dot(self._metric.matrix))
