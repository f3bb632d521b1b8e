"""The certifier: the ball, the best lower bound on it, and how the run ends.

The stopping test is  upper bound − lower bound ≤ tolerance,  on a ball that is large enough. The
ball is centred at the start, and grows so that it holds the stability centre.

    open gap     the gap, less the errors in f that no call can remove
    target gap   the open gap at which the gap is within the tolerance, or as small as it can be

If the aggregate cut still has a slope when the gap closes, a larger ball might lower f by more
than the tolerance. Along a flat direction that slope is only rounding, in the subgradients or in
the data, and followed far enough it leads to an x and an f that mean nothing. But a real slope
that gentle may lead to a real minimum. So the success is held while larger balls are tried, and
the search is discarded if it fails.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emshor.solver.certifier.aggregate import Aggregate, Proof, no_proof, quick_proof
from emshor.solver.certifier.ball import (
    BALL_GROWTH,
    Beyond,
    Radii,
    beyond,
    relative_slope,
    rounding_of_slopes,
)
from emshor.solver.certifier.ellipsoid_method import whole_ball
from emshor.solver.certifier.refinement import ExactSum, tilts_in_a_ball, tilts_in_an_ellipsoid
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.certifier.snapshot import IGNORED_ERRORS, Snapshot, snapshot_of
from emshor.solver.floats import norm
from emshor.solver.model.model import Center, Model
from emshor.solver.model.noise import errors_of
from emshor.solver.oracle.cut import Cut
from emshor.solver.status import Status, Stop, WrongSubgradient

# A gap of this share of the error of f(x̂) is as good as none.
SHARE_OF_THE_ERROR = 1 / 8
# So is this one, below which the sums of a proof underflow.
SMALLEST_GAP = 1e-290
# Rounding in a subgradient is allowed for up to this many times as far out as x̂.
TILT_REACH = 10
# Rounds of Shor's cuts that tell where the minimisers are, if a proof needs to know.
ROUNDS_AT_A_TIME = 16
# Refinement aims this far below the slope that it needs, since it may stop short.
WELL_BELOW = 1 / 16

# Larger balls that may cost calls and lower nothing, where no box says how far to look.
MOST_IDLE_BALLS = 2
# A run that stalls this many default radii out, with this share of its whole decrease still open,
# has met the limit of doubles on a slope with no end, unless f has stayed level out there.
FAR_OUT = 1e3
STILL_OPEN = 0.01

# A slope below this share of the subgradients may be the rounding of data in single precision.
SINGLE_PRECISION_SLOPE = 1e-7
# Summing a million doubles can leave this much.
SUMMATION_SLOPE = 1e-10
# A later success has left the first flat direction if its slope is down to this share.
FLATTER = 1 / 16
# Any other held success is void once the noise has grown by this.
MOST_NOISE_GROWTH = 2


class FlatSuccess(NamedTuple):
    """A success with next to no slope, and the bundle as it then was."""

    snapshot: Snapshot
    cuts: Sequence[Cut]
    relative_slope: float


class Ending(NamedTuple):
    """What a run reports. `cuts` is the bundle that goes with `snapshot`.

    `stop` is what cut the run short, if anything did, and `flat` the success that it fell back on.
    `distance` is how far from the start it came.
    """

    status: Status
    stop: Stop | None
    snapshot: Snapshot
    cuts: Sequence[Cut]
    flat: FlatSuccess | None
    beyond: Beyond
    distance: float


class Certifier:
    """Owns the `ball`, its `proof` and their `lower_bound`, and any success that is held."""

    def __init__(self, model: Model, radii: Radii) -> None:
        self._model = model
        self.radii = radii
        self.ball = Ball(radii.ball_center, radii.first)
        self._least_radius = radii.first
        self._distance = 0.0
        self._value_before_far_out = math.inf

        self.proof = no_proof(len(radii.ball_center))
        self.lower_bound = -math.inf
        self._noises = model.noises
        self._inherited = model.inherited
        self._localization: Ellipsoid | None = None

        self._held: Snapshot | None = None
        self._flat: FlatSuccess | None = None
        self._idle_balls = 0
        self._value_at_the_last_verdict = math.inf
        self._nit_at_the_last_verdict = 0

    # The ball.

    def update(self) -> None:
        """Follow the model: hold its centre in the ball, and redo a proof that has become void."""
        model = self._model
        center_cut = model.center.cut
        if center_cut:
            self._distance = norm(center_cut.point - self.ball.center)
        if not self._is_far_out:
            self._value_before_far_out = model.center.value
        self._follow_the_inherited()
        radius = self.radii.holding(self._distance, self._least_radius)
        if radius != self.ball.radius:
            self._localization = None
            self.ball = Ball(self.ball.center, radius)
            self._take(self.proof)
        if self._noises is not model.noises or radius > self.proof.widest:
            self._localization = None
            self._take(self._quick(self.proof.aggregate))
            self._noises = model.noises
        if center_cut and not (self.proof.has_objective and self.lower_bound > -math.inf):
            alone = Aggregate([center_cut], np.ones(1), np.zeros(len(center_cut.point)))
            self._take(self._quick(alone))

    def _follow_the_inherited(self) -> None:
        model = self._model
        if self._inherited is not model.inherited:
            self._localization = None
            if not (self._inherited - model.inherited).isdisjoint(self.proof.aggregate.cuts):
                self._take(no_proof(len(self.ball.center)))
            self._inherited = model.inherited

    @property
    def extent(self) -> float:
        return max(self.ball.radius, self.radii.default)

    @property
    def _is_far_out(self) -> bool:
        return self._distance > FAR_OUT * self.radii.default

    @property
    def is_out_of_reach(self) -> bool:
        """Whether f has fallen all the way out of the largest ball."""
        return not self.radii.is_boxed and self._distance > self.radii.largest

    def _grow_to(self, radius: float) -> None:
        self._least_radius = min(max(radius, self.radii.default), self.radii.largest)
        self.update()

    # The lower bound.

    def offer(self, aggregate: Aggregate) -> Proof:
        """Raise the bound with these weights if they can. Returns what they prove."""
        self._follow_the_inherited()  # Recombined cuts join them between two calls.
        proof = self._quick(aggregate)
        self._keep_if_better(proof)
        return proof

    def refine(self, proof: Proof, enough: float, wanted: float = -math.inf) -> None:
        """Redo a proof in integers, down to `enough` slope, so as to reach the bound `wanted`."""
        if not proof.aggregate.weights.size:
            return
        model = self._model
        ball = self.ball
        try:
            exact = ExactSum(proof.aggregate.with_bounds_as_cuts(model.space), ball.center, enough)
        except (OverflowError, ValueError):  # The weights are beyond the range of doubles.
            return
        errors = errors_of(exact.cuts, model.noises)
        reach = max(self.radii.near, TILT_REACH * math.dist(model.stability_center, ball.center))
        tilts = tilts_in_a_ball(exact.cuts, model.noises, ball.center, min(ball.radius, reach))
        self._keep_if_better(exact.proof(ball, errors + tilts))
        if self.lower_bound < wanted <= exact.proof(ball, errors).lower_bound(ball.radius):
            nearby = tilts_in_an_ellipsoid(exact.cuts, model.noises, self.localization_set())
            tilts = np.minimum(tilts, nearby)
            self._keep_if_better(exact.proof(ball, errors + tilts))

    def localization_set(self) -> Ellipsoid:
        """An ellipsoid that holds the minimisers in the ball. It goes on from the last one."""
        model = self._model
        half_spaces = self.snapshot().half_spaces(
            model.checked_cuts(), model.space, bool(model.tight)
        )
        start = self._localization or whole_ball(self.ball, model.space)
        self._localization = half_spaces.shrunk(start, ROUNDS_AT_A_TIME)
        return self._localization

    def _quick(self, aggregate: Aggregate) -> Proof:
        return quick_proof(aggregate, self._model.space, self.ball.center, self._model.noises)

    def _keep_if_better(self, proof: Proof) -> None:
        is_of_use = proof.has_objective or not self._model.center.cut
        if is_of_use and proof.lower_bound(self.ball.radius) > self.lower_bound:
            self._take(proof)

    def _take(self, proof: Proof) -> None:
        self.proof = proof
        self.lower_bound = proof.lower_bound(self.ball.radius)

    # The gap.

    def snapshot(self) -> Snapshot:
        return snapshot_of(self._model, self.proof, self.ball)

    @property
    def open_gap(self) -> float:
        center = self._model.center
        return center.value - self.lower_bound - center.error if center.cut else math.inf

    @property
    def target_gap(self) -> float:
        center = self._model.center
        left = (1 - IGNORED_ERRORS) * center.tolerance - center.error - center.noise
        return max(left, self._negligible_gap)

    @property
    def _negligible_gap(self) -> float:
        return max(SHARE_OF_THE_ERROR * self._model.center.error, SMALLEST_GAP)

    def gap_is_closed(self) -> bool:
        """Whether this ball has a success, a proof of infeasibility, or no gap left to close."""
        gap = self.open_gap
        if self.lower_bound == math.inf or gap <= self._negligible_gap:
            return True
        return gap <= self._model.center.tolerance and self.snapshot().is_success

    # The verdict, once the steps on a ball have ended.

    def verdict(self, nit: int) -> Status | None:
        """None if it has taken a larger ball."""
        if self.is_out_of_reach:
            return Status.UNBOUNDED
        snapshot = self.snapshot()
        center = snapshot.center
        has_decreased = self._value_at_the_last_verdict - center.value > center.tolerance
        if has_decreased:
            self._idle_balls = 0
        elif nit > self._nit_at_the_last_verdict and not self.radii.is_boxed:
            self._idle_balls += 1
        self._value_at_the_last_verdict = center.value
        self._nit_at_the_last_verdict = nit

        if snapshot.is_success:
            return self._after_a_success(has_decreased)
        if snapshot.is_infeasible:
            return self._after_a_proof_of_infeasibility()
        return self._after_a_stall(snapshot.center)

    def _after_a_success(self, has_decreased: bool) -> Status | None:
        is_final = self._is_final()
        snapshot = self.snapshot()
        radius = self.ball.radius
        if is_final and not (self.radii.is_boxed and radius < self.radii.box):
            return Status.SUCCESS
        self._hold(snapshot)
        if is_final:
            self._stretch_over_the_box(snapshot)
            return None
        if radius >= self.radii.largest or self._idle_balls >= MOST_IDLE_BALLS:
            return Status.UNBOUNDED if has_decreased else Status.SUCCESS
        # In any smaller ball the aggregate cut could not fall by the tolerance.
        least_radius = snapshot.center.tolerance / norm(snapshot.proof.slope)
        self._grow_to(BALL_GROWTH * max(radius, least_radius))
        return None

    def _after_a_proof_of_infeasibility(self) -> Status | None:
        if self._is_final() or self.ball.radius >= self.radii.largest:
            return Status.INFEASIBLE
        self._grow_to(BALL_GROWTH * self.ball.radius)
        return None

    def _after_a_stall(self, center: Center) -> Status:
        if self.best(may_drop_a_small_decrease=True).is_success:
            return Status.SUCCESS
        has_fallen_far_out = self._value_before_far_out - center.value > center.error
        is_open = self.open_gap > STILL_OPEN * (self._model.first_value - center.value)
        is_lost_in_rounding = center.error > center.tolerance
        if has_fallen_far_out and is_open and is_lost_in_rounding and not self.radii.is_boxed:
            return Status.UNBOUNDED
        return Status.PRECISION_LIMIT

    def _is_final(self) -> bool:
        """Whether no larger ball can change the answer."""
        model = self._model
        if beyond(self.snapshot(), self.radii, model) is not Beyond.UNKNOWN:
            return True
        # The slope of the aggregate cut may be no more than the rounding of its weights.
        rounding = float(np.median(rounding_of_slopes(self.proof, model)))
        self.refine(self.proof, WELL_BELOW * rounding)
        return beyond(self.snapshot(), self.radii, model) is not Beyond.UNKNOWN

    def _stretch_over_the_box(self, success: Snapshot) -> None:
        """An aggregate cut with no slope holds on any ball, if its weights are that exact."""
        self._grow_to(self.radii.box)
        if not self.gap_is_closed():
            self.refine(success.proof, WELL_BELOW * success.center.tolerance / self.radii.box)

    # The held success, and the ending.

    def _hold(self, success: Snapshot) -> None:
        self._held = success
        slope = relative_slope(success.proof, self._model)
        limit = FLATTER * self._flat.relative_slope if self._flat else SINGLE_PRECISION_SLOPE
        if slope < limit:
            self._flat = FlatSuccess(success, self._model.bundle.by_last_use(), slope)

    def best(self, may_drop_a_small_decrease: bool = False) -> Snapshot:
        """The best that the run can report: for the present ball, or for that of a success."""
        present = self.snapshot()
        center = present.center
        held = self._held
        if present.is_success or not held or not center.cut:
            return present
        if center.noise > MOST_NOISE_GROWTH * held.center.noise:
            return present
        # The oracle's gap has ended the search, which leaves open what the larger ball holds.
        if center.shortfall and self.gap_is_closed():
            return present
        if held.ball.contains(center.cut.point):
            earlier = snapshot_of(self._model, held.proof, held.ball)
            if earlier.is_success:
                return earlier
        is_small_decrease = held.center.value - center.value <= center.tolerance
        return held if may_drop_a_small_decrease and is_small_decrease else present

    def conclude(self, reason: Status | Stop) -> Ending:
        """The one place that sets the status which the user sees."""
        self.update()  # Ctrl-C may have come between the model's change and ours.
        stop = reason if isinstance(reason, Stop) else None
        status = reason.status if isinstance(reason, Stop) else reason
        flat = None if isinstance(stop, WrongSubgradient) else self._flat
        if flat and (instead := self._status_on_falling_back(flat, status)) is not None:
            return Ending(
                instead, stop, flat.snapshot, flat.cuts, flat, Beyond.UNKNOWN, self._distance
            )
        snapshot = self.best(may_drop_a_small_decrease=status is Status.SUCCESS)
        if status is Status.NONCONVEX:  # Cuts that contradict each other prove nothing.
            nothing = no_proof(len(self.ball.center))
            snapshot = snapshot._replace(proof=nothing, lower_bound=-math.inf)
        cuts = self._model.bundle.by_last_use()
        outside = beyond(snapshot, self.radii, self._model)
        return Ending(status, stop, snapshot, cuts, None, outside, self._distance)

    def _status_on_falling_back(self, flat: FlatSuccess, status: Status) -> Status | None:
        """What a search along a flat direction that ended so comes to. None if it stands."""
        held = flat.snapshot
        has_decreased = held.center.value - self._model.center.value > held.center.tolerance
        if status is Status.RUNNING:
            return None
        if status is Status.SUCCESS:
            has_drifted = not has_decreased and not held.ball.contains(self._model.stability_center)
            return status if has_drifted else None
        if status is Status.STOPPED:
            return status
        if flat.relative_slope <= SUMMATION_SLOPE:
            return Status.SUCCESS
        if status is Status.MAXITER:
            return status
        return Status.UNBOUNDED if has_decreased and not self.radii.is_boxed else None
