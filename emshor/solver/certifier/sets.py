"""The sets that a result speaks of: the ball of its bound, and the ellipsoid that is left of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import UNIT_ROUNDOFF, Array, as_point
from emshor.solver.floats import EQUALITY_TOLERANCE, norm

# "Up to rounding" is this share of a coordinate.
SLACK = 64 * UNIT_ROUNDOFF
# And at least this much, which is where ellipsoids stop shrinking.
LEAST_SLACK = 1e-280
# Solving for a point in a thin ellipsoid costs this many digits.
SLACK_OF_THE_SOLVE = 1e-9


def _like(center: Array, value: ArrayLike, name: str) -> Array:
    vector = as_point(value, name)
    if vector.shape != center.shape:
        raise ValueError(f"{name} has shape {vector.shape}, but the centre has {center.shape}")
    return vector


@dataclass(frozen=True, eq=False)
class Ball:
    center: Array
    radius: float

    def contains(self, x: ArrayLike) -> bool:
        """Whether x is in the ball, up to rounding."""
        return norm(_like(self.center, x, "x") - self.center) <= self.radius * (1 + SLACK)


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The set {center + matrix @ y : ‖y‖ ≤ 1}. It has a column for each degree of freedom."""

    center: Array
    matrix: Array

    def __getattr__(self, name: str) -> Array:
        """Works out a `deferred` ellipsoid."""
        if name not in ("center", "matrix") or "_work" not in vars(self):
            raise AttributeError(f"'Ellipsoid' object has no attribute {name!r}")
        worked_out = vars(self)["_work"]()
        vars(self).update(center=worked_out.center.copy(), matrix=worked_out.matrix.copy())
        vars(self).pop("_work", None)
        return self.center if name == "center" else self.matrix

    def __getstate__(self) -> dict[str, Array]:
        return {"center": self.center, "matrix": self.matrix}

    @cached_property
    def semi_axes(self) -> Array:
        """Their lengths, the longest first."""
        return np.asarray(np.linalg.svd(self.matrix, compute_uv=False), dtype=np.float64)

    @property
    def log_volume(self) -> float:
        """The natural logarithm of the volume, in the dimension of the degrees of freedom."""
        half = len(self.semi_axes) / 2
        unit_ball = half * math.log(math.pi) - math.lgamma(half + 1)
        with np.errstate(divide="ignore"):
            return unit_ball + float(np.log(self.semi_axes).sum())

    def contains(self, x: ArrayLike) -> bool:
        """Whether x is in the ellipsoid, up to rounding."""
        offset = _like(self.center, x, "x") - self.center
        n, dimension = self.matrix.shape
        extent = np.abs(self.matrix).max(axis=1, initial=0)
        sizes = np.abs(self.center) + extent
        slack = SLACK * sizes + LEAST_SLACK
        if dimension < n:
            slack += EQUALITY_TOLERANCE * sizes.max()
        # The slack also gives a flat ellipsoid full rank; scaled rows keep the solve accurate.
        scale = extent + slack
        padded = np.hstack([self.matrix, np.diag(slack)]) / scale[:, None]
        Q, R = np.linalg.qr(padded.T)
        with np.errstate(all="ignore"):
            y, of_slack = np.split(Q @ np.linalg.solve(R.T, offset / scale), [dimension])
        return norm(y) <= 1 + SLACK_OF_THE_SOLVE and norm(of_slack) <= 1

    def linear_range(self, c: ArrayLike) -> tuple[float, float]:
        """The least and the greatest value of c·x over the ellipsoid."""
        direction = _like(self.center, c, "c")
        middle = float(direction @ self.center)
        half_width = norm(direction @ self.matrix)
        return middle - half_width, middle + half_width


def deferred(work: Callable[[], Ellipsoid]) -> Ellipsoid:
    """An ellipsoid that is worked out on first use."""
    ellipsoid = object.__new__(Ellipsoid)
    vars(ellipsoid)["_work"] = work
    return ellipsoid
