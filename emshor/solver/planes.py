"""The stored planes, and the nearest point that lies below them all."""

import math
from typing import Any

import daqp
import numpy as np
from numpy.typing import NDArray

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.noise import ROUNDING
from emshor.solver.region import EQUALITY_TOLERANCE, Region

Rows = NDArray[np.intp]
# Where a plane comes from. Constraint k is the source k + 1, and a wall touches the ball.
UNUSED, EQUALITY, BOUND, WALL, FUN = range(-4, 1)
TINY = 1e-300
PLANES_PER_VARIABLE, SPARE_PLANES = 3, 50


class Planes:
    """Plane i is values[i] + slopes[i]·(x − points[i]). It is below f if its source is FUN, and
    otherwise ≤ 0 wherever x is feasible; either way up to errors[i].

    `heights` are the planes at `anchor`, from which steps start. `normals` and `lengths` are the
    slopes in the metric. `pushed` planes are kept at a distance, and `thin` ones leave no room.
    """

    def __init__(self, region: Region, anchor: Array) -> None:
        n, freedom = region.basis.shape
        self.region, self.anchor, self.metric = region, anchor, region.basis
        sides = np.isfinite([region.low, region.high]).sum() + 2 * len(region.sides)
        most = int(sides) + PLANES_PER_VARIABLE * n + SPARE_PLANES
        self.points, self.slopes = np.zeros((2, most, n))
        self.values, self.heights, self.errors, self.sizes, self.steepness = np.zeros((5, most))
        self.of_fun, self.pushed, self.thin, self.last_used, self.lengths = np.zeros((5, most))
        self.source, self.row = np.full((2, most), UNUSED)
        self._cone, self._active = np.zeros((most, freedom + 1)), np.zeros(most, dtype=np.intc)
        self.normals = self._cone[:, :-1]
        self.count = self._clock = 0
        self.protected: tuple[Rows | int, ...] = ()
        self.has_limits = False
        origin = np.zeros(n)
        for row, (normal, side) in enumerate(zip(region.normals, region.sides, strict=True)):
            self.add(EQUALITY, row, origin, -side, normal)
            self.add(EQUALITY, row, origin, side, -normal)
        for sign, ends in ((1, region.high), (-1, region.low)) if region.is_bounded else ():
            for j in np.flatnonzero(np.isfinite(ends) & (region.low < region.high)).tolist():
                self.add(BOUND, j, origin, -sign * ends[j], sign * np.eye(1, n, j)[0])
        self.permanent = self.count
        self.thin[: self.count] = bool(region.owners)

    def add(self, source: int, row: int, x: Array, value: float, slope: Array) -> int:
        """Store a plane, if need be in place of the one that has been idle longest."""
        self._clock += 1
        if (i := self.count) == len(self.values):
            for rows in self.protected:
                self.last_used[rows] = self._clock
            i = self.permanent + int(self.last_used[self.permanent :].argmin())
            self.drop(i)
        magnitudes = np.abs(slope)
        self.points[i], self.slopes[i], self.values[i] = x, slope, value
        self.steepness[i] = steepness = math.hypot(*slope.tolist()) + TINY
        self.sizes[i] = size = abs(value) + magnitudes.dot(np.abs(x))
        self.errors[i], self.heights[i] = ROUNDING * size, value + slope.dot(self.anchor - x)
        normal = (slope / steepness).dot(self.metric)
        if len(self.region.sides) and self._is_constant(i):
            normal[:] = 0
        length = math.hypot(*normal.tolist())
        self.normals[i], self.lengths[i] = normal / (length or 1), length * steepness or TINY
        self.of_fun[i], self.pushed[i] = source == FUN, source == WALL or source > FUN
        self.has_limits |= source != FUN
        # The source comes last, so that Ctrl-C never leaves half a plane in use.
        self.last_used[i], self.row[i], self.source[i] = self._clock, row, source
        self.count = max(self.count, i + 1)
        return i

    def drop(self, rows: Rows | int) -> None:
        self.source[rows], self.last_used[rows], self.values[rows] = UNUSED, -1, -1.0
        self.heights[rows], self.of_fun[rows], self.thin[rows], self._active[rows] = -1.0, 0, 0, 0
        self.slopes[rows] = self.normals[rows] = self.pushed[rows] = 0

    def _is_constant(self, rows: int | slice) -> NDArray[np.bool_]:
        """Whether the equalities leave a plane no slope but rounding."""
        slopes = self.slopes[rows] / self.steepness[rows, None]
        basis = self.region.basis
        moved = np.abs(slopes) @ np.abs(basis).max(axis=1, initial=0)
        return np.asarray(np.linalg.norm(slopes @ basis, axis=-1) <= 64 * UNIT_ROUNDOFF * moved)

    def at(self, x: Array) -> Array:
        m = self.count
        heights: Array = self.values[:m] + np.vecdot(x - self.points[:m], self.slopes[:m])
        return heights

    def move_anchor(self, x: Array) -> None:
        self.anchor, self.heights[: self.count] = x, self.at(x)

    def set_metric(self, metric: Array) -> None:
        self.metric = metric
        if m := self.count:
            scale = np.abs(metric).max(initial=TINY)
            normals = (self.slopes[:m] / self.steepness[:m, None]) @ (metric / scale)
            normals[self._is_constant(slice(m))] = 0
            lengths = np.linalg.norm(normals, axis=1)
            self.normals[:m] = normals / np.maximum(lengths, TINY)[:, None]
            self.lengths[:m] = np.maximum(lengths * scale * self.steepness[:m], TINY)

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
        room = np.minimum(room / scale, 1e30)
        np.negative(room, out=self._cone[:m, -1])
        z, multipliers = shortest(cone := self._cone[:m], room, self._active[:m])
        if z is None:
            z, multipliers = _slowly_but_surely(cone)
        rows, t = (multipliers > 0).nonzero()[0], z[-1] + 1
        self.last_used[rows], x = self._clock, None
        if t > 1e-11:
            self._active[:m] = multipliers > 0
            x = self.anchor + self.metric.dot(z[:-1] * (scale / t))
        return x, rows, multipliers[rows] * (lengths[worst] / lengths[rows])


def shortest(A: Array, b: Array, active: Any = None) -> tuple[Array | None, Array]:
    """The shortest z with A·z ≤ b, or None, and the multipliers. `active` is a first guess."""
    # Tolerances near the limit of doubles: multipliers are checked again, so none can do harm.
    settings = {"primal_tol": 1e-12, "sing_tol": 1e-14, "iter_limit": 100 + 16 * A.shape[1]}
    z, _, flag, info = daqp.solve(None, None, A, b, None, active, **settings)
    return (z if flag > 0 else None), info["lam"]


def _slowly_but_surely(cone: Array) -> tuple[Array, Array]:
    """The same projection by orthogonal factors, for where DAQP's normal equations break down."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(cone, axis=1).clip(min=TINY)
    try:
        weights, _ = nnls(cone.T / lengths, np.eye(cone.shape[1])[-1], maxiter=30 * len(cone))
    except (RuntimeError, ValueError):  # No convergence, or no finite numbers.
        return -np.eye(cone.shape[1])[-1], np.zeros(len(cone))
    return -(weights / lengths) @ cone, weights / lengths
