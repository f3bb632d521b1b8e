"""The stored planes, and the nearest point that lies below them all."""

import math
from typing import Any

import daqp
import numpy as np
from numpy.typing import NDArray

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.problem import EQUALITY_TOLERANCE, Problem

Rows = NDArray[np.intp]
# Where a plane comes from. Constraint k is the source k + 1, and a wall touches the ball.
UNUSED, EQUALITY, BOUND, WALL, FUN = range(-4, 1)
PLANES_PER_VARIABLE, SPARE_PLANES, TINY = 3, 50, 1e-300
# The error of a careful function, relative to the size |f| + Σ|gᵢxᵢ| of its answer.
ROUNDING = 4 * UNIT_ROUNDOFF


class Planes:
    """Plane i is values[i] + slopes[i]·(x − points[i]). It is below f if its source is FUN, and
    otherwise ≤ 0 wherever x is feasible; either way up to errors[i].

    `heights` are the planes at `anchor`, from which steps start. `lengths` are those of the slopes
    in the metric. `pushed` planes are kept at a distance. `thin` ones hold only up to rounding,
    because their source and row leave x `no_room`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.anchor, self.metric = problem, problem.start, problem.basis
        n, freedom = problem.basis.shape
        equalities = enumerate(zip(problem.normals, problem.sides, strict=True))
        limits = [(EQUALITY, k, -s * b, s * a) for k, (a, b) in equalities for s in (1, -1)]
        for sign, ends in ((1, problem.high), (-1, problem.low)):
            closed = np.flatnonzero(np.isfinite(ends) & (problem.low < problem.high)).tolist()
            limits += [(BOUND, j, -sign * ends[j], sign * np.eye(1, n, j)[0]) for j in closed]
        self.permanent, most = len(limits), len(limits) + PLANES_PER_VARIABLE * n + SPARE_PLANES
        self.points, self.slopes = np.zeros((2, most, n))
        self.values, self.heights, self.errors, self.sizes, self.steepness = np.zeros((5, most))
        self.of_fun, self.pushed, self.thin, self.last_used, self.lengths = np.zeros((5, most))
        self.source, self.row = np.full((2, most), UNUSED)
        self._cone, self._active = np.zeros((most, freedom + 1)), np.zeros(most, dtype=np.intc)
        self.count, self._clock, self.has_limits = 0, 0, False
        self.protected: tuple[Rows | int, ...] = ()
        self.no_room: set[tuple[int, int]] = set()
        for source, row, value, slope in limits:
            self.add(source, row, np.zeros(n), value, slope)
        if problem.owners:  # Equalities may make any linear inequality tight.
            self.thin[: self.count] = 1
            for source, one in enumerate(problem.constraints, FUN + 1):
                if one.is_linear:
                    self.no_room |= {(source, row) for row in range(2 * len(one.low))}

    def add(self, source: int, row: int, x: Array, value: float, slope: Array) -> int:
        """Store a plane, if need be in place of the one that has been idle longest."""
        self._clock += 1
        if (i := self.count) == len(self.values):
            for rows in self.protected:
                self.last_used[rows] = self._clock
            i = self.permanent + int(self.last_used[self.permanent :].argmin())
        # The source goes first and comes last, so that Ctrl-C never leaves half a plane in use.
        self.source[i], self._active[i] = UNUSED, 0
        self.points[i], self.values[i], self.slopes[i] = x, value, slope
        self.sizes[i] = size = abs(value) + np.abs(slope).dot(np.abs(x))
        self.errors[i], self.heights[i] = ROUNDING * size, value + slope.dot(self.anchor - x)
        self.of_fun[i], self.pushed[i] = source == FUN, source == WALL or source > FUN
        self.thin[i], self.last_used[i] = (source, row) in self.no_room, self._clock
        self._measure(i, slope)
        self.count, self.has_limits = max(self.count, i + 1), self.has_limits or source != FUN
        self.row[i], self.source[i] = row, source
        return i

    def _measure(self, i: int, slope: Array) -> None:
        self.steepness[i] = steepness = math.hypot(*slope.tolist()) + TINY
        unit, basis = slope / steepness, self.problem.basis
        normal = unit.dot(self.metric)
        if len(self.problem.sides):  # The equalities may leave a plane no slope but rounding.
            moved = np.abs(unit) @ np.abs(basis).max(axis=1, initial=0)
            normal *= np.linalg.norm(unit @ basis) > 16 * ROUNDING * moved
        length = math.hypot(*normal.tolist())
        self._cone[i, :-1], self.lengths[i] = normal / (length or 1), max(length * steepness, TINY)

    def set_metric(self, metric: Array) -> None:
        self.metric = metric
        for i in range(self.count):
            self._measure(i, self.slopes[i])

    def at(self, x: Array) -> Any:
        m = self.count
        return self.values[:m] + np.vecdot(x - self.points[:m], self.slopes[:m])

    def move_anchor(self, x: Array) -> None:
        self.anchor, self.heights[: self.count] = x, self.at(x)

    def nearest(self, level: float, margin: float) -> tuple[Array | None, Rows, Array]:
        """The point nearest the anchor with the planes of f at or below `level` and the pushed
        ones `margin` away, or None. Then the planes that stand in the way, and their weights."""
        m, lengths = self.count, self.lengths[: self.count]
        room = level * self.of_fun[:m] - self.heights[:m] + self.errors[:m]
        if self.has_limits:
            give = EQUALITY_TOLERANCE / 64 * np.abs(self.anchor).max()
            give = np.where(lengths > TINY, give, 64 * give) * self.steepness[:m]
            room += np.where(self.thin[:m], give, -margin * self.pushed[:m] * (lengths - TINY))
        room /= lengths
        worst = room.argmin() if m else None
        if worst is None or not (scale := -room[worst]) > 0:
            return self.anchor, np.arange(0), np.zeros(0)
        if lengths[worst] <= TINY or scale == math.inf:
            return None, np.array([worst]), np.ones(1)
        # normals·u ≤ room may have no solution, and then DAQP gives no multipliers. The point
        # (u, 1)·t nearest to (0, 1) always exists, and has t = 0 in that case.
        room, cone = np.minimum(room / scale, 1e30), self._cone[:m]
        cone[:, -1] = -room
        z, multipliers = shortest(cone, room, self._active[:m]) or _slowly_but_surely(cone)
        rows, t, x = (multipliers > 0).nonzero()[0], z[-1] + 1, None
        self.last_used[rows] = self._clock
        if t > 1e-11:
            self._active[:m] = multipliers > 0
            x = self.anchor + self.metric.dot(z[:-1] * (scale / t))
        return x, rows, multipliers[rows] * (lengths[worst] / lengths[rows])


def shortest(A: Array, b: Array, active: Any = None) -> tuple[Array, Array] | None:
    """The shortest z with A·z ≤ b and its multipliers, or None. `active` is a first guess."""
    # Tolerances near the limit of doubles: multipliers are checked again, so none can do harm.
    settings = {"primal_tol": 1e-12, "sing_tol": 1e-14, "iter_limit": 100 + 16 * A.shape[1]}
    z, _, flag, info = daqp.solve(None, None, A, b, None, active, **settings)
    return (z, info["lam"]) if flag > 0 else None


def _slowly_but_surely(cone: Array) -> tuple[Array, Array]:
    """The same projection by orthogonal factors, for where DAQP's normal equations break down."""
    from scipy.optimize import nnls

    lengths, apex = np.linalg.norm(cone, axis=1).clip(min=TINY), np.eye(cone.shape[1])[-1]
    try:
        weights = nnls(cone.T / lengths, apex, maxiter=30 * len(cone))[0] / lengths
    except (RuntimeError, ValueError):  # No convergence, or no finite numbers.
        return -apex, np.zeros(len(cone))
    return -weights @ cone, weights
