"""How far steps keep from the edge of the feasible set.

Planes lie outside a curved set, so a point on them would never be feasible. Steps therefore aim
inside them by about the last violation, and come closer as that begins to cost.
"""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.model.model import Model
from emshor.solver.problem.numbers import EQUALITY_TOLERANCE, TINY
from emshor.solver.problem.plane import BOUND, FUN, Outcome, Plane, Reading, RowOfSource
from emshor.solver.problem.problem import Problem
from emshor.solver.proof.bound import Blend

# The margin is at most this share of the ball's radius.
WIDEST = 0.1
# It covers this many times a plane's error, and narrows by NARROWING at a time.
ERRORS_COVERED = 4
NARROWING = 8
LEAST_NARROWING = 4
# Below this share of x it moves no point.
NARROWEST = 1e-17
# A linear row that is missed by less than this share of its terms was missed by rounding.
MISSED_BY_ROUNDING = 1e-9
# Steps may cross a tight row by this share of what counts as feasible.
GIVE = EQUALITY_TOLERANCE / 64
# Planes whose sum is within this share of x of zero leave no room between them.
NO_ROOM = EQUALITY_TOLERANCE / 16
# A plane with less than this share of the strongest pull is not in the way.
LEAST_PULL = 1e-9
# Once f has had no value on a bound, steps go only this share of the way to any bound.
SHARE_TO_A_BOUND = 0.9
# With no best point yet they aim inside by a share of the radius, or of the bounds' span.
FIRST_INSET = 0.01
MOST_INSET = 0.25


class Margin:
    """Owns `width`, and the `tight` rows: those that leave x no room, and hold as equalities do."""

    def __init__(self, problem: Problem, model: Model, tight: frozenset[RowOfSource]) -> None:
        self._problem = problem
        self._model = model
        self.tight = tight | problem.rows_beside_equalities()
        self.width = 0.0
        self.avoids_bounds = False
        self._inset = 0.0

    def note(self, reading: Reading, radius: float) -> None:
        space = self._problem.space
        if reading.outcome is Outcome.VIOLATED:
            needed = max(map(self._width_for, reading.planes))
            self.width = max(self.width, min(needed, WIDEST * radius))
        if reading.outcome is not Outcome.NO_VALUE or self.avoids_bounds:
            return
        if space.touches_a_bound(reading.point):  # A domain often ends where a bound does.
            self.avoids_bounds = True
            self._inset = FIRST_INSET * radius / math.sqrt(len(space.low))

    @property
    def aims_inside_the_bounds(self) -> bool:
        return self._inset > 0 and not self._model.best

    def _width_for(self, plane: Plane) -> float:
        if plane.steepness <= TINY:
            return 0.0
        is_new_side = plane.value > MISSED_BY_ROUNDING * plane.size
        violation = 0.0 if is_new_side and self._problem.is_linear(plane.source) else plane.value
        return (violation + ERRORS_COVERED * self._model.error_of(plane)) / plane.steepness

    def of_planes(self) -> Array:
        """For each stored plane, how far inside it a step must end, in the units of its value."""
        bundle = self._model.bundle
        distances = np.where(bundle.columns.of_fun, 0.0, self.width)
        if self.tight:
            is_tight = [(plane.source, plane.row) in self.tight for plane in bundle.planes]
            distances[is_tight] = -self._give()
        return np.asarray(distances * bundle.columns.steepness)

    def room_to_bounds(self) -> Array:
        """How far each variable may rise, and then how far each may fall."""
        space = self._problem.space
        anchor = self._model.bundle.anchor
        rooms = np.concatenate([space.high - anchor, anchor - space.low])
        if self.avoids_bounds and self._model.best:
            return SHARE_TO_A_BOUND * rooms
        if self._inset:
            insets = np.minimum(self._inset, MOST_INSET * (space.high - space.low))
            return np.asarray(rooms - np.tile(insets, 2))
        return rooms + self._give() if space.has_equalities else rooms

    def _give(self) -> float:
        return GIVE * float(np.abs(self._model.bundle.anchor).max())

    def cost_in(self, blend: Blend) -> float:
        """What a step with these multipliers would gain more with no margin."""
        if not self.width:
            return 0.0
        pairs = zip(blend.planes, blend.weights.tolist(), strict=True)
        return self.width * sum(
            w * plane.steepness for plane, w in pairs if self._is_kept_off(plane)
        )

    def _is_kept_off(self, plane: Plane) -> bool:
        return plane.source != FUN and (plane.source, plane.row) not in self.tight

    def narrow(self, by: float = NARROWING) -> None:
        self.width = self._narrowed(self.width, max(by, LEAST_NARROWING))

    def _narrowed(self, width: float, by: float) -> float:
        return (
            width / by if width / by > NARROWEST * np.abs(self._model.bundle.anchor).max() else 0.0
        )

    def give_way(self, blend: Blend) -> bool:
        """Let steps come closer to the planes that blocked one. False if they cannot."""
        planes, weights, _ = blend.spelled_out(self._problem.space)
        pulls = weights * [plane.steepness for plane in planes]
        strong = np.flatnonzero(pulls > LEAST_PULL * pulls.max(initial=0))
        planes = [planes[i] for i in strong.tolist()]
        if self.aims_inside_the_bounds and any(plane.source == BOUND for plane in planes):
            self._inset = self._narrowed(self._inset, NARROWING)
            return True
        loose = [plane for plane in planes if plane.is_from_a_call and self._is_kept_off(plane)]
        if not loose:
            return False
        anchor = self._model.bundle.anchor
        slack = abs(weights[strong].dot([plane.at(anchor) for plane in planes])) / pulls.sum()
        size = np.abs([anchor, *(plane.point for plane in planes)]).max()
        if slack <= NO_ROOM * size and all(plane.source != FUN for plane in planes):
            self.tight |= {(plane.source, plane.row) for plane in loose}
            return True
        had_width = self.width > 0
        self.narrow()
        return had_width
