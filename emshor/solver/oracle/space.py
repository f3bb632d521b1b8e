"""Where x may go, as far as is known with no call: inside the bounds, and on the equalities.

Steps are taken in coordinates of their own. With no equalities those are the variables themselves,
and otherwise they run along `basis`.
"""

from functools import cached_property

import numpy as np

from emshor.arrays import Array
from emshor.solver.floats import EQUALITY_TOLERANCE, ROUNDING, TINY
from emshor.solver.oracle.cut import BOUND, EQUALITY, Cut, make_cut

# Equalities whose normals differ by less than this are one and the same.
DEPENDENT = 1e-14
# Each pass of a projection removes the rounding error of the one before.
PROJECTION_PASSES = 3
# A point within this share of the equalities' tolerance is not worth correcting.
WELL_WITHIN = 0.01
# What is left of a slope along the equalities is rounding, up to this share of its terms.
VANISHED = 16 * ROUNDING


class Space:
    """`normals`·x = `sides` are the equalities, and `owners` names the constraint of each."""

    def __init__(self, low: Array, high: Array, equalities: Array, owners: list[str]) -> None:
        self.low = low
        self.high = high
        self.is_fixed = low == high
        self.has_bounds = bool(np.isfinite([low, high]).any())
        self.normals = equalities[:, :-1]
        self.sides = equalities[:, -1]
        self.owners = owners
        self.has_equalities = bool(owners)
        self._lengths = np.abs(self.normals).sum(axis=1).clip(min=TINY)
        self._origin = np.zeros(len(low))
        self.dimension = self.basis.shape[1] if owners else int((~self.is_fixed).sum())
        self.coordinates = self.dimension if owners else len(low)

    @cached_property
    def basis(self) -> Array:
        """Its orthonormal columns span the directions in which x may move."""
        axes = np.eye(len(self.low))[:, ~self.is_fixed]
        if not self.has_equalities or not axes.size:
            return axes
        normals = self._scaled_normals[:, ~self.is_fixed]
        rows, columns = normals.shape
        # All the right singular vectors are needed, but a full left factor takes rows² memory.
        _, singular, directions = np.linalg.svd(normals, full_matrices=rows < columns)
        rank = (singular > DEPENDENT * singular[0]).sum()
        basis: Array = axes @ directions[rank:].T
        # A variable that the equalities pin down must not move by rounding.
        basis[np.linalg.norm(basis, axis=1) < EQUALITY_TOLERANCE / 10] = 0.0
        return basis

    @cached_property
    def _scaled_normals(self) -> Array:
        return np.asarray(self.normals / self._lengths[:, None])

    @cached_property
    def inverse(self) -> Array:
        """Takes a miss of the equalities to the shortest move that makes up for it."""
        inverse = np.linalg.pinv(self._scaled_normals * ~self.is_fixed, rtol=DEPENDENT)
        inverse[self.is_fixed] = 0
        return np.asarray(inverse / self._lengths)

    def in_coordinates(self, slopes: Array) -> Array:
        if not self.has_equalities:
            return slopes
        along = slopes @ self.basis
        terms = np.abs(slopes) @ np.abs(self.basis).max(axis=1, initial=0)
        is_left = np.abs(along).max(axis=-1, initial=0) > VANISHED * terms
        return np.asarray(along * is_left[..., None])

    def from_coordinates(self, move: Array) -> Array:
        return self.basis @ move if self.has_equalities else move

    def clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.low), self.high) if self.has_bounds else x

    def allows(self, x: Array) -> bool:
        is_inside = np.array_equal(self.clipped(x), x)
        return is_inside and (not self.has_equalities or self.is_on_equalities(x))

    def nearest_start(self, x: Array) -> Array:
        """x itself if it is allowed. Otherwise a point on the equalities, near the bounds."""
        return x if self.allows(x) else self.projected(self.clipped(x))

    def touches_a_bound(self, x: Array) -> bool:
        """Up to the rounding of the equalities, if there are any."""
        near = EQUALITY_TOLERANCE * np.abs(x).max() if self.has_equalities else 0.0
        distances = np.minimum(x - self.low, self.high - x)
        return bool((distances[~self.is_fixed] <= near).any())

    def projected(self, x: Array) -> Array:
        """The nearest point that satisfies the equalities, or that comes closest to it."""
        if not self.has_equalities:
            return x
        for _ in range(PROJECTION_PASSES):
            x = x + self.inverse @ (self.sides - self.normals @ x)
        inside = self.clipped(x)
        return inside if self.is_on_equalities(inside, WELL_WITHIN) else x

    def repaired(self, x: Array) -> Array | None:
        """x, rid of small violations of the bounds and equalities, or None if they are large."""
        if not self.has_equalities:
            return self.clipped(x)
        x = self.clipped(self.projected(x)).copy()
        may_move = np.ones(len(x), dtype=bool)
        for _ in range(len(x)):
            if self.is_on_equalities(x, WELL_WITHIN):
                break
            may_move &= (self.low < x) & (x < self.high)
            miss = self.sides - self.normals @ x
            x[may_move] += np.linalg.lstsq(self.normals[:, may_move], miss)[0]
            if np.array_equal(x, inside := self.clipped(x)):
                break
            x = inside
        return x if self.is_on_equalities(x) else None

    def is_on_equalities(self, x: Array, share: float = 1.0) -> bool:
        allowed = share * EQUALITY_TOLERANCE * self._lengths * np.abs(x).max()
        return bool((np.abs(self.normals @ x - self.sides) <= allowed).all())

    def most_missed_equality(self, x: Array) -> Cut:
        misses = (self.normals @ x - self.sides) / self._lengths
        worst = int(np.abs(misses).argmax())
        return self.equality_cut(worst, np.sign(misses[worst]))

    def equality_cut(self, k: int, sign: float) -> Cut:
        value = float(-sign * self.sides[k])
        return make_cut(EQUALITY, k, self._origin, value, sign * self.normals[k])

    def bound_cut(self, j: int, sign: float) -> Cut:
        """The upper bound of x[j] for the sign +1, and its lower bound for −1."""
        slope = np.zeros(len(self.low))
        slope[j] = sign
        value = float(-self.high[j] if sign > 0 else self.low[j])
        return Cut(BOUND, j, self._origin, value, slope, None, abs(value), 1.0, value)
