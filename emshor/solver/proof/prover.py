"""Keep the best proof for the present ball, and say what it amounts to."""

import math
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.model.model import NEGLIGIBLE, Model, Noises, errors_of
from emshor.solver.problem.numbers import ROUNDING
from emshor.solver.problem.plane import FUN, Plane, RowOfSource
from emshor.solver.problem.space import Space
from emshor.solver.proof.bound import Blend, Proof, no_proof, quick_proof
from emshor.solver.proof.exact import ExactSum
from emshor.solver.proof.sets import Ball, Ellipsoid
from emshor.solver.proof.shor import Cuts, give_of, whole_ball

# Every bound gives way by this share of the tolerance, for the errors that pass unnoticed.
UNNOTICED = 10 * NEGLIGIBLE
# The ellipsoid can afford more.
UNNOTICED_BY_THE_ELLIPSOID = 10 * UNNOTICED
# A gap of this share of the best value's error is as good as none.
SHARE_OF_THE_ERROR = 1 / 8
# So is this one, below which the sums of a proof underflow.
SMALLEST_GAP = 1e-290
# Rounding in a subgradient is allowed for up to this many times as far out as the best point.
TILT_REACH = 10
# Rounds of Shor's cuts that tell where the minimisers are, if a proof needs to know.
ROUNDS_AT_A_TIME = 16


class Standing(NamedTuple):
    """All that is proved at one moment. `error` is that of the best value, `noise` included."""

    ball: Ball
    proof: Proof
    best: Plane | None
    lower_bound: float
    tolerance: float
    noises: Noises
    noise: float
    error: float

    @property
    def least(self) -> float:
        return self.best.value if self.best else math.inf

    @property
    def gap(self) -> float:
        return self.least - self.lower_bound

    @property
    def is_success(self) -> bool:
        """A user may test it in either form, and the two round differently."""
        return self.gap <= self.tolerance and self.least <= self.lower_bound + self.tolerance

    @property
    def is_infeasible(self) -> bool:
        return self.proof.floor(self.ball.radius) == math.inf

    def cuts(self, planes: Sequence[Plane], space: Space, has_tight_rows: bool) -> Cuts:
        """What these planes say of where the minimisers are."""
        top = self.least + self.error + self.noise + UNNOTICED_BY_THE_ELLIPSOID * self.tolerance
        give = give_of(space, has_tight_rows, self.best.point if self.best else self.ball.center)
        return Cuts(planes, self.proof.blend, self.noises, top, space, self.ball, give)


class Prover:
    """Owns the ball and its proof. `near` is the radius of the region that matters in any case."""

    def __init__(self, model: Model, space: Space, ball: Ball, near: float) -> None:
        self._model = model
        self._space = space
        self._near = near
        self._noises = model.noises
        self._left: Ellipsoid | None = None
        self.ball = ball
        self.proof = no_proof(len(ball.center))

    @property
    def floor(self) -> float:
        return self.proof.floor(self.ball.radius)

    @property
    def open_gap(self) -> float:
        """The part of the gap that further calls can close."""
        return self._model.least - self.floor - self._model.error if self._model.best else math.inf

    @property
    def goal(self) -> float:
        """The open gap at which the work in this ball is done."""
        model = self._model
        room = (1 - UNNOTICED) * model.tolerance - model.error - model.noise
        return max(room, self._as_good_as_none)

    @property
    def _as_good_as_none(self) -> float:
        return max(SHARE_OF_THE_ERROR * self._model.error, SMALLEST_GAP)

    def is_settled(self) -> bool:
        gap = self.open_gap
        if self.floor == math.inf or gap <= self._as_good_as_none:
            return True
        return gap <= self._model.tolerance and self.standing().is_success

    def set_radius(self, radius: float) -> None:
        if radius != self.ball.radius:
            self._left = None
            self.ball = Ball(self.ball.center, radius)
        self.catch_up()

    def catch_up(self) -> None:
        """Redo a proof that new noise, a wider ball or a first feasible point has made void."""
        best = self._model.best
        is_void = self._noises is not self._model.noises or self.ball.radius > self.proof.widest
        if is_void and self.proof.blend.weights.size:
            self.proof = self._quick(self.proof.blend)
        if is_void:
            self._left = None
        self._noises = self._model.noises
        if best and not (self.proof.has_fun and self.floor > -math.inf):
            self.proof = self._quick(Blend([best], np.ones(1), np.zeros(len(best.point))))

    def offer(self, blend: Blend) -> Proof:
        """Raise the bound with these weights if they can. Returns what they prove."""
        proof = self._quick(blend)
        self._keep_if_better(proof)
        return proof

    def refine(
        self, proof: Proof, enough: float, wanted: float, tight: Set[RowOfSource] = frozenset()
    ) -> None:
        """Redo a proof in whole numbers, down to `enough` slope, so as to reach `wanted`."""
        if not proof.blend.weights.size:
            return
        try:
            exact = ExactSum(proof.blend.spelled_out(self._space), self.ball.center, enough)
        except (OverflowError, ValueError):  # The weights are beyond the range of doubles.
            return
        errors = errors_of(exact.planes, self._model.noises)
        tilts = self._tilts_in_the_ball(exact.planes)
        untilted = exact.proof(self.ball, errors)
        refined = exact.proof(self.ball, errors + tilts)
        self._keep_if_better(refined)
        if self.floor < wanted <= untilted.floor(self.ball.radius):
            tilts = np.minimum(tilts, _tilts_in(self.what_is_left(tight), exact.planes))
            self._keep_if_better(exact.proof(self.ball, errors + tilts))

    def standing(self) -> Standing:
        return self.standing_by(self.proof, self.ball)

    def standing_by(self, proof: Proof, ball: Ball) -> Standing:
        model = self._model
        lower_bound = self._lower_bound(proof, ball)
        errors = model.noises, model.noise, model.error
        return Standing(ball, proof, model.best, lower_bound, model.tolerance, *errors)

    def _quick(self, blend: Blend) -> Proof:
        return quick_proof(blend, self._space, self.ball.center, self._model.noises)

    def _keep_if_better(self, proof: Proof) -> None:
        is_of_use = proof.has_fun or not self._model.best
        if is_of_use and proof.floor(self.ball.radius) > self.floor:
            self.proof = proof

    def _lower_bound(self, proof: Proof, ball: Ball) -> float:
        """The best value may be too low by the noise, so the bound gives way by as much again."""
        model = self._model
        if not model.best:
            return -math.inf
        lower = min(proof.floor(ball.radius), model.least)
        if not (model.noise or model.best.slope.any()):  # A minimiser, with no rounding.
            return lower
        lower -= model.noise + UNNOTICED * model.tolerance
        to_spare = model.tolerance - (model.least - lower)
        if to_spare < 0:
            return lower
        if to_spare < (hidden := model.hidden_error()):
            return lower - hidden
        if not to_spare < ROUNDING * model.best.size:
            return lower
        # The best value's rounding may be coarser than the proof's, and undo the success.
        planes, weights, _ = proof.blend
        total = weights.dot([plane.source == FUN for plane in planes]) or 1.0
        size_in_proof = weights.dot([plane.size for plane in planes]) / total
        coarser = ROUNDING * float(model.best.size - size_in_proof)
        return lower - coarser if to_spare < coarser else lower

    def _tilts_in_the_ball(self, planes: list[Plane]) -> Array:
        """Rounding tilts a plane. That counts as far as a minimiser can be from its point."""
        center = self.ball.center
        reach = max(self._near, TILT_REACH * math.dist(self._model.bundle.anchor, center))
        away = np.linalg.norm([plane.point - center for plane in planes], axis=1)
        steepness = np.array([plane.steepness * (plane.is_from_a_call) for plane in planes])
        return np.asarray(ROUNDING * steepness * (away + min(self.ball.radius, reach)))

    def what_is_left(self, tight: Set[RowOfSource]) -> Ellipsoid:
        """An ellipsoid that holds the minimisers in the ball. It goes on from the last one."""
        cuts = self.standing().cuts(self._model.bundle.planes, self._space, bool(tight))
        self._left = cuts.shrunk(self._left or whole_ball(self.ball, self._space), ROUNDS_AT_A_TIME)
        return self._left


def _tilts_in(ellipsoid: Ellipsoid, planes: list[Plane]) -> Array:
    offsets = np.abs([plane.point - ellipsoid.center for plane in planes])
    reach = offsets + np.abs(ellipsoid.matrix).sum(axis=1)
    return np.asarray(ROUNDING * np.vecdot(np.abs([plane.slope for plane in planes]), reach))
