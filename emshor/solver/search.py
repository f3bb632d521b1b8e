"""What is known of the problem in one ball: the best point, the bound and the ellipsoid."""

import math
from collections.abc import Callable

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import NEGLIGIBLE, Calls
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.noise import ROUNDING
from emshor.solver.planes import EQUALITY, FUN, TINY, UNUSED, WALL, Rows
from emshor.solver.proof import Proof, completed, exact_proof, quick_proof
from emshor.solver.region import EQUALITY_TOLERANCE
from emshor.solver.shor import Cuts, shrunk
from emshor.solver.status import Status


class Search:
    """`margin` is how far inside the constraints' planes a step aims, in the metric: the planes
    lie outside a curved set, so a point on them would never be feasible."""

    def __init__(self, calls: Calls, radius: float) -> None:
        self.calls, self.planes, self.proof = calls, calls.planes, Proof()
        self._near = max(radius, 10 * max(1, math.hypot(*calls.problem.start)))
        self.after_step: Callable[[], None] | None = None
        self.set_radius(radius)

    def set_radius(self, radius: float) -> None:
        # First, so that Ctrl-C cannot leave the old bound with the new ball.
        self.proof = self.proof._replace(floor=-math.inf)
        self.ball, self.margin = Ball(self.calls.problem.start, radius), 0.0
        self.planes.drop(np.flatnonzero(self.planes.source == WALL))
        self.planes.set_metric(radius * self.planes.region.basis)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Trust no earlier cut or bound: the ball or the errors have changed."""
        earlier, self.proof, self.calls.noise_has_grown = self.proof, Proof(), False
        self.ellipsoid = Ellipsoid(self.ball.center, self.ball.radius * self.planes.region.basis)
        self.whole = self.ellipsoid
        if len(earlier.rows):
            self.prove(earlier.rows, earlier.weights, math.inf)
        self._need_a_bound()

    def _need_a_bound(self) -> None:
        if self.proof.floor == -math.inf and self.calls.best[0] < math.inf:
            self.prove(np.array([self.calls.best[2]]), np.ones(1), math.inf)
        self.planes.protected = self.proof.rows, self.calls.best[2]

    def visit(self, x: Array) -> float:
        """As `Calls.visit`, with the consequences for the bound and the margin."""
        calls, planes, nit = self.calls, self.planes, self.calls.nit
        value, last = calls.visit(x), calls.last
        if calls.noise_has_grown:
            self.start_afresh()
        self._need_a_bound()
        if value == math.inf and planes.lengths[last] > TINY:
            violation = (planes.values[last] + 4 * planes.errors[last]) / planes.lengths[last]
            self.margin = max(self.margin, min(violation, 0.1))
        if self.after_step and calls.nit > nit:
            self.after_step()
        return value

    def wall_off(self, x: Array, away: float) -> None:
        """Keep steps from x, which is `away` from the centre and outside the ball."""
        center, radius = self.ball.center, self.ball.radius
        wall = self.planes.add(WALL, 0, center, -radius, (x - center) / away)
        self.margin = max(self.margin, min(away - radius, radius / 100) / self.planes.lengths[wall])

    def noise(self) -> float:
        return float(self.calls.noises[FUN].beyond_rounding(self.calls.best_size))

    def lower_bound(self) -> float:
        """The best value may be too low by the noise, so the bound gives way by as much again."""
        calls, (best, _, i) = self.calls, self.calls.best
        if best == math.inf:
            return -math.inf
        if not (self.planes.slopes[i].any() or self.noise()):  # A minimiser, with nothing to round.
            return min(self.proof.floor, best)
        return min(self.proof.floor, best) - self.noise() - 10 * NEGLIGIBLE * calls.tolerance

    def open_gap(self) -> float:
        """The part of the gap that further calls can close."""
        best, _, i = self.calls.best
        return float(best - self.planes.errors[i] - self.proof.floor) if best < math.inf else best

    def is_closed(self) -> bool:
        best, lower, tolerance = self.calls.best[0], self.lower_bound(), self.calls.tolerance
        return best - lower <= tolerance and best <= lower + tolerance

    def is_settled(self) -> bool:
        if self.proof.floor == math.inf:
            return True
        gap = self.open_gap()
        is_spent = gap <= self.planes.errors[self.calls.best[2]] / 8
        return is_spent or (gap <= self.calls.tolerance and self.is_closed())

    def is_flat(self, largest: float) -> bool:
        """Whether the proof has no slope but rounding, or none that adds up within `largest`."""
        for is_refined in (False, True):
            rows, weights, floor, slope, height = self.proof
            terms = weights @ np.abs(slopes := self.planes.slopes[rows])
            rounding = 2.0**-46 * (terms.max() if self.planes.region.owners else terms)
            allowed = height / 2 if floor == math.inf else self.calls.tolerance
            if slope * largest <= allowed or (np.abs(weights @ slopes) <= rounding).all():
                return True
            if not is_refined:
                proof = self.refined(self.proof, self.ball.radius * np.median(rounding) / 16)
                self.proof = proof if proof.floor >= floor else self.proof
        return False

    def verdict(self) -> Status:
        if self.is_closed():
            return Status.SUCCESS
        return Status.INFEASIBLE if self.proof.floor == math.inf else Status.PRECISION_LIMIT

    def is_new(self, x: Array) -> bool:
        """Whether a call at x can tell anything that the last one or the best one has not."""
        seen = self.planes.points[self.calls.last].tolist(), self.calls.best[1].tolist()
        return x.tolist() not in seen or self.planes.count == self.planes.permanent

    def prove(self, rows: Rows, weights: Array, wanted: float, try_hard: bool = False) -> bool:
        """Raise the bound with these weights if they can. Returns whether it reached `wanted`."""
        planes, is_feasible = self.planes, self.calls.best[0] < math.inf
        rows, weights = completed(planes, rows, weights)
        proof = quick_proof(planes, rows, weights, self.ball)
        if is_feasible and not planes.of_fun[rows].any():
            return False
        if is_feasible and len(rows) == 1 and not planes.slopes[rows[0]].any():
            value = planes.values[rows[0]]
            proof = proof._replace(floor=float(value - self.noise()))
        wanted = wanted if is_feasible else 0.0
        if try_hard and proof.floor < wanted < proof.height < math.inf:
            proof = self.refined(proof, (proof.height - wanted) / 8)
        if proof.floor > self.proof.floor:
            self.proof = proof
            planes.protected = proof.rows, self.calls.best[2]
        return proof.floor >= wanted

    def refined(self, proof: Proof, enough: float) -> Proof:
        planes, ball = self.planes, self.ball
        weights = np.bincount(proof.rows, proof.weights).astype(float)
        rows = np.flatnonzero(weights)
        # Rounding tilts a plane. That counts as far as a minimiser can be from its point.
        points, center = planes.points[rows], self.ellipsoid.center
        near = min(ball.radius, max(self._near, 10 * math.dist(planes.anchor, ball.center)))
        in_ball = planes.steepness[rows] * (np.linalg.norm(points - ball.center, axis=1) + near)
        reach = np.abs(points - center) + np.abs(self.ellipsoid.matrix).sum(axis=1)
        tilt = np.minimum(in_ball, np.vecdot(np.abs(planes.slopes[rows]), reach))
        allowances = planes.errors[rows] + ROUNDING * tilt * (planes.source[rows] >= FUN)
        try:
            return exact_proof(planes, rows, weights[rows], ball, allowances, enough)
        except (OverflowError, ValueError):  # The weights are beyond the range of doubles.
            return proof

    def give_way(self, rows: Rows, weights: Array) -> bool:
        """Let steps come closer to the constraints that blocked one. False if they cannot."""
        planes = self.planes
        if not (planes.pushed[rows] > planes.thin[rows]).any():
            return False
        pressure = weights * planes.steepness[rows]
        rows, weights = (part[pressure > 1e-9 * pressure.max()] for part in (rows, weights))
        slack = -weights @ planes.heights[rows] / (weights @ planes.steepness[rows])
        size = max(np.abs(planes.anchor).max(), np.abs(planes.points[rows]).max())
        sources = planes.source[rows]
        if not np.isin(sources, (FUN, WALL)).any() and abs(slack) <= EQUALITY_TOLERANCE / 16 * size:
            # The planes cancel, so each is 0 wherever x is feasible: they are equalities.
            is_news = not planes.thin[rows].all()
            self.calls.thin |= set(zip(sources.tolist(), planes.row[rows].tolist(), strict=True))
            planes.thin[rows] = 1
            if is_news:
                return True
        had_margin = self.margin > 0
        self.margin = self.margin / 8 if self.margin > 1e-17 else 0.0
        return had_margin

    def cuts(self) -> Cuts:
        planes, (best, _, i) = self.planes, self.calls.best
        source = planes.source[: planes.count]
        rows = np.flatnonzero(
            (source != UNUSED) & (source != EQUALITY) & (planes.steepness[: planes.count] > TINY)
        )
        top = best + planes.errors[i] + self.noise() + 100 * NEGLIGIBLE * self.calls.tolerance
        values = planes.values[rows] - planes.errors[rows] - np.where(source[rows] == FUN, top, 0)
        steepness = planes.steepness[rows]
        values /= steepness
        if planes.region.owners or self.calls.thin:
            values -= EQUALITY_TOLERANCE * np.abs(planes.anchor).max()
        weights = np.bincount(self.proof.rows, self.proof.weights, planes.count)[rows] * steepness
        weights /= weights.max(initial=TINY)
        slopes = planes.slopes[rows] / steepness[:, None]
        return Cuts(planes.points[rows], slopes, values, weights, self.ball, planes.region)

    def shrink_ellipsoid(self) -> bool:
        before, self.ellipsoid = self.ellipsoid, shrunk(self.ellipsoid, self.cuts(), rounds=4)
        if self.ellipsoid is not before:
            self.planes.set_metric(self.ellipsoid.matrix)
            self.margin = 0.01 / len(before.center)
        return self.ellipsoid is not before

    def new_center(self) -> Array | None:
        x = self.planes.region.settled(self.ellipsoid.center)
        return x if x is not None and self.is_new(x) and self.ball.contains(x) else None
