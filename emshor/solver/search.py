"""What is known of the problem in one ball: the best point, the bound and the ellipsoid."""

import math
from collections.abc import Callable

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import NEGLIGIBLE, Calls
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.planes import BOUND, FUN, ROUNDING, TINY, WALL, Rows
from emshor.solver.problem import EQUALITY_TOLERANCE
from emshor.solver.proof import Proof, exact_proof, quick_proof
from emshor.solver.status import Status


class Search(Calls):
    """`margin` is how far inside the constraints' planes a step aims, in the metric: the planes
    lie outside a curved set, so a point on them would never be feasible. A callback has its own
    ellipsoid, `shown`, so that watching does not change the steps. Rounding in a subgradient is
    allowed for as far as `near` from the centre, or ten times as far as the best point."""

    proof, near, last_failed = Proof(), math.inf, FUN
    after_step: Callable[[], None] | None = None

    def set_ball(self, center: Array, radius: float) -> None:
        # The bound goes first, so that Ctrl-C cannot leave it with the new ball.
        self.proof, planes = self.proof._replace(floor=-math.inf), self.planes
        self.ball, self.margin = Ball(center, radius), 0.0
        planes.values[planes.source == WALL] = -radius
        planes.move_anchor(planes.anchor)
        planes.set_metric(radius * self.problem.basis)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Trust no earlier cut or bound: the ball or the errors have changed."""
        earlier, self.proof, self.noise_has_grown = self.proof, Proof(), False
        self.shown = Ellipsoid(self.ball.center, self.ball.radius * self.problem.basis)
        self.ellipsoid = self.shown
        if len(earlier.rows):
            self.prove(earlier.rows, earlier.weights, math.inf)
        self._need_a_bound()

    def _need_a_bound(self) -> None:
        if self.proof.floor == -math.inf and self.least < math.inf:
            self.prove(np.array([self.best]), np.ones(1), math.inf)
        self.planes.protected = self.proof.rows, self.best

    def visit(self, x: Array) -> float:
        value, planes, last = super().visit(x), self.planes, self.last
        if self.noise_has_grown:
            self.start_afresh()
        self._need_a_bound()
        if value == math.inf and planes.lengths[last] > TINY:
            violation = (planes.values[last] + 4 * planes.errors[last]) / planes.lengths[last]
            self.margin = max(self.margin, min(violation, 0.1))
        elif math.isnan(value):  # A domain often ends where a bound does.
            self.last_failed = self.last_asked
            planes.pushed[planes.source == BOUND], self.margin = 1, max(self.margin, 1e-3)
        if self.after_step and self.nit:
            self.after_step()
        return value

    def admitted(self, x: Array) -> Array | None:
        """x inside the bounds and equalities, unless it is outside the ball or was just tried."""
        inside, planes, ball = self.problem.settled(x), self.planes, self.ball
        if inside is None:
            return None
        point, seen = inside.tolist(), (planes.points[self.last].tolist(), self.x.tolist())
        is_near = math.dist(point, ball.center.tolist()) <= ball.radius * (1 + 16 * ROUNDING)
        is_new = point not in seen or planes.count == planes.permanent
        return inside if is_near and is_new else None

    def wall_off(self, x: Array, away: float) -> None:
        """Keep steps from x, which is `away` from the centre and outside the ball."""
        center, radius = self.ball.center, self.ball.radius
        wall = self.planes.add(WALL, 0, center, -radius, (x - center) / away)
        self.margin = max(self.margin, min(away - radius, radius / 100) / self.planes.lengths[wall])

    def noise(self) -> float:
        return float(self.noises[FUN].at(self.best_size))

    def lower_bound(self) -> float:
        """The best value may be too low by the noise, so the bound gives way by as much again."""
        if self.least == math.inf:
            return -math.inf
        lower, noise = min(self.proof.floor, self.least), self.noise()
        if not (noise or self.planes.slopes[self.best].any()):  # A minimiser, with no rounding.
            return lower
        lower -= noise + 10 * NEGLIGIBLE * self.tolerance
        # Its rounding may be coarser than the proof's. That counts where it would undo a success.
        planes, rows, weights = self.planes, self.proof.rows, self.proof.weights
        in_proof = weights @ planes.sizes[rows] / (weights @ planes.of_fun[rows] or 1)
        coarser = ROUNDING * float(planes.sizes[self.best] - in_proof)
        return lower - coarser if 0 <= self.tolerance - (self.least - lower) < coarser else lower

    def open_gap(self) -> float:
        """The part of the gap that further calls can close."""
        if self.least == math.inf:
            return math.inf
        return float(self.least - self.planes.errors[self.best] - self.proof.floor)

    def verdict(self) -> Status:
        least, lower = self.least, self.lower_bound()
        if least - lower <= self.tolerance and least <= lower + self.tolerance:
            return Status.SUCCESS
        return Status.INFEASIBLE if self.proof.floor == math.inf else Status.PRECISION_LIMIT

    def is_settled(self) -> bool:
        gap = self.open_gap()
        if self.proof.floor == math.inf or gap <= self.planes.errors[self.best] / 8:
            return True
        return gap <= self.tolerance and self.verdict() is Status.SUCCESS

    def prove(self, rows: Rows, weights: Array, wanted: float, try_hard: bool = False) -> bool:
        """Raise the bound with these weights if they can. Returns whether it reached `wanted`."""
        planes, proof = self.planes, quick_proof(self.planes, rows, weights, self.ball)
        if self.least == math.inf:
            wanted = 0.0
        elif not planes.of_fun[proof.rows].any():
            return False
        elif len(proof.rows) == 1 and not planes.slopes[proof.rows].any():  # Nothing to round.
            proof = proof._replace(floor=float(planes.values[proof.rows[0]] - self.noise()))
        if try_hard and proof.floor < wanted < proof.height < math.inf:
            proof = self.refined(proof, (proof.height - wanted) / 8)
        if proof.floor > self.proof.floor:
            self.proof, planes.protected = proof, (proof.rows, self.best)
        return proof.floor >= wanted

    def refined(self, proof: Proof, enough: float) -> Proof:
        planes, ball, left = self.planes, self.ball, self.ellipsoid
        # Rounding tilts a plane. That counts as far as a minimiser can be from its point.
        near = min(ball.radius, max(self.near, 10 * math.dist(planes.anchor, ball.center)))
        in_ball = planes.steepness * (np.linalg.norm(planes.points - ball.center, axis=1) + near)
        reach = np.abs(planes.points - left.center) + np.abs(left.matrix).sum(axis=1)
        tilt = np.minimum(in_ball, np.vecdot(np.abs(planes.slopes), reach)) * (planes.source >= FUN)
        try:
            return exact_proof(planes, proof, ball, planes.errors + ROUNDING * tilt, enough)
        except (OverflowError, ValueError):  # The weights are beyond the range of doubles.
            return proof

    def give_way(self, rows: Rows, weights: Array) -> bool:
        """Let steps come closer to the constraints that blocked one. False if they cannot."""
        planes = self.planes
        if not (planes.pushed[rows] > planes.thin[rows]).any():
            return False
        pressure = weights * planes.steepness[rows]
        rows, weights = (part[pressure > 1e-9 * pressure.max()] for part in (rows, weights))
        slack = abs(weights @ planes.heights[rows]) / (weights @ planes.steepness[rows])
        size, sources = np.abs([planes.anchor, *planes.points[rows]]).max(), planes.source[rows]
        cancel = slack <= EQUALITY_TOLERANCE / 16 * size and {FUN, WALL}.isdisjoint(sources)
        if cancel and not planes.thin[rows].all():  # Each is then 0 wherever x is feasible.
            planes.no_room |= set(zip(sources.tolist(), planes.row[rows].tolist(), strict=True))
            planes.thin[rows] = 1
            return True
        had_margin, self.margin = self.margin > 0, self.margin / 8 if self.margin > 1e-17 else 0.0
        return had_margin
