"""The bounds and the linear equalities, which every point that is tried satisfies."""

import numpy as np

from emshor.arrays import Array
from emshor.solver.constraints import Constraint

# Linear equalities hold to this share of the largest coordinate.
EQUALITY_TOLERANCE = 1e-12


class Region:
    """`normals`·x = `sides` are the equalities and then the fixed variables. `owners` gives the
    constraint and row of each equality. `basis` spans the directions in which x may move."""

    def __init__(self, low: Array, high: Array, equalities: Array, owners: list[tuple[int, int]]):
        self.low, self.high, self.owners = low, high, owners
        self.is_bounded = bool(np.isfinite([low, high]).any())
        axes, free = np.eye(len(low)), low < high
        self.normals = np.vstack([equalities[:, :-1], axes[~free]])
        self.sides = np.concatenate([equalities[:, -1], low[~free]])
        self._steepness = np.abs(self.normals).sum(axis=1).clip(min=1e-300)
        scaled = self.normals / self._steepness[:, None]
        self.inverse = np.linalg.pinv(scaled, rtol=1e-14) / self._steepness if len(scaled) else axes
        self.basis = axes[:, free]
        if owners and free.any():
            _, singular, directions = np.linalg.svd(scaled[: len(owners), free])
            self.basis = self.basis @ directions[(singular > 1e-14 * singular[0]).sum() :].T
            # A variable that the equalities pin down must not move by rounding.
            self.basis[np.linalg.norm(self.basis, axis=1) < EQUALITY_TOLERANCE / 10] = 0.0

    def projected(self, x: Array) -> Array:
        """The nearest point that satisfies the equalities, or that comes closest to it."""
        if not self.owners:
            return x
        for _ in range(3):  # Each pass removes the rounding error of the one before.
            x = x + self.inverse @ (self.sides - self.normals @ x)
        inside = x.clip(self.low, self.high)
        return inside if self._is_on_planes(inside, 0.01) else x

    def settled(self, x: Array) -> Array | None:
        """x, rid of small violations, or None if they are not small."""
        if not self.owners:
            return np.minimum(np.maximum(x, self.low), self.high) if self.is_bounded else x
        x, free = self.projected(x), np.ones(len(x), dtype=bool)
        for _ in range(len(x)):
            x = x.clip(self.low, self.high)
            if self._is_on_planes(x, 0.01):
                break
            free &= (self.low < x) & (x < self.high)
            x[free] += np.linalg.lstsq(self.normals[:, free], self.sides - self.normals @ x)[0]
        x = x.clip(self.low, self.high)
        return x if self._is_on_planes(x, 1) else None

    def recheck(self, k: int, constraint: Constraint, x: Array) -> None:
        """Refuse constraint k if its equalities, which looked linear, are not so at x."""
        if own := [i for i, (owner, _) in enumerate(self.owners) if owner == k]:
            found = np.column_stack([self.normals, self.sides])[own]
            constraint.require_linear(x, [self.owners[i][1] for i in own], found)

    def _is_on_planes(self, x: Array, share: float) -> bool:
        allowed = share * EQUALITY_TOLERANCE * self._steepness * np.abs(x).max()
        return bool((np.abs(self.normals @ x - self.sides) <= allowed).all())
