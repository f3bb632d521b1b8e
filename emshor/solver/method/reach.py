"""Choose the ball: what the certificate covers. It has no say in the length of a step.

The ball follows the best point. When the gap has closed with a proof that still has a slope, more
room might gain more than eps. So the success is held, and a larger ball is tried.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.model.model import Model
from emshor.solver.problem.numbers import LONGEST, ROUNDING, norm
from emshor.solver.problem.plane import Plane, Reading
from emshor.solver.problem.space import Space
from emshor.solver.proof.prover import Prover, Standing
from emshor.solver.status import Status, Stop

GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_GROWTH = 1e15
# A box is covered with a margin, so that rounding never cuts a corner.
BOX_MARGIN = 1.001
# Larger balls that may cost calls and gain nothing, where no box says how far to look.
MOST_IDLE_BALLS = 2
# A slope below this share of the subgradients is their rounding: the data of a dual with a line
# of minimisers seldom cancel exactly.
FLAT = 2.0**-46
# A proof of infeasibility holds for good if its slope takes no more than this share of it.
SHARE_TO_SPARE = 0.5
# Refinement aims this far below what it needs, since it may stop short.
WELL_BELOW = 1 / 16
# A run that stalls this many usual radii out, with this share of its whole fall still open, has
# met the limit of doubles on a slope with no end.
FAR_OUT = 1e3
STILL_OPEN = 0.01
# A success that is held is void once the noise has grown by this.
MOST_NOISE_GROWTH = 2
# Terms that cancel in f do not show in its subgradient. Their rounding is taken as this many
# times that of the steepest subgradients.
HIDDEN_ROUNDING = 16 * ROUNDING


class Beyond(Enum):
    """What is known of the points outside the ball."""

    NONE_ALLOWED = auto()
    NO_SLOPE = auto()
    UNKNOWN = auto()


class Radii(NamedTuple):
    """`usual` suits the size of the start. `box` covers the bounds, or else is infinite.

    The ball of `range_of` `is_fixed`: a constraint keeps x in it.
    """

    center: Array
    first: float
    usual: float
    box: float
    is_fixed: bool = False

    @property
    def near(self) -> float:
        return max(self.first, self.usual)

    @property
    def is_boxed(self) -> bool:
        return self.box <= LONGEST

    @property
    def largest(self) -> float:
        return max(self.box, self.first) if self.is_boxed else min(LONGEST, MOST_GROWTH * self.near)


def radii_for(center: Array, space: Space, given: float | None) -> Radii:
    usual = min(GROWTH * max(1.0, norm(center)), LONGEST)
    corner = np.maximum(center - space.low, space.high - center)
    box = BOX_MARGIN * norm(corner) if space.freedom else 0.0
    default = min(usual, box) if box else 1.0
    return Radii(center, given or default, usual, box)


class Reach:
    """Owns the radius aimed at, the success that is held, and the best point's `distance`."""

    def __init__(self, radii: Radii, model: Model, prover: Prover, space: Space) -> None:
        self.radii = radii
        self._model = model
        self._prover = prover
        self._space = space
        self._aim = radii.first
        self.distance = 0.0
        self._held: Standing | None = None
        self._idle_balls = 0
        self._least_before = math.inf
        self._nit_before = 0

    @property
    def extent(self) -> float:
        return max(self._prover.ball.radius, self.radii.usual)

    def follow_the_best(self) -> None:
        if best := self._model.best:
            self.distance = norm(best.point - self.radii.center)
        radius = self._aim
        while radius < self.distance and not self.radii.is_fixed:
            radius *= GROWTH
        if self.radii.is_boxed:
            radius = min(radius, self.radii.largest)
        self._prover.set_radius(radius)

    def require_bounded(self) -> None:
        if not self.radii.is_boxed and self.distance > self.radii.largest:
            raise Stop(Status.UNBOUNDED)

    def is_a_gain(self, plane: Plane) -> bool:
        """What f drops by rounding alone is no reason to leave the ball."""
        gain = self._model.least - plane.value
        if not gain > 0:
            return False
        ball = self._prover.ball
        if self._held and self.distance <= self._held.ball.radius:
            ball = self._held.ball
        return norm(plane.point - ball.center) <= ball.radius or gain > self._rounding_at(plane)

    def is_far_rounding(self, reading: Reading) -> bool:
        """Whether a value from far beyond a success contradicts the planes, by rounding alone."""
        if not self._held or self._held.ball.contains(reading.point):
            return False
        found = self._model.contradictions(reading)
        return bool(found and found.excess.max() <= self._rounding_at(reading.planes[0]))

    def _rounding_at(self, plane: Plane) -> float:
        terms = self._model.steepest().dot(np.abs(plane.point))
        return HIDDEN_ROUNDING * float(abs(plane.value) + terms)

    def ending(self, nit: int) -> Status | None:
        """How the run ends, now that this ball is done with. None if it takes a larger one."""
        standing = self._prover.standing()
        has_gained = self._least_before - standing.least > standing.tolerance
        if has_gained:
            self._idle_balls = 0
        elif nit > self._nit_before and not self.radii.is_boxed:
            self._idle_balls += 1
        self._least_before = standing.least
        self._nit_before = nit

        if standing.is_success:
            return self._after_a_success(has_gained)
        if standing.is_infeasible:
            is_final = self._is_final() or self._sharpening_makes_it_final()
            if is_final or standing.ball.radius >= self.radii.largest:
                return Status.INFEASIBLE
            self._grow_to(GROWTH * standing.ball.radius)
            return None
        return self._after_a_stall(standing)

    def _after_a_success(self, has_gained: bool) -> Status | None:
        is_final = self._is_final() or self._sharpening_makes_it_final()
        standing = self._held = self._prover.standing()
        radius = standing.ball.radius
        if is_final and self.radii.is_boxed and radius < self.radii.box:
            self._stretch_over_the_box(standing)
            return None
        if is_final:
            return Status.SUCCESS
        if radius >= self.radii.largest or self._idle_balls >= MOST_IDLE_BALLS:
            return Status.UNBOUNDED if has_gained else Status.SUCCESS
        # In any smaller ball the slope of the proof could not add up to a gain.
        self._grow_to(GROWTH * max(radius, standing.tolerance / norm(standing.proof.slope)))
        return None

    def _after_a_stall(self, standing: Standing) -> Status:
        if self.standing(may_drop_a_small_gain=True).is_success:
            return Status.SUCCESS
        is_far_out = self.distance > FAR_OUT * self.radii.usual
        fall = self._model.first_value - standing.least
        is_open = self._prover.open_gap > STILL_OPEN * fall
        if (
            is_far_out
            and is_open
            and standing.error > standing.tolerance
            and not self.radii.is_boxed
        ):
            return Status.UNBOUNDED
        return Status.PRECISION_LIMIT

    def _grow_to(self, radius: float) -> None:
        self._aim = min(max(radius, self.radii.usual), self.radii.largest)
        self.follow_the_best()

    def _stretch_over_the_box(self, standing: Standing) -> None:
        """A proof with no slope holds on any ball, if its weights can be made that exact."""
        self._grow_to(self.radii.box)
        if not self._prover.is_settled():
            enough = WELL_BELOW * standing.tolerance / self.radii.box
            self._prover.refine(standing.proof, enough, wanted=-math.inf)

    def _sharpening_makes_it_final(self) -> bool:
        """Refine the proof, whose slope may be no more than the rounding of its weights."""
        rounding = self._rounding_of_slopes(self._prover.standing())
        self._prover.refine(self._prover.proof, WELL_BELOW * float(np.median(rounding)), -math.inf)
        return self._is_final()

    def _is_final(self) -> bool:
        """Whether no larger ball can change the answer."""
        return self.beyond(self._prover.standing()) is not Beyond.UNKNOWN

    def beyond(self, standing: Standing) -> Beyond:
        proof = standing.proof
        if standing.ball.radius >= self.radii.box:
            return Beyond.NONE_ALLOWED
        if not proof.blend.weights.size:
            return Beyond.UNKNOWN
        allowed = SHARE_TO_SPARE * proof.at_center if standing.is_infeasible else standing.tolerance
        is_slight = norm(proof.slope) * self.radii.largest <= allowed
        is_rounding = (np.abs(proof.slope) <= self._rounding_of_slopes(standing)).all()
        return Beyond.NO_SLOPE if is_slight or is_rounding else Beyond.UNKNOWN

    def _rounding_of_slopes(self, standing: Standing) -> Array:
        terms = np.maximum(standing.proof.terms(), self._model.steepest())
        # Equalities mix the coordinates, and their rounding with them.
        return FLAT * (np.full_like(terms, terms.max()) if self._space.has_equalities else terms)

    def standing(self, may_drop_a_small_gain: bool = False) -> Standing:
        """The best that the run can report: for the present ball, or for that of a success."""
        present = self._prover.standing()
        held = self._held
        if present.is_success or not held or not present.best:
            return present
        if present.noise > MOST_NOISE_GROWTH * held.noise:
            return present
        if held.ball.contains(present.best.point):
            earlier = self._prover.standing_by(held.proof, held.ball)
            if earlier.is_success:
                return earlier
        is_small_gain = held.least - present.least <= present.tolerance
        return held if may_drop_a_small_gain and is_small_gain else present
