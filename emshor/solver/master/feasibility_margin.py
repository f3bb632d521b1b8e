"""How far steps keep from the edge of the feasible set.

Feasibility cuts lie outside a curved set, so a point on them would never be feasible. Steps
therefore aim inside them by about the last violation, and come closer as that begins to cost.
"""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.floats import EQUALITY_TOLERANCE, TINY
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import BOUND, OBJECTIVE, Answer, Cut, Outcome
from emshor.solver.oracle.problem import Problem

# The margin is at most this share of the ball's radius.
WIDEST = 0.1
# It covers this many times a cut's error, and narrows by NARROWING at a time.
ERRORS_COVERED = 4
NARROWING = 8
LEAST_NARROWING = 4
# Below this share of x it moves no point.
NARROWEST = 1e-17
# A linear row that is missed by less than this share of its terms was missed by rounding.
MISSED_BY_ROUNDING = 1e-9
# Steps may cross a tight row by this share of what counts as feasible.
TIGHT_ROW_TOLERANCE = EQUALITY_TOLERANCE / 64
# Cuts whose sum is within this share of x of zero leave no interior between them.
NO_INTERIOR = EQUALITY_TOLERANCE / 16
# A cut with less than this share of the largest multiplier·‖slope‖ does not block the step.
LEAST_PULL = 1e-9
# Once f has had no value on a bound, steps go only this share of the way to any bound.
SHARE_TO_A_BOUND = 0.9
# With no feasible point yet they aim inside by a share of the radius, or of the bounds' span.
FIRST_INSET = 0.01
MOST_INSET = 0.25


class FeasibilityMargin:
    """Owns `width`, and whether steps keep off the bounds."""

    def __init__(self, problem: Problem, model: Model) -> None:
        self._problem = problem
        self._model = model
        self.width = 0.0
        self.avoids_bounds = False
        self._inset = 0.0

    def note(self, answer: Answer, radius: float) -> None:
        space = self._problem.space
        if answer.outcome is Outcome.VIOLATED:
            needed = max(map(self._width_for, answer.cuts))
            self.width = max(self.width, min(needed, WIDEST * radius))
        if answer.outcome is not Outcome.NO_VALUE or self.avoids_bounds:
            return
        if space.touches_a_bound(answer.point):  # A domain often ends where a bound does.
            self.avoids_bounds = True
            self._inset = FIRST_INSET * radius / math.sqrt(len(space.low))

    @property
    def aims_inside_the_bounds(self) -> bool:
        return self._inset > 0 and not self._model.center.cut

    def _width_for(self, cut: Cut) -> float:
        if cut.slope_norm <= TINY:
            return 0.0
        is_new_side = cut.value > MISSED_BY_ROUNDING * cut.size
        violation = 0.0 if is_new_side and self._problem.is_linear(cut.source) else cut.value
        return (violation + ERRORS_COVERED * self._model.error_of(cut)) / cut.slope_norm

    def of_cuts(self) -> Array:
        """For each stored cut, how far inside it a step must end, in the units of its value."""
        bundle = self._model.bundle
        distances = np.where(bundle.columns.is_objective, 0.0, self.width)
        if self._model.tight:
            is_tight = [(cut.source, cut.row) in self._model.tight for cut in bundle.cuts]
            distances[is_tight] = -self._tight_row_tolerance()
        return np.asarray(distances * bundle.columns.slope_norm)

    def distances_to_bounds(self) -> Array:
        """How far each variable may rise, and then how far each may fall."""
        space = self._problem.space
        stability_center = self._model.stability_center
        distances = np.concatenate([space.high - stability_center, stability_center - space.low])
        if self.avoids_bounds and self._model.center.cut:
            return SHARE_TO_A_BOUND * distances
        if self._inset:
            insets = np.minimum(self._inset, MOST_INSET * (space.high - space.low))
            return np.asarray(distances - np.tile(insets, 2))
        return distances + self._tight_row_tolerance() if space.has_equalities else distances

    def _tight_row_tolerance(self) -> float:
        return TIGHT_ROW_TOLERANCE * float(np.abs(self._model.stability_center).max())

    def cost_in(self, aggregate: Aggregate) -> float:
        """How much larger the predicted decrease would be with no margin, to first order."""
        if not self.width:
            return 0.0
        pairs = zip(aggregate.cuts, aggregate.weights.tolist(), strict=True)
        return self.width * sum(w * cut.slope_norm for cut, w in pairs if self._is_kept_off(cut))

    def _is_kept_off(self, cut: Cut) -> bool:
        return cut.source != OBJECTIVE and (cut.source, cut.row) not in self._model.tight

    def narrow(self, by: float = NARROWING) -> None:
        self.width = self._narrowed(self.width, max(by, LEAST_NARROWING))

    def _narrowed(self, width: float, by: float) -> float:
        return (
            width / by
            if width / by > NARROWEST * np.abs(self._model.stability_center).max()
            else 0.0
        )

    def relax(self, aggregate: Aggregate) -> bool:
        """Let steps come closer to the cuts that blocked one. False if they cannot."""
        cuts, weights, _ = aggregate.with_bounds_as_cuts(self._problem.space)
        pulls = weights * [cut.slope_norm for cut in cuts]
        strong = np.flatnonzero(pulls > LEAST_PULL * pulls.max(initial=0))
        cuts = [cuts[i] for i in strong.tolist()]
        if self.aims_inside_the_bounds and any(cut.source == BOUND for cut in cuts):
            self._inset = self._narrowed(self._inset, NARROWING)
            return True
        loose = [cut for cut in cuts if cut.is_from_a_call and self._is_kept_off(cut)]
        if not loose:
            return False
        stability_center = self._model.stability_center
        slack = abs(weights[strong].dot([cut.at(stability_center) for cut in cuts])) / pulls.sum()
        size = np.abs([stability_center, *(cut.point for cut in cuts)]).max()
        if slack <= NO_INTERIOR * size and all(cut.source != OBJECTIVE for cut in cuts):
            self._model.take_as_tight({(cut.source, cut.row) for cut in loose})
            return True
        had_width = self.width > 0
        self.narrow()
        return had_width
